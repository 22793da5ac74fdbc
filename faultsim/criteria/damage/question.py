"""`damage`: how much of the network is left, and how far apart are its terminals?"""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from faultsim.base.arrays import Indices
from faultsim.base.job import Steps, named
from faultsim.core.altered import Altered
from faultsim.core.criterion import Criterion
from faultsim.core.stopping import DEFAULT_TRIALS
from faultsim.criteria.damage.criterion import Damage
from faultsim.criteria.damage.threshold import threshold
from faultsim.criteria.question import CriterionCase, Question, Working, ends_in_words
from faultsim.inputs.certain_parts import CertainKeys
from faultsim.inputs.distances import (
    MAX_DISTANCE,
    METRIC,
    check_hops,
    limit_in_words,
    limit_of,
    metric_of,
    notes_on_unused_metric,
)
from faultsim.inputs.scenes import TERMINALS, SceneKeys, barred_among, counted_nodes
from faultsim.spec.experiment import Column, FurtherTable, Outcome, Row
from faultsim.spec.keys import Keys, NameList, Reference, key, switch
from faultsim.topology.paths import Paths
from faultsim.units.kinds import PROBABILITY

log = logging.getLogger("faultsim")
_MOST_SECONDS_A_STATE = 1.0
"""Past this, the least chunk of 64 states takes minutes, and the default trials take hours."""
_LONG_SECONDS = 30
_LARGEST = "share in the largest part"


@dataclass(frozen=True)
class DamageKeys(Keys):
    terminals: NameList | None = TERMINALS
    min_share: float = key(PROBABILITY, "Share of the terminals that one part must hold", 1.0)
    max_distance: float | None = MAX_DISTANCE
    metric: Reference | None = METRIC
    distances: bool = switch("false skips the costly columns diameter and mean_distance", default=True)
    threshold: bool = switch("Add the share of failed links at which it first stops working")


class DamageQuestion(Question):
    name = "damage"
    summary = "Probability that enough terminals stay together, with the largest part, diameter and mean distance"
    works = "the largest part and the diameter keep within min_share and max_distance"
    headline = "What faults leave of {}"
    columns = (
        Column("largest", interval=True, shown=True, holds="mean share", label=_LARGEST, mean_of=_LARGEST),
        Column("diameter", interval=True, shown=True, holds="mean"),
        Column("worst_diameter", shown=True, label="worst diameter"),
        Column("mean_distance", interval=True, shown=True, holds="mean", label="mean distance", mean_of="distance"),
        Column("mean_threshold", interval=True, shown=True, label="share of links down at first failure"),
    )
    tables = (FurtherTable("threshold", "The share of failed links at which it stops working"),)
    severity = "loss"
    down_is_absent = True
    keys: DamageKeys

    def build(self) -> Damage:
        return self._damage(self.keys.distances)

    def plain_criterion(self, target: float | None) -> Criterion:
        return self.with_min_links(self._damage(distances=False))

    @property
    def excusable(self) -> Indices:
        return counted_nodes(self.scene)

    def _damage(self, distances: bool) -> Damage:
        counted = counted_nodes(self.scene)
        needed = math.ceil(Fraction(repr(self.keys.min_share)) * len(counted))
        metric = metric_of(self.scene, self.keys.metric)
        limit = limit_of(self.keys, self.keys.max_distance, self.scene, self.keys.metric, [])
        damage = Damage(self._paths(), counted, needed, limit, metric.values if metric else None, distances)
        if damage.distance_nanoseconds / 1e9 > _MOST_SECONDS_A_STATE:
            raise self.keys.error(
                "graph",
                f"{self.scene.network.name}: all pairs of {len(counted):,} terminals are too many to find their "
                f"distances. {self._without_distances()}, or name fewer terminals.",
            )
        return damage

    def _paths(self) -> Paths:
        """The scene forgets barred leaves, since no path passes one. But two linked to each other make no part."""
        scene = self.scene
        barred = barred_among(scene.nodes, scene.network, SceneKeys.of(self.keys.point))
        if barred[scene.graph.ends].all(axis=1).any():
            return replace(scene.paths, barred=barred)
        return scene.paths

    def _without_distances(self) -> str:
        if self.keys.max_distance is None:
            return "Write distances=false"
        return "Write distances=false and leave out max_distance"

    @cached_property
    def notes(self) -> list[str]:
        keys = self.keys
        uncovered = [each.name for each in CertainKeys.declared()]
        if self.has_min_links:
            uncovered.append("min_links")
        for name in filter(keys.stated, uncovered) if keys.threshold else ():
            raise keys.error(name, f"threshold=true lets every link fail in turn, and does not cover {name}. Keep one.")
        notes: list[str] = []
        limit = limit_of(keys, keys.max_distance, self.scene, keys.metric, notes)
        if keys.metric is None and limit is not None:
            notes += check_hops(keys, self.scene.graph.nodes, np.array([limit]))
        if keys.metric is None and (keys.distances or limit is not None):
            notes += notes_on_unused_metric(self.scene)
        return notes

    @property
    def needs_faults(self) -> bool:
        return not self.keys.threshold

    def row_columns(self, case: CriterionCase) -> list[Column]:
        present = set(self.criterion.measures)
        if self.keys.threshold:
            present.add("mean_threshold")
        if self.keys.distances and case.lists_every_set:
            present.add("worst_diameter")
        return [column for column in self.columns if column.name in present]

    @property
    def asks_once(self) -> bool:
        return not self.keys.threshold

    def plan(self, case: CriterionCase) -> Steps[Outcome]:
        damage = self.criterion.whole if isinstance(self.criterion, Altered) else self.criterion
        assert isinstance(damage, Damage)
        self._warn_if_long(case, damage)
        outcome = yield from super().plan(case)
        if not self.keys.threshold:
            return outcome
        found = yield from named("threshold", threshold(damage, case.common.effort))
        row: Row = {}
        row |= found.mean.columns("mean") | found.median.columns("median") | {"trials": found.trials or None}
        row["basis"] = "estimated" if found.noise else "exact"
        if found.noise:
            outcome = replace(outcome, noise={**outcome.noise, "mean_threshold": found.noise}, means_basis="estimated")
        return outcome.plus(found.mean.columns("mean_threshold"), {"threshold": [row]})

    def _warn_if_long(self, case: CriterionCase, damage: Damage) -> None:
        """Whoever names no number of trials may not know what the default costs."""
        states = case.states_a_trial
        if self.keys.threshold and damage.max_distance is not None:
            states += math.log2(damage.graph.links + 1)  # the threshold is then found by bisection
        seconds = DEFAULT_TRIALS * states * damage.distance_nanoseconds / 1e9
        if seconds > _LONG_SECONDS and case.common.trials is None and case.common.max_trials is None:
            log.warning(
                f"{self.scene.network.name}: the distances between {len(damage.counted):,} terminals may take some "
                f"{math.ceil(seconds / 60):,} min of CPU for {DEFAULT_TRIALS:,} trials. "
                f"{self._without_distances()}, or give fewer trials."
            )

    def working(self) -> Working:
        keys = self.keys
        which = "all" if keys.min_share == 1 else f"at least {100 * keys.min_share:g}% of the"
        rule = f"{which} {ends_in_words(keys.terminals)} are up and can reach each other"
        if keys.max_distance is not None:
            rule += f", by paths {limit_in_words(keys.max_distance, keys.metric)}"
        return Working(rule)
