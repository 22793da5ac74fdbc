"""Sidetracking in a cube of hundreds of dimensions, where looking at every neighbour would be most of the work.

The first live one of some uniform probes is a uniform live one. All are looked at only when the probes fail.
"""

from __future__ import annotations

import numpy as np

from faultsim.experiments.routing.cube_faults import CubeFaults
from faultsim.experiments.routing.journeys import Journeys
from faultsim.model.arrays import Array

FROM_DIMENSION = 128


def sidetrack(faults: CubeFaults, limit: int, rng: np.random.Generator) -> Journeys:
    """Under Model A with local information. Each message lists its dimensions, the wrong ones first."""
    n, trials = len(faults.flip), len(faults.keys)
    journeys = Journeys(trials)
    order = np.tile(np.arange(n, dtype=np.int16), trials)
    row, key, wrong = np.arange(trials) * n, faults.keys, np.full(trials, n)
    node = key ^ faults.corner
    probes = int(np.clip(3 / max((1 - faults.model.node_p) * (1 - faults.model.link_p), 1e-3), 4, 128))

    def live(messages: Array, places: Array) -> Array:
        dimensions = order.take(row[messages, None] + places)
        here = node[messages, None]
        there = here ^ faults.flip.take(dimensions)
        works = faults.links_work(here, there, dimensions) if faults.model.link_p else True
        alive: Array = faults.nodes_work(there, key[messages, None]) & works
        return alive

    def choose(messages: Array, start: Array, stop: Array) -> Array:
        """A uniform live place from start up to stop in each message's list, or -1."""
        chosen = np.full(len(messages), -1)
        for _ in range(3):
            many = np.flatnonzero((chosen < 0) & (stop - start > probes))
            if len(many):
                places = start[many, None] + (rng.random((len(many), probes)) * (stop - start)[many, None]).astype(
                    np.intp
                )
                found = live(messages[many], places)
                chosen[many] = np.where(found.any(axis=1), places[np.arange(len(many)), found.argmax(axis=1)], -1)
        for few in (stop - start <= probes, stop - start > probes):
            scanned = np.flatnonzero((chosen < 0) & few & (stop > start))
            if len(scanned):
                places = start[scanned, None] + np.arange((stop - start)[scanned].max())
                so_far = np.cumsum(
                    live(messages[scanned], np.minimum(places, n - 1)) & (places < stop[scanned, None]), axis=1
                )
                rank = (rng.random(len(scanned)) * so_far[:, -1]).astype(np.intp)
                chosen[scanned] = np.where(
                    so_far[:, -1] > 0, start[scanned] + (so_far <= rank[:, None]).sum(axis=1), -1
                )
        return chosen

    for hops in range(1, limit + 1):
        place = choose(np.arange(len(row)), np.zeros_like(wrong), wrong)
        blocked = place < 0
        place[blocked] = choose(np.flatnonzero(blocked), wrong[blocked], np.full(blocked.sum(), n))
        stuck = place < 0
        # Swap the dimension crossed to the border between wrong and right, and move the border over it.
        border, cell = row + np.minimum(wrong - ~blocked, n - 1), row + np.maximum(place, 0)
        node = node ^ faults.flip.take(order[cell])
        order[cell], order[border] = order[border], order[cell]
        wrong = wrong + 2 * blocked - 1
        journeys.fail("stuck", stuck)
        journeys.deliver(hops, np.full(np.count_nonzero(wrong == 0), n))
        going = np.flatnonzero(~stuck & (wrong > 0))
        row, key, wrong, node = row[going], key[going], wrong[going], node[going]
        if not len(row):
            break
    journeys.fail("hop_limit", wrong)
    return journeys
