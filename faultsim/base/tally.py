"""What a chunk of trials leaves behind: sums that add, and extremes that do not."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from faultsim.base.arrays import Array

T = TypeVar("T")
MOST_COUNT_BITS = 10_000
"""Of a whole number in a tally or a row. Python refuses to write much longer ones."""


class Top(NamedTuple):
    """The `most` greatest of some distinct entries, greatest first. Each is a number and further JSON values."""

    most: int
    entries: list[list[Any]]

    def merged(self, other: Top) -> Top:
        distinct = {repr(entry): entry for entry in (*self.entries, *other.entries)}
        ranked = sorted(distinct.values(), key=lambda entry: (-entry[0], entry[1:]))
        return Top(self.most, ranked[: self.most])


@dataclass(frozen=True)
class Tally:
    """Tallies add, so that a job's is the sum of its chunks'. They go to the journal as JSON without loss."""

    trials: int
    sums: dict[str, Array] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    """JSON values that are the same in every chunk of a job."""
    peaks: dict[str, Array] = field(default_factory=dict)
    """Arrays that combine by their greater elements."""
    tops: dict[str, Top] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Array:
        return self.sums[name]

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.trials + other.trials,
            _combined(self.sums, other.sums, _add),
            self.facts or other.facts,
            _combined(self.peaks, other.peaks, np.maximum),
            _combined(self.tops, other.tops, Top.merged),
        )

    def to_json(self) -> str:
        stored = {"trials": self.trials, "sums": _lists(self.sums), "facts": self.facts}
        if self.peaks or self.tops:
            stored |= {"peaks": _lists(self.peaks), "tops": self.tops}
        return json.dumps(stored, separators=(",", ":"))

    @staticmethod
    def from_json(text: str) -> Tally:
        stored = json.loads(text)
        peaks = _arrays(stored.get("peaks", {}))
        tops = {name: Top(*top) for name, top in stored.get("tops", {}).items()}
        return Tally(stored["trials"], _arrays(stored["sums"]), stored["facts"], peaks, tops)


def _lists(arrays: dict[str, Array]) -> dict[str, Any]:
    return {name: np.asarray(values).tolist() for name, values in arrays.items()}


def _arrays(lists: dict[str, Any]) -> dict[str, Array]:
    return {name: np.array(values) for name, values in lists.items()}


def _combined(first: dict[str, T], second: dict[str, T], combine: Callable[[T, T], T]) -> dict[str, T]:
    return first | {name: combine(first[name], each) if name in first else each for name, each in second.items()}


def _add(first: Array, second: Array) -> Array:
    """Histograms may stop at their last entry, so the shorter one is padded."""
    if np.shape(first) == np.shape(second):
        return np.asarray(first + second)
    shorter, longer = sorted([first, second], key=len)
    total = longer.copy()
    total[: len(shorter)] += shorter
    return total
