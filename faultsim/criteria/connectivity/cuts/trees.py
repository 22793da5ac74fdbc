"""Candidate cuts from random spanning trees.

Removing one link of a tree leaves two connected sides. A tree that prefers reliable links crosses a weak cut
seldom, and often only once, so weak cuts of any size turn up among these (Karger's 1-respecting cuts).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from faultsim.model.arrays import Array, ranges


@dataclass(frozen=True)
class Subtrees:
    """Subtree i is order[i : i + size[i]], and the links that leave it cost `cost[i]` in all."""

    order: Array
    size: Array
    cost: Array

    def sums(self, node_values: Array) -> Array:
        return _range_sums(node_values[self.order], self.size)

    def smaller_sides(self, chosen: Array) -> tuple[Array, Array]:
        """The sizes and the members of the chosen subtrees, or of their complements where those are smaller."""
        nodes, size = len(self.order), self.size[chosen]
        large = 2 * size > nodes
        sizes = np.where(large, nodes - size, size)
        return sizes, self.order[ranges(np.where(large, chosen + size, chosen), sizes) % nodes]


def random_subtrees(nodes: int, ends: Array, link_cost: Array, rng: np.random.Generator) -> Subtrees:
    """`ends` must be a connected graph without parallel links."""
    arrival = (rng.standard_exponential(len(ends)) + 1e-9) / link_cost
    tree = minimum_spanning_tree(csr_matrix((arrival, tuple(ends.T)), (nodes, nodes)), overwrite=True)
    order, predecessor = depth_first_order(tree, 0, directed=False)
    position = np.argsort(order)
    parent = position[np.maximum(predecessor[order], 0)]
    sizes, parents = [1] * nodes, parent.tolist()
    for node in range(nodes - 1, 0, -1):
        sizes[parents[node]] += sizes[node]
    size = np.array(sizes)

    # A link leaves the subtrees that hold one of its ends but not the ends' lowest common ancestor.
    early, late = np.sort(position[ends], axis=1).T
    jumps = [parent]
    while jumps[-1].any():
        jumps.append(jumps[-1][jumps[-1]])
    below_ancestor = late
    for jump in reversed(jumps):
        below_ancestor = np.where(jump[below_ancestor] > early, jump[below_ancestor], below_ancestor)
    at_nodes = np.bincount(np.concatenate([early, late]), np.tile(link_cost, 2), nodes)
    at_nodes -= 2 * np.bincount(parent[below_ancestor], link_cost, nodes)
    return Subtrees(order.astype(np.intp), size, _range_sums(at_nodes, size))


def _range_sums(values: Array, size: Array) -> Array:
    running = np.cumsum(values)
    sums: Array = running[np.arange(len(size)) + size - 1] - running + values
    return sums
