"""`faultsim.weakest` and `faultsim.design`."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultsim.api.arguments import cell_of, given_name, node_name, static_spec
from faultsim.api.display import Displayed
from faultsim.api.running import frames_of, one_static_case, options_in
from faultsim.base.errors import InputError
from faultsim.criteria.static import StaticCase
from faultsim.formats.tables.cells import Row
from faultsim.formats.tables.typed import InputTable, table_of
from faultsim.formats.writers import for_python
from faultsim.output.grids import Grid
from faultsim.planning.candidates import candidate_fields, read_candidates
from faultsim.spec.tree import Node
from faultsim.study.advice import (
    BUDGET,
    EFFORT,
    OnOffer,
    design_grids,
    find_design,
    find_weak_spots,
    weakest_grids,
    weakest_heading,
)
from faultsim.units.kinds import BANDWIDTH

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class WeakSpots(Displayed):
    """Where a network is weak. `result["links"]` is short for `result.tables["links"]`.

    Attributes:
        failure: The probability that the network does not work.
        interval: The 95% interval of `failure`.
        method: How `failure` was found. Each gain has a `method` of its own.
        tables: DataFrames, best first. In "links", "nodes" and "risks", and all three together in "parts", `gain` is
            how far `failure` falls if that part is made perfect. "cuts" has the likeliest sets of faults that are
            enough for failure, and "new_links" the gain from adding one link.
        basis: What the upper end of `interval` rests on, as in a `Result`.
    """

    failure: float
    interval: tuple[float, float]
    method: str
    tables: Mapping[str, pandas.DataFrame]
    basis: str = "estimated"

    def __getitem__(self, table: str) -> pandas.DataFrame:
        return self.tables[table]


def weakest(graph: Any, criterion: str | Callable[..., Any] = "ef", *, top: int = 10, **keys: Any) -> WeakSpots:
    """Rank what to harden in `graph`, what is likeliest to make it fail, and which link to add.

    Args:
        graph: As in `evaluate`: a networkx graph, a list of links, a path or a family. Or a whole spec.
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
    options = options_in(keys)
    case = one_static_case("weakest", static_spec(graph, criterion, keys), options)
    findings, tables = find_weak_spots(case, int(top), options)
    estimate = findings.estimate
    grids = [Grid(weakest_heading(case, findings), [], []), *weakest_grids(tables).values()]
    interval = estimate.failure_low, estimate.failure_high
    return WeakSpots(estimate.failure, interval, findings.method, frames_of(tables), findings.basis)._showing(grids)


@dataclass(frozen=True, repr=False)
class Design(Displayed):
    """What to build. `result["frontier"]` is short for `result.tables["frontier"]`.

    Attributes:
        links: The links to add, each as its two nodes. With a `module`, those to widen, as in the table "links".
        cost: What they cost together.
        failure: The probability that the network with them does not work, measured apart from the search.
        interval: The 95% interval of `failure`.
        failure_before: That probability without them.
        method: How `failure` was found.
        optimal: Whether it is proven that no other choice does better.
        verdict: With a `target`: "met", "missed" or "undecided". Else None.
        graph: The network with the links added or widened, as a networkx graph.
        tables: "summary", "links" and, unless there is a `module`, "frontier", as DataFrames.
        basis: What the upper end of `interval` rests on, as in a `Result`.
        verdict_basis: Likewise for a verdict that is decided.
    """

    links: list[tuple[Any, Any]]
    cost: float
    failure: float
    interval: tuple[float, float]
    failure_before: float
    method: str
    optimal: bool
    verdict: str | None
    graph: Any
    tables: Mapping[str, pandas.DataFrame]
    basis: str = "estimated"
    verdict_basis: str | None = None

    def __getitem__(self, table: str) -> pandas.DataFrame:
        return self.tables[table]


def design(
    graph: Any,
    criterion: str | Callable[..., Any] = "ef",
    *,
    budget: float | None = None,
    candidates: str | os.PathLike[str] | Iterable[Sequence[Any]] | None = None,
    module: float | str | None = None,
    module_cost: str | None = None,
    effort: float = 1,
    out: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Design:
    """Choose the links to add to `graph`: the best for a `budget`, or without one, the cheapest that meet `target`.

    Args:
        graph: As in `evaluate`. It may be disconnected, or have no links at all, as "empty(8)" has.
        criterion: "ef", "mef", "pairs", "traffic", "damage", or your own function of a `NetworkStates`.
        budget: The most that the links may cost together.
        candidates: The links on offer: the path of a table, or a list of (u, v), (u, v, cost) or
            (u, v, {"cost": 3, ...}) with the attributes that the keys name. Where a key is a dict, as in
            `p={(u, v): 0.01}`, a candidate gives its own value under that key's name. By default any two nodes but
            two hosts may be joined, at a cost of 1, or at their distance in km under `length="geo"`.
        module: For "traffic": widen the present links instead, in steps of this capacity, such as "100G".
        module_cost: The attribute with a module's price on each link. By default that is 1.
        effort: Multiplies the work of the search and of the proof.
        out: A folder for the tables and the journal. The same call then goes on where it stopped.
        **keys: Any key of a static spec, with one value, and the options of `run`, as in `evaluate`.

    Raises:
        InputError: An argument is wrong, or there is neither a budget nor a target.
        RunError: The run could not finish.

    >>> design([(0, 1), (1, 2), (2, 3)], p=0.01, budget=1).links
    [(0, 3)]
    """
    most_cost = None if budget is None else Node(str(budget), "budget").parse(BUDGET)
    work = Node(str(effort), "effort").parse(EFFORT)
    options = options_in(keys)
    case = one_static_case("design", static_spec(graph, criterion, keys), options)
    links = None
    if isinstance(candidates, str | os.PathLike):
        links = read_candidates(Path(candidates).expanduser(), case)
    elif candidates is not None:
        links = _listed(candidates, case)
    size = None if module is None else Node(str(module), "module").parse(BANDWIDTH)
    on_offer = OnOffer(most_cost, links, size, module_cost)
    blueprint, tables = find_design(case, on_offer, work, options, None if out is None else Path(out))
    built = for_python(blueprint.network)
    nodes = list(built)
    added = blueprint.network.graph.ends[list(blueprint.added)].tolist()
    row = blueprint.summary
    return Design(
        links=[(nodes[one], nodes[other]) for one, other in added],
        cost=row["cost"],
        failure=row["failure"],
        interval=(row["failure_low"], row["failure_high"]),
        failure_before=row["failure_before"],
        method=row["method"],
        optimal=row["optimal"],
        verdict=row.get("verdict"),
        graph=built,
        tables=frames_of(tables),
        basis=row["basis"],
        verdict_basis=row.get("verdict_basis"),
    )._showing(design_grids(case, tables))


def _listed(candidates: Iterable[Sequence[Any]], case: StaticCase) -> InputTable:
    """As the table that a file of them would be, with a line for each."""
    fields = candidate_fields(case)
    used = [field.name for field in fields]
    rows = []
    for number, candidate in enumerate(candidates, 1):
        if isinstance(candidate, str) or not hasattr(candidate, "__len__") or len(candidate) not in (2, 3):
            raise InputError(f"candidate {number} is {candidate!r}. Write (u, v), (u, v, cost) or (u, v, attributes).")
        source, destination, *rest = candidate
        data = rest[0] if rest else {}
        if not isinstance(data, Mapping):
            data = {"cost": data}
        cells = {given_name(key) if given_name(key) in used else key: cell_of(value) for key, value in data.items()}
        cells |= {"source": node_name(source), "destination": node_name(destination)}
        rows.append(cells)
    if not rows:
        raise InputError("candidates is empty. List some links, or leave it out for all pairs of nodes.")
    headings = list(dict.fromkeys(name for row in rows for name in row))
    body = [Row(number, [row.get(name, "") for name in headings]) for number, row in enumerate(rows, 1)]
    return table_of(Path("candidates"), "", Row(0, list(map(str, headings))), body, fields)
