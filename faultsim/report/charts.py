"""Deciding what a picture shows: which parameter goes across, which rows make a line, and the scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from faultsim.model.errors import quoted, suggest
from faultsim.model.estimate import Z95, clopper_pearson
from faultsim.model.experiment import Outcome, Row
from faultsim.model.keys import RATE, Choice, parse_decimal
from faultsim.model.tree import Node, key_name
from faultsim.report.cells import Cell, Filled
from faultsim.report.layout import Column
from faultsim.report.numbers import is_time, parameter_text
from faultsim.report.results import Results, not_fixed_by

FIGURE_FIELDS = ("x", "y", "x_scale", "y_scale", "x_label", "y_label", "guide")
_SCALE = Choice("linear", "log")
_MOST_HISTOGRAMS = 4
_BINS = 20
_LABELS = {
    "p": "failure probability p",
    "n": "dimension n",
    "f": "number of faults f",
    "success": "probability of success",
    "failure": "probability of failure",
}


@dataclass(frozen=True)
class Series:
    label: str
    points: list[tuple[float, float, float, float]]
    """x, value, low and high."""
    published: list[tuple[float, float]] = field(default_factory=list)
    line: str | None = None
    colour: int | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    categories: list[str] | None = None
    """If the x values are names, x is an index into these."""
    log_x: bool = False
    log_y: bool = False
    steps: bool = False
    guide: float | None = None
    """A value to mark with a line."""


def charts_of(results: Results, filled: Filled | None) -> dict[str, Chart]:
    """By the suffix of their file names. The main one has none."""
    choices = results.spec.sections["figure"].fields(FIGURE_FIELDS) if "figure" in results.spec.sections else {}
    chart = filled and not {"x", "y"} & choices.keys() and _from_layout(results, filled)
    chart = chart or _from_rows(results, choices)
    changes: dict[str, Any] = {name: choices[name].text() for name in ("x_label", "y_label") if name in choices}
    for axis in (axis for axis in "xy" if f"{axis}_scale" in choices):
        changes[f"log_{axis}"] = choices[f"{axis}_scale"].parse(_SCALE) == "log"
    if "guide" in choices:
        changes["guide"] = choices["guide"].parse(RATE)
    chart = replace(chart, **changes)
    values = [value for series in chart.series for point in series.points for value in point[1:]]
    charts = {"": replace(chart, log_y=chart.log_y and any(value > 0 for value in values))}
    varying = results.varying()
    sampled = [outcome for outcome in results.outcomes if outcome.trials and outcome.tables.get("histogram")]
    if any(len(outcome.tables["histogram"]) > 1 for outcome in sampled):
        charts[".histogram"] = _histogram(results, sampled)
    if "curve" in results.further:
        series = _series(results.further["curve"].rows, varying, "time", "failure")
        series = [each for each in series if any(point[1] for point in each.points)] or series
        log_y = _spans_decades([max(point[1] for point in each.points) for each in series])
        series = [replace(each, points=[point for point in each.points if point[1] or not log_y]) for each in series]
        charts[".curve"] = Chart(
            f"{results.title}: failure over time", "hours", "probability of failure by then", series, log_y=log_y
        )
    return charts


def _histogram(results: Results, sampled: list[Outcome]) -> Chart:
    """In bins of an even width, since on a cube every other length is impossible."""
    spread = np.linspace(0, len(sampled) - 1, min(len(sampled), _MOST_HISTOGRAMS))
    outcomes = [sampled[round(index)] for index in spread]
    title = (
        "path lengths" if len(outcomes) == len(sampled) else f"path lengths at {len(outcomes)} of {len(sampled)} points"
    )
    hops = [row["hops"] for outcome in outcomes for row in outcome.tables["histogram"]]
    width = (
        1
        if max(hops) - min(hops) < 2 * _BINS and len({each % 2 for each in hops}) > 1
        else 2 * (1 + (max(hops) - min(hops)) // (2 * _BINS))
    )
    main_rows = {id(outcome): row for outcome, row in zip(results.outcomes, results.main.rows, strict=True)}
    rows = []
    for outcome in outcomes:
        found = np.array([(row["hops"], row["count"]) for row in outcome.tables["histogram"]]).T
        bins = (found[0] - min(hops)) // width
        counts = np.bincount(bins - bins[0], found[1])
        for index, (count, low, high) in enumerate(zip(counts, *clopper_pearson(counts, outcome.trials), strict=True)):
            middle = min(hops) + (bins[0] + index) * width + max(width - 2, 0) / 2
            shares = {"share": count / outcome.trials, "share_low": low, "share_high": high}
            rows.append(main_rows[id(outcome)] | {"hops": middle} | shares)
    label = f"share of messages in each {width} hops" if width > 2 else "share of messages"
    series = _series(rows, results.varying(), "hops", "share")
    return Chart(f"{results.title}: {title}", "hops", label, series, log_y=True, steps=True)


def _spans_decades(values: Sequence[float]) -> bool:
    positive = [value for value in values if value > 0]
    return bool(positive) and max(positive) > 50 * min(positive)


def _from_layout(results: Results, filled: Filled) -> Chart | None:
    """A line for each column of the paper's table that holds a probability."""
    pairs = [pair for pair in zip(filled.layout.columns, filled.columns, strict=True) if pair[0].line != "none"]
    drawn = [pair for pair in pairs if pair[0].value in ("success", "minimal_success")] or [
        pair for pair in pairs if pair[0].value == "failure"
    ]
    if not drawn:
        return None
    keys = [key for key in filled.layout.rows if isinstance(key, str)]
    across: list[Any] = [rule.where[keys[0]][0] if len(keys) == 1 else rule.label for rule in filled.rules]
    if all(isinstance(value, str) and value.isdecimal() for value in across):
        across = list(map(int, across))
    numeric = all(isinstance(value, int | float) for value in across)
    xs = [float(value) for value in (across if numeric else range(len(filled.rules)))]
    series = []
    for column, cells in drawn:
        points = [(x, *bounds) for x, cell in zip(xs, cells, strict=False) if (bounds := _bounds(cell, column))]
        printed = [] if column.incomparable else zip(xs, column.published or [], strict=False)
        published = [(x, float(parse_decimal(text)) / column.scale) for x, text in printed if text]
        series.append(Series(column.header, points, published, column.line, column.colour))
    if len(series) == 1 and series[0].label == drawn[0][0].value:
        series = [replace(series[0], label="")]  # the axis says it already
    measure = "failure" if drawn[0][0].value == "failure" else "success"
    log_y = measure == "failure" and _spans_decades([point[1] for each in series for point in each.points])
    x_label = _LABELS.get(keys[0], keys[0]) if numeric and keys else ""
    return Chart(
        results.title,
        x_label,
        _LABELS[measure],
        series,
        None if numeric else filled.labels[: len(xs)],
        numeric and _geometric(xs),
        log_y,
    )


def _bounds(cell: Cell, column: Column) -> tuple[float, float, float] | None:
    if cell.measure is None or cell.measure.value is None:
        return None
    if len(cell.rows) == 1 and not column.divide_by:
        return _value(cell.rows[0], column.value or "")
    value, margin = cell.measure.value, Z95 * cell.measure.standard_error()
    return value, max(value - margin, 0), value + margin if column.divide_by else min(value + margin, 1)


def _value(row: Row, name: str) -> tuple[float, float, float]:
    low, high = (row[name] if row.get(f"{name}_{side}") is None else row[f"{name}_{side}"] for side in ("low", "high"))
    return float(row[name]), low, high


def _geometric(xs: Sequence[float], span: float = 16) -> bool:
    steps = sorted(set(xs))
    return (
        len(steps) > 2
        and steps[0] > 0
        and steps[-1] >= span * steps[0]
        and steps[-1] - steps[-2] > 4 * (steps[1] - steps[0])
    )


def _from_rows(results: Results, choices: dict[str, Node]) -> Chart:
    table = results.further.get("mean", results.main)
    rows, varying = table.rows, [name for name in results.varying() if name in table.columns]
    numeric = [
        name
        for name in varying
        if not name.endswith("seed") and all(isinstance(row[name], int | float) for row in rows)
    ]
    distinct = {name: len({row[name] for row in rows}) for name in varying}
    everywhere = [name for name in varying if all(row[name] is not None for row in rows)]
    x = max(numeric or everywhere or varying, key=distinct.__getitem__, default="experiment")
    failures = [row["failure"] for row in rows if row["failure"]] or [max(row["failure_high"] for row in rows)]
    successes = [row["success"] for row in rows if row["success"]] or [0]
    y = "failure" if 0 < min(failures) < 1e-3 and min(successes) > 1e-2 else "success"
    x, y = (_chosen(choices.get(axis), default, table.columns) for axis, default in [("x", x), ("y", y)])
    if any(isinstance(row[y], str) for row in rows):
        raise choices["y"].error(f"y: {y} is not a number. Choose a column such as success or failure.")
    rows = [row for row in rows if row[y] is not None]
    others = [name for name in varying if name != x]
    categories = None
    # A sweep over decades that also holds 0 fits neither a linear nor a log axis.
    scaleless = (
        x in numeric and any(row[x] == 0 for row in rows) and _geometric([row[x] for row in rows if row[x]], 1000)
    )
    if scaleless or not (x in numeric or ("x" in choices and all(isinstance(row[x], int | float) for row in rows))):
        names = [
            parameter_text(x, row.get("graph") or row[x] if x == "experiment" and not varying else row[x])
            for row in rows
        ]
        categories = list(dict.fromkeys(names))
        others = not_fixed_by(rows, [x], others)
        rows = [row | {"position": categories.index(name)} for row, name in zip(rows, names, strict=True)]
    series = _series(rows, others, "position" if categories else x, y)
    log_y = y == "failure" and _spans_decades([row[y] or row["failure_high"] for row in rows])
    log_x = not categories and _geometric([row[x] for row in rows])
    targets = {row.get("target") for row in rows}
    target = targets.pop() if len(targets) == 1 else None
    guide = None if target is None else {"success": target, "failure": 1 - target}.get(y)
    return Chart(
        results.title,
        "" if categories and not scaleless else f"{x} (hours)" if is_time(x) else _LABELS.get(x, x),
        _LABELS.get(y, y),
        series,
        categories,
        log_x,
        log_y,
        guide=guide,
    )


def _chosen(node: Node | None, default: str, columns: list[str]) -> str:
    name = key_name(node.text()) if node else default
    if node and name not in columns:
        raise node.error(f"no column {quoted(name)} to draw. {suggest(name, columns)}")
    return name


def _series(rows: Sequence[Row], names: list[str], x: str, y: str) -> list[Series]:
    if "label" in names:
        names = ["label", *not_fixed_by(rows, ["label"], names)]
    lines: dict[str, Series] = {}
    for row in rows:
        words = (
            parameter_text(name, row[name])
            if isinstance(row[name], str)
            else f"{name}={parameter_text(name, row[name])}"
            for name in names
            if row[name] is not None
        )
        label = ", ".join(words)
        lines.setdefault(label, Series(label, [])).points.append((row[x], *_value(row, y)))
    return list(lines.values())
