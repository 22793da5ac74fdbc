"""The Python interface, and the user's own criterion."""

import doctest
import inspect
import math
from pathlib import Path

import networkx
import numpy as np
import pandas
import pytest

import faultsim
from faultsim import InputError, RunError
from faultsim.api import advice, counting, pictures, running
from tests.support import assert_near, row

TRIANGLE = [("a", "b"), ("b", "c"), ("c", "a")]
TWO_OF_THREE = 0.1 * 0.2 + 0.1 * 0.3 + 0.2 * 0.3 - 2 * 0.1 * 0.2 * 0.3


def all_up(states):
    return states.link_up.all(axis=1)


def test_public_names_have_docstrings_whose_examples_hold():
    assert all(len(inspect.getdoc(getattr(faultsim, name))) > 80 for name in faultsim.__all__)
    for module in (advice, counting, pictures, running):
        failed, tried = doctest.testmod(module)
        assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize(
    "keys",
    [
        {"p": {("a", "b"): 0.1, ("c", "b"): np.float64(0.2), ("a", "c"): 0.3}},
        {"link_p_from": {("a", "b"): 0.1, "b--c": 0.2}, "p": 0.3},
        {"availability": dict(zip(TRIANGLE, (0.9, 0.8, 0.7), strict=True))},
        {"mtbf": dict(zip(TRIANGLE, (9, "4h", 7), strict=True)), "mttr": dict(zip(TRIANGLE, (1, 1, 3), strict=True))},
        {"p": 0.1, "length": dict(zip(TRIANGLE, (1, 2, 3), strict=True))},
    ],
)
@pytest.mark.parametrize("graph", [TRIANGLE, networkx.Graph(TRIANGLE)])
def test_each_link_may_have_its_own_value(graph, keys):
    result = faultsim.evaluate(graph, workers=np.int64(1), **keys)
    assert result.failure == pytest.approx(TWO_OF_THREE)
    assert (result.method, result.interval) == ("exact", (result.failure, result.failure))
    assert result["minutes_per_year"] == pytest.approx(525_600 * TWO_OF_THREE)


def test_tuple_nodes_numpy_numbers_and_parallel_links():
    grid, corners = networkx.grid_2d_graph(2, 2), [(0, 0), (np.int64(1), np.int64(1))]
    assert faultsim.evaluate(grid, p=0.5, terminals=corners).success == pytest.approx(7 / 16)
    assert faultsim.evaluate(grid, p=0.5, terminals=corners, drain=[(0, 1)]).success == pytest.approx(1 / 4)
    assert faultsim.evaluate(grid, p=0.5, drain=[((0, 0), (0, 1))]).success == pytest.approx(1 / 8)
    groups = {"g": {"links": [((0, 0), (0, 1))], "nodes": [(1, 0)], "p": 0.25}}
    assert faultsim.evaluate(grid, groups=groups, terminals=corners).failure == pytest.approx(0.25)
    ring = np.array([[0, 1], [1, 2], [2, 3], [3, 0]])
    found = faultsim.evaluate(ring, node_p={1: 0.1, np.int64(3): 0.2, 0: 0, 2: 0}, terminals=np.array([0, 2]))
    assert found.failure == pytest.approx(0.02)
    twice = networkx.MultiGraph([(0, 1), (0, 1)])
    assert faultsim.evaluate(twice, p={(0, 1, 0): 0.1, (0, 1, 1): 0.5}).failure == pytest.approx(0.05)
    assert faultsim.evaluate([(0, 1), (1, 0)], p=0.1, directions="directed").success == pytest.approx(0.81)


def test_a_mission_gives_all_its_tables_from_one_run():
    result = faultsim.evaluate("ring(5)", hours=10, link_permanent=0.01, trials=np.int32(2000), target=0.5)
    assert result.tables.keys() == {"curve", "causes", "sensitivity"}
    assert (result.tables["curve"].failure.iloc[-1], result.trials, result.verdict) == (result.failure, 2000, "met")


@pytest.mark.parametrize(
    ("graph", "keys", "message"),
    [
        (TRIANGLE, {"p": [0.1, 0.2]}, "one point"),
        (TRIANGLE, {"p": {("a", "b"): 0.1}}, "link b--c: there is no value"),
        (TRIANGLE, {"p": {("a", "z"): 0.1}}, "no link 'a--z'"),
        (
            TRIANGLE,
            {"p": {("a", "b"): 0.1, ("b", "a"): 0.2, ("b", "c"): 0, ("c", "a"): 0}},
            "differs between the two directions",
        ),
        ([(0, 1, 0.5)], {"p": 0.1}, "edge 0 is"),
        ([(1, 2), ("1", 3)], {"p": 0.1}, "in one way"),
        ([(1, 2), (1.0, 3)], {"p": 0.1}, "in one way"),
        (TRIANGLE, {"group_p": {"duct": 0.1}}, "Give each group its own"),
        (TRIANGLE, {"p": 0.1, "hours": 1}, "It is for .*static"),
        (np.eye(3), {"p": 0.1}, "shape"),
        (TRIANGLE, {"p": 0.1, "workers": 1.5}, "whole number"),
        (TRIANGLE, {"p": 0.1, "criterion": "mef", "terminals": ["a"]}, "It is for ef"),
    ],
)
def test_mistakes_are_named(graph, keys, message):
    with pytest.raises(InputError, match=message):
        faultsim.evaluate(graph, **keys)


@pytest.mark.parametrize(
    ("graph", "keys"),
    [
        (networkx.grid_2d_graph(3, 3), {"p": 0.2, "terminals": [(0, 0), (2, 2)]}),
        (networkx.DiGraph([(0, 1), (1, 0), (1, 2), (2, 1)]), {"p": 0.2}),
        (networkx.DiGraph([(0, 1), (1, 2), (2, 0)]), {"p": 0.2, "directions": "directed"}),
        (TRIANGLE, {"p": dict(zip(TRIANGLE, (0.1, 0.2, 0.3), strict=True))}),
        (TRIANGLE, {"p": 0.2, "directions": "directed"}),
    ],
)
def test_a_graph_from_python_is_stored_and_its_record_runs_again(graph, keys, tmp_path):
    first = faultsim.evaluate(graph, method="sample", out=tmp_path, **keys)
    (record,) = tmp_path.glob("*.run.json")
    assert faultsim.run(record).failure.tolist() == [first.failure]


def test_other_values_do_not_overwrite_the_results(tmp_path):
    for p in (0.1, 0.2):
        faultsim.evaluate(TRIANGLE, p=dict.fromkeys(TRIANGLE, p), out=tmp_path)
    assert len(list(tmp_path.glob("*.run.json"))) == 2


def test_a_multigraphs_links_go_by_their_keys():
    graph = networkx.MultiGraph([(0, 1, 1, {}), (0, 1, 0, {}), (0, 1, "spare", {})])
    networkx.set_edge_attributes(graph, {(0, 1, 1): 0.1, (0, 1, 0): 0.2, (0, 1, "spare"): 0.5}, "q")
    assert faultsim.evaluate(graph, link_p_from="q", drain=[(1, 0, 0)]).failure == pytest.approx(0.05)
    assert faultsim.evaluate(graph, p=networkx.get_edge_attributes(graph, "q")).failure == pytest.approx(0.01)


def test_pythons_other_ways_to_say_the_same():
    path = networkx.grid_2d_graph(1, 3)
    for keys in [
        {"p": np.array(0.1), "terminals": path.nodes, "drain": [], "no_transit": []},
        {"p": dict.fromkeys(map(frozenset, path.edges), 0.1)},
        {"p": 0.19, "drain": (0, 0)},
    ]:
        assert faultsim.evaluate(path, **keys).failure == pytest.approx(0.19)
    assert faultsim.evaluate(networkx.Graph([((np.int64(0), 0), 1)]), p={((0, 0), 1): 0.1}).failure == 0.1
    chances = pandas.Series(dict(zip(TRIANGLE, (0.1, 0.2, 0.3), strict=True)))
    assert faultsim.evaluate(TRIANGLE, p=chances).failure == pytest.approx(TWO_OF_THREE)


def test_network_gives_a_networkx_graph():
    assert networkx.is_isomorphic(faultsim.network("hypercube(3)"), networkx.hypercube_graph(3))
    assert faultsim.network("ring(4)", directions="directed").number_of_edges() == 8
    tree = faultsim.network("fat_tree(4)")
    by_name = row("ef graph=fat_tree(4) p=0.1 terminals=hosts")
    assert faultsim.evaluate(tree, p=0.1, terminals="hosts").failure == pytest.approx(by_name["failure"])


def test_no_method_answers_another_question_than_the_criterion_asks():
    assert faultsim.evaluate("ring(10)", all_up, p=0.01).failure == pytest.approx(1 - 0.99**10)
    for method in ("auto", "bounded", "sample"):
        found = faultsim.evaluate("torus(8,8)", all_up, p=1e-4, method=method)
        assert_near(found.row, "failure", 1 - 0.9999**128)


def test_a_criterion_sees_the_users_own_nodes_attributes_and_drained_parts():
    grid = networkx.grid_2d_graph(2, 3)
    networkx.set_edge_attributes(grid, 2.5, "km")

    def short(states):
        assert not states.node_up[:, states.names.index((1, 2))].any()
        assert states.link_up.shape == (len(states), 7) == (len(states), len(states.ends))
        graphs = map(states.graph, range(len(states)))
        far = [networkx.single_source_dijkstra_path_length(each, (0, 0), weight="km").get((1, 1)) for each in graphs]
        return {"works": [km is not None for km in far], "km": [km or math.nan for km in far]}

    found = faultsim.evaluate(grid, short, p=0.5, drain=[(1, 2)])
    assert (found.success, found["km"]) == (pytest.approx(7 / 16), 5)


def test_a_criterion_in_a_file_runs_on_any_number_of_workers(cli):
    Path("mine.py").write_text(
        "def two(s):\n    return {'works': (~s.link_up).sum(1) < 2, 'down': (~s.link_up).sum(1)}\n"
    )
    spec = "static criterion=mine:two graph=ring(40) p=0.02 method=sample trials=30000"
    assert "--allow-code" in cli("run", spec, status=2).stderr
    one, two = (cli("run", spec, "--allow-code", "--workers", count, "--format", "csv").stdout for count in (1, 2))
    assert one == two
    assert "down_high" in one
    assert "down" in cli("run", spec, "--allow-code").stdout.splitlines()[2]


@pytest.mark.parametrize(
    ("criterion", "error", "message"),
    [
        (lambda states: True, InputError, "one boolean a trial"),
        (lambda states: states.link_up, InputError, r"shape \(2, 3\)"),
        (lambda states: states.link_up.sum(axis=1), InputError, "other than 0 and 1"),
        (lambda states: {"ok": all_up(states)}, InputError, "without `works`"),
        (lambda states: {"works": all_up(states), "failure": all_up(states)}, InputError, "a column already"),
        (lambda states: {"works": all_up(states), "x": np.full(len(states), np.inf)}, InputError, "infinite"),
        (lambda states: {"works": all_up(states), "graph_seed": all_up(states)}, InputError, "a column already"),
        (lambda states: np.arange(len(states)) % 3 == 0, InputError, "two answers for one state"),
        (lambda states: {"works": all_up(states), "x": np.full(len(states), 1e200)}, InputError, "too large"),
        (networkx.is_connected, RunError, r"states.graph\(i\) is trial i"),
        (lambda states: states.nonsense, RunError, "failed at line .*nonsense"),
    ],
)
def test_a_faulty_criterion_gets_a_message(criterion, error, message):
    with pytest.raises(error, match=message):
        faultsim.evaluate(TRIANGLE, criterion, p=0.1)
