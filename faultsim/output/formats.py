"""The formats of standard output. To add one, write its writer and name it in `FORMATS`.

Users' text stays text in every format. `faultsim --help` imports this module, so it imports nothing heavy.
"""

from __future__ import annotations

import csv
import html
import io
import json
import re
import textwrap
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from faultsim.output.grids import Cell, Grid
    from faultsim.output.results import Table

_NOTE_WIDTH = 110


def to_csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_field, table.columns))
    writer.writerows([_csv_field(row[column]) for column in table.columns] for row in table.rows)
    return text.getvalue()


def _csv_field(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
    if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value):
        return "'" + value
    return value


def to_json(table: Table) -> str:
    return json.dumps(table.rows, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def to_text(grid: Grid) -> str:
    body = _tabulated(grid, "simple", lambda cell: one_line(cell.text))
    notes = [
        textwrap.fill(one_line(note), _NOTE_WIDTH, break_on_hyphens=False, break_long_words=False)
        for note in grid.notes
    ]
    return _paragraphs(one_line(grid.title), body, "\n".join(notes))


def to_markdown(grid: Grid) -> str:
    body = _tabulated(grid, "pipe", lambda cell: _markdown(cell.text))
    return _paragraphs(f"**{_markdown(grid.title)}**", body, *map(_markdown, grid.notes))


def _markdown(text: str) -> str:
    text = one_line(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    # Brackets round numbers and an underscore inside a word mean nothing, and read better unescaped.
    return re.sub(r"[\\`*|$~]|(?<![^\W_])_|_(?![^\W_])|\[(?![-+\d.e, ]+\](?![(\[:]))", r"\\\g<0>", text)


def to_latex(grid: Grid) -> str:
    """A floating table, which needs the package booktabs."""
    from faultsim.output.latex import latex_label, latex_number, latex_text

    def of_text(text: str) -> str:
        return latex_text(one_line(text), grid.maths)

    def of_cell(cell: Cell) -> str:
        return of_text(cell.text) if cell.value is None else latex_number(cell.text)

    # Without a row, tabulate would declare no columns.
    body = _tabulated(grid if grid.rows else replace(grid, rows=[[""] * len(grid.headers)]), "latex_raw", of_cell)
    body = body.replace(r"\hline", r"\toprule", 1).replace(r"\hline", r"\midrule", 1).replace(r"\hline", r"\bottomrule")
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{of_text(grid.title)}}}"]
    lines += [rf"\label{{{latex_label(grid.label or f'tab:{grid.title}')}}}", body]
    lines += [rf"\par\smallskip {latex_text(one_line(note), grid.maths, numbers=True)}" for note in grid.notes]
    return "\n".join([*lines, r"\end{table}"]) + "\n"


def to_html(grid: Grid) -> str:
    """For a notebook. The classes keep it from taking what stands between two $ for a formula."""
    title, *notes = (f"<p>{html.escape(text)}</p>" if text else "" for text in (grid.title, *grid.notes))
    body = _tabulated(grid, "unsafehtml", lambda cell: html.escape(one_line(cell.text))) if grid.headers else ""
    return f'<div class="tex2jax_ignore mathjax_ignore">{title}{body}{"".join(notes)}</div>'


def _tabulated(grid: Grid, table_format: str, escape: Callable[[Cell], str]) -> str:
    from tabulate import tabulate

    rows = grid.cells
    sides = [
        "right" if all(cell.flush_right or not cell.text for cell in column) else "left"
        for column in zip(*rows, strict=True)
    ]
    texts = [list(map(escape, row)) for row in rows]
    headers = list(map(escape, grid.header_cells))
    return tabulate(texts, headers, table_format, disable_numparse=True, colalign=sides or None)


def _paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts)) + "\n"


def one_line(text: str) -> str:
    """Control characters could end a row, or drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text).strip()


class Format(NamedTuple):
    write: Callable[[Any], str]
    for_programs: bool = False
    """If so, `write` is given one table with every digit. For people it is given each `Grid` in turn."""


FORMATS = {
    "table": Format(to_text),
    "csv": Format(to_csv, for_programs=True),
    "json": Format(to_json, for_programs=True),
    "markdown": Format(to_markdown),
    "latex": Format(to_latex),
}
"""By the names that `--format` takes."""
WORKBOOK = "xlsx"
"""A further name, for a file with every table in place of one on standard output."""
