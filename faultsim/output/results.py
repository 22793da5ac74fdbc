"""A spec's outcomes as tables of rows, with what the features declare about their columns."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from faultsim.base.errors import RunError
from faultsim.base.estimate import Interval
from faultsim.base.verdict import worst
from faultsim.output.numbers import parameter_text
from faultsim.spec.experiment import Case, Column, Experiment, FurtherTable, Outcome, Row
from faultsim.spec.keys import COMMON_KEYS
from faultsim.spec.point import Spec
from faultsim.spec.tree import Node
from faultsim.units.dimensions import BIT_A_SECOND
from faultsim.units.kinds import Quantity

ESTIMATE_COLUMNS = (
    "success",
    "success_low",
    "success_high",
    "failure",
    "failure_low",
    "failure_high",
    "trials",
    "method",
)
_SHARED_COLUMNS = (
    Column("success", interval=True, holds="success", label="probability of success", judged_by="target"),
    Column("failure", interval=True, holds="failure", label="probability of failure", judged_by="target"),
    Column("p", holds="given", label="failure probability p"),
    Column("f", holds="given", label="number of faults f"),
    Column("node_f", holds="given", label="number of node faults"),
)
FAULT_COUNTS = {"f": "links", "node_f": "nodes"}
"""The keys that may be written as a share, each with the column that says of how many."""
SUMMARIES = {"mean": "mean_over", "best": "best_of"}
"""The further tables that any spec may ask for, each with the section that does."""
_NOT_PARAMETERS = ("method", "trials", "label")
_WORD_COLUMNS = ("method", "verdict", "verdict_basis", "basis", "means_basis")
_ROUNDING = 1e-9
_LONGEST_REPEATED = 1000


@dataclass(frozen=True)
class Table:
    """Every row has every column."""

    columns: list[str]
    rows: list[Row]

    @staticmethod
    def of(rows: Sequence[Row], leading: Sequence[str] = ()) -> Table:
        columns = list(dict.fromkeys([*leading, *(column for row in rows for column in row)]))
        return Table(columns, [{column: row.get(column) for column in columns} for row in rows])

    @property
    def with_intervals(self) -> list[str]:
        """The columns that have bounds beside them. A user's text may have such headings too."""
        headed = (name for name in self.columns if {f"{name}_low", f"{name}_high"} <= set(self.columns))
        return [name for name in headed if not any(isinstance(row[f"{name}_low"], str) for row in self.rows)]


class Declarations:
    """What the experiments and questions of some cases say of their keys, columns and further tables."""

    def __init__(self, experiments: Mapping[str, Experiment], cases: Sequence[Case]) -> None:
        used = dict.fromkeys(case.point.experiment for case in cases)
        self.experiments = [experiments[name] for name in used]
        self.keys = {key.name: key for each in self.experiments for key in (*each.keys, *COMMON_KEYS)}
        self.tables = {table.name: table for name in experiments if name in used for table in experiments[name].tables}
        self.results = {column.name: column for each in self.experiments for column in each.columns}
        """The columns besides the parameters and the estimate."""
        # A name means the same in every experiment, also where a user's own criterion returns it.
        known = {column.name: column for each in experiments.values() for column in each.columns}
        for column in dict.fromkeys(column for case in cases for column in case.columns()):
            self.results[column.name] = replace(known.get(column.name, column), shown=column.shown)
        self.columns = {name: Column.of_key(key) for name, key in self.keys.items()}
        self.columns |= {column.name: column for column in _SHARED_COLUMNS} | self.results
        self.means = [name for name, column in self.results.items() if column.is_mean]
        self.targets = {"target"} | {column.judged_by for each in experiments.values() for column in each.columns}
        """The keys, of any experiment, that judge a result and do not change it."""
        self.targets.discard("")

    def column(self, name: str) -> Column:
        return self.columns.get(name) or Column(name)

    def table(self, name: str) -> FurtherTable:
        return self.tables.get(name) or FurtherTable(name)

    def text(self, name: str, value: Any) -> str:
        """A parameter's value, for people."""
        return parameter_text(value, self.column(name).notation)


@dataclass(frozen=True)
class Results:
    spec: Spec
    declared: Declarations
    outcomes: list[Outcome]
    parameters: list[str]
    main: Table
    """One row for each outcome."""
    further: dict[str, Table] = field(default_factory=dict)
    fresh: dict[int, tuple[Outcome, Row]] = field(default_factory=dict)
    """By row: a second sample of each point that was picked as the best by its first."""

    def as_winner(self, index: int) -> tuple[Outcome, Row]:
        return self.fresh.get(index, (self.outcomes[index], self.main.rows[index]))

    def as_written(self, index: int, key: str) -> Any:
        """A row's parameter, but a share such as 10% in place of the count that it came to."""
        values = self.outcomes[index].point.values
        if key in FAULT_COUNTS and isinstance(values.get(key), str):
            return values[key]
        return self.main.rows[index].get(key, values.get(key))

    def input_digests(self) -> dict[str, str]:
        """The SHA-256 of the spec and of each file behind it, in the order in which the rows name them."""
        digests = self.spec.files.digests
        named = [self.spec.source, *(row[name] for row in self.main.rows for name in self.parameters)]
        return {name: digests[name] for name in named if name in digests} | digests

    @property
    def title(self) -> str:
        title = self.spec.sections["title"].text() if "title" in self.spec.sections else self.spec.source
        changes = " ".join(f"{key}={value}" for key, value in self.spec.changes.items())
        return f"{title}, with {changes}" if changes else title

    def label(self, table: str = "") -> str:
        """Of the main table or a further one, in LaTeX."""
        return "-".join(filter(None, [f"tab:{self.spec.name}", table]))

    def varying(self) -> list[str]:
        """The parameters that tell rows apart, without those that merely follow from others."""
        first, *others = self.declared.experiments
        same_as_p = None if others else first.p_means
        given = {name for outcome in self.outcomes for name in outcome.point.given} | {"experiment", "p"}
        names = [name for name in self.parameters if name != same_as_p and name in given]
        return [name for name in names if len({row[name] for row in self.main.rows}) > 1]

    def varying_inputs(self) -> list[str]:
        """Without the targets, which change no result."""
        return [name for name in self.varying() if name not in self.declared.targets]

    def verdict_notes(self) -> list[str]:
        """What the verdicts compared, in words."""
        verdicts = [row.get("verdict") for row in self.main.rows]
        compared = [outcome.compared for outcome, verdict in zip(self.outcomes, verdicts, strict=True) if verdict]
        notes = [f"The verdict compares {words}." for words in dict.fromkeys(compared)]
        if "undecided" in verdicts:
            notes.append(
                "It is met or missed if a guarantee or the whole 95% interval lies on one side, and else undecided."
            )
        return notes


def results_of(spec: Spec, experiments: Mapping[str, Experiment], outcomes: list[Outcome]) -> Results:
    cases = [outcome.case for outcome in outcomes]
    parameters = _parameters(spec, experiments, cases)
    rows: list[Row] = []
    further: dict[str, list[Row]] = {}
    own_columns: dict[str, list[str]] = {}
    for outcome in outcomes:
        values = _parameter_values(outcome.case, experiments, parameters)
        rows.append(values | outcome.measures() | _judgements(outcome))
        brief = {name: shortened(value) for name, value in values.items()}
        for name, own_rows in outcome.tables.items():
            further.setdefault(name, []).extend(brief | row for row in own_rows)
            if own_rows:
                own_columns[name] = list(own_rows[0])
    declared = Declarations(experiments, cases)
    tables = {}
    for name, listed in further.items():
        # A table's own column keeps its place, even if a key has its name.
        own = own_columns.get(name) or [column.name for column in declared.table(name).columns]
        tables[name] = Table.of(listed, [key for key in parameters if key not in own] + own)
    main = Table.of(rows, [*parameters, *ESTIMATE_COLUMNS])
    for table in (main, *tables.values()):
        _check_intervals(table)
    return Results(spec, declared, outcomes, parameters, main, tables)


def _parameters(spec: Spec, experiments: Mapping[str, Experiment], cases: Sequence[Case]) -> list[str]:
    """The keys that get a column."""
    # A case may take a shorter experiment's name than its point was written with, and still has that one's keys.
    points = [*spec.points, *(case.point for case in cases)]
    given = {name for case in cases for name in case.point.given}
    names = ["experiment", "label"] if "label" in given else ["experiment"]
    for experiment in (experiments[name] for name in dict.fromkeys(point.experiment for point in points)):
        for key in experiment.keys:
            if key.name == experiment.p_means:
                names.append("p")
            if key.name in experiment.parameters or key.name in given:
                names.append(key.name)
    names += [key.name for key in COMMON_KEYS if key.name in given | {"seed"} and key.name not in _NOT_PARAMETERS]
    # A switch that adds a measure of its own name, as `throughput` does, leaves that column to the measure.
    measured = {column.name for case in cases for column in case.columns() if column.interval}
    return [name for name in dict.fromkeys(names) if name not in measured]


def blank_rows(
    spec: Spec, experiments: Mapping[str, Experiment], cases: Sequence[Case], mean_over: str | None
) -> list[Row]:
    """The rows of the main table, or of the table `mean`, before any work: every column, and no result."""
    parameters = [name for name in _parameters(spec, experiments, cases) if name != mean_over]
    means = Declarations(experiments, cases).means
    rows = []
    for case in cases:
        columns = [column for column in case.columns() if not mean_over or column.name in means]
        row = _parameter_values(case, experiments, parameters)
        row |= dict.fromkeys([*ESTIMATE_COLUMNS, *(heading for column in columns for heading in column.headings)])
        rows.append(row | {"capped": None, "vouched": None} | dict.fromkeys(_WORD_COLUMNS, ""))
    return rows


def shortened(value: Any) -> Any:
    """A list of thousands of nodes, in each of thousands of rows, would fill the memory. The main table has it."""
    if not isinstance(value, str) or len(value) <= _LONGEST_REPEATED:
        return value
    return f"{value[:20]}... ({zlib.crc32(value.encode(errors='replace')):08x})"


def _check_intervals(table: Table) -> None:
    """Each value must lie within its interval. What rounding put just outside it is taken in."""
    for name in table.with_intervals:
        for row in table.rows:
            low, value, high = row[f"{name}_low"], row[name], row[f"{name}_high"]
            if low is None or value is None or high is None or low <= value <= high:
                continue
            if not max(low - value, value - high) <= _ROUNDING * abs(value):
                raise RunError(
                    f"{name} came out as {value!r}, outside its own interval [{low!r}, {high!r}], so nothing is "
                    "written. This is a fault in faultsim: please report the spec, and try another method."
                )
            row[f"{name}_low"], row[f"{name}_high"] = min(low, value), max(high, value)


def not_fixed_by(rows: Sequence[Row], leading: str, names: list[str]) -> list[str]:
    """Those of `names` that still vary among rows that agree on `leading`."""
    groups = len({row[leading] for row in rows})
    return [name for name in names if len({(row[leading], row[name]) for row in rows}) > groups]


def naming(rows: Sequence[Row], varying: list[str]) -> list[str]:
    """The parameters that it takes to name a row. A label stands for all that follow from it."""
    return ["label", *not_fixed_by(rows, "label", varying)] if "label" in varying else varying


def interval_in(row: Row, name: str) -> Interval:
    """A value without bounds is its own interval."""
    low, high = row.get(f"{name}_low"), row.get(f"{name}_high")
    return Interval(row[name], row[name] if low is None else low, row[name] if high is None else high)


def plain(value: Any) -> Any:
    """A parameter as a number or text."""
    if isinstance(value, Node):
        return value.content if isinstance(value.content, str) else ",".join(value.named())
    if isinstance(value, Quantity) and value.unit != BIT_A_SECOND:  # its column has no unit of its own
        return value.text
    if isinstance(value, tuple):
        return ",".join(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _parameter_values(case: Case, experiments: Mapping[str, Experiment], names: list[str]) -> Row:
    experiment = experiments[case.point.experiment]
    values = dict(case.parameters())
    values |= {"experiment": experiment.name, "p": values.get(experiment.p_means or "")}
    return {name: plain(values.get(name)) for name in names}


def _judgements(outcome: Outcome) -> Row:
    cells: Row = {"capped": outcome.capped, "vouched": outcome.vouched}
    cells |= {"basis": outcome.basis, "means_basis": outcome.means_basis}
    if outcome.verdicts:
        cells |= worst(list(outcome.verdicts.values())).cells(outcome.case.common.guarantee)
    return cells
