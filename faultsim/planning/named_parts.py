"""A part of a fault model, as the user knows it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from faultsim.faults.static import StaticFaults
from faultsim.inputs.parts import PartKind
from faultsim.topology.scene import Scene


@dataclass(frozen=True)
class NamedPart:
    """Its numbers are those of the whole network."""

    kind: PartKind
    name: str
    links: Sequence[int] = ()
    """The link itself, or a risk's links."""
    nodes: Sequence[int] = ()
    """The node itself, or a risk's nodes."""

    @staticmethod
    def of(scene: Scene, faults: StaticFaults, part: int) -> NamedPart:
        """Parts are numbered as links, then nodes, then groups."""
        node = part - scene.graph.links
        if node < 0:
            return NamedPart("link", scene.link_name(part), links=[int(scene.links[part])])
        if node < scene.graph.nodes:
            return NamedPart("node", scene.node_name(node), nodes=[int(scene.nodes[node])])
        group = faults.groups[node - scene.graph.nodes]
        return NamedPart("risk", group.name, scene.links[group.links].tolist(), scene.nodes[group.nodes].tolist())

    @property
    def in_a_list(self) -> str:
        """For a key such as `held_down`, in which parts of different kinds may share a name."""
        return f"{self.kind}:{self.name}"
