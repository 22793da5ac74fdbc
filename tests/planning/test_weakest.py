import itertools
import json
from pathlib import Path

import networkx
import numpy as np
import pytest

import faultsim
from faultsim.planning import causes
from faultsim.planning.weakest import importance
from faultsim.topology.graph import Graph, graph_of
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
    assert cuts("graph: ring(2), node_p: 0.1") == [("0--1", 1e-6)]


def test_a_cut_that_needs_live_nodes_on_both_sides_is_listed(cli):
    result = cli("weakest", "ef graph=complete(5) p=0.01 node_p=0.05", "--table", "cuts", "--format", "json")
    found = json.loads(result.stdout)
    assert {each["cut"] for each in found} >= {"3--4, node 0, node 1, node 2", "0--1, node 2, node 3, node 4"}
    assert [each["probability"] for each in found] == pytest.approx([0.01 * 0.05**3] * 10)


def test_an_empty_or_incomplete_list_of_cuts_says_so(cli, monkeypatch):
    assert "No cut is listed, since the network cannot fail" in cli("weakest", "ef graph=ring(4) p=0").stderr
    assert "at most. Raise --top to see more" in cli("weakest", "ef graph=ring(9) p=1e-3", "--top", 2).stderr
    assert "list of cuts" not in cli("weakest", "ef graph=ring(4) p=1e-3").stderr
    search = causes.likeliest_causes
    for most, said in [(0, "none of the fault sets that the search had time for"), (5, "did not find the others")]:
        monkeypatch.setattr(causes, "likeliest_causes", lambda *given, most=most: search(*given)[:most])
        assert said in cli("weakest", "ef graph=ring(4) p=1e-3", "--workers", 1).stderr


def test_nothing_is_ranked_if_no_trial_fails(cli):
    result = cli("weakest", "ef graph=ring(5) p=1e-9 method=sample")
    assert "No trial failed" in result.stderr
    assert "Links to harden" not in result.stdout


def test_a_bare_graph_and_a_picture(cli):
    printed = cli("weakest", "mesh(2,3)", "--p", "1e-3", "--plot", "weak.svg").stdout
    assert all(title in printed for title in ("(exact)", "Links to harden", "Most likely cuts", "Links to add"))
    assert "Weak spots of mesh(2,3)" in Path("weak.svg").read_text()
    assert "has 2" in cli("weakest", "mesh(2,3)", "--p", "0.1,0.2", status=2).stderr


def failure(graph, criterion, **keys):
    return faultsim.evaluate(graph, criterion, method="exact", **keys).failure


def most_links_up(states):
    """A further link is one more that can fail."""
    return (~states.link_up).sum(axis=1) <= 1


most_links_up.monotone = True
QUESTIONS = {
    "mef": ("mef", {}),
    "ef with dying nodes": ("ef", {"node_p": {2: 0.3, 5: 0.2}}),
    "one-way": ("ef", {"directions": "directed", "terminals": [1, 4]}),
    "no relays": ("ef", {"no_transit": [2]}),
    "pairs": ("pairs", {"max_distance": 3, "node_p": {1: 0.01}}),
    "pairs without limits": ("pairs", {"source": 0, "node_p": {1: 0.01}}),
    "traffic": ("traffic", {"demands": {(0, 5): 2, (1, 3): 1}, "capacity": 2}),
    "damage": ("damage", {"min_share": 0.8, "max_distance": 2}),
    "own": (most_links_up, {}),
}


@pytest.mark.parametrize(
    ("question", "method"), [*((question, "auto") for question in QUESTIONS), ("mef", "sample"), ("own", "sample")]
)
def test_any_criterion_agrees_with_changing_the_network_and_asking_again(question, method):
    criterion, keys = QUESTIONS[question]
    links = [*ENDS, (5, 0)] if question == "one-way" else ENDS
    p = dict(zip(links, [*CHANCES, 0.09], strict=False))
    keys = {"node_p": {}, **keys, "p": p}
    keys["node_p"] = dict.fromkeys(range(6), 0) | keys["node_p"]
    found = faultsim.weakest(links, criterion, top=30, method=method, trials=20_000, **keys)
    before, mean = failure(links, criterion, **keys), np.mean(list(p.values()))

    def after(kind, name):
        if kind == "node":
            return failure(links, criterion, **keys | {"node_p": keys["node_p"] | {int(name): 0}})
        link = tuple(map(int, name.split("--")))
        if kind == "link":
            return failure(links, criterion, **keys | {"p": p | {link: 0}})
        chances = {(*each, 0): chance for each, chance in p.items()}
        doubled = link in p or (question != "one-way" and link[::-1] in p)
        return failure([*links, link], criterion, **keys | {"p": chances | {(*link, int(doubled)): mean}})

    parts, new = found["parts"].to_dict("records"), found["new_links"].to_dict("records")
    assert len(parts) == len(p) + sum(map(bool, keys["node_p"].values()))
    assert len(new) == (30 if question == "one-way" else 15)
    for each in parts + new[:3] + new[-3:]:
        truth = before - after(each.get("kind"), each.get("part") or each["link"])
        if method == "auto":
            assert (each["method"], each["gain"]) == ("exact", pytest.approx(truth, rel=1e-8, abs=1e-14))
        else:
            assert_near(each, "gain", round(truth, 14))
    if question in ("mef", "own"):
        assert new[-1]["gain_high"] < 0


@pytest.mark.parametrize("p", [0.001, 0.05], ids=["from likely cuts", "from plain draws"])
def test_the_shortlist_holds_the_best_of_many_new_links(p):
    """Of 190 candidates, 16 are shortlisted. Nodes 18 and 19 each hang on one link, and are best joined."""
    links = [*networkx.circular_ladder_graph(9).edges, (0, 18), (13, 19)]
    before = failure(links, "ef", p=p)
    gains = {
        f"{a}--{b}": before - failure([*links, (a, b)], "ef", p=p) for a, b in itertools.combinations(range(20), 2)
    }
    found = faultsim.weakest(links, p=p, top=3)["new_links"]
    assert found.link[0] == max(gains, key=gains.get) == "18--19"
    assert found.gain.tolist() == pytest.approx([gains[link] for link in found.link], rel=1e-9)
    # The runners-up are nearly tied with many others, which typical failures cannot tell apart.
    assert found.gain.tolist() == pytest.approx(sorted(gains.values(), reverse=True)[:3], rel=0.03)


def test_among_too_many_troubled_hosts_a_switch_is_kept_to_join_one_to():
    found = faultsim.weakest("leaf_spine(2,2,160)", p=1e-5, terminals="hosts", top=1)["new_links"]
    assert found.share.tolist() == pytest.approx([1 / 320], rel=0.01)


def test_an_ip_layer_over_fibres():
    fibres = {"a": [(0, 1), (0, 2)], "b": [(1, 2)], "c": [(2, 3), (0, 2)], "d": [(3, 0)]}
    groups = {name: {"links": links, "p": 0.01 * (1 + i)} for i, (name, links) in enumerate(fibres.items())}
    graph = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
    found = faultsim.weakest(graph, groups=groups)
    assert found["links"].empty
    for risk, gain in zip(found["risks"].risk, found["risks"].gain, strict=True):
        others = {name: group for name, group in groups.items() if name != risk}
        assert gain == pytest.approx(found.failure - failure(graph, "ef", groups=others))
    assert found["cuts"].cut[0] == "group c, group d"
    assert found["cuts"].probability.tolist() == pytest.approx([12e-4, 6e-4, 4e-4, 3e-4, 2e-4])


def test_a_new_link_is_as_long_as_its_ends_are_apart():
    found = faultsim.weakest("topohub(sndlib/polska)", length="geo", p=4e-6, top=1)["new_links"]
    assert (found.link[0], found.p[0]) == ("Rzeszow--Szczecin", pytest.approx(634.3 * 4e-6, rel=1e-3))


def test_no_cable_joins_two_hosts_and_no_cut_names_what_cannot_fail():
    found = faultsim.weakest("fat_tree(4)", p=1e-3, terminals="hosts", top=40)
    assert all(max(map(int, link.split("--"))) >= 16 for link in found["new_links"].link)
    cuts = faultsim.weakest("fat_tree(4)", node_p=1e-3, terminals=[16, 23])["cuts"].cut
    assert cuts[2] == "node 24, node 25"


def test_exact_numbers_of_faults_and_drained_parts():
    found = faultsim.weakest("complete(5)", f=3, drain=[4], top=6)
    assert found.failure == pytest.approx(4 / 20)
    assert found["links"].gain.tolist() == pytest.approx([2 / 20] * 6)
    assert found["cuts"].probability.tolist() == pytest.approx([1 / 20] * 4)
    assert found["new_links"].gain.tolist() == pytest.approx([4 / 20 - 2 / 35] * 6)


def test_many_faults_a_state_are_mended_by_sides_as_by_testing(monkeypatch):
    keys = {"p": 0.3, "node_p": 0.02, "groups": {"g": {"links": "0--1", "p": 0.3}}, "method": "sample", "trials": 500}
    by_sides = faultsim.weakest("torus(6,6)", top=200, **keys)["parts"]
    monkeypatch.setattr(importance, "_MANY_FAULTS", 1000)
    monkeypatch.setattr(importance, "VERSION", -1)
    assert by_sides.gain.max() > 0
    assert by_sides.equals(faultsim.weakest("torus(6,6)", top=200, **keys)["parts"])


def test_a_host_does_not_relay_over_its_new_link():
    """With one link each, barring the hosts changes nothing. With a second, it does."""
    links, keys = [(0, 2), (1, 2), (2, 3), (3, 4)], {"p": 0.1, "no_transit": [0, 1, 4]}
    found = faultsim.weakest(links, top=10, **keys)
    for link, gain in zip(found["new_links"].link, found["new_links"].gain, strict=True):
        after = failure([*links, tuple(map(int, link.split("--")))], "ef", **keys)
        assert gain == pytest.approx(found.failure - after, abs=1e-14)


@pytest.mark.slow
def test_a_bottleneck_between_two_wide_regions_leads_every_table():
    graph = networkx.disjoint_union(*(networkx.random_regular_graph(3, 200, seed) for seed in (2, 3)))
    between = [(node, 200 + node) for node in range(0, 180, 30)]
    graph.add_edges_from(
        [*between, *((400 + side, 200 * side + node) for side in (0, 1) for node in range(5, 165, 20))]
    )
    found = faultsim.weakest(graph, p=1e-3, terminals=[400, 401], top=6)
    assert sorted(found["links"].link) == sorted(f"{one}--{other}" for one, other in between)
    assert found["cuts"].probability[0] == pytest.approx(1e-18, rel=1e-9, abs=0)
    assert found["new_links"].share[0] > 0.9


def test_what_is_held_down_is_not_offered_for_hardening():
    groups = {"duct": {"links": ["0--1", "2--3"], "p": 0.1}}
    spots = faultsim.weakest("ring(4)", p=0.1, groups=groups, held_down="duct")
    assert not {"0--1", "2--3"} & set(spots["parts"].part)
