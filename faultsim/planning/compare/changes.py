"""What got worse: the failure of the whole and of each item on both sides, and whether it moved by more than allowed.

Each side is first answered alone, which settles a row that is exact on both. The others come from one sample with the
same faults on both sides, which goes on until every row is decided. Where failure is too rare for that, the sides'
own estimates may say more, and the row is then marked `estimated`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Array, Flags, Indices, Reals
from faultsim.base.estimate import Intervals, for_ranking
from faultsim.base.job import Steps, named, together
from faultsim.base.verdict import UNDECIDED, Verdict
from faultsim.core.answer import Answer, Events
from faultsim.core.budget import state_seconds
from faultsim.core.problem import Task
from faultsim.core.stopping import Goal
from faultsim.criteria.items import Item
from faultsim.criteria.question import interval_cells
from faultsim.criteria.static import StaticCase
from faultsim.planning.compare.matching import by_name, matched_items, matched_links, node_names
from faultsim.planning.compare.paired import Side, paired_answer
from faultsim.planning.failures import Failures, failures_of, problem_of
from faultsim.spec.experiment import Row
from faultsim.units.dimensions import MINUTES_A_YEAR

WHOLE = "(all)"
FAILING = ("worse", "removed", "undecided")
"""The changes that do not pass."""
CHANGES = (*FAILING, "same", "better", "added")
"""In the order of the rows."""
SECONDS = 10.0
"""Counted ones, after which a row is left undecided unless the spec says how many trials to take."""
_PATIENCE = 64
"""So many times that for a row that looks unchanged."""
_ROUNDING = 1e-10
"""Exact failures that differ by this share do so only by the order of their sums."""
_BOUNDS_A_ROW = 3
"""A verdict rests on one bound each on "only old", "only new" and "old", which share its chance to be wrong."""


class Allowance(NamedTuple):
    """A change must pass both to count."""

    share: float = 0.0
    """Of the old failure."""
    failure: float = 0.0

    def at(self, old: Reals) -> Reals:
        return np.maximum(self.share * old, self.failure)


DEFAULT_ALLOWANCE = Allowance(0.1, 1 / MINUTES_A_YEAR)


class Figures(NamedTuple):
    """Each has a value for every row."""

    old: Intervals
    new: Intervals
    rise: Intervals

    def changes(self, allowance: Allowance) -> Array:
        slack = _ROUNDING * self.old.high
        least, most = allowance.at(self.old.low) + slack, allowance.at(self.old.high) + slack
        _, low, high = self.rise
        return np.select(
            [low > most, high < -most, (-least <= low) & (high <= least)], ["worse", "better", "same"], "undecided"
        )

    def where(self, chosen: Flags, others: Figures) -> Figures:
        return Figures(*(Intervals(*np.where(chosen, mine, theirs)) for mine, theirs in zip(self, others, strict=True)))


def _difference(new: Intervals, old: Intervals) -> Intervals:
    rise = np.array([new.value - old.value, new.low - old.high, new.high - old.low])
    return Intervals(*np.where(np.abs(rise) > _ROUNDING * old.high, rise, 0.0))


@dataclass(frozen=True)
class TwoCases:
    old: StaticCase
    new: StaticCase
    items: tuple[Sequence[Item], Sequence[Item]]
    """Empty on both sides if either has none."""
    matches: Indices
    """(things, 2): 0 for the whole, an item's place from 1 on, or -1 on a side that lacks it."""

    @staticmethod
    def of(old: StaticCase, new: StaticCase) -> TwoCases:
        items = old.question.each_item(), new.question.each_item()
        if not all(items):
            return TwoCases(old, new, ((), ()), np.zeros((1, 2), np.intp))
        one_way = any(case.question.items and case.question.items.one_way for case in (old, new))
        places = matched_items(*items, one_way)
        return TwoCases(old, new, items, np.vstack([[0, 0], np.where(places < 0, -1, places + 1)]))

    @property
    def by_item(self) -> bool:
        """Whether items have their own failures on both sides."""
        return all(self.items) and self.old.question.judges_items and self.new.question.judges_items

    @cached_property
    def rows(self) -> Indices:
        """The `matches` that get one. An item without a failure of its own does only if it is added or removed."""
        return self.matches if self.by_item else self.matches[self.matches.min(axis=1) <= 0]

    @property
    def yearly(self) -> bool:
        """With an exact number of faults, a probability is no share of the year."""
        return self.old.faults.independent and self.new.faults.independent

    def matched_parts(self) -> Indices:
        """(parts, 2), in the numbering of each side's faults."""
        old, new = self.old, self.new
        links = matched_links(old.scene, new.scene)
        nodes = by_name(node_names(old.scene), node_names(new.scene))
        groups = by_name(*([group.name for group in case.faults.groups] for case in (old, new)))
        first_node = np.array([case.scene.graph.links for case in (old, new)])
        first_group = first_node + [case.scene.graph.nodes for case in (old, new)]
        kinds = (links, 0), (nodes, first_node), (groups, first_group)
        return np.vstack([np.where(places < 0, -1, places + first) for places, first in kinds])

    def name_cells(self, old: int, new: int) -> Row:
        """By the newer side, if that has it."""
        if old == 0:
            return {"name": WHOLE, **dict.fromkeys(("source", "destination") if all(self.items) else ())}
        case, item = (self.new, self.items[1][new - 1]) if new > 0 else (self.old, self.items[0][old - 1])
        assert case.question.items
        return {
            "name": case.question.items.name(item._asdict()),
            "source": item.source,
            "destination": item.destination,
        }


def changes_counted(rows: Sequence[Row]) -> str:
    counts = Counter(row["change"] for row in rows)
    return ", ".join(f"{counts[word]:,} {word}" for word in CHANGES if counts[word])


def changes(cases: TwoCases, allowance: Allowance, tasks: Sequence[Task], seconds: float = SECONDS) -> Steps[list[Row]]:
    """The whole, and then the worst change first. `tasks` has each side's. Both together take the new one's."""
    if not cases.yearly:
        allowance = allowance._replace(failure=0.0)
    plans = [named("old", failures_of(cases.old, tasks[0])), named("new", failures_of(cases.new, tasks[1]))]
    old, new = yield from together(plans)
    lacks = cases.rows.T < 0
    # The whole stands in for items that have no figures.
    places = cases.rows.T if cases.by_item else np.zeros_like(cases.rows.T)
    before, after = (Intervals(*side.each[:, own]) for side, own in zip((old, new), places, strict=True))
    figures = Figures(before, after, _difference(after, before))
    basis = np.where(old.exact[places[0]] & new.exact[places[1]], "exact", "estimated").astype(object)

    if _is_one_problem(cases):
        unmoved = (places[0] == places[1]) & (basis != "exact")
        figures = Figures(figures.new, figures.new, Intervals(*np.zeros_like(figures.rise))).where(unmoved, figures)
        basis[unmoved] = "proven"
    if (sampled := ~lacks.any(axis=0) & (basis == "estimated")).any():
        answer = yield from named("both", _paired(cases, sampled, allowance, tasks[1], (old, new), seconds))
        paired = _spread(_figures_in(answer), sampled)
        trusted = old.answer.vouched and new.answer.vouched and not cases.new.common.guarantee
        sampled &= ~(trusted & _says_more(figures, paired, allowance))
        figures = paired.where(sampled, figures)
        basis[sampled] = "exact" if answer.method == "exact" else "sampled"

    rows = []
    for row, word in enumerate(np.select(list(lacks), ["added", "removed"], figures.changes(allowance)).tolist()):
        known = ~lacks[:, row] & (cases.by_item or row == 0)
        cells = _figure_cells(figures, row, known, cases.yearly)
        judgement = {"change": word, "basis": basis[row] if known.all() else None}
        rows.append(cases.name_cells(*cases.rows[row].tolist()) | cells | judgement)
    whole = rows.pop(0)
    return [
        whole,
        *sorted(rows, key=lambda row: (CHANGES.index(row["change"]), -for_ranking(row["failure_change"] or 0))),
    ]


def _is_one_problem(cases: TwoCases) -> bool:
    problems = map(problem_of, (cases.old, cases.new))
    return len({problem.identity("known", 0, problem.faults.counts) for problem in problems}) == 1


def _paired(
    cases: TwoCases, rows: Flags, allowance: Allowance, task: Task, alone: Sequence[Failures], seconds: float
) -> Steps[Answer]:
    """It takes as many trials as either side did alone, and then goes on until these rows are decided.

    A row whose change lies at the edge of what is allowed would use up any budget. One that looks unchanged is sure to
    be decided in the end, and must be if a harmless change is to pass. So only those get more than the `seconds`.
    """
    old, new = (
        Side(problem_of(case), case.question.items.table if cases.by_item and case.question.items else None, own)
        for case, own in zip((cases.old, cases.new), cases.rows[rows].T, strict=True)
    )
    least = max(side.answer.trials or 0 for side in alone)
    affordable = int(seconds / (state_seconds(old.problem.criterion) + state_seconds(new.problem.criterion)))
    usual = task.effort.max_trials or task.effort.trials or max(affordable, least, 1)

    def verdicts(answer: Answer) -> list[Verdict]:
        figures, trials = _figures_in(answer), answer.trials or 0
        is_open = figures.changes(allowance) == "undecided"
        if trials >= usual:
            is_open &= 2 * np.abs(figures.rise.value) < allowance.at(figures.old.value)
        return [UNDECIDED] if trials < least or is_open.any() else []

    effort = replace(task.effort, goal=Goal(verdicts, allowed=0.0))
    if effort.trials is None:
        effort = replace(effort, precision=None, tolerance=1.0, max_trials=effort.max_trials or _PATIENCE * usual)
    return paired_answer(old, new, cases.matched_parts(), replace(task, effort=effort))


def _figures_in(answer: Answer) -> Figures:
    def guaranteed(events: Events) -> Intervals:
        _, lows, highs = zip(*events.on_failure(_BOUNDS_A_ROW), strict=True)
        value = events.failure.value
        return Intervals(value, np.minimum(np.max(lows, axis=0), value), np.maximum(np.min(highs, axis=0), value))

    each = {name: guaranteed(events) for name, events in answer.events.items()}
    return Figures(each["old"], each["new"], _difference(each["only new"], each["only old"]))


def _spread(figures: Figures, rows: Flags) -> Figures:
    """From these rows to all, with NaN in the others."""
    spread = np.full((3, 3, len(rows)), np.nan)
    spread[..., rows] = figures
    return Figures(*(Intervals(*each) for each in spread))


def _says_more(alone: Figures, paired: Figures, allowance: Allowance) -> Flags:
    """Where the sample decides nothing or saw no failure, and the sides' own estimates are narrower and fit it."""
    own, sure = alone.rise, paired.rise
    verdict = paired.changes(allowance)
    unseen = (paired.old.value == 0) | (paired.new.value == 0)
    agrees: Flags = (verdict == "undecided") | (unseen & (verdict == alone.changes(allowance)))
    return agrees & (own.high - own.low < sure.high - sure.low) & (own.low <= sure.high) & (sure.low <= own.high)


def _figure_cells(figures: Figures, row: int, known: Flags, yearly: bool) -> Row:
    """`known` is for each side."""
    old = figures.old.at(row) if known[0] else None
    new = figures.new.at(row) if known[1] else None
    rise = old and new and figures.rise.at(row)
    return {
        **interval_cells("failure_old", old),
        **interval_cells("failure_new", new),
        **interval_cells("failure_change", rise),
        **interval_cells("minutes_change", rise.times(MINUTES_A_YEAR) if rise and yearly else None),
    }
