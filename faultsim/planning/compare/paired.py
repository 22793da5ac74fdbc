"""Two problems under the same random faults, so that their difference is known far better than either.

    failure(new) - failure(old) = P(only the new fails) - P(only the old fails)

That holds however the two sides' faults depend on each other, and both terms are small if the sides mostly have the
same ones. So a part that is down with the chance a on one side and b > a on the other gets two independent *coins*.
One, with the chance a, takes it down on both sides. The other, with (b - a) / (1 - a), does so on the second alone.
No coupling makes the two states differ less often: Lindvall, "Lectures on the coupling method" (1992).

The coins are a fault model like any other, so `bounded` can list their likeliest sets and sample only the rest. Where
exactly f parts are down, each part draws one random rank for both sides, and each side takes its f lowest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from faultsim.base.arrays import Bits, Indices, Reals
from faultsim.base.job import Steps
from faultsim.core.answer import Answer
from faultsim.core.criterion import Criterion, Outcomes, Scores, Test, are_shares
from faultsim.core.problem import Problem, Task
from faultsim.faults.draw import Effect, PartDraw, Parts
from faultsim.faults.states import States
from faultsim.faults.static import Pool, StaticFaults
from faultsim.kernels.lanes import pack, unpack
from faultsim.methods import bounded, sampling
from faultsim.topology.graph import graph_of

VERSION = 1
_RANKS_AT_ONCE = 2**22


class Side(NamedTuple):
    problem: Problem
    table: str | None
    """Of its items' events."""
    rows: Indices
    """Those to compare: 0 is the whole, and 1 the first item."""


class Coins:
    """`parts` is (parts, 2): each one's number on either side, or -1."""

    def __init__(self, old: StaticFaults, new: StaticFaults, parts: Indices) -> None:
        self.sides, self.parts = (old, new), parts
        p = np.array([np.append(faults.part_p, 0)[own] for faults, own in zip(self.sides, parts.T, strict=True)])
        shared = p.min(axis=0)
        chances = np.vstack([shared, np.divide(p - shared, 1 - shared, out=np.zeros_like(p), where=shared < 1)])
        self.places = [np.argsort(own)[np.count_nonzero(own < 0) :] for own in parts.T]
        """For each side, where each of its parts stands in `parts`."""

        needed = chances > 0
        for side, pool in self.pools:
            needed[1 + side, self.places[side][pool.parts]] = True
        number = np.cumsum(needed).reshape(needed.shape) * needed  # coin 0 is never down, and stands for all such
        self.of_parts = [number[[0, 1 + side]][:, places] for side, places in enumerate(self.places)]
        """For each side, (2, parts): the shared coin and its own."""
        link_p = np.append(0, chances[needed])
        self.faults = StaticFaults(graph_of(2, np.tile([0, 1], (len(link_p), 1))), link_p, np.zeros(2))
        """Each coin is one of its links."""

    @property
    def pools(self) -> list[tuple[int, Pool]]:
        return [(side, pool) for side, faults in enumerate(self.sides) for pool in faults.pools if pool]

    def draw(self, independent: PartDraw, rng: np.random.Generator, lanes: int) -> Parts:
        up = independent(rng, lanes).link_up
        step = 64 * max(_RANKS_AT_ONCE // len(self.parts) // 64, 1)
        for start in range(0, lanes, step):
            ranks = rng.random((min(step, lanes - start), len(self.parts)))
            for side, pool in self.pools:
                own = ranks[:, self.places[side][pool.parts]]
                spared = np.ones(own.shape, bool)
                if pool.down:
                    np.put_along_axis(spared, own.argpartition(pool.down - 1)[:, : pool.down], False, axis=1)
                up[self.of_parts[side][1, pool.parts], start // 64 : (start + step) // 64] = pack(spared.T)
        return Parts(lanes, up)


class Both(Criterion):
    """Of the coins. It works if both sides do. Its events say where each row fails: "old", "new", "only old" and
    "only new".
    """

    name = "both"

    def __init__(self, sides: Sequence[Side], coins: Coins) -> None:
        self.sides, self.coins, self.graph = sides, coins, coins.faults.graph
        self.events = dict.fromkeys(("old", "new", "only old", "only new"), len(sides[0].rows))

    @property
    def signature(self) -> Any:
        sides = [
            [side.problem.identity("paired", VERSION, side.problem.faults.counts), side.rows] for side in self.sides
        ]
        return [sides, self.coins.parts]

    @property
    def draw_signature(self) -> Any:
        return [side.problem.stream("paired", VERSION) for side in self.sides]

    @property
    def chunk_trials(self) -> int:
        return min(side.problem.criterion.chunk_trials for side in self.sides)

    @property
    def batch(self) -> int:
        return min(side.problem.criterion.batch for side in self.sides)

    def monotone(self, nodes_fail: bool) -> bool:
        return False

    def prepare(self) -> Test:
        each = [
            partial(_failed, side, side.problem.criterion.prepare(), Effect(side.problem.faults), coins)
            for side, coins in zip(self.sides, self.coins.of_parts, strict=True)
        ]

        def test(states: States) -> Scores:
            (old_works, old), (new_works, new) = (failed(states) for failed in each)
            if are_shares(old) or are_shares(new):
                rise = _as_shares(new, states.lanes) - _as_shares(old, states.lanes)
                only: dict[str, Outcomes] = {"only old": np.maximum(-rise, 0), "only new": np.maximum(rise, 0)}
            else:
                only = {"only old": old & ~new, "only new": new & ~old}
            return Scores(old_works & new_works, events={"old": old, "new": new, **only})

        return test


def _failed(side: Side, test: Test, effect: Effect, coins: Indices, states: States) -> tuple[Bits, Any]:
    """Where this side works, and the `Outcomes` of its rows."""
    up = states.link_up[coins[0]] & states.link_up[coins[1]]
    scores = test(effect(Parts.of_rows(side.problem.faults, states.lanes, up)))
    failed = scores.failed if side.table is None else np.vstack([scores.failed, scores.events[side.table]])
    return scores.works, failed[side.rows]


def _as_shares(happened: Outcomes, lanes: int) -> Reals:
    shares: Reals = (happened if are_shares(happened) else unpack(happened, lanes)).astype(float)
    return shares


def paired_answer(old: Side, new: Side, parts: Indices, task: Task) -> Steps[Answer]:
    """With the events of `Both`. Their intervals are guarantees."""
    coins = Coins(old.problem.faults, new.problem.faults, parts)
    problem = Problem(Both([old, new], coins), coins.faults)
    if coins.pools:
        return sampling.plan(problem, task, partial(coins.draw, PartDraw(coins.faults)))
    if task.method == "sample":
        return sampling.plan(problem, task)
    return bounded.or_sampling(problem, replace(task, method="auto"))
