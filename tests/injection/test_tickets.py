"""`fit`, and `replay` on a log."""

import csv
import datetime
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import yaml
from scipy import stats

import faultsim
from faultsim import InputError
from faultsim.injection.fit import Fitted
from tests.support import row, rows, write_planning_files

YEAR = ("2024-01-01", "2025-01-01")
WINDOW = ("--from", YEAR[0], "--to", YEAR[1])
NETWORK = "ef graph=links.csv length=km"
START, HOURS, KM = datetime.datetime(2024, 1, 1), 8784, 2700


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_planning_files()


def fitted(lines, spec=NETWORK, header="part,start,end", **options):
    Path("log.csv").write_text("\n".join([header, *lines]) + "\n")
    return faultsim.fit("log.csv", spec, *YEAR, **options).set_index("kind")


def test_overlaps_are_one_outage_and_time_is_cut_to_the_window():
    found = fitted(
        [
            "A--C,2023-12-31 14:00,2024-01-01 05:00",  # began before
            "A--E,2024-03-01 10:00,2024-03-01 16:00",
            "E--A,2024-03-01 11:00,2024-03-01 12:00",
            "E--A,2024-03-01 16:00,2024-03-01 20:00",
            "B--G,2024-06-01,2024-06-02",
            "B--D,2024-12-31 20:00,2025-01-02 00:00",  # ends after
            "B--F,2024-12-31,",
            "C--E,2025-01-01,2025-01-02",
        ]
    )
    link, node = found.loc["link"], found.loc["node"]
    exposure = HOURS * KM - (5 * 200 + 10 * 250 + 24 * 100 + 4 * 300 + 24 * 150)
    assert (link.outages, link.exposure, link.mtbf, link.mttr) == (4, exposure, exposure / 4, 17)
    assert stats.poisson.cdf(4, exposure / link.mtbf_low) == pytest.approx(0.025)
    assert stats.poisson.sf(3, exposure / link.mtbf_high) == pytest.approx(0.025)
    assert (node.outages, node.mtbf_low) == (0, pytest.approx(7 * HOURS / np.log(40)))
    assert node[["mtbf", "mtbf_high", "mttr"]].isna().all()


@pytest.mark.parametrize(("law", "least"), [(stats.expon(), 0.94), (stats.lognorm(1), 0.92)])
@pytest.mark.parametrize("repairs", [3, 30])
def test_the_interval_of_the_mttr_covers_skewed_repairs(law, least, repairs):
    samples = law.rvs((2000, repairs), random_state=1)
    intervals = [Fitted("link", [], sample).mttr for sample in samples]
    assert least < np.mean([low <= law.mean() <= high for _, low, high in intervals]) < 0.985


def as_tickets(cli, spec):
    """One trial of a mission."""
    lines = ["part,start,end"]
    for fault in csv.DictReader(io.StringIO(cli("schedule", spec).stdout)):
        start = START + datetime.timedelta(hours=float(fault["time"]))
        lines.append(f"{fault['place']},{start},{start + datetime.timedelta(hours=float(fault['duration']))}")
    Path("log.csv").write_text("\n".join(lines))


RATES = "mtbf=1e5h mttr=9h node_mtbf=300h node_mttr=2h group_mtbf=100h group_mttr=20h"
MISSION = (
    f"injection criterion=pairs graph=links.csv services=sold.csv metric=km length=km group_by=risks hours={HOURS}"
)


def test_a_mission_written_as_tickets_gives_its_rates_back(cli):
    as_tickets(cli, f"{MISSION} {RATES} repair_law=lognormal(0.8)")
    found = faultsim.fit("log.csv", MISSION, *YEAR).set_index("kind")
    for kind, mtbf, mttr in [("link", 1e5, 9), ("node", 300, 2), ("risk", 100, 20)]:
        each = found.loc[kind]
        assert each.mtbf_low < mtbf < each.mtbf_high < 1.4 * each.mtbf_low
        assert each.mttr_low < mttr < each.mttr_high < 1.5 * each.mttr_low
        assert each.sigma == pytest.approx(0.8, abs=0.15)


def test_a_mission_written_as_tickets_replays_to_its_own_minutes(cli):
    spec = f"{MISSION} {RATES} repair_law=exponential trials=1 held_down=B--D"
    as_tickets(cli, spec)
    real = faultsim.replay("log.csv", spec, *YEAR).set_index("name")
    for each in [*rows(spec, "pairs"), row(spec) | {"name": "(all)"}]:
        assert real.minutes[each["name"]] == pytest.approx(each["downtime"] * HOURS * 60, rel=1e-6)
        assert real.outages[each["name"]] == round(each["outages_per_year"] * HOURS / 8760)


def test_replay_sets_real_minutes_beside_predicted_ones(cli):
    tickets = [
        "A--C,2024-02-01 00:00,2024-02-01 10:00",
        "bridge,2024-02-01 08:00,2024-02-01 11:00",
        "C--G,2024-02-01 11:00,2024-02-01 12:00",
        "G,2023-12-01,2024-01-01 01:00",
    ]
    Path("log.csv").write_text("\n".join(["part,start,end", *tickets]))
    spec = "pairs graph=links.csv services=sold.csv metric=km group_by=risks"
    found = faultsim.replay("log.csv", f"{spec} groups=risks.csv link_p_from=down", *YEAR).set_index("name")
    assert found.minutes.to_dict() == {"One": 780, "Quick": 780, "Both": 240, "Either": 0, "(all)": 780}
    assert found.outages["One"] == 2
    assert found.predicted_minutes["Both"] == pytest.approx(0.00441254176456 * HOURS * 60)
    assert "predicted" not in cli("replay", "log.csv", spec, *WINDOW).stdout
    assert "go together" in cli("replay", "log.csv", f"{spec} mtbf=9", *WINDOW, status=2).stderr
    assert "give --from and --to" in cli("replay", "log.csv", spec, status=2).stderr

    Path("demands.csv").write_text("name,source,destination,volume\nd,A,G,1\n")
    traffic = faultsim.replay("log.csv", "traffic graph=links.csv demands=demands.csv capacity=2 group_by=risks", *YEAR)
    assert traffic.minutes.tolist() == [60, 60]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("25/03/2024 16:00", "01/04/2024 16:00"),
        ("3/25/24 4:00 PM", "4/1/24 4:00 PM"),
        ("25.03.2024 16:00:00", "1.4.2024 16:00:00"),
        ("25/Mar/24 4:00 PM", "01/Apr/24 4:00 PM"),
        ('"Monday, March 25, 2024 16:00"', '"April 1st, 2024 4pm"'),
        ("2024-03-25 16.05", "1 April 2024 16.05"),
        ("25.3.2024 16.30.00", "1.4.2024 16.30"),
        ("2024-03-24 24:00", "2024-04-01"),
        ("2024/03/25 16:00", "2024/04/01 16:00"),
        ("2024-03-25T15:00:00Z", "2024-04-01T17:00:00+02:00"),
        ("25 Mar 2024 16:00 GMT+1", "1 Apr 2024 17:00 GMT+2"),
    ],
)
def test_dates_as_people_write_them(start, end):
    assert fitted([f"A--C,{start},{end}"]).mttr["link"] == pytest.approx(7 * 24)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Number,Configuration item,Opened,Resolved,Closed", "INC1,A--C,2024-03-01,2024-03-02,2024-03-09"),
        ("Circuit ID,Created,Outage start (UTC),Outage end (UTC)", "A--C,2024-02-01,2024-03-01,2024-03-02"),
        ("Element,Start date,Start time,End date,End time", "A--C,2024-03-01,23:30,2024-03-02,23:30"),
        ("part,Outage start date,Outage end date,Start time UTC,End hour", "A--C,2024-03-01,2024-03-03,24:00,00.00"),
        ("part,Date opened,Time opened,Date closed,Time closed", "A--C,2024-03-01,23:30,2024-03-02,23:30"),
        ("part,Down,Up,Downtime", "A--C,2024-03-01 10:00,2024-03-02 10:00,04:00"),
        ("part,Opened,Closed,Downtime", "A--C,2024-03-01,2024-03-02,04:00"),
        ("CI Name,Submit Date,Last Resolved Date,Closed Date", "A--C,2024-03-01,2024-03-02,2024-03-09"),
        ("Component/s,Created,Resolved", "A--C,2024-03-01,2024-03-02"),
        ("Element,Start time,End date,End time", "A--C,2024-03-01 23:30,2024-03-02,23:30"),
    ],
)
def test_headings_as_ticket_systems_export_them(header, line):
    assert fitted([line], header=header).mttr["link"] == 24


def test_a_workbook_has_dates_of_its_own():
    book = openpyxl.Workbook()
    book.active.append(["part", "start", "end"])
    book.active.append(["A--C", datetime.date(2024, 3, 4), datetime.datetime(2024, 3, 4, 6, 30)])
    book.save("log.xlsx")
    assert faultsim.fit("log.xlsx", NETWORK, START, datetime.date(2025, 1, 1)).mttr[0] == 6.5


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("A--C,03/04/2024,05/04/2024", "'03/04/2024' may be 3 April or 4 March. Add --day-first"),
        ("A--C,25/03/2024,03/26/2024", "'03/26/2024' has the month first, where the day is taken to be"),
        ("A--C,2024-03-04,2024-03-03", "it ends on 03 March 2024 at 00:00, before it starts"),
        ("A--G,2024-03-04,2024-03-05", "links.csv has no link 'A--G'"),
        ("rivr,2024-03-04,2024-03-05", "Did you mean 'river'"),
        ("km:200,2024-03-04,2024-03-05", "names 3 parts"),
        ("A--C,4 March,5 March", "lacks its year, month or day"),
        ("A--C,2024-03-04 10:00,12:00", "'12:00' lacks its year"),
        ("A--C,24-03-24 10:00,24-03-26 10:00", "may begin with the day or the year"),
        ("A--C,2024-02-30,2024-03-05", "is not a date"),
        ("A--C,,2024-03-05", "the start is missing"),
    ],
)
def test_a_doubtful_ticket_gets_its_line_and_the_cure(line, message):
    with pytest.raises(InputError, match=f"log.csv, line 3: .*{message}"):
        fitted(["A--E,2024-01-05,2024-01-06", line], f"{NETWORK} group_by=risks")


def test_the_order_of_day_and_month_may_be_given():
    line = ["A--C,03/04/2024,04/04/2024"]
    assert [fitted(line, day_first=first).mttr["link"] for first in (True, False)] == [24, 31 * 24]


def test_minutes_after_a_dot_count():
    assert fitted(["A--C,2024-03-25 10.05,2024-03-25 10.35"]).mttr["link"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("cells", "message"),
    [("2024-03-01,,2024-03-01,23:00", "start has no time of day"), ("2024-03-01,10:00,,14:00", "end has no date")],
)
def test_half_a_time_is_refused(cells, message):
    with pytest.raises(InputError, match=f"line 3: the {message}"):
        fitted(
            ["A--E,2024-01-05,9:00,2024-01-06,9:00", f"A--C,{cells}"],
            header="part,Start date,Start time,End date,End time",
        )


@pytest.mark.parametrize(
    ("header", "lines", "doubt"),
    [
        ("part,start (UTC),end (CET)", ["2024-03-01 10:00,2024-03-01 15:00"], "its times are in CET, UTC"),
        ("part,start,end,timezone", ["2024-03-01,2024-03-02,UTC", "2024-03-01,2024-03-02,EST"], "are in EST, UTC"),
        ("part,start,end,t1,t2", ["2024-03-01,2024-03-02,22:00,02:00"], "t1, t2 is not read"),
        ("part,start,end", ["2024-03-01,9999-12-31"], "down for the last 306 days"),
    ],
)
def test_what_is_not_read_as_meant_gets_a_warning(header, lines, doubt, caplog):
    fitted([f"A--C,{line}" for line in lines], header=header)
    assert doubt in caplog.text


def test_doubts_get_a_warning(caplog):
    lines = [
        "A--C,2024-03-01 10:00 CET,",
        "A--C,2024-05-01 10:00 CEST,2024-05-02 10:00 CEST",
        "B,2024-03-01,2024-03-02",
    ]
    found = fitted(lines, f"{NETWORK} perfect=B")
    assert (found.parts["node"], found.outages["node"], found.outages["link"]) == (6, 0, 1)
    for doubt in (
        "line 2: this ticket does not end within the window",
        "in CEST, CET, no zone",
        "tickets of B are left out",
    ):
        assert doubt in caplog.text


@pytest.mark.parametrize("experiment", ["pairs link_p_from=down", "injection criterion=pairs hours=1mo trials=500"])
def test_the_written_spec_runs_with_the_fitted_rates_from_any_folder(experiment):
    spec = f"{experiment} graph=links.csv length=km services=sold.csv metric=km group_by=risks node_mtbf=1 node_mttr=3h"
    link, node, risk = fitted(["A--C,2024-03-01,2024-03-02"], spec, write="next/year.yaml").itertuples()
    estimate, best, worst = rows("next/year.yaml")
    assert [each["label"] for each in (estimate, best, worst)] == ["estimate", "best", "worst"]
    assert [each["mtbf"] for each in (estimate, best, worst)] == pytest.approx(
        [link.mtbf, link.mtbf_high, link.mtbf_low]
    )
    assert [each["mttr"] for each in (estimate, best, worst)] == pytest.approx([24, link.mttr_low, link.mttr_high])
    assert (estimate["node_mtbf"], best["group_mtbf"]) == (None, None)
    in_worst = [worst[key] for key in ("node_mtbf", "node_mttr", "group_mtbf", "group_mttr")]
    assert in_worst == pytest.approx([node.mtbf_low, 3, risk.mtbf_low, link.mttr_high])
    assert best["failure"] < estimate["failure"] < worst["failure"]
    assert "link_p_from" not in yaml.safe_load(Path("next/year.yaml").read_text())


def test_write_spares_its_inputs_and_warns_of_numbers_that_come_first(cli):
    Path("log.csv").write_text("part,start,end\nriver,2024-03-01,2024-03-02\n")
    Path("own.yaml").write_text("experiment: ef\ngraph: links.csv\ngroup_by: risks\ngroups: risks.csv\n")
    assert "would be overwritten" in cli("fit", "log.csv", "own.yaml", *WINDOW, "--write", "own.yaml", status=2).stderr
    assert "come before the fitted ones" in cli("fit", "log.csv", "own.yaml", *WINDOW, "--write", "new.yaml").stderr
