"""What every reader fills in: nodes and links as the file lists them."""

from __future__ import annotations

import logging
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from faultsim.model.errors import InputError, quoted
from faultsim.topology.network import Network, check_size, graph_of

log = logging.getLogger("faultsim")


class FormatError(Exception):
    """A fault in a file. The caller adds the file's name."""

    def __init__(self, line: int | None, message: str) -> None:
        super().__init__(message)
        self.line = line


class Link(NamedTuple):
    source: str
    target: str
    data: Mapping[str, Any]
    line: int | None


@dataclass
class Listing:
    nodes: dict[str, dict[str, Any]] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    directed: bool = False

    def declare(self, node: str, data: Mapping[str, Any], line: int | None) -> None:
        if node in self.nodes:
            raise FormatError(line, f"the node id {quoted(node)} is used twice. Give each node its own id.")
        self.nodes[node] = dict(data)

    def link(self, source: str, target: str, data: Mapping[str, Any], line: int | None) -> None:
        self.links.append(Link(source, target, data, line))

    def declare_ends(self) -> None:
        """For formats in which naming a node in a link is enough."""
        for link in self.links:
            self.nodes.setdefault(link.source, {})
            self.nodes.setdefault(link.target, {})

    def network(self, name: str, merge: bool, file_digest: str | None = None) -> Network:
        check_size(name, len(self.nodes), len(self.links))
        if not self.nodes:
            raise InputError(f"{name} has no nodes. Check that it is the right file, and complete.")
        number = {node: index for index, node in enumerate(self.nodes)}
        for link in self.links:
            for end in link[:2]:
                if end not in number:
                    raise FormatError(link.line, f"a link ends at {quoted(end)}, which is not a node. Add the node.")
        links = [link for link in self.links if link.source != link.target]
        loops = len(self.links) - len(links)
        differing: set[str] = set()
        if merge:
            links = self._merge_directions(links, differing)
        for note in self.notes:
            log.warning(f"{name}: {note}")
        node_data = _columns(list(self.nodes.values()))
        hosts = [node for node, kind in enumerate(node_data.get("type", [])) if (kind or "").lower() == "host"]
        return Network(
            name,
            graph_of(len(number), [(number[link.source], number[link.target]) for link in links]),
            ids=list(number),
            node_data=node_data,
            link_data=_columns([link.data for link in links]),
            link_lines=[link.line for link in links],
            self_loops=loops,
            hosts=np.array(hosts) if hosts else None,
            file_digest=file_digest,
            direction_dependent=frozenset(differing),
        )

    def _merge_directions(self, links: list[Link], differing: set[str]) -> list[Link]:
        arcs = Counter(link[:2] for link in links)
        opposed = sum(min(count, arcs[target, source]) for (source, target), count in arcs.items())
        if opposed < len(links) or not links:
            if opposed and (self.directed or 2 * opposed > len(links)):
                self.notes.append(
                    f"{opposed // 2} links are listed both ways and others not, so each listing is a link."
                )
            return links
        kept: list[Link] = []
        unmatched: defaultdict[tuple[str, str], list[Link]] = defaultdict(list)
        for link in links:
            if waiting := unmatched[link.target, link.source]:
                partner = waiting.pop(0)
                differing.update(key for key, value in link.data.items() if partner.data.get(key) != value)
            else:
                unmatched[link[:2]].append(link)
                kept.append(link)
        self.notes.append("each link is listed once in each direction, so a pair is one link (directions=keep: two).")
        return kept


def _columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[str | None]]:
    columns: dict[str, list[str | None]] = {}
    for index, row in enumerate(rows):
        for key, value in row.items():
            if value is not None and not isinstance(value, dict):
                text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
                if str(key) not in columns:
                    columns[str(key)] = [None] * len(rows)
                columns[str(key)][index] = unicodedata.normalize("NFC", text.strip()) or None
    return columns
