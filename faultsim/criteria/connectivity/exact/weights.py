"""What the solver adds and multiplies: probabilities, or polynomials that count fault sets.

The weight of a state is the product of its parts' weights, and the solver sums that over the states that work. An
*algebra* says what kind of number a weight is. Each weight is an array with one entry a column (`columns.py`).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from faultsim.base.arrays import Array


@dataclass(frozen=True)
class UpDown:
    """The weights with which a part, or a whole network, works and fails.

    Both are found by sums and products alone, since 1 - up would lose the digits of a small failure. For counts,
    up + down is not even 1.
    """

    up: Array
    down: Array

    def __getitem__(self, columns: slice) -> UpDown:
        return UpDown(self.up[columns], self.down[columns])

    def in_series(self, other: UpDown) -> UpDown:
        """Both must work."""
        return UpDown(self.up * other.up, self.down * (other.up + other.down) + self.up * other.down)

    def in_parallel(self, other: UpDown) -> UpDown:
        """Either will do."""
        return UpDown(self.up * (other.up + other.down) + self.down * other.up, self.down * other.down)


class Algebra:
    """Weights that are probabilities. They are complex if they carry outage rates, as `columns.py` explains."""

    state_cost = product_cost = 1.0
    """The work of carrying a state's weight, and of multiplying two weights."""
    normalised = True
    """Whether up + down is 1."""

    def __init__(self, columns: int, dtype: DTypeLike = float) -> None:
        self.certain = UpDown(np.ones(columns, dtype), np.zeros(columns, dtype))
        self.state_bytes = self.certain.up.nbytes

    def trim(self, weight: UpDown) -> UpDown:
        """Without the terms that are not asked for."""
        return weight

    def given_not_both_down(self, first: UpDown, second: UpDown) -> tuple[UpDown, UpDown]:
        """That at least one of two links is up; and given that, that both are."""
        either = first.in_parallel(second)
        possible = either.up != 0
        scale = np.where(possible, either.up, 1.0)
        one_down = first.up * second.down + first.down * second.up
        return either, UpDown(first.up * second.up / scale, np.where(possible, one_down / scale, 1.0))

    def pushed(
        self, weights: Array, successors: Array, part: UpDown, size: int, zeros: Callable[..., Array] = np.zeros
    ) -> Array:
        """The weights, (states, columns), of the `size` states that follow the step that decides `part`.

        Each state adds its weight times `part.down` to its first successor, and times `part.up` to its second.
        """
        from faultsim.criteria.connectivity.exact.frontier_kernel import push

        following = zeros((size, weights.shape[1]), weights.dtype)
        if weights.dtype.kind == "c":
            down, up = part.down.view(float), part.up.view(float)
            push(weights.view(float), successors, down, up, True, following.view(float))
        else:
            push(weights, successors, part.down, part.up, False, following)
        return following


class CountingAlgebra(Algebra):
    """Weights that are polynomials in x: a part weighs 1 when up and x when down, so x^f stands for f faults.

    A polynomial is held as one big integer, its value at x = 2^bits (Kronecker substitution). No count reaches that
    base, so the integer's digits are the coefficients. Only `up` means anything in the end.
    """

    normalised = False

    def __init__(self, parts: int, highest: int) -> None:
        self.highest = highest
        """The last power of x that is kept."""
        largest_count = math.comb(parts, min(highest, parts // 2))
        self.bits = largest_count.bit_length()
        length = self.bits * (highest + 1)
        self.mask = (1 << length) - 1
        self.certain = UpDown(np.array([1], object), np.array([0], object))
        self.state_bytes = 48 + length // 8
        # Measured: Python's sums of big integers take time in proportion to their length, and products its 1.6th power.
        self.state_cost = 10 + length / 300
        self.product_cost = 10 + (length / 300) ** 1.6

    def part(self, power: int, held_down: bool) -> UpDown:
        """Of a part that weighs x^power when down. With a power of 0 its state is certain."""
        if power:
            return UpDown(self.certain.up, np.array([1 << power * self.bits], object))
        return UpDown(self.certain.down, self.certain.up) if held_down else self.certain

    def trim(self, weight: UpDown) -> UpDown:
        return UpDown(weight.up & self.mask, weight.down & self.mask)

    def given_not_both_down(self, first: UpDown, second: UpDown) -> tuple[UpDown, UpDown]:
        """Counts need not add up to 1, so the case that both are down is just left out."""
        one_down = first.up * second.down + first.down * second.up
        return self.certain, self.trim(UpDown(first.up * second.up, one_down))

    def pushed(
        self, weights: Array, successors: Array, part: UpDown, size: int, zeros: Callable[..., Array] = np.zeros
    ) -> Array:
        from faultsim.criteria.connectivity.exact.frontier_kernel import FAILED

        following = np.zeros(size, object)
        for targets, factor in zip(successors, (part.down[0], part.up[0]), strict=True):
            alive = np.flatnonzero(targets != FAILED)
            terms = weights[alive, 0]
            if factor.bit_count() != 1:
                terms = terms * np.array(factor, object)
            elif factor != 1:  # a single part's weights are 1 and a power of x, which need no product
                terms = terms << factor.bit_length() - 1
            np.add.at(following, targets[alive], terms)
        return (following & self.mask)[:, None]

    def coefficients(self, polynomial: int) -> list[int]:
        digit = (1 << self.bits) - 1
        return [(polynomial >> self.bits * power) & digit for power in range(self.highest + 1)]
