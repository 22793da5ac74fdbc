"""Typical failures of a network, and which candidate links would mend each. These guide a search and prove nothing.

A candidate *mends* a failed state if the state works once that link is added and is up. One table of failures against
candidates lets a search compare thousands of links without solving a network for each.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Flags, Indices, Reals
from faultsim.core.budget import states_in
from faultsim.core.problem import Problem
from faultsim.core.shortcuts import HasSides
from faultsim.faults.draw import Effect, PartDraw, Parts
from faultsim.kernels.lanes import pack, unpack
from faultsim.methods.rare import estimator as rare
from faultsim.methods.rare.runs import affordable
from faultsim.planning.causes import failing, likeliest_causes, rare_states
from faultsim.planning.enlargements import Enlargements
from faultsim.planning.work import Known

_DRAWS_A_FAILURE = 16
_LEAST_DRAWS = 512
_COMMON_SHARE = 0.02
"""Above this, causes overlap too much for their probabilities to add up, and plain draws fail often enough."""
_WELL_COVERED = 0.6
"""A share of the failure probability, low enough that the noise of a plain sample seldom falls below it."""
_LEAST_FAILURES = 16
_SIDE_CELLS = 2**24
"""Failures times the links, nodes or candidates: some tens of megabytes, and under a second."""
_BLOCK = 32
"""The most candidates that share one enlarged network. More would slow each test, and fewer need more networks."""
_SECONDS_A_BLOCK = 1e-4
"""For each link and node: tests that take this long repay setting up a network."""


class TypicalFailures(NamedTuple):
    parts: Parts
    """A failed state in each lane."""
    weights: Reals
    """About how much of the failure probability each lane stands for."""


def failures_within(seconds: float, problem: Problem, by_sides: bool, candidates: int, most: int) -> int:
    """For how many failures `menders` can try the candidates in about this time."""
    graph = problem.faults.graph
    if by_sides:
        fitting = _SIDE_CELLS // max(graph.links + graph.nodes, candidates // 4)
    else:
        fitting = states_in(seconds, problem.criterion) // max(candidates, 1)
    return max(min(fitting, most), _LEAST_FAILURES)


def typical_failures(problem: Problem, most: int, seconds: float, rng: np.random.Generator) -> TypicalFailures:
    """Plain draws of equal weight if failure is common, and else its likeliest causes, each with its probability."""
    draws = max(min(_DRAWS_A_FAILURE * most, states_in(seconds / 2, problem.criterion)), _LEAST_DRAWS)
    parts = PartDraw(problem.faults)(rng, draws)
    failed = np.flatnonzero(failing(problem, parts))
    if len(failed) < _COMMON_SHARE * draws:
        causes = likeliest_causes(problem, most, seconds, False, rng)
        if causes:
            parts = Parts.with_down(problem.faults, [cause.parts for cause in causes])
            return TypicalFailures(parts, np.array([cause.probability for cause in causes]))
    kept = failed[:most]
    weight = len(failed) / draws / max(len(kept), 1)
    return TypicalFailures(parts.select(kept), np.full(len(kept), weight))


def enough_failures(
    problem: Problem, most: int, seconds: float, failure: float, rng: np.random.Generator
) -> TypicalFailures:
    """The typical failures, unless they fall well short of the known probability of `failure`.

    Then it has too many causes to list, or one that the search missed, and `method=rare` is asked for its draws.
    """
    typical = typical_failures(problem, most, seconds, rng)
    if typical.weights.sum() >= _WELL_COVERED * failure or rare.refuses(problem) or not affordable(problem.criterion):
        return typical
    states = rare_states(Known.of(problem))
    parts, weights = states(rng, states.batch if states.weighting.splits else most)
    failed = np.flatnonzero(failing(problem, parts) & (weights > 0))
    kept = rng.permutation(failed)[:most]
    return TypicalFailures(parts.select(kept), weights[kept]) if len(kept) else typical


def with_links(parts: Parts, up: Flags) -> Parts:
    """The same states with further links, given as (links, lanes)."""
    return replace(parts, link_up=np.vstack([parts.link_up, pack(up)]))


def menders(
    enlargements: Enlargements, built: Sequence[int], problem: Problem, parts: Parts, candidates: Indices
) -> Flags:
    """(lanes, candidates): whether each candidate mends each failure of `problem`, which has the links `built`."""
    if not parts.lanes or not len(candidates):
        return np.zeros((parts.lanes, len(candidates)), bool)
    if not (enlargements.by_sides and isinstance(problem.criterion, HasSides)):
        return np.hstack(list(_by_testing(enlargements, built, problem, parts, candidates)))
    # The network has fallen in two, whose nodes are marked 1 and -1, and a link mends it if it has an end in each.
    side = problem.criterion.sides(Effect(problem.faults)(parts))
    ends = enlargements.ends[candidates]
    mends: Flags = side[:, ends[:, 0]] * side[:, ends[:, 1]] < 0
    if parts.group_up is not None:
        in_failed_group = Effect(enlargements.faults).struck(parts.group_up)[enlargements.present + candidates]
        mends &= ~unpack(in_failed_group, parts.lanes).T
    return mends


def _by_testing(
    enlargements: Enlargements, built: Sequence[int], problem: Problem, parts: Parts, candidates: Indices
) -> Iterator[Flags]:
    """Blocks of the columns of `menders`. A block's links are all added, and each test has just one of them up."""
    graph = problem.faults.graph
    repaying = states_in(_SECONDS_A_BLOCK * (graph.links + graph.nodes), problem.criterion) // parts.lanes + 1
    size = min(repaying, _BLOCK) if enlargements.down_is_absent else 1
    for start in range(0, len(candidates), size):
        block = candidates[start : start + size].tolist()
        enlarged = enlargements.problem([*built, *block])
        tests = np.arange(parts.lanes * len(block))
        fails = []
        for batch in np.array_split(tests, 1 + len(tests) // enlarged.criterion.batch):
            lane, link = np.divmod(batch, len(block))
            up = link == np.arange(len(block))[:, None]
            fails.append(failing(enlarged, with_links(parts.select(lane), up)))
        yield ~np.concatenate(fails).reshape(parts.lanes, len(block))


def trouble(problem: Problem, failures: TypicalFailures) -> Reals:
    """For each node, the weight of the failures that cut it off, or else that strike at it or beside it."""
    graph = problem.faults.graph
    states = Effect(problem.faults)(failures.parts)
    if not states.lanes:
        return np.zeros(graph.nodes)
    if isinstance(problem.criterion, HasSides):
        lane, node = np.nonzero(problem.criterion.sides(states) > 0)
        return np.bincount(node, failures.weights[lane], graph.nodes)
    link, lane = np.nonzero(~unpack(states.usable, states.lanes))
    return np.bincount(graph.ends[link].ravel(), failures.weights[lane].repeat(2), graph.nodes)
