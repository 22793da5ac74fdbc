import itertools
import logging
import math
from pathlib import Path

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultsim
from faultsim import InputError
from faultsim.criteria.pairs.criterion import Served
from faultsim.faults.states import States
from faultsim.kernels.lanes import pack, unpack
from faultsim.topology.paths import Paths
from tests.support import CONFIGS, assert_near, graphs, row, rows

FJORD = CONFIGS / "examples" / "fjord.yaml"
GERMANY = "graph=topohub(sndlib/germany50) length=geo mtbf=300y mttr=12h"


def served(paths, metric, link_up, node_up, source, destination, limit):
    arcs = networkx.MultiDiGraph()
    arcs.add_nodes_from(range(paths.graph.nodes))
    for link, ends in enumerate(paths.graph.ends.tolist()):
        for side in range(1 if paths.directed else 2):
            tail, head = ends[side], ends[1 - side]
            if link_up[link] and node_up[tail] and node_up[head] and (paths.relays[tail] or tail == source):
                arcs.add_edge(tail, head, weight=1 if metric is None else metric[link, side])
    return networkx.single_source_dijkstra_path_length(arcs, source).get(destination, math.nan) <= limit


def by_pair(spec, **overrides):
    return {(each["source"], each["destination"]): each for each in rows(spec, "pairs", **overrides)}


@pytest.fixture
def services(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda text: (tmp_path / "s.csv").write_text(text) and "services=s.csv"


@given(graphs(least_nodes=2), st.booleans(), st.booleans(), st.integers(0, 9999))
def test_a_pair_is_served_if_dijkstra_says_so(network, directed, hops, seed):
    rng = np.random.default_rng(seed)
    paths = Paths.of(network, directed, rng.random(network.nodes) < 0.2)
    metric = None if hops else rng.integers(0, 4, (network.links, 2)).astype(float)
    ends = np.array([rng.permutation(network.nodes)[:2] for _ in range(4)])
    limits = rng.choice([1, 2, 4, np.inf, np.inf], 4)
    link_up, node_up = rng.random((network.links, 70)) < 0.8, rng.random((network.nodes, 70)) < 0.9
    scores = Served(paths, ends, limits, metric).prepare()(States(network, 70, pack(link_up), pack(node_up)))
    lanes = range(0, 70, 3)
    expected = np.array(
        [
            [not served(paths, metric, link_up[:, lane], node_up[:, lane], *pair, limit) for lane in lanes]
            for pair, limit in zip(ends.tolist(), limits, strict=True)
        ]
    )
    assert np.array_equal(unpack(scores.events["pairs"], 70)[:, lanes], expected)
    assert np.array_equal(unpack(scores.works, 70)[lanes], ~expected.any(axis=0))
    assert scores.measures["mean_failure"][lanes] == pytest.approx(expected.mean(axis=0))


@given(graphs(least_nodes=5), st.booleans(), st.integers(0, 9999))
def test_a_hub_settles_only_what_each_sources_own_search_would(network, directed, seed):
    rng = np.random.default_rng(seed)
    paths = Paths.of(network, directed, rng.random(network.nodes) < 0.3)
    ends = np.array([rng.permutation(network.nodes)[:2] for _ in range(20)])
    link_up, node_up = rng.random((network.links, 640)) < 0.8, rng.random((network.nodes, 640)) < 0.95
    through_hub, alone = (Served(paths, ends, np.full(20, np.inf)).prepare() for _ in range(2))
    alone.hub = None
    # A word in doubt is searched whole, which would hide a wrong shortcut in another of its lanes.
    for lanes in (slice(0, 1), slice(1, 2), slice(2, 4), slice(4, 640)):
        states = States(network, lanes.stop - lanes.start, pack(link_up[:, lanes]), pack(node_up[:, lanes]))
        found, truth = (unpack(test(states).events["pairs"], states.lanes) for test in (through_hub, alone))
        assert np.array_equal(found, truth)


def test_a_path_as_long_as_the_limit_serves(tmp_path):
    (tmp_path / "net.csv").write_text("source,target,km\na,b,0.1\nb,c,0.2\n")
    found = row(f"pairs graph={tmp_path}/net.csv p=0.5 metric=km max_distance=0.3 source=a destination=c")
    assert found["failure"] == 0.75


def test_the_solver_and_the_list_of_every_state_agree():
    """A limit that no path reaches turns the solver away."""
    spec = "pairs graph=mesh(2,3) mtbf=1y mttr=1d node_mtbf=3y node_mttr=2h"
    solved, listed = by_pair(spec), by_pair(spec, max_distance=99)
    assert len(solved) == 15
    for column in ("failure", "minutes_per_year", "outages_per_year", "mean_outage"):
        assert [solved[pair][column] for pair in listed] == pytest.approx(
            [each[column] for each in listed.values()], rel=1e-11
        )
    for column in ("failure", "mean_failure", "worst_failure", "outages_per_year"):
        assert row(spec)[column] == pytest.approx(row(spec, max_distance=99)[column], rel=1e-11)


def test_all_pairs_of_a_backbone_are_exact_and_worst_first():
    found = rows(f"pairs {GERMANY}", "pairs")
    assert len(found) == 1225 and {each["method"] for each in found} == {"exact"}
    assert all(one["failure"] >= other["failure"] for one, other in itertools.pairwise(found))
    for each in found[::300]:
        alone = row(f"ef {GERMANY} terminals={each['source']},{each['destination']}")
        for column in ("failure", "outages_per_year"):
            assert each[column] == pytest.approx(alone[column], rel=1e-12, abs=0)


def test_separate_services_are_each_exact(services):
    spec = f"pairs {GERMANY} " + services("from,to\nBerlin,Muenchen\nKiel,Ulm\n")
    found, whole = by_pair(spec), row(spec)
    for ends, each in found.items():
        alone = row(f"ef {GERMANY} terminals={','.join(ends)}")["failure"]
        assert (each["failure"], each["method"]) == (pytest.approx(alone, rel=1e-12, abs=0), "exact")
    failures = [each["failure"] for each in found.values()]
    assert max(failures) <= whole["failure_low"] <= whole["failure_high"] <= sum(failures)
    assert whole["method"] == "bounded"


def test_a_pair_that_no_state_parts_keeps_an_upper_bound():
    spec = f"pairs {GERMANY} source=Berlin"
    exact, bounded = by_pair(spec), by_pair(spec, method="bounded", trials=2000)
    assert any(each["failure"] == 0 for each in bounded.values())
    assert all(each["failure_low"] <= exact[pair]["failure"] * 1.000001 for pair, each in bounded.items())
    assert all(exact[pair]["failure"] <= each["failure_high"] for pair, each in bounded.items())


@pytest.mark.parametrize("faults", ["p=0.02 method=sample", "f=3 max_sets=1", "p=0.02 method=bounded max_distance=6"])
def test_undecided_verdicts_get_more_work(faults):
    """With no failure, 10,000 trials bound it only by 3.7e-4."""
    spec = f"pairs graph=hypercube(4) source=0 {faults} target=0.9999"
    assert row(spec)["verdict"] == "met"
    assert row(spec, trials=100)["verdict"] == "undecided"


def test_a_service_has_its_own_target_and_limit(services):
    table = services("name,source,destination,target,max_distance\nnear,0,1,0.8,1\nany,0,1,,\nfar,1,0,95%,\n")
    found = rows(f"pairs graph=ring(3) p=0.1 target=0.99 {table}", "pairs")
    assert [(each["name"], each["target"], each["verdict"]) for each in found] == [
        ("near", 0.8, "met"),
        ("any", 0.99, "missed"),
        ("far", 0.95, "met"),
    ]
    assert [each["failure"] for each in found] == pytest.approx([0.1, 0.019, 0.019])
    assert row(f"pairs graph=ring(3) p=0.1 {table}")["verdict"] == "met"


def test_a_column_target_of_names_is_the_far_end(services):
    assert list(by_pair("pairs graph=ring(4) p=0.1 " + services("source,target\n0,2\n"))) == [("0", "2")]


def test_drained_ends_leave_and_directed_pairs_are_ordered(tmp_path):
    assert len(by_pair("pairs graph=ring(5) p=0.1 drain=2")) == 6
    (tmp_path / "net.csv").write_text("source,target\na,b\nb,c\nc,a\n")
    found = by_pair(f"pairs graph={tmp_path}/net.csv p=0.1 directions=directed")
    assert [found["a", "b"]["failure"], found["b", "a"]["failure"]] == pytest.approx([0.1, 0.19])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,destination\nOslo,Bergen\nOslo,Trondhiem\n", r"line 3: .*Did you mean 'Trondheim'"),
        ("source,destination\nOslo,Oslo\n", "line 2: .*same node"),
        ("source,destination\nOslo,\n", "line 2: the destination is missing"),
        ("source,target\nOslo,0.999\n", "add a column `destination`"),
        ("source,destination,target\nOslo,Bergen,99.9\n", "line 2: .*write 99.9%"),
        ("source,destination\n", "no rows"),
    ],
)
def test_a_bad_services_file_names_its_line(services, text, message):
    with pytest.raises(InputError, match=message):
        row(f"pairs graph={CONFIGS}/backbone.csv p=0.1 {services(text)}")


def test_too_many_pairs_are_refused():
    with pytest.raises(InputError, match=r"49,995,000 pairs.*source.*services.*damage"):
        row("pairs graph=torus(100,100) p=0.1")


def test_a_long_mission_has_the_static_outages():
    spec = "graph=mesh(2,3) mtbf=2000h mttr=20h node_mtbf=20000h node_mttr=5h source=0 max_distance=3"
    static, mission = by_pair(f"pairs {spec}"), by_pair(f"injection criterion=pairs {spec} hours=20y trials=300")
    for pair, column in itertools.product(static, ("outages_per_year", "minutes_per_year")):
        assert_near(mission[pair], column, static[pair][column])
        assert mission[pair][f"{column}_high"] < 1.3 * static[pair][column]


@pytest.mark.parametrize("criterion", ["ef", "pairs"])
def test_a_mission_tells_no_outage_from_availability(cli, criterion):
    spec = f"injection criterion={criterion} graph=ring(4) mtbf=2000h mttr=20h hours=5y trials=500"
    assert "with no outage at all. That is not availability" in cli("run", f"{spec} target=0.99", status=1).stderr
    assert "mean share of the time" in cli("run", f"{spec} availability_target=0.99").stderr
    assert row(spec, availability_target=0.99999)["verdict"] == "missed"


def test_ef_says_that_dead_nodes_do_not_count(caplog):
    caplog.set_level(logging.WARNING, "faultsim")
    row("ef graph=ring(4) node_p=0.1 terminals=0,1")
    assert not caplog.text
    row("ef graph=ring(4) node_p=0.1")
    assert "Dead nodes do not count" in caplog.text and "pairs" in caplog.text


@pytest.mark.parametrize(
    ("spec", "label"), [(FJORD, "Oil fields"), (f"pairs graph={CONFIGS}/backbone.csv p=0.01", "Oslo")]
)
def test_the_pairs_are_drawn(cli, tmp_path, spec, label):
    cli("plot", spec, "--format", "svg", "--out", "out")
    (picture,) = (tmp_path / "out").glob("*.pairs.svg")
    assert label in picture.read_text() and "nines" in picture.read_text()


@pytest.mark.parametrize(
    ("heading", "cell", "metric", "said"),
    [
        ("max km", "500", "", "in km, but a path is measured in hops"),
        ("max_distance (km)", "500", "", "in km, but a path is measured in hops"),
        ("max_distance", "500 km", "", "in km, but a path is measured in hops"),
        ("max latency (ms)", "5", "", "in time, but a path is measured in hops"),
        ("max delay", "5", "metric=km", "in time, but a path is measured in metric=km"),
        ("max hops", "2", "metric=km", "in hops, .* Leave metric out"),
    ],
)
def test_a_limit_in_another_unit_than_the_metric_is_refused(services, heading, cell, metric, said):
    table = services(f"source,destination,{heading}\nOslo,Bergen,{cell}\n")
    with pytest.raises(InputError, match=f"line 2: the limit is {said}"):
        row(f"pairs graph={FJORD.parent}/fjord-links.csv p=0.01 {table} {metric}")


@pytest.mark.parametrize(
    ("heading", "cell", "metric"),
    [
        ("max km", "500", "metric=km"),
        ("max_distance (miles)", "300", "metric=km"),
        ("max_distance (miles)", "300 mi", "metric=km"),
        ("Max hops", "1", ""),
    ],
)
def test_a_limit_in_the_unit_of_the_metric_leaves_the_direct_link(services, heading, cell, metric):
    table = services(f"source,destination,{heading}\nOslo,Bergen,{cell}\n")
    found = row(f"pairs graph={FJORD.parent}/fjord-links.csv p=0.01 {table} {metric}")
    assert found["failure"] == pytest.approx(0.01, rel=1e-12)


def test_kilometres_are_not_silently_counted_as_hops(caplog):
    spec = f"pairs graph={FJORD.parent}/fjord-links.csv p=1e-6 source=Oslo max_distance=800"
    with pytest.raises(InputError, match=r"800 counts hops, and limits nothing. Add metric=km"):
        row(f"{spec} length=km")
    with caplog.at_level(logging.WARNING, "faultsim"):
        row(spec)
    assert "800 counts hops" in caplog.text


def test_a_pair_that_is_never_served_fails_for_certain():
    found = by_pair(f"pairs graph={FJORD.parent}/fjord-links.csv p=1e-3 source=Oslo metric=km max_distance=500")
    assert found["Oslo", "Bodø"]["failure"] == found["Oslo", "Bodø"]["failure_low"] == 1


def test_pairs_get_what_a_rare_run_learns_of_the_whole():
    spec = "pairs graph=hypercube(5) p=1e-4 source=0 method=rare max_trials=20000 target=0.999999999999999"
    (lone,) = rows(f"{spec} destination=31", "pairs")
    assert lone["failure"] == pytest.approx(2e-20, rel=0.1, abs=0)  # all five links of either end
    two = rows(f"{spec} terminals=7,31", "pairs")
    assert all(2e-20 < each["failure_high"] < 4e-20 for each in two)
    assert {each["verdict"] for each in [lone, *two]} == {"met"}


def test_exact_says_why_separate_services_are_out_of_its_reach(services):
    table = services("source,destination\n0,1\n20,21\n")
    with pytest.raises(InputError, match=r"served at once.*still gives each service exactly"):
        row(f"pairs graph=mesh(5,5) p=0.01 {table} method=exact")


def test_the_worst_of_many_equal_pairs_is_not_put_above_their_true_failure():
    """Each link of a star is one pair. Without the widening, the luckiest of 200 would exclude the truth every time."""
    star = [("hub", leaf) for leaf in range(200)]
    keys = {"source": "hub", "p": 0.2, "method": "sample", "trials": 2000}
    rows = [faultsim.evaluate(star, "pairs", seed=seed, **keys).row for seed in range(20)]
    assert sum(each["worst_failure_low"] > 0.2 for each in rows) <= 2
    # And it is no wider than it need be: about 3.7 standard errors under the greatest estimate.
    assert all(each["worst_failure"] - each["worst_failure_low"] < 4 * (0.2 * 0.8 / 2000) ** 0.5 for each in rows)


def test_a_pair_that_fails_just_as_often_as_it_may_meets_its_target():
    assert faultsim.evaluate([("a", "b")], "pairs", p=0, target=1).verdict == "met"


def test_a_service_with_one_drained_end_is_left_out(cli):
    Path("services.csv").write_text("name,source,destination\nkept,0,1\ngone,0,2\n")
    result = faultsim.evaluate("ring(4)", "pairs", p=0.1, services="services.csv", drain=[2])
    assert result.tables["pairs"].name.tolist() == ["kept"]
    assert result.failure == pytest.approx(0.1)


@pytest.mark.parametrize("header", ["site 1,site 2", "a,z", "from,to", "a end,b end"])
def test_the_ends_of_a_service_go_by_many_headings(cli, header):
    Path("services.csv").write_text(f"{header}\nx,y\n")
    assert faultsim.evaluate([("x", "y")], "pairs", p=0.25, services="services.csv").failure == 0.25


@pytest.mark.parametrize("heading", ["max_km", "max_distance (km)"])
def test_a_limit_headed_in_km_is_not_taken_for_hops(cli, heading):
    Path("services.csv").write_text(f"source,destination,{heading}\n0,1,2\n")
    with pytest.raises(InputError, match="the limit is in km"):
        faultsim.evaluate("ring(4)", "pairs", p=0.1, services="services.csv")
