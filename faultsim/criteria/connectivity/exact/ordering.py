"""A node order that keeps the frontier narrow."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from faultsim.core.shortcuts import OutOfReach
from faultsim.criteria.connectivity.exact.budget import Budget
from faultsim.model.arrays import Indices, offsets
from faultsim.topology.network import Graph, graph_of, simple_graph

_BEAMS = (1, 8, 48, 300, 1800)
"""Each takes several times as long as all before it, so the narrow ones that came to nothing cost little."""
_GREEDY_SLACK = 4
"""A wide beam seldom narrows the greedy order by more than this, so past it there is no point in searching."""
_STATES_A_BEAM_STEP = 100
"""A beam is tried while the sweep would take this many states for each node and partial order: four times its time."""
_ARCS_A_STATE = 10
"""The search looks at this many arcs in the time that the sweep takes for a state."""
_SHARE_OF_WORK = 1 / 4
"""So that a search that finds nothing, as among hubs, delays `auto` by half a second at most."""
_MOST_ARCS = 5e9
"""However patient the user is: about ten seconds."""
_MOST_HISTORY = 10**7
"""Nodes times beam. Each takes 8 bytes."""
_PEELINGS = 32
"""Rounds of taking off leaves: enough for any balanced tree, and a long path is narrow anyway."""


class Order(NamedTuple):
    cost: float
    """A guess at the states to sweep."""
    nodes: list[int]


class _Search:
    def __init__(self, first: Indices, neighbour: Indices, budget: Budget) -> None:
        from faultsim.kernels.ordering import farthest

        self.arcs, self.work = (first, neighbour), min(budget.work * _SHARE_OF_WORK * _ARCS_A_STATE, _MOST_ARCS)
        far = [farthest(*self.arcs, np.zeros(1, np.intp))]
        for _ in range(3):
            far.append(farthest(*self.arcs, np.array(far, np.intp)))
        self.starts = list(dict.fromkeys(far))
        """A few nodes far from each other, as the ends of a long network are."""

    def run(self, start: int, beam: int, widest: int, bound: float = math.inf) -> Order | None:
        from faultsim.kernels.ordering import beam_search

        order = np.empty(len(self.arcs[0]) - 1, np.intp)
        cost, self.work = beam_search(*self.arcs, start, beam, widest, bound, self.work, order)
        return Order(cost, order.tolist()) if cost < math.inf else None

    def hopeless(self, widest: int) -> bool:
        return not any(self.run(start, 1, widest + _GREEDY_SLACK) for start in self.starts)


def find_order(adjacent: Mapping[int, Collection[int]], widest: int, budget: Budget, sweeps: float = 1) -> Order:
    """It searches harder while the `sweeps` that will use it would cost more. Raises `OutOfReach`."""
    names = list(adjacent)
    number = {name: index for index, name in enumerate(names)}
    neighbour = np.array([number[other] for other in itertools.chain(*adjacent.values())], np.intp)
    search = _Search(offsets(np.array([len(around) for around in adjacent.values()])), neighbour, budget)
    allowed, best = search.work, None
    for beam in _BEAMS:
        steps = beam * len(names)
        if steps > _MOST_HISTORY or (best and best.cost * sweeps < _STATES_A_BEAM_STEP * steps):
            break
        # Separate beams, since a start that is poor at first may be the best in the end.
        tried = search.starts[: 1 + min(beam, 3)]
        for start in tried:
            best = search.run(start, max(beam // len(tried), 1), widest, best.cost if best else math.inf) or best
        if not best and beam == 1 and search.hopeless(widest):
            break
    if best is None:
        raise OutOfReach("the search for a narrow order would take too long") if search.work < 0 else too_wide(widest)
    budget.spend((allowed - search.work) / _ARCS_A_STATE)
    return Order(best.cost, [names[node] for node in best.nodes])


def too_wide(widest: int) -> OutOfReach:
    return OutOfReach(f"its frontier would hold more than {widest} nodes")


def plainly_too_wide(graph: Graph, terminals: Indices | None, widest: int, budget: Budget) -> bool:
    """A quick look at a large graph, before the slower reductions. Trees are left out, and twice the width allowed."""
    ends = simple_graph(graph.nodes, *graph.ends.T).ends
    needed = np.ones(graph.nodes, bool) if terminals is None else np.isin(np.arange(graph.nodes), terminals)
    for _ in range(_PEELINGS):
        to_leaf = (np.bincount(ends.ravel())[ends] == 1).any(axis=1)
        if not to_leaf.any():
            break
        needed[ends[to_leaf & needed[ends].any(axis=1)]] = True
        ends = ends[~to_leaf]
    left = np.bincount(ends.ravel(), minlength=graph.nodes) > 0
    if np.count_nonzero(needed & left) < 2:
        return False
    search = _Search(*graph_of(int(left.sum()), (np.cumsum(left) - 1)[ends]).arcs[:2], budget)
    return search.hopeless(2 * widest) and search.work >= 0
