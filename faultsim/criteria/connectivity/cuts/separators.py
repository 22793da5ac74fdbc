"""Candidate cuts through failing nodes, from minimum cuts of the graph with each node split in two.

A tree crosses a gateway once for each of its links, and so misses cuts made of a few well-connected nodes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from faultsim.model.arrays import Array

_UNITS = 100
_MOST_COST = 2000
_UNBOUNDED = 2**30
_SINKS_A_SOURCE = 3
"""Sinks outnumber sources, so that each source's side stays apart from the others'."""


def random_sides(ends: Array, link_cost: Array, node_cost: Array, picked: Array, rng: np.random.Generator) -> Any:
    """Sparse rows: the connected sets, of up to half the nodes, that a cheapest cut between the `picked` leaves.

    A cluster shows when it holds a source and no sink, so callers try every number of picked nodes.
    """
    nodes = len(node_cost)
    sources, sinks = np.split(picked, [-(-len(picked) // (_SINKS_A_SOURCE + 1))])
    # Node v is entered at v and left at nodes + v. Costs are shaken, so that near ties take turns.
    source, sink, every = 2 * nodes, 2 * nodes + 1, np.arange(nodes)
    tails = [every, nodes + ends[:, 0], nodes + ends[:, 1], np.full(len(sources), source), sinks]
    heads = [nodes + every, ends[:, 1], ends[:, 0], nodes + sources, np.full(len(sinks), sink)]
    of_nodes, of_links = (
        np.minimum(cost, _MOST_COST) * rng.uniform(0.8, 1.2, len(cost)) * _UNITS for cost in (node_cost, link_cost)
    )
    capacity = np.concatenate([of_nodes, of_links, of_links, np.full(len(picked), _UNBOUNDED)]).astype(np.int32)
    network = csr_matrix((capacity, (np.concatenate(tails), np.concatenate(heads))), (sink + 1, sink + 1))
    spare = network - maximum_flow(network, source, sink).flow
    reached = np.zeros(sink + 1, bool)
    reached[breadth_first_order(spare > 0, source, return_predecessors=False)] = True

    side = np.where(reached[nodes:source], 1, np.where(reached[:nodes], 0, 2))
    within = ends[(side[ends[:, 0]] == side[ends[:, 1]]) & (side[ends[:, 0]] > 0)]
    count, part = connected_components(csr_matrix((np.ones(len(within)), tuple(within.T)), (nodes, nodes)), False)
    sizes = np.bincount(part)
    return csr_matrix((np.ones(nodes), (part, every)), (count, nodes))[(sizes > 1) & (2 * sizes <= nodes)]
