"""Any graph as a world. A node's ports are its links, in the order they were listed."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from faultsim.experiments.routing.worlds import FaultModel
from faultsim.kernels.bitsliced.connectivity import usable_links
from faultsim.kernels.bitsliced.draw import Survival, choose_exactly
from faultsim.kernels.bitsliced.lanes import OrInto, pack, set_bits, unpack
from faultsim.model.arrays import Array, partners
from faultsim.topology.network import Graph


@lru_cache(maxsize=1)
def _distances(graph: Graph, destination: int | None) -> Array:
    """Hops from each node to one destination, or to all: (destinations, nodes)."""
    from scipy.sparse.csgraph import dijkstra

    rows = np.arange(graph.nodes) if destination is None else np.array([destination])
    matrix, kind = graph.matrix(), np.int16 if graph.nodes < 2**15 else np.int32
    blocks = np.array_split(rows, 1 + len(rows) // 256)
    return np.concatenate([dijkstra(matrix, indices=block, unweighted=True).astype(kind) for block in blocks])


class GraphWorld:
    def __init__(self, graph: Graph, model: FaultModel, pairs: str | tuple[int, int]) -> None:
        self.graph, self.model, self.pairs = graph, model, pairs
        self.distances = _distances(graph, None if isinstance(pairs, str) else pairs[1])
        self.farthest = np.flatnonzero(self.distances == self.distances.max()) if pairs == "farthest" else None
        self.first, self.neighbour, self.link = graph.arcs
        self.port_back = partners(self.link) - self.first[self.neighbour]

    def start(self, rng: np.random.Generator, trials: int) -> GraphPositions:
        source, destination = self._draw_pairs(rng, trials)
        return GraphPositions(self, self._draw_faults(rng, source, destination), source, destination)

    def shortest(self, rng: np.random.Generator, trials: int) -> tuple[Array, Array]:
        start = self.start(rng, trials)
        newest, goal = self._one_hot(start.node), self._one_hot(start.destination)
        spread = OrInto(np.repeat(np.arange(self.graph.nodes), self.graph.degrees))
        usable, tails = start.usable[self.link[spread.order]], self.neighbour[spread.order]
        unreached, lengths, hops = ~newest, np.full(trials, -1), 0
        while newest.any():
            arriving = np.zeros_like(newest)
            spread(arriving, newest[tails] & usable)
            newest, hops = arriving & unreached, hops + 1
            unreached ^= newest
            found = np.bitwise_or.reduce(newest & goal, axis=0)
            lengths[unpack(found, trials)] = hops
            newest &= ~found
        return start.distance, lengths

    def _draw_pairs(self, rng: np.random.Generator, trials: int) -> tuple[Array, Array]:
        nodes = self.graph.nodes
        if not isinstance(self.pairs, str):
            return np.full(trials, self.pairs[0]), np.full(trials, self.pairs[1])
        if self.farthest is not None:
            return np.divmod(rng.choice(self.farthest, trials), nodes)
        source = rng.integers(nodes, size=trials)
        return source, (source + rng.integers(1, nodes, trials)) % nodes

    def _draw_faults(self, rng: np.random.Generator, source: Array, destination: Array) -> Array:
        """(links, words): the links that work and join live nodes."""
        graph, model, trials = self.graph, self.model, len(source)
        ends = self._one_hot(source) | self._one_hot(destination)
        if model.node_faults is None:
            node_up = Survival(np.full(graph.nodes, model.node_p))(rng, trials) | ends
        else:
            live = unpack(ends, trials)
            live.T[~live.T] = ~choose_exactly(rng, graph.nodes - 2, model.node_faults, trials).T.ravel()
            node_up = pack(live)
        return usable_links(graph, Survival(np.full(graph.links, model.link_p))(rng, trials), node_up)

    def _one_hot(self, nodes: Array) -> Array:
        rows = pack(np.zeros(len(nodes), bool))[None].repeat(self.graph.nodes, axis=0)
        set_bits(rows, nodes * 64 * rows.shape[1] + np.arange(len(nodes)))
        return rows


class GraphPositions:
    def __init__(self, world: GraphWorld, usable: Array, source: Array, destination: Array) -> None:
        self.world, self.usable, self.node, self.destination = world, usable, source, destination
        self.trial = np.arange(len(source))
        self.distance = self._to_go(source)
        self.slots = np.arange(world.graph.degrees.max())[:, None]

    def _to_go(self, nodes: Array) -> Array:
        distances = self.world.distances
        to_go: Array = distances[self.destination if len(distances) > 1 else 0, nodes]
        return to_go

    def _arcs(self) -> Array:
        """Ports that a node lacks repeat its last arc."""
        arcs: Array = np.minimum(self.world.first[self.node] + self.slots, self.world.first[self.node + 1] - 1)
        return arcs

    def neighbours(self) -> Array:
        neighbours: Array = self.world.neighbour[self._arcs()]
        return neighbours

    def ports(self) -> Array:
        ports: Array = self.slots < self.world.graph.degrees[self.node]
        return ports

    def forward(self) -> Array:
        forward: Array = self.ports() & (self._to_go(self.neighbours()) < self._to_go(self.node))
        return forward

    def live(self) -> Array:
        byte = self.usable.view(np.uint8)[self.world.link[self._arcs()], self.trial >> 3]
        live: Array = self.ports() & (byte & (1 << (self.trial & 7)).astype(np.uint8) != 0)
        return live

    def arrived(self) -> Array:
        arrived: Array = self.node == self.destination
        return arrived

    def move(self, port: Array) -> Array:
        arc = self.world.first[self.node] + np.maximum(port, 0)
        self.node = self.world.neighbour[arc]
        back: Array = self.world.port_back[arc]
        return back

    def keep(self, messages: Array) -> None:
        self.node, self.destination, self.distance, self.trial = (
            array.take(messages) for array in (self.node, self.destination, self.distance, self.trial)
        )

    def node_set(self) -> _NodeTable:
        return _NodeTable(self.world.graph.nodes, len(self.node))


class _NodeTable:
    def __init__(self, nodes: int, trials: int) -> None:
        self.holds = np.zeros((trials, nodes), bool)

    def add(self, positions: Any, messages: Array) -> None:
        self.holds[positions.trial[messages], positions.node[messages]] = True

    def around(self, positions: Any) -> Array:
        around: Array = self.holds[positions.trial, positions.neighbours()] & positions.ports()
        return around

    def keep(self, messages: Array) -> None:
        """Rows go by trial, so there is nothing to move."""
