"""The table with a row for each pair, and each pair's targets and verdict. `pairs` and `traffic` share it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from faultsim.base.arrays import Flags, Indices, Probabilities
from faultsim.base.estimate import allowed_failure
from faultsim.base.verdict import BASES, UNDECIDED, Verdict, basis_of, worst
from faultsim.core.answer import Answer, Events
from faultsim.core.items import all_verdicts, at_least, each_verdict, with_exact, within_the_whole
from faultsim.core.stopping import Goal
from faultsim.criteria.items import ItemRow
from faultsim.criteria.question import CriterionCase, yearly_cells
from faultsim.formats.tables.typed import Field, InputTable
from faultsim.spec.experiment import Column
from faultsim.units.kinds import Availability

MOST_PAIRS = 200_000
"""A row takes about 4 kB on its way to a file, so this many stay within a gigabyte."""
MOST_NAMED = 100
"""Of the services or demands that are left out, in a message."""
_TARGET_FIELDS = (
    Field("target", "sla", Availability()),
    Field("availability_target", "availability targetavailability", Availability()),
)
ITEM_FIELDS = (Field("name", "service id label"), *_TARGET_FIELDS)
"""What a file of services or of demands may say of each."""
TARGET_COLUMNS = (Column("target", holds="given"), Column("availability_target", holds="given"))


@dataclass(frozen=True, eq=False)
class Targets:
    """For each pair, or NaN where it has none. At one moment the two mean the same."""

    success: Probabilities
    availability: Probabilities

    @staticmethod
    def none(pairs: int) -> Targets:
        return Targets(np.full(pairs, np.nan), np.full(pairs, np.nan))

    @staticmethod
    def stated_in(table: InputTable) -> bool:
        return any(each.name in table.fields for each in _TARGET_FIELDS)

    @staticmethod
    def read(table: InputTable) -> Targets:
        return Targets(*(table.numbers(each.name).values for each in _TARGET_FIELDS))

    def or_else(self, target: float | None, availability_target: float | None = None) -> Targets:
        """The spec's targets go to the pairs that have none of their own."""

        def filled(own: Probabilities, shared: float | None) -> Probabilities:
            return own if shared is None else np.where(np.isnan(own), shared, own)

        return Targets(filled(self.success, target), filled(self.availability, availability_target))

    @cached_property
    def _allowed(self) -> list[Probabilities]:
        """The failure and the downtime that each pair is allowed."""
        distinct = [np.unique(targets, return_inverse=True) for targets in (self.success, self.availability)]
        return [np.array([allowed_failure(each) for each in values.tolist()])[which] for values, which in distinct]

    @property
    def strictest(self) -> Probabilities:
        """The failure that each pair is allowed at one moment."""
        allowed: Probabilities = np.fmin(*self._allowed)
        return allowed

    def each_verdict(self, events: Events) -> list[Verdict | None]:
        """By the worse of each pair's targets."""
        on_failure, on_downtime = self._allowed
        by_failure = each_verdict(on_failure, events.failure, events.on_failure)
        return list(map(_worse, by_failure, each_verdict(on_downtime, events.downtime, events.on_downtime)))

    def all_verdicts(self, events: Events) -> set[Verdict]:
        on_failure, on_downtime = self._allowed
        by_failure = all_verdicts(on_failure, events.failure, events.on_failure)
        return by_failure | all_verdicts(on_downtime, events.downtime, events.on_downtime)

    def columns(self) -> dict[str, list[float | None]]:
        """Those of the two that some pair has."""
        stated = {"target": self.success, "availability_target": self.availability}
        return {name: numbers_or_none(values) for name, values in stated.items() if not np.isnan(values).all()}


def numbers_or_none(values: Probabilities) -> list[float | None]:
    return [value if finite else None for value, finite in zip(values.tolist(), np.isfinite(values), strict=True)]


@cache
def _worse(*verdicts: Verdict | None) -> Verdict | None:
    return worst(known) if (known := list(filter(None, verdicts))) else None


@dataclass(frozen=True, eq=False)
class PairTable:
    """One of a case's tables of events, whose items are pairs."""

    case: CriterionCase
    name: str
    ends: Indices
    """(pairs, 2), in the scene's numbering. -1 is a choice of nodes, which `rows` must be given a name for."""
    targets: Targets
    never_served: Flags | bool = False
    solved: Events | None = None
    """What is known exactly of single pairs, and NaN for the others."""
    in_use: Probabilities | float = 1.0
    """The share of the criterion's occasions on which each pair asks for anything."""

    @cached_property
    def exact_failure(self) -> Probabilities:
        return self.solved.failure.value if self.solved else np.full(len(self.ends), np.nan)

    @cached_property
    def floors(self) -> tuple[Probabilities, Probabilities]:
        """Of each pair's failure and downtime: it fails whenever an end for which it has no choice is down."""
        needed = np.where(self.ends < 0, self.ends[:, ::-1], self.ends)
        known = np.fmax(self.exact_failure, self.never_served)
        down = self.case.ends_down(np.maximum(needed, 0))
        failure, downtime = (np.maximum(each * self.in_use * (needed[:, 0] >= 0), known) for each in down)
        return failure, downtime

    def events(self, answer: Answer) -> Events:
        """With what is known of each pair besides its own count. An exact one is only rid of its rounding."""
        counted = within_the_whole(answer, self.name)
        if answer.method == "exact":
            certain = np.zeros(len(self.ends)) + self.never_served
            return at_least(counted, certain, certain)
        events = at_least(counted, *self.floors)
        return with_exact(events, self.solved) if self.solved else events

    def whole(self, answer: Answer) -> Answer:
        """It fails at least as much as any pair is proven to, and at most as much as all of them in turn."""
        if answer.method == "exact":
            return answer
        failure, downtime = (float(floor.max()) for floor in self.floors)
        in_turn = max(float(np.fmin(self.exact_failure.sum(), 1)), failure)
        if failure > answer.estimate.failure_low or in_turn < 1:
            answer = answer.proven_within(failure, in_turn)
        return answer.downtime_within(downtime, 1.0) if answer.mission_downtime else answer

    def goal(self, whole: Goal | None = None) -> Goal | None:
        """To decide each pair's targets, and those of the `whole`."""
        if not self.targets.columns():
            return whole

        def verdicts(answer: Answer) -> list[Verdict]:
            of_whole = whole.verdicts(self.whole(answer)) if whole else ()
            return [*self.targets.all_verdicts(self.events(answer)), *of_whole]

        return Goal(verdicts, float(np.nanmin(self.targets.strictest)), self.case.common.guarantee)

    def verdict(self, events: Events) -> dict[str, Verdict]:
        """For `Outcome.verdicts`: the worst of the pairs', if any has a target."""
        verdicts = self.targets.all_verdicts(events)
        return {"items": worst(list(verdicts))} if verdicts else {}

    def rows(self, answer: Answer, events: Events, own: Mapping[str, Sequence[Any]]) -> list[ItemRow]:
        """Worst first. `own` has further columns, with a value for each pair."""
        case = self.case
        names = {node: case.scene.node_name(node) for node in np.unique(self.ends[self.ends >= 0]).tolist()}
        given = {**own, **self.targets.columns()}
        further = case.item_cells(answer)
        verdicts = self.targets.each_verdict(events)
        bases = basis_of(events.failure.high, events.on_failure(1)).tolist()
        methods = np.where(np.isnan(self.exact_failure), answer.method, "exact").tolist()
        pairs = self.ends.tolist()
        in_a_mission = case.faults is None
        rows = []
        for pair in np.lexsort((-events.failure.high, -events.downtime.value, -events.failure.value)).tolist():
            source, destination = pairs[pair]
            downtime, verdict, method = events.downtime.at(pair), verdicts[pair], methods[pair]
            row = ItemRow(source=names.get(source), destination=names.get(destination))
            row.item = pair
            row |= {name: values[pair] for name, values in given.items()}
            row |= events.failure.at(pair).columns("failure")
            if in_a_mission:
                row |= downtime.columns("downtime")
            row |= yearly_cells(downtime, events.outages.at(pair) if events.outages else None)
            row |= {name: values[pair] for name, values in further.items()}
            judged = verdict.cells(case.common.guarantee) if verdict else dict.fromkeys(UNDECIDED.cells(False))
            row |= {"verdict": judged["verdict"], "method": method, **judged, "basis": BASES[bases[pair]]}
            means_basis = "exact" if method == "exact" else "estimated"
            row["means_basis"] = means_basis if in_a_mission or events.outages else None
            rows.append(row)
        return rows
