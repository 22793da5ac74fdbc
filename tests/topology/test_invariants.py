import json
import math

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultsim.topology.graph import graph_of
from faultsim.topology.invariants import girth, node_connectivity, spanning_trees
from tests.support import as_networkx, graph, graphs

DENSE = st.builds(networkx.gnp_random_graph, st.integers(2, 11), st.sampled_from([0.3, 0.6, 0.8]), st.integers(0, 999))


@given(st.one_of(graphs(9, 16), DENSE.map(lambda drawn: graph_of(len(drawn), list(drawn.edges)))))
def test_they_agree_with_networkx(network):
    multi = as_networkx(network)
    simple = networkx.Graph(multi)
    assert node_connectivity(network) == (networkx.node_connectivity(simple) if len(simple) > 1 else 0)
    assert (girth(network) or math.inf) == (2 if network.parallel_links else networkx.girth(simple))
    assert spanning_trees(network) == round(np.linalg.det(networkx.laplacian_matrix(multi).toarray()[1:, 1:]))


def test_a_cut_through_the_node_of_least_degree_is_found():
    """Two cliques meet in the nodes 0 and 1 alone, and 0 has a least degree."""
    cliques = networkx.union(networkx.complete_graph(range(2, 8)), networkx.complete_graph(range(8, 14)))
    links = [*cliques.edges, (0, 2), (0, 3), (0, 8), (0, 9), *((1, node) for node in range(2, 14))]
    assert node_connectivity(graph_of(14, links)) == 2


def test_known_values_keep_every_digit():
    assert spanning_trees(graph("complete(40)")) == 40**38  # Cayley's formula
    petersen = graph("petersen(5,2)")
    assert (node_connectivity(petersen), girth(petersen), spanning_trees(petersen)) == (3, 5, 2000)
    assert girth(graph("cube_connected_cycles(9)"), transitive=True) == 8


@pytest.mark.parametrize("name", ["circulant(15,1,4,5,6)", "hypercube(5)", "mobius(5,1)", "kary(3,3)", "fat_tree(4)"])
def test_the_node_connectivity_of_the_papers_lemmas(name):
    assert node_connectivity(graph(name)) == networkx.node_connectivity(networkx.Graph(as_networkx(graph(name))))


def test_info_says_what_it_leaves_out(cli):
    (facts,) = json.loads(cli("info", "hypercube(4)", "--format", "json").stdout)
    assert (facts["node_connectivity"], facts["girth"], facts["spanning_trees"]) == (4, 4, 42467328)
    assert "would take long: node_connectivity, spanning_trees." in cli("info", "hypercube(12)").stdout
    assert "would take long" not in cli("info", "mesh(5)").stdout
