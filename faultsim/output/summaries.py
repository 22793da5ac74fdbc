"""Means, ratios and bests over groups of rows, with their errors, and the tables `mean` and `best`."""

from __future__ import annotations

import logging
import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from faultsim.base.errors import quoted, suggest
from faultsim.base.estimate import Z95, Interval, Noise
from faultsim.output.results import FAULT_COUNTS, SUMMARIES, Results, Table
from faultsim.spec.experiment import Column, Outcome, Row
from faultsim.spec.point import Spec
from faultsim.spec.tree import key_name

log = logging.getLogger("faultsim")
_ESTIMATE = ("success", "failure")
_FOLLOWS = {"graph": "graph_seed", "criterion": "experiment"}
"""A parameter that may change with a key, and so must not keep its rows apart."""


class Count(NamedTuple):
    hits: int
    trials: int


@dataclass(frozen=True)
class Measured:
    """A value with all that is known of its error."""

    value: float | None
    noise: tuple[Noise, ...] = ()
    """Empty for an exact value."""
    counted: Count | None = None
    """Only if the value is a plain proportion of our own trials."""
    proportion: bool = False
    """Whether a plain sample would find it by counting."""
    between_graphs: float = 0.0
    """Standard error that comes from having drawn the graphs at random."""
    too_few: str = ""
    """See `Outcome`."""

    def standard_error(self, trials: int | None = None) -> float:
        """Of this value; or of the same experiment with `trials` trials.

        Noise from the same draws adds as it is, and that of independent draws in squares.
        """
        by_source: dict[str, Noise] = {}
        for noise in self.noise:
            earlier = by_source.get(noise.source)
            by_source[noise.source] = replace(noise, parts=noise.parts + earlier.parts) if earlier else noise
        sampling = (math.hypot(*noise.parts) / math.sqrt(trials or noise.trials) for noise in by_source.values())
        return math.hypot(*sampling, self.between_graphs)


def measured(outcome: Outcome, row: Row, column: Column) -> Measured:
    """With the outcome's own noise if it has any, else a count's, and else what the interval's width implies."""
    name, trials = column.name, outcome.trials
    value = row[name]
    if value is None:
        return Measured(None)
    if name in outcome.noise:
        return Measured(value, (outcome.noise[name],), too_few=outcome.too_few)

    countable = name in _ESTIMATE or column.holds == "proportion"
    exact = Measured(value, proportion=countable or column.holds == "success")
    if not trials:
        return exact
    counted = None
    if countable and outcome.method == "sample":
        counted = Count(round(value * trials), trials)
        spread = math.sqrt(value * (1 - value))
    elif row.get(f"{name}_high") is not None:
        spread = (row[f"{name}_high"] - row[f"{name}_low"]) / (2 * Z95) * math.sqrt(trials)
    else:
        return exact
    return replace(exact, noise=(Noise(str(id(outcome)), np.array([spread]), trials),), counted=counted)


def mean_of(group: Sequence[Measured], random_graphs: bool = False) -> Measured:
    if len(group) == 1:
        return group[0]
    values = [each.value for each in group if each.value is not None]
    if len(values) < len(group):
        return Measured(None)
    mean = statistics.fmean(values)
    if random_graphs:  # the spread between graphs already holds each one's sampling error
        return Measured(mean, between_graphs=statistics.stdev(values) / math.sqrt(len(values)))
    noise = tuple(replace(each, parts=each.parts / len(group)) for member in group for each in member.noise)
    # The same graphs stand behind every row, so their luck does not average out.
    return Measured(mean, noise, between_graphs=statistics.fmean(each.between_graphs for each in group))


def ratio_of(top: Measured | None, bottom: Measured | None) -> Measured:
    """With its error by the delta method: d(a / b) = da / b - (a / b) db / b."""
    if top is None or bottom is None or top.value is None or not bottom.value:
        return Measured(None)
    ratio = top.value / bottom.value
    slopes = [(top, 1 / bottom.value), (bottom, -ratio / bottom.value)]
    noise = tuple(replace(each, parts=each.parts * slope) for side, slope in slopes for each in side.noise)
    return Measured(ratio, noise, between_graphs=math.hypot(*(side.between_graphs * slope for side, slope in slopes)))


def best_of(rows: Sequence[Row], key: str) -> object:
    """The value of `key` whose rows fail least on average."""
    failures = defaultdict(list)
    for row in rows:
        failures[row[key]].append(row["failure"])
    return min(failures, key=lambda value: statistics.fmean(failures[value]))


def summary_keys(spec: Spec, parameters: Sequence[str]) -> dict[str, str]:
    """The keys that `mean_over` and `best_of` name, by the table that each makes."""
    keys = {}
    for table, section in SUMMARIES.items():
        if node := spec.sections.get(section):
            keys[table] = key_name(node.text())
            if keys[table] not in parameters:
                raise node.error(f"{section}: no parameter {quoted(node.text())}. {suggest(keys[table], parameters)}")
    return keys


def summary_tables(results: Results) -> dict[str, Table]:
    keys = summary_keys(results.spec, results.parameters)
    tables = {}
    if "mean" in keys:
        tables["mean"] = _mean_table(results, keys["mean"])
    if "best" in keys:
        winners = (results.as_winner(_winner(results, group)) for _, group in _groups(results, keys["best"]))
        tables["best"] = Table.of([row for _, row in winners])
    return tables


def contest_winners(results: Results) -> list[int]:
    """The rows of the table `best` that had rivals."""
    key = summary_keys(results.spec, results.parameters).get("best")
    return [_winner(results, group) for _, group in _groups(results, key) if len(group) > 1] if key else []


def _winner(results: Results, group: list[int]) -> int:
    """Where failure rounds to 1, only success can tell."""
    return min(group, key=lambda index: (results.main.rows[index]["failure"], -results.main.rows[index]["success"]))


def _groups(results: Results, key: str) -> list[tuple[Row, list[int]]]:
    """The rows that differ only in `key`, with the parameters that they share."""
    names_of_p = {"p", *(experiment.p_means for experiment in results.declared.experiments)}
    free = names_of_p if key in names_of_p else {key, _FOLLOWS.get(key)}
    others = [name for name in results.parameters if name not in free]
    groups = defaultdict(list)
    for index, row in enumerate(results.main.rows):
        # Two shares may come to one count, and are still two points.
        written = tuple(results.as_written(index, name) for name in others if name in FAULT_COUNTS)
        groups[tuple(row[name] for name in others), written].append(index)
    return [(dict(zip(others, shared, strict=True)), group) for (shared, _), group in groups.items()]


def first_members(results: Results) -> list[int]:
    """For each row of the table `mean`, the first of the main rows that it is the mean of."""
    return [group[0] for _, group in _groups(results, summary_keys(results.spec, results.parameters)["mean"])]


def _mean_table(results: Results, key: str) -> Table:
    rows = [shared | _mean_row(results, group, key == "graph_seed") for shared, group in _groups(results, key)]
    if drawn := [row["members"] for row in rows if "family_high" in row]:
        log.warning(
            f"The mean's interval covers graphs like the {min(drawn)} drawn. A kind of graph that makes up to "
            f"{_unseen_share(min(drawn)):.2g} of the family may be missing from so few, and may fail far more often, "
            "as one that is split or has a bridge does. family_high is all that is sure of the family's mean."
        )
    return Table.of(rows)


def _unseen_share(draws: int) -> float:
    """A kind with a larger share s would have come up, 39 times in 40: (1 - s)^draws = 0.025."""
    return 1 - math.pow(0.025, 1 / draws)


def _mean_row(results: Results, group: list[int], random_graphs: bool) -> Row:
    rows = [results.main.rows[index] for index in group]
    means = [name for name in results.declared.means if all(row.get(f"{name}_low") is not None for row in rows)]
    cells: Row = {}
    for column in map(results.declared.column, (*_ESTIMATE, *means)):
        members = [measured(results.outcomes[index], results.main.rows[index], column) for index in group]
        cells |= _interval_of_mean(mean_of(members, random_graphs), rows, column).columns(column.name)
    if random_graphs and rows[0]["graph_seed"] is not None:
        # At worst, every graph of a kind that did not come up fails for certain.
        cells["family_high"] = cells["failure_high"] + _unseen_share(len(rows)) * (1 - cells["failure_high"])
    exact_means = all(cells[f"{name}_low"] == cells[f"{name}_high"] for name in means)
    return cells | {
        "trials": sum(row["trials"] or 0 for row in rows) or None,
        "method": ",".join(dict.fromkeys(row["method"] for row in rows)),
        "members": len(rows),
        "vouched": all(row["vouched"] for row in rows),
        "basis": "exact" if cells["failure_low"] == cells["failure_high"] else "estimated",
        "means_basis": ("exact" if exact_means else "estimated") if means else None,
    }


def _interval_of_mean(mean: Measured, rows: list[Row], column: Column) -> Interval:
    """Each arm is the wider of two: the rows' own arms added in squares, and the margin of the standard error.

    The first keeps the skew of a rare failure's interval. The second is Student's if the graphs were drawn at random.
    """
    from scipy.special import stdtrit

    assert mean.value is not None
    if mean.between_graphs:
        margin = float(stdtrit(len(rows) - 1, 0.975)) * mean.between_graphs
    else:
        margin = Z95 * mean.standard_error()

    def arm(side: str) -> float:
        own_arms = (row[f"{column.name}_{side}"] - row[column.name] for row in rows)
        return max(math.hypot(*own_arms) / len(rows), margin)

    most = math.inf if column.holds == "mean" else 1.0
    return Interval(mean.value, max(mean.value - arm("low"), 0.0), min(mean.value + arm("high"), most))
