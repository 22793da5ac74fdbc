import contextlib
import json
from decimal import Decimal
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from faultsim import InputError
from faultsim.spec.load import group_arguments, load
from faultsim.study import pipeline
from faultsim.study.experiments import EXPERIMENTS
from faultsim.study.options import Options
from tests.support import CONFIGS


def values(spec, key):
    return [point.values[key] for point in load(spec, EXPERIMENTS, {}).points]


@pytest.mark.parametrize(
    ("spec", "key", "expected"),
    [
        ("ef p=0.1..0.3", "link_p", [0.1, 0.2, 0.3]),
        ("ef p=.5..0.65", "link_p", [0.5, 0.55, 0.6, 0.65]),
        ("ef p=0.01..0.03", "link_p", [0.01, 0.02, 0.03]),
        ("ef p=0..1:0.4", "link_p", [0, 0.4, 0.8]),
        ("ef p=1e-6..1e-4:x10", "link_p", [1e-6, 1e-5, 1e-4]),
        ("EF P = 50%, .25 Method=EXACT", "link_p", [0.5, 0.25]),
        ("ef p=[0.1,0.2]", "link_p", [0.1, 0.2]),
        ("ef p=0,1", "link_p", [0, 1]),
        ("ef trials=1e5,10_000", "trials", [100_000, 10_000]),
        ("ef f=010..12", "f", [10, 11, 12]),
        (
            "ef graph=hypercube(2..3),torus(3,4..5)",
            "graph",
            ["hypercube(2)", "hypercube(3)", "torus(3,4)", "torus(3,5)"],
        ),
        ("ef graph='a,b.txt' p=1", "graph", ["a,b.txt"]),
        ("ef graph=../My Net.GML p=1", "graph", ["../My Net.GML"]),
        ("ef terminals=O'Hare,New York,'a,b' p=1", "terminals", [("O'Hare", "New York", "a,b")]),
        ("Sidetracking mpl*=5", "mpl", [5]),
        ("sidetracking faults=b", "faults", ["B"]),
        ("injection recovery=36s,30 min,2h,1d,3", "recovery", [0.01, 0.5, 2, 24, 3]),
        ("injection hours=1h..3h:1h", "hours", [1, 2, 3]),
    ],
)
def test_one_line_specs_as_people_type_them(spec, key, expected):
    assert values(spec, key) == expected


@given(st.integers(0, 500), st.integers(0, 50), st.integers(1, 10))
def test_ranges_are_exact_in_decimal(first, count, step):
    numbers = [Decimal(first + index * step) / 1000 for index in range(count + 1)]
    assert values(f"ef p={numbers[0]}..{numbers[-1]}:{Decimal(step) / 1000}", "link_p") == list(map(float, numbers))


def test_yaml_with_runs_a_byte_order_mark_and_relative_paths(tmp_path):
    text = "Experiment: EF\np: 1e-6\ntrials: 1e5\nruns:\n"
    text += "  - graph: [torus(3,3), net.txt]\n  - {graph: ring(3), link_p: 50%, label: no}\n"
    (tmp_path / "net.txt").write_text("a b\n")
    (tmp_path / "spec.yaml").write_bytes(("\ufeff" + text.replace("\n", "\r\n")).encode())
    points = [case.point.values for case in pipeline.cases_of(tmp_path / "spec.yaml", Options({"seed": "7"}))]
    assert [(str(each["graph"]), each["link_p"], each["trials"], each["seed"], each["label"]) for each in points] == [
        ("torus(3,3)", 1e-6, 100_000, 7, None),
        ("net.txt", 1e-6, 100_000, 7, None),
        ("ring(3)", 0.5, 100_000, 7, "no"),
    ]


def test_words_are_grouped_into_specs():
    words = ["ef", "graph=my net.gml", "p=0.1,", "0.2", "a.yaml", "random n=3", "p=1"]
    assert group_arguments(words) == (["ef graph=my net.gml p=0.1, 0.2", "a.yaml", "random n=3 p=1"], {})


BOMB = "a: &a [x,x,x,x,x,x,x,x,x]\n" + "".join(
    f"{b}: &{b} [{','.join(['*' + a] * 9)}]\n" for a, b in zip("abcdefg", "bcdefgh", strict=True)
)
START = "experiment: ef\ngraph: ring(3)\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "trails: 5", "line 3: ef has no key 'trails'. Did you mean 'trials'?"),
        (START + "p: 0.1\np: 0.2", "line 4: the key 'p' is given twice"),
        (START + "p: 0.1\nP: 0.2", "line 4: the key 'p' is given twice"),
        (START + "p: 0.1\nlink_p: 0.2", "line 4: link_p repeats"),
        (START + "p: 1.5", "line 3: link_p: '1.5' is out of range"),
        (START + "p: nan", "line 3: link_p: 'nan' is not a number"),
        (START + "p: 0.9..0.1", "line 3: link_p: the range '0.9..0.1' runs backward"),
        (START + "p: 0,5", "write a decimal with a point"),
        (START + "p: .1\ntrials: 10,000", "write 10_000"),
        (START + "p: .1\ntrials: 2.5", "whole number"),
        (START + "p:", "line 3: link_p has an empty value"),
        (START + "p: 1e-9..1", "more than 20,000 values"),
        (START + "p: 0..1:0.001\nseed: 1..1000", "more than 20,000 points"),
        (START + "p: [0.1", "line 3: not valid YAML"),
        (START + "\tp: 0.1", "Use spaces"),
        (START + "p: " + "[" * 3000, "nested more than 20 deep"),
        (START + "f: 4", "line 3: f=4, but ring(3) has 3 links"),
        (START + "f: 1\np: .1", "cannot be used together"),
        (START + "p: .1\nname: ../up", "plain file name"),
        (START + "p: .1\n---\np: .2", "second YAML document"),
        (START, "nothing can fail"),
        ("experiment: ef\ngraph: hypercube(40)\np: .1", "line 2: hypercube(40) is past the limit"),
        ("experiment: ef\ngraph: gone.gml\np: .1", "gone.gml: no such file"),
        ("experiment: sidetraking", "Did you mean 'sidetracking'?"),
        ("experimnt: ef", "Did you mean 'experiment'?"),
        ("runs: [{experiment: ef, graph: torus(3,3), p: 1}]", "Put the value in quotes"),
        ("- ef", "not a spec"),
        ("# nothing", "the spec is empty"),
        (BOMB, "once aliases are expanded"),
        ("#" * 2**21, "larger than the limit"),
    ],
    ids=lambda value: value[-24:],
)
def test_bad_specs_get_one_message_and_status_2(cli, text, message):
    Path("spec.yaml").write_text(text)
    result = cli("run", "spec.yaml", status=2)
    assert message in result.stderr
    assert (result.stdout, result.stderr.count("\n"), "spec.yaml" in result.stderr) == ("", 1, True)
    assert not Path("results").exists()


WORDS = [
    "",
    "0",
    "1",
    "2",
    "0.5",
    "-1",
    "1e999",
    "a",
    "1..3",
    "..",
    "3..1:x0",
    "(",
    "ring(3)",
    "torus()",
    "'",
    "1s",
    "a:b",
    "[,]",
    "%",
]


@given(st.sampled_from(sorted(EXPERIMENTS)), st.data())
def test_any_value_is_accepted_or_refused_but_never_crashes(name, data):
    keys = {"routing": {"router": "random", "n": "3", "p": ".1"}, "injection": {"graph": "ring(3)", "hours": "1"}}
    keys = keys.get(name, {"graph": "ring(3)", "p": ".1"}) | {"trials": "10"}
    names = [key.name for key in EXPERIMENTS[name].keys] + ["method", "target", "label", "mean_over", "table"]
    keys |= data.draw(st.dictionaries(st.sampled_from(names), st.sampled_from(WORDS), min_size=1, max_size=2))
    with contextlib.suppress(InputError):
        options = Options(workers=1)
        finished = pipeline.execute(
            pipeline.prepare(" ".join([name, *map("=".join, keys.items())]), options), options, None
        )
        assert all(
            0 <= row["success_low"] <= row["success"] <= row["success_high"] <= 1 for row in finished.table(None).rows
        )
        assert finished.grids()[0].rows


def test_the_schema_accepts_the_configs_and_refuses_mistakes(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout))
    validator.check_schema(validator.schema)
    for path in set(CONFIGS.rglob("*.yaml")) - set(CONFIGS.glob("statements/*")):
        validator.validate(yaml.safe_load(path.read_text()))
    for mistake in ({"trails": 5}, {"p": 1.5}, {"method": "guess"}, {"experiment": "x"}, {"runs": [{"table": {}}]}):
        assert not validator.is_valid({"experiment": "ef", **mistake})


@pytest.mark.parametrize("keys", ["p=0,001", "p=0.1 seed=1,000"])
def test_the_tail_of_a_number_with_a_comma_is_no_value_of_its_own(cli, keys):
    assert "looks like part of a number" in cli("run", f"ef graph=ring(5) {keys}", status=2).stderr


def test_a_key_given_under_two_names_names_both(cli):
    assert "link_p repeats p," in cli("run", "ef graph=ring(3) p=0.1 link_p=0.2", status=2).stderr
