"""How the messages of a chunk ended."""

from __future__ import annotations

import numpy as np

from faultsim.model.arrays import Array
from faultsim.model.tally import Tally

REASONS = ("blocked", "stuck", "hop_limit")


class Journeys:
    def __init__(self, trials: int) -> None:
        self.trials = trials
        self.failures = dict.fromkeys(REASONS, 0)
        self.lengths: list[Array] = [np.zeros(0, np.intp)]
        self.distances: list[Array] = [np.zeros(0, np.intp)]

    def deliver(self, hops: int | Array, distances: Array) -> None:
        if len(distances):
            self.lengths.append(np.full(len(distances), hops))
            self.distances.append(distances)

    def fail(self, reason: str, messages: Array) -> None:
        self.failures[reason] += int(np.count_nonzero(messages))

    def tally(self) -> Tally:
        lengths, distances = np.concatenate(self.lengths), np.concatenate(self.distances)
        sums = {
            "successes": np.array(len(lengths)),
            "lengths": np.bincount(lengths, minlength=1),
            "distances": np.array([distances.sum(), np.square(distances).sum(), (distances * lengths).sum()]),
            "failures": np.array(list(self.failures.values())),
        }
        return Tally(self.trials, sums)
