"""The loops of the exact sweep: the states that follow a step, and the weights that flow along it and back.

A state is one int64. Each frontier node has a slot of 4 bits that names the *leader* of its part: the member
that will leave the frontier last. So a state needs no relabelling, and a part ends when its leader leaves.
A dead node or an empty slot holds 15. With terminals, bit 48 + s says that leader s's part holds one.

Every list of states begins with two that have no frontier. `FAILED` stays so. `DONE` has one finished part that
holds all the nodes needed so far, and fails if another comes. A step decides one link or node: its *branch* 0 is
for down and 1 for up. `exact/steps.py` fills in the fields of a step.
"""

from __future__ import annotations

import numpy as np

from faultsim.kernels.jit import compiled
from faultsim.model.arrays import Array, Reals

FAILED, DONE = 0, 1
NOBODY, FLAGS = 15, 48
ENTER, JOINS, FATAL, NEEDED, ONE, OTHER, LEAVE, LEAVE_TOO, RANKS, EMPTY, MERGES = range(11)
_BLOCK = 256
"""States handled together: enough for the memory reads of their look-ups to overlap, and they stay in cache."""
_SCATTER = 0x9E3779B97F4A7C15 - 2**64
"""2^64 over the golden ratio, as a signed word."""


@compiled
def _joined(state: int, one: int, other: int, joins: int, ranks: int, empty: int) -> int:
    """With the parts at two slots made one. It has no jumps, so that many states go through it at once."""
    first, second = state >> 4 * one & 15, state >> 4 * other & 15
    loser = second if ranks >> 4 * first & 15 > ranks >> 4 * second & 15 else first
    change = first ^ second if joins & (first != NOBODY) & (second != NOBODY) else 0
    ones = empty // 15
    differs = state ^ loser * ones
    differs |= differs >> 2
    differs |= differs >> 1  # a slot's lowest bit is now clear only if it held the loser
    flag = (state & ~empty) >> FLAGS + loser & 1
    state ^= (~differs & ones) * change
    return state ^ flag << FLAGS + loser | flag << FLAGS + (loser ^ change)


@compiled
def _without(state: int, slot: int, empty: int) -> int:
    """After the node in `slot` leaves. ~FAILED and ~DONE, which are negative, stand for those two."""
    rest, flag = state | NOBODY << 4 * slot, 1 << FLAGS + slot
    if empty >> FLAGS:  # no terminals are marked, so every live node is needed
        ends, alone = state >> 4 * slot & 15 == slot, rest == empty
    else:
        ends, alone = state & flag != 0, state & ~empty == flag
    return state if state < 0 else (~DONE if alone else ~FAILED) if ends else rest


@compiled
def _fill(keys: Array, states: Array, branch: Array) -> None:
    enter, one, other, joins = branch[ENTER], branch[ONE], branch[OTHER], branch[JOINS]
    ranks, empty = branch[RANKS], branch[EMPTY]
    for index in range(len(states)):
        keys[index] = _joined(states[index] ^ enter, one, other, joins, ranks, empty)
    for slot in (branch[LEAVE], branch[LEAVE_TOO]):
        if slot != NOBODY:
            for index in range(len(states)):
                keys[index] = _without(keys[index], slot, empty)
    if branch[FATAL]:
        keys[:] = ~FAILED


@compiled
def advance(states: Array, step: Array, table: Array, following: Array, successors: Array) -> int:
    """Puts the distinct states after `step` in `following`, and returns how many they are.

    `successors[branch, i]` becomes the place there of what state i turns into. `table` is a zeroed uint32 hash
    table with more than two cells a state. A cell holds a place, and above it as many bits of the hash as fit.
    """
    count, cells, places = 2, len(table), 1
    while places < len(following):
        places = 2 * places + 1
    keys, hashes = np.empty((2, _BLOCK), np.int64), np.empty((2, _BLOCK), np.int64)
    following[FAILED] = following[DONE] = step[0, EMPTY]
    for start in range(2, len(states), _BLOCK):
        size = min(_BLOCK, len(states) - start)
        for branch in range(2):
            _fill(keys[branch], states[start : start + size], step[branch])
            for index in range(size * step[0, MERGES]):
                mixed = keys[branch, index] * _SCATTER
                hashes[branch, index] = mixed = (mixed ^ mixed >> 32) * _SCATTER
                # Overwritten below: reading the cell now brings it into the cache.
                successors[branch, start + index] = table[np.uint64((mixed >> 32 & 0xFFFFFFFF) * cells >> 32)]
        for index in range(size):
            place = 0
            for branch in range(2):
                key = keys[branch, index]
                if key < 0:
                    place = ~key
                elif branch == 0 or key != keys[0, index]:
                    place = count
                    if step[0, MERGES]:
                        mixed = hashes[branch, index]
                        cell, tag = (mixed >> 32 & 0xFFFFFFFF) * cells >> 32, mixed & 0xFFFFFFFF & ~places
                        while table[np.uint64(cell)]:
                            held = table[np.uint64(cell)] ^ tag
                            if held <= places and following[np.uint64(held)] == key:
                                place = held
                                break
                            cell = cell + 1 if cell + 1 < cells else 0
                        table[np.uint64(cell)] = tag | place
                    following[np.uint64(count)] = key
                    count += place == count
                successors[branch, np.uint64(start + index)] = place
    for branch in range(2):
        successors[branch, FAILED] = FAILED
        successors[branch, DONE] = FAILED if step[branch, NEEDED] or step[branch, FATAL] else DONE
    return count


@compiled
def push(weights: Reals, successors: Array, down: Reals, up: Reals, paired: bool, following: Reals) -> None:
    """Adds each state's row of weights to its successors' rows. If `paired`, each two columns are a complex number.

    `FAILED` and `DONE` gather millions of terms, so they are summed by blocks, which keeps their digits.
    """
    columns = weights.shape[1]
    gathered = np.zeros((2, columns))
    for start in range(0, len(weights), _BLOCK):
        for branch in range(2):
            factor = up if branch else down
            block, targets = weights[start : start + _BLOCK], successors[branch, start : start + _BLOCK]
            if columns == 1:
                source, target, chance = block.ravel(), following.ravel(), factor[0]
                for state in range(len(block)):
                    target[targets[state]] += source[state] * chance
            elif paired:
                for state in range(len(block)):
                    for real in range(0, columns, 2):
                        value, slope = block[state, real], block[state, real + 1]
                        following[targets[state], real] += value * factor[real]
                        following[targets[state], real + 1] += slope * factor[real] + value * factor[real + 1]
            else:
                for state in range(len(block)):
                    for column in range(columns):
                        following[targets[state], column] += block[state, column] * factor[column]
        for end in range(2):
            for column in range(columns):
                gathered[end, column] += following[end, column]
                following[end, column] = 0
    for end in range(2):
        for column in range(columns):
            following[end, column] = gathered[end, column]


@compiled
def pull_apart(
    states: Array, step: Array, successors: Array, down: complex, up: complex, later: Array, apart: Array
) -> None:
    """`apart[state, slot]` becomes the chance that the node in that slot is never joined to the one terminal.

    `later` is the same for the states after the step. It is kept for the nodes that enter or leave in the step, too.
    """
    leave, leave_too, empty, ranks = step[0, LEAVE], step[0, LEAVE_TOO], step[0, EMPTY], step[0, RANKS]
    one, other = step[0, ONE], step[0, OTHER]
    for index in range(len(states)):
        for branch in range(2):
            chance, after = up if branch else down, successors[branch, index]
            state = _joined(states[index] ^ step[branch, ENTER], one, other, step[branch, JOINS], ranks, empty)
            if index <= DONE or step[branch, FATAL]:
                state = empty
            for slot in range(apart.shape[1]):
                leader = state >> 4 * slot & 15
                lost = (leader == NOBODY) | (leader == leave) | (leader == leave_too)
                value = chance * later[FAILED if lost else after, np.uint64(slot if lost else leader)]
                value = 0j if state >> FLAGS + leader & 1 else value
                apart[index, slot] = apart[index, slot] + value if branch else value
