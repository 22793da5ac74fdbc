"""The tiers of a fabric: its hosts, and the switches at each distance from them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Indices
from faultsim.topology.network import Network, attribute

_USUAL_NAMES = {2: ("leaf", "spine"), 3: ("edge", "aggregation", "core")}
"""By the number of tiers of switches."""
_MOST_TIERS = 5


class Tiers(NamedTuple):
    of_node: Indices
    """0 for a host."""
    names: Sequence[str]
    """Such as host, edge, aggregation and core."""


def tiers_of(network: Network) -> Tiers | None:
    """None without hosts, or if a link runs within a tier."""
    graph = network.graph
    if network.hosts is None or not len(network.hosts):
        return None
    matrix = graph.matrix()
    tier = np.full(graph.nodes, -1)
    tier[network.hosts] = 0
    for level in range(1, _MOST_TIERS):
        tier[(matrix @ (tier == level - 1) > 0) & (tier < 0)] = level
    if (tier < 0).any() or not tier.any() or (tier[graph.ends[:, 0]] == tier[graph.ends[:, 1]]).any():
        return None
    levels = range(1, tier.max() + 1)
    usual = _USUAL_NAMES.get(len(levels)) or [f"tier-{level}" for level in levels]
    return Tiers(tier, ["host", *(_own_names(network, tier) or usual)])


def _own_names(network: Network, tier: Indices) -> list[str] | None:
    """Of the switches, from an attribute that has one word for each tier."""
    for heading in ("role", "layer", "tier", "type"):
        cells = np.array(attribute(network.node_data, heading) or [None] * len(tier), object)
        each_tier = [set(cells[tier == level]) for level in range(1, tier.max() + 1)]
        names = [name for words in each_tier for name in words]
        if len(names) == len(set(names)) == len(each_tier) and all(name and name[0].isalpha() for name in names):
            return names
    return None
