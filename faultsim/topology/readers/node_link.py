"""Node-link JSON, as networkx, D3 and TopoHub write it."""

from __future__ import annotations

import json
from typing import Any

from faultsim.topology.readers.listing import FormatError, Listing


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
    listing = Listing(directed=lists.get("directed") is True)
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
    return listing


def _id(value: Any) -> str:
    if isinstance(value, dict) and "id" in value:
        value = value["id"]
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
