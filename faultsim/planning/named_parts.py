"""The parts of a fault model, as the user knows them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultsim.faults.static import Group
from faultsim.inputs.parts import PartKind
from faultsim.inputs.risks import Risk
from faultsim.topology.network import Network
from faultsim.topology.scene import Scene
from faultsim.topology.tiers import Tiers, tiers_of


@dataclass(frozen=True)
class NamedPart:
    """Its numbers are those of the whole network."""

    kind: PartKind
    name: str
    noun: str
    """Its kind in a sentence, as finely as is known: a link, an edge switch or a fibre."""
    links: Sequence[int] = ()
    """The link itself, or a risk's links."""
    nodes: Sequence[int] = ()
    """The node itself, or a risk's nodes."""

    @property
    def in_a_list(self) -> str:
        """For a key such as `held_down`, in which parts of different kinds may share a name."""
        return f"{self.kind}:{self.name}"

    @property
    def in_words(self) -> str:
        return f"{self.noun} {self.name}"


class PartNamer:
    """Parts are numbered as the scene's links, then its nodes, then the `groups` of a fault model."""

    def __init__(self, scene: Scene, groups: Sequence[Group], risks: Sequence[Risk]) -> None:
        self.scene, self.groups = scene, groups
        self.risk_nouns = {risk.name: risk.noun for risk in risks}
        self.tiers = tiers_of(scene.network) or _hosts_and_switches(scene.network)

    def __call__(self, part: int) -> NamedPart:
        scene = self.scene
        node = part - scene.graph.links
        if node < 0:
            link = int(scene.links[part])
            return NamedPart("link", scene.link_name(part), self._link_noun(link), links=[link])
        if node < scene.graph.nodes:
            number = int(scene.nodes[node])
            return NamedPart("node", scene.node_name(node), self._node_noun(number), nodes=[number])
        group = self.groups[node - scene.graph.nodes]
        links, nodes = scene.links[group.links].tolist(), scene.nodes[group.nodes].tolist()
        return NamedPart("risk", group.name, self.risk_nouns[group.name], links, nodes)

    def _node_noun(self, node: int) -> str:
        if self.tiers is None:
            return "node"
        tier = self.tiers.of_node[node]
        name = self.tiers.names[tier]
        return f"{name} switch" if tier and not name.lower().endswith(("switch", "router")) else name

    def _link_noun(self, link: int) -> str:
        if self.tiers is None:
            return "link"
        lower, upper = sorted(self.tiers.of_node[self.scene.network.graph.ends[link]])
        names = self.tiers.names
        return f"{names[lower]}–{names[upper]} link" if 0 < lower < upper else f"{names[lower]} link"


def _hosts_and_switches(network: Network) -> Tiers | None:
    if network.hosts is None or not len(network.hosts):
        return None
    is_switch = ~np.isin(np.arange(network.graph.nodes), network.hosts)
    return Tiers(is_switch.astype(np.intp), ["host", "switch"])
