"""The `graph` key: a family, a file, a TopoHub name or a networkx graph, and the keys that go with it."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from faultsim.model.errors import InputError, quoted
from faultsim.model.keys import Choice, GraphSource, Key, Number
from faultsim.model.point import Point
from faultsim.topology.families import FAMILIES, build_family, find_family
from faultsim.topology.network import MAX_LINKS, Network

MAX_LINKS_A_SPEC = 10 * MAX_LINKS
GRAPH_KEYS = (
    Key("graph", GraphSource(), "The network"),
    Key("graph_seed", Number(0, 2**64 - 1, whole=True), "Seed of a random family", 1),
    Key("component", Choice("all", "largest"), "Which part of a disconnected network to use", "all"),
    Key("directions", Choice("merge", "keep"), "If a file lists every link both ways: one link, or two", "merge"),
)
log = logging.getLogger("faultsim")


def load_networks(source: Any, folder: Path = Path(), graph_seed: int = 1, merge: bool = True) -> list[Network]:
    """One network, or each of those in a file of many."""
    call = _family_call(source, folder)
    if call and call[0] != "topohub":
        return [build_family(*call, graph_seed)]
    from faultsim.topology import readers

    if call:
        return [readers.read_topohub(call[1].strip(" '\""))]
    if not isinstance(source, str):
        return [readers.read_networkx(source, merge)]
    if source.lower() in FAMILIES and not os.path.exists(folder / source):
        raise InputError(f"{source} needs arguments. Write {source}({FAMILIES[source.lower()].arguments}).")
    if re.fullmatch(r"\w+\([^)]*", source) and not os.path.exists(folder / source):
        raise InputError(f"{quoted(source)} has no closing bracket. Add one.")
    numbered = re.fullmatch(r"(.+)#(\d{1,9})", source)
    if not numbered or os.path.exists(folder / source):
        return readers.read_file(folder / os.path.expanduser(source), source, merge)
    networks = load_networks(numbered[1], folder, graph_seed, merge)
    if not 1 <= int(numbered[2]) <= len(networks):
        raise InputError(f"{numbered[1]} holds {len(networks)} graphs. Choose from #1 to #{len(networks)}.")
    return [networks[int(numbered[2]) - 1]]


def _family_call(source: Any, folder: Path) -> tuple[str, str] | None:
    call = re.fullmatch(r"([\w-]+)\s*\((.*)\)", source) if isinstance(source, str) else None
    if not call or os.path.exists(folder / source):
        return None
    return call[1].lower().replace("-", "_").replace("ö", "o"), call[2]


def with_networks(points: Iterable[Point]) -> Iterator[Point]:
    """Points with `graph` loaded, each source once. Those without a graph pass through."""
    loaded: dict[Any, list[Network]] = {}
    seen: set[Any] = set()
    links = 0
    for point in points:
        source = point["graph"]
        if source is None:
            yield point.having(graph_seed=None)
            continue
        try:
            call = _family_call(source, point.folder)
            seed = point["graph_seed"] if call and call[0] != "topohub" and find_family(call[0]).random else None
            key = (source if isinstance(source, str) else id(source), seed, point["component"], point["directions"])
            if key not in loaded:
                networks = load_networks(source, point.folder, seed or 0, point["directions"] == "merge")
                loaded[key] = [_chosen_part(network, point["component"]) for network in networks]
                links += sum(network.graph.links for network in networks)
            if links > MAX_LINKS_A_SPEC:
                raise InputError(f"the spec's graphs have over {MAX_LINKS_A_SPEC:,} links in all. Split the spec.")
        except InputError as error:
            raise point.error("graph", str(error)) from None
        # A sweep of graph_seed must not repeat the graphs that are not random.
        rest = repr([value for name, value in point.values.items() if not name.startswith("graph")])
        if (key, point.where, rest) not in seen:
            seen.add((key, point.where, rest))
            yield from (point.having(graph=network, graph_seed=seed) for network in loaded[key])


def _chosen_part(network: Network, component: str) -> Network:
    if network.graph.connected:
        return network
    going_on = "Using the largest." if component == "largest" else "component=largest uses only the largest."
    log.warning(f"{network.name} is disconnected, in {network.describe_parts()}. {going_on}")
    return network.largest_part() if component == "largest" else network
