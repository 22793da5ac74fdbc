"""Is the faulty graph strongly Menger edge-connected? The test runs on 64 states a word.

The definition asks for a flow between every two nodes. This test of our own needs one flow a node. Rank the nodes by
their degree in the faulty graph, and ties by a fixed order. A node's *seniors* are those ranked above it. Then

    the graph is strongly Menger if and only if it is connected, and each node but the first has as many
    link-disjoint paths to the set of its seniors as it has links.

That is needed, since the first node alone is owed that many. It is enough, since a cut that is too small for some pair
is too small for the most senior node on the side that lacks the first, and all that node's seniors lie beyond it.

Each stage works only on what those before it leave open:

1. Connectivity.
2. Leaves. A link to a node of degree 1 is on no path to a senior, so only the first node can afford one. That settles
   most failures.
3. `Territories` prove, with no search, that most nodes have their paths.
4. Maximum flows (`flows.py`) decide the rest.

A degree differs from lane to lane, so degrees are held as binary digits: (digits, nodes, words), the lowest first.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from faultsim.base.arrays import Bits, Indices, occurrence
from faultsim.base.engine import use_compiled
from faultsim.criteria.menger.flows import Flows
from faultsim.kernels.connectivity import Connectivity, usable_links
from faultsim.kernels.lanes import (
    ALL,
    OrInto,
    any_row,
    batch_lanes,
    count,
    first_row,
    pack,
    select,
    set_bits,
    set_positions,
    unpack,
)
from faultsim.topology.graph import Graph

if TYPE_CHECKING:
    from faultsim.criteria.menger.link_paths_kernel import CompiledMenger

_SPREAD_OUT = 64
"""So many nodes are placed far apart. Each costs a search, and a random order does nearly as well for the rest."""
_SECONDS_A_WORD = 1e-6
_SMALL_LINKS = 100
"""About what NumPy takes for one word of one link, in graphs up to this size."""
_LINKS_A_TERRITORY = 20
_LINKS_A_NODE = 160
"""A tree of this size nearly always holds a senior. Nodes of high degree get smaller ones, to bound their cost."""
_NODES_A_BLOCK = 16
"""Enough to be worth a NumPy call, and few enough that their rows stay in cache."""


class LinkMenger:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.connectivity = Connectivity(graph)
        self.order = seniority(graph)
        self.renumbered = Graph(graph.nodes, np.argsort(self.order)[graph.ends])
        """Of two nodes with equal degrees, the one with the lower number here is the senior."""
        self.batch = batch_lanes(graph.links)

    @cached_property
    def flows(self) -> Flows:
        return Flows(self.renumbered)

    @cached_property
    def territories(self) -> list[Territories]:
        arcs = self.renumbered.arc_lists()
        nodes = range(self.graph.nodes)
        return [Territories(arcs, nodes[start : start + _NODES_A_BLOCK]) for start in nodes[::_NODES_A_BLOCK]]

    @cached_property
    def twin(self) -> CompiledMenger:
        from faultsim.criteria.menger.link_paths_kernel import CompiledMenger

        return CompiledMenger(self.graph, self.order)

    def __call__(self, link_up: Bits, node_up: Bits | None = None) -> Bits:
        """The lanes in which the live nodes form a strongly Menger graph."""
        works = self.connectivity(link_up, node_up)
        if not self.graph.links or not works.any():
            return works
        link_up = usable_links(self.graph, link_up, node_up)
        # NumPy's flows cross the whole graph, and its plan for a large one takes as long as many words do.
        growth = max(1, self.graph.links / _SMALL_LINKS)
        seconds = _SECONDS_A_WORD * growth * max(link_up.size, 16 * self.graph.links)
        if use_compiled(seconds, "faultsim.criteria.menger.link_paths_kernel"):
            return self.twin(link_up, works)

        degree = self.flows.degrees(link_up)
        leaves = degree[0] & ~any_row(degree[1:])
        works &= ~any_row(self.flows.next_to(leaves, link_up) & ~leaves & ~_most_senior(degree))

        if count(works) > 3 / 4 * 64 * len(works):
            return works & ~self._violated(link_up & works, degree & works)
        # So many lanes have failed that it pays to move the others together.
        flags = unpack(works)
        lanes = np.flatnonzero(flags)
        link_up = select(link_up, lanes)
        flags[lanes] = ~unpack(self._violated(link_up, self.flows.degrees(link_up)), len(lanes))
        return pack(flags)

    def _violated(self, link_up: Bits, degree: Bits) -> Bits:
        """The lanes, all connected, in which some node is short of paths to its seniors."""
        pending = np.zeros_like(degree[0])
        for block in self.territories:
            block.mark_unproven(link_up, degree, pending)
        # In a connected graph a node with one link has its one path.
        pending &= any_row(degree[1:]) & ~_most_senior(degree)

        # While most lanes of a large batch have a node to test, test one in each.
        violated = np.zeros(link_up.shape[1], np.uint64)
        lanes = 64 * len(violated)
        while lanes >= self.batch // 2 and 2 * count(any_row(pending)) > lanes:
            source = first_row(pending)
            violated |= self._short_of_paths(link_up, degree, source)
            pending &= ~(source | violated)

        # Then give each test that is left a lane of its own.
        node, lane = set_positions(pending)
        if len(lane) > self.batch:  # each state's first test comes first, since a failure spares it the others
            order = np.argsort(occurrence(lane), kind="stable")
            node, lane = node[order], lane[order]
        flags = unpack(violated)
        while len(lane):
            now = lane[: self.batch]
            tests = len(now)
            links = select(link_up, now)
            source = np.zeros((self.graph.nodes, links.shape[1]), np.uint64)
            set_bits(source, node[:tests] * 64 * links.shape[1] + np.arange(tests))
            short = self._short_of_paths(links, self.flows.degrees(links), source)
            flags[now[unpack(short, tests)]] = True
            later = tests + np.flatnonzero(~flags[lane[tests:]])
            node, lane = node[later], lane[later]
        return pack(flags)

    def _short_of_paths(self, link_up: Bits, degree: Bits, source: Bits) -> Bits:
        """`source` marks at most one node in each lane."""
        source_degree = np.bitwise_or.reduce(degree & source, axis=1)
        before_source = ~np.bitwise_or.accumulate(source, axis=0)
        seniors = _outranks(degree, source_degree, wins_ties=before_source)
        return self.flows.short_of_paths(link_up, source, seniors)


def seniority(graph: Graph) -> Indices:
    """Nodes by falling degree. Among equals the first lie far apart, so that the rest have a senior nearby."""
    neighbours = graph.neighbour_lists()
    priority = np.random.PCG64(0).random_raw(graph.nodes).argsort().argsort()
    distance = [graph.nodes] * graph.nodes  # to the nearest node that has been placed
    for place in range(min(_SPREAD_OUT, graph.nodes)):
        farthest = int(np.argmax(distance))
        priority[farthest] = place - _SPREAD_OUT
        distance[farthest] = 0
        queue = [farthest]
        for node in queue:
            for other in neighbours[node]:
                if distance[other] > distance[node] + 1:
                    distance[other] = distance[node] + 1
                    queue.append(other)
    return np.lexsort((priority, -graph.degrees))


def _outranks(degree: Bits, other_degree: Bits, wins_ties: Bits) -> Bits:
    """Where `degree` is the larger. Each digit in which the two differ overrules those below it."""
    ahead = wins_ties
    for mine, theirs in zip(degree, other_degree, strict=True):
        theirs_is_zero = ~theirs
        ahead = (mine & theirs_is_zero) | ((mine | theirs_is_zero) & ahead)
    return ahead


def _most_senior(degree: Bits) -> Bits:
    """(nodes, words): the first node of each lane's ranking."""
    highest = ~np.zeros_like(degree[0])
    for digit in degree[::-1]:
        highest &= digit | ~any_row(highest & digit)
    return first_row(highest)


_TreeLink: TypeAlias = tuple[int, int, int, int, int]
"""Its depth, its owner, the index of the tree link above it, its link and its far end. They are many, so it is bare."""


class _TreeLevel(NamedTuple):
    """The tree links of one depth."""

    links: Indices
    pairs: Indices
    """For each, the number of its pair of owner and end."""
    upward: OrInto
    """Into the level above, or from the top level into the owners."""


class Territories:
    """A cheap proof that a node has all its paths, for a few nodes at once: the `owners`.

    The links around a node are shared out in advance among its own links, as disjoint trees: their *territories*.
    If each live link leads to a senior node within its territory, the paths are disjoint and no flow is needed.
    """

    def __init__(self, arcs: list[list[tuple[int, int]]], owners: range) -> None:
        trees: list[_TreeLink] = []
        for owner in owners:
            _share_out(arcs, owner, trees)
        depth, owner_of, parent, link, end = np.array(trees, np.intp).reshape(-1, 5).T
        # A node may be in several trees of one owner, and is compared with it once.
        pairs, pair_of = np.unique(owner_of * len(arcs) + end, return_inverse=True)
        self.owner, self.end = np.divmod(pairs, len(arcs))
        self.wins_ties = np.where(self.end < self.owner, ALL, np.uint64(0))[:, None]
        self.levels = []
        position = np.zeros(len(trees), np.intp)  # within its level
        for level in range(depth.max(initial=-1) + 1):
            members = np.flatnonzero(depth == level)
            upward = OrInto(position[parent[members]] if level else owner_of[members])
            members = members[upward.order]
            position[members] = np.arange(len(members))
            self.levels.append(_TreeLevel(link[members], pair_of[members], upward))

    def mark_unproven(self, link_up: Bits, degree: Bits, unproven: Bits) -> None:
        """Sets `unproven`, (nodes, words), where a live link of an owner leads to no senior in its territory."""
        if not self.levels:
            return
        senior = _outranks(degree.take(self.end, axis=1), degree.take(self.owner, axis=1), self.wins_ties)
        # From the deepest level up: a tree link leads to a senior if its end is one, or a live link below it does.
        level = self.levels[-1]
        leads_on = senior.take(level.pairs, axis=0)
        for above in self.levels[-2::-1]:
            leads_on &= link_up.take(level.links, axis=0)
            from_above = senior.take(above.pairs, axis=0)
            level.upward(from_above, leads_on)
            level, leads_on = above, from_above
        level.upward(unproven, link_up.take(level.links, axis=0) & ~leads_on)


def _share_out(arcs: list[list[tuple[int, int]]], owner: int, trees: list[_TreeLink]) -> None:
    """Appends the territories of one node. They grow breadth first, and take turns to claim a link."""
    claimed = {link for _, link in arcs[owner]}

    def claims(start: int, first_link: int) -> Iterator[None]:
        visited = {owner, start}
        queue = deque([(start, len(trees), 1)])
        trees.append((0, owner, -1, first_link, start))
        yield
        while queue:
            node, parent, depth = queue.popleft()
            for other, link in arcs[node]:
                if link not in claimed and other not in visited:
                    claimed.add(link)
                    visited.add(other)
                    queue.append((other, len(trees), depth + 1))
                    trees.append((depth, owner, parent, link, other))
                    yield

    growing = [claims(*arc) for arc in arcs[owner]]
    for _ in range(min(_LINKS_A_TERRITORY, 4 + _LINKS_A_NODE // max(len(growing), 1))):
        for territory in growing:
            next(territory, None)
