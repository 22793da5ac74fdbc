"""Is the network connected? The test runs on 64 states a word, in two stages of our own.

First the nodes of low degree are removed, as `elimination.py` plans. That keeps who can reach whom, so a node that has
no link up when its turn comes is the last of its part. Then reachability is spread over the core from one needed node.
A state is *split* if its needed nodes are in two parts: two that ended, one that ended and one in the core, or two in
the core.
"""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from faultsim.base.arrays import Bits, Flags, Indices, run_starts
from faultsim.base.engine import use_compiled
from faultsim.kernels.elimination import plan_elimination
from faultsim.kernels.lanes import ALL, SECONDS_A_WORD, any_row, first_row, pack, select, unpack
from faultsim.topology.graph import Graph
from faultsim.topology.structure import levels

if TYPE_CHECKING:
    from faultsim.kernels.connectivity_kernel import CompiledSplit

MOST_SWEEPS = 60
"""After this many, the lanes still open go to an algorithm whose time does not depend on their paths."""
_LINKS_LABELLED_AT_ONCE = 2**21


def usable_links(graph: Graph, link_up: Bits, node_up: Bits | None) -> Bits:
    """A link works only between live nodes."""
    if node_up is None:
        return link_up
    usable: Bits = node_up.take(graph.ends[:, 0], axis=0)
    usable &= node_up.take(graph.ends[:, 1], axis=0)
    usable &= link_up
    return usable


class Connectivity:
    """With terminals, they must all be live and together. Without, the live nodes must be together."""

    def __init__(self, graph: Graph, terminals: Indices | None = None) -> None:
        self.graph = graph
        self.terminals = terminals
        self.plan = plan_elimination(graph)

    @cached_property
    def spreading(self) -> Spreading | None:
        return Spreading(self.plan.core) if self.plan.core.nodes else None

    @cached_property
    def twin(self) -> CompiledSplit:
        from faultsim.kernels.connectivity_kernel import CompiledSplit

        return CompiledSplit(self.graph, self.plan)

    def __call__(self, link_up: Bits, node_up: Bits | None = None) -> Bits:
        """The lanes in which the network works."""
        usable = usable_links(self.graph, link_up, node_up)
        needed = node_up  # None: all nodes
        if self.terminals is not None:
            needed = np.zeros((self.graph.nodes, link_up.shape[1]), np.uint64)
            needed[self.terminals] = ALL
        if use_compiled(SECONDS_A_WORD * usable.size, "faultsim.kernels.connectivity_kernel"):
            split, undecided = self.twin(usable, needed, MOST_SWEEPS)
            words = np.flatnonzero(undecided)
            if len(words):
                split[words] = self._numpy_split(usable[:, words], None if needed is None else needed[:, words])
        else:
            split = self._numpy_split(usable, needed)
        if self.terminals is not None and node_up is not None:
            split |= any_row(~node_up[self.terminals])
        return ~split

    def _numpy_split(self, usable: Bits, needed: Bits | None) -> Bits:
        rows = np.empty((self.plan.rows, usable.shape[1]), np.uint64)
        rows[: self.graph.links] = usable
        rows[self.graph.links :] = 0
        self.plan.merge_parallel(rows, rows.take(self.plan.parallel, axis=0))
        if needed is None:
            return self._split_if_all_are_needed(rows)
        return self._split(rows, needed.copy())

    def _split_if_all_are_needed(self, rows: Bits) -> Bits:
        """Any node that has no link up when it is removed is cut off, unless it is the last."""
        attached = np.full(rows.shape[1], ALL if self.graph.connected else 0, np.uint64)
        for removal in self.plan.rounds:
            if len(removal.links):
                has_link = any_row(rows.take(removal.links, axis=0))
                attached &= np.bitwise_and.reduce(has_link, axis=0)
                removal.join_neighbours(rows)
        split = ~attached
        if self.spreading is not None:
            split |= self.spreading.split(rows.take(self.plan.core_links, axis=0), None, split)
        return split

    def _split(self, rows: Bits, needed: Bits) -> Bits:
        """A needed node with no link up when it is removed ends a part. Two such parts are a failure."""
        one_part, two_parts = np.zeros((2, rows.shape[1]), np.uint64)
        for removal in self.plan.rounds:
            links = rows.take(removal.links, axis=0)
            need = needed.take(removal.nodes, axis=0)
            ended = need & ~any_row(links)
            some_ended = any_row(ended)
            two_parts |= one_part & some_ended
            one_part |= some_ended
            if len(ended) > 1:  # two parts may end in this one round
                words = np.flatnonzero(some_ended)
                if len(words):
                    ended = ended.take(words, axis=1)
                    two_parts[words] |= any_row(ended[1:] & np.bitwise_or.accumulate(ended[:-1], axis=0))
            # A terminal hands its need to the neighbours that it is joined to. Without terminals, those have it.
            if self.terminals is not None:
                links &= need
                handed = links.reshape(-1, rows.shape[1]).take(removal.into_neighbours.order, axis=0)
                removal.into_neighbours(needed, handed)
            removal.join_neighbours(rows)
        if self.spreading is not None:
            needed = needed.take(self.plan.core_nodes, axis=0)
            two_parts |= one_part & any_row(needed)
            two_parts |= self.spreading.split(rows.take(self.plan.core_links, axis=0), needed, two_parts)
        split: Bits = two_parts
        return split


class _Layer(NamedTuple):
    """Nodes of one breadth-first level and of similar degree, which one NumPy call updates."""

    nodes: slice
    neighbours: Indices
    links: Indices
    """Both (highest degree, nodes). A node with fewer arcs repeats them."""


class Spreading:
    """Spreads reachability: a node is reached if a link that is up joins it to one that is.

    A *sweep* applies that to the breadth-first levels of the fault-free graph in turn, outward and the next time back.
    So one sweep follows a path for as long as it keeps its direction, and a few sweeps settle most states.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        degree_class = np.ceil(np.log2(np.maximum(graph.degrees, 1))).astype(np.intp)
        layer_of = levels(graph) * 64 + degree_class
        self.order = np.argsort(layer_of, kind="stable")
        """Rows of nodes are kept in this order, which makes each layer a slice."""
        position = np.argsort(self.order)
        first, neighbour, link = graph.arcs
        self.layers = []
        for start, stop in itertools.pairwise([*np.flatnonzero(run_starts(layer_of[self.order])), graph.nodes]):
            nodes = self.order[start:stop]
            degrees = graph.degrees[nodes]
            arcs = first[nodes] + np.arange(degrees.max())[:, None] % degrees
            self.layers.append(_Layer(slice(start, stop), position[neighbour[arcs]], link[arcs]))

    def split(self, link_up: Bits, needed: Bits | None, known: Bits) -> Bits:
        """Lanes in which the `needed` nodes (None: all) are not together. `known` lanes need no answer."""
        usable = [link_up.take(layer.links, axis=0) for layer in self.layers]
        split = np.zeros_like(known)
        if needed is None:
            reached = np.zeros((self.graph.nodes, len(known)), np.uint64)
            reached[0] = ALL
            needed = np.broadcast_to(ALL, reached.shape)
            for arcs in usable:  # most failures are a node with no link, which takes no sweep to see
                split |= ~np.bitwise_and.reduce(any_row(arcs), axis=0)
        else:
            needed = needed.take(self.order, axis=0)
            reached = first_row(needed)
        open_words = np.arange(len(known))
        undecided = ~(known | split)
        for sweep in range(MOST_SWEEPS):
            changed = self._sweep(reached, usable, backward=sweep % 2 == 1)
            undecided &= any_row(needed & ~reached)
            split[open_words] |= undecided & ~changed
            undecided &= changed
            busy = np.flatnonzero(undecided)
            if not len(busy):
                return split
            if 2 * len(busy) < len(undecided):  # go on with only the words that have an open lane
                usable = [arcs.take(busy, axis=-1) for arcs in usable]
                reached = reached.take(busy, axis=1)
                needed = needed.take(busy, axis=1)
                undecided = undecided[busy]
                open_words = open_words[busy]
        split[open_words] |= self._split_by_labels(link_up.take(open_words, axis=1), needed, undecided)
        return split

    def _sweep(self, reached: Bits, usable: list[Bits], backward: bool) -> Bits:
        """Adds to `reached`, and returns the lanes in which it grew."""
        before = reached.copy()
        for index in range(len(usable))[:: -1 if backward else 1]:
            layer = self.layers[index]
            arriving = reached.take(layer.neighbours, axis=0)
            arriving &= usable[index]
            reached[layer.nodes] |= any_row(arriving)
        before ^= reached
        return any_row(before)

    def _split_by_labels(self, link_up: Bits, needed: Bits, undecided: Bits) -> Bits:
        split = unpack(undecided)
        lanes = np.flatnonzero(split)
        batches = min(len(lanes), 1 + len(lanes) * self.graph.links // _LINKS_LABELLED_AT_ONCE)
        for batch in np.array_split(lanes, batches):
            labels = component_labels(self.graph, unpack(select(link_up, batch), len(batch)))[:, self.order]
            wanted = unpack(select(needed, batch), len(batch)).T
            highest = np.where(wanted, labels, -1).max(axis=1)
            lowest = np.where(wanted, labels, labels.size).min(axis=1)
            split[batch] = highest > lowest
        return pack(split)


def component_labels(graph: Graph, link_up: Flags) -> Indices:
    """(trials, nodes) labels from (links, trials) booleans, as one large graph of disjoint copies."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    trials = link_up.shape[1]
    trial, link = np.nonzero(link_up.T)
    ends = graph.ends[link] + (trial * graph.nodes)[:, None]
    copies = coo_matrix((np.ones(len(link), bool), tuple(ends.T)), shape=(trials * graph.nodes,) * 2)
    labels: Indices = connected_components(copies, directed=False)[1].reshape(trials, graph.nodes)
    return labels
