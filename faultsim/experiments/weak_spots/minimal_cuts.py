"""The most likely cuts, by name."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from faultsim.criteria.connectivity.cuts.search import likely_cuts
from faultsim.faults.cuts import CutList
from faultsim.faults.static import StaticFaults
from faultsim.model.errors import listing
from faultsim.model.experiment import Row
from faultsim.topology.scene import Scene
from faultsim.topology.structure import cut_off_nodes

_MOST_GROUPS = 50
_TRIED_A_ROW = 100


def most_likely_cuts(network: Scene, faults: StaticFaults, cuts: CutList, top: int) -> list[Row]:
    """Each with the exact probability that all its parts fail. A cut that contains a likelier one is left out."""
    found = list(_named(network, faults, faults, cuts, top))
    for group, p in sorted(zip(faults.groups, faults.group_p.tolist(), strict=True), key=lambda each: -each[1])[
        :_MOST_GROUPS
    ]:
        struck = faults.with_down([group])
        found += [
            (chance * p, [f"group {group.name}", *terms], side)
            for chance, terms, side in _named(
                network, faults, struck, likely_cuts(struck, network.terminals, enough=np.inf), top
            )
        ]
    rows: list[Row] = []
    shown: list[set[str]] = []
    for chance, terms, side in sorted(found, key=lambda cut: -cut[0]):
        if chance and len(rows) < top and not any(earlier <= set(terms) for earlier in shown):
            shown.append(set(terms))
            rows.append({"probability": chance, "cut": ", ".join(terms) or "(nothing)", "cuts_off": side})
    return rows


def _named(
    network: Scene, usual: StaticFaults, faults: StaticFaults, cuts: CutList, top: int
) -> Iterator[tuple[float, list[str], str]]:
    """The likeliest cuts that part someone. What only a group made certain in `faults` goes unnamed."""
    shown: list[set[str]] = []
    for cut in np.argsort(-cuts.probability, kind="stable")[: _TRIED_A_ROW * top].tolist():
        link_up, node_up, terms = faults.link_p < 1, faults.node_p < 1, []
        for term in range(cuts.first_term[cut], cuts.first_term[cut + 1]):
            node, links = int(cuts.term_node[term]), cuts.links[cuts.first_link[term] : cuts.first_link[term + 1]]
            if len(links) and faults.link_p[links].prod() >= faults.node_p[node]:  # the likelier way
                link_up[links] = False
            else:
                node_up[node] = False
            own = links[faults.link_p[links] == usual.link_p[links]]
            if faults.node_p[node] == usual.node_p[node] and (len(own) or not len(links)):
                terms.append(_term(network, node if usual.node_p[node] else None, own.tolist()))
        if any(earlier <= set(terms) for earlier in shown):
            continue
        if len(lost := cut_off_nodes(faults.graph, link_up, node_up, network.terminals)):
            shown.append(set(terms))
            yield float(cuts.probability[cut]), terms, listing(list(map(network.node_name, lost.tolist())), 4)
        if len(shown) == top:
            return


def _term(network: Scene, node: int | None, links: list[int]) -> str:
    names = list(map(network.link_name, links))
    if node is None:
        return ", ".join(names)
    return f"(node {network.node_name(node)} or {' and '.join(names)})" if names else f"node {network.node_name(node)}"
