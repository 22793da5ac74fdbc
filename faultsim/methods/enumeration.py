"""Every set of f links in turn."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from faultsim.kernels.bitsliced.lanes import batch_lanes, count_first, pack
from faultsim.methods.sampling import chunk_trials, criterion
from faultsim.model.arrays import Array
from faultsim.model.job import Chunk, Job, Request, identity
from faultsim.model.tally import Tally
from faultsim.topology.network import Graph

VERSION = 1
_TABLE_CELLS = 2**20


class FaultSets:
    """Sets in colexicographic order: those within the first k links come first, whatever k is.

    So the sets with highest link t are the first C(t, f-1) sets of size f-1, and can be copied from a table.
    """

    def __init__(self, links: int, faults: int) -> None:
        self.links, self.flipped = links, 2 * faults > links
        self.size = min(faults, links - faults)
        self.total = math.comb(links, faults)
        self.tables = [np.zeros((0, 1), bool)]
        for size in range(1, self.size + 1):
            rows = size
            while rows < links and (rows + 1) * math.comb(rows + 1, size) <= _TABLE_CELLS:
                rows += 1
            table = np.zeros((rows, math.comb(rows, size)), bool)
            self._fill(table, size, 0)
            self.tables.append(table)

    def batches(self, start: int, count: int) -> Iterator[Array]:
        """(links, sets) booleans, True where a link is up."""
        step = batch_lanes(self.links)
        for first in range(start, start + count, step):
            chosen = np.zeros((self.links, min(step, start + count - first)), bool)
            self._fill(chosen, self.size, first)
            yield chosen if self.flipped else ~chosen

    def _fill(self, out: Array, size: int, first: int) -> None:
        stop = first + out.shape[1]
        if size < len(self.tables) and stop <= self.tables[size].shape[1]:
            rows = min(len(out), len(self.tables[size]))
            out[:rows] = self.tables[size][:rows, first:stop]
        elif size == 1:
            out[np.arange(first, stop), np.arange(stop - first)] = True
        else:
            for top in range(size - 1, len(out)):
                begin, end = math.comb(top, size), math.comb(top + 1, size)
                if begin < stop and end > first:
                    columns = slice(max(begin, first) - first, min(end, stop) - first)
                    out[top, columns] = True
                    self._fill(out[:top, columns], size - 1, max(first - begin, 0))


class _Counter:
    def __init__(self, measure: str, graph: Graph, terminals: Array | None, faults: int) -> None:
        self.test = criterion(measure, graph, terminals)
        self.sets = FaultSets(graph.links, faults)

    def __call__(self, chunk: Chunk) -> Tally:
        batches = self.sets.batches(chunk.start, chunk.size)
        return Tally(
            chunk.size, {"successes": np.array(sum(count_first(self.test(pack(up)), up.shape[1]) for up in batches))}
        )


def enumeration(measure: str, graph: Graph, terminals: Array | None, faults: int) -> Request:
    size = 4 * chunk_trials(measure, graph)
    name = identity(measure, "enumerate", VERSION, graph.digest, terminals, faults)
    job = Job(name, partial(_Counter, measure, graph, terminals, faults), size, size)
    return Request(job, math.comb(graph.links, faults))
