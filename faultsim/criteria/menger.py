"""The criterion `mef`."""

from __future__ import annotations

from dataclasses import dataclass

from faultsim.core.criterion import Criterion, Scores, Test
from faultsim.kernels.bitsliced.menger import Menger
from faultsim.topology.network import Graph


@dataclass(eq=False)
class StronglyMenger(Criterion):
    """The live nodes are connected, and any two have as many link-disjoint paths as the smaller of their degrees."""

    graph: Graph
    name = "mef"
    cost = 16

    @property
    def signature(self) -> None:
        return None

    def monotone(self, nodes_fail: bool) -> bool:
        """A further fault lowers a degree, and with it what is asked."""
        return False

    def prepare(self) -> Test:
        menger = Menger(self.graph)
        return lambda states: Scores(menger(states.link_up, states.node_up))

    def most_survivable(self) -> int:
        """With more faults, too few links are left for a spanning tree."""
        return self.graph.links - self.graph.nodes + 1
