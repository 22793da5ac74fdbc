"""What stands above a table's links: a short title, count lines, a list of the nodes, and a header."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

from faultsim.model.errors import listing, quoted
from faultsim.topology.readers.headings import end_columns, may_head_an_end
from faultsim.topology.readers.listing import FormatError
from faultsim.topology.readers.tables.cells import Row, Table, is_number, is_whole, usual_width
from faultsim.topology.readers.tables.ends import Pair

_MOST_TITLES = 12
SECTION = re.compile(
    r"\W*(nodes|vertices|routers?|links?|edges|arcs|demands?|traffic|flows|services|\w+_(table|section))\W*",
    re.IGNORECASE,
)
_LIKE_A_NODE = re.compile(r"[a-z]*[ _-]?[012ab]|[a-z]", re.IGNORECASE)
ONE_TABLE = "Keep one table of links, and give nodes' attributes with node_table."


@dataclass
class Layout:
    body: list[Row]
    header: list[str] = field(default_factory=list)
    headed: list[Pair] = field(default_factory=list)
    """The pairs of columns that the header calls ends."""
    counts: list[Row] = field(default_factory=list)
    titles: list[Row] = field(default_factory=list)
    nodes: list[str] = field(default_factory=list)


def named_columns(cells: list[str], ends: tuple[str, ...] | None) -> list[Pair]:
    """The columns that the key `ends` names, or without names there, those with the usual headings."""
    if not ends or all(map(is_whole, ends)):
        return end_columns(cells)
    lower = [cell.casefold() for cell in cells]
    first, second = (end.casefold() for end in ends)
    return [(lower.index(first), lower.index(second))] if first in lower and second in lower else []


def known_header(table: Table, uses: Counter[str], ends: tuple[str, ...] | None) -> Layout | None:
    """The layout under a header whose headings we know. It may be the last comment above the rows."""
    rows, by_name = table.rows, bool(ends) and not all(map(is_whole, ends or ()))
    wanted = {end.casefold() for end in ends or ()}
    headings = {cell for cell in uses if (cell.casefold() in wanted if by_name else may_head_an_end(cell))}
    comments = [row for row in table.comments if row.line < rows[0].line][-1:]
    likely = [row for row in rows if len(headings.intersection(row.cells)) > 1] if headings else []
    repeats = Counter(tuple(row.cells) for row in likely)
    candidates = sorted({tuple(row.cells): row for row in reversed(likely)}.values())
    first = next(row for row in rows if len(row.cells) > 1)
    opening = {len(row.cells): row.line for row in reversed(rows)}
    found: list[tuple[Row, list[Pair]]] = []
    for row in candidates + [row for row in comments if by_name or len(row.cells) == usual_width(rows)]:
        pairs = named_columns(row.cells, ends)
        if pairs and not by_name:
            # Nodes may be called u and v, or node1 and node2; those recur in other rows, or come amid them.
            like_nodes = all(_LIKE_A_NODE.fullmatch(row.cells[end]) for end in pairs[0])
            most = max(repeats[tuple(row.cells)], 1)
            enough = any if row is first and not like_nodes else all
            pairs = [pair for pair in pairs if enough(uses[row.cells[end]] <= most for end in pair)]
            amid = row.line > opening.get(len(row.cells), row.line) and len(row.cells[0]) < 2
            amid |= most == len(rows)
            if like_nodes and pairs and (found or amid or _is_one_of_a_series(row, pairs[0][0], uses)):
                continue
        if pairs:
            found.append((row, pairs))
    if not found:
        if by_name:
            width = usual_width(rows)
            first = next(row for row in rows if len(row.cells) == width)
            raise FormatError(
                first.line,
                f"no columns are headed {' and '.join(ends or ())}. This line has {listing(first.cells, 12)}.",
            )
        return None
    header, pairs = found[0]
    for other, _ in found:
        if other.line > header.line and other.cells != header.cells:
            raise FormatError(other.line, f"a second table begins here. {ONE_TABLE}")
    layout = Layout([row for row in rows if row.line > header.line and row.cells != header.cells], header.cells, pairs)
    for row in (row for row in rows if row.line < header.line):
        (layout.counts if _are_whole(row) else layout.titles).append(row)
    if not layout.body:
        raise FormatError(header.line, "there is a header but no link. Add a row for each link.")
    return layout


def _is_one_of_a_series(row: Row, column: int, uses: Counter[str]) -> bool:
    """`Site A` beside `Site C`, or `node1` beside `node3`, is a node and not a heading."""
    series = re.fullmatch(r"(.*?)([01]|a)", row.cells[column], re.IGNORECASE)
    if not series or len(series[1]) == 1:
        return False
    sibling = re.compile(re.escape(series[1]) + (r"\d+" if series[2].isdecimal() else "[c-yC-Y]"))
    return any(sibling.fullmatch(cell) and cell not in row.cells for cell in uses)


def unknown_header(rows: list[Row], uses: Counter[str]) -> Layout:
    """The layout of a table with no header, or with one that only its words above numbers give away."""
    width = usual_width(rows)
    first = next(index for index, row in enumerate(rows) if len(row.cells) > 1)
    if first > 2 and sum(uses[row.cells[0]] > 1 for row in rows[:first]) > first / 2:
        return Layout(
            rows[first:],
            nodes=[
                row.cells[0] for row in rows[:first] if not SECTION.fullmatch(row.cells[0]) or uses[row.cells[0]] > 1
            ],
        )
    layout = Layout(rows[-1:])
    for start, row in enumerate(rows[:-1]):
        below = rows[start + 1 :]
        strange = all(uses[cell] == 1 for cell in row.cells[:2])
        if _is_from_a_frame(row, below) and len(row.cells) == width:
            layout.header = row.cells
        elif _are_whole(row) and (len(row.cells) == 1 or _counts_rows(row, below, width)):
            layout.counts.append(row)
        elif len(row.cells) >= width and _heads_numbers(row, below, strange):
            layout.header = row.cells
        elif len(row.cells) == 1 or (strange and not _are_whole(row) and _unlike_links(row, below, width)):
            layout.titles.append(row)
        else:
            layout.body = rows[start:]
            break
        if layout.header or len(layout.titles) + len(layout.counts) > _MOST_TITLES:
            layout.body = [other for other in below if other.cells != layout.header]
            break
    return layout


def check_titles(layout: Layout, nodes: set[str]) -> None:
    """Lines above the table that are many, or that name its nodes, are another table and no title."""
    naming = [row for row in layout.titles for cell in row.cells[:3] if cell in nodes and len(row.cells) < 9]
    words = [row for row in naming if not any(map(is_number, row.cells)) or row.cells[0] in nodes]
    many = len(layout.titles) + len(layout.counts) > _MOST_TITLES or len(layout.counts) > 2
    if many or len(words) > 1:
        row = words[0] if words else min(layout.titles + layout.counts)
        raise FormatError(
            row.line,
            f"{quoted(' '.join(row.cells))} is not part of the table that begins on line {layout.body[0].line}, "
            f"and no short title. {ONE_TABLE}",
        )


def _are_whole(row: Row) -> bool:
    return all(map(is_whole, row.cells))


def _unlike_links(row: Row, below: list[Row], width: int) -> bool:
    if len(row.cells) == width:
        return row.cells[0].endswith(":")
    return not row.cells[2:] or not all(map(is_number, row.cells[2:])) or all(map(_are_whole, below))


def _is_from_a_frame(row: Row, below: list[Row]) -> bool:
    """pandas and R leave the header of their row numbers empty, and pandas numbers columns that have no name."""
    if not row.cells[0]:
        return len(row.cells) > 2 and all(other.cells[0].isdecimal() for other in below)
    numbered = row.cells == list(map(str, range(len(row.cells))))
    return numbered and not any(is_number(cell) for other in below for cell in other.cells[:2])


def _counts_rows(row: Row, below: list[Row], width: int) -> bool:
    """Whether `n m` or `n n m` is meant to count what follows, and is not itself a link."""
    numbers = [int(cell) for cell in row.cells]
    full = sum(len(other.cells) == width for other in below)
    narrow = len(numbers) != width and full == len(below)
    if len(numbers) != width and full >= len(below) - 1 and (full in numbers or (narrow and full / 2 in numbers)):
        return True
    if len(numbers) > 3 or (len(set(numbers[:-1])) > 1 and not narrow):
        return False
    names = {cell for other in below for cell in other.cells[:2]}
    if not all(map(is_whole, names)):
        return names.isdisjoint(row.cells) or (numbers[0], numbers[-1]) == (len(names), len(below))
    highest = max(map(int, names)) + ("0" in names)
    nodes, links = numbers[0], numbers[-1]
    if narrow:
        return len(numbers) < width and (nodes >= highest or nodes == len(names))
    if links == len(below):
        return nodes == len(names) or (nodes >= highest and row.cells[-1] not in names)
    if (
        2 * links == len(below)
        and nodes == len(names) == highest
        and (links > highest + 1 or row.cells[0] not in names)
    ):
        return True  # each link is listed twice
    # As a link, it would be a loop, or lead far beyond all other nodes: the list is cut short.
    return len(below) < links and highest <= min(nodes, 3 * len(names)) and (links > highest + 1 or nodes == links)


def _heads_numbers(row: Row, below: list[Row], strange: bool) -> bool:
    """Whether the row has a word above a column of numbers, as a header with unknown names has."""
    rows = [other.cells for other in below if len(other.cells) == len(row.cells) and other.cells != row.cells]
    return bool(rows) and any(
        not is_number(row.cells[column])
        and (strange or (len(rows) > 1 and row.cells[column].isidentifier()))
        and all(is_number(cells[column]) or not cells[column] for cells in rows)
        for column in range(0 if strange else 2, len(row.cells))
    )
