"""Real processes, killed and interrupted. Waits have generous deadlines and measure no speed."""

import json
import os
import pty
import resource
import select
import signal
import subprocess
import sys
import termios
from pathlib import Path

import psutil
import pytest

from tests.runner.watching import chunks, gone, tables, wait_until
from tests.support import COMMAND

SPEC = """
name: long
runs:
  - {experiment: ef, graph: net.txt, p: 0.3, method: sample, trials: 6e7}
  - {experiment: routing, router: sidetracking, n: 10, p: 0.6, precision: 2%}
  - {experiment: injection, graph: net.txt, hours: 1, link_permanent: 1e-3}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("processes")
    (folder / "net.txt").write_text("".join(f"{node} {(node + step) % 16}\n" for node in range(16) for step in (1, 4)))
    (folder / "spec.yaml").write_text(SPEC)
    return folder


def start(folder, out, *flags, spec="spec.yaml", **options):
    command = [*COMMAND, "run", spec, "--out", out, *map(str, flags)]
    return subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
    )


def finish(process, status=0):
    messages = process.communicate(timeout=120)[1]
    assert process.returncode == status, messages
    assert "Traceback" not in messages
    return messages


@pytest.fixture(scope="module")
def expected(folder):
    finish(start(folder, "alone", "--workers", 1))
    assert len(tables(folder, "alone")) == 5
    return tables(folder, "alone")


def test_eight_workers_and_two_runs_in_one_folder(folder, expected):
    for process in [start(folder, "shared", "--workers", 8), start(folder, "shared")]:
        finish(process)
    assert tables(folder, "shared") == expected


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_what_is_done_and_says_how_to_go_on(folder, expected, workers):
    out = f"interrupted{workers}"
    process = start(folder, out, "--workers", workers, start_new_session=True)
    wait_until(lambda: chunks(folder, out))
    children = psutil.Process(process.pid).children()
    os.killpg(process.pid, signal.SIGINT)
    assert "Run the same command again" in finish(process, 130)
    assert gone(children)
    assert "came from the journal" in finish(start(folder, out))
    assert tables(folder, out) == expected


def test_a_killed_worker_changes_nothing(folder, expected):
    process = start(folder, "orphan", "--workers", 2)
    wait_until(lambda: chunks(folder, "orphan"))
    psutil.Process(process.pid).children()[0].kill()
    finish(process)
    assert tables(folder, "orphan") == expected


@pytest.mark.parametrize("room", [100, 45_000], ids=["opening", "midway"])
def test_a_full_disk_spoils_nothing(folder, expected, room):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    assert "Free some space" in finish(start(folder, "alone", "--seed", 2, preexec_fn=limit), 1)
    assert tables(folder, "alone") == expected


def test_an_unwritable_folder_is_refused_before_the_run(folder):
    assert "cannot write in net.txt/out" in finish(start(folder, "net.txt/out"), 2)


def test_a_real_cluster_with_a_worker_killed_midway(folder, expected, tmp_path):
    (folder / "rules.py").write_text("def mine(view):\n    return view.pick(view.live)\n")
    dask, contact = str(Path(sys.executable).with_name("dask")), tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", contact]
    # The cluster starts in an empty folder, so it cannot see the graph file or the router.
    cluster = [subprocess.Popen([dask, "scheduler", "--port", "0", *local], cwd=tmp_path, stderr=subprocess.DEVNULL)]
    try:
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for log in ("one.log", "two.log"):
            with (tmp_path / log).open("w") as file:
                cluster.append(
                    subprocess.Popen(
                        [dask, "worker", "--nthreads", "1", "--no-nanny", *local], cwd=tmp_path, stderr=file
                    )
                )
        wait_until(lambda: all("Registered to" in log.read_text() for log in tmp_path.glob("*.log")))
        process = start(folder, "cluster", "--scheduler", address)
        wait_until(lambda: chunks(folder, "cluster"))
        cluster[1].kill()
        assert process.poll() is None
        finish(process)
        assert tables(folder, "cluster") == expected
        for out, flags in [("own-here", []), ("own-there", ["--scheduler", address])]:
            finish(start(folder, out, "--allow-code", *flags, spec="routing router=rules:mine n=4 p=.3"))
        assert tables(folder, "own-here") == tables(folder, "own-there") != {}
        process = start(folder, "lost", "--scheduler", address, "--trials", "1e12")
        wait_until(lambda: chunks(folder, "lost"))
        cluster[0].kill()
        assert finish(process, 1).startswith("Error: lost the scheduler")
    finally:
        for member in cluster:
            member.kill()
            member.wait()


@pytest.mark.parametrize("workers", [1, 2])
def test_one_long_chunk_shows_progress_on_a_terminal(tmp_path, workers):
    (tmp_path / "rules.py").write_text("import time\ndef stuck(view):\n    time.sleep(600)\n")
    command = [*COMMAND, "run", "routing router=rules:stuck n=4 p=.3", "--allow-code", f"--workers={workers}"]
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    process = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=terminal)
    try:
        wait_until(lambda: select.select([screen], [], [], 0)[0] and b" gone" in os.read(screen, 10_000))
    finally:
        process.kill()
        process.wait()
        os.close(screen)
        os.close(terminal)


def test_a_short_run_says_nothing_in_a_pipe_and_loads_no_numba():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "run", "ef graph=ring(9) p=.1 method=sample"]
    lines = subprocess.run(command, capture_output=True, check=True, text=True).stderr.splitlines()
    assert all(line.startswith("import time:") and "numba" not in line for line in lines)
