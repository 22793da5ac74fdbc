"""Choosing between a plain sample of missions and the rare estimator, and adding what guarantees there are."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial

from faultsim.base.job import Request, Steps, named
from faultsim.core.answer import Answer
from faultsim.core.problem import Task, Unanswerable
from faultsim.core.shortcuts import HasCuts
from faultsim.core.stopping import COMMON_FAILURE, Effort
from faultsim.injection.mission import MissionProblem
from faultsim.injection.proof import proof
from faultsim.injection.rare import BareCriterion
from faultsim.injection.sampling import certain_answer, mission_job, rare_job, sampled_answer
from faultsim.injection.snapshot import Snapshot
from faultsim.methods import guarantees, sampling
from faultsim.methods.rare import estimator
from faultsim.methods.rare.failing_states import covers
from faultsim.methods.rare.runs import RareRun, affordable, look_then_go_rare, thoroughness

MOST_RARE_CELLS = 10**8
"""Components times faults a trial. Counting a schedule's outages may test that many bits."""
_DOWNTIME_SLACK = 2
"""Downtime is run to this many times the precision asked of failure."""
_VAGUE_DOWNTIME = 3
"""A plain sample whose upper bound is this many times its estimate has likely missed the long outages."""
_LONG_CHUNK = 4
"""A chunk of missions takes about so many times as long as a static one."""
log = logging.getLogger("faultsim")


def check_method(problem: MissionProblem, name: str) -> None:
    """Raises `Unanswerable` if the named method does not cover the problem."""
    if name in ("auto", "sample"):
        return
    uncovered = _rare_refuses(problem) if name == "rare" else "injection"
    if uncovered:
        raise Unanswerable(f"method={name} does not cover {uncovered}. Use method=auto or method=sample.")


def _rare_refuses(problem: MissionProblem) -> str | None:
    mission = problem.mission
    if not covers(problem.criterion, mission.nodes_fail):
        return f"{problem.criterion.name}, which a further fault may mend"
    if mission.lengths_vary:
        return "start=steady" if mission.steady else f"repair_law={mission.law}"
    if mission.components * mission.faults_a_trial > MOST_RARE_CELLS:
        return "so many faults in so large a network"
    return None


def answer(problem: MissionProblem, task: Task) -> Steps[Answer]:
    """With guarantees as in `methods.guarantees`: a proof, and then a plain sample if one could tell."""
    found = yield from _estimate(problem, task)
    if found.method == "sample" and guarantees.sought(task, found):
        found = (yield from proof(problem)).added_to(found)
    if guarantees.sought(task, found) and not guarantees.has_sample(found):
        effort = guarantees.search_effort(task.effort, mission_job(problem).largest_chunk // _LONG_CHUNK)
        assert effort.goal
        if max(effort.goal.allowed, found.estimate.failure) * effort.rule().trials >= guarantees.TELLING:
            found = guarantees.with_look(found, (yield from _plain(problem, Task(effort))))
    return found


def _estimate(problem: MissionProblem, task: Task) -> Steps[Answer]:
    """Unless it is clear that failure is rare, `auto` takes a plain sample first, and goes on if that sees little."""
    mission, criterion = problem.mission, problem.criterion
    if not mission.faults_a_trial and task.method != "sample":
        log.warning("Every fault rate is 0. Set one, as in node_permanent=1e-6.")
        (tally,) = yield [Request(mission_job(problem))]
        return certain_answer(problem, tally)
    check_method(problem, task.method)
    cuts_cover_model = isinstance(criterion, HasCuts) and mission.independent
    plain_only = _rare_refuses(problem) or not (cuts_cover_model or affordable(criterion))
    if task.method == "sample" or (plain_only and not task.insists):
        plain = yield from _plain(problem, task)
        if not task.insists and plain.estimate.failure == 0:
            log.warning("No trial failed, and method=auto has nothing better here: failure_high is all that is known.")
        return plain
    if not criterion.detailed and (task.insists or (cuts_cover_model and _seems_rare(problem))):
        return (yield from _rare(problem, task))
    found = yield from look_then_go_rare(criterion, task, partial(_plain, problem), partial(_rare, problem))
    common = found.method == "sample" and found.estimate.failure_low > 0
    if not common or found.downtime.high <= _VAGUE_DOWNTIME * found.downtime.value:
        return found
    # Failure is common, but most of the downtime may lie in outages that are rare and long.
    rare = yield from _rare(problem, Task(Effort(task.effort.seed)))
    return found if rare.doubted else replace(found, mission_downtime=rare.downtime)


def _seems_rare(problem: MissionProblem) -> bool:
    """By how often a needed node is cut off on its own."""
    return Snapshot(problem.mission).cut_off(problem.criterion.terminals) < COMMON_FAILURE


def _plain(problem: MissionProblem, task: Task) -> Steps[Answer]:
    read = partial(sampled_answer, problem, "sample")
    return named(sampling.PHASE, task.effort.rule().answer(mission_job(problem), read))


def _rare(problem: MissionProblem, task: Task) -> Steps[Answer]:
    """Without the criterion's measures and events, of which failing schedules say too little."""

    def downtime_is_precise(found: Answer, precision: float) -> bool:
        value, low, high = found.downtime
        return high - low <= 2 * _DOWNTIME_SLACK * precision * value

    bare = replace(problem, criterion=BareCriterion(problem.criterion, problem.mission.nodes_fail))
    proven = yield from proof(problem)
    run = RareRun(task.effort, lambda look: proven.added_to(sampled_answer(bare, "rare", look)), downtime_is_precise)
    return (yield from named(estimator.PHASE, run.answer(rare_job(problem, thoroughness(task.effort)))))
