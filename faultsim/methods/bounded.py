"""List the likeliest fault sets, and sample only what is left.

    failure = P(listed sets that fail) + P(rest) * P(fails | rest)

The first two probabilities are exact, so the listed sets that fail are a proven lower bound, and those with all the
rest a proven upper one. The third comes from a plain sample, drawn given that it is none of the listed sets, which is
unbiased for it if its size is fixed. Sampling between bounds is from Fishman, "A Monte Carlo sampling plan for
estimating network reliability" (1986). The sample's Clopper–Pearson interval is scaled by P(rest), so it is narrow when
that is small. Nothing here depends on the criterion, so there is no list of cuts that could miss one.

The work goes in stages. Each samples until the precision is met, or until the sample has cost as much as listing
the next stretch of sets would. Then that stretch is listed and a new sample begins. Stages grow at least fourfold,
so the samples that are thrown away cost about as much as the last listing. They do not count among the trials.
The looks of all the stages share one tail (`core.stopping`).

Where the sets within reach carry next to none of the probability, nothing is listed even if the user named this
method: the answer is then a plain sample's, with the proven bounds 0 and 1.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from faultsim.base.estimate import Estimate, Interval
from faultsim.base.job import Job, Request, Steps, named
from faultsim.base.tally import Tally
from faultsim.core.answer import Answer
from faultsim.core.problem import Declined, Problem, Task
from faultsim.core.stopping import COMMON_FAILURE, Look, Looks, StoppingRule
from faultsim.faults.levels import Levels, Partition
from faultsim.methods import listing, sampling
from faultsim.methods.scoring import scoring_job, with_details
from faultsim.methods.sums import Evidence, two_sided

PHASE = "bounding"
VERSION = 1
_GROWTH = 4
_CHUNKS_BY_DEFAULT = 128
"""The cap when no precision is named: some seconds, which a network that hardly ever fails will use in full."""
_LEAST_CAP = 10**4
_PILOT_TRIALS = 256
"""Enough to tell a failure of 0.3 from one of 0.03."""
_CHEAP_FAULTS = 4
"""Finding a set takes a step for each of its faults. With more than these, that outweighs a cheap test."""
_NOTHING_LISTED = 0.999
"""If the sets within reach leave more than this, plain draws give the same interval, up to 100 times faster."""
_WORTH_LISTING = 0.5
"""If the sets within reach leave more than this, listing them would not even halve the interval."""


def refuses(problem: Problem) -> str | None:
    return listing.refuses(problem)


def plan(problem: Problem, task: Task) -> Steps[Answer | Declined]:
    levels = Levels(problem.faults)
    chunk = listing.chunk_sets(problem)
    cost_of_a_set = max(levels.typical_faults / _CHEAP_FAULTS, 1)
    cap = int(_CHUNKS_BY_DEFAULT * chunk / cost_of_a_set)
    rule = task.effort.rule(max(cap, _LEAST_CAP) if task.effort.unstated else None)
    rest = levels.partition(rule.trials).rest
    if not task.insists and rest > _WORTH_LISTING:
        return Declined("the likeliest fault sets carry little of the probability")
    if not task.insists and not problem.criterion.events:  # where the whole often fails, most items may still not
        pilot = sampling.sample_job(replace(problem, worst=0), "pilot")
        # The choice has its own trials and seed, so it neither biases the answer nor varies from seed to seed.
        (tally,) = yield [Request(pilot, min(_PILOT_TRIALS, chunk))]
        if Look(tally).counted.failure > COMMON_FAILURE:
            return Declined("failure is common")
    if rest > _NOTHING_LISTED and levels.typical_faults > _CHEAP_FAULTS:
        effort = replace(task.effort, precision=rule.precision, max_trials=rule.trials)
        found = yield from sampling.plan(problem, replace(task, effort=effort))
        return found.proven_within(0.0, 1.0)
    return (yield from _in_stages(problem, levels, rule))


def or_sampling(problem: Problem, task: Task) -> Steps[Answer]:
    """Whichever of this method and a plain sample suits. Either way the interval is a guarantee."""
    found = Declined("") if refuses(problem) else (yield from plan(problem, task))
    if isinstance(found, Declined):
        return (yield from sampling.plan(problem, replace(task, method="sample")))
    return found


def _in_stages(problem: Problem, levels: Levels, rule: StoppingRule) -> Steps[Answer]:
    # With a fixed number of trials there is one stage. It lists whole levels, of at most as many sets as it samples.
    budget = min(listing.chunk_sets(problem), rule.trials) if rule.adaptive else rule.trials
    few = listing.few_sets(problem)
    partition = levels.partition(few if levels.all_sets <= few else budget)
    listed = Tally(0)
    looks = Looks(rule.effort)
    while True:
        work = looks.work + partition.sets - listed.trials
        if partition.sets > listed.trials:
            likeliest = listing.listing(problem, listed.trials, partition.sets)
            (stretch,) = yield [replace(likeliest, phase=(f"listing {partition.sets:,} of the sets",))]
            listed += stretch
        if not partition.rest:
            exact = listing.exact_answer(problem, listed)
            return exact.proven_within(exact.estimate.failure, exact.estimate.failure)

        following = partition.level + 1
        while levels.sets_up_to(following) == partition.sets:  # some levels have no sets
            following += 1
        budget = max(_GROWTH * budget, levels.sets_up_to(following))
        last = not rule.adaptive or budget >= rule.trials
        trials = rule.trials
        if rule.adaptive:  # its cap counts the listed sets too
            trials = max(rule.trials - partition.sets, 1) if last else budget

        stage = _Stage(problem, rule, partition, listed, _rest_job(problem, partition.level))
        enough = stage.enough if rule.adaptive else None
        look = yield from named(
            f"sampling up to {trials:,} more", looks.sample(stage.job, trials, enough, last=last, work_before=work)
        )
        if last or stage.enough(look):
            return stage.answer(look)
        partition = levels.partition(budget)


@dataclass(frozen=True)
class _Stage:
    """What has been listed so far. Each method takes a look at a sample of the rest."""

    problem: Problem
    rule: StoppingRule
    partition: Partition
    listed: Tally
    job: Job

    def estimate(self, look: Look) -> Estimate:
        worked, failed = self.listed["listed"].tolist()
        rest = look.counted
        success = [self.partition.total(worked, share) for share in rest.success_interval]
        failure = [self.partition.total(failed, share) for share in rest.failure_interval]
        return two_sided(Interval(*success), Interval(*failure))

    def precise(self, look: Look) -> bool:
        """A network that never works has no success to know to ±5%, so by default that is not waited for."""
        estimate = self.estimate(look)
        return self.rule.met_by(estimate) or (self.rule.effort.unstated and estimate.success == 0)

    def enough(self, look: Look) -> bool:
        return self.precise(look) and self.rule.effort.reached(self.answer(look), self.job)

    def answer(self, look: Look) -> Answer:
        estimate = self.estimate(look)
        failed = float(self.listed["listed"][1])
        # Rounding must not leave the interval outside the proven bounds.
        low = min(failed, estimate.failure_low)
        high = min(max(self.partition.total(failed, 1), estimate.failure_high), 1.0)
        capped = self.rule.adaptive and not self.precise(look)
        found = Answer(estimate, "bounded", self.listed.trials + look.tally.trials, capped).proven_within(low, high)
        return with_details(found, self.problem, Evidence(self.listed, look, self.partition.rest))


def _rest_job(problem: Problem, level: int) -> Job:
    """A plain sample of the sets above `level`."""
    work = "bounded", VERSION, listing.VERSION, level
    prepare = partial(_prepare, problem, problem.stream(*work), level)
    return scoring_job(problem, problem.identity(*work), prepare, listing.chunk_sets(problem))


def _prepare(problem: Problem, stream: str, level: int) -> sampling.SuccessCounter:
    return sampling.SuccessCounter(problem, stream, partial(Levels(problem.faults).draw_beyond, level))
