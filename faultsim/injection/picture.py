"""The tables `curve` and `spread` as charts: failure over time, and how long a mission is down."""

from __future__ import annotations

from dataclasses import replace

from faultsim.criteria.question import CriterionCase
from faultsim.injection.penalties import WHOLE_NAME
from faultsim.output.charts import Chart, Dot, Series, series_of, spans_decades
from faultsim.output.drawing import points_with
from faultsim.output.figure_choices import Look
from faultsim.output.numbers import percent
from faultsim.output.results import Results, interval_in
from faultsim.units.in_words import duration


def curve(results: Results, look: Look) -> dict[str, Chart]:
    """The points that never failed are left out, unless none failed."""
    series = series_of(results.declared, results.further["curve"].rows, results.varying_inputs(), "time", "failure")
    series = [each for each in series if any(dot.value for dot in each.points)] or series
    log_y = spans_decades([max(dot.value for dot in each.points) for each in series])
    if log_y:
        series = [replace(each, points=[dot for dot in each.points if dot.value]) for each in series]
    title = f"{results.title}: failure over time"
    return {".curve": Chart(title, "hours", "probability of failure by then", series, log_y=log_y, look=look)}


def spread(results: Results, look: Look) -> dict[str, Chart]:
    """One for each point. Where a line crosses its target's, its height is the chance of a breach."""
    charts = {}
    for suffix, title, outcome in points_with(results, "spread"):
        assert isinstance(outcome.case, CriterionCase) and outcome.case.hours
        hours, rows = outcome.case.hours, outcome.tables["spread"]
        if not outcome.case.question.target_of_whole:  # the time in which any is down is in nobody's contract
            rows = [row for row in rows if row["name"] != WHOLE_NAME] or rows
        targets = sorted({row["availability_target"] for row in rows} - {None})
        allowed = {percent(target): 60 * hours * (1 - target) for target in targets if target < 1}
        shortest = min([60 * hours / 10**4, *allowed.values()]) / 4
        lines: list[Series] = []
        for row in rows:
            if row["minutes"] == rows[0]["minutes"]:
                lines.append(Series(row["name"] if outcome.case.question.items else "", [], line="solid"))
            if row["minutes"] >= shortest:
                lines[-1].points.append(Dot(row["minutes"], *interval_in(row, "longer")))
        x_label, y_label = f"minutes down in {duration(hours)}", "probability of being down for longer"
        lines = [each for each in lines if each.points]
        title = title.replace(": spread", ": spread of downtime")
        charts[suffix] = Chart(title, x_label, y_label, lines, log_x=True, log_y=True, x_marks=allowed, look=look)
    return charts
