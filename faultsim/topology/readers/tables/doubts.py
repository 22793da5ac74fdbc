"""Signs that a table is not the list of links that it seems to be. Each raises, naming the line and the cure."""

from __future__ import annotations

import re
from collections import Counter

from faultsim.model.errors import quoted
from faultsim.topology.readers.listing import FormatError, Link
from faultsim.topology.readers.ports import is_port
from faultsim.topology.readers.tables.cells import Row, is_number, is_whole
from faultsim.topology.readers.tables.ends import Pair, is_connected
from faultsim.topology.readers.tables.layout import ONE_TABLE, SECTION

_NO_NAME = re.compile(r"[!-/:-@\[-^`{-~]+|.*[:;=]|[<{].*")
_ENDS = "If it lists links, name their columns, as in ends=1,2."


def check_not_neighbours(body: list[Row]) -> None:
    """Rows of uneven length that hold nothing but names may list each node's neighbours."""
    widths = {len(row.cells) for row in body if len(row.cells) > 1}
    if len(widths) < 2:
        return
    names = {cell for row in body for cell in row.cells[:2]}
    further = {cell for row in body for cell in row.cells[2:]}
    numbered = all(map(is_whole, names | further))
    # Not every node need stand in the first two columns, but numbered ones leave few gaps.
    alike = max(map(int, further)) <= len(names | further) if numbered else 2 * len(further & names) >= len(further) > 1
    distinct = all(len(set(row.cells)) == len(row.cells) for row in body[1:])
    one_line_each = len({row.cells[0] for row in body}) >= len(body) - 1
    if (alike and distinct and (one_line_each or len(widths) > 2)) or (numbered and len(widths) > 3):
        raise FormatError(
            next(row.line for row in body if len(row.cells) == max(widths)),
            "the rows differ in length, and may list each node's neighbours. Add graph_format=adjlist or metis "
            "if they do, and graph_format=table if each row is one link.",
        )


def check_one_section(body: list[Row], comments: list[Row], links: list[Link]) -> None:
    """Another table may begin under a comment, or with rows that are unlike those before them."""
    first, last = links[0].line or 0, links[-1].line or 0
    for row in comments:
        if first < row.line < last and SECTION.fullmatch(" ".join(row.cells)):
            raise FormatError(
                row.line, f"a second table seems to begin here. {ONE_TABLE} If none does, remove this line."
            )
    listed: dict[str, Link] = {}
    for link in links:
        if listed.setdefault(link.source, link) is not link:
            break
    rest = links[len(listed) :]
    if len(listed) > 2 and rest and all(link.source in listed and link.target in listed for link in rest):
        places = {link.target for link in listed.values()}
        names = places | listed.keys()
        gapless = all(map(is_whole, names)) and max(map(int, names)) <= len(names)
        wide = len(body[0].cells) > 2
        if wide and all(map(is_number, places)) and 2 * len(places - listed.keys()) > len(places) and not gapless:
            raise FormatError(rest[0].line, f"the rows above this one seem to list nodes, not links. {ONE_TABLE}")


def check_lone_name(row: Row, name: str, nodes: set[str], taken: set[int]) -> None:
    """A name alone is a node with no link, if it is like the other nodes' names. `taken` has the rows' lines."""
    wordy = re.compile(r"\S+\s+\S+\s+\S|[:=()\[\]{}]")
    set_apart = row.line - 1 not in taken and row.line + 1 in taken and not is_number(name)
    if row.line < max(taken) and (SECTION.fullmatch(name) or (set_apart and row.line > min(taken))):
        raise FormatError(row.line, f"{quoted(name)} seems to begin a second table. {ONE_TABLE}")
    if (not is_number(name) and all(map(is_number, nodes))) or (
        wordy.search(name) and not any(map(wordy.search, nodes))
    ):
        raise FormatError(row.line, f"{quoted(name)} is no link, and unlike the nodes' names. Begin the line with #.")


def check_no_stray_header(body: list[Row], ends: Pair, uses: Counter[str], headed: bool) -> None:
    """A link whose two ends no other row names is rare, and an unknown header looks just like one."""
    strays = [
        row
        for row in body
        if len(row.cells) > max(ends)
        and all(uses[row.cells[end]] == 1 and not is_number(row.cells[end]) for end in ends)
    ]
    if len(body) < 3 or len(strays) > 2:
        return
    for row in strays:
        first, second = (row.cells[end] for end in ends)
        others = [other.cells for other in body if other is not row]
        heads_numbers = any(
            not is_number(cell) and all(is_number(cells[column]) for cells in others if len(cells) > column)
            for column, cell in enumerate(row.cells)
            if any(len(cells) > column for cells in others[:1])
        )
        if row is not body[0] and heads_numbers:
            raise FormatError(row.line, f"this row has words where the others have numbers. {ONE_TABLE}")
        if first.endswith(":") or re.match(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}", second):
            raise FormatError(row.line, "this row seems to be a remark, and no link. Begin it with #.")
        stem = re.sub(r"\d+", "0", first)
        if row is body[0] and not headed and not any(re.sub(r"\d+", "0", cells[0]) == stem for cells in others):
            raise FormatError(
                row.line,
                f"no other line names {quoted(first)} or {quoted(second)}. If this is a header, "
                f"add ends={first},{second}. If it is a link, add ends={ends[0] + 1},{ends[1] + 1}. "
                "If it is a title, begin it with #.",
            )


def check_single_names(links: list[Link]) -> None:
    """An end is one device: not a port, and not a list of neighbours."""
    sources, targets = {link.source for link in links}, {link.target for link in links}
    if any(all(is_port(name, surely=True) for name in side) for side in (sources, targets)):
        raise FormatError(links[0].line, f"the columns taken for the ends hold ports, not devices. {_ENDS}")
    names = sources | targets
    lists = {name for name in targets - sources if len(parts := re.split(r"[,;| ]+", name)) > 1 and set(parts) <= names}
    if lists:
        link = next(link for link in links if link.target in lists)
        raise FormatError(
            link.line, f"{quoted(link.target)} seems to list several nodes. Give each link a row. {_ENDS}"
        )


def check_guessed_names(links: list[Link], width: int) -> None:
    """Columns that no heading calls the ends must hold names, and make something like a network."""
    sources, targets = {link.source for link in links}, {link.target for link in links}
    names, bridged = sources | targets, not sources.isdisjoint(targets)
    numbers = set(filter(is_number, names))
    odd = {name for name in numbers if not name.isdecimal()}
    if bridged and (odd == names or (len(odd) > 1 and all(name.lstrip("-").isdecimal() for name in odd))):
        odd = set()  # such as 1.2 for rack 1, slot 2
    odd |= {name for name in names - numbers if _NO_NAME.fullmatch(name)}
    if odd:
        line, name = next((link.line, end) for link in links for end in link[:2] if end in odd)
        raise FormatError(line, f"{quoted(name)} is unlike a node's name, so this may be no table of links. {_ENDS}")
    unalike = (sources <= numbers) != (targets <= numbers)
    # Two columns of plain names can be nothing but the ends, even if the network falls apart.
    if bridged or (width == 2 and not unalike and not any(re.search(r"[<>=]", name) for name in names)):
        return
    if (unalike and width > 2) or width > 8 or not is_connected([link[:2] for link in links]):
        raise FormatError(
            links[0].line, f"the columns taken for the ends share no name, so this may be no table of links. {_ENDS}"
        )
