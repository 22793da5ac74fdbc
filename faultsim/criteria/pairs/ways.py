"""The criterion `pairs` for services that have a choice of ends or fixed routes, and each one's exact answer."""

from __future__ import annotations

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from faultsim.base.arrays import Array, Bits, Indices, Reals, offsets
from faultsim.core.budget import Budget, OutOfReach
from faultsim.core.criterion import Criterion, Scores, Test
from faultsim.core.shortcuts import Solution
from faultsim.criteria.connectivity.exact import solver
from faultsim.criteria.connectivity.exact.columns import rate_in
from faultsim.criteria.connectivity.exact.second_passes import pair_failures
from faultsim.criteria.pairs.criterion import Joined, Served, scores_of, with_each_pair
from faultsim.criteria.pairs.pinned import RouteSolver
from faultsim.criteria.pairs.routes import Hops, Side
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.kernels.lanes import OrInto, batch_lanes
from faultsim.topology.graph import graph_of
from faultsim.topology.paths import Paths

VERSION = 1
SOLVER_VERSION = 100 * VERSION + solver.VERSION
_A_HOP = 0.05
"""Nanoseconds a state."""
_MOST_SHARES = 8
"""However many services have routes, each may take this share of the budget. A usual one takes a thousandth of that."""


class Ways(NamedTuple):
    """How one service may be served, in the scene's numbering."""

    sources: Side
    destinations: Side
    routes: tuple[Hops, ...] | None = None
    """Those that keep to its limit. None if it may take any path."""

    @property
    def choices(self) -> tuple[Side, ...]:
        return tuple(side for side in (self.sources, self.destinations) if len(side) > 1)


@dataclass(eq=False)
class AnyWay(Criterion):
    """A service is served if one of its routes is whole, or if it has none, by a path between any two of its ends.

    The event and the measure are those of `Served`, which tests the paths.
    """

    paths: Paths
    services: Sequence[Ways]
    limits: Reals
    metric: Reals | None
    name = "pairs"

    def __post_init__(self) -> None:
        self.graph = self.paths.graph
        self.terminals = np.unique([node for each in self.services for node in (*each.sources, *each.destinations)])
        self.measures = {"mean_failure": (0, 1)}
        self.events = {"pairs": len(self.services)}
        self.routes = [(number, route) for number, each in enumerate(self.services) for route in each.routes or ()]
        pairs = [
            (number, *pair)
            for number, each in enumerate(self.services)
            if each.routes is None
            for pair in itertools.product(each.sources, each.destinations)
        ]
        self.pair_owner, ends = np.hsplit(np.array(pairs, np.intp).reshape(-1, 3), [1])
        limits = self.limits[self.pair_owner[:, 0]]
        self.by_any_path = Served(self.paths, ends, limits, self.metric) if pairs else None
        hops = sum(len(route) for _, route in self.routes)
        self.cost = (self.by_any_path.cost if self.by_any_path else 4) + int(_A_HOP * hops / max(self.graph.links, 1))

    @property
    def signature(self) -> Any:
        return [VERSION, self.services, self.by_any_path and self.by_any_path.signature]

    @property
    def batch(self) -> int:
        return batch_lanes(self.graph.links + self.graph.nodes + len(self.routes) + len(self.pair_owner))

    def monotone(self, nodes_fail: bool) -> bool:
        return True

    def prepare(self) -> Test:
        by_route = _RouteTest(self.routes)
        route_into = OrInto(by_route.owner)
        pair_into = OrInto(self.pair_owner[:, 0])
        pairs = self.by_any_path
        search = pairs.prepare() if pairs else None

        def test(states: States) -> Scores:
            served = np.zeros((len(self.services), states.usable.shape[1]), np.uint64)
            if self.routes:
                route_into(served, by_route(states.usable)[route_into.order])
            if pairs and search:
                # A node that is among its own destinations needs no path, but must be live.
                joined = ~search(states).events["pairs"] & states.live[pairs.ends[:, 0]]
                pair_into(served, joined[pair_into.order])
            return scores_of(~served, states.lanes)

        return test


class _RouteTest:
    """Which routes are whole. They stand longest first, so that those with a k-th hop are the first so many."""

    def __init__(self, routes: Sequence[tuple[int, Hops]]) -> None:
        routes = sorted(routes, key=lambda each: -len(each[1]))
        self.owner = np.array([service for service, _ in routes], np.intp)
        distinct = dict.fromkeys(hop for _, route in routes for hop in route)
        number = {hop: place for place, hop in enumerate(distinct)}
        self.links = np.array([link for hop in distinct for link in hop], np.intp)
        self.first_link = offsets(np.array(list(map(len, distinct)), np.intp))[:-1]
        by_position = itertools.zip_longest(*(route for _, route in routes))
        self.kth_hops = [np.array([number[hop] for hop in hops if hop]) for hops in by_position]

    def __call__(self, usable: Bits) -> Bits:
        hop_up = np.bitwise_or.reduceat(usable[self.links], self.first_link, axis=0)
        whole: Bits = hop_up[self.kth_hops[0]]
        for hops in self.kth_hops[1:]:
            whole[: len(hops)] &= hop_up[hops]
        return whole


class Pinned(AnyWay):
    """Every service has fixed routes."""

    solver_version = SOLVER_VERSION

    def solve(self, cases: Sequence[StaticFaults], budget: Budget) -> Solution:
        routes = [each.routes or () for each in self.services]
        success, failure = np.array([RouteSolver(faults)(routes, budget) for faults in cases], complex).T
        timed = cases[0].repair_rate is not None
        whole = Solution(success.real, failure.real, outages=np.maximum(rate_in(failure), 0) if timed else None)
        each = np.array([_by_routes(self.services, faults, budget) for faults in cases])
        if np.isnan(each).any():
            raise OutOfReach("it would take too long")
        return with_each_pair(whole, each)


class JoinedToAny(AnyWay):
    """Any path will do, and every service has the same choice of ends. With a stand-in for that, they are `Joined`."""

    solver_version = SOLVER_VERSION

    def solve(self, cases: Sequence[StaticFaults], budget: Budget) -> Solution:
        cases, ends = _with_stand_ins(cases, self.services)
        return Joined(Paths(cases[0].graph), ends, self.limits).solve(cases, budget)


def any_way(paths: Paths, services: Sequence[Ways], limits: Reals, metric: Reals | None) -> AnyWay:
    """With an exact solver, if these services have one."""
    if all(each.routes is not None for each in services):
        return Pinned(paths, services, limits, metric)
    alike = _alike(paths, services, limits)
    if len(alike) == 1 and len(alike[0]) == len(services) and services[0].choices:
        return JoinedToAny(paths, services, limits, metric)
    return AnyWay(paths, services, limits, metric)


def _alike(paths: Paths, services: Sequence[Ways], limits: Reals) -> list[list[int]]:
    """The services that any path of the undirected graph will serve, in sets that have the same choices of ends."""
    sets = defaultdict(list)
    for number in np.flatnonzero(np.isinf(limits) & paths.free).tolist():
        sources, destinations, routes = service = services[number]
        if routes is None and sources != destinations:  # which `drain` can make equal
            sets[frozenset(service.choices)].append(number)
    return list(sets.values())


def _with_stand_ins(cases: Sequence[StaticFaults], services: Sequence[Ways]) -> tuple[list[StaticFaults], Indices]:
    """A further node for each choice of ends, with a link to each of them. None of that fails. And the new pairs.

    A path could take a short cut through such a node, so it must be an end of every one of the services.
    """
    graph = cases[0].graph
    stand_ins = {side: graph.nodes + place for place, side in enumerate(services[0].choices)}
    links = [(stand_in, node) for side, stand_in in stand_ins.items() for node in side]
    enlarged = graph_of(graph.nodes + len(stand_ins), [*graph.ends.tolist(), *links])
    places = np.repeat([graph.links, graph.links + graph.nodes], [len(links), len(stand_ins)])
    models = [
        StaticFaults(
            enlarged,
            np.pad(faults.link_p, (0, len(links))),
            np.pad(faults.node_p, (0, len(stand_ins))),
            faults.groups,
            faults.group_p,
            repair_rate=None if faults.repair_rate is None else np.insert(faults.repair_rate, places, 0),
        )
        for faults in cases
    ]
    ends = [[stand_ins.get(side, side[0]) for side in (each.sources, each.destinations)] for each in services]
    return models, np.array(ends, np.intp)


def _by_routes(services: Sequence[Ways], faults: StaticFaults, budget: Budget) -> Array:
    """Each one's complex failure. It is NaN for one that has no fixed routes, or is out of reach."""
    failure = np.full(len(services), np.nan, complex)
    pinned = [(number, each.routes) for number, each in enumerate(services) if each.routes is not None]
    if pinned:
        solve = RouteSolver(faults)
        share = budget.part(min(len(pinned), _MOST_SHARES))
        for number, routes in pinned:
            with contextlib.suppress(OutOfReach):
                _, failure[number] = solve([routes], share)
    return failure


def each_exactly(
    paths: Paths, services: Sequence[Ways], limits: Reals, faults: StaticFaults, budget: Budget
) -> list[list[float]]:
    """Each service's failure and its outages an hour, or NaN. Whether all are served at once may still be unknown."""
    failure = _by_routes(services, faults, budget)
    sets = _alike(paths, services, limits) if faults.independent else []
    with contextlib.suppress(OutOfReach):  # the network is then too wide for the other sets too
        for numbers in sets:
            cases, ends = _with_stand_ins([faults], [services[number] for number in numbers])
            (failure[numbers],) = pair_failures(cases, ends, budget.part(len(sets)))
    return [np.minimum(failure.real, 1).tolist(), np.maximum(rate_in(failure), 0).tolist()]
