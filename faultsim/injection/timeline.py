"""From a schedule to what happened in each of its trials.

A trial fails if the criterion fails at any instant. The state changes only when a fault starts or ends, so those
*instants* are all that need be tested. Most faults are *brief*: nothing else starts or ends while they last. The end of
one only brings back the state before it, so it is not made an instant. That halves their number.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultsim.base.arrays import Bits, Flags, Indices, Reals, offsets, ranges, run_starts
from faultsim.base.tally import Tally
from faultsim.faults.states import States
from faultsim.injection.mission import CLASSES, MissionProblem
from faultsim.injection.outages import OutageFinder, Spans
from faultsim.injection.schedule import (
    TICK_BITS,
    TICKS,
    Schedule,
    tick_of,
    trial_end,
    trial_of,
    trial_start,
    twins,
    without_overlaps,
)
from faultsim.injection.sieve import Sieve, worth_sieving
from faultsim.injection.terms import prefix_of
from faultsim.kernels.lanes import in_use, pack, set_positions, unpack
from faultsim.methods.sums import centres, extremes, mean_sums

CAUSES = (*CLASSES, "recovery", "start")
"""A node that recovers may find itself cut off, and a network may fail from the start."""


@dataclass(frozen=True)
class FailedTrials:
    """An entry for each. Times are shares of the mission."""

    trial: Indices
    time: Reals
    """Of its first failure."""
    cause: Indices
    """Of that failure, as an index in CAUSES."""
    lasting: Flags
    """Whether the permanent faults present then would have failed the network on their own."""
    downtime: Reals
    outages: Indices
    """How often it went from working to failed. Failing from the start counts as once, unless that is steady."""
    arrivals: Indices
    """(trials, classes): faults up to and including the first failure."""


@dataclass(frozen=True)
class _Instants:
    """The moments at which the state is new. One that does not start a brief fault is *steady*."""

    clock: Indices
    faults: Spans
    """With a lane for each instant."""
    brief_ticks: Indices
    """For each instant, the length of the brief fault that starts at it, or 0."""

    def ticks_held(self, chosen: Indices) -> Indices:
        """How long each chosen instant's state holds.

        A steady state holds until the next one or the trial's end, less the brief faults that come in between.
        """
        held = self.brief_ticks[chosen]
        steady = np.flatnonzero(held == 0)
        if not len(steady):
            return held
        begin = chosen[steady]
        end_of_trial = trial_end(self.clock[begin])
        all_steady = np.append(np.flatnonzero(self.brief_ticks == 0), len(self.clock))
        stop = all_steady[np.searchsorted(all_steady, begin, "right")]
        stop = np.minimum(stop, np.searchsorted(self.clock, end_of_trial))
        until = np.where(stop < len(self.clock), self.clock.take(stop, mode="clip"), end_of_trial)

        between = stop - begin
        brief_so_far = offsets(self.brief_ticks[ranges(begin, between)])
        interrupted = np.diff(brief_so_far[offsets(between)])
        held[steady] = np.minimum(until, end_of_trial) - self.clock[begin] - interrupted
        return held

    def count_outages(self, failing: Indices, failed_trials: Indices) -> Indices:
        """For each trial that failed, from the instants at which it did."""
        if not len(failing):
            return failing
        fails = np.zeros(len(self.clock), bool)
        fails[failing] = True
        instants = self.clock, self.brief_ticks, fails
        kernel = twins(len(fails))
        begins = kernel.outage_starts(*instants, TICK_BITS) if kernel else _outage_starts(*instants)
        trial = trial_of(self.clock.take(np.flatnonzero(begins)))
        return np.bincount(np.searchsorted(failed_trials, trial), minlength=len(failed_trials))


def _outage_starts(clock: Indices, brief_ticks: Indices, fails: Flags) -> Flags:
    """The instants that count as one. A brief fault that changes the verdict makes one, even if it is by mending."""
    steady = brief_ticks == 0
    trial = trial_of(clock)
    latest_steady = np.maximum.accumulate(np.where(steady, np.arange(len(steady)), -1))
    before = np.append(-1, latest_steady[:-1])
    failed_before = fails[before] & (before >= 0) & (trial[before] == trial)
    begins: Flags = (fails != failed_before) & (fails | ~steady)
    return begins


def _merged(start: Indices, ticks: Indices, others: Indices) -> tuple[Indices, Indices, Indices]:
    """The clock with `others` put in, each instant's `ticks` or 0, and the new place of each start."""
    at = np.searchsorted(start, others)
    low = np.arange(len(start)) + np.repeat(np.arange(len(at) + 1), np.diff(at, prepend=0, append=len(start)))
    return np.insert(start, at, others), np.insert(ticks, at, 0), low


class Timeline:
    def __init__(self, problem: MissionProblem) -> None:
        self.mission = mission = problem.mission
        self.finder = OutageFinder(problem)
        self.details = _Details(problem) if problem.criterion.detailed else None
        self.permanent = mission.permanent
        self.sieve = None
        if self.finder.tolerates and not self.details and worth_sieving(mission):
            self.sieve = Sieve(self.finder, problem.criterion.terminals)
        self.fails_intact = self.finder.fails_intact()

    def failures(self, drawn: Schedule) -> FailedTrials:
        return self.follow(drawn, np.ones(drawn.trials))[0]

    def follow(self, drawn: Schedule, weights: Reals) -> tuple[FailedTrials, Tally]:
        """The trials that fail, and the weighted sums of the criterion's measures and events if it has any."""
        schedule = without_overlaps(drawn, self.mission)
        if self.sieve:
            schedule = self.sieve(schedule)
        instants = self._instants(schedule)
        if self.details:
            held = np.diff(instants.clock, append=schedule.trials * TICKS) / TICKS
            failing, sums = self.details(self.finder.blocks(instants.faults), trial_of(instants.clock), held, weights)
        else:
            failing, sums = self.finder.failing(instants.faults), Tally(0)
        return self._failed_trials(drawn, schedule, instants, failing), sums

    def _instants(self, schedule: Schedule) -> _Instants:
        start, faults = schedule.start, len(schedule.start)
        ticks = schedule.lengths(self.mission)
        at_once = schedule.ticks is not None  # whether several things may happen so
        end = start + ticks
        ends_in_time = (end ^ start) < TICKS  # the trial's bits are the same

        # Details are kept of every state in turn, so they need each fault's end and each trial's start as an instant.
        brief = ends_in_time & (self.details is None and not at_once)
        brief[:-1] &= end[:-1] < start[1:]
        # A longer fault that ends during a brief one interrupts it.
        longer_ends = end[np.flatnonzero(ends_in_time ^ brief)]
        latest_started = np.searchsorted(start, longer_ends, "right") - 1
        brief[latest_started[longer_ends <= end[latest_started]]] = False
        longer = np.flatnonzero(ends_in_time ^ brief)
        ticks = ticks * brief

        # Every fault's start is an instant. These others go in between them.
        others = np.sort(end[longer])
        if self.fails_intact or self.details:
            others = np.sort(np.concatenate([others, trial_start(np.arange(schedule.trials))]))
        clock, low = start, np.arange(faults)
        if len(others):
            kernel = twins(faults)
            clock, ticks, low = (kernel.merged if kernel else _merged)(start, ticks, others)
        if at_once:  # they share one instant, or the states on the way would be tested too
            distinct = run_starts(clock)
            clock, ticks, low = clock[distinct], ticks[distinct], np.cumsum(distinct)[low] - 1

        high = low + 1
        high[longer] = np.searchsorted(clock, end[longer])
        endless = np.flatnonzero(~ends_in_time)
        next_trial = np.searchsorted(clock, trial_start(np.arange(1, schedule.trials + 1)))
        high[endless] = next_trial[trial_of(start[endless])]
        return _Instants(clock, Spans(schedule.site, low, high, len(clock)), ticks)

    def _failed_trials(
        self, drawn: Schedule, schedule: Schedule, instants: _Instants, failing: Indices
    ) -> FailedTrials:
        """`schedule` is what is left of `drawn` after the sieve. `failing` lists instants."""
        is_first = run_starts(trial_of(instants.clock[failing]))
        first = failing[is_first]
        clock = instants.clock[first]
        trial = trial_of(clock)
        # The faults of each trial up to its first failure are those from `begin` to `stop - 1`.
        begin = np.searchsorted(schedule.start, trial_start(trial))
        stop = np.searchsorted(instants.faults.low, first, "right")
        in_progress = self.mission.steady & (tick_of(clock) == 0)
        return FailedTrials(
            trial,
            time=tick_of(clock) / TICKS,
            cause=np.where(in_progress, CAUSES.index("start"), self._causes(instants.faults, first, begin, stop)),
            lasting=self._lasting(instants.faults, first, begin, stop),
            downtime=np.bincount(np.cumsum(is_first) - 1, instants.ticks_held(failing)) / TICKS,
            outages=instants.count_outages(failing, trial) - in_progress,
            arrivals=self._arrivals(drawn, clock),
        )

    def _causes(self, faults: Spans, first: Indices, begin: Indices, stop: Indices) -> Indices:
        """The class of the latest fault, if it arrived at the very instant of failure."""
        cause = np.full(len(first), CAUSES.index("start" if self.fails_intact else "recovery"))
        latest = stop - 1
        struck = np.flatnonzero(stop > begin)
        struck = struck[faults.low[latest[struck]] == first[struck]]
        cause[struck] = self.mission.kind[faults.site[latest[struck]]]
        return cause

    def _lasting(self, faults: Spans, first: Indices, begin: Indices, stop: Indices) -> Flags:
        """Test each trial, in a lane of its own, with just the permanent faults present at its first failure."""
        so_far = ranges(begin, stop - begin)
        lane = np.repeat(np.arange(len(first)), stop - begin)
        site = faults.site[so_far]
        present = np.flatnonzero(self.permanent.take(site))
        present = present[faults.high[so_far[present]] > first[lane[present]]]
        lane = lane[present]
        lasting = np.zeros(len(first), bool)
        lasting[self.finder.failing(Spans(site[present], lane, lane + 1, len(first)))] = True
        return lasting

    def _arrivals(self, drawn: Schedule, clock: Indices) -> Indices:
        """(readings, classes): the faults drawn in each reading's trial until then. A burst counts once."""
        begin = np.searchsorted(drawn.start, clock - tick_of(clock))
        counts = np.searchsorted(drawn.start, clock, "right") - begin
        so_far = ranges(begin, counts)
        cell = np.repeat(np.arange(len(clock)) * len(CLASSES), counts)
        cell += self.mission.kind.take(drawn.site.take(so_far))
        counted = None if drawn.repeat is None else ~drawn.repeat.take(so_far)
        return np.bincount(cell, counted, len(clock) * len(CLASSES)).reshape(-1, len(CLASSES))


class _Details:
    """A criterion's measures and events over a mission. They may change at any instant, so every one is tested."""

    def __init__(self, problem: MissionProblem) -> None:
        criterion = problem.criterion
        self.steady, self.agreement = problem.mission.steady, problem.agreement
        self.events = criterion.events
        self.test = criterion.test()
        self.centres = centres(criterion)

    def __call__(self, blocks: Iterable[States], trial: Indices, held: Reals, weights: Reals) -> tuple[Indices, Tally]:
        """The instants that fail, and the sums. Each has its `trial`, and the share of the mission it is `held`."""
        trials = len(weights)
        opens_trial = run_starts(trial)
        fails = np.zeros(len(trial), bool)
        tally = Tally(0)
        # Two integrals over each trial: of the departure from the centre, and of having a value at all.
        integrals = {name: np.zeros((2, trials)) for name in self.centres}
        histories = {name: _EventHistory(trials, items, self.steady) for name, items in self.events.items()}
        here = slice(0, 0)
        for states in blocks:
            here = slice(here.stop, here.stop + states.lanes)
            scores = self.test(states)
            fails[here] = ~unpack(scores.works, states.lanes)
            for name, values in scores.measures.items():
                defined = held[here] * ~np.isnan(values)
                departure = defined * np.nan_to_num(values - self.centres[name])
                integrals[name] += [np.bincount(trial[here], each, trials) for each in (departure, defined)]
                tally += Tally(0, peaks={f"mean:{name}": extremes(values, self.centres[name])})
            for name, happened in scores.events.items():
                histories[name].add(happened, trial[here], held[here], opens_trial[here])
        for name, (departure, defined) in integrals.items():
            tally.sums[f"mean:{name}"] = mean_sums(departure, defined, weights)
        for name, history in histories.items():
            tally.sums.update(history.sums(name, weights))
            down = history.downtime.tocoo()
            tally.sums.update(self.agreement.sums(prefix_of(name), down.row, down.col, down.data, weights))
        return np.flatnonzero(fails), tally


class _EventHistory:
    """For each trial and item, sparsely: how long it is failed, and how many times it comes to be."""

    def __init__(self, trials: int, items: int, steady: bool) -> None:
        from scipy.sparse import csr_matrix

        self.steady = steady
        self.downtime = csr_matrix((trials, items))
        self.outages = csr_matrix((trials, items))
        self.last_lane = np.zeros(items, np.uint64)
        """Each item's bit at the last instant of the block before."""

    def add(self, happened: Bits, trial: Indices, held: Reals, opens_trial: Flags) -> None:
        lanes = len(trial)
        happened = happened & in_use(lanes)
        # Shifting every lane up by one puts each instant beside the one before it.
        carried = np.column_stack([self.last_lane, happened[:, :-1] >> np.uint64(63)])
        before = (happened << np.uint64(1)) | carried
        # What is down at a steady start went down before the mission.
        before = before | pack(opens_trial) if self.steady else before & ~pack(opens_trial)
        self.last_lane = (happened[:, -1] >> np.uint64((lanes - 1) % 64)) & np.uint64(1)
        self.downtime += self._by_trial(happened, trial, held)
        self.outages += self._by_trial(happened & ~before, trial, np.ones(lanes))

    def sums(self, name: str, weights: Reals) -> dict[str, Reals]:
        by_kind = {"event": (self.outages + self.downtime).sign(), "downtime": self.downtime, "outages": self.outages}
        return {
            f"{kind}:{name}": np.array([amounts.power(power).T @ weights**power for power in (1, 2)])
            for kind, amounts in by_kind.items()
        }

    def _by_trial(self, bits: Bits, trial: Indices, amount: Reals) -> Any:
        """(trials, items): the summed amounts of the lanes whose bit is set."""
        from scipy.sparse import csr_matrix

        item, lane = set_positions(bits)
        return csr_matrix((amount[lane], (trial[lane], item)), self.downtime.shape)
