"""Adjacency lists: each line is a node and then its neighbours, as in `a b c` or `a: b, c`."""

from __future__ import annotations

import re
from collections.abc import Iterable

from faultsim.topology.readers.directions import Listed
from faultsim.topology.readers.listing import FormatError, Listing
from faultsim.topology.readers.tables.cells import Row

_WORD = re.compile(r'"([^"]*)"|(\([^()]*\))|([^\s,;\[\]]+)')
_NETWORKX = re.compile(r"#.*\n# GMT \w{3} \w{3} .*\n#")
_AFTER_NODE = re.compile(r":(?!\S)|->")


def is_adjacency_list(text: str) -> bool:
    """Only if it cannot well be a list of links: networkx wrote it, or every name has one line of its own."""
    if _NETWORKX.match(text):
        return True
    rows, owners = [], set()
    for row in _rows(text):
        if row.cells[0] in owners or len(set(row.cells)) < len(row.cells):
            return False
        owners.add(row.cells[0])
        rows.append(row)
    arcs = {(row.cells[0], other) for row in rows for other in row.cells[1:]}
    known = sum(other in owners for _, other in arcs)
    if len(re.findall(r"(?m)^[^\s#:]+ ?:(?!\S)", text)) == len(rows) > 1:
        return 2 * known > len(arcs)
    widths = {len(row.cells) for row in rows}
    if known < len(arcs) or len(rows) < 4 or max(widths) < 3:
        return False
    return all(arc[::-1] in arcs for arc in arcs) or (1 in widths and len(widths) > 2)


def read(text: str) -> list[Listing]:
    listing = Listing(listed=Listed.ROWS)
    for row in _rows(text):
        if any(cell.startswith("{") for cell in row.cells):
            raise FormatError(row.line, "networkx's multiline adjacency lists are not read. Write it as GraphML.")
        listing.nodes.setdefault(row.cells[0], {})
        for other in row.cells[1:]:
            listing.link(row.cells[0], other, {}, row.line)
    listing.declare_ends()
    arcs = {link[:2] for link in listing.links}
    if any(first != second and (second, first) in arcs for first, second in arcs):
        listing.listed = Listed.HALVES
    return [listing]


def _rows(text: str) -> Iterable[Row]:
    for number, line in enumerate(text.split("\n"), 1):
        line = _AFTER_NODE.sub(" ", line.partition("#")[0], count=1)
        if cells := ["".join(groups) for groups in _WORD.findall(line)]:
            yield Row(number, cells)
