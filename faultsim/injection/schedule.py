"""Drawing the faults of a batch of trials.

The global fault model paper shows (its expression 9) that the faults of a mission of length T, at sites whose rates
sum to a, can be drawn in three independent steps:

1. How many: a Poisson number with mean a T.
2. When: that many uniform times, in order.
3. Which: for each time a site, in proportion to its rate and with replacement. (The paper's own list of the steps
   says "without", but the multinomial distribution that it derives is with.)

The trials of a batch lie end to end on one integer *clock*, so that one sort orders them all. A reading of the clock
has the trial in its high bits, and the ticks since that trial began in its low `TICK_BITS`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType

import numpy as np

from faultsim.base.arrays import Array, Bits, Flags, Indices, Reals, coarse, occurrence, offsets
from faultsim.base.engine import use_compiled
from faultsim.injection.mission import BURST, Mission

TICK_BITS = 47
TICKS = 1 << TICK_BITS
"""Ticks in a mission. One of 100,000 hours has a tick of 2.6 microseconds."""
MOST_TRIALS = 1 << 15
"""In one batch, so that the clock fits a signed 64-bit number."""
_CELLS = 1 << 15
"""A site is looked up by 15 of the 17 random bits that a time leaves over."""
SECONDS_A_FAULT = 4e-8
"""About what NumPy takes, in the six steps that have twins."""
_TWINS = "faultsim.injection.mission_kernel"


def trial_of(clock: Indices) -> Indices:
    return clock >> TICK_BITS


def tick_of(clock: Indices) -> Indices:
    return clock & (TICKS - 1)


def trial_start(trial: Indices) -> Indices:
    return trial << TICK_BITS


def trial_end(clock: Indices) -> Indices:
    """The start of the trial after the one that each reading is in."""
    return (clock | (TICKS - 1)) + 1


def duration_ticks(mission: Mission) -> Indices:
    """How long a fault of each site lasts: at least two ticks, and at most the whole mission."""
    return _ticks(mission.duration / mission.hours)


def _ticks(share: Reals) -> Indices:
    ticks: Indices = np.clip(np.rint(np.minimum(share, 1) * TICKS), 2, TICKS).astype(np.int64)
    return ticks


@dataclass(frozen=True)
class Schedule:
    """The faults of some trials, in the order of the clock."""

    trials: int
    start: Indices
    site: Indices
    repeat: Flags | None = None
    """Which faults are the further hits of a burst."""
    ticks: Indices | None = None
    """How long each lasts, unless that is just its site's duration. Several may then start at once."""

    def lengths(self, mission: Mission) -> Indices:
        """In ticks."""
        return duration_ticks(mission).take(self.site) if self.ticks is None else self.ticks

    def take(self, faults: Indices | Flags) -> Schedule:
        repeat, ticks = (None if each is None else each[faults] for each in (self.repeat, self.ticks))
        return Schedule(self.trials, self.start[faults], self.site[faults], repeat, ticks)

    def with_repeats(self, start: Indices, site: Indices) -> Schedule:
        """Add the further hits of the bursts, which may come in any order, to a schedule that has none."""
        order = np.argsort(start, kind="stable")
        at = np.searchsorted(self.start, start[order], "right") + np.arange(len(start))
        repeat = np.zeros(len(self.start) + len(start), bool)
        repeat[at] = True
        first = ~repeat
        starts, sites = np.empty((2, len(repeat)), np.int64)
        starts[first], starts[at] = self.start, start[order]
        sites[first], sites[at] = self.site, site[order]
        return Schedule(self.trials, starts, sites, repeat)


def twins(faults: int) -> ModuleType | None:
    """`mission_kernel`, if its loops are to take over a step of the work on so many faults."""
    return import_module(_TWINS) if use_compiled(SECONDS_A_FAULT / 6 * faults, _TWINS) else None


def _sorted_starts(words: Bits, counts: Indices) -> Indices:
    """A reading of the clock from each random word. `counts` says how many words each trial takes."""
    start: Indices = (words >> np.uint64(64 - TICK_BITS)).view(np.int64)
    start += np.repeat(trial_start(np.arange(len(counts))), counts)
    start.sort()
    return start


def _look_up_sites(words: Indices, table: Indices) -> tuple[Indices, Indices]:
    """By each word's low bits; and which of the words find no site there."""
    site = table.take(words & (len(table) - 1))
    return site, np.flatnonzero(site < 0)


class ScheduleDraw:
    """The three-step draw. Then the further hits of each burst, the length of each fault, and those of the start."""

    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.mean_faults = float(mission.rate.sum() * mission.hours)
        self.draw_sites = _SiteDraw(mission.rate)
        self.has_bursts = bool(mission.class_rates[BURST])

    def __call__(self, rng: np.random.Generator, trials: int) -> Schedule:
        # 1. How many.
        counts = rng.poisson(self.mean_faults, trials)

        # 2. When, from the high bits of one random word a fault.
        words = rng.bit_generator.random_raw(counts.sum())
        kernel = twins(len(words))
        start = kernel.sorted_starts(words, counts, TICK_BITS) if kernel else _sorted_starts(words, counts)

        # 3. Which, from the low bits. Sites are independent of times, so they need not follow the sort.
        schedule = Schedule(trials, start, self.draw_sites(words.view(np.int64), rng))
        if self.has_bursts:
            schedule = self._with_further_hits(schedule, rng)
        mission = self.mission
        if mission.lengths_vary:
            lengths = mission.duration[schedule.site] * mission.law.draw(rng, len(schedule.site))
            schedule = replace(schedule, ticks=_ticks(lengths / mission.hours))
        return self._with_faults_in_progress(schedule, rng) if mission.steady else schedule

    def _with_faults_in_progress(self, schedule: Schedule, rng: np.random.Generator) -> Schedule:
        """Each site has a Poisson number at the start. An exclusive one is down with the chance p of its long run.

        That is the chance that a Poisson number with mean -log(1 - p) is not 0. So all are drawn alike, and an
        exclusive site keeps one.
        """
        mission, sites = self.mission, len(self.mission.rate)
        overlapping = mission.rate * mission.hours * mission.reach
        mean = coarse(np.where(mission.exclusive, np.log1p(overlapping), overlapping))
        site = np.repeat(np.arange(sites), rng.poisson(mean * schedule.trials))
        trial = rng.integers(schedule.trials, size=len(site))
        kept = ~mission.exclusive[site] | (occurrence(trial * sites + site) == 0)
        site, trial = site[kept], trial[kept]
        remaining = mission.duration[site] * mission.law.draw_remaining(rng, len(site))

        start = np.append(trial_start(trial), schedule.start)
        ticks = np.append(_ticks(remaining / mission.hours), schedule.lengths(mission))
        unsorted = Schedule(schedule.trials, start, np.append(site, schedule.site), ticks=ticks)
        return unsorted.take(np.argsort(start, kind="stable"))

    def _with_further_hits(self, schedule: Schedule, rng: np.random.Generator) -> Schedule:
        """A burst strikes its site a Poisson number of times more, at exponential gaps, until the mission ends."""
        mission = self.mission
        bursts = np.flatnonzero((mission.kind == BURST).take(schedule.site))
        hits = rng.poisson(mission.burst_hits, len(bursts))
        gaps = rng.standard_exponential(hits.sum()) / (mission.burst_rate * mission.hours)

        # One running sum serves all the bursts. Whole ticks keep its differences exact, even if it wraps round.
        elapsed = offsets((np.minimum(gaps, 1) * TICKS).astype(np.int64))
        delay = elapsed[1:] - np.repeat(elapsed[offsets(hits)[:-1]], hits)

        burst = np.repeat(bursts, hits)
        first_hit = schedule.start[burst]
        in_time = (delay >= 0) & (delay < TICKS - tick_of(first_hit))
        return schedule.with_repeats((first_hit + delay)[in_time], schedule.site[burst[in_time]])


class _SiteDraw:
    """Draws sites in proportion to their rates, most of them by one look in a table.

    Each site has as many whole cells of the table as its rate earns. A draw that lands on a spare cell chooses again,
    in proportion to the fractions of a cell that were left over.
    """

    def __init__(self, rate: Reals) -> None:
        cells = rate * (_CELLS / rate.sum()) if rate.any() else rate
        whole = np.repeat(np.arange(len(rate)), cells.astype(np.intp))
        self.table = np.pad(whole, (0, _CELLS - len(whole)), constant_values=-1)
        self.summed_fractions = np.cumsum(cells % 1)

    def __call__(self, words: Array, rng: np.random.Generator) -> Indices:
        kernel = twins(len(words))
        site, spare = (kernel.look_up_sites if kernel else _look_up_sites)(words, self.table)
        if len(spare):
            uniform = rng.random(len(spare)) * self.summed_fractions[-1]
            site[spare] = np.searchsorted(self.summed_fractions[:-1], uniform, "right")
        return np.asarray(site)


def without_overlaps(schedule: Schedule, mission: Mission) -> Schedule:
    """Drop the faults that find an exclusive site down.

    The wait from a repair to the next arrival is exponential, so what is left alternates between up times with mean
    MTBF and repairs of MTTR.
    """
    if not mission.exclusive.any():
        return schedule
    fault = np.flatnonzero(mission.exclusive[schedule.site])
    fault = fault[np.argsort(schedule.site[fault], kind="stable")]
    start = schedule.start[fault]
    repaired = np.minimum(start + schedule.lengths(mission)[fault], trial_end(start))
    # Adding `by_site` to a place in the schedule orders by site and then by time.
    by_site = schedule.site[fault] * (len(schedule.start) + 1)
    place, after_repair = by_site + fault, by_site + np.searchsorted(schedule.start, repaired)
    overlaps_next = place[1:] < np.maximum.accumulate(after_repair)[:-1]  # a long repair may outlast several arrivals
    if not overlaps_next.any():
        return schedule
    involved = np.append(overlaps_next, False) | np.append(False, overlaps_next)
    fault = fault[involved]

    # Each fault points to its site's first after the repair, or else to the next site's first. Those that strike are
    # the chain from the very first.
    striking = _chain(np.searchsorted(place[involved], after_repair[involved]))

    kept = np.ones(len(schedule.start), bool)
    kept[fault] = False
    kept[fault[striking]] = True
    return schedule.take(kept)


def _chain(following: Indices) -> Indices:
    """0, following[0], following[following[0]] and so on, up to the end. Pointer doubling takes log steps."""
    end = len(following)
    jump = np.append(following, end)
    chain = np.zeros(1, np.intp)
    while chain[-1] < end:
        chain = np.concatenate([chain, jump[chain]])
        jump = jump[jump]
    return chain[chain < end]
