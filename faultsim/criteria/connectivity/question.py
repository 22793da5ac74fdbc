"""`ef`: is the network connected? This is Jia and Qian's edge-fault tolerance."""

from __future__ import annotations

import math

import numpy as np

from faultsim.base.job import Steps
from faultsim.core.criterion import Criterion
from faultsim.criteria.connectivity.criterion import Connected
from faultsim.criteria.connectivity.reachable import Reachable
from faultsim.criteria.question import CriterionCase, Question, Working, ends_in_words
from faultsim.inputs.scenes import TerminalKeys
from faultsim.spec.experiment import Column, Outcome, Row
from faultsim.topology.structure import independent_set_size

BOUND_COLUMNS = (Column("bound"), Column("independent_set"))


class ConnectivityQuestion(Question):
    name = "ef"
    summary = "Probability that the network stays connected"
    works = "all terminals, or else all live nodes, are connected"
    headline = "Connectivity of {}"
    columns = BOUND_COLUMNS
    down_is_absent = True
    keys: TerminalKeys

    def build(self) -> Criterion:
        if self.scene.paths.free:
            return Connected(self.scene.graph, self.scene.terminals)
        return Reachable(self.scene.paths, self.scene.terminals)

    def cautions(self, case: CriterionCase) -> list[str]:
        # The missions of the fault injection paper ask just this, so a mission is warned only if it has a target.
        has_target = case.common.target is not None or case.availability_target is not None
        if not (case.nodes_fail and self.scene.terminals is None and (case.faults or has_target)):
            return []
        return [
            "Dead nodes do not count here: ef asks only whether the live ones are connected. "
            "For each pair's availability use pairs, or name the nodes that must be live with terminals."
        ]

    def plan(self, case: CriterionCase) -> Steps[Outcome]:
        outcome = yield from super().plan(case)
        return outcome.plus(bound_cells(case))

    def row_columns(self, case: CriterionCase) -> list[Column]:
        return list(BOUND_COLUMNS) if case.faults else []

    def working(self) -> Working:
        if self.keys.terminals is None:
            return Working("all nodes that are up can reach each other", "A node that is itself down is no failure.")
        rule = f"all {ends_in_words(self.keys.terminals)} are up and can reach each other"
        return Working(rule, "One that is down or cut off is a failure.")


def bound_cells(case: CriterionCase) -> Row:
    """The paper's Theorem 3.1: in a d-regular graph with i independent nodes, success is at most (1 - p^d)^i.

    Independent nodes share no link, so each is isolated on its own, with probability p^d.
    """
    faults, graph = case.faults, case.scene.graph
    if faults is None:
        return {}
    regular = graph.links and np.all(graph.degrees == graph.degrees[0])
    if not (regular and faults.links_alike and faults.independent and case.scene.terminals is None):
        return {"bound": None, "independent_set": None}
    size = independent_set_size(graph)
    isolated = float(faults.link_p[0]) ** int(graph.degrees[0])
    bound = math.exp(size * math.log1p(-isolated)) if isolated < 1 else 0.0
    return {"bound": bound, "independent_set": size}
