"""Against the scalar C programs in baselines/, built with -O2."""

from __future__ import annotations

import itertools
import re
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import yaml

from benchmarks.timing import REPEATS, Result, ours, require_agreement
from faultsim.base.engine import Engine
from faultsim.injection.mission import CORRELATED, INDEPENDENT
from faultsim.inputs.networks import load_networks

ROOT = Path(__file__).parent.parent
BUILD = ROOT / "build" / "baselines"
EF_GRAPHS = {"hypercube(4)": 20_000_000, "torus(8,8)": 5_000_000, "hypercube(10)": 100_000}
MEF_GRAPHS = {
    "hypercube(4)": 1_000_000,
    "hypercube(6)": 100_000,
    "torus(8,8)": 100_000,
    "topohub(sndlib/germany50)": 300_000,
}
"""With our trials. Peers run fewer, and times are compared for each trial."""


@cache
def _program(name: str) -> Path:
    BUILD.mkdir(parents=True, exist_ok=True)
    subprocess.run(
        ["cc", "-O2", "-o", BUILD / name, ROOT / "benchmarks" / "baselines" / f"{name}.c", "-lm"], check=True
    )
    return BUILD / name


def _baseline(name: str, *arguments: object) -> dict[str, float]:
    runs = []
    for _ in range(REPEATS):
        printed = subprocess.run(
            [_program(name), *map(str, arguments)], check=True, capture_output=True, text=True
        ).stdout
        runs.append({key: float(value) for key, value in re.findall(r"(\w+)=(\S+)", printed)})
    return min(runs, key=lambda run: run.get("cpu_seconds") or run["ns_per_sample"])


def routing() -> Iterator[Result]:
    """Each row of the tables by itself, since a sum would be carried by the rows with many tunnels."""
    for router in ("sidetracking", "backtracking"):
        for p in range(50, 100, 5):
            seconds, (row,) = ours(f"{router} n=20 p={p / 100} mpl=20 trials=1e5", repeats=5, engine="compiled")
            trials = 20_000
            peer = _baseline("route", router, row["n"], row["p"], int(row["mpl"]), trials)
            require_agreement(router, row["success"], row["trials"], peer["delivered"] / trials, trials)
            theirs = peer["cpu_seconds"] * row["trials"] / trials
            yield Result(f"{router.capitalize()}, p = {p / 100:.2f}", "route.c", seconds, theirs)


def injection() -> Iterator[Result]:
    """The whole table, and its rows with the least and the greatest ratio."""
    table, results = yaml.safe_load((ROOT / "configs" / "injection-table1.yaml").read_text()), []
    shared = {key: value for key, value in table.items() if key not in ("runs", "table", "published")}
    for run, (side, dimensions, links) in itertools.product(table["runs"], [(8, 2, 128), (4, 3, 192)]):
        graph = f"torus({','.join([str(side)] * dimensions)})"
        seconds, (row,) = ours(shared | run | {"graph": graph}, engine="compiled")
        rates = [row.get(name) or 0 for name in INDEPENDENT] + [(row.get(name) or 0) * links for name in CORRELATED]
        trials = 5000
        peer = _baseline("inject", side, dimensions, trials, row["hours"], 1, *rates)
        require_agreement(row["label"], row["failure"], row["trials"], peer["failed"] / trials, trials)
        theirs = peer["cpu_seconds"] * row["trials"] / trials
        results.append(Result(f"{row['label']}, {graph}", "inject.c", seconds, theirs))
    in_all = (sum(each.ours for each in results), sum(each.theirs or 0 for each in results))
    yield Result("Injection, all of Table 1", "inject.c", *in_all)
    results.sort(key=lambda each: (each.theirs or 0) / each.ours)
    yield replace(results[0], work=f"Its worst row: {results[0].work}")
    yield replace(results[-1], work=f"Its best row: {results[-1].work}")


@cache
def sampled(measure: str, graph: str, p: float, engine: Engine = "compiled") -> tuple[float, float, int]:
    """Our seconds, success and trials."""
    trials = (EF_GRAPHS if measure == "ef" else MEF_GRAPHS)[graph]
    seconds, (row,) = ours(f"{measure} graph={graph} p={p} method=sample trials={trials}", engine=engine)
    return seconds, row["success"], trials


def cases(measure: str) -> list[tuple[str, float]]:
    return (
        [(graph, p) for graph in EF_GRAPHS for p in (0.1, 0.3)]
        if measure == "ef"
        else [(graph, 0.1) for graph in MEF_GRAPHS]
    )


def edge_faults(measure: str) -> Iterator[Result]:
    for graph, p in cases(measure):
        seconds, success, trials = sampled(measure, graph, p)
        program = _program("edge")
        np.savetxt(program.with_name("graph.txt"), load_networks(graph)[0].graph.ends, fmt="%d")
        peer = _baseline("edge", program.with_name("graph.txt"), p, trials // 20, measure)
        require_agreement(graph, success, trials, peer["estimate"], trials // 20)
        theirs = peer["ns_per_sample"] * 1e-9 * trials
        yield Result(f"{measure.upper()} sampling, {graph}, p = {p}", "edge.c", seconds, theirs)
        yield Result("The same with --engine numpy", "edge.c", sampled(measure, graph, p, "numpy")[0], theirs)
