import json
from pathlib import Path

import pytest

from tests.support import CONFIGS

PAPER = """
experiment: ef
graph: ring(2)
p: 0.1, 0.5
method: METHOD
table:
  rows: p
  average: mean
  columns:
    - {header: p, value: p, digits: 2}
    - {header: "up %", value: success, scale: 100, digits: 1, published: [PRINTED, "-", "-"]}
published: {PUBLISHED}
"""


def check(cli, printed, published="", method="exact", status=0):
    Path("paper.yaml").write_text(
        PAPER.replace("PRINTED", printed).replace("PUBLISHED", published).replace("METHOD", method)
    )
    result = cli("check", "paper.yaml", "--format", "json", status=status)
    return json.loads(result.stdout)[0] if status < 2 else result.stderr


def test_the_printing_error_is_allowed_for(cli):
    assert check(cli, "90.0")["distance"] == 0
    assert check(cli, "89.9", "rounding: truncate")["verdict"] == "agrees"
    assert check(cli, "89.9", status=1)["verdict"] == "DISAGREES"


def test_the_distance_is_in_standard_errors_of_both_samples(cli):
    """One sample of 10,000 at 90% has a standard error of 0.3 points."""
    assert check(cli, "89.05", "trials: 10_000")["distance"] == pytest.approx(0.945 / 0.3, abs=0.07)
    assert check(cli, "88.70", "trials: 10_000", status=1)["distance"] > 4
    both = check(cli, "88.70", "trials: 10_000", "sample")
    assert both["distance"] == pytest.approx((both["ours"] - 88.705) / (0.31 * 2**0.5), abs=0.1)


def test_small_counts_use_exact_tails(cli):
    """4 failures of 5 at 10% is 5.2 normal standard errors away, but happens once in 2,200."""
    assert check(cli, "20.0", "trials: 5")["distance"] == pytest.approx(3.31, abs=0.01)


def test_a_known_deviation_is_pinned_to_its_reference(cli):
    known = "deviations: [{column: up %, reason: A misprint., reference: {0.1: VALUE}}]"
    found = check(cli, "80.0", known.replace("VALUE", "90.00"))
    assert (found["verdict"], found["reason"]) == ("known deviation", "A misprint.")
    assert check(cli, "80.0", known.replace("VALUE", "89.00"), status=1)["verdict"] == "DISAGREES"
    assert "no row '0.2'" in check(cli, "80.0", known.replace("0.1: VALUE", "0.2: 1"), status=2)


def test_the_table_has_the_papers_rows_and_digits(cli):
    check(cli, "90.0")
    lines = cli("run", "paper.yaml").stdout.splitlines()
    assert [line.split() for line in lines[-3:]] == [["0.10", "90.0"], ["0.50", "50.0"], ["mean", "70.0"]]


def test_mistakes_in_a_layout_name_their_line(cli):
    assert "line 11: published has 4 entries for 3 rows" in check(cli, "1, 2", status=2)
    assert "2 points fit row 0.1" in check(cli, "90", method="exact, sample", status=2)
    assert "nothing to check" in cli("check", "ef graph=ring(3) p=.1", status=2).stderr


@pytest.mark.parametrize(
    ("config", "right", "wrong", "trials"),
    [
        ("table2", "mpl: 20", "mpl: 10", 3000),
        ("injection-planar", "link_permanent: 1e-6", "link_permanent: 2e-6", 4000),
    ],
)
def test_a_wrong_hop_limit_or_rate_trips_the_check(cli, config, right, wrong, trials):
    text = (CONFIGS / f"{config}.yaml").read_text()
    assert right in text
    Path("paper.yaml").write_text(text)
    assert "DISAGREES" not in cli("check", "paper.yaml", "--trials", trials).stdout
    Path("paper.yaml").write_text(text.replace(right, wrong))
    assert "DISAGREES" in cli("check", "paper.yaml", "--trials", trials, status=1).stdout
    assert not Path("results").exists()


def test_a_column_can_be_a_ratio(cli):
    columns = [{"header": "one", "value": "failure", "where": {"graph": "ring(2)"}}]
    columns += [
        {"header": "ratio", "value": "failure", "where": {"graph": "mesh(3)"}, "divide_by": "one", "published": 1.9}
    ]
    spec = {"experiment": "ef", "graph": "ring(2), mesh(3)", "p": 0.1, "method": "sample"}
    Path("ratio.yaml").write_text(json.dumps(spec | {"table": {"rows": "p", "columns": columns}}))
    (found,) = json.loads(cli("check", "ratio.yaml", "--format", "json").stdout)
    assert found["standard_error"] == pytest.approx(1.9 * (0.9 / 0.1 + 0.81 / 0.19) ** 0.5 / 100, rel=0.15)


def test_path_lengths_are_not_judged_by_a_few_deliveries(cli):
    found = json.loads(cli("check", CONFIGS / "table2.yaml", "--trials", 1000, "--format", "json").stdout)
    assert {each["verdict"] for each in found} == {"agrees", "not comparable"}


def test_a_cell_that_the_rule_lets_agree_is_no_deviation(cli):
    known = "trials: 10_000, deviations: [{column: up %, reason: Too low., reference: {0.1: VALUE}}]"
    found = check(cli, "89.1", known.replace("VALUE", "90.00"))
    assert (found["verdict"], found["reference"], found["reason"]) == ("agrees", "90.00", None)
    assert check(cli, "89.1", known.replace("VALUE", "89.00"), status=1)["verdict"] == "DISAGREES"


def test_only_a_papers_own_cells_count_as_printed(cli):
    for role in ("printed", "repeated", "hypothesis"):
        Path(f"{role}.yaml").write_text(
            PAPER.replace("PRINTED", "90.0").replace("METHOD", "exact").replace("PUBLISHED", f"role: {role}")
        )
    specs = ["printed.yaml", "repeated.yaml", "hypothesis.yaml", CONFIGS / "table1.yaml", "--trials", 2000]
    total = (
        "1 of 1 cells agree with the printed ones. 8 of 8 self-checks agree. "
        "1 of 1 cells that repeat a printed table agree. "
        "1 of 1 printed cells agree under a hypothesis."
    )
    assert cli("check", *specs).stdout.partition("In all:")[2].split() == total.split()
    cli("report", *specs)
    assert f"Passed. {total}" in Path("results/report.html").read_text()


def test_a_report_shows_the_reference_of_each_deviation(cli):
    check(cli, "80.0", "deviations: [{column: up %, reason: A misprint., reference: {0.1: 90.0000}}]")
    cli("report", "paper.yaml")
    assert ">90.0000<" in Path("results/report.html").read_text()


def test_a_sampled_best_says_that_it_may_not_read_as_one(cli):
    columns = [{"header": "best", "value": "success", "best_of": "graph"}]
    for method in ("sample", "exact"):
        spec = {"experiment": "ef", "graph": "ring(4),ring(5)", "p": 0.1, "method": method}
        Path("best.yaml").write_text(json.dumps(spec | {"table": {"rows": "p", "columns": columns}}))
        assert ("may read worse" in cli("run", "best.yaml").stdout) == (method == "sample")
