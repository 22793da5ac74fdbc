"""A node order that keeps the frontier narrow, by beam search. Sets of nodes are bits of an integer."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

_GROWTH = 3.5
"""About how many times more states each further frontier node brings."""
_BEAMS = (1, 12, 60, 300)
_GREEDY_SLACK = 4
"""A wide beam seldom narrows the greedy order by more than this, so past it there is no point in searching."""
_STATES_A_BEAM_STEP = 150
"""Sweeping this many states takes as long as extending one partial order by a node."""


class Order(NamedTuple):
    cost: float
    """A guess at the states to sweep."""
    nodes: list[int]


class _Partial(NamedTuple):
    cost: float
    placed: int
    frontier: list[int]
    history: Any


class _Masks(dict[int, int]):
    """Each node's neighbours, made when first needed: a graph that is too wide shows it after a few."""

    def __init__(self, neighbours: list[list[int]]) -> None:
        self.neighbours = neighbours

    def __missing__(self, node: int) -> int:
        self[node] = sum(1 << other for other in self.neighbours[node])
        return self[node]


def find_order(adjacent: Mapping[int, Iterable[int]], widest: int) -> Order | None:
    """None if no order was found that keeps within `widest` nodes. Searches harder while the sweep would cost more."""
    names = list(adjacent)
    number = {name: index for index, name in enumerate(names)}
    neighbours = [[number[other] for other in adjacent[name]] for name in names]
    masks = _Masks(neighbours)
    starts = _far_nodes(neighbours)
    if not any(_beam_search(masks, start, 1, widest + _GREEDY_SLACK, float("inf")) for start in starts):
        return None
    best = None
    for beam in _BEAMS:
        if best and best.cost < 4 * _STATES_A_BEAM_STEP * beam * len(names):
            break
        # Separate beams, since a start that is poor at first may be the best in the end.
        tried = starts[: 1 + min(beam, 3)]
        for start in tried:
            found = _beam_search(masks, start, max(beam // len(tried), 1), widest, best.cost if best else float("inf"))
            best = found or best
    return best and Order(best.cost, [names[node] for node in best.nodes])


def _far_nodes(neighbours: list[list[int]]) -> list[int]:
    """A few nodes far from each other, as the ends of a long network are."""
    chosen = [0]
    for turn in range(4):
        queue = list(chosen)
        seen = set(queue)
        for node in queue:
            fresh = [other for other in neighbours[node] if other not in seen]
            seen.update(fresh)
            queue += fresh
        chosen = [*chosen, queue[-1]] if turn else [queue[-1]]
    return list(dict.fromkeys(chosen))


def _beam_search(masks: _Masks, start: int, beam: int, widest: int, bound: float) -> Order | None:
    partials = [_Partial(0.0, 1 << start, [start] if masks[start] else [], (start, None))]
    for _ in range(len(masks.neighbours) - 1):
        moves: dict[int, tuple[Any, ...]] = {}
        for index, partial in enumerate(partials):
            if len(partial.frontier) < widest and partial.cost < bound:
                for rank, cost, node in _moves(masks, partial):
                    placed = partial.placed | 1 << node
                    if placed not in moves or cost < moves[placed][1]:
                        moves[placed] = rank, cost, index, node
        extended = []
        for _, cost, index, node in heapq.nsmallest(beam, moves.values()):
            partial = partials[index]
            placed = partial.placed | 1 << node
            frontier = [other for other in (*partial.frontier, node) if masks[other] & ~placed]
            extended.append(_Partial(cost, placed, frontier, (node, partial.history)))
        if not extended:
            return None
        partials = extended
    nodes, history = [], partials[0].history
    while history:
        node, history = history
        nodes.append(node)
    return Order(partials[0].cost, nodes[::-1]) if partials[0].cost < bound else None


def _moves(masks: _Masks, partial: _Partial) -> list[tuple[tuple[int, int], float, int]]:
    """(rank, cost, node) for each node that may come next. A node that does not widen the frontier is never wrong."""
    unplaced = ~partial.placed
    outside = 0
    releases: dict[int, int] = {}
    for node in partial.frontier:
        waiting_for = masks[node] & unplaced
        outside |= waiting_for
        releases[waiting_for] = releases.get(waiting_for, 0) + 1
    moves = []
    width = len(partial.frontier)
    rest = outside or unplaced & -unplaced
    while rest:
        bit = rest & -rest
        rest ^= bit
        node = bit.bit_length() - 1
        ahead = masks[node] & unplaced
        released = releases.get(bit, 0)
        after = width + (ahead != 0) - released
        links = (masks[node] & partial.placed).bit_count()
        cost = partial.cost + _GROWTH**width * (released + (links - released) * _GROWTH ** (not released))
        # The nodes next to the frontier will soon be in it, so they break ties.
        moves.append(((after, (outside | ahead).bit_count()), cost, node))
    return [min(moves)] if min(moves)[0][0] <= width else moves
