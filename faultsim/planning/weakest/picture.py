"""A network with its weak spots marked, and the links that are worth adding."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from faultsim.base.arrays import Reals
from faultsim.base.errors import InputError
from faultsim.inputs.risks import common_noun
from faultsim.output.drawing import BLUE, ORANGE, VERMILION, new_figure
from faultsim.output.figure_choices import Look
from faultsim.output.figures import StyledFigure, styled
from faultsim.output.maps import MOST_NAMED, MOST_NODES, MOST_STROKES, SIZE, draw_nodes, places_of
from faultsim.planning.weakest.findings import Change, Findings
from faultsim.topology.network import Network

LEAST_MARKED = 0.1
"""Of a shared scale."""
_PLAIN = Look()
_NEW_LINK: Any = {"color": BLUE, "linestyle": "--", "linewidth": 1.6}


def draw_network(
    network: Network, spots: Findings | None, top: int, look: Look = _PLAIN, new_links: int = 3, scale: float = 0.0
) -> StyledFigure:
    """The `top` parts are marked, with all that tie with them.

    Maps that stand side by side share a `scale`: the gain that gets the boldest mark.
    """
    graph = network.graph
    if graph.nodes > MOST_NODES:
        raise InputError(
            f"--plot draws up to {MOST_NODES:,} nodes, and {network.name} has {graph.nodes:,}. Leave it out."
        )
    weak = _weakest(spots.parts, top) if spots else []
    new = spots.worth_adding[:new_links] if spots else []
    weak, new = ([each for each in changes if each.gain.value >= LEAST_MARKED * scale] for changes in (weak, new))
    places = places_of(network)
    with styled(look):
        figure, axes = new_figure(f"Weak spots of {network.name}" if weak else network.name, look, *SIZE)
        thin = float(np.clip(150 / max(graph.links, 1), 0.15, 1))
        bitmap = graph.links > MOST_STROKES
        axes.add_collection(LineCollection(list(places[graph.ends]), colors="0.7", linewidths=thin, rasterized=bitmap))
        legend: dict[str, Line2D] = {}
        for kind in ("risk", "link", "node"):
            legend |= _mark(axes, network, places, weak, kind, scale)
        for link in new:  # curved, so as not to hide a link that it doubles
            arc = {"arrowstyle": "-", "connectionstyle": "arc3,rad=0.2", **_NEW_LINK}
            axes.annotate("", *places[list(link.nodes)], arrowprops=arc)
            legend["link to add"] = Line2D([], [], **_NEW_LINK)
        if legend:
            style = {"frameon": False, "fontsize": "small", "columnspacing": 1.2}
            figure.legend(legend.values(), legend, loc="outside lower center", ncols=4, **style)
        # Among many equals, a name singles one out for no reason.
        named = [*weak, *new] if len(weak) <= MOST_NAMED else new
        ends = [node for part in named for node in [*part.nodes, *graph.ends[list(part.links)].ravel().tolist()]]
        risks = {part.in_words: _middles(network, places, part) for part in named if part.kind == "risk"}
        draw_nodes(axes, network, places, ends, risks)
    return figure


def _middles(network: Network, places: Reals, risk: Change) -> Reals:
    """Of a risk's first few links, and then its nodes."""
    links, nodes = list(risk.links[:MOST_NAMED]), list(risk.nodes[:MOST_NAMED])
    return np.vstack([places[network.graph.ends[links]].mean(axis=1), places[nodes]])


def _weakest(parts: Sequence[Change], top: int) -> list[Change]:
    """A sampled gain ties with the last one if its interval reaches it, as most do in a symmetric network."""
    parts = [part for part in parts if part.gain.value > 0]
    if not parts:
        return []
    last = parts[:top][-1].gain
    return [part for part in parts if part.gain.high >= last.low * (1 - 1e-9) and part.gain.value > last.value / 2]


def _mark(
    axes: Any, network: Network, places: Reals, weak: Sequence[Change], kind: str, scale: float
) -> dict[str, Line2D]:
    """Draw the weak parts of one kind, each as bold as its gain. Returns the legend's entry, if there are any."""
    if kind == "risk":  # a wide pale band under its links, so that it differs from a weak link without colour too
        colour, widening, alpha, layer = ORANGE, 2.2, 0.45, 0.5
    else:
        colour, widening, alpha, layer = VERMILION, 1, None, 2
    label = f"weak {common_noun((part.noun for part in weak if part.kind == kind), kind)}"
    boldest = float(np.clip(200 / max(len(weak), 1), 0.8, 6))
    links, nodes = [], []
    for part in weak:
        if part.kind == kind:
            width = boldest * (0.3 + 0.7 * part.gain.value / (scale or weak[0].gain.value))
            links += [(link, width) for link in part.links]
            nodes += [(node, width) for node in part.nodes]

    legend = {}
    if links:
        which, widths = map(np.array, zip(*links, strict=True))
        strokes = LineCollection(list(places[network.graph.ends[which]]), colors=colour, linewidths=widening * widths)
        strokes.set(capstyle="round", alpha=alpha, zorder=layer, rasterized=len(which) > MOST_STROKES)
        axes.add_collection(strokes)
        legend[label] = Line2D([], [], color=colour, linewidth=4 * widening, alpha=alpha)
    if nodes:
        which, widths = map(np.array, zip(*nodes, strict=True))
        diameters = np.minimum(6 + 1.8 * widths, max(200 / len(which), 4))
        axes.scatter(*places[which].T, s=diameters**2, color=colour, linewidths=0, alpha=alpha, zorder=4)
        legend.setdefault(label, Line2D([], [], color=colour, marker="o", markersize=9, linestyle="", alpha=alpha))
    return legend
