"""Moving between booleans and lanes, and the row operations that the tests share."""

from __future__ import annotations

import numpy as np

from faultsim.base.arrays import Bits, Flags, Indices, occurrence, run_starts

ALL = np.uint64(2**64 - 1)
SECONDS_A_WORD = 2e-8
"""About what NumPy takes to draw one word of one link, or to test it for connectivity."""
_CACHED_WORDS = 2**16
"""Half a megabyte, so that a batch and a temporary or two fit in the second cache."""


def words_for(lanes: int) -> int:
    return -(-lanes // 64)


def batch_lanes(rows: int) -> int:
    """Lanes a batch: few enough to stay in cache, but rows long enough to be worth a NumPy call."""
    return 64 * int(np.clip(_CACHED_WORDS // max(rows, 1), 16, 1024))


def pack(bits: Flags) -> Bits:
    """Booleans along the last axis as lanes. Spare lanes are 0."""
    packed = np.zeros((*bits.shape[:-1], 8 * words_for(bits.shape[-1])), np.uint8)
    as_bytes = np.packbits(bits, axis=-1, bitorder="little")
    packed[..., : as_bytes.shape[-1]] = as_bytes
    return packed.view("<u8")


def in_use(lanes: int) -> Bits:
    """The first `lanes` set, and the spare ones of the last word not."""
    return pack(np.ones(lanes, bool))


def unpack(words: Bits, lanes: int | None = None) -> Flags:
    """The first `lanes` as booleans along the last axis, or else all, spare ones too."""
    bits: Flags = np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, count=lanes, bitorder="little")
    return bits.view(bool)


def count(words: Bits) -> int:
    """Set bits, in spare lanes too."""
    return int(np.bitwise_count(words).sum())


def count_first(words: Bits, lanes: int) -> int:
    """Set bits among the first `lanes`, since the last word may have spare ones."""
    return int(np.count_nonzero(unpack(words, lanes)))


def select(words: Bits, lanes: Indices) -> Bits:
    """The given lanes of every row, moved together."""
    as_bytes = np.ascontiguousarray(words).view(np.uint8)
    bit = (1 << (lanes & 7)).astype(np.uint8)
    return pack((as_bytes.take(lanes >> 3, axis=-1) & bit) != 0)


def set_bits(words: Bits, positions: Indices) -> None:
    """Set bits by their position in the flattened, contiguous array."""
    flat = words.reshape(-1).view(np.uint8)
    if len(positions) > words.size:  # so many that a byte for each bit is the quicker way
        flags = np.zeros(64 * words.size, bool)
        flags[positions] = True
        flat |= np.packbits(flags, bitorder="little")
        return
    byte = positions >> 3
    bit = np.left_shift(np.uint8(1), positions.astype(np.uint8) & np.uint8(7))
    while len(byte):
        # Of several writes to one byte only the last survives, so repeat those that were lost.
        flat[byte] = flat.take(byte) | bit
        lost = np.flatnonzero((flat.take(byte) & bit) == 0)
        byte, bit = byte[lost], bit[lost]


def set_positions(words: Bits) -> tuple[Indices, Indices]:
    """The row and the lane of every set bit, quickly when most words are 0."""
    busy = np.flatnonzero(words)
    index, bit = np.nonzero(unpack(words.reshape(-1)[busy, None]))
    row, word = np.divmod(busy[index], words.shape[1])
    return row, 64 * word + bit


def any_row(words: Bits) -> Bits:
    """The lanes that are set in some row."""
    combined: Bits = np.bitwise_or.reduce(words, axis=0)
    return combined


def first_row(words: Bits) -> Bits:
    """Keep only the topmost set bit of each lane."""
    first = np.bitwise_or.accumulate(words, axis=0)
    first[1:] &= ~first[:-1]
    return first


class OrInto:
    """rows[targets[i]] |= values[i], where targets may repeat. Pass values in the order `order`.

    It does what `np.bitwise_or.at` does, but plans once for many calls. The first pass takes the first value of each
    target, the second pass the second, and so on, so that no pass writes a row twice.
    """

    def __init__(self, targets: Indices) -> None:
        rank = occurrence(targets)
        # A few plain passes beat reduceat, but a hub would need one pass for each of its links.
        most_passes = np.clip(len(targets) // 32, 16, 64)
        self.crowded = rank.max(initial=0) > most_passes
        key = targets if self.crowded else rank
        self.order = np.argsort(key, kind="stable")
        self.targets = targets[self.order]
        self.bounds = np.flatnonzero(run_starts(key[self.order]))
        self.passes = [] if self.crowded else list(map(slice, self.bounds, [*self.bounds[1:], None]))

    def __call__(self, rows: Bits, values: Bits) -> None:
        if self.crowded:
            rows[self.targets[self.bounds]] |= np.bitwise_or.reduceat(values, self.bounds, axis=0)
        for part in self.passes:
            combined = rows.take(self.targets[part], axis=0)
            combined |= values[part]
            rows[self.targets[part]] = combined
