"""Routing on any graph, under the static fault model. A node's ports are its links, in the order they were listed.

An *arc* is a link in one direction, numbered as in `Graph.arcs`: port i of a node is its first arc plus i.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from faultsim.base.arrays import Array, Bits, Flags, Indices, partners
from faultsim.faults.draw import Effect, PartDraw
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.kernels.draw import choose_exactly
from faultsim.kernels.lanes import ALL, OrInto, any_row, pack, set_bits, unpack, words_for
from faultsim.topology.graph import Graph

_ROWS_AT_ONCE = 256
"""Of the table of distances. SciPy answers in floats, four times its size."""


@dataclass(frozen=True, eq=False)
class GraphSetting:
    """A graph with its faults, and who sends to whom. It travels to the workers, which make a `StoredGraph` of it."""

    faults: StaticFaults
    relays: Flags
    """Which nodes pass on messages other than their own."""
    terminals: Indices
    pairs: str
    source: int | None = None
    destination: int | None = None
    goals: Indices | None = None
    """Where each terminal sends, in a fixed pattern of many messages."""
    numbers: Indices | None = None
    """Each node's number in the whole network, if some are drained. Only a user's router can tell."""

    def fingerprint(self) -> list[Any]:
        ends = self.terminals, self.pairs, self.source, self.destination, self.goals
        return [self.faults.fingerprint(), self.faults.counts, self.relays, *ends]

    def intact(self) -> IntactGraph:
        only_destination = None if self.source is None else self.destination
        return IntactGraph(self.faults.graph, self.relays, only_destination, self.numbers)


class IntactGraph:
    """What is the same for every message and every fault set: the ports, and the distances without faults."""

    def __init__(
        self, graph: Graph, relays: Flags, only_destination: int | None = None, numbers: Indices | None = None
    ) -> None:
        self.graph = graph
        self.numbers = np.arange(graph.nodes) if numbers is None else numbers
        self.relays = relays
        self.all_relay = bool(relays.all())
        self.first_arc, self.neighbour, self.link = graph.arcs
        self.port_back = partners(self.link) - self.first_arc[self.neighbour]
        """For each arc, the port of its far end that leads back along it."""
        self.port_numbers = np.arange(graph.degrees.max())[:, None]
        self.cube_dimension = cube_dimension(graph) if self.all_relay else None
        if self.cube_dimension:  # a hypercube's distances are counts of differing bits, and need no table
            self.table = np.zeros((0, 0), np.int16)
        else:
            self.table = _distance_table(graph, relays.tobytes(), only_destination)
        self.no_path = np.iinfo(self.table.dtype).max

    def distances(self, nodes: Indices, destinations: Indices) -> Array:
        """Pair by pair, and `no_path` where there is none."""
        if self.cube_dimension:
            bits: Array = np.bitwise_count(nodes ^ destinations)
            return bits.view(np.int8)
        cells = nodes if len(self.table) == 1 else nodes + destinations * self.graph.nodes
        return self.table.take(cells)

    def all_distances(self, sources: Indices, destinations: Indices) -> Array:
        """(sources, destinations)."""
        return np.concatenate([self.distances(block[:, None], destinations) for block in _in_blocks(sources)])

    @property
    def diameter(self) -> int:
        return self.cube_dimension or int(self.table.max(where=self.table < self.no_path, initial=1))


def cube_dimension(graph: Graph) -> int | None:
    """n, if this is the n-cube with each node numbered by its address."""
    n = graph.nodes.bit_length() - 1
    flips = graph.ends[:, 0] ^ graph.ends[:, 1]
    if graph.nodes != 2**n or 2 * graph.links != n * graph.nodes or np.any(np.bitwise_count(flips) != 1):
        return None
    flips_of_node = np.bincount(graph.ends.ravel(), np.repeat(flips, 2), graph.nodes)
    return n if np.all(flips_of_node == 2**n - 1) else None


def _in_blocks(rows: Indices) -> list[Indices]:
    return np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)


@lru_cache(maxsize=1)
def _distance_table(graph: Graph, relay_bytes: bytes, only_destination: int | None) -> Array:
    """(destinations, nodes), searched from each destination. The points of a sweep share it.

    Links lead into a node that does not relay, and out of a copy of it. So a path can end there, but not pass.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    nodes = graph.nodes
    relays = np.frombuffer(relay_bytes, bool)
    way_out = np.where(relays, np.arange(nodes), nodes + np.cumsum(~relays) - 1)
    size = nodes + np.count_nonzero(~relays)
    tails, heads = way_out[graph.ends.ravel()], graph.ends[:, ::-1].ravel()
    matrix = csr_matrix((np.ones(2 * graph.links), (tails, heads)), shape=(size, size))

    kind = np.int16 if nodes < 2**15 else np.int32
    destinations = np.arange(nodes) if only_destination is None else np.array([only_destination])
    rows = []
    for block in _in_blocks(destinations):
        hops = dijkstra(matrix, indices=way_out[block], unweighted=True)[:, :nodes]
        rows.append(np.minimum(hops, np.iinfo(kind).max).astype(kind))
    table = np.concatenate(rows)
    table[np.arange(len(destinations)), destinations] = 0
    return table


class StoredGraph:
    """Draws pairs and faults, from the given `rng` and nothing else, so that every router can be given the same."""

    def __init__(self, setting: GraphSetting) -> None:
        self.setting = setting
        self.graph = setting.faults.graph
        self.intact = setting.intact()
        self.draw_parts = PartDraw(replace(setting.faults, node_f=None))
        self.effect = Effect(setting.faults)

    def draw(self, rng: np.random.Generator, trials: int, ends: list[Indices]) -> States:
        """Each array of `ends` names a node of every trial that stays live, even if its group fails.

        An exact number of faulty nodes is chosen among the others.
        """
        states = self.effect(self.draw_parts(rng, trials))
        spared = self._node_bits(trials, *ends)
        node_up = states.live
        if self.setting.faults.node_f:
            faulty = choose_exactly(rng, self.graph.nodes - len(ends), self.setting.faults.node_f, trials)
            live = unpack(spared, trials)
            live.T[~live.T] = ~faulty.T.ravel()  # trial by trial, fill in the nodes that are not spared
            node_up = node_up & pack(live)
        return replace(states, node_up=node_up | spared)

    def start(self, rng: np.random.Generator, trials: int) -> GraphPositions:
        source, destination = self._draw_pairs(rng, trials)
        usable = self.draw(rng, trials, [source, destination]).usable
        return GraphPositions(self.intact, usable, np.arange(trials), source, destination)

    def shortest(self, rng: np.random.Generator, trials: int) -> tuple[Indices, Indices]:
        """Each trial's distance without faults, and with them (-1 for no path), breadth first with a lane a trial."""
        start, intact = self.start(rng, trials), self.intact
        into_nodes = OrInto(np.repeat(np.arange(self.graph.nodes), self.graph.degrees))
        arc_usable = start.usable[intact.link[into_nodes.order]]
        far_end = intact.neighbour[into_nodes.order]
        frontier = self._node_bits(trials, start.source)
        goal = self._node_bits(trials, start.destination)
        unreached = ~frontier & (goal | intact.relays[:, None] * ALL)
        lengths = np.full(trials, -1)
        hops = 0
        while frontier.any():
            hops += 1
            arriving = np.zeros_like(frontier)
            into_nodes(arriving, frontier[far_end] & arc_usable)
            frontier = arriving & unreached
            unreached ^= frontier
            found = any_row(frontier & goal)
            lengths[unpack(found, trials)] = hops
            frontier &= ~found
        return start.distance, lengths

    def _draw_pairs(self, rng: np.random.Generator, trials: int) -> tuple[Indices, Indices]:
        setting = self.setting
        if setting.source is not None:
            return np.full(trials, setting.source), np.full(trials, setting.destination)
        size = len(setting.terminals)
        if setting.pairs == "farthest":
            source, destination = np.divmod(rng.choice(self._farthest_pairs, trials), size)
        else:
            source = rng.integers(size, size=trials)
            destination = (source + rng.integers(1, size, trials)) % size
        return setting.terminals[source], setting.terminals[destination]

    @cached_property
    def _farthest_pairs(self) -> Indices:
        """As places in the flattened (terminals, terminals) table."""
        distances = self.intact.all_distances(self.setting.terminals, self.setting.terminals)
        return np.flatnonzero(distances == distances.max())

    def _node_bits(self, trials: int, *chosen: Indices) -> Bits:
        """(nodes, words), set where one of the arrays names that node for that trial."""
        rows = np.zeros((self.graph.nodes, words_for(trials)), np.uint64)
        for nodes in chosen:
            set_bits(rows, nodes * 64 * rows.shape[1] + np.arange(trials))
        return rows


class _Ports(NamedTuple):
    """(ports, messages). Ports that a node lacks repeat its last arc, and are not allowed."""

    arc: Indices
    neighbour: Indices
    allowed: Flags


class GraphPositions:
    """`Positions` in a stored graph. A message's network is its `lane` of `usable`, which may be shared."""

    def __init__(self, intact: IntactGraph, usable: Bits, lane: Indices, source: Indices, destination: Indices) -> None:
        self.intact = intact
        self.usable = usable
        """(links, words): the link and both its ends work."""
        self.lane = lane
        self.node = self.source = source
        self.destination = destination
        self.distance = intact.distances(source, destination).astype(np.intp)
        self.message = np.arange(len(source))
        """The number that each had at the start."""
        self._here: _Ports | None = None

    def here(self) -> _Ports:
        """Worked out once a hop."""
        if self._here is None:
            intact = self.intact
            arc = intact.first_arc.take(self.node) + intact.port_numbers
            last_arc = intact.first_arc.take(self.node + 1) - 1
            allowed = arc <= last_arc
            np.minimum(arc, last_arc, out=arc)
            neighbour = intact.neighbour.take(arc)
            if not intact.all_relay:
                allowed &= intact.relays.take(neighbour) | (neighbour == self.destination) | (neighbour == self.source)
            self._here = _Ports(arc, neighbour, allowed)
        return self._here

    def ports(self) -> Flags:
        return self.here().allowed

    def forward(self) -> Flags:
        to_go = self.intact.distances
        nearer: Flags = to_go(self.here().neighbour, self.destination) < to_go(self.node, self.destination)
        return nearer & self.ports()

    def live(self) -> Flags:
        as_bytes = self.usable.view(np.uint8)
        byte = as_bytes.take(self.intact.link.take(self.here().arc) * as_bytes.shape[1] + (self.lane >> 3))
        bit = (1 << (self.lane & 7)).astype(np.uint8)
        live: Flags = self.ports() & ((byte & bit) != 0)
        return live

    def addresses(self) -> tuple[Array, Array, Array]:
        numbers, ports = self.intact.numbers, self.here()
        return numbers[self.node], numbers[self.destination], np.where(ports.allowed, numbers[ports.neighbour], -1)

    def arrived(self) -> Flags:
        arrived: Flags = self.node == self.destination
        return arrived

    def move(self, port: Array) -> Array:
        arc = self.intact.first_arc.take(self.node) + np.maximum(port, 0)
        self.node = self.intact.neighbour.take(arc)
        self._here = None
        return self.intact.port_back.take(arc)

    def keep(self, messages: Indices) -> None:
        self.lane = self.lane.take(messages)
        self.node = self.node.take(messages)
        self.source = self.source.take(messages)
        self.destination = self.destination.take(messages)
        self.distance = self.distance.take(messages)
        self.message = self.message.take(messages)
        self._here = None

    def node_sets(self) -> _NodeFlags:
        return _NodeFlags(self)


class _NodeFlags:
    """`NodeSets` as a flag for each message and node."""

    def __init__(self, positions: GraphPositions) -> None:
        self.positions = positions
        self.holds = np.zeros((len(positions.node), positions.intact.graph.nodes), bool)

    def add(self, messages: Indices) -> None:
        self.holds[self.positions.message[messages], self.positions.node[messages]] = True

    def around(self) -> Flags:
        here = self.positions.here()
        around: Flags = self.holds.take(self.positions.message * self.holds.shape[1] + here.neighbour) & here.allowed
        return around

    def keep(self, messages: Indices) -> None:
        """A message keeps its row, so there is nothing to move."""
