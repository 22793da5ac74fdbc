"""`pairs`: who can reach whom, and for how much of the year?"""

from __future__ import annotations

import logging
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from faultsim.core.answer import Answer
from faultsim.criteria.pairs import Served
from faultsim.experiments.inquiry import Inquiry, Question
from faultsim.experiments.pair_table import Targets, numbers_or_none, pair_rows
from faultsim.experiments.scenes import MAX_DISTANCE, METRIC, TERMINALS, metric_of
from faultsim.experiments.services import Services, services_of, with_service_tables
from faultsim.model.arrays import Reals
from faultsim.model.estimate import Z95, Interval
from faultsim.model.experiment import Outcome
from faultsim.model.job import Steps
from faultsim.model.keys import RATE, TEXT, Key
from faultsim.model.point import Point
from faultsim.topology.scene import Scene

log = logging.getLogger("faultsim")
KEYS = (
    TERMINALS,
    Key("source", TEXT, "Only the pairs from this node"),
    Key("destination", TEXT, "Only the pairs to this node"),
    Key("services", TEXT, "A table of the pairs: source, destination, and optionally name, target and max_distance"),
    MAX_DISTANCE,
    METRIC,
)


def _services(point: Point, scene: Scene) -> tuple[Services, Reals | None]:
    metric = metric_of(point, scene, RATE)
    uneven = metric is not None and point["max_distance"] is not None and bool(np.any(metric[:, 0] != metric[:, 1]))
    return services_of(point, scene, scene.paths.directed or uneven), metric


def _criterion(point: Point, scene: Scene) -> Served:
    services, metric = _services(point, scene)
    if np.isfinite(services.limits).any():
        return Served(scene.paths, services.ends, services.limits, metric)
    if metric is not None:
        log.warning("metric changes nothing here, since no pair has a max_distance.")
    return Served(scene.paths, services.ends, services.limits)


def _plan(inquiry: Inquiry) -> Steps[Outcome]:
    services, _ = _services(inquiry.point, inquiry.scene)
    targets = Targets.of(inquiry.point, len(services.ends), services.targets)
    answer = yield from inquiry.answer(decided=lambda so_far: not targets.undecided(so_far.events["pairs"]))
    if undecided := targets.undecided(answer.events["pairs"]):
        log.warning(f"{undecided:,} of the pairs are undecided. Raise max_trials, or trials if it is set.")
    own: dict[str, list[Any]] = {} if services.names is None else {"name": list(services.names)}
    if np.isfinite(services.limits).any():
        own["max_distance"] = numbers_or_none(services.limits)
    rows = pair_rows(inquiry, answer, "pairs", services.ends, targets, own)
    outcome = inquiry.outcome(answer).plus(_worst(answer).columns("worst_failure"), {"pairs": rows})
    return replace(outcome, verdict=targets.worst_verdict(answer.events["pairs"]))


def _allowed(point: Point, scene: Scene) -> tuple[str, Reals]:
    services, _ = _services(point, scene)
    return "pairs", Targets.of(point, len(services.ends), services.targets).strictest


def _worst(answer: Answer) -> Interval:
    """The greatest of many estimates is partly luck, so their lower bounds are widened to hold all at once."""
    value, low, high = answer.events["pairs"].failure
    widening = NormalDist().inv_cdf(1 - 0.025 / len(value)) / Z95
    lowest = max(float((value - widening * (value - low)).max()), float(low.min()))
    return Interval(float(value.max()), lowest, float(high.max()))


PAIRS = Question(
    "pairs",
    "Probability that each pair of nodes is joined, within a distance if one is given",
    KEYS,
    _criterion,
    _plan,
    ("mean_failure", "worst_failure"),
    with_service_tables,
    allowed=_allowed,
)
