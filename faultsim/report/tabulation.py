"""The part of a report for a sweep or a paper's table: our table, beside the published one if there is any."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from faultsim.base.verdict import met_by_estimate
from faultsim.criteria.question import CriterionCase
from faultsim.output.comparison import (
    AGREES,
    DISAGREES,
    INCOMPARABLE,
    KNOWN,
    SELF_CHECK,
    Comparison,
    compare,
    distance_cell,
    verdict_line,
)
from faultsim.output.filled_table import FilledTable
from faultsim.output.grids import Cell, Grid, default_grid, further_grid
from faultsim.output.results import SUMMARIES, Results
from faultsim.report.budget import MOST_ITEMS, MOST_ROWS
from faultsim.spec.experiment import Row
from faultsim.study.options import Options
from faultsim.study.pipeline import Finished

_MARKS = {AGREES: ("", ""), KNOWN: ("known", "†"), DISAGREES: ("bad", "✗"), INCOMPARABLE: ("neither", "‡")}
"""A style, and a sign for those who cannot see it."""


class Remark(NamedTuple):
    """Explains the marked cells."""

    style: str
    sign: str
    verdict: str
    reason: str


@dataclass(frozen=True)
class Tabulation:
    title: str
    ours: Grid
    published: Grid | None
    source: str | None
    comparisons: list[Comparison]
    deviations: Grid | None
    further: list[Grid]
    figures: Mapping[str, bytes]
    """SVG, by its description."""
    commands: list[str]
    judged: list[Row]
    """The rows that have a verdict."""

    @property
    def summary(self) -> str:
        return tally(self.comparisons, self.judged)

    @property
    def remarks(self) -> list[Remark]:
        others = [each.judgement for each in self.comparisons if each.judgement.verdict != AGREES]
        remarks = (
            Remark(*_MARKS[each.verdict], each.verdict, each.reason or "Beyond the sampling error.") for each in others
        )
        return list(dict.fromkeys(remarks))


def tabulation_of(finished: Finished, figures: Mapping[str, bytes], options: Options) -> Tabulation:
    results, filled = finished.results, finished.filled
    main, *further = finished.grids()
    main_file = f"{results.spec.name}.csv"
    if filled:
        further.append(cut_to(default_grid(results, title="Every point with its interval"), MOST_ROWS, main_file))
    else:
        main = cut_to(main, MOST_ROWS, main_file)
    cases = (outcome.case for outcome in results.outcomes)
    of_items = {case.question.items.table for case in cases if isinstance(case, CriterionCase) and case.question.items}
    for name in dict.fromkeys([*results.declared.tables, *results.further]):
        table = results.further.get(name)
        if table and name not in SUMMARIES and results.declared.table(name).in_report:
            most = MOST_ITEMS if name in of_items else MOST_ROWS
            grid = further_grid(results, name, most)
            further.append(cut_to(grid, most, f"{results.spec.name}.{name}.csv", len(table.rows)))
    main = replace(main, notes=[*main.notes, *results.verdict_notes()])
    comparisons = compare(filled) if filled else []
    commands = ["run", "plot", "check"] if comparisons else ["run", "plot"]
    return Tabulation(
        title=results.title,
        ours=_marked(main, comparisons),
        published=_published(filled, comparisons) if filled else None,
        source=filled.layout.source if filled else None,
        comparisons=comparisons,
        deviations=_deviations(filled, comparisons) if filled else None,
        further=[grid for grid in further if grid.rows],
        figures=figures,
        commands=[command_line(command, results, options) for command in commands],
        judged=[row for row in results.main.rows if row.get("verdict")],
    )


def tally(comparisons: Sequence[Comparison], judged: Sequence[Row]) -> str:
    """How many cells agree and how many targets are met. Empty if there are neither."""
    sentences = [verdict_line(comparisons)] if comparisons else []
    if judged:
        met = f"{sum(row['verdict'] == 'met' for row in judged)} of {len(judged)} targets met"
        estimated = sum(map(met_by_estimate, judged))
        sentences.append(f"{met}, {estimated} only by an estimate." if estimated else f"{met}.")
    return " ".join(sentences)


def command_line(command: str, results: Results, options: Options) -> str:
    """For the same spec with the same options."""
    words = ["faultsim", command, results.spec.source, *map("=".join, results.spec.changes.items())]
    for key, value in options.overrides.items():
        words += ["--" + key.replace("_", "-"), value]
    if options.settings.allow_code:
        words.append("--allow-code")
    return shlex.join(words)


def cut_to(grid: Grid, most: int, whole: str, total: int | None = None) -> Grid:
    """`whole` says where all the rows are. With their `total`, the grid need have only the first."""
    total = total or len(grid.rows)
    if total <= most:
        return grid
    note = f"These are the first {most:,} of {total:,} rows. {whole} has them all."
    return replace(grid, title=f"{grid.title} (the first {most:,})", rows=grid.rows[:most], notes=[note, *grid.notes])


def _published(filled: FilledTable, comparisons: Sequence[Comparison]) -> Grid | None:
    """The paper's table, with our labels and parameters but none of our results."""
    printed = {each.column.header for each in comparisons if each.kind != SELF_CHECK}
    if not printed:
        return None
    columns = {}
    for header, entries in filled.columns.items():
        if header in printed:
            columns[header] = [Cell("")] * len(entries)
        elif not any(entry.measure for entry in entries):
            columns[header] = [entry.cell for entry in entries]
    shown = [each for each in comparisons if each.column.header in columns]
    for each in shown:
        columns[each.column.header][each.row] = each.theirs
    return _marked(Grid("", list(columns), list(zip(*columns.values(), strict=True))), shown)


def _deviations(filled: FilledTable, comparisons: Sequence[Comparison]) -> Grid | None:
    rows: list[dict[str, Cell | str]] = [
        {
            "row": filled.labels[each.row],
            "column": each.column.header,
            "ours": each.ours.cell,
            "printed": each.theirs,
            "reference": each.judgement.reference,
        }
        for each in comparisons
        if each.judgement.reference and each.judgement.verdict != AGREES
    ]
    return Grid.of_rows("Each deviation, with the reference value that it is held to", rows) if rows else None


def _marked(grid: Grid, comparisons: Sequence[Comparison]) -> Grid:
    rows = grid.cells
    for each in comparisons:
        verdict, distance = each.judgement.verdict, distance_cell(each.judgement.distance).text
        style, sign = _MARKS[verdict]
        tooltip = f"{verdict}: {distance} standard errors apart" if distance else verdict
        column = grid.headers.index(each.column.header)
        cell = rows[each.row][column]
        rows[each.row][column] = cell._replace(text=sign + cell.text, mark=style, tooltip=tooltip)
    return replace(grid, rows=rows)
