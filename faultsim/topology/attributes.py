"""Numbers for each link or node, from the columns and attributes that a spec names."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Sequence

import numpy as np

from faultsim.model.arrays import Array
from faultsim.model.errors import InputError, quoted, suggest
from faultsim.model.keys import DURATION, PROBABILITY, RATE, TEXT, Key, Number, TimeOrName
from faultsim.model.number_marks import NumberMarks
from faultsim.model.point import Point
from faultsim.topology.network import Network

log = logging.getLogger("faultsim")
LINK_DATA_KEYS = (
    Key("length", TEXT, "Link attribute, or `geo` for km between coordinates; link values are then per unit of it"),
    Key("mtbf", TimeOrName(), "Mean time between a link's failures: a time, or an attribute in hours"),
    Key("mttr", TimeOrName(), "Mean time to repair a link: a time, or an attribute in hours"),
)
_EARTH_RADIUS_KM = 6371.0
PLACEHOLDERS = frozenset(["na", "n/a", "<na>", "nan", "null", "none", "-", "–", "—"])
"""What people and programs write for no value, in lower case."""


def column(network: Network, of: str, name: str) -> Sequence[str | None] | None:
    """The attribute `name` of each "link" or "node", in any letter case."""
    data = network.link_data if of == "link" else network.node_data
    if name in data:
        return data[name]
    return next((values for key, values in data.items() if key.lower() == name.lower()), None)


def numbers(point: Point, key: str, of: str, kind: Number, fallback: float | None = None) -> Array:
    """The attribute that `key` names. `fallback` fills its gaps."""
    network: Network = point["graph"]
    name = point[key]
    cells = column(network, of, name)
    if cells is None:
        known = network.link_data if of == "link" else network.node_data
        raise point.error(key, f"{network.name} has no {of} attribute {quoted(name)}. {suggest(name, known)}")
    if of == "link" and name.lower() in map(str.lower, network.direction_dependent):
        raise point.error(
            key, f"{name} differs between the two directions of a link in {network.name}. Make them equal."
        )
    try:
        return _parse_column(network, of, name, cells, kind, fallback)
    except InputError as error:
        raise point.error(key, str(error)) from None


def component_values(point: Point, key: str, of: str, kind: Number) -> Array:
    """`key` for every link or node, or each one's own from `<key>_from`, times a link's length."""
    graph = point["graph"].graph
    if point[f"{key}_from"] is not None:
        values = numbers(point, f"{key}_from", of, kind, point[key])
        if kind == PROBABILITY and len(values) and np.median(values) > 0.9:
            log.warning(f"{key}_from: most values are above 0.9. They are chances of failure, not availabilities.")
    else:
        values = np.full(graph.links if of == "link" else graph.nodes, float(point[key] or 0))
    return values * lengths(point) if of == "link" else values


def lengths(point: Point) -> Array:
    network: Network = point["graph"]
    if point["length"] is None:
        return np.ones(network.graph.links)
    if point["length"].lower() != "geo" or column(network, "link", "geo"):
        return numbers(point, "length", "link", RATE)
    places = coordinates(network)
    if np.isnan(places).any():
        unplaced = network.node_name(int(np.isnan(places).any(axis=1).argmax()))
        raise point.error(
            "length", f"node {quoted(unplaced)} has no longitude and latitude. Add them, or name an attribute."
        )
    longitude, latitude = np.radians(places)[network.graph.ends].T
    haversine = np.sin(np.diff(latitude, axis=0)[0] / 2) ** 2
    haversine += np.cos(latitude).prod(axis=0) * np.sin(np.diff(longitude, axis=0)[0] / 2) ** 2
    kilometres: Array = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return kilometres


def coordinates(network: Network) -> Array:
    """(longitude, latitude) of each node, NaN where it is not known."""
    places = np.full((network.graph.nodes, 2), np.nan)
    east = column(network, "node", "longitude") or column(network, "node", "lon")
    north = column(network, "node", "latitude") or column(network, "node", "lat")
    pairs = [f"{x},{y}" for x, y in zip(east, north, strict=True)] if east and north else column(network, "node", "pos")
    for node, pair in enumerate(pairs or []):
        if match := re.fullmatch(r"(-?\d+\.?\d*),(-?\d+\.?\d*)", pair or ""):
            places[node] = float(match[1]), float(match[2])
    return places


def repair_cycle(point: Point) -> tuple[Array, Array] | None:
    """Each link's failure rate and repair time, from `mtbf` and `mttr`."""
    if point["mtbf"] is None and point["mttr"] is None:
        return None
    if point["mtbf"] is None or point["mttr"] is None:
        raise point.error("mtbf" if point["mtbf"] else "mttr", "mtbf and mttr go together. Give both.")
    return lengths(point) / _times(point, "mtbf"), _times(point, "mttr")


def _times(point: Point, key: str) -> Array:
    if isinstance(point[key], str):
        return numbers(point, key, "link", DURATION)
    return np.full(point["graph"].graph.links, point[key])


def _parse_column(
    network: Network, of: str, name: str, cells: Sequence[str | None], kind: Number, fallback: float | None
) -> Array:
    cells = [None if cell is None or cell.lower() in PLACEHOLDERS else cell for cell in cells]
    # 0,5 in any column shows that the file has decimal commas.
    elsewhere = (cell for values in network.link_data.values() for cell in values if cell and cell.startswith("0,"))
    marks = NumberMarks([*filter(None, set(cells)), *itertools.islice(elsewhere, 1)])
    parsed: dict[str | None, float] = {} if fallback is None else {None: fallback}
    for index, cell in enumerate(cells):
        try:
            if cell is None and fallback is None:
                raise InputError("there is no value. Fill it in.")
            if cell is not None and cell not in parsed:
                parsed[cell] = kind.parse(marks.plain(cell))
        except InputError as error:
            line = network.link_lines[index] if of == "link" and network.link_lines else None
            owner = network.link_name(index) if of == "link" else network.node_name(index)
            raise InputError(
                f"{network.name}{f', line {line}' if line else ''}: {name} of {of} {owner}: {error}"
            ) from None
    return np.array([parsed[cell] for cell in cells], float)
