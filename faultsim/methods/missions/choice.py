"""Choosing a method for a mission."""

from __future__ import annotations

import logging

from faultsim.core.answer import Answer
from faultsim.core.problem import MissionProblem, Task, Unanswerable
from faultsim.core.shortcuts import HasCuts
from faultsim.methods.missions.estimates import certain_answer, sampled_answer
from faultsim.methods.missions.rare import nodes_cut_off
from faultsim.methods.missions.sampling import mission_job
from faultsim.methods.rare import CAP, COMMON_FAILURE
from faultsim.methods.sums import weighted
from faultsim.model.job import Request, Steps
from faultsim.model.tally import Tally

MOST_RARE_CELLS = 10**8
"""Components times faults a trial. Counting a schedule's completions paints that many bits."""
log = logging.getLogger("faultsim")


def method_for(problem: MissionProblem, name: str) -> str:
    """`sample` or `rare`. Raises `Unanswerable` if the named method does not cover the problem."""
    refusal = _rare_refuses(problem)
    if name == "auto":
        return "sample" if refusal or nodes_cut_off(problem) >= COMMON_FAILURE else "rare"
    if name == "sample" or (name == "rare" and not refusal):
        return name
    uncovered = refusal if name == "rare" else "injection"
    raise Unanswerable(f"method={name} does not cover {uncovered}. Use method=auto or method=sample.")


def _rare_refuses(problem: MissionProblem) -> str | None:
    mission = problem.mission
    if not isinstance(problem.criterion, HasCuts):
        return f"{problem.criterion.name} in a mission"
    if not mission.independent:
        return "correlated faults, bursts or groups"
    small = mission.components * mission.faults_a_trial <= MOST_RARE_CELLS
    return None if small else "so many faults in so large a network"


def answer(problem: MissionProblem, task: Task) -> Steps[Answer]:
    if not problem.mission.faults_a_trial and task.method != "sample":
        log.warning("Every fault rate is 0. Set one, as in node_permanent=1e-6.")
        (tally,) = yield [Request(mission_job(problem, "sample"))]
        return certain_answer(problem, tally)
    method = method_for(problem, task.method)
    rule = task.effort.rule(CAP if method == "rare" else None)

    def found(tally: Tally) -> Answer:
        return sampled_answer(problem, method, tally, rule.capped(weighted(tally)))

    tally = yield from task.sample(
        rule, mission_job(problem, method), lambda so_far: rule.met_by(weighted(so_far)), found
    )
    if not task.insists and method == "sample" and weighted(tally).failure == 0:
        log.warning("No trial failed, and method=rare does not cover this case: failure_high is all that is known.")
    return found(tally)
