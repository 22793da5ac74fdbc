import json
import re
import shutil
import struct
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultsim
from faultsim.base.errors import InputError
from faultsim.output.drawing import draw
from faultsim.output.formats import one_line
from faultsim.output.latex import latex_number, latex_text
from faultsim.output.numbers import to_figures
from faultsim.study import pipeline
from faultsim.study.options import Options
from tests.output.test_output import charts
from tests.support import CONFIGS

DAMAGE = {"experiment": "damage", "graph": "ring(10),complete(6)", "f": "0%,20%,40%"}


def drawn_texts(chart):
    root = ElementTree.fromstring(draw(chart, "svg"))
    return {"".join("".join(each.itertext()).split()): each for each in root.iter("{http://www.w3.org/2000/svg}text")}


@pytest.mark.parametrize("width", ["3.5", "3.5in", "88.9mm", "8.89 cm", "252.945pt"])
def test_a_figure_has_exactly_its_size(width):
    chart = charts(DAMAGE | {"figure": {"width": width, "height": 2, "legend": "right", "y": "largest"}})[""]
    assert struct.unpack(">II", draw(chart, "png")[16:24]) == (1050, 600)


def test_maths_is_set_only_when_asked_for():
    spec = {
        "experiment": "ef",
        "p": "0.1,0.2",
        "runs": [{"graph": "ring(4)", "label": r"$\beta$"}, {"graph": "ring(5)"}],
    }
    figure = {"y_label": r"$\alpha$", "font_size": "7pt", "title": "none"}
    plain, typeset = (drawn_texts(charts(spec | {"figure": figure | {"maths": maths}})[""]) for maths in (False, True))
    assert " 7px" in plain[r"$\alpha$"].get("style")
    assert any(r"$\beta$" in text for text in plain)
    assert "\N{GREEK SMALL LETTER ALPHA}" in typeset
    assert not any("$" in text for text in typeset)


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ({"widht": 3}, "width"),
        ({"width": "85"}, "85mm"),
        ({"font_size": 0}, "out of range"),
        ({"y_scale": "logarithmic"}, "log"),
        ({"y": "diamter"}, "diameter"),
        ({"y": "graph"}, "not a number"),
        ({"x": "node_f_share"}, "node_f=0%"),
        ({"x": "fs"}, "no column 'fs'"),
        ({"maths": True, "x_label": r"$\nonsense$"}, "nonsense"),
        ({"maths": True, "x_label": "$5"}, "no partner"),
    ],
)
def test_a_bad_figure_is_refused_before_the_work(figure, message):
    with pytest.raises(InputError, match=message):
        pipeline.prepare(DAMAGE | {"figure": figure, "trials": 10**12}, Options())


def test_measures_are_drawn_against_the_share_of_links():
    drawn = charts(DAMAGE | {"method": "sample", "trials": 100})
    assert list(drawn) == ["", ".largest", ".diameter", ".mean_distance"]
    ring, complete = drawn[".mean_distance"].series
    assert (ring.label, complete.label) == ("ring(10)", "complete(6)")
    assert [point[0] for point in ring.points] == [point[0] for point in complete.points] == [0, 20, 40]
    _, value, low, high = ring.points[1]
    assert low < value < high


@pytest.mark.parametrize(("faults", "x", "expected"), [("0,3", "f_share", [0, 20]), ("0%,20%", "f", [0, 3])])
def test_counts_and_shares_can_stand_for_each_other(faults, x, expected):
    chart = charts(DAMAGE | {"f": faults, "figure": {"x": x, "y": "diameter"}})[""]
    assert [point[0] for point in chart.series[1].points] == expected


def test_in_routing_the_share_is_of_nodes():
    chart = charts("random graph=hypercube(4),hypercube(6) pairs=transpose f=0%,10% trials=20")[".congestion"]
    assert chart.x_label == "nodes down (%)"
    assert [[point[0] for point in series.points] for series in chart.series] == [[0, 10], [0, 10]]


def test_a_measure_can_be_averaged_over_random_graphs():
    spec = DAMAGE | {"graph": "random_regular(3,10)", "graph_seed": "1..3", "mean_over": "graph_seed"}
    (series,) = charts(spec | {"figure": {"y": "mean_distance"}})[""].series
    assert [(x, 1 < low <= value <= high) for x, value, low, high in series.points] == [
        (0, True),
        (20, True),
        (40, True),
    ]


def test_a_share_is_one_row_of_a_table_for_all_graphs(cli):
    columns = [{"header": name, "value": "f", "where": {"graph": name}} for name in ("ring(10)", "complete(6)")]
    table = {"rows": "f", "columns": [{"header": "share", "value": "f"}, *columns]}
    Path("t.yaml").write_text(json.dumps(DAMAGE | {"table": table}))
    assert cli("run", "t.yaml").stdout.split()[-6:] == ["20%", "2", "3", "40%", "4", "6"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4.1e-06", r"$4.1\times10^{-6}$"),
        ("[0, 1e+20]", r"{[}0, $10^{20}${]}"),
        ("1 - 2.5e-11", r"$1 - 2.5\times10^{-11}$"),
        ("-0.25", "$-0.25$"),
        ("2e-05s", "2e-05s"),
    ],
)
def test_numbers_get_exponents(text, expected):
    assert latex_number(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("errors: x ±2e-05.", r"errors: x $\pm$$2\times10^{-5}$."),
        ("ef p=1e-05", "ef p=1e-05"),
        ("10-20", "10-20"),
        ("Győr $x$", r"Gy\H{o}r \$x\$"),
    ],
)
def test_text_stays_text(text, expected):
    assert latex_text(text) == expected


@given(st.text())
def test_any_text_becomes_ascii(text):
    assert latex_text(one_line(text)).isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_letters_of_europe_compile_without_a_package(cli):
    needed = "ęĄőŰµμđșțþðğıİłßœāėůňệΩλς°²≤€„”"
    assert "U+" not in latex_text(needed)
    letters = " ".join(map(chr, [*range(0xA1, 0x250), *range(0x370, 0x400), *range(0x1E00, 0x1F00)]))
    table = {
        "rows": "p",
        "maths": True,
        "columns": [{"header": r"$Q_4$ \$", "value": "failure"}],
        "note": needed + letters,
    }
    Path("t.yaml").write_text(json.dumps({"experiment": "ef", "graph": "ring(4)", "p": 1e-5, "table": table}))
    printed = cli("run", "t.yaml", "--format", "latex").stdout
    assert r"$Q_4$ \$" in printed
    Path("t.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}" + printed + r"\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stdout[-1000:]
    assert "Missing character" not in Path("t.log").read_text(errors="replace")


def test_the_legend_can_be_left_out():
    chart = charts({"experiment": "ef", "graph": "ring(4),ring(5)", "p": "0.1,0.2", "figure": {"legend": "none"}})[""]
    assert "ring(4)" not in drawn_texts(chart)


@pytest.mark.parametrize(("header", "label"), [("success", ""), ("Ring", "Ring")])
def test_a_lone_column_is_named_unless_the_axis_says_it(header, label):
    table = {"rows": "p", "columns": [{"header": header, "value": "success"}]}
    (series,) = charts({"experiment": "ef", "graph": "ring(4)", "p": "0.1,0.2", "table": table})[""].series
    assert series.label == label


def test_a_best_without_rivals_keeps_its_own_sample():
    spec = {"experiment": "ef", "graph": "ring(4)", "p": 0.3, "method": "sample", "trials": 500, "best_of": "graph"}
    options = pipeline.Options(workers=1)
    finished = pipeline.execute(pipeline.prepare(spec, options), options, None)
    assert finished.table("best").rows == finished.table(None).rows


@pytest.mark.parametrize("more", [{}, {"seed": "1,2", "mean_over": "seed"}])
def test_two_shares_that_come_to_one_count_keep_their_places(more):
    chart = charts({"experiment": "ef", "graph": "ring(16)", "f": "0%..20%:5%"} | more)[""]
    assert [dot[:2] for dot in chart.series[0].points] == [(0, 1), (5, 1), (10, 0), (15, 0), (20, 0)]


def test_ratios_get_an_axis_of_their_own():
    columns = [{"header": name, "value": "success", "where": {"graph": name}} for name in ("ring(5)", "complete(5)")]
    columns[1]["divide_by"] = "ring(5)"
    spec = {
        "experiment": "ef",
        "graph": "ring(5),complete(5)",
        "p": "0.4,0.5",
        "table": {"rows": "p", "columns": columns},
    }
    found = charts(spec)
    assert [chart.y_label for chart in found.values()] == ["probability of success", "ratio to ring(5)"]
    assert found[".ratio"].series[0].points[1] == pytest.approx((0.5, *[728 / 192] * 3))
    assert any(text.startswith("3.") for text in drawn_texts(found[".ratio"]))
    columns[0]["line"] = "none"
    assert charts(spec)[""].y_label == "ratio to ring(5)"


@pytest.mark.parametrize(
    ("spec", "figure", "x", "y", "scale"),
    [
        ("ring(8) p=0.1,0.2", {"x_min": 0, "x_max": 1, "y_min": "50%", "y_max": 1}, (0, 1), (0.5, 1), "linear"),
        ("ring(8) p=1e-5,1e-2", {"y_min": 1e-12, "y_max": 1}, None, (1e-12, 1), "log"),
        ("ring(8) p=1e-5,1e-2", {"y_min": 0, "y_max": 1}, None, (0, 1), "linear"),
        ("ring(8),ring(9) p=0.1", {"y_min": 0.25, "y_max": 1}, (0.25, 1), None, "linear"),  # drawn sideways
    ],
)
def test_axes_take_limits(spec, figure, x, y, scale):
    (axes,) = faultsim.plot(f"ef graph={spec}", figure=figure)[0].axes
    assert (x and axes.get_xlim(), y and axes.get_ylim(), axes.get_yscale()) == (x, y, scale)


@pytest.mark.parametrize(
    ("figure", "message"),
    [({"y_min": 1, "y_max": 1}, "not above"), ({"x_min": 0, "x_scale": "log"}, "above 0"), ({"x_max": "20%"}, "the %")],
)
def test_impossible_limits_are_refused(figure, message):
    with pytest.raises(InputError, match=message):
        faultsim.plot("ef graph=ring(8) p=0.1,0.2", figure=figure)


def test_latex_has_significant_figures_exponents_in_notes_and_a_label(cli):
    columns = [{"header": "F", "value": "failure", "significant": 3}]
    table = {"rows": "p", "columns": columns, "note": "Under 2.5e-6 (1e-9), with p=1e-5 on a1e-5."}
    spec = {"experiment": "ef", "graph": "ring(2)", "p": "2e-7,0.5,1", "table": table}
    Path("my table.yaml").write_text(json.dumps(spec))
    printed = cli("run", "my table.yaml", "--format", "latex").stdout
    assert [line.split()[0] for line in printed.splitlines() if line.endswith(r"\\")] == [
        "F",
        r"$2.00\times10^{-7}$",
        "0.500",
        "1.00",
    ]
    assert r"Under $2.5\times10^{-6}$ ($10^{-9}$), with p=1e-5 on a1e-5." in printed
    assert "}\n\\label{tab:my-table}\n" in printed
    Path("t.yaml").write_text(json.dumps(spec | {"table": table | {"label": r"tab:rings}\x"}}))
    assert r"\label{tab:rings-x}" in cli("run", "t.yaml", "--format", "latex").stdout


@pytest.mark.parametrize(("keys", "shown"), [("p=0.01", False), ("f=2", False), ("mtbf=1y mttr=1d", True)])
def test_minutes_a_year_are_printed_only_where_the_spec_speaks_of_time(cli, keys, shown):
    commands = [["run", f"pairs graph=ring(4) {keys}", "--table", "pairs"]]
    commands += [["design", f"ef graph=ring(4) {keys}", "--budget", 1]] * (keys != "f=2")
    for command in commands:
        assert ("minutes_per_year" in cli(*command).stdout) == shown
        assert "minutes_per_year" in cli(*command, "--format", "csv").stdout


@pytest.mark.parametrize(
    ("value", "figures", "text"),
    [(100, 2, "100"), (99.7, 2, "100"), (1234, 2, "1200"), (9.96, 2, "10"), (3e-9, 1, "3e-09"), (2e7, 2, "2.0e+07")],
)
def test_significant_figures(value, figures, text):
    assert to_figures(value, figures) == text


def test_an_empty_table_still_declares_its_columns(cli):
    printed = cli("polynomial", "ef graph=ring(4),ring(5)", "--table", "crossings", "--format", "latex").stdout
    assert re.search(r"\\begin\{tabular\}\{[lr]{4}\}", printed)


def test_a_table_in_percent_is_drawn_in_percent_with_the_histogram_of_every_point():
    main, *histograms = faultsim.plot(CONFIGS / "table2.yaml", trials=2000)
    main.draw_without_rendering()
    assert {"0%", "100%"} <= {label.get_text() for label in main.axes[0].get_yticklabels()}
    drawn = {text.get_text() for figure in histograms for text in figure.axes[0].get_legend().get_texts()}
    assert {"p=0.5", "p=0.8", "p=0.85"} <= drawn
