"""The report: one HTML file that needs no network and runs no script."""

from __future__ import annotations

import base64
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files

from faultsim.model.version import VERSION
from faultsim.report.comparison import AGREES, DISAGREES, INCOMPARABLE, KNOWN, LIMIT, Comparison
from faultsim.report.formats import numeric_columns
from faultsim.report.grids import Grid, distance_text, verdict_line

_MARKS = {AGREES: ("", ""), KNOWN: ("known", "†"), DISAGREES: ("bad", "✗"), INCOMPARABLE: ("neither", "‡")}


@dataclass(frozen=True)
class Section:
    grid: Grid
    comparisons: list[Comparison]
    measured_columns: set[int]
    """Columns that hold results, and not parameters or text."""
    source: str | None
    further: list[Grid]
    figures: dict[str, bytes]
    """SVG, by its description."""
    commands: list[str]
    verdicts: list[str]
    """Of the rows that have a target."""

    @property
    def passes(self) -> bool:
        return all(each.verdict != DISAGREES for each in self.comparisons) and set(self.verdicts) <= {"met"}


def page(sections: Sequence[Section], warnings: Sequence[str]) -> str:
    passes = all(section.passes for section in sections)
    contents = "".join(
        f'<li><a href="#part{number}">{escape(section.grid.title)}</a> '
        f'<span class="aside">{_summary([section])}</span></li>'
        for number, section in enumerate(sections)
    )
    judged = any(section.comparisons or section.verdicts for section in sections)
    headline = (
        ("Passed. " if passes else "Failed. ") + _summary(sections)
        if judged
        else "No published values or targets to judge by."
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>faultsim report</title>
<style>{files(__package__).joinpath("report.css").read_text("utf-8")}</style>
</head>
<body>
<h1>faultsim report</h1>
<p id="verdict" class="{"pass" if passes else "fail"}">{headline}</p>
{"".join(f'<p class="note">{escape(warning)}</p>' for warning in warnings)}
<ol>{contents}</ol>
{"".join(_section(number, section) for number, section in enumerate(sections))}
<footer>Made by faultsim {VERSION}. Intervals and bands are 95%. A cell agrees when its difference from the printed
value, less the printing error, is within {LIMIT:g} standard errors of both samples together.</footer>
</body>
</html>
"""


def _summary(sections: Sequence[Section]) -> str:
    comparisons = [each for section in sections for each in section.comparisons]
    verdicts = [verdict for section in sections for verdict in section.verdicts]
    parts = [verdict_line(comparisons)] if comparisons else []
    return " ".join(parts + [f"{verdicts.count('met')} of {len(verdicts)} targets met."] * bool(verdicts))


def _section(number: int, section: Section) -> str:
    grid, by_cell = section.grid, {(each.row, each.column): each for each in section.comparisons}
    parts = [f'<section id="part{number}"><h2>{escape(grid.title)}</h2>']
    if section.source:
        parts.append(f'<p class="aside">Published in: {escape(section.source)}</p>')
    if any(each.printed for each in section.comparisons):
        compared = {each.column for each in section.comparisons if each.printed}
        published = [["" if column in compared else text for column, text in enumerate(cells)] for cells in grid.rows]
        for each in section.comparisons:
            published[each.row][each.column] = each.published
        theirs = _table(Grid("", grid.headers, published), "Published", by_cell, section.measured_columns - compared)
        parts.append(f'<div class="pair">{_table(grid, "Ours", by_cell)}{theirs}</div>')
    else:
        parts.append(_table(grid, "", by_cell))
    reasons = dict.fromkeys(
        (_MARKS[each.verdict], each.verdict, each.reason or "Beyond the sampling error.")
        for each in section.comparisons
        if each.verdict != AGREES
    )
    parts += [
        f'<p class="note"><span class="{style}">{mark} {verdict.capitalize()}.</span> {escape(reason)}</p>'
        for (style, mark), verdict, reason in reasons
    ]
    parts += [f'<p class="note">{escape(note)}</p>' for note in grid.notes]
    parts += [
        f"<details><summary>{escape(table.title)}</summary>{_table(table, '', {})}</details>"
        for table in section.further
    ]
    images = (
        f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'
        for description, svg in section.figures.items()
    )
    parts.append(f'<div class="figures">{"".join(images)}</div>')
    commands = escape("\n".join(section.commands))
    return "\n".join([*parts, f'<p class="aside">To make this again:</p><pre>{commands}</pre></section>'])


def _table(grid: Grid, caption: str, by_cell: dict[tuple[int, int], Comparison], hidden: Collection[int] = ()) -> str:
    sides = ["number" if numeric else "text" for numeric in numeric_columns(grid)]
    shown = [column for column in range(len(grid.headers)) if column not in hidden]
    head = "".join(f'<th scope="col" class="{sides[column]}">{escape(grid.headers[column])}</th>' for column in shown)
    body = "".join(
        "<tr>"
        + "".join(_cell(cells[column], sides[column], by_cell.get((row, column))) for column in shown)
        + "</tr>\n"
        for row, cells in enumerate(grid.rows)
    )
    heading = f"<caption>{caption}</caption>" if caption else ""
    table = f"<table>{heading}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll" tabindex="0">{table}</div>'


def _cell(text: str, side: str, comparison: Comparison | None) -> str:
    if comparison is None:
        return f'<td class="{side}">{escape(text)}</td>'
    style, mark = _MARKS[comparison.verdict]
    detail = f": {distance_text(comparison.distance)} standard errors apart" if comparison.distance is not None else ""
    return f'<td class="{side} {style}" title="{comparison.verdict}{detail}">{mark}{escape(text)}</td>'
