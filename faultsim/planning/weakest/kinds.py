"""Causes that hold for a whole kind of part, such as "any two edge switches". Every such set is tested."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Flags
from faultsim.core.budget import sets_in
from faultsim.core.problem import Problem
from faultsim.criteria.static import StaticCase
from faultsim.faults.draw import Parts
from faultsim.faults.static import StaticFaults, hypergeometric
from faultsim.planning.causes import failing
from faultsim.planning.named_parts import PartNamer
from faultsim.planning.work import down_chances

MANY = 4
"""Fewer parts are better named one by one."""
MOST_DOWN = 3
_SECONDS = 1.0
_MOST_SETS = 100_000
_FIRST_LOOK = 64
"""So many sets show most kinds not to be such a cause."""


class FatalKind(NamedTuple):
    """Any `down` of the parts that go by this noun are a cause."""

    noun: str
    parts: int
    down: int
    probability: float
    """That at least so many are down."""


def fatal_kinds(case: StaticCase) -> list[FatalKind]:
    """With several occasions, a set that is enough on some would count for all, so there are none."""
    problem = Problem(case.question.plain_criterion(target=None).plainest(), case.faults)
    if problem.criterion.occasions > 1:
        return []
    namer = PartNamer(case.scene, case.faults.groups, case.model.risks)
    chances = down_chances(case.faults)
    by_noun = defaultdict(list)
    for part in np.flatnonzero((chances > 0) & (case.faults.part_p < 1)).tolist():
        by_noun[namer(part).noun].append(part)
    kinds = []
    for noun, parts in by_noun.items():
        if len(parts) >= MANY and (down := _fewest_that_fail(problem, parts)):
            kinds.append(FatalKind(noun, len(parts), down, _at_least(case.faults, parts, down)))
    return [kind for kind in kinds if kind.probability]


def _fewest_that_fail(problem: Problem, parts: Sequence[int]) -> int | None:
    """A number such that any so many of these parts make it fail, if no fewer were seen to."""
    for down in range(1, MOST_DOWN + 1):
        if math.comb(len(parts), down) > min(sets_in(_SECONDS, problem.criterion), _MOST_SETS):
            return None
        batches = _verdicts(problem, itertools.combinations(parts, down))
        if (first := next(batches)).any():
            return down if first.all() and all(fails.all() for fails in batches) else None
    return None


def _verdicts(problem: Problem, sets: Iterator[Sequence[int]]) -> Iterator[Flags]:
    size = _FIRST_LOOK
    while batch := list(itertools.islice(sets, size)):
        yield failing(problem, Parts.with_down(problem.faults, batch))
        size = problem.criterion.batch


def _at_least(faults: StaticFaults, parts: Sequence[int], down: int) -> float:
    for pool in filter(None, faults.pools):
        if parts[0] in pool.parts:
            return math.fsum(hypergeometric(len(pool.parts), pool.down, len(parts))[down:])
    exactly = np.append(1.0, np.zeros(down))  # so many down among the parts so far; the last is "or more"
    for p in faults.part_p[list(parts)].tolist():
        moved = exactly[:-1] * p
        exactly[:-1] -= moved
        exactly[1:] += moved
    return float(exactly[-1])
