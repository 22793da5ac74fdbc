"""The criterion `damage`: enough terminals lie in one part, and no two that are joined lie too far apart.

Its measures are "largest", the share of the terminals in the largest part; and "diameter" and "mean_distance", over the
ordered pairs of terminals that a path joins. `largest_part_kernel` says what a part is when links are one-way or some
nodes do not relay.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from faultsim.base.arrays import Bits, Flags, Indices, Reals
from faultsim.core.criterion import Criterion, Scores, Test
from faultsim.criteria.connectivity.criterion import Connected
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.kernels.lanes import ALL, first_row, pack
from faultsim.topology.paths import LIMIT_SLACK, Paths

VERSION = 1
_PARTS_COST = 2
"""Of finding the largest part, in the unit of `Criterion.cost`."""
_HUBS_TRIED = 4
"""With these all dead, which is seldom, a state is taken apart the slow way."""
_NS_AN_ARC, _NS_A_HEAP_LEVEL = 1.5, 5.0
"""Rough times of the searches' steps. They size chunks, and say when a run will be long."""


@dataclass(eq=False)
class Damage(Criterion):
    paths: Paths
    counted: Indices
    """The terminals, dead or alive."""
    needed: int
    """How many of them one part must hold."""
    max_distance: float | None = None
    metric: Reals | None = None
    """(links, 2), each way. None means hops."""
    distances: bool = True
    """Whether `diameter` and `mean_distance` are measured."""
    name = "damage"
    proof_version = Connected.proof_version

    def __post_init__(self) -> None:
        self.graph = self.paths.graph
        self.terminals = self.counted if self.needed == len(self.counted) else None
        self.measures = {"largest": (0.0, 1.0)}
        if self.distances:
            shortest = 1.0 if self.metric is None else 0.0
            self.measures |= dict.fromkeys(("diameter", "mean_distance"), (shortest, self._longest_path()))
            self.worst_cases = ["diameter"]
        self.cost = _PARTS_COST + int(self.distance_nanoseconds / max(self.graph.links, self.graph.nodes))

    def _longest_path(self) -> float:
        """No shortest path is longer. The sample may lack a rare state that takes one so long, such as a far detour."""
        graph = self.graph
        lengths = np.ones(graph.links) if self.metric is None else self.metric.max(axis=1)
        inner_nodes = np.count_nonzero(self.paths.relays & (graph.degrees > 1))
        return max(float(np.sort(lengths)[::-1][: min(inner_nodes + 1, graph.nodes - 1)].sum()), 1.0)

    def __getstate__(self) -> dict[str, Any]:
        """A worker can build the survey's arrays faster than they would travel."""
        return {name: value for name, value in vars(self).items() if name != "survey"}

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.paths, self.counted, self.metric)

    @property
    def distance_nanoseconds(self) -> float:
        return self.survey.distance_nanoseconds if self.distances or self.max_distance is not None else 0.0

    @property
    def signature(self) -> Any:
        rules = [self.needed, self.max_distance, self.metric, self.distances]
        return [VERSION, self.paths.signature, self.counted, *rules]

    def monotone(self, nodes_fail: bool) -> bool:
        """A terminal that is too far away stops counting when it is cut off, which mends things if it can be spared."""
        return self.max_distance is None or self.needed == len(self.counted)

    def tolerance(self, nodes_fail: bool) -> Callable[[States], Bits] | None:
        """A state that works with no terminal lost has none that could come back too far away."""
        if self.monotone(nodes_fail):
            return lambda states: pack(self.works(states))
        return replace(self, needed=len(self.counted)).tolerance(nodes_fail)

    def severity(self, name: str, measures: Mapping[str, Reals]) -> Reals:
        """The terminals outside the largest part, and then the diameter, which is scaled to count for less than one."""
        lost: Reals = np.round((1 - measures["largest"]) * len(self.counted))
        if self.distances:
            _, longest = self.measures["diameter"]
            lost += np.nan_to_num(measures["diameter"]) / (2 * longest)
        return lost

    def plainest(self) -> Damage:
        return replace(self, distances=False) if self.distances else self

    def failure_bound(self, faults: StaticFaults) -> float:
        """Where any path will do, it works if all the terminals are connected."""
        any_path = self.paths.free and self.max_distance is None
        return Connected(self.graph, self.counted).failure_bound(faults) if any_path else 1.0

    def prepare(self) -> Test:
        return self._scores

    def works(self, states: States) -> Flags:
        """The verdict alone, which seldom needs every state's distances."""
        return self._near_enough(states, self.survey.largest(states) >= self.needed)

    def within_limit(self, longest: Reals) -> Flags:
        return longest <= (math.inf if self.max_distance is None else self.max_distance * LIMIT_SLACK)

    def _near_enough(self, states: States, works: Flags) -> Flags:
        """Clears the lanes of `works` that pass the limit. Those that have failed already are not searched."""
        if self.max_distance is not None and works.any():
            lanes = np.flatnonzero(works)
            works[lanes] = self.within_limit(self.survey.distances(states.select(lanes)).longest)
        return works

    def _scores(self, states: States) -> Scores:
        largest = self.survey.largest(states)
        large_enough = largest >= self.needed
        measures = {"largest": largest / len(self.counted)}
        if not self.distances:
            return Scores(pack(self._near_enough(states, large_enough)), measures)
        joined, total, longest = self.survey.distances(states)
        measures["diameter"] = np.where(joined > 0, longest, np.nan)
        measures["mean_distance"] = total / np.where(joined > 0, joined, np.nan)
        return Scores(pack(large_enough & self.within_limit(longest)), measures)


class PairDistances(NamedTuple):
    """For each lane, over the ordered pairs of terminals that a path joins."""

    joined: Reals
    """How many there are."""
    total: Reals
    longest: Reals


class Survey:
    """Measures states: their largest part, and the distances between their terminals."""

    def __init__(self, paths: Paths, terminals: Indices, metric: Reals | None) -> None:
        self.paths, self.terminals, self.relays = paths, terminals, paths.relays
        self.is_terminal = np.zeros(paths.graph.nodes, bool)
        self.is_terminal[terminals] = True
        self.out = paths.arcs()
        self.back = paths.arcs(backward=True) if paths.directed else self.out
        self.lengths = None if metric is None else metric[self.out.link, self.out.side].astype(float)

    def largest(self, states: States) -> Indices:
        """For each lane, the most terminals in one part.

        The part round a hub is found for 64 lanes at once. As a rule it has more terminals than could count in any
        other, and only the lanes where it has not are taken apart one by one.
        """
        from faultsim.criteria.damage.largest_part_kernel import attached, largest_parts
        from faultsim.kernels.paths_kernel import lane_counts

        usable, live = np.ascontiguousarray(states.usable), np.ascontiguousarray(states.live)
        hub_part = self._round_a_hub(usable, live)
        outside = ~hub_part[self.terminals]
        elsewhere = outside & live[self.terminals]  # the terminals that may count in another part
        barred = np.flatnonzero(~self.relays[self.terminals])
        if len(barred):  # these count in every part that they have a link to and a link from
            nodes = self.terminals[barred]
            relays = (self.relays * ALL)[:, None]
            hub_part &= relays
            inside = attached(self.out, nodes, usable, hub_part) & attached(self.back, nodes, usable, hub_part)
            outside[barred] = ~inside
            elsewhere[barred] = (~inside & live[nodes]) | attached(self.out, nodes, usable, relays & ~hub_part)
        largest: Indices = len(self.terminals) - lane_counts(outside)[: states.lanes].astype(np.intp)
        doubtful = np.flatnonzero(lane_counts(elsewhere)[: states.lanes] > largest)
        largest[doubtful] = largest_parts(
            self.out, self.back, self.paths.directed, self.relays, self.is_terminal, usable, live, doubtful
        )
        return largest

    @cached_property
    def _hubs(self) -> Indices:
        """Relays that are likely to lie in the largest part: those with most links, where most terminals are."""
        graph = self.paths.graph
        main_part = np.bincount(graph.parts[self.terminals]).argmax()
        relays = np.flatnonzero(self.relays & (graph.parts == main_part))
        return relays[np.argsort(-graph.degrees[relays], kind="stable")[:_HUBS_TRIED]]

    def _round_a_hub(self, usable: Bits, live: Bits) -> Bits:
        """The nodes that reach the first live hub, and that it reaches."""
        from faultsim.kernels.paths_kernel import reach

        hub = np.zeros_like(live)
        hub[self._hubs] = first_row(live[self._hubs])
        part = reach(self.out.first, self.out.head, self.out.link, self.relays, usable, hub)
        if self.paths.directed:
            part &= reach(self.back.first, self.back.head, self.back.link, self.relays, usable, hub)
        return part

    def distances(self, states: States) -> PairDistances:
        """Each different state is searched once: where faults are rare, most are repeats."""
        from faultsim.criteria.damage.distances_kernel import by_length, in_hops

        first, which = states.distinct()
        usable = np.ascontiguousarray(states.select(first).usable)
        found = np.empty((3, len(first)))
        if self.lengths is None:
            in_hops(self.out, self.relays, self.is_terminal, self.terminals, usable, found)
        else:
            by_length(self.out, self.lengths, self.relays, self.is_terminal, self.terminals, usable, found)
        return PairDistances(*found[:, which])

    @cached_property
    def distance_nanoseconds(self) -> float:
        """About what one state's distances take. It is reckoned and not timed, so it is the same everywhere."""
        nodes, arcs, sources = self.paths.graph.nodes, len(self.out.head), len(self.terminals)
        if self.lengths is not None:
            heap = np.count_nonzero(self.relays) * math.log2(nodes + 1) * _NS_A_HEAP_LEVEL
            return float(sources * (heap + (arcs + nodes) * _NS_AN_ARC))
        from faultsim.criteria.damage.distances_kernel import SOURCES_AT_ONCE, in_hops

        found = np.empty((3, 1))
        intact = States.intact(self.paths.graph).link_up
        in_hops(self.out, self.relays, np.ones(nodes, bool), self._hubs[:1].copy(), intact, found)
        hub_radius = found[2, 0]
        # A node sends once for each different distance at which it lies from a block's sources.
        sends = min(hub_radius + 2, SOURCES_AT_ONCE, sources)
        blocks = math.ceil(sources / SOURCES_AT_ONCE)
        return float(blocks * sends * (arcs + 2 * nodes) * _NS_AN_ARC)
