"""Regular graphs drawn at random, or found by search."""

import logging

import numpy as np

from faultsim.base.arrays import Indices
from faultsim.base.errors import InputError
from faultsim.topology.graph import Graph, graph_of

log = logging.getLogger("faultsim")
_UNIFORM_UP_TO = {5: 2000, 6: 100}
"""By degree above 4: the most nodes at which drawing until a pairing is simple is still quick."""
_SCANS_AT_ONCE, _MOST_SCANS = 2000, 200_000
"""With 64 nodes, the most take about two seconds."""
_SEARCH_STEPS_A_LINK = 400
_TEMPERATURES = (0.01, 0.0003)
"""At the first step and at the last, in units of the logarithm of the number of spanning trees."""


def random_regular(degree: int, nodes: int, rng: np.random.Generator) -> Graph:
    """A simple graph drawn uniformly from all in which each of the nodes has this degree.

    Give each node d stubs, pair them at random, and start again if that makes a loop or a parallel link:
    B. Bollobás, "A probabilistic proof of an asymptotic formula for the number of labelled regular graphs", 1980.
    A pairing is simple with probability near exp((1 - d^2) / 4), so higher degrees go to networkx, which is only
    nearly uniform: A. Steger and N. C. Wormald, "Generating random regular graphs quickly", 1999.
    """
    if 2 * degree > nodes - 1:  # the complement has the lower degree
        complement = random_regular(nodes - 1 - degree, nodes, rng)
        joined = np.triu(np.ones((nodes, nodes), bool), 1)
        joined[tuple(complement.ends.T)] = False
        return graph_of(nodes, np.argwhere(joined))
    if degree > 4 and nodes > _UNIFORM_UP_TO.get(degree, 0):
        import networkx

        log.warning("random_regular: at this degree and size the graphs are only approximately uniform.")
        drawn = networkx.random_regular_graph(degree, nodes, seed=int(rng.integers(2**63)))
        return graph_of(nodes, sorted(map(sorted, drawn.edges)))
    stubs = np.repeat(np.arange(nodes), degree)
    while True:
        rng.shuffle(stubs)
        first, second = stubs[::2], stubs[1::2]
        if np.any(first == second):
            continue
        pairs = np.sort(np.minimum(first, second) * nodes + np.maximum(first, second))
        if np.all(pairs[1:] != pairs[:-1]):
            return graph_of(nodes, np.stack(np.divmod(pairs, nodes), axis=1))


def scanned_regular(degree: int, nodes: int, rng: np.random.Generator) -> Graph:
    """A connected regular graph that is far from uniform: a guess at how Jia and Qian drew theirs.

    Scan the upper triangle of the adjacency matrix row by row, and join two nodes on a fair coin while both lack links.
    Start again unless the result is regular and connected. That favours links between near numbers, and so small cuts.
    """
    pairs = np.transpose(np.triu_indices(nodes, 1))
    for _ in range(_MOST_SCANS // _SCANS_AT_ONCE):
        joined = rng.integers(2, size=(len(pairs), _SCANS_AT_ONCE), dtype=bool)
        lacking = np.full((nodes, _SCANS_AT_ONCE), degree, np.int8)
        for (one, other), heads in zip(pairs.tolist(), joined, strict=True):
            heads &= (lacking[one] > 0) & (lacking[other] > 0)
            lacking[one] -= heads
            lacking[other] -= heads
        for scan in np.flatnonzero(~lacking.any(axis=0)):
            if (graph := graph_of(nodes, pairs[joined[:, scan]])).connected:
                return graph
    raise InputError(
        f"scanned_regular({degree},{nodes}): none of {_MOST_SCANS:,} scans was regular and connected. "
        "Choose a lower degree, or random_regular."
    )


def searched_regular(degree: int, nodes: int, rng: np.random.Generator) -> Graph:
    """A regular graph with many spanning trees. The choice of that aim, and of the schedule, is our own.

    When nearly all links fail, a graph stays connected almost only by a bare spanning tree, so their number decides
    its reliability. The search is simulated annealing. A step switches two links a-b and c-d to a-c and b-d, which
    keeps the degrees. A step that lowers the score by s at temperature T is taken with probability exp(-s / T).
    """
    ends = best = random_regular(degree, nodes, rng).ends
    score = best_score = _log_spanning_trees(nodes, ends)
    links = len(ends)
    steps = _SEARCH_STEPS_A_LINK * links if links > 1 else 0
    for temperature in np.geomspace(*_TEMPERATURES, steps):
        one, other = rng.choice(links, 2, replace=False)
        a, b = ends[one]
        c, d = rng.permutation(ends[other])
        switched = ends.copy()
        switched[[one, other]] = sorted((a, c)), sorted((b, d))
        if a == c or b == d or len(np.unique(switched @ [nodes, 1])) < links:  # a loop, or a parallel link
            continue
        new_score = _log_spanning_trees(nodes, switched)
        if new_score >= score - temperature * rng.exponential():
            ends = switched
            score = new_score
            if score > best_score:
                best = ends
                best_score = score
    return graph_of(nodes, sorted(best.tolist()))


def _log_spanning_trees(nodes: int, ends: Indices) -> float:
    """By Kirchhoff's theorem their number is the determinant of the Laplacian without one node's row and column.

    A graph with none counts as having half a tree. The rounding hides the last bits, which differ between libraries.
    """
    laplacian = np.zeros((nodes, nodes))
    first, second = ends.T
    laplacian[first, second] = laplacian[second, first] = -1
    np.fill_diagonal(laplacian, -laplacian.sum(axis=1))
    trees = max(np.linalg.det(laplacian[1:, 1:]), 0.5)
    return round(float(np.log(trees)), 9)
