"""A mission as a job. Plain and rare sampling keep the same sums; plain trials just weigh 1."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

import numpy as np

from faultsim.faults.mission import Mission
from faultsim.faults.schedule import MOST_TRIALS, Schedule, ScheduleDraw
from faultsim.methods.missions.rare import CutPlanter
from faultsim.methods.missions.timeline import CAUSES, Failures, Timeline
from faultsim.model.arrays import Array
from faultsim.model.estimate import Weighting
from faultsim.model.job import Chunk, Job, identity
from faultsim.model.tally import Tally

VERSION = 1
CURVE_POINTS = 50
_FAULTS_A_BATCH = {"sample": 2**18, "rare": 2**14}
_PLANTED = 8
"""About how many faults a planted cut adds."""


def _batch_trials(mission: Mission, method: str) -> int:
    faults = mission.faults_a_trial + (_PLANTED if method == "rare" else 1)
    return min(1 << max(int(_FAULTS_A_BATCH[method] / faults), 1).bit_length() - 1, MOST_TRIALS)


class MissionSampler:
    def __init__(self, mission: Mission, method: str) -> None:
        self.mission, self.batch = mission, _batch_trials(mission, method)
        self.draw, self.timeline = ScheduleDraw(mission), Timeline(mission)
        self.planter = CutPlanter(mission) if method == "rare" else None

    def batches(self, chunk: Chunk) -> Iterator[tuple[Schedule, Array]]:
        rng = chunk.generator()
        for start in range(0, chunk.size, self.batch):
            schedule = self.draw(rng, min(self.batch, chunk.size - start))
            yield self.planter.plant(schedule, rng) if self.planter else (schedule, np.ones(schedule.trials))

    def __call__(self, chunk: Chunk) -> Tally:
        total = Tally(0, facts=asdict(self.planter.weighting if self.planter else Weighting()))
        for schedule, weights in self.batches(chunk):
            failures = self.timeline.failures(schedule)
            total += Tally(schedule.trials, self._sums(failures, weights[failures.trial]))
        return total

    def _sums(self, failures: Failures, weights: Array) -> dict[str, Array]:
        def by(category: Array, count: int) -> Array:
            return np.array([np.bincount(category, weights**power, count) for power in (1, 2)], float)

        # The slope of a trial's log-likelihood in each log-rate, up to its failure.
        score = failures.arrivals - np.outer(failures.time, self.mission.class_rates * self.mission.hours)
        weighted, downtime = weights[:, None] * score, weights * failures.downtime
        return {
            "failed": np.array([weights.sum(), np.square(weights).sum()]),
            "curve": by((failures.time * CURVE_POINTS).astype(np.intp), CURVE_POINTS),
            "causes": by(2 * failures.cause + failures.lasting, 2 * len(CAUSES)),
            "downtime": np.array([downtime.sum(), np.square(downtime).sum()]),
            "score": np.array([weighted, weighted * weights[:, None], np.square(weighted)]).sum(axis=1),
        }


def mission_job(mission: Mission, method: str) -> Job:
    name = identity("injection", method, VERSION, mission.fingerprint())
    return Job(
        name,
        partial(MissionSampler, mission, method),
        8 * _batch_trials(mission, method),
        2048 if method == "rare" else 4096,
    )
