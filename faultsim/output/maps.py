"""What every map of a network shares: where each node goes, and its dot and name."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from faultsim.base.arrays import Indices, Reals
from faultsim.output.formats import one_line
from faultsim.topology.geography import coordinates
from faultsim.topology.network import Network
from faultsim.topology.tiers import tiers_of

SIZE = (7.5, 7)
"""In inches."""
MOST_NODES = 5000
_MOST_LINKS = 50_000
MOST_STROKES = 3000
"""More links than this are one bitmap, since as strokes they would take megabytes."""
_ALL_NAMED = 30
"""Up to this many nodes, all have their names."""
MOST_NAMED = 16
"""Of a larger network."""
_LONGEST_NAME = 24
_LABEL_COLOUR = "#7a5600"
_MOST_BY_DISTANCE = 400
"""The layout by graph distance takes seconds past this many nodes."""
_MOST_BY_SPRINGS = 1000


def can_draw(network: Network) -> bool:
    """In a few seconds, as a picture that nobody asked for by name must be."""
    return network.graph.nodes <= MOST_NODES and network.graph.links <= _MOST_LINKS


def draw_nodes(
    axes: Any, network: Network, places: Reals, marked: Sequence[int], labels: Mapping[str, Reals] | None = None
) -> None:
    """With all their names, or in a large network those of the first `marked` ones.

    Each of the further `labels` goes to the first of its (places, 2) that has room.
    """
    graph, figure = network.graph, axes.figure
    dots = {"s": min(24, 1500 / graph.nodes), "rasterized": graph.links > MOST_STROKES}
    axes.scatter(*places.T, color="0.15", linewidths=0, zorder=3, **dots)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.axis("off")
    _name_tiers(axes, network, places)
    # Names can be kept apart only once the axes have their final size.
    figure.get_layout_engine().execute(figure)
    axes.apply_aspect()
    if graph.nodes <= _ALL_NAMED:
        named = list(dict.fromkeys([*marked, *range(graph.nodes)]))
    else:
        named = list(dict.fromkeys(marked))[:MOST_NAMED]
    taken: list[Any] = []
    for node in named:
        _write_name(axes, network.node_name(node), places[[node]], taken)
    for label, choices in (labels or {}).items():
        _write_name(axes, label, choices, taken, style="italic", color=_LABEL_COLOUR)


def _name_tiers(axes: Any, network: Network, places: Reals) -> None:
    """Beside their rows, if they are drawn in rows."""
    tiers = tiers_of(network)
    if tiers is None:
        return
    rows = [np.unique(places[tiers.of_node == level, 1]) for level in range(len(tiers.names))]
    if all(len(heights) == 1 for heights in rows):
        for name, (height,) in zip(tiers.names, rows, strict=True):
            beside = {"textcoords": "offset points", "ha": "right", "va": "center", "size": "small", "color": "0.3"}
            axes.annotate(one_line(name)[:_LONGEST_NAME], (places[:, 0].min(), height), (-8, 0), **beside)


def _write_name(axes: Any, name: str, choices: Reals, taken: list[Any], **style: Any) -> None:
    """At the first corner of one of these places where it lies over no box that is `taken`, or else nowhere."""
    name = one_line(name)[:_LONGEST_NAME]
    style |= {"size": "small", "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}}
    for place, (right, up) in itertools.product(choices, [(1, 1), (-1, 1), (1, -1), (-1, -1)]):
        corner = {"ha": "left" if right > 0 else "right", "va": "bottom" if up > 0 else "top"}
        text = axes.annotate(name, place, (5 * right, 4 * up), textcoords="offset points", **style, **corner)
        text.set_in_layout(False)
        extent = text.get_window_extent()
        if not extent.count_overlaps(taken) and extent.x0 >= 0 and extent.x1 <= axes.figure.bbox.x1:
            taken.append(extent)
            return
        text.remove()


def places_of(network: Network) -> Reals:
    """The file's coordinates if most nodes have them, tiers for a fabric, and else a layout by graph distance."""
    places = coordinates(network)
    unknown = np.isnan(places[:, 0])
    if unknown.mean() > 0.3:
        tiers = tiers_of(network)
        return _by_distance(network) if tiers is None else _in_tiers(network, tiers.of_node)
    places[unknown] = places[~unknown].mean(axis=0)
    for _ in range(30):  # put the others among their neighbours
        average = network.graph.matrix() @ places + places
        places[unknown] = (average / (network.graph.degrees + 1)[:, None])[unknown]
    if np.abs(places[:, 1]).max() <= 90:  # degrees, of which one of longitude is the shorter
        places[:, 0] *= np.cos(np.radians(places[:, 1].mean()))
    return places


def _in_tiers(network: Network, tier: Indices) -> Reals:
    """Hosts at the bottom, and each switch over the middle of those below it."""
    graph = network.graph
    matrix = graph.matrix()
    across = np.zeros(graph.nodes)

    def line_up(level: int, by: int) -> None:
        """Space one tier evenly, in the order of its neighbours' mean place in the tier `by`."""
        own = np.flatnonzero(tier == level)
        guides = tier == by
        middle = (matrix @ (across * guides))[own] / np.maximum((matrix @ guides)[own], 1)
        across[own[np.argsort(middle.round(9), kind="stable")]] = (np.arange(len(own)) + 0.5) / len(own)

    line_up(1, by=0)
    line_up(0, by=1)  # gathers the hosts of each switch
    for level in range(2, tier.max() + 1):
        line_up(level, by=level - 1)
    return np.stack([across, 0.8 * tier / tier.max()], axis=1)


def _by_distance(network: Network) -> Reals:
    """Kamada and Kawai's layout, or for a large or split network the quicker one of Fruchterman and Reingold."""
    import networkx

    drawn = networkx.empty_graph(network.graph.nodes)
    drawn.add_edges_from(network.graph.ends.tolist())
    if len(drawn) <= _MOST_BY_DISTANCE and network.graph.connected:
        layout = networkx.kamada_kawai_layout(drawn)
    else:
        layout = networkx.spring_layout(drawn, seed=1, iterations=50 if len(drawn) <= _MOST_BY_SPRINGS else 15)
    return np.array([layout[node] for node in drawn])
