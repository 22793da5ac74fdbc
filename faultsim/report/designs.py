"""What a briefing is made from: each point as a design, and how it and its services stand against their targets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from faultsim.base.estimate import Estimate, Interval, allowed_failure
from faultsim.base.verdict import VERDICTS, met_by_estimate, worst
from faultsim.criteria.items import Items
from faultsim.criteria.question import CriterionCase
from faultsim.output.numbers import percent
from faultsim.output.results import Declarations, Results, interval_in, naming
from faultsim.spec.experiment import FurtherTable, Outcome, Row
from faultsim.units.dimensions import MINUTES_A_YEAR

MOST_IN_DETAIL = 4
"""As many designs as can stand side by side. Each costs a search for weak spots."""


@dataclass(frozen=True)
class Goal:
    """A target, and the probability of failure that it limits."""

    target: float
    failure: Interval

    @property
    def allowed(self) -> float:
        return allowed_failure(self.target)

    @property
    def verdict(self) -> str:
        return Estimate.of_failure(*self.failure).verdict(self.target)

    @property
    def excess(self) -> float:
        """The failure over what is allowed."""
        if self.allowed:
            return self.failure.value / self.allowed
        return math.inf if self.failure.value else 0


class Concern(NamedTuple):
    """Greater for what is further from its target, or else down for longer."""

    grade: int
    excess: float
    down: float


@dataclass(frozen=True)
class Standing:
    """Of the whole network, or of one of its items, such as a pair or a demand."""

    name: str
    """Empty for the whole."""
    down: Interval
    """The share of the time."""
    any_outage: Interval | None
    """In a mission, the probability of one."""
    availability_goal: Goal | None
    mission_goal: Goal | None
    verdict: str | None
    by_estimate: bool
    """Whether its targets are met with no guarantee."""
    vouched: bool
    row: Row

    @staticmethod
    def of(name: str, row: Row, vouched: bool, mission: bool = False) -> Standing:
        failure = interval_in(row, "failure")
        target, availability = row.get("target") or 0, row.get("availability_target") or 0
        if mission:
            down = interval_in(row, "downtime")
            mission_goal = Goal(target, failure) if target else None
        else:  # at one moment, the two targets mean the same
            down = failure
            mission_goal = None
            availability = max(availability, target)
        availability_goal = Goal(availability, down) if availability else None
        vouched = vouched or (row["basis"] != "estimated" and not mission)  # an item may have a guarantee of its own
        return Standing(
            name,
            down,
            any_outage=failure if mission else None,
            availability_goal=availability_goal,
            mission_goal=mission_goal,
            verdict=row.get("verdict"),
            by_estimate=met_by_estimate(row),
            vouched=vouched,
            row=row,
        )

    def figure(self, name: str) -> Interval | None:
        """A column that only some rows have, such as `breach`."""
        return None if self.row.get(name) is None else interval_in(self.row, name)

    @property
    def outages(self) -> Interval | None:
        """A year."""
        return self.figure("outages_per_year")

    @property
    def goals(self) -> list[Goal]:
        return [goal for goal in (self.availability_goal, self.mission_goal) if goal]

    @property
    def concern(self) -> Concern:
        grade = VERDICTS.index(self.verdict) if self.verdict else -1
        return Concern(grade, max((goal.excess for goal in self.goals), default=0), self.down.value)


@dataclass(frozen=True)
class JudgedDesign:
    """One point of the spec."""

    label: str
    outcome: Outcome
    row: Row
    declared: Declarations

    @property
    def case(self) -> CriterionCase:
        assert isinstance(self.outcome.case, CriterionCase)
        return self.outcome.case

    @property
    def verdict(self) -> str | None:
        return self.row.get("verdict")

    @property
    def by_estimate(self) -> bool:
        return met_by_estimate(self.row)

    @property
    def mission(self) -> bool:
        return self.case.faults is None

    @property
    def by_item(self) -> bool:
        """Whether the target is for each item, and not for all at once."""
        return not self.case.question.target_of_whole

    @property
    def kind_of_item(self) -> Items:
        """Only for a design that has `items`."""
        assert self.case.question.items
        return self.case.question.items

    @property
    def yearly(self) -> bool:
        """With an exact number of faults, a probability is no share of the year."""
        return self.case.faults is None or self.case.faults.independent

    @property
    def unit(self) -> tuple[str, float]:
        return unit_of_failure(self.yearly)

    @property
    def tables(self) -> list[FurtherTable]:
        """Those in which it has rows, the declared ones first."""
        names = dict.fromkeys([*self.declared.tables, *self.outcome.tables])
        return [self.declared.table(name) for name in names if self.outcome.tables.get(name)]

    @cached_property
    def whole(self) -> Standing:
        row = self.row | dict.fromkeys(self.declared.targets) if self.by_item else self.row
        own = [verdict for name, verdict in self.outcome.verdicts.items() if name != "items"]
        row = row | (worst(own).cells(self.case.common.guarantee) if own else {"verdict": None})
        return Standing.of("", row, self.outcome.vouched, self.mission)

    @cached_property
    def items(self) -> list[Standing]:
        """Of most concern first."""
        kind = self.case.question.items
        if kind is None:
            return []
        items = []
        for row in self.outcome.tables.get(kind.table, []):
            items.append(Standing.of(kind.name(row), row, self.outcome.vouched, self.mission))
        return sorted(items, key=lambda item: item.concern, reverse=True)

    @cached_property
    def deciding(self) -> Standing:
        """The one whose figures the verdict rests on."""
        if self.items and (self.by_item or self.items[0].concern.grade > self.whole.concern.grade):
            return self.items[0]
        return self.whole


def unit_of_failure(yearly: bool) -> tuple[str, float]:
    """How a probability of failure is shown: a heading, and the factor."""
    return ("Minutes a year", MINUTES_A_YEAR) if yearly else ("Chance", 1)


def about_networks(results: Results) -> bool:
    """Whether every point asks if a network works, and so can be judged as a design."""
    return all(isinstance(outcome.case, CriterionCase) for outcome in results.outcomes)


def designs_of(results: Results) -> list[JudgedDesign]:
    declared = results.declared

    def word(index: int, name: str) -> str:
        value = results.as_written(index, name)
        if name in ("label", "graph", "experiment", "criterion"):
            return str(value)
        return f"{name}={percent(value) if name in declared.targets else declared.text(name, value)}"

    names = naming(results.main.rows, results.varying())
    designs = []
    for index, (outcome, row) in enumerate(zip(results.outcomes, results.main.rows, strict=True)):
        words = dict.fromkeys(word(index, name) for name in names if row[name] is not None)
        designs.append(JudgedDesign(", ".join(words) or "as given", outcome, row, declared))
    return designs


def in_detail(results: Results, designs: Sequence[JudgedDesign]) -> list[JudgedDesign]:
    """All of a few, and else the best and the worst. Of those that differ only in target, the strictest."""
    inputs = results.varying_inputs()
    by_concern = sorted(range(len(designs)), key=lambda index: designs[index].deciding.concern)
    strictest = {tuple(designs[index].row[name] for name in inputs): index for index in by_concern}
    chosen = sorted(strictest.values())
    if len(chosen) > MOST_IN_DETAIL:
        best, *_, worst = sorted(chosen, key=by_concern.index)
        chosen = [best, worst]
    return [designs[index] for index in chosen]
