"""The keys of `ef` and `mef`, and the fault model they describe."""

from __future__ import annotations

from collections.abc import Sequence

from faultsim.faults.static import StaticFaults
from faultsim.model.experiment import Settings
from faultsim.model.keys import PROBABILITY, TEXT, Key, Number
from faultsim.model.point import Point
from faultsim.topology.attributes import LINK_DATA_KEYS, component_values, repair_cycle
from faultsim.topology.selections import GROUP_KEYS, TERMINALS, groups_of, terminals_of
from faultsim.topology.sources import GRAPH_KEYS, with_networks

_SHARED_KEYS = (
    *GRAPH_KEYS,
    Key("link_p", PROBABILITY, "Probability that a link is down", aliases=("p",)),
    Key("f", Number(0, 1e9, whole=True), "Exactly this many links are down, in place of p"),
    Key("node_p", PROBABILITY, "Probability that a node is down"),
    Key("link_p_from", TEXT, "Attribute with each link's probability; p fills its gaps", aliases=("p_from",)),
    Key("node_p_from", TEXT, "Attribute with each node's probability; node_p fills its gaps"),
    *LINK_DATA_KEYS,
    *GROUP_KEYS,
    Key("group_p", PROBABILITY, "Probability that a group is down, unless it has its own"),
)
EF_KEYS = (*_SHARED_KEYS, TERMINALS)
MEF_KEYS = (
    *_SHARED_KEYS,
    Key(
        "max_sets",
        Number(1, 1e12, whole=True),
        "Enumerate each f with up to this many fault sets: 1e6, or 2e7 if exact",
    ),
)
_SOURCES_OF_FAILURE = ("link_p", "f", "node_p", "link_p_from", "node_p_from", "mtbf", "mttr", "groups", "group_by")


def resolve(points: Sequence[Point], _: Settings) -> list[Point]:
    resolved = list(with_networks(points))
    for point in resolved:
        if point["graph"] is None:
            raise point.error("graph", f"{point.experiment} needs a network. Add one, as in graph=hypercube(4).")
        if all(point[key] is None for key in _SOURCES_OF_FAILURE):
            raise point.error("link_p", "nothing can fail. Add a link failure probability, as in p=0.01.")
        for key in ("link_p", "link_p_from", "mtbf", "length"):
            point.refuse_together("f", key)
        point.refuse_together("link_p", "mtbf")
        point.refuse_together("link_p_from", "mtbf")
        links = point["graph"].graph.links
        if (point["f"] or 0) > links:
            raise point.error("f", f"f={point['f']}, but {point['graph'].name} has {links} links. Lower f.")
    return resolved


def faults_of(point: Point) -> StaticFaults:
    """With `f`, the links' own probabilities are 0 and the caller adds the f faults."""
    network = point["graph"]
    if cycle := repair_cycle(point):
        rate, repair = cycle
        link_p = rate * repair / (1 + rate * repair)
    else:
        link_p = component_values(point, "link_p", "link", PROBABILITY)
    if link_p.max(initial=0) > 1:
        worst = int(link_p.argmax())
        message = f"p times length is {link_p[worst]:g} for link {network.link_name(worst)}. Give p per unit of length."
        raise point.error("length", message)
    node_p = component_values(point, "node_p", "node", PROBABILITY)
    terminals = terminals_of(point) if point.experiment == "ef" else None
    return StaticFaults(network.graph, link_p, node_p, terminals, groups_of(point, "p"))
