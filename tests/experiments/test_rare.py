import networkx
import numpy as np
import pytest

from tests.support import as_networkx, assert_near, graph, row, rows


def joined(name, links):
    half = networkx.Graph(as_networkx(graph(name)))
    whole = networkx.disjoint_union(half, half)
    whole.add_edges_from((node, len(half) + node) for node in links)
    return whole


def necklace():
    whole = networkx.disjoint_union_all([networkx.complete_graph(5)] * 8)
    whole.add_edges_from((5 * bead, (5 * bead + 6) % 40) for bead in range(8))
    return whole


def behind_gateways(one, other, gateways, width):
    """Two networks that meet only at a few nodes, each with many links to either."""
    sides = [networkx.Graph(as_networkx(graph(name))) for name in (one, other)]
    whole, rng = networkx.disjoint_union(*sides), np.random.default_rng(1)
    for gateway in range(len(whole), len(whole) + gateways):
        for first, side in zip((0, len(sides[0])), sides, strict=True):
            whole.add_edges_from(
                (gateway, first + node) for node in rng.choice(len(side), width, replace=False).tolist()
            )
    return whole


def uneven():
    network, rng = networkx.Graph(as_networkx(graph("torus(4,4)"))), np.random.default_rng(1)
    networkx.set_edge_attributes(network, {link: 10 ** rng.uniform(-3, 0) for link in network.edges}, "km")
    return network


CASES = {
    "cube": {"graph": "hypercube(4)"},
    "torus": {"graph": "torus(5,5)"},
    "mesh": {"graph": "mesh(7,7)"},
    "halves": {"graph": joined("hypercube(4)", [0, 5, 15])},
    "halves, nodes fail": {"graph": joined("hypercube(4)", [0, 5, 15]), "node_p": 1e-3},
    "shared node": {"graph": networkx.windmill_graph(2, 7), "node_p": 1e-4},
    "gateways": {"graph": behind_gateways("complete(6)", "complete(6)", 2, 6), "node_p": 1e-3},
    "necklace": {"graph": necklace()},
    "uneven links": {"graph": uneven(), "length": "km"},
    "terminals": {"graph": "mesh(5,5)", "terminals": "6,18"},
    "terminals, nodes fail": {"graph": "fat_tree(4)", "terminals": "16,23", "node_p": 1e-5},
    "germany50": {"graph": "topohub(sndlib/germany50)"},
}


def coverage(case, chances, seeds):
    spec = {"experiment": "ef", "p": chances, **CASES[case]}
    truths = {each["p"]: each["failure"] for each in rows({**spec, "method": "exact"})}
    found = rows({**spec, "method": "rare", "seed": f"1..{seeds}"})
    shares = []
    for p, truth in truths.items():
        runs = [each for each in found if each["p"] == p]
        estimates = np.array([each["failure"] for each in runs]) / truth
        assert abs(estimates.mean() - 1) < 4.5 * estimates.std() / seeds**0.5 + 1e-3, (case, p)
        shares.append(np.mean([each["failure_low"] <= truth <= each["failure_high"] for each in runs]))
    return shares


@pytest.mark.parametrize("case", CASES)
def test_estimates_are_unbiased_and_intervals_cover(case):
    shares = coverage(case, [0.1, 0.01, 1e-6], 40)
    assert min(shares) >= 0.85
    assert np.mean(shares) >= 0.9


@pytest.mark.slow
def test_intervals_cover_over_200_seeds():
    shares = [share for case in CASES for share in coverage(case, [0.3, 0.1, 0.03, 0.01, 1e-3, 1e-6], 200)]
    print(f"{len(shares)} cases: pooled {np.mean(shares):.4f}, least {min(shares):.3f}")
    assert np.mean(shares) >= 0.935
    assert min(shares) >= 0.88


@pytest.mark.parametrize(
    ("network", "p", "leading_terms"),
    [
        ("torus(16,16)", 1e-3, 256e-12),
        ("hypercube(8)", 0.01, 256e-16),
        (joined("hypercube(6)", [0, 21, 63]), 1e-4, 1e-12),
    ],
    ids=["torus", "cube", "halves"],
)
def test_wide_graphs_reach_five_percent_by_default(network, p, leading_terms):
    found = row({"experiment": "ef", "graph": network, "p": p})
    assert (found["method"], found["capped"]) == ("rare", False)
    assert found["failure_high"] - found["failure_low"] <= 0.1 * found["failure"]
    assert_near(found, "failure", leading_terms)


@pytest.mark.parametrize(
    ("one", "other", "gateways", "width"),
    [
        ("hypercube(6)", "hypercube(6)", 2, 16),
        ("hypercube(7)", "hypercube(7)", 3, 8),
        ("hypercube(8)", "complete(9)", 3, 9),
    ],
)
def test_a_cut_through_well_connected_nodes_is_found(one, other, gateways, width):
    spec = {"graph": behind_gateways(one, other, gateways, width), "method": "rare"}
    assert_near(row({**spec, "experiment": "ef", "p": 1e-4, "node_p": 1e-4}), "failure", 1e-4**gateways)
    assert_near(row({**spec, "experiment": "injection", "hours": 1, "node_permanent": 1e-4}), "failure", 1e-4**gateways)


def test_the_relative_error_stays_bounded_as_p_falls():
    for found in rows("ef graph=torus(9,9) p=1e-3,1e-20,1e-60 method=rare"):
        assert found["trials"] == 2048
        assert_near(found, "failure", 81 * found["p"] ** 4)
