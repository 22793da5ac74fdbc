"""Importance sampling over likely cuts, after Karp and Luby.

Most trials pick a listed cut in proportion to its probability, force it down, and draw the rest as usual.
Such a trial is as many times too likely as it has listed cuts down, over the list's summed probability.
"""

from __future__ import annotations

from dataclasses import asdict
from functools import partial

import numpy as np

from faultsim.core.answer import Answer
from faultsim.core.problem import Declined, Problem, Task
from faultsim.core.shortcuts import HasCuts
from faultsim.faults.cuts import CutList
from faultsim.faults.draw import PartDraw, Parts
from faultsim.faults.static import StaticFaults
from faultsim.kernels.bitsliced.lanes import OrInto, batch_lanes, set_bits, set_positions, unpack
from faultsim.methods import listing
from faultsim.methods.scoring import Scorer, job_identity, with_details
from faultsim.methods.sums import Evidence, two_powers, weighted
from faultsim.model.arrays import Array, ranges
from faultsim.model.estimate import Weighting
from faultsim.model.job import Chunk, Job, Steps
from faultsim.model.tally import Tally

VERSION = 1
CAP = 10**6
COMMON_FAILURE = 0.1
"""From here on, a plain sample's 10,000 trials give about ±5%."""


def refuses(problem: Problem) -> str | None:
    if not isinstance(problem.criterion, HasCuts):
        return problem.criterion.name
    return "groups" if problem.faults.groups else None if problem.faults.independent else "an exact number of faults"


def plan(problem: Problem, task: Task) -> Steps[Answer | Declined]:
    if not problem.faults.uncertain_parts:
        return (yield from listing.plan(problem, task))
    if not task.insists and _nodes_cut_off(problem) > COMMON_FAILURE:
        return Declined("failure is common")
    draws, rule = problem.identity("rare", VERSION), task.effort.rule(CAP)
    largest = max(problem.criterion.chunk_trials // 16, 1024)
    job = Job(job_identity(problem, draws), partial(_Sampler, problem, draws), largest, 2048)
    tally = yield from rule.sample(job, weighted)
    found = Answer(weighted(tally), "rare", tally.trials, rule.capped(weighted(tally)))
    return with_details(found, problem, Evidence(sampled=tally, weighting=Weighting(**tally.facts)))


def _nodes_cut_off(problem: Problem) -> float:
    """About how many needed nodes lose all their links: a quick sign that failure is common."""
    faults, terminals = problem.faults, problem.criterion.terminals
    alone = np.ones(faults.graph.nodes)
    for end, other in (faults.graph.ends.T, faults.graph.ends.T[::-1]):
        np.multiply.at(alone, end, 1 - (1 - faults.link_p) * (1 - faults.node_p[other]))
    return float((alone if terminals is None else (alone + faults.node_p)[terminals]).sum())


class WeightedDraw:
    """Without a cut list, or when failure is common, the draws are plain and their weights 1."""

    def __init__(self, faults: StaticFaults, cuts: CutList | None) -> None:
        self.faults, self.cuts, self.plain = faults, cuts, PartDraw(faults)
        self.weighting = Weighting.for_cuts(cuts.total, cuts.unlisted) if cuts else Weighting()
        self.batch = batch_lanes(faults.graph.links + faults.graph.nodes + (len(cuts.links) if cuts else 0))
        if cuts and self.weighting.plain_share < 1:
            self.cumulative = np.cumsum(cuts.probability / cuts.total)
            self.into_terms = OrInto(np.repeat(np.arange(len(cuts.term_node)), np.diff(cuts.first_link)))
            self.into_cuts = OrInto(np.repeat(np.arange(len(cuts.probability)), np.diff(cuts.first_term)))

    def __call__(self, rng: np.random.Generator, lanes: int) -> tuple[Parts, Array]:
        state = self.plain(rng, lanes)
        if self.cuts is None or self.weighting.plain_share == 1:
            return state, np.ones(lanes)
        state = self._force(self.cuts, state, np.flatnonzero(rng.random(lanes) >= self.weighting.plain_share), rng)
        return state, self.weighting.weights(self._cuts_down(self.cuts, state)[:lanes])

    def _force(self, cuts: CutList, state: Parts, lanes: Array, rng: np.random.Generator) -> Parts:
        row = 64 * state.link_up.shape[1]
        cut = np.minimum(np.searchsorted(self.cumulative, rng.random(len(lanes))), len(self.cumulative) - 1)
        sizes = np.diff(cuts.first_term)[cut]
        term, lane = ranges(cuts.first_term[cut], sizes), np.repeat(lanes, sizes)
        node_up = state.node_up
        if node_up is not None:
            node = cuts.term_node[term]
            dead = rng.random(len(term)) * cuts.term_probability[term] < self.faults.node_p[node]
            set_bits(node_up, (node * row + lane)[~dead])
            node_up = _cleared(node_up, (node * row + lane)[dead])
            term, lane = term[~dead], lane[~dead]
        sizes = np.diff(cuts.first_link)[term]
        links = cuts.links[ranges(cuts.first_link[term], sizes)]
        return Parts(state.lanes, _cleared(state.link_up, links * row + np.repeat(lane, sizes)), node_up)

    def _cuts_down(self, cuts: CutList, state: Parts) -> Array:
        words = state.link_up.shape[1]
        term_holds = np.zeros((len(cuts.term_node), words), np.uint64)
        self.into_terms(term_holds, state.link_up.take(cuts.links[self.into_terms.order], axis=0))
        if state.node_up is not None:
            term_holds[np.diff(cuts.first_link) == 0] = ~np.uint64(0)
            term_holds &= state.node_up.take(cuts.term_node, axis=0)
        cut_holds = np.zeros((len(cuts.probability), words), np.uint64)
        self.into_cuts(cut_holds, term_holds.take(self.into_cuts.order, axis=0))
        return np.bincount(set_positions(~cut_holds)[1], minlength=64 * words)


def _cleared(up: Array, positions: Array) -> Array:
    down = ~up
    set_bits(down, positions)
    return ~down


class _Sampler:
    def __init__(self, problem: Problem, draws: str) -> None:
        assert isinstance(problem.criterion, HasCuts)
        self.draw = WeightedDraw(problem.faults, problem.criterion.likely_cuts(problem.faults, 1e-4, 200_000, 1.0))
        self.draws, self.score = draws, Scorer(problem)

    def __call__(self, chunk: Chunk) -> Tally:
        rng, for_details = chunk.generator(self.draws), chunk.generator()
        total = Tally(0, facts=asdict(self.draw.weighting))
        for start in range(0, chunk.size, self.draw.batch):
            parts, weights = self.draw(rng, min(self.draw.batch, chunk.size - start))
            works, details = self.score(parts, weights, for_details)
            total += details + Tally(0, {"failed": two_powers(weights[~unpack(works, parts.lanes)])})
        return total
