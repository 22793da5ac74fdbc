"""Running `weakest` and `design` and printing their tables, for the commands and for Python alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from faultsim.base.errors import InputError, warn_of
from faultsim.base.job import Steps
from faultsim.criteria.static import StaticCase
from faultsim.formats.tables.typed import InputTable
from faultsim.output.grids import MINUTES, Grid, table_grid
from faultsim.output.numbers import with_error
from faultsim.output.results import Table
from faultsim.planning.design import blueprint
from faultsim.planning.modules import purchase
from faultsim.planning.weakest import search
from faultsim.planning.weakest.findings import Findings
from faultsim.runner.progress import status_line
from faultsim.spec.experiment import Column
from faultsim.study.options import Options, running
from faultsim.study.table_files import TableFiles
from faultsim.units.kinds import Number

BUDGET = Number()
EFFORT = Number(0.01, 10_000)
_WEAKEST_TITLES = {
    "links": "Links to harden: how far failure falls if each is made perfect",
    "nodes": "Nodes to harden: how far failure falls if each is made perfect",
    "risks": "Shared risks to remove: how far failure falls without each",
    "parts": "Parts to harden: how far failure falls if each is made perfect",
    "cuts": "Most likely cuts",
    "new_links": "Links to add: how far failure falls with each",
}
_DESIGN_TITLES = {"summary": "", "links": "Links to add", "frontier": "The lowest failure found at each cost"}
_DESIGN_COLUMNS = [Column("cost", holds="given"), Column("target", holds="given")]
_MODULE_COLUMNS = [
    Column("capacity", holds="given", notation="rate"),
    Column("new_capacity", holds="given", notation="rate"),
    Column("least_cost", holds="given", definition="proven: nothing cheaper meets the target"),
]
_DESIGN_DIGITS = {"cost": 7, "least_cost": 7, "p": 4, "minutes_per_year": 4}


class OnOffer(NamedTuple):
    """What `design` may buy: links, or modules of capacity."""

    budget: float | None = None
    candidates: InputTable | None = None
    module: float | None = None
    module_cost: str | None = None

    def plan(self, case: StaticCase, effort: float) -> Steps[blueprint.Blueprint]:
        if self.module is None and self.module_cost is not None:
            raise InputError("--module-cost needs --module. Add the size of one, as in --module 100G.")
        if self.module is None:
            return blueprint.design(case, self.budget, self.candidates, effort)
        for flag in (flag for flag in ("budget", "candidates") if getattr(self, flag) is not None):
            raise InputError(f"--module buys the cheapest capacity for a target, and takes no --{flag}. Keep one.")
        return purchase.purchase(case, self.module, self.module_cost, effort)

    @property
    def columns(self) -> Mapping[str, Sequence[str]]:
        """Of each of its tables, even when that is empty."""
        return blueprint.COLUMNS if self.module is None else {"summary": (), "links": purchase.COLUMNS}


def find_weak_spots(case: StaticCase, top: int, options: Options) -> tuple[Findings, dict[str, Table]]:
    plan = search.weak_spots(case, top, case.task, case.common.target)
    warn_of(case.notes())
    with running("weakest", options, None) as runner:
        (findings,) = runner.finish([plan])
    warn_of(findings.notes)
    return findings, {name: Table.of(rows, search.COLUMNS[name]) for name, rows in findings.tables(top).items()}


def weakest_heading(case: StaticCase, findings: Findings) -> str:
    failure = " ".join(filter(None, with_error(*findings.estimate.failure_interval)))
    how = ", ".join(dict.fromkeys([findings.method, findings.basis]))
    return f"{case.network.name} fails with probability {failure} ({how})."


def weakest_grids(tables: Mapping[str, Table], chosen: str | None = None) -> dict[str, Grid]:
    names = [chosen] if chosen else [name for name in _WEAKEST_TITLES if name != "parts"]
    grids = {name: table_grid(tables[name], _WEAKEST_TITLES[name]) for name in names if tables[name].rows}
    return {name: replace(grid, label=f"tab:weakest-{name}") for name, grid in grids.items()}


def find_design(
    case: StaticCase,
    on_offer: OnOffer,
    effort: float,
    options: Options,
    folder: Path | None,
) -> tuple[blueprint.Blueprint, dict[str, Table]]:
    """With a `folder`, the tables are written there, and its journal keeps the search for a later run."""
    plan = on_offer.plan(case, effort)
    files = TableFiles(folder, "design", on_offer.columns, case.point.files)
    # The search shows its own progress: the runner's bar would start again with each of its many waves.
    with status_line(options.progress), running("design", replace(options, progress=False), folder) as runner:
        (found,) = runner.finish([plan])
    tables = {name: Table.of(rows, on_offer.columns[name]) for name, rows in found.tables().items()}
    files.write(tables)
    return found, tables


def design_grids(case: StaticCase, tables: Mapping[str, Table], chosen: str | None = None) -> list[Grid]:
    names = [chosen] if chosen else ["summary", "links"]
    skip = ["source", "destination"] if case.speaks_of_time else ["source", "destination", MINUTES]
    of_modules = "modules" in tables["links"].columns
    if of_modules and tables["summary"].rows[0]["optimal"]:
        skip.append("least_cost")
    return [_design_grid(name, tables[name], skip, of_modules) for name in names if tables[name].rows]


def _design_grid(name: str, table: Table, skip: list[str], of_modules: bool) -> Grid:
    """Costs and minutes lose the digits that only the CSV needs."""
    rows = [dict(row) for row in table.rows]
    for row in rows:
        for column, digits in _DESIGN_DIGITS.items():
            if row.get(column) is not None:
                row[column] = float(f"{row[column]:.{digits}g}")
    title = "Modules to buy" if of_modules and name == "links" else _DESIGN_TITLES[name]
    declared = _DESIGN_COLUMNS + _MODULE_COLUMNS if of_modules else _DESIGN_COLUMNS
    grid = table_grid(Table.of(rows), title, declared, skip, digits=7)
    return replace(grid, label=f"tab:design-{name}")
