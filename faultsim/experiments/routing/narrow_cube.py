"""The paper's own setting at full speed: sidetracking and backtracking with each set of ports in one word.

Bit i of a word is port i. The rules are those in `routers`, which the tests hold this to.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from faultsim.experiments.routing.code_sets import CodeSets
from faultsim.experiments.routing.cube_faults import CubeFaults, survives
from faultsim.experiments.routing.journeys import Journeys
from faultsim.experiments.routing.traps import TrapWatch
from faultsim.model.arrays import Array

_HALF = 12
UP_TO_DIMENSION = 2 * _HALF
_CACHED_MESSAGES = 4096
_IDLE_SHARE = 1 / 8
_BYTE_WEIGHTS = (1 << np.arange(8, dtype=np.uint8))[:, None]


@cache
def _nth_bit_table() -> Array:
    """At 16 * word + r: where the r-th set bit of a 12-bit word is."""
    bits = np.arange(2**_HALF)[:, None] >> np.arange(16) & 1
    return np.argsort(1 - bits, axis=1, kind="stable").astype(np.uint8).ravel()


def _uniform_bit(words: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The place of a uniformly chosen set bit of each word, and how many there were to choose from."""
    choices = np.bitwise_count(words)
    fraction = rng.bit_generator.random_raw(len(words) // 2 + 1).view(np.uint32)[: len(words)] >> 5
    rank = (fraction * choices >> 27).astype(np.uint8)
    in_low_half = np.bitwise_count(words & 2**_HALF - 1)
    high = (rank >= in_low_half).view(np.uint8)
    shift = high * _HALF
    index = (words >> shift << 4).astype(np.uint16) | rank - high * in_low_half
    return _nth_bit_table().take(index) + shift, choices


def _live_ports(faults: CubeFaults, node: Array) -> Array:
    n = len(faults.flip)
    as_bytes = np.empty((3, len(node)), np.uint8)
    planes = np.zeros((UP_TO_DIMENSION, min(len(node), _CACHED_MESSAGES)), bool)
    for start in range(0, len(node), _CACHED_MESSAGES):
        block = node[start : start + _CACHED_MESSAGES]
        alive = planes[:, : len(block)]
        alive[:n] = survives(block ^ faults.flip[:, None], faults.model.node_p)
        weighted = alive.view(np.uint8).reshape(3, 8, -1) * _BYTE_WEIGHTS
        np.bitwise_or.reduce(weighted, axis=1, out=as_bytes[:, start : start + len(block)])
    low, middle, high = as_bytes.astype(np.uint32)
    live: Array = low | middle << 8 | high << 16
    return live


def detour(faults: CubeFaults, limit: int, rng: np.random.Generator, marks_dead_ends: bool) -> Journeys:
    """Under Model A with local information and no link faults."""
    n, node = len(faults.flip), faults.keys ^ faults.corner
    journeys, every_port = Journeys(len(node)), np.uint32(2**n - 1)
    wrong, active = np.full(len(node), every_port), np.ones(len(node), bool)
    marks, watch = (CodeSets(wrong), None) if marks_dead_ends else (None, TrapWatch())
    for hops in range(limit):
        live, to_go = _live_ports(faults, node), np.bitwise_count(wrong)
        # The ends are live, and a message can be next to each only at every other hop.
        if (n - hops) % 2:
            live |= wrong * (to_go == 1)
        if hops % 2:
            live |= (wrong ^ every_port) * (to_go == n - 1)
        if marks:
            owner, differs = marks.differences(hops, wrong)
            near = (np.bitwise_count(differs) == 1).nonzero()[0]
            marked = np.zeros(len(live), np.uint32)
            np.add.at(marked, owner.take(near), differs.take(near))  # no node is marked twice, so this is OR
            live &= ~marked
        forward = live & wrong
        blocked = forward == 0
        port, choices = _uniform_bit(forward | live * blocked, rng)
        if marks:
            marks.add(hops, wrong, (blocked & active).nonzero()[0])
        journeys.fail("stuck", stuck := active & (choices == 0))
        active ^= stuck
        if watch:
            watch.record(node, port, choices)
        wrong = wrong ^ np.uint32(1) << port
        node = node ^ faults.flip.take(port, mode="clip")

        if hops + 1 >= n and (n - hops) % 2:
            arrived = active & (wrong == 0)
            journeys.deliver(hops + 1, np.full(np.count_nonzero(arrived), n))
            active ^= arrived
        if watch and (trapped := watch.trapped(node)) is not None:
            journeys.fail("hop_limit", active & trapped)
            active &= ~trapped
        if np.count_nonzero(active) < len(active) * (1 - _IDLE_SHARE):
            kept = active.nonzero()[0]
            node, wrong, active = node.take(kept), wrong.take(kept), active.take(kept)
            if not len(kept):
                break
            for holder in (marks, watch):
                if holder:
                    holder.keep(kept)
    journeys.fail("hop_limit", active)
    return journeys
