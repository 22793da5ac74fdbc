"""Looking at a run from outside."""

import contextlib
import sqlite3
import time

import psutil


def tables(folder, out):
    return {path.name: path.read_bytes() for path in (folder / out).glob("*.csv")}


def chunks(folder, out):
    path = folder / out / ".faultsim" / "journal.sqlite"
    with (
        contextlib.suppress(sqlite3.Error),
        contextlib.closing(sqlite3.connect(f"file:{path}?mode=rw", uri=True)) as journal,
    ):
        return journal.execute("SELECT count(*) FROM chunks").fetchone()[0]
    return 0


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def gone(processes):
    def ended(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(ended, processes))
