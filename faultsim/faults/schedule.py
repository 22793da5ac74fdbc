"""The paper's three-step draw: how many faults, when, and which.

The trials of a batch lie end to end on one integer clock, so that one sort orders them all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from faultsim.faults.mission import BURST, Mission
from faultsim.model.arrays import Array, offsets

TICK_BITS = 47
TICKS = 1 << TICK_BITS
"""Ticks in a mission. One of 100,000 hours has a tick of 2.6 microseconds."""
MOST_TRIALS = 1 << 15
_CELLS = 1 << 15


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
            self.trials, np.insert(self.start, at, start[order]), np.insert(self.site, at, site[order]), repeat
        )


def duration_ticks(mission: Mission) -> Array:
    ticks: Array = np.clip(np.rint(np.minimum(mission.duration / mission.hours, 1) * TICKS), 2, TICKS).astype(np.int64)
    return ticks


class ScheduleDraw:
    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.mean = float(mission.rate.sum() * mission.hours)
        self.sites = _SiteDraw(mission.rate)
        self.has_bursts = bool(mission.class_rates[BURST])

    def __call__(self, rng: np.random.Generator, trials: int) -> Schedule:
        counts = rng.poisson(self.mean, trials)
        bits = rng.bit_generator.random_raw(counts.sum())
        start = (bits >> np.uint64(64 - TICK_BITS)).view(np.int64)
        start += np.repeat(np.arange(trials) << TICK_BITS, counts)
        start.sort()
        schedule = Schedule(trials, start, self.sites(bits.view(np.int64), rng))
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


class _SiteDraw:
    """Each site has as many whole cells of a table as its rate earns. The spare cells share out the remainders."""

    def __init__(self, rate: Array) -> None:
        cells = rate * (_CELLS / rate.sum()) if rate.any() else rate
        whole = np.repeat(np.arange(len(rate)), cells.astype(np.intp))
        self.table = np.pad(whole, (0, _CELLS - len(whole)), constant_values=-1)
        self.remainders = np.cumsum(cells % 1)

    def __call__(self, bits: Array, rng: np.random.Generator) -> Array:
        """Uses only the low `bits`, which the times leave over."""
        site: Array = self.table.take(bits & _CELLS - 1)
        if len(spare := np.flatnonzero(site < 0)):
            site[spare] = np.searchsorted(self.remainders[:-1], rng.random(len(spare)) * self.remainders[-1], "right")
        return site
