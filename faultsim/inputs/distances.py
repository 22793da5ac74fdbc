"""How paths are measured, and how long they may be.

A limit on distance must be in the unit of `metric`: 800 km taken for 800 hops would meet every target.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Reals
from faultsim.base.errors import InputError, Remark
from faultsim.formats.headings import plain
from faultsim.formats.tables.typed import Field, InputTable
from faultsim.inputs.attributes import CycleKeys, each_way
from faultsim.spec.keys import Keys, Reference, attribute_key, key
from faultsim.topology.scene import Scene
from faultsim.units.columns import Measured
from faultsim.units.dimensions import HOP, KM, MILLISECOND, Dimension, Unit
from faultsim.units.kinds import DISTANCE, Quantity, unit_of

METRIC = attribute_key("Link attribute, or `geo` for km, that a path's distance adds up; else hops", DISTANCE)
MAX_DISTANCE = key(DISTANCE, "The longest path that will do, in hops or by `metric`")
LIMIT = Field("max_distance", "max(imum)?(distance|length|km|miles|hops|latency|delay)", DISTANCE)
_KM_A_MILLISECOND = 200
"""Light in fibre."""
_MANY_HOPS = 100
"""No operator promises so many, so such a limit was meant in another unit."""
_BY_NAME = {Dimension.TIME: "latency|delay|rtt", Dimension.LENGTH: "km|length|len|dist|distance"}
"""Words that show what a column measures, where it names no unit."""


class Ruler(NamedTuple):
    """What some distances count in, as far as that is known."""

    unit: Unit | None
    name: str

    @property
    def dimension(self) -> Dimension | None:
        if self.unit:
            return self.unit.dimension
        words = re.split(r"[\W_]+", self.name.lower())
        return next((each for each in _BY_NAME if any(re.fullmatch(_BY_NAME[each], word) for word in words)), None)


def metric_of(scene: Scene, metric: Reference | None) -> Measured | None:
    """With values of shape (links, 2): from each link's first end to its second, and back. None means hops."""
    if metric is None:
        return None
    found = each_way(scene.network, metric)
    return found._replace(values=found.values[scene.links])


def notes_on_unused_metric(scene: Scene) -> list[str]:
    """For a spec that names no metric. The default is hops, even where the file has one of its own."""
    network = scene.network
    for heading in network.link_data:
        values = {*network.link_data[heading], *network.reverse_data.get(heading, ())}
        if len(values) > 1 and re.fullmatch(
            r"(igp|ospf|isis|te|routing|link)?(metric|cost|weight)(igp|ospf|isis|te)?", plain(heading)
        ):
            key = f"metric={heading}" if heading.isidentifier() else f"metric='{heading}'"
            return [f"Paths are measured in hops, and {network.name}'s own {heading} is not used. {key} uses it."]
    return []


def limit_in_words(max_distance: float, metric: Reference | None) -> str:
    if isinstance(max_distance, Quantity):
        return f"of at most {max_distance:g} {max_distance.unit}"
    unit = "hops" if metric is None else {"geo": "km"}.get(metric.text, f"in {metric}")
    return f"of at most {max_distance:g} {unit}"


def limit_of(keys: Keys, limit: float | None, scene: Scene, metric: Reference | None, notes: list[str]) -> float | None:
    """The key `max_distance`, in the metric's unit."""
    if limit is None or unit_of(limit) is None:
        return limit
    try:
        return limit * _to_metric(Ruler(unit_of(limit), ""), scene, metric, notes)
    except InputError as error:
        raise keys.error("max_distance", f"max_distance: {error}") from None


def limits_in(table: InputTable, scene: Scene, metric: Reference | None, notes: list[str]) -> Reals:
    """Each row's own limit in the metric's unit, or NaN. Some may be times and others lengths, if all say which."""
    cells = table.cells(LIMIT.name)
    timed = np.array([cell.lower().endswith("ms") for cell in cells])
    if timed.all() or not timed.any() or any(cell[-1:].isdecimal() for cell in cells):
        return _limits_in(table, scene, metric, notes)
    limits = np.empty(len(table))
    for rows in (np.flatnonzero(timed), np.flatnonzero(~timed)):
        limits[rows] = _limits_in(table.rows(rows.tolist()), scene, metric, notes)
    return limits


def _limits_in(table: InputTable, scene: Scene, metric: Reference | None, notes: list[str]) -> Reals:
    limits, unit, _ = table.numbers(LIMIT.name)
    for row in np.flatnonzero(~np.isnan(limits))[:1].tolist():
        # `max_distance` and `max length` are the names of a limit in any metric.
        name = re.sub("(?i)distance|length", "", table.column(LIMIT.name).heading)
        if re.search(r"(?i)rtt|round.?trip", table.fields[LIMIT.name][0]) and not re.search("(?i)rtt", str(metric)):
            raise table.error(
                row, "its limit is for a round trip, and a path is measured one way. Halve the column, and rename it."
            )
        with table.blamed(row):
            return limits * _to_metric(Ruler(unit, name), scene, metric, notes)
    return limits


def _to_metric(limit: Ruler, scene: Scene, metric: Reference | None, notes: list[str]) -> float:
    """The factor that takes a limit to the metric's unit."""
    path = Ruler(each_way(scene.network, metric).unit, metric.text) if metric else Ruler(HOP, "hops")
    if limit.dimension is None:
        return 1.0
    if limit.unit and limit.dimension is Dimension.TIME and path.dimension is Dimension.LENGTH:
        notes.append(Remark(f"A limit in ms is read as one way, at {_KM_A_MILLISECOND} km of `{metric}` a ms."))
        km = _KM_A_MILLISECOND * float(limit.unit.size / MILLISECOND.size)
        return km * _to_metric(Ruler(KM, ""), scene, metric, notes)
    if limit.dimension is not (path.dimension or limit.dimension) or (limit.unit == HOP and path.unit != HOP):
        stated = "time" if limit.dimension is Dimension.TIME else limit.unit or "km"
        cure = "Leave metric out." if limit.unit == HOP else "Set metric to a link attribute that holds such values."
        if limit.dimension is Dimension.LENGTH:
            cure = "Set metric to geo, or to a link attribute of lengths."
        elif limit.dimension is Dimension.TIME:
            cure = (
                "Set metric to geo, or to a link attribute of lengths or times."
                if limit.unit
                else "Add its unit, as in 5ms."
            )
        counted = f"metric={metric}" if metric else "hops"
        raise InputError(f"the limit is in {stated}, but a path is measured in {counted}. {cure}")
    if limit.unit and not path.unit:
        said = f"`{metric}` names no unit, and is taken to be in {limit.unit}, as the limit is."
        notes.append(Remark(said) if path.dimension and limit.unit == KM else said)
    return float(limit.unit.size / path.unit.size) if limit.unit and path.unit else 1.0


def check_hops(keys: Keys, nodes: int, limits: Reals) -> list[str]:
    """Notes on limits that count hops. `length` scales failure, and is easily taken to measure paths too."""
    longest = limits.max(initial=0, where=np.isfinite(limits))
    if longest < min(nodes, _MANY_HOPS):
        return []
    said = f"without a metric, a max_distance of {longest:g} counts hops"
    length = CycleKeys.of(keys.point).length
    if length is not None and longest >= max(nodes, _MANY_HOPS):
        raise keys.error("max_distance", f"{said}, and limits nothing. Add metric={length}, or leave the limit out.")
    return [f"Note that {said}. For a limit on length, add metric=geo or metric=ATTRIBUTE."]
