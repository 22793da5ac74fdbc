"""How results show themselves, `plot`, and routing through `evaluate`."""

import dataclasses
import io
import pickle
import struct

import pandas
import pytest
from matplotlib.figure import Figure

import faultsim
from faultsim import InputError
from tests.support import row

SWEEP = "ef graph=ring(3),ring(4) p=1e-7"


def test_a_frame_shows_what_the_command_prints(cli):
    frame = faultsim.run(SWEEP)
    assert repr(frame).startswith(cli("run", SWEEP).stdout)
    assert "graph_seed" not in frame._repr_html_()
    assert "1 - 6e-14" in frame._repr_html_()
    assert list(frame.columns) == cli("run", SWEEP, "--format", "csv").stdout.splitlines()[0].split(",")


def test_a_frame_that_is_changed_or_stored_is_a_plain_one():
    frame = faultsim.run(SWEEP)
    stored = pickle.dumps(frame)
    assert b"faultsim" not in stored
    assert {type(each) for each in (frame[frame.failure > 0], pickle.loads(stored))} == {pandas.DataFrame}
    frame.loc[0, "failure"] = 0.5
    assert (repr(frame), frame._repr_html_()) == (repr(frame.copy()), frame.copy()._repr_html_())


def test_a_long_table_is_cut_and_says_so():
    shown = repr(faultsim.run("pairs graph=ring(20) p=0.1", table="pairs"))
    assert len(shown.splitlines()) < 70
    assert "first 60 rows" in shown
    assert "190 rows" in shown


@pytest.mark.parametrize(
    ("call", "keys", "answer"),
    [
        (faultsim.evaluate, {"p": 0.1}, "0.271"),
        (faultsim.weakest, {"p": 0.1}, "a--<b>"),
        (faultsim.design, {"p": 0.1, "budget": 1}, "0.0523"),
        (faultsim.polynomial, {}, "0.333333"),
    ],
)
def test_every_result_shows_its_answer_and_users_text_stays_text(call, keys, answer):
    result = call([("a", "<b>"), ("<b>", "c"), ("c", "d")], **keys)
    assert answer in repr(result)
    assert answer.replace("<b>", "&lt;b&gt;") in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_what_a_result_shows_is_none_of_its_fields():
    result = faultsim.evaluate("ring(5)", p=0.1)
    assert next(iter(dataclasses.asdict(result))) == "failure"
    assert repr(dataclasses.replace(result, failure=0.5)).startswith("Result(failure=0.5, interval=")


def test_a_change_of_the_figure_keeps_the_rest_of_it():
    spec = {"experiment": "ef", "graph": "ring(5)", "p": [0.1, 0.2], "figure": {"y": "failure", "Y_MAX": 2}}
    (axes,) = faultsim.plot(spec, figure={"y_max": 1})[0].axes
    assert (axes.get_ylabel(), axes.get_ylim()[1]) == ("probability of failure", 1)


def test_plot_returns_the_figures_that_the_command_saves(cli):
    spec = "sidetracking n=8 p=0.3,0.5 trials=200 name=cube"
    figures = faultsim.plot(spec)
    assert [f"results/{each.get_label()}.png" for each in figures] == cli("plot", spec).stdout.split()
    assert all(isinstance(each, Figure) for each in figures)
    assert figures._repr_html_().count("<img") == 2


def test_a_figure_keeps_its_style_when_the_user_saves_it():
    (figure,) = faultsim.plot("ef graph=ring(4) p=0.1,0.2", figure={"width": 3.5, "height": 2})
    saved = {kind: io.BytesIO() for kind in ("png", "pdf")}
    for kind, file in saved.items():
        figure.savefig(file, format=kind)
    assert struct.unpack(">II", saved["png"].getvalue()[16:24]) == (1050, 600)
    assert b"/Type3" not in saved["pdf"].getvalue()


def test_one_number_has_no_picture():
    with pytest.raises(InputError, match="Sweep a key"):
        faultsim.plot("random n=3 p=0.5")


def test_evaluate_routes():
    expected = row("sidetracking graph=torus(4,4) p=0.3 trials=500")
    for keys in (
        {"criterion": "sidetracking"},
        {"router": "sidetracking"},
        {"criterion": "routing", "router": "sidetracking"},
    ):
        found = faultsim.evaluate("torus(4,4)", p=0.3, trials=500, **keys)
        assert (found.failure, found["apl"]) == (expected["failure"], expected["apl"])
    assert faultsim.evaluate(None, "random", n=3, p=0.5).success == 0.65625
    assert faultsim.evaluate("mesh(3)", "random", p={0: 0, 1: 1, 2: 0}).failure == 1
    with pytest.raises(InputError, match="Keep one"):
        faultsim.evaluate("ring(4)", "mef", router="random", p=0.1)
