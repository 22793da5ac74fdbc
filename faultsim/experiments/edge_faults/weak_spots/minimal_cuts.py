"""The most likely cuts, by name."""

from __future__ import annotations

import numpy as np

from faultsim.model.errors import listing
from faultsim.model.experiment import Row
from faultsim.topology.cuts.cut_list import CutList
from faultsim.topology.network import Network
from faultsim.topology.static_faults import StaticFaults
from faultsim.topology.structure import cut_off_nodes


def most_likely_cuts(network: Network, faults: StaticFaults, cuts: CutList, top: int) -> list[Row]:
    """Each with the exact probability that all its parts are down. A cut that contains a likelier one is left out."""
    rows: list[Row] = []
    shown: list[set[str]] = []
    for cut in np.argsort(-cuts.probability, kind="stable")[: 100 * top].tolist():
        terms = [_term(network, faults, cuts, term) for term in range(cuts.first_term[cut], cuts.first_term[cut + 1])]
        if len(rows) < top and not any(earlier <= set(terms) for earlier in shown):
            shown.append(set(terms))
            side = listing([network.node_name(node) for node in np.sort(cuts.sides[cut].indices).tolist()], 4)
            rows.append(
                {"probability": float(cuts.probability[cut]), "cut": ", ".join(terms) or "(nothing)", "cuts_off": side}
            )
    for group in faults.groups:
        if side := _cut_off_by(network, faults, group.nodes.tolist(), group.links.tolist()):
            rows.append({"probability": group.numbers["p"], "cut": f"group {group.name}", "cuts_off": side})
    return sorted(rows, key=lambda row: -row["probability"])[:top]


def _term(network: Network, faults: StaticFaults, cuts: CutList, term: int) -> str:
    links = [network.link_name(link) for link in cuts.links[cuts.first_link[term] : cuts.first_link[term + 1]].tolist()]
    node = int(cuts.term_node[term])
    if not faults.node_p[node]:
        return ", ".join(links)
    return f"(node {network.node_name(node)} or {' and '.join(links)})" if links else f"node {network.node_name(node)}"


def _cut_off_by(network: Network, faults: StaticFaults, nodes: list[int], links: list[int]) -> str:
    link_up, node_up = (~np.isin(np.arange(faults.graph.links), links), ~np.isin(np.arange(faults.graph.nodes), nodes))
    lost = cut_off_nodes(faults.graph, link_up, node_up, faults.terminals)
    return listing([network.node_name(node) for node in lost.tolist()], 4)
