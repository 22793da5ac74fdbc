"""The law of a repair time, as a multiple of its mean."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from faultsim.base.arrays import Reals, coarse
from faultsim.base.errors import InputError, quoted
from faultsim.units.kinds import Kind, Number

_SIGMA = Number(0, 4, above_low=True, example="0.5 or 1")


@dataclass(frozen=True)
class RepairLaw:
    name: str = "fixed"
    sigma: float = 0.0
    """Of a lognormal law: the standard deviation of the logarithm."""

    def __str__(self) -> str:
        return f"lognormal({self.sigma:.15g})" if self.name == "lognormal" else self.name

    @property
    def varies(self) -> bool:
        return self.name != "fixed"

    @property
    def mean_square(self) -> float:
        """It is also the mean length of a repair that is found in progress, since long ones are found more often."""
        return 2.0 if self.name == "exponential" else math.exp(self.sigma**2)

    def draw(self, rng: np.random.Generator, repairs: int) -> Reals:
        if self.name == "exponential":
            return coarse(rng.standard_exponential(repairs))
        return coarse(np.exp(self.sigma * rng.standard_normal(repairs) - self.sigma**2 / 2))

    def draw_remaining(self, rng: np.random.Generator, repairs: int) -> Reals:
        """What is left of repairs that are found in progress, in the long run.

        One is found in proportion to its length, and at a uniform point of it. Weighting a lognormal law by length
        multiplies it by exp(σ²), and an exponential one forgets how long it has lasted.
        """
        if self.name == "exponential":
            return self.draw(rng, repairs)
        return coarse(self.draw(rng, repairs) * self.mean_square * rng.random(repairs))


class RepairLaws(Kind):
    description = "fixed, exponential or lognormal(σ)"

    def parse(self, text: str) -> RepairLaw:
        if text.lower() in ("fixed", "exponential"):
            return RepairLaw(text.lower())
        if match := re.fullmatch(r"log-?normal\s*\(\s*(?:(?:σ|sigma)\s*=)?(.*)\)", text.lower()):
            return RepairLaw("lognormal", _SIGMA.parse(match[1].strip()))
        raise InputError(
            f"{quoted(text)} is not known. Give fixed, exponential, or lognormal with its σ: lognormal(1)."
        )
