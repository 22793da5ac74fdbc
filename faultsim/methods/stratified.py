"""Sampling stratified by the number of failed links, where all m links fail with the same p.

Given that f links fail, every set of f is equally likely, whatever p is. If s_f is the share of them that is survived,

    success = sum over f of w_f * s_f,    with w_f = C(m, f) * p^f * (1 - p)^(m - f)

Where the sets are few, s_f is counted by enumeration. Past the criterion's fault limit it is 0. Each other stratum gets
a sample of its own, all of one size. The weights are exact and each sample's share is unbiased for its s_f, so the sum
is unbiased. The samples do not depend on p, so a sweep of p shares them. This is the design of Jia and Qian.

The interval joins the strata's Clopper–Pearson intervals by an approximation: see `_weighted_sum`.
"""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import Context, Decimal, localcontext
from functools import partial

import numpy as np

from faultsim.base.arrays import Array, Probabilities
from faultsim.base.estimate import Estimate, Interval, Noise, clopper_pearson
from faultsim.base.job import Chunk, Job, Steps, identity
from faultsim.base.tally import Tally
from faultsim.core.answer import Answer
from faultsim.core.criterion import Criterion
from faultsim.core.problem import Declined, Problem, Task
from faultsim.core.shortcuts import HasCuts, HasFaultLimit, Solvable
from faultsim.core.stopping import Look
from faultsim.faults.states import States
from faultsim.kernels.draw import survivors
from faultsim.kernels.lanes import batch_lanes, unpack
from faultsim.methods.enumeration import enumeration, most_sets
from faultsim.methods.sums import two_sided

PHASE = "sampling by strata"
VERSION = 1
MOST_LINKS = 2000
"""Each number of faults has a sample of its own, and with more links those are too many."""
_AUTO_LINKS = 200
"""Up to here the strata cost at most some tens of plain samples, which a sweep of p shares."""
_NEGLIGIBLE = 1e-40
"""A number of faults this unlikely is not sampled. It widens the interval instead."""


def refuses(problem: Problem) -> str | None:
    faults = problem.faults
    if not faults.independent:
        return "an exact number of faults"
    if not faults.links_alike:
        return "node failures, groups or links that differ"
    if problem.criterion.detailed or problem.needs_states:
        return f"the further columns of {problem.criterion.name}"
    return f"more than {MOST_LINKS:,} links" if faults.graph.links > MOST_LINKS else None


def plan(problem: Problem, task: Task) -> Steps[Answer | Declined]:
    criterion = problem.criterion
    suits = isinstance(criterion, HasFaultLimit) and not isinstance(criterion, HasCuts) and not problem.detailed
    if not task.insists and not (suits and criterion.graph.links <= _AUTO_LINKS):
        return Declined("another method suits it better")
    if task.method == "exact" and isinstance(criterion, Solvable):
        return Declined("what its solver cannot do is far too large to enumerate")
    return (yield from _mix(problem, task))


def binomial_weights(links: int, p: float) -> Probabilities:
    """w_f for f = 0..links, in decimals, since its factors may leave a float's range where their product does not."""
    with localcontext(Context(prec=40, Emin=-(10**9))):
        down = _powers(Decimal(p), links)
        up = _powers(1 - Decimal(p), links)
        return np.array([float(math.comb(links, f) * down[f] * up[links - f]) for f in range(links + 1)])


def _powers(base: Decimal, highest: int) -> list[Decimal]:
    """Decimal refuses 0^0."""
    return [Decimal(1), *(base**power for power in range(1, highest + 1))]


def _mix(problem: Problem, task: Task) -> Steps[Answer]:
    criterion, faults = problem.criterion, problem.faults
    graph = faults.graph
    weight = binomial_weights(graph.links, float(faults.link_p[0]) if graph.links else 0.0)
    always_fatal = max(criterion.most_survivable() + 1, 0) if isinstance(criterion, HasFaultLimit) else graph.links + 1
    most = most_sets(problem, task)
    listed, drawn, negligible = [], [], []
    for f in range(always_fatal):
        if math.comb(graph.links, f) <= most:
            listed.append(f)
        elif weight[f] > _NEGLIGIBLE:
            drawn.append(f)
        else:
            negligible.append(weight[f])
    skipped = math.fsum(negligible)

    # What the enumerated and the fatal strata add to success and to failure.
    perfect = replace(faults, link_p=np.zeros(graph.links), repair_rate=None)
    counts = yield [enumeration(Problem(criterion, replace(perfect, link_f=f))) for f in listed]
    worked, failed = [], list(weight[always_fatal:])
    for f, count in zip(listed, counts, strict=True):
        each_set = weight[f] / count.trials
        survived = int(count["successes"])
        worked.append(each_set * survived)
        failed.append(each_set * (count.trials - survived))
    success, failure = math.fsum(worked), math.fsum(failed)
    if not drawn and skipped <= 1e-16 * min(success, failure):
        return Answer(Estimate.exact(success, failure), "exact")

    def estimate(look: Look) -> Estimate:
        hits, trials = look.tally["successes"], look.tally.trials
        return two_sided(
            _weighted_sum(success, skipped, weight[drawn], hits, trials, look.tail),
            _weighted_sum(failure, skipped, weight[drawn], trials - hits, trials, look.tail),
        )

    name = identity(criterion.name, "stratified", VERSION, graph.digest, criterion.signature, drawn)
    stream = identity(criterion.name, "stratified", VERSION, graph.digest, criterion.draw_signature, drawn)
    job = Job(name, partial(_Strata, criterion, drawn, stream), max(criterion.chunk_trials // 16, 1024), 2048)
    rule = task.effort.rule()
    look = yield from rule.sample(job, lambda look: rule.met_by(estimate(look)))
    tally = look.tally
    share = (tally["successes"] + 0.5) / (tally.trials + 1)  # a stratum with no failure yet still has some spread
    noise = Noise(f"{name}/{task.effort.seed}", weight[drawn] * np.sqrt(share * (1 - share)), tally.trials)
    trials = tally.trials * len(drawn) + sum(count.trials for count in counts)
    return Answer(estimate(look), "stratified", trials, rule.capped(estimate(look)), noise=noise)


def _weighted_sum(
    known: float, skipped: float, weight: Probabilities, hits: Array, trials: int, tail: float
) -> Interval:
    """`known`, and a weighted sum of independent proportions. The `skipped` probability may all belong to it too.

    On each side, the distances from the proportions to their exact bounds add in quadrature. This is the MOVER of Zou
    and Donner, "Construction of confidence limits about effect measures: a general approach" (2008).
    """
    share = hits / trials
    low, high = clopper_pearson(hits, trials, tail)
    value = known + math.fsum(weight * share)
    below = math.hypot(*weight * (share - low))
    above = math.hypot(*weight * (high - share))
    return Interval(value, value - below, value + above + skipped)


class _Strata:
    """A trial is one uniform draw from each stratum. The tally counts the `successes` of each."""

    def __init__(self, criterion: Criterion, fault_counts: list[int], stream: str) -> None:
        self.test = criterion.test()
        self.graph = criterion.graph
        self.fault_counts = fault_counts
        self.stream = stream

    def __call__(self, chunk: Chunk) -> Tally:
        rng = chunk.generator(self.stream)
        together = max(batch_lanes(self.graph.links) // chunk.size, 1)  # small strata share a test
        successes = []
        for start in range(0, len(self.fault_counts), together):
            strata = self.fault_counts[start : start + together]
            link_up = np.hstack([survivors(rng, self.graph.links, f, chunk.size) for f in strata])
            works = self.test(States(self.graph, 64 * link_up.shape[1], link_up)).works.reshape(len(strata), -1)
            successes += unpack(works, chunk.size).sum(axis=1).tolist()
        return Tally(chunk.size, {"successes": np.array(successes, np.int64)})
