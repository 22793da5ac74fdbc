"""`faultsim.impact` and `faultsim.compare`."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultsim.api.arguments import part_names, static_spec
from faultsim.api.display import Displayed
from faultsim.api.running import frames_of, one_static_case, options_in
from faultsim.base.errors import InputError
from faultsim.output.grids import Grid
from faultsim.runner.progress import status_line
from faultsim.spec.tree import Node
from faultsim.study.gates import Gated, find_changes, find_impact
from faultsim.topology.network import Network

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class Gate(Displayed):
    """What `impact` or `compare` finds. `result["parts"]` is short for `result.tables["parts"]`.

    Attributes:
        passed: Whether the command would exit with 0. The result is true just if this is.
        tables: DataFrames, worst first. `impact` has "parts", and for traffic "links". `compare` has "changes" and
            "differences".
    """

    passed: bool
    tables: Mapping[str, pandas.DataFrame]

    def __bool__(self) -> bool:
        return self.passed

    def __getitem__(self, table: str) -> pandas.DataFrame:
        return self.tables[table]

    def __contains__(self, table: str) -> bool:
        return table in self.tables


def impact(
    graph: Any,
    criterion: str | Callable[..., Any] = "ef",
    *,
    parts: str | Iterable[Any] | None = None,
    at_once: int = 1,
    out: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Gate:
    """Take down each link, node and shared risk of `graph` in turn, and say what is lost.

    Args:
        graph: As in `evaluate`. Or a whole spec of one point, as `run` takes it.
        criterion: "ef", "mef", "pairs", "traffic", "damage", or your own function of a `NetworkStates`.
        parts: Only these, as `held_down` takes them. Each row then has the failure and the verdict meanwhile.
        at_once: How many to take down together.
        out: A folder for the tables and the journal.
        **keys: Any key of a static spec, with one value, and the options of `run`, as in `evaluate`.

    Raises:
        InputError: An argument is wrong, or there would be too many rows.
        RunError: The run could not finish.

    >>> impact([(0, 1), (1, 2), (2, 0), (2, 3)])["parts"].query("not passes").part.tolist()
    ['2--3', '2']
    """
    if not (isinstance(at_once, numbers.Integral) and at_once >= 1):
        raise InputError(f"at_once={at_once!r} is not a whole number from 1. Give one.")
    options = options_in(keys)
    with status_line(options.progress):
        case = one_static_case("impact", static_spec(graph, criterion, keys), options)
        named = None if parts is None else _part_names(graph, case.network, parts)
        return _gate(find_impact(case, named, int(at_once), None, options, None if out is None else Path(out)))


def _part_names(graph: Any, network: Network, parts: Any) -> Node:
    if isinstance(parts, str):
        return Node(parts, "parts")
    return Node([Node(name, "parts", quoted=True) for name in part_names(graph, network, parts)], "parts")


def compare(
    old: Any,
    new: Any,
    criterion: str | Callable[..., Any] = "ef",
    *,
    allow: str | None = None,
    out: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Gate:
    """What got worse from `old` to `new`: the whole, and each pair or demand.

    Args:
        old: A spec of one point, as `run` takes it. Or a graph, as in `evaluate`.
        new: Likewise.
        criterion: For a graph: "ef", "mef", "pairs", "traffic", "damage", or your own function of a `NetworkStates`.
        allow: A share of the old failure, a time a year, or both, as in the default "10%,1min".
        out: A folder for the tables and the journal.
        **keys: For both graphs, any key of a static spec with one value. Also the options of `run`.

    Raises:
        InputError: An argument is wrong, or a side stands for more than one point.
        RunError: The run could not finish.

    >>> compare("ring(5)", [(0, 1), (1, 2), (2, 3), (3, 4)], p=0.01)["changes"].change[0]
    'worse'
    """
    options = options_in(keys)
    with status_line(options.progress):
        before, after = (one_static_case("compare", static_spec(side, criterion, keys), options) for side in (old, new))
        allowed = None if allow is None else Node(str(allow), "allow")
        return _gate(find_changes(before, after, allowed, options, None if out is None else Path(out)))


def _gate(found: Gated) -> Gate:
    return Gate(found.passed, frames_of(found.tables))._showing([Grid(found.summary, [], []), *found.grids.values()])
