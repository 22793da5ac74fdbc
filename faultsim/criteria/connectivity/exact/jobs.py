"""Exact solves as jobs. A solve that is out of reach reports why, so that a plan can turn to sampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from faultsim.criteria.connectivity.exact import solver
from faultsim.criteria.connectivity.exact.weights import TooWide
from faultsim.faults.static import StaticFaults
from faultsim.model.job import Chunk, Job, Request, Sampler, identity
from faultsim.model.tally import Tally

VERSION = 1
AUTO_WORK = 60_000_000
"""States that `method=auto` may sweep: a few seconds. A count and not a time, so that its choice is repeatable."""


@dataclass(frozen=True)
class _Solve:
    cases: Sequence[StaticFaults]
    most_faults: int | None
    memory: int
    work: float

    def prepare(self) -> Sampler:
        return self.run

    def run(self, _: Chunk) -> Tally:
        try:
            if self.most_faults is None:
                odds = solver.probabilities(self.cases, self.memory, self.work)
                return Tally(1, {"success": odds.up, "failure": odds.down})
            graph, terminals = self.cases[0].graph, self.cases[0].terminals
            counts = solver.surviving_counts(graph, terminals, self.most_faults, self.memory, self.work)
            return Tally(1, facts={"counts": counts})
        except TooWide as reason:
            return Tally(1, facts={"declined": str(reason)})


def exact_request(cases: Sequence[StaticFaults], most_faults: int | None, memory: int, patient: bool) -> Request:
    """Probabilities for all `cases`; or with `most_faults`, counts for the one case's graph."""
    solve = _Solve(cases, most_faults, memory, math.inf if patient else AUTO_WORK)
    name = identity("ef", "exact", VERSION, [case.fingerprint() for case in cases], most_faults, memory, patient)
    return Request(Job(name, solve.prepare))
