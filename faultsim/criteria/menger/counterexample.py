"""Is a graph f-strongly Menger: does it stay so under any f faults? If not, a smallest set of faults that shows it.

This is the paper's Definition 2.3. The fast test finds the set, and SciPy's maximum flow then names a pair of nodes.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from faultsim.base.activity import doing
from faultsim.base.arrays import Flags
from faultsim.base.errors import InputError
from faultsim.criteria.menger.criterion import StronglyMenger
from faultsim.faults.combinations import FaultSets
from faultsim.faults.states import States
from faultsim.kernels.lanes import ALL, pack, unpack, words_for
from faultsim.topology.graph import Graph, simple_graph
from faultsim.topology.invariants import with_nodes_split

log = logging.getLogger("faultsim")
_WORTH_A_WORD = 10**6
"""So many sets take about a second on a small graph."""


@dataclass(frozen=True)
class Counterexample:
    """With these parts `failed`, a `pair` of nodes has fewer disjoint `paths` than both their `degrees`, or none."""

    failed: list[int]
    """Links, or nodes."""
    pair: tuple[int, int]
    degrees: tuple[int, int]
    paths: int


def smallest_counterexample(
    graph: Graph, most_faults: int, least_degree: int = 0, most_sets: int = 10**8, by_nodes: bool = False
) -> Counterexample | None:
    """Tries every set of up to `most_faults` links that leaves each node at least `least_degree` of them.

    With `by_nodes`, nodes fail, paths share no node, and a degree counts live neighbours.
    """
    if by_nodes:
        graph = simple_graph(graph.nodes, *graph.ends.T)
    # A node that has too low a degree from the start counts unless it fails itself.
    may_fail = most_faults if by_nodes else 0
    if np.count_nonzero(graph.degrees < least_degree) > may_fail:
        log.warning(
            f"No set of faults leaves every node a degree of {least_degree}, so none counts. Lower --min-degree."
        )
    test = StronglyMenger(graph, by_nodes).test()
    parts = graph.nodes if by_nodes else graph.links
    for faults in range(min(most_faults, parts) + 1):
        if math.comb(parts, faults) > most_sets:
            raise InputError(
                f"there is no counterexample with up to {faults - 1} faults, and {faults} faults have more than "
                f"{most_sets:,} sets. Lower --f, or raise --max-sets."
            )
        sets = FaultSets(parts, faults)
        if sets.total > _WORTH_A_WORD:
            log.info(f"No counterexample has under {faults} faults. Trying the {sets.total:,} sets of {faults}.")
        tried = 0
        with doing(f"Sets of {faults} faults") as step:
            step.last = faults == most_faults
            for up in sets.batches(0, sets.total):
                lanes = up.shape[1]
                if by_nodes:
                    states = States(graph, lanes, np.full((graph.links, words_for(lanes)), ALL), pack(up))
                else:
                    states = States(graph, lanes, pack(up), None)
                failing = up[:, ~unpack(test(states).works, lanes)]
                allowed = np.flatnonzero(_leave_degree(graph, failing, least_degree, by_nodes))
                if len(allowed):
                    return _witness(graph, failing[:, allowed[0]], by_nodes)
                tried += lanes
                step.share = tried / sets.total
    return None


def _links_up(graph: Graph, up: Flags, by_nodes: bool) -> Flags:
    """From the parts that are up, which are links or nodes."""
    return np.asarray(up[graph.ends].all(axis=1)) if by_nodes else up


def _leave_degree(graph: Graph, up: Flags, least_degree: int, by_nodes: bool) -> Flags:
    """For each column of `up`, whether every live node keeps that many links."""
    sets = up.shape[1]
    if not (least_degree and sets):
        return np.ones(sets, bool)
    link, column = np.nonzero(~_links_up(graph, up, by_nodes))
    cells = graph.ends[link] * sets + column[:, None]
    lost = np.bincount(cells.ravel(), minlength=graph.nodes * sets).reshape(graph.nodes, sets)
    too_low = graph.degrees[:, None] - lost < least_degree
    if by_nodes:
        too_low &= up
    return np.asarray(~too_low.any(axis=0))


def _witness(graph: Graph, up: Flags, by_nodes: bool) -> Counterexample:
    faulty = Graph(graph.nodes, graph.ends[_links_up(graph, up, by_nodes)])
    for senior, node, paths in _node_flows(faulty, up) if by_nodes else _link_flows(faulty):
        if paths < max(faulty.degrees[node], 1):
            degrees = int(faulty.degrees[senior]), int(faulty.degrees[node])
            return Counterexample(np.flatnonzero(~up).tolist(), (senior, node), degrees, paths)
    raise AssertionError("the fast test and the flows disagree")


def _link_flows(faulty: Graph) -> Iterator[tuple[int, int, int]]:
    """A node of the highest degree, each other node, and the paths between them. One of those has too few."""
    from scipy.sparse.csgraph import maximum_flow

    capacity = faulty.matrix().astype(np.int32)
    root = int(faulty.degrees.argmax())
    for node in range(faulty.nodes):
        if node != root:
            yield root, node, int(maximum_flow(capacity, node, root).flow_value)


def _node_flows(faulty: Graph, live: Flags) -> Iterator[tuple[int, int, int]]:
    """Each senior of the node that the kernel finds short, that node, and the paths between them."""
    from scipy.sparse.csgraph import maximum_flow

    from faultsim.criteria.menger.node_paths_kernel import NodeMenger

    ranked = [node for node in np.argsort(-faulty.degrees, kind="stable").tolist() if live[node]]
    apart = [node for node in ranked if faulty.parts[node] != faulty.parts[ranked[0]]]
    if apart:
        yield ranked[0], apart[0], 0
    all_up = np.full((faulty.links, 1), ALL)
    node = int(NodeMenger(faulty).short_nodes(all_up, tested=np.ones(1, np.uint64))[0])
    capacity = with_nodes_split(faulty)
    for senior in ranked:
        if senior != node and faulty.degrees[senior] >= faulty.degrees[node]:
            yield senior, node, int(maximum_flow(capacity, faulty.nodes + node, senior).flow_value)
