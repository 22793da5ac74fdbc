"""Edge lists and CSV/TSV, with their headers, titles and count lines."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from decimal import Decimal

from faultsim.model.errors import quoted
from faultsim.topology.network import check_size
from faultsim.topology.readers.cells import SPACE, Row, Table, is_missing, is_number, is_total, split_table, usual_width
from faultsim.topology.readers.directions import Listed
from faultsim.topology.readers.ends import likely_ends, named_ends
from faultsim.topology.readers.listing import FormatError, Listing
from faultsim.topology.readers.matrix import as_matrix

_OTHER_FORMATS = [
    (re.compile(pattern, re.IGNORECASE | re.MULTILINE), message)
    for pattern, message in [
        (r"^\*vertices\s+\d", "a Pajek file. Export it as GraphML."),
        (r"^p\s+(edge|sp|max|col)\s+\d+\s+\d+\s*$", "a DIMACS file. Export it as GraphML."),
        (r"\A(\d+( +[^\d\s].*)?\n)+#\n\d+ +\d+", "a TGF file. Export it as GraphML."),
        (r"^experiment: ", "a spec, where a topology is wanted. Name the file that its `graph` names."),
    ]
]
_DICT_ITEM = re.compile(r"""['"]([^'"]+)['"]\s*:\s*(?:np\.\w+\()?(?:['"]([^'"]*)['"]|([^,})\s]+))""")
_WHOLE_FLOAT = re.compile(r"\d{1,15}(\.\d+|,0{1,2})?([eE]\+\d\d)?")
_PREAMBLE_ROWS = 30


def read(text: str) -> list[Listing]:
    for pattern, message in _OTHER_FORMATS:
        if other := pattern.search(text[:10_000]):
            raise FormatError(text.count("\n", 0, other.start()) + 1, message)
    table = split_table(text)
    if not any(len(row.cells) > 1 for row in table.rows):
        raise FormatError(table.rows[0].line if table.rows else None, "no line names the two ends of a link.")
    return [as_matrix(table.rows) or _EdgeList(table).listing()]


class _EdgeList:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.result = Listing(listed=Listed.ROWS)
        self.header: list[str] = []
        self.named: tuple[int, int] | None = None
        self.uses = Counter(cell for row in table.rows for cell in set(row.cells))
        self.counts: list[Row] = []
        self.body = self._after_header(table.rows) or self._after_titles(table.rows)
        self.width = len(self.header) or usual_width(self.body)
        self.columns = _column_names(self.header or [""] * max(len(row.cells) for row in self.body))
        self.ends = self.named or likely_ends(self.header, self.body, self.width)

    def listing(self) -> Listing:
        self._own_up_to_guesses()
        for row in self.body:
            if row.cells != self.header:
                self._add(row)
        if not self.result.links:
            raise FormatError(self.table.rows[-1].line, "there is a header but no link. Add a row for each link.")
        self._tidy_names()
        self.result.declare_ends()
        self._apply_counts()
        return self.result

    def _after_header(self, rows: list[Row]) -> list[Row]:
        """The rows below a header whose names we know, which may be the last comment above them."""
        comments = [row for row in self.table.comments if row.line < rows[0].line][-1:]
        for row in rows[:_PREAMBLE_ROWS] + [row for row in comments if len(row.cells) == usual_width(rows)]:
            if not named_ends(row.cells, []):
                continue
            body = [other for other in rows if other.line > row.line]
            repeats = sum(other.cells == row.cells for other in rows)
            # Nodes may be called u and v, or node1 and node2; those recur in other rows.
            if (ends := named_ends(row.cells, body)) and all(
                self.uses[row.cells[end]] <= max(repeats, 1) for end in ends
            ):
                self.header, self.named = row.cells, ends
                self.counts = [above for above in rows if above.line < row.line and _whole_numbers(above)]
                return body or [row]
        return []

    def _own_up_to_guesses(self) -> None:
        first, cure = self.body[0], "To say which are, head two columns `source` and `target`."
        if not self.named and (self.ends != (0, 1) or (self.header and self.width > 2)):
            one, other = (quoted(self.header[end]) if self.header else end + 1 for end in self.ends)
            self.result.notes.append(f"columns {one} and {other} are read as the ends of the links. {cure}")
        names = [first.cells[end] for end in self.ends if end < len(first.cells)]
        if (
            not self.header
            and len(self.body) > 2
            and all(self.uses[name] == 1 and not is_number(name) for name in names)
        ):
            self.result.notes.append(
                f"line {first.line} is read as a link, though no other line names its nodes. "
                "If it is a header, call the ends `source` and `target`."
            )

    def _after_titles(self, rows: list[Row]) -> list[Row]:
        width = usual_width(rows)
        first = next(index for index, row in enumerate(rows) if len(row.cells) > 1)
        lone = rows[:first]
        if first > 2 and sum(self.uses[row.cells[0]] > 1 for row in lone) > first / 2:
            self.result.nodes = {row.cells[0]: {} for row in lone}
            return rows[first:]
        for start, row in enumerate(rows[:-1]):
            below = rows[start + 1 :]
            strange = all(self.uses[cell] == 1 for cell in row.cells[:2])
            if (
                _whole_numbers(row)
                and not _is_from_a_frame(row, below)
                and (len(row.cells) == 1 or _counts_rows(row, below, width))
            ):
                self.counts.append(row)
            elif len(row.cells) == width and (_heads_numbers(row, below, strange) or _is_from_a_frame(row, below)):
                self.header = row.cells
                return below
            elif len(row.cells) == 1 or (strange and not _whole_numbers(row) and self._unlike_links(row, below, width)):
                self.result.notes.append(f"line {row.line} ({quoted(' '.join(row.cells))}) is read as a title.")
            else:
                return rows[start:]
        return rows[-1:]

    def _unlike_links(self, row: Row, below: list[Row], width: int) -> bool:
        if len(row.cells) == width:
            return row.cells[0].endswith(":")
        return (
            not row.cells[2:]
            or not all(map(is_number, row.cells[2:]))
            or all(_whole_numbers(other) for other in below[:5])
        )

    def _add(self, row: Row) -> None:
        cells = self._without_comment(row.cells)
        source, target = (cells[end] if end < len(cells) and not is_missing(cells[end]) else "" for end in self.ends)
        if row is self.body[-1] and is_total(row) and self.uses[cells[0]] == 1:
            self.result.notes.append(f"line {row.line} is read as a total, not a link.")
        elif source and target:
            self._check_width(row.line, cells)
            self.result.link(source, target, self._attributes(cells), row.line)
        elif source and self.uses[source] == 1 and not any(cells[self.ends[0] + 1 :]):
            self.result.nodes[source] = {}
            self.result.notes.append(f"line {row.line} ({quoted(source)}) is read as a node with no link.")
        else:
            raise FormatError(row.line, "a link needs two ends, and this row lacks one. Add it, or remove the row.")

    def _tidy_names(self) -> None:
        """NumPy and spreadsheets write node 7 as 7.0 or 7e0. Other near twins may be typing slips."""
        links = self.result.links
        names = dict.fromkeys(end for link in links for end in link[:2])
        if all(name.isdecimal() for name in names):
            return
        if all(_WHOLE_FLOAT.fullmatch(name) and float(name.replace(",", ".")).is_integer() for name in names):
            plain = {name: str(int(Decimal(name.replace(",", ".")))) for name in names}
            links[:] = [link._replace(source=plain[link.source], target=plain[link.target]) for link in links]
            return
        first_like: dict[str, str] = {}
        for name in names:
            likeness = "".join(unicodedata.normalize("NFKC", name).casefold().split()).strip(".,;'\"")
            if first_like.setdefault(likeness, name) != name:
                self.result.notes.append(f"{quoted(first_like[likeness])} and {quoted(name)} are read as two nodes.")
                return
        words = [name for name in names if not name.isdecimal()]
        if len(words) == 1 and len(names) > 3:
            self.result.notes.append(f"{quoted(words[0])} is read as a node, though all others are numbers.")

    def _without_comment(self, cells: list[str]) -> list[str]:
        """`a,b # spare` has a comment, but a node may also be called `rack #2`."""
        if " #" not in cells[-1]:
            return cells
        before = cells[-1].partition(" #")[0].strip()
        if is_number(before) or (self.uses[before] and self.uses[cells[-1]] == 1):
            return [*cells[:-1], before]
        return cells

    def _check_width(self, line: int, cells: list[str]) -> None:
        spaced = self.table.delimiter == SPACE
        others = (cell for index, cell in enumerate(cells) if index not in self.ends)
        words = [cell for cell in others if not is_number(cell) and not cell.startswith("{")]
        if (
            spaced
            and words
            and (len(cells) != self.width or (not self.header and self.uses[words[0]] == 1 and len(self.body) < 3))
        ):
            raise FormatError(
                line, "cannot tell this row's columns apart. Put names with spaces in quotes, or use commas."
            )
        if self.header and len(cells) > self.width:
            raise FormatError(
                line,
                f"{len(cells)} columns under a header of {self.width}. Put values that hold the separator in quotes.",
            )

    def _attributes(self, cells: list[str]) -> dict[str, str]:
        if cells[-1].startswith("{"):
            return {key: text or bare for key, text, bare in _DICT_ITEM.findall(cells[-1])}
        return {self.columns[index]: cell for index, cell in enumerate(cells) if index not in self.ends}

    def _apply_counts(self) -> None:
        """Count lines give the nodes, then the links. They reveal isolated nodes and a file cut short."""
        if not self.counts:
            return
        numbers = [int(cell) for row in self.counts for cell in row.cells]
        line, nodes, links = self.counts[0].line, self.result.nodes, len(self.result.links)
        if len(self.counts[0].cells) == self.width:
            self.result.notes.append(f"line {line} is read as the counts of nodes and links.")
        if len(numbers) > 1 and links not in (numbers[-1], 2 * numbers[-1], numbers[0]):
            raise FormatError(
                self.counts[-1].line, f"announces {numbers[-1]} links, but {links} follow. Mend the count or the list."
            )
        declared = numbers[0] if len(numbers) == 1 or links in (numbers[-1], 2 * numbers[-1]) else numbers[-1]
        if declared <= len(nodes) or numbers == [links]:
            return
        first = 0 if "0" in nodes else 1
        check_size(f"the count on line {line}", declared, 0)
        everyone = [str(node) for node in range(first, first + declared)]
        if not nodes.keys() <= set(everyone):
            raise FormatError(
                line, f"announces {declared} nodes, but the links name {len(nodes)}. Give each other node a line."
            )
        self.result.nodes = {node: {} for node in everyone}


def _column_names(header: list[str]) -> list[str]:
    """A column with no name, or with one that repeats, goes by its number."""
    uses = Counter(header)
    return [
        name if name and uses[name] == 1 else f"{name}_column{index + 1}".lstrip("_")
        for index, name in enumerate(header)
    ]


def _is_from_a_frame(row: Row, below: list[Row]) -> bool:
    """pandas and R leave the header of their row numbers empty, and pandas numbers columns that have no name."""
    if not row.cells[0]:
        return len(row.cells) > 2 and all(other.cells[0].isdecimal() for other in below[:200])
    numbered = row.cells == list(map(str, range(len(row.cells))))
    return numbered and not any(is_number(cell) for other in below[:200] for cell in other.cells[:2])


def _whole_numbers(row: Row) -> bool:
    return all(cell.isdecimal() and len(cell) < 19 for cell in row.cells)


def _counts_rows(row: Row, below: list[Row], width: int) -> bool:
    """Whether `n m` (or Matrix Market's `n n m`) counts what follows, and is not itself a link."""
    numbers = [int(cell) for cell in row.cells]
    if len(numbers) > 3 or len(set(numbers[:-1])) > 1:
        return False
    if len(numbers) < width and all(len(other.cells) == width for other in below):
        return True
    names = {cell for other in below for cell in other.cells[:2]}
    if numbers[-1] != len(below):
        return False
    if not all(name.isdecimal() and len(name) < 19 for name in names):
        return not names & set(row.cells) or numbers[0] == len(names)
    highest = max(map(int, names)) + ("0" in names)
    return numbers[0] == len(names) or (numbers[0] >= highest and row.cells[-1] not in names)


def _heads_numbers(row: Row, below: list[Row], strange: bool) -> bool:
    """Whether the row has a word above a column of numbers, as a header with unknown names has."""
    sample = [other.cells for other in below[:200] if len(other.cells) == len(row.cells)]
    columns = range(0 if strange else 2, len(row.cells))
    return bool(sample) and any(
        not is_number(row.cells[column])
        and all(is_number(cells[column]) for cells in sample)
        and (strange or len(sample) > 1)
        and row.cells[column].isidentifier() | strange
        for column in columns
    )
