"""Drawing faults straight into lanes."""

from __future__ import annotations

import numpy as np

from faultsim.kernels.bitsliced.lanes import ALL, pack, set_bits, words_for
from faultsim.model.arrays import Array

_HIT_COST = 7.0
"""Placing one bit costs about as much as this many random words."""


class Survival:
    """Draws which components are up, when row i fails with probability p[i]. Nothing is rounded.

    The leading binary digits of p come from random words: OR for a 1 and AND for a 0, last digit first.
    What they leave of p comes from a Poisson number of bits set at uniform places.
    """

    def __init__(self, p: Array) -> None:
        self.rows = len(p)
        self.uniform = bool(np.all(p == p[:1]))
        p = p[:1] if self.uniform else p
        # Draw whichever of up and down is rarer, and flip afterwards.
        self.flip = np.where(p <= 0.5, ALL, np.uint64(0))[:, None]
        rarer = np.minimum(p, 1 - p)

        def remainder(digits: int) -> Array:
            leading = np.floor(rarer * 2**digits) / 2**digits
            rate: Array = -np.log1p(-(rarer - leading) / (1 - leading))
            return rate

        digits = min(range(13), key=lambda digits: digits * len(p) + 64 * _HIT_COST * remainder(digits).sum())
        self.hit_rate = remainder(digits)
        leading = np.floor(rarer * 2**digits).astype(np.int64)
        self.digits = [np.where(leading >> place & 1, ALL, np.uint64(0))[:, None] for place in range(digits)]

    def __call__(self, rng: np.random.Generator, lanes: int) -> Array:
        words = words_for(lanes)
        if not self.rows:
            return np.zeros((0, words), np.uint64)
        drawn = self._leading_digits(rng, words)
        if self.uniform:
            cells = 64 * drawn.size
            set_bits(drawn, rng.integers(cells, size=rng.poisson(cells * self.hit_rate[0])))
        else:
            row = np.repeat(np.arange(self.rows), rng.poisson(64 * words * self.hit_rate))
            set_bits(drawn, 64 * words * row + rng.integers(64 * words, size=len(row)))
        drawn ^= self.flip
        return drawn

    def _leading_digits(self, rng: np.random.Generator, words: int) -> Array:
        if not self.digits:
            return np.zeros((self.rows, words), np.uint64)
        drawn: Array = rng.bit_generator.random_raw((self.rows, words))
        if not self.uniform:
            drawn &= self.digits[0]
        for digit in self.digits[1:]:
            fresh = rng.bit_generator.random_raw((self.rows, words))
            if not self.uniform:
                drawn = drawn & fresh | digit & (drawn | fresh)
            elif digit[0, 0]:
                drawn |= fresh
            else:
                drawn &= fresh
        return drawn


def choose_exactly(rng: np.random.Generator, rows: int, chosen: int, trials: int) -> Array:
    """Booleans with a uniform set of `chosen` rows in each column, by Floyd's algorithm."""
    if 2 * chosen > rows:
        return ~choose_exactly(rng, rows, rows - chosen, trials)
    taken = np.zeros((rows, trials), bool)
    flat, column = taken.reshape(-1), np.arange(trials)
    for last in range(rows - chosen, rows):
        cell = rng.integers(last + 1, size=trials) * trials + column
        taken[last] = flat.take(cell)
        flat[cell] = True
    return taken


def survivors(rng: np.random.Generator, rows: int, faults: int, lanes: int) -> Array:
    """Which components are up when exactly `faults` of them fail."""
    return ~pack(choose_exactly(rng, rows, faults, lanes))
