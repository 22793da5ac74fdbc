"""A network with its weak links marked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib
import networkx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from faultsim.model.arrays import Array
from faultsim.model.errors import InputError
from faultsim.report.figures import COLOURS, STYLE, new_figure, to_bytes
from faultsim.report.formats import one_line
from faultsim.topology.geography import coordinates
from faultsim.topology.network import Network

MOST_NODES = 5000
_ALL_NAMED = 30


def draw_network(
    network: Network, gains: Array, top: int, additions: Sequence[tuple[int, int]], file_format: str
) -> bytes:
    graph = network.graph
    if graph.nodes > MOST_NODES:
        raise InputError(
            f"--plot draws up to {MOST_NODES:,} nodes, and {network.name} has {graph.nodes:,}. Leave it out."
        )
    least = np.sort(gains)[-top:].min(initial=np.inf) * (1 - 1e-9)  # links that tie are all marked
    weak = np.flatnonzero((gains >= least) & (gains > 0)).tolist()
    places = places_of(network)
    with matplotlib.rc_context(STYLE):
        figure, axes = new_figure(f"Weak spots of {network.name}", (7.5, 7))
        axes.add_collection(LineCollection(list(places[graph.ends]), colors="0.7", linewidths=0.9))
        widths = [1.5 + 4.5 * gains[link] / gains.max() for link in weak]
        axes.add_collection(LineCollection(list(places[graph.ends[weak]]), colors=COLOURS[1], linewidths=widths))
        for one, other in additions:  # curved, so as not to hide a link that it doubles
            arrow = {
                "arrowstyle": "-",
                "color": COLOURS[0],
                "linestyle": "--",
                "linewidth": 1.6,
                "connectionstyle": "arc3,rad=0.2",
            }
            axes.annotate("", places[one], places[other], arrowprops=arrow)
        draw_nodes(axes, network, places, [*graph.ends[weak].ravel().tolist(), *np.ravel(additions).tolist()])
        handles = [Line2D([], [], color=COLOURS[1], linewidth=4), Line2D([], [], color=COLOURS[0], linestyle="--")]
        figure.legend(
            handles,
            ["links to harden (thicker: more gain)", "best new links"],
            loc="outside lower center",
            ncols=2,
            frameon=False,
        )
        return to_bytes(figure, file_format)


def draw_nodes(axes: Any, network: Network, places: Array, marked: Sequence[int]) -> None:
    """With all their names, or in a large network those of the `marked` ones."""
    nodes = network.graph.nodes
    axes.scatter(*places.T, s=min(24, 3000 / nodes), color="0.15", zorder=3)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}
    for node in range(nodes) if nodes <= _ALL_NAMED else sorted(set(marked)):
        name = one_line(network.node_name(node))[:24]
        axes.annotate(name, places[node], (4, 5), textcoords="offset points", fontsize=8, bbox=box)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.axis("off")


def places_of(network: Network) -> Array:
    """The file's coordinates if most nodes have them, and else a layout by graph distance."""
    places, drawn = coordinates(network), networkx.Graph()
    drawn.add_nodes_from(range(network.graph.nodes))
    drawn.add_edges_from(network.graph.ends.tolist())
    unknown = np.isnan(places[:, 0])
    if unknown.mean() > 0.3:
        spread = len(drawn) > 400 or not network.graph.connected
        layout = networkx.spring_layout(drawn, seed=1) if spread else networkx.kamada_kawai_layout(drawn)
        return np.array([layout[node] for node in drawn])
    places[unknown] = places[~unknown].mean(axis=0)
    for _ in range(30):  # put the others among their neighbours
        average = network.graph.matrix() @ places + places
        places[unknown] = (average / (network.graph.degrees + 1)[:, None])[unknown]
    if np.abs(places[:, 1]).max() <= 90:
        places[:, 0] *= np.cos(np.radians(places[:, 1].mean()))
    return places
