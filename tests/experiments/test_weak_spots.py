import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from faultsim.topology.network import Graph, graph_of
from tests import slow_and_obvious as slow
from tests.support import assert_near

ENDS = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5), (1, 4)]
CHANCES = [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08]
NETWORK = graph_of(6, ENDS)


@pytest.fixture
def weakest(cli):
    Path("net.csv").write_text(
        "source,target,q\n" + "".join(f"{a},{b},{p}\n" for (a, b), p in zip(ENDS, CHANCES, strict=True))
    )

    def table(keys, name):
        Path("spec.yaml").write_text(f"{{experiment: ef, graph: net.csv, link_p_from: q, {keys}}}")
        return json.loads(cli("weakest", "spec.yaml", "--table", name, "--format", "json", "--top", 8).stdout)

    return table


@pytest.mark.parametrize("method", ["exact", "rare", "sample"])
@pytest.mark.parametrize(("keys", "terminals"), [("", None), ("terminals: [0, 5]", [0, 5])])
def test_gains_are_those_of_brute_force(weakest, method, keys, terminals):
    before = slow.failure(NETWORK, CHANCES, None, terminals)
    links, additions = (weakest(f"method: {method}, {keys}", name) for name in ("links", "new_links"))
    gains = {
        f"{a}--{b}": before - slow.failure(NETWORK, np.where(np.arange(8) == link, 0, CHANCES), None, terminals)
        for link, (a, b) in enumerate(ENDS)
    }
    with_new = {
        f"{a}--{b}": before
        - slow.failure(Graph(6, np.array([*ENDS, (a, b)])), [*CHANCES, np.mean(CHANCES)], None, terminals)
        for a, b in itertools.combinations(range(6), 2)
    }
    for found, truths in [(links, gains), (additions, with_new)]:
        assert len(found) == 8
        assert {each["method"] for each in found} == {method}
        if method == "exact":
            assert [each["gain"] for each in found] == pytest.approx(
                sorted(truths.values(), reverse=True)[:8], rel=1e-9
            )
            assert [truths[each["link"]] for each in found] == pytest.approx([each["gain"] for each in found], rel=1e-9)
        else:
            for each in found:
                assert_near(each, "gain", truths[each["link"]])


def test_sampled_gains_with_node_failures_and_groups(weakest):
    keys = 'node_p: 0.02, groups: {duct: {links: "2--3, 0--1", p: 0.1}}'
    exact = {each["link"]: each["gain"] for each in weakest(keys, "links")}
    for each in weakest(f"{keys}, method: sample", "links"):
        assert_near(each, "gain", exact[each["link"]])


def test_the_most_likely_cuts(weakest):
    cuts = [
        links
        for size in (2, 3, 4)
        for links in itertools.combinations(range(8), size)
        if not slow.works(NETWORK, [link not in links for link in range(8)])
    ]
    minimal = [cut for cut in cuts if not any(set(other) < set(cut) for other in cuts)]
    expected = sorted((np.prod([CHANCES[link] for link in cut]) for cut in minimal), reverse=True)[:8]
    found = weakest("", "cuts")
    assert [each["probability"] for each in found] == pytest.approx(expected)
    assert (found[0]["cut"], found[0]["cuts_off"]) == ("3--5, 4--5", "5")


def test_cuts_may_join_a_group_and_a_link_and_must_part_someone(cli):
    def cuts(keys):
        Path("spec.yaml").write_text(f"{{experiment: ef, p: 1e-6, {keys}}}")
        found = json.loads(cli("weakest", "spec.yaml", "--table", "cuts", "--format", "json").stdout)
        return [(each["cut"], pytest.approx(each["probability"])) for each in found]

    found = cuts("graph: ring(4), groups: {duct: {links: 0--1, p: 0.01}}")
    assert sorted(found[:3]) == [(f"group duct, {link}", 1e-8) for link in ("0--3", "1--2", "2--3")]
    assert cuts("graph: ring(4), groups: {both: {links: [0--1, 2--3], p: 0.01}}")[0] == ("group both", 0.01)
    assert cuts("graph: ring(2), node_p: 0.1") == []


def test_nothing_is_ranked_if_no_trial_fails(cli):
    result = cli("weakest", "ef graph=ring(5) p=1e-9 method=sample")
    assert "No trial failed" in result.stderr
    assert "Links to harden" not in result.stdout


def test_a_bare_graph_and_a_picture(cli):
    printed = cli("weakest", "mesh(2,3)", "--p", "1e-3", "--plot", "weak.svg").stdout
    assert all(title in printed for title in ("(exact)", "Links to harden", "Most likely cuts", "Links to add"))
    assert "Weak spots of mesh(2,3)" in Path("weak.svg").read_text()
    assert "has 2" in cli("weakest", "mesh(2,3)", "--p", "0.1,0.2", status=2).stderr
