import json
from pathlib import Path

import pytest

from tests.support import CONFIGS

RINGS = 'run "ef graph=ring(3),ring(4) p=0.1,0.5"'
SAMPLED = 'run "ef graph=ring(2) p=0.5 method=sample trials=10000"'


def check(cli, claim, command=RINGS, status=0, **fields):
    statement = {"name": "Lemma 1", "finding": "holds", "command": command, "claim": claim, **fields}
    Path("said.yaml").write_text(json.dumps({"statements": [statement]}, indent=1))
    result = cli("check", "said.yaml", "--format", "json", status=status)
    return json.loads(result.stdout)[0]["evidence"] if status < 2 else result.stderr


@pytest.mark.parametrize(
    ("claim", "fields", "evidence"),
    [
        ("success <= bound", {}, "true in 4 cases"),
        ("success[graph=ring(3), p=.50] = 0.5", {}, "true in 1 case"),
        ("success[graph=ring(3)] > success", {"for": "p"}, "true in 2 cases"),
        ("success[graph=ring(3)] > success[graph=ring(4)]", {}, "untrue in 1 of 4 cases: not 0.5 > 0.9477"),
        ("success[graph=ring(3),p=0.5] < 0.5", {}, "untrue in 1 of 1 case: not 0.5 < 0.5"),
        ("success[graph=ring(3),p=0.5] = 0.501", {}, "untrue in 1 of 1 case: not 0.5 = 0.501"),
        ("success[graph=ring(3),p=0.5] = 0.501", {"within": "0.3%"}, "true in 1 case"),
    ],
)
def test_a_finding_must_be_what_the_rows_say(cli, claim, fields, evidence):
    is_true = evidence.startswith("true")
    for finding in ("holds", "open", "false"):
        assert check(cli, claim, status=int(is_true == (finding == "false")), finding=finding, **fields) == evidence


def test_a_sample_may_be_off_by_four_standard_errors(cli):
    """Its standard error is 0.005."""
    found = json.loads(cli(*SAMPLED.replace('"', "").split(" ", 1), "--format", "json").stdout)[0]["success"]
    for claim, status in [(f"= {found + 0.019}", 0), (f"= {found + 0.022}", 1), (f"> {found - 0.019}", 1)]:
        assert check(cli, f"success {claim}", SAMPLED, status)


def test_what_a_sample_leaves_undecided_confirms_nothing(cli):
    for finding in ("holds", "false"):
        assert check(cli, "success > 0.5", SAMPLED, status=1, finding=finding).startswith("undecided")
    assert check(cli, "success = 0.5", SAMPLED) == "true in 1 case, to ±0.02"


def test_whole_numbers_are_compared_to_the_last_digit(cli):
    check(cli, f"spanning_trees = {40**38}", 'info "complete(40)"')
    check(cli, f"spanning_trees = {40**38 + 1}", 'info "complete(40)"', status=1)
    check(cli, "spanning_trees > 0.5", 'info "complete(150)"')


def test_a_false_statement_is_pinned_to_what_is_true_instead(cli):
    info = {"command": 'info "ring(5)"', "finding": "false"}
    assert check(cli, "girth = 4", instead="girth = 5", **info).startswith("untrue")
    assert check(cli, "girth = 4", instead="girth = 6", status=1, **info).startswith("its `instead`")


@pytest.mark.parametrize(
    ("claim", "command", "message"),
    [
        ("success is 1", RINGS, "is no claim"),
        ("sucess = 1", RINGS, "Did you mean 'success'"),
        ("success[p=0.7] = 1", RINGS, "no two values fit"),
        ("graph = 1", RINGS, "not a number"),
        ("girth = 3", 'info "ring(3)" "mesh(3)"', "not a number in every row"),
        ("success = 1x", RINGS, "line 7"),
        ([], RINGS, "claim is empty"),
        ("success = 1", 'export "ring(3)" x.csv', "one of run"),
        ("success = 1", RINGS + " --allow-code", "may not have --allow-code"),
        ("success = 1", RINGS + " --out here", "may not have --out"),
        ("success = 1", RINGS + " --help", "cannot be read"),
        ("success = 1", 'run "ef', "cannot be read"),
        ("success = 1", 'run "ef graph=ring(3)"', "said.yaml, line 6"),
    ],
)
def test_mistakes_name_their_line(cli, claim, command, message):
    assert message in check(cli, claim, command, status=2)


def test_statements_are_for_check_alone_and_leave_no_files(cli):
    Path("spec.yaml").write_text("{experiment: ef, graph: ring(3), p: 0.5}")
    check(cli, "success = 0.5", "faultsim run spec.yaml")
    assert {path.name for path in Path().iterdir()} == {"spec.yaml", "said.yaml"}
    assert "faultsim check" in cli("run", "said.yaml", status=2).stderr


def test_the_fault_injection_papers_findings_are_confirmed(cli):
    """`make check` has all three papers'."""
    assert "9 of 9 findings" in cli("check", CONFIGS / "statements" / "injection.yaml").stdout
