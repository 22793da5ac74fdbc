"""The table `histogram` as a chart of path lengths."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from faultsim.base.estimate import Interval, clopper_pearson
from faultsim.output.charts import Chart, series_of
from faultsim.output.figure_choices import Look
from faultsim.output.results import Results
from faultsim.spec.experiment import Outcome, Row

_MOST_POINTS = 12
_A_CHART = 4
"""More lines hide each other."""
_BINS = 20


def histogram(results: Results, look: Look) -> dict[str, Chart]:
    """A few sampled points to a chart. Of very many, some that are spread over the sweep."""
    points = zip(results.outcomes, results.main.rows, strict=True)
    sampled = [(outcome, row) for outcome, row in points if outcome.trials and outcome.tables.get("histogram")]
    if not any(len(outcome.tables["histogram"]) > 1 for outcome, _ in sampled):
        return {}
    drawn = [sampled[round(index)] for index in np.linspace(0, len(sampled) - 1, min(len(sampled), _MOST_POINTS))]
    title = f"{results.title}: path lengths"
    if len(drawn) < len(sampled):
        title += f" at {len(drawn)} of {len(sampled)} points"
    count = math.ceil(len(drawn) / _A_CHART)
    charts = {}
    for number, places in enumerate(np.array_split(np.arange(len(drawn)), count), 1):
        chart = _chart(results, [drawn[place] for place in places], look)
        own_title = f"{title} ({number} of {count})" if count > 1 else title
        charts[".histogram" if number == 1 else f".histogram-{number}"] = replace(chart, title=own_title)
    return charts


def _chart(results: Results, drawn: list[tuple[Outcome, Row]], look: Look) -> Chart:
    hops = [row["hops"] for outcome, _ in drawn for row in outcome.tables["histogram"]]
    width = _bin_width(hops)
    rows = [parameters | row for outcome, parameters in drawn for row in _binned(outcome, min(hops), width)]
    label = f"share of messages in each {width} hops" if width > 2 else "share of messages"
    series = series_of(results.declared, rows, results.varying_inputs(), "hops", "share")
    return Chart("", "hops", label, series, log_y=True, steps=True, look=look)


def _bin_width(hops: list[int]) -> int:
    """Even, since on a cube every other length is impossible, unless there are few lengths and of both parities."""
    span = max(hops) - min(hops)
    if span < 2 * _BINS and len({each % 2 for each in hops}) > 1:
        return 1
    return 2 * (1 + span // (2 * _BINS))


def _binned(outcome: Outcome, shortest: int, width: int) -> list[Row]:
    hops, messages = np.array([(row["hops"], row["count"]) for row in outcome.tables["histogram"]]).T
    bins = (hops - shortest) // width
    counts = np.bincount(bins - bins[0], messages)
    lows, highs = clopper_pearson(counts, outcome.trials)
    rows = []
    for index, count in enumerate(counts):
        middle = shortest + (bins[0] + index) * width + max(width - 2, 0) / 2
        share = Interval(count / outcome.trials, lows[index], highs[index])
        rows.append({"hops": middle, **share.columns("share")})
    return rows
