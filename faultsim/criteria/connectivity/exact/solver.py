"""The exact solver's entry points."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from faultsim.core.shortcuts import OutOfMemory, OutOfReach
from faultsim.criteria.connectivity.exact import subsets
from faultsim.criteria.connectivity.exact.frontier import SLOTS, SLOTS_WITH_TERMINALS, Budget, marks_terminals, sweep
from faultsim.criteria.connectivity.exact.ordering import find_order
from faultsim.criteria.connectivity.exact.reductions import Piece, Reducer
from faultsim.criteria.connectivity.exact.weights import Counts, Odds, Probabilities
from faultsim.faults.static import StaticFaults
from faultsim.model.arrays import Array
from faultsim.topology.network import Graph

VERSION = 1
AUTO_WORK = 60_000_000
"""States that `method=auto` may sweep: a few seconds."""
MOST_GROUPS = 12
MOST_COUNT_BITS = 10_000
MOST_NODES = 50_000
NODE_COST = 5000
"""Ordering and sweeping a node of a narrow graph, in states."""
_COLUMN_BYTES = 2**27


def probabilities(cases: Sequence[StaticFaults], terminals: Array | None, memory: int, work: float = math.inf) -> Odds:
    """Success and failure of each case. They must differ in nothing but their probabilities."""
    first = cases[0]
    if len(first.groups) > MOST_GROUPS:
        raise OutOfReach(f"it has more than {MOST_GROUPS} groups")
    # Conditioning on which groups fail only adds columns. Each column adds about an eighth to a sweep.
    outcomes = list(itertools.product((False, True), repeat=len(first.groups)))
    work /= 1 + (len(outcomes) - 1) / 8
    columns = list(itertools.product(cases, outcomes))
    batch = max(_COLUMN_BYTES // (16 * (first.graph.links + first.graph.nodes)), 1)
    may_fail = np.flatnonzero(first.fragile_nodes).tolist()
    solved: list[Odds] = []
    chances: list[float] = []
    while len(chances) < len(columns):
        chance, link_p, node_p = zip(*(_given(*column) for column in columns[len(chances) :][:batch]), strict=True)
        links = [Odds(1 - p, p) for p in np.array(link_p).T]
        fragile = {node: Odds(1 - p, p) for node, p in zip(may_fail, np.array(node_p).T[may_fail], strict=True)}
        try:
            solved.append(
                _solve(first.graph, links, fragile, terminals, Probabilities(len(chance)), Budget(memory, work))
            )
            chances += chance
        except OutOfMemory:
            if len(chance) == 1:
                raise
            batch = max(len(chance) // 4, 1)
    up, down = (
        (np.concatenate(parts) * chances).reshape(len(cases), -1).sum(axis=1)
        for parts in ([odds.up for odds in solved], [odds.down for odds in solved])
    )
    return Odds(up, down)


def surviving_counts(
    graph: Graph, terminals: Array | None, most_faults: int, memory: int, work: float = math.inf
) -> list[int]:
    """For f = 0..most_faults, how many sets of f links can fail without parting the network."""
    counted = min(most_faults, graph.links if terminals is not None else max(graph.links - graph.nodes + 1, 0))
    if min(counted * math.log2(graph.links + 1), graph.links) > MOST_COUNT_BITS:
        raise OutOfReach(f"its counts may pass 2^{MOST_COUNT_BITS}")
    counts = Counts(graph.links, counted)
    budget = Budget(memory, work)
    budget.spend(graph.links * counts.state_cost**1.6)  # the reductions multiply whole polynomials
    odds = _solve(graph, [counts.link] * graph.links, {}, terminals, counts, budget)
    return counts.coefficients(odds.up[0]) + [0] * (most_faults - counted)


def _given(faults: StaticFaults, failed: Sequence[bool]) -> tuple[float, Array, Array]:
    chances = (p if down else 1 - p for p, down in zip(faults.group_p.tolist(), failed, strict=True))
    given = faults.with_down(itertools.compress(faults.groups, failed))
    return math.prod(chances, start=1.0), given.link_p, given.node_p


def _solve(
    graph: Graph,
    links: Sequence[Odds],
    fragile: dict[int, Odds],
    terminals: Array | None,
    weights: Probabilities,
    budget: Budget,
) -> Odds:
    everyone = None if fragile else set(range(graph.nodes))
    whole = Piece(
        {node: {} for node in range(graph.nodes)}, fragile, everyone if terminals is None else set(terminals.tolist())
    )
    for (one, other), odds in zip(graph.ends.tolist(), links, strict=True):
        whole.add_link(one, other, odds, weights)
    reducer = Reducer(weights)
    pieces = reducer.pieces(whole)
    budget.spend(NODE_COST * sum(len(piece.adjacent) for piece in pieces))
    for piece in sorted(pieces, key=lambda piece: -len(piece.adjacent)):
        reducer.require(_solve_piece(piece, weights, budget))
    return reducer.settled


def _solve_piece(piece: Piece, weights: Probabilities, budget: Budget) -> Odds:
    nodes = len(piece.adjacent)
    if nodes > MOST_NODES:
        raise OutOfReach(f"more than {MOST_NODES:,} nodes are left after reductions")
    slots = SLOTS_WITH_TERMINALS if marks_terminals(piece) else SLOTS
    order = find_order(piece.adjacent, slots)
    if (
        weights.normalised
        and piece.terminals is not None
        and not marks_terminals(piece)
        and nodes <= subsets.MOST_NODES
    ):
        terms = subsets.terms(nodes)
        if (order is None or terms < order.cost) and terms * subsets.BYTES_A_TERM < budget.memory:
            budget.spend(terms)
            return subsets.solve_by_subsets(piece, len(weights.certain.up))
    if order is None:
        raise OutOfReach(f"its frontier would hold more than {slots} nodes")
    return sweep(piece, order.nodes, weights, budget)
