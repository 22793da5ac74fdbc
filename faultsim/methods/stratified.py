"""The edge-fault paper's design: the chance of surviving each number of faults, mixed binomially."""

from __future__ import annotations

import math
from decimal import Context, Decimal, localcontext
from functools import partial

import numpy as np

from faultsim.faults.static import StaticFaults
from faultsim.kernels.bitsliced.draw import survivors
from faultsim.kernels.bitsliced.lanes import batch_lanes, unpack
from faultsim.methods.enumeration import enumeration
from faultsim.methods.sampling import chunk_trials, criterion
from faultsim.model.arrays import Array
from faultsim.model.estimate import Estimate, Noise, clopper_pearson, complementary
from faultsim.model.experiment import Outcome, Steps, sample
from faultsim.model.job import Chunk, Job, identity
from faultsim.model.point import Point
from faultsim.model.tally import Tally
from faultsim.topology.network import Graph

VERSION = 1
MOST_LINKS = 2000
_NEGLIGIBLE = 1e-40
"""A number of faults this unlikely is not sampled. It widens the interval instead."""


def most_survivable(faults: StaticFaults) -> int:
    """With more faults than this, too few links are left for a spanning tree."""
    graph = faults.graph
    return graph.links - (graph.nodes if faults.terminals is None else len(faults.terminals)) + 1


def binomial_weights(links: int, p: float) -> Array:
    with localcontext(Context(prec=40, Emin=-(10**9))):
        down = Decimal(p)
        powers = [[base**power if power else Decimal(1) for power in range(links + 1)] for base in (down, 1 - down)]
        return np.array([float(math.comb(links, f) * powers[0][f] * powers[1][links - f]) for f in range(links + 1)])


def stratified(point: Point, faults: StaticFaults, most_sets: int) -> Steps[Outcome]:
    """Numbers of faults with up to `most_sets` sets are enumerated, and the rest get `trials` samples each."""
    graph, measure = faults.graph, point.experiment
    weight = binomial_weights(graph.links, float(faults.link_p[0]) if graph.links else 0.0)
    possible = max(most_survivable(faults) + 1, 0)
    listed = [f for f in range(possible) if math.comb(graph.links, f) <= most_sets]
    drawn = [f for f in range(possible) if f not in listed and weight[f] > _NEGLIGIBLE]
    skipped = math.fsum(weight[f] for f in range(possible) if f not in listed and f not in drawn)

    counts = yield [enumeration(measure, graph, faults.terminals, f) for f in listed]
    shares = [
        (weight[f] / tally.trials, int(tally["successes"]), tally.trials)
        for f, tally in zip(listed, counts, strict=True)
    ]
    success = math.fsum(each * good for each, good, _ in shares)
    failure = math.fsum([*(each * (sets - good) for each, good, sets in shares), *weight[possible:]])
    if not drawn and skipped <= 1e-16 * min(success, failure):
        return Outcome(point, Estimate.exact(success, failure), "exact")

    def estimate(tally: Tally) -> Estimate:
        good = _mixed(success, weight[drawn], tally["successes"], tally.trials)
        bad = _mixed(failure, weight[drawn], tally.trials - tally["successes"], tally.trials)
        (good_value, bad_value), bounds = (
            complementary(good[0], bad[0]),
            [good[1], good[2] + skipped, bad[1], bad[2] + skipped],
        )
        good_low, good_high, bad_low, bad_high = np.clip(bounds, 0, 1).tolist()
        return Estimate(
            good_value,
            min(good_low, good_value),
            max(good_high, good_value),
            bad_value,
            min(bad_low, bad_value),
            max(bad_high, bad_value),
        )

    name = identity(measure, "stratified", VERSION, graph.digest, faults.terminals, drawn)
    job = Job(
        name,
        partial(_Strata, measure, graph, faults.terminals, drawn),
        max(chunk_trials(measure, graph) // 16, 1024),
        2048,
    )
    tally = yield from sample(point, "stratified", job, estimate)
    share = (tally["successes"] + 0.5) / (tally.trials + 1)  # a stratum with no failure yet still has some spread
    noise = Noise(f"{name}/{point['seed']}", weight[drawn] * np.sqrt(share * (1 - share)), tally.trials)
    trials = tally.trials * len(drawn) + sum(sets for _, _, sets in shares)
    return Outcome(point, estimate(tally), "stratified", trials, noise={"success": noise, "failure": noise})


def _mixed(known: float, weight: Array, hits: Array, trials: int) -> tuple[float, float, float]:
    """A weighted sum of proportions. Their exact intervals' arms add in quadrature (Zou and Donner's MOVER)."""
    share, (low, high) = hits / trials, clopper_pearson(hits, trials)
    value = known + math.fsum(weight * share)
    return value, value - math.hypot(*weight * (share - low)), value + math.hypot(*weight * (high - share))


class _Strata:
    def __init__(self, measure: str, graph: Graph, terminals: Array | None, fault_counts: list[int]) -> None:
        self.test, self.links, self.fault_counts = (criterion(measure, graph, terminals), graph.links, fault_counts)

    def __call__(self, chunk: Chunk) -> Tally:
        rng, successes = chunk.generator(), []
        together = max(batch_lanes(self.links) // chunk.size, 1)
        for start in range(0, len(self.fault_counts), together):
            strata = [survivors(rng, self.links, f, chunk.size) for f in self.fault_counts[start : start + together]]
            works = self.test(np.hstack(strata)).reshape(len(strata), -1)
            successes += unpack(works, chunk.size).sum(axis=1).tolist()
        return Tally(chunk.size, {"successes": np.array(successes, np.int64)})
