"""Where a network is weak: the likeliest causes of failure, the parts to harden, and the links to add."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from faultsim.base.estimate import Estimate, Interval, for_ranking
from faultsim.base.job import Steps, computed, named, together
from faultsim.core.answer import Answer
from faultsim.core.criterion import Criterion
from faultsim.core.problem import Problem, Task
from faultsim.core.shortcuts import HasSides
from faultsim.criteria.static import StaticCase
from faultsim.faults.draw import Effect, Parts
from faultsim.inputs.scenes import SceneKeys
from faultsim.methods import choice
from faultsim.output.numbers import share_text
from faultsim.planning import causes
from faultsim.planning.enlargements import Enlargements
from faultsim.planning.named_parts import PartNamer
from faultsim.planning.typical_links import hosts_of, typical_links
from faultsim.planning.weakest.additions import best_additions, promising_ends
from faultsim.planning.weakest.findings import Change, Findings, LikelyCause
from faultsim.planning.weakest.importance import Gains, part_gains
from faultsim.planning.work import down_chances
from faultsim.topology.structure import cut_off_nodes

_GAIN_COLUMNS = ("p", "gain", "gain_low", "gain_high", "share", "method", "basis")
COLUMNS = {
    "links": ("link", *_GAIN_COLUMNS),
    "nodes": ("node", *_GAIN_COLUMNS),
    "risks": ("risk", *_GAIN_COLUMNS),
    "parts": ("kind", "part", *_GAIN_COLUMNS),
    "cuts": ("probability", "cut", "cuts_off"),
    "new_links": ("link", *_GAIN_COLUMNS),
}
"""Of each table, which has them even when it is empty."""
_CAUSE_SECONDS = 2.0
"""Enough for every pair of faults among a thousand parts, if the test is quick."""
_CUTS_OF_A_SERIES = (
    "A cut is listed if it is enough at some time, and counts for those times. Sets that hold it, and fail at other "
    "times too, are not listed."
)
_MOST = 0.5
"""A list that was cut to length is worth a note if it holds less than this share of the failure."""


def weak_spots(case: StaticCase, top: int, task: Task, target: float | None) -> Steps[Findings]:
    """A plan for the runner. `task` and `target` are the case's own, or a report's in their place."""
    criterion = case.question.plain_criterion(target)
    with case.blaming_method():
        choice.covering(Problem(criterion, case.faults), task.method)
    with case.blaming_method(name_network=True):
        return (yield from _search(case, criterion.plainest(), top, task, target))


def _search(case: StaticCase, criterion: Criterion, top: int, task: Task, target: float | None) -> Steps[Findings]:
    before = yield from choice.answer(Problem(criterion, case.faults), task)
    problem = Problem(criterion, replace(case.faults, repair_rate=None))
    if task.method == "stratified":  # strata hold no single states to look into
        task = replace(task, method="auto")
    checked = before.method == "rare"  # its check may have learnt cuts that the search for them missed
    name = problem.identity("causes", causes.VERSION, problem.faults.counts, top, checked)
    find_cuts = partial(causes.likeliest_causes, problem, top, _CAUSE_SECONDS, checked)
    plans: list[Steps[Any]] = [
        named("parts", part_gains(problem, task, before)),
        named("cuts", computed(name, find_cuts, task.effort.seed)),
        named("new links", _new_links(case, problem, task, target, before, top)),
    ]
    gains, cuts, (new_links, notes_on_links) = yield from together(plans)

    namer = PartNamer(case.scene, case.faults.groups, case.model.risks)
    parts = _ranked(case, namer, gains, before.estimate)
    notes = notes_on(before)
    estimated = gains.method != "exact"
    if estimated and not before.estimate.failure and not gains.gain.value.any():
        notes.append("No trial failed, so no link can be ranked. Raise trials, or go by the cuts.")
        parts, new_links = [], []
    elif estimated and parts and parts[0].gain.low < parts[0].gain.value / 2:
        notes.append("No part stands out from the sampling error, so their order is partly luck. Raise trials to tell.")
    likely = [_named(namer, problem, causes.CutSet(*cut)) for cut in cuts]
    notes += [_CUTS_OF_A_SERIES] if criterion.occasions > 1 else _notes_on_causes(likely, top, before.estimate)
    notes += notes_on_links
    return Findings(before.estimate, before.method, before.basis, likely, parts, new_links, notes)


def _notes_on_causes(causes: list[LikelyCause], top: int, failure: Estimate) -> list[str]:
    """Every failure has all of some minimal cut down. So if those listed add up to less, there are others."""
    listed = math.fsum(cause.probability for cause in causes)
    if not causes and failure.failure_high == 0:
        return ["No cut is listed, since the network cannot fail."]
    if not causes:
        return ["No cut is listed: none of the fault sets that the search had time for makes it fail."]
    if listed >= failure.failure_low * (1 - 1e-9) * (_MOST if len(causes) == top else 1):
        return []
    cure = "Raise --top to see more" if len(causes) == top else "The search did not find the others"
    share = share_text(listed / failure.failure_low)
    return [f"The list of cuts is incomplete: its share of the failure is {share} at most. {cure}."]


def notes_on(answer: Answer) -> list[str]:
    """The warnings that go with an answer, since these tables have no column for them."""
    notes = list(answer.notes)
    if not answer.vouched:
        notes.append(
            "The upper bound on failure is not vouched for: likelier ways to fail could have escaped the search."
        )
    return notes


def _new_links(
    case: StaticCase, problem: Problem, task: Task, target: float | None, before: Answer, top: int
) -> Steps[tuple[list[Change], list[str]]]:
    """With a note if there is time for fewer than were asked for."""
    scene = case.scene
    # If some nodes do not relay, the present network may have the shortcut and an enlarged one lack it.
    all_relay = SceneKeys.of(case.point).no_transit is None and scene.network.no_transit is None
    by_sides = all_relay and isinstance(problem.criterion, HasSides)
    nodes = yield from promising_ends(problem, by_sides, ~hosts_of(scene), before.estimate.failure, task.effort.seed)
    new = typical_links(case, nodes)
    if not len(new.ends):
        return [], []
    enlargements = Enlargements(case, new, target)
    if task.method == "exact":  # a further link may put the network out of the solver's reach
        task = replace(task, method="auto")
    additions = yield from best_additions(enlargements, task, before, top)
    notes = []
    if len(additions) < min(top, len(new.ends)):
        notes.append(f"Only {len(additions)} new links are measured, since each takes long to test on this network.")
    changes = [
        Change(
            kind="link",
            noun="link",
            name=enlargements.link_name(candidate),
            p=float(enlargements.exposure[candidate]),
            gain=gain,
            share=_share(gain, before.estimate),
            method=method,
            nodes=new.ends[candidate].tolist(),
        )
        for candidate, gain, method in additions
    ]
    return changes, notes


def _share(gain: Interval, before: Estimate) -> float | None:
    return gain.value / before.failure if before.failure else None


def _ranked(case: StaticCase, namer: PartNamer, gains: Gains, before: Estimate) -> list[Change]:
    """The parts that can fail, the greatest gain first.

    One that is held down, by itself or with a risk, would stay so even if it were perfect.
    """
    chances = down_chances(case.faults)
    changes = []
    for part in np.setdiff1d(np.flatnonzero(chances), case.held.components(case.scene.graph.links)).tolist():
        gain, p = gains.gain.at(part), float(chances[part])
        changes.append(Change(**vars(namer(part)), p=p, gain=gain, share=_share(gain, before), method=gains.method))
    return sorted(changes, key=lambda change: -for_ranking(change.gain.value))


def _named(namer: PartNamer, problem: Problem, cut: causes.CutSet) -> LikelyCause:
    scene, faults = namer.scene, problem.faults
    state = Effect(faults)(Parts.with_down(faults, [cut.parts]))
    (link_up,), (node_up,) = state.by_trial()
    lost = cut_off_nodes(scene.graph, link_up, node_up, problem.criterion.terminals).tolist()
    terms = [[list(map(namer, way)) for way in term] for term in cut.terms]
    risks_first = sorted(terms, key=lambda term: term[0][0].kind != "risk")
    return LikelyCause(cut.probability, risks_first, list(map(scene.node_name, lost)))
