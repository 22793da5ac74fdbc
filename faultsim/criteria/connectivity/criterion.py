"""The criterion `ef` on an undirected graph, and the shortcuts of `core/shortcuts.py` that hold for it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from faultsim.base.arrays import Array, Bits, Indices, Reals, ranges
from faultsim.core.budget import Budget
from faultsim.core.criterion import Criterion, Scores, Test
from faultsim.core.shortcuts import Importance, Reduction, Solution
from faultsim.criteria.connectivity import disjoint_paths
from faultsim.criteria.connectivity.exact import solver
from faultsim.criteria.connectivity.exact.second_passes import importance
from faultsim.faults.cuts import CutList
from faultsim.faults.draw import Effect, Parts
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.kernels.connectivity import Connectivity, component_labels
from faultsim.kernels.lanes import ALL, OrInto, first_row, unpack
from faultsim.topology.graph import Graph

_MOST_LINKS_REDUCED = 100_000
"""The reductions take some tens of microseconds a link."""
_LABELLED_AT_ONCE = 2**21
"""Links and nodes, over all lanes: some tens of megabytes."""


@dataclass(eq=False)
class Connected(Criterion):
    """With terminals, they must all be live and joined. Without, the live nodes must be joined."""

    graph: Graph
    terminals: Indices | None = None
    dead: Indices | None = None
    """Nodes that never come back. Cutting one off is no failure, and must not pass for a likely one."""
    name = "ef"
    solver_version = solver.VERSION
    proof_version = disjoint_paths.VERSION

    @property
    def signature(self) -> Any:
        return self.terminals if self.dead is None else {"dead": self.dead}

    def given_dead(self, nodes: Indices) -> Connected:
        return replace(self, dead=nodes) if self.terminals is None and len(nodes) else self

    def monotone(self, nodes_fail: bool) -> bool:
        """Without terminals, a node that is cut off mends the network by dying."""
        return self.terminals is not None or not nodes_fail

    def prepare(self) -> Test:
        connected = Connectivity(self.graph, self.terminals)
        return lambda states: Scores(connected(states.link_up, states.node_up))

    def tolerance(self, nodes_fail: bool) -> Callable[[States], Bits] | None:
        """Where dead nodes do not count, each must also have a working link to a live one, for when it comes back."""
        if self.monotone(nodes_fail):
            return super().tolerance(nodes_fail)
        test = self.test()
        _, neighbour, link = self.graph.arcs
        into_tail = OrInto(np.repeat(np.arange(self.graph.nodes), self.graph.degrees))
        neighbour, link = neighbour[into_tail.order], link[into_tail.order]

        def tolerates(states: States) -> Bits:
            attached = states.live.copy()
            to_live = attached.take(neighbour, axis=0)
            to_live &= states.link_up.take(link, axis=0)
            into_tail(attached, to_live)
            if self.dead is not None:
                attached[self.dead] = ALL
            tolerated: Bits = test(states).works & np.bitwise_and.reduce(attached, axis=0)
            return tolerated

        return tolerates

    def group_tolerance(self, faults: StaticFaults) -> Callable[[Parts], Bits] | None:
        if self.terminals is not None or not any(len(group.nodes) for group in faults.groups):
            return None
        return GroupTolerance(faults, self.dead)

    def sides(self, states: States) -> Array:
        """One link mends a state whose needed nodes are live and in just two parts: any link between those."""
        graph = states.graph
        found = np.zeros((states.lanes, graph.nodes), np.int8)
        words = max(_LABELLED_AT_ONCE // (64 * (graph.links + graph.nodes)), 1)
        for start in range(0, states.lanes, 64 * words):
            batch = slice(start // 64, start // 64 + words)
            lanes = min(64 * words, states.lanes - start)
            labels = component_labels(graph, unpack(states.usable[:, batch], lanes))
            live = unpack(states.live[:, batch], lanes).T
            needed = live if self.terminals is None else np.isin(np.arange(graph.nodes), self.terminals)
            # The parts with the highest and the lowest label that is needed. If they are the same, they cancel.
            one = labels == np.where(needed, labels, -1).max(axis=1, keepdims=True)
            other = labels == np.where(needed, labels, labels.size).min(axis=1, keepdims=True)
            in_two = np.all(~needed | (live & (one | other)), axis=1)
            sign = np.where(one.sum(axis=1) <= other.sum(axis=1), 1, -1) * in_two
            found[start : start + lanes] = (one.astype(np.int8) - other) * sign.astype(np.int8)[:, None]
        return found

    def most_survivable(self) -> int:
        """With more faults, too few links are left for a tree that spans the needed nodes."""
        needed = self.graph.nodes if self.terminals is None else len(self.terminals)
        return self.graph.links - needed + 1

    def solve(self, cases: Sequence[StaticFaults], budget: Budget) -> Solution:
        return solver.solution(cases, self.terminals, budget)

    def importance(self, faults: StaticFaults, budget: Budget) -> Importance:
        return importance(faults, self.terminals, budget)

    def surviving_counts(self, faults: StaticFaults, powers: Indices, highest: int, budget: Budget) -> list[int]:
        return solver.surviving_counts(faults, self.terminals, powers, highest, budget)

    def reduced(self, faults: StaticFaults, memory: int) -> Reduction:
        if faults.groups or not self.monotone(faults.nodes_fail) or faults.graph.links > _MOST_LINKS_REDUCED:
            return Reduction(1.0, 0.0, (self, faults))
        solved, wide_blocks = solver.solve_narrow_blocks(faults, self.terminals, memory)
        rest = None
        if wide_blocks:
            core, terminals = solver.glued(wide_blocks)
            rest = Connected(core.graph, terminals), core
        return Reduction(float(solved.up[0]), float(solved.down[0]), rest)

    def failure_bound(self, faults: StaticFaults) -> float:
        return disjoint_paths.failure_bound(faults, self.terminals)

    def likely_cuts(self, faults: StaticFaults, leave_out: float, rates: Reals | None = None) -> CutList:
        from faultsim.faults.cut_search import likely_cuts

        return likely_cuts(faults, self.terminals, leave_out, rates)


class GroupTolerance:
    """A tolerance test for connectivity without terminals, where groups take down several nodes at once.

    The plain test wants a live neighbour for every dead node, which the middle of any cluster lacks. But it can only
    come back together with its cluster. So a node may *lean* on a neighbour if all that holds the neighbour or the link
    between them down holds the node down too. If every node leans, step by step, on one live node, then the network
    is connected whichever faults are mended. A further fault only takes steps away, so the test is monotone.
    """

    def __init__(self, faults: StaticFaults, dead: Indices | None = None) -> None:
        graph = faults.graph
        self.dead = dead
        self.effect = Effect(faults)
        # An arc leads from a support to the node that leans on it.
        self.first, self.leaner, self.link = graph.arcs
        self.support = np.repeat(np.arange(graph.nodes), graph.degrees)
        self.arcs = np.arange(len(self.link))
        self.relays = np.ones(graph.nodes, bool)
        arcs_of_link = np.argsort(self.link, kind="stable").reshape(-1, 2)
        # A group blocks an arc if it holds the support or the link, but not the leaner.
        blocked = []
        for group in faults.groups:
            from_members = ranges(self.first[group.nodes], graph.degrees[group.nodes])
            arcs = np.append(from_members, arcs_of_link[group.links])
            blocked.append(arcs[~np.isin(self.leaner[arcs], group.nodes)])
        self.block = OrInto(np.concatenate(blocked))
        self.blocker = np.repeat(np.arange(len(blocked)), list(map(len, blocked)))[self.block.order]

    def __call__(self, parts: Parts) -> Bits:
        from faultsim.kernels.paths_kernel import reach

        assert parts.node_up is not None
        assert parts.group_up is not None
        blocked = ~(parts.link_up[self.link] & parts.node_up[self.support])
        self.block(blocked, ~parts.group_up[self.blocker])
        root = first_row(self.effect(parts).live)
        leaning = reach(self.first, self.leaner, self.arcs, self.relays, ~blocked, root)
        if self.dead is not None:
            leaning[self.dead] = ALL
        tolerated: Bits = np.bitwise_and.reduce(leaning, axis=0)
        return tolerated
