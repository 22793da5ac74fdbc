"""`damage`: how much of the network is left, and how far apart are its terminals?"""

from __future__ import annotations

import logging
import math
from fractions import Fraction

import numpy as np

from faultsim.criteria.damage.criterion import Damage
from faultsim.criteria.damage.threshold import threshold
from faultsim.experiments.inquiry import Inquiry, Question, plain_plan
from faultsim.experiments.scenes import MAX_DISTANCE, METRIC, TERMINALS, metric_of
from faultsim.model.experiment import Outcome
from faultsim.model.job import Steps
from faultsim.model.keys import PROBABILITY, Choice, Key, Number
from faultsim.model.point import Point
from faultsim.model.stopping import DEFAULT_TRIALS, Effort
from faultsim.topology.scene import Scene

log = logging.getLogger("faultsim")
_MOST_SECONDS_A_STATE = 1.0
"""A chunk has 64 states at least, so past this a run could not even be stopped and resumed to any purpose."""
_LONG_SECONDS = 30
_KEYS = (
    TERMINALS,
    Key("min_share", PROBABILITY, "Share of the terminals that one part must hold", 1.0),
    MAX_DISTANCE,
    METRIC,
    Key("distances", Choice("false", "true"), "false skips the costly columns diameter and mean_distance", "true"),
    Key("threshold", Choice("false", "true"), "Add the share of failed links at which it first stops working", "false"),
)


def _criterion(point: Point, scene: Scene) -> Damage:
    counted = np.arange(scene.graph.nodes) if scene.terminals is None else scene.terminals
    needed = math.ceil(Fraction(repr(point["min_share"])) * len(counted))
    metric, distances = metric_of(point, scene, Number()), point["distances"] == "true"
    damage = Damage(scene.paths, counted, needed, point["max_distance"], metric, distances)
    seconds, pairs = damage.distance_nanoseconds / 1e9, f"all pairs of {len(counted):,} terminals"
    cure = "Write distances=false" + " and leave out max_distance" * (damage.max_distance is not None)
    if seconds > _MOST_SECONDS_A_STATE:
        raise point.error(
            "graph", f"{scene.network.name}: {pairs} are too many for distances. {cure}, or name fewer terminals."
        )
    if seconds * DEFAULT_TRIALS > _LONG_SECONDS and Effort.of(point).unstated and point["max_trials"] is None:
        log.warning(
            f"{scene.network.name}: distances between {pairs} take up to about {seconds * DEFAULT_TRIALS / 60:.0f} "
            f"min of CPU for each {DEFAULT_TRIALS:,} states. {cure}, or give fewer trials."
        )
    return damage


def _plan(inquiry: Inquiry) -> Steps[Outcome]:
    outcome = yield from plain_plan(inquiry)
    if inquiry.point["threshold"] == "false":
        return outcome
    assert isinstance(inquiry.criterion, Damage)
    found = yield from threshold(inquiry.criterion, Effort.of(inquiry.point))
    row = found.mean.columns("mean") | found.median.columns("median") | {"trials": found.trials or None}
    return outcome.plus(found.mean.columns("mean_threshold"), {"threshold": [row]})


DAMAGE = Question(
    "damage",
    "Probability that enough terminals stay together, with the largest part, diameter and mean distance",
    _KEYS,
    _criterion,
    _plan,
    ("largest", "diameter", "mean_distance", "mean_threshold"),
    verdict_only=[("distances", "false")],
)
