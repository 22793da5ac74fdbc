"""Interrupts, and what the user sees and keeps. `make bench` measures how soon; the deadlines here are generous."""

import _thread
import csv
import operator
import re
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from copy import deepcopy
from functools import partial
from pathlib import Path

import pytest
from numba.core.registry import CPUDispatcher

import faultsim
from benchmarks import stopping
from benchmarks.backbone import write_backbone
from faultsim import warm
from faultsim.base.interrupts import if_interrupted, stopping_when_told
from faultsim.kernels.jit import _Kernel
from faultsim.runner import executors
from faultsim.runner.progress import Progress
from tests.runner.watching import chunks, wait_until
from tests.support import COMMAND

SWEEP = "ef graph=ring(5) p=0.1,0.2,0.3 method=bounded target=0.5"


def test_an_interrupt_comes_out_of_every_kernel_as_itself(monkeypatch):
    reached, call = set(), _Kernel.__call__

    def with_signal_waiting(kernel, *arguments, real=CPUDispatcher.__call__):
        """No line of Python runs between the signal and the loop, just as if it had come during the loop."""
        return list(map(operator.call, [_thread.interrupt_main, partial(real, kernel, *arguments)]))

    def interrupted_first(kernel, *arguments):
        if kernel not in reached:
            reached.add(kernel)
            call(kernel, *deepcopy(arguments))  # to load it
            with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
                patch.setattr(CPUDispatcher, "__call__", with_signal_waiting, raising=False)
                call(kernel, *deepcopy(arguments))
        return call(kernel, *arguments)

    monkeypatch.setattr(_Kernel, "__call__", interrupted_first)
    executors._samplers.kept.clear()
    for spec in warm.SPECS:
        warm._run(spec)
    faultsim.weakest("torus(3,3)", p=0.1)
    files = {path.name for path in Path(faultsim.__file__).parent.rglob("*_kernel.py")}
    assert {Path(kernel.py_func.__code__.co_filename).name for kernel in reached} == files


@pytest.fixture(scope="module")
def backbone(tmp_path_factory):
    write_backbone(folder := tmp_path_factory.mktemp("backbone"), 1000)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("job", stopping.JOBS)
def test_every_long_job_stops_with_130(backbone, job):
    place = list(stopping.JOBS).index(job)
    sign = (signal.SIGINT, signal.SIGTERM)[place % 2]
    assert stopping.seconds_to_stop(stopping.JOBS[job], 1 + (place % 3 == 2), sign, backbone, patience=6) < 6


STUCK = """
import pathlib, sqlite3
def late(view):
    if len(view.live) < 5:
        return view.pick(view.forward & view.live)
    waiting = sqlite3.connect("held.sqlite", timeout=600)
    pathlib.Path("stuck").touch()
    waiting.execute("BEGIN EXCLUSIVE")
"""


@pytest.mark.parametrize(("workers", "sign"), [(1, signal.SIGINT), (1, signal.SIGTERM), (2, signal.SIGTERM)])
def test_a_loop_that_never_returns_to_python_is_stopped_and_the_rows_before_it_are_kept(tmp_path, workers, sign):
    (tmp_path / "rules.py").write_text(STUCK)
    command = [*COMMAND, "run", "routing router=rules:late n=3,4,5 p=0.1", "--allow-code", "--out=out", "--format=csv"]
    with closing(sqlite3.connect(tmp_path / "held.sqlite")) as held:
        held.execute("BEGIN EXCLUSIVE")
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([*command, f"--workers={workers}"], cwd=tmp_path, **pipes) as process:
            wait_until(lambda: (tmp_path / "stuck").exists() and (workers == 1 or chunks(tmp_path, "out") == 2))
            time.sleep(0.2)  # to get from the file to the lock
            for _ in range(2):  # as a finger may
                process.send_signal(sign)
                time.sleep(0.002)
            printed, said = process.communicate(timeout=60)
    assert process.returncode == 130
    assert (
        "Interrupted. Finished work is kept in out. Run the same command again to go on. Finished rows, 2 of 3" in said
    )
    (saved,) = (tmp_path / "out").glob("*.csv")
    assert saved.name.endswith(".partial.csv")
    assert [row["n"] for row in csv.DictReader(printed.splitlines())] == ["3", "4"]
    assert saved.read_text() == printed
    assert chunks(tmp_path, "out") == 2


def test_rows_finish_in_order_and_an_interrupt_leaves_the_earlier_results(cli, monkeypatch):
    arguments = "run", SWEEP + " name=sweep", "--out", "out", "--workers", 1, "--format", "csv", "--fresh"
    whole = cli(*arguments).stdout

    def run_chunk(job, *rest, real=executors.run_chunk):
        if job.prepare.args[0].faults.link_p[0] == 0.3:
            raise KeyboardInterrupt
        return real(job, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(executors, "run_chunk", run_chunk)
        assert cli(*arguments, status=130).stdout.splitlines() == whole.splitlines()[:3]
        assert "0.2 " in cli("run", SWEEP, "--workers", 1, status=130).stdout
    assert Path("out/sweep.partial.csv").read_text().splitlines() == whole.splitlines()[:3]
    assert Path("out/sweep.csv").read_text() == whole
    cli(*arguments)
    assert not Path("out/sweep.partial.csv").exists()


def test_a_second_signal_does_not_break_off_the_saving():
    saved, told = [], []

    def save():
        signal.raise_signal(signal.SIGINT)
        saved.append(True)

    with pytest.raises(SystemExit, match="130"), stopping_when_told(told.append), if_interrupted(save):
        signal.raise_signal(signal.SIGTERM)
    assert (saved, told) == ([True], ["\nInterrupted."])


def test_rows_that_come_to_one_job_in_turn_run_it_once(cli, monkeypatch):
    ran, run_chunk = [], executors.run_chunk
    monkeypatch.setattr(executors, "run_chunk", lambda *work: ran.append(work[1]) or run_chunk(*work))
    cli("run", "damage graph=torus(5,5) p=0.4,0.5,0.6 threshold=true distances=false trials=200", "--workers", 1)
    assert len(ran) == len(set(ran)) > 3


@pytest.fixture
def shown(monkeypatch):
    """Each title of the status line, with whether it may have a time left."""
    titles = {}

    def show(self, *progress, real=Progress.show):
        real(self, *progress)
        titles[self.step.title.removeprefix(self.title)] = self.step.last

    monkeypatch.setattr(Progress, "show", show)
    return titles


def test_each_phase_is_named_and_none_has_a_time_left(cli, shown):
    cli("run", "traffic graph=torus(4,4) demands=uniform capacity=12 p=1e-3,2e-3 target=0.9", "--workers", 1)
    phases = ["bounding: listing N of the sets", "capacity needed: pass 2: bounding: sampling up to N more"]
    titles = {re.sub(r"[\d,]+ (of the sets|more)", r"N \1", title) for title in shown}
    assert {f": {done} of 2 done: {phase}" for done in (0, 1) for phase in phases} <= titles
    assert not any(shown.values())


@pytest.mark.parametrize(
    ("words", "foretold"),
    [
        (["run", "sidetracking n=5 p=0.5"], True),
        (["run", "ef graph=ring(5) p=0.1 method=sample"], True),
        (["run", "sidetracking n=5,6 p=0.5"], False),
        (["run", "ef graph=ring(5) p=0.1"], False),
        (["run", "traffic graph=ring(5) p=0.1 demands=uniform capacity=9 method=sample target=0.5"], False),
        (["run", "damage graph=ring(5) p=0.1 method=sample threshold=true trials=99"], False),
        (["run", "pairs graph=ring(5) p=0.1 method=sample"], False),
        (["report", "ef graph=ring(5) p=0.1 method=sample"], False),
    ],
)
def test_a_time_left_is_only_for_the_whole_command(cli, shown, words, foretold):
    cli(*words, "--workers", 1)
    assert set(shown.values()) == {foretold}


def test_a_first_run_never_says_that_it_resumed(cli):
    """The second spec asks for the first one's chunks."""
    specs = [f"ef graph=ring(5) p=0.1 method=sample name={name}" for name in "ab"]
    for flags in ([], ["--fresh"]):
        assert "journal" not in cli("run", *specs, "--out", "out", *flags).stderr
        assert chunks(Path(), "out") == 2
    assert "2 finished chunks came from the journal" in cli("run", *specs, "--out", "out").stderr
