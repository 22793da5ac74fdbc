"""A service's fixed routes: as they are written, the links that can carry them, and what they have in common."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from faultsim.base.arrays import Reals
from faultsim.base.errors import InputError, quoted
from faultsim.inputs.parts import PartNames
from faultsim.inputs.risks import Risk
from faultsim.topology.network import Network
from faultsim.topology.paths import LIMIT_SLACK
from faultsim.topology.scene import Scene

Side: TypeAlias = tuple[int, ...]
"""The nodes of which any will do as one end of a service."""
Hops: TypeAlias = tuple[tuple[int, ...], ...]
"""A route as a criterion sees it: for each hop, the links of which one must be usable."""
ARROW = re.compile(r"\s*(?:[-=]*>|→)\s*")
MOST_VARIANTS = 64
"""Of one route, where its limit on distance rules out some choices among parallel links."""


class Route(NamedTuple):
    """From the service's source to its destination, in the whole network's numbering."""

    nodes: tuple[int, ...]
    pinned: Hops
    """For each hop, the links that it names. With none, any link between its two nodes will do."""

    @property
    def hops(self) -> Iterator[tuple[tuple[int, int], tuple[int, ...]]]:
        """Each one's two nodes, and its `pinned` links."""
        return zip(itertools.pairwise(self.nodes), self.pinned, strict=True)


def read_routes(cell: str, sources: Side, destinations: Side, known: PartNames) -> list[Route]:
    """From text such as `a>b>c;a>d>c`. A step is a node or a link."""
    routes = []
    for text in filter(None, map(str.strip, cell.split(";"))):
        try:
            routes.append(_route(ARROW.split(text), sources, destinations, known))
        except InputError as error:
            cure = "" if ARROW.search(text) else " A route has > between its steps, as in a>b>c."
            raise InputError(f"route {quoted(text)}: {error}{cure}") from None
    return routes


def _route(steps: list[str], sources: Side, destinations: Side, known: PartNames) -> Route:
    """It may be written from either end. Where nodes and links are both numbered, it is tried as nodes first."""
    network = known.network
    as_written = [_step(name, known) for name in steps]
    as_links = [tuple(known.called(name, "link")) for name in steps]
    readings: list[Sequence[int | tuple[int, ...]]] = [as_written, as_links] if all(as_links) else [as_written]
    errors = []
    for reading, order in itertools.product(readings, (1,) if network.directed else (1, -1)):
        ordered = reading[::order]
        first = ordered[0]
        at_first = [first] if isinstance(first, int) else network.graph.ends[list(first)].ravel().tolist()
        for start in (node for node in sources if node in at_first):
            try:
                return _walk(start, ordered, destinations, network)
            except InputError as error:
                errors.append(error)
    cure = f"Write it from {side_name(sources, network)} to {side_name(destinations, network)}."
    raise errors[0] if errors else InputError(f"it does not begin at the source. {cure}")


def _step(name: str, known: PartNames) -> int | tuple[int, ...]:
    """A node, or some links."""
    found = known.select([name], ["node", "link"]).found
    if len(found["node"]) + bool(found["link"]) != 1:
        raise InputError(f"{quoted(name)} names several parts. Name one for each step.")
    return found["node"][0] if found["node"] else tuple(found["link"])


def _walk(start: int, steps: Sequence[int | tuple[int, ...]], destinations: Side, network: Network) -> Route:
    nodes, pinned = [start], []
    for step in steps:
        here = nodes[-1]
        if step == here:
            continue
        if isinstance(step, int):
            if not network.links_between(here, step):
                hop = f"from {network.node_name(here)} to {network.node_name(step)}"
                raise InputError(f"{network.name} has no link {hop}. Name each node on the way, or add the link.")
            nodes.append(step)
        else:
            nodes.append(_far_end(here, step, network))
        pinned.append(() if isinstance(step, int) else step)
    if nodes[-1] not in destinations or not pinned:
        last = network.node_name(nodes[-1])
        raise InputError(f"it stops at {last}. Go on to {side_name(destinations, network)}.")
    return Route(tuple(nodes), tuple(pinned))


def _far_end(here: int, links: tuple[int, ...], network: Network) -> int:
    far = int(network.graph.ends[links[0]].sum()) - here
    for link in links:
        if here not in network.graph.ends[link] or link not in network.links_between(here, far):
            hop = f"the link {network.link_name(link)} does not lead on from {network.node_name(here)}"
            raise InputError(f"{hop}. Name each link on the way, in order.")
    return far


def side_name(side: Side, network: Network | Scene) -> str:
    """Of whichever the side has its numbers from."""
    return "|".join(map(network.node_name, side))


class Carriers:
    """The links of one scene that can carry each route. A route over a drained part has none."""

    def __init__(self, scene: Scene, metric: Reals | None) -> None:
        self.scene = scene
        self.between: dict[tuple[int, int], list[tuple[float, int, int]]] = defaultdict(list)
        """By two nodes of the network: the length of each link between them, and its two numbers."""
        ends = scene.network.graph.ends[scene.links].tolist()
        lengths = [(1.0, 1.0)] * len(ends) if metric is None else metric.tolist()
        for link, (in_network, (a, b), (there, back)) in enumerate(
            zip(scene.links.tolist(), ends, lengths, strict=True)
        ):
            self.between[a, b].append((there, link, in_network))
            if not scene.paths.directed:
                self.between[b, a].append((back, link, in_network))
        self.barred = set(scene.nodes[~scene.paths.relays].tolist())

    def __call__(self, route: Route, limit: float) -> list[Hops]:
        """The route is whole and within the limit just if one of these is whole."""
        for node in self.barred.intersection(route.nodes[1:-1]):
            name = self.scene.network.node_name(node)
            raise InputError(f"a route passes through {name}, which does not relay. Change the route, or no_transit.")
        hops = [
            sorted((length, link) for length, link, named in self.between[hop] if named in pinned or not pinned)
            for hop, pinned in route.hops
        ]
        variants = list(itertools.islice(_within(hops, limit * LIMIT_SLACK), MOST_VARIANTS + 1)) if all(hops) else []
        if len(variants) > MOST_VARIANTS:
            raise InputError(
                f"a route's parallel links can keep to its max_distance in over {MOST_VARIANTS} ways. "
                "Write it with link ids."
            )
        return variants


def _within(hops: list[list[tuple[float, int]]], limit: float) -> Iterator[Hops]:
    """Each hop has its links' lengths and numbers, shortest first.

    If the longest choices are too long, take a hop whose links differ. Either it makes do with its shorter links, or it
    is charged for its longest whichever it takes.
    """
    waiting = [hops]
    while waiting:
        hops = waiting.pop()
        if sum(hop[-1][0] for hop in hops) <= limit:
            yield tuple(tuple(link for _, link in hop) for hop in hops)
        elif sum(hop[0][0] for hop in hops) <= limit:
            place, hop = next((place, hop) for place, hop in enumerate(hops) if hop[0][0] < hop[-1][0])
            longest = hop[-1][0]
            shorter = [(length, link) for length, link in hop if length < longest]
            charged = [(longest, link) for _, link in hop]
            waiting += [[*hops[:place], choice, *hops[place + 1 :]] for choice in (shorter, charged)]


class CommonParts:
    """What a service's routes have in common, other than the two ends that it cannot do without anyway."""

    def __init__(self, network: Network, risks: Sequence[Risk]) -> None:
        self.network = network
        self.risks: dict[tuple[str, int], list[tuple[str, str]]] = defaultdict(list)
        """Those of each link and node, by noun and name."""
        for risk in risks:
            for member in (*(("link", link) for link in risk.links), *(("node", node) for node in risk.nodes)):
                self.risks[member].append((risk.noun, risk.name))

    def __call__(self, routes: Sequence[Route], sides: Sequence[Side]) -> list[str]:
        """Those on the most routes first."""
        own_ends = {side[0] for side in sides if len(side) == 1}
        uses = Counter(part for route in routes for part in self._parts(route, own_ends))
        return [
            self._name(*part) + (f" ({count} of {len(routes)} routes)" if count < len(routes) else "")
            for part, count in uses.most_common()
            if count > 1
        ]

    def _parts(self, route: Route, own_ends: set[int]) -> list[tuple[str, int | str]]:
        members = [("node", node) for node in route.nodes if node not in own_ends]
        for hop, pinned in route.hops:
            members += [("link", link) for link in pinned or self.network.links_between(*hop)]
        risks = [risk for member in members for risk in self.risks.get(member, ())]
        return list(dict.fromkeys([*members, *risks]))

    def _name(self, kind: str, part: int | str) -> str:
        if isinstance(part, str):
            return f"{kind} {part}"
        return f"{kind} {self.network.link_name(part) if kind == 'link' else self.network.node_name(part)}"
