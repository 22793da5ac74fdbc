"""Importance sampling for missions: plant one cut in an ordinary schedule.

A *completion* is a fault that arrives while each other term of a listed cut has a fault present. Planting one
makes a schedule likelier by the sum, over all the completions it holds, of planting density over natural rate
(Mecke's formula for Poisson processes). Dividing by that sum keeps the estimate unbiased.
"""

from __future__ import annotations

import numpy as np

from faultsim.core.problem import MissionProblem
from faultsim.core.shortcuts import HasCuts
from faultsim.faults.mission import Mission
from faultsim.faults.schedule import TICK_BITS, TICKS, Schedule, duration_ticks
from faultsim.faults.static import StaticFaults
from faultsim.kernels.bitsliced.lanes import ALL, set_positions
from faultsim.methods.missions.cut_terms import likely_terms
from faultsim.methods.missions.outages import paint
from faultsim.model.arrays import Array
from faultsim.model.estimate import Weighting

_UNIFORM_SHARE = 0.1
"""Of planted times. It bounds the weights where the fitted power of time is too steep."""


class Intensities:
    """Each component's permanent and transient site, with time in missions. The last row is "no component"."""

    def __init__(self, mission: Mission) -> None:
        self.site = np.full((mission.components + 1, 2), -1)
        self.site[mission.members, mission.kind % 2] = np.arange(len(mission.kind))
        self.ticks = np.append(duration_ticks(mission), 0)[self.site]
        self.rate = np.append(mission.rate * mission.hours, 0)[self.site]

    def present(self, component: Array, time: Array | float) -> Array:
        """The mean number of faults present, by site along a new last axis."""
        lasted = np.minimum(self.ticks[component] / TICKS, np.asarray(time)[..., None])
        present: Array = self.rate[component] * lasted
        return present


def nodes_cut_off(problem: MissionProblem) -> float:
    """About how often a mission cuts off a single needed node: a quick sign that failure is common."""
    mission, terminals = problem.mission, problem.criterion.terminals
    graph, intensities = mission.graph, Intensities(mission)
    present, rate = (intensities.present(np.arange(mission.components), 1.0).sum(axis=1), intensities.rate.sum(axis=1))
    _, neighbour, link = graph.arcs
    node, neighbour = np.repeat(np.arange(graph.nodes), graph.degrees), graph.links + neighbour
    term = np.clip(present[link] + present[neighbour], 1e-300, 1)
    hazard = np.bincount(node, (rate[link] + rate[neighbour]) / term, graph.nodes) / np.maximum(graph.degrees, 1)
    alone = np.exp(np.bincount(node, np.log(term), graph.nodes)) * np.maximum(hazard, 1)
    return float((alone if terminals is None else (alone + rate[graph.links : -1])[terminals]).sum())


class CutPlanter:
    def __init__(self, problem: MissionProblem) -> None:
        self.mission = mission = problem.mission
        self.intensities = Intensities(mission)
        down = -np.expm1(-self.intensities.present(np.arange(mission.components), 1.0).sum(axis=1))
        link_p, node_p = np.split(down, [mission.graph.links])
        faults = StaticFaults(mission.graph, link_p, node_p)
        assert isinstance(problem.criterion, HasCuts)
        self.terms, left_out = likely_terms(problem.criterion, faults, self.intensities.rate[:-1].sum(axis=1))
        """(cuts, terms, 2): a term holds while its link or its node has a fault. -1 is no component."""
        self.weighting = Weighting()
        if not self.terms.size:
            return
        self.real: Array = self.terms.max(axis=2) >= 0
        every = np.arange(len(self.terms))
        late, middle = (self._completion_rates(every, np.full(len(every), time)).sum(axis=1) for time in (1.0, 0.5))
        # A cut's completion rate grows about as a power of time.
        self.power = 1 + np.log2(np.maximum(late, 1e-300) / np.maximum(middle, 1e-300))
        self.mass = late / self.power
        self.weighting = Weighting.for_cuts(float(self.mass.sum()), left_out)

    def plant(self, schedule: Schedule, rng: np.random.Generator) -> tuple[Schedule, Array]:
        """The schedule with a cut planted in most trials, and each trial's weight."""
        if self.weighting.plain_share == 1:
            return schedule, np.ones(schedule.trials)
        trial = np.flatnonzero(rng.random(schedule.trials) >= self.weighting.plain_share)
        cut = rng.choice(len(self.mass), len(trial), p=self.mass / self.mass.sum())
        power = np.where(rng.random(len(trial)) < _UNIFORM_SHARE, 1.0, self.power[cut])
        tick = np.clip((rng.random(len(trial)) ** (1 / power) * TICKS).astype(np.int64), 2, TICKS - 1)
        last = _choose(self._completion_rates(cut, tick / TICKS), rng)

        owner, term = np.nonzero(self.real[cut])
        components, is_last = self.terms[cut[owner], term], term == last[owner]
        present = self.intensities.present(components, (tick / TICKS)[owner, None])
        choice = _choose(
            np.where(is_last[:, None, None], self.intensities.rate[components], present).reshape(-1, 4), rng
        )
        slot = components[np.arange(len(owner)), choice // 2], choice % 2
        earlier = 1 + (rng.random(len(owner)) * (np.minimum(self.intensities.ticks[slot], tick[owner]) - 1)).astype(
            np.int64
        )
        planted = schedule.merged(
            (trial[owner] << TICK_BITS) + tick[owner] - earlier * ~is_last, self.intensities.site[slot]
        )
        return planted, self.weighting.weights(self._completions(planted))

    def _completion_rates(self, cut: Array, time: Array) -> Array:
        """(cuts, terms): the rate at which each term fails last."""
        terms = self.terms[cut]
        present = np.where(self.real[cut], self.intensities.present(terms, time[:, None, None]).sum(axis=(2, 3)), 1.0)
        rates: Array = present.prod(axis=1, keepdims=True) / present * self.intensities.rate[terms].sum(axis=(2, 3))
        return rates

    def _completions(self, schedule: Schedule) -> Array:
        """For each trial, its completions, each counted as planting density over natural rate: about 1."""
        start, faults = schedule.start, np.arange(len(schedule.start))
        component = self.mission.members[schedule.site]
        end = np.minimum(
            start + self.intensities.ticks[component, self.mission.kind[schedule.site] % 2], (start | TICKS - 1) + 1
        )
        gone = np.searchsorted(start, end)
        down = paint(self.mission.components + 1, len(start), component, faults, gone)
        complete = np.full((len(self.terms), down.shape[1]), ALL)
        for (link, node), real in zip(self.terms.transpose(1, 2, 0), self.real.T, strict=True):
            complete[real] &= down.take(link[real], axis=0) | down.take(node[real], axis=0)
        cut, fault = set_positions(complete)
        is_own = (self.terms[cut] == component[fault, None, None]).max(axis=2)
        completes = is_own.max(axis=1)
        cut, fault, is_own = cut[completes], fault[completes], is_own[completes]

        # A term with two faults present completes the cut in two ways.
        stride = len(start) + 1
        asked = self.terms[cut] * stride + fault[:, None, None]
        begun, ended = (np.searchsorted(np.sort(component * stride + lane), asked, "right") for lane in (faults, gone))
        matters = self.real[cut] & ~is_own
        ways = np.where(matters, (begun - ended).sum(axis=2), 1).prod(axis=1, dtype=float)
        time = np.maximum(start[fault] & TICKS - 1, 1) / TICKS
        density = _UNIFORM_SHARE + (1 - _UNIFORM_SHARE) * self.power[cut] * time ** (self.power[cut] - 1)
        natural = np.maximum(self._completion_rates(cut, time).sum(axis=1), 1e-300)
        return np.bincount(start[fault] >> TICK_BITS, ways * self.mass[cut] * density / natural, schedule.trials)


def _choose(weights: Array, rng: np.random.Generator) -> Array:
    """A column for each row, in proportion to the weights."""
    running = np.cumsum(weights, axis=1)
    chosen: Array = (running > rng.random((len(running), 1)) * running[:, -1:]).argmax(axis=1)
    return chosen
