"""`pairs`: who can reach whom, and for how much of the year?"""

from __future__ import annotations

import logging
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from faultsim.base.arrays import Flags, Indices, Reals
from faultsim.base.errors import InputError, listing
from faultsim.base.estimate import Z95, Estimate, Interval, Intervals, held_within
from faultsim.base.job import Steps
from faultsim.core.answer import Answer, Events
from faultsim.core.criterion import Criterion
from faultsim.criteria.consequences import Consequences
from faultsim.criteria.items import Contracts, Item, Items, ItemTargets
from faultsim.criteria.pair_table import TARGET_COLUMNS, PairTable, Targets, numbers_or_none
from faultsim.criteria.pairs import ways
from faultsim.criteria.pairs.criterion import Joined, Served, chained
from faultsim.criteria.pairs.routes import CommonParts, Route, side_name
from faultsim.criteria.pairs.service_file import ServiceFile, passed_on, read_services
from faultsim.criteria.pairs.services import PairKeys, Services, service_names, services_of
from faultsim.criteria.question import CriterionCase, Question, Working, compared_in_a_mission, ends_in_words
from faultsim.inputs.distances import check_hops, limit_in_words, metric_of, notes_on_unused_metric
from faultsim.inputs.risks import RiskKeys, risks_of
from faultsim.spec.experiment import Column, FurtherTable, Outcome
from faultsim.spec.point import Point
from faultsim.topology.scene import Scene

log = logging.getLogger("faultsim")
_MOST_FINDINGS = 5
"""So many services whose routes share a part get a warning each."""


@dataclass(frozen=True, eq=False)
class PairsQuestion(Question):
    name = "pairs"
    summary = "Probability that each pair of nodes is joined, within a distance if one is given"
    works = "every pair is served"
    headline = "Who can reach whom in {}"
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
            columns=(Column("max_distance", holds="given"), Column("fee", holds="given"), *TARGET_COLUMNS),
            picture="faultsim.criteria.pairs.picture:pair_pictures",
        ),
    )
    severity = "mean_failure"
    target_of_whole = False
    down_is_absent = True
    keys: PairKeys
    listed: ServiceFile | None
    """The file of services."""
    only: Sequence[int] | None = None
    """The pairs that it is `narrowed` to."""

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
        return services_of(self.keys, self.scene, self.listed, self.metric)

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
        return self._serving(self.services)

    def _serving(self, services: Services) -> Criterion:
        paths = self.scene.paths
        if not services.plain:
            return ways.any_way(paths, services.ways, services.limits, self.metric)
        if services.limited:
            return Served(paths, services.ends, services.limits, self.metric)
        if not paths.free or not chained(paths.graph.nodes, services.ends):
            return Served(paths, services.ends, services.limits)
        return Joined(paths, services.ends, services.limits)

    @property
    def tells_parallels_apart(self) -> bool:
        return self.services.pinned

    def could_use(self, ends: Indices) -> Flags:
        """Where all services have fixed routes, only a link beside one of their hops."""
        file = self.services.listed
        if file is None or not all(file.routes):
            return super().could_use(ends)
        hops = {
            frozenset(hop) for routes in file.routes for route in routes for hop, pinned in route.hops if not pinned
        }
        return np.array([frozenset(pair) in hops for pair in ends.tolist()], bool)

    def plain_criterion(self, target: float | None) -> Criterion:
        """Where no single pair is judged, it may be `ef`, which has more shortcuts."""
        if self.only is not None:
            return self.with_min_links(self._serving(self.services.rows(self.only)))
        return self.criterion if self.services.targets.or_else(target).columns() else self.criterion.plainest()

    @property
    def items(self) -> Items:
        noun = "service" if self.listed is not None else "pair"
        return Items("pairs", noun, " – ", "it is served", one_way=self.scene.paths.directed)

    def each_item(self) -> list[Item]:
        services, file = self.services, self.services.listed
        names = file.table.texts("name") if file else [None] * len(services.ways)
        routes = map(self._routes_by_name, file.routes) if file else [None] * len(services.ways)
        name_of = cache(partial(side_name, network=self.scene))
        return [
            Item(name or None, name_of(each.sources), name_of(each.destinations), each[:2], (limit, own_routes))
            for name, each, limit, own_routes in zip(
                names, services.ways, services.limits.tolist(), routes, strict=True
            )
        ]

    def _routes_by_name(self, routes: Sequence[Route]) -> Hashable:
        """The same in either direction."""
        name = self.scene.network.node_name
        return frozenset(frozenset(frozenset(map(name, hop)) for hop, _ in route.hops) for route in routes)

    def consequences(self) -> Consequences:
        return Consequences(self.criterion)

    @property
    def contracts(self) -> Contracts:
        file = self.services.listed
        return Contracts("pairs", self.services.targets.availability, file.fees if file else None)

    @property
    def has_own_targets(self) -> bool:
        return self.listed is not None

    def item_targets(self, target: float | None) -> ItemTargets:
        return ItemTargets("pairs", self.services.targets.or_else(target).strictest)

    def narrowed(self, items: Sequence[int]) -> Self:
        return replace(self, only=items)

    def plan(self, case: CriterionCase) -> Steps[Outcome]:
        services = self.services
        targets = services.targets.or_else(case.common.target, case.availability_target)
        own, never_served = self._own_cells(case), self._never_served(case)
        table = PairTable(case, "pairs", services.ends, targets, never_served, (yield from self.each_exactly(case)))
        answer = yield from _all_at_once(table)
        events = table.events(answer)
        answer = _with_mean_in_keeping(table.whole(answer), events, table)

        rows = table.rows(answer, events, own)
        if undecided := sum(row["verdict"] == "undecided" for row in rows):
            log.warning(f"The verdict is undecided for {undecided:,} of the pairs. Raise max_trials, or else trials.")
        outcome = case.outcome(answer, rows)
        if services.listed:
            columns = passed_on(services.listed.table, taken={*rows[0], *case.point.values})
            for row in rows:
                row |= {name: cells[row.item] or None for name, cells in columns.items()}
        outcome = outcome.plus(worst_of(events.failure).columns("worst_failure"), {"pairs": list(rows)})
        return replace(outcome, verdicts=table.verdict(events), compared=_compared(case, targets))

    def _own_cells(self, case: CriterionCase) -> dict[str, Sequence[Any]]:
        """What the table says of each service before its figures."""
        services, file = self.services, self.services.listed
        own: dict[str, Sequence[Any]] = {}
        if not services.plain:
            own["source"] = [side_name(each.sources, self.scene) for each in services.ways]
            own["destination"] = [side_name(each.destinations, self.scene) for each in services.ways]
        if file and "name" in file.table.fields:
            own["name"] = file.table.texts("name")
        if services.limited:
            own["max_distance"] = numbers_or_none(services.limits)
        if file and services.pinned:
            own["routes"] = [len(routes) or None for routes in file.routes]
            own["shared"] = self._shared(file, case)
        if file and file.fees is not None:
            own["fee"] = numbers_or_none(file.fees)
        return own

    def _shared(self, file: ServiceFile, case: CriterionCase) -> list[str | None]:
        """What each service's routes have in common, with a warning: such a service is less protected than it looks."""
        network = self.scene.network
        common = CommonParts(network, risks_of(network, RiskKeys.of(case.point))[0])
        shared = list(map(common, file.routes, file.sides))
        found = [(name, parts) for name, parts in zip(service_names(file, self.scene), shared, strict=True) if parts]
        for name, parts in found[:_MOST_FINDINGS]:
            log.warning(f"The routes of {name} have in common: {listing(parts)}.")
        if len(found) > _MOST_FINDINGS:
            more = len(found) - _MOST_FINDINGS
            log.warning(f"The routes of {more:,} more share a part too. See the column shared of the table pairs.")
        return [", ".join(parts) or None for parts in shared]

    def _never_served(self, case: CriterionCase) -> Flags:
        """With a warning, since a limit in the wrong unit would otherwise look like a very bad network."""
        intact = self.criterion.test()(case.faultless)
        parted: Flags = intact.events["pairs"][:, 0] & 1 == 1
        if never := np.count_nonzero(parted):
            first = self.services.ways[int(parted.argmax())]
            example = f"{side_name(first.sources, self.scene)} to {side_name(first.destinations, self.scene)}"
            metric = str(self.keys.metric or "hops")
            unit = "km" if metric.lower() == "geo" else metric
            path = "route or path" if self.services.pinned else "path"
            if self.services.limited:
                path += f" within max_distance (in {unit})"
            faults = "no faults but those held down" if case.held_down else "no faults"
            log.warning(f"Even with {faults}, there is no {path} for {never:,} of the pairs, such as {example}.")
        return parted

    def each_exactly(self, case: CriterionCase) -> Steps[Events | None]:
        """Single services are often within a solver's reach when all of them together are not."""
        services, paths = self.services, self.scene.paths
        solvable = services.pinned or (paths.free and np.isinf(services.limits).any())
        if isinstance(self.criterion, Joined | ways.JoinedToAny) or self.has_min_links or not solvable:
            return None
        solve = partial(ways.each_exactly, paths, services.ways, services.limits)
        found = yield from case.solved(solve, "each pair", ways.SOLVER_VERSION, self.criterion.digest)
        if found is None or case.faults is None:
            return None
        failure, outages = np.array(found)
        return Events.exact(failure, None if case.faults.repair_rate is None else outages)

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
            if "max_distance" in self.listed.table.fields:
                more += f" Its own `max_distance`, in {keys.metric or 'hops'}, limits that path."
        if self.services.pinned:
            more += " A service that has routes takes no other path."
        if self.services.ends.min() < 0:
            more += " Of ends written as a|b, any one will do."
        path = "path" if keys.max_distance is None else f"path {limit_in_words(keys.max_distance, keys.metric)}"
        return Working(
            f"both ends are up and {'an allowed' if self.services.pinned else 'any'} {path} joins them", more
        )


def _compared(case: CriterionCase, targets: Targets) -> str:
    if case.faults is None:
        compared = f"for each pair {compared_in_a_mission('it is served', targets.columns())}"
    else:
        compared = "each pair's target with the probability that it is served at a given moment, its availability"
    return f"{compared}. A row has its worst pair's verdict"


def _with_mean_in_keeping(answer: Answer, pairs: Events, table: PairTable) -> Answer:
    """With the pairs' own figures, and with what each of them is proven to have at least."""
    if answer.method == "exact":
        return answer
    mean = answer.means["mean_failure"]
    if len(table.ends) == 1 or not np.isnan(table.exact_failure).any():
        return replace(answer, means={"mean_failure": Interval(*(float(side.mean()) for side in pairs.downtime))})
    if mean.value == 0:
        mean = mean._replace(high=min(mean.high, float(pairs.downtime.high.max())))
    mean = held_within(mean, float(table.floors[1].mean()), 1.0).at(())
    return replace(answer, means={"mean_failure": mean})


def _all_at_once(table: PairTable) -> Steps[Answer]:
    """Whether all are served. If each is known exactly, no verdict waits for that."""
    case, each = table.case, table.solved
    if each is None or np.isnan(table.exact_failure).any():
        return (yield from case.answer(goal=table.goal()))
    if len(table.ends) == 1 and not case.lists_every_set:
        failure = each.failure.at(0)
        return Answer(
            Estimate.exact(1 - failure.value, failure.value),
            "exact",
            means={"mean_failure": failure},
            events={"pairs": each},
            outages=each.outages.at(0) if each.outages else None,
        )
    try:
        return (yield from case.answer())
    except InputError:
        if case.common.method != "exact":
            raise
        raise case.point.error(
            "method",
            "the chance that all these services are served at once is out of reach for method=exact. "
            "Use method=auto, which still gives each service exactly.",
        ) from None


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
