"""Running `impact` and `compare`, for the commands and for Python alike: their tables, and whether they pass."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from faultsim.base.errors import InputError, Remark, listing, quoted, suggest, warn_of
from faultsim.base.verdict import MET_BY_ESTIMATE, met_by_estimate
from faultsim.criteria.static import STATIC, StaticCase
from faultsim.inputs.networks import notes_on_parts
from faultsim.output.grids import Cell, Grid, table_grid
from faultsim.output.results import Table
from faultsim.planning.compare import differences
from faultsim.planning.compare.changes import (
    DEFAULT_ALLOWANCE,
    FAILING,
    Allowance,
    TwoCases,
    changes,
    changes_counted,
)
from faultsim.planning.impact import Takedowns, under_faults
from faultsim.spec.experiment import Column, Row
from faultsim.spec.keys import COMMON_KEYS
from faultsim.spec.tree import Node
from faultsim.study.options import Options, running
from faultsim.study.table_files import TableFiles
from faultsim.units.dimensions import HOURS_A_YEAR
from faultsim.units.in_words import counted
from faultsim.units.kinds import DURATION, Number

log = logging.getLogger("faultsim")
_NAME_COLUMNS = ("lost_names", "cuts_off", "falls_short")
_A_YEAR = re.compile(r"\s*(/|\b(a|per)\s)\s*y(ea)?r?$")
_NAMES_WIDTH = 48
"""Of such a column in print."""


class Gated(NamedTuple):
    passed: bool
    summary: str
    """A sentence."""
    tables: Mapping[str, Table]
    """The main one first."""
    grids: Mapping[str, Grid]
    """The same for people."""


def find_impact(
    case: StaticCase, parts: Node | None, at_once: int, table: str | None, options: Options, folder: Path | None
) -> Gated:
    """`table` is only checked, before the work. With a `folder`, the tables and a journal are written there."""
    takedowns = Takedowns(case, parts, at_once)
    further = {each.name: each for each in takedowns.consequences.tables}
    if table not in (None, "parts", *further):
        raise InputError(f"impact has no table {quoted(table or '')} for this spec. {suggest('', ['parts', *further])}")
    takedowns.check_size()
    files = TableFiles(folder, "impact", ["parts", *further], case.point.files)
    if parts is not None and (case.keys.name_faults or _has_targets(case)):  # a target needs faults, as in a run
        warn_of(case.check() + takedowns.notes)
    else:
        warn_of(notes_on_parts(case.network) + case.notes_on_question() + takedowns.notes)

    impact = takedowns.impact()
    if not impact.intact.row["works"]:
        log.warning(f"{case.network.name} does not work even before a part is taken down.")
    if parts is not None:
        with running("impact", options, folder) as runner:
            runner.finish([under_faults(outage, takedowns.meanwhile(outage)) for outage in impact.outages])
    rows = [outage.row for outage in impact.worst_first]
    if estimated := sum(map(met_by_estimate, rows)):
        log.warning(f"In {estimated} of {len(rows)} rows {MET_BY_ESTIMATE}")
    tables = {"parts": Table.of(rows), **{name: Table.of(each) for name, each in impact.tables.items()}}
    files.write(tables)

    grids = {"parts": impact_grid(rows, takedowns.consequences.columns)}
    for name, declared in further.items():
        grids[name] = table_grid(tables[name], declared.title, declared.columns, declared.redundant)
    labelled = {name: replace(grid, label=f"tab:impact-{name}") for name, grid in grids.items()}
    return Gated(all(row["passes"] for row in rows), impact_summary(rows), tables, labelled)


def _has_targets(case: StaticCase) -> bool:
    own = case.question.item_targets(target=None) if case.question.judges_items else None
    return case.common.target is not None or bool(own and not np.isnan(own.allowed).all())


def impact_summary(rows: Sequence[Row]) -> str:
    failing = [row["part"] for row in rows if not row["passes"]]
    if not failing:
        return f"All {len(rows):,} rows pass." if len(rows) > 1 else f"{rows[0]['part']} passes."
    if len(rows) == 1:
        return f"{failing[0]} does not pass."
    verb = "does" if len(failing) == 1 else "do"
    return f"{len(failing):,} of {len(rows):,} rows {verb} not pass: {listing(failing, 4)}."


def impact_grid(rows: Sequence[Row], declared: Sequence[Column]) -> Grid:
    """`passes` says enough where `works` would only puzzle, as beside a node that loses its own pairs."""
    shown = [dict(row) for row in rows]
    for row in shown:
        row["passes"] = "yes" if row["passes"] else "no"
        row["own"] = row.get("own") or None
        for name in _NAME_COLUMNS:
            if len(row.get(name) or "") > _NAMES_WIDTH:
                row[name] = row[name][:_NAMES_WIDTH].rsplit(", ", 1)[0] + ", ..."
    last = [name for name in _NAME_COLUMNS if name in shown[0]]
    table = Table.of(shown)
    table = Table([*(name for name in table.columns if name not in last), *last], table.rows)
    grid = table_grid(table, "What each failure does, worst first", declared, skip=["works", "vouched"])
    passes = grid.headers.index("passes")
    cells = grid.cells
    for each in cells:
        each[passes] = Cell(each[passes].text, mark="missed" if each[passes].text == "no" else "")
    notes = ["`own` counts those lost that end at the node itself."] if "own" in grid.headers else []
    return replace(grid, rows=cells, notes=[*grid.notes, *notes])


def read_allowance(given: Node | None, cases: TwoCases) -> Allowance:
    """A bare number could be a share or hours, so only 0 goes without a unit."""
    if given is None:
        return DEFAULT_ALLOWANCE
    amounts: dict[str, float] = {}
    for word in (_A_YEAR.sub("", word.strip()) for word in given.words() or [""]):
        if re.fullmatch(r".*%|0[.0]*", word):
            name, amount = "share", Node(word, given.where).parse(Number())
        elif word[-1:].isalpha():
            hours = Node(word, given.where).parse(replace(DURATION, above_low=False, high=HOURS_A_YEAR))
            name, amount = "failure", hours / HOURS_A_YEAR
        else:
            raise given.error(f"{quoted(word)} has no unit. Give a share, a time a year or both, as in 10%,1min.")
        if name in amounts:
            raise given.error("give at most one share and one time, as in 10%,1min.")
        amounts[name] = amount
    if amounts.get("failure") and not cases.yearly:
        raise given.error("an exact number of faults has no time a year. Give only a share, as in 10%.")
    return Allowance(**amounts)


def find_changes(old: StaticCase, new: StaticCase, allow: Node | None, options: Options, folder: Path | None) -> Gated:
    """With a `folder`, the tables and a journal are written there."""
    cases = TwoCases.of(old, new)
    allowance = read_allowance(allow, cases)
    files = TableFiles(folder, "compare", ["changes", "differences"], old.point.files, new.point.files)
    warn_of(old.check() + new.check())
    differing = differences_of(cases)
    warn_of(_cautions(cases, differing))
    with running("compare", options, folder) as runner:
        (rows,) = runner.finish([changes(cases, allowance, [old.task, new.task])])
    warn_of(_notes_on_changes(rows))
    tables = {"changes": Table.of(rows), "differences": Table.of(differing, differences.COLUMNS)}
    files.write(tables)

    summary = f"Of {counted(len(rows), 'row')}: {changes_counted(rows)}."
    grids = {"changes": _changes_grid(rows, cases.yearly), "differences": differences_grid(differing)}
    labelled = {name: replace(grid, label=f"tab:compare-{name}") for name, grid in grids.items()}
    return Gated(not any(row["change"] in FAILING for row in rows), summary, tables, labelled)


def differences_of(cases: TwoCases) -> list[Row]:
    return differences.differences(cases, [*STATIC.keys, *COMMON_KEYS])


def _cautions(cases: TwoCases, differing: Sequence[Row]) -> Iterator[str]:
    """Where a gate that passes may not mean what the user thinks."""
    if not differing:
        yield "The two specs do not differ. Keys after the last file go to both: change a copy of the spec."
    if cases.old.question.judges_items != cases.new.question.judges_items:
        yield "Only one side judges its pairs or demands one by one, so just the failure of the whole is compared."
    if cases.old.faults.independent != cases.new.faults.independent:
        yield "Only one side has an exact number of faults, so the two failures mean different things."
    gone = [row["name"] for row in differing if (row["kind"], row["change"]) == ("node", "removed")]
    if gone and not all(cases.items):
        yield f"The new side lacks or drains {listing(gone)}, whose loss then does not count. To count it, use pairs."


def _notes_on_changes(rows: Sequence[Row]) -> list[str]:
    notes: list[str] = []
    if undecided := sum(row["change"] == "undecided" for row in rows):
        notes.append(
            f"The change is undecided for {undecided:,} of the rows: its interval holds what is allowed. "
            "Raise --max-trials, or else trials, or allow more."
        )
    if estimated := sum(row["basis"] == "estimated" for row in rows):
        notes.append(Remark(f"{estimated:,} of the rows show estimates, which guarantee=true would leave out."))
    return notes


def _changes_grid(rows: Sequence[Row], yearly: bool) -> Grid:
    skip = ["failure_change" if yearly else "minutes_change"]
    if len({row["name"] for row in rows}) == len(rows):
        skip += ["source", "destination"]
    brief = [Column(name, interval=True) for name in ("failure_old", "failure_new")]
    return table_grid(Table.of(rows), "What changed, worst first", brief, skip)


def differences_grid(rows: Sequence[Row]) -> Grid:
    grid = table_grid(Table.of(rows, differences.COLUMNS), "What differs")
    return grid if rows else Grid(grid.title, [], [], ["Nothing."])
