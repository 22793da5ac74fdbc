"""Splitting: rare failing states from a monotone test alone, with no list of cuts.

Raise every probability p to p^t, and let F(t) be the probability of failure then. Near t = 0 nearly all is down and
failure is common, and t = 1 is the model. For *levels* t_0 < t_1 < ... < t_k = 1,

    F(1) = F(t_0) * F(t_1) / F(t_0) * ... * F(t_k) / F(t_k-1)

and no factor is small. A swarm of *particles*, which are failing states, is carried along, and measures each factor.
The first is the share of plain draws that fail. Then, at each level:

1. The particles *move*, so that copies drift apart. A move draws a random share of the parts afresh, and stands if the
   state still fails. That is a Metropolis step, which leaves the distribution of the level's failing states as it is.
2. They *step* to the next level, with weights whose mean is the factor. Either each fault is *mended* with the chance
   that takes its probability down to the next level's, and a particle weighs 1 if it still fails and else 0. No
   failure is missed, since a state that fails after mending also failed before it. Or, once faults are so few that
   a state is little but its cut, the states are left alone and *weighed* by their likelihood ratios. That is then less
   noisy, and reaches p = 1e-80 in a few levels more.
3. They are *copied* in proportion to their weights, to fill the swarm again.

Let each particle carry an equal share of the product of the factors so far, the swarm's *mass*. No step changes the
expected mass on any set of states from what that level's model gives it. So with levels that are fixed beforehand, the
last mass is an unbiased estimate of failure, and the last particles are a weighted sample of the failures. Mending is
the method of Botev, L'Ecuyer, Rubino, Simard and Tuffin, "Static network reliability estimation via generalized
splitting" (2013), and weighing that of Del Moral, Doucet and Jasra, "Sequential Monte Carlo samplers" (2006).

All that descend from one first particle are a *family*. Each counts as one trial, and their spread gives the interval.
That is an approximation, since families share the copying and the mass. Each particle is a lane, so a move costs one
call of the criterion's test.

With arrival rates (see `faults.forcing`), a particle also has a last fault, drawn by its rate raised to t.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Bits, Flags, Indices, Probabilities, Reals, coarse
from faultsim.core.budget import TEST_CALL, Budget, state_seconds
from faultsim.core.criterion import Criterion
from faultsim.core.shortcuts import KnowsGroups
from faultsim.faults.draw import Effect, Parts
from faultsim.faults.states import set_cells
from faultsim.faults.static import StaticFaults
from faultsim.kernels.draw import Survival
from faultsim.kernels.lanes import ALL, count_first, in_use, select, set_positions, unpack, words_for

MOVES = 6
"""At each level. Fewer leave copies too alike, and more cost more than further particles would."""
_KEPT = 0.5
"""The share of the swarm that a level aims to keep. The cost of a given error hardly changes from 0.3 to 0.7."""
_WEIGHT_NOISE = 0.15
"""The variance of log weights that a level may add by weighing. Mending adds about 1."""
_WORTH_WEIGHING = 1.5
"""Weighing takes over once it goes this many times as far as mending would. Sooner was no less noisy, and slower."""
_FEW_STAND, _MANY_STAND = 0.25, 0.6
"""Moves are sized so that the share of them that stands lies between these."""
_START_SHARE = 0.25
"""The first level is the last at which so many plain draws fail."""
_START_LANES = 256
_START_HALVINGS = 9
_LEAST_POWER = -16
"""At t = 2^-16 even a probability of 1e-300 has become 0.99."""
_BARE = 0.05
"""With fewer faults expected than this, moves find no new cuts, so one level may go all the way."""


class Level(NamedTuple):
    power: float
    """t"""
    mends: bool
    """Whether the step to it mends, or else weighs."""
    digits: int
    """A move redraws each part with a chance of 2^-digits."""


@dataclass(frozen=True)
class Swarm:
    up: Bits
    """A row for each uncertain part, with the last fault left out."""
    last: Indices | None
    """With arrival rates, the row of each particle's last fault."""
    family: Indices
    log_mass: float
    """Of all the particles together."""

    @property
    def lanes(self) -> int:
        return len(self.family)


def tolerance_of_parts(criterion: Criterion, faults: StaticFaults) -> Callable[[Parts], Bits]:
    """The monotone test that splitting works with. For a monotone criterion it is the criterion itself."""
    if isinstance(criterion, KnowsGroups) and (closer := criterion.group_tolerance(faults)):
        return closer
    tolerates = criterion.tolerance(faults.nodes_fail)
    assert tolerates is not None
    effect = Effect(faults)
    return lambda parts: tolerates(effect(parts))


class Splitting:
    """`explore` chooses the levels, and then each `run` gives an independent swarm."""

    def __init__(self, criterion: Criterion, faults: StaticFaults, rates: Reals | None = None) -> None:
        self.faults = faults
        self.tolerates = tolerance_of_parts(criterion, faults)
        self.parts = np.flatnonzero(faults.uncertain)
        self.usual = np.where(faults.part_p < 1, ALL, np.uint64(0))[:, None]
        """A word for every part, with only the certain faults down."""
        self.log_p = np.log(faults.part_p[self.parts])
        self.log_rate = None if rates is None else np.log(np.maximum(rates[self.parts], 1e-300))
        self.levels: list[Level] = []
        self.log_masses: list[float] = []
        """log F(t) at each level, as `explore` found it."""
        self.state_seconds = state_seconds(criterion)

    @property
    def arrived(self) -> bool:
        """Whether `explore` has found levels all the way to the model."""
        return self.levels[-1].power == 1

    def test_seconds(self, lanes: int) -> float:
        return TEST_CALL + lanes * self.state_seconds

    def run_seconds(self, lanes: int) -> float:
        return len(self.levels) * (MOVES + 1) * self.test_seconds(lanes)

    def families_needed(self, log_mass: float) -> float:
        """How many it takes for any failures with this much mass in the model to show at every level.

        A swarm follows the failures that are commonest where faults are many. Another kind may be far rarer there, and
        yet far likelier in the model: eight short routes, say, in series with twelve long ones. But no kind can hide
        without limit. A monotone event with the probability P in the model has at least P^t at level t (Birnbaum,
        Esary and Marshall, "A stochastic characterization of wear-out for components and systems", 1966). So it holds
        at least P^t / F(t) of that level's failures, and three over that many families would seldom all lack it.
        """
        scarcest = max(at - level.power * log_mass for level, at in zip(self.levels, self.log_masses, strict=False))
        return 3 * math.exp(min(scarcest, 100))

    def rows(self, up: Bits, last: Indices | None = None) -> Bits:
        """From a row for each uncertain part to one for every part, with each lane's last fault down."""
        down = np.repeat(~self.usual, up.shape[1], axis=1)
        down[self.parts] = ~up
        if last is not None:
            set_cells(down, self.parts[last], np.arange(len(last)))
        return ~down

    def states(self, swarm: Swarm) -> tuple[Bits, Indices | None]:
        """The particles and their last faults, in the numbering of all parts."""
        last = None if swarm.last is None else self.parts[swarm.last]
        return self.rows(swarm.up, swarm.last), last

    def fails(self, up: Bits, lanes: int, last: Indices | None = None) -> Bits:
        return ~self.tolerates(Parts.of_rows(self.faults, lanes, self.rows(up, last)))

    def failing(self, up: Bits, lanes: int, last: Indices | None = None) -> Flags:
        return unpack(self.fails(up, lanes, last), lanes)

    def share_failing(self, power: float, rng: np.random.Generator) -> float:
        """A rough F(t), from plain draws."""
        up = Survival(self._p(power))(rng, _START_LANES)
        return float(self.failing(up, _START_LANES, self._lasts(power, rng, _START_LANES)).mean())

    def pivotal(self, swarm: Swarm) -> Flags:
        """The particles that would work without their last fault, or all if they have none."""
        return np.ones(swarm.lanes, bool) if swarm.last is None else ~self.failing(swarm.up, swarm.lanes)

    def run(self, rng: np.random.Generator, lanes: int) -> Swarm | None:
        """None if the swarm died out, which is an estimate of 0."""
        swarm = self._first(rng, lanes, self.levels[0])
        for level, following in pairwise(self.levels):
            if swarm is None:
                return None
            swarm, _ = self._moved(swarm, level, rng)
            stepped, log_weight = self._stepped(swarm, level, following, rng)
            swarm = _copied(stepped, log_weight, rng)
        return self._moved(swarm, self.levels[-1], rng)[0] if swarm else None

    def explore(self, rng: np.random.Generator, lanes: int, budget: Budget) -> Swarm | None:
        """Choose the levels, by a run that adapts as it goes. Later runs keep to them, and so are unbiased.

        Raises `OutOfReach` past its budget.
        """
        level = Level(self._first_power(rng), mends=True, digits=2)
        self.levels = [level]
        swarm = self._first(rng, lanes, level)
        mending_step = level.power / 16
        self.log_masses = [swarm.log_mass] if swarm else []
        while swarm and level.power < 1:
            budget.spend((MOVES + 1) * self.test_seconds(lanes))
            swarm, stood = self._moved(swarm, level, rng)
            following = self._following(swarm, level, stood, mending_step)
            stepped, log_weight = self._stepped(swarm, level, following, rng)
            if following.mends:
                # The logarithm of the share kept is about proportional to the step.
                kept = _effective_share(log_weight)
                stretch = math.log(_KEPT) / math.log(np.clip(kept, 1e-3, 0.99))
                mending_step *= float(coarse(np.clip(stretch, 0.2, 2)))
                if kept < _KEPT / 4:
                    continue  # try again with the shorter step
            swarm = _copied(stepped, log_weight, rng)
            level = following
            self.levels.append(level)
            self.log_masses += [swarm.log_mass] if swarm else []
        return self._moved(swarm, level, rng)[0] if swarm else None

    def _first_power(self, rng: np.random.Generator) -> float:
        """By bisection on its logarithm."""
        if self.share_failing(1, rng) >= _START_SHARE:
            return 1.0
        low, high = float(_LEAST_POWER), 0.0
        for _ in range(_START_HALVINGS):
            middle = (low + high) / 2
            if self.share_failing(2**middle, rng) >= _START_SHARE:
                low = middle
            else:
                high = middle
        return float(coarse(2**low))

    def _following(self, swarm: Swarm, level: Level, stood: float, mending_step: float) -> Level:
        """The level to try next, given the share of this one's moves that `stood`. It affects only the noise."""
        digits = level.digits
        if stood < _FEW_STAND:
            digits += 1
        elif stood > _MANY_STAND:
            digits = max(digits - 1, 1)
        memory = 2**level.digits / (MOVES * max(stood, 0.01))
        weighing_step = self._weighing_step(swarm, level.power, mending_step, memory)
        mends = weighing_step < _WORTH_WEIGHING * mending_step
        power = level.power + (mending_step if mends else weighing_step)
        return Level(min(float(coarse(power)), 1.0), mends, digits)

    def _weighing_step(self, swarm: Swarm, power: float, mending_step: float, memory: float) -> float:
        """How far t may rise by weighing. The log weights spread by that times the spread of their slopes in t.

        A particle keeps its idle faults for about `memory` levels, so their weights add up over as many.
        """
        noise = _WEIGHT_NOISE / max(memory, 1)
        p = self._p(power)
        log_p = self.log_p  # the slope of log(p^t) in t
        if noise < (_WORTH_WEIGHING * mending_step) ** 2 * (p * log_p**2).sum():
            return 0.0  # the faults that have no part in the failure make too much noise alone
        slope = _over_faults(swarm.up, swarm.lanes, log_p / (1 - p))
        if self.log_rate is not None:
            slope += self.log_rate[swarm.last]
        # While moves still find new cuts, a level at most halves the expected number of faults.
        falling = -(p * log_p).sum() / p.sum()
        longest = 1.0 if p.sum() < _BARE else math.log(2) / max(falling, 1e-9)
        return min(math.sqrt(noise / max(float(slope.var()), 1e-9)), float(longest))

    def _p(self, power: float) -> Probabilities:
        """p^t for each uncertain part: never quite 1, and exactly the model's at t = 1."""
        if power == 1:
            return self.faults.part_p[self.parts]
        return np.minimum(coarse(np.exp(power * self.log_p)), np.nextafter(1, 0))

    def _lasts(self, power: float, rng: np.random.Generator, lanes: int) -> Indices | None:
        """With arrival rates, a last fault for each lane, in proportion to rate^t."""
        if self.log_rate is None:
            return None
        running = np.cumsum(np.exp(power * self.log_rate))
        return np.searchsorted(running / running[-1], rng.random(lanes), "right")

    def _first(self, rng: np.random.Generator, lanes: int, level: Level) -> Swarm | None:
        """Plain draws, each the founder of a family, of which those that fail are kept."""
        up = Survival(self._p(level.power))(rng, lanes)
        last = self._lasts(level.power, rng, lanes)
        mass = 1.0 if self.log_rate is None else np.exp(level.power * self.log_rate).sum()
        log_weight = np.where(self.failing(up, lanes, last), 0, -np.inf)
        return _copied(Swarm(up, last, np.arange(lanes), math.log(mass)), log_weight, rng)

    def _stepped(self, swarm: Swarm, level: Level, following: Level, rng: np.random.Generator) -> tuple[Swarm, Reals]:
        """The particles at the following level, and the logarithms of their weights."""
        before, after = self._p(level.power), self._p(following.power)
        if following.mends:
            # A fault stays with the chance after / before.
            swarm = replace(swarm, up=swarm.up | Survival(np.minimum(after / before, 1))(rng, swarm.lanes))
            log_weight = np.where(self.failing(swarm.up, swarm.lanes, swarm.last), 0, -np.inf)
        else:
            # The likelihood ratio has after / before for each part down, and (1 - after) / (1 - before) for each up.
            if_down = np.log(after / before)
            if_up = np.log1p(-after) - np.log1p(-before)
            log_weight = if_up.sum() + _over_faults(swarm.up, swarm.lanes, if_down - if_up)
        if self.log_rate is not None:  # the last fault counts as rate^t
            log_weight = log_weight + (following.power - level.power) * self.log_rate[swarm.last]
        return swarm, log_weight

    def _moved(self, swarm: Swarm, level: Level, rng: np.random.Generator) -> tuple[Swarm, float]:
        """Also the share of moves that stood. Fresh parts come from the level's own model, so no ratio is needed."""
        up, last, lanes = swarm.up, swarm.last, swarm.lanes
        if last is not None:
            up, last = self._another_last(up, last, level.power, rng)
        fresh = Survival(self._p(level.power))
        stood = 0
        for _ in range(MOVES):
            change = (up ^ fresh(rng, lanes)) & _random_bits(rng, up.shape, level.digits)
            new_last = self._lasts(level.power, rng, lanes)
            if last is None or new_last is None:
                stands = self.fails(up ^ change, lanes)
            else:
                new_last = np.where(rng.random(lanes) < 2.0**-level.digits, new_last, last)
                stands = self.fails(up ^ change, lanes, new_last)
                last = np.where(unpack(stands, lanes), new_last, last)
            up = up ^ (change & stands)
            stood += count_first(stands, lanes)
        return replace(swarm, up=up, last=last), stood / (MOVES * lanes)

    def _another_last(self, up: Bits, last: Indices, power: float, rng: np.random.Generator) -> tuple[Bits, Indices]:
        """Any fault of a state may be the last, in proportion to its rate over its probability. A race picks one."""
        assert self.log_rate is not None
        lanes = len(last)
        p = self._p(power)
        down = ~up
        set_cells(down, last, np.arange(lanes))
        row, lane = set_positions(down & in_use(lanes))
        time = rng.standard_exponential(len(row)) * (p / np.exp(power * self.log_rate))[row]
        soonest = np.full(lanes, np.inf)
        np.minimum.at(soonest, lane, time)
        wins = time == soonest[lane]
        last = last.copy()
        last[lane[wins]] = row[wins]
        # `up` leaves the last fault out, so that part's own bit is drawn afresh.
        up = ~down
        freed = np.flatnonzero(rng.random(lanes) >= p[last])
        set_cells(up, last[freed], freed)
        return up, last


def _random_bits(rng: np.random.Generator, shape: tuple[int, ...], digits: int) -> Bits:
    """Each is set with a chance of 2^-digits."""
    bits: Bits = rng.bit_generator.random_raw(shape)
    for _ in range(digits - 1):
        bits &= rng.bit_generator.random_raw(shape)
    return bits


def _over_faults(up: Bits, lanes: int, values: Reals) -> Reals:
    """For each lane, the sum of the values of the parts that are down."""
    part, lane = set_positions(~up)
    return np.bincount(lane, values[part], 64 * words_for(lanes))[:lanes].astype(float)


def _effective_share(log_weight: Reals) -> float:
    """The share of the particles that would be as noisy with equal weights."""
    weight = np.exp(log_weight - log_weight.max(initial=-1e300))
    return float(weight.sum() ** 2 / max(np.square(weight).sum(), 1) / len(weight))


def _copied(swarm: Swarm, log_weight: Reals, rng: np.random.Generator) -> Swarm | None:
    """As many particles again, of equal weight, with the mass multiplied by the mean weight. None if that is 0.

    This is systematic resampling: evenly spaced picks give each particle its due of copies, to within one.
    """
    greatest = float(log_weight.max())
    if greatest == -np.inf:
        return None
    # Whole numbers, so that no CPU's last bit decides a pick.
    running = np.cumsum(np.rint(np.exp(log_weight - greatest) * 2**30).astype(np.intp))
    picks = (np.arange(swarm.lanes) + rng.random()) * (running[-1] / swarm.lanes)
    picked = np.searchsorted(running, picks, "right")
    log_mass = swarm.log_mass + greatest + math.log(running[-1] / 2**30 / swarm.lanes)
    last = None if swarm.last is None else swarm.last[picked]
    return Swarm(select(swarm.up, picked), last, swarm.family[picked], log_mass)
