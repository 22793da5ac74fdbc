"""Sidetracking and backtracking on the hypercube, compiled: a twin of `walk.walk` with those two routers.

It takes 32-bit codes and no link faults, as in all of the paper's tables, and `wide_cube_kernel.py` takes the rest.
Each message meets the same faults and makes the same choices there and here, since both are hashes of where it is and
of how far it has come. The hashes are written again here, as Numba's cache sees only this file.

A node is known by its *code* (see `cube.py`), and a set of ports by a word whose bit i is port i. `wrong` is the set of
forward ports. A *bar* is the least hash of something live. With `marks` the router is backtracking, and else
sidetracking. Most words here are vectors of them, one for each of 16 messages.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uint32

from faultsim.base.arrays import Array
from faultsim.kernels.jit import compiled
from faultsim.kernels.vectors import BITS, get, nonzero, put, take, zeros
from faultsim.routing.cube import CubeFaults, least_live_hash
from faultsim.routing.walk import DELIVERED, HOP_LIMIT, STUCK

_WIDTH = BITS // 32
_BLOCKS = 4
_LANES = _BLOCKS * _WIDTH
"""Messages under way at once: enough to keep the processor busy, and one bit of a word for each."""
_WINDOW, _TUNNEL_PORTS = 16, 6
"""A message may be in a tunnel if, in a window of so many hops, it was offered at most so many ports."""
_LARGEST_TUNNEL = 24
"""Nearly all tunnels have fewer nodes. A message in a larger one just walks out its hops."""


def walks(faults: CubeFaults, keys: Array, limit: int, marks: bool) -> tuple[Array, Array]:
    """Each message's fate, and its hops if it was delivered. `keys` are those of its `RandomChoices`."""
    bar = least_live_hash(faults.cube.node_p, code_bytes=4)
    return _walks(faults.flip_table, faults.cube.n, bar, faults.sources, keys, limit, marks)


@compiled
def _hashed(code: Any) -> Any:
    """The twin of `cube.hashed`."""
    mixed = code * 0x21F0AAAD
    return (mixed ^ (mixed >> 16)) * 0x735A2D97


@compiled
def _rank(key: Any, hops: Any, options: Any) -> Any:
    """The twin of `RandomChoices.below`. The top word of hash × options comes from the hash's two halves."""
    counter = key + hops * 0x9E3779B9
    fraction = _hashed(counter ^ (counter >> 15))
    return ((fraction >> 16) * options + (((fraction & 0xFFFF) * options) >> 16)) >> 16


@compiled
def _port_counts(ports: Any) -> Any:
    """How many there are in each field of 2, 4, 8, 16 and 32 bits."""
    in_2 = ports - ((ports >> 1) & 0x55555555)
    in_4 = (in_2 & 0x33333333) + ((in_2 >> 2) & 0x33333333)
    in_8 = (in_4 + (in_4 >> 4)) & 0x0F0F0F0F
    in_16 = in_8 + (in_8 >> 8)
    return in_2, in_4, in_8, in_16, (in_16 + (in_16 >> 16)) & 0xFF


@compiled
def _halve(counts: Any, width: int, rank: Any, passed: Any) -> Any:
    """Skip the next `width` ports if the one sought is not among them. `counts` has fields of that width."""
    below = (counts >> passed) & (2 * width - 1)
    skips = rank >= below
    return rank - (below & skips), passed + (width & skips)


@compiled
def _random_port(options: Any, key: Any, hops: Any) -> Any:
    """The number of a uniform one, by a binary search for the option that has `rank` others below it."""
    in_2, in_4, in_8, in_16, in_all = _port_counts(options)
    rank, passed = _halve(in_16, 16, _rank(key, hops, in_all), options & 0)
    rank, passed = _halve(in_8, 8, rank, passed)
    rank, passed = _halve(in_4, 4, rank, passed)
    rank, passed = _halve(in_2, 2, rank, passed)
    return _halve(options, 1, rank, passed)[1]


@compiled
def _if_single(ports: Any) -> Any:
    return ports & ((ports & (ports - 1)) == 0)


@compiled
def _in_tunnel(flips: Array, every_port: int, bar: int, node: int, wrong: int, within: int, reached: Array) -> bool:
    """Whether sidetracking can reach only a few nodes from here, all by the ports `within`, and not the destination.

    Breadth first. A row of `reached` is a node's code and its wrong bits. Here a vector has a word for each port.
    """
    reached[0, 0], reached[0, 1] = node, wrong
    found, done = 1, 0
    while done < found:
        node, wrong = reached[done, 0], reached[done, 1]
        done += 1
        right = wrong ^ every_port
        if wrong & (wrong - 1) == 0:  # the destination is next door
            return False
        live = right if right & (right - 1) == 0 else 0  # and so may the source be
        for block in range(32 // _WIDTH):
            live |= nonzero(_hashed(node ^ get(flips, block)) >= bar) << (block * _WIDTH)
        options = live & wrong if live & wrong else live & every_port
        if options & ~within:
            return False
        while options:
            port = trailing_zeros(options)
            options &= options - 1
            there = wrong ^ (1 << port)
            seen = 0
            while seen < found and reached[seen, 1] != there:
                seen += 1
            if seen == len(reached):
                return False
            if seen == found:
                reached[found, 0], reached[found, 1] = node ^ flips[port], there
                found += 1
    return True


@compiled
def _walks(flips: Array, n: int, bar: int, sources: Array, keys: Array, limit: int, marks: bool) -> tuple[Array, Array]:
    """`flips` is padded to 32.

    Each *lane* carries one message, and takes the next as soon as that one ends. A lane *pauses* for a closer look when
    its message is stuck, has arrived, is out of hops, or by the ports `offered` to it lately may be in a tunnel.

    A dead end next door was reached at a step of the other parity, so a lane has a list of them for each parity.
    """
    every_port = (1 << n) - 1
    trials = len(sources)
    fates, lengths = np.full(trials, HOP_LIMIT, np.int8), np.zeros(trials, np.intp)
    state = np.zeros((6, _LANES), uint32)
    node, wrong, key, hops, live, offered = state[0], state[1], state[2], state[3], state[4], state[5]
    trial = np.full(_LANES, -1)
    dead_ends = np.empty((min(limit, 1 << n) // 2 + 2 if marks else 0, 2, _LANES), uint32)
    dead_count = np.zeros((2, _LANES), uint32)
    reached = np.empty((_LARGEST_TUNNEL, 2), np.intp)
    paused = -1  # a bit for each lane
    started = finished = step = 0
    while True:
        # Settle the paused lanes, and give a new message to each whose own has ended.
        while paused:
            lane = np.uint64(trailing_zeros(paused))
            paused &= paused - 1
            if trial[lane] >= 0:
                if live[lane] == 0:
                    fates[trial[lane]] = STUCK
                elif wrong[lane] == 0:
                    fates[trial[lane]], lengths[trial[lane]] = DELIVERED, hops[lane]
                elif hops[lane] < limit and not _in_tunnel(
                    flips, every_port, bar, int(node[lane]), int(wrong[lane]), int(offered[lane]), reached
                ):
                    continue
                finished += 1
            # When no message is left, a lane walks the last one again and nobody looks at the result.
            trial[lane] = started if started < trials else -1
            message = min(started, trials - 1)
            node[lane], key[lane] = sources[message], keys[message]
            wrong[lane] = offered[lane] = every_port
            hops[lane] = dead_count[0, lane] = dead_count[1, lane] = 0
            started += 1
        if finished == trials:
            return fates, lengths

        # Look at the neighbours. With one bit wrong, or one right, an end is among them, and is always live.
        for block in range(_BLOCKS):
            here, forward = get(node, block), get(wrong, block)
            alive = zeros(live)
            for port in range(n - 1, -1, -1):
                alive = alive + alive - (_hashed(here ^ flips[np.uint64(port)]) >= bar)  # a mask is -1
            put(live, block, alive | _if_single(forward) | _if_single(forward ^ every_port))

        # Backtracking: take out the dead ends next door, and add the nodes that are blocked now.
        parity = step % 2
        for block in range(_BLOCKS if marks else 0):
            alive, forward = get(live, block), get(wrong, block)
            listed = get(dead_count, (1 - parity) * _BLOCKS + block)
            place = 0
            while nonzero(place < listed):
                differs = forward ^ get(dead_ends, (2 * place + 1 - parity) * _BLOCKS + block)
                alive = alive & ~(_if_single(differs) & (place < listed))
                place += 1
            put(live, block, alive)
            blocked = nonzero((alive & forward) == 0)
            while blocked:
                lane = np.uint64(block * _WIDTH + trailing_zeros(blocked))
                blocked &= blocked - 1
                dead_ends[dead_count[parity, lane], parity, lane] = wrong[lane]
                dead_count[parity, lane] += 1

        # Sidetracking: a uniform live forward port, or else any live one.
        for block in range(_BLOCKS):
            alive, forward, made = get(live, block), get(wrong, block), get(hops, block)
            options = alive & (forward | ((alive & forward) == 0))
            crossed = _random_port(options, get(key, block), made)
            forward, made = forward ^ (1 << crossed), made + 1
            put(node, block, get(node, block) ^ take(flips, crossed))
            put(wrong, block, forward)
            put(hops, block, made)
            put(offered, block, get(offered, block) | options if step % _WINDOW else options)
            paused |= nonzero((alive == 0) | (forward == 0) | (made == limit)) << (block * _WIDTH)
        step += 1
        for block in range(0 if marks or step % _WINDOW else _BLOCKS):
            paused |= nonzero(_port_counts(get(offered, block))[-1] <= _TUNNEL_PORTS) << (block * _WIDTH)
