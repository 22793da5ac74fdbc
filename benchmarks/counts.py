"""All counts of a mesh, by links and by nodes, against Graphillion.

It gets the links in sorted order, and builds each size by itself: its own order, and taking the sizes out of one
diagram of links, are each over ten times as slow.
"""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

import faultsim
from benchmarks.timing import Result, fastest
from faultsim.inputs.networks import load_networks

MESH = "mesh(8,8)"


def against_graphillion() -> Iterator[Result]:
    for faults in ("links", "nodes"):
        seconds, found = fastest(partial(faultsim.polynomial, MESH, faults=faults, quiet=True))
        theirs, counts = fastest(partial(_graphillion, faults), 1)
        if counts != found["counts"]["count"].tolist():
            raise SystemExit(f"{MESH} by {faults}: the counts differ.")
        yield Result(f"All counts of {MESH} by {faults}", "Graphillion", seconds, theirs)

        began = time.perf_counter()
        command = [sys.executable, "-m", "faultsim", "polynomial", MESH, "--faults", faults, "--workers", "1"]
        subprocess.run(command, capture_output=True, check=True)
        yield Result("The same, whole command", "", time.perf_counter() - began, None)


def _graphillion(faults: str) -> list[int]:
    from graphillion import GraphSet, Universe

    GraphSet.omp_set_num_threads(1)
    graph = load_networks(MESH)[0].graph
    Universe.set_universe(sorted(map(tuple, (graph.ends + 1).tolist())), traversal="as-is")
    if faults == "links":
        everyone = [list(range(1, graph.nodes + 1))]
        sizes = range(graph.links, graph.nodes - 2, -1)  # fewer links cannot span it
        return [GraphSet.graphs(everyone, num_edges=size).len() for size in sizes] + [0] * (graph.nodes - 1)
    working = GraphSet.induced_graphs().to_vertexsetset()
    # It has no graph without a link, and one live node or none counts as connected.
    return [working.graph_size(graph.nodes - f).len() for f in range(graph.nodes - 1)] + [graph.nodes, 1]
