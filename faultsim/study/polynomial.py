"""Running `polynomial`, for the command and for Python alike: its tables, and how they are printed."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from faultsim.base.errors import InputError, listing, warn_of
from faultsim.counting.by_type import survival_signature, types_of
from faultsim.counting.crossings import crossings
from faultsim.counting.polynomial import Census, Polynomial, count_cells, how_cells
from faultsim.criteria.static import StaticCase
from faultsim.output.grids import Grid, table_grid
from faultsim.output.numbers import parameter_text
from faultsim.output.results import Table, plain
from faultsim.runner.schedule import Runner
from faultsim.spec.experiment import Case, Column, Row
from faultsim.study.options import Options, running
from faultsim.study.table_files import TableFiles

log = logging.getLogger("faultsim")
_TITLES = {
    "counts": "Sets of f faults survived",
    "summary": "The fewest faults that fail it, and the mean time to failure if each part fails at rate 1",
    "crossings": "Where two curves cross",
    "types": "Survival signature: the share of the fault sets survived, by how many of each type are down",
}
_CROSSING_COLUMNS = ("first", "second", "p", "leads_below")
_OWN_COLUMNS = {"success", "count", "fault_sets", "trials", "method", "capped", "basis"}
_MOST_COMPARED = 200
"""Graphs, of which every two are compared."""
_DIGITS = 6


def find_polynomial(
    cases: Sequence[Case],
    by_nodes: bool,
    by: str | None,
    wanted: Collection[str],
    options: Options,
    folder: Path | None,
) -> dict[str, Table]:
    """The `wanted` tables. With a `folder`, they are written there, and its journal keeps the work."""
    censuses = []
    for case in cases:
        if not isinstance(case, StaticCase):
            raise InputError(f"polynomial takes a static criterion, and this is {case.point.experiment}.")
        censuses.append(Census(case, by_nodes))
    if "types" in wanted and by is None:
        raise InputError("the table types needs the attribute that gives each part's type. Name it with --by.")
    if "crossings" in wanted and len(censuses) > _MOST_COMPARED:
        raise InputError(f"crossings are found among up to {_MOST_COMPARED} graphs. Name fewer, or another --table.")
    files = TableFiles(folder, "polynomial", wanted, cases[0].point.files)
    warn_of(note for census in censuses for note in census.notes())

    names = _names(cases)
    tables = {}
    with running("polynomial", options, folder) as runner:
        if by is not None and "types" in wanted:
            tables["types"] = _types(censuses, names, by, runner)
        if set(wanted) - {"types"}:
            polynomials = runner.finish([census.polynomial() for census in censuses])
            named = list(zip(names, polynomials, strict=True))
            tables["counts"] = Table.of([name | row for name, each in named for row in each.count_rows()])
            tables["summary"] = Table.of([name | each.summary_row() for name, each in named])
            if "crossings" in wanted:
                tables["crossings"] = _crossings(named)
            if not all(each.monotone for each in polynomials):
                log.info("Where a further fault can make it work again, there is no signature and no mttf.")
    _warn_of_samples([row for name in ("counts", "types") if name in tables for row in tables[name].rows])
    files.write(tables)
    return {name: tables[name] for name in wanted}


def usual_tables(cases: Sequence[Case], by: str | None) -> list[str]:
    """Those that these cases have, the main one first."""
    names = ["counts", "summary"] if by is None else ["types", "counts", "summary"]
    return [*names, "crossings"] if 1 < len(cases) <= _MOST_COMPARED else names


def _names(cases: Sequence[Case]) -> list[Row]:
    """For each case, its graph and whichever other keys tell the cases apart."""
    given = dict.fromkeys(["graph", "experiment", *(name for case in cases for name in case.point.given)])
    values = [{**case.point.values, "experiment": case.point.experiment} for case in cases]
    varying = [name for name in given if name == "graph" or len({plain(each.get(name)) for each in values}) > 1]
    taken = _OWN_COLUMNS & set(varying)  # a swept `method` or `trials` is not the one that a row came by
    return [{f"given_{name}" if name in taken else name: plain(each.get(name)) for name in varying} for each in values]


def _types(censuses: Sequence[Census], names: Sequence[Row], by: str, runner: Runner) -> Table:
    types = [types_of(census, by) for census in censuses]
    plans = [survival_signature(census, list(each.values())) for census, each in zip(censuses, types, strict=True)]
    taken = {*names[0], *(heading for name in _OWN_COLUMNS for heading in Column(name, interval=True).headings)}
    values = dict.fromkeys(itertools.chain(*types))
    headings = {value: f"{by}:{value}" if value in taken else value for value in values}
    rows = []
    for name, its_types, cells in zip(names, types, runner.finish(plans), strict=True):
        for cell, answer in cells:
            down = dict(zip(its_types, cell.down, strict=True))
            row = name | {heading: down.get(value, 0) for value, heading in headings.items()}
            rows.append(row | count_cells(answer, cell.sets) | how_cells(answer))
    return Table.of(rows)


def _crossings(named: Sequence[tuple[Row, Polynomial]]) -> Table:
    def in_words(name: Row) -> str:
        others = (f"{key}={parameter_text(value)}" for key, value in list(name.items())[1:] if value is not None)
        return " ".join([name["graph"], *others])

    counted = [(in_words(name), each.counts) for name, each in named if each.counts]
    if sampled := [in_words(name) for name, each in named if not each.counts]:
        log.warning(f"Crossings need exact counts, so the table leaves out {listing(sampled)}. Raise max_sets.")
    rows = [
        dict(zip(_CROSSING_COLUMNS, (first, second, p, first if first_leads else second), strict=True))
        for (first, one), (second, other) in itertools.combinations(counted, 2)
        for p, first_leads in crossings(one, other)
    ]
    return Table.of(rows, _CROSSING_COLUMNS)


def _warn_of_samples(rows: Sequence[Row]) -> None:
    if sampled := [row for row in rows if row["method"] != "exact"]:
        log.warning(
            f"{len(sampled):,} of {len(rows):,} counts are sampled. Up to max_sets fault sets of one size are listed, "
            "and method=exact gives a solver more time."
        )
    if capped := sum(row["capped"] for row in rows):
        log.warning(f"{capped:,} counts hit the trial cap before their precision. --max-trials raises it.")


def polynomial_grid(name: str, table: Table) -> Grid:
    """A count shows no interval of its own, since that of the share survived says the same."""
    rows = [dict(row) for row in table.rows]
    for row in rows:
        if "count" in row and row["method"] != "exact":
            row["count"] = f"about {row['count']:.3g}" if row["count"] else f"under {row['count_high']:.2g}"
            row["fault_sets"] = f"{row['fault_sets']:.3g}"
        if "fewest" in row and row["fewest_low"] != row["fewest_high"]:
            row["fewest"] = f"{row['fewest_low']} to {row['fewest_high'] or 'any'}"
    whole = ("count_low", "count_high", "fewest_low", "fewest_high", "capped")
    shown = Table([column for column in table.columns if column not in whole], rows)
    grid = table_grid(shown, _TITLES[name], digits=_DIGITS)
    notes = [] if rows else ["No two curves that are known exactly cross."]
    notes += [f"{row['graph']} never fails." for row in rows if name == "summary" and row["fewest_low"] is None]
    first_graph = next(iter(rows[0].values())) if rows else ""
    return replace(grid, label=f"tab:{name} {first_graph}", notes=notes)
