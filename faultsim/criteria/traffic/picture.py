"""The table `links` of `traffic` as a map, coloured by the chance of overload."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D

from faultsim.base.arrays import Reals
from faultsim.output.drawing import new_figure, points_with
from faultsim.output.figure_choices import Look
from faultsim.output.figures import StyledFigure, styled
from faultsim.output.maps import MOST_NODES, SIZE, draw_nodes, places_of
from faultsim.output.results import Results
from faultsim.spec.experiment import Row
from faultsim.topology.network import Network

log = logging.getLogger("faultsim")
_GREY = "0.75"
_DECADES = 6
"""Of colour below the greatest risk. Lesser risks share the palest."""
_NAMED_LINKS = 8
"""In a large network, the ends of this many of the riskiest are named."""


@dataclass(frozen=True)
class RiskMap:
    title: str
    network: Network
    rows: Sequence[Row]
    """Worst first."""
    look: Look

    def figure(self) -> StyledFigure:
        network = self.network
        rows = self.rows[::-1]  # the worst are drawn last, on top
        number = {network.node_name(node): node for node in range(network.graph.nodes)}
        ends = np.array([[number[row["source"]], number[row["destination"]]] for row in rows])
        risks = np.array([row["overload"] for row in rows])
        risky = risks > 0
        places = places_of(network)
        with styled(self.look):
            figure, axes = new_figure(self.title, self.look, *SIZE)
            axes.add_collection(LineCollection(list(places[ends]), colors=_GREY, linewidths=0.9))
            if risky.any():
                thinning = min(1, max(10 / len(rows) ** 0.5, 0.3))
                _draw_risks(axes, places[ends[risky]], risks[risky], thinning)
            draw_nodes(axes, network, places, ends[risky][::-1][:_NAMED_LINKS].ravel().tolist())
            bound = max((row["overload_high"] for row in rows if not row["overload"]), default=None)
            if bound is not None:
                label = f"no overload seen (at most {bound:.2g})" if bound else "never overloaded"
                figure.legend([Line2D([], [], color=_GREY)], [label], loc="outside lower center", frameon=False)
        return figure


def _draw_risks(axes: Any, segments: Reals, risks: Reals, thinning: float) -> None:
    """Each direction is the half of its link that it leaves by."""
    halves = np.stack([segments[:, 0], segments.mean(axis=1)], axis=1)
    top = np.ceil(np.log10(risks.max()))
    bottom = np.clip(np.floor(np.log10(risks.min())), top - _DECADES, top - 1)
    scale = LogNorm(10**bottom, 10**top, clip=True)
    widths = (2 + 4 * np.asarray(scale(risks))) * thinning
    lines = LineCollection(list(halves), cmap="plasma_r", norm=scale, linewidths=widths)
    lines.set_array(risks)
    axes.add_collection(lines)
    label = "probability of overload, leaving the nearer node"
    extend = "min" if risks.min() < 10**bottom else "neither"
    axes.figure.colorbar(lines, shrink=0.7, label=label, format="%g", extend=extend).minorticks_off()


def risk_maps(results: Results, look: Look) -> dict[str, RiskMap]:
    """One for each point, by the suffix of its file name."""
    maps = {}
    for suffix, title, outcome in points_with(results, "links"):
        network = outcome.case.network
        assert network
        if network.graph.nodes > MOST_NODES:
            log.warning(f"{network.name} has more than {MOST_NODES:,} nodes, so its links are not drawn.")
        else:
            maps[suffix] = RiskMap(title, network, outcome.tables["links"], look)
    return maps
