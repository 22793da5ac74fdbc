import os
import random
import sqlite3
from concurrent.futures import Future
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultsim
from faultsim import RunError
from faultsim.base.job import Chunk, Job, Request, identity
from faultsim.base.tally import Tally
from faultsim.methods import sampling
from faultsim.runner import executors
from faultsim.runner.executors import LocalExecutor
from faultsim.runner.journal import Journal
from faultsim.runner.progress import Progress
from faultsim.runner.schedule import Runner
from tests.support import row, rows

SPEC = "ef graph=net.txt p=0.3 method=sample"


def uniform_sum(chunk):
    return Tally(chunk.size, {"sum": np.array(chunk.generator().random(chunk.size).sum())})


class Shuffling:
    """Finishes chunks in a random order."""

    def __init__(self, seed, width):
        self.rng, self.width = random.Random(seed), width

    def capacity(self):
        return self.width

    def submit(self, job, chunk, promised=1.0):
        future = Future()
        future.set_result(executors.run_chunk(job, chunk))
        return future

    def wait(self, pending):
        return [self.rng.choice(list(pending))]


def run_on(executor, requests):
    def plan():
        return (yield requests)

    (tallies,) = Runner(executor, None, Progress("", False)).finish([plan()])
    return [tally.to_json() for tally in tallies]


@given(st.integers(0, 999), st.integers(2, 12), st.integers(1, 900))
def test_the_order_in_which_chunks_finish_changes_nothing(seed, width, trials):
    jobs = [Job(identity(name), lambda: uniform_sum, 16, 4) for name in "ab"]
    requests = [
        Request(jobs[0], trials),
        *(Request(jobs[1], trials, 0, lambda tally, goal=goal: tally["sum"] > goal) for goal in (9, 99)),
    ]
    assert run_on(Shuffling(seed, width), requests) == run_on(Shuffling(0, 1), requests)


def test_streams_are_pinned():
    """Stored chunks are only valid while the same seed, job and index give the same bits."""
    assert identity("x", 1.5, np.arange(2)) == "0d9108423be05204349c1f8262c1b02f91d3ce7e0888a99edad31c24e2677114"
    assert Chunk(identity("x"), 1, 2, 0, 1).generator().bit_generator.random_raw() == 11986279282746553062


@pytest.mark.parametrize(("workers", "pooled"), [(None, False), (1, False), (2, True)])
def test_only_workers_that_were_asked_for_get_the_first_chunk(workers, pooled):
    assert LocalExecutor(workers).pooled == pooled


def die(marker, chunk):
    if chunk.index == 3 and not (marker and marker.exists()):
        if marker:
            marker.touch()
        os._exit(9)
    return uniform_sum(chunk)


def test_a_dead_workers_chunk_is_retried_and_a_deadly_one_stops_the_run(tmp_path):
    def requests(marker):
        return [Request(Job(identity("dying"), partial(partial, die, marker), 8, 8), 200)]

    with closing(LocalExecutor(2)) as pool:
        assert run_on(pool, requests(tmp_path / "died")) == run_on(LocalExecutor(1), requests(tmp_path / "died"))
    executors._samplers.kept.clear()
    with closing(LocalExecutor(2)) as pool, pytest.raises(RunError, match="failed 3 times: its worker process died"):
        run_on(pool, requests(None))


@pytest.mark.parametrize(
    "spec",
    [
        "ef graph=torus(4,4),hypercube(7) p=PS",
        "mef graph=hypercube(3) method=stratified p=PS",
        "backtracking n=9 precision=10% max_trials=1e5 p=PS",
        "injection graph=ring(4) hours=1 link_transient=1 node_permanent=PS",
    ],
)
def test_adding_a_point_does_not_change_the_others(spec):
    def filled_cells(found):
        return [{name: cell for name, cell in each.items() if cell is not None} for each in found]

    among_others = [each for each in rows(spec.replace("PS", "0.25,0.5")) if 0.5 in each.values()]
    assert filled_cells(among_others) == filled_cells(rows(spec.replace("PS", "0.5")))


def test_seeds_differ():
    assert len({each["success"] for each in rows("ef graph=ring(9) p=.2 method=sample seed=1..3")}) == 3


@pytest.mark.parametrize(("rule", "p"), [("precision=5%", 0.02), ("precision=20%", 0.001), ("tolerance=0.01", 0.5)])
def test_intervals_still_cover_under_a_stopping_rule(rule, p):
    found = rows(f"ef graph=ring(2) p={p} method=sample {rule} seed=1..400")
    goal = 0.01 if "tolerance" in rule else float(rule[10:-1]) / 100
    assert all(
        each["failure_high"] - each["failure_low"] <= 2 * goal * (1 if p == 0.5 else each["failure"]) for each in found
    )
    assert not any(each["capped"] for each in found)
    assert np.mean([each["failure_low"] <= p <= each["failure_high"] for each in found]) >= 0.92


def test_a_row_that_hit_the_cap_says_so(cli):
    result = cli("run", "ef graph=ring(2) p=1e-9 method=sample", "--precision", "1%", "--max-trials", "5000")
    assert "5,000 (cap)" in result.stdout
    assert "hit the trial cap" in result.stderr
    assert row("ef graph=ring(2) p=1e-9 method=sample precision=1% trials=5000")["capped"] is True


@pytest.fixture
def computed(cli, monkeypatch):
    """Runs SPEC through a journal, checks it against a run with none, and returns the trials it had to compute."""
    Path("net.txt").write_text("a b\nb c\nc a\n")
    sizes = []
    monkeypatch.setattr(
        Journal, "put", lambda self, chunk, tally, put=Journal.put: sizes.append(chunk.size) or put(self, chunk, tally)
    )

    def run(spec=SPEC, **options):
        sizes.clear()
        assert faultsim.run(spec, out="out", **options).equals(faultsim.run(spec, **options))
        return sum(sizes)

    return run


def test_the_journal_serves_only_what_is_the_same(computed, monkeypatch):
    assert [computed(trials=20_000), computed(trials=20_000)] == [20_000, 0]
    assert computed(trials=30_000) == 30_000 - 16_384  # the short last chunk is made anew
    assert computed(SPEC + " label=renamed", trials=30_000) == 0
    assert computed(trials=30_000, fresh=True) == computed(trials=30_000, seed=2) == 30_000
    assert computed(SPEC + " node_p=0.1", trials=30_000) == 30_000
    Path("net.txt").write_text("a b\nb c\n")
    assert computed(trials=30_000) == 30_000
    monkeypatch.setattr(sampling, "VERSION", sampling.VERSION + 1)
    assert computed(trials=30_000) == 30_000
    assert Path("out/.faultsim/.gitignore").read_text() == "*\n"


def test_a_fresh_run_forgets_the_chunks_that_it_does_not_reach(computed):
    assert [computed(trials=20_000), computed(trials=4096, fresh=True)] == [20_000, 4096]
    assert computed(trials=20_000) == 20_000 - 4096


@pytest.mark.parametrize(
    "spec",
    [
        "ef graph=mesh(2,60) f=59",
        "ef graph=hypercube(7) p=.01,1",
        "sidetracking n=5 p=.5,1",
        "injection graph=ring(4) hours=1 link_permanent=1e-3",
    ],
)
def test_every_kind_of_tally_comes_back_whole(computed, spec):
    assert computed(spec) > 0 == computed(spec)


@pytest.mark.parametrize("damage", ["garbage", "cut short", "bad byte", "altered row", "other table"])
def test_a_damaged_journal_costs_only_time(computed, caplog, damage):
    computed()
    path = Path("out/.faultsim/journal.sqlite")
    if damage in ("garbage", "cut short"):
        path.write_bytes(b"not a database" * 100 if damage == "garbage" else path.read_bytes()[:5000])
    elif damage == "bad byte":
        path.write_bytes(path.read_bytes().replace(b"CREATE TABLE", b"CREATE \xffABLE"))
    else:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            altered = "UPDATE chunks SET tally = replace(tally, ':', ':1')"
            database.execute(altered if damage == "altered row" else "ALTER TABLE chunks RENAME tally TO other")
    assert [computed(), computed()] == [10_000, 0]
    assert "damaged" in caplog.text


def test_a_journal_from_a_later_version_is_left_alone(computed, cli):
    computed()
    with closing(sqlite3.connect("out/.faultsim/journal.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    assert "has format 99" in cli("run", SPEC, "--out", "out", status=2).stderr
