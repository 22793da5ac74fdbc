"""Splitting a table of unknown dialect into rows of cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from faultsim.topology.readers.listing import FormatError

SPACE = " "
_DELIMITERS = ("\t", ";", ",", "|", SPACE)
_COMMENT = ("#", "%", "//")
_WORD = re.compile(r'"([^"]*)"|(\{.*\})|(\([^()]*\)(?!\S))|(\S+)')
_ARROW = re.compile(r"<?[-=–—]+>?|[→↔]")
_BRACKETED = re.compile(r"\s*[\[(]*[\[(]([^\[\]()]*)[\])]+,?\s*")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?%?")
_NO_VALUE = re.compile(r"#(N/A|DIV/0!|REF!|NAME\?|VALUE!|NUM!|NULL!)|NaN|nan|N/A|n/a|NULL|null")
_SAMPLE_LINES = 2000


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    rows: list[Row]
    comments: list[Row]
    """Comment lines, split in the same way. One may hold the header."""
    delimiter: str


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or what a spreadsheet or a database writes for no value."""
    return not cell or bool(_NO_VALUE.fullmatch(cell))


def is_total(row: Row) -> bool:
    return bool(re.fullmatch(r"(grand )?totals?:?|sum", row.cells[0].lower()))


def usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (width > 1, widths[width], -width), default=0)


def split_table(text: str, is_header: Callable[[list[str]], bool] | None = None) -> Table:
    """`is_header` knows the table's header by its cells. Without it, the table is taken for a network."""
    lines = _records(text.replace("\xa0", " "))
    if all(_BRACKETED.fullmatch(line) for _, line in lines):  # as Python and NumPy print rows
        lines = [(number, line.strip("[](), \t")) for number, line in lines]
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "), re.IGNORECASE):
        return _split(lines[1:], declared[1])
    sample = lines[:_SAMPLE_LINES]
    if is_header:
        fits = (mark for number, line in sample for mark in _DELIMITERS if is_header(_cells(line, mark, number)))
        return _split(lines, next(fits, ","))
    return _split(lines, max(_DELIMITERS, key=lambda delimiter: _fit(sample, delimiter)))


def _records(text: str) -> list[tuple[int, str]]:
    """The lines that are not blank, with their numbers. A quoted cell may go on over the next few."""
    lines, records = text.split("\n"), []
    for index, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line) and not line.startswith(_COMMENT):
            ends = (end for end in range(index + 1, min(index + 20, len(lines))) if lines[end].count('"') % 2)
            end = next(ends, index)
            line, lines[index + 1 : end + 1] = " ".join(lines[index : end + 1]), [""] * (end - index)
        if line.strip():
            records.append((index + 1, line))
    return records


def _fit(lines: list[tuple[int, str]], delimiter: str) -> tuple[bool, ...]:
    """Names may hold the other delimiters, so judge a reading by whether it looks like a network."""
    try:
        rows = _split(lines, delimiter).rows
    except FormatError:
        return (False,)
    split = [row for row in rows if len(row.cells) > 1]
    if not split:
        return (False,)
    body = [row for row in rows if row.line >= split[0].line]
    first, second = ({row.cells[column] for row in split} for column in (0, 1))
    if delimiter == SPACE:
        # Names that hold a delimiter, with no number after them, are more likely a table in that delimiter.
        marked = sum(any(map(_holds_delimiter, row.cells)) for row in split)
        numbered = all(len(row.cells) > 2 and is_number(row.cells[2]) for row in split[1:])
        plausible = 2 * marked <= len(split) or (numbered and bool(first & second))
    else:
        decimal_comma = delimiter == "," and all(
            re.search(r"\S\s+\S+\s+\d+$", row.cells[0]) and row.cells[1].isdecimal() for row in split
        )
        in_tuples = delimiter == "," and all(cell.count("(") > cell.count(")") for cell in first)
        plausible = not (decimal_comma or in_tuples) and (
            delimiter == "\t" or not all(cell.startswith("{") or "{'" in cell for cell in first)
        )
    covers = 10 * len(split) >= 6 * len(body) and 3 * len(split) >= len(rows)
    return covers, plausible, bool(first & second) or any(_recurs(split, column) for column in (1, 2))


def _holds_delimiter(cell: str) -> bool:
    return any(mark in cell for mark in ",;|") and not is_number(cell) and cell[0] + cell[-1] not in ("()", "{}")


def _recurs(rows: list[Row], column: int) -> bool:
    """Whether the two columns from `column` on share names, as a link's ends do after an id column."""
    wide = [row.cells for row in rows if len(row.cells) > column + 1]
    return bool({cells[column] for cells in wide} & {cells[column + 1] for cells in wide})


def _split(lines: list[tuple[int, str]], delimiter: str) -> Table:
    rows = [Row(number, _cells(line, delimiter, number)) for number, line in lines]
    # A name may begin with #. It is one if it also stands where a comment cannot start.
    names = {row.cells[1] for row in rows if len(row.cells) > 1}
    table = Table([], [], delimiter)
    for row, (_, line) in zip(rows, lines, strict=True):
        start = line.lstrip()
        first = row.cells[0] if row.cells else _COMMENT[0]
        if start.startswith(_COMMENT) and (first in _COMMENT or not (first in names or is_missing(first))):
            table.comments.append(Row(row.line, _cells(start.lstrip("#%/ "), delimiter, row.line)))
        elif row.cells:
            table.rows.append(row)
    while table.rows and not any(row.cells[0] for row in table.rows):  # a sheet that starts at column B
        for row in table.rows:
            del row.cells[0]
    return table


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    if delimiter == SPACE:
        cells = ["".join(groups) for groups in _WORD.findall(line)] if re.search('["{(]', line) else line.split()
        if len(cells) > 2 and _ARROW.fullmatch(cells[1]):
            del cells[1]
        comment = (
            index
            for index, cell in enumerate(cells)
            if index and cell.startswith(_COMMENT) and (index > 1 or cell in _COMMENT)
        )
        return cells[: next(comment, None)]
    try:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    except csv.Error as error:
        raise FormatError(number, f"not a row of a table ({error}).") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
