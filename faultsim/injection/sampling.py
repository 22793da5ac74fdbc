"""A mission as a job: the sums that its trials leave in a tally, and the answer that is read from them.

Plain and rare sampling keep the same sums. Plain trials just weigh 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from faultsim.base.arrays import Reals
from faultsim.base.engine import expect
from faultsim.base.estimate import FEW_FAILURES, Estimate, Interval, Intervals, normal_point
from faultsim.base.job import Chunk, Job, identity
from faultsim.base.ratios import Totals
from faultsim.base.tally import Tally
from faultsim.base.verdict import Bounds
from faultsim.core.answer import Answer, Cause, Course, Events
from faultsim.core.stopping import Look
from faultsim.injection import terms
from faultsim.injection.mission import CLASSES, Mission, MissionProblem
from faultsim.injection.rare import BareCriterion, RareDraw
from faultsim.injection.schedule import MOST_TRIALS, SECONDS_A_FAULT, Schedule, ScheduleDraw
from faultsim.injection.timeline import CAUSES, FailedTrials, Timeline
from faultsim.methods.rare import estimator as rare
from faultsim.methods.rare.runs import FIRST_CHUNK
from faultsim.methods.sums import Evidence, sum_and_squares, sums_by, weighted

VERSION = 3
DRAW_VERSION = 1
"""Seeds the plain schedules. Raise it too if a change alters which faults are drawn."""
CURVE_POINTS = 50
_FAULTS_A_BATCH = 2**18
"""Some tens of milliseconds, in arrays that still fit the cache."""


def mission_job(problem: MissionProblem) -> Job:
    name = _with_terms(problem, _plain_identity(problem, problem.criterion.signature))
    return Job(name, partial(MissionSampler, problem), 8 * _batch_trials(problem))


def rare_job(problem: MissionProblem, thoroughness: float) -> Job:
    name = _with_terms(problem, _rare_identity(problem, problem.criterion.signature, thoroughness))
    return Job(name, partial(_RareSampler, problem, thoroughness), 4 * FIRST_CHUNK, 2 * FIRST_CHUNK)


def _with_terms(problem: MissionProblem, name: str) -> str:
    """They change the job, but not its random faults."""
    return identity(name, terms.VERSION, problem.agreement.signature) if problem.agreement.terms else name


def _draw_identity(problem: MissionProblem, signature: Any) -> str:
    """With the criterion's `draw_signature`, an identity seeds the faults. With its `signature`, it names a job."""
    return identity("injection", "sample", DRAW_VERSION, problem.mission.fingerprint(signature))


def _plain_identity(problem: MissionProblem, signature: Any) -> str:
    return identity(_draw_identity(problem, signature), VERSION, problem.criterion.name, problem.mission.exclusive)


def _rare_identity(problem: MissionProblem, signature: Any, thoroughness: float) -> str:
    return identity(_plain_identity(problem, signature), "rare", rare.VERSION, thoroughness)


def _batch_trials(problem: MissionProblem) -> int:
    """A power of two. A costly criterion's batch is as long as about one of its static chunks."""
    faults = _FAULTS_A_BATCH if problem.criterion.cost == 1 else min(problem.criterion.chunk_trials, 2**14)
    fitting = max(int(faults / (problem.mission.faults_a_trial + 1)), 1)
    return min(1 << (fitting.bit_length() - 1), MOST_TRIALS)


class MissionSampler:
    def __init__(self, problem: MissionProblem) -> None:
        self.mission, self.agreement = problem.mission, problem.agreement
        self.batch = _batch_trials(problem)
        self.stream = _draw_identity(problem, problem.criterion.draw_signature)
        self.draw = ScheduleDraw(problem.mission)
        self.timeline = Timeline(problem)
        self.expected_at_start = np.bincount(self.mission.kind, self.mission.present_at_start, len(CLASSES))
        self.facts: dict[str, Any] = {}

    def __call__(self, chunk: Chunk) -> Tally:
        expect(SECONDS_A_FAULT * self.mission.faults_a_trial * chunk.size)
        total = Tally(chunk.size, facts=self.facts)
        for schedule, weights in self.batches(chunk):
            failed, details = self.timeline.follow(schedule, weights)
            owed = self.agreement.sums(terms.WHOLE, failed.trial, np.zeros_like(failed.trial), failed.downtime, weights)
            total += details + Tally(0, self._sums(failed, weights[failed.trial]) | owed)
        return total

    def batches(self, chunk: Chunk) -> Iterator[tuple[Schedule, Reals]]:
        """Schedules, with a weight for each trial."""
        rng = chunk.generator(self.stream)
        for start in range(0, chunk.size, self.batch):
            schedule = self.draw(rng, min(self.batch, chunk.size - start))
            yield schedule, np.ones(schedule.trials)

    def _sums(self, failed: FailedTrials, weights: Reals) -> dict[str, Reals]:
        """Each has a row for the weighted amounts and one for their squares, but for `score`: see `_sensitivity`."""
        mission = self.mission
        expected_arrivals = np.outer(failed.time, mission.class_rates * mission.hours) + self.expected_at_start
        score = weights[:, None] * (failed.arrivals - expected_arrivals)
        return {
            "failed": sum_and_squares(weights),
            "curve": sums_by((failed.time * CURVE_POINTS).astype(np.intp), CURVE_POINTS, weights),
            "causes": sums_by(2 * failed.cause + failed.lasting, 2 * len(CAUSES), weights),
            "downtime": sum_and_squares(weights * failed.downtime),
            "outages": sum_and_squares(weights * failed.outages),
            "score": np.array([score, score * weights[:, None], np.square(score)]).sum(axis=1),
        }


class _RareSampler(MissionSampler):
    def __init__(self, problem: MissionProblem, thoroughness: float) -> None:
        super().__init__(replace(problem, criterion=BareCriterion(problem.criterion, problem.mission.nodes_fail)))
        self.rare_draw = draw = RareDraw(problem, thoroughness)
        self.rare_stream = _rare_identity(problem, problem.criterion.draw_signature, thoroughness)
        self.facts = {"weighting": asdict(draw.weighting), "affordable": None}
        if not draw.weighting.plain:
            self.facts |= {"affordable": draw.affordable, "mean_outage": draw.mean_outage}

    def batches(self, chunk: Chunk) -> Iterator[tuple[Schedule, Reals]]:
        if self.rare_draw.weighting.plain:
            yield from super().batches(chunk)
        else:
            # An empty trial, so that the sums are there even if no other has any weight.
            no_faults = np.zeros(0, np.int64)
            yield Schedule(1, no_faults, no_faults), np.zeros(1)
            yield from self.rare_draw.batches(chunk.generator(self.rare_stream), chunk.size)


def sampled_answer(problem: MissionProblem, method: str, look: Look) -> Answer:
    mission = problem.mission
    evidence = Evidence(sampled=look)
    events = {}
    for name in problem.criterion.events:
        failure = evidence.proportions(f"event:{name}")
        events[name] = Events(
            failure,
            _downtime(evidence, f"downtime:{name}", failure.high, mission),
            _outages(evidence, f"outages:{name}", mission),
            on_failure=partial(evidence.on_proportions, f"event:{name}"),
            on_downtime=partial(evidence.on_shares, f"downtime:{name}"),
        )
    estimate = weighted(look)
    return Answer(
        estimate,
        method,
        look.tally.trials,
        means=evidence.means(problem.criterion.measures),
        events=events,
        outages=_outages(evidence, "outages", mission).at(()),
        mission_downtime=_downtime(evidence, "downtime", np.array(estimate.failure_high), mission).at(()),
        mission_bounds=tuple(evidence.on_shares("downtime")),
        course=_course(look, mission),
        penalties=problem.agreement.read(evidence),
    )


def certain_answer(problem: MissionProblem, tally: Tally) -> Answer:
    """With no faults, the one trial in `tally` is all that can happen."""
    evidence = Evidence(listed=tally)
    failed = float(tally["failed"][0])
    return Answer(
        Estimate.exact(1 - failed, failed),
        "exact",
        means=evidence.means(problem.criterion.measures),
        events={name: Events.exact(tally[f"event:{name}"][0]) for name in problem.criterion.events},
        mission_downtime=Interval(failed, failed, failed),
        mission_bounds=(Bounds("exact", failed, failed),),
        penalties=problem.agreement.read(evidence),
    )


def _amounts(evidence: Evidence, name: str, largest: Reals | float) -> Intervals:
    """The upper bound allows for three trials of the `largest` amount, and for the cuts that a list lacks.

    That list is checked both for its share of the time down and for its share of the outages.
    """
    mean, low, high = evidence.amounts(name, 0)
    return Intervals(mean, low, high * (1 + evidence.weighting.unlisted) + evidence.unseen * largest)


def _effective_count(sums: Reals) -> Reals:
    """From a sum and its sum of squares: how many equal amounts would be as noisy."""
    total, squares = sums
    count: Reals = total**2 / np.where(squares > 0, squares, 1)
    return count


def _downtime(evidence: Evidence, name: str, failure_high: Reals, mission: Mission) -> Intervals:
    """Many brief outages say nothing of long ones that have not come up, so the bound allows for the longest fault.

    Where repair times vary, that is the mean length of the one in which a moment of downtime lies.
    When a few outages make up most of it, all that is sure is that it is at most the failure probability.
    """
    longest = min(float(mission.duration.max(initial=0)) * mission.law.mean_square / mission.hours, 1)
    # A rare sample weighs long outages down, so that none counts for more than the mean one.
    mean, low, high = _amounts(evidence, name, min(longest, evidence.everything.facts.get("mean_outage", 1)))
    enough = _effective_count(evidence.everything[name]) >= FEW_FAILURES
    high = np.minimum(np.where(enough, high, 1), failure_high)
    return Intervals(*(np.minimum(side, 1.0) for side in (mean, low, np.maximum(high, mean))))


def _outages(evidence: Evidence, name: str, mission: Mission) -> Intervals:
    """Per hour. A trial that was not drawn is allowed as many as the failed ones that were, or else one."""
    total, squares = evidence.everything[name]
    weights, squared_weights = evidence.everything["failed"]
    per_weight = weights / squared_weights if squared_weights else 1
    typical = squares / np.where(total > 0, total, 1) * per_weight
    return Intervals(*(side / mission.hours for side in _amounts(evidence, name, np.maximum(typical, 1))))


def _course(look: Look, mission: Mission) -> Course:
    tally = look.tally
    # The curve ends in the very estimate of failure, which a running sum might miss by a last digit.
    so_far = [*np.cumsum(tally["curve"], axis=1).T[:-1], tally["failed"]]
    curve = [
        (float(f"{mission.hours * step / CURVE_POINTS:.15g}"), weighted(look, sums))
        for step, sums in enumerate(so_far, 1)
    ]
    causes = []
    for index, sums in enumerate(tally["causes"].T):
        cause, lasting = divmod(index, 2)
        if sums[0]:
            share = float(sums[0] / tally["failed"][0])
            causes.append(Cause(CAUSES[cause], bool(lasting), weighted(look, sums), share))
    kinds = np.flatnonzero(mission.class_rates).tolist()
    return Course(curve, causes, {CLASSES[kind]: _sensitivity(look, kind) for kind in kinds})


def _sensitivity(look: Look, kind: int) -> tuple[float | None, float | None, float | None]:
    """d log(failure) / d log(rate) for one class of fault, with its interval, by the score function.

    A trial that first fails at time t, after k faults of a class with rate r, has a likelihood in proportion to
    r^k exp(-r t). Its *score*, the slope of the log-likelihood in log(r), is s = k - r t. The sensitivity is the mean
    score of the failed trials, the ratio sum(w s) / sum(w). A steady start adds its own faults, less their mean number.
    """
    tally = look.tally
    w, ww = tally["failed"].tolist()
    if not w:
        return None, None, None
    ws, wws, wwss = tally["score"][:, kind].tolist()
    totals = Totals.of_two(tally.trials, ws, w, wwss, wws, ww)
    mean = totals.ratio().value
    count = float(_effective_count(tally["failed"]))
    if count < FEW_FAILURES:
        return mean, None, None
    margin = normal_point(look.tail) * totals.error(totals.ratio())
    margin += 3 / count  # for failures with one fault more, which a small sample may lack
    return mean, mean - margin, mean + margin
