import itertools
from collections import Counter

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from faultsim import InputError
from faultsim.inputs.networks import load_networks
from faultsim.kernels import graph_measures
from faultsim.kernels.graph_measures import distances, edge_connectivity
from faultsim.topology.families import regular
from faultsim.topology.families.catalogue import family_links
from faultsim.topology.graph import graph_of, simple_graph
from faultsim.topology.structure import bridges, independent_set_size
from tests import slow_and_obvious as slow
from tests.support import as_networkx, graph, graphs, rows


@pytest.mark.parametrize(
    ("name", "nodes", "links", "degrees", "diameter", "connectivity"),
    [
        ("hypercube(1)", 2, 1, {1}, 1, 1),
        ("hypercube(5)", 32, 80, {5}, 5, 5),
        ("mobius(6,0)", 64, 192, {6}, 4, 6),  # ceil((n+2)/2)
        ("mobius(5,0)", 32, 80, {5}, 4, 5),
        ("mobius(5,1)", 32, 80, {5}, 3, 5),  # ceil((n+1)/2)
        ("crossed_cube(5)", 32, 80, {5}, 3, 5),  # ceil((n+1)/2)
        ("crossed_cube(7)", 128, 448, {7}, 4, 7),
        ("locally_twisted_cube(4)", 16, 32, {4}, 3, 4),
        ("locally_twisted_cube(7)", 128, 448, {7}, 5, 7),  # ceil((n+3)/2)
        ("folded_hypercube(5)", 32, 96, {6}, 3, 6),  # ceil(n/2)
        ("augmented_cube(5)", 32, 144, {9}, 3, 9),  # ceil(n/2)
        ("cube_connected_cycles(3)", 24, 36, {3}, 6, 3),
        ("cube_connected_cycles(5)", 160, 240, {3}, 10, 3),  # 2n + floor(n/2) - 2
        ("petersen(5,2)", 10, 15, {3}, 2, 3),
        ("kary(3,3)", 27, 81, {6}, 3, 6),
        ("kary(2,4)", 16, 32, {4}, 4, 4),
        ("torus(2,2)", 4, 4, {2}, 2, 2),
        ("torus(4,5)", 20, 40, {4}, 4, 4),
        ("mesh(3,4)", 12, 17, {2, 3, 4}, 5, 2),
        ("ring(7)", 7, 7, {2}, 3, 2),
        ("ring(1)", 1, 0, {0}, 0, 0),
        ("complete(6)", 6, 15, {5}, 1, 5),
        ("circulant(16,1,8)", 16, 24, {3}, 4, 3),
        ("hyperx(3,4)", 12, 30, {5}, 2, 5),
        ("fat_tree(4)", 36, 48, {1, 4}, 6, 1),
        ("dragonfly(0,4,2)", 36, 90, {5}, 3, 5),
        ("dragonfly(2,4,2)", 108, 162, {1, 7}, 5, 1),
        ("leaf_spine(4,2,3)", 18, 20, {1, 4, 5}, 4, 1),
        ("leaf_spine(4,3,0)", 7, 12, {3, 4}, 2, 3),
        ("star(2)", 2, 1, {1}, 1, 1),
        ("star(4)", 24, 36, {3}, 4, 3),  # floor(3(n-1)/2)
        ("star(5)", 120, 240, {4}, 6, 4),
        ("pancake(4)", 24, 36, {3}, 4, 3),  # OEIS A058986
        ("pancake(5)", 120, 240, {4}, 5, 4),
    ],
)
def test_known_properties(name, nodes, links, degrees, diameter, connectivity):
    built = graph(name)
    assert (built.nodes, built.links, set(built.degrees.tolist())) == (nodes, links, degrees)
    assert networkx.Graph(as_networkx(built)).number_of_edges() == links
    assert (networkx.diameter(as_networkx(built)), edge_connectivity(built)) == (diameter, connectivity)


@pytest.mark.parametrize("q", [2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 19, 25, 27, 32])
def test_the_graphs_over_fields_have_their_sizes_degrees_and_diameter_2(q):
    polar = graph(f"polar_fly({q})")
    assert Counter(polar.degrees.tolist()) == {q: q + 1, q + 1: q * q}
    assert (polar.links, distances(polar, False).longest) == (family_links("polar_fly", str(q)), 2)
    if q > 2:
        slim = graph(f"slim_fly({q})")
        assert Counter(slim.degrees.tolist()) == {(3 * q - {0: 0, 1: 1, 3: -1}[q % 4]) // 2: 2 * q * q}
        assert (slim.links, distances(slim, False).longest) == (family_links("slim_fly", str(q)), 2)


def test_slim_fly_5_is_the_hoffman_singleton_graph():
    # The only 7-regular graph on 50 nodes with no cycle shorter than 5.
    assert networkx.girth(networkx.Graph(as_networkx(graph("slim_fly(5)")))) == 5


def test_the_longer_diameters_of_permutations():
    assert [distances(graph(name), False).longest for name in ("star(7)", "pancake(6)", "pancake(7)")] == [9, 7, 8]
    assert (graph("empty(3)").nodes, graph("empty(3)").links, distances(graph("empty(3)"), False)) == (3, 0, None)


@pytest.mark.parametrize(
    "name",
    [
        "hypercube(4)",
        "folded_hypercube(5)",
        "augmented_cube(5)",
        "kary(3,3)",
        "torus(2,5,4)",
        "ring(9)",
        "complete(5)",
        "circulant(12,2,4)",
        "hyperx(3,4)",
        "star(4)",
        "pancake(5)",
    ],
)
def test_one_node_has_the_distances_of_a_transitive_family(monkeypatch, name):
    (network,) = load_networks(name)
    expected = distances(network.graph, False)
    monkeypatch.setattr(graph_measures, "_DISTANCE_WORDS", 0)
    assert network.transitive
    assert distances(network.graph, False, transitive=True) == pytest.approx(expected)


def test_distances_of_large_and_of_long_graphs(monkeypatch):
    assert distances(graph("hypercube(14)"), False, transitive=True) == pytest.approx((14, 7 * 2**14 / (2**14 - 1)))
    monkeypatch.setattr(graph_measures, "_DISTANCE_WORDS", 0)
    assert distances(graph("mesh(1,500)"), False) == distances(graph("mesh(1,500)"), True) == (499, 501 / 3)


@given(graphs(90, 120, least_nodes=2), st.booleans())
def test_distances_agree_with_networkx(network, directed):
    other = networkx.DiGraph(network.ends.tolist()) if directed else as_networkx(network)
    lengths = [hops for _, row in networkx.all_pairs_shortest_path_length(other) for hops in row.values() if hops]
    assert distances(network, directed) == (pytest.approx((max(lengths), np.mean(lengths))) if lengths else None)


@pytest.mark.parametrize("compile_it", [False, True])
@pytest.mark.parametrize("between", [1, 2, 3, 4, 5])
def test_a_cut_below_the_least_degree_is_found(monkeypatch, between, compile_it):
    monkeypatch.setattr(graph_measures, "_MOST_LINKS_UNCOMPILED", 0 if compile_it else 10**6)
    half = graph("random_regular(6,30)").ends
    ends = np.concatenate([half, half + 30, [(node, 59 - 2 * node) for node in range(between)]])
    assert edge_connectivity(simple_graph(60, *ends.T)) == between
    assert edge_connectivity(graph_of(60, np.concatenate([ends, ends]))) == 2 * between


def test_too_many_graphs_are_refused_before_any_is_built(monkeypatch):
    monkeypatch.setattr("faultsim.inputs.networks.build_family", None)
    with pytest.raises(InputError, match="links in all"):
        rows("ef graph=random_regular(4,1000) graph_seed=1..20000 p=.1")


@pytest.mark.parametrize(
    ("name", "degree"),
    [
        ("random_hypercube_like(5)", 5),
        ("random_regular(4,16)", 4),
        ("random_regular(9,40)", 9),
        ("random_regular(9,12)", 9),
    ],
)
def test_random_families_are_regular_simple_and_follow_their_seed(name, degree):
    one, again, other = (load_networks(name, graph_seed=seed)[0].graph for seed in (1, 1, 2))
    assert one == again != other
    assert set(one.degrees.tolist()) == {degree} == {edge_connectivity(one)}
    assert networkx.Graph(as_networkx(one)).number_of_edges() == one.links


def test_random_regular_is_uniform_over_the_70_labelled_2_regular_graphs_on_6_nodes():
    drawn = Counter(load_networks("random_regular(2,6)", graph_seed=seed)[0].graph.digest for seed in range(2100))
    assert len(drawn) == 70
    assert chisquare(list(drawn.values())).pvalue > 1e-3


def test_generalised_petersen_graphs_are_the_named_ones():
    named = {"5,2": networkx.petersen_graph, "10,2": networkx.dodecahedral_graph, "10,3": networkx.desargues_graph}
    for arguments, built in named.items():
        assert networkx.is_isomorphic(networkx.Graph(as_networkx(graph(f"petersen({arguments})"))), built())


def test_the_scan_draws_each_graph_as_often_as_its_coins_say():
    """A labelled graph comes up with chance 2^-k, where k coins are tossed on the way. The rings of 5 differ in k."""
    pairs = list(itertools.combinations(range(5), 2))

    def tosses(links):
        before = (Counter(node for link in links if link < pair for node in link) for pair in pairs)
        return sum(max(degrees[one], degrees[other]) < 2 for (one, other), degrees in zip(pairs, before, strict=True))

    rng = np.random.default_rng(1)
    seen = Counter(tuple(map(tuple, regular.scanned_regular(2, 5, rng).ends.tolist())) for _ in range(1500))
    chances = np.array([0.5 ** tosses(links) for links in seen])
    assert len(seen) == 12
    assert chisquare(list(seen.values()), 1500 * chances / chances.sum()).pvalue > 1e-3
    assert chisquare(list(seen.values())).pvalue < 1e-9
    assert all(regular.scanned_regular(2, 9, rng).connected for _ in range(10))


def test_the_search_finds_more_spanning_trees_than_the_best_mobius_cube():
    found = graph("searched_regular(4,16)")
    assert set(found.degrees.tolist()) == {4}
    assert networkx.number_of_spanning_trees(as_networkx(found)) > 45_534_721


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hypercube(40)", "past the limit"),
        ("hypercube(1e18)", "past the limit"),
        ("complete(100000)", "past the limit"),
        ("slim_fly(6)", "prime power"),
        ("polar_fly(1)", "prime power"),
        ("polar_fly(999999999999999989)", "past the limit"),
        ("star(10)", "past the limit"),
        ("torus(0,3)", "does not exist"),
        ("petersen(6,3)", "below n/2"),
        ("cube_connected_cycles(2)", "n from 3"),
        ("scanned_regular(14,20)", "none of 200,000 scans"),
        ("mobius(4)", r"mobius\(n,0\|1\)"),
        ("random_regular(3,5)", "d\\*n even"),
        ("hypercub(3)", "Did you mean 'hypercube'"),
        ("hypercube", "needs arguments"),
        ("torus(4,4", "closing bracket"),
        ("topohub(nowhere/nothing)", "no network"),
    ],
)
def test_impossible_families_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_networks(name)


@given(graphs(8, 30, least_nodes=2))
def test_edge_connectivity_and_bridges_count_parallel_links(network):
    sides = (np.arange(1, 2 ** (network.nodes - 1))[:, None] >> np.arange(network.nodes)) & 1
    assert (
        edge_connectivity(network) == (sides[:, network.ends[:, 0]] != sides[:, network.ends[:, 1]]).sum(axis=1).min()
    )
    alone = [
        not slow.works(network, np.arange(network.links) != link, None, ends) for link, ends in enumerate(network.ends)
    ]
    assert bridges(network) == np.flatnonzero(alone).tolist()


@pytest.mark.parametrize("name", ["mobius(4,1)", "circulant(16,1,2)", "complete(5)", "hypercube(4)", "ring(7)"])
def test_independent_sets_are_largest(name):
    complement = networkx.complement(networkx.Graph(as_networkx(graph(name))))
    assert independent_set_size(graph(name)) == networkx.max_weight_clique(complement, None)[1]
