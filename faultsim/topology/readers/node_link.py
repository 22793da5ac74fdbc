"""Node-link JSON, as networkx, D3 and TopoHub write it."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from faultsim.topology.network import Grid, graph_of
from faultsim.topology.readers.directions import Listed
from faultsim.topology.readers.listing import FormatError, Listing

OWN = "faultsim"
"""The key under which our own files keep what node-link JSON has no place for."""


def read(text: str) -> list[Listing]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise FormatError(error.lineno, f"not valid JSON ({error.msg}). Mend it, or export it again.") from None
    except ValueError:
        raise FormatError(None, "holds a number too long to read. Put it in quotes.") from None
    return [listing_of(graph) for graph in (document if isinstance(document, list) else [document])]


def listing_of(document: Any) -> Listing:
    lists = {key.lower(): value for key, value in document.items()} if isinstance(document, dict) else {}
    nodes, links = lists.get("nodes", []), lists.get("links") or lists.get("edges", lists.get("links"))
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise FormatError(None, 'JSON, but not node-link. It needs a list "nodes" and a list "links" or "edges".')
    if lists.get("links") and lists.get("edges") and lists["links"] != lists["edges"]:
        raise FormatError(None, 'has both "links" and "edges", and they differ. Keep one.')
    listing = Listing(listed=Listed.declared(lists["directed"] is True) if "directed" in lists else Listed.ROWS)
    for link in links:
        if not isinstance(link, dict) or link.get("source") is None or link.get("target") is None:
            raise FormatError(None, f'link {len(listing.links) + 1} needs "source" and "target". Add what is missing.')
        data = {key: value for key, value in link.items() if key not in ("source", "target")}
        listing.link(_id(link["source"]), _id(link["target"]), data, None)
    # Without ids, links point at nodes by position, or else by name.
    by_position = all(link.source.isdecimal() and link.target.isdecimal() for link in listing.links)
    for position, node in enumerate(nodes):
        data = dict(node) if isinstance(node, dict) else {"id": node}
        listing.declare(_id(data.pop("id", position if by_position else data.get("name", position))), data, None)
    if by_position and not any(node.isdecimal() for node in listing.nodes):  # D3's way, whatever the ids
        named = {str(position): node for position, node in enumerate(listing.nodes)}
        listing.links = [
            link._replace(source=named.get(link.source, link.source), target=named.get(link.target, link.target))
            for link in listing.links
        ]
    if not nodes:
        listing.declare_ends()
    about = lists.get("graph") if isinstance(lists.get("graph"), dict) else {}
    _add_graph_facts(listing, about or {})
    return listing


def _add_graph_facts(listing: Listing, about: dict[str, Any]) -> None:
    """TopoHub's demands, and what `writers.to_json` keeps beside the nodes and links."""
    demands = about.get("demands")
    for source, volumes in demands.items() if isinstance(demands, dict) else ():
        for destination, volume in volumes.items() if isinstance(volumes, dict) else ():
            listing.demand(_id(source), _id(destination), volume, None)
    if OWN not in about:
        return
    try:
        own, nodes = about[OWN], np.arange(len(listing.nodes))
        if listing.listed is Listed.UNDIRECTED:
            listing.listed = Listed.CABLES
        for source, destination, volume in own.get("demands", []):
            listing.demand(_id(source), _id(destination), volume, None)
        number = dict(zip(listing.nodes, nodes.tolist(), strict=True))
        for name in {"hosts", "no_transit"} & own.keys():
            listing.facts[name] = np.array([number[_id(node)] for node in own[name]], np.intp)
        listing.facts["planar"] = own.get("planar") is True
        if own.get("self_loops"):
            listing.facts["self_loops"] = int(own["self_loops"])
        ends = [(number[link.source], number[link.target]) for link in listing.links]
        # A grid whose links were edited is a grid no longer.
        if "grid" in own and own["digest"] == graph_of(len(nodes), ends).digest:
            listing.facts["grid"] = Grid(tuple(map(int, own["grid"]["shape"])), own["grid"]["wraps"] is True)
        for data in listing.nodes.values():
            data.update(data.pop(OWN, {}))
        for index, link in enumerate(listing.links):
            listing.links[index] = link._replace(data={**link.data, **link.data.get(OWN, {})})
            if isinstance(link.data.get("reverse"), dict):
                listing.reverse[index] = link.data["reverse"]
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise FormatError(None, f'its "{OWN}" entry is damaged. Remove the entry, or export the file again.') from None


def _id(value: Any) -> str:
    if isinstance(value, dict) and "id" in value:
        value = value["id"]
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
