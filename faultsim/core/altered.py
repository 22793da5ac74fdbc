"""Criteria that judge a state by another criterion: with further parts down, or by only some of its items."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from faultsim.base.arrays import Bits, Indices, Reals
from faultsim.core.budget import Budget, OutOfReach
from faultsim.core.criterion import Criterion, Scores, Test
from faultsim.core.shortcuts import Solution, Solvable
from faultsim.faults.bundles import Bundles
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.kernels.lanes import any_row, in_use


@dataclass(eq=False)
class Derived(Criterion):
    """The shortcuts of `whole` would not see the alteration, so none is passed on."""

    whole: Criterion

    def __post_init__(self) -> None:
        self.name, self.graph, self.cost = self.whole.name, self.whole.graph, self.whole.cost

    @property
    @abstractmethod
    def alteration(self) -> list[Any]:
        """For the signature."""

    @property
    def signature(self) -> Any:
        return [self.whole.signature, *self.alteration]

    @property
    def draw_signature(self) -> Any:
        return [self.whole.draw_signature, *self.alteration]

    @property
    def chunk_trials(self) -> int:
        return self.whole.chunk_trials

    @property
    def batch(self) -> int:
        return self.whole.batch

    def monotone(self, nodes_fail: bool) -> bool:
        return self.whole.monotone(nodes_fail)


@dataclass(eq=False)
class OfSomeItems(Derived):
    """It works unless one of these items of a table of events fails. `whole` must have one occasion."""

    table: str
    items: list[int]
    terminals: Indices | None

    @property
    def alteration(self) -> list[Any]:
        return [self.table, self.items]

    def prepare(self) -> Test:
        test = self.whole.prepare()
        return lambda states: Scores(~any_row(test(states).events[self.table][self.items]) & in_use(states.lanes))


class Altered(Derived):
    """It is `whole`, in a state with further parts down."""

    def __post_init__(self) -> None:
        super().__post_init__()
        whole = self.whole
        self.terminals = whole.terminals
        self.measures, self.events, self.worst_cases = whole.measures, whole.events, whole.worst_cases

    @abstractmethod
    def altered(self, states: States) -> States:
        """A further fault must never bring a part back up."""

    def severity(self, name: str, measures: Mapping[str, Reals]) -> Reals:
        return self.whole.severity(name, measures)

    def prepare(self) -> Test:
        test = self.whole.test()
        return lambda states: test(self.altered(states))

    def tolerance(self, nodes_fail: bool) -> Callable[[States], Bits] | None:
        tolerates = self._tolerant.tolerance(nodes_fail)
        return None if tolerates is None else lambda states: tolerates(self.altered(states))

    @property
    def _tolerant(self) -> Criterion:
        """The one whose `tolerance` serves."""
        return self.whole


@dataclass(eq=False)
class WithMinLinks(Altered):
    """A bundle with too few live members is down."""

    bundles: Bundles

    @property
    def alteration(self) -> list[Any]:
        return ["min_links", self.bundles.signature]

    def altered(self, states: States) -> States:
        return self.bundles.enforced(states)

    def given_dead(self, nodes: Indices) -> Self:
        return replace(self, whole=self.whole.given_dead(nodes))


class SolvableWithMinLinks(WithMinLinks):
    """For a `Solvable` criterion to which any one of some parallel links is as good as all."""

    @property
    def solver_version(self) -> int:
        assert isinstance(self.whole, Solvable)
        return self.whole.solver_version

    def solve(self, cases: Sequence[StaticFaults], budget: Budget) -> Solution:
        assert isinstance(self.whole, Solvable)
        single = list(filter(None, map(self.bundles.as_single_links, cases)))
        if len(single) < len(cases):
            raise OutOfReach("a shared risk takes only some members of a bundle with min_links")
        return self.whole.solve(single, budget)
