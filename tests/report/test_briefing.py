"""The report on a user's own network."""

import json
import re
from pathlib import Path

import pytest

from faultsim.report import weak_spots as in_brief
from faultsim.report.designs import Standing
from faultsim.report.verdict import standings_grid
from tests.support import report_text as report

NAME = "<b>x</b>&"


@pytest.fixture
def spur(cli):
    """A triangle with two tails. Each link is down 1 / 1001 of the time, and fails 8760 / 10010 times a year."""
    Path("net.csv").write_text(f"source,destination\na,b\nb,c\nc,a\nc,{NAME}\na,e\ne,f\n")
    Path("services.csv").write_text(
        f"name,source,destination,target\nlax,a,f,99%\n{NAME},c,{NAME},99.99%\nring,a,b,99.99%\n"
    )
    return "pairs graph=net.csv services=services.csv mtbf=10000h mttr=10h"


def test_the_answers_come_in_order_and_are_about_the_service_that_falls_short(cli, spur):
    text = report(cli, spur, status=1)
    expected = [
        "Target missed.|1 of 3 services falls short.",
        f"{NAME}, the worst service",
        "Availability|99.9%|target 99.99%",
        "Nines|3.0|",
        "Minutes down a year|525|",
        "Outages a year|0.875|",
        "Weak spots",
        f"Worst services|Service|Verdict|Target|Availability|Minutes a year|Outages a year|{NAME}|missed",
        f"Likeliest causes|What is down|Cuts off|Minutes a year|c--{NAME}|",
        f"What to change|Change|Minutes a year saved|Share|Meets the targets|Harden link c--{NAME}|525|100%|yes",
        "Assumptions",
        "Each of the 6 fails once in 1.14 years on average, and takes 10 hours to repair",
        "To make this again",
    ]
    places = [text.index(each) for each in expected]
    assert places == sorted(places)
    assert "e--f" not in text.partition("Details")[0]
    assert "Failed" not in text


def test_the_weak_spots_come_from_the_journal(cli, monkeypatch):
    spec = "ef graph=ring(5) p=0.01 target=0.99"
    first = report(cli, spec)
    monkeypatch.setattr("faultsim.runner.executors.LocalExecutor.submit", None)
    assert report(cli, spec) == first
    assert "Harden one of 5 links" in first


def test_weak_spots_past_the_limit_are_left_out_and_it_is_said(cli, monkeypatch):
    monkeypatch.setattr(in_brief, "MOST_LINKS", 4)
    text = report(cli, "ef graph=ring(5) p=0.01")
    assert "The weak spots are left out: ring(5) has 5 links" in text
    assert "No target set" in text
    assert "What to change" not in text


def test_designs_stand_side_by_side_and_a_sweep_is_searched_at_its_ends(cli):
    text = report(cli, "ef graph=ring(4),complete(4) p=0.01 target=0.9999", status=1)
    assert "Target met by 1 of 2 designs: complete(4)." in text
    assert text.count("Likeliest causes") == 2
    text = report(cli, "ef graph=ring(4) p=0.01..0.06:0.01 target=0.9")
    assert "sought for 2 of the 6 designs" in text
    assert re.findall(r"\|(p=[\d.]+)\|Target met", text) == ["p=0.01", "p=0.06"]


def test_an_undecided_target_names_the_trials_that_decide_it(cli):
    spec = "ef graph=ring(4) p=0.001 target=0.9999 method=sample trials="
    text = report(cli, spec + "1000", status=1)
    assert "Target undecided." in text
    assert "Availability|> 99.63%" in text
    assert "Target met." in report(cli, spec + re.search(r"trials=(\d+) would decide", text)[1])


def test_a_verdict_that_is_withheld_says_why(cli):
    spec = "ef graph=torus(8,8) p=1e-3 target=0.99999999992 guarantee=true max_trials=10000"
    assert "Under guarantee=true an estimate meets no target" in report(cli, spec, status=1)


def test_an_exact_number_of_faults_has_no_minutes(cli):
    text = report(cli, "ef graph=complete(4) f=3")
    assert "Chance that it works|80%" in text
    assert "inutes" not in text


def test_a_mission_and_a_criterion_of_ones_own(cli):
    text = report(cli, "injection graph=ring(4) hours=1y link_permanent=1e-4 target=0.99 trials=2000", status=1)
    assert all(each in text for each in ("Chance of no outage in 1 year", "10% fewer permanent link", "never repaired"))
    Path("mine.py").write_text("def first(states):\n    return states.link_up[:, 0]\n")
    cli("report", "static criterion=mine:first graph=ring(4) p=0.01", "--allow-code", "--out", "out", "--workers", 1)
    page = Path("out/report.html").read_text()
    assert all(each in page for each in ("your function mine:first", "Harden link 0--1", "--allow-code"))


def test_every_pair_is_kept_and_a_cut_is_said_at_the_top(cli, monkeypatch):
    spec = "pairs graph=ring(33) p=0.01 name=many"
    assert len(set(re.findall(r"\|(\d+ – \d+)\|", report(cli, spec)))) == 528
    for module in ("briefing", "panels"):
        monkeypatch.setattr(f"faultsim.report.{module}.MOST_ITEMS", 100)
    first_screen, _, details = report(cli, spec).partition("Assumptions")
    assert "only the worst 100 of 528 pairs" in first_screen
    assert "Every pair (the first 100)|These are the first 100 of 528 rows. many.pairs.csv has them all" in details


@pytest.mark.parametrize("failure", [0, 1e-7])
def test_an_unvouched_bound_is_never_shown_as_sure(failure):
    row = {"failure": failure, "failure_low": 0, "failure_high": 2e-7, "target": 0.999, "basis": "estimated"}
    grids = (standings_grid("", [("a", Standing.of("", row, vouched))], True) for vouched in (True, False))
    sure, unsure = ([cell.text for cell in grid.cells[0]] for grid in grids)
    assert not sure[-1].endswith("or more")
    assert unsure[-1].endswith("or more")
    assert not re.search("[<>]", json.dumps(unsure))


def test_cells_sort_by_the_numbers_that_they_stand_for(cli):
    cli("report", "ef graph=ring(4) mtbf=30min,2h,1y,20000h,1e7h mttr=1s", "random n=3 p=0.1", "--out", "out")
    table = Path("out/report.html").read_text().partition('<table class="sortable">')[2].partition("</table>")[0]
    rows = [re.findall(r'data-key="([^"]*)">([^<]*)', row) for row in table.split("<tr>")[2:]]
    assert [(float(row[0][0]), row[0][1]) for row in rows[:3]] == [(0.5, "30min"), (2, "2h"), (8760, "1y")]
    assert rows[-1][1][1].startswith("1 - ")
    assert sorted(float(row[1][0]) for row in rows) == [float(row[1][0]) for row in rows]


@pytest.mark.parametrize(
    ("failure", "vouched", "text", "key"),
    [(0, True, "< 2e-07", 2e-7), (0, False, "none seen", None), (1e-7, False, "1e-07", 1e-7)],
)
def test_a_failure_that_was_never_seen_is_shown_and_sorted_by_its_bound(failure, vouched, text, key):
    standing = Standing.of(
        "", {"failure": failure, "failure_low": 0, "failure_high": 2e-7, "basis": "estimated"}, vouched
    )
    grid = standings_grid("", [("a", standing)], yearly=False)
    cell = grid.cells[0][grid.headers.index("Fails")]
    assert (cell.text, cell.sort_key) == (text, key)


def test_the_best_and_the_worst_design_are_shown_in_the_specs_order(cli):
    cli("report", "ef graph=ring(4) p=0.5,0.4,0.3,0.2,0.1 target=0.9", status=1)
    labels = re.findall(r'<h3 class="label">([^<]*)', Path("results/report.html").read_text())
    assert labels == ["p=0.5", "p=0.1"]


def test_the_assumptions_state_each_kind_of_fault_once(cli):
    Path("risks.csv").write_text("name,links,p\nduct,0--1,0.01\n")
    cli("report", "ef graph=ring(4) p=0.1 node_mtbf=100 node_mttr=1 groups=risks.csv")
    page = Path("results/report.html").read_text()
    assert "<dd>Each of the 4 is down 10% of the time.</dd>" in page
    assert "That is 350 faults a year in all.</dd>" in page
    assert "<dd>1 shared risk (duct)." in page


def test_breaches_credits_and_shared_parts_stand_beside_a_target_that_is_met(cli):
    Path("net.csv").write_text("source,destination\na,b\nb,c\nc,a\nc,d\n")
    Path("sold.csv").write_text(
        f"name,source,destination,route,fee\n{NAME},a,d,a>c>d;a>b>c>d,1000\nring,a,b,,500\n", "utf-8"
    )
    terms = "availability_target=99.5% credits=99.5%:10% start=steady repair_law=exponential"
    text = report(cli, f"injection criterion=pairs graph=net.csv services=sold.csv mtbf=6000 mttr=12 hours=720 {terms}")
    expected = [
        f"Target met.|All 2 services reach their targets. Breaches are common for {NAME}, though the mean is met.",
        "Expect credits of 100 a year in all.",
        "Chance of a breach in 30 days (%)|8.",
        "Mean credit (% of the fee)|0.8",
        "Breach (%)|Credits a year",
        f"Routes that are not apart: {NAME} (node c, link c--d).",
        "starts in the long-run state",
        "a credit is owed of 10% under 99.5%",
        "Breaches and credits",
    ]
    places = [text.index(each) for each in expected]
    assert places == sorted(places)
    assert "spread of downtime" in Path("out/report.html").read_text()
