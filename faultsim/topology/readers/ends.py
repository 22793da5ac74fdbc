"""Which two columns of a table are the ends of its links."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from faultsim.topology.readers.cells import Row, is_number

_NOUN = r"(node|vertex|site|router|switch|host|device|city|end|endpoint|name|side|bus|location|station|system|pop)"
_SUFFIX = rf"{_NOUN}?(id|name)?"
_HEADERS = [
    (re.compile(first), re.compile(second))
    for first, second in [
        (
            rf"{_NOUN}?(source|src|from|origin|start|tail|local){_SUFFIX}",
            rf"{_NOUN}?(target|tgt|dst|dest|destination|to|end|head|remote|peer){_SUFFIX}",
        ),
        (rf"{_NOUN}(a|1|u|i){_SUFFIX}|a{_NOUN}", rf"{_NOUN}(b|z|2|v|j){_SUFFIX}|[bz]{_NOUN}"),
        ("u", "v"),
        ("parent", "child"),
        ("left", "right"),
        ("von", "nach"),
    ]
]
_ROW_NUMBER = re.compile(r"|((link|edge|line|row|cable)?(id|index|no|nr|number))|unnamed0")
_SAMPLE_ROWS = 5000
_MOST_COLUMNS = 12


def named_ends(header: list[str], body: list[Row]) -> tuple[int, int] | None:
    """The columns whose headers say that they are the ends."""
    pairs = [pair for pair in _named_pairs(header) if not _is_one_of_a_series(header[pair[0]], pair[0], body)]
    return next((pair for pair in pairs if len(pairs) == 1 or _shared(body, *pair)), pairs[0] if pairs else None)


def likely_ends(header: list[str], body: list[Row], width: int) -> tuple[int, int]:
    """The first two columns after any row number, unless only another pair has names in common."""
    first = int(width > 2 and bool(header) and bool(_ROW_NUMBER.fullmatch(_plain(header[0]))))
    if width < 3 or _shared(body, first, first + 1):
        return first, first + 1
    between = _column(body, first + 1)
    if len(between) == 1 and not is_number(min(between)) and _shared(body, first, first + 2):
        return first, first + 2  # as in `1 link 2`
    pairs = itertools.combinations(range(first, min(width, _MOST_COLUMNS)), 2)
    return next((pair for pair in pairs if _is_network(body, *pair)), (first, first + 1))


def _named_pairs(header: list[str]) -> Iterator[tuple[int, int]]:
    plain = list(map(_plain, header))
    for patterns in _HEADERS:
        first, second = ([index for index, cell in enumerate(plain) if pattern.fullmatch(cell)] for pattern in patterns)
        if first and second and first[0] != second[0]:
            yield first[0], second[0]


def _is_one_of_a_series(name: str, column: int, body: list[Row]) -> bool:
    """`Site A` above `Site C`, or `node1` above `node3`, is a node and not a header."""
    series = re.fullmatch(r"(.{2,}?)(1|a)", name, re.IGNORECASE)
    sibling = series and re.compile(re.escape(series[1]) + (r"\d+" if series[2] == "1" else "[b-zB-Z]"))
    return bool(sibling and any(map(sibling.fullmatch, _column(body, column))))


def _is_network(body: list[Row], one: int, other: int) -> bool:
    """Whether the columns share words, and differ in nearly every row as two statuses or colours would not."""
    rows = [row.cells for row in body[:_SAMPLE_ROWS] if len(row.cells) > other]
    loops = sum(cells[one] == cells[other] for cells in rows)
    return not all(map(is_number, _shared(body, one, other))) and 10 * loops <= len(rows)


def _plain(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


def _column(body: list[Row], index: int) -> set[str]:
    return {row.cells[index] for row in body[:_SAMPLE_ROWS] if len(row.cells) > index} - {""}


def _shared(body: list[Row], one: int, other: int) -> set[str]:
    return _column(body, one) & _column(body, other)
