"""The nodes and links that a spec picks out by name: terminals, and groups that fail together."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from faultsim.model.arrays import Array
from faultsim.model.errors import InputError, quoted, suggest
from faultsim.model.keys import DURATION, PROBABILITY, RATE, TEXT, Key, Names, Nested
from faultsim.model.point import Point
from faultsim.model.tree import Node
from faultsim.topology.attributes import PLACEHOLDERS, column
from faultsim.topology.network import Network

log = logging.getLogger("faultsim")
TERMINALS = Key("terminals", Names(), "Only these nodes must stay connected; `hosts` means all hosts")
GROUP_KEYS = (
    Key("groups", Nested(), "Named groups of nodes and links that fail together"),
    Key("group_by", TEXT, "Attribute; links and nodes with the same value form a group"),
)
_GROUP_NUMBERS = {"p": PROBABILITY, "rate": RATE, "recovery": DURATION}


@dataclass(frozen=True)
class Group:
    name: str
    nodes: Array
    links: Array
    numbers: Mapping[str, float]

    def components(self, links: int) -> Array:
        """Its members in a numbering of the network's `links` and then its nodes."""
        return np.concatenate([self.links, links + self.nodes])


def terminals_of(point: Point) -> Array | None:
    network: Network = point["graph"]
    names = point["terminals"]
    if names is None:
        return None
    if [name.lower() for name in names] == ["hosts"] and network.hosts is not None and len(network.hosts):
        return network.hosts
    try:
        return np.unique([network.find_node(name) for name in names])
    except InputError as error:
        raise point.error("terminals", f"terminals: {error}") from None


def groups_of(point: Point, number: str) -> list[Group]:
    """`number` ("p" or "rate") is what each group must have, on its own or from `group_<number>`."""
    shared = {} if point[f"group_{number}"] is None else {number: point[f"group_{number}"]}
    groups = _by_attribute(point, shared) if point["group_by"] else {}
    for name, node in point["groups"].named().items() if point["groups"] else ():
        groups[name] = _declared(name, node, point["graph"], groups.get(name), shared)
    for group in groups.values():
        if number not in group.numbers:
            key = "groups" if point["groups"] else "group_by"
            raise point.error(key, f"group {quoted(group.name)} has no {number}. Give it one, or set group_{number}.")
    if shared and not groups:
        raise point.error(f"group_{number}", f"group_{number} needs groups. Add group_by or groups.")
    return list(groups.values())


def _by_attribute(point: Point, shared: Mapping[str, float]) -> dict[str, Group]:
    network: Network = point["graph"]
    members: dict[str, dict[str, list[int]]] = {}
    for of in ("node", "link"):
        for index, cell in enumerate(column(network, of, point["group_by"]) or []):
            for name in filter(None, map(str.strip, (cell or "").replace(";", ",").replace("|", ",").split(","))):
                members.setdefault(name, {"node": [], "link": []})[of].append(index)
    for name in [name for name in members if name.lower() in PLACEHOLDERS]:
        log.warning(f"{network.name}: {point['group_by']} {quoted(name)} is read as no group.")
        del members[name]
    if not members:
        cure = suggest(point["group_by"], [*network.link_data, *network.node_data])
        raise point.error(
            "group_by", f"{network.name} has no values for an attribute {quoted(point['group_by'])}. {cure}"
        )
    return {name: _group(name, found["node"], found["link"], shared) for name, found in members.items()}


def _declared(name: str, node: Node, network: Network, known: Group | None, shared: Mapping[str, float]) -> Group:
    fields = node.fields(["nodes", "links", *_GROUP_NUMBERS])
    nodes, links = (known.nodes.tolist(), known.links.tolist()) if known else ([], [])
    node_names = fields["nodes"].words() if "nodes" in fields else []
    link_names = _link_names(fields["links"]) if "links" in fields else []
    try:
        nodes += [network.find_node(node_name) for node_name in node_names]
        links += [link for link_name in link_names for link in network.find_links(link_name)]
    except InputError as error:
        raise node.error(f"group {quoted(name)}: {error}") from None
    if not nodes and not links:
        raise node.error(f"group {quoted(name)} is empty. Give it `nodes` or `links`.")
    own = {key: fields[key].parse(kind) for key, kind in _GROUP_NUMBERS.items() if key in fields}
    return _group(name, nodes, links, {**shared, **own})


def _link_names(node: Node) -> list[str]:
    """A link is written `a--b` or `[a, b]`."""
    if isinstance(node.content, list) and any(isinstance(entry.content, list) for entry in node.content):
        return ["--".join(entry.words()) for entry in node.content]
    return node.words()


def _group(name: str, nodes: list[int], links: list[int], numbers: Mapping[str, float]) -> Group:
    return Group(name, np.unique(np.array(nodes, np.intp)), np.unique(np.array(links, np.intp)), numbers)
