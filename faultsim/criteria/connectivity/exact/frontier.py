"""The frontier sweep: take the links in order, and keep the weight of each way the open nodes may be joined.

A state is one uint64. Each frontier node has a slot of 4 bits that names the *leader* of its part: the member
that will leave the frontier last. So a state needs no relabelling, and a part ends when its leader leaves.
A dead node or an empty slot holds 15. With terminals, bit 48 + s says that leader s's part holds one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from faultsim.core.shortcuts import OutOfMemory, OutOfReach
from faultsim.criteria.connectivity.exact.reductions import Piece
from faultsim.criteria.connectivity.exact.weights import Odds, Probabilities
from faultsim.model.arrays import Array, run_starts

SLOTS = 15
SLOTS_WITH_TERMINALS = 12
_NOBODY = 15
_FLAGS = 48
_STEP_COST = 1500
"""A step's fixed cost, in states."""


@dataclass
class Budget:
    memory: int
    work: float
    """States left to sweep."""

    def spend(self, states: float, foreseen: float = 0) -> None:
        self.work -= states
        if self.work < foreseen:
            raise OutOfReach("it would take too long")


@dataclass(frozen=True)
class _Step:
    enter: list[int]
    link: tuple[int, int] | None
    leave: list[int]


def marks_terminals(piece: Piece) -> bool:
    return piece.terminals is not None and len(piece.terminals) < len(piece.adjacent)


def sweep(piece: Piece, order: list[int], weights: Probabilities, budget: Budget) -> Odds:
    steps = list(_steps(piece, order))
    widths = np.cumsum([len(step.enter) - len(step.leave) for step in steps])
    # How many steps to come are wider than each width: each will hold at least as many states, near enough.
    ahead = np.bincount(widths, minlength=SLOTS + 1)
    frontier = _Frontier(piece, steps, weights)
    for step, width in zip(steps, widths.tolist(), strict=True):
        states = len(frontier.states)
        ahead[width] -= 1
        foreseen = states * float(ahead[width:] @ 2.0 ** np.arange(len(ahead) - width)) / 2
        budget.spend(_STEP_COST + states * weights.state_cost, foreseen * weights.state_cost)
        branches = 2 ** (1 + sum(node in piece.fragile for node in step.enter))
        widest = states * branches * 2 ** int(np.flatnonzero(ahead[width:]).max(initial=0))
        if widest * (48 + 3 * weights.state_bytes) > budget.memory:
            raise OutOfMemory(f"it needs more than {budget.memory / 1e9:g} GB")
        frontier.advance(step)
    return Odds(frontier.success + frontier.weights.sum(axis=1), frontier.failure)


def _steps(piece: Piece, order: list[int]) -> Iterator[_Step]:
    position = {node: index for index, node in enumerate(order)}
    links_left = {node: len(around) for node, around in piece.adjacent.items()}
    entered: set[int] = set()
    for node in order:
        if not piece.adjacent[node]:
            yield _Step([node], None, [node])
        earlier = [other for other in piece.adjacent[node] if position[other] < position[node]]
        # Links that let a node leave come first, so that the frontier is narrow for the others.
        for other in sorted(earlier, key=lambda other: (links_left[other], position[other])):
            enter = [end for end in (other, node) if end not in entered]
            entered.update(enter)
            links_left[node] -= 1
            links_left[other] -= 1
            yield _Step(enter, (other, node), [end for end in (other, node) if not links_left[end]])


class _Frontier:
    def __init__(self, piece: Piece, steps: list[_Step], algebra: Probabilities) -> None:
        self.piece, self.algebra = piece, algebra
        self.marks = marks_terminals(piece)
        slots = SLOTS_WITH_TERMINALS if self.marks else SLOTS
        self.empty = np.uint64(16**slots - 1)
        self.lowest_bits = self.empty // np.uint64(15)
        self.free = list(range(slots))[::-1]
        self.slot: dict[int, int] = {}
        self.leaving_rank = {node: rank for rank, node in enumerate(node for step in steps for node in step.leave)}
        self.slot_rank = np.zeros(16, np.intp)
        self.states = np.array([self.empty])
        self.weights = algebra.certain.up[:, None]
        self.success = self.failure = algebra.certain.down
        # After k nodes have entered: that no node still to come has to be connected.
        self.nobody_to_come = [algebra.certain]
        for node in reversed([node for step in steps for node in step.enter]):
            self.nobody_to_come.append(self._unneeded(node).and_also(self.nobody_to_come[-1]))

    def _unneeded(self, node: int) -> Odds:
        certain = self.algebra.certain
        if self.piece.terminals is not None and node not in self.piece.terminals:
            return certain
        alive = self.piece.fragile.get(node, certain)
        return Odds(alive.down, alive.up)

    def advance(self, step: _Step) -> None:
        for node in step.enter:
            self._enter(node)
        if step.link:
            self._branch(*step.link)
        for node in step.leave:
            self._leave(node)
        if step.leave or not step.enter:  # a link to a new node that stays makes no two states alike
            self._merge_equal_states()

    def _enter(self, node: int) -> None:
        slot = self.slot[node] = self.free.pop()
        self.slot_rank[slot] = self.leaving_rank[node]
        self.nobody_to_come.pop()
        is_terminal = self.marks and node in (self.piece.terminals or ())
        alive = self.states ^ np.uint64((_NOBODY ^ slot) << 4 * slot | is_terminal << _FLAGS + slot)
        if odds := self.piece.fragile.get(node):
            self.states = np.concatenate([alive, self.states])
            self.weights = np.hstack([self.weights * odds.up[:, None], self.weights * odds.down[:, None]])
        else:
            self.states = alive

    def _leaders(self, slot: int) -> Array:
        byte = self.states.astype("<u8", copy=False).view(np.uint8)[slot // 2 :: 8]
        return byte >> 4 if slot % 2 else byte & 15

    def _branch(self, one: int, other: int) -> None:
        odds = self.piece.adjacent[one][other]
        # Everything about a join follows from the two leaders, so it is looked up by their pair.
        first, second = np.divmod(np.arange(256), 16)
        joins = (first != second) & (first != _NOBODY) & (second != _NOBODY)
        first_stays = self.slot_rank[first] > self.slot_rank[second]
        winner, loser = (np.where(first_stays, *pair).astype(np.uint64) for pair in [(first, second), (second, first)])
        pair = self._leaders(self.slot[one]) << 4 | self._leaders(self.slot[other])
        joining = np.flatnonzero(joins.take(pair))
        pair = pair.take(joining).astype(np.intp)
        joined = self.states.take(joining)

        differs = joined ^ (loser * self.lowest_bits).take(pair)
        differs |= differs >> np.uint64(2)
        differs |= differs >> np.uint64(1)
        joined ^= (~differs & self.lowest_bits) * (winner ^ loser).take(pair)
        if self.marks:
            flag = joined >> (loser + np.uint64(_FLAGS)).take(pair) & np.uint64(1)
            joined ^= flag << (loser + np.uint64(_FLAGS)).take(pair)
            joined |= flag << (winner + np.uint64(_FLAGS)).take(pair)

        parted = self.weights.take(joining, axis=1)
        if not self.algebra.normalised:
            self.weights = self.weights * (odds.up + odds.down)[:, None]
            self.success = self.success * (odds.up + odds.down)
        self.weights = np.hstack([self.weights, parted * odds.up[:, None]])
        self.weights[:, joining] = parted * odds.down[:, None]
        self.states = np.concatenate([self.states, joined])

    def _leave(self, node: int) -> None:
        slot = self.slot.pop(node)
        self.free.append(slot)
        flag = np.uint64(1 << _FLAGS + slot)
        ends_needed_part = self.states & flag != 0 if self.marks else self._leaders(slot) == slot
        self.states |= np.uint64(_NOBODY << 4 * slot)
        ended = np.flatnonzero(ends_needed_part)
        if not len(ended):
            return
        rest = self.states.take(ended)
        alone = rest & ~self.empty == flag if self.marks else rest == self.empty
        lone_weight = self.weights.take(ended[alone], axis=1).sum(axis=1)
        self.success = self.success + lone_weight * self.nobody_to_come[-1].up
        if self.algebra.normalised:
            parted = self.weights.take(ended[~alone], axis=1).sum(axis=1)
            self.failure = self.failure + parted + lone_weight * self.nobody_to_come[-1].down
        going_on = np.flatnonzero(~ends_needed_part)
        self.states, self.weights = self.states.take(going_on), self.weights.take(going_on, axis=1)

    def _merge_equal_states(self) -> None:
        if not len(self.states):
            return
        # The states come as long sorted runs, which a stable sort merges quickly.
        order = np.argsort(self.states, kind="stable")
        in_order = self.states.take(order)
        starts_run = run_starts(in_order)
        self.states, self.weights = (in_order[starts_run], self.algebra.add_runs(self.weights, order, starts_run))
        if not self.algebra.normalised:  # states that need more faults than are being counted
            possible = np.flatnonzero(self.weights[0])
            self.states, self.weights = self.states[possible], self.weights[:, possible]
