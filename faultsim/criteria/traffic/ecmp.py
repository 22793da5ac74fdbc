"""Equal-cost multipath: each node splits its traffic evenly over its links that lie on a shortest path.

This is the model of OSPF in Fortz and Thorup, "Internet traffic engineering by optimizing OSPF weights" (2000). Routes
ignore capacities. A demand is served if it has a path and no part of it crosses an overloaded direction, and a state
works if every demand is served. Its throughput is the least ratio of capacity to load.

A bundle counts as one link. Weighted multipath (WCMP) splits in proportion to each link's live capacity instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from faultsim.base.arrays import Flags, Indices, Reals
from faultsim.core.criterion import Scores, Test, once_a_state
from faultsim.criteria.traffic.hosts import equivalent_hosts, single_homed
from faultsim.criteria.traffic.next_hops import HopStates, NextHops
from faultsim.criteria.traffic.offered import Demands, Offered, Strain, TooLarge, Traffic
from faultsim.faults.states import States
from faultsim.kernels.lanes import pack, unpack, words_for

if TYPE_CHECKING:
    from faultsim.criteria.traffic.ecmp_loads import Forwarder

VERSION = 2
DETOURS_VERSION = 1
"""Detours add up a load in another order, which changes its last bits."""
MOST_LINKS = 200_000
"""The loads of 64 states then take 200 MB."""
MOST_WORK = 10**8
"""Destinations times links: some seconds for 64 states, which is the least that is worked on at once."""
_WORK_A_CHUNK = 2**28
"""States times destinations times links that take some tenths of a second."""
_QUOTIENT_GAIN = 8
"""The quotient is built anew for each 64 states, which pays once it leaves this many times less to search."""
_LEAST_WORK_FOR_DETOURS = 2**15
"""Below this, searching from every destination takes some microseconds a state, and is as quick."""
_A_STEP_HIT = 128
"""The work of a state with some eight links down, for each step of the routes that cross one link."""
_MOST_DISTANCES = 2**25
"""Detours need each node's distance to each destination, at 8 bytes."""
_BITS_A_BATCH = 2**23
"""Of events, which the methods unpack to a byte or more each."""


class Loading(NamedTuple):
    """The loads in some states of one word, at each time. One matrix has one time."""

    first: int
    """The number of the word's first state."""
    hops: HopStates
    lanes: Indices
    load: Reals
    """(lanes, directions, times)"""
    stranded: Flags
    """(lanes, times): whether some demand has no path."""

    @property
    def capacity(self) -> Reals:
        """(lanes, directions)"""
        return self.hops.capacity_in(self.lanes)

    def strains(self, unserved: Reals) -> Iterator[Strain]:
        """`unserved` is that measure of all the states, in this word and the others."""
        times = self.load.shape[2]
        lost = unserved[self.first + self.lanes].tolist()
        for utilisation, stranded, share in zip(self.load / self.capacity[..., None], self.stranded, lost, strict=True):
            strain = Strain(share, None, bool(stranded.any()), float(utilisation.max(initial=0)))
            if strain.utilisation:
                fullest, time = divmod(int(utilisation.argmax()), times)
                strain = strain._replace(fullest=fullest, time=time if times > 1 else None)
            yield strain


class Ecmp(Traffic):
    """`metric` is a whole number above 0 for each direction, or None for hops.

    Its `events` may be "links", each direction's overload, and "demands", each one's being unserved.
    """

    def __init__(
        self,
        offered: Offered,
        metric: Indices | None = None,
        throughput: bool = False,
        events: Collection[str] = (),
        weighted: bool = False,
    ) -> None:
        if "demands" in events:
            offered = replace(offered, demands=offered.demands.listed())
        super().__init__(offered, throughput)
        self.metric = None if metric is None or np.all(metric == metric[:1]) else metric
        self.next_hops = NextHops(offered, self.metric, weighted)
        self.units = self.next_hops.bundles
        routed = self.next_hops.offered
        graph = routed.paths.graph
        self.events = {name: 2 * graph.links if name == "links" else len(offered.demands) for name in events}

        switch, uplink = single_homed(routed.paths)
        destinations = len(np.unique(switch[offered.demands.destinations]))
        searched = destinations * (graph.links - int(np.count_nonzero(uplink >= 0)))
        # Hosts stay equivalent only while their links keep equal capacities and equal shares.
        alike = not (self.units.merging or self.next_hops.weighted)
        self.equivalent = equivalent_hosts(routed, self.metric) if alike else None
        if self.equivalent:
            in_quotient = math.prod(self.equivalent.quotient_size(routed))
            if _QUOTIENT_GAIN * in_quotient < searched:
                searched = in_quotient
            else:
                self.equivalent = None
        self._check_size(searched)

        listed = len(offered.demands) if isinstance(offered.demands, Demands) else 0
        # In the time of one link in one search: a heap is slower than a queue, and an event is summed in NumPy.
        slowdown = 1 if self.metric is None else 4
        self._work = searched * slowdown + 4 * listed + 16 * self.graph.links + 256
        distances = len(offered.demands.destinations) * self.graph.nodes
        # Where a destination has many demands, a fault hits about as many routes as there are searches to make.
        sparse = 0 < 4 * listed < searched * slowdown and distances <= _MOST_DISTANCES
        self.by_detours = sparse and self._work >= _LEAST_WORK_FOR_DETOURS
        # A route on a map has about sqrt(nodes) links, so those that cross one link have listed × nodes / links in all.
        with_few_faults = _A_STEP_HIT * listed * graph.nodes // max(graph.links, 1) if self.by_detours else self._work
        self.cost = max(min(with_few_faults, self._work) // max(self.graph.links, 1), 1)

    def _check_size(self, searched: int) -> None:
        if self.graph.links <= MOST_LINKS and searched <= MOST_WORK:
            return
        message = (
            f"ecmp takes up to {MOST_LINKS:,} links, and {MOST_WORK:,} destinations × links, where a host with one"
            f" link counts as its switch. This has {self.graph.links:,} and {searched:,}."
            " Put the demands on the switches, or on fewer nodes."
        )
        if not self.equivalent:
            message += " With demands=uniform and no_transit=hosts, hosts on the same switches count as one."
        raise TooLarge(message)

    @property
    def signature(self) -> Any:
        rule = "wcmp" if self.next_hops.weighted else "ecmp"
        plain = [rule, VERSION, self.offered.signature, self.metric, self.throughput, sorted(self.events)]
        return [*plain, DETOURS_VERSION] if self.by_detours else plain

    @property
    def chunk_trials(self) -> int:
        """As if every state were searched, since with many faults it is."""
        states = max(_WORK_A_CHUNK // self._work, 64)
        return 1 << (states.bit_length() - 1)

    @property
    def batch(self) -> int:
        # On a large network, it takes a larger batch for the states after a repair to repeat each other.
        bits = _BITS_A_BATCH * (4 if self.by_detours else 1)
        words = bits // 64 // (1 + sum(self.events.values()))
        return 64 * int(np.clip(words, 1, 256))

    def monotone(self, nodes_fail: bool) -> bool:
        """A fault can move traffic off an overloaded link."""
        return False

    def forwarder(self) -> Forwarder:
        from faultsim.criteria.traffic.ecmp_loads import PortForwarder, QuotientForwarder

        by_demand = "demands" in self.events
        if self.by_detours:
            from faultsim.criteria.traffic.detours import DetourForwarder

            return DetourForwarder(self.next_hops, by_demand, self._work)
        if self.equivalent:
            return QuotientForwarder(self.next_hops, self.equivalent)
        return PortForwarder(self.next_hops, by_demand)

    def prepare(self) -> Test:
        return once_a_state(partial(self._scores, self.forwarder()))

    def _scores(self, forwarder: Forwarder, states: States) -> Scores:
        words = words_for(states.lanes)
        lost = np.empty((words, 64))
        peak = np.empty((words, 64))
        events = {name: np.empty((items, words), np.uint64) for name, items in self.events.items()}
        for index, word in enumerate(forwarder.words(states)):
            lost[index], unserved = forwarder.losses(word)
            if "links" in events:
                events["links"][:, index] = word.overloaded
            if "demands" in events:
                events["demands"][:, index] = 0 if unserved is None else unserved
            if self.throughput:
                peak[index] = (word.load / word.hops.capacity).max(axis=0, initial=0)
        measures = {"unserved": lost.ravel()[: states.lanes]}
        if self.throughput:
            measures["throughput"] = 1 / np.where(peak > 0, peak, np.nan).ravel()[: states.lanes]
        return Scores(pack(lost.ravel() == 0), measures, events)

    def loader(self) -> Callable[[States], Iterator[Loading]]:
        """What gives the loads of some states, in their order."""
        forwarder = self.forwarder()

        def loadings(states: States) -> Iterator[Loading]:
            for index, word in enumerate(forwarder.words(states)):
                width = word.hops.width
                stranded = unpack(np.array([word.stranded], np.uint64), width)
                yield Loading(64 * index, word.hops, np.arange(width), word.load.T[:width, :, None], stranded[:, None])

        return loadings

    def strains(self, states: States) -> list[Strain]:
        unserved = self.test()(states).measures["unserved"]
        return [strain for loading in self.loader()(states) for strain in loading.strains(unserved)]

    def headroom(self) -> tuple[int, float] | None:
        (intact,) = self.strains(States.intact(self.graph))
        if intact.fullest is None or not intact.utilisation:
            return None
        return intact.fullest, 1 / intact.utilisation
