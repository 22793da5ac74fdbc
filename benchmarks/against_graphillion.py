"""Exact reliability against Graphillion, in its own link orders and in ours. Each of its runs is a capped process.

Both sides start from a list of links. Our time includes the search for an order, and Graphillion's does not.
"""

from __future__ import annotations

import json
import math
import os
import resource
import signal
import statistics
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Result, fastest
from faultsim.core.budget import Budget
from faultsim.criteria.connectivity.exact.columns import columns_of, piece_for
from faultsim.criteria.connectivity.exact.frontier import steps_of
from faultsim.criteria.connectivity.exact.ordering import order_for
from faultsim.criteria.connectivity.exact.solver import probabilities
from faultsim.faults.static import StaticFaults
from faultsim.inputs.networks import load_networks

P = 0.1
MEMORY = 4 * 10**9
SECONDS = 15
FAMILIES = ["complete(12)", "mesh(10,10)", "torus(6,6)", "topohub(sndlib/germany50)"]
ZOO_FILES = ["zoo_Interoute.gml", "zoo_Kdl.gml"]
_SEARCH_EFFORT = 1000
"""Graphillion gets the order that we would use for this many sweeps, which is no worse than the one we use."""
Link = tuple[int, ...]


def exact(topologies: Path | None) -> Iterator[Result]:
    finished: dict[str, list[Result]] = {"Graphillion": [], "Graphillion in our order": []}
    for name in FAMILIES + [str(topologies / name) for name in ZOO_FILES if topologies]:
        graph = load_networks(name)[0].graph
        faults = StaticFaults(graph, np.full(graph.links, P), np.zeros(graph.nodes))
        seconds, odds = fastest(partial(probabilities, [faults], None, Budget(MEMORY)), 5)
        # Graphillion refuses parallel links, so it is given them merged.
        counts = Counter(tuple(sorted(ends)) for ends in graph.ends.tolist())
        orders = [[(list(counts), "greedy"), (sorted(counts), "as-is")], [(_our_order(faults), "as-is")]]
        for (peer, results), tried in zip(finished.items(), orders, strict=True):
            problems = [([[*link, 1 - P ** counts[link]] for link in links], traversal) for links, traversal in tried]
            runs = [run for problem in problems if (run := _in_a_process(*problem))]
            if any(not math.isclose(success, odds.up[0], rel_tol=1e-9) for _, success in runs):
                raise SystemExit(f"{name}: the answers differ ({odds.up[0]} against {runs}).")
            work = f"Exact EF, {Path(name).stem if name.endswith('.gml') else name}"
            result = Result(work, peer, seconds, min(runs)[0] if runs else None, f"fails in 4 GB and {SECONDS} s")
            results += [result] * bool(runs)
            yield result
    for peer, results in finished.items():
        yield Result(
            f"Exact EF, geometric mean of the {len(results)} that it finishes",
            peer,
            statistics.geometric_mean(result.ours for result in results),
            statistics.geometric_mean(result.theirs or 0 for result in results),
        )


def _our_order(faults: StaticFaults) -> list[Link]:
    piece, weights = piece_for(faults, list(columns_of([faults])), None)
    order = order_for(piece, Budget(MEMORY), _SEARCH_EFFORT)
    return [tuple(sorted(step.part)) for step in steps_of(piece, order, weights.certain)]


def _in_a_process(problem: list[list[float]], traversal: str) -> tuple[float, float] | None:
    done = subprocess.run(
        [sys.executable, "-m", __name__, traversal],
        input=json.dumps(problem),
        capture_output=True,
        text=True,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        check=False,
    )
    capped = done.returncode == -signal.SIGKILL or "alloc" in done.stderr or "MemoryError" in done.stderr
    if done.returncode and not capped:
        raise SystemExit(f"Graphillion failed for a reason other than memory or time:\n{done.stderr}")
    return None if done.returncode else tuple(json.loads(done.stdout))


def _solve(traversal: str) -> None:
    from graphillion import GraphSet

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
    works = {(one + 1, other + 1): chance for one, other, chance in json.load(sys.stdin)}

    def reliability() -> float:
        GraphSet.set_universe(list(works), traversal=traversal)
        return float(GraphSet.reliability(works, sorted({node for link in works for node in link})))

    first = fastest(reliability, 1)
    print(json.dumps(min(first, fastest(reliability, 4)) if first[0] < 0.5 else first))


if __name__ == "__main__":
    _solve(sys.argv[1])
