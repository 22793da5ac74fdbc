"""From Python's own ways to write a network and its data, to the keys of a spec."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from faultsim.base.errors import InputError, quoted
from faultsim.base.job import identity
from faultsim.formats.directions import Listed, with_directions
from faultsim.formats.listing import Listing
from faultsim.formats.text import python_value
from faultsim.inputs.networks import GraphKeys, with_networks
from faultsim.spec.load import is_spec, load
from faultsim.study.experiments import EXPERIMENTS
from faultsim.topology.network import Demand, Network
from faultsim.units.kinds import AMOUNT

_READING_KEYS = [key.name for key in GraphKeys.declared() if key.name != "graph"]
_NODE_KEYS = ("source", "destination")
_NODE_LISTS = ("terminals", "no_transit")
_PART_LISTS = ("drain", "perfect", "held_down")
_OTHER_NAMES = {"p": "link_p_from", "p_from": "link_p_from", "availability": "availability_from"}


def spec_of(graph: Any, keys: Mapping[str, Any]) -> dict[str, Any]:
    """`keys` with the graph. A dict of values for links or nodes becomes an attribute, which its key then names."""
    spec = {key: python_value(value) for key, value in keys.items() if value is not None}
    if isinstance(spec.get("credits"), Mapping):
        spec["credits"] = [f"{level}:{share}" for level, share in spec["credits"].items()]
    data = {key: dict(spec.pop(key)) for key in list(spec) if _is_data(key, spec[key])}
    spec |= _nodes_by_name(graph, spec)
    parts = {key: _as_nodes(graph, spec.pop(key)) for key in _PART_LISTS if not isinstance(spec.get(key, ""), str)}
    parts = {key: listed for key, listed in parts.items() if listed}
    if not data and not parts and not _is_edge_list(graph):
        return {"graph": graph, **spec}

    # The rest needs the network's own numbering, so it is read here and handed on as it is.
    network = network_of(graph, {key: spec.pop(key) for key in _READING_KEYS if key in spec})
    if "encoding" in keys:  # it holds for the tables too
        spec["encoding"] = keys["encoding"]
    if network.directed:  # the stored graph is read again by the stored keys
        spec["directions"] = "directed"
    spec |= {key: part_names(graph, network, listed) for key, listed in parts.items()}
    for key, values in data.items():
        try:
            if key == "demands":
                network, naming_keys = _with_demands(network, values)
            else:
                network, naming_keys = _with_attribute(graph, network, key, values)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if naming_keys.keys() & spec.keys():
            raise InputError(f"a dict for {key} cannot be used together with {', '.join(naming_keys)}. Keep one.")
        spec |= naming_keys
    # The name decides that of the result files, so other values must not overwrite these results.
    values_given = identity(*map(dict, (network.node_data, network.link_data, network.reverse_data)), network.demands)
    name = f"{network.name} with values {values_given[:6]}" if data else network.name
    return {"graph": replace(network, name=name, file_digest=None), **spec}


def is_whole_spec(given: Any) -> bool:
    """Where either a spec or a graph may stand."""
    if isinstance(given, Mapping):
        return bool({"experiment", "runs"} & given.keys())
    return isinstance(given, str | os.PathLike) and is_spec(os.fspath(given))


def static_spec(graph: Any, criterion: Any, keys: Mapping[str, Any]) -> Any:
    """`graph` may be a whole spec already."""
    if not is_whole_spec(graph):
        return {"experiment": "static", "criterion": criterion, **spec_of(graph, keys)}
    if keys or criterion != "ef":
        raise InputError(f"a spec has its own keys. Write {', '.join(keys) or 'the criterion'} into it.")
    return graph


def part_names(graph: Any, network: Network, parts: Any) -> list[str]:
    """Of nodes, and of links such as (u, v)."""
    return [_node_or_link(graph, network, each) for each in _as_nodes(graph, parts)]


def _nodes_by_name(graph: Any, spec: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that hold Python's own nodes and links, with their names in their place."""
    named: dict[str, Any] = {key: node_name(spec[key]) for key in _NODE_KEYS if key in spec}
    named |= {key: _names(graph, spec[key]) for key in _NODE_LISTS if key in spec}
    if isinstance(spec.get("groups"), Mapping):
        named["groups"] = {name: _group(graph, group) for name, group in spec["groups"].items()}
    if named.get("no_transit") == []:
        named["no_transit"] = "none"
    return named


def _is_data(key: str, value: Any) -> bool:
    """A dict or a pandas Series, where it is not just the nodes that a key lists, as `graph.nodes` is."""
    keyed = isinstance(value, Mapping) or (hasattr(value, "to_dict") and not hasattr(value, "columns"))
    return keyed and key not in ("groups", *_PART_LISTS, *_NODE_LISTS)


def network_of(graph: Any, reading: Mapping[str, Any]) -> Network:
    """The one network that `graph` and the keys that go with it give."""
    if _is_edge_list(graph):
        graph = _from_edges(graph, str(reading.get("directions", "merge")).lower())
    points = load({"experiment": "ef", "graph": graph, **reading}, EXPERIMENTS, {}).points
    networks = [network for _, network in with_networks(points) if network]
    if len(networks) != 1:
        raise InputError(f"{graph} stands for {len(networks)} networks. Choose one, or sweep with faultsim.run.")
    return networks[0]


def node_name(node: Any) -> str:
    return str(python_value(node))


def given_name(key: str) -> str:
    """The attribute that holds the values of a dict given for this key."""
    return f"given_{key}"


def cell_of(value: Any) -> str:
    return ";".join(map(str, value)) if isinstance(value, list | tuple | set) else str(python_value(value))


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) else [value]


def _as_nodes(graph: Any, nodes: Any) -> list[Any]:
    """A tuple that is a node of `graph` is that one node."""
    return [nodes] if isinstance(nodes, tuple) and hasattr(graph, "adj") and nodes in graph else _as_list(nodes)


def _names(graph: Any, nodes: Any) -> Any:
    return nodes if isinstance(nodes, str) else list(map(node_name, _as_nodes(graph, nodes)))


def _group(graph: Any, group: Any) -> Any:
    if not isinstance(group, Mapping):
        return group
    group = dict(group)
    if "nodes" in group:
        group["nodes"] = _names(graph, group["nodes"])
    if isinstance(group.get("links"), Iterable) and not isinstance(group["links"], str):
        group["links"] = [_link_name(graph, link) for link in group["links"]]
    return group


def _link_name(graph: Any, link: Any) -> str:
    """(u, v) is every link between the two. (u, v, k) is a multigraph's with that key, or else the k-th from 0."""
    if isinstance(link, str):
        return link
    ends = _as_list(link)
    if len(ends) == 3 and hasattr(graph, "adj") and graph.is_multigraph() and graph.has_edge(*ends[:2]):
        keys = list(graph[ends[0]][ends[1]])
        if ends[2] not in keys:
            raise InputError(f"{quoted(repr(link))} is not a link. Those between its ends have the keys {keys}.")
        ends[2] = keys.index(ends[2])
    if len(ends) not in (2, 3) or not all(isinstance(python_value(key), int) and key >= 0 for key in ends[2:]):
        raise InputError(f"{quoted(repr(link))} is not a link. Write (u, v), or (u, v, k) for one of parallel links.")
    return f"{node_name(ends[0])}--{node_name(ends[1])}" + "".join(f"#{key + 1}" for key in ends[2:])


def _node_or_link(graph: Any, network: Network, named: Any) -> str:
    is_node = network.has_node(node_name(named)) or not isinstance(named, tuple | list | frozenset)
    return node_name(named) if is_node else _link_name(graph, named)


def _is_edge_list(graph: Any) -> bool:
    return isinstance(graph, Iterable) and not isinstance(graph, str | os.PathLike) and not hasattr(graph, "adj")


def _from_edges(edges: Iterable[Any], directions: str) -> Network:
    if isinstance(edges, Mapping) or hasattr(edges, "columns") or hasattr(edges, "tocsr"):
        raise InputError(f"a {type(edges).__name__} is not a graph. Make a networkx graph of it, or a list of (u, v).")
    if isinstance(edges, np.ndarray) and (edges.ndim != 2 or edges.shape[1] != 2):
        raise InputError(f"an array of links has shape (links, 2), not {edges.shape}. Give a matrix through networkx.")
    listing = Listing(listed=Listed.ROWS)
    objects: dict[str, Any] = {}
    for number, edge in enumerate(edges):
        cells = [] if isinstance(edge, str) else _as_list(edge)
        if len(cells) not in (2, 3) or not all(isinstance(data, Mapping) for data in cells[2:]):
            raise InputError(f"edge {number} is {quoted(repr(edge))}. Write (u, v), or (u, v, {{'name': value}}).")
        for end in map(python_value, cells[:2]):
            same = objects.setdefault(node_name(end), end)
            if same is not end and same != end:
                raise InputError(f"edge {number} has the node {end!r}, and another {same!r}. Write each in one way.")
        listing.link(node_name(cells[0]), node_name(cells[1]), cells[2] if cells[2:] else {}, None)
    numbers = [each for each in objects.values() if isinstance(each, int | float)]
    if len(set(numbers)) < len(numbers):
        raise InputError("the edges name a node in two ways, as in 1 and 1.0. Write each in one way.")
    listing.declare_ends()
    network = with_directions(listing.read_links("the edge list"), directions)
    name = f"edges({network.graph.nodes} nodes, {network.graph.links} links, {network.graph.digest[:6]})"
    return replace(
        network, name=name, objects=list(map(objects.get, listing.nodes)), given_values=listing.given_values()
    )


def _with_attribute(
    given: Any, network: Network, key: str, values: Mapping[Any, Any]
) -> tuple[Network, dict[str, str]]:
    """Also returns the key that reads the new attribute."""
    if key.startswith("group_") and key not in ("group_by", "group_mtbf", "group_mttr"):
        raise InputError(f"it takes one value. Give each group its own with groups={{name: {{'{key[6:]}': value}}}}.")
    has_from = any(each.name == f"{key}_from" for experiment in EXPERIMENTS.values() for each in experiment.keys)
    name = given_name(key)
    naming_keys = {_OTHER_NAMES.get(key, f"{key}_from" if has_from else key): name}
    if key.startswith("node_"):
        cells: list[str | None] = [None] * network.graph.nodes
        for node, value in values.items():
            cells[network.find_node(node_name(node))] = cell_of(value)
        return replace(network, node_data={**network.node_data, name: cells}), naming_keys
    forward, back = _cells_each_way(given, network, values)
    reverse_data = {**network.reverse_data, name: back} if back != forward else network.reverse_data
    return replace(network, link_data={**network.link_data, name: forward}, reverse_data=reverse_data), naming_keys


def _cells_each_way(given: Any, network: Network, values: Mapping[Any, Any]) -> tuple[list[str | None], ...]:
    """From each link's first end to its second, and back. One direction's value serves both, if it is alone."""
    forward: list[str | None] = [None] * network.graph.links
    back = list(forward)
    for owner, value in values.items():
        for link in network.find_links(_link_name(given, owner)):
            first_end = network.graph.ends[link, 0]
            along = isinstance(owner, str) or network.find_node(node_name(next(iter(owner)))) == first_end
            (forward if along else back)[link] = cell_of(value)
    both = list(zip(forward, back, strict=True))
    return [one or other for one, other in both], [other or one for one, other in both]


def _with_demands(network: Network, volumes: Mapping[Any, Any]) -> tuple[Network, dict[str, str]]:
    demands = []
    for pair, volume in volumes.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"{quoted(repr(pair))} is not a pair. Write {{(source, destination): volume}}.")
        source, destination = (network.find_node(node_name(end)) for end in pair)
        demands.append(Demand(source, destination, AMOUNT.parse(str(python_value(volume)))))
    return replace(network, demands=demands), {"demands": "graph"}
