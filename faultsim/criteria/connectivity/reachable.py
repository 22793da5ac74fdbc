"""Connectivity where links are one-way or some nodes do not relay: a path for every ordered pair of needed nodes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from faultsim.base.arrays import Bits, Indices
from faultsim.core.criterion import Criterion, Scores, Test
from faultsim.faults.states import States
from faultsim.kernels.lanes import ALL, any_row, first_row, in_use, pack, unpack
from faultsim.topology.paths import Arcs, Paths

VERSION = 1


@dataclass(eq=False)
class Reachable(Criterion):
    """The needed nodes are the terminals, which must then be live, or else the live nodes."""

    paths: Paths
    terminals: Indices | None = None
    name = "ef"
    cost = 4

    def __post_init__(self) -> None:
        self.graph = self.paths.graph

    @property
    def signature(self) -> Any:
        return [VERSION, self.paths.signature, self.terminals]

    def monotone(self, nodes_fail: bool) -> bool:
        return self.terminals is not None or not nodes_fail

    def prepare(self) -> Test:
        return _HubTest(self.paths, self.terminals)


class _HubTest:
    """A *hub* settles most states with two searches: a relay that every needed node reaches, and that reaches them all.

    If a needed node relays, it is a hub or the network has failed. If none does, the network may work without any
    hub, as when each two hosts share a different switch. Only those states get a search from every needed node.
    """

    def __init__(self, paths: Paths, terminals: Indices | None) -> None:
        self.terminals = terminals
        self.relays = paths.relays
        self.forward = paths.arcs()
        self.backward = paths.arcs(backward=True)

    def __call__(self, states: States) -> Scores:
        needed = self._needed(states)
        from_first = self._reach(self.forward, states, first_row(needed))
        possible = ~any_row(needed & ~(from_first & states.live))

        # The hub to try is the first needed relay, or else the first relay that the first needed node reaches.
        relaying = (self.relays * ALL)[:, None]
        has_needed_relay = any_row(needed & relaying)
        hub = first_row(relaying & (needed | (from_first & ~has_needed_relay)))
        both_ways = self._reach(self.forward, states, hub) & self._reach(self.backward, states, hub)
        works = unpack(possible & ~any_row(needed & ~both_ways), states.lanes)

        open_lanes = np.flatnonzero(unpack(possible & ~has_needed_relay, states.lanes) & ~works)
        if len(open_lanes):
            works[open_lanes] = unpack(self._from_everyone(states.select(open_lanes)), len(open_lanes))
        return Scores(pack(works))

    def _from_everyone(self, states: States) -> Bits:
        needed = self._needed(states)
        works = in_use(states.lanes)
        for node in np.flatnonzero(needed.any(axis=1)).tolist():
            source = np.zeros_like(needed)
            source[node] = needed[node] & works
            missed = any_row(needed & ~self._reach(self.forward, states, source))
            works &= ~(source[node] & missed)
            if not works.any():
                break
        return works

    def _needed(self, states: States) -> Bits:
        if self.terminals is None:
            return states.live
        needed = np.zeros_like(states.live)
        needed[self.terminals] = ALL
        return needed

    def _reach(self, arcs: Arcs, states: States, sources: Bits) -> Bits:
        from faultsim.kernels.paths_kernel import reach

        usable = np.ascontiguousarray(states.usable)
        sources = np.ascontiguousarray(sources)
        return reach(arcs.first, arcs.head, arcs.link, self.relays, usable, sources)
