"""What changes a network after it is read: the keys `only` and `node_table`, and the attribute that marks hosts."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from faultsim.base.arrays import Flags
from faultsim.base.errors import InputError, listing, quoted, suggest
from faultsim.formats.directions import ReadLinks
from faultsim.formats.tables.cells import is_missing, is_number
from faultsim.formats.tables.typed import Field, InputTable
from faultsim.topology.network import MOST_SUGGESTIONS, Network, attribute
from faultsim.units.columns import SPREADSHEET_ERROR, Cells

log = logging.getLogger("faultsim")
NODE_FIELDS = (
    Field(
        "node", "id nodeid name nodename hostname device host site label city router switch bus vertex", required=True
    ),
)


def only_links(read: ReadLinks, conditions: Sequence[str], directions: str) -> ReadLinks:
    """A link stays if each attribute named has one of the values named for it."""
    network = read.network
    kept = np.ones(network.graph.links, bool)
    for name, values in _wanted_values(conditions).items():
        kept &= _has_one_of(network, name, values)
    partners = read.partners(directions)
    if read.merges(directions, len(partners)):  # a link needs both its directions
        for one, other in partners.items():
            kept[one] = kept[other] = kept[one] and kept[other]
    if not kept.any():
        raise InputError(f"only={','.join(conditions)} leaves no link of {network.name}. Loosen it.")

    read = read.keeping(np.flatnonzero(kept).tolist())
    stranded = (read.network.graph.degrees == 0) & (network.graph.degrees > 0)
    if read.named_by_links and stranded.any():
        names = listing([network.node_name(node) for node in np.flatnonzero(stranded).tolist()])
        log.warning(f"{network.name}: no link that `only` keeps names {names}, so the network is without them.")
        return replace(read, network=read.network.with_nodes(~stranded))
    return read


def _wanted_values(conditions: Sequence[str]) -> dict[str, set[str]]:
    """`status:up,planned,type:fibre` wants two statuses and one type."""
    wanted: dict[str, set[str]] = {}
    for condition in conditions:
        before, colon, after = map(str.strip, condition.partition(":"))
        if colon:
            wanted.setdefault(before.lower(), set()).add(after.casefold())
        elif wanted:
            wanted[list(wanted)[-1]].add(before.casefold())
        else:
            raise InputError(f"only={quoted(condition)} names no value. Write it as in only=status:connected.")
    return wanted


def having(cells: Cells, value: str, in_lists: bool = False) -> list[int]:
    """Those that hold the value, in any letter case. With `in_lists`, so do cells such as `east;river`.

    Formats write numbers anew, so 200 finds 200.0, and failing all else 2.50 finds 2.5.
    """

    def entries(cell: str) -> set[str]:
        listed = re.split(r"\s*[;,|]\s*", cell) if in_lists else []
        return {re.sub(r"^(\d+)\.0$", r"\1", entry.casefold()) for entry in (cell, *listed)}

    filled = set(filter(None, cells))
    found = {cell for cell in filled if entries(cell) >= entries(value)}
    if not found and (wanted := _number(value)) is not None:
        found = {cell for cell in filled if _number(cell) == wanted}
    return [index for index, cell in enumerate(cells) if (cell in found if value else not cell)]


def _number(text: str) -> Decimal | None:
    return Decimal(text) if is_number(text) and not re.search(r"[,%]|\d{30}|[eE].?\d{5}", text) else None


def _has_one_of(network: Network, name: str, values: set[str]) -> Flags:
    """For each link. A value that no link has is likely a slip: an error if it is so with all, and else a note."""
    cells = attribute(network.link_data, name)
    if cells is None:
        raise InputError(
            f"only: {network.name} has no link attribute {quoted(name)}. {suggest(name, network.link_data)}"
        )
    found = {value: having(cells, value) for value in sorted(values)}
    for value in (value for value in found if not found[value]):
        choices = sorted(set(filter(None, cells)))[:MOST_SUGGESTIONS]
        message = f"only: no link of {network.name} has the {name} {quoted(value)}. {suggest(value, choices)}"
        if not any(found.values()):
            raise InputError(message)
        log.warning(message)
    return np.isin(np.arange(len(cells)), [link for links in found.values() for link in links])


def with_node_table(network: Network, table: InputTable) -> Network:
    """The table's cells win over the network's own attributes, and its blanks do not."""
    own_spelling = {name.lower(): name for name in network.node_data}
    attribute_of = {column: own_spelling.get(column.lower(), column) for column in table.others}
    blank = [None] * network.graph.nodes
    data = {own: list(network.node_data.get(own, blank)) for own in attribute_of.values()}
    row_of: dict[int, int] = {}
    strangers = []
    for row, name in enumerate(table.texts("node")):
        if name is None:
            raise table.error(row, "the row names no node. Add its name, or remove the row.")
        if not network.has_node(name):
            strangers.append(quoted(name))
            continue
        with table.blamed(row):
            node = network.find_node(name)
        if row_of.setdefault(node, row) != row:
            raise table.error(row, f"node {quoted(name)} is on line {table.lines[row_of[node]]} too. Keep one row.")
        for column, own in attribute_of.items():
            cell = table.data[column][row]
            # A lookup that found nothing is a gap. Another error stays, to be named if a key reads it.
            if not is_missing(cell) or (SPREADSHEET_ERROR.fullmatch(cell) and cell != "#N/A"):
                data[own][node] = cell
    if not row_of:
        raise InputError(
            f"{table.path} names no node of {network.name}. Use names such as {quoted(network.node_name(0))}."
        )
    if strangers:
        log.warning(f"{table.path}: {network.name} has no node {listing(strangers)}. Those rows are ignored.")
    # The table's latitudes are degrees, whatever the format said of its own coordinates.
    has_degrees = attribute(data, "latitude", "lat") is not None
    return replace(network, node_data={**network.node_data, **data}, planar=network.planar and not has_degrees)


def with_hosts(network: Network) -> Network:
    """Hosts are the nodes whose `type` is host, unless the input has said which they are."""
    types = attribute(network.node_data, "type") or []
    hosts = np.flatnonzero([(cell or "").lower() == "host" for cell in types])
    return replace(network, hosts=hosts) if network.hosts is None and len(hosts) else network
