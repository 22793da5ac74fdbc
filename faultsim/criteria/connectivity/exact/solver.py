"""The exact solver's entry points. Each raises `OutOfReach` if the network is too wide for its budget."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from faultsim.base.activity import doing
from faultsim.base.arrays import Array, Indices
from faultsim.base.tally import MOST_COUNT_BITS
from faultsim.core.budget import AUTO_SECONDS, REDUCED_NODE, SWEPT_STATE, Budget, OutOfReach
from faultsim.core.shortcuts import Solution
from faultsim.criteria.connectivity.exact import subsets
from faultsim.criteria.connectivity.exact.columns import FaultColumn, by_case, for_a_batch, piece_for, rate_in
from faultsim.criteria.connectivity.exact.frontier import SLOTS, FrontierPlan, sweep
from faultsim.criteria.connectivity.exact.ordering import find_order, order_for, refuse_at_a_glance
from faultsim.criteria.connectivity.exact.reductions import Piece, Reducer, whole_piece
from faultsim.criteria.connectivity.exact.second_passes import repair_outages
from faultsim.criteria.connectivity.exact.weights import Algebra, CountingAlgebra, UpDown
from faultsim.faults.static import StaticFaults
from faultsim.topology.graph import graph_of

VERSION = 2
_SMALL_NODES = 10
"""Blocks this small are never too wide, so they are solved together."""
_MOST_TRIES = 4
"""Each larger block that is tried may take the solver some seconds."""


def solution(cases: Sequence[StaticFaults], terminals: Indices | None, budget: Budget) -> Solution:
    """Success and failure of each case, and its rate of outages if the cases have repair times."""
    if cases[0].repair_rate is None:
        found = probabilities(cases, terminals, budget)
        return Solution(found.up, found.down)
    by_repairs = repair_outages(cases, budget) if terminals is None and cases[0].nodes_fail else 0
    found = probabilities(cases, terminals, budget, rates=True)
    # The smaller of failure and success has the more digits of the derivative.
    slope = np.where(found.down.real < found.up.real, rate_in(found.down), -rate_in(found.up))
    # The derivative counts the outages that a repair starts with a minus sign, and the rate needs them with a plus.
    return Solution(found.up.real, found.down.real, outages=np.maximum(slope + 2 * by_repairs, 0))


def probabilities(
    cases: Sequence[StaticFaults], terminals: Indices | None, budget: Budget, rates: bool = False
) -> UpDown:
    """Success and failure of each case. They must differ in nothing but their probabilities."""
    share = for_a_batch(cases[0], budget)
    refuse_at_a_glance(cases[0].graph, terminals)

    def solve(columns: list[FaultColumn]) -> Array:
        found = _solve(*piece_for(cases[0], columns, terminals), share.part())
        return np.stack([found.up, found.down], axis=1)

    return UpDown(*by_case(cases, solve, rates).T)


def surviving_counts(
    faults: StaticFaults, terminals: Indices | None, powers: Indices, highest: int, budget: Budget
) -> list[int]:
    """How many fault sets leave the network connected, by the sum of their powers. See `Countable`."""
    graph = faults.graph
    may_fail = np.flatnonzero(powers[graph.links :] + (faults.node_p == 1)).tolist()
    counted = highest
    if terminals is None and not may_fail:  # a spanning tree must be left
        spare_links = max(graph.links - graph.nodes + 1, 0)
        counted = min(highest, spare_links * int(powers.max(initial=0)))
    parts = int(np.count_nonzero(powers))
    if min(counted * math.log2(parts + 1), parts) > MOST_COUNT_BITS:
        raise OutOfReach(f"its counts may pass 2^{MOST_COUNT_BITS}")
    algebra = CountingAlgebra(parts, counted)
    budget = budget.part()
    budget.spend(SWEPT_STATE * parts * algebra.product_cost)  # the reductions multiply whole polynomials
    refuse_at_a_glance(graph, terminals)

    weights = list(map(cache(algebra.part), powers.tolist(), (faults.part_p == 1).tolist()))
    fragile = {node: weights[graph.links + node] for node in may_fail}
    whole = whole_piece(graph, weights[: graph.links], fragile, terminals, algebra)
    polynomial = _solve(whole, algebra, budget).up[0]
    return algebra.coefficients(polynomial) + [0] * (highest - counted)


def _solve(whole: Piece, algebra: Algebra, budget: Budget) -> UpDown:
    reducer = Reducer(algebra)
    pieces = reducer.pieces(whole)
    budget.spend(REDUCED_NODE * sum(len(piece.adjacent) for piece in pieces))
    for piece in sorted(pieces, key=lambda piece: -len(piece.adjacent)):  # the likeliest to be refused comes first
        reducer.require(_solve_piece(piece, algebra, budget))
    return reducer.settled


def _solve_piece(piece: Piece, algebra: Algebra, budget: Budget) -> UpDown:
    """By a sweep, or by the recurrence over subsets where that applies and is cheaper."""
    nodes = len(piece.adjacent)
    if piece.terminals is None or piece.marks_terminals or nodes > subsets.MOST_NODES:
        plan = FrontierPlan(piece, order_for(piece, budget, algebra.state_cost), algebra.certain)
        return sweep(plan, algebra, budget)
    subsets_work, subsets_bytes = subsets.work_and_bytes(nodes, algebra)
    must_sweep = subsets_bytes > budget.memory
    try:
        order = find_order(piece.adjacent, SLOTS, budget)
        if must_sweep or order.cost * algebra.state_cost < subsets_work:
            return sweep(FrontierPlan(piece, order.nodes, algebra.certain), algebra, budget)
    except OutOfReach:
        if must_sweep:
            raise
    budget.spend(SWEPT_STATE * subsets_work)
    return subsets.solve_by_subsets(piece, algebra)


def solve_narrow_blocks(faults: StaticFaults, terminals: Indices | None, memory: int) -> tuple[UpDown, list[Piece]]:
    """For a network that is out of reach as a whole: the answer for the blocks that are not, and the other blocks.

    So one wide core does not send all of a network to sampling. There must be no groups, and nodes may fail only if
    there are terminals.
    """
    algebra = Algebra(1)
    reducer = Reducer(algebra)
    fragile = {node: _up_down(p) for node, p in enumerate(faults.node_p.tolist()) if p}
    with doing("Reducing the network"):
        whole = whole_piece(faults.graph, map(_up_down, faults.link_p.tolist()), fragile, terminals, algebra)
        pieces = sorted(reducer.pieces(whole), key=lambda piece: len(piece.adjacent))
    small = [piece for piece in pieces if len(piece.adjacent) <= _SMALL_NODES]
    lots = [[piece] for piece in pieces[len(small) :]]
    if small:
        lots.insert(0, small)
    if len(lots) == 1:  # the solver has given up on the whole, so it would on a lot that is all of it
        return reducer.settled, pieces
    wide = []
    for number, lot in enumerate(lots):
        if number > _MOST_TRIES:
            wide += lot
            continue
        network, its_terminals = glued(lot)
        try:
            reducer.require(probabilities([network], its_terminals, Budget(memory, AUTO_SECONDS)))
        except OutOfReach:
            wide += lot
    return reducer.settled, wide


def _up_down(p: float) -> UpDown:
    return UpDown(np.array([1 - p]), np.array([p]))


def glued(pieces: Sequence[Piece]) -> tuple[StaticFaults, Indices | None]:
    """One network that works if every piece does, and its terminals, or None if all nodes are.

    A terminal of each piece becomes node 0, which is safe since their terminals do not fail.
    """
    ends = []
    link_p = []
    node_p = [0.0]
    terminals = {0}
    for piece in pieces:
        assert piece.terminals is not None
        number = {min(piece.terminals): 0}
        for node in sorted(piece.adjacent.keys() - number.keys()):
            number[node] = len(node_p)
            node_p.append(float(piece.fragile[node].down[0]) if node in piece.fragile else 0.0)
        terminals |= {number[node] for node in piece.terminals}
        for one, other, weight in piece.links():
            ends.append((number[one], number[other]))
            link_p.append(min(float(weight.down[0]), 1.0))
    faults = StaticFaults(graph_of(len(node_p), ends), np.array(link_p), np.array(node_p))
    return faults, None if len(terminals) == len(node_p) else np.array(sorted(terminals))
