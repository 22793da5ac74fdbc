"""From links as a file lists them to links as the key `directions` wants them."""

from __future__ import annotations

import logging
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from faultsim.topology.network import Network, check_size, graph_of

log = logging.getLogger("faultsim")
Ports = tuple[str, str]
"""What tells a link from its parallels, at its first end and at its second."""


class Listed(Enum):
    """What an input says that each of its entries is."""

    ROWS = auto()
    """It does not say."""
    DIRECTED = auto()
    UNDIRECTED = auto()
    """By its word. Many such files list each link twice all the same."""
    HALVES = auto()
    """One direction of a two-way link."""
    CABLES = auto()
    """A whole link, beyond doubt."""

    @staticmethod
    def declared(directed: bool) -> Listed:
        return Listed.DIRECTED if directed else Listed.UNDIRECTED


@dataclass(frozen=True)
class ReadLinks:
    """A network with one link for each entry of its input."""

    network: Network
    listed: Listed = Listed.CABLES
    ports: Sequence[Ports] | None = None
    named_by_links: bool = False

    def keeping(self, links: Sequence[int]) -> ReadLinks:
        ports = self.ports and [self.ports[link] for link in links]
        return replace(self, network=self.network.with_links(links), ports=ports)

    def partners(self) -> dict[int, int]:
        """Each link that a later one lists in the other direction, with that one."""
        if self.listed is Listed.CABLES:
            return {}
        ports = self.ports or [("", "")] * self.network.graph.links
        waiting: defaultdict[tuple[int, str, int, str], deque[int]] = defaultdict(deque)
        found = {}
        for link, ((first, second), (near, far)) in enumerate(
            zip(self.network.graph.ends.tolist(), ports, strict=True)
        ):
            if opposite := waiting.get((second, far, first, near)):
                found[opposite.popleft()] = link
            else:
                waiting[first, near, second, far].append(link)
        return found

    def merges(self, directions: str, pairs: int) -> bool:
        """Whether two opposite entries are one link, if there are that many such pairs."""
        if directions == "keep" or (directions == "directed" and self.listed is not Listed.UNDIRECTED):
            return False
        known = directions == "pair" or self.listed is Listed.HALVES or self.ports is not None
        return known or 2 * pairs == self.network.graph.links


def with_directions(read: ReadLinks, directions: str) -> Network:
    network, partners = read.network, read.partners()
    if network.directed:
        return network
    single = network.graph.links - 2 * len(partners)
    one_way = read.listed in (Listed.DIRECTED, Listed.HALVES)
    if directions == "directed" and (one_way or read.listed is Listed.ROWS):
        return replace(network, directed=True)
    notes = []
    if partners and read.merges(directions, len(partners)):
        network = _merged(network, partners)
        if single:
            notes.append(f"{len(partners)} links are listed in both directions and {single} in one. Each is one link.")
        elif read.listed is not Listed.HALVES:
            notes.append("each link is listed once in each direction, so a pair is one link (directions=keep: two).")
    elif partners and directions == "merge" and (one_way or 4 * len(partners) > network.graph.links):
        notes.append(
            f"{len(partners)} links are listed both ways and others not, so each listing is a link. "
            "With directions=pair, two opposite ones are one."
        )
    if directions == "directed":
        notes.append("its links have no direction, so each is read as two one-way links, which fail apart.")
        network = _doubled(network)
    elif one_way and single and directions == "merge":
        notes.append("its links have directions, but are read as two-way. directions=directed makes them one-way.")
    for note in notes:
        log.warning(f"{network.name}: {note}")
    return network


def _merged(network: Network, partners: dict[int, int]) -> Network:
    later = set(partners.values())
    links = [link for link in range(network.graph.links) if link not in later]
    forward, back = network.with_links(links), network.with_links([partners.get(link, link) for link in links])
    differing = {key: values for key, values in back.link_data.items() if values != forward.link_data[key]}
    return replace(forward, reverse_data=differing)


def _doubled(network: Network) -> Network:
    """Link i becomes link 2i, and link 2i + 1 leads back."""
    graph = network.graph
    check_size(f"{network.name} with one-way links", graph.nodes, 2 * graph.links)
    twice = network.with_links(np.arange(graph.links).repeat(2).tolist())
    by_direction = {
        key: [value for both in zip(network.link_data[key], back, strict=True) for value in both]
        for key, back in network.reverse_data.items()
    }
    return replace(
        twice,
        graph=graph_of(graph.nodes, np.hstack([graph.ends, graph.ends[:, ::-1]])),
        link_data={**twice.link_data, **by_direction},
        reverse_data={},
        directed=True,
        grid=network.grid,
    )
