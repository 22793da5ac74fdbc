"""A graph with the names and attributes that people know it by."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from faultsim.base.arrays import Flags, Indices, repeats
from faultsim.base.errors import InputError, listing, quoted, suggest
from faultsim.topology.graph import Graph, graph_of

log = logging.getLogger("faultsim")
Columns = Mapping[str, Sequence[str | None]]
"""Attributes: for each name, the text that each node or link has."""
MOST_SUGGESTIONS = 5000
"""Names among which the nearest to a mistyped one is looked for."""
_MOST_PARTS_DESCRIBED = 6
_MOST_NODES_DESCRIBED = 4


@dataclass(frozen=True)
class Lattice:
    """The sides of a mesh or a torus, whose nodes are numbered row by row."""

    shape: tuple[int, ...]
    wraps: bool


class Demand(NamedTuple):
    source: int
    destination: int
    volume: float


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A graph with what people know it by. Engines see only the graph.

    A node has one *id*, and perhaps a *label*: its attribute `label` or `name`, which other nodes may share.
    """

    name: str
    graph: Graph
    ids: Sequence[str] | None = None
    """None means the node numbers."""
    node_data: Columns = field(default_factory=dict)
    link_data: Columns = field(default_factory=dict)
    link_lines: Sequence[int | None] | None = None
    """Where each link stands in its file."""
    in_km: Sequence[str] = ()
    """The link attributes that are known to be in km, though their names may not say so."""
    self_loops: int = 0
    """How many the input had. They are not in `graph`."""
    hosts: Indices | None = None
    grid: Lattice | None = None
    file_digest: str | None = None
    directed: bool = False
    """Whether each link leads only from its first end to its second."""
    reverse_data: Columns = field(default_factory=dict)
    """The link attributes that differ by direction, from the second end to the first. `link_data` has the other way."""
    no_transit: Indices | None = None
    """The nodes that, by the file's format, do not relay."""
    demands: Sequence[Demand] = ()
    """The file's own, each one-way."""
    objects: Sequence[Any] | None = None
    """The nodes themselves, of a graph given from Python. `ids` has their text."""
    given_values: Mapping[tuple[str, str, str], Any] = field(default_factory=dict)
    """Its attributes that their text would not bring back, such as lists: by "node" or "link", name and text."""
    planar: bool = False
    """Whether the format says that the nodes' coordinates are not degrees."""
    transitive: bool = False
    """Whether the graph is known to look the same from every node."""

    @property
    def parallel_links(self) -> int:
        """Two opposite one-way links are not parallel."""
        return repeats(self.graph.ends @ [self.graph.nodes, 1]) if self.directed else self.graph.parallel_links

    @property
    def named_links(self) -> int:
        """How many of its links, from the first on, a spec's names can mean."""
        return self.graph.links

    def __repr__(self) -> str:
        return self.name

    def node_id(self, node: int) -> str:
        return str(node) if self.ids is None else self.ids[node]

    def node_name(self, node: int) -> str:
        """The label if it names this node alone, and else the id."""
        label = self._labels[node]
        if label and self._by_label[label] == [node] and label not in self._by_id:
            return label
        return self.node_id(node)

    def link_name(self, link: int) -> str:
        """`a--b`, with `#1`, `#2`, ... after it for parallel links."""
        first, second = self.graph.ends[link]
        parallel = self.links_between(first, second)
        name = f"{self.node_name(first)}--{self.node_name(second)}"
        return f"{name}#{parallel.index(link) + 1}" if len(parallel) > 1 else name

    def has_node(self, name: str) -> bool:
        return name in self._by_id or name in self._by_label

    def node_names(self) -> list[str]:
        return [*self._by_label, *self._by_id]

    def find_node(self, name: str) -> int:
        """The node with this id, or else the only one with this label."""
        labelled = self._by_label.get(name, [])
        if name in self._by_id:
            node = self._by_id[name]
            if labelled not in ([], [node]):
                log.warning(f"{self.name}: {quoted(name)} is one node's id and another's label. The id is used.")
            return node
        if len(labelled) > 1:
            ids = listing([self.node_id(node) for node in labelled])
            raise InputError(f"{quoted(name)} labels several nodes of {self.name}. Use one of their ids: {ids}.")
        if not labelled:
            names = self.node_names()[:MOST_SUGGESTIONS]
            raise InputError(f"{self.name} has no node {quoted(name)}. {suggest(name, names)}")
        return labelled[0]

    def find_links(self, name: str) -> list[int]:
        if links := self.links_called(name):
            return links
        example = f", as in {self.link_name(0)}" if self.graph.links else ""
        raise InputError(f"{self.name} has no link {quoted(name)}. Name a link by its two ends{example}.")

    def links_called(self, name: str) -> list[int]:
        """`a--b` is every link between a and b; `a--b#2` is the second of them. One-way links are named from a."""
        # A node's own name may end in #2, so the whole name is tried first.
        if links := next(self._readings(name), None):
            return links
        ends, _, number = name.rpartition("#")
        if number.isdecimal():
            place = int(number)
            for links in self._readings(ends):
                if place <= len(links):
                    return [links[place - 1]] if place else links
        return []

    def _readings(self, ends: str) -> Iterator[list[int]]:
        """The links that `a--b` may mean. A node's name may hold `--` too, so each is tried as the divide."""
        for cut in range(len(ends)):
            if ends.startswith("--", cut):
                sides = ends[:cut].strip(), ends[cut + 2 :].strip()
                if all(map(self.has_node, sides)) and (links := self.links_between(*map(self.find_node, sides))):
                    yield links

    def largest_part(self) -> Network:
        return self.with_nodes(self.graph.parts == 0)

    def with_links(self, links: Sequence[int]) -> Network:
        """Only these links, in this order."""
        return replace(
            self,
            graph=graph_of(self.graph.nodes, self.graph.ends[list(links)]),
            link_data=_picked(self.link_data, links),
            reverse_data=_picked(self.reverse_data, links),
            link_lines=self.link_lines and [self.link_lines[link] for link in links],
            grid=None,
            transitive=False,
        )

    def with_nodes(self, kept: Flags) -> Network:
        """Only the nodes that `kept` flags, with the links and demands among them."""
        nodes = np.flatnonzero(kept).tolist()
        number = np.cumsum(kept) - 1

        def renumbered(some: Indices | None) -> Indices | None:
            return None if some is None else number[some[kept[some]]]

        both_ends_kept = kept[self.graph.ends].all(axis=1)
        rest = self.with_links(np.flatnonzero(both_ends_kept).tolist())
        demands = [
            Demand(int(number[source]), int(number[destination]), volume)
            for source, destination, volume in self.demands
            if kept[source] and kept[destination]
        ]
        if lost := len(self.demands) - len(demands):
            log.warning(f"{self.name}: {lost} of its demands end at a node that is left out, and are left out too.")
        return replace(
            rest,
            graph=graph_of(len(nodes), number[rest.graph.ends]),
            ids=[self.node_id(node) for node in nodes],
            objects=self.objects and [self.objects[node] for node in nodes],
            node_data=_picked(self.node_data, nodes),
            hosts=renumbered(self.hosts),
            no_transit=renumbered(self.no_transit),
            demands=demands,
        )

    def describe_parts(self) -> str:
        """The connected components, as in `2 parts: 5 nodes (a, b, c, d, ...); 1 node (f)`."""
        sizes = np.bincount(self.graph.parts)
        described = []
        for part, size in enumerate(sizes[:_MOST_PARTS_DESCRIBED]):
            members = np.flatnonzero(self.graph.parts == part)
            names = [self.node_name(node) for node in members[:_MOST_NODES_DESCRIBED].tolist()]
            if size > len(names):
                names.append("...")
            noun = "nodes" if size > 1 else "node"
            described.append(f"{size} {noun} ({', '.join(names)})")
        if len(sizes) > len(described):
            described.append("...")
        return f"{len(sizes)} parts: {'; '.join(described)}"

    def links_between(self, one: int, other: int) -> list[int]:
        """The links that lead from one node to the other, in their order."""
        first, neighbour, link = self.graph.arcs
        arcs = slice(first[one], first[one + 1])
        links = link[arcs][neighbour[arcs] == other]
        if self.directed:
            links = links[self.graph.ends[links, 0] == one]
        return list(links.tolist())

    @cached_property
    def _labels(self) -> Sequence[str | None]:
        by_name = {key.lower(): values for key, values in self.node_data.items()}
        return by_name.get("label") or by_name.get("name") or [None] * self.graph.nodes

    @cached_property
    def _by_id(self) -> dict[str, int]:
        return {self.node_id(node): node for node in range(self.graph.nodes)}

    @cached_property
    def _by_label(self) -> dict[str, list[int]]:
        nodes: dict[str, list[int]] = {}
        for node, label in enumerate(self._labels):
            if label:
                nodes.setdefault(label, []).append(node)
        return nodes


def heading_of(data: Columns, name: str) -> str | None:
    """As it is spelled here; or else in any letter case; or else the only one that adds a unit in brackets."""
    if name in data:
        return name
    alike = [key for key in data if key.lower() == name.lower()]
    with_unit = [key for key in data if re.split(r"\s*[(\[]", key)[0].lower() == name.lower()]
    return alike[0] if alike else with_unit[0] if len(with_unit) == 1 else None


def attribute(data: Columns, *names: str) -> Sequence[str | None] | None:
    """The first of these attributes that there is."""
    return next((data[heading] for name in names if (heading := heading_of(data, name)) is not None), None)


def _picked(data: Columns, rows: Sequence[int]) -> Columns:
    return {key: [values[row] for row in rows] for key, values in data.items()}
