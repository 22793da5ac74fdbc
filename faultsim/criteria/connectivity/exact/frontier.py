"""The frontier sweep: take the links in order, and keep the weight of each way the open nodes may be joined."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from faultsim.criteria.connectivity.exact.budget import Budget
from faultsim.criteria.connectivity.exact.steps import SLOTS, Layout, Step
from faultsim.criteria.connectivity.exact.weights import Odds, Probabilities
from faultsim.model.arrays import Array

_STEP_COST = 600
"""A step's fixed cost, in states."""
_CELLS_A_STATE = 2.5
"""A state has at most two successors and mostly adds one, so the hash table is under half full as a rule."""
_BYTES_A_STATE = 8 + 16 + 8 + 4 * _CELLS_A_STATE
"""Itself, room for two successors, their places, and its cells."""
_MOST_STATES = 2**29
"""Places and cells are numbered in 31 bits."""
_FEW_STATES = 2000
"""With fewer, looking ahead would take longer than the step."""
_KEPT_BYTES = 32
"""A state, its successors' places, and a complex weight."""


class Level(NamedTuple):
    """A step, with the states before it."""

    step: Step
    fields: Array
    states: Array
    successors: Array
    size: int
    """The number of states after it."""


class Frontier:
    """`cost` and `size` are the work and the bytes that the caller spends on a state at each step."""

    def __init__(self, layout: Layout, budget: Budget, cost: float, size: float) -> None:
        self.layout, self.budget, self.cost, self.size = layout, budget, cost, size
        self.states = np.full(3, layout.empty)
        self.kept = 0

    def levels(self) -> Iterator[Level]:
        """Between levels, the caller may drop some of `states`."""
        ahead = np.bincount(self.layout.widths, minlength=SLOTS + 1)
        for step, fields, width in zip(self.layout.steps, self.layout.fields, self.layout.widths, strict=True):
            ahead[width] -= 1
            self._pay(len(self.states), ahead[width:])
            yield self._advance(step, fields)

    def diagram(self, columns: int = 1) -> list[Level]:
        """All levels, for a pass backward."""
        levels = []
        for level in self.levels():
            levels.append(level._replace(states=level.states.copy()))
            self.kept += len(level.states) * (_KEPT_BYTES + 8 * (columns - 1))
        return levels

    def _pay(self, states: int, ahead: Array) -> None:
        """`ahead[k]` steps to come are k nodes wider. Each node more will at least double the states, near enough."""
        foreseen, widest = 0.0, states
        if states > _FEW_STATES:
            foreseen = states * float(ahead @ 2.0 ** np.arange(len(ahead))) / 2
            widest = states * 2 ** int(np.flatnonzero(ahead).max(initial=0))
        self.budget.spend(_STEP_COST + states * self.cost, foreseen * self.cost)
        self.budget.hold(self.kept + widest * (_BYTES_A_STATE + 3 * self.size) if states < _MOST_STATES else np.inf)

    def _advance(self, step: Step, fields: Array) -> Level:
        from faultsim.kernels.frontier import MERGES, advance

        states = self.states
        following, successors = np.empty(2 * len(states), np.int64), np.empty((2, len(states)), np.uint32)
        table = np.zeros(int(_CELLS_A_STATE * len(states)) if fields[0, MERGES] else 0, np.uint32)
        size = advance(states, fields, table, following, successors)
        self.states = following[:size]
        return Level(step, fields, states, successors, size)


def first_weights(start: Array) -> Array:
    """(3, columns): nothing has failed or is done, and the frontier is empty."""
    weights = np.zeros((3, len(start)), start.dtype)
    weights[-1] = start
    return weights


def sweep(layout: Layout, algebra: Probabilities, budget: Budget) -> Odds:
    from faultsim.kernels.frontier import DONE, FAILED

    frontier = Frontier(layout, budget, algebra.state_cost, algebra.state_bytes)
    weights = first_weights(algebra.certain.up)
    for level in frontier.levels():
        odds, successors, size = level.step.odds, level.successors, level.size
        del level  # its states and then its successors go as soon as they can, which lowers the peak by a third
        weights = algebra.pushed(weights, successors, odds, size)
        del successors
        if not algebra.normalised:  # drop the states that need more faults than are being counted
            possible = weights[:, 0] != 0
            possible[[FAILED, DONE]] = True
            frontier.states, weights = frontier.states[possible], weights[possible]
    # Besides DONE, the one other state that can be left is that no node is live.
    return Odds(weights[DONE:].sum(axis=0), weights[FAILED])
