"""faultsim against itself: rare against plain, start-up, two cores, and growth at ten times the size."""

from __future__ import annotations

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import faultsim
from benchmarks.timing import Result, ours
from faultsim.model.estimate import Z95
from faultsim.topology.sources import load_networks

FAULTSIM = str(Path(sys.executable).with_name("faultsim"))
RATES = "node_permanent=1e-6 node_transient=1e-5 link_permanent=1e-6 link_transient=1e-5"
# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
    "usage = resource.getrusage(resource.RUSAGE_CHILDREN); print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"
)


def process(*command: str, repeats: int = 1) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a command."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    runs = [
        subprocess.run([sys.executable, "-c", _MEASURE, *command], capture_output=True, check=True, env=environment)
        for _ in range(repeats)
    ]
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
        yield Result(title, "import numpy", process(FAULTSIM, *arguments, repeats=9)[0], numpy)


def two_cores() -> Iterator[Result]:
    times = []
    for workers in ("2", "1"):
        began = time.perf_counter()
        subprocess.run(
            [FAULTSIM, "run", "sidetracking n=20 p=0.5..0.95 trials=1e6", "--workers", workers],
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
        seconds, memory = process(FAULTSIM, *command)
        title = " ".join(command).replace(RATES, "(the paper's independent rates)").replace(f"{topologies}/", "")
        yield [title.removeprefix("run "), f"{seconds:.2f} s", f"{memory:.0f} MB"]


def growth() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:

        def from_file(family: str) -> str:
            np.savetxt(Path(folder, f"{family}.txt"), load_networks(family)[0].graph.ends, fmt="%d")
            return f"ef graph={Path(folder, family)}.txt p=0.002 method=sample"

        pairs = {
            "Trials, twice over, 10^6 to 10^8: ef, torus(8,8)": [
                f"ef graph=torus(8,8) p=0.1 method=sample trials={n}" for n in ("1e6", "1e8")
            ],
            "Trials, 10^6 to 10^7: sidetracking": [f"sidetracking n=20 p=0.5 trials={n}" for n in ("1e6", "1e7")],
            "Links, 10^4 to 10^5, from a file: torus": list(map(from_file, ["torus(71,71)", "torus(224,224)"])),
            "The same: random 4-regular": list(map(from_file, ["random_regular(4,5000)", "random_regular(4,50000)"])),
            "The same: ladder": list(map(from_file, ["mesh(2,3334)", "mesh(2,33334)"])),
            "Links, 10^4 to 10^5: rare, torus": [f"ef graph=torus({side},{side}) p=1e-3" for side in (71, 224)],
            "Links, 200 to 2,048: mef, torus": [
                f"mef graph=torus({side},{side}) p=0.02 method=sample" for side in (10, 32)
            ],
            "Links, 2 × 10^4 to 2 × 10^5: mef, ring": [
                f"mef graph=ring({links}) p={0.2 / links} trials=1000" for links in (20_000, 200_000)
            ],
            "Links, 2,048 to 20,000: injection, torus": [
                f"injection graph=torus({side},{side}) hours=1e4 {RATES} method=sample" for side in (32, 100)
            ],
            "Hours, 10^5 to 10^6: injection, with repair": [
                f"injection graph=torus(8,8) hours={hours} {RATES} repair=1e4 method=sample" for hours in ("1e5", "1e6")
            ],
            "Dimension, 20 to 200: sidetracking": [f"sidetracking n={n} p=0.5 trials=1e5" for n in (20, 200)],
            "Dimension, 100 to 1,000: backtracking": [f"backtracking n={n} p=0.5 trials=2000" for n in (100, 1000)],
        }
        for title, specs in pairs.items():
            (small, small_memory), (large, large_memory) = (
                process(FAULTSIM, "run", spec, "--workers", "1") for spec in specs
            )
            yield [
                title,
                f"{small:.2f} s to {large:.2f} s",
                f"{large / small:.1f}×",
                f"{small_memory:.0f} MB to {large_memory:.0f} MB",
            ]
