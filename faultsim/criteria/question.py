"""A question, as its folder declares it, and a case that asks it: at one moment, or over a mission."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple, Self, get_type_hints

import numpy as np

from faultsim.base.arrays import Flags, Indices, Probabilities
from faultsim.base.errors import InputError, listing, warn_of
from faultsim.base.estimate import Interval, allowed_failure
from faultsim.base.job import Steps, finished
from faultsim.base.verdict import Verdict
from faultsim.core.altered import SolvableWithMinLinks, WithMinLinks
from faultsim.core.answer import Answer, Events
from faultsim.core.budget import Budget
from faultsim.core.criterion import Criterion
from faultsim.core.problem import Unanswerable
from faultsim.core.shortcuts import Solvable
from faultsim.core.stopping import Goal
from faultsim.criteria.consequences import Consequences, Measured
from faultsim.criteria.items import Contracts, Item, ItemRow, Items, ItemTargets
from faultsim.faults.bundles import Bundles
from faultsim.faults.states import States
from faultsim.faults.static import Group, StaticFaults
from faultsim.inputs.attributes import notes_on_units
from faultsim.inputs.bundles import BundleKeys, ReadBundles, bundles_of
from faultsim.inputs.describe import FaultsInWords
from faultsim.inputs.networks import notes_on_parts
from faultsim.inputs.scenes import counted_nodes
from faultsim.output.grids import Grid
from faultsim.spec.experiment import Case, Column, FurtherTable, Outcome, Row
from faultsim.spec.keys import Keys, NameList
from faultsim.spec.point import Point
from faultsim.topology.network import Network
from faultsim.topology.scene import Scene
from faultsim.units.dimensions import HOURS_A_YEAR, MINUTES_A_YEAR

SIZE_COLUMNS = (Column("nodes", holds="given"), Column("links", holds="given"))
YEARLY_COLUMNS = (
    Column("minutes_per_year", interval=True),
    Column("outages_per_year", interval=True),
    Column("mean_outage", interval=True),
)
PROVEN_COLUMNS = (Column("proven_low"), Column("proven_high"))


class Working(NamedTuple):
    """What counts as working, in words for someone who has not read the spec."""

    rule: str
    """A clause that can follow "the chance that"."""
    more: str = ""
    """Further sentences."""


@dataclass(frozen=True, eq=False)
class Question(ABC):
    """A criterion as a spec names it. An instance is that question with its keys, asked of one network.

    A subclass needs a `name`, a `summary`, `works`, the type of its `keys` and `build`. Listed in `registry`, it is
    then an experiment and a value of `criterion`. All else here has a default. The points of a sweep over faults share
    one instance, so what it parses is parsed once.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    works: ClassVar[str]
    """A clause that can follow "the probability that"."""
    headline: ClassVar[str] = "Reliability of {}"
    """A report's title, unless the spec has one. The network's name goes into the braces."""
    ignores: ClassVar[str] = "Whether the links have room for the load."
    """For a report's list of what the answer leaves out."""
    columns: ClassVar[Sequence[Column]] = ()
    """All that it may add to a row. A measure of the criterion that is not among them is a mean under its own name."""
    tables: ClassVar[Sequence[FurtherTable]] = ()
    severity: ClassVar[str | None] = None
    """What ranks the table `scenarios`, if one failure can be worse than another. See `Problem`."""
    target_of_whole: ClassVar[bool] = True
    """False if the spec's `target` holds only for each item."""
    down_is_absent: ClassVar[bool] = False
    """Whether a link that is down counts the same as one that was never built. If so, `design` has shortcuts."""

    keys: Keys
    scene: Scene

    @classmethod
    @cache
    def key_type(cls) -> type[Keys]:
        declared: type[Keys] = get_type_hints(cls)["keys"]
        return declared

    @classmethod
    def read(cls, point: Point, scene: Scene) -> Self:
        """A question whose keys name files reads them here, into further fields."""
        return cls(cls.key_type().of(point), scene)

    @classmethod
    def uses_graph_seed(cls, point: Point) -> bool:
        """Whether its keys draw something from `graph_seed`. Otherwise only a random family has that key."""
        return False

    @abstractmethod
    def build(self) -> Criterion: ...

    @cached_property
    def criterion(self) -> Criterion:
        return self.with_min_links(self.build())

    @cached_property
    def read_bundles(self) -> ReadBundles:
        return bundles_of(self.scene, BundleKeys.of(self.keys.point))

    @property
    def bundles(self) -> Bundles:
        return self.read_bundles.bundles

    @property
    def has_min_links(self) -> bool:
        return len(self.bundles.with_minimum) > 0

    @property
    def tells_parallels_apart(self) -> bool:
        """Whether a `Solvable` criterion of its own cares which of some parallel links is up."""
        return False

    def with_min_links(self, criterion: Criterion) -> Criterion:
        if not self.has_min_links:
            return criterion
        solvable = isinstance(criterion, Solvable) and not self.tells_parallels_apart
        return (SolvableWithMinLinks if solvable else WithMinLinks)(criterion, self.bundles)

    @cached_property
    def notes(self) -> list[str]:
        """What is doubtful in its input."""
        return []

    @property
    def needs_faults(self) -> bool:
        """If not, a point with no fault key is about the intact network."""
        return True

    def cautions(self, case: CriterionCase) -> list[str]:
        """Where, under this case's faults, it may not ask what the user means."""
        return []

    def refuse_occasions(self, work: str) -> None:  # noqa: B027
        """Raises if its criterion has several, for `work` that follows faults through time or counts their sets."""

    @property
    def asks_once(self) -> bool:
        """Whether a sample with no target is all the work that `plan` asks for."""
        return True

    def plan(self, case: CriterionCase) -> Steps[Outcome]:
        warn_of(self.cautions(case))
        return case.outcome((yield from case.answer(goal=case.goal())))

    def row_columns(self, case: CriterionCase) -> list[Column]:
        """Those that it adds to this case's row."""
        declared = {column.name for column in self.columns}
        others = [name for name in self.criterion.measures if name not in declared]
        return [*self.columns, *(Column(name, interval=True, shown=True, holds="mean") for name in others)]

    def working(self) -> Working:
        return Working(self.works)

    @property
    def items(self) -> Items | None:
        return None

    @property
    def contracts(self) -> Contracts | None:
        """For the breaches and credits of its `items` over a mission."""
        return None

    @property
    def has_own_targets(self) -> bool:
        """See `Case`."""
        return False

    # For `impact` and `compare`.

    def each_item(self) -> Sequence[Item]:
        """In the order of the events of `item_criterion`, if it `judges_items`."""
        return ()

    @property
    def judges_items(self) -> bool:
        """Whether they have fates of their own."""
        return self.items is not None

    def each_exactly(self, case: CriterionCase) -> Steps[Events | None]:
        """What a solver finds of single items where the whole may be out of its reach, and NaN for the others."""
        return finished(None)

    def consequences(self) -> Consequences:
        return Measured(self.criterion, self.severity)

    @property
    def excusable(self) -> Indices | None:
        """The nodes whose own death counts against it, and that it can be asked `apart_from`."""
        return self.criterion.terminals

    def apart_from(self, nodes: Sequence[int]) -> Criterion | None:
        """A plain criterion that asks nothing of these nodes, or None if nothing is then left to ask."""
        others = np.setdiff1d(counted_nodes(self.scene), nodes)
        return self.on(replace(self.scene, terminals=others)).plain_criterion(target=None) if len(others) else None

    # The rest is for `weakest` and `design`, which ask it of many networks and want only the verdict.

    @property
    def other_designs(self) -> str:
        """For a report: what else `design` can buy, in words that can follow "the cheapest new links"."""
        return ""

    def on(self, scene: Scene) -> Self:
        """The same question of a network with the same nodes and other links."""
        return replace(self, scene=scene)

    def could_use(self, ends: Indices) -> Flags:
        """Which new links, by their (links, 2) nodes of the whole network, its routes would allow."""
        return np.ones(len(ends), bool)

    def plain_criterion(self, target: float | None) -> Criterion:
        """One that works in the same states, without costly columns and tables."""
        return self.criterion

    def item_targets(self, target: float | None) -> ItemTargets | None:
        return None

    def item_criterion(self) -> Criterion:
        """One that has the events of `item_targets`."""
        return self.criterion

    def narrowed(self, items: Sequence[int]) -> Self | None:
        """One whose `plain_criterion` asks only that these of its items be served, if it can."""
        return None


class CriterionCase(Case):
    """What a question's plan works with. The same plan serves `static` and `injection`."""

    network: Network
    keys: Keys
    """Those of its faults."""

    def __init__(self, point: Point, question: Question) -> None:
        super().__init__(point, question.scene.network)
        self.question = question
        self.scene = question.scene

    @property
    def criterion(self) -> Criterion:
        return self.question.criterion

    @property
    def headline(self) -> str:
        return self.question.headline

    @property
    def faults(self) -> StaticFaults | None:
        """None in a mission."""
        return None

    @property
    @abstractmethod
    def nodes_fail(self) -> bool: ...

    @property
    @abstractmethod
    def held(self) -> Group:
        """What is held down."""

    @property
    def held_down(self) -> bool:
        return len(self.held.links) + len(self.held.nodes) > 0

    @property
    def faultless(self) -> States:
        """The one state with no faults but those that are held down."""
        return States.intact(self.scene.graph).without(self.held.links, self.held.nodes)

    @property
    def lists_every_set(self) -> bool:
        """Whether its fault sets are equally likely, and its method may try each of them."""
        return False

    @property
    def speaks_of_time(self) -> bool:
        return self.hours is not None

    @property
    def in_one_step(self) -> bool:
        has_target = self.common.target is not None or self.availability_target is not None or self.has_own_targets
        has_long_tables = bool(self.criterion.events)  # which may take longer to write than to sample
        return self.common.method == "sample" and self.question.asks_once and not (has_target or has_long_tables)

    @property
    def states_a_trial(self) -> float:
        """About how many states one trial tests."""
        return 1.0

    @property
    def availability_target(self) -> float | None:
        return None

    @property
    def has_own_targets(self) -> bool:
        return self.question.has_own_targets

    @property
    def hours(self) -> float | None:
        """The length of a mission."""
        return None

    @abstractmethod
    def faults_in_words(self) -> FaultsInWords: ...

    def likeliest_causes(self, outcome: Outcome) -> Grid | None:
        """For a report that has no weak spots to show: what the outcome itself says."""
        return None

    def best_changes(self, outcome: Outcome) -> Grid | str | None:
        """Likewise, or else a sentence on why none is known."""
        return None

    @property
    @abstractmethod
    def notes_on_faults(self) -> list[str]: ...

    @abstractmethod
    def check_method(self) -> None:
        """Refuse the point's `method` if it does not cover its criterion under its faults."""

    @contextmanager
    def blaming_method(self, name_network: bool = False) -> Iterator[None]:
        """Where no method can answer, the error gets the place of the key `method`."""
        try:
            yield
        except Unanswerable as error:
            raise self.point.error("method", f"{self.network.name}: {error}" if name_network else str(error)) from None

    @abstractmethod
    def fells_every_node(self) -> str | None:
        """The fault, in words, that can take down every node at once."""

    @abstractmethod
    def faults_with(self, point: Point) -> str:
        """A digest of the faults that another point's keys would give this scene."""

    def unmoved_by(self, key: str, value: Any) -> bool:
        if key not in {each.name for each in self.keys.declared() if each.name != "availability_target"}:
            return False
        try:
            return self.faults_with(self.point.having(**{key: value})) == self.faults_with(self.point)
        except InputError:  # so it does need this point's value
            return False

    def _notes_on_total_loss(self) -> list[str]:
        """A criterion that asks nothing of dead nodes is met by a network that is all dead."""
        if self.criterion.terminals is not None or not (fault := self.fells_every_node()):
            return []
        graph = self.scene.graph
        dead = States.intact(graph).without(np.zeros(0, np.intp), np.arange(graph.nodes))
        if not self.criterion.works_in(dead):
            return []
        cure = "Name the nodes that must be live with terminals, or use pairs."
        return [f"{fault} can take down every node, and {self.question.name} then counts as working. {cure}"]

    def notes_on_question(self) -> list[str]:
        return [*self.scene.notes, *self.question.read_bundles.notes, *self.question.notes]

    def notes_on_keys(self) -> list[str]:
        notes = [*self.notes_on_question(), *self.notes_on_faults]
        for keys in (self.keys, self.question.keys):
            notes += notes_on_units(self.network, keys)
        return notes

    def notes(self) -> list[str]:
        return notes_on_parts(self.network) + self.notes_on_keys() + self._notes_on_total_loss()

    def check(self) -> list[str]:
        notes = self.notes()
        self.check_method()
        return notes

    def plan(self) -> Steps[Outcome]:
        return self.question.plan(self)

    @abstractmethod
    def answer(
        self,
        criterion: Criterion | None = None,
        goal: Goal | None = None,
        worst: int = 0,
        severity: str | None = None,
    ) -> Steps[Answer]:
        """The point's own criterion, or another, under its faults and method. See `Goal` and `Problem`."""

    def verdicts(self, answer: Answer) -> dict[str, Verdict]:
        """On the spec's targets for the whole, by their keys."""
        verdicts = {}
        if self.common.target is not None:
            verdicts["target"] = answer.verdict(self.common.target)
        if self.availability_target is not None:
            verdicts["availability_target"] = answer.availability_verdict(self.availability_target)
        return verdicts

    def goal(self) -> Goal | None:
        """The targets for the whole. They do not prolong a run whose precision is stated, or a named plain sample."""
        common = self.common
        targets = [target for target in (common.target, self.availability_target) if target is not None]
        if not targets:
            return None
        prolongs = common.guarantee or (common.effort.unstated and common.method != "sample")
        allowed = allowed_failure(max(targets))
        return Goal(lambda answer: self.verdicts(answer).values(), allowed, common.guarantee, prolongs)

    @abstractmethod
    def ends_down(self, ends: Indices) -> tuple[Probabilities, Probabilities]:
        """For (pairs, 2) nodes: lower bounds on the failure and on the downtime that the ends' own faults cause."""

    def solved(self, solve: Callable[[StaticFaults, Budget], Any], *asked: Any) -> Steps[Any]:
        """The JSON values that an exact solver returns, or None if the point's method or faults rule one out.

        What is `asked` names the work, together with the faults.
        """
        return finished(None)

    def item_cells(self, answer: Answer) -> Mapping[str, Sequence[Any]]:
        """Further columns of the table of the question's items, with a value for each."""
        return {}

    @abstractmethod
    def outcome(self, answer: Answer, items: Sequence[ItemRow] = ()) -> Outcome:
        """With the columns and tables that every criterion has, and a column for each of its measures.

        `items` are the rows of the question's own, if it judges any.
        """

    def size_cells(self) -> Row:
        return {"nodes": self.network.graph.nodes, "links": self.network.graph.links}

    def measure_cells(self, answer: Answer) -> Row:
        cells: Row = {}
        for name in self.criterion.measures:
            cells |= interval_cells(name, answer.means.get(name))
        return cells


def interval_cells(name: str, interval: Interval | None) -> Row:
    return dict(interval.columns(name)) if interval else dict.fromkeys(Column(name, interval=True).headings)


def yearly_cells(downtime: Interval, outages: Interval | None) -> Row:
    """A planner's figures, from the share of time spent failed and the outages an hour."""
    return {
        **downtime.times(MINUTES_A_YEAR).columns("minutes_per_year"),
        **interval_cells("outages_per_year", outages.times(HOURS_A_YEAR) if outages else None),
        **_mean_outage_cells(downtime, outages),
    }


def _mean_outage_cells(downtime: Interval, outages: Interval | None) -> Row:
    """In hours. It lies within these bounds whenever the other two figures lie within theirs."""
    if not (outages and outages.value):
        return interval_cells("mean_outage", None)
    return {
        "mean_outage": downtime.value / outages.value,
        "mean_outage_low": downtime.low / outages.high,
        "mean_outage_high": downtime.high / outages.low if outages.low else None,
    }


def proven_cells(answer: Answer) -> Row:
    return dict(zip(("proven_low", "proven_high"), answer.proven, strict=True)) if answer.proven else {}


def ends_in_words(terminals: NameList | None) -> str:
    if not terminals:
        return "nodes"
    return "hosts" if terminals == ("hosts",) else f"terminals ({listing(list(terminals))})"


def compared_in_a_mission(works: str, targets: Collection[str]) -> str:
    """For `Outcome.compared`, given which of the two targets are set. A planner takes `target` for availability."""
    no_outage = f"`target` with the probability that {works} for the whole mission, with no outage at all"
    share = f"`availability_target` with the mean share of the time that {works}"
    if "availability_target" not in targets:
        return f"{no_outage}. That is not availability: for a target on downtime, set availability_target"
    return f"{no_outage}, and {share}" if "target" in targets else share
