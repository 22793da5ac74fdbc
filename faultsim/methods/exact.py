"""A criterion's own exact solver, as a job. One that is out of reach reports why, so that `auto` can go on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from faultsim.base.arrays import Indices
from faultsim.base.estimate import Estimate, Intervals
from faultsim.base.job import Chunk, Job, Request, Sampler, Steps, identity
from faultsim.base.tally import Tally
from faultsim.core.answer import Answer, Events
from faultsim.core.budget import Budget, OutOfMemory, OutOfReach
from faultsim.core.problem import Declined, Problem, Sweep, Task
from faultsim.core.shortcuts import Countable, Solvable
from faultsim.faults.static import Pool, StaticFaults
from faultsim.methods.enumeration import counted_exactly, within_reach

PHASE = "solving exactly"
_FEW_FAULTS = 7
"""Counts come in two sizes, up to this many faults or all, so that a point does not depend on the rest of its sweep."""


def refuses(problem: Problem) -> str | None:
    faults, criterion = problem.faults, problem.criterion
    if problem.needs_states or not isinstance(criterion, Solvable if faults.independent else Countable):
        return criterion.name
    if faults.independent:
        return None
    if criterion.detailed:
        return f"the further columns of {criterion.name}"
    if faults.groups or not faults.only_counts or len(_chosen_from(faults)) > 1:
        return "an exact number of faults together with groups or other faults"
    return None


def _chosen_from(faults: StaticFaults) -> list[Pool]:
    """A pool of which no part is down changes nothing, and so counts only if all are such."""
    pools = [pool for pool in faults.pools if pool]
    return [pool for pool in pools if pool.down] or pools[:1]


def plan(problem: Problem, task: Task) -> Steps[Answer | Declined]:
    """One job serves a whole sweep: all its probabilities, or all its numbers of faults."""
    criterion, faults = problem.criterion, problem.faults
    if faults.independent:
        assert isinstance(criterion, Solvable)
        sweep, position = task.sweep or (Sweep([faults], criterion.signature), 0)
        tally = yield from _solved(criterion, partial(_solve, criterion, sweep.cases), [sweep.digest], task)
        return tally if isinstance(tally, Declined) else _answer(problem, tally, position)

    # Node faults make the solver slower than listing a few sets. And users' journals hold the solver's counts by all
    # the links, but listings of any others.
    if not faults.links_alike and within_reach(problem, task):
        return Declined("its fault sets can be listed")
    (pool,) = _chosen_from(faults)
    powers = np.zeros(len(faults.part_p), np.intp)
    powers[pool.parts] = 1
    found = yield from counts(problem, powers, _FEW_FAULTS if pool.down <= _FEW_FAULTS else len(pool.parts), task)
    return found if isinstance(found, Declined) else counted_exactly(found[pool.down], faults.counted_sets)


def counts(problem: Problem, powers: Indices, highest: int, task: Task) -> Steps[list[int] | Declined]:
    """The criterion's `surviving_counts`."""
    criterion, faults = problem.criterion, problem.faults
    assert isinstance(criterion, Countable)
    asked: list[Any] = [problem.criterion.digest, str(highest)]
    by_all_links = np.array_equal(powers, np.arange(len(powers)) < faults.graph.links) and not faults.part_p.any()
    if not by_all_links:
        asked += [powers, faults.part_p]
    tally = yield from _solved(criterion, partial(_count, criterion, faults, powers, highest), asked, task)
    return tally if isinstance(tally, Declined) else list(tally.facts["counts"])


def _solved(criterion: Any, work: Callable[[Budget], Tally], asked: list[Any], task: Task) -> Steps[Tally | Declined]:
    name = identity(criterion.name, "exact", criterion.solver_version, asked, task.memory, task.insists)
    budget = Budget.for_solver(task.memory, patient=task.insists)
    (tally,) = yield [Request(Job(name, partial(_prepare, partial(work, budget))))]
    if "declined" not in tally.facts:
        return tally
    reason, memory_would_help = tally.facts["declined"]
    return Declined(reason, "raise --memory" if memory_would_help else "")


def _answer(problem: Problem, tally: Tally, position: int) -> Answer:
    """For the case at this position of the sweep. An exact value is both ends of its own interval."""
    solved = {name: values[position] for name, values in tally.sums.items()}
    exact = {name: Intervals(values, values, values) for name, values in solved.items()}
    return Answer(
        Estimate.exact(tally["success"][position], tally["failure"][position]),
        "exact",
        means={name: exact[f"mean:{name}"].at(()) for name in problem.criterion.measures},
        events={
            name: Events.exact(solved[f"event:{name}"], solved.get(f"outages:{name}"))
            for name in problem.criterion.events
        },
        outages=exact["outages"].at(()) if "outages" in exact else None,
    )


def _solve(criterion: Solvable, cases: Sequence[StaticFaults], budget: Budget) -> Tally:
    solution = criterion.solve(cases, budget)
    sums = {"success": solution.success, "failure": solution.failure}
    for kind, arrays in [("mean", solution.means), ("event", solution.events), ("outages", solution.event_outages)]:
        sums |= {f"{kind}:{name}": values for name, values in arrays.items()}
    if solution.outages is not None:
        sums["outages"] = solution.outages
    return Tally(1, sums)


def _count(criterion: Countable, faults: StaticFaults, powers: Indices, highest: int, budget: Budget) -> Tally:
    return Tally(1, facts={"counts": criterion.surviving_counts(faults, powers, highest, budget)})


def _prepare(work: Callable[[], Tally]) -> Sampler:
    def run(_: Chunk) -> Tally:
        try:
            return work()
        except OutOfReach as reason:
            return Tally(1, facts={"declined": [str(reason), isinstance(reason, OutOfMemory)]})

    return run
