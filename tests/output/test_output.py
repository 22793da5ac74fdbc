import csv
import io
import json
import math
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import faultsim.cli
from faultsim import RunError
from faultsim.output import files
from faultsim.output.charts import pictures_of
from faultsim.output.formats import FORMATS, Format
from faultsim.output.grids import Cell, Grid
from faultsim.study import pipeline
from faultsim.study.experiments import EXPERIMENTS
from faultsim.study.options import Options
from tests.support import LABELS

YEARLY = [f"{name}_per_year{side}" for name in ("minutes", "outages") for side in ("", "_low", "_high")]
YEARLY += ["mean_outage", "mean_outage_low", "mean_outage_high"]
ESTIMATE = ["success", "success_low", "success_high", "failure", "failure_low", "failure_high", "trials", "method"]


def test_the_csv_contract(cli):
    printed = cli("run", "ef", "graph=ring(3)", "p=1e-10", "--format", "csv").stdout
    (row,) = csv.DictReader(io.StringIO(printed))
    assert list(row) == [
        *["experiment", "graph", "graph_seed", "p", "link_p", "f", "node_p", "seed", *ESTIMATE],
        *["nodes", "links", "count", "fault_sets", *YEARLY, "bound", "independent_set", "capped", "vouched"],
        *["basis", "means_basis"],
    ]
    assert (float(row["failure"]), row["trials"], row["f"]) == (pytest.approx(3e-20, rel=1e-9, abs=0), "", "")
    assert list(json.loads(cli("run", "ef graph=ring(3) p=1e-10", "--format", "json").stdout)[0]) == list(row)
    assert list(faultsim.run("ef graph=ring(3) p=1e-10").columns) == list(row)
    assert not os.listdir()


def test_several_specs_make_one_csv(cli):
    printed = cli("run", "ef graph=ring(3) p=.1", "random n=3 p=.1", "--format", "csv").stdout
    assert [row["experiment"] for row in csv.DictReader(io.StringIO(printed))] == ["ef", "routing"]


def test_a_yaml_spec_writes_its_files_and_its_record_makes_them_again(cli):
    Path("net.txt").write_text("a b\nb c\nc a\n")
    Path("walk.yaml").write_text("experiment: sidetracking\ngraph: net.txt\nlink_p: 0.1..0.3\nmpl: 2, 3\n")
    cli("run", "walk.yaml", "--seed", 5, "--trials", 999)
    assert sorted(os.listdir("results")) == [".faultsim", "walk.csv", "walk.histogram.csv", "walk.run.json", "walk.txt"]
    record = json.loads(Path("results/walk.run.json").read_text())
    assert (record["seed"], list(record["input_sha256"])) == (5, ["walk.yaml", "net.txt"])
    assert record["versions"]["faultsim"] == faultsim.__version__
    shutil.copy("results/walk.run.json", ".")
    cli("run", "walk.run.json", "--out", "again")
    assert Path("again/walk.csv").read_bytes() == Path("results/walk.csv").read_bytes()


def test_results_never_overwrite_their_input_or_each_other(cli):
    Path("net.csv").write_text("a,b\n")
    Path("net.yaml").write_text("{experiment: ef, graph: net.csv, p: 0.1}")
    assert "would be overwritten" in cli("run", "net.yaml", "--out", ".", status=2).stderr
    assert Path("net.csv").read_text() == "a,b\n"
    cli("run", "ef graph=ring(3) p=.1", "ef graph=ring(4) p=.1", "--out", "two")
    assert len(list(Path("two").glob("ef-*.csv"))) == 2


def test_files_appear_together_or_not_at_all(tmp_path):
    (tmp_path / "old.csv").write_text("old")
    with pytest.raises(RunError, match="cannot write"):
        files.write_files({tmp_path / "old.csv": "new", tmp_path / "missing" / "other.csv": "new"})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.csv", "old")]


def test_a_format_is_added_in_one_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(FORMATS, "columns", Format(lambda table: " ".join(table.columns) + "\n", for_programs=True))
    monkeypatch.setitem(FORMATS, "titles", Format(lambda grid: grid.title + "\n"))
    main = runpy.run_path(faultsim.cli.__file__)["main"]  # declares the flags afresh

    def lines(*words):
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return [line for line in result.stdout.splitlines() if line]

    specs = ["ef graph=ring(3) p=0.1", "ef graph=ring(4) p=0.1"]
    (columns,) = lines("run", *specs, "--format", "columns")
    assert columns.startswith("experiment graph ")
    assert lines("run", *specs, "--format", "titles") == specs
    (columns,) = lines("weakest", "ring(4)", "-p", "0.1", "--format", "columns")
    assert "gain" in columns.split()
    assert "Most likely cuts" in lines("weakest", "ring(4)", "-p", "0.1", "--format", "titles")


def test_only_numerals_among_plain_strings_count_as_numbers():
    grid = Grid("", ["node", "link", "nodes"], [["3", "3--4", "0, 1 and 2 more"], ["12", "", ""], ["-", "", ""]])
    assert grid.numeric_columns() == [True, False, False]
    assert [row[0].sort_key for row in grid.cells] == [3, 12, None]
    assert [Cell("", value).sort_key for value in (math.inf, math.nan)] == [1e300, None]


def test_labels_stay_text_in_csv_markdown_and_svg(cli, awkward):
    stored = [row["label"] for row in csv.DictReader(io.StringIO(cli("run", awkward, "--format", "csv").stdout))]
    assert stored[::2] == [label if label != "=1+1" else "'=1+1" for label in LABELS]
    markdown = cli("run", awkward, "--format", "markdown").stdout
    assert all(text in markdown for text in (r"&lt;b&gt;a_b\|c&lt;/b&gt;", r"50% &amp; \$x", r"\[x](y)"))
    assert "<" not in markdown
    cli("plot", awkward, "--format", "svg")
    drawn = " ".join(text for text in ElementTree.parse("results/awkward.svg").getroot().itertext() if text.strip())
    assert all(label in drawn for label in LABELS)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_uses_booktabs_and_compiles(cli, awkward):
    table = cli("run", awkward, "sidetracking n=4 p=.3,.5", "--format", "latex").stdout
    assert all(part in table for part in (r"\toprule", r"\midrule", r"\bottomrule", r"50\% \& \$x"))
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}" + table + r"\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stdout[-1000:]


def charts(spec):
    options = Options(workers=1)
    finished = pipeline.execute(pipeline.prepare(spec, options), options, None)
    return pictures_of(finished.results, finished.filled)


def test_a_legend_says_what_becomes_of_the_parts_that_it_names():
    spec = {"experiment": "ef", "graph": "ring(4)", "p": [0.1, 0.2], "runs": [{}, {"perfect": 1}, {"held_down": 1}]}
    assert [line.label for line in charts(spec)[""].series] == ["no perfect, no held_down", "perfect=1", "held_down=1"]


def test_the_swept_parameter_goes_across_and_rare_values_get_a_log_scale():
    chart = charts("ef graph=ring(4),hypercube(3) p=1e-5..1e-2:x10")[""]
    assert [series.label for series in chart.series] == ["ring(4)", "hypercube(3)"]
    assert (chart.log_x, chart.log_y, chart.y_label) == (True, True, "probability of failure")
    assert charts("ef graph=ring(4),hypercube(3) p=.3")[""].categories == ["ring(4)", "hypercube(3)"]


def test_a_picture_keeps_a_zero_among_decades_and_marks_the_target():
    chart = charts("ef graph=ring(5) p=0,1e-9,1e-6,1e-3 target=0.75")[""]
    assert (chart.categories, chart.log_y) == (["0", "1e-09", "1e-06", "0.001"], True)
    assert chart.marks == {"target 75%": 0.25}


def test_a_target_is_never_an_axis_and_one_dot_is_no_chart():
    chart = charts("ef graph=ring(5) p=0.1,0.2 target=0.5,0.75,0.9")[""]
    assert [[point[0] for point in series.points] for series in chart.series] == [[0.1, 0.2]]
    assert list(chart.marks.values()) == [0.5, 0.75, 0.9]
    assert not charts("ef graph=ring(5) p=0.1 target=0.5,0.75,0.9")
    assert not charts(
        {"experiment": "ef", "graph": "ring(5)", "p": 0.1, "target": [0.5, 0.9], "figure": {"x": "target"}}
    )


def test_a_report_keeps_the_warnings(cli):
    cli("report", "ef graph=circulant(8,2) p=0.1", "--out", "out")
    assert "circulant(8,2) is disconnected" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("spec", "file_format", "pictures", "magic"),
    [
        ("sidetracking n=6 p=0,0.5,1", "png", 2, b"\x89PNG"),
        ("injection graph=ring(5) hours=1 link_permanent=1e-4,0.1", "pdf", 2, b"%PDF"),
        ("ef graph=ring(5) p=1e-150,1e-100,1e-10", "svg", 1, b"<?xml"),
        ("ef graph=ring(3) p=0", "svg", 1, b"<?xml"),
        ("ef graph=ring(3) p=1e-9,1e-8 method=sample", "svg", 1, b"<?xml"),
    ],
)
def test_any_result_can_be_drawn(cli, spec, file_format, pictures, magic):
    paths = cli("plot", spec, "--format", file_format).stdout.split()
    assert [Path(path).read_bytes().startswith(magic) for path in paths] == [True] * pictures


def test_a_report_of_several_specs_says_that_a_target_is_missed(cli):
    cli("report", "ef graph=ring(2) p=.1 target=.999", "random n=3 p=.1 target=0.1", "--out", "out", status=1)
    assert "Target missed. 1 of 2 targets met." in Path("out/report.html").read_text()


def test_examples_do_not_overwrite_edits(cli):
    cli("examples", "papers")
    Path("papers/table2.yaml").write_text("mine")
    assert "exists and differs" in cli("examples", "papers", status=2).stderr
    assert Path("papers/table2.yaml").read_text() == "mine"


def test_help_loads_nothing_heavy():
    code = "import sys, faultsim.cli; print({'numpy', 'scipy', 'pandas', 'yaml'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"


def test_the_whole_list_names_every_key_and_describes_a_shared_one_once(cli):
    listed = cli("list").stdout
    assert all(key.help in listed for experiment in EXPERIMENTS.values() for key in experiment.keys)
    assert (listed.count("\nnode_mtbf "), cli("list", "pairs").stdout.count("\nnode_mtbf ")) == (1, 1)
