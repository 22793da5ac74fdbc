"""`faultsim.weakest` and `faultsim.design`."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from faultsim.api import Options, resolve, running
from faultsim.experiments.advice.weak_spots import COLUMNS, weak_spots
from faultsim.library.inputs import spec_of
from faultsim.library.running import OPTION_NAMES, data_frame, options_of
from faultsim.model.errors import InputError
from faultsim.model.point import Point
from faultsim.report.results import Table

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class WeakSpots:
    """Where a network is weak. `result["links"]` is short for `result.tables["links"]`.

    Attributes:
        failure: The probability that the network does not work.
        interval: The 95% interval of `failure`.
        method: How `failure` was found. Each gain has a `method` of its own.
        tables: DataFrames, best first. In "links", "nodes" and "risks", and all three together in "parts", `gain` is
            how far `failure` falls if that part is made perfect. "cuts" has the likeliest sets of faults that are
            enough for failure, and "new_links" the gain from adding one link.
    """

    failure: float
    interval: tuple[float, float]
    method: str
    tables: Mapping[str, pandas.DataFrame] = field(repr=False)

    def __getitem__(self, table: str) -> pandas.DataFrame:
        return self.tables[table]


def weakest(graph: Any, criterion: str | Callable[..., Any] = "ef", *, top: int = 10, **keys: Any) -> WeakSpots:
    """Rank what to harden in `graph`, what is likeliest to make it fail, and which link to add.

    Args:
        graph: As in `evaluate`: a networkx graph, a list of links, a path or a family.
        criterion: "ef", "mef", "pairs", "traffic", "damage", or your own function of a `NetworkStates`.
        top: The most rows in each table.
        **keys: Any key of a static spec, with one value, and the options of `run`, as in `evaluate`.

    Raises:
        InputError: A key or the graph is wrong, or they stand for more than one point.
        RunError: The run could not finish.

    >>> weakest([(0, 1), (1, 2), (2, 0), (2, 3)], p=0.1)["links"].link[0]
    '2--3'
    """
    if not (isinstance(top, numbers.Integral) and top >= 1):
        raise InputError(f"top={top!r} is not a whole number from 1. Give one.")
    point, options = _one_point("weakest", graph, criterion, keys)
    plan = weak_spots(point, int(top), options.settings)
    with running("weakest", options, None) as runner:
        (spots,) = runner.finish([plan])
    tables = {name: data_frame(Table.of(rows, COLUMNS[name])) for name, rows in spots.tables(top).items()}
    return WeakSpots(spots.estimate.failure, spots.estimate.failure_interval[1:], spots.method, tables)


def _one_point(caller: str, graph: Any, criterion: Any, keys: dict[str, Any]) -> tuple[Point, Options]:
    options = options_of(**{name: keys.pop(name) for name in OPTION_NAMES if name in keys})
    _, stretches = resolve({"experiment": "static", "criterion": criterion, **spec_of(graph, keys)}, options)
    points = [point for stretch in stretches for point in stretch]
    if len(points) != 1:
        raise InputError(f"{caller} takes one point, and these keys make {len(points)}. Give each key one value.")
    return points[0], options
