"""Drawing which parts are down, and what that does to the network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultsim.base.arrays import Bits, Indices
from faultsim.faults.states import States, set_cells
from faultsim.faults.static import GROUPS, LINKS, NODES, StaticFaults
from faultsim.kernels.draw import Survival, survivors
from faultsim.kernels.lanes import ALL, OrInto, in_use, select, set_positions, words_for


@dataclass(frozen=True, eq=False)
class Parts:
    """Each part's own state: a link that is up here may still be down through a group or a dead end."""

    lanes: int
    link_up: Bits
    node_up: Bits | None = None
    """None if no node can fail."""
    group_up: Bits | None = None

    @staticmethod
    def of_rows(faults: StaticFaults, lanes: int, up: Bits) -> Parts:
        """From one array with a row for every part."""
        link_up, node_up, group_up = np.split(up, np.cumsum([faults.graph.links, faults.graph.nodes]))
        return Parts(lanes, link_up, node_up if faults.nodes_fail else None, group_up if faults.groups else None)

    @staticmethod
    def with_down(faults: StaticFaults, sets: Sequence[Sequence[int]]) -> Parts:
        """A lane for each set, in which it is down, as is whatever always is."""
        down = np.zeros((len(faults.part_p), words_for(len(sets))), np.uint64)
        lane = np.repeat(np.arange(len(sets)), np.array(list(map(len, sets)), np.intp))
        set_cells(down, np.array([part for parts in sets for part in parts], np.intp), lane)
        down[faults.part_p == 1] = ALL
        return Parts.of_rows(faults, len(sets), ~down)

    def rows(self, faults: StaticFaults) -> Bits:
        """A new array with a row for every part."""
        node_up = self.node_up
        if node_up is None:
            node_up = np.full((faults.graph.nodes, words_for(self.lanes)), ALL)
        if self.group_up is None:
            return np.vstack([self.link_up, node_up])
        return np.vstack([self.link_up, node_up, self.group_up])

    def select(self, lanes: Indices) -> Parts:
        node_up = None if self.node_up is None else select(self.node_up, lanes)
        group_up = None if self.group_up is None else select(self.group_up, lanes)
        return Parts(len(lanes), select(self.link_up, lanes), node_up, group_up)

    def down(self, faults: StaticFaults) -> tuple[Indices, Indices]:
        """The lane and the part of every fault, sorted by lane."""
        part, lane = set_positions(~self.rows(faults) & in_use(self.lanes))
        order = np.argsort(lane, kind="stable")
        return lane[order], part[order]

    def repaired(self, faults: StaticFaults, lane: Indices, part: Indices) -> Parts:
        """A new lane for each pair: a copy of `lane` with `part` up."""
        up = select(self.rows(faults), lane)
        set_cells(up, part, np.arange(len(lane)))
        return Parts.of_rows(faults, len(lane), up)


class Effect:
    """From the parts' own states to the network's: a failed group takes its members down."""

    def __init__(self, faults: StaticFaults) -> None:
        self.graph = faults.graph
        members = [group.components(faults.graph.links) for group in faults.groups]
        sizes = np.array(list(map(len, members)), np.intp)
        self.strike = OrInto(np.concatenate([np.zeros(0, np.intp), *members]))
        self.group_of_member = np.repeat(np.arange(len(members)), sizes)[self.strike.order]

    def __call__(self, parts: Parts) -> States:
        if parts.group_up is None:
            return States(self.graph, parts.lanes, parts.link_up, parts.node_up)
        links, nodes = np.split(self.struck(parts.group_up), [self.graph.links])
        node_up = None if parts.node_up is None else parts.node_up & ~nodes
        return States(self.graph, parts.lanes, parts.link_up & ~links, node_up)

    def struck(self, group_up: Bits) -> Bits:
        """The links, and after them the nodes, that lie in a failed group."""
        struck = np.zeros((self.graph.links + self.graph.nodes, group_up.shape[1]), np.uint64)
        self.strike(struck, ~group_up[self.group_of_member])
        return struck


class PartDraw:
    """Plain draws from a static fault model."""

    def __init__(self, faults: StaticFaults) -> None:
        self.faults = faults
        self.links = Survival(faults.link_p)
        self.nodes = Survival(faults.node_p) if faults.nodes_fail else None
        self.groups = Survival(faults.group_p) if faults.groups else None

    def __call__(self, rng: np.random.Generator, lanes: int) -> Parts:
        link_up = self._up(self.links, LINKS, rng, lanes)
        node_up = self._up(self.nodes, NODES, rng, lanes) if self.nodes else None
        group_up = self._up(self.groups, GROUPS, rng, lanes) if self.groups else None
        return Parts(lanes, link_up, node_up, group_up)

    def _up(self, independent: Survival, kind: int, rng: np.random.Generator, lanes: int) -> Bits:
        pool = self.faults.pools[kind]
        if pool is None:
            return independent(rng, lanes)
        return with_certain(self.faults, kind, survivors(rng, len(pool.parts), pool.down, lanes))


def with_certain(faults: StaticFaults, kind: int, chosen_up: Bits) -> Bits:
    """A row for each link, node or group, from the rows of those in its pool. The others are always up or down."""
    p = (faults.link_p, faults.node_p, faults.group_p)[kind]
    if len(chosen_up) == len(p):
        return chosen_up
    up: Bits = ((p < 1)[:, None] * ALL).repeat(chosen_up.shape[1], axis=1)
    if len(chosen_up):
        first_part = sum((faults.graph.links, faults.graph.nodes)[:kind])
        up[faults.choosable[kind] - first_part] = chosen_up
    return up
