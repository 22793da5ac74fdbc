"""`method=rare` for a network at one moment.

Each trial is a state x from `FailingStates`, with a weight w that undoes the way it was drawn. It is tested, and

    failure = scale * (sum of w over the trials that fail) / trials

For a fixed number of trials, that is unbiased for the failures that those draws can reach. The interval is the normal
one for that mean, widened for heavy weights that did not come up and for what the list of cuts may lack: see
`Weighting.estimate`. Three things add a small bias: stopping at a precision, moving the result within what is proven,
and taking the narrower of a plain and a rare answer.

Unless the user named the method, a criterion may first solve some *blocks* exactly: the pieces into which cut nodes
divide the network. Only the rest is then sampled, and failure = P(a block fails) + P(all blocks work) * P(the rest
fails).
"""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import partial

import numpy as np

from faultsim.base.estimate import Estimate
from faultsim.base.job import Chunk, Job, Steps
from faultsim.base.tally import Tally
from faultsim.core.answer import Answer
from faultsim.core.problem import Declined, Problem, Task
from faultsim.core.shortcuts import HasCuts, Reducible
from faultsim.core.stopping import COMMON_FAILURE, Look
from faultsim.kernels.lanes import unpack
from faultsim.methods import bounded, guarantees, listing
from faultsim.methods.rare.failing_states import FailingStates, covers
from faultsim.methods.rare.runs import FIRST_CHUNK, RareRun, affordable, look_then_go_rare, thoroughness
from faultsim.methods.scoring import Scorer, job_identity, with_details
from faultsim.methods.sums import Evidence, sum_and_squares, weighted

PHASE = "sampling rare failures"
VERSION = 4
"""Of all the draws in this folder, so it is part of a rare mission's identity too."""
_ROUNDED_DOWN = 1 - 1e-14
"""Keeps a lower bound one, whatever its last digits."""


def refuses(problem: Problem) -> str | None:
    if not covers(problem.criterion, problem.faults.nodes_fail):
        return f"{problem.criterion.name}, which a further fault may mend"
    return None if problem.faults.independent else "an exact number of faults"


def plan(problem: Problem, task: Task) -> Steps[Answer | Declined]:
    """Where no search lists the cuts, `auto` looks with a plainer method first, and splits if that sees too little.

    A criterion's measures and events always need that look.
    """
    if not problem.faults.uncertain_parts:
        return (yield from listing.plan(problem, task))
    cuts_cover_model = isinstance(problem.criterion, HasCuts) and not problem.faults.groups
    if not task.insists and cuts_cover_model and _nodes_cut_off(problem) > COMMON_FAILURE:
        return Declined("failure is common")
    if not task.insists and not cuts_cover_model and not affordable(problem.criterion):
        return Declined("a state costs too much to test")
    if not problem.criterion.detailed and (task.insists or cuts_cover_model):
        return (yield from _sampled(problem, task))
    rare = partial(_sampled, replace(problem, worst=0))
    return (yield from look_then_go_rare(problem.criterion, task, partial(bounded.or_sampling, problem), rare))


def _sampled(problem: Problem, task: Task) -> Steps[Answer]:
    problem = problem.knowing_the_dead()
    reduces = isinstance(problem.criterion, Reducible) and not task.insists and not problem.detailed
    memory = task.memory if reduces else None
    thorough = thoroughness(task.effort)
    work = "rare", VERSION, thorough, memory
    sampler = partial(_WeightedSampler, problem, problem.stream(*work), thorough, memory)
    job = Job(job_identity(problem, problem.identity(*work)), sampler, 2 * FIRST_CHUNK, FIRST_CHUNK)
    # Only `weakest` sets a probe. It asks for several such runs, and only for their events.
    high = 1.0 if problem.probe else (yield from guarantees.proven_high(problem))
    run = RareRun(task.effort, partial(_read, problem, high))
    return (yield from run.answer(job, economical=problem.probe is not None))


def _read(problem: Problem, proven_high: float, look: Look) -> Answer:
    """The network works if the blocks that were solved do, and the rest does."""
    facts = look.tally.facts
    success, failure = facts["solved"]
    if "failed" not in look.tally.sums:  # every block was solved
        return Answer(Estimate.exact(success, failure), "exact")
    rest = weighted(look)
    works = [success * side for side in rest.success_interval]
    fails = [failure + success * side for side in rest.failure_interval]
    found = Answer(Estimate(*works, *fails), "rare", look.tally.trials)
    if floor := failure + success * facts["floor"]:
        found = found.proven_within(floor * _ROUNDED_DOWN, 1.0)
    return with_details(guarantees.proven_below(found, proven_high), problem, Evidence(sampled=look))


def _nodes_cut_off(problem: Problem) -> float:
    """About how many needed nodes lose all their links: a quick sign that failure is common."""
    faults, terminals = problem.faults, problem.criterion.terminals
    alone = np.ones(faults.graph.nodes)
    for end, other in (faults.graph.ends.T, faults.graph.ends.T[::-1]):
        link_lost = 1 - (1 - faults.link_p) * (1 - faults.node_p[other])
        np.multiply.at(alone, end, link_lost)
    if terminals is not None:
        alone = (alone + faults.node_p)[terminals]
    return float(alone.sum())


class _WeightedSampler:
    """Its tallies have the sums `failed`, of the failing trials' weights and their squares."""

    def __init__(self, problem: Problem, stream: str, thoroughness: float, memory: int | None) -> None:
        """With `memory` for the exact solver, only what it leaves is sampled."""
        self.stream = stream
        self.detail_stream = job_identity(problem, stream)
        self.facts: dict[str, object] = {"solved": [1.0, 0.0], "affordable": None}
        self.states = None
        if memory and isinstance(problem.criterion, Reducible):
            success, failure, rest = problem.criterion.reduced(problem.faults, memory)
            self.facts["solved"] = [success, failure]
            if rest is None:
                return
            problem = Problem(*rest)
        self.states = FailingStates(problem, thoroughness)
        self.score = Scorer(problem)
        self.facts |= {"weighting": asdict(self.states.weighting), "affordable": self.states.affordable}
        self.facts["floor"] = self.states.floor

    def __call__(self, chunk: Chunk) -> Tally:
        if self.states is None:
            return Tally(chunk.size, facts=self.facts)
        rng = chunk.generator(self.stream)
        detail_rng = chunk.generator(self.detail_stream)
        total = Tally(0, facts=self.facts)
        for start in range(0, chunk.size, self.states.batch):
            parts, weights = self.states(rng, min(self.states.batch, chunk.size - start))
            works, details = self.score(parts, weights, detail_rng)
            total += details + Tally(0, {"failed": sum_and_squares(weights[~unpack(works, parts.lanes)])})
        return total
