"""`compare`: what got worse."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultsim
from faultsim.faults.draw import PartDraw
from faultsim.faults.static import StaticFaults
from faultsim.kernels.lanes import unpack
from faultsim.planning.compare.paired import Coins
from tests import slow_and_obvious as obvious
from tests.support import as_networkx, assert_proportion, graph, graphs, row, write_planning_files, write_traffic_files

RING = "source,target\na,b\nb,c\nc,d\nd,a\n"


def compare(cli, *arguments, status=0):
    return json.loads(cli("compare", *arguments, "--format", "json", "--workers", 1, status=status).stdout)


def words(found):
    return [(each["name"], each["change"]) for each in found]


def two_files(key, header, old, new, spec):
    """The two specs, in which a key names files with these rows."""
    Path("ring.csv").write_text(RING)
    for name, body in (("old.csv", old), ("new.csv", new)):
        Path(name).write_text("\n".join([header, *body.split()]) + "\n")
    return [f"{spec} graph=ring.csv p=0.01 {key}={name}" for name in ("old.csv", "new.csv")]


def test_a_lost_link_has_the_values_of_an_independent_brute_force(cli):
    write_planning_files()
    Path("plain.csv").write_text("name,source,destination\nPort,C,D\nMill,A,G\n")
    old = "pairs graph=links.csv link_p_from=down services=plain.csv"
    found = compare(cli, old, f"{old} drain=A--C", status=1)
    assert words(found) == [("(all)", "worse"), ("Mill", "worse"), ("Port", "same")]
    assert [each["minutes_change"] for each in found[1:]] == pytest.approx([1019.7150523, 0.0408817400241])
    assert words(compare(cli, f"{old} drain=A--C", old))[:2] == [("(all)", "better"), ("Port", "same")]
    differences = compare(cli, old, f"{old} drain=A--C", "--table", "differences", status=1)
    assert [(each["kind"], each["name"], each["change"]) for each in differences] == [
        ("key", "drain", "added"),
        ("link", "A--C", "removed"),
    ]


@given(graphs(5, 6, least_nodes=3), st.sampled_from(["auto", "sample"]), st.randoms())
def test_every_interval_and_word_fits_the_plain_definition(old, method, random):
    """The new side lacks a link, and has the others in another order."""
    kept = random.sample(old.ends.tolist(), max(old.links - 1, 0))
    new = type(old)(old.nodes, np.array(kept, old.ends.dtype).reshape(-1, 2))
    keys = {"p": 0.1, "node_p": 0.02, "method": method, "max_trials": 4096, "workers": 1}
    for each in faultsim.compare(as_networkx(old), as_networkx(new), "pairs", **keys)["changes"].itertuples():
        ends = None if each.name == "(all)" else [int(each.source), int(each.destination)]
        before, after = (
            obvious.failure(side, [0.1] * side.links, [0.02] * side.nodes, ends or range(side.nodes))
            for side in (old, new)
        )
        rise, allowed = after - before, 0.1 * before
        assert each.failure_change_low - 1e-9 <= rise <= each.failure_change_high + 1e-9
        assert {"worse": rise > allowed, "same": rise <= allowed + 1e-9, "undecided": method == "sample"}[each.change]


def test_equal_faults_decide_a_change_that_two_samples_could_not(cli):
    old, new = (f"ef graph=torus(4,4) p={p} method=sample trials=20000" for p in (0.3, 0.3001))
    exact = [row(f"ef graph=torus(4,4) p={p}")["failure"] for p in (0.3, 0.3001)]
    (whole,) = compare(cli, old, new, "--allow", "2%")
    assert (whole["change"], whole["basis"]) == ("same", "sampled")
    assert whole["failure_change_low"] <= exact[1] - exact[0] <= whole["failure_change_high"]
    alone = row(old)
    assert alone["failure_high"] - alone["failure"] > 0.02 * exact[0]


def test_each_side_keeps_its_own_chances_and_they_differ_as_seldom_as_can_be():
    ring, lanes = graph("ring(3)"), 2**17
    chances = np.array([[0.1, 0.3, 0.0], [0.2, 0.3, 0.5]])
    old, new = (StaticFaults(ring, p, np.zeros(3)) for p in chances)
    coins = Coins(old, new, np.stack([np.arange(6)] * 2, axis=1))
    up = unpack(PartDraw(coins.faults)(np.random.default_rng(1), lanes).link_up, lanes)
    down = np.array([~up[own[:, :3]].all(axis=0) for own in coins.of_parts])
    for seen, truth in zip(down.mean(axis=2).ravel(), chances.ravel(), strict=True):
        assert_proportion(seen, lanes, truth)
    for seen, truth in zip((down[0] != down[1]).mean(axis=1), [0.1, 0, 0.5], strict=True):
        assert_proportion(seen, lanes, truth)


def test_exact_numbers_of_faults_are_sampled_without_bias_and_have_no_minutes(cli):
    old, new = "ef graph=hypercube(3) f=4", "ef graph=hypercube(3) f=4 drain=0--1"
    (whole,) = compare(cli, f"{old} method=sample trials=40000", f"{new} method=sample trials=40000", status=1)
    for side, spec in (("old", old), ("new", new)):
        assert_proportion(whole[f"failure_{side}"], 40_000, row(spec)["failure"])
    assert (whole["change"], whole["minutes_change"]) == ("worse", None)


def test_a_series_is_compared_by_its_shares_of_the_time(cli):
    write_traffic_files()
    old = "traffic graph=links.csv capacity=gbps demands=series.csv p=0.02"
    new = f"{old} scale=2"
    whole = compare(cli, f"{old} method=sample trials=4000", f"{new} method=sample trials=4000", status=1)[0]
    assert (whole["change"], whole["basis"]) == ("worse", "sampled")
    assert whole["failure_change_low"] <= row(new)["failure"] - row(old)["failure"] <= whole["failure_change_high"]


def test_a_rare_failure_is_compared_by_estimates_unless_a_guarantee_is_asked_for(cli):
    specs = [f"ef graph=torus(9,9) p={p} method=rare max_trials=30000" for p in (1e-4, 2e-4)]
    (whole,) = compare(cli, *specs, "--allow", "10%", status=1)
    assert (whole["change"], whole["basis"]) == ("worse", "estimated")
    assert whole["failure_change_low"] <= 81 * (2e-4**4 - 1e-4**4) * 1.0001 <= whole["failure_change_high"] * 1.001
    (whole,) = compare(cli, *specs, "guarantee=true", "--allow", "10%", status=1)
    assert (whole["change"], whole["basis"]) == ("undecided", "sampled")


@pytest.mark.parametrize(
    ("allow", "change"),
    [
        ([], "worse"),
        (["25%"], "same"),
        (["15%"], "worse"),
        (["2h"], "same"),
        (["100min/y"], "worse"),
        (["15%,2h"], "same"),
        (["25%", "1min"], "same"),
        (["0"], "worse"),
    ],
)
def test_a_change_must_pass_all_that_is_allowed(cli, allow, change):
    """The failure rises by a fifth, which is 105 minutes a year."""
    flags = itertools.chain(*(["--allow", each] for each in allow))
    specs = (f"ef graph=complete(2) p={p} target=0.5" for p in (0.001, 0.0012))
    assert words(compare(cli, *specs, *flags, status=int(change != "same"))) == [("(all)", change)]


def test_a_change_at_the_edge_is_undecided_and_fails(cli):
    specs = [f"ef graph=complete(2) p={p} method=sample max_trials=2000" for p in (0.1, 0.11)]
    assert words(compare(cli, *specs, status=1)) == [("(all)", "undecided")]


def test_one_problem_is_proven_the_same(cli):
    spec = "ef graph=torus(9,9) p=0.2 method=sample trials=1000"
    (whole,) = compare(cli, spec, f"{spec} seed=2", "--allow", 0)
    assert (whole["change"], whole["basis"]) == ("same", "proven")


@pytest.mark.parametrize(
    ("header", "old", "new"),
    [
        ("source,destination,route", "a,b,a>b a,b,a>d>c>b", "b,a,b>c>d>a a,b,a>b"),
        ("source,destination,max_distance", "a,b,1 a,b,3", "a,b,3 a,b,1"),
        ("name,source,destination", "X,a,b X,a,c", "X,c,a X,b,a"),
        ("name,source,destination", "X,a,b Y,a,c", "Y,a,c renamed,a,b"),
        ("source,destination", "a,b|c", "a,c|b"),
    ],
)
def test_services_are_matched_however_they_are_written(cli, header, old, new):
    found = compare(cli, *two_files("services", header, old, new, "pairs"), "--allow", 0)
    assert [each["change"] for each in found] == ["same"] * (1 + len(old.split()))


@pytest.mark.parametrize("forwarding", ["ecmp", "optimal"])
def test_a_removed_demand_fails_and_an_added_one_does_not(cli, forwarding):
    spec = f"traffic capacity=100 forwarding={forwarding}"
    old, new = two_files("demands", "source,destination,volume", "a,b,4 c,d,4", "a,b,4", spec)
    assert words(compare(cli, old, new, status=1))[1] == ("c → d", "removed")
    assert words(compare(cli, new, old, "--allow", "100%"))[-1] == ("c → d", "added")


@pytest.mark.parametrize(
    ("new", "warning"),
    [
        ("ef graph=mesh(3) p=0.5", "do not differ"),
        ("ef graph=mesh(3) p=0.5 drain=2", "lacks or drains 2"),
        ("ef graph=mesh(3) f=0", "exact number of faults"),
    ],
)
def test_a_pass_that_may_mislead_gets_a_warning(cli, new, warning):
    assert warning in cli("compare", "ef graph=mesh(3) p=0.5", new, "--workers", 1).stderr


def test_a_changed_attribute_is_listed_whichever_way_round_its_link_is(cli):
    Path("old.csv").write_text("source,target,down\na,b,0.1\nb,c,0.1\n")
    Path("new.csv").write_text("source,target,down\nc,b,0.10\nb,a,0.05\n")
    found = compare(cli, "old.csv", "new.csv", "link_p_from=down", "--table", "differences")
    assert [list(each.values()) for each in found[1:]] == [["link", "b--a", "changed", "down", "0.1", "0.05"]]


@pytest.mark.parametrize(
    ("faults", "allow", "message"),
    [("p=0.1", "10", "has no unit"), ("p=0.1", "1%,2%", "at most one share"), ("f=2", "1min", "no time a year")],
)
def test_a_bad_allowance_is_refused(cli, faults, allow, message):
    assert message in cli("compare", "ring(4)", "ring(5)", faults, "--allow", allow, status=2).stderr
