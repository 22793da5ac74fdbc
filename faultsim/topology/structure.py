"""Facts about a graph that take a search: its blocks, bridges, levels and independent sets."""

from functools import cache, lru_cache

import numpy as np

from faultsim.base.arrays import Flags, Indices
from faultsim.topology.graph import Graph

_EXACT_INDEPENDENT_SET_NODES = 40


def blocks(graph: Graph) -> list[tuple[int, list[int]]]:
    """The biconnected components, each as its topmost node and its links, leaves of the search first.

    In a depth-first search, a node's `low` is the least depth that one link leads back to from it or from below it.
    If that is not above its parent, the links met since it was entered are a block: J. Hopcroft and R. Tarjan,
    "Efficient algorithms for graph manipulation", 1973. networkx has it too, but not for parallel links, and this runs
    on every exact solve.
    """
    first, neighbour, link = (array.tolist() for array in graph.arcs)
    next_arc = first[:-1]
    depth = [-1] * graph.nodes
    low = [0] * graph.nodes
    found: list[tuple[int, list[int]]] = []
    pending: list[int] = []  # links that are in no block yet
    for root in range(graph.nodes):
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1, 0)]
        while path:
            node, entered_by, pending_before = path[-1]
            arc = next_arc[node]
            if arc < first[node + 1]:
                next_arc[node] += 1
                other = neighbour[arc]
                if depth[other] < 0:
                    depth[other] = low[other] = len(path)
                    path.append((other, link[arc], len(pending)))
                    pending.append(link[arc])
                elif depth[other] < depth[node] and link[arc] != entered_by:
                    low[node] = min(low[node], depth[other])
                    pending.append(link[arc])
                continue
            path.pop()
            if path:
                parent = path[-1][0]
                low[parent] = min(low[parent], low[node])
                if low[node] >= depth[parent]:
                    found.append((parent, pending[pending_before:]))
                    del pending[pending_before:]
    return found


def levels(graph: Graph) -> Indices:
    """Each node's distance from a node of the highest degree in its component, by breadth-first search."""
    neighbours = graph.neighbour_lists()
    level = [-1] * graph.nodes
    for root in np.argsort(-graph.degrees, kind="stable").tolist():
        if level[root] >= 0:
            continue
        level[root] = 0
        queue = [root]
        for node in queue:
            for other in neighbours[node]:
                if level[other] < 0:
                    level[other] = level[node] + 1
                    queue.append(other)
    return np.array(level)


def cut_off_nodes(graph: Graph, link_up: Flags, node_up: Flags, terminals: Indices | None) -> Indices:
    """In one faulty state: the needed nodes that are dead, or outside the part that holds most of them."""
    usable = link_up & node_up[graph.ends].all(axis=1)
    parts = Graph(graph.nodes, graph.ends[usable]).parts
    needed = np.flatnonzero(node_up) if terminals is None else terminals
    main = np.bincount(parts[needed], weights=node_up[needed], minlength=1).argmax()
    lost: Indices = needed[(parts[needed] != main) | ~node_up[needed]]
    return lost


@lru_cache(maxsize=1)
def bridges(graph: Graph) -> list[int]:
    """The links whose loss alone splits a component. Each is a block by itself."""
    return sorted(links[0] for _, links in blocks(graph) if len(links) == 1)


@lru_cache(maxsize=8)
def independent_set_size(graph: Graph) -> int:
    """Of a regular graph: the largest if it is bipartite or small, and else a greedy one's.

    No independent set of a regular graph with links holds over half its nodes, and each side of a bipartite one does
    hold half. A small graph is solved by branching on whether a node is in the set.
    """
    first_side, second_side = (levels(graph) % 2)[graph.ends.T]
    if np.all(first_side != second_side):
        return graph.nodes // 2
    neighbours = graph.neighbour_lists()
    if graph.nodes > _EXACT_INDEPENDENT_SET_NODES:
        chosen: set[int] = set()
        for node, around in enumerate(neighbours):
            if chosen.isdisjoint(around):
                chosen.add(node)
        return len(chosen)
    masks = [sum(1 << other for other in set(around)) for around in neighbours]

    @cache
    def largest(free: int) -> int:
        """Among the nodes whose bits are set."""
        if not free:
            return 0
        node = free.bit_length() - 1
        rest = free ^ (1 << node)
        with_node = 1 + largest(rest & ~masks[node])
        # A node with at most one neighbour is in some largest set, since it can take that neighbour's place.
        if (rest & masks[node]).bit_count() < 2:
            return with_node
        return max(with_node, largest(rest))

    return largest(2**graph.nodes - 1)
