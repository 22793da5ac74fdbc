"""Gains by sampling. One link can mend only a failure with exactly two needed parts, by joining them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from faultsim.core.criterion import Criterion
from faultsim.faults.cuts import CutList
from faultsim.faults.draw import Effect
from faultsim.faults.static import StaticFaults
from faultsim.kernels.bitsliced.lanes import select, unpack
from faultsim.kernels.bitsliced.spreading import component_labels
from faultsim.methods.rare import WeightedDraw
from faultsim.model.arrays import Array
from faultsim.model.estimate import Estimate
from faultsim.model.job import Chunk, identity

_LINK_TRIALS = 2 * 10**7
_MOST_ENDS = 300
"""New links are sought among this many nodes: those most often cut off, and a few that seldom are."""


class Gain(NamedTuple):
    value: float
    low: float
    high: float
    method: str


class _Batch(NamedTuple):
    failed_weights: Array
    weights: Array
    side: Array
    """(near misses, nodes): 1 in the smaller needed part, -1 in the other, 0 elsewhere."""
    beyond_help: Array | None


class NearMisses:
    def __init__(
        self, criterion: Criterion, faults: StaticFaults, cuts: CutList | None, seed: int, trials: int | None
    ) -> None:
        self.criterion, self.faults, self.seed = criterion, faults, seed
        self.draw = WeightedDraw(faults, cuts)
        self.method = "rare" if self.draw.weighting.plain_share < 1 else "sample"
        self.trials = trials or int(np.clip(_LINK_TRIALS // (faults.graph.links + faults.graph.nodes), 2000, 200_000))

    def candidates(self, p: float, most: int) -> dict[tuple[int, int], Gain]:
        """The new links that look best, best first."""
        ends = np.arange(self.faults.graph.nodes)
        if len(ends) > _MOST_ENDS:
            cut_off = sum(batch.weights @ (batch.side == 1) for batch in self._batches(0))
            ranked = np.argsort(-(cut_off + np.zeros(len(ends))), kind="stable")
            ends = np.sort(np.concatenate([ranked[: _MOST_ENDS - 10], ranked[-10:]]))
        sums = np.zeros((2, len(ends), len(ends)))
        for batch in self._batches(0):
            small, large = ((batch.side[:, ends] == sign).astype(float) for sign in (1, -1))
            for power in (1, 2):
                sums[power - 1] += (small.T * batch.weights**power) @ large
        first, second = np.triu_indices(len(ends), 1)
        pairs = sums[:, first, second] + sums[:, second, first]
        best = np.argsort(-pairs[0], kind="stable")[:most]
        return {
            (int(ends[first[index]]), int(ends[second[index]])): self._gain(pairs[:, index], 1 - p) for index in best
        }

    def measure(
        self, pairs: list[tuple[int, int]], p: float
    ) -> tuple[Estimate, list[Gain], dict[tuple[int, int], Gain]]:
        """Fresh trials, so that the luck that made a candidate look best does not flatter its interval."""
        links = self.faults.graph.links
        ends = np.vstack([self.faults.graph.ends, np.array(pairs, np.intp).reshape(-1, 2)])
        failed, sums = np.zeros(2), np.zeros((2, len(ends)))
        for batch in self._batches(1):
            failed += batch.failed_weights.sum(), np.square(batch.failed_weights).sum()
            joins = batch.side[:, ends[:, 0]] * batch.side[:, ends[:, 1]] == -1
            if batch.beyond_help is not None:
                joins[:, :links] &= ~batch.beyond_help
            trial, link = np.nonzero(joins)
            sums += [np.bincount(link, batch.weights[trial] ** power, len(ends)) for power in (1, 2)]
        return (
            self.draw.weighting.estimate(failed[0], failed[1], self.trials),
            [self._gain(sums[:, link], 1) for link in range(links)],
            {pair: self._gain(sums[:, links + index], 1 - p) for index, pair in enumerate(pairs)},
        )

    def _gain(self, sums: Array, works: float) -> Gain:
        estimate = self.draw.weighting.estimate(sums[0], sums[1], self.trials)
        return Gain(works * estimate.failure, works * estimate.failure_low, works * estimate.failure_high, self.method)

    def _batches(self, stream: int) -> Iterator[_Batch]:
        graph, terminals = self.faults.graph, self.criterion.terminals
        rng = Chunk(
            identity("weakest", self.faults.fingerprint(terminals)), self.seed, stream, 0, self.trials
        ).generator()
        test, effect, step = self.criterion.test(), Effect(self.faults), max(2**21 // (graph.links + graph.nodes), 64)
        for start in range(0, self.trials, step):
            parts, weights = self.draw(rng, min(step, self.trials - start))
            state = effect(parts)
            in_failed_group = None if parts.group_up is None else effect.struck(parts.group_up)[: graph.links]
            failed = np.flatnonzero(~unpack(test(state).works, len(weights)))
            if not len(failed):
                continue
            usable, live, struck = (
                None if rows is None else unpack(select(rows, failed), len(failed))
                for rows in (state.usable, state.node_up, in_failed_group)
            )
            assert usable is not None
            labels = component_labels(graph, usable)
            alive = np.ones(labels.shape, bool) if live is None else live.T
            needed = (
                alive
                if terminals is None
                else np.broadcast_to(np.isin(np.arange(graph.nodes), terminals), labels.shape)
            )
            one = labels == np.where(needed, labels, -1).max(axis=1, keepdims=True)
            other = labels == np.where(needed, labels, labels.size).min(axis=1, keepdims=True)
            near = np.all(~needed | (alive & (one | other)), axis=1)
            smaller = np.where(one.sum(axis=1) <= other.sum(axis=1), 1, -1).astype(np.int8)[:, None]
            side = (one.astype(np.int8) - other) * smaller
            yield _Batch(weights[failed], weights[failed][near], side[near], None if struck is None else struck.T[near])
