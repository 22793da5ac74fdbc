"""Is a graph f-strongly Menger? If not, a smallest set of faults that shows it."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass

import numpy as np

from faultsim.faults.combinations import FaultSets
from faultsim.kernels.bitsliced.lanes import pack, unpack
from faultsim.kernels.bitsliced.menger import Menger
from faultsim.model.errors import InputError
from faultsim.topology.network import Graph

log = logging.getLogger("faultsim")
_WORTH_A_WORD = 10**6


@dataclass(frozen=True)
class Counterexample:
    links: list[int]
    pair: tuple[int, int]
    degrees: tuple[int, int]
    paths: int


def smallest_counterexample(
    graph: Graph, most_faults: int, least_degree: int = 0, most_sets: int = 10**8
) -> Counterexample | None:
    """Tries every set of up to `most_faults` links that leaves each node at least `least_degree` of them."""
    test = Menger(graph)
    for faults in range(min(most_faults, graph.links) + 1):
        if math.comb(graph.links, faults) > most_sets:
            raise InputError(
                f"there is no counterexample with up to {faults - 1} faults, and {faults} faults have more than "
                f"{most_sets:,} sets. Lower --f, or raise --max-sets."
            )
        sets = FaultSets(graph.links, faults)
        if sets.total > _WORTH_A_WORD:
            log.info(f"No counterexample has under {faults} faults. Trying the {sets.total:,} sets of {faults}.")
        for up in sets.batches(0, sets.total):
            failing = up[:, ~unpack(test(pack(up)), up.shape[1])]
            degrees = np.zeros((graph.nodes, failing.shape[1]), np.int32)
            for ends, link_up in zip(graph.ends, failing, strict=True):
                degrees[ends] += link_up
            allowed = np.flatnonzero(degrees.min(axis=0) >= least_degree)
            if len(allowed):
                link_up = failing[:, allowed[0]]
                return _witness(Graph(graph.nodes, graph.ends[link_up]), np.flatnonzero(~link_up).tolist())
    return None


def _witness(faulty: Graph, links: list[int]) -> Counterexample:
    """Some node has too few paths to a node of the highest degree, or none at all."""
    from scipy.sparse.csgraph import maximum_flow

    capacity, root = faulty.matrix().astype(np.int32), int(faulty.degrees.argmax())
    for node in range(faulty.nodes):
        if node != root and (paths := int(maximum_flow(capacity, node, root).flow_value)) < max(
            faulty.degrees[node], 1
        ):
            return Counterexample(links, (root, node), (int(faulty.degrees[root]), int(faulty.degrees[node])), paths)
    raise AssertionError("the bit-sliced test and the flows disagree")
