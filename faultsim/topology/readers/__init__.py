"""Topology files. The content says which format a file is; the extension only settles doubts."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from faultsim.model.errors import InputError, quoted
from faultsim.topology.readers import dot, gml, graph6, infiniband, node_link, sndlib, tabular, xml_formats
from faultsim.topology.readers.contents import read_contents
from faultsim.topology.readers.directions import Listed, ReadLinks
from faultsim.topology.readers.listing import FormatError, Listing

FORMATS = (
    "edge lists, CSV/TSV, adjacency matrices, GraphML, GML, node-link JSON, graph6, sparse6, DOT, "
    "SNDlib (native and XML) and ibnetdiscover output"
)
_COMMENTS = r"(?:\s|(?:#|//)[^\n]*|/\*.*?\*/)*+"
_READERS: list[tuple[Callable[[str], list[Listing]], str, tuple[str, ...]]] = [
    (graph6.read, r"\A\s*>>(graph6|sparse6)<<", (".g6", ".s6", ".graph6", ".sparse6")),
    (xml_formats.read, r"\A\s*<(\?xml|!|\w+(:\w+)?(\s+[\w:]+\s*=|>\s*<))", (".graphml", ".xml")),
    (node_link.read, r'\A\s*(\[\s*)?\{\s*["}]', (".json",)),
    (dot.read, rf'\A{_COMMENTS}(?i:(strict\s+)?(di)?graph)\b\s*("[^"]*"|[^\s{{\[]*){_COMMENTS}\{{', (".dot", ".gv")),
    (gml.read, r"(?:^|\s)(?i:graph)\s*\[", (".gml",)),
    (sndlib.read, r"\A\s*\?SNDlib|^\s*NODES\s*\(", ()),
    (infiniband.read, r'^\s*(Switch|Ca|Rt|Hca)\s+\d+\s+"', (".topofile",)),
    (graph6.read, r"\A\s*(:?[?-~]+\s*\n\s*)*+(:?[?-~]+)?\s*\Z", ()),
]


def read_file(path: Path, name: str, graph_format: str | None, ends: tuple[str, ...] | None) -> list[ReadLinks]:
    contents = read_contents(path)
    text = contents.text
    if not text.strip():
        raise InputError(f"{path}: the file is empty. We read {FORMATS}.")
    reader = _reader(text, contents.suffix)
    digest = contents.digest
    try:
        listings = reader(text)
        if not listings:
            raise FormatError(None, f"holds no graph. We read {FORMATS}.")
        names = [name] if len(listings) == 1 else [f"{name}#{number + 1}" for number in range(len(listings))]
        return [listing.read_links(title, digest) for title, listing in zip(names, listings, strict=True)]
    except FormatError as error:
        place = f"{path}, line {error.line}" if error.line else path
        hint = f" We read {FORMATS}." if reader is tabular.read else ""
        raise InputError(f"{place}: {error}{hint}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be a topology. Check the file.") from None


def _reader(text: str, suffix: str) -> Callable[[str], list[Listing]]:
    head = re.sub(r"\s{80,}", "\n", text[:100_000])
    for reader, signature, _ in _READERS:
        if re.search(signature, head, re.MULTILINE | re.DOTALL):
            return reader
    return next((reader for reader, _, suffixes in _READERS if suffix in suffixes), tabular.read)


def read_networkx(graph: Any) -> ReadLinks:
    if not (hasattr(graph, "nodes") and hasattr(graph, "is_directed")):
        raise InputError(f"a {type(graph).__name__} is not a graph. Give a family, a path or a networkx graph.")
    listing = Listing(listed=Listed.DIRECTED if graph.is_directed() else Listed.CABLES)
    name = graph.name or f"networkx({len(graph)} nodes, {graph.number_of_edges()} links)"
    try:
        for node, data in graph.nodes(data=True):
            listing.declare(str(node), data, None)
        for source, target, data in graph.edges(data=True):
            listing.link(str(source), str(target), data, None)
        read = listing.read_links(str(name))
    except FormatError as error:
        raise InputError(f"{name}: {error}") from None
    # Graphs of one size that have no name must still make rows that can be told apart.
    name = graph.name or f"{name[:-1]}, {read.network.graph.digest[:6]})"
    return replace(read, network=replace(read.network, name=str(name)))


def read_topohub(key: str) -> ReadLinks:
    try:
        import topohub
    except ImportError:
        raise InputError("topohub(...) needs its package. Install faultsim with: pip install '.[topohub]'") from None
    missing = InputError(f"TopoHub has no network {quoted(key)}. Name one like sndlib/germany50 or topozoo/Abilene.")
    if not re.fullmatch(r"[\w-]+(/[\w-]+)+", key):
        raise missing
    try:
        listing = node_link.listing_of(topohub.get(key))
    except (KeyError, OSError):
        raise missing from None
    listing.facts["planar"] = key.startswith("gabriel/")
    return listing.read_links(f"topohub({key})")
