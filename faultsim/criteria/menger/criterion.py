"""The criterion `mef`."""

from __future__ import annotations

from dataclasses import dataclass

from faultsim.core.criterion import Criterion, Scores, Test, once_a_state
from faultsim.criteria.menger.link_paths import LinkMenger
from faultsim.faults.states import States
from faultsim.kernels.connectivity import Connectivity
from faultsim.kernels.lanes import in_use, pack
from faultsim.topology.graph import Graph


@dataclass(eq=False)
class StronglyMenger(Criterion):
    """The live nodes are connected, and any two have as many link-disjoint paths as the smaller of their degrees.

    With `by_nodes` the paths share no node but their ends, and parallel links count as one.
    """

    graph: Graph
    by_nodes: bool = False
    name = "mef"

    def __post_init__(self) -> None:
        self.cost = 256 if self.by_nodes else 16

    @property
    def signature(self) -> str | None:
        return "node-disjoint 1" if self.by_nodes else None

    def monotone(self, nodes_fail: bool) -> bool:
        """A further fault lowers a degree, and with it what is asked."""
        return False

    def prepare(self) -> Test:
        if self.by_nodes:
            return once_a_state(self._test_by_nodes())
        menger = LinkMenger(self.graph)
        return lambda states: Scores(menger(states.link_up, states.node_up))

    def _test_by_nodes(self) -> Test:
        from faultsim.criteria.menger.node_paths_kernel import NodeMenger

        connectivity = Connectivity(self.graph)
        menger = NodeMenger(self.graph)

        def test(states: States) -> Scores:
            # Each spare lane would cost a test.
            connected = connectivity(states.link_up, states.node_up) & in_use(states.lanes)
            return Scores(connected & pack(menger.short_nodes(states.usable, connected) < 0))

        return test

    def most_survivable(self) -> int:
        """With more faults, too few links are left for a spanning tree."""
        return self.graph.links - self.graph.nodes + 1
