"""Places less kind than a laptop: odd file systems, streams, installs and terminals."""

import contextlib
import errno
import fcntl
import io
import logging
import os
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

import faultsim
from faultsim.base import engine
from faultsim.base.activity import doing
from faultsim.base.errors import InputError
from faultsim.runner import journal, progress
from faultsim.runner.executors import LocalExecutor
from faultsim.units.kinds import DURATION, Number
from tests.support import COMMAND, ROOT

SPEC = "ef graph=ring(4) p=0.3 method=sample"
JOURNAL = Path("out/.faultsim/journal.sqlite")


@pytest.mark.parametrize("lacking", ["shared memory", "locks"])
def test_an_old_journal_goes_on_on_a_network_file_system(cli, monkeypatch, lacking):
    cli("run", SPEC, "--out", "out")
    with closing(sqlite3.connect(JOURNAL)) as database:
        database.execute("PRAGMA journal_mode = WAL")

    def connect(address, real=sqlite3.connect, **options):
        if lacking == "locks" and "-none" not in address:
            error = sqlite3.OperationalError("disk I/O error")
            error.sqlite_errorcode = sqlite3.SQLITE_IOERR_LOCK
            raise error
        # SQLite's own file system without shared memory.
        return real(address if "?" in address else address + "?vfs=unix-dotfile", **options)

    monkeypatch.setattr(sqlite3, "connect", connect)
    assert "2 finished chunks came" in cli("run", SPEC + " seed=1,2", "--out", "out").stderr
    assert "4 finished chunks came" in cli("run", SPEC + " seed=1,2", "--out", "out").stderr
    assert sorted(path.name for path in JOURNAL.parent.iterdir()) == [".gitignore", "journal.sqlite"]


def test_a_file_system_that_says_enolck_is_not_blamed_on_another_program(cli, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    addresses = []
    monkeypatch.setattr(fcntl, "lockf", refuse)
    monkeypatch.setattr(sqlite3, "connect", lambda at, real=sqlite3.connect, **o: addresses.append(at) or real(at, **o))
    assert "cannot lock files" in cli("run", SPEC, "--out", "out").stderr
    assert "came from the journal" in cli("run", SPEC, "--out", "out").stderr
    assert [address.endswith("-none") for address in addresses] == [True, True]


def test_a_folder_whose_name_looks_like_an_address(cli):
    cli("run", SPEC, "--out", "a?b#c%20 é")
    assert Path("a?b#c%20 é/.faultsim/journal.sqlite").stat().st_size


def test_a_locked_journal_is_called_that(cli, monkeypatch):
    cli("run", SPEC, "--out", "out")
    monkeypatch.setattr(journal, "_BUSY_SECONDS", 0.01)
    with closing(sqlite3.connect(JOURNAL)) as other:
        other.execute("BEGIN IMMEDIATE")
        said = cli("run", SPEC + " seed=2", "--out", "out", status=1).stderr
    assert "locked. Close that one" in said
    assert "space" not in said


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("--help >/dev/full", 1, "cannot write to standard output (No space"),
        ("--version >&-", 1, "cannot write to standard output (it is closed"),
        ("info 'ring(4)' >&-", 1, "cannot write to standard output (it is closed"),
        ("info 'ring(4)' 2>&-", 0, ""),
        ("info no-such-file 2>/dev/full", 2, ""),
    ],
)
def test_streams_that_are_closed_or_full(words, status, said):
    ended = subprocess.run(["sh", "-c", f'"$@" {words}', "sh", *COMMAND], capture_output=True, text=True, cwd=ROOT)
    assert ended.returncode == status
    assert said in ended.stderr
    assert len(ended.stderr.splitlines()) == bool(said)


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        (Number(), "1e31", "out of range. Give a number from 0 up to 1e30."),
        (Number(0, 2**64 - 1, whole=True), "-1", "from 0 up to 18446744073709551615."),
        (Number(1, 1_234_567, whole=True), "2.5", "not whole. Give a whole number from 1 up to 1234567."),
        (Number(0, 1, above_low=True), "1e-400", "Give at least 1e-300."),
        (DURATION, "1e40y", "a time above 0 up to 1e30 hours"),
    ],
)
def test_a_range_message_names_both_bounds(kind, text, said):
    with pytest.raises(InputError) as refusal:
        kind.parse(text)
    assert said in str(refusal.value)


def test_a_bound_is_itself_in_range():
    assert [Number(0.1, 0.3).parse(text) for text in ("0.1", "0.3")] == [0.1, 0.3]


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert LocalExecutor(128).workers == 61


def test_a_worker_ends_with_its_parent_though_the_parents_id_stays():
    script = """
import os, time
from faultsim.runner.executors import LocalExecutor
os.getppid = lambda: 1
LocalExecutor(2)._pool().submit(time.sleep, 0).result()
os._exit(0)
"""
    # The pipes close only once the workers, which share them, have ended.
    subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, timeout=60, cwd=ROOT)


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 30
        while text not in self.getvalue():
            assert time.monotonic() < deadline, self.getvalue()
            time.sleep(0.002)

    def screen(self):
        lines = []
        for line in self.getvalue().split("\n"):
            shown = ""
            for part in line.split("\r"):
                shown = part + shown[len(part) :]
            lines.append(shown.rstrip())
        return lines


@contextlib.contextmanager
def terminal(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress, "_TICK_SECONDS", 0.002)
    with contextlib.redirect_stderr(Terminal()) as shown, contextlib.redirect_stdout(shown):
        yield shown


def test_the_status_line_ticks_by_itself_and_leaves_no_trace(monkeypatch):
    threads = threading.active_count()
    with terminal(monkeypatch) as shown, progress.status_line():
        shown.wait_for("Working: 00:00 gone")
        with doing("A long step") as step, doing("its part"):
            shown.wait_for("A long step: its part: 00:0")
            print("row")
            step.share = 0.25
            shown.wait_for(" 25%|")
            step.share = 0.4
            shown.wait_for(" 40%|")
            assert " left" not in shown.getvalue()
            step.last = True
            shown.wait_for(" 40%|")
            time.sleep(0.05)
            step.share = 0.5
            shown.wait_for(" left")
    assert shown.screen() == ["row", ""]
    assert threading.active_count() <= threads


def test_a_long_title_loses_whole_phrases():
    title = "sweep: 2 of 5 done: capacity needed: pass 1: sampling"
    shortened = [progress._shortened(title, room) for room in (60, 50, 30, 25, 10)]
    kept = ["sweep: 2 of 5 done: capacity needed: ", "sweep: 2 of 5 done: ", "2 of 5 done: ", ""]
    assert shortened == [title, *(start + "sampling" for start in kept)]


def test_the_status_line_goes_on_after_workers_fork(monkeypatch):
    with terminal(monkeypatch) as shown, progress.status_line():
        faultsim.run(SPEC, workers=2)
        with doing("Afterwards"):
            shown.wait_for("Afterwards")


@pytest.mark.parametrize("cached", [True, False])
def test_auto_switches_for_good_once_work_done_or_promised_repays_it(monkeypatch, cached):
    def start_over():
        monkeypatch.setattr(engine, "_work_seen", 0.0)
        monkeypatch.setattr(engine, "_work_foreseen", 0.0)

    monkeypatch.setattr(engine, "_is_cached", lambda module: cached)
    use_compiled = partial(engine.use_compiled, twin="kernel")
    start_over()
    tenth = (engine.WORTH_LOADING if cached else engine.WORTH_COMPILING) / 9.5
    assert [use_compiled(tenth) for _ in range(10)] + [use_compiled(0)] == [False] * 9 + [True] * 2
    with engine.engine_chosen("numpy"):
        assert not use_compiled(1e9)
    start_over()
    with engine.engine_chosen("compiled"):
        assert use_compiled(0)
    with engine.engine_chosen("auto", chunks_promised=10):
        assert use_compiled(tenth)


def test_a_first_run_of_a_table_compiles_nothing(tmp_path):
    faultsim.run("sidetracking n=9 p=0.5 trials=9", engine="compiled")
    warm = "from faultsim.base.engine import _is_cached; assert _is_cached('faultsim.routing.cube_kernel')"
    subprocess.run([sys.executable, "-c", warm], check=True)
    command = [*COMMAND, "run", ROOT / "configs" / "table2.yaml", "--out", tmp_path, "--workers", "1"]
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert b"Compiling" not in subprocess.run(command, env=cold, capture_output=True, check=True).stderr


KERNEL = """
from faultsim.kernels.jit import compiled

@compiled
def double(number):
    return 2 * number
"""
USE = f"""
import logging, multiprocessing, kernel
logging.basicConfig(level={logging.INFO})
def work(number):
    return kernel.double(number)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map(work, [1, 2], 1) == [2, 4]
"""


@pytest.mark.parametrize(
    "writable",
    ["temporary", *(pytest.param(place, marks=pytest.mark.slow) for place in ("install", "home", "nothing"))],
)
def test_two_cold_workers_compile_once_wherever_they_can_write(tmp_path, writable):
    """A file stands where each forbidden folder would go, which stops root too."""
    places = {"install": "__pycache__", "home": "home", "temporary": f"faultsim-cache-{os.getuid()}"}
    for place, name in places.items():
        if place != writable:
            (tmp_path / name).touch()
    (tmp_path / "kernel.py").write_text(KERNEL)
    home = str(tmp_path / "home")
    variables = {"HOME": home, "XDG_CACHE_HOME": home, "TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""}

    def announcements():
        environment = os.environ | variables | {"PYTHONPATH": str(ROOT)}
        ended = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, env=environment, capture_output=True)
        assert ended.returncode == 0, ended.stderr
        assert (b"set NUMBA_CACHE_DIR" in ended.stderr) == (writable == "nothing")
        return ended.stderr.count(b"Compiling")

    assert [announcements(), announcements()] == [1, writable == "nothing"]
    if writable == "install":
        for path in (tmp_path / "__pycache__").glob("*.nb?"):
            path.write_bytes(b"")
        assert [announcements(), announcements()] == [1, 0]
    elif writable != "nothing":
        assert list((tmp_path / places[writable]).rglob("*.nbc"))
