"""A network at one moment: what may be down, how likely, and who must stay connected."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from faultsim.model.arrays import Array
from faultsim.topology.network import Graph
from faultsim.topology.selections import Group


@dataclass(frozen=True, eq=False)
class StaticFaults:
    graph: Graph
    link_p: Array
    node_p: Array
    terminals: Array | None = None
    groups: Sequence[Group] = ()

    @property
    def nodes_fail(self) -> bool:
        return bool(self.node_p.any()) or any(len(group.nodes) for group in self.groups)

    @property
    def links_alike(self) -> bool:
        """Whether only links fail, each on its own and all with one probability."""
        return not self.nodes_fail and not self.groups and bool(np.all(self.link_p == self.link_p[:1]))

    @property
    def certain(self) -> bool:
        """Whether nothing is left to chance."""
        chances = [self.link_p, self.node_p, np.array([group.numbers["p"] for group in self.groups])]
        return bool(np.isin(np.concatenate(chances), (0, 1)).all())

    def with_down(self, groups: Iterable[Group]) -> StaticFaults:
        """The same model, given that these groups have failed."""
        link_p, node_p = self.link_p.copy(), self.node_p.copy()
        for group in groups:
            link_p[group.links] = node_p[group.nodes] = 1
        return replace(self, link_p=link_p, node_p=node_p)

    def fingerprint(self) -> list[Any]:
        groups = [(group.nodes, group.links, group.numbers["p"]) for group in self.groups]
        return [self.graph.digest, self.link_p, self.node_p, self.terminals, groups]
