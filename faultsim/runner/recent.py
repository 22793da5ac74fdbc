"""What stands in for the journal in a run that has none."""

from __future__ import annotations

from faultsim.base.job import Chunk
from faultsim.base.tally import Tally

_MOST_BYTES = 2**25
_BESIDE_ITS_ARRAYS = 4096


class RecentChunks:
    """The tallies last used. Rows of a sweep may each come to the same job in their turn, and it should run once."""

    def __init__(self) -> None:
        self.kept: dict[Chunk, Tally] = {}
        """In order of use, the latest last."""
        self.bytes = 0

    def get(self, chunk: Chunk) -> Tally | None:
        if chunk in self.kept:
            self.kept[chunk] = self.kept.pop(chunk)
        return self.kept.get(chunk)

    def put(self, chunk: Chunk, tally: Tally) -> None:
        self.bytes += 0 if chunk in self.kept else _size(tally)
        self.kept[chunk] = tally
        while self.bytes > _MOST_BYTES:
            self.bytes -= _size(self.kept.pop(next(iter(self.kept))))

    def write_if_due(self) -> None:
        """Nothing outlives the run."""


def _size(tally: Tally) -> int:
    return _BESIDE_ITS_ARRAYS + sum(array.nbytes for array in (*tally.sums.values(), *tally.peaks.values()))
