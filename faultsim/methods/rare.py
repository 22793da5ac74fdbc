"""Importance sampling over likely cuts, after Karp and Luby.

Most trials pick a listed cut in proportion to its probability, force it down, and draw the rest as usual.
Such a trial is as many times too likely as it has listed cuts down, over the list's summed probability.
"""

from __future__ import annotations

from dataclasses import asdict
from functools import partial

import numpy as np

from faultsim.criteria.connectivity.cuts.cut_list import CutList
from faultsim.faults.static import StaticFaults
from faultsim.kernels.bitsliced.lanes import OrInto, batch_lanes, set_bits, set_positions, unpack
from faultsim.methods.sampling import State, StateDraw, chunk_trials, criterion
from faultsim.model.arrays import Array, ranges
from faultsim.model.estimate import Weighting
from faultsim.model.job import Chunk, Job, identity
from faultsim.model.tally import Tally

VERSION = 1


class WeightedDraw:
    """Without a cut list, or when failure is common, the draws are plain and their weights 1."""

    def __init__(self, faults: StaticFaults, cuts: CutList | None) -> None:
        self.faults, self.cuts, self.plain = faults, cuts, StateDraw(faults)
        self.weighting = Weighting.for_cuts(cuts.total, cuts.unlisted) if cuts else Weighting()
        self.batch = batch_lanes(faults.graph.links + faults.graph.nodes + (len(cuts.links) if cuts else 0))
        if cuts and self.weighting.plain_share < 1:
            self.cumulative = np.cumsum(cuts.probability / cuts.total)
            self.into_terms = OrInto(np.repeat(np.arange(len(cuts.term_node)), np.diff(cuts.first_link)))
            self.into_cuts = OrInto(np.repeat(np.arange(len(cuts.probability)), np.diff(cuts.first_term)))

    def __call__(self, rng: np.random.Generator, lanes: int) -> tuple[State, Array]:
        state = self.plain(rng, lanes)
        if self.cuts is None or self.weighting.plain_share == 1:
            return state, np.ones(lanes)
        state = self._force(self.cuts, state, np.flatnonzero(rng.random(lanes) >= self.weighting.plain_share), rng)
        return state, self.weighting.weights(self._cuts_down(self.cuts, state)[:lanes])

    def _force(self, cuts: CutList, state: State, lanes: Array, rng: np.random.Generator) -> State:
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
        return State(_cleared(state.link_up, links * row + np.repeat(lane, sizes)), node_up)

    def _cuts_down(self, cuts: CutList, state: State) -> Array:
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
    def __init__(self, faults: StaticFaults) -> None:
        from faultsim.criteria.connectivity.cuts.search import likely_cuts

        self.draw = WeightedDraw(faults, likely_cuts(faults))
        self.test = criterion("ef", faults.graph, faults.terminals)

    def __call__(self, chunk: Chunk) -> Tally:
        rng, sums = chunk.generator(), np.zeros(2)
        for start in range(0, chunk.size, self.draw.batch):
            lanes = min(self.draw.batch, chunk.size - start)
            state, weights = self.draw(rng, lanes)
            failed = weights[~unpack(self.test(state.link_up, state.node_up), lanes)]
            sums += failed.sum(), np.square(failed).sum()
        return Tally(chunk.size, {"failed": sums}, asdict(self.draw.weighting))


def rare_job(faults: StaticFaults) -> Job:
    largest = max(chunk_trials("ef", faults.graph) // 16, 1024)
    return Job(identity("ef", "rare", VERSION, faults.fingerprint()), partial(_Sampler, faults), largest, 2048)
