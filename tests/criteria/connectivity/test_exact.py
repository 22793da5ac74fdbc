import csv
import itertools
import math
from dataclasses import replace

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import faultsim
from faultsim import InputError
from faultsim.core.budget import AUTO_SECONDS, Budget, OutOfReach
from faultsim.criteria.connectivity.exact import solver, subsets
from faultsim.criteria.connectivity.exact.ordering import find_order
from faultsim.faults.static import Group, StaticFaults
from faultsim.topology.graph import Graph
from tests import slow_and_obvious as slow
from tests.support import SHARED, graph, graphs, row, rows

MEMORY = 10**9
CHANCES = [0, 1e-7, 0.1, 0.35, 0.9, 1]


@given(graphs(7, 10), st.booleans(), st.booleans(), st.booleans(), st.integers(0, 9999))
def test_the_solver_is_the_sum_over_every_state(network, nodes_fail, with_terminals, with_group, seed):
    rng = np.random.default_rng(seed)
    link_p = rng.choice(CHANCES, network.links, p=[0.1, 0.2, 0.3, 0.3, 0.05, 0.05])
    node_p = rng.choice(CHANCES, network.nodes) * nodes_fail
    terminals = np.unique(rng.integers(network.nodes, size=3)) if with_terminals else None
    nodes, links = np.flatnonzero(rng.random(network.nodes) < 0.15), np.flatnonzero(rng.random(network.links) < 0.3)
    groups = [Group("g", nodes, links)] * with_group
    odds = solver.probabilities(
        [StaticFaults(network, link_p, node_p, groups, np.full(len(groups), 0.2))], terminals, Budget(MEMORY)
    )
    expected = slow.failure(network, link_p, node_p, terminals, [(0.2, nodes, links)] * with_group)
    assert odds.down[0] == pytest.approx(expected, rel=1e-12, abs=0)
    assert odds.up[0] == pytest.approx(1 - expected, abs=1e-13)


@settings(max_examples=150)
@given(graphs(6, 8), st.booleans(), st.sampled_from([0, 0.4, 1]), st.integers(0, 12), st.integers(0, 9999))
def test_counts_are_those_of_enumeration(network, with_terminals, node_share, highest, seed):
    """Links and nodes with various powers, and others that are perfect or held down."""
    rng = np.random.default_rng(seed)
    terminals = np.unique(rng.integers(network.nodes, size=3)) if with_terminals else None
    chosen = np.append(rng.random(network.links) > node_share, rng.random(network.nodes) < node_share)
    powers = chosen * rng.choice([1, 1, 1, 2, 3], len(chosen))
    held = ~chosen & (rng.random(len(chosen)) < rng.choice([0, 0.15]))
    expected = [0] * (3 * len(chosen) + 13)
    for down in itertools.product([False, True], repeat=int(chosen.sum())):
        up = ~held
        up[chosen] = np.logical_not(down)
        expected[powers[~up].sum()] += slow.works(network, *np.split(up, [network.links]), terminals)
    faults = StaticFaults(network, *np.split(held.astype(float), [network.links]))
    assert solver.surviving_counts(faults, terminals, powers, highest, Budget(MEMORY)) == expected[: highest + 1]


def test_counts_by_nodes_are_exact_where_the_sets_are_too_many_to_list():
    solved = row("ef graph=mesh(5,5) node_f=8 perfect=12 held_down=0--1 max_sets=1")
    listed = row("ef graph=mesh(5,5) node_f=8 perfect=12 held_down=0--1")
    assert (solved["method"], solved["count"]) == ("exact", listed["count"])
    assert row("ef graph=mesh(6,6) node_f=12")["method"] == "exact"


@pytest.mark.parametrize(
    ("spec", "cure"),
    [
        ("ef graph=hypercube(6) node_f=6", "Raise max_sets to 74974368, or use method=auto"),
        ("pairs graph=ring(30) p=0.1 max_distance=20", f"Raise max_sets to {2**30}, or use method=auto"),
        ("ef graph=hypercube(6) node_f=30", r"15 nodes\. Use method=auto"),
    ],
)
def test_a_refusal_names_the_limit_that_can_be_raised(spec, cure):
    with pytest.raises(InputError, match=cure):
        row(f"{spec} method=exact")


@pytest.mark.parametrize("scale", [1e-6, 0.5, 1])
def test_the_subset_recurrence_agrees_with_the_frontier(monkeypatch, scale):
    network = graph("complete(10)")
    link_p = np.random.default_rng(1).uniform(0.9, 1, network.links) * scale
    calls = []
    monkeypatch.setattr(subsets, "_solve", lambda *given, solve=subsets._solve: calls.append(1) or solve(*given))
    dense = solver.probabilities([StaticFaults(network, link_p, np.zeros(10))], None, Budget(MEMORY))
    monkeypatch.setattr(subsets, "MOST_NODES", 0)
    swept = solver.probabilities([StaticFaults(network, link_p, np.zeros(10))], None, Budget(MEMORY))
    assert len(calls) == 1
    assert [dense.up[0], dense.down[0]] == pytest.approx([swept.up[0], swept.down[0]], rel=1e-12, abs=0)


def test_tiny_failures_keep_their_digits():
    found = row({"experiment": "ef", "graph": networkx.dodecahedral_graph(), "p": 1e-6})
    assert found["failure"] == pytest.approx(2.000003000001e-17, rel=1e-12, abs=0)
    assert found["failure_low"] == found["failure"] == found["failure_high"]


def test_outside_checks():
    assert sum(each["count"] for each in rows("ef graph=complete(8) f=0..28")) == 251548592  # OEIS A001187
    assert sum(each["count"] for each in rows("ef graph=mesh(6,6) f=0..60")) == 2692324030864335  # OEIS A359992
    assert row("ef graph=hypercube(4) f=17")["count"] == 42467328  # the matrix-tree theorem


def test_counts_past_64_bits_stay_whole():
    trees = [1, 4]  # spanning trees of a ladder: t(n) = 4 t(n-1) - t(n-2)
    while len(trees) < 60:
        trees.append(4 * trees[-1] - trees[-2])
    assert trees[-1] > 2**64
    assert faultsim.run("ef graph=mesh(2,60) f=59")["count"].tolist() == [trees[-1]]


def test_few_faults_are_counted_in_a_graph_too_wide_for_all():
    assert row("ef graph=mesh(11,11) f=2 method=exact")["count"] == math.comb(220, 2) - 4


@pytest.mark.skipif(not SHARED.is_dir(), reason="the reference counts are not part of the project")
def test_reference_counts():
    reference = list(csv.DictReader((SHARED / "reference" / "edge_counts.csv").read_text().splitlines()))
    assert reference
    for name, known in itertools.groupby(reference, lambda known: known["graph"]):
        source = networkx.from_graph6_bytes(name[7:].encode()) if name.startswith("graph6") else name
        connected, menger = zip(*((int(each["connected"]), int(each["menger"])) for each in known), strict=True)
        assert tuple(each["count"] for each in rows({"experiment": "ef", "graph": source, "f": "0..18"})) == connected
        assert tuple(each["count"] for each in rows({"experiment": "mef", "graph": source, "f": "0..5"})) == menger[:6]


def test_numbering_does_not_matter():
    network, rng = graph("torus(5,4)"), np.random.default_rng(2)
    faults = StaticFaults(network, np.full(40, 0.01), np.zeros(20))
    shuffled = [Graph(20, rng.permutation(rng.permutation(20)[network.ends])) for _ in range(4)]
    found = [solver.probabilities([replace(faults, graph=each)], None, Budget(MEMORY)).down[0] for each in shuffled]
    assert found == pytest.approx([solver.probabilities([faults], None, Budget(MEMORY)).down[0]] * 4, rel=1e-13, abs=0)


def test_a_sweep_gives_each_point_the_same_bits_as_alone_and_under_any_budget():
    spec = "ef graph=torus(5,5) method=exact p="
    sweep = faultsim.run(spec + "0.02..0.6:0.02").failure.tolist()
    assert sweep[4] == faultsim.run(spec + "0.1").failure[0]
    assert sweep == faultsim.run(spec + "0.02..0.6:0.02", memory="8MB").failure.tolist()


def test_a_graph_that_is_too_wide_is_refused_or_sampled():
    with pytest.raises(InputError, match=r"too wide.*more than 15 nodes"):
        row("ef graph=hypercube(7) p=0.1 method=exact")
    with pytest.raises(InputError, match=r"needs more than 0.02 GB. Raise --memory"):
        faultsim.run("ef graph=hypercube(5) p=0.1 method=exact", memory="20MB")
    assert [each["method"] for each in rows("ef graph=hypercube(7) p=0,0.01,0.5,1")] == [
        "exact",
        "rare",
        "sample",
        "exact",
    ]


def test_complete_graphs_are_counted_at_every_f():
    assert sum(each["count"] for each in rows("ef graph=complete(12) f=0..66")) == 73354596206766622208  # OEIS A001187


def test_a_hub_does_not_slow_the_order_search():
    leaves, p = 3000, 1e-4
    star = Graph(leaves + 1, np.stack([np.zeros(leaves, np.intp), np.arange(1, leaves + 1)], axis=1))
    faults = StaticFaults(star, np.full(leaves, p), np.full(leaves + 1, p))
    found = solver.probabilities([faults], None, Budget(MEMORY, AUTO_SECONDS / 4))
    assert found.up[0] == pytest.approx((1 - p) * (p + (1 - p) ** 2) ** leaves, rel=1e-11)


def test_a_large_wide_graph_is_refused_before_its_reductions(monkeypatch):
    monkeypatch.delattr(solver, "Reducer")
    with pytest.raises(InputError, match="more than 15 nodes"):
        row("ef graph=torus(80,80) p=0.1 method=exact")


def test_a_large_narrow_graph_is_not_refused():
    links, p = 10_001, 1e-4
    assert row(f"ef graph=ring({links}) p={p} method=exact")["success"] == pytest.approx(
        (1 - p) ** links + links * p * (1 - p) ** (links - 1)
    )


def test_terminals_on_one_twig_of_a_large_wide_graph_are_solved():
    network = graph("torus(80,80)")
    network = Graph(6402, np.vstack([network.ends, [[0, 6400], [0, 6401]]]))
    faults = StaticFaults(network, np.full(network.links, 0.1), np.zeros(6402))
    assert solver.probabilities([faults], np.array([6400, 6401]), Budget(MEMORY)).up[0] == pytest.approx(0.81)


def test_the_order_search_stops_when_its_work_is_spent():
    adjacent = dict(enumerate(graph("torus(6,40)").neighbour_lists()))
    assert sorted(find_order(adjacent, 15, Budget(MEMORY, 0.02)).nodes) == list(adjacent)
    with pytest.raises(OutOfReach, match="order would take too long"):
        find_order(adjacent, 15, Budget(MEMORY, 2e-5))


def test_a_sweep_large_enough_to_reuse_its_memory():
    """The figure is from the sorting sweep of faultsim's first release."""
    assert row("ef graph=torus(6,6) p=0.1")["failure"] == pytest.approx(0.003653628430927676, rel=1e-12)


@pytest.mark.slow
def test_the_five_cube():
    assert row("ef graph=hypercube(5) p=0.1 method=exact")["failure"] == pytest.approx(3.206003891e-4, rel=2e-10)
