"""Fault models as the *columns* of one solve: sets of independent probabilities, which share all its states.

A *case* is one fault model, such as one p of a sweep. Shared risks are taken out by conditioning, so a case has a
column for each outcome g of its groups, and its failure is F = sum over g of P(g) F(given g).

Outage rates come with the probabilities, as a derivative. A part with probability p and repair rate m fails p m
times an hour, and if its failure can only do harm, it then starts an outage with chance dF/dp. So

    outages an hour = sum over parts of p m dF/dp.

Giving each p the tiny imaginary part h p m makes the imaginary part of F just h times that sum (W. Squire and
G. Trapp, "Using complex variables to estimate derivatives of real functions", 1998). The terms have both signs, but
they cannot cancel far: the rate is at least F (1 - F) times the slowest repair rate.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from faultsim.base.arrays import Array, Flags, Indices, Reals
from faultsim.core.budget import Budget, OutOfMemory, OutOfReach
from faultsim.criteria.connectivity.exact.reductions import Piece, whole_piece
from faultsim.criteria.connectivity.exact.weights import Algebra, UpDown
from faultsim.faults.static import StaticFaults

T = TypeVar("T")
MOST_GROUPS = 12
"""Each doubles the columns, and past 4,096 of them sampling is the better way."""
_TINY = 2.0**-80
"""The step h. Its square is lost beside any real part, and a failure of 1e-280 still has an imaginary one."""
_BATCH_BYTES = 2**27
"""For the links' and nodes' own weights, in one batch of columns."""
_COLUMN_COST = 1 / 8
"""What each further column adds to a sweep's time."""


class FaultColumn(NamedTuple):
    case: int
    chance: complex
    """That the groups have this outcome."""
    p: Array
    """Of the links and then the nodes, given that."""


def group_outcomes(faults: StaticFaults) -> Flags:
    """(outcomes, groups): which are down."""
    if len(faults.groups) > MOST_GROUPS:
        raise OutOfReach(f"it has more than {MOST_GROUPS} groups")
    return np.array(list(itertools.product((False, True), repeat=len(faults.groups))), bool)


def columns_of(cases: Sequence[StaticFaults], rates: bool = False) -> Iterator[FaultColumn]:
    """With `rates`, they are complex, and `rate_in` reads the outages an hour from what is computed with them."""
    for case, faults in enumerate(cases):
        p = with_rates(faults) if rates else faults.part_p
        components = faults.graph.links + faults.graph.nodes
        own_p, group_p = p[:components], p[components:]
        for down in group_outcomes(faults):
            given = own_p.copy()
            for group in itertools.compress(faults.groups, down):
                given[group.components(faults.graph.links)] = 1
            yield FaultColumn(case, np.where(down, group_p, 1 - group_p).prod(), given)


def with_rates(faults: StaticFaults) -> Array:
    """Each part's probability, with the imaginary part that carries how often it fails."""
    assert faults.repair_rate is not None
    return faults.part_p + 1j * _TINY * faults.part_p * faults.repair_rate


def rate_in(failure: Array) -> Reals:
    """The outages an hour that a complex failure carries."""
    rate: Reals = failure.imag / _TINY
    return rate


def piece_for(faults: StaticFaults, columns: Sequence[FaultColumn], terminals: Indices | None) -> tuple[Piece, Algebra]:
    """The whole network, with the columns as its weights."""
    links = faults.graph.links
    down = np.stack([column.p for column in columns], axis=1)
    up = 1 - down
    algebra = Algebra(len(columns), down.dtype)
    may_fail = np.flatnonzero(faults.fragile_nodes).tolist()
    fragile = {node: UpDown(up[links + node], down[links + node]) for node in may_fail}
    return whole_piece(faults.graph, map(UpDown, up[:links], down[:links]), fragile, terminals, algebra), algebra


def for_a_batch(faults: StaticFaults, budget: Budget) -> Budget:
    """The other cases do not count, so that a point's method does not depend on the rest of its sweep."""
    return budget.part(1 + (len(group_outcomes(faults)) - 1) * _COLUMN_COST)


def in_batches(
    cases: Sequence[StaticFaults], solve: Callable[[list[FaultColumn]], T], rates: bool = False
) -> Iterator[tuple[list[FaultColumn], T]]:
    """Solves as many columns at once as the memory holds, and yields each batch with its result."""
    graph = cases[0].graph
    size = max(_BATCH_BYTES // (32 * (graph.links + graph.nodes)), 1)
    columns = columns_of(cases, rates)
    waiting = list(itertools.islice(columns, size))
    while waiting:
        batch = waiting[:size]
        try:
            yield batch, solve(batch)
            del waiting[:size]
            waiting += itertools.islice(columns, max(size - len(waiting), 0))
        except OutOfMemory:
            if len(batch) == 1:
                raise
            size = max(len(batch) // 4, 1)


def by_case(cases: Sequence[StaticFaults], solve: Callable[[list[FaultColumn]], Array], rates: bool = False) -> Array:
    """`solve` gives a row for each column. Each case gets the sum of its own rows, times their chances."""
    terms = [
        column.chance * row
        for batch, rows in in_batches(cases, solve, rates)
        for column, row in zip(batch, rows, strict=True)
    ]
    return np.array([np.sum(own, axis=0) for own in np.split(np.array(terms), len(cases))])
