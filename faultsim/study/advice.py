"""Running `weakest` and `design` and printing their tables, for the commands and for Python alike."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from faultsim.base.errors import warn_of
from faultsim.criteria.static import StaticCase
from faultsim.formats.tables.typed import InputTable
from faultsim.output.files import write_files
from faultsim.output.formats import to_csv
from faultsim.output.grids import MINUTES, Grid, table_grid
from faultsim.output.numbers import with_error
from faultsim.output.results import Table
from faultsim.planning.design import blueprint
from faultsim.planning.weakest import search
from faultsim.planning.weakest.findings import Findings
from faultsim.runner.progress import status_line
from faultsim.spec.experiment import Column
from faultsim.study.options import Options, running
from faultsim.units.kinds import Number

log = logging.getLogger("faultsim")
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
_DESIGN_DIGITS = {"cost": 7, "p": 4, "minutes_per_year": 4}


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
    budget: float | None,
    candidates: InputTable | None,
    effort: float,
    options: Options,
    folder: Path | None,
) -> tuple[blueprint.Blueprint, dict[str, Table]]:
    """With a `folder`, the tables are written there, and its journal keeps the search for a later run."""
    plan = blueprint.design(case, budget, candidates, effort)
    paths = {name: folder / f"design.{name}.csv" for name in blueprint.COLUMNS} if folder else {}
    case.point.files.refuse_overwriting(paths.values())
    # The search shows its own progress: the runner's bar would start again with each of its many waves.
    with status_line(options.progress), running("design", replace(options, progress=False), folder) as runner:
        (found,) = runner.finish([plan])
    tables = {name: Table.of(rows, blueprint.COLUMNS[name]) for name, rows in found.tables().items()}
    if folder:
        write_files({path: to_csv(tables[name]) for name, path in paths.items()})
        log.info(f"Wrote {paths['summary']}, .links.csv, .frontier.csv")
    return found, tables


def design_grids(case: StaticCase, tables: Mapping[str, Table], chosen: str | None = None) -> list[Grid]:
    names = [chosen] if chosen else ["summary", "links"]
    skip = ["source", "destination"] if case.speaks_of_time else ["source", "destination", MINUTES]
    return [_design_grid(name, tables[name], skip) for name in names if tables[name].rows]


def _design_grid(name: str, table: Table, skip: list[str]) -> Grid:
    """Costs and minutes lose the digits that only the CSV needs."""
    rows = [dict(row) for row in table.rows]
    for row in rows:
        for column, digits in _DESIGN_DIGITS.items():
            if row.get(column) is not None:
                row[column] = float(f"{row[column]:.{digits}g}")
    grid = table_grid(Table.of(rows), _DESIGN_TITLES[name], _DESIGN_COLUMNS, skip, digits=7)
    return replace(grid, label=f"tab:design-{name}")
