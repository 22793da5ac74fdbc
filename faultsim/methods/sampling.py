"""Plain Monte Carlo.

Each trial draws a state from the fault model and tests it. Trials are independent and each fails with the probability
sought, so the number of failures is binomial, and failures / trials is unbiased. The interval is the exact one of
Clopper and Pearson, "The use of confidence or fiducial limits illustrated in the case of the binomial" (1934). A
relative error e takes about 4 / (e^2 * failure) trials, which is why rare failures need other methods.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from faultsim.base.engine import expect
from faultsim.base.job import Chunk, Job, Steps
from faultsim.base.tally import Tally
from faultsim.core.answer import Answer
from faultsim.core.problem import Problem, Task
from faultsim.core.stopping import Look
from faultsim.faults.draw import PartDraw, Parts
from faultsim.kernels.lanes import SECONDS_A_WORD, count_first
from faultsim.methods.scoring import Scorer, job_identity, scoring_job, with_details
from faultsim.methods.sums import Evidence

PHASE = "sampling"
VERSION = 1
Draw: TypeAlias = Callable[[np.random.Generator, int], Parts]
"""So many states."""


def refuses(problem: Problem) -> None:
    """It covers everything."""


def plan(problem: Problem, task: Task, draw: Draw | None = None) -> Steps[Answer]:
    """A `draw` stands in for that of the fault model. It must pickle, and follow from the criterion's signature."""

    def read(look: Look) -> Answer:
        found = Answer(look.counted, "sample", look.tally.trials)
        return with_details(found, problem, Evidence(sampled=look))

    found = yield from task.effort.rule().answer(sample_job(problem, draw=draw), read)
    if not task.insists and found.estimate.failure == 0:
        note = "No trial failed, and no exact or rare method covers this case: failure_high is all that is known."
        return replace(found, notes=(note,))
    return found


def sample_job(problem: Problem, purpose: str = "sample", draw: Draw | None = None) -> Job:
    """Jobs for different purposes draw independently."""
    work = purpose, VERSION, problem.faults.counts
    prepare = partial(_prepare, problem, problem.stream(*work), draw)
    return scoring_job(problem, problem.identity(*work), prepare, problem.criterion.chunk_trials)


def _prepare(problem: Problem, stream: str, draw: Draw | None) -> SuccessCounter:
    return SuccessCounter(problem, stream, draw or PartDraw(problem.faults))


class SuccessCounter:
    """Counts the successes among equally weighted draws. `stream` names their random numbers."""

    def __init__(self, problem: Problem, stream: str, draw: Draw) -> None:
        self.draw = draw
        self.score = Scorer(problem)
        self.stream = stream
        self.detail_stream = job_identity(problem, stream)
        self.batch = problem.criterion.batch
        self.seconds_a_trial = 2 * SECONDS_A_WORD * problem.faults.graph.links / 64  # a draw and a test

    def __call__(self, chunk: Chunk) -> Tally:
        expect(self.seconds_a_trial * chunk.size)
        rng = chunk.generator(self.stream)
        detail_rng = chunk.generator(self.detail_stream)
        total = Tally(0)
        successes = 0
        for start in range(0, chunk.size, self.batch):
            lanes = min(self.batch, chunk.size - start)
            works, details = self.score(self.draw(rng, lanes), None, detail_rng)
            total += details
            successes += count_first(works, lanes)
        return total + Tally(0, {"successes": np.array(successes)})
