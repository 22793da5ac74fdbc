"""What a chunk of trials leaves behind: sums that add."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from faultsim.model.arrays import Array


@dataclass(frozen=True)
class Tally:
    trials: int
    sums: dict[str, Array] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    """JSON values that are the same in every chunk of a job."""

    def __getitem__(self, name: str) -> Array:
        return self.sums[name]

    def __add__(self, other: Tally) -> Tally:
        sums = dict(self.sums)
        for name, values in other.sums.items():
            sums[name] = _add(sums[name], values) if name in sums else values
        return Tally(self.trials + other.trials, sums, self.facts or other.facts)

    def to_json(self) -> str:
        sums = {name: np.asarray(values).tolist() for name, values in self.sums.items()}
        return json.dumps({"trials": self.trials, "sums": sums, "facts": self.facts}, separators=(",", ":"))

    @staticmethod
    def from_json(text: str) -> Tally:
        stored = json.loads(text)
        sums = {name: np.array(values) for name, values in stored["sums"].items()}
        return Tally(stored["trials"], sums, stored["facts"])


def _add(first: Array, second: Array) -> Array:
    """Histograms may stop at their last entry, so the shorter one is padded."""
    if np.shape(first) == np.shape(second):
        return np.asarray(first + second)
    shorter, longer = sorted([first, second], key=len)
    total = longer.copy()
    total[: len(shorter)] += shorter
    return total
