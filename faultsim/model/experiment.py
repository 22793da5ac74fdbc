"""What an experiment is: keys, and a plan for each point that asks for work and ends in a row."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias, TypeVar

from faultsim.model.arrays import Array
from faultsim.model.estimate import Estimate, Noise, Weighting
from faultsim.model.job import Job, Request
from faultsim.model.keys import Key
from faultsim.model.point import Point
from faultsim.model.tally import Tally

DEFAULT_TRIALS = 10_000
RARE_PRECISION = 0.05
DEFAULT_CAP = 10**8
RARE_CAP = 10**6

Row: TypeAlias = dict[str, Any]
T = TypeVar("T")
Steps: TypeAlias = Generator[list[Request], list[Tally], T]
"""Yields the work it needs next, is sent the tallies, and returns its answer."""


@dataclass(frozen=True)
class Settings:
    """What the person at the keyboard allows. A spec cannot set these."""

    memory: int = 4 * 10**9
    allow_code: bool = False


@dataclass(frozen=True)
class Outcome:
    point: Point
    estimate: Estimate
    method: str
    trials: int | None = None
    columns: Row = field(default_factory=dict)
    tables: Mapping[str, list[Row]] = field(default_factory=dict)
    noise: Mapping[str, Noise] = field(default_factory=dict)

    def measures(self) -> Row:
        return {**asdict(self.estimate), "trials": self.trials, "method": self.method, **self.columns}


@dataclass(frozen=True)
class Experiment:
    name: str
    summary: str
    keys: Sequence[Key]
    resolve: Callable[[Sequence[Point], Settings], list[Point]]
    """Checks points and loads what they name. One point may become several, as a file of graphs does."""
    plan: Callable[[Sequence[Point], Settings], list[Steps[Outcome]]]
    parameters: Sequence[str]
    """Keys that always have a CSV column. Other keys have one when they are used."""
    shown: Sequence[str]
    """Columns of the printed table, after the parameters and the estimate."""
    p_means: str | None = None
    shorthands: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Other names for the experiment, with the keys they stand for."""


@dataclass(frozen=True)
class StoppingRule:
    trials: int
    precision: float | None
    tolerance: float | None

    @staticmethod
    def of(point: Point, method: str) -> StoppingRule:
        precision, tolerance, trials = point["precision"], point["tolerance"], point["trials"]
        if method == "rare" and (precision, tolerance, trials) == (None, None, None):
            precision = RARE_PRECISION
        if precision is None and tolerance is None:
            return StoppingRule(trials or min(DEFAULT_TRIALS, point["max_trials"] or DEFAULT_TRIALS), None, None)
        cap = point["max_trials"] or trials or (RARE_CAP if method == "rare" else DEFAULT_CAP)
        return StoppingRule(cap, precision, tolerance)

    @property
    def adaptive(self) -> bool:
        return self.precision is not None or self.tolerance is not None

    def met_by(self, estimate: Estimate) -> bool:
        """With both a precision and a tolerance, either is enough."""
        relative = (self.precision or 0) * min(estimate.success, estimate.failure)
        return estimate.half_width <= max(relative, self.tolerance or 0)


def sample(point: Point, method: str, job: Job, estimate: Callable[[Tally], Estimate]) -> Steps[Tally]:
    """Run `job` for as long as the point's keys ask."""
    rule = StoppingRule.of(point, method)
    enough = (lambda tally: rule.met_by(estimate(tally))) if rule.adaptive else None
    (tally,) = yield [Request(job, rule.trials, point["seed"], enough)]
    return tally


def counted(tally: Tally) -> Estimate:
    """The estimate from a plain sample, whose tally counts its `successes`."""
    return Estimate.binomial(int(tally["successes"]), tally.trials)


def weighted(tally: Tally, sums: Array | None = None) -> Estimate:
    """The estimate from a weighted sample: from its `failed` sums, or from `sums` over some of those trials."""
    total, squares = (tally["failed"] if sums is None else sums).tolist()
    return Weighting(**tally.facts).estimate(total, squares, tally.trials)


def finished(answer: T) -> Steps[T]:
    """A plan that needs no work."""
    yield []
    return answer
