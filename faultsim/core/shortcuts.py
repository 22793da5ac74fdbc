"""What a criterion may offer beyond its test. A method takes a shortcut only from a criterion that offers it.

One that is given a `Budget` leaves it as it is, and works on a part of it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from faultsim.base.arrays import Array, Bits, Indices, Probabilities, Reals
from faultsim.core.budget import Budget
from faultsim.core.criterion import Criterion
from faultsim.faults.cuts import CutList
from faultsim.faults.draw import Parts
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults


@dataclass(frozen=True)
class Solution:
    """Exact answers. The first axis of each array is the case."""

    success: Probabilities
    failure: Probabilities
    means: Mapping[str, Reals] = field(default_factory=dict)
    events: Mapping[str, Probabilities] = field(default_factory=dict)
    """(cases, items)"""
    outages: Reals | None = None
    """Per hour, for cases with repair rates."""
    event_outages: Mapping[str, Reals] = field(default_factory=dict)


class Reduction(NamedTuple):
    """It works if what was solved does and the rest does, and the two are independent."""

    success: float
    failure: float
    rest: tuple[Criterion, StaticFaults] | None


@runtime_checkable
class Solvable(Protocol):
    solver_version: int
    """Raise it whenever a change alters what `solve` or `surviving_counts` returns."""

    def solve(self, cases: Sequence[StaticFaults], budget: Budget) -> Solution:
        """For models of independent faults that differ only in their probabilities. Raises `OutOfReach`."""


@dataclass(frozen=True)
class Importance:
    failure: float
    slopes: Reals
    """For each part, the derivative of failure in its probability: failure with it down, less failure with it up.

    It is negative where a fault helps, and NaN for a node that cannot fail.
    """


@runtime_checkable
class HasImportance(Protocol):
    solver_version: int

    def importance(self, faults: StaticFaults, budget: Budget) -> Importance:
        """For a model of independent faults. Raises `OutOfReach`."""


@runtime_checkable
class Countable(Protocol):
    solver_version: int

    def surviving_counts(self, faults: StaticFaults, powers: Indices, highest: int, budget: Budget) -> list[int]:
        """For k = 0..highest, how many fault sets it survives whose `powers` add up to k. Raises `OutOfReach`.

        Each link and then each node has a power. With powers of 1, k is the number of faults. A part of power 0 is in
        no set, and is down just if its probability is 1. There are no groups.
        """


@runtime_checkable
class HasFaultLimit(Protocol):
    def most_survivable(self) -> int:
        """With more failed links than this and all nodes live, it never works."""


@runtime_checkable
class Reducible(Protocol):
    def reduced(self, faults: StaticFaults, memory: int) -> Reduction:
        """Solve what takes at most some seconds' work, for independent faults."""


@runtime_checkable
class KnowsGroups(Protocol):
    def group_tolerance(self, faults: StaticFaults) -> Callable[[Parts], Bits] | None:
        """A monotone test like `tolerance`, that passes more states since a group's members are mended together."""


@runtime_checkable
class HasCuts(Protocol):
    """Its `tolerance` must be a monotone test, so that splitting can check the list even where the criterion is not."""

    def likely_cuts(self, faults: StaticFaults, leave_out: float, rates: Reals | None = None) -> CutList:
        """Its likeliest ways to fail: all but about `leave_out` of their summed probability.

        Given the `rates` at which links and then nodes fail, a cut counts by how often it is completed instead.
        Groups are left out of account.
        """


@runtime_checkable
class HasProof(Protocol):
    proof_version: int

    def failure_bound(self, faults: StaticFaults) -> float:
        """A proven bound on the chance that a state fails, or would with some of its uncertain faults mended.

        The faults are independent. It takes a second or two at most, and is 1 if nothing better is known.
        """


@runtime_checkable
class HasSides(Protocol):
    """For a criterion that a further link never harms, and mends only by joining two sets of nodes."""

    def sides(self, states: States) -> Array:
        """(lanes, nodes) of int8. A link mends a failed state if its ends have 1, the smaller side, and -1."""
