"""`pairs`: who can reach whom, and for how much of the year?"""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from faultsim.base.arrays import Flags, Reals
from faultsim.base.errors import InputError
from faultsim.base.estimate import Z95, Interval, Intervals, held_within
from faultsim.base.job import Steps
from faultsim.core.answer import Answer, Events
from faultsim.core.criterion import Criterion
from faultsim.criteria.pair_table import TARGET_COLUMNS, PairTable, Targets, numbers_or_none
from faultsim.criteria.pairs.criterion import Joined, Served, missing_pairs
from faultsim.criteria.pairs.services import PairKeys, Services, read_services, services_of
from faultsim.criteria.question import (
    CriterionCase,
    Items,
    ItemTargets,
    Question,
    Working,
    compared_in_a_mission,
    ends_in_words,
)
from faultsim.formats.tables.typed import InputTable
from faultsim.inputs.distances import check_hops, limit_in_words, metric_of, notes_on_unused_metric
from faultsim.inputs.pair_files import ends_of
from faultsim.spec.experiment import Column, FurtherTable, Outcome
from faultsim.spec.point import Point
from faultsim.topology.scene import Scene

log = logging.getLogger("faultsim")


@dataclass(frozen=True, eq=False)
class PairsQuestion(Question):
    name = "pairs"
    summary = "Probability that each pair of nodes is joined, within a distance if one is given"
    works = "every pair is served"
    columns = (
        Column("mean_failure", interval=True, shown=True),
        Column(
            "worst_failure",
            interval=True,
            shown=True,
            holds="failure",
            label="probability of failure of the worst pair",
            judged_by="target",
        ),
    )
    tables = (
        FurtherTable(
            "pairs",
            columns=(Column("max_distance", holds="given"), *TARGET_COLUMNS),
            picture="faultsim.criteria.pairs.picture:pair_pictures",
        ),
    )
    severity = "mean_failure"
    target_of_whole = False
    down_is_absent = True
    keys: PairKeys
    listed: InputTable | None
    """The file of services."""

    @classmethod
    def read(cls, point: Point, scene: Scene) -> Self:
        keys = PairKeys.of(point)
        file = keys.services
        return cls(keys, scene, read_services(file, scene.network) if file else None)

    @cached_property
    def metric(self) -> Reals | None:
        metric = metric_of(self.scene, self.keys.metric)
        return metric.values if metric else None

    @cached_property
    def services(self) -> Services:
        uneven = self.metric is not None and bool(np.any(self.metric[:, 0] != self.metric[:, 1]))
        ordered = self.scene.paths.directed or (uneven and self.keys.max_distance is not None)
        return services_of(self.keys, self.scene, self.listed, ordered)

    @cached_property
    def notes(self) -> list[str]:
        notes = list(self.services.notes)
        if self.metric is None:
            notes += check_hops(self.keys, self.scene.graph.nodes, self.services.limits)
            notes += notes_on_unused_metric(self.scene) if self.services.limited else []
        elif not self.services.limited:
            notes.append("metric changes nothing here, since no pair has a max_distance.")
        return notes

    def build(self) -> Criterion:
        paths, services = self.scene.paths, self.services
        if services.limited:
            return Served(paths, services.ends, services.limits, self.metric)
        if not paths.free or len(missing_pairs(paths.graph.nodes, services.ends)):
            return Served(paths, services.ends, services.limits)
        return Joined(paths, services.ends, services.limits)

    def plain_criterion(self, target: float | None) -> Criterion:
        """Where no single pair is judged, it may be `ef`, which has more shortcuts."""
        return self.criterion if self.services.targets.or_else(target).columns() else self.criterion.plainest()

    @property
    def items(self) -> Items:
        return Items("pairs", "service" if self.listed is not None else "pair", " – ", "it is served")

    @property
    def has_own_targets(self) -> bool:
        return self.listed is not None

    def item_targets(self, target: float | None) -> ItemTargets:
        return ItemTargets("pairs", self.services.targets.or_else(target).strictest)

    def narrowed(self, outcome: Outcome) -> tuple[Self, list[str]]:
        """Else a service that is often down, and is allowed to be, would get the advice."""
        short = {
            (row["source"], row["destination"], row.get("name"))
            for row in outcome.tables["pairs"]
            if row["verdict"] not in (None, "met")
        }
        if self.listed is None or not short:
            return self, []
        network = self.scene.network
        names, rows = [], []
        listed = zip(self.listed.texts("name"), ends_of(self.listed, network).tolist(), strict=True)
        for row, (name, ends) in enumerate(listed):
            source, destination = map(network.node_name, ends)
            if (source, destination, name) in short:
                names.append(name or f"{source} – {destination}")
                rows.append(row)
        return replace(self, listed=self.listed.rows(rows)), names

    def plan(self, case: CriterionCase) -> Steps[Outcome]:
        services = self.services
        targets = services.targets.or_else(case.common.target, case.availability_target)
        table = PairTable(case, "pairs", services.ends, targets, self._never_served(case))
        exact = yield from self._each_pair_exactly(case)
        if exact:
            answer, events = _with_exact_pairs((yield from _all_of_separate_sets(case)), exact), exact
        else:
            answer = yield from case.answer(goal=table.goal())
            events = table.events(answer)
            answer = _with_mean_in_keeping(table.whole(answer), events, table.floors[1])

        own: dict[str, list[Any]] = {} if services.names is None else {"name": list(services.names)}
        if services.limited:
            own["max_distance"] = numbers_or_none(services.limits)
        rows = table.rows(events, "exact" if exact else answer.method, own)
        if undecided := sum(row["verdict"] == "undecided" for row in rows):
            log.warning(f"The verdict is undecided for {undecided:,} of the pairs. Raise max_trials, or else trials.")
        outcome = case.outcome(answer).plus(worst_of(events.failure).columns("worst_failure"), {"pairs": rows})
        return replace(outcome, verdicts=table.verdict(events), compared=_compared(case, targets))

    def _never_served(self, case: CriterionCase) -> Flags:
        """With a warning, since a limit in the wrong unit would otherwise look like a very bad network."""
        intact = self.criterion.test()(case.faultless)
        parted: Flags = intact.events["pairs"][:, 0] & 1 == 1
        never = self.services.ends[parted]
        if len(never):
            example = " to ".join(map(self.scene.node_name, never[0].tolist()))
            metric = str(self.keys.metric or "hops")
            unit = "km" if metric.lower() == "geo" else metric
            path = f"path within max_distance (in {unit})" if self.services.limited else "path"
            faults = "no faults but those held down" if case.held_down else "no faults"
            log.warning(f"Even with {faults}, there is no {path} for {len(never):,} of the pairs, such as {example}.")
        return parted

    def _each_pair_exactly(self, case: CriterionCase) -> Steps[Events | None]:
        """For services that fall into separate sets. The solver cannot say whether all are served, but can for each.

        Further pairs chain the sets together, and their answers are dropped.
        """
        asked, paths = self.services.ends, self.scene.paths
        if isinstance(self.criterion, Joined) or self.services.limited or not paths.free:
            return None
        chained = np.vstack([asked, missing_pairs(paths.graph.nodes, asked)])
        found = yield from case.solved(Joined(paths, chained, np.full(len(chained), np.inf)))
        if found is None:
            return None
        failure, _, outages, _, _ = found.events["pairs"]
        return Events.exact(failure.value[: len(asked)], outages.value[: len(asked)] if outages else None)

    def working(self) -> Working:
        keys = self.keys
        if self.listed is None:
            pairs = f"pair of {ends_in_words(keys.terminals)}"
            if keys.source:
                pairs += f" from {keys.source}"
            if keys.destination:
                pairs += f" to {keys.destination}"
            more = f"Each {pairs} is judged alone."
        else:
            more = f"Each service in {keys.services} is judged alone."
            if "max_distance" in self.listed.fields:
                more += f" Its own `max_distance`, in {keys.metric or 'hops'}, limits that path."
        path = "path" if keys.max_distance is None else f"path {limit_in_words(keys.max_distance, keys.metric)}"
        return Working(f"both ends are up and any {path} joins them", more)


def _compared(case: CriterionCase, targets: Targets) -> str:
    if case.faults is None:
        compared = f"for each pair {compared_in_a_mission('it is served', targets.columns())}"
    else:
        compared = "each pair's target with the probability that it is served at a given moment, its availability"
    return f"{compared}. A row has its worst pair's verdict"


def _with_mean_in_keeping(answer: Answer, pairs: Events, least_downtime: Reals) -> Answer:
    """With the pairs' own figures, and with what each of them is proven to have at least."""
    if answer.method == "exact":
        return answer
    mean = answer.means["mean_failure"]
    if len(least_downtime) == 1:
        mean = pairs.downtime.at(0)
    elif mean.value == 0:
        mean = mean._replace(high=min(mean.high, float(pairs.downtime.high.max())))
    mean = held_within(mean, float(least_downtime.mean()), 1.0).at(())
    return replace(answer, means={"mean_failure": mean})


def _all_of_separate_sets(case: CriterionCase) -> Steps[Answer]:
    try:
        return (yield from case.answer())
    except InputError:
        if case.common.method != "exact":
            raise
        raise case.point.error(
            "method",
            "the services fall into sets with no end in common, so the chance that all are served is out of reach "
            "for method=exact. Use method=auto, which still gives each service exactly.",
        ) from None


def _with_exact_pairs(answer: Answer, pairs: Events) -> Answer:
    """Some pair fails at least as often as the worst one, and at most as often as all of them in turn."""
    failure = pairs.failure.value
    if answer.method != "exact":
        answer = answer.proven_within(float(failure.max()), min(float(failure.sum()), 1.0))
    return replace(answer, means={"mean_failure": Interval(*[float(failure.mean())] * 3)})


def worst_of(pairs: Intervals) -> Interval:
    """The greatest failure among n pairs.

    The greatest of many estimates is partly luck, so its lower bound must come from bounds that hold all at once.
    By Bonferroni's inequality they do if each misses with probability 0.025 / n, which under a normal approximation
    stretches each lower arm by z(1 - 0.025 / n) / z(0.975). The upper bound needs no such care: it holds whenever the
    truly worst pair's own does.
    """
    value, low, high = pairs
    widening = NormalDist().inv_cdf(1 - 0.025 / len(value)) / Z95
    lowest = max(float((value - widening * (value - low)).max()), float(low.min()))
    return Interval(float(value.max()), lowest, float(high.max()))
