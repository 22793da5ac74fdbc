"""Plain Monte Carlo."""

from __future__ import annotations

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from faultsim.faults.static import StaticFaults
from faultsim.kernels.bitsliced.connectivity import Connectivity
from faultsim.kernels.bitsliced.draw import Survival, survivors
from faultsim.kernels.bitsliced.lanes import OrInto, batch_lanes, count_first
from faultsim.kernels.bitsliced.menger import Menger
from faultsim.model.arrays import Array
from faultsim.model.job import Chunk, Job, identity
from faultsim.model.tally import Tally
from faultsim.topology.network import Graph

VERSION = 1


class State(NamedTuple):
    link_up: Array
    node_up: Array | None
    in_failed_group: Array | None = None
    """Links that would be down even if they were perfect."""


def criterion(measure: str, graph: Graph, terminals: Array | None) -> Connectivity | Menger:
    """Planning a test can cost more than running it, so the points of a sweep share one."""
    return _planned(measure, graph, None if terminals is None else tuple(terminals.tolist()))


@lru_cache(maxsize=2)
def _planned(measure: str, graph: Graph, terminals: tuple[int, ...] | None) -> Connectivity | Menger:
    return (
        Menger(graph) if measure == "mef" else Connectivity(graph, None if terminals is None else np.array(terminals))
    )


def chunk_trials(measure: str, graph: Graph) -> int:
    """A power of two that takes some tens of milliseconds."""
    link_trials = 2**22 if measure == "mef" else 2**26
    return max(link_trials >> max(graph.links, graph.nodes, 32).bit_length() - 1, 1024)


class StateDraw:
    def __init__(self, faults: StaticFaults, link_faults: int | None = None) -> None:
        self.faults, self.link_faults = faults, link_faults
        self.links = Survival(faults.link_p)
        self.nodes = Survival(faults.node_p) if faults.nodes_fail else None
        if faults.groups:
            self.groups = Survival(np.array([group.numbers["p"] for group in faults.groups]))
            members = [group.components(faults.graph.links) for group in faults.groups]
            self.strike = OrInto(np.concatenate(members))
            self.group_of_member = np.repeat(np.arange(len(members)), list(map(len, members)))[self.strike.order]

    def __call__(self, rng: np.random.Generator, lanes: int) -> State:
        graph = self.faults.graph
        link_up = (
            self.links(rng, lanes) if self.link_faults is None else survivors(rng, graph.links, self.link_faults, lanes)
        )
        node_up = self.nodes(rng, lanes) if self.nodes else None
        if not self.faults.groups:
            return State(link_up, node_up)
        struck = np.zeros((graph.links + graph.nodes, link_up.shape[1]), np.uint64)
        self.strike(struck, ~self.groups(rng, lanes)[self.group_of_member])
        links, nodes = np.split(struck, [graph.links])
        return State(link_up & ~links, None if node_up is None else node_up & ~nodes, links)


class _Sampler:
    def __init__(self, measure: str, faults: StaticFaults, link_faults: int | None) -> None:
        self.draw = StateDraw(faults, link_faults)
        self.test = criterion(measure, faults.graph, faults.terminals)
        self.batch = batch_lanes(faults.graph.links + faults.graph.nodes)

    def __call__(self, chunk: Chunk) -> Tally:
        rng, successes = chunk.generator(), 0
        for start in range(0, chunk.size, self.batch):
            lanes = min(self.batch, chunk.size - start)
            state = self.draw(rng, lanes)
            successes += count_first(self.test(state.link_up, state.node_up), lanes)
        return Tally(chunk.size, {"successes": np.array(successes)})


def sample_job(measure: str, faults: StaticFaults, link_faults: int | None) -> Job:
    name = identity(measure, "sample", VERSION, faults.fingerprint(), link_faults)
    return Job(name, partial(_Sampler, measure, faults, link_faults), chunk_trials(measure, faults.graph))
