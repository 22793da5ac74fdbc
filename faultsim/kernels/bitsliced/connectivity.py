"""Is the network connected? Low-degree nodes are removed first, and reachability is spread over the rest."""

from __future__ import annotations

import numpy as np

from faultsim.kernels.bitsliced.elimination import plan_elimination
from faultsim.kernels.bitsliced.lanes import ALL, any_row
from faultsim.kernels.bitsliced.spreading import Spreading
from faultsim.model.arrays import Array
from faultsim.topology.network import Graph


def usable_links(graph: Graph, link_up: Array, node_up: Array | None) -> Array:
    """A link works only between live nodes."""
    if node_up is None:
        return link_up
    usable: Array = node_up.take(graph.ends[:, 0], axis=0)
    usable &= node_up.take(graph.ends[:, 1], axis=0)
    usable &= link_up
    return usable


class Connectivity:
    """With terminals, they must all be live and together. Without, the live nodes must be together."""

    def __init__(self, graph: Graph, terminals: Array | None = None) -> None:
        self.graph, self.terminals = graph, terminals
        self.plan = plan_elimination(graph)
        self.spreading = Spreading(self.plan.core) if self.plan.core.nodes else None

    def __call__(self, link_up: Array, node_up: Array | None = None) -> Array:
        """The lanes in which the network works."""
        plan, words = self.plan, link_up.shape[1]
        rows = np.empty((plan.rows, words), np.uint64)
        rows[: self.graph.links] = usable_links(self.graph, link_up, node_up)
        rows[self.graph.links :] = 0
        plan.merge_parallel(rows, rows.take(plan.parallel, axis=0))
        if self.terminals is None and node_up is None:
            return ~self._split_if_all_are_needed(rows)
        if self.terminals is None:
            assert node_up is not None
            return ~self._split(rows, node_up.copy(), spreads=False)
        needed = np.zeros((self.graph.nodes, words), np.uint64)
        needed[self.terminals] = ALL
        works = ~self._split(rows, needed, spreads=True)
        return works if node_up is None else works & ~any_row(~node_up[self.terminals])

    def _split_if_all_are_needed(self, rows: Array) -> Array:
        """Any node that has no link when it is removed is cut off, unless it is the last."""
        attached = np.full(rows.shape[1], ALL if self.graph.connected else 0, np.uint64)
        for step in self.plan.rounds:
            if len(step.links):
                attached &= np.bitwise_and.reduce(any_row(rows.take(step.links, axis=0)), axis=0)
                step.bridge(rows)
        if self.spreading is None:
            return ~attached
        return ~attached | self.spreading.split(rows.take(self.plan.core_links, axis=0), None, ~attached)

    def _split(self, rows: Array, needed: Array, spreads: bool) -> Array:
        """A needed node with no link when it is removed ends a part. Two such parts are a failure."""
        one_part, two_parts = np.zeros((2, rows.shape[1]), np.uint64)
        for step in self.plan.rounds:
            links, need = rows.take(step.links, axis=0), needed.take(step.nodes, axis=0)
            ended = need & ~any_row(links)
            somewhere = any_row(ended)
            two_parts |= one_part & somewhere
            one_part |= somewhere
            if len(ended) > 1 and len(words := np.flatnonzero(somewhere)):
                ended = ended.take(words, axis=1)
                two_parts[words] |= any_row(ended[1:] & np.bitwise_or.accumulate(ended[:-1], axis=0))
            if spreads:
                links &= need
                step.pass_need(needed, links.reshape(-1, rows.shape[1]).take(step.pass_need.order, axis=0))
            step.bridge(rows)
        if self.spreading is not None:
            needed = needed.take(self.plan.core_nodes, axis=0)
            two_parts |= one_part & any_row(needed)
            two_parts |= self.spreading.split(rows.take(self.plan.core_links, axis=0), needed, two_parts)
        split: Array = two_parts
        return split
