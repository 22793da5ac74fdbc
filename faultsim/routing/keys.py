"""The keys of `routing`, the checks between them, and the setting that they describe on a stored graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from faultsim.base.arrays import Indices
from faultsim.inputs.attributes import notes_on_units
from faultsim.inputs.networks import GraphKeys
from faultsim.inputs.scenes import SceneKeys, barred_among, counted_nodes, terminals_named
from faultsim.inputs.static_faults import LINK_P_FROM, NODE_P_FROM, FaultDataKeys, fault_model
from faultsim.routing.many_messages import PATTERNS, fixed_permutation
from faultsim.routing.routers import NAMES
from faultsim.routing.stored_graph import GraphSetting, cube_dimension
from faultsim.spec.keys import Keys, NameList, Reference, attribute_key, included, key, reference, switch
from faultsim.spec.point import Point
from faultsim.topology.scene import Scene
from faultsim.units.kinds import (
    LINK_PROBABILITY,
    PROBABILITY,
    Choice,
    CountOrShare,
    NameOrCode,
    Names,
    Number,
    count_of,
    unit_of,
)

MOST_DIMENSIONS = 1024
MOST_DIMENSIONS_SHORTEST = 20
MOST_DIMENSIONS_SHORTEST_LINKS = 16
MOST_NODES_FOR_PAIRS = 8192
"""Their table of distances takes 128 MB."""
MOST_DIMENSIONS_FOR_MANY = 16


@dataclass(frozen=True)
class RoutingFaultKeys(FaultDataKeys):
    """Here p means nodes, so p_from does too."""

    link_p_from: Reference | None = attribute_key(LINK_P_FROM, LINK_PROBABILITY)
    node_p_from: Reference | None = attribute_key(NODE_P_FROM, PROBABILITY, aliases=("p_from",))


@dataclass(frozen=True)
class OnGraphKeys(Keys):
    """Those that need a stored graph, and so do not go with `n`."""

    pairs: str = key(
        Choice("farthest", "random", *PATTERNS),
        "How one message's ends are drawn on a graph, or the pattern of many messages",
        "farthest",
    )
    source: Reference | None = reference("A named source on a graph")
    destination: Reference | None = reference("A named destination on a graph, or the hot spot")
    via: str = key(Choice("direct", "random"), "Whether many messages each go to a random live node first", "direct")
    terminals: NameList | None = key(Names(), "Only these nodes send and receive; `hosts` means all hosts")
    scene: SceneKeys = included(SceneKeys)
    data: FaultDataKeys = included(RoutingFaultKeys)

    @property
    def many(self) -> bool:
        return self.pairs in PATTERNS


@dataclass(frozen=True)
class RoutingKeys(Keys):
    router: Any = key(NameOrCode(*NAMES), "The routing rule")
    n: int | None = key(
        Number(1, MOST_DIMENSIONS, whole=True),
        "Dimension of a hypercube, routed between opposite corners",
        label="dimension n",
    )
    graph: GraphKeys = included(GraphKeys)
    node_p: float | None = key(PROBABILITY, "Probability that a node is faulty", aliases=("p",))
    link_p: float | None = key(LINK_PROBABILITY, "Probability that a link is faulty")
    faults: str = key(Choice("A", "B"), "A: each node fails on its own; B: exactly f nodes fail", "A")
    f: int | str | None = key(
        CountOrShare(0, 1e308), "Number or share of faulty nodes under faults=B; else floor(p * (nodes - 2))"
    )
    info: str = key(Choice("local", "none"), "Whether a node knows which neighbours are faulty", "local")
    mpl: float = key(Number(1, 10_000), "Hop limit, as a multiple of the fault-free distance", 20.0, aliases=("mpl*",))
    tunnels: bool = switch("Count the messages that sidetracking leaves in a tunnel of two nodes")
    on_graph: OnGraphKeys = included(OnGraphKeys)


def with_hot_spot_apart(points: Sequence[Point]) -> list[Point]:
    """In a sweep over patterns, `destination` is meant for `hotspot` alone."""
    patterns = [OnGraphKeys.of(point).pairs if "pairs" in point.given else None for point in points]
    if "hotspot" not in patterns:
        return list(points)
    return [
        point.having(destination=None) if pattern in PATTERNS and pattern != "hotspot" else point
        for point, pattern in zip(points, patterns, strict=True)
    ]


def check_keys(keys: RoutingKeys, method: str) -> None:
    keys.point.refuse_together("n", "graph")
    if keys.graph.directions == "directed":
        cure = "Remove directions=directed."
        raise keys.error("directions", f"routing does not cover one-way links, since routers step back. {cure}")
    if keys.graph.graph is None:
        _check_cube(keys)
    else:
        _check_ends(keys.on_graph)
    if keys.router is None:
        raise keys.error("router", f"routing needs a router. Add router= with one of {', '.join(NAMES)}.")
    if method not in ("auto", "exact", "sample"):
        raise keys.error("method", f"method={method} does not cover routing. Use method=auto.")
    if keys.tunnels and (keys.router != "sidetracking" or keys.on_graph.many):
        raise keys.error("tunnels", "tunnels=true is for one message under sidetracking. Leave it out here.")
    keys.point.refuse_together("node_p", "f")
    faultless = (keys.node_p, keys.link_p, keys.f) == (None, None, None) and not keys.on_graph.data.name_faults
    if faultless and not keys.on_graph.many:
        raise keys.error("node_p", "nothing can fail. Add a node failure probability, as in p=0.5.")


def _check_cube(keys: RoutingKeys) -> None:
    if keys.n is None:
        raise keys.error("n", "routing needs a network. Add a cube's dimension, as in n=20, or graph=.")
    misplaced = [each.name for each in OnGraphKeys.declared() if keys.point.values[each.name] != each.default]
    if misplaced:
        raise keys.error(
            misplaced[0],
            f"n= routes one message between opposite corners of a cube that is not stored. For {misplaced[0]} use "
            f"graph=hypercube({keys.n}).",
        )
    if unit_of(keys.link_p):
        raise keys.error("link_p", "link_p is per length, and a cube's links have none. Give a plain probability.")
    most = MOST_DIMENSIONS_SHORTEST_LINKS if keys.link_p else MOST_DIMENSIONS_SHORTEST
    if keys.router == "shortest" and keys.n > most:
        raise keys.error("n", f"shortest looks at the whole cube, so n may be at most {most} here. Try depth_first.")


def _check_ends(keys: OnGraphKeys) -> None:
    named = [end.key for end in (keys.source, keys.destination) if end]
    if keys.via == "random" and not keys.many:
        raise keys.error("via", "via=random is for many messages. Add pairs=permutation, or another pattern.")
    if keys.pairs == "hotspot":
        if named != ["destination"]:
            raise keys.error("pairs", "pairs=hotspot sends from all to one node. Give destination=, and no source.")
    elif named and keys.stated("pairs"):
        raise keys.error("pairs", f"pairs={keys.pairs} cannot be used with {' and '.join(named)}. Keep one.")
    elif len(named) == 1:
        raise keys.error(named[0], "source and destination go together. Give both, or use pairs=hotspot.")
    keys.point.refuse_together("source", "terminals")


def faulty_nodes(keys: RoutingKeys, nodes: int) -> int | None:
    """How many of the `nodes` are faulty under the paper's Model B, which `f` implies. None under Model A."""
    if keys.faults == "A":
        if keys.f is None:
            return None
        if keys.stated("faults"):
            raise keys.error("f", "f belongs to fault Model B. Write faults=B, or give p.")
    for name in ("node_p_from", "node_mtbf"):
        if keys.stated(name):
            raise keys.error(name, f"{name} cannot be used with f or faults=B, where all nodes are alike. Keep one.")
    live_ends = int(keys.on_graph.pairs == "hotspot") if keys.on_graph.many else 2
    others = nodes - live_ends
    # Through its decimal form, so that p=0.7 of 30 nodes is 21 and not 20.
    from_p = int(Fraction(Decimal(repr(keys.node_p or 0))) * others)
    count = from_p if keys.f is None else count_of(keys.f, nodes)
    if count > max(others, 0):
        reason = "a message's named or drawn ends are live" if live_ends else f"there are {nodes} nodes"
        raise keys.error("f", f"f may be at most {others}, since {reason}. Lower f.")
    return count


def setting_of(routing: RoutingKeys, scene: Scene, faulty_nodes: int | None) -> tuple[GraphSetting, list[str]]:
    """With notes on its faults."""
    keys = routing.on_graph
    if scene.graph.nodes < 2 or not scene.graph.connected:
        split_by_draining = keys.scene.drain and scene.network.graph.connected
        cure = "Drain what is cut off too." if split_by_draining else "Try component=largest."
        raise keys.error("graph", f"routing needs a connected network of two or more nodes. {cure}")
    if routing.tunnels and scene.graph.parallel_links:
        raise keys.error("tunnels", "tunnels=true does not cover parallel links. Leave it out here.")
    source = _named_end(scene, keys.source) if keys.source else None
    destination = _named_end(scene, keys.destination) if keys.destination else None
    if source is not None and source == destination:
        raise keys.error("destination", "source and destination are the same node. Name two.")
    terminals = counted_nodes(scene)
    if len(terminals) < 2 and (destination is None or destination in terminals):
        raise keys.error("terminals", "a message needs two ends. Name more terminals.")
    node_p = routing.node_p if faulty_nodes is None else None
    model = fault_model(scene, keys.data, routing.link_p, node_p)
    faults = model.faults if faulty_nodes is None else replace(model.faults, node_f=faulty_nodes, repair_rate=None)
    # Not `scene.paths.relays`, which forgets barred leaves: no path passes one, but a message may stray into it.
    relays = ~barred_among(scene.nodes, scene.network, keys.scene)
    setting = GraphSetting(faults, relays, terminals, keys.pairs, source, destination)
    if len(scene.nodes) < scene.network.graph.nodes:
        setting = replace(setting, numbers=scene.nodes)
    if setting.pairs in ("transpose", "reversal"):
        setting = replace(setting, goals=_fixed_goals(keys, scene))
    _check_size(keys, setting)
    if not setting.relays.all():
        _check_paths(keys, scene, setting)
    return setting, model.notes + notes_on_units(scene.network, routing)


def _named_end(scene: Scene, name: Reference) -> int:
    with name.blamed():
        node = int(scene.node_number[scene.network.find_node(name.text)])
    if node < 0:
        raise name.error(f"the {name.key} is drained. Name another, or leave it in service.")
    return node


def _fixed_goals(keys: OnGraphKeys, scene: Scene) -> Indices:
    """A terminal's address is its place in the network's order. Draining moves none, and silences both its partners."""
    addressed = terminals_named(scene.network, keys.scene)
    size = len(addressed)
    base = 4 if keys.pairs == "transpose" else 2
    if size != base ** round(np.log2(size) / np.log2(base)):
        needed = "2^n nodes" if keys.terminals is None else "2^n terminals"
        if keys.pairs == "transpose":
            needed += " with n even"
        raise keys.error(
            "pairs", f"pairs={keys.pairs} needs {needed}, but {scene.network.name} has {size:,}. Use pairs=permutation."
        )
    senders = scene.node_number[addressed]
    goals = senders[fixed_permutation(keys.pairs, size)]
    in_service: Indices = np.where(goals < 0, senders, goals)[senders >= 0]
    return in_service


def _check_size(keys: OnGraphKeys, setting: GraphSetting) -> None:
    graph = setting.faults.graph
    if graph.nodes <= MOST_NODES_FOR_PAIRS or setting.source is not None:
        return
    if not keys.many:
        raise keys.error(
            "graph",
            f"pairs are drawn in networks of up to {MOST_NODES_FOR_PAIRS:,} nodes. Name a source and a destination.",
        )
    if graph.nodes > 2**MOST_DIMENSIONS_FOR_MANY or not setting.relays.all() or not cube_dimension(graph):
        raise keys.error(
            "graph",
            f"many messages need a network of up to {MOST_NODES_FOR_PAIRS:,} nodes, or a whole hypercube up to "
            f"n = {MOST_DIMENSIONS_FOR_MANY}. Choose a smaller one.",
        )


def _check_paths(keys: OnGraphKeys, scene: Scene, setting: GraphSetting) -> None:
    """A hop limit is a multiple of the distance without faults, so every leg that may be drawn must have one."""
    sources = setting.terminals if setting.source is None else np.array([setting.source])
    goals = setting.terminals if setting.destination is None else np.array([setting.destination])
    legs = [(sources, goals)]
    if keys.via == "random":
        legs.append((np.union1d(sources, goals), np.flatnonzero(setting.relays)))
    intact = setting.intact()
    for starts, ends in legs:
        apart = intact.all_distances(starts, ends) == intact.no_path
        if apart.any():
            row, column = divmod(int(apart.argmax()), len(ends))
            raise keys.error(
                "no_transit",
                f"every path from {scene.node_name(starts[row])} to {scene.node_name(ends[column])} passes a node that "
                "does not relay. Name the ends with terminals=, or set no_transit=none.",
            )
