"""Exact reliability against Graphillion, each of whose runs is a process capped at 4 GB."""

from __future__ import annotations

import json
import math
import os
import resource
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Result, ours
from faultsim.topology.sources import load_networks

P = 0.1
MEMORY = 4 * 10**9
SECONDS = 120
FAMILIES = ["complete(12)", "mesh(10,10)", "torus(6,6)", "topohub(sndlib/germany50)"]
ZOO_FILES = ["zoo_Interoute.gml", "zoo_Kdl.gml"]


def exact(topologies: Path | None) -> Iterator[Result]:
    graphs = FAMILIES + [str(topologies / name) for name in ZOO_FILES if topologies]
    finished = []
    for name in graphs:
        seconds, (row,) = ours({"experiment": "ef", "graph": name, "p": P, "method": "exact"})
        # Graphillion refuses parallel links, so it is given them merged.
        links = Counter(tuple(sorted(ends)) for ends in load_networks(name)[0].graph.ends.tolist())
        problem = [[*ends, 1 - P**count] for ends, count in links.items()]
        runs = [run for order in ("default", "sorted") if (run := _in_a_process(problem, order))]
        if any(not math.isclose(success, row["success"], rel_tol=1e-9) for _, success in runs):
            raise SystemExit(f"{name}: the answers differ ({row['success']} against {runs}).")
        title = Path(name).stem if name.endswith(".gml") else name
        result = Result(
            f"Exact EF, {title}",
            "Graphillion",
            seconds,
            min(runs)[0] if runs else None,
            f"fails in 4 GB and {SECONDS} s",
        )
        finished += [result] * bool(runs)
        yield result
    yield Result(
        f"Exact EF, geometric mean of the {len(finished)} that it finishes",
        "Graphillion",
        statistics.geometric_mean(result.ours for result in finished),
        statistics.geometric_mean(result.theirs or 0 for result in finished),
    )


def _in_a_process(problem: list[list[float]], order: str) -> tuple[float, float] | None:
    try:
        done = subprocess.run(
            [sys.executable, "-m", __name__, order],
            input=json.dumps(problem),
            capture_output=True,
            text=True,
            timeout=SECONDS,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            check=False,
        )
    except subprocess.TimeoutExpired:
        return None
    if done.returncode and "alloc" not in done.stderr and "MemoryError" not in done.stderr:
        raise SystemExit(f"Graphillion failed for a reason other than memory:\n{done.stderr}")
    return None if done.returncode else tuple(json.loads(done.stdout))


def _solve(order: str) -> None:
    from graphillion import GraphSet

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    works = {(one + 1, other + 1): chance for one, other, chance in json.load(sys.stdin)}
    began = time.process_time()
    if order == "sorted":
        GraphSet.set_universe(sorted(works), traversal="as-is")
    else:
        GraphSet.set_universe(list(works))
    success = GraphSet.reliability(works, sorted({node for link in works for node in link}))
    print(json.dumps([time.process_time() - began, success]))


if __name__ == "__main__":
    _solve(sys.argv[1])
