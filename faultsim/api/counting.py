"""`faultsim.polynomial`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultsim.api.arguments import is_whole_spec, spec_of, static_spec
from faultsim.api.display import Displayed
from faultsim.api.running import frames_of, options_in
from faultsim.base.errors import InputError
from faultsim.runner.progress import status_line
from faultsim.study.pipeline import cases_of
from faultsim.study.polynomial import find_polynomial, polynomial_grid, usual_tables

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class Polynomial(Displayed):
    """The fault sets that some networks survive. `result["counts"]` is short for `result.tables["counts"]`.

    Attributes:
        tables: DataFrames. "counts" has a row for each number of faults, and "summary" one for each network.
            "crossings" is there for several networks, and "types" with `by`.
    """

    tables: Mapping[str, pandas.DataFrame]

    def __getitem__(self, table: str) -> pandas.DataFrame:
        return self.tables[table]

    def __contains__(self, table: str) -> bool:
        return table in self.tables


def polynomial(
    graph: Any,
    criterion: str | Callable[..., Any] = "ef",
    *,
    faults: str = "links",
    by: str | None = None,
    out: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Polynomial:
    """Count the fault sets of each size that `graph` survives, with its signature and its mean time to failure.

    Args:
        graph: As in `evaluate`, or a list of networkx graphs, paths or families. Or a whole spec, as `run` takes it.
        criterion: "ef", "mef", "pairs", "traffic", "damage", or your own function of a `NetworkStates`.
        faults: What fails: "links" or "nodes".
        by: An attribute of those parts, whose values are the types of a survival signature.
        out: A folder for the tables and the journal.
        **keys: Any key of a static spec but those of probabilities and numbers of faults, and the options of `run`.

    Raises:
        InputError: A key or the graph is wrong.
        RunError: The run could not finish.

    >>> polynomial("ring(4)")["counts"]["count"].tolist()
    [1, 4, 0, 0, 0]
    """
    if faults not in ("links", "nodes"):
        raise InputError(f"faults={faults!r} is not known. Give links or nodes.")
    if not isinstance(by, str | None):
        raise InputError("by is the name of an attribute. Put the types on the graph's links or nodes, and name that.")
    options = options_in(keys)
    with status_line(options.progress):
        cases = cases_of(_spec(graph, criterion, keys), options)
        wanted = usual_tables(cases, by)
        tables = find_polynomial(cases, faults == "nodes", by, wanted, options, None if out is None else Path(out))
    return Polynomial(frames_of(tables))._showing([polynomial_grid(name, table) for name, table in tables.items()])


def _spec(graph: Any, criterion: Any, keys: dict[str, Any]) -> Any:
    if is_whole_spec(graph):
        return static_spec(graph, criterion, keys)
    listed = isinstance(graph, list | tuple) and len(graph) > 0
    several = listed and all(isinstance(each, str | os.PathLike) or hasattr(each, "adj") for each in graph)
    runs = [spec_of(each, keys) for each in (graph if several else [graph])]
    return {"experiment": "static", "criterion": criterion, "runs": runs}
