"""What a message may remember of its own journey."""

from __future__ import annotations

import numpy as np

from faultsim.experiments.routing.worlds import Positions
from faultsim.model.arrays import Array


class Stacks:
    """One growing stack for each message, as the columns of an array. Unused cells hold `filler`."""

    def __init__(self, filler: Array, messages: int) -> None:
        self.filler = filler
        self.cells = np.empty((0, *filler.shape, messages), filler.dtype)
        self.height = np.zeros(messages, np.intp)

    def push(self, messages: Array, values: Array) -> None:
        """`values` has the messages along its last axis."""
        rows = self.height[messages]
        if rows.max(initial=-1) >= len(self.cells):
            more = np.broadcast_to(self.filler[..., None], (4 + len(self.cells) // 2, *self.cells.shape[1:]))
            self.cells = np.concatenate([self.cells, more])
        self.cells[rows, ..., messages] = values.T
        self.height[messages] = rows + 1

    def used(self) -> Array:
        return self.cells[: self.height.max(initial=0)]

    def keep(self, messages: Array) -> None:
        self.height = self.height.take(messages)
        self.cells = self.cells[: self.height.max(initial=0) + 2].take(messages, axis=-1)


class Memory:
    def __init__(self, positions: Positions, retraces: bool) -> None:
        self.retraces = retraces
        self.dead_ends, self.visited = positions.node_set(), positions.node_set()
        self.trail = Stacks(np.array(-1, np.int32), len(positions.node))

    def way_back(self) -> Array:
        height = self.trail.height
        if not len(self.trail.cells):
            return np.full(len(height), -1)
        return np.where(height > 0, self.trail.cells[height - 1, np.arange(len(height))], -1)

    def leave(self, positions: Positions) -> None:
        if self.retraces:
            self.visited.add(positions, np.arange(len(positions.node)))

    def crossed(self, port: Array, came_from: Array) -> None:
        if self.retraces:
            retreats = (port == self.way_back()) & (port >= 0)
            self.trail.height[retreats] -= 1
            advancing = np.flatnonzero(~retreats)
            self.trail.push(advancing, came_from[advancing])

    def keep(self, messages: Array) -> None:
        self.dead_ends.keep(messages)
        if self.retraces:
            self.visited.keep(messages)
            self.trail.keep(messages)
