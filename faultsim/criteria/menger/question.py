"""`mef`: is the network strongly Menger? This is Jia and Qian's Menger-type edge-fault tolerance."""

from __future__ import annotations

from dataclasses import dataclass

from faultsim.base.job import Steps
from faultsim.criteria.connectivity.question import BOUND_COLUMNS, bound_cells
from faultsim.criteria.menger.criterion import StronglyMenger
from faultsim.criteria.question import CriterionCase, Question, Working
from faultsim.spec.experiment import Column, Outcome
from faultsim.spec.keys import Keys, key
from faultsim.units.kinds import Choice


@dataclass(frozen=True)
class MengerKeys(Keys):
    paths: str | None = key(Choice("link", "node"), "What disjoint paths may not share; link if not given")


class MengerQuestion(Question):
    name = "mef"
    summary = (
        "Probability that the network is connected, with as many disjoint paths between two nodes as their smaller "
        "degree"
    )
    works = "the network is strongly Menger"
    headline = "Disjoint paths in {}"
    columns = BOUND_COLUMNS
    down_is_absent = True
    keys: MengerKeys

    def build(self) -> StronglyMenger:
        if self.scene.paths.directed:
            cure = "Leave out directions=directed, or use ef."
            raise self.keys.error("directions", f"mef does not cover one-way links. {cure}")
        if not self.scene.paths.free:
            cure = "Write no_transit=none, or use ef."
            raise self.keys.error("no_transit", f"mef does not cover nodes that do not relay. {cure}")
        return StronglyMenger(self.scene.graph, self.keys.paths == "node")

    def cautions(self, case: CriterionCase) -> list[str]:
        if not case.nodes_fail or self.keys.paths:
            return []
        return ["Nodes fail, but mef counts link-disjoint paths. Write paths=node, or paths=link to keep that."]

    def plan(self, case: CriterionCase) -> Steps[Outcome]:
        outcome = yield from super().plan(case)
        return outcome.plus(bound_cells(case))

    def row_columns(self, case: CriterionCase) -> list[Column]:
        return list(BOUND_COLUMNS) if case.faults else []

    def working(self) -> Working:
        paths = f"as many paths with no {self.keys.paths or 'link'} in common as the lesser of them has working links"
        return Working(f"the network is connected, and any two nodes are joined by {paths}")
