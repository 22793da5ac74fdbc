"""What differs between two designs, and by how much: `compare` on a report's budget."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from faultsim.base.errors import InputError, listing
from faultsim.base.estimate import Interval
from faultsim.base.job import Steps
from faultsim.criteria.static import StaticCase
from faultsim.inputs.risks import common_noun
from faultsim.output.grids import INTERVAL, Cell, Grid, range_cell
from faultsim.output.numbers import figure_text
from faultsim.output.results import interval_in
from faultsim.planning.compare.changes import Allowance, TwoCases, changes, changes_counted
from faultsim.planning.failures import problem_of
from faultsim.report.budget import MOST_ITEMS, MOST_ROWS, ROWS, SECONDS, brief_task
from faultsim.report.designs import JudgedDesign, unit_of_failure
from faultsim.report.panels import Panel
from faultsim.report.tabulation import cut_to
from faultsim.spec.experiment import Row
from faultsim.study.gates import differences_grid, differences_of
from faultsim.units.in_words import counted

_MARKS = {"better": "met", "worse": "missed", "removed": "missed", "undecided": "undecided"}
_UNMOVED = ("same", "undecided")
_ALLOWANCE = Allowance(share=0.1)
"""With no time, since designs that are down for seconds a year may still differ tenfold."""
_ALL_OF_THEM = "`faultsim compare`"


class Contrast(NamedTuple):
    panel: Panel
    details: list[Grid]


def contrast(first: JudgedDesign, other: JudgedDesign) -> Steps[Contrast | None]:
    """None for missions, which `compare` does not take."""
    if not (isinstance(first.case, StaticCase) and isinstance(other.case, StaticCase)):
        return None
    cases = TwoCases.of(first.case, other.case)
    title = f"From {first.label} to {other.label}"
    noun = common_noun(risk.noun for case in (cases.old, cases.new) for risk in case.model.risks)
    differing = [row | {"kind": noun} if row["kind"] == "risk" else row for row in differences_of(cases)]
    details = [cut_to(replace(differences_grid(differing), title=f"{title}: what differs"), MOST_ROWS, _ALL_OF_THEM)]
    panel = Panel(title, finding=_in_words(differing))
    rows = yield from _changes(cases)
    if not rows:
        return Contrast(replace(panel, aside="By how much is left out. `faultsim compare` has no such limit."), details)

    whole, *items = rows
    items.sort(key=lambda row: (row["change"] in _UNMOVED, -abs(row["failure_change"] or 0)))
    moved = [row for row in items if row["change"] not in _UNMOVED]
    shown = [*moved[: ROWS - 1], whole | {"name": f"any {other.kind_of_item.noun}" if cases.by_item else "the network"}]
    aside = f"A change counts if it is over {_ALLOWANCE.share:.0%}."
    if cases.by_item:
        noun = other.kind_of_item.noun
        aside += f" Of {counted(len(items), noun)}: {changes_counted(items)}."
        every = replace(_grid(items, cases.yearly), title=f"{title}: every {noun}")
        details.append(cut_to(every, MOST_ITEMS, _ALL_OF_THEM))
    return Contrast(replace(panel, grid=_grid(shown, cases.yearly), aside=aside), details)


def _changes(cases: TwoCases) -> Steps[list[Row]]:
    """Empty if they are out of reach."""
    sides = (brief_task(case, problem_of(case).criterion, tests_a_trial=2) for case in (cases.old, cases.new))
    tasks = list(filter(None, sides))
    try:
        return (yield from changes(cases, _ALLOWANCE, tasks, SECONDS)) if len(tasks) == 2 else []
    except InputError:
        return []


def _in_words(differing: Sequence[Row]) -> str:
    keys = []
    parts: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for row in differing:
        if row["kind"] != "key":
            parts[row["kind"], row["change"]][row["name"]] = None
        elif row["name"] != "graph":  # its links and nodes say more
            keys.append(f"`{row['name']}` goes from {row['old'] or 'none'} to {row['new'] or 'none'}.")
    sentences = [
        f"{counted(len(names), noun)} {change}: {listing(list(names), 3)}." for (noun, change), names in parts.items()
    ]
    return " ".join([*keys, *sentences]) or "They have the same links, nodes and faults."


def _grid(rows: Sequence[Row], yearly: bool) -> Grid:
    unit, factor = unit_of_failure(yearly)

    def figure(row: Row, name: str) -> Interval | None:
        return None if row[name] is None else interval_in(row, name).times(factor)

    cells: list[dict[str, Cell | str]] = []
    for row in rows:
        before, after, rise = (figure(row, f"failure_{name}") for name in ("old", "new", "change"))
        cells.append(
            {
                "What is down": row["name"],
                f"{unit} before": Cell(figure_text(before), before.value) if before else "",
                "After": Cell(figure_text(after), after.value) if after else "",
                "Difference": _signed(rise) if rise else "",
                INTERVAL: range_cell(rise) if rise else "",
                "Change": Cell(row["change"], mark=_MARKS.get(row["change"], "")),
            }
        )
    return Grid.of_rows("", cells)


def _signed(rise: Interval) -> Cell:
    if not rise.value:
        return Cell("0", 0.0)
    size = rise if rise.value > 0 else Interval(-rise.value, -rise.high, -rise.low)
    return Cell(f"{'+' if rise.value > 0 else '-'}{figure_text(size)}", rise.value)
