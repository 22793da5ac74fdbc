"""The criterion `pairs`: each of some pairs is joined by a path, within its own distance if it has one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from faultsim.base.arrays import Array, Bits, Flags, Indices, Reals, run_starts
from faultsim.core.budget import Budget
from faultsim.core.criterion import Criterion, Scores, Test
from faultsim.core.shortcuts import Solution
from faultsim.criteria.connectivity.criterion import Connected
from faultsim.criteria.connectivity.exact import solver
from faultsim.criteria.connectivity.exact.columns import rate_in
from faultsim.criteria.connectivity.exact.second_passes import pair_failures
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.kernels.lanes import ALL, any_row, in_use
from faultsim.topology.graph import graph_of
from faultsim.topology.paths import LIMIT_SLACK, Arcs, Paths

VERSION = 1
_PLAIN_SEARCH, _MEASURED_SEARCH, _A_PAIR = 0.25, 4, 0.25
"""Nanoseconds a state: for each link in one source's search, without and with distances, and for each pair."""


@dataclass(eq=False)
class Served(Criterion):
    """Its event "pairs" is each pair's failure, and its measure "mean_failure" the share of the pairs that fail."""

    paths: Paths
    ends: Indices
    """(pairs, 2): the source and the destination. If they are the same node, it is served even while down."""
    limits: Reals
    """The longest path that serves each pair, or infinity."""
    metric: Reals | None = None
    """(links, 2): the distance along each link and back. None means hops."""
    name = "pairs"
    proof_version = Connected.proof_version

    def __post_init__(self) -> None:
        self.graph = self.paths.graph
        self.terminals = np.unique(self.ends)
        self.measures = {"mean_failure": (0, 1)}
        self.events = {"pairs": len(self.ends)}
        searches = min(len(np.unique(side)) for side in self.ends.T)
        a_search = _MEASURED_SEARCH if np.isfinite(self.limits).any() else _PLAIN_SEARCH
        self.cost = 4 + int(searches * a_search + _A_PAIR * len(self.ends) / max(self.graph.links, 1))

    @property
    def signature(self) -> Any:
        return [VERSION, self.paths.signature, self.ends, self.limits, self.metric]

    def monotone(self, nodes_fail: bool) -> bool:
        return True

    def prepare(self) -> Test:
        return _PairSearches(self)

    def failure_bound(self, faults: StaticFaults) -> float:
        """Where any path will do, every pair is served if all their ends are connected."""
        any_path = self.paths.free and not np.isfinite(self.limits).any()
        return Connected(self.graph, self.terminals).failure_bound(faults) if any_path else 1.0


class Joined(Served):
    """Pairs with no limits on an undirected graph, which chain all their ends together.

    All are served just when the ends are connected, so the exact solver of `ef` covers the whole and each pair.
    """

    solver_version = solver.VERSION

    def plainest(self) -> Criterion:
        return Connected(self.graph, self.terminals)

    def solve(self, cases: Sequence[StaticFaults], budget: Budget) -> Solution:
        each = pair_failures(cases, self.ends, budget)
        return with_each_pair(solver.solution(cases, self.terminals, budget), each)


def with_each_pair(whole: Solution, each: Array) -> Solution:
    """`each` has the (cases, pairs) failures, whose imaginary parts carry the outage rates."""
    failure = np.minimum(each.real, 1)
    return replace(
        whole,
        means={"mean_failure": failure.mean(axis=1)},
        events={"pairs": failure},
        event_outages={} if whole.outages is None else {"pairs": np.maximum(rate_in(each), 0)},
    )


def chained(nodes: int, ends: Indices) -> bool:
    """Whether the pairs, taken as links, connect all their ends."""
    return len(np.unique(graph_of(nodes, ends).parts[ends[:, 0]])) == 1


def scores_of(parted: Bits, lanes: int) -> Scores:
    """From where each pair is not served."""
    from faultsim.kernels.paths_kernel import lane_counts

    share = lane_counts(parted)[:lanes] / len(parted)
    return Scores(~any_row(parted), {"mean_failure": share}, {"pairs": parted})


class _PairSearches:
    """One search from each source, or backward from each destination if those are fewer.

    Where many sources have no limits, searches from and to one well-connected *hub* come first. A pair is served if its
    source reaches the hub and the hub its destination. With few faults, that leaves few sources any search to make.
    """

    def __init__(self, criterion: Served) -> None:
        sources, destinations = criterion.ends.T
        backward = len(np.unique(destinations)) < len(np.unique(sources))
        self.near, self.far = (destinations, sources) if backward else (sources, destinations)
        self.arcs = criterion.paths.arcs(backward)
        self.arcs_back = criterion.paths.arcs(not backward) if criterion.paths.directed else None
        self.relays = criterion.paths.relays
        self.limits = criterion.limits * LIMIT_SLACK
        metric = criterion.metric
        self.length = np.ones(len(self.arcs.link)) if metric is None else metric[self.arcs.link, self.arcs.side]
        self.order = np.lexsort((self.far, self.near))
        self.first_pair = np.flatnonzero(run_starts(self.near[self.order]))
        self.searches = np.split(self.order, self.first_pair)[1:]
        """For each search, the pairs that it settles."""
        self.limited = np.logical_or.reduceat(np.isfinite(self.limits[self.order]), self.first_pair)
        self.hub = None
        if np.count_nonzero(~self.limited) > 2 and self.relays.any():
            self.hub = int(np.argmax(np.where(self.relays, criterion.graph.degrees, -1)))

    def __call__(self, states: States) -> Scores:
        from faultsim.kernels.paths_kernel import within

        first, head, link, _ = self.arcs
        usable = np.ascontiguousarray(states.usable)
        parted, in_doubt = self._by_hub(usable, states.lanes)
        for search in np.flatnonzero(self.limited | in_doubt.any(axis=1)).tolist():
            pairs = self.searches[search]
            start, far, limits = int(self.near[pairs[0]]), self.far[pairs], self.limits[pairs]
            if self.limited[search]:
                parted[pairs] = ~within(first, head, link, self.length, self.relays, usable, start, far, limits)
            elif in_doubt[search].all():
                parted[pairs] = ~self._reached(self.arcs, usable, start)[far]
            else:
                words = np.flatnonzero(in_doubt[search])
                parted[np.ix_(pairs, words)] = ~self._reached(self.arcs, usable.take(words, axis=1), start)[far]
        return scores_of(parted, states.lanes)

    def _by_hub(self, usable: Bits, lanes: int) -> tuple[Bits, Flags]:
        """(pairs, words): where no path leads through the hub. And (searches, words): where another path might."""
        words = usable.shape[1]
        if self.hub is None:
            return np.empty((len(self.near), words), np.uint64), np.ones((len(self.searches), words), bool)
        from_hub = self._reached(self.arcs, usable, self.hub)
        to_hub = self._reached(self.arcs_back, usable, self.hub) if self.arcs_back else from_hub
        parted = ~(to_hub[self.near] & from_hub[self.far])
        # If the hub reaches a source that relays, it reaches all that the source does. Likewise for a destination.
        hopeless = from_hub[self.near] & ~from_hub[self.far] & (self.relays[self.near, None] * ALL)
        hopeless |= to_hub[self.far] & ~to_hub[self.near] & (self.relays[self.far, None] * ALL)
        in_doubt = parted & ~hopeless & in_use(lanes)  # a spare lane may have everything down
        return parted, np.logical_or.reduceat(in_doubt[self.order] != 0, self.first_pair)

    def _reached(self, arcs: Arcs, usable: Bits, start: int) -> Bits:
        from faultsim.kernels.paths_kernel import reach

        sources = np.zeros((len(self.relays), usable.shape[1]), np.uint64)
        sources[start] = ALL
        return reach(arcs.first, arcs.head, arcs.link, self.relays, usable, sources)
