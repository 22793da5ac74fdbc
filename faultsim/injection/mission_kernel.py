"""Compiled twins of the loops that handle every fault of a mission: to draw it, sieve it, place it and paint it.

NumPy makes a pass over all the faults for each operation, and these make one or two in all.
"""

from __future__ import annotations

import numpy as np
from numpy import uint64

from faultsim.base.arrays import Bits, Flags, Indices
from faultsim.kernels.jit import compiled

_ONE, _HALF, _ALL = uint64(1), uint64(32), uint64(2**64 - 1)


@compiled
def sorted_starts(words: Bits, counts: Indices, tick_bits: int) -> Indices:
    """The twin of `schedule._sorted_starts`.

    A trial's times are uniform, so as many equal buckets as there are times put each within a place or two of its own.
    One pass that carries the greatest along, without a branch, then leaves an insertion sort next to nothing to do.
    """
    start = np.empty(len(words), np.int64)
    place = np.empty(len(words), np.uint32)
    begin = 0
    for trial, count in enumerate(counts):
        if not count:
            continue
        own, ordered = words[begin : begin + count], start[begin : begin + count]
        begin += count
        buckets = uint64(count)
        place[:count] = 0
        for word in own:
            place[(word >> _HALF) * buckets >> _HALF] += 1
        before = 0
        for bucket in range(buckets):
            place[bucket], before = before, before + place[bucket]
        for word in own:
            bucket = (word >> _HALF) * buckets >> _HALF
            ordered[place[bucket]] = (trial << tick_bits) + np.int64(word >> uint64(64 - tick_bits))
            place[bucket] += 1

        greatest = ordered[0]
        for index in range(_ONE, buckets):
            ordered[index - _ONE], greatest = min(greatest, ordered[index]), max(greatest, ordered[index])
        ordered[count - 1] = greatest
        for index in range(_ONE, buckets):
            at = uint64(index)
            while at and ordered[at - _ONE] > ordered[at]:
                ordered[at - _ONE], ordered[at] = ordered[at], ordered[at - _ONE]
                at -= _ONE
    return start


@compiled
def look_up_sites(words: Indices, table: Indices) -> tuple[Indices, Indices]:
    """The twin of `schedule._look_up_sites`."""
    site, spare = np.empty(len(words), np.intp), np.empty(len(words), np.intp)
    spares = 0
    for fault, word in enumerate(words):
        site[fault] = found = table[uint64(word & (len(table) - 1))]
        spare[uint64(spares)] = fault
        spares += found < 0
    return site, spare[:spares]


@compiled
def faults_in_group(site: Indices, group_of_site: Indices, group: int) -> Indices:
    """The twin of `sieve._faults_in_group`."""
    faults = np.empty(len(site), np.intp)
    found = 0
    for fault in range(len(site)):
        faults[uint64(found)] = fault
        found += group_of_site[uint64(site[fault])] == group
    return faults[:found]


@compiled
def faults_that_matter(
    start: Indices, site: Indices, group_of_site: Indices, matters: Flags, permanent: Indices, near: int, tick_bits: int
) -> Indices:
    """The twin of `sieve._faults_that_matter`."""
    kept = np.empty(len(start), np.bool_)
    for fault in range(len(start)):
        kept[fault] = matters[uint64(group_of_site[uint64(site[fault])]), uint64(start[fault] >> tick_bits)]
    for fault in range(_ONE, uint64(len(start))):
        if start[fault] - start[fault - _ONE] <= near:
            kept[fault - _ONE] = kept[fault] = True
    chosen = _where(kept)
    keeps_any = np.zeros(matters.shape[1], np.bool_)
    for fault in chosen:
        keeps_any[uint64(start[uint64(fault)] >> tick_bits)] = True
    for fault in permanent:
        kept[uint64(fault)] = keeps_any[uint64(start[uint64(fault)] >> tick_bits)]
    return _where(kept)


@compiled
def _where(flags: Flags) -> Indices:
    """`np.flatnonzero` for flags of which few are set, so that most runs of eight can be passed over at once."""
    places, found = np.empty(len(flags), np.intp), 0
    eights = flags[: len(flags) // 8 * 8].view(np.uint64)
    for eight in range(len(eights) + 1):
        if eight == len(eights) or eights[eight]:
            for place in range(uint64(8 * eight), uint64(min(8 * eight + 8, len(flags)))):
                places[uint64(found)] = place
                found += flags[place]
    return places[:found]


@compiled
def merged(start: Indices, ticks: Indices, others: Indices) -> tuple[Indices, Indices, Indices]:
    """The twin of `timeline._merged`."""
    clock, all_ticks = np.empty(len(start) + len(others), np.int64), np.zeros(len(start) + len(others), np.int64)
    low = np.empty(len(start), np.intp)
    other = 0
    for fault in range(len(start)):
        while other < len(others) and others[other] <= start[fault]:
            clock[fault + other] = others[other]
            other += 1
        at = uint64(fault + other)
        clock[at], all_ticks[at], low[fault] = start[fault], ticks[fault], at
    for rest in range(other, len(others)):
        clock[len(start) + rest] = others[rest]
    return clock, all_ticks, low


@compiled
def outage_starts(clock: Indices, brief_ticks: Indices, fails: Flags, tick_bits: int) -> Flags:
    """The twin of `timeline._outage_starts`."""
    begins = np.empty(len(clock), np.bool_)
    failed_trial = -1  # of the latest steady instant, if that failed
    for instant in range(len(clock)):
        trial, steady = clock[instant] >> tick_bits, brief_ticks[instant] == 0
        begins[instant] = (fails[instant] != (failed_trial == trial)) & (fails[instant] | (not steady))
        failed_trial = (trial if fails[instant] else -1) if steady else failed_trial
    return begins


@compiled
def paint_sites(
    down: Bits, first_member: Indices, members: Indices, site: Indices, low: Indices, high: Indices
) -> None:
    """The twin of `OutageFinder._down`. It fills `down`."""
    for fault in range(len(site)):
        first_lane, last_lane = uint64(low[fault]), uint64(max(high[fault] - 1, low[fault]))
        first, last = first_lane >> uint64(6), last_lane >> uint64(6)
        head, tail = _ALL << (first_lane & uint64(63)), _ALL >> (~last_lane & uint64(63))
        struck = uint64(site[fault])
        for member in range(uint64(first_member[struck]), uint64(first_member[struck + _ONE])):
            row = uint64(members[member])
            if first == last:
                down[row, first] |= head & tail
            else:
                down[row, first] |= head
                for word in range(first + _ONE, last):
                    down[row, word] = _ALL
                down[row, last] |= tail
