"""The paper's hypercube, routed between opposite corners, in memory that does not grow with 2^n. Port i flips bit i.

Faults are found only where a message looks. A node is known by its *code*: a key drawn for the trial, XOR one random
word for each bit still wrong. So the destination's code is the key, and a neighbour's is one XOR away, in any
dimension. The word of port i ends in the bits of i, so the XOR of two neighbours' codes names the port between them.

- In Model A a node is live if a hash of its code is large enough. A node seen twice is thus the same both times.
- In Model B each node is drawn when it is first looked at, and remembered: see `_RevealedNodes`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from faultsim.base.arrays import Array, Bits, Flags, Indices
from faultsim.kernels.draw import choose_exactly
from faultsim.kernels.lanes import ALL, any_row, pack, unpack

MULTIPLIERS = {4: (0x21F0AAAD, 0x735A2D97), 8: (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)}
"""Of the hash, for codes of 4 and of 8 bytes."""
_SHORT_CODES_UP_TO = 24
_SHORT_CODES_FROM = 1e-3
"""32-bit codes are three times faster, and resolve a probability this large to one part in four million."""
_INDEPENDENT_WORDS = 54
"""The random bits of a 64-bit word, beside the number of one of 1,024 ports."""
_CACHED_CODES = 2**15
"""Codes are hashed about this many at a time, so that they stay in the cache."""
_ADDRESS_BITS = 63
_UNSEEN, _LIVE, _FAULTY = 0, 1, -1


@dataclass(frozen=True)
class Cube:
    """The n-cube with its fault model. Given equal generators, `start` and `shortest` see the same Model A faults."""

    n: int
    node_p: float
    link_p: float
    node_faults: int | None = None
    """Model B's exact number, in place of `node_p`."""

    @property
    def has_short_codes(self) -> bool:
        chances = [min(p, 1 - p) for p in (self.node_p, self.link_p) if p not in (0, 1)]
        return (
            self.n <= _SHORT_CODES_UP_TO and self.node_faults is None and min(chances, default=1) >= _SHORT_CODES_FROM
        )

    def start(self, rng: np.random.Generator, trials: int) -> CubePositions:
        return CubePositions(CubeFaults(self, rng, trials))

    def shortest(self, rng: np.random.Generator, trials: int) -> tuple[Indices, Indices]:
        """Each trial's distance without faults, and with them (-1 for no path). This does look at all 2^n nodes."""
        faults = CubeFaults(self, rng, trials)
        from_key = np.zeros(1, faults.keys.dtype)  # each node's code XOR the key, in the order of its wrong bits
        for flip in faults.flips:
            from_key = np.concatenate([from_key, from_key ^ flip])
        batch = max(2**20 >> self.n, 64)
        lengths = []
        for first in range(0, trials, batch):
            keys = faults.keys[first : first + batch]
            node_up, link_up = self._whole(faults, from_key, keys, rng)
            lengths.append(self._search(node_up, link_up, len(keys)))
        return np.full(trials, self.n), np.concatenate(lengths)

    def _whole(
        self, faults: CubeFaults, from_key: Array, keys: Array, rng: np.random.Generator
    ) -> tuple[Bits, list[Bits]]:
        """(nodes, words) with a lane a trial: the live nodes, and if links fail, the live links of each dimension."""
        blocks = np.array_split(from_key[:, None], max(len(from_key) * len(keys) // _CACHED_CODES, 1))
        if self.node_faults is None:
            node_up = np.concatenate([pack(_survives(block ^ keys, self.node_p)) for block in blocks])
        else:
            faulty = choose_exactly(rng, len(from_key) - 2, self.node_faults, len(keys))
            node_up = ~pack(np.pad(faulty, ((1, 1), (0, 0))))
        link_up = []
        if self.link_p:
            for port in range(self.n):
                link_up.append(np.concatenate([pack(faults.links_work(block ^ keys, port)) for block in blocks]))
        return node_up, link_up

    def _search(self, node_up: Bits, link_up: list[Bits], trials: int) -> Indices:
        """Breadth first from the destination, which is the first row, to the source, which is the last."""
        unreached = node_up
        unreached[0], unreached[-1] = 0, ALL
        frontier = np.zeros_like(unreached)
        frontier[0] = ALL
        lengths = np.full(trials, -1)
        hops = 0
        while any_row(frontier).any():
            hops += 1
            arriving = np.zeros_like(frontier)
            for port in range(self.n):
                leaving = frontier & link_up[port] if link_up else frontier
                halves = -1, 2, frontier.shape[1] << port  # in this shape, to flip the bit is to swap the halves
                arriving.reshape(halves)[:] |= leaving.reshape(halves)[:, ::-1]
            frontier = arriving & unreached
            unreached ^= frontier
            lengths[unpack(frontier[-1], trials)] = hops
            frontier &= unreached[-1]  # a trial stops once it has reached the source
        return lengths


def hashed(codes: Array) -> Array:
    """Multiply, fold the high half into the low, and multiply: every bit then sways the top ones. In place."""
    word = codes.dtype.type
    first, second = MULTIPLIERS[codes.itemsize]
    codes *= word(first)
    codes ^= codes >> word(4 * codes.itemsize)
    codes *= word(second)
    return codes


def least_live_hash(p: float, code_bytes: int) -> int:
    return int(p * 256**code_bytes)


def _survives(codes: Array, p: float) -> Flags:
    """False for a share p of all codes. This overwrites `codes`."""
    if p in (0, 1):
        return np.full(codes.shape, p == 0)
    alive: Flags = hashed(codes) >= codes.dtype.type(least_live_hash(p, codes.itemsize))
    return alive


class CubeFaults:
    """The random words that fix the faults of some trials."""

    def __init__(self, cube: Cube, rng: np.random.Generator, trials: int) -> None:
        self.cube, n = cube, cube.n
        word: Any = np.uint32 if cube.has_short_codes else np.uint64
        self.flip_table = np.zeros(max(1 << (n - 1).bit_length(), 32), word)
        """The ports' words, padded so that the low bits of any code are an index into it."""
        self.flips = self.flip_table[:n]
        self.flips[:] = _independent_words(rng, n, word, len(self.flip_table))
        self.link_salts = rng.bit_generator.random_raw(n).astype(word)
        self.keys: Array = rng.bit_generator.random_raw(trials).astype(word)
        """Each trial's key, which is the code of its destination."""
        self.sources = self.keys ^ np.bitwise_xor.reduce(self.flips)
        self.revealed = None if cube.node_faults is None else _RevealedNodes(self, cube.node_faults, rng)

    def links_work(self, codes: Array, ports: Array | int) -> Flags:
        """A link's code is the lesser of its ends', so that both agree, with a salt for its dimension."""
        lesser_end = np.minimum(codes, codes ^ self.flips[ports])
        return _survives(lesser_end ^ self.link_salts[ports], self.cube.link_p)


def _independent_words(rng: np.random.Generator, count: int, word: Any, modulus: int) -> Array:
    """Word i is random but for its remainder, i.

    As many as fit are linearly independent under XOR, so that no two nodes of a small cube share a code.
    """
    random_bits = int(np.iinfo(word).max) & -modulus
    words: list[int] = []
    basis: list[int] = []
    while len(words) < count:
        candidate = (int(rng.bit_generator.random_raw()) & random_bits) | len(words)
        reduced = candidate
        if len(basis) < _INDEPENDENT_WORDS:
            for vector in basis:  # Gaussian elimination: the XOR is the lesser if it clears the vector's top bit
                reduced = min(reduced, reduced ^ vector)
        if reduced:
            words.append(candidate)
            basis.append(reduced)
    return np.array(words, word)


class _RevealedNodes:
    """Model B: a node first looked at is faulty with probability (faults left) / (nodes left).

    Its state is then kept in an open-addressed table of codes, shared by all trials.
    """

    def __init__(self, faults: CubeFaults, count: int, rng: np.random.Generator) -> None:
        self.rng = rng
        n, trials = faults.cube.n, len(faults.keys)
        unit = 2 ** max(n - 1000, 0)  # counts are floats, and 2^1024 is not one
        self.one = 1 / unit
        self.faults_left = np.full(trials, count / unit)
        self.nodes_left = np.full(trials, (2**n - 2) / unit)
        self.codes = np.zeros(0, np.uint64)
        self.states = np.zeros(0, np.int8)
        self.stored = 0
        self._store(np.concatenate([faults.keys, faults.sources]), np.full(2 * trials, _LIVE, np.int8))

    def live(self, codes: Array, trial: Indices) -> Flags:
        """(ports, messages), as `codes` is. Each message is in a trial of its own."""
        states = self.states[self._slots(codes.ravel())].reshape(codes.shape)
        new = states == _UNSEEN
        faults_left = self.faults_left[trial]
        drawn = self.rng.random(codes.shape) * (self.nodes_left[trial] - self._at_earlier_ports(new))

        # Each node's chance depends on those before it. Guess all at once, and repeat until nothing changes.
        guess = None
        faulty = new & (drawn < faults_left)
        while guess is None or not np.array_equal(faulty, guess):
            guess = faulty
            faulty = new & (drawn < faults_left - self._at_earlier_ports(guess))

        states += new.view(np.int8) - 2 * faulty.view(np.int8)  # from _UNSEEN to _LIVE or _FAULTY
        self.faults_left[trial] -= faulty.sum(axis=0) * self.one
        self.nodes_left[trial] -= new.sum(axis=0) * self.one
        self._store(codes[new], states[new])
        alive: Flags = states != _FAULTY
        return alive

    def _at_earlier_ports(self, flags: Flags) -> Array:
        count: Array = (np.cumsum(flags, axis=0) - flags) * self.one
        return count

    def _slots(self, codes: Array) -> Indices:
        """Where each code is, or the empty slot where it would go, by linear probing."""
        size = len(self.codes)
        spare_bits = np.uint64(65 - size.bit_length())
        slots: Indices = ((codes * np.uint64(MULTIPLIERS[8][0])) >> spare_bits).astype(np.intp)
        probing = np.arange(len(codes))
        while len(probing):
            tried = slots[probing]
            probing = probing[(self.codes[tried] != codes[probing]) & (self.states[tried] != _UNSEEN)]
            slots[probing] = (slots[probing] + 1) & (size - 1)
        return slots

    def _store(self, codes: Array, states: Array) -> None:
        self.stored += len(codes)
        if 2 * self.stored > len(self.codes):
            used = self.states != _UNSEEN
            codes = np.concatenate([self.codes[used], codes])
            states = np.concatenate([self.states[used], states])
            self.codes = np.zeros(2 << self.stored.bit_length(), np.uint64)
            self.states = np.zeros(len(self.codes), np.int8)
        while len(codes):
            # Several codes may want one empty slot. One write survives, and the others try again.
            slots = self._slots(codes)
            self.codes[slots] = codes
            won = self.codes[slots] == codes
            self.states[slots[won]] = states[won]
            codes, states = codes[~won], states[~won]


class CubePositions:
    """The `Positions` of one message a trial. A node is its code."""

    def __init__(self, faults: CubeFaults) -> None:
        self.faults = faults
        n, trials = faults.cube.n, len(faults.keys)
        self.port_numbers = np.arange(n, dtype=np.int8 if n < 128 else np.int32)[:, None]
        self.hops = 0
        self.wrong = np.ones((n, trials), bool)
        """The bits in which each message's node differs from its destination, and so its forward ports."""
        self.node = faults.sources
        self.destination = faults.keys
        self.distance = np.full(trials, n, np.int32)
        self.trial = np.arange(trials, dtype=np.int32)

    def ports(self) -> Flags:
        return np.ones_like(self.wrong)

    def forward(self) -> Flags:
        return self.wrong

    def live(self) -> Flags:
        faults = self.faults
        if faults.revealed:
            live = faults.revealed.live(self.node ^ faults.flips[:, None], self.trial)
        else:
            live = self._live_in_model_a()
        if faults.cube.link_p:
            live &= faults.links_work(self.node, self.port_numbers)
        return live

    def _live_in_model_a(self) -> Flags:
        cube = self.faults.cube
        live = np.empty_like(self.wrong)
        step = max(_CACHED_CODES // len(self.node), 1)
        for first in range(0, cube.n, step):
            ports = slice(first, first + step)
            live[ports] = _survives(self.node ^ self.faults.flips[ports, None], cube.node_p)
        # The ends are live. A message is next to one only at every other hop, with one bit wrong or one right.
        wrong_bits = np.add.reduce(self.wrong.view(np.int8), axis=0, dtype=self.port_numbers.dtype)
        if self.hops >= cube.n - 1 and (self.hops - cube.n) % 2:
            live |= self.wrong & (wrong_bits == 1)
        if self.hops % 2:
            live |= ~self.wrong & (wrong_bits == cube.n - 1)
        return live

    def addresses(self) -> tuple[Array, Array, Array]:
        """The source is node 0, so the bits that are set are those no longer wrong."""
        n = self.faults.cube.n
        if n > _ADDRESS_BITS:
            raise ValueError(
                f"node numbers have up to {_ADDRESS_BITS} bits, and n = {n}. Use view.forward, the bits still wrong"
            )
        bits = 1 << self.port_numbers.astype(np.int64)
        here = (bits * ~self.wrong).sum(axis=0)
        return here, np.full(len(here), 2**n - 1), here ^ bits

    def arrived(self) -> Flags:
        arrived: Flags = self.node == self.destination
        return arrived

    def move(self, port: Array) -> Array:
        self.wrong = self.wrong ^ (self.port_numbers == port)
        self.node = self.node ^ self.faults.flips.take(port)
        self.hops += 1
        return port

    def keep(self, messages: Indices) -> None:
        self.wrong = self.wrong.take(messages, axis=1)
        self.node = self.node.take(messages)
        self.destination = self.destination.take(messages)
        self.distance = self.distance.take(messages)
        self.trial = self.trial.take(messages)

    def node_sets(self) -> _CodeSets:
        return _CodeSets(self)


class _CodeSets:
    """`NodeSets` as flat lists of (owner, code) pairs, where the owner is a message.

    A neighbour was reached at a hop of the other parity. So there is a list for each parity, and a step looks at one.
    """

    def __init__(self, positions: CubePositions) -> None:
        self.positions = positions
        self.messages = len(positions.node)
        self.owners = [np.zeros(0, np.intp)] * 2
        self.codes = [positions.node[:0]] * 2

    def add(self, messages: Indices) -> None:
        parity = self.positions.hops % 2
        self.owners[parity] = np.concatenate([self.owners[parity], messages])
        self.codes[parity] = np.concatenate([self.codes[parity], self.positions.node.take(messages)])

    def around(self) -> Flags:
        positions, flip_table = self.positions, self.positions.faults.flip_table
        parity = 1 - positions.hops % 2
        owner = self.owners[parity]
        differs = positions.node.take(owner)
        differs ^= self.codes[parity]
        # A neighbour's code differs by a port's word, whose low bits say which port that could be.
        port = (differs & (len(flip_table) - 1)).astype(np.intp)
        next_door = np.flatnonzero(flip_table.take(port) == differs)
        around: Flags = np.zeros_like(positions.wrong)
        around[port[next_door], owner[next_door]] = True
        return around

    def keep(self, messages: Indices) -> None:
        renumbered = np.full(self.messages, -1)
        renumbered[messages] = np.arange(len(messages))
        self.messages = len(messages)
        for parity in (0, 1):
            owner = renumbered.take(self.owners[parity])
            kept = np.flatnonzero(owner >= 0)
            self.owners[parity] = owner.take(kept)
            self.codes[parity] = self.codes[parity].take(kept)
