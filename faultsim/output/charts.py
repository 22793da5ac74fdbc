"""Deciding what a spec's pictures show: which parameter goes across, which rows make a line, and the scales."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from faultsim.base.estimate import Z95, Interval
from faultsim.output.figure_choices import SHARES, Limits, Look, column_of, read_figure
from faultsim.output.filled_table import Entry, FilledTable
from faultsim.output.layout import PaperColumn
from faultsim.output.numbers import percent
from faultsim.output.results import FAULT_COUNTS, Declarations, Results, Table, interval_in, naming, not_fixed_by
from faultsim.output.summaries import first_members
from faultsim.spec.experiment import Row
from faultsim.spec.tree import Node, key_name
from faultsim.units.kinds import Names, parse_decimal

if TYPE_CHECKING:
    from faultsim.output.figures import StyledFigure

log = logging.getLogger("faultsim")
_MOST_TARGETS = 4


class Picture(Protocol):
    """One that is no chart, and draws itself."""

    @property
    def title(self) -> str: ...

    def figure(self) -> StyledFigure: ...


class Dot(NamedTuple):
    x: float
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Series:
    label: str
    points: list[Dot]
    published: list[tuple[float, float]] = field(default_factory=list)
    line: str | None = None
    colour: int | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    categories: list[str] | None = None
    """If the x values are names, x is an index into these."""
    log_x: bool = False
    log_y: bool = False
    percent: bool = False
    """Whether the axis of the values is labelled in percent, as the table is. A log axis is not."""
    steps: bool = False
    guide: float | None = None
    """A value to mark with a line."""
    marks: Mapping[str, float] = field(default_factory=dict)
    """Further such values, by the labels of their lines."""
    x_marks: Mapping[str, float] = field(default_factory=dict)
    """Likewise across."""
    x_limits: Limits = (None, None)
    y_limits: Limits = (None, None)
    look: Look = field(default_factory=Look)

    @property
    def dots(self) -> int:
        return sum(len(series.points) + len(series.published) for series in self.series)


def pictures_of(results: Results, filled: FilledTable | None) -> dict[str, Chart | Picture]:
    """By the suffix of their file names. The main one has none. A single number makes no chart.

    After the charts of the main table come the pictures of the further ones. The function that a `FurtherTable` names
    takes the results and the spec's `Look`, and returns pictures by suffix.
    """
    pictures: dict[str, Chart | Picture] = dict(_charts_of(results, filled))
    look = read_figure(results.spec).look
    for name, table in results.declared.tables.items():
        if table.picture and name in results.further:
            pictures |= resolve_name(table.picture)(results, look)
    return {suffix: each for suffix, each in pictures.items() if not isinstance(each, Chart) or each.dots > 1}


def _charts_of(results: Results, filled: FilledTable | None) -> dict[str, Chart]:
    declared = results.declared
    choices = read_figure(results.spec, declared.targets)
    table = _plotted(results)
    ys = [column_of(node, table.rows, numeric=True) for node in choices.ys]
    for node, y in zip(choices.ys, ys, strict=True):
        if all(row[y] is None for row in table.rows):
            raise node.error(f"y: no row has a value of {node.text()}. Choose another column.")

    of_layout = _from_layout(results, filled) if filled and not (choices.x or ys) else []
    main, *ratios = of_layout or [_from_rows(results, table, choices.x, ys[0] if ys else None)]
    main = replace(main, look=choices.look, **choices.main)
    if not any(max(dot.value, dot.low, dot.high) > 0 for series in main.series for dot in series.points):
        main = replace(main, log_y=False)
    if main.categories and "x_limits" in choices.main:
        log.warning("The figure's x_min and x_max are left out, since names go across it and not numbers.")

    charts = {"": main}
    across = {name: value for name, value in choices.main.items() if name in ("x_label", "log_x", "x_limits")}
    for chart in ratios:
        charts[".ratio"] = replace(chart, title=f"{main.title}: {chart.y_label}", look=choices.look, **across)
    # A switch such as throughput=false has the column of the mean that it leaves out.
    means = [name for name in declared.means if name not in results.parameters]
    further = ys[1:] if ys else [name for name in means if any(row.get(name) for row in table.rows)]
    for y in further:
        chart = _from_rows(results, table, choices.x, y)
        charts[f".{y}"] = replace(chart, title=f"{main.title}: {chart.y_label}", look=choices.look, **across)
    return charts


def series_of(declared: Declarations, rows: Sequence[Row], varying: list[str], x: str, y: str) -> list[Series]:
    """A line for each choice of the `varying` parameters."""

    def word(name: str, value: Any) -> str:
        # A graph or a router speaks for itself, but a list of parts does not say what becomes of them.
        lists_parts = name in declared.keys and isinstance(declared.keys[name].kind, Names)
        if isinstance(value, str) and not lists_parts:
            return value
        return f"{SHARES[name]}={value:g}%" if name in SHARES else f"{name}={declared.text(name, value)}"

    names = naming(rows, varying)
    lines: dict[str, Series] = {}
    for row in rows:
        label = ", ".join(word(name, row[name]) for name in names if row[name] is not None)
        label = label or ", ".join(f"no {name}" for name in names)
        lines.setdefault(label, Series(label, [])).points.append(Dot(row[x], *interval_in(row, y)))
    return list(lines.values())


def spans_decades(values: Sequence[float]) -> bool:
    positive = [value for value in values if value > 0]
    return bool(positive) and max(positive) > 50 * min(positive)


def _is_geometric(xs: Sequence[float], span: float = 16) -> bool:
    """Whether they cover a factor of `span`, in steps that grow."""
    xs = sorted(set(xs))
    if len(xs) < 3 or xs[0] <= 0:
        return False
    return xs[-1] >= span * xs[0] and xs[-1] - xs[-2] > 4 * (xs[1] - xs[0])


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def _label(declared: Declarations, name: str) -> str:
    if name not in SHARES:
        return declared.column(name).label or name
    of_links = name == "f_share" and any(experiment.f_counts == "links" for experiment in declared.experiments)
    return "links down (%)" if of_links else "nodes down (%)"


def _percentage(share: str) -> float:
    return float(100 * parse_decimal(share))


def _plotted(results: Results) -> Table:
    """The rows to draw, with each count of faults also as a percentage."""
    table = results.further.get("mean", results.main)
    rows = [dict(row) for row in table.rows]
    points = first_members(results) if "mean" in results.further else range(len(rows))
    for share, key in SHARES.items():
        percentages = [_percentage_at(results, index, key) for index in points]
        if key in table.columns and any(each is not None for each in percentages):
            for row, percentage in zip(rows, percentages, strict=True):
                row[share] = percentage
    return Table.of(rows)


def _percentage_at(results: Results, index: int, key: str) -> float | None:
    """One count is another share in another graph, or with other parts perfect or drained."""
    written = results.as_written(index, key)
    if written is None or isinstance(written, str):
        return None if written is None else _percentage(written)
    whole = results.outcomes[index].case.whole_of(key) or results.main.rows[index].get(FAULT_COUNTS[key])
    return 100 * written / whole if whole else None


# The chart of a paper's table.


def _from_layout(results: Results, filled: FilledTable) -> list[Chart]:
    """A line for each column that holds a probability of success, or failing that of failure. Ratios stand apart."""
    declared = results.declared
    columns = [column for column in filled.layout.columns if column.line != "none"]
    ratios = [column for column in columns if column.divide_by]
    plain = [column for column in columns if not column.divide_by]
    successes = [column for column in plain if declared.column(column.value).holds == "success"]
    failures = [column for column in plain if column.value == "failure"]
    charts = []
    if successes or failures:
        label = _label(declared, "success" if successes else "failure")
        charts.append(_of_columns(results, filled, successes or failures, label, may_be_log=not successes))
    if ratios:
        divisors = {column.divide_by for column in ratios}
        label = f"ratio to {ratios[0].divide_by}" if len(divisors) == 1 else "ratio"
        charts.append(_of_columns(results, filled, ratios, label, may_be_log=ratios[0].value == "failure"))
    return charts


def _of_columns(
    results: Results, filled: FilledTable, drawn: list[PaperColumn], y_label: str, may_be_log: bool
) -> Chart:
    x, across = _across_layout(filled)
    numeric = _are_numbers(across)
    xs = [float(value) for value in (across if numeric else range(len(across)))]
    series = [_column_series(column, filled.columns[column.header], xs) for column in drawn]
    if len(drawn) == 1 and drawn[0].header == drawn[0].value:
        series = [replace(series[0], label="")]  # the axis says it already
    return Chart(
        results.title,
        x_label=_label(results.declared, x) if numeric else "",
        y_label=y_label,
        percent=all(column.scale == 100 for column in drawn),
        series=series,
        categories=None if numeric else [row.label.text for row in filled.rows],
        log_x=numeric and _is_geometric(xs),
        log_y=may_be_log and spans_decades([dot.value for each in series for dot in each.points]),
    )


def _across_layout(filled: FilledTable) -> tuple[str, list[Any]]:
    """The key that goes across, if there is any, and its value in each row of the table."""
    keys = filled.layout.row_keys
    key = keys[0] if keys else ""
    values = [row.where[key][0] if len(keys) == 1 else row.label.text for row in filled.rows]
    if all(isinstance(value, str) for value in values):
        if all(value.isdecimal() for value in values):
            return key, list(map(int, values))
        if len(keys) == 1 and key in FAULT_COUNTS:
            return f"{key}_share", list(map(_percentage, values))
    return key, values


def _column_series(column: PaperColumn, entries: list[Entry], xs: list[float]) -> Series:
    """The average has no x, and is left out."""
    intervals = (_interval_of(entry, column) for entry in entries)
    points = [Dot(x, *interval) for x, interval in zip(xs, intervals, strict=False) if interval]
    printed = [] if column.incomparable else zip(xs, column.published or [], strict=False)
    published = [(x, float(parse_decimal(text)) / column.scale) for x, text in printed if text]
    return Series(column.header, points, published, column.line, column.colour)


def _interval_of(entry: Entry, column: PaperColumn) -> Interval | None:
    if entry.measure is None or entry.measure.value is None:
        return None
    if len(entry.rows) == 1:
        return interval_in(entry.rows[0], column.value)
    value, margin = entry.measure.value, Z95 * entry.measure.standard_error()
    high = value + margin if column.divide_by else min(value + margin, 1)
    return Interval(value, max(value - margin, 0), high)


# The chart of a sweep.


def _from_rows(results: Results, table: Table, chosen_x: Node | None, chosen_y: str | None) -> Chart:
    declared, rows = results.declared, table.rows
    varying = _varying_in(table, results, key_name(chosen_x.text()) if chosen_x else None)
    swept = [name for name in varying if not name.endswith("seed") and _are_numbers([row[name] for row in rows])]
    x = _default_x(rows, varying, swept)
    y = chosen_y or _default_y(declared, rows, x)
    if chosen_x:
        x = column_of(chosen_x, rows, numeric=False)

    rows = [row for row in rows if row[y] is not None]
    marks = _target_marks(results, rows, y)
    if declared.targets & set(results.varying()):  # rows that differ only in target are one dot
        rows = list({tuple(row[name] for name in varying): row for row in rows}.values())
    xs = [row[x] for row in rows]
    others = [name for name in varying if name != x]
    values = [row[y] or row.get(f"{y}_high") or 0 for row in rows]
    chart = Chart(
        results.title,
        x_label=f"{x} (hours)" if declared.column(x).notation == "time" else _label(declared, x),
        y_label=_label(declared, y),
        series=[],
        log_y=declared.column(y).holds == "failure" and spans_decades([*values, *marks.values()]),
        marks=marks,
    )
    # A sweep over decades that also holds 0 fits neither a linear nor a log axis.
    scaleless = x in swept and 0 in xs and _is_geometric([value for value in xs if value], span=1000)
    if not scaleless and (x in swept or (chosen_x and _are_numbers(xs))):
        return replace(chart, series=series_of(declared, rows, others, x, y), log_x=_is_geometric(xs))

    if x == "experiment" and not varying:
        xs = [row.get("graph") or row[x] for row in rows]
    names = [declared.text(x, value) for value in xs]
    categories = list(dict.fromkeys(names))
    placed = [row | {"position": categories.index(name)} for row, name in zip(rows, names, strict=True)]
    series = series_of(declared, placed, not_fixed_by(rows, x, others), "position", y)
    return replace(chart, series=series, categories=categories, x_label=chart.x_label if scaleless else "")


def _varying_in(table: Table, results: Results, chosen_x: str | None) -> list[str]:
    """A count of faults gives way to its share, if that is what the user wrote or asks for."""
    varying = [name for name in results.varying_inputs() if name in table.columns]
    for share, key in SHARES.items():
        written = any(isinstance(point.values.get(key), str) for point in results.spec.points)
        wanted = chosen_x == share or (written and chosen_x != key)
        if wanted and key in varying and share in table.columns:
            varying[varying.index(key)] = share
            if len({row[share] for row in table.rows}) == 1:
                varying.remove(share)
    return varying


def _default_x(rows: list[Row], varying: list[str], swept: list[str]) -> str:
    """The parameter with the most values: if possible a number, and one that is swept within each label."""
    within_labels = not_fixed_by(rows, "label", swept) if "label" in varying else []
    in_every_row = [name for name in varying if all(row[name] is not None for row in rows)]
    candidates = within_labels or swept or in_every_row or varying
    return max(candidates, key=lambda name: len({row[name] for row in rows}), default="experiment")


def _default_y(declared: Declarations, rows: list[Row], x: str) -> str:
    """A column that a target is about, with `target` before any other. Else failure where it is rare, or success."""
    judged = [column for column in declared.results.values() if column.judged_by]
    if any(row.get("target") for row in rows):
        for column in judged:
            if column.judged_by == "target" and all(row.get(column.name) is not None for row in rows):
                return column.name
    for column in judged:
        if any(row.get(column.judged_by) and not row.get("target") and column.name in row for row in rows):
            return column.name
    if x in declared.keys and declared.keys[x].strains:
        return "failure"
    failures = [row["failure"] for row in rows if row["failure"]] or [max(row["failure_high"] for row in rows)]
    least_success = min((row["success"] for row in rows if row["success"]), default=0)
    return "failure" if 0 < min(failures) < 1e-3 and least_success > 1e-2 else "success"


def _target_marks(results: Results, rows: list[Row], y: str) -> dict[str, float]:
    """Lines for the spec's targets, where they apply to what is drawn."""
    declared = results.declared
    # Where a question has its own column for `target`, as `pairs` has its worst pair, the target is for that alone.
    rivals = [name for name, column in declared.results.items() if column.judged_by == "target" and name != y]
    if any(row.get(name) is not None for row in rows for name in rivals):
        return {}
    if any(outcome.case.has_own_targets for outcome in results.outcomes):
        return {}
    column = declared.column(y)
    targets = sorted({row.get(column.judged_by) or 0.0 for row in rows} - {0.0})[-_MOST_TARGETS:]
    return {f"target {percent(target)}": target if column.holds == "success" else 1 - target for target in targets}
