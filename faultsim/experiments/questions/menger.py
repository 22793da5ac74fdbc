"""`mef`: is the network strongly Menger? This is Jia and Qian's Menger-type edge-fault tolerance."""

from __future__ import annotations

from faultsim.criteria.menger import StronglyMenger
from faultsim.experiments.inquiry import Question
from faultsim.experiments.questions.connectivity import plan_with_bound
from faultsim.model.point import Point
from faultsim.topology.scene import Scene


def _criterion(point: Point, scene: Scene) -> StronglyMenger:
    if scene.paths.directed:
        raise point.error("directions", "mef does not cover one-way links. Leave out directions=directed, or use ef.")
    if not scene.paths.free:
        raise point.error("no_transit", "mef does not cover nodes that do not relay. Write no_transit=none, or use ef.")
    return StronglyMenger(scene.graph)


MEF = Question(
    "mef",
    "Probability that the network is connected, with as many disjoint paths between two nodes as their smaller degree",
    [],
    _criterion,
    plan_with_bound,
)
