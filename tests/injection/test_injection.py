import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultsim import InputError
from faultsim.base.engine import engine_chosen
from faultsim.base.job import Chunk
from faultsim.core import criterion
from faultsim.injection import mission_kernel, outages, timeline
from faultsim.injection.mission import CLASSES, PERMANENT, MissionProblem
from faultsim.injection.sampling import MissionSampler
from faultsim.injection.schedule import TICKS, ScheduleDraw, duration_ticks
from faultsim.injection.sites import _footprints
from faultsim.injection.timeline import CAUSES, Timeline
from faultsim.kernels.lanes import unpack
from faultsim.study import pipeline
from faultsim.study.options import Options
from tests import slow_and_obvious as slow
from tests.support import as_networkx, assert_near, assert_proportion, graphs, row, rows

RATES = "node_permanent=1e-6 node_transient=1e-5 link_permanent=1e-6 link_transient=1e-5"


def case_of(spec):
    (case,) = pipeline.cases_of(spec, Options())
    return case


def problem_of(spec):
    case = case_of(spec)
    return MissionProblem(case.criterion, case.mission)


def check_against_event_by_event(spec, trials):
    problem = problem_of(spec)
    mission, terminals = problem.mission, problem.criterion.terminals
    schedule, ticks = ScheduleDraw(mission)(np.random.default_rng(1), trials), duration_ticks(mission)
    found = Timeline(problem).failures(schedule)
    parts = np.split(mission.members, mission.first_member[1:-1])
    failed = []
    for trial in range(trials):
        mine = schedule.start // TICKS == trial
        sites = schedule.site[mine].tolist()
        faults = [
            (start, start + ticks[site], parts[site])
            for start, site in zip(schedule.start[mine] % TICKS, sites, strict=True)
        ]
        first, downtime, outages = slow.mission(mission.graph, faults, TICKS, terminals)
        if first is not None:
            index, kinds = len(failed), mission.kind[sites]
            failed.append(trial)
            struck = [CLASSES[kind] for kind, (start, _, _) in zip(kinds, faults, strict=True) if start == first]
            held = [
                each
                for kind, (start, end, each) in zip(kinds, faults, strict=True)
                if kind in PERMANENT and start <= first < end
            ]
            assert (found.trial[index], found.time[index] * TICKS, found.downtime[index] * TICKS) == (
                trial,
                first,
                downtime,
            )
            assert found.outages[index] == outages
            fresh = np.ones(len(sites), bool) if schedule.repeat is None else ~schedule.repeat[mine]
            arrived = kinds[fresh & (schedule.start[mine] % TICKS <= first)]
            assert found.arrivals[index].tolist() == np.bincount(arrived, minlength=len(CLASSES)).tolist()
            assert CAUSES[found.cause[index]] == (struck[-1] if struck else "recovery" if first else "start")
            assert found.lasting[index] != slow.works_without(
                mission.graph, {part for each in held for part in each}, terminals
            )
    assert found.trial.tolist() == failed
    return found


@given(graphs(6, 12), st.sampled_from([1e-4, 0.03, 0.3, 5]), st.sampled_from([None, 0.2]), st.booleans())
def test_each_trial_matches_a_plain_simulator(network, recovery, repair, with_terminals):
    rates = dict.fromkeys(["node_permanent", "link_permanent"], 0.1) | dict.fromkeys(
        ["node_transient", "link_transient", "burst"], 0.4
    )
    keys = {"recovery": recovery, "repair": repair, "terminals": f"0,{network.nodes - 1}" if with_terminals else None}
    spec = {
        "experiment": "injection",
        "graph": as_networkx(network),
        "hours": 1,
        "burst_rate": 20,
        "link_transient_recovery": 0.01,
    }
    check_against_event_by_event(spec | rates | keys, 12)


@pytest.mark.parametrize(
    "keys", ["recovery=1s", "recovery=30 repair=200", "recovery=10 terminals=0,14 node_transient=0"]
)
def test_windows_clear_only_what_is_safe(monkeypatch, keys):
    monkeypatch.setattr(outages, "_COMPONENTS_A_FAULT", 20 if "1s" in keys else 3)
    monkeypatch.setattr(criterion, "batch_lanes", lambda _: 128)
    spec = (
        "injection graph=torus(5,5) hours=1000 node_permanent=1e-4 link_permanent=2e-4 link_transient=1e-3 burst=1e-3"
    )
    found = check_against_event_by_event(
        f"{spec} correlated2=5e-4 {keys}" + " node_transient=1e-3" * ("terminals" not in keys), 40
    )
    assert 0 < len(found.trial) < 40


@pytest.mark.parametrize(
    "keys",
    [
        "graph=torus(6,6) node_permanent=1e-4 link_permanent=1e-4 node_transient=1e-3 recovery=0.4",
        "graph=torus(4,4,4) node_permanent=2e-4 link_permanent=1e-4 repair=500 burst=1e-2 correlated2=1e-3",
        "graph=mesh(6,6) node_permanent=5e-5 node_transient=2e-5 terminals=7,28 link_transient_recovery=1",
        "graph=ring(16) recovery=2 hours=3000",
    ],
)
def test_the_sieve_drops_only_what_cannot_matter(keys):
    problem = problem_of(f"injection link_transient=1e-3 {keys}" + " hours=1000" * ("hours" not in keys))
    mission = problem.mission
    schedule, sieved, plain = (
        ScheduleDraw(mission)(np.random.default_rng(1), 1000),
        Timeline(problem),
        Timeline(problem),
    )
    plain.sieve = None
    found = sieved.failures(schedule)
    np.testing.assert_equal(vars(found), vars(plain.failures(schedule)))
    assert 0 < len(found.trial) < 1000
    assert len(sieved.sieve(schedule).start) < len(schedule.start)


@given(graphs(7, 16), st.sampled_from([1e-4, 0.01]), st.booleans())
def test_the_sieve_on_any_graph(network, recovery, with_terminals):
    spec = {"experiment": "injection", "graph": as_networkx(network), "hours": 1, "recovery": recovery}
    rates = {"node_permanent": 0.1, "link_permanent": 0.1, "node_transient": 0.3, "link_transient": 0.5}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timeline, "worth_sieving", lambda _: True)
        check_against_event_by_event(spec | rates | {"terminals": "0,1" if with_terminals else None}, 12)


@pytest.mark.parametrize("cells", [2, 32, 2**15])
def test_sites_are_drawn_by_their_rates_however_coarse_the_table(monkeypatch, cells):
    monkeypatch.setattr("faultsim.injection.schedule._CELLS", cells)
    mission = problem_of("injection graph=ring(3) hours=10 node_permanent=.07 link_transient=.3").mission
    drawn = ScheduleDraw(mission)(np.random.default_rng(3), 30_000).site
    expected = mission.rate * 300_000
    assert np.abs((np.bincount(drawn) - expected) / expected**0.5).max() < 4


def assert_twins_agree(spec, trials):
    sampler, chunk, tallies = MissionSampler(problem_of(spec)), Chunk("00", 1, 0, 0, trials), []
    for engine in ("numpy", "compiled"):
        with engine_chosen(engine):
            (schedule, _), *_ = sampler.batches(chunk)
            tallies.append((schedule.start.tolist(), schedule.site.tolist(), sampler(chunk).to_json()))
    assert tallies[0] == tallies[1]


@pytest.mark.parametrize(
    "keys",
    [
        f"graph=torus(8,8) hours=1e5 {RATES} correlated1=1e-6 correlated2=5e-7 burst=5e-7 correlated_per=link",
        f"graph=torus(4,4,4) hours=1e5 {RATES} recovery=30h",
        f"graph=torus(8,8) hours=1e5 {RATES} recovery=1h repair=2e4h terminals=0,9,36",
        "graph=torus(3,3) hours=1e3 mtbf=100h mttr=20h criterion=pairs",
        "graph=ring(6) hours=1 link_permanent=0.1 held_down=0--1,3--4",
    ],
)
def test_the_compiled_twins_give_the_same_tally(keys):
    assert_twins_agree(f"injection {keys}", 300)


@given(
    st.sampled_from(["ring(3)", "mesh(2,4)", "torus(4,4)"]),
    st.sampled_from([1e-9, 1e-4, 0.01, 2]),
    st.sampled_from([0.01, 1, 9]),
    st.integers(1, 70),
)
def test_the_twins_agree_on_any_mission(network, recovery, rate, trials):
    keys = f"link_transient={rate} node_transient={rate / 3} link_permanent=0.1 burst={rate} recovery={recovery}h"
    assert_twins_agree(f"injection graph={network} hours=1 {keys}", trials)


@given(*[st.lists(st.integers(0, 5)).map(lambda ticks: np.sort(np.array(ticks, np.int64)))] * 2)
def test_the_twins_break_ties_between_instants_alike(start, others):
    twins = (merged(start, start + 1, others) for merged in (mission_kernel.merged, timeline._merged))
    assert all(map(np.array_equal, *twins))


def test_a_node_that_recovers_can_be_the_one_cut_off():
    causes = rows("injection graph=mesh(3) hours=10 node_transient=0.3 recovery=2 method=sample", "causes")
    assert {each["cause"] for each in causes} == {"node_transient", "recovery"}


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 299), st.integers(1, 300)), max_size=8))
def test_paint(stretches):
    expected = np.zeros((3, 300), bool)
    for line, low, length in stretches:
        expected[line, low : low + length] = True
    line, low, length = np.array(stretches, np.intp).reshape(-1, 3).T
    assert np.array_equal(unpack(outages.paint(3, 300, line, low, np.minimum(low + length, 300)), 300), expected)


def test_the_three_step_draw():
    mission = problem_of(
        "injection graph=ring(4) hours=10 node_permanent=.1 link_transient=.3 burst=.2 burst_rate=1e3"
    ).mission
    schedule = ScheduleDraw(mission)(np.random.default_rng(2), 20_000)
    primary = ~schedule.repeat
    counts = np.bincount(schedule.start[primary] // TICKS)
    assert (counts.mean(), counts.var()) == pytest.approx((18, 18), rel=0.03)
    assert np.bincount(schedule.site[primary]) / 20_000 == pytest.approx(mission.rate * 10, rel=0.04)
    assert np.histogram(schedule.start[primary] % TICKS, 4, (0, TICKS))[0] / 20_000 == pytest.approx(
        [4.5] * 4, rel=0.015
    )
    repeats = np.flatnonzero(schedule.repeat)
    assert len(repeats) / 20_000 == pytest.approx(2 * 2, rel=0.025)
    assert np.mean(schedule.start[repeats] - schedule.start[repeats - 1]) / TICKS * 10 == pytest.approx(1e-3, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "sizes"),
    [
        ("graph=torus(8,8)", [5, 9, 5]),
        ("graph=torus(4,4,4)", [7, 27, 7]),
        ("graph=torus(4,4,4) clusters=planar", [5, 9, 7]),
        ("graph=torus(2,3,9)", [6, 18, 6]),
        ("graph=mesh(5,5)", [3, 4, 3]),
        ("graph=torus(8,8) radius=2", [13, 9, 13]),
    ],
)
def test_cluster_sizes(keys, sizes):
    case = case_of(f"injection {keys} hours=1")
    assert [
        _footprints(case.network, case.keys, name, [])[0][0] for name in ("correlated1", "correlated2", "burst")
    ] == sizes


@pytest.mark.parametrize(
    ("keys", "failed"),
    [  # of 200,000 trials of benchmarks/baselines/inject.c
        (f"graph=torus(8,8) {RATES}", 74092),
        (f"graph=torus(8,8) {RATES} correlated1=1.28e-4 correlated2=6.4e-5 burst=6.4e-5", 130603),
        (f"graph=torus(4,4,4) {RATES} correlated1=1e-6 correlated_per=link", 12489),
        ("graph=torus(8,8) node_permanent=1e-6 node_transient=1e-5", 8088),
        ("graph=torus(4,4,4) link_permanent=1e-6 link_transient=1e-5", 101),
    ],
)
def test_against_the_c_program(keys, failed):
    found = row(f"injection hours=1e5 {keys} trials=12_000")
    assert_proportion(found["failure"], 12_000 if found["method"] == "sample" else 10**6, failed / 200_000, 200_000)


@pytest.mark.parametrize(("method", "rate"), [("sample", 0.3), ("rare", 0.1), ("rare", 1e-5)])
def test_permanent_link_faults_are_ef_at_every_time(method, rate):
    spec = f"injection graph=torus(4,4) hours=1 link_permanent={rate} method={method} trials=60_000"
    curve, (sensitivity,) = rows(spec, "curve"), rows(spec, "sensitivity")

    def exact(exposure):
        return row(f"ef graph=torus(4,4) p={-math.expm1(-exposure)!r}")["failure"]

    for at in curve[19::10]:
        assert_near(at, "failure", exact(rate * at["time"]))
    assert_near(sensitivity, "sensitivity", math.log(exact(rate * 1.001) / exact(rate)) / math.log(1.001))
    assert [(each["cause"], each["outage"]) for each in rows(spec, "causes")] == [("link_permanent", "lasting")]


def test_sensitivity_matches_finite_differences():
    rates = {"node_permanent": 0.03, "link_transient": 0.5, "burst": 0.3}
    spec = {
        "experiment": "injection",
        "graph": "ring(6)",
        "hours": 1,
        "recovery": 0.02,
        "burst_rate": 20,
        "trials": 400_000,
        **rates,
    }
    for found in rows(spec, "sensitivity"):
        name = found["rate"]
        low, high = rows({**spec, name: [rates[name] / 1.2, rates[name] * 1.2]})
        slope = math.log(high["failure"] / low["failure"]) / math.log(1.44)
        assert found["sensitivity_high"] - found["sensitivity_low"] < 0.1
        assert found["sensitivity"] == pytest.approx(slope, abs=0.07)


def test_downtime_with_repair_is_the_steady_state():
    found = row("injection graph=ring(4) hours=2000 link_permanent=0.01 repair=5 trials=2000")
    assert_near(found, "downtime", row(f"ef graph=ring(4) p={-math.expm1(-0.05)!r}")["failure"] * (1 - 10 / 3 / 2000))


@pytest.mark.parametrize(
    "keys",
    [
        "graph=torus(3,4) node_permanent=.03 node_transient=.15 link_permanent=.03 link_transient=.15 recovery=.1",
        "graph=ring(5) link_transient=.5 node_transient=.2 recovery=.004",
        "graph=mesh(3,3) link_permanent=.05 link_transient=.1 repair=.2 node_permanent=.002 terminals=0,8",
        "graph=complete(4) node_permanent=.1 link_transient=.2 recovery=.1",
        "graph=ring(9) correlated1=.1 burst=.1 burst_rate=20 link_permanent=.002 recovery=.02",
        "graph=ring(9) burst=.3 burst_hits=3 burst_rate=8 recovery=.05",
        "graph=ring(6) mtbf=10 mttr=.05 node_permanent=.01",
    ],
)
def test_rare_agrees_with_plain_sampling_where_both_can_see(keys):
    plain, rare = (
        row(f"injection hours=1 {keys} method=sample trials=1e6"),
        row(f"injection hours=1 {keys} method=rare trials=4e4"),
    )
    error = math.hypot(*(each["failure"] - each["failure_low"] for each in (plain, rare))) / 1.96
    assert error < 0.03 * plain["failure"]
    assert rare["failure"] == pytest.approx(plain["failure"], abs=4 * error)
    for name in ("downtime", "outages"):
        error = math.hypot(*(each[name] - each[f"{name}_low"] for each in (plain, rare))) / 1.96
        assert rare[name] == pytest.approx(plain[name], abs=4 * error)


@pytest.mark.parametrize(("network", "degree"), [("torus(8,8)", 4), ("torus(4,4,4)", 6)])
def test_rare_missions_match_their_leading_term(network, degree):
    """A node loses all but one neighbour or link for good, and then any fault strikes the last."""
    found = row(f"injection graph={network} hours=1000 {RATES}")
    assert found["method"] == "rare"
    assert found["failure_high"] - found["failure_low"] < 0.1 * found["failure"]
    assert found["failure"] == pytest.approx(64 * 2e-3 ** (degree - 1) * 2.2e-2, rel=0.05, abs=0)
    overlapping = row(f"injection graph={network} hours=1e5 link_transient=1e-5")
    assert_near(overlapping, "failure", 64 * degree * (1e-5 / 3600) ** (degree - 1))


def test_a_brief_fault_counts_by_how_often_it_comes(cli):
    found = row("injection graph=ring(8) hours=1000 link_permanent=1e-7 node_transient=1e-9 terminals=0,4 method=rare")
    assert_near(found, "failure", 2e-6 + 4e-4**2)
    Path("net.csv").write_text("from,to,lasting,brief\na,b,1e-5,0\nb,c,1e-5,0\nc,a,1e-5,0\nc,d,0,1e-7\n")
    found = row("injection graph=net.csv hours=1000 link_permanent_from=lasting link_transient_from=brief method=rare")
    down = -math.expm1(-0.01)
    assert_near(found, "failure", 1e-4 + 3 * down**2 - 2 * down**3)


def test_downtime_allows_for_long_outages_that_were_not_drawn():
    found = rows("injection graph=ring(6) hours=1000 link_permanent=1e-7 link_transient=1e-3 seed=1..12")
    assert all(each["downtime_low"] <= 15 * 1e-4**2 / 3 <= each["downtime_high"] for each in found)
    assert min(each["downtime_high"] for each in found) < 1e-5


@pytest.mark.parametrize(
    ("keys", "method", "truth"),
    [
        ("graph=ring(200) link_permanent=1e-9", "rare", 19900 * 1e-10 / 3 * (1 - 198e-5 / 2)),
        ("graph=complete(2) link_transient=1e-6 link_permanent=1e-10", "rare", 5e-7 + 1e-6 / 3600),
        ("graph=complete(2) link_transient=1e-4 link_permanent=1e-10", "sample", 5e-7 + 1e-4 / 3600),
    ],
)
def test_rare_long_outages_are_drawn_for_their_weight_in_downtime(keys, method, truth):
    found = row(f"injection hours=1e4 {keys}")
    assert found["method"] == method
    assert found["downtime_high"] < 1.25 * found["downtime_low"]
    assert_near(found, "downtime", truth)


def test_rare_correlated_faults_match_their_leading_term():
    """Two clusters of three split a ring of 12 if their centres are 4 to 8 apart."""
    found = row("injection graph=ring(12) hours=1000 correlated1=1e-4")
    assert (found["method"], found["vouched"]) == ("rare", True)
    assert found["failure_high"] < 1.25 * found["failure_low"]
    assert_near(found, "failure", 0.1 * 1e-4 / 3600 * 5 / 12)


def test_sensitivity_intervals_cover_with_few_failures():
    def exact(exposure):
        return row(f"ef graph=ring(6) p={-math.expm1(-exposure)!r}")["failure"]

    truth = math.log(exact(0.03003) / exact(0.03)) / math.log(1.001)
    found = rows(
        "injection graph=ring(6) hours=1 link_permanent=.03 method=sample trials=1200 seed=1..150", "sensitivity"
    )
    covers = [each["sensitivity_low"] <= truth <= each["sensitivity_high"] for each in found if each["sensitivity_low"]]
    assert len(covers) > 100
    assert np.mean(covers) >= 0.93


@pytest.mark.parametrize("seeds", [40, pytest.param(200, marks=pytest.mark.slow)])
def test_rare_mission_intervals_cover(seeds):
    shares = []
    for keys in (
        "graph=hypercube(3) link_permanent=0.1",
        "graph=mesh(3,4) link_permanent=1e-2",
        "graph=torus(4,4) link_permanent=1e-6",
    ):
        found = rows(f"injection hours=1 {keys} method=rare seed=1..{seeds}")
        truth = row(f"ef {keys.split()[0]} p={-math.expm1(-found[0]['link_permanent'])!r}")["failure"]
        shares.append(np.mean([each["failure_low"] <= truth <= each["failure_high"] for each in found]))
    assert min(shares) >= 0.88
    assert np.mean(shares) >= 0.935
    value, low = (np.array([each[name] for each in found]) for name in ("failure", "failure_low"))
    assert np.mean(value - low) < 1.6 * 2.8 * value.std()  # its second or third look has a tail of about 0.25%


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("hours=1 burst=1 criterion=mef method=rare", "does not cover mef"),
        ("hours=1 burst=1 method=exact", "does not cover injection"),
        ("hours=1 correlated2=1", "needs a torus"),
        ("hours=1e9 node_transient=1", "the limit is 2,000,000"),
        ("node_transient=1", "mission's length"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        row(f"injection graph=hypercube(3) {keys}")


def test_no_faults_at_all():
    assert [each["success"] for each in rows("injection graph=ring(3) hours=1 method=auto,sample")] == [1, 1]


def test_exported_trials_replay_to_the_runs_own_result(cli):
    Path("net.txt").write_text("a b\na b\nb c\nc =d\n=d a\n")
    spec = "injection graph=net.txt hours=10 link_permanent=.03 node_transient=.05 burst=.03"
    spec += " recovery=1h method=sample trials=25"
    split = 0
    for trial in range(1, 26):
        Path("trial.csv").write_text(cli("schedule", spec, "--trial", trial).stdout)
        split += bool(json.loads(cli("replay", "trial.csv", spec, "--format", "json").stdout))
    assert 0 < split == round(25 * row(spec)["failure"]) < 25
    Path("trial.csv").write_text(cli("schedule", spec, "--failed").stdout)
    assert json.loads(cli("replay", "trial.csv", spec, "--format", "json").stdout)


def test_replay_says_when_and_where(cli):
    Path("lab.csv").write_text(
        "Time;Class;Place;Duration\n2,5;link_transient;1--0;30min\n1;link_permanent;0--3;\n4;node_permanent;1;\n"
    )
    assert json.loads(cli("replay", "lab.csv", "ring(4)", "--format", "json").stdout) == [
        {"time": 2.5, "duration": 0.5, "cause": "link_transient", "place": "1--0", "cut_off": "0"},
        {"time": 4.0, "duration": None, "cause": "node_permanent", "place": "1", "cut_off": "0"},
    ]
    Path("lab.csv").write_text("time,class,place,duration\n1,link_permanent,0--2,\n")
    assert "lab.csv, line 2: ring(4) has no link '0--2'" in cli("replay", "lab.csv", "ring(4)", status=2).stderr


def test_replay_names_the_recovery_that_leaves_a_node_cut_off(cli):
    Path("lab.csv").write_text("time,class,place,duration\n1,node_transient,0,2\n2,node_transient,1,5\n")
    assert json.loads(cli("replay", "lab.csv", "mesh(4)", "--format", "json").stdout) == [
        {"time": 3.0, "duration": 4.0, "cause": "recovery", "place": "0", "cut_off": "0"}
    ]


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ("link_transient=0.01 repair=5h", ["repair"]),
        ("mtbf=100 mttr=1 recovery=5h repair=5h", ["repair", "recovery"]),
        ("link_permanent=0.01 burst=0 recovery=5h repair=5h", []),
    ],
)
def test_a_time_that_no_fault_takes_gets_a_warning(cli, keys, idle):
    said = cli("run", f"injection graph=ring(3) hours=1 trials=10 {keys}").stderr
    assert [name for name in ("repair", "recovery") if f"{name} changes nothing" in said] == idle
