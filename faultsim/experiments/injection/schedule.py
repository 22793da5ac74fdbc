"""The paper's three-step draw: how many faults, when, and which.

The trials of a batch lie end to end on one integer clock, so that one sort orders them all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from faultsim.experiments.injection.mission import BURST, Mission
from faultsim.model.arrays import Array, offsets

TICK_BITS = 47
TICKS = 1 << TICK_BITS
"""Ticks in a mission. One of 100,000 hours has a tick of 2.6 microseconds."""
MOST_TRIALS = 1 << 15


@dataclass(frozen=True)
class Schedule:
    trials: int
    start: Array
    """Sorted."""
    site: Array
    repeat: Array | None = None
    """Which faults are the further hits of a burst."""

    def merged(self, start: Array, site: Array, repeats: bool = False) -> Schedule:
        order = np.argsort(start, kind="stable")
        at = np.searchsorted(self.start, start[order], "right")
        flags = np.zeros(len(self.start), bool) if self.repeat is None else self.repeat
        repeat = np.insert(flags, at, repeats) if repeats or self.repeat is not None else None
        return Schedule(
            self.trials,
            np.insert(self.start, at, start[order]),
            np.insert(self.site, at, site[order]),
            repeat,
        )


def duration_ticks(mission: Mission) -> Array:
    ticks: Array = np.clip(np.rint(np.minimum(mission.duration / mission.hours, 1) * TICKS), 2, TICKS).astype(np.int64)
    return ticks


class ScheduleDraw:
    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.mean = float(mission.rate.sum() * mission.hours)
        self.threshold, self.alias = _alias_table(mission.rate)
        self.has_bursts = bool(mission.class_rates[BURST])

    def __call__(self, rng: np.random.Generator, trials: int) -> Schedule:
        counts = rng.poisson(self.mean, trials)
        start = (rng.bit_generator.random_raw(counts.sum()) >> np.uint64(64 - TICK_BITS)).view(np.int64)
        start += np.repeat(np.arange(trials) << TICK_BITS, counts)
        start.sort()
        scaled = rng.random(len(start))
        scaled *= len(self.alias) // 2
        column = scaled.astype(np.intp)
        column += column + (scaled >= self.threshold.take(column))
        schedule = Schedule(trials, start, self.alias.take(column))
        return self._with_further_hits(schedule, rng) if self.has_bursts else schedule

    def _with_further_hits(self, schedule: Schedule, rng: np.random.Generator) -> Schedule:
        mission = self.mission
        bursts = np.flatnonzero((mission.kind == BURST).take(schedule.site))
        hits = rng.poisson(mission.burst_hits, len(bursts))
        gaps = np.minimum(rng.standard_exponential(hits.sum()) / (mission.burst_rate * mission.hours), 1) * TICKS
        # Whole ticks keep the differences of this running sum exact, even if it wraps round.
        elapsed = np.concatenate([[0], np.cumsum(gaps.astype(np.int64))])
        delay = elapsed[1:] - np.repeat(elapsed[offsets(hits)[:-1]], hits)
        first = np.repeat(bursts, hits)
        in_time = (delay >= 0) & (delay < TICKS - (schedule.start[first] & TICKS - 1))
        return schedule.merged((schedule.start[first] + delay)[in_time], schedule.site[first][in_time], repeats=True)


def _alias_table(weights: Array) -> tuple[Array, Array]:
    """Walker's method: a uniform x in [0, n) picks entry 2i or 2i+1, by whether it is below threshold[i = floor x]."""
    share = (weights * (len(weights) / weights.sum())).tolist() if weights.any() else []
    threshold, alias = np.arange(1.0, len(share) + 1), np.repeat(np.arange(len(share)), 2)
    small = [index for index, value in enumerate(share) if value < 1]
    large = [index for index, value in enumerate(share) if value >= 1]
    while small and large:
        poor, rich = small.pop(), large[-1]
        threshold[poor], alias[2 * poor + 1] = poor + share[poor], rich
        share[rich] -= 1 - share[poor]
        if share[rich] < 1:
            small.append(large.pop())
    return threshold, alias
