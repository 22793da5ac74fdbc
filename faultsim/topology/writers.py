"""A network in other programs' terms."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

from faultsim.topology.network import Columns, Network
from faultsim.topology.readers.formats.node_link import OWN

_NUMBER = re.compile(r"[+-]?(\d{1,18}|(\d{1,18}\.\d*|\.\d+|\d{1,18})([eE][+-]?\d{1,3})?)", re.ASCII)


def to_networkx(network: Network) -> Any:
    """Nodes go by their ids, or by number in a family. It is a multigraph only if it has parallel links."""
    import networkx

    ends = network.graph.ends.tolist()
    parallel = len({tuple(pair if network.directed else sorted(pair)) for pair in ends}) < len(ends)
    kinds = [[networkx.Graph, networkx.MultiGraph], [networkx.DiGraph, networkx.MultiDiGraph]]
    graph = kinds[network.directed][parallel](name=network.name)
    ids = network.ids or range(network.graph.nodes)
    graph.add_nodes_from(zip(ids, typed_rows(network.node_data, len(ids)), strict=True))
    rows = typed_rows(network.link_data, len(ends))
    graph.add_edges_from((ids[first], ids[second], data) for (first, second), data in zip(ends, rows, strict=True))
    return graph


def typed_rows(data: Columns, count: int) -> list[dict[str, Any]]:
    """Each node's or link's attributes. A column of numbers has numbers."""
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, cells in data.items():
        for row, value in zip(rows, _typed(cells), strict=True):
            if value is not None:
                row[name] = value
    return rows


def _typed(cells: Sequence[str | None]) -> Sequence[Any]:
    filled = set(filter(None, cells))
    # 007 is a name.
    if not all(_NUMBER.fullmatch(cell) and not re.match(r"0\d", cell) and abs(float(cell)) < 1e300 for cell in filled):
        return cells
    return [cell and (int(cell) if cell.lstrip("+-").isdecimal() else float(cell)) for cell in cells]


def to_json(network: Network) -> str:
    """Node-link JSON that networkx reads, and that reads back here as the same network in every way."""
    graph = network.graph
    ids: Sequence[Any] = network.ids or range(graph.nodes)
    own: dict[str, Any] = {
        name: [ids[node] for node in nodes.tolist()]
        for name, nodes in (("hosts", network.hosts), ("no_transit", network.no_transit))
        if nodes is not None
    }
    demands = [[ids[source], ids[destination], volume] for source, destination, volume in network.demands]
    facts = {"demands": demands, "planar": network.planar, "self_loops": network.self_loops}
    own |= {name: value for name, value in facts.items() if value}
    if network.grid:
        own |= {"grid": {"shape": network.grid.shape, "wraps": network.grid.wraps}, "digest": graph.digest}
    nodes = [{"id": node, **row} for node, row in zip(ids, _exact_rows(network.node_data, len(ids), "id"), strict=True)]
    rows = _exact_rows(network.link_data, graph.links, "source", "target", "key", "reverse")
    links = [
        {"source": ids[first], "target": ids[second], **row}
        for (first, second), row in zip(graph.ends.tolist(), rows, strict=True)
    ]
    for name, cells in network.reverse_data.items():
        for link, forward, back in zip(links, network.link_data[name], cells, strict=True):
            if back != forward:
                link.setdefault("reverse", {})[name] = _exact(back or "")
    head = {"directed": network.directed, "multigraph": True, "graph": {"name": network.name, OWN: own}}
    lists = (
        f'"{name}": [\n' + ",\n".join(json.dumps(item, ensure_ascii=False) for item in items) + "\n]"
        for name, items in (("nodes", nodes), ("edges", links))
    )
    return ",\n".join([json.dumps(head, ensure_ascii=False)[:-1], *lists]) + "}\n"


def _exact_rows(data: Columns, count: int, *reserved: str) -> list[dict[str, Any]]:
    """Attributes whose names mean something else in node-link JSON stand apart."""
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, cells in data.items():
        blank = not any(cells)
        for row, cell in zip(rows, cells, strict=True):
            if cell is not None or blank:
                (row.setdefault(OWN, {}) if name in (*reserved, OWN) else row)[name] = _exact(cell or "")
    return rows


def _exact(cell: str) -> Any:
    """A number, if that reads back as the same text."""
    (value,) = _typed([cell])
    return value if str(value) == cell else cell
