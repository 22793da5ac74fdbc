"""Choosing a method for each point, and turning its tallies into a row."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultsim.criteria.connectivity.exact.jobs import exact_request
from faultsim.criteria.connectivity.exact.solver import fragile_nodes
from faultsim.experiments.static.parameters import faults_of
from faultsim.faults.static import StaticFaults
from faultsim.methods import stratified as strata
from faultsim.methods.enumeration import enumeration
from faultsim.methods.rare import rare_job
from faultsim.methods.sampling import sample_job
from faultsim.model.estimate import Estimate
from faultsim.model.experiment import Outcome, Row, Settings, Steps, counted, sample, weighted
from faultsim.model.job import Request, identity
from faultsim.model.point import Point
from faultsim.topology.structure import independent_set_size

AUTO_SETS = 10**6
EXACT_SETS = 2 * 10**7
_COMMON_FAILURE = 0.1
_FEW_FAULTS = 7
_AUTO_STRATIFIED_LINKS = 200
log = logging.getLogger("faultsim")


def plan(points: Sequence[Point], settings: Settings) -> list[Steps[Outcome]]:
    models = [faults_of(point) for point in points]
    for point, faults in zip(points, models, strict=True):
        _check_method(point, faults)
    solves = _shared_solves(points, models, settings)
    return [_plan(point, models[index], solves.get(index)) for index, point in enumerate(points)]


def _check_method(point: Point, faults: StaticFaults) -> None:
    method, by_count = point["method"], point["f"] is not None
    uncovered = None
    if method == "rare":
        uncovered = "mef" if point.experiment == "mef" else "f" if by_count else "groups" if faults.groups else None
    elif not faults.links_alike and (
        method == "stratified" or (method == "exact" and (by_count or point.experiment == "mef"))
    ):
        uncovered = "node failures, groups or links that differ" + (" in mef or with f" if method == "exact" else "")
    elif faults.graph.links > strata.MOST_LINKS and not by_count and (method, point.experiment) in _BY_STRATA:
        uncovered = f"more than {strata.MOST_LINKS:,} links here"
    if uncovered:
        raise point.error("method", f"method={method} does not cover {uncovered}. Use method=auto or method=sample.")


_BY_STRATA = {("stratified", "ef"), ("stratified", "mef"), ("exact", "mef")}


def _shared_solves(
    points: Sequence[Point], models: list[StaticFaults], settings: Settings
) -> dict[int, tuple[Request, int]]:
    """For each point that tries the exact solver: the solve it shares, and where its answer is in that."""
    sweeps: defaultdict[str, list[int]] = defaultdict(list)
    solves = {}
    for index, (point, faults) in enumerate(zip(points, models, strict=True)):
        patient = point["method"] == "exact"
        if point.experiment != "ef" or point["method"] not in ("auto", "exact"):
            continue
        if point["f"] is None:
            groups = [(group.nodes, group.links) for group in faults.groups]
            sweeps[identity(faults.graph.digest, faults.terminals, fragile_nodes(faults), groups, patient)].append(
                index
            )
        elif faults.links_alike:
            # Two fixed sizes of solve, so that what a point gets does not depend on the rest of its sweep.
            most_faults = _FEW_FAULTS if point["f"] <= _FEW_FAULTS else faults.graph.links
            solves[index] = exact_request([faults], most_faults, settings.memory, patient), point["f"]
    for members in sweeps.values():
        patient = points[members[0]]["method"] == "exact"
        request = exact_request([models[index] for index in members], None, settings.memory, patient)
        solves |= {index: (request, column) for column, index in enumerate(members)}
    return solves


def _plan(point: Point, faults: StaticFaults, solve: tuple[Request, int] | None) -> Steps[Outcome]:
    outcome = (yield from _solved(point, faults, *solve)) if solve else None
    if outcome is None:
        outcome = yield from (_by_probability if point["f"] is None else _by_count)(point, faults)
    if point["method"] == "exact" and outcome.method != "exact":
        log.warning(
            "Some numbers of faults have too many sets to enumerate, and were sampled. max_sets raises the limit."
        )
    if point["method"] == "auto" and outcome.method == "sample" and outcome.estimate.failure == 0:
        log.warning("No trial failed, and no exact or rare method covers this case: failure_high is all that is known.")
    size = {"nodes": faults.graph.nodes, "links": faults.graph.links}
    return replace(
        outcome, columns=size | {"count": None, "fault_sets": None} | outcome.columns | _bound(point, faults)
    )


def _solved(point: Point, faults: StaticFaults, request: Request, position: int) -> Steps[Outcome | None]:
    (tally,) = yield [request]
    if "declined" in tally.facts:
        if point["method"] == "auto":
            return None
        cure = "Raise --memory, or use method=auto." if "GB" in tally.facts["declined"] else "Use method=auto."
        raise point.error(
            "method", f"{point['graph'].name} is too wide for method=exact: {tally.facts['declined']}. {cure}"
        )
    if point["f"] is None:
        return Outcome(point, Estimate.exact(tally["success"][position], tally["failure"][position]), "exact")
    return _counted_exactly(point, faults, tally.facts["counts"][position])


def _counted_exactly(point: Point, faults: StaticFaults, count: int) -> Outcome:
    sets = math.comb(faults.graph.links, point["f"])
    columns = {"count": count, "fault_sets": sets if sets.bit_length() < 10_000 else None}
    return Outcome(point, Estimate.exact(count / sets, (sets - count) / sets), "exact", None, columns)


def _most_sets(point: Point, faults: StaticFaults) -> int:
    if point["method"] == "stratified":  # the paper lists every set of up to two faults
        return int(
            point.values.get("max_sets")
            or min(max(math.comb(faults.graph.links, 2), faults.graph.links, 1), EXACT_SETS)
        )
    return int(point.values.get("max_sets") or (EXACT_SETS if point["method"] == "exact" else AUTO_SETS))


def _by_count(point: Point, faults: StaticFaults) -> Steps[Outcome]:
    links, f = faults.graph.links, point["f"]
    if faults.links_alike and point["method"] != "sample":
        if f > strata.most_survivable(faults):
            return _counted_exactly(point, faults, 0)
        if min(f, links - f) < 64 and math.comb(links, f) <= _most_sets(point, faults):
            (tally,) = yield [enumeration(point.experiment, faults.graph, faults.terminals, f)]
            return _counted_exactly(point, faults, int(tally["successes"]))
    return (yield from _sampled(point, faults))


def _by_probability(point: Point, faults: StaticFaults) -> Steps[Outcome]:
    method = point["method"]
    if method in ("auto", "rare") and faults.certain:
        (tally,) = yield [Request(sample_job(point.experiment, faults, None))]
        return Outcome(point, Estimate.exact(float(tally["successes"]), 1 - float(tally["successes"])), "exact")
    if method == "auto" and point.experiment == "mef":
        method = "stratified" if faults.links_alike and faults.graph.links <= _AUTO_STRATIFIED_LINKS else "sample"
    elif method == "auto":
        method = "sample" if faults.groups or _nodes_cut_off(faults) > _COMMON_FAILURE else "rare"
    if method == "sample":
        return (yield from _sampled(point, faults))
    if method == "rare":
        tally = yield from sample(point, "rare", rare_job(faults), weighted)
        return Outcome(point, weighted(tally), "rare", tally.trials)
    return (yield from strata.stratified(point, faults, _most_sets(point, faults)))


def _sampled(point: Point, faults: StaticFaults) -> Steps[Outcome]:
    tally = yield from sample(point, "sample", sample_job(point.experiment, faults, point["f"]), counted)
    return Outcome(point, counted(tally), "sample", tally.trials)


def _nodes_cut_off(faults: StaticFaults) -> float:
    """About how many needed nodes lose all their links: a quick sign that failure is common."""
    alone = np.ones(faults.graph.nodes)
    for end, other in (faults.graph.ends.T, faults.graph.ends.T[::-1]):
        np.multiply.at(alone, end, 1 - (1 - faults.link_p) * (1 - faults.node_p[other]))
    return float((alone if faults.terminals is None else (alone + faults.node_p)[faults.terminals]).sum())


def _bound(point: Point, faults: StaticFaults) -> Row:
    """Theorem 3.1: success is at most (1 - p^d)^i in a d-regular graph with i independent nodes."""
    degrees = faults.graph.degrees
    regular = faults.graph.links and np.all(degrees == degrees[0])
    if not (regular and faults.links_alike and faults.terminals is None and point["f"] is None):
        return {"bound": None, "independent_set": None}
    size, isolated = independent_set_size(faults.graph), float(faults.link_p[0]) ** int(degrees[0])
    return {"bound": math.exp(size * math.log1p(-isolated)) if isolated < 1 else 0.0, "independent_set": size}
