"""`info` and `export`: what was read, and the same network in another format."""

from __future__ import annotations

import itertools
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from faultsim.base.errors import InputError, listing, quoted, suggest
from faultsim.cli.console import log, show
from faultsim.formats import writers
from faultsim.formats.registry import WRITERS, format_by_ending
from faultsim.inputs.networks import GraphKeys, with_networks
from faultsim.kernels.graph_measures import distances, edge_connectivity
from faultsim.output.files import prepare_folder, write_files
from faultsim.output.formats import to_csv
from faultsim.output.grids import Grid, table_grid
from faultsim.output.results import Table
from faultsim.spec.experiment import Row
from faultsim.spec.point import InputFiles, Point
from faultsim.spec.sweeps import MAX_POINTS, values_of
from faultsim.spec.tree import COMMAND_LINE, Node, key_name
from faultsim.topology.invariants import girth, node_connectivity, spanning_trees
from faultsim.topology.network import Network
from faultsim.topology.structure import bridges

_LISTS = ("link_attributes", "node_attributes")
_WIDEST_CELL = 60
_MOST_DIGITS = 30


def info(words: Sequence[str], style: str) -> int:
    graphs = _graphs(words, InputFiles())
    seeds_differ = len({seed for _, seed in graphs}) > 1
    table = Table.of([_facts(network) | ({"graph_seed": seed} if seeds_differ else {}) for network, seed in graphs])
    if len(graphs) > 1:
        rounded = Table.of([{name: _rounded(value) for name, value in row.items()} for row in table.rows])
        show(style, table, [replace(table_grid(rounded, "", skip=_LISTS), label="tab:graphs")])
        return 0
    ((network, _),) = graphs
    (facts,) = table.rows
    long_lists = [name for name in _LISTS if len(facts[name]) > _WIDEST_CELL]
    notes = [f"{name}: {facts[name]}." for name in long_lists]
    if facts["components"] > 1:
        notes.append(f"Disconnected, in {network.describe_parts()}. Distances are between joined nodes.")
    if facts["bridges"]:
        named = [network.link_name(link) for link in bridges(network.graph)[:6]]
        notes.append(f"Bridges: {listing(named + [''] * (facts['bridges'] - len(named)))}.")
    if slow := _left_out(network, facts):
        notes.append(f"Left out, since they would take long: {', '.join(slow)}.")
    rows = [
        [name, str(_rounded(value))]
        for name, value in facts.items()
        if value not in ("", None) and name not in long_lists
    ]
    show(style, table, [Grid("", rows[0], rows[1:], notes, label=f"tab:{network.name}")])
    return 0


def _left_out(network: Network, facts: Row) -> list[str]:
    graph = network.graph
    defined = ["diameter", "mean_distance"] if graph.links else []
    if not network.directed:
        has_cycle = graph.links > graph.nodes - facts["components"]
        defined += ["node_connectivity", "girth", "spanning_trees"] if has_cycle else ["spanning_trees"]
    return [name for name in defined if facts[name] is None]


def _rounded(value: object) -> object:
    if isinstance(value, int) and value > 10**_MOST_DIGITS:
        return f"{Decimal(value):.3e}"
    return f"{value:.4g}" if isinstance(value, float) else value


def _facts(network: Network) -> Row:
    graph = network.graph
    # Both would count the two directions of a link as two ways round.
    connectivity = None if network.directed else edge_connectivity(graph)
    bridge_count = None if connectivity is None else len(bridges(graph)) if connectivity < 2 else 0
    diameter, mean_distance = distances(graph, network.directed, network.transitive) or (None, None)
    return {
        "graph": network.name,
        "nodes": graph.nodes,
        "links": graph.links + network.self_loops,
        "parallel_links": network.parallel_links,
        "self_loops": network.self_loops,
        "components": int(graph.parts.max()) + 1,
        "min_degree": int(graph.degrees.min()),
        "mean_degree": float(graph.degrees.mean()),
        "max_degree": int(graph.degrees.max()),
        "edge_connectivity": connectivity,
        "bridges": bridge_count,
        "link_attributes": ", ".join(network.link_data),
        "node_attributes": ", ".join(network.node_data),
        "diameter": diameter,
        "mean_distance": mean_distance,
        "hosts": None if network.hosts is None else len(network.hosts),
        "demands": len(network.demands) or None,
        "node_connectivity": None if network.directed else node_connectivity(graph),
        "girth": None if network.directed else girth(graph, network.transitive),
        "spanning_trees": None if network.directed else spanning_trees(graph),
    }


def export(words: Sequence[str], file_format: str | None) -> int:
    files = [word for word in words[1:] if not _is_key(word)]
    if len(files) != 1:
        raise InputError("export takes one graph and one file, as in: faultsim export 'torus(4,4)' torus.graphml")
    path = Path(files[0]).expanduser()
    kind = file_format or format_by_ending(path)
    if kind is None:
        endings = ", ".join(writer.suffix for writer in WRITERS.values())
        raise InputError(f"{files[0]}: end the name with one of {endings}, or give --format.")
    inputs = InputFiles()
    networks = [network for network, _ in _graphs([words[0], *filter(_is_key, words[1:])], inputs)]
    if len(networks) > 1 and not WRITERS[kind].holds_several:
        raise InputError(f"that is {len(networks)} graphs, and only .g6 and .s6 hold several. Choose one.")
    text = "".join(written(network, kind) for network in networks)
    if files[0] == "-":
        sys.stdout.write(text)
        return 0
    if path.is_dir():
        raise InputError(f"{path} is a folder. Choose another name to write.")
    inputs.refuse_overwriting([path])
    prepare_folder(path.parent, "file")
    write_files({path: text}, "file")
    log.info(f"Wrote {path}")
    return 0


def written(network: Network, kind: str) -> str:
    writer = WRITERS[kind]
    if lost := writer.loses(network):
        log.warning(f"{network.name}: {kind} has no place for its {listing(lost)}. JSON keeps everything.")
    if writer.write:
        return writer.write(network)
    text = to_csv(Table.of(writers.link_rows(network), ["source", "target"]))
    if not writers.reads_back(network, text):
        log.warning(f"{network.name}: as a table, it will not read back as the same network. JSON keeps everything.")
    return text


def _is_key(word: str) -> bool:
    return bool(re.match(r"[\w-]+\s*=", word)) and not os.path.isfile(word)


def _graphs(words: Sequence[str], files: InputFiles) -> list[tuple[Network, int | None]]:
    """Those that the words name, each with its seed, and read as the `key=value` words among them say."""
    keys = {key.name: key for key in GraphKeys.declared()}
    sweeps: dict[str, list[object]] = {"graph": []}
    for word in words:
        written, _, text = word.partition("=") if _is_key(word) else ("graph", "", word)
        if (name := key_name(written.strip())) not in keys:
            raise InputError(f"{quoted(written)} is no key for reading a graph. {suggest(name, keys)}")
        sweeps.setdefault(name, []).extend(values_of(keys[name], Node(text, COMMAND_LINE), Path()))
    choices = list(itertools.islice(itertools.product(*sweeps.values()), MAX_POINTS + 1))
    if not 0 < len(choices) <= MAX_POINTS:
        raise InputError(f"name from 1 to {MAX_POINTS:,} graphs: files, or families such as torus(8,8).")
    defaults = {name: key.default for name, key in keys.items()}
    points = [
        Point("info", defaults | dict(zip(sweeps, choice, strict=True)), {}, COMMAND_LINE, Path(), files)
        for choice in choices
    ]
    try:
        return [(network, GraphKeys.of(point).graph_seed) for point, network in with_networks(points) if network]
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{COMMAND_LINE}: ")) from None
