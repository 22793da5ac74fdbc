"""Each node splits its traffic evenly over its links that lie on a shortest path.

A host with a single link takes no part in the search for paths. Its traffic enters and leaves at its switch, so a
fat tree costs one search for each edge switch, and under uniform traffic all of a switch's hosts act as one.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from faultsim.core.criterion import Scores, Test, once_a_state
from faultsim.criteria.traffic.offered import FITS, Demands, Offered, Strain, TooLarge, Traffic
from faultsim.faults.states import States
from faultsim.kernels.bitsliced.lanes import pack, unpack
from faultsim.model.arrays import Bits, Indices, Reals, offsets, run_starts
from faultsim.topology.network import graph_of
from faultsim.topology.paths import Paths

VERSION = 1
MOST_LINKS = 200_000
"""The loads of 64 states then take 200 MB."""
MOST_WORK = 10**8
"""Destinations times links: some seconds for 64 states, which is the least that is worked on at once."""
_WORK_A_CHUNK = 2**28
"""States times destinations times links that take some tenths of a second."""
_BITS_A_BATCH = 2**23
"""Of events, which the methods unpack to a byte or more each."""


class Ecmp(Traffic):
    """`metric` is a whole number above 0 for each direction, or None for hops.

    Its `events` may be "links", each direction's overload, and "demands", each one's being unserved.
    """

    def __init__(
        self, offered: Offered, metric: Indices | None = None, throughput: bool = False, events: Collection[str] = ()
    ) -> None:
        if "demands" in events:
            offered = replace(offered, demands=offered.demands.listed())
        super().__init__(offered, throughput)
        self.metric = None if metric is None or np.all(metric == metric[:1]) else metric
        self.events = {name: 2 * self.graph.links if name == "links" else len(offered.demands) for name in events}
        switch, uplink = hosts_of(offered.paths)
        searches = len(np.unique(switch[offered.demands.destinations]))
        links = self.graph.links - int(np.count_nonzero(uplink >= 0))
        if self.graph.links > MOST_LINKS or searches * links > MOST_WORK:
            raise TooLarge(
                f"ecmp takes up to {MOST_LINKS:,} links, and {MOST_WORK:,} destinations × links, where a host with one"
                f" link counts as its switch. This has {self.graph.links:,} and {searches * links:,}."
                " Put the demands on the switches, or on fewer nodes."
            )
        listed = len(offered.demands) if isinstance(offered.demands, Demands) else 0
        # In the time of one link in one search: a heap is slower than a queue, and an event is summed in NumPy.
        self._work = searches * links * (1 if self.metric is None else 4) + 4 * listed + 16 * self.graph.links + 256
        self.cost = max(self._work // max(self.graph.links, 1), 1)

    @property
    def signature(self) -> Any:
        return ["ecmp", VERSION, self.offered.signature, self.metric, self.throughput, sorted(self.events)]

    @property
    def chunk_trials(self) -> int:
        return 1 << max(_WORK_A_CHUNK // self._work, 64).bit_length() - 1

    @property
    def batch(self) -> int:
        return 64 * int(np.clip(_BITS_A_BATCH // 64 // (1 + sum(self.events.values())), 1, 256))

    def monotone(self, nodes_fail: bool) -> bool:
        """A fault can move traffic off an overloaded link."""
        return False

    def prepare(self) -> Test:
        return once_a_state(Router(self).scores)

    def loads(self, states: States) -> Reals:
        """(directions, lanes)"""
        return np.hstack([word.load[:, : word.width] for word in Router(self).words(states)])

    def strains(self, states: States) -> list[Strain]:
        router, found = Router(self), []
        for word in router.words(states):
            lost, used = router.losses(word)[0], word.load / self.offered.capacity[:, None]
            for lane in range(word.width):
                peak = float(used[:, lane].max(initial=0))
                stranded = bool(word.stranded >> lane & 1)
                found.append(Strain(float(lost[lane]), int(used[:, lane].argmax()) if peak else None, stranded, peak))
        return found

    def headroom(self) -> tuple[int, float] | None:
        ((_, fullest, _, peak),) = self.strains(States.intact(self.graph))
        return (fullest, 1 / peak) if peak and fullest is not None else None


def hosts_of(paths: Paths) -> tuple[Indices, Indices]:
    """For each node, its switch and the direction that leads there; or itself and -1, if it is no one-link host."""
    graph, ends = paths.graph, paths.graph.ends.ravel()
    switch, uplink = np.arange(graph.nodes), np.full(graph.nodes, -1)
    if not paths.directed:
        lone = np.flatnonzero(graph.degrees[ends] == 1)
        lone = lone[(graph.degrees[ends[lone ^ 1]] > 1) & paths.relays[ends[lone ^ 1]]]
        switch[ends[lone]], uplink[ends[lone]] = ends[lone ^ 1], lone
    return switch, uplink


class Word(NamedTuple):
    """Up to 64 states, routed."""

    width: int
    usable: Bits
    attached: Bits
    """For each end of a demand, where it is live and so is its link to its switch."""
    load: Reals
    """(directions, 64)"""
    stranded: int
    """The lanes in which some demand has no path."""


class Router:
    """The arrays that the kernels need, and the hosts' own links, which the kernels leave out."""

    def __init__(self, criterion: Ecmp) -> None:
        from faultsim.kernels import ecmp

        self.kernels, self.criterion, self.offered = ecmp, criterion, criterion.offered
        paths, demands = self.offered.paths, self.offered.demands
        switch, uplink = hosts_of(paths)
        number, kept = np.cumsum(uplink < 0) - 1, np.flatnonzero((uplink[paths.graph.ends] < 0).all(axis=1))
        nodes = int(number[-1]) + 1
        core = Paths(graph_of(nodes, number[paths.graph.ends[kept]]), paths.directed)
        # Unsigned, so that the compiled loops need not allow for negative indices.
        arcs = [
            array.astype(np.uint64)
            for each in (core.arcs(), core.arcs(backward=True))
            for array in (each.first, each.head, 2 * kept[each.link] + each.side)
        ]
        metric = np.zeros(0, np.intp) if criterion.metric is None else criterion.metric
        self.wiring = ecmp.Wiring._make([*arcs, paths.relays[uplink < 0], metric])
        sizes = (64 * nodes, 64 * nodes, nodes, 2 * paths.graph.links, nodes, nodes // 64 + 1)
        self.search = ecmp.Search._make(np.zeros(size, np.uint64) for size in sizes)

        self.members = demands.ends[np.argsort(switch[demands.ends], kind="stable")]
        opens = run_starts(self.members if isinstance(demands, Demands) else switch[self.members])
        self.first_member, port = np.flatnonzero(opens), np.cumsum(opens) - 1
        self.hosts = np.flatnonzero(uplink[self.members] >= 0)
        self.host_port, self.uplink = port[self.hosts], uplink[self.members[self.hosts]]
        ports = len(self.first_member)
        if isinstance(demands, Demands):
            port_of = np.zeros(paths.graph.nodes, np.intp)
            port_of[self.members] = port
            self.order = np.argsort(port_of[demands.destination], kind="stable")
            bounds = offsets(np.bincount(port_of[demands.destination], minlength=ports))
            traffic = bounds[:-1], bounds[1:], port_of[demands.source[self.order]], demands.volume[self.order]
        else:
            traffic = np.zeros(ports, np.intp), np.full(ports, ports), np.arange(ports), np.full(ports, demands.volume)
        has_hosts = np.bincount(self.host_port, minlength=ports) > 0
        self.ports = ecmp.Ports(number[switch[self.members[opens]]], np.bincount(port), has_hosts, *traffic)

    def words(self, states: States) -> Iterator[Word]:
        usable, attached = states.usable, states.live[self.members]
        attached[self.hosts] = usable[self.uplink >> 1]
        for index in range(usable.shape[1]):
            width, up, here = min(states.lanes - 64 * index, 64), usable[:, index].copy(), attached[:, index]
            load, by_arc = np.zeros((2 * len(up), 64)), np.zeros((len(self.wiring.out_head), 64))
            sent, received, stranded = self.kernels.route(
                self.wiring, self.ports, self.search, up, _first(width), *self._by_port(here), by_arc
            )
            load[self.wiring.out_direction] = by_arc
            if len(self.hosts):
                linked = unpack(here[self.hosts, None])
                load[self.uplink] = sent[self.host_port] * linked
                load[self.uplink ^ 1] = received[self.host_port] * linked
            load *= self.offered.scale
            yield Word(width, up, here, load, int(stranded))

    def losses(self, word: Word) -> tuple[Reals, Bits, Bits]:
        """The share of the volume lost in each lane, and where each direction is overloaded and each demand fails."""
        over = pack(word.load > self._limit)[:, 0] & _first(word.width)
        troubled = np.bitwise_or.reduce(over) | np.uint64(word.stranded)
        if not troubled:
            return np.zeros(64), over, np.zeros(len(self.ports.source), np.uint64)
        able = np.tile(word.attached, (3, 1))
        able[0, self.hosts] &= ~over[self.uplink]
        able[1, self.hosts] &= ~over[self.uplink ^ 1]
        able[2] = able[0] & able[1]
        lost, unserved = self.kernels.losses(
            self.wiring, self.ports, self.search, word.usable, troubled, over, *self._by_port(able)
        )
        return np.minimum(lost / self._total, 1) * unpack(np.array([troubled])), over, unserved

    def scores(self, states: States) -> Scores:
        words = states.usable.shape[1]
        lost, peak = np.empty((words, 64)), np.empty((words, 64))
        events = {name: np.empty((items, words), np.uint64) for name, items in self.criterion.events.items()}
        for index, word in enumerate(self.words(states)):
            lost[index], over, unserved = self.losses(word)
            if "links" in events:
                events["links"][:, index] = over
            if "demands" in events:
                events["demands"][self.order, index] = unserved
            if self.criterion.throughput:
                peak[index] = (word.load / self.offered.capacity[:, None]).max(axis=0, initial=0)
        measures = {"unserved": lost.ravel()[: states.lanes]}
        if self.criterion.throughput:
            measures["throughput"] = 1 / np.where(peak > 0, peak, np.nan).ravel()[: states.lanes]
        return Scores(pack(lost.ravel() == 0), measures, events)

    def _by_port(self, members: Bits) -> tuple[Bits, Reals]:
        """The lanes in which all of a port's members have their bit set, and in each lane how many have."""
        members = np.ascontiguousarray(members)
        count = unpack(members[..., None]).astype(float)
        if len(self.first_member) == len(self.members):
            return members, count
        return np.bitwise_and.reduceat(members, self.first_member, -1), np.add.reduceat(count, self.first_member, -2)

    @cached_property
    def _limit(self) -> Reals:
        return self.offered.capacity[:, None] * (1 + FITS)

    @cached_property
    def _total(self) -> float:
        return self.offered.demands.total


def _first(lanes: int) -> np.uint64:
    return np.uint64(2**lanes - 1)
