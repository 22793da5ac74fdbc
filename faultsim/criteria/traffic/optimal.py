"""Traffic may take any paths, in any shares: the best that traffic engineering could do."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from faultsim.core.criterion import Scores, Test, once_a_state
from faultsim.criteria.traffic.flow_program import FlowProgram
from faultsim.criteria.traffic.offered import FITS, Offered, Strain, TooLarge, Traffic
from faultsim.faults.states import States
from faultsim.kernels.bitsliced.lanes import pack, unpack
from faultsim.model.arrays import Flags

VERSION = 1
MOST_FLOWS = 250_000
"""Destinations times links. A program of this size takes seconds for each state."""
_FLOWS_A_CHUNK = 2**19
"""If every state needs its program, this many take about half a second."""
_ROUNDS = 8
"""Of rerouting. Together they cost a fraction of one program, and later ones seldom succeed."""


class Optimal(Traffic):
    def __init__(self, offered: Offered, throughput: bool = False) -> None:
        super().__init__(offered, throughput)
        self._flows = len(offered.demands.destinations) * max(self.graph.links, self.graph.nodes)
        if self._flows > MOST_FLOWS:
            raise TooLarge(
                f"forwarding=optimal takes up to {MOST_FLOWS:,} destinations × links, and this has {self._flows:,}."
                " Use forwarding=ecmp, or put the demands on fewer nodes."
            )
        self.cost = 1000 * len(offered.demands.destinations)

    @property
    def signature(self) -> Any:
        return ["optimal", VERSION, self.offered.signature, self.throughput]

    @property
    def chunk_trials(self) -> int:
        return 1 << min(max(_FLOWS_A_CHUNK // self._flows, 8), 2048).bit_length() - 1

    @property
    def batch(self) -> int:
        return 1024

    def monotone(self, nodes_fail: bool) -> bool:
        return True

    def prepare(self) -> Test:
        return once_a_state(Planner(self).scores)

    def strains(self, states: States) -> list[Strain]:
        planner, found = Planner(self), []
        for usable, joined in planner.each(states):
            fullest, utilisation = None, 0.0
            if joined.any():
                growth = planner.growing.growth(usable, joined)
                fullest, utilisation = int(growth.prices.argmax()), 1 / growth.value
            found.append(Strain(planner.unserved(usable, joined), not joined.all(), fullest, utilisation))
        return found


class Planner:
    """Tries to mend the intact network's routing, and solves a linear program only where that fails."""

    def __init__(self, criterion: Optimal) -> None:
        from faultsim.kernels import rerouting
        from faultsim.kernels.reach import reach

        self.reroute, self.reach = rerouting.reroute, reach
        self.criterion, self.offered = criterion, criterion.offered
        paths, self.demands = self.offered.paths, self.offered.demands.listed()
        self.total, self.inward, nodes = self.demands.total, paths.arcs(backward=True), paths.graph.nodes
        arcs, volume = paths.arcs(), self.demands.volume * self.offered.scale
        tail, capacity = (
            np.repeat(np.arange(nodes), np.diff(arcs.first)),
            self.offered.capacity[2 * arcs.link + arcs.side],
        )
        ends = np.ascontiguousarray(self.demands.source), np.ascontiguousarray(self.demands.destination)
        self.plant = rerouting.Plant(arcs.first, tail, arcs.head, arcs.link, paths.relays, capacity, *ends, volume)
        most = 2 * _ROUNDS * (len(volume) + len(capacity))  # beyond this many strands, rerouting gives up
        self.strands = rerouting.Strands(
            np.zeros(most, np.intp), np.zeros(most), np.zeros(most + 1, np.intp), np.zeros(8 * most + nodes, np.intp)
        )
        self.room, self.loose = capacity.copy(), volume.copy()
        intact = np.ones(paths.graph.links, bool), np.ones(len(volume), bool)
        _, self.count = self.reroute(self.plant, self.strands, 0, self.room, self.loose, *intact, _ROUNDS)
        self.amounts = self.strands.amount[: self.count].copy()

    def scores(self, states: States) -> Scores:
        lost, factor = np.zeros(states.lanes), np.full(states.lanes, np.nan)
        for lane, (usable, joined) in enumerate(self.each(states)):
            if self.criterion.throughput and joined.any():
                factor[lane] = self.growing.growth(usable, joined).value
            lost[lane] = self.unserved(usable, joined, fits=factor[lane] > 1 + FITS)
        return Scores(
            pack(lost == 0), {"unserved": lost} | ({"throughput": factor} if self.criterion.throughput else {})
        )

    def each(self, states: States) -> Iterator[tuple[Flags, Flags]]:
        """For each state, the usable links and the demands that have a path."""
        demands, usable = self.demands, np.ascontiguousarray(states.usable)
        joined = np.empty((len(demands), usable.shape[1]), np.uint64)
        for sink in demands.destinations.tolist():
            start, bound = np.zeros((len(self.plant.relays), usable.shape[1]), np.uint64), demands.destination == sink
            start[sink] = ~start[sink]
            joined[bound] = self.reach(*self.inward[:3], self.plant.relays, usable, start)[demands.source[bound]]
        for word in range(usable.shape[1]):
            rows = (np.ascontiguousarray(unpack(bits[:, word, None]).T) for bits in (usable, joined))
            yield from list(zip(*rows, strict=True))[: states.lanes - 64 * word]

    def unserved(self, usable: Flags, joined: Flags, fits: bool = False) -> float:
        """As a share. `fits` if that is already known of the demands that have a path."""
        if not joined.any():
            return 1.0
        lost = 0.0 if joined.all() else float(self.demands.volume[~joined].sum())
        if not (fits or self._mended(usable, joined)):
            lost += self.fitting.shortfall(usable, joined) / self.offered.scale
        return min(lost / self.total, 1.0)

    def _mended(self, usable: Flags, joined: Flags) -> bool:
        self.strands.amount[: self.count] = self.amounts
        room, loose = self.room.copy(), self.loose.copy()
        return self.reroute(self.plant, self.strands, self.count, room, loose, usable, joined, _ROUNDS)[0]

    @cached_property
    def fitting(self) -> FlowProgram:
        return FlowProgram(self.offered, growing=False)

    @cached_property
    def growing(self) -> FlowProgram:
        return FlowProgram(self.offered, growing=True)
