"""How much a report shows, and the work that it adds, which does not grow with the spec's own effort."""

from __future__ import annotations

from faultsim.core.budget import states_in
from faultsim.core.criterion import Criterion
from faultsim.core.problem import Task
from faultsim.core.stopping import Effort
from faultsim.criteria.static import StaticCase

ROWS = 4
"""Of each table on the first screen, so that three fit."""
ALIKE = 0.99
"""A figure that has this share of another is shown as its equal."""
MOST_ROWS = 500
"""Of a long table. Nobody scrolls through more, and the CSV has them all."""
MOST_ITEMS = 10_000
"""Of one in which a reader looks up a pair, a demand or a part. That many take some megabytes."""
SECONDS = 3.0
"""Counted ones, for each piece of further work."""
_LEAST_TRIALS, _MOST_TRIALS = 1000, 1_000_000
"""Fewer rank nothing but the most glaring part."""
_EXACT_MEMORY = 5 * 10**6
"""Each new link on the shortlist takes an exact solve. One that fits in this takes a fraction of a second."""


def brief_task(case: StaticCase, criterion: Criterion, tests_a_trial: float = 1) -> Task | None:
    """None if the criterion is too slow."""
    states = states_in(SECONDS, criterion)
    if states / tests_a_trial < _LEAST_TRIALS:
        return None
    return Task(Effort(case.common.seed, max_trials=min(states, _MOST_TRIALS)), memory=min(case.memory, _EXACT_MEMORY))
