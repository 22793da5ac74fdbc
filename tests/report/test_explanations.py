"""What a briefing says of causes and changes, and of how designs differ."""

import base64
import itertools
import math
import re
from pathlib import Path

import pytest

from faultsim.inputs.networks import load_networks
from faultsim.report.for_readers import path_shortener
from faultsim.topology.tiers import tiers_of
from tests.support import graph, report_text, row, rows

MINUTES = 525_600
ISLAND = "pairs graph=net.csv services=services.csv group_by=fibres group_p=1e-3 node_p=1e-5"


@pytest.fixture
def island(cli):
    """Both links of w run in the fibre east. The spur to s is often down, and is allowed to be."""
    links = "source,target,fibres\nw,d,east\nw,a,east;mid\nd,a,mid\na,c,south\nc,d,coast\na,s,n1;n2;n3\n"
    Path("net.csv").write_text(links)
    Path("better.csv").write_text(links + "w,c,new\n")
    Path("services.csv").write_text("name,source,destination,target\nPort,w,d,99.99%\nLax,a,s,99%\n")


def panel(text, title, then):
    return text.partition(f"|{title}|")[2].partition(f"|{then}|")[0]


def maps():
    found = re.findall(r'alt="Map of [^"]*" src="[^,]*,([^"]*)"', Path("out/report.html").read_text())
    return [base64.b64decode(each).decode() for each in found]


def test_a_shared_fibre_is_named_alike_everywhere_and_each_change_is_judged(cli, island):
    text = report_text(cli, ISLAND, status=1)
    assert "fibre east|w|526|" in text
    assert "Both of w's links share the fibre east." in text
    assert re.search(r"Harden fibre east\|526\|98%\|yes\|.*Harden node \w\|5.25\|< 1%\|no\|", text)
    assert re.search(r"Add link [^|]*w[^|]*\|[^|]*\|[^|]*\|yes\|", text)
    assert "east|fibre|no|1|Port|" in text  # the table of impact
    assert not re.search(r"(group|risk) east", text)
    assert "fibre east" in maps()[0]


def test_a_change_that_mends_one_service_of_two_does_not_meet_the_targets(cli, island):
    Path("services.csv").write_text("name,source,destination,target\nPort,w,d,99.99%\nStrict,a,s,99.75%\nLax,a,c,9%\n")
    judged = re.findall(r"Add link ([\w-]+)[^|]*\|[^|]*\|[^|]*\|(\w+)\|", report_text(cli, ISLAND, status=1))
    assert judged == [("w--s", "yes"), ("a--s", "no")]


def test_advice_is_about_the_pairs_that_miss_without_a_file_of_services(cli):
    """Only x and y need their own link to be within two hops."""
    Path("net.csv").write_text("source,target\na,b\na,c\na,d\nb,c\nb,d\nc,d\nx,a\nx,b\ny,c\ny,d\nx,y\n")
    text = report_text(cli, "pairs graph=net.csv p=1e-3 node_p=1e-4 max_distance=2 target=99.95%", status=1)
    assert "for what falls short: x – y." in text
    assert panel(text, "Likeliest causes", "What to change").endswith("|x--y|526|node y|y|52.6|node x|x|52.6")
    assert re.search(r"Harden link x--y\|525\|83%\|yes\|", text)


def test_advice_is_about_the_demand_that_misses_though_all_take_up_room(cli):
    """The strict demand fits on the way round only without the lax one, which is often down itself."""
    Path("net.csv").write_text("source,target,down\na,b,0.001\nb,c,0\nc,a,0\nc,d,0.1\n")
    Path("demands.csv").write_text("name,source,destination,volume,target\nstrict,a,b,6,99.99%\nlax,a,d,6,50%\n")
    text = report_text(cli, "traffic graph=net.csv link_p_from=down capacity=10 demands=demands.csv", status=1)
    assert panel(text, "Likeliest causes", "What to change").endswith("|a--b|526")
    assert "out of the 473 minutes a year in which strict is down" in text


def test_a_fabric_is_explained_by_its_tiers(cli):
    spec = "damage graph=fat_tree(6) terminals=hosts min_share=0.9 p=1e-5 node_p=1e-3 distances=false target=0.9999"
    text = report_text(cli, spec, status=1)
    two_or_more = 1 - 0.999**18 - 18 * 0.001 * 0.999**17
    assert f"any two of the 18 edge switches|{two_or_more * MINUTES:.3g}|" in text
    assert re.search(r"Harden all 18 edge switches\|[^H]*\|yes", text)
    assert re.search(r"The blame falls on: edge switches > 99%", text)
    assert "Harden one of the 18 edge switches, on average" in text  # and none that was lucky in the sample
    assert all(name in maps()[0] for name in ("edge", "aggregation", "core"))


def test_a_kind_is_a_cause_only_if_all_its_sets_are(cli):
    """The first sets that are tried hold a link of the long tail."""
    tail = [f"t{node},t{node + 1}" for node in range(70)]
    Path("net.csv").write_text("\n".join(["source,target", *tail, "t0,a", "a,b", "b,t0"]))
    assert "any one of" not in report_text(cli, "ef graph=net.csv p=1e-3")
    assert "any one of the 70 links" in report_text(cli, "ef graph=net.csv p=1e-3 perfect=t0--a,a--b,b--t0")


def test_a_kind_under_an_exact_number_of_faults_has_the_counted_chance(cli):
    spec = "ef graph=leaf_spine(2,3,2) terminals=hosts f=2"
    chance = 1 - math.comb(6, 2) / math.comb(10, 2)
    assert row(spec)["failure"] == pytest.approx(chance)
    assert f"any one of the 4 host links|{chance:.3g}|" in report_text(cli, spec)


def test_two_designs_say_what_differs_and_by_how_much_on_one_scale(cli, island):
    spec = ISLAND.replace("net.csv", "net.csv,better.csv")
    before, after = (each["minutes_per_year"] for each in rows(spec, "pairs") if each["name"] == "Port")
    contrast = panel(report_text(cli, spec, status=1), "From net.csv to better.csv", "net.csv")
    assert f"Port|{before:.3g}|{after:.3g}|{after - before:.3g}|better|" in contrast
    assert "1 link added: w--c. 1 fibre added: new." in contrast
    assert ["weak " in each for each in maps()] == [True, False]


def test_designs_differ_though_both_are_down_for_under_a_minute_a_year(cli):
    assert "|worse|" in report_text(cli, "ef graph=ring(4) p=1e-5,1e-4")


def test_tiers_have_their_usual_names_or_the_files_own(cli):
    assert tiers_of(load_networks("leaf_spine(3,2,2)")[0]).names == ["host", "leaf", "spine"]
    assert tiers_of(load_networks("dragonfly(1,2,1)")[0]) is None
    ends = graph("leaf_spine(4,2,1)").ends.tolist()
    Path("net.csv").write_text("source,target\n" + "".join(f"n{a},n{b}\n" for a, b in ends))
    roles = itertools.chain(["host,"] * 4, ["switch,ToR"] * 4, ["switch,fabric"] * 2)
    Path("nodes.csv").write_text("name,type,role\n" + "".join(f"n{node},{each}\n" for node, each in enumerate(roles)))
    text = report_text(cli, "ef graph=net.csv node_table=nodes.csv terminals=hosts node_p=0.01")
    assert "any one of the 4 ToR switches" in text


def test_the_page_has_a_title_in_words_and_no_folder_of_the_author(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    for version, last in (("old", "c,a"), ("new", "d,e")):
        (folder / version).mkdir()
        (folder / version / "net.csv").write_text(f"source,target\na,b\nb,c\n{last}\n")
    text = report_text(cli, f"pairs graph={folder}/old/net.csv,{folder}/new/net.csv p=0.1")
    assert text.startswith("|Who can reach whom in old/net.csv, new/net.csv|")
    assert "new/net.csv is disconnected" in text
    page = Path("out/report.html").read_text()
    pictures = [base64.b64decode(each).decode() for each in re.findall(r'base64,([^"]*)"', page)]
    assert any("old/net.csv" in each for each in pictures)
    assert not any(folder.name in each for each in [page, *pictures])


def test_a_file_under_the_working_folder_is_named_from_there(cli):
    name = str(Path("nets/a.csv").absolute())
    assert path_shortener([name, "b.csv"])(f"graph={name} b.csv") == "graph=nets/a.csv b.csv"
