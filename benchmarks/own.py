"""faultsim against itself: rare against plain, start-up, two cores, and whole commands."""

from __future__ import annotations

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import faultsim
from benchmarks.timing import Result, ours
from faultsim.base.estimate import Z95

FAULTSIM = [sys.executable, "-m", "faultsim"]
RATES = "node_permanent=1e-6 node_transient=1e-5 link_permanent=1e-6 link_transient=1e-5"
# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys
resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(sys.argv[2]),) * 2)
ended = subprocess.run(sys.argv[4:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
assert 0 <= ended.returncode <= int(sys.argv[3]) and b"Error" not in ended.stderr, ended
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""
MEMORY, SECONDS = 2 * 10**9, 60


def process(*command: str, repeats: int = 1, most_seconds: int = SECONDS, verdict: bool = False) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a command. Raises CalledProcessError if it fails, or passes either limit.

    One with a `verdict` may end with 1, for a target that is missed.
    """
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    measured = [sys.executable, "-c", _MEASURE, str(MEMORY), str(most_seconds), str(int(verdict)), *command]
    runs = [subprocess.run(measured, capture_output=True, check=True, env=environment) for _ in range(repeats)]
    seconds, kilobytes = min(tuple(map(float, run.stdout.split())) for run in runs)
    return seconds, kilobytes / 1000


def rare() -> Iterator[Result]:
    spec = "ef graph=torus(16,16) p=0.01"
    seconds, (row,) = ours(f"{spec} method=rare")
    plain_seconds, (plain,) = ours(f"{spec} method=sample trials=3e7", repeats=1)
    if not plain["failure_low"] / 1.2 < row["failure"] < plain["failure_high"] * 1.2 or row["capped"]:
        raise SystemExit("rare and plain sampling disagree.")
    needed = (Z95 / 0.05) ** 2 / row["failure"]
    yield Result(
        "Rare EF, torus(16,16), p = 0.01, to ±5%", "plain sampling", seconds, plain_seconds * needed / plain["trials"]
    )


def start_up() -> Iterator[Result]:
    compileall.compile_dir(Path(faultsim.__file__).parent, quiet=1)  # as pip does, and has done for NumPy
    numpy, _ = process(sys.executable, "-c", "import numpy", repeats=9)
    for title, arguments in [
        ("faultsim --help", ["--help"]),
        ("One point, exact: ef, hypercube(4)", ["run", "ef graph=hypercube(4) p=0.1"]),
        ("One point, sampled: sidetracking, n = 20", ["run", "sidetracking n=20 p=0.5"]),
    ]:
        yield Result(title, "import numpy", process(*FAULTSIM, *arguments, repeats=9)[0], numpy)


def two_cores() -> Iterator[Result]:
    times = []
    for workers in ("2", "1"):
        began = time.perf_counter()
        subprocess.run(
            [*FAULTSIM, "run", "sidetracking n=20 p=0.5..0.95 trials=1e6", "--workers", workers],
            capture_output=True,
            check=True,
        )
        times.append(time.perf_counter() - began)
    yield Result("Two workers, Table 2 at 10^6 trials (wall time)", "one worker", *times)


def answers(topologies: Path | None) -> Iterator[list[str]]:
    """Whole commands, start-up included."""
    commands = [
        ["run", f"ef graph={name} p=0.1 method=exact"] for name in ("torus(6,6)", "mesh(12,12)", "hypercube(5)")
    ]
    commands += [["run", f"ef graph={topologies / 'zoo_Kdl.gml'} p=0.1 method=exact"]] if topologies else []
    commands += [["run", "ef graph=torus(5,5) f=0..50 method=exact"]]
    commands += [
        ["run", f"injection graph={name} hours=1000 {RATES} method=rare"] for name in ("torus(8,8)", "torus(4,4,4)")
    ]
    commands += [["weakest", "topohub(sndlib/germany50)", "--p", "0.01"]]
    for command in commands:
        seconds, memory = process(*FAULTSIM, *command)
        title = " ".join(command).replace(RATES, "(the paper's independent rates)").replace(f"{topologies}/", "")
        yield [title.removeprefix("run "), f"{seconds:.2f} s", f"{memory:.0f} MB"]
