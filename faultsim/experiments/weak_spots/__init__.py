"""Where a network is weak: the links to harden, the likely cuts, and the links to add."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np

from faultsim.core.shortcuts import OutOfReach
from faultsim.criteria.connectivity.criterion import Connected
from faultsim.criteria.connectivity.cuts.search import likely_cuts
from faultsim.criteria.connectivity.exact.solver import AUTO_WORK, NODE_COST, probabilities
from faultsim.experiments.static import inquiries
from faultsim.experiments.weak_spots.minimal_cuts import most_likely_cuts
from faultsim.experiments.weak_spots.near_misses import Gain, NearMisses
from faultsim.faults.static import StaticFaults
from faultsim.model.arrays import Indices
from faultsim.model.estimate import Estimate
from faultsim.model.experiment import Row, Settings
from faultsim.model.point import Point
from faultsim.topology.network import Graph

log = logging.getLogger("faultsim")
_MOST_EXACT_CANDIDATES = 100
_EXACT_WORK = AUTO_WORK // 20
"""Each link is a column of one solve, and each candidate a solve of its own, so the graph must be easy."""


@dataclass(frozen=True)
class WeakSpots:
    estimate: Estimate
    method: str
    gains: list[Gain]
    """For each link, how far failure falls if it is made perfect."""
    new_links: list[tuple[int, int]]
    tables: dict[str, list[Row]]


def weak_spots(point: Point, top: int, settings: Settings) -> WeakSpots:
    if point.experiment != "ef" or point["f"] is not None:
        raise point.error("f", "weakest needs an ef spec with probabilities. Use experiment ef, and p in place of f.")
    if point["method"] == "stratified":
        raise point.error("method", "weakest does not cover method=stratified. Use method=auto.")
    (inquiry,) = inquiries([point.having(method="auto")], settings)
    network, faults, terminals = inquiry.scene, inquiry.faults, inquiry.scene.terminals
    if not isinstance(inquiry.criterion, Connected) or not faults.independent or point["drain"]:
        raise point.error("graph", "weakest does not cover node_f, drain, no_transit or one-way links. Leave them out.")
    cuts = likely_cuts(faults, terminals, leave_out=1e-6, enough=np.inf)
    weighted = point["method"] != "sample" and not faults.groups
    near_misses = NearMisses(inquiry.criterion, faults, cuts if weighted else None, point["seed"], point["trials"])
    solved = _solve_each_perfect(point, faults, terminals, settings) if point["method"] in ("auto", "exact") else None
    new_link_p = float(faults.link_p.mean()) if faults.graph.links else point["link_p"] or 0.0
    if solved:
        estimate, gains = solved
        additions = _best_additions(faults, near_misses, new_link_p, estimate, top, settings)
    else:
        candidates = near_misses.candidates(new_link_p, top)
        estimate, gains, additions = near_misses.measure(list(candidates), new_link_p)

    def row(name: str, p: float, gain: Gain) -> Row:
        share = gain.value / estimate.failure if estimate.failure else None
        return {
            "link": name,
            "p": p,
            "gain": gain.value,
            "gain_low": gain.low,
            "gain_high": gain.high,
            "share": share,
            "method": gain.method,
        }

    ranked = sorted(range(len(gains)), key=lambda link: -float(f"{gains[link].value:.10e}"))
    best = sorted(additions.items(), key=lambda item: -item[1].value)[:top]
    if not solved and not estimate.failure:
        log.warning("No trial failed, so no link can be ranked. Raise trials, or go by the cuts.")
        ranked, best = [], []
    tables = {
        "links": [row(network.link_name(link), float(faults.link_p[link]), gains[link]) for link in ranked],
        "cuts": most_likely_cuts(network, faults, cuts, top),
        "new_links": [row("--".join(map(network.node_name, pair)), new_link_p, gain) for pair, gain in best],
    }
    return WeakSpots(estimate, "exact" if solved else near_misses.method, gains, [pair for pair, _ in best], tables)


def _solve_each_perfect(
    point: Point, faults: StaticFaults, terminals: Indices | None, settings: Settings
) -> tuple[Estimate, list[Gain]] | None:
    links = faults.graph.links
    try:
        if links > 5000:
            raise OutOfReach("it has more than 5,000 links")
        cases = [
            replace(faults, link_p=np.where(np.arange(links) == link, 0.0, faults.link_p)) for link in range(links)
        ]
        work = np.inf if point["method"] == "exact" else AUTO_WORK / (1 + links / 24)
        odds = probabilities([*cases, faults], terminals, settings.memory, work)
    except OutOfReach as reason:
        if point["method"] == "exact":
            raise point.error("method", f"too wide for method=exact: {reason}. Use method=auto.") from None
        return None
    estimate = Estimate.exact(odds.up[-1], odds.down[-1])
    return estimate, [_exact_gain(estimate, odds.up[link], odds.down[link]) for link in range(links)]


def _exact_gain(before: Estimate, success: float, failure: float) -> Gain:
    """The difference is taken on the side with the smaller numbers. What is within rounding of 0 is 0."""
    gain = float(before.failure - failure if before.failure < 0.5 else success - before.success)
    gain = gain if gain > 1e-13 * min(before.failure, before.success) else 0.0
    return Gain(gain, gain, gain, "exact")


def _best_additions(
    faults: StaticFaults, near_misses: NearMisses, p: float, before: Estimate, top: int, settings: Settings
) -> dict[tuple[int, int], Gain]:
    """Solve the sampled favourites exactly, until no other candidate's interval reaches the best found."""
    found: dict[tuple[int, int], Gain] = {}
    too_wide: list[tuple[int, int]] = []
    for pair, guess in near_misses.candidates(p, max(_MOST_EXACT_CANDIDATES, top)).items():
        leaders = sorted((gain.value for gain in found.values()), reverse=True)
        if len(found) + len(too_wide) >= top and (
            len(leaders) < top or 2 * guess.high - guess.value < leaders[top - 1]
        ):
            continue
        graph = Graph(faults.graph.nodes, np.vstack([faults.graph.ends, pair]))
        try:
            odds = probabilities(
                [replace(faults, graph=graph, link_p=np.append(faults.link_p, p))],
                near_misses.criterion.terminals,
                settings.memory,
                _EXACT_WORK + NODE_COST * graph.nodes,
            )
            found[pair] = _exact_gain(before, odds.up[0], odds.down[0])
        except OutOfReach:
            too_wide.append(pair)
    return found | (near_misses.measure(too_wide, p)[2] if too_wide else {})
