"""A probability with its 95% interval."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from faultsim.model.arrays import Array, Reals

Z95 = 1.959963984540054
_ROUNDING = 1 + 1e-13
"""An exact answer that equals its target must not miss it by a last digit."""
VERDICTS = ("met", "undecided", "missed")
"""From best to worst."""


class Interval(NamedTuple):
    """A value and its 95% interval."""

    value: float
    low: float
    high: float

    def times(self, factor: float) -> Interval:
        return Interval(*(side * factor for side in self))

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


class Intervals(NamedTuple):
    """An array of values, each with a 95% interval of its own."""

    value: Reals
    low: Reals
    high: Reals

    def at(self, index: Any) -> Interval:
        return Interval(*(float(side[index]) for side in self))


@dataclass(frozen=True)
class Estimate:
    """Success and failure are each computed in their own right, so that neither rounds to 0."""

    success: float
    success_low: float
    success_high: float
    failure: float
    failure_low: float
    failure_high: float

    @property
    def half_width(self) -> float:
        if self.failure <= self.success:
            return (self.failure_high - self.failure_low) / 2
        return (self.success_high - self.success_low) / 2

    @property
    def failure_interval(self) -> Interval:
        return Interval(self.failure, self.failure_low, self.failure_high)

    def verdict(self, target: float) -> str:
        """Whether success reaches `target`: "met", "missed", or "undecided" if the interval holds it."""
        allowed = allowed_failure(target)
        if allowed < 0.5:  # near 1, only failure has the digits to decide
            met, missed = self.failure_high <= allowed, self.failure_low > allowed
        else:
            met, missed = self.success_low * _ROUNDING >= target, self.success_high * _ROUNDING < target
        return "met" if met else "missed" if missed else "undecided"

    @staticmethod
    def exact(success: float, failure: float) -> Estimate:
        success, failure = complementary(success, failure)
        return Estimate(success, success, success, failure, failure, failure)

    @staticmethod
    def binomial(successes: int, trials: int) -> Estimate:
        failures = trials - successes
        low, high = clopper_pearson(np.array([successes, failures]), trials)
        return Estimate(*map(float, (successes / trials, low[0], high[0], failures / trials, low[1], high[1])))

    @staticmethod
    def of_failure(failure: float, low: float, high: float) -> Estimate:
        failure, low, high = (min(max(float(value), 0.0), 1.0) for value in (failure, low, high))
        return Estimate(1 - failure, 1 - high, 1 - low, failure, low, high)


def allowed_failure(target: float) -> float:
    """1 - 0.99999 must be taken in decimal."""
    return float(1 - Decimal(repr(target))) * _ROUNDING


def complementary(success: float, failure: float) -> tuple[float, float]:
    """The smaller of the two has the better digits, so the larger is taken from it."""
    success, failure = float(success) + 0.0, float(failure) + 0.0
    return (1 - failure, failure) if failure <= success else (success, 1 - success)


def clopper_pearson(hits: Array, trials: Any) -> tuple[Array, Array]:
    """The exact binomial interval, which never covers less than 95%."""
    misses = trials - hits
    low = np.where(hits > 0, _beta_quantile(np.maximum(hits, 1), misses + 1, 0.025), 0.0)
    high = np.where(misses > 0, _beta_quantile(hits + 1, np.maximum(misses, 1), 0.975), 1.0)
    return low, high


def _beta_quantile(a: Array, b: Array, share: float) -> Reals:
    """SciPy's inverse is far off for some arguments, such as (1000, 2e8), so each is checked against the function.

    Those that fail are found by bisection on their bits, which rise with a positive float.
    """
    from scipy.special import betainc, betaincinv

    a, b = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
    quantile = np.array(betaincinv(a, b, share))
    wrong = ~(np.abs(betainc(a, b, quantile) - share) < 1e-6)
    if wrong.any():
        low, high = np.zeros(wrong.sum(), np.int64), np.ones(wrong.sum()).view(np.int64)
        for _ in range(62):
            middle = low + (high - low) // 2
            above = betainc(a[wrong], b[wrong], middle.view(float)) > share
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        quantile[wrong] = (low if share < 0.5 else high).view(float)
    return quantile


def mean_and_margin(total: float, squares: float, count: int) -> tuple[float, float]:
    """The mean of `count` values, and the half-width of its normal interval."""
    mean = total / count
    variance = max(squares / count - mean * mean, 0.0)
    return float(mean), Z95 * math.sqrt(variance / max(count - 1, 1))


@dataclass(frozen=True)
class Noise:
    """A value's sampling error: its standard error is the length of `parts` over sqrt(`trials`).

    Values with the same `source` come from the same draws, so their parts add before they are squared.
    """

    source: str
    parts: Array
    trials: int


@dataclass(frozen=True)
class Weighting:
    """Importance sampling in which a share of trials is plain and the rest are forced into a listed cut.

    A trial's weight is kept in units of `scale`, the listed cuts' summed probability, so its square cannot underflow.
    """

    scale: float = 1.0
    plain_share: float = 1.0
    unlisted: float = 0.0

    @staticmethod
    def for_cuts(total: float, unlisted: float) -> Weighting:
        """Plain trials keep the estimate unbiased whatever the list lacks, and take over if failure is common."""
        return Weighting(total, max(total, 1 / 16), unlisted) if 0 < total < 1 else Weighting()

    def weights(self, listed_cuts_hit: Array) -> Array:
        return 1 / (self.plain_share * self.scale + (1 - self.plain_share) * listed_cuts_hit)

    def unseen(self, trials: int) -> float:
        """A sample's variance knows nothing of outcomes too rare to have come up, so allow three of them."""
        return 3 * float(self.weights(np.array(1.0))) / trials

    def missed(self, trials: int) -> float:
        """What the cuts that are not listed may add, unless the plain trials would have shown it."""
        return min(self.unlisted, 3 / (self.plain_share * trials))

    def estimate(self, total: float, squares: float, trials: int) -> Estimate:
        """From the sum of the failed trials' weights, and of their squares."""
        if self.plain_share == 1:
            return Estimate.binomial(trials - round(total), trials)
        mean, margin = mean_and_margin(total, squares, trials)
        margin += self.unseen(trials)
        return Estimate.of_failure(
            self.scale * mean, self.scale * (mean - margin), self.scale * (mean + margin) + self.missed(trials)
        )
