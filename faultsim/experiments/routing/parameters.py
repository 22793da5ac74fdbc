"""The keys of `routing`, and the checks between them."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from faultsim.experiments.routing.routers import NAMES
from faultsim.model.errors import InputError
from faultsim.model.experiment import Settings
from faultsim.model.keys import PROBABILITY, TEXT, Choice, Key, NameOrCode, Number
from faultsim.model.point import Point
from faultsim.model.user_code import UserFunction, load_function
from faultsim.topology.sources import GRAPH_KEYS, with_networks

MOST_DIMENSIONS = 1024
MOST_NODES_FOR_PAIRS = 8192
MOST_DIMENSIONS_SHORTEST = 20
MOST_DIMENSIONS_SHORTEST_LINKS = 16


KEYS = (
    Key("router", NameOrCode(*NAMES), "The routing rule"),
    Key("n", Number(1, MOST_DIMENSIONS, whole=True), "Dimension of a hypercube, routed between opposite corners"),
    *GRAPH_KEYS,
    Key("node_p", PROBABILITY, "Probability that a node is faulty", aliases=("p",)),
    Key("link_p", PROBABILITY, "Probability that a link is faulty"),
    Key("faults", Choice("A", "B"), "A: each node fails on its own; B: exactly f nodes fail", "A"),
    Key("f", Number(0, 1e308, whole=True), "Faulty nodes under faults=B; else floor(p * (nodes - 2))"),
    Key("info", Choice("local", "none"), "Whether a node knows which neighbours are faulty", "local"),
    Key("mpl", Number(1, 10_000), "Hop limit, as a multiple of the fault-free distance", 20.0, aliases=("mpl*",)),
    Key("pairs", Choice("farthest", "random"), "How source and destination are drawn on a graph", "farthest"),
    Key("source", TEXT, "A named source on a graph"),
    Key("destination", TEXT, "A named destination on a graph"),
)


def resolve(points: Sequence[Point], settings: Settings) -> list[Point]:
    loaded: dict[object, UserFunction] = {}
    resolved = []
    for point in with_networks(points):
        _check_network(point)
        router = point["router"]
        if router is None:
            raise point.error("router", f"routing needs a router. Add router= with one of {', '.join(NAMES)}.")
        if router not in NAMES:
            try:
                loaded[router] = loaded.get(router) or load_function(
                    "router", router, point.folder, settings.allow_code
                )
            except InputError as error:
                raise point.error("router", str(error)) from None
            point = point.having(router=loaded[router])
        if point["method"] in ("stratified", "rare", "bounded"):
            raise point.error("method", f"method={point['method']} does not cover routing. Use method=auto.")
        resolved.append(_with_fault_count(point))
    return resolved


def _check_network(point: Point) -> None:
    point.refuse_together("n", "graph")
    network, named = point["graph"], [key for key in ("source", "destination") if point[key] is not None]
    if network is None:
        if point["n"] is None:
            raise point.error("n", "routing needs a network. Add a cube's dimension, as in n=20, or graph=.")
        if named or point["pairs"] != "farthest":
            raise point.error(
                [*named, "pairs"][0],
                f"n= routes between opposite corners. For other pairs use graph=hypercube({point['n']}).",
            )
        most = MOST_DIMENSIONS_SHORTEST_LINKS if point["link_p"] else MOST_DIMENSIONS_SHORTEST
        if point["router"] == "shortest" and point["n"] > most:
            raise point.error(
                "n", f"shortest looks at the whole cube, so n may be at most {most} here. Try depth_first."
            )
        return
    if network.graph.nodes < 2 or not network.graph.connected:
        raise point.error("graph", "routing needs a connected network of two or more nodes. Try component=largest.")
    if len(named) == 1:
        raise point.error(named[0], "source and destination go together. Give both.")
    if named and "pairs" in point.given:
        raise point.error("pairs", "pairs cannot be used with source and destination. Keep one.")
    if not named and network.graph.nodes > MOST_NODES_FOR_PAIRS:
        raise point.error(
            "graph",
            f"pairs are drawn in networks of up to {MOST_NODES_FOR_PAIRS:,} nodes. Name a source and a destination.",
        )


def _with_fault_count(point: Point) -> Point:
    point.refuse_together("node_p", "f")
    if point["node_p"] is None and point["f"] is None and point["link_p"] is None:
        raise point.error("node_p", "nothing can fail. Add a node failure probability, as in p=0.5.")
    if point["faults"] == "A":
        if point["f"] is not None and "faults" in point.given:
            raise point.error("f", "f belongs to fault Model B. Write faults=B, or give p.")
        if point["f"] is None:
            return point
    others = (2 ** point["n"] if point["n"] else point["graph"].graph.nodes) - 2
    if (point["f"] or 0) > others:
        raise point.error("f", f"f may be at most {others}, since source and destination are live. Lower f.")
    # Through its decimal form, so that p=0.7 of 30 nodes is 21 and not 20.
    derived = int(Fraction(Decimal(repr(point["node_p"] or 0))) * others)
    return point.having(faults="B", f=derived if point["f"] is None else point["f"])
