import csv
import io
import itertools
import json
import math
from collections import Counter
from fractions import Fraction
from pathlib import Path

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultsim
from faultsim import InputError
from faultsim.counting.crossings import crossings
from faultsim.inputs.networks import load_networks
from tests import slow_and_obvious as slow
from tests.support import ROOT, as_networkx, assert_near, graphs, row

SEVEN = ROOT / "tests" / "inputs" / "awkward" / "seven_links.csv"


def printed(cli, *arguments):
    return list(csv.DictReader(io.StringIO(cli("polynomial", *arguments, "--format", "csv").stdout)))


@pytest.mark.parametrize(
    ("spec", "flags", "where", "column", "value"),
    [  # from an independent program that tries every fault set
        ("ef", "--table counts", {"f": "4"}, "count", 226),
        ("ef", "--table counts", {"f": "4"}, "signature", 0.187878787879),
        ("ef", "--table summary", {}, "mttf", 0.565873015873),
        ("ef", "--faults nodes", {"f": "3"}, "count", 24),
        ("pairs source=A destination=G max_distance=3", "", {"f": "5"}, "count", 297),
        ("ef", "--by gbps --table types", {"100": "3", "200": "1"}, "success", 0.75),
    ],
)
def test_reference_values(cli, spec, flags, where, column, value):
    (found,) = (each for each in printed(cli, f"{spec} graph={SEVEN}", *flags.split()) if where.items() <= each.items())
    assert float(found[column]) == pytest.approx(value, rel=1e-9)


def test_the_values_of_the_edge_fault_papers_graphs():
    """From the exact counts of an independent program."""
    found = faultsim.polynomial(["mobius(4,0)", "circulant(16,1,6)", "hypercube(4)"])
    assert found["summary"].mttf[2] == pytest.approx(0.586321, abs=5e-7)
    assert found["summary"].fewest.tolist() == [4, 4, 4]
    (crossing,) = found["crossings"].itertuples(index=False)
    assert crossing == ("mobius(4,0)", "circulant(16,1,6)", pytest.approx(0.168676, abs=5e-7), "circulant(16,1,6)")


@pytest.mark.parametrize(("faults", "key"), [("links", "p"), ("nodes", "node_p")])
def test_all_counts_of_a_mesh_are_whole_and_give_its_reliability(cli, faults, key):
    found = printed(cli, "mesh(8,8)", "--faults", faults)
    counts, parts = [int(each["count"]) for each in found], len(found) - 1
    assert {each["method"] for each in found} == {"exact"}
    success = sum(count * 0.3**f * 0.7 ** (parts - f) for f, count in enumerate(counts))
    assert success == pytest.approx(row(f"ef graph=mesh(8,8) {key}=0.3")["success"], rel=1e-12)
    assert faults == "nodes" or counts[49] == 126231322912498539682594816  # its spanning trees, OEIS A007341


def test_the_signature_and_the_mttf_are_those_of_every_order_of_failure():
    network = networkx.MultiGraph([(0, 1), (1, 2), (2, 0), (2, 3), (2, 3), (3, 0)])
    fatal = Counter()
    for order in itertools.permutations(network.edges):
        left = network.copy()
        fatal[
            next(f for f, link in enumerate(order, 1) if left.remove_edge(*link) or not networkx.is_connected(left))
        ] += 1
    found = faultsim.polynomial(network)
    assert found["counts"].signature.tolist() == pytest.approx([fatal[f] / 720 for f in range(7)])
    mttf = sum(orders / 720 * sum(1 / (6 - k) for k in range(f)) for f, orders in fatal.items())
    assert found["summary"].mttf[0] == pytest.approx(mttf)


def test_what_is_not_defined_is_left_empty():
    not_monotone = faultsim.polynomial("ring(5)", faults="nodes")
    assert not_monotone["counts"].signature.isna().all()
    assert not_monotone["summary"][["fewest", "mttf"]].fillna(-1).values.tolist() == [[2, -1]]
    never_fails = faultsim.polynomial("ring(4)", perfect="0--1,1--2,2--3")["summary"]
    assert never_fails[["parts", "fewest", "mttf"]].fillna(-1).values.tolist() == [[1, -1, -1]]
    split = faultsim.polynomial("circulant(4,2)")
    assert (split["counts"].signature.tolist(), split["summary"].mttf[0]) == ([1, 0, 0], 0)


def test_sampled_counts_say_so_and_hold_the_truth(cli):
    exact = faultsim.polynomial("torus(4,4)")
    sampled = faultsim.polynomial("torus(4,4)", method="sample", trials=20_000)
    for truth, found in zip(exact["counts"].to_dict("records"), sampled["counts"].to_dict("records"), strict=True):
        assert (found["method"], found["basis"], found["means_basis"]) == ("sample", "sampled", "estimated")
        assert_near(found, "count", truth["count"])
        assert_near(found, "signature", truth["signature"])
    (summary,) = sampled["summary"].to_dict("records")
    assert_near(summary, "mttf", exact["summary"].mttf[0])
    assert 0.0004 < summary["mttf_high"] - summary["mttf"] < 0.001
    assert math.isnan(summary["fewest"])

    signature = faultsim.polynomial("torus(8,8)", trials=300, max_sets=9000)["counts"].signature
    assert (signature.min(), signature.sum()) == (0, pytest.approx(1, abs=1e-12))

    result = cli("polynomial", "ef graph=torus(8,8),ring(3)", "--trials", 300)
    assert "counts are sampled" in result.stderr
    assert "leaves out torus(8,8)" in result.stderr
    assert "4 to " in result.stdout


@given(graphs(5, 7, least_nodes=2), st.booleans(), st.sampled_from(["ef", "terminals", "mef"]), st.integers(0, 999))
def test_the_survival_signature_is_that_of_every_fault_set(network, by_nodes, question, seed):
    given_graph = as_networkx(network)
    network = load_networks(given_graph)[0].graph  # in the order in which it is read
    rng = np.random.default_rng(seed)
    parts = list(given_graph.nodes if by_nodes else given_graph.edges)
    kinds = rng.choice(["a", "b", "c"], len(parts)).tolist()
    (networkx.set_node_attributes if by_nodes else networkx.set_edge_attributes)(
        given_graph, dict(zip(parts, kinds, strict=True)), "kind"
    )
    if not parts:
        return
    terminals = [0, network.nodes - 1] if question == "terminals" else None
    expected = Counter()
    for up in itertools.product([True, False], repeat=len(parts)):
        state = ([True] * network.links, up) if by_nodes else (up, None)
        works = slow.strongly_menger(network, *state) if question == "mef" else slow.works(network, *state, terminals)
        down = Counter(kind for kind, is_up in zip(kinds, up, strict=True) if not is_up)
        expected[tuple(down[kind] for kind in sorted(set(kinds)))] += works

    faults = "nodes" if by_nodes else "links"
    found = faultsim.polynomial(
        given_graph, question.replace("terminals", "ef"), faults=faults, by="kind", terminals=terminals
    )
    types = found["types"]
    assert dict(zip(map(tuple, types[sorted(set(kinds))].values.tolist()), types["count"], strict=True)) == expected
    by_size = [sum(count for down, count in expected.items() if sum(down) == f) for f in range(len(parts) + 1)]
    assert found["counts"]["count"].tolist() == by_size


def test_cells_with_too_many_sets_are_sampled():
    exact = faultsim.polynomial(SEVEN, by="gbps")["types"].to_dict("records")
    mixed = faultsim.polynomial(SEVEN, "damage", by="gbps", max_sets=50)["types"].to_dict("records")
    for truth, found in zip(exact, mixed, strict=True):
        assert found["method"] == ("exact" if truth["fault_sets"] <= 50 else "sample")
        assert_near(found, "success", truth["success"])


@pytest.mark.parametrize("criterion", ["ef", "damage"])
def test_points_that_spare_other_links_have_their_own_counts(criterion):
    """`ef` has the solver, and `damage` lists each cell. All points are run together."""
    runs = [{}, {"perfect": "A--C"}, {"held_down": "A--C"}]
    found = faultsim.polynomial({"experiment": criterion, "graph": str(SEVEN), "runs": runs}, by="gbps")["types"]
    spared = [found.perfect.notna(), found.held_down.notna()]
    every, perfect, held = (
        rows["count"].sum() for rows in (found[~spared[0] & ~spared[1]], *(found[each] for each in spared))
    )
    assert every == perfect + held == 1 + 11 + 53 + 144 + 226 + 169
    assert perfect > held


def counts_with_roots(roots):
    """Of two curves whose difference is the product of p - root: in p and q, each factor is (1 - root) p - root q."""
    difference = [1]
    for root in roots:
        up, down = -root.numerator, root.denominator - root.numerator
        difference = [a * up + b * down for a, b in zip([*difference, 0], [0, *difference], strict=True)]
    return [max(each, 0) for each in difference], [max(-each, 0) for each in difference]


@given(st.lists(st.sampled_from(["1/2", "1/4", "1/3", "0.9", "1e-12", "0.3333333334", "0", "1", "3/2"]), max_size=7))
def test_curves_cross_at_each_root_of_odd_order(written):
    roots = list(map(Fraction, written))
    first, second = counts_with_roots(roots)
    expected = sorted(root for root, order in Counter(roots).items() if order % 2 and 0 < root < 1)
    found = crossings(first, [a + b for a, b in itertools.pairwise([0, *second, 0])])  # with a part that is idle
    assert [each.p for each in found] == pytest.approx(list(map(float, expected)), rel=1e-14)
    assert [each.first_leads for each in found] == [sum(root >= p for root in roots) % 2 == 0 for p in expected]


def test_points_of_one_graph_are_told_apart(cli):
    found = printed(cli, "static criterion=ef,mef graph=random_regular(3,6) graph_seed=1,2", "--table", "summary")
    assert len({(each["experiment"], each["graph_seed"]) for each in found}) == 4


def test_the_tables_and_the_journal_go_to_out(cli):
    first = cli("polynomial", f"ef graph={SEVEN}", "--by", "gbps", "--out", "out", "--format", "json").stdout
    assert len(json.loads(first)) == 9 * 4
    assert {path.name for path in Path("out").glob("*.csv")} == {
        f"polynomial.{name}.csv" for name in ("counts", "summary", "types")
    }
    again = cli("polynomial", f"ef graph={SEVEN}", "--by", "gbps", "--out", "out", "--format", "json")
    assert (again.stdout, "came from the journal" in again.stderr) == (first, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ef graph=ring(4) p=0.1"], "takes no link_p"),
        (["ef graph=ring(4) mtbf=1y mttr=1h target=0.9"], "mtbf= mttr= target="),
        (["sidetracking n=4 p=0.1"], "takes a static criterion"),
        (["ring(1025)"], "takes 1,024"),
        (["ring(4)", "--table", "types"], "Name it with --by"),
        ([SEVEN, "--by", "gbs"], "Did you mean 'gbps'"),
        ([SEVEN, "--by", "risks"], "A--C has no risks"),
        (["ef graph=torus(8,8) method=exact"], "too wide"),
        (["ef graph=ring(4) method=rare"], "does not cover"),
    ],
)
def test_what_is_not_covered_is_refused(cli, arguments, message):
    assert message in cli("polynomial", *arguments, status=2).stderr


def test_python_takes_a_spec_too():
    assert faultsim.polynomial("mef graph=ring(3)")["counts"]["count"].tolist() == [1, 3, 0, 0]
    with pytest.raises(InputError, match="has its own keys"):
        faultsim.polynomial("ef graph=ring(3)", terminals=[0, 1])
