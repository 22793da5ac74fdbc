"""Drawing faults straight into lanes: each with its own probability, or a fixed number of them."""

from __future__ import annotations

import numpy as np

from faultsim.base.arrays import Bits, Flags, Indices, Probabilities, Reals
from faultsim.base.engine import use_compiled
from faultsim.kernels.lanes import ALL, SECONDS_A_WORD, pack, set_bits, words_for

_TWIN = "faultsim.kernels.draw_kernel"
_HIT_COST = 7.0
"""Placing one bit costs about as much as this many random words."""
_MOST_DIGITS = 12


class Survival:
    """Draws which components are up, when row i fails with probability p[i]. Nothing is rounded.

    A random number for each bit would cost 64 words for each word of lanes. This takes a few, in two steps.

    The leading digits. A bit of a random word is set with chance 1/2. If a bit is set with chance q, then ANDing a
    random word into it makes that q/2, and ORing makes it 1/2 + q/2: in binary, a 0 or a 1 is put in front of q's
    digits. So going through the leading digits of p from the last to the first, with OR for a 1 and AND for a 0, gives
    64 bits with just those digits as their chance, for one random word a digit. For 0.101 that is
    `(first & second) | third`, and the chance goes from 1/2 to 1/4 to 5/8.

    The hits. What those digits leave of p is small, and is added by setting bits at uniform places. If their number is
    Poisson with mean r a bit, each bit is hit with chance 1 - exp(-r), independently of the others. A bit stays clear
    only if both steps leave it so, and r is chosen to make

        1 - p = (1 - q) exp(-r),  where q is the value of the leading digits.

    The number of digits is the one that makes the two steps together cheapest.
    """

    def __init__(self, p: Probabilities) -> None:
        self.rows = len(p)
        self.uniform = bool(np.all(p == p[:1]))
        """If so, the arrays below have one row, which stands for all."""
        if self.uniform:
            p = p[:1]
        # Draw whichever of up and down is rarer, and flip afterwards.
        rarer = np.minimum(p, 1 - p)
        self.flip = np.where(p <= 0.5, ALL, np.uint64(0))[:, None]

        def hit_rate(digits: int) -> Reals:
            leading = np.floor(rarer * 2**digits) / 2**digits
            rate: Reals = -np.log1p(-(rarer - leading) / (1 - leading))
            return rate

        def cost(digits: int) -> float:
            return float(digits * len(p) + 64 * _HIT_COST * hit_rate(digits).sum())

        digits = min(range(_MOST_DIGITS + 1), key=cost)
        self.hit_rate = hit_rate(digits)
        self.leading = np.floor(rarer * 2**digits).astype(np.int64)
        self.digits = np.where((self.leading >> np.arange(digits)[:, None]) & 1, ALL, np.uint64(0))
        """(digits, rows), the last digit first, with all lanes set for a 1."""

    def __call__(self, rng: np.random.Generator, lanes: int) -> Bits:
        words = words_for(lanes)
        if not self.rows:
            return np.zeros((0, words), np.uint64)
        generator = rng.bit_generator
        if type(generator) is np.random.PCG64 and use_compiled(SECONDS_A_WORD * self.rows * words, _TWIN):
            from faultsim.kernels.draw_kernel import leading_digits, set_flat_bits

            drawn = leading_digits(generator, self.leading, len(self.digits), self.rows, words)
            set_flat_bits(drawn.reshape(-1), self._hits(rng, words))
        else:
            drawn = self._leading_digits(rng, words)
            set_bits(drawn, self._hits(rng, words))
        drawn ^= self.flip
        return drawn

    def _leading_digits(self, rng: np.random.Generator, words: int) -> Bits:
        shape = self.rows, words
        if not len(self.digits):
            return np.zeros(shape, np.uint64)
        drawn: Bits = rng.bit_generator.random_raw(shape)
        if not self.uniform:  # else the last digit is a 1, or fewer digits would be cheaper
            drawn &= self.digits[0, :, None]
        for digit in self.digits[1:, :, None]:
            fresh = rng.bit_generator.random_raw(shape)
            if not self.uniform:
                drawn = (drawn & fresh) | (digit & (drawn | fresh))  # OR in the rows with a 1, and AND in the others
            elif digit[0, 0]:
                drawn |= fresh
            else:
                drawn &= fresh
        return drawn

    def _hits(self, rng: np.random.Generator, words: int) -> Indices:
        """The bits to set, as positions in the flattened array."""
        lanes = 64 * words
        if self.uniform:
            bits = self.rows * lanes
            return np.asarray(rng.integers(bits, size=rng.poisson(bits * self.hit_rate[0])))
        row = np.repeat(np.arange(self.rows), rng.poisson(lanes * self.hit_rate))
        hits: Indices = lanes * row + rng.integers(lanes, size=len(row))
        return hits


def choose_exactly(rng: np.random.Generator, rows: int, chosen: int, trials: int) -> Flags:
    """(rows, trials) booleans, with a uniform set of `chosen` rows in each column.

    For each of the last `chosen` rows in turn, pick any row up to it. Take that one, or if it is taken, this one. See
    J. Bentley and R. Floyd, "Programming pearls: a sample of brilliance", 1987.
    """
    if 2 * chosen > rows:
        return ~choose_exactly(rng, rows, rows - chosen, trials)
    taken = np.zeros((rows, trials), bool)
    flat = taken.reshape(-1)
    column = np.arange(trials)
    for last in range(rows - chosen, rows):
        cell = rng.integers(last + 1, size=trials) * trials + column
        taken[last] = flat.take(cell)
        flat[cell] = True
    return taken


def survivors(rng: np.random.Generator, rows: int, faults: int, lanes: int) -> Bits:
    """Which components are up when exactly `faults` of them fail."""
    return ~pack(choose_exactly(rng, rows, faults, lanes))
