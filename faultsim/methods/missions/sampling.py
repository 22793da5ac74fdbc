"""A mission as a job. Plain and rare sampling keep the same sums; plain trials just weigh 1."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

import numpy as np

from faultsim.core.problem import MissionProblem
from faultsim.faults.schedule import MOST_TRIALS, Schedule, ScheduleDraw
from faultsim.methods.missions.rare import CutPlanter
from faultsim.methods.missions.timeline import CAUSES, Failures, Timeline
from faultsim.methods.sums import two_powers
from faultsim.model.arrays import Array
from faultsim.model.estimate import Weighting
from faultsim.model.job import Chunk, Job, identity
from faultsim.model.tally import Tally

VERSION = 2
DRAW_VERSION = 1
"""Seeds the schedules. Raise it too if a change alters which faults are drawn."""
CURVE_POINTS = 50
_FAULTS_A_BATCH = {"sample": 2**18, "rare": 2**14}
_PLANTED = 8
"""About how many faults a planted cut adds."""


def _batch_trials(problem: MissionProblem, method: str) -> int:
    faults = problem.mission.faults_a_trial + (_PLANTED if method == "rare" else 1)
    # A costly criterion's batch is as long as about one of its static chunks.
    most = _FAULTS_A_BATCH[method] if problem.criterion.cost == 1 else min(problem.criterion.chunk_trials, 2**14)
    return min(1 << max(int(most / faults), 1).bit_length() - 1, MOST_TRIALS)


class MissionSampler:
    def __init__(self, problem: MissionProblem, method: str) -> None:
        self.mission, self.batch, self.draws = problem.mission, _batch_trials(problem, method), _draws(problem, method)
        self.draw, self.timeline = ScheduleDraw(problem.mission), Timeline(problem)
        self.planter = CutPlanter(problem) if method == "rare" else None

    def batches(self, chunk: Chunk) -> Iterator[tuple[Schedule, Array]]:
        rng = chunk.generator(self.draws)
        for start in range(0, chunk.size, self.batch):
            schedule = self.draw(rng, min(self.batch, chunk.size - start))
            yield self.planter.plant(schedule, rng) if self.planter else (schedule, np.ones(schedule.trials))

    def __call__(self, chunk: Chunk) -> Tally:
        total = Tally(0, facts=asdict(self.planter.weighting if self.planter else Weighting()))
        for schedule, weights in self.batches(chunk):
            failures, details = self.timeline.follow(schedule, weights)
            total += details + Tally(schedule.trials, self._sums(failures, weights[failures.trial]))
        return total

    def _sums(self, failures: Failures, weights: Array) -> dict[str, Array]:
        def by(category: Array, count: int) -> Array:
            return np.array([np.bincount(category, weights**power, count) for power in (1, 2)], float)

        # The slope of a trial's log-likelihood in each log-rate, up to its failure.
        score = failures.arrivals - np.outer(failures.time, self.mission.class_rates * self.mission.hours)
        weighted, downtime = weights[:, None] * score, weights * failures.downtime
        return {
            "failed": two_powers(weights),
            "curve": by((failures.time * CURVE_POINTS).astype(np.intp), CURVE_POINTS),
            "causes": by(2 * failures.cause + failures.lasting, 2 * len(CAUSES)),
            "downtime": two_powers(downtime),
            "outages": two_powers(weights * failures.outages),
            "score": np.array([weighted, weighted * weights[:, None], np.square(weighted)]).sum(axis=1),
        }


def _draws(problem: MissionProblem, method: str) -> str:
    return identity("injection", method, DRAW_VERSION, problem.mission.fingerprint(problem.criterion.signature))


def mission_job(problem: MissionProblem, method: str) -> Job:
    name = identity(_draws(problem, method), VERSION, problem.criterion.name, problem.mission.exclusive)
    return Job(
        name,
        partial(MissionSampler, problem, method),
        8 * _batch_trials(problem, method),
        2048 if method == "rare" else 4096,
    )
