"""Node connectivity, girth and spanning trees of an undirected graph. Each is None where finding it would be slow."""

from __future__ import annotations

import itertools
import math

import numpy as np

from faultsim.base.tally import MOST_COUNT_BITS
from faultsim.topology.graph import Graph, simple_graph
from faultsim.topology.structure import blocks

_MOST_LINKS = 100_000
"""Python's own loops over more take seconds."""
_MOST_FLOW_ARCS = 6 * 10**7
"""Arcs that SciPy's flows may look at, which takes about a second. So do the next two limits."""
_ARCS_A_FLOW = 5000
"""What a flow costs besides its arcs."""
_MOST_SEARCH_ARCS = 5 * 10**6
_MOST_ELIMINATED = 160**3
"""The sum of the cubes of the blocks' numbers of nodes."""


def node_connectivity(graph: Graph) -> int | None:
    """The fewest nodes whose loss disconnects the graph. Of a complete graph, all nodes but one.

    Take a node v of the least degree. A smallest cut either parts v from a node that is not its neighbour, or holds v
    and parts two of its neighbours. By Menger's theorem, the least cut between two nodes is the most flow between them
    if each other node passes one unit.
    """
    if graph.nodes < 2 or not graph.connected:
        return 0
    if graph.degrees.min() == 1:
        return 1
    if graph.links > _MOST_LINKS:
        return None
    simple = simple_graph(graph.nodes, *graph.ends.T)
    least = int(simple.degrees.min())
    if len(blocks(simple)) > 1:
        return 1
    if least <= 2 or least == graph.nodes - 1:
        return least
    flows = graph.nodes - 1 - least + math.comb(least, 2)
    if flows * (_ARCS_A_FLOW + 10 * simple.links) > _MOST_FLOW_ARCS:
        return None
    from scipy.sparse.csgraph import maximum_flow

    neighbours = list(map(set, simple.neighbour_lists()))
    node = int(simple.degrees.argmin())
    pairs = [(node, other) for other in range(graph.nodes)] + list(itertools.combinations(neighbours[node], 2))
    apart = [(one, other) for one, other in pairs if one != other and other not in neighbours[one]]
    capacity = with_nodes_split(simple)
    return min(int(maximum_flow(capacity, graph.nodes + one, other).flow_value) for one, other in apart)


def with_nodes_split(graph: Graph) -> object:
    """Capacities in which only one path can pass a node: v is its way in, and `nodes` + v its way out."""
    from scipy.sparse import bmat, identity

    return bmat([[None, identity(graph.nodes)], [graph.matrix(), None]], "csr", np.int32)


def girth(graph: Graph, transitive: bool = False) -> int | None:
    """The length of a shortest cycle, or None if there is none. Two parallel links are a cycle.

    In a breadth-first search, a link that is not in the tree closes a walk through the root, which holds a cycle. From
    a root on a shortest cycle, the shortest such walk is that cycle. In a `transitive` graph every root is on one.
    """
    if graph.parallel_links:
        return 2
    if graph.links > _MOST_LINKS or graph.links == graph.nodes - 1 - graph.parts.max():
        return None
    neighbours = graph.neighbour_lists()
    shortest, arcs = graph.nodes + 1, 0
    for root in range(1 if transitive else graph.nodes):
        depth, parent = {root: 0}, {root: root}
        queue = [root]
        for node in queue:
            if 2 * depth[node] + 1 >= shortest:
                break
            arcs += len(neighbours[node])
            for other in neighbours[node]:
                if other not in depth:
                    depth[other], parent[other] = depth[node] + 1, node
                    queue.append(other)
                elif other != parent[node]:
                    shortest = min(shortest, depth[node] + depth[other] + 1)
        if arcs > _MOST_SEARCH_ARCS:
            return None
    return shortest


def spanning_trees(graph: Graph) -> int | None:
    """A spanning tree is one of each block, so their numbers multiply."""
    if not graph.connected:
        return 0
    if graph.links > _MOST_LINKS:
        return None
    pieces = []
    for _, links in blocks(graph):
        if len(links) > 1:
            nodes, ends = np.unique(graph.ends[links], return_inverse=True)
            pieces.append(Graph(len(nodes), ends.reshape(-1, 2)))
    if sum(piece.nodes**3 for piece in pieces) > _MOST_ELIMINATED:
        return None
    trees = math.prod(map(_trees_of_block, pieces))
    return trees if trees.bit_length() < MOST_COUNT_BITS else None


def _trees_of_block(block: Graph) -> int:
    """By Kirchhoff's theorem, the determinant of the Laplacian without one node's row and column.

    In Bareiss's elimination each entry is a minor of the matrix, so every division is exact. No pivot is 0, since the
    matrix of a connected graph is positive definite.
    """
    laplacian = np.diag(block.degrees)
    np.subtract.at(laplacian, (block.ends.ravel(), block.ends[:, ::-1].ravel()), 1)
    matrix, last_pivot = laplacian[1:, 1:].astype(object), 1
    while len(matrix) > 1:
        pivot = matrix[0, 0]
        matrix = (matrix[1:, 1:] * pivot - np.outer(matrix[1:, 0], matrix[0, 1:])) // last_pivot
        last_pivot = pivot
    return int(matrix[0, 0])
