"""Repair times that vary, a steady start, breaches and credits."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import faultsim
from faultsim import InputError
from faultsim.injection.mission import MissionProblem
from faultsim.injection.schedule import TICKS, ScheduleDraw
from faultsim.injection.terms import SPREAD, Credit, Terms
from faultsim.injection.timeline import Timeline
from faultsim.study import pipeline
from faultsim.study.options import Options
from tests import slow_and_obvious as slow
from tests.support import as_networkx, assert_near, graphs, row, rows

ONE_LINK = "injection graph=complete(2)"
LAWS = {"exponential": stats.expon(), "lognormal(1)": stats.lognorm(1, scale=math.exp(-0.5))}


def longer_than(hours_down, mtbf, mttr, hours):
    """Renewal theory: fixed repairs pass `a` just if those of a Poisson((T - a) / MTBF) number of faults do."""
    return stats.poisson.sf(math.floor(hours_down / mttr + 1e-9), (hours - hours_down) / mtbf)


@pytest.mark.parametrize(
    ("keys", "column", "truth"),
    [
        ("mtbf=400h mttr=5h hours=720 availability_target=99%", "breach", 0.531786039273),
        ("mtbf=400h mttr=5h hours=720 availability_target=98% repair_law=exponential", "breach", 0.221541403323),
        ("mtbf=400h mttr=5h hours=720 credits=99.9%:10%,99%:25%", "credit", 0.163208236474),
        ("mtbf=400h mttr=5h hours=720 credits=99%:25%,99.9%:10%", "credit", 0.163208236474),
        ("mtbf=20h mttr=5h hours=2 start=steady", "downtime", 0.2),
        # One repair takes just the time allowed, so a breach takes two.
        ("mtbf=900h mttr=7.2h hours=720 availability_target=99%", "breach", longer_than(7.2, 900, 7.2, 720)),
    ],
)
def test_one_link_against_renewal_theory(keys, column, truth):
    assert_near(row(f"{ONE_LINK} {keys} trials=1e5"), column, truth)


@pytest.mark.parametrize("table", [None, "pairs"])
def test_rare_breaches_are_weighed(table):
    keys = f"criterion={table or 'ef'} mtbf=1e9h mttr=360h hours=720 availability_target=75% credits=99%:50%"
    (found,) = rows(f"{ONE_LINK} {keys}", table)
    assert_near(found, "breach", longer_than(180, 1e9, 360, 720))
    assert_near(found, "credit", longer_than(7.2, 1e9, 360, 720) / 2)
    assert found["breach_high"] < 1.2 * found["breach"] < found["failure"]


@pytest.mark.parametrize("law", ["fixed", *LAWS])
@pytest.mark.parametrize("criterion", ["ef", "pairs"])
def test_a_steady_mission_has_the_static_figures_however_short(law, criterion):
    keys = "graph=ring(4) mtbf=20 mttr=5 node_mtbf=30 node_mttr=9"
    static = row(f"{criterion} {keys}")
    spec = f"injection criterion={criterion} {keys} hours=3 start=steady repair_law={law} trials=4e4"
    found = row(spec)
    assert_near(found, "downtime", static["failure"])
    assert_near(found, "outages_per_year", static["outages_per_year"])
    if criterion == "pairs":
        assert_near(rows(spec, "pairs")[0], "outages_per_year", rows(f"pairs {keys}", "pairs")[0]["outages_per_year"])


@pytest.mark.parametrize("law", LAWS)
def test_what_is_left_of_a_repair_follows_the_law_of_the_long_run(law):
    """A link that is nearly always down at the start, and hardly ever for a second time within half an hour."""
    (case,) = pipeline.cases_of(f"{ONE_LINK} mtbf=1 mttr=4 hours=40 start=steady repair_law={law}", Options())
    drawn = ScheduleDraw(case.mission)(np.random.default_rng(1), 20_000)
    left = drawn.ticks[drawn.start % TICKS == 0] / TICKS * 10
    fresh = drawn.ticks[drawn.start % TICKS > 0] / TICKS * 10
    for multiple in (0.3, 1, 3):
        assert np.mean(left > multiple) == pytest.approx(integrate.quad(LAWS[law].sf, multiple, np.inf)[0], abs=0.015)
        assert np.mean(fresh > multiple) == pytest.approx(LAWS[law].sf(multiple), abs=0.003)


def test_overlapping_faults_start_steady_too():
    found = row(f"{ONE_LINK} link_transient=0.5 recovery=2 hours=1 start=steady repair_law=exponential trials=4e4")
    assert_near(found, "downtime", 1 - math.exp(-1))


def test_the_sensitivity_counts_the_faults_of_the_start():
    """Failure is 1 - exp(-r) / (1 + 5 r) at the rate r."""
    r = 0.1
    works = math.exp(-r) / (1 + 5 * r)
    (found,) = rows(f"{ONE_LINK} mtbf=10 mttr=5 hours=1 start=steady trials=1e5", "sensitivity")
    assert_near(found, "sensitivity", works * (r + 5 * r / (1 + 5 * r)) / (1 - works))


@given(graphs(5, 8), st.sampled_from(["fixed", *LAWS]), st.sampled_from(["up", "steady"]))
def test_each_trial_matches_a_plain_simulator(network, law, start):
    """Nodes fail, so that a state on the way to the first one could split where that one does not."""
    keys = {"mtbf": 1, "mttr": 0.3, "node_transient": 1, "recovery": 0.6, "repair_law": law, "start": start}
    (case,) = pipeline.cases_of(
        {"experiment": "injection", "graph": as_networkx(network), "hours": 1} | keys, Options()
    )
    mission = case.mission
    drawn = ScheduleDraw(mission)(np.random.default_rng(1), 12)
    found = Timeline(MissionProblem(case.criterion, mission)).failures(drawn)
    expected = []
    for trial in range(12):
        faults, repaired = [], {}
        mine = drawn.start // TICKS == trial
        for begin, site, ticks in zip(
            drawn.start[mine] % TICKS, drawn.site[mine], drawn.lengths(mission)[mine], strict=True
        ):
            if not (mission.exclusive[site] and begin < repaired.get(site, 0)):
                repaired[site] = begin + ticks
                faults.append((begin, begin + ticks, [mission.members[site]]))
        first, downtime, outages = slow.mission(mission.graph, faults, TICKS)
        if first is not None:
            expected.append((trial, first, downtime, outages - (first == 0 and start == "steady")))
    assert list(zip(found.trial, found.time * TICKS, found.downtime * TICKS, found.outages, strict=True)) == expected


@pytest.mark.parametrize("keys", ["start=steady", "repair_law=lognormal(2)", "start=steady repair_law=exponential"])
def test_proven_bounds_hold_under_every_law(keys):
    spec = f"injection criterion=pairs graph=ring(3) source=0 destination=1 node_mtbf=900 node_mttr=30 hours=10 {keys}"
    found = row(spec, trials=100_000)
    (case,) = pipeline.cases_of(spec, Options())
    floor = case.mission.ends_down(np.array([[0, 1]]))[1][0]
    assert floor < found["downtime_low"]
    static = row("ef graph=ring(5) mtbf=900 mttr=30")["failure"]
    judged = row(
        f"injection graph=ring(5) mtbf=900 mttr=30 hours=1 {keys} trials=1 availability_target={1 - static / 2}"
    )
    assert (judged["verdict"] == "met") == ("steady" not in keys)


@given(st.sampled_from([3, 101]), st.integers(0, 999))
def test_the_sums_are_those_of_each_trial_in_turn(items, seed):
    rng = np.random.default_rng(seed)
    down = rng.random((9, items)) ** 8 * (rng.random((9, items)) < 0.4)
    targets, fees, weights = rng.choice([0.9, 0.999, np.nan], items), rng.choice([5, 70, np.nan], items), rng.random(9)
    terms = Terms(targets, [Credit(0.9, 0.5), Credit(0.99, 0.1)], fees)
    sums = terms.sums(*np.nonzero(down), down[down > 0], weights)
    credit = np.where(down > 0.1, 0.5, np.where(down > 0.01, 0.1, 0))
    spread = (down if items == 3 else down.max(axis=1, keepdims=True))[..., None] > SPREAD
    expected = {
        "breach": down > 1 - targets,
        "any_breach": (down > 1 - targets).any(axis=1),
        "credit": credit,
        "credit_value": np.nansum(credit * fees, axis=1),
        "spread": spread.reshape(9, -1),
    }
    for name, amounts in expected.items():
        assert sums[name] == pytest.approx(np.array([((amounts.T * weights) ** k).sum(axis=-1) for k in (1, 2)]))


@pytest.fixture
def star(tmp_path, monkeypatch):
    """Three services, each on a link of its own."""
    monkeypatch.chdir(tmp_path)
    Path("n.csv").write_text("source,target,mtbf\nhub,a,6000\nhub,b,400\nhub,c,1e9\n")
    Path("s.csv").write_text(
        "name,source,destination,availability,fee\nA,hub,a,99.5%,€1000\nB,hub,b,,€200\nC,hub,c,99%,\n", "utf-8"
    )
    return "injection criterion=pairs graph=n.csv services=s.csv mtbf=mtbf mttr=12 hours=730 trials=4e4"


def test_each_service_has_its_own_terms(star, caplog):
    spec = f"{star} availability_target=96% credits=99.5%:10%,97%:25%"
    found = {each["name"]: each for each in rows(spec, "penalties")}
    a, b = longer_than(3.65, 6000, 12, 730), longer_than(29.2, 400, 12, 730)
    assert_near(found["A"], "breach", a)
    assert_near(found["A"], "yearly_breach", 1 - (1 - a) ** 12)
    assert_near(found["B"], "breach", b)
    assert_near(found["(all)"], "breach", 1 - (1 - a) * (1 - b))
    owed = [0.1 * longer_than(3.65, mtbf, 12, 730) + 0.15 * longer_than(21.9, mtbf, 12, 730) for mtbf in (6000, 400)]
    assert_near(found["B"], "credit_value", 200 * owed[1])
    assert (found["C"]["credit"], found["C"]["credit_value"]) == (0, None)
    whole = row(spec)
    assert_near(whole, "credit_per_year", 12 * (1000 * owed[0] + 200 * owed[1]))
    assert whole["credit_value"] == pytest.approx(found["A"]["credit_value"] + found["B"]["credit_value"])
    assert whole["any_breach"] == found["(all)"]["breach"]
    assert {each["name"]: each["breach"] for each in rows(spec, "pairs")}["A"] == found["A"]["breach"]
    assert "B meets its availability_target on average, but breaches it in 26% of missions" in caplog.text
    assert "common for A too." in caplog.text

    spread = [each for each in rows(spec, "spread") if each["name"] == "B" and each["minutes"] > 60]
    for each in spread[::4]:
        assert_near(each, "longer", longer_than(each["minutes"] / 60, 400, 12, 730))


def test_terms_change_no_fault_and_a_rare_breach_gets_no_warning(caplog):
    spec = f"{ONE_LINK} mtbf=400 mttr=1 hours=720 trials=2000"
    plain, judged = row(spec), row(f"{spec} availability_target=97%")
    assert (judged["downtime"], judged["verdict"], judged["breach"]) == (plain["downtime"], "met", 0)
    assert "breach" not in plain
    assert "breaches" not in caplog.text


def test_credits_from_python_may_be_a_dict():
    keys = {"hours": 720, "mtbf": 400, "mttr": 5, "credits": {0.999: 0.1, "99%": "25%"}}
    assert_near(faultsim.evaluate("complete(2)", **keys).row, "credit", 0.163208236474)


def test_each_demand_has_a_breach():
    spec = "injection criterion=traffic graph=complete(2) demands=uniform capacity=9 mtbf=400 mttr=5 hours=720"
    for each in rows(f"{spec} availability_target=99% trials=5000", "demands"):
        assert_near(each, "breach", 0.531786039273)


def test_a_schedule_keeps_each_faults_own_length(cli):
    spec = "injection graph=ring(3) mtbf=10 mttr=8 hours=50 start=steady repair_law=exponential trials=1"
    Path("trial.csv").write_text(cli("schedule", spec).stdout)
    outages = [line.split(",")[:2] for line in cli("replay", "trial.csv", spec, "--format", "csv").stdout.split()[1:]]
    down = sum(float(lasts or 50 - float(time)) for time, lasts in (each for each in outages if len(each) == 2))
    assert down == pytest.approx(50 * row(spec)["downtime"], rel=1e-4)
    assert down > 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("link_permanent=1 start=steady", "needs every fault to end. Add repair"),
        ("link_permanent=1 repair_law=exponential", "needs faults that end"),
        ("burst=1 start=steady", "does not cover burst"),
        ("mtbf=9 mttr=1 start=steady method=rare", "method=rare does not cover start=steady"),
        ("mtbf=9 mttr=1 repair_law=lognormal(1) method=rare", r"does not cover repair_law=lognormal\(1\)"),
        ("mtbf=9 mttr=1 repair_law=lognormal", r"with its σ"),
        ("mtbf=9 mttr=1 credits=99.9%", "no level with its share"),
        ("mtbf=9 mttr=1 credits=99.9:10%", "write 99.9%"),
        ("mtbf=9 mttr=1 credits=99.9%:10", "out of range"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        row(f"{ONE_LINK} hours=1 {keys}")
