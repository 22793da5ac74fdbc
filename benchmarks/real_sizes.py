"""Whole commands on national backbones, beside release 1.1.0. That is taken from the git history into build/."""

from __future__ import annotations

import csv
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from functools import cache
from pathlib import Path

from benchmarks.against_c import ROOT
from benchmarks.backbone import write_backbone
from benchmarks.own import FAULTSIM, process

HEADERS = ["Command", "1.1.0", "Now", "Ratio", "Trials in 1.1.0, and now", "Peak memory", "Journal"]
RELEASE = "f09b531"
_PATIENCE = 120
"""CPU seconds."""
_SMALL = "traffic graph=twelve.txt demands=uniform capacity=20 mtbf=100d mttr=10h"
_MANY_FAULTS = "traffic graph=links300.csv demands=demands300.csv capacity=capacity method=sample trials=2000"
_ONLY_NOW = [
    "report traffic1000.yaml",
    "weakest traffic1000.yaml",
    "design traffic1000.yaml --candidates new1000.csv --budget 300",
    *(f"impact {name}1000.yaml" for name in ("traffic", "pairs")),
    *(f"compare {name}.yaml drained-{name}.yaml" for name in ("traffic300", "traffic1000", "pairs1000")),
]
"""The release lacks the command, or gives no answer even to `run` on that spec."""
COMMANDS = [
    *(f"run traffic{nodes}.yaml" for nodes in (100, 300, 1000)),
    "run pairs1000.yaml",
    "report traffic100.yaml",
    "report pairs1000.yaml",
    "weakest pairs1000.yaml",
    "design pairs1000.yaml --candidates new1000.csv --budget 300",
    *_ONLY_NOW,
    f"run {_SMALL}",
    f"run {_SMALL} target=0.999",
    f"run {_MANY_FAULTS} metric=km p=0.3",
    f"run {_MANY_FAULTS} p=0.002",
]


@cache
def _release() -> list[str]:
    """The command that runs it, with its kernels compiled."""
    folder = ROOT / "build" / RELEASE
    if not folder.exists():
        archive = subprocess.run(["git", "archive", RELEASE, "faultsim"], cwd=ROOT, check=True, capture_output=True)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    python = ["env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m"]
    subprocess.run([*python, "compileall", "-q", folder], check=True)
    subprocess.run([*python, "faultsim.warm"], check=True, capture_output=True)
    return [*python, "faultsim"]


def beside_the_release() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for nodes in (100, 300, 1000):
            write_backbone(Path(), nodes)
        # The size of Google's B4: 12 nodes and 19 links, so that every fault set is listed.
        chords = [(0, 5), (1, 7), (2, 9), (3, 8), (4, 10), (6, 11), (2, 6)]
        ends = [*((node, (node + 1) % 12) for node in range(12)), *chords]
        Path("twelve.txt").write_text("".join(f"{a} {b}\n" for a, b in ends))
        yield from map(_compared, COMMANDS)


def _compared(command: str) -> list[str]:
    seconds, megabytes, row = _measured(FAULTSIM, command)
    journal = Path("out", ".faultsim", "journal.sqlite")
    sizes = [f"{megabytes:.0f} MB", f"{journal.stat().st_size / 1e6:.1f} MB" if journal.exists() else ""]
    if command in _ONLY_NOW:
        return [f"`{command}`", "", f"{seconds:.1f} s", "", _trials(row), *sizes]
    try:
        old_seconds, _, old_row = _measured(_release(), command)
    except subprocess.CalledProcessError:
        return [f"`{command}`", f"over {_PATIENCE} s", f"{seconds:.1f} s", "", _trials(row), *sizes]
    if row:
        low, high = ([float(each[f"failure_{end}"]) for each in (old_row, row)] for end in ("low", "high"))
        if max(low) > min(high) * (1 + 1e-9):
            raise SystemExit(f"{command}: the answers differ, so times mean nothing.")
    times = [f"{old_seconds:.1f} s", f"{seconds:.1f} s", f"{old_seconds / seconds:.1f}×"]
    return [f"`{command}`", *times, _trials(old_row, row), *sizes]


def _measured(program: list[str], command: str) -> tuple[float, float, dict[str, str]]:
    """CPU seconds, peak megabytes, and the main row if the command saves one."""
    shutil.rmtree("out", ignore_errors=True)
    words = [*command.split(), "--workers", "1"]
    saves = words[0] in ("run", "report")
    seconds, megabytes = process(*program, *words, *["--out", "out"] * saves, most_seconds=_PATIENCE, verdict=True)
    if not saves:
        return seconds, megabytes, {}
    (record,) = Path("out").glob("*.run.json")
    with record.with_name(record.name.replace(".run.json", ".csv")).open() as file:
        return seconds, megabytes, next(csv.DictReader(file))


def _trials(*rows: dict[str, str]) -> str:
    return ", ".join(f"{int(row['trials']):,}" for row in rows if row.get("trials"))


def first_runs() -> Iterator[list[str]]:
    """Table 2 with nothing compiled, as after `pip install`."""
    for title, program, engine in [
        ("1.1.0", _release(), "auto"),
        ("Now", FAULTSIM, "auto"),
        ("Now, with --engine numpy", FAULTSIM, "numpy"),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            flags = ["--engine", engine, "--workers", "1", "--out", folder]
            cold = ["env", f"NUMBA_CACHE_DIR={folder}", *program]
            seconds, _ = process(*cold, "run", os.fspath(ROOT / "configs" / "table2.yaml"), *flags)
        yield [title, f"{seconds:.1f} s"]
