"""The twin of `walk.walk` on a cube of any dimension, and with link faults. `cube_kernel.py` explains the terms."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.extending import intrinsic
from numpy import uint32, uint64

from faultsim.base.arrays import Array
from faultsim.kernels.jit import compiled
from faultsim.routing.cube import MULTIPLIERS, CubeFaults, least_live_hash
from faultsim.routing.walk import DELIVERED, HOP_LIMIT, STUCK

_SHORT_MIXER = tuple(map(uint64, (*MULTIPLIERS[4], 16, 2**32 - 1)))


def walks(faults: CubeFaults, keys: Array, limit: int, marks: bool) -> tuple[Array, Array]:
    """As in `cube_kernel.py`."""
    cube, code_bytes = faults.cube, faults.keys.itemsize
    flips = faults.flip_table.astype(uint64)
    salts = np.resize(faults.link_salts, len(flips)).astype(uint64)
    mixer = tuple(map(uint64, (*MULTIPLIERS[code_bytes], 4 * code_bytes, 256**code_bytes - 1)))
    bars = uint64(least_live_hash(cube.node_p, code_bytes)), uint64(least_live_hash(cube.link_p, code_bytes))
    return _walks(flips, salts, cube.n, mixer, bars, faults.sources.astype(uint64), keys, limit, marks)


@intrinsic  # type: ignore[untyped-decorator]
def _count_bits(_: Any, word: Any) -> Any:
    """The processor's own count of set bits."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@compiled
def _rank(key: Any, hops: Any, options: Any) -> Any:
    """Which of its options a message takes: the twin of `RandomChoices.below`."""
    mixed = uint32(key + uint32(uint32(hops) * uint32(0x9E3779B9)))
    fraction = _any_hash(uint64(mixed ^ (mixed >> uint32(15))), _SHORT_MIXER)
    return uint32((fraction * uint64(options)) >> uint64(32))


@compiled
def _halve(ports: Any, rank: Any, passed: Any, width: Any) -> Any:
    """Skip the lowest `width` ports if the one sought is not among them."""
    below = _count_bits(uint32(uint32(ports >> passed) & uint32((1 << width) - 1)))
    return (uint32(rank - below), uint32(passed + width)) if rank >= below else (rank, passed)


@compiled
def _nth_port(ports: Any, rank: Any) -> Any:
    """The place of the set bit that has `rank` others below it, by a binary search."""
    rank, passed = _halve(ports, rank, uint32(0), 16)
    rank, passed = _halve(ports, rank, passed, 8)
    rank, passed = _halve(ports, rank, passed, 4)
    rank, passed = _halve(ports, rank, passed, 2)
    return _halve(ports, rank, passed, 1)[1]


@compiled
def _any_hash(code: Any, mixer: Any) -> Any:
    """The twin of `cube.hashed`. `mixer` has its two multipliers, its shift, and a mask of the code's width."""
    first, second, shift, mask = mixer
    mixed = (code * first) & mask
    return ((mixed ^ (mixed >> shift)) * second) & mask


@compiled
def _walks(
    flips: Array,
    salts: Array,
    n: int,
    mixer: Any,
    bars: Any,
    sources: Array,
    keys: Array,
    limit: int,
    marks: bool,
) -> tuple[Array, Array]:
    """One message at a time, with its ports as the innermost loop.

    `flips` and the links' `salts` are padded to a power of two, at least 32. A set of ports takes several words.
    """
    node_bar, link_bar = bars
    words = (n + 31) // 32
    port_bits = uint64(len(flips) - 1)  # the low bits of a difference of codes, which name the port that it may be
    fates, lengths = np.full(len(sources), HOP_LIMIT, np.int8), np.zeros(len(sources), np.intp)
    every_port = np.zeros(words, uint32)
    corner = uint64(0)
    for dimension in range(n):
        every_port[dimension >> 5] |= 1 << (dimension & 31)
        corner ^= flips[dimension]
    live = np.zeros(words, uint32)
    dead_ends = np.empty((2, limit // 2 + 1 if marks else 0), uint64)  # a list for each parity of the hop
    for trial, source in enumerate(sources):
        node = source
        destination = source ^ corner
        wrong = every_port.copy()
        dead_count = np.zeros(2, np.intp)
        for hops in range(limit):
            # Look at the neighbours.
            for word in range(words):
                live_nodes = dead_links = uint64(0)
                for bit in range(32):
                    there = node ^ flips[uint64(32 * word + bit)]
                    live_nodes |= uint64(_any_hash(there, mixer) >= node_bar) << uint64(bit)
                if link_bar:
                    for bit in range(32):
                        port = uint64(32 * word + bit)
                        code = min(node, node ^ flips[port]) ^ salts[port]
                        dead_links |= uint64(_any_hash(code, mixer) < link_bar) << uint64(bit)
                live[word] = live_nodes
                for end in (source, destination):  # always live
                    port = (node ^ end) & port_bits
                    if port >> 5 == word and flips[port] == node ^ end:
                        live[word] |= 1 << (port & 31)
                live[word] &= every_port[word] & ~dead_links
            parity = hops % 2
            for index in range(dead_count[1 - parity]):
                differs = node ^ dead_ends[1 - parity, index]
                port = differs & port_bits
                if flips[port] == differs:
                    live[port >> 5] &= ~(1 << (port & 31))

            # Sidetracking: a uniform live forward port, or else any live one.
            forward = any_way = 0
            for word in range(words):
                forward += _count_bits(uint32(live[word] & wrong[word]))
                any_way += _count_bits(live[word])
            if not any_way:
                fates[trial] = STUCK
                break
            if marks and not forward:
                dead_ends[parity, dead_count[parity]] = node
                dead_count[parity] += 1
            rank = _rank(keys[trial], uint32(hops), uint32(forward if forward else any_way))
            for word in range(words):
                options = uint32(live[word] & wrong[word]) if forward else live[word]
                if rank < _count_bits(options):
                    crossed = _nth_port(options, rank)
                    wrong[word] ^= 1 << crossed
                    node ^= flips[32 * word + crossed]
                    break
                rank = uint32(rank - _count_bits(options))
            if node == destination:
                fates[trial], lengths[trial] = DELIVERED, hops + 1
                break
    return fates, lengths
