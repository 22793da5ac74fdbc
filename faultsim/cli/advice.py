"""`weakest` and `design`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from faultsim.base.errors import InputError
from faultsim.base.verdict import falls_short
from faultsim.cli.arguments import options_of, static_case
from faultsim.cli.console import for_programs, log, save_workbook, show
from faultsim.cli.topologies import written
from faultsim.formats.registry import format_by_ending
from faultsim.output.files import prepare_folder, write_files
from faultsim.output.formats import WORKBOOK
from faultsim.planning.candidates import read_candidates
from faultsim.planning.design.blueprint import Blueprint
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
from faultsim.study.options import resumable
from faultsim.units.kinds import BANDWIDTH


def weakest(
    words: Sequence[str], style: str, top: int, table: str | None, picture: str | None, out: str | None, **flags: Any
) -> int:
    file_format = Path(picture).suffix.lower()[1:] if picture else "png"
    if file_format not in ("png", "svg", "pdf"):
        raise InputError(f"--plot {picture}: end the name with .png, .svg or .pdf.")
    options = options_of(**flags)
    case = static_case(words, options)
    findings, tables = find_weak_spots(case, top, options)

    heading = weakest_heading(case, findings)
    if style == "table":
        print(heading, end="\n\n")
    else:
        log.info(heading)
    chosen = table or "links"
    alone = table or for_programs(style)
    if alone and chosen in ("links", "nodes", "risks") and findings.parts and not tables[chosen].rows:
        log.warning(f"The table {chosen} is empty, since none of them can fail. --table parts ranks all that can.")
    shown = weakest_grids(tables, table)
    if style == WORKBOOK:
        save_workbook(tables, "weakest", out, case.point.files)
    else:
        show(style, tables[chosen], list(shown.values()))
    if "new_links" in shown and tables["risks"].rows and (table or style == "table"):
        log.info("A new link is taken to lie in no shared risk. `faultsim design --candidates` can give each its own.")
    if picture:
        from faultsim.output.figures import to_bytes
        from faultsim.planning.weakest.picture import draw_network

        prepare_folder(Path(picture).parent, "--plot")
        write_files({Path(picture): to_bytes(draw_network(case.network, findings, top), file_format)}, "--plot")
        log.info(f"Wrote {picture}")
    return 0


def design(
    words: Sequence[str],
    style: str,
    budget: str | None,
    candidates: str | None,
    module: str | None,
    module_cost: str | None,
    write: str | None,
    table: str | None,
    effort: str,
    out: str | None,
    **flags: Any,
) -> int:
    options = options_of(**flags)
    folder = Path(out) if out else None
    most_cost = None if budget is None else Node(budget, "--budget").parse(BUDGET)
    work = Node(effort, "--effort").parse(EFFORT)
    case = static_case(words, options)
    links = None if candidates is None else read_candidates(Path(candidates).expanduser(), case)
    size = None if module is None else Node(module, "--module").parse(BANDWIDTH)
    on_offer = OnOffer(most_cost, links, size, module_cost)
    if table and table not in on_offer.columns:
        raise InputError(f"--module has no table {table}. Choose summary or links.")
    if write is not None:
        path = Path(write).expanduser()
        file_format = format_by_ending(path)
        if file_format is None or path.is_dir():
            raise InputError(f"--write {write}: name a file that ends in .csv, .graphml, .json, .g6 or .s6.")
        case.point.files.refuse_overwriting([path])
        prepare_folder(path.parent, "--write")
    with resumable(folder, options):
        blueprint, tables = find_design(case, on_offer, work, options, folder)

    if style == WORKBOOK:
        save_workbook(tables, "design", out, case.point.files)
    else:
        show(style, tables[table or "summary"], design_grids(case, tables, table))
    if not blueprint.added and (module is None or blueprint.summary["verdict"] == "met"):
        log.info(f"Nothing to add: {_why_nothing(blueprint, has_budget=budget is not None)}.")
    if write is not None and file_format is not None:
        write_files({path: written(blueprint.network, file_format)}, "--write")
        log.info(f"Wrote {path}")
        if blueprint.caution:
            log.warning(f"In {path}, {blueprint.caution}")
    return int(falls_short(blueprint.summary.get("verdict")))


def _why_nothing(blueprint: Blueprint, has_budget: bool) -> str:
    if not has_budget and blueprint.summary["verdict"] == "met":
        return "the target is met already"
    if blueprint.summary["failure_high"] == 0:
        return "the network cannot fail"
    return "no link that was tried both helps and fits"
