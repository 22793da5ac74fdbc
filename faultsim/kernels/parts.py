"""How many terminals the largest part holds.

A part is a strongly connected component of the live relays, with the other terminals that have a link to it and a
link from it. Such a terminal may so count in several parts. A live terminal with no part makes one by itself.
"""

from __future__ import annotations

import numpy as np

from faultsim.kernels.jit import compiled
from faultsim.model.arrays import Bits, Flags, Indices
from faultsim.topology.paths import Arcs

_ONE = np.uint64(1)


@compiled
def largest_part(
    out: Arcs, back: Arcs, directed: bool, relays: Flags, terminal: Flags, usable: Bits, live: Bits, core: Bits,
    largest: Indices,
) -> None:  # fmt: skip
    """Fills `largest`, a number a lane. `core` holds the relays of one part, which should be the largest as a rule.

    The terminals of that part, and those that could count in any other, are counted for 64 lanes at once. Only a
    lane in which the second are more is taken apart on its own.
    """
    terminals: Indices = np.flatnonzero(terminal)
    counters, work = np.empty((2, 64), np.uint64), np.empty((4, len(relays)), np.intp)
    digits = 1
    while len(terminals) >> digits:
        digits += 1
    for word in range(usable.shape[1]):
        counters[:] = 0
        for node in terminals:
            inside = core[node, word]
            elsewhere = live[node, word] & ~inside
            if not relays[node]:
                sends, strays = _attachments(out, relays, usable, core, node, word)
                inside = sends & _attachments(back, relays, usable, core, node, word)[0]
                elsewhere = live[node, word] & ~inside | strays
            _count_up(counters, 0, ~inside)
            _count_up(counters, 1, elsewhere)
        for lane in range(64 * word, min(64 * word + 64, len(largest))):
            shift, missing, rivals = np.uint64(lane & 63), 0, 0
            for digit in range(digits):
                missing += int(np.intp(counters[0, digit] >> shift & _ONE)) << digit
                rivals += int(np.intp(counters[1, digit] >> shift & _ONE)) << digit
            largest[lane] = len(terminals) - missing
            if rivals > largest[lane]:
                largest[lane] = _take_apart(out, back, directed, relays, terminal, usable, live, lane, work)


@compiled
def _attachments(arcs: Arcs, relays: Flags, usable: Bits, core: Bits, node: int, word: int) -> tuple[Bits, Bits]:
    """The lanes in which the node has an arc to the core, and those with an arc to any other relay."""
    to_core = to_others = np.uint64(0)
    for arc in range(arcs.first[node], arcs.first[node + 1]):
        if relays[arcs.head[arc]]:
            to_core |= usable[arcs.link[arc], word] & core[arcs.head[arc], word]
            to_others |= usable[arcs.link[arc], word] & ~core[arcs.head[arc], word]
    return to_core, to_others  # type: ignore[return-value]


@compiled
def _count_up(counters: Bits, which: int, lanes: Bits) -> None:
    """Adds 1 in the given lanes. Word d of a counter holds binary digit d of every lane, so this is a ripple carry."""
    digit = 0
    while lanes:
        carry = counters[which, digit] & lanes
        counters[which, digit] ^= lanes
        lanes, digit = carry, digit + 1


@compiled
def _take_apart(
    out: Arcs, back: Arcs, directed: bool, relays: Flags, terminal: Flags, usable: Bits, live: Bits, lane: int,
    work: Indices,
) -> int:  # fmt: skip
    """Kosaraju's method: search backwards from each relay in turn, the last to finish a depth-first search first."""
    word, bit, nodes = lane >> 6, _ONE << np.uint64(lane & 63), len(relays)
    order, stack, part, mark = work[0], work[1], work[2], work[3]
    waiting = best = 0
    for node in range(nodes):
        part[node] = mark[node] = -1
    for root in range(nodes):
        if not live[root, word] & bit:
            continue
        best |= terminal[root]
        if not relays[root] or mark[root] >= 0:
            continue
        # Here `mark` is a node's next arc. With two-way links any order will do, so no arc is followed.
        stack[0], mark[root], top = root, out.first[root + (not directed)], 1
        while top:
            node = stack[top - 1]
            arc = mark[node]
            if arc == out.first[node + 1]:
                order[waiting], waiting, top = node, waiting + 1, top - 1
                continue
            mark[node], other = arc + 1, out.head[arc]
            if mark[other] < 0 and relays[other] and usable[out.link[arc], word] & bit:
                stack[top], mark[other], top = other, out.first[other], top + 1
    all_relay = waiting == nodes
    for place in range(waiting - 1, -1, -1):
        root = order[place]
        if part[root] >= 0:
            continue
        stack[0], part[root], done, found, size = root, root, 0, 1, 0
        while done < found:
            node, done = stack[done], done + 1
            size += terminal[node]
            for arc in range(back.first[node], back.first[node + 1]):
                other = back.head[arc]
                if (usable[back.link[arc], word] & bit != 0) & ((part[other] < 0) | ~relays[other]):
                    part[other] = root  # for a node that does not relay: the last part that it was seen to send to
                    if relays[other]:
                        stack[found], found = other, found + 1
        for member in range(0 if all_relay else found):
            for arc in range(out.first[stack[member]], out.first[stack[member] + 1]):
                other = out.head[arc]
                if not relays[other] and part[other] == root and usable[out.link[arc], word] & bit:
                    size, part[other] = size + terminal[other], -1
        best = max(best, size)
    return best
