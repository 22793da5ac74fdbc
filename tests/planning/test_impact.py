"""`impact`: what each failure does."""

import itertools
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultsim
from faultsim.cli import main
from faultsim.planning import impact as takedowns
from tests import slow_and_obvious as obvious
from tests.support import as_networkx, graphs, row, rows, write_planning_files, write_traffic_files

TRAFFIC = "traffic graph=links.csv group_by=risks capacity=gbps demands=demands.csv"
TAIL = "source,target\na,b\nb,c\nc,a\nc,d\n"


def impact(cli, *arguments, status=0):
    """By part, in their order."""
    found = json.loads(cli("impact", *arguments, "--format", "json", "--workers", 1, status=status).stdout)
    return {each.get("part") or (each["source"], each["destination"]): each for each in found}


def failing(found):
    return [part for part, each in found.items() if not each["passes"]]


@given(graphs(6, 8, least_nodes=3), st.integers(1, 2))
def test_lost_pairs_are_those_of_the_plain_definition(graph, at_once):
    found = faultsim.impact(as_networkx(graph), "pairs", at_once=at_once, workers=1)["parts"]
    expected = []
    for down in itertools.combinations(range(graph.links + graph.nodes), at_once):
        pairs = itertools.combinations(range(graph.nodes), 2)
        lost = [pair for pair in pairs if not obvious.works_without(graph, down, pair)]
        own = sum(any(graph.links + end in down for end in pair) for pair in lost)
        expected.append((own < len(lost), len(lost), own))
    assert sorted(zip(~found.passes, found.lost, found.own, strict=True)) == sorted(expected)
    assert list(zip(~found.passes, found.lost, strict=True)) == sorted((each[:2] for each in expected), reverse=True)


@given(graphs(6, 8, least_nodes=3), st.integers(1, 2))
def test_a_terminal_is_excused_only_if_the_others_stay_joined(graph, at_once):
    terminals = {0, 1, 2}
    found = faultsim.impact(as_networkx(graph), terminals=sorted(terminals), at_once=at_once, workers=1)["parts"]
    expected = []
    for down in itertools.combinations(range(graph.links + graph.nodes), at_once):
        live = terminals - {part - graph.links for part in down}
        expected.append((obvious.works_without(graph, down, live), obvious.works_without(graph, down, terminals)))
    assert sorted(zip(found.passes, found.works, strict=True)) == sorted(expected)


def test_traffic_has_the_values_of_an_independent_brute_force(cli):
    write_traffic_files()
    parts = impact(cli, TRAFFIC, status=1)
    expected = {
        "A--C": (0, 0, 0.75),
        "C--E": (0, 0, 0.7625),
        "C": (2, 0.22641509434, 0.625),
        "river": (6, 0.528301886792, 1.1),
        "bridge": (0, 0, 0.9),
    }
    for part, values in expected.items():
        assert [parts[part][name] for name in ("lost", "unserved", "utilisation")] == pytest.approx(values)
    assert (len(parts), next(iter(parts)), parts["river"]["fullest"]) == (11 + 7 + 2, "river", "C->G")
    links = impact(cli, TRAFFIC, "--table", "links", status=1)
    assert (links["C", "G"]["worst_load"], links["C", "G"]["cause"], links["F", "C"]["worst_load"]) == (
        110,
        "river",
        70,
    )


@pytest.mark.parametrize(
    "keys",
    [
        "graph=links.csv group_by=risks demands=demands.csv",
        "graph=links.csv demands=demands.csv forwarding=optimal scale=1.5",
        "graph=members.csv demands=demands.csv bundles=parallel min_links=2 forwarding=wcmp",
        "graph=links.csv demands=series.csv scale=1.6",
    ],
)
def test_a_row_says_what_a_run_with_its_part_held_down_does(cli, keys):
    write_traffic_files()
    spec = f"traffic capacity=gbps {keys}"
    found = faultsim.impact(spec, workers=1)["parts"]
    for each in found.itertuples():
        held = row(spec, held_down=f"{each.kind}:{each.part}", link_p=0, group_p=0) if "risks" in keys else None
        held = held or row(spec, held_down=f"{each.kind}:{each.part}")
        assert (each.works, each.unserved) == (held["failure"] == 0, pytest.approx(held["unserved"], abs=1e-7))
    assert 0 < found.works.sum() < len(found)


def test_named_parts_get_the_failure_and_the_verdict_meanwhile(cli):
    write_planning_files()
    spec = "ef graph=links.csv link_p_from=down"
    assert impact(cli, spec, "--parts", "A--C")["A--C"]["failure"] == pytest.approx(0.00210130248202)
    found = impact(cli, spec, "target=99.9%", "--parts", "A--C", "--parts", "C--E", status=1)
    assert [(part, each["works"], each["verdict"]) for part, each in found.items()] == [
        ("A--C", True, "missed"),
        ("C--E", True, "met"),
    ]
    spec = "pairs graph=links.csv link_p_from=down metric=km services=sold.csv target=99% held_down=B--G"
    short = [each["name"] for each in rows(spec, "pairs", held_down="B--G,C--G") if each["verdict"] != "met"]
    assert impact(cli, spec, "--parts", "C--G", status=1)["C--G"]["falls_short"] == ", ".join(short)


def test_a_nodes_own_pairs_count_only_where_it_is_named(cli):
    assert failing(impact(cli, "pairs graph=ring(4)")) == []
    assert failing(impact(cli, "pairs graph=ring(4)", "--parts", "0,1--2", status=1)) == ["0"]


def test_a_service_is_the_own_of_all_its_choices_together(cli):
    Path("services.csv").write_text("name,source,destination\nX,0,1|2\n")
    found = impact(cli, "pairs graph=complete(4) services=services.csv", "--at-once", 2)
    assert [found[part]["own"] for part in ("1; 2", "1; 3", "0; 3")] == [1, 0, 1]
    assert failing(impact(cli, "pairs graph=mesh(3) services=services.csv", status=1)) == ["0--1", "1"]


@pytest.mark.parametrize("share", [1, 0.9])
def test_a_looser_share_excuses_a_node_too(cli, share):
    found = impact(cli, f"damage graph=complete(10) min_share={share}", "--at-once", 2)
    assert (found["0; 1"]["works"], found["0; 1"]["passes"]) == (False, True)


def test_a_function_is_only_given_the_specs_terminals():
    def both_up(states):
        source, destination = states.terminals
        return states.node_up[:, source] & states.node_up[:, destination]

    found = faultsim.impact("ring(4)", both_up, terminals=[0, 2], workers=1)
    assert (found.passed, found["parts"].query("not passes").part.tolist()) == (False, ["0", "2"])


def test_certain_and_drained_parts_get_no_row(cli):
    Path("net.csv").write_text(TAIL)
    assert failing(impact(cli, "net.csv", status=1)) == ["c--d", "c"]
    found = impact(cli, "ef graph=net.csv perfect=c drain=d held_down=a--b", status=1)
    assert (sorted(found), failing(found)) == (["a", "b", "b--c", "c--a"], ["b--c", "c--a"])


def test_rows_do_not_depend_on_the_batches(cli, monkeypatch):
    write_traffic_files()
    arguments = [(TRAFFIC, "--at-once", 2, "--table", table) for table in ("parts", "links")]
    whole = [impact(cli, *each, status=1) for each in arguments]
    monkeypatch.setattr(takedowns, "_CELLS_A_BATCH", 1)
    assert [impact(cli, *each, status=1) for each in arguments] == whole


@pytest.mark.parametrize("name", ["a--b", "lag:ae1"])
def test_work_on_a_whole_bundle_gets_a_warning(cli, name):
    Path("lag.csv").write_text("source,target,lag\na,b,ae1\nb,a,ae1\nb,c,\n")
    assert f"run held_down={name}" in cli("impact", "ef graph=lag.csv bundles=lag", "--parts", name).stderr


def test_the_tables_are_written_and_a_quiet_gate_says_why_it_fails(cli):
    write_traffic_files()
    result = cli("impact", TRAFFIC, "--out", "out", "--quiet", status=1)
    assert "not pass: river" in result.stderr
    assert {path.name for path in Path("out").glob("*.csv")} == {"impact.parts.csv", "impact.links.csv"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ef graph=ring(4) target=0.9", "--parts", "0--1"], "nothing can fail"),
        (["pairs graph=ring(4) services=own.csv", "--parts", "0--1"], "nothing can fail"),
        (["ring(4)", "--parts", "0--2"], "--parts"),
        (["ring(4)", "--parts", "0--1", "--at-once", 2], "1 part to take down"),
        (["ring(400)", "--at-once", 2], "limit here is 200,000"),
        (["ring(4)", "--table", "links"], "no table 'links'"),
        (["ef graph=ring(4) p=0.1,0.2"], "point"),
        (["injection graph=ring(4) hours=1 link_permanent=1"], "static"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    Path("own.csv").write_text("source,destination,target\n0,1,99%\n")
    assert message in cli("impact", *arguments, status=2).stderr


def test_help_has_every_command_in_one_group(cli):
    listed = [line.split()[0] for line in cli("--help").stdout.partition("--help")[2].splitlines() if line[:2] == "  "]
    assert sorted(word for word in listed if word in main.commands) == sorted(main.commands)
