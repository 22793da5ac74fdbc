"""What the solver adds and multiplies: probabilities, or polynomials that count fault sets.

Weights are arrays whose first axis is the *column*: one solve answers many sets of probabilities.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from faultsim.model.arrays import Array


@dataclass(frozen=True)
class Odds:
    """Working and failing, each found by sums and products alone, so that neither loses digits."""

    up: Array
    down: Array

    def and_also(self, other: Odds) -> Odds:
        return Odds(self.up * other.up, self.down * (other.up + other.down) + self.up * other.down)

    def or_else(self, other: Odds) -> Odds:
        return Odds(self.up * (other.up + other.down) + self.down * other.up, self.down * other.down)


class Probabilities:
    state_cost = 1.0
    normalised = True

    def __init__(self, columns: int) -> None:
        self.certain = Odds(np.ones(columns), np.zeros(columns))
        self.state_bytes = 8 * columns

    def trim(self, odds: Odds) -> Odds:
        return odds

    def given_not_both_down(self, first: Odds, second: Odds) -> tuple[Odds, Odds]:
        """That one of two links is up; and then, that both are."""
        either = first.or_else(second)
        scale = np.where(either.up > 0, either.up, 1.0)
        one_down = first.up * second.down + first.down * second.up
        return either, Odds(first.up * second.up / scale, np.where(either.up > 0, one_down / scale, 1.0))

    def add_runs(self, weights: Array, order: Array, starts_run: Array) -> Array:
        """Put the states in `order`, and add up the runs of equal ones."""
        run = np.cumsum(starts_run)
        return np.array([np.bincount(run, column.take(order))[1:] for column in weights])


class Counts(Probabilities):
    """A polynomial in x, with x^f for f faults, is held as one big integer: its value at a huge power of two.

    Only `up` means anything in the end: its digits in that base count the fault sets that survive.
    """

    normalised = False

    def __init__(self, links: int, most_faults: int) -> None:
        self.most_faults = most_faults
        self.bits = math.comb(links, min(most_faults, links // 2)).bit_length()
        self.mask = (1 << self.bits * (most_faults + 1)) - 1
        self.certain = Odds(np.array([1], object), np.array([0], object))
        self.link = Odds(self.certain.up, np.array([1 << self.bits], object))
        self.state_bytes = 48 + self.mask.bit_length() // 8
        self.state_cost = 3 + self.mask.bit_length() / 1000

    def trim(self, odds: Odds) -> Odds:
        return Odds(odds.up & self.mask, odds.down & self.mask)

    def given_not_both_down(self, first: Odds, second: Odds) -> tuple[Odds, Odds]:
        return self.certain, self.trim(Odds(first.up * second.up, first.up * second.down + first.down * second.up))

    def add_runs(self, weights: Array, order: Array, starts_run: Array) -> Array:
        sums: Array = np.add.reduceat(weights.take(order, axis=1), np.flatnonzero(starts_run), axis=1) & self.mask
        return sums

    def coefficients(self, polynomial: int) -> list[int]:
        return [polynomial >> self.bits * faults & (1 << self.bits) - 1 for faults in range(self.most_faults + 1)]
