"""The worst fault sets of any criterion, and the fault diameter."""

import itertools

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultsim
from tests.support import ROOT, as_networkx, graphs, row, rows


@pytest.mark.parametrize("n", [3, 4, 5])
def test_the_fault_diameter_of_a_cube_is_one_more_than_its_dimension(n):
    assert row(f"damage graph=hypercube({n}) node_f={n - 1}")["worst_diameter"] == n + 1


def test_the_worst_diameter_is_known_only_if_every_set_is_listed():
    seven = ROOT / "tests" / "inputs" / "awkward" / "seven_links.csv"
    assert row(f"damage graph={seven} f=2")["worst_diameter"] == 4
    for keys in ("f=2 method=sample", "f=2 max_sets=54", "p=0.1", "f=2 node_p=0.1", "f=2 distances=false"):
        assert "worst_diameter" not in row(f"damage graph={seven} {keys}", trials=100)


@given(graphs(6, 8, least_nodes=3), st.integers(0, 3))
def test_damage_ranks_by_the_largest_part_and_then_the_diameter(network, down):
    whole = as_networkx(network)
    states = []
    for dead in itertools.combinations(whole, down):
        left = whole.subgraph(set(whole) - set(dead))
        hops = [each for _, to in networkx.shortest_path_length(left) for each in to.values()]
        states.append((max(map(len, networkx.connected_components(left)), default=0), max(hops, default=0)))
    found = faultsim.evaluate(whole, "damage", node_f=down)
    assert found["worst_diameter"] == (max(diameter for _, diameter in states) or None)
    failing = sorted((size, -diameter) for size, diameter in states if size < network.nodes)
    table = found.tables["scenarios"].fillna(0)
    assert [(round(each.largest * network.nodes), -each.diameter) for each in table.itertuples()] == failing


def test_failures_that_are_all_alike_are_named_up_to_twenty():
    found = rows("ef graph=mesh(3,3) f=2", "scenarios")
    corners = [("0--1", "0--3"), ("1--2", "2--5"), ("3--6", "6--7"), ("5--8", "7--8")]
    assert sorted(tuple(sorted(each["down"].split("; "))) for each in found) == corners
    assert {each["probability"] for each in found} == {1 / 66}
    many = [each["down"].split("; ") for each in rows("mef graph=hypercube(4) f=3", "scenarios")]
    assert len(set(map(frozenset, many))) == 20
    assert row("mef graph=hypercube(4) f=0", held_down=",".join(many[-1]))["failure"] == 1


def test_pairs_ranks_by_the_pairs_that_are_lost():
    found = rows("pairs graph=mesh(5) node_f=1", "scenarios")
    assert [(each["down"], each["mean_failure"]) for each in found[:3]] == [("2", 0.8), ("1", 0.7), ("3", 0.7)]


def test_a_point_without_the_table_is_not_taken_for_one_that_never_fails(cli):
    assert cli("run", "ef graph=ring(4) f=1", "--table", "scenarios", "--format", "csv").stdout.endswith(
        ",probability\n"
    )
    assert "leaves out 1 of 2 points" in cli("run", "ef graph=mesh(6,6) f=2,20", "--table", "scenarios").stderr
    assert "such as f=2" in cli("run", "ef graph=ring(4) p=0.1", "--table", "scenarios", status=2).stderr


def test_a_users_measure_does_not_replace_the_names():
    def all_up(states):
        return {"works": states.link_up.all(axis=1), "down": (~states.link_up).sum(axis=1)}

    table = faultsim.evaluate("mesh(2)", all_up, f=1).tables["scenarios"]
    assert table[["down", "measure_down"]].values.tolist() == [["0--1", 1]]
