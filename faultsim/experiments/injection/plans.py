"""Choosing a method for a mission, and turning its tally into a row and further tables."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence

import numpy as np

from faultsim.experiments.injection.parameters import mission_of
from faultsim.faults.mission import CLASSES, Mission
from faultsim.methods.missions.rare import nodes_cut_off
from faultsim.methods.missions.sampling import CURVE_POINTS, mission_job
from faultsim.methods.missions.timeline import CAUSES, Timeline
from faultsim.model.arrays import Array
from faultsim.model.estimate import Z95, Estimate, Weighting, mean_and_margin
from faultsim.model.experiment import Outcome, Row, Settings, Steps, finished, sample, weighted
from faultsim.model.point import Point
from faultsim.model.tally import Tally

MOST_RARE_CELLS = 10**8
"""Components times faults a trial."""
_COMMON_FAILURE = 0.1
_FEW_FAILURES = 10
"""With fewer, a normal interval means nothing."""
log = logging.getLogger("faultsim")


def plan(points: Sequence[Point], _: Settings) -> list[Steps[Outcome]]:
    return [_plan(point, mission_of(point)) for point in points]


def _plan(point: Point, mission: Mission) -> Steps[Outcome]:
    method = _method(point, mission)
    if mission.faults_a_trial or point["method"] == "sample":
        return _sampled(point, mission, method)
    log.warning("Every fault rate is 0. Set one, as in node_permanent=1e-6.")
    split = float(Timeline(mission).split_from_start)
    columns = _size(mission) | dict.fromkeys(("downtime", "downtime_low", "downtime_high"), split)
    return finished(Outcome(point, Estimate.exact(1 - split, split), "exact", None, columns))


def _method(point: Point, mission: Mission) -> str:
    method: str = point["method"]
    small = mission.components * mission.faults_a_trial <= MOST_RARE_CELLS
    if method == "auto":
        return "rare" if mission.independent and small and nodes_cut_off(mission) < _COMMON_FAILURE else "sample"
    if method == "sample" or (method == "rare" and mission.independent and small):
        return method
    uncovered = (
        "injection"
        if method != "rare"
        else "so many faults in so large a network"
        if mission.independent
        else "correlated faults, bursts or groups"
    )
    raise point.error("method", f"method={method} does not cover {uncovered}. Use method=auto or method=sample.")


def _sampled(point: Point, mission: Mission, method: str) -> Steps[Outcome]:
    tally = yield from sample(point, method, mission_job(mission, method), weighted)
    estimate = weighted(tally)
    if point["method"] == "auto" and method == "sample" and estimate.failure == 0:
        log.warning("No trial failed, and method=rare does not cover this case: failure_high is all that is known.")
    so_far = np.cumsum(tally["curve"], axis=1).T
    tables = {
        "curve": [
            {
                "time": float(f"{mission.hours * (step + 1) / CURVE_POINTS:.15g}"),
                **_failure_columns(weighted(tally, sums)),
            }
            for step, sums in enumerate([*so_far[:-1], tally["failed"]])
        ],
        "causes": _causes(tally),
        "sensitivity": _sensitivity(tally, mission),
    }
    return Outcome(point, estimate, method, tally.trials, _size(mission) | _downtime(tally, estimate, mission), tables)


def _size(mission: Mission) -> Row:
    return {"nodes": mission.graph.nodes, "links": mission.graph.links}


def _failure_columns(estimate: Estimate) -> Row:
    return {"failure": estimate.failure, "failure_low": estimate.failure_low, "failure_high": estimate.failure_high}


def _effective_count(sums: Array) -> float:
    return float(sums[0] ** 2 / sums[1]) if sums[1] else 0.0


def _downtime(tally: Tally, estimate: Estimate, mission: Mission) -> Row:
    """When a few long outages make up most of it, all that is sure is that it is at most the failure probability."""
    weighting, (total, squares) = Weighting(**tally.facts), tally["downtime"].tolist()
    mean, margin = (weighting.scale * value for value in mean_and_margin(total, squares, tally.trials))
    # Many brief outages say nothing of long ones that have not come up.
    unseen = (
        weighting.scale
        * weighting.unseen(tally.trials)
        * min(float(mission.duration.max(initial=0)) / mission.hours, 1)
    )
    enough = _effective_count(tally["downtime"]) >= _FEW_FAILURES
    high = max(min(mean + margin + unseen if enough else 1, estimate.failure_high), mean)
    return {
        "downtime": min(mean, 1.0),
        "downtime_low": min(max(mean - margin, 0.0), 1.0),
        "downtime_high": min(high, 1.0),
    }


def _causes(tally: Tally) -> list[Row]:
    return [
        {
            "cause": CAUSES[index // 2],
            "outage": "lasting" if index % 2 else "passing",
            **_failure_columns(weighted(tally, sums)),
            "share": float(sums[0] / tally["failed"][0]),
        }
        for index, sums in enumerate(tally["causes"].T)
        if sums[0]
    ]


def _sensitivity(tally: Tally, mission: Mission) -> list[Row]:
    """d log(failure) / d log(rate) is the mean score of the failed trials."""
    total, squares = tally["failed"].tolist()
    rows = []
    for kind in np.flatnonzero(mission.class_rates).tolist():
        once_weighted, twice_weighted, squared = tally["score"][:, kind].tolist()
        value = low = high = None
        if total:
            value = once_weighted / total
            if (count := _effective_count(tally["failed"])) >= _FEW_FAILURES:
                margin = Z95 * math.sqrt(max(squared - 2 * value * twice_weighted + value**2 * squares, 0)) / total
                margin += 3 / count  # for failures with one fault more, which a small sample may lack
                low, high = value - margin, value + margin
        rows.append({"rate": CLASSES[kind], "sensitivity": value, "sensitivity_low": low, "sensitivity_high": high})
    return rows
