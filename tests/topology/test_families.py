from collections import Counter

import networkx
import numpy as np
import pytest
from hypothesis import given
from scipy.stats import chisquare

from faultsim import InputError
from faultsim.topology.sources import load_networks
from faultsim.topology.structure import bridges, edge_connectivity, independent_set_size
from tests import slow_and_obvious as slow
from tests.support import as_networkx, graph, graphs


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
    ],
)
def test_known_properties(name, nodes, links, degrees, diameter, connectivity):
    built = graph(name)
    assert (built.nodes, built.links, set(built.degrees.tolist())) == (nodes, links, degrees)
    assert networkx.Graph(as_networkx(built)).number_of_edges() == links
    assert (networkx.diameter(as_networkx(built)), edge_connectivity(built)) == (diameter, connectivity)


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
        ("torus(0,3)", "does not exist"),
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
