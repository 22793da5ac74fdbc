"""Where two reliability curves cross, from exact counts and in whole numbers, so that no rounding makes or hides one.

The difference of two curves is a polynomial, sum over f of b_f C(m, f) p^f (1 - p)^(m - f). Its *Bernstein
coefficients* b_f are the differences of the shares survived. By Descartes' rule of signs it has at most as many roots
in (0, 1) as those change sign, and a number of the same parity. De Casteljau's scheme gives the coefficients for each
half of the interval, so halving isolates the roots.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

_RESOLUTION = Fraction(1, 2**52)
"""Roots that lie closer together, as a share of p, are one float. An even number of those is no crossing."""


class Crossing(NamedTuple):
    p: float
    first_leads: bool
    """Whether the first network is the more reliable just below p."""


def crossings(first: Sequence[int], second: Sequence[int]) -> list[Crossing]:
    """From the numbers of fault sets survived, by size. Curves that only touch do not cross."""
    parts = max(len(first), len(second)) - 1
    difference = [one - other for one, other in zip(_padded(first, parts), _padded(second, parts), strict=True)]
    # Times m!, which changes no sign and leaves whole numbers.
    bernstein = [each * math.factorial(f) * math.factorial(parts - f) for f, each in enumerate(difference)]
    return list(_within(bernstein, Fraction(0), Fraction(1), difference))


def _padded(counts: Sequence[int], parts: int) -> list[int]:
    """The counts of the same network with further parts that do not matter."""
    padded = list(counts)
    while len(padded) <= parts:
        padded = [one + other for one, other in pairwise([0, *padded, 0])]
    return padded


def _within(bernstein: list[int], low: Fraction, high: Fraction, difference: list[int]) -> Iterator[Crossing]:
    signs = _signs(bernstein)
    changes = sum(one != other for one, other in pairwise(signs))
    if changes < 2 or high - low < _RESOLUTION * low:
        if changes % 2:
            yield Crossing(_root(difference, float(low), float(high), signs[0]), signs[0])
        return
    middle = (low + high) / 2
    left, right = _halves(bernstein)
    yield from _within(left, low, middle, difference)
    if _signs(left)[-1] != _signs(right)[0]:
        yield Crossing(float(middle), _signs(left)[-1])
    yield from _within(right, middle, high, difference)


def _signs(bernstein: list[int]) -> list[bool]:
    """Whether each that is not 0 is positive. The first and the last give the sign just inside the interval."""
    return [each > 0 for each in bernstein if each]


def _halves(bernstein: list[int]) -> tuple[list[int], list[int]]:
    """Each row of the scheme holds the means of neighbours in the one before. All is scaled by 2^m to stay whole."""
    left, right = [], []
    row = bernstein
    while row:
        left.append(row[0] << len(row) - 1)
        right.append(row[-1] << len(row) - 1)
        row = [one + other for one, other in pairwise(row)]
    return left, right[::-1]


def _root(difference: list[int], low: float, high: float, positive_below: bool) -> float:
    """By bisection, down to neighbouring floats."""
    while low < (middle := (low + high) / 2) < high:
        down, whole = middle.as_integer_ratio()
        value, power = 0, 1
        for each in difference:  # Horner's rule, for the sum of each * down^f * up^(m - f)
            value = value * (whole - down) + each * power
            power *= down
        if not value:
            break
        if (value > 0) == positive_below:
            low = middle
        else:
            high = middle
    return middle
