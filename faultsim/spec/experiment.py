"""What an experiment declares, and the three forms of one row: a `Point` is parsed to a `Case`, whose plan ends in an
`Outcome`.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

from faultsim.base.estimate import Estimate, Noise
from faultsim.base.job import Steps, fresh_seed
from faultsim.base.verdict import Basis, Verdict
from faultsim.spec.keys import CommonKeys, Key, Notation
from faultsim.spec.point import Point
from faultsim.topology.network import Network

Row: TypeAlias = dict[str, Any]
Holds: TypeAlias = Literal["number", "given", "mean", "mean share", "proportion", "success", "failure"]
"""What kind of number a column holds.

given: a fact of the input. It keeps all its digits, and is never averaged.
mean: a mean over the states, with an interval. It gets a picture of its own, and a place in the table `mean`.
mean share: such a mean that cannot pass 1.
proportion: a share of the trials, which can be compared with a paper's by its count.
success: a probability of success that is known exactly, which a paper's figure draws beside the estimate.
failure: a chance of failure, which may span decades.
"""


@dataclass(frozen=True)
class Settings:
    """What the person at the keyboard allows. A spec cannot set these."""

    memory: int = 4 * 10**9
    allow_code: bool = False


@dataclass(frozen=True, eq=False)
class Column:
    """What tables and pictures need to know of a column of results. Only the name is required."""

    name: str
    interval: bool = False
    """Whether the columns NAME_low and NAME_high follow it."""
    shown: bool = False
    """Whether the printed table has it too, and not just the CSV."""
    holds: Holds = "number"
    label: str = ""
    """On an axis, in place of its name."""
    mean_of: str = ""
    """In a report, after the word "Mean", in place of its name."""
    sentence: str = ""
    """For a report, if it is no mean. {} stands for its value."""
    judged_by: str = ""
    """The key of the target that it is compared with, if `target` and `failure` are not all there is to it."""
    notation: Notation = "plain"
    digits: int | None = None
    """In a further table, in place of the usual four."""
    rounded_up: bool = False
    """Whether a figure that was rounded down would mislead, as that of a capacity needed does."""
    definition: str = ""
    """Said below a table that shows it, after "NAME is"."""

    @staticmethod
    def of_key(key: Key) -> Column:
        return Column(key.name, holds="given", label=key.label, notation=key.notation)

    @property
    def headings(self) -> list[str]:
        return [self.name, f"{self.name}_low", f"{self.name}_high"] if self.interval else [self.name]

    @property
    def is_mean(self) -> bool:
        return self.holds in ("mean", "mean share")


@dataclass(frozen=True)
class FurtherTable:
    """A table that a point may have besides its main row, as `--table` names it. Only the name is required."""

    name: str
    title: str = ""
    """In a report, in place of its name."""
    columns: tuple[Column, ...] = ()
    """Those that are not written as plain numbers. They also head a table with no rows."""
    redundant: tuple[str, ...] = ()
    """Columns that a report on one network leaves out."""
    in_report: bool = True
    """False if its picture says it all."""
    picture: str = ""
    """`module:function`, which is imported only for drawing. See `output.charts.pictures_of`."""
    advice: Callable[[list[Row]], str] | None = None
    """What one point's rows say should be changed, for a report. It may be empty."""
    note: str = ""
    """Printed below it."""
    needs: str = ""
    """What a point must have for it, if that is not plain."""


class Case(ABC):
    """A point with its inputs parsed. Each input is parsed once, when it is first needed, and then kept here.

    Its files are read when it is made, so that the guard against overwriting knows them all before any work.
    """

    def __init__(self, point: Point, network: Network | None) -> None:
        self.point = point
        self.network = network
        self.common = CommonKeys.of(point)

    @abstractmethod
    def check(self) -> list[str]:
        """Parse everything, and return what the user should know about it. Nothing is logged while parsing."""

    @abstractmethod
    def plan(self) -> Steps[Outcome]: ...

    @abstractmethod
    def columns(self) -> Sequence[Column]:
        """Those that its row will have."""

    @property
    @abstractmethod
    def headline(self) -> str:
        """What it asks, for a report's title. The network's name goes into the braces."""

    def parameters(self) -> Mapping[str, Any]:
        """Its keys as the row shows them: a share of the links as their number, for example."""
        return self.point.values

    @property
    def has_own_targets(self) -> bool:
        """Whether its input may set targets in place of the spec's, which a chart then cannot mark with a line."""
        return False

    @property
    def speaks_of_time(self) -> bool:
        """Whether a probability is a share of the time, so that printed tables also give it in minutes a year."""
        return False

    @property
    def in_one_step(self) -> bool:
        """Whether its plan is sure to end with its first wave of requests."""
        return False

    def whole_of(self, key: str) -> int | None:
        """Of how many parts `f` or `node_f` chooses, where that may be fewer than the network has."""
        return None

    def unmoved_by(self, key: str, value: Any) -> bool:
        """Whether it is known that this other value of the key would give the same answer."""
        return False

    def with_fresh_seed(self) -> Self:
        """The same case, on trials that this one has not seen."""
        other = copy.copy(self)
        other.point = self.point.having(seed=fresh_seed(self.common.seed))
        other.common = CommonKeys.of(other.point)
        return other


@dataclass(frozen=True)
class Outcome:
    case: Case
    estimate: Estimate
    method: str
    trials: int | None = None
    columns: Row = field(default_factory=dict)
    tables: Mapping[str, list[Row]] = field(default_factory=dict)
    noise: Mapping[str, Noise] = field(default_factory=dict)
    capped: bool = False
    """Whether the trial cap came before the precision."""
    verdicts: Mapping[str, Verdict] = field(default_factory=dict)
    """By the key of each target, and under "items" the worst of its pairs or demands. The row has the worst of all."""
    vouched: bool = True
    """Whether the upper bound on failure can be relied on."""
    also_shown: Sequence[str] = ()
    """Columns for the printed table that are worth showing only for some answers."""
    too_few: str = ""
    """Why the columns in `noise` cannot be compared with a paper's, if they rest on too little."""
    basis: Basis = field(kw_only=True)
    """What the upper bound on failure rests on."""
    means_basis: Basis | None = field(kw_only=True)
    """Likewise for its means, if it has any."""
    compared: str = field(kw_only=True)
    """What the verdict compares, in words."""

    @property
    def point(self) -> Point:
        return self.case.point

    def plus(self, columns: Row | None = None, tables: Mapping[str, list[Row]] | None = None) -> Outcome:
        return replace(self, columns=self.columns | (columns or {}), tables={**self.tables, **(tables or {})})

    def measures(self) -> Row:
        return {**asdict(self.estimate), "trials": self.trials, "method": self.method, **self.columns}


def _each_alone(cases: Sequence[Case]) -> list[Steps[Outcome]]:
    return [case.plan() for case in cases]


@dataclass(frozen=True)
class Experiment:
    name: str
    summary: str
    keys: Sequence[Key]
    cases: Callable[[Sequence[Point], Settings], Sequence[Case]]
    """Loads the networks and code that the points name. One point may become several, as a file of graphs does."""
    parameters: Sequence[str]
    """Keys that always have a CSV column. Other keys have one when they are used."""
    columns: Sequence[Column]
    """All that its rows may have. The printed table shows them in this order."""
    tables: Sequence[FurtherTable]
    plans: Callable[[Sequence[Any]], list[Steps[Outcome]]] = _each_alone
    """For its checked cases, which may share work."""
    p_means: str | None = None
    f_counts: str = "links"
    """The parts of which `f` are down."""
    shorthands: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Other names for the experiment, with the keys they stand for."""
