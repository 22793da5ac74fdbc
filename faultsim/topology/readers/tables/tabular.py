"""Edge lists and CSV/TSV. A file is read only if every line is a row of one table, a comment, a count or a title."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from decimal import Decimal

from faultsim.model.errors import quoted
from faultsim.topology.readers.directions import Listed
from faultsim.topology.readers.headings import end_columns
from faultsim.topology.readers.listing import FormatError, Listing
from faultsim.topology.readers.ports import split_ports
from faultsim.topology.readers.tables import doubts
from faultsim.topology.readers.tables.cells import (
    SPACE,
    Row,
    Table,
    is_missing,
    is_number,
    is_total,
    is_whole,
    split_table,
    usual_width,
)
from faultsim.topology.readers.tables.ends import Columns, Pair
from faultsim.topology.readers.tables.layout import Layout, check_titles, known_header, named_columns, unknown_header
from faultsim.topology.readers.tables.matrix import as_matrix

_IF_OTHER = "If the file is no table of links, name its format with graph_format."
_DICT_ITEM = re.compile(r"""['"]([^'"]+)['"]\s*:\s*(?:np\.\w+\()?(?:['"]([^'"]*)['"]|([^,})\s]+))""")
_WHOLE_FLOAT = re.compile(r"\d{1,15}(\.\d+|,0{1,2})?([eE]\+\d\d)?")


def read(text: str, delimiter: str | None, ends: tuple[str, ...] | None, kind: str | None) -> list[Listing]:
    """`kind` is "table" or "matrix" if the user has said which the file is."""
    table = split_table(text, lambda cells: bool(named_columns(cells, ends)), delimiter)
    if not any(len(row.cells) > 1 for row in table.rows):
        raise FormatError(
            table.rows[0].line if table.rows else None, f"no line names the two ends of a link. {_IF_OTHER}"
        )
    uses = Counter(cell for row in table.rows for cell in set(row.cells))
    layout = None if kind == "matrix" else known_header(table, uses, ends)
    if layout is None and not ends and kind != "table" and (matrix := as_matrix(table.rows, sure=kind == "matrix")):
        return [matrix]
    return [_EdgeList(table, uses, layout or unknown_header(table.rows, uses), ends).listing(kind is None)]


class _EdgeList:
    def __init__(self, table: Table, uses: Counter[str], layout: Layout, ends: tuple[str, ...] | None) -> None:
        self.table, self.uses, self.layout, self.told = table, uses, layout, bool(ends)
        self.header, self.body = layout.header, layout.body
        if not self.body:
            raise FormatError(table.rows[-1].line, "there is a header but no link. Add a row for each link.")
        self.result = Listing({node: {} for node in layout.nodes}, notes=table.notes, listed=Listed.ROWS)
        self.width = len(self.header) or usual_width(self.body)
        self.names = _column_names(self.header or [""] * max(len(row.cells) for row in self.body))
        self.columns = Columns(self.header, self.body)
        self.lone: list[tuple[Row, str]] = []
        self.ends: Pair = (int(ends[0]) - 1, int(ends[1]) - 1) if ends and all(map(is_whole, ends)) else (0, 0)

    def listing(self, may_be_neighbours: bool) -> Listing:
        result, guessed = self.result, not (self.told or self.layout.headed)
        if guessed and may_be_neighbours and not self.header:
            doubts.check_not_neighbours(self.body)
        if self.ends == (0, 0):
            self._choose_ends()
        for row in self.body:
            self._add(row)
        if not result.links:
            raise FormatError(self.body[0].line, f"no line names the two ends of a link. {_IF_OTHER}")
        nodes = {end for link in result.links for end in link[:2]}
        check_titles(self.layout, nodes)
        taken = {row.line for row in self.body} if self.lone else set()
        for row, name in self.lone[:100]:
            doubts.check_lone_name(row, name, nodes, taken)
        doubts.check_one_section(self.body, self.table.comments, result.links)
        if not split_ports(result) and not self.told:
            doubts.check_single_names(result.links)
            doubts.check_no_stray_header(self.body, self.ends, self.uses, bool(self.header))
        self._tidy_names()
        if guessed:
            doubts.check_guessed_names(result.links, self.width)
        if guessed and not self.header and end_columns(self.body[0].cells) and self._repeats_first_link():
            result.notes.append(
                f"line {self.body[0].line} is read as a link. If it is a header, write source and target."
            )
        result.declare_ends()
        self._apply_counts()
        self._check_commented_count()
        if not self.layout.headed:
            result.notes += [
                f"line {row.line} ({quoted(' '.join(row.cells))}) is read as a title." for row in self.layout.titles
            ]
        result.notes += [
            f"line {row.line} ({quoted(name)}) is read as a node with no link." for row, name in self.lone[:5]
        ]
        return result

    def _choose_ends(self) -> None:
        if self.layout.headed:
            self.ends = self.columns.among_headed(self.layout.headed)
            narrow = self.table.delimiter == SPACE and usual_width(self.body) < self.width
            if narrow and not self.told and self.ends != (0, 1) and not self.columns.shared(self.ends):
                raise FormatError(self.body[0].line, "the header has more words than this row has cells. Use commas.")
            return
        self.ends = self.columns.unheaded(self.width)
        if self.ends != (0, 1) or (self.header and self.width > 2):
            one, other = (quoted(self.header[end]) if self.header else end + 1 for end in self.ends)
            self.result.notes.append(
                f"columns {one} and {other} are read as the ends of the links. "
                f"{self.columns.key(self.ends)} says so, and other columns can be named in the same way."
            )

    def _add(self, row: Row) -> None:
        cells = self._without_comment(row.cells)
        source, target = (cells[end] if end < len(cells) and not is_missing(cells[end]) else "" for end in self.ends)
        if row is self.body[-1] and is_total(row) and self.uses[cells[0]] == 1:
            self.result.notes.append(f"line {row.line} is read as a total, not a link.")
        elif source and target:
            if len(cells) > 2:
                self._check_width(row.line, cells)
            self.result.link(source, target, self._attributes(cells), row.line)
        elif source and self.uses[source] == 1 and not any(cells[self.ends[0] + 1 :]):
            self.result.nodes[source] = {}
            self.lone.append((row, source))
        else:
            raise FormatError(
                row.line, f"a link needs two ends, and this row lacks one. Add it, or remove the row. {_IF_OTHER}"
            )

    def _tidy_names(self) -> None:
        """NumPy and spreadsheets write node 7 as 7.0 or 7e0. Other near twins may be typing slips."""
        names = dict.fromkeys(end for link in self.result.links for end in link[:2])
        if all(name.isdecimal() for name in names):
            return
        if all(_WHOLE_FLOAT.fullmatch(name) and float(name.replace(",", ".")).is_integer() for name in names):
            self.result.rename({name: str(int(Decimal(name.replace(",", ".")))) for name in names})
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
        if self.header and len(cells) > self.width:
            raise FormatError(
                line,
                f"{len(cells)} columns under a header of {self.width}. Put values that hold the separator in quotes.",
            )
        if self.table.delimiter != SPACE or (len(cells) == self.width and (self.header or len(self.body) > 2)):
            return
        others = (cell for index, cell in enumerate(cells) if index not in self.ends)
        # A quantity such as 10G is no part of a name.
        words = [cell for cell in others if not is_number(cell) and not re.match(r"[{\d]", cell)]
        if (words and (len(cells) != self.width or self.uses[words[0]] == 1)) or len(cells) > 2 * self.width + 2:
            raise FormatError(
                line,
                f"cannot tell this row's columns apart. Put names with spaces in quotes, or use commas. {_IF_OTHER}",
            )

    def _attributes(self, cells: list[str]) -> dict[str, str]:
        if cells[-1].startswith("{") and not self.header:
            return {key: text or bare for key, text, bare in _DICT_ITEM.findall(cells[-1])}
        return {self.names[index]: cell for index, cell in enumerate(cells) if index not in self.ends}

    def _lists_both_ways(self) -> bool:
        return Counter(link[:2] for link in self.result.links) == Counter(link[1::-1] for link in self.result.links)

    def _repeats_first_link(self) -> bool:
        first, *others = (set(link[:2]) for link in self.result.links)
        return first in others and not self._lists_both_ways()

    def _apply_counts(self) -> None:
        """Count lines give the nodes and the links. They reveal isolated nodes and a file cut short."""
        counts, links = self.layout.counts, self.result.links
        if not counts:
            return
        numbers = [int(cell) for row in counts for cell in row.cells]
        if len(counts[0].cells) == self.width:
            self.result.notes.append(f"line {counts[0].line} is read as the counts of nodes and links.")
        twice = self._lists_both_ways()
        fitting = [place for place, number in enumerate(numbers) if len(links) in (number, 2 * number * twice)]
        if len(numbers) > 1 and (not fitting or (fitting == [0] and numbers[1] != len(self.result.nodes))):
            raise FormatError(
                counts[-1].line,
                f"announces {numbers[-1]} links, but {len(links)} rows follow. Mend the count or the list, "
                "or name another format with graph_format.",
            )
        if fitting:
            del numbers[fitting[-1]]
        if numbers:
            self.result.number_nodes(numbers[0], counts[0].line)

    def _check_commented_count(self) -> None:
        """SNAP states its count in a comment, which outlives edits of the list, so a mismatch is only a warning."""
        rows = len(self.result.links)
        for line, cells in self.table.comments[:10]:
            stated = re.search(r"Edges: (\d{1,18})\b", " ".join(cells))
            if stated and int(stated[1]) not in (rows, 2 * rows, rows / 2):
                self.result.notes.append(
                    f"line {line} announces {stated[1]} links, but {rows} follow. Is the file whole?"
                )


def _column_names(header: list[str]) -> list[str]:
    """A column with no name, or with one that repeats, goes by its number."""
    uses = Counter(header)
    return [
        name if name and uses[name] == 1 else f"{name}_column{index + 1}".lstrip("_")
        for index, name in enumerate(header)
    ]
