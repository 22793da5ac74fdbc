"""`polynomial`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from faultsim.cli.arguments import all_cases, options_of
from faultsim.cli.console import for_programs, save_workbook, show
from faultsim.output.formats import WORKBOOK
from faultsim.study.options import resumable
from faultsim.study.polynomial import find_polynomial, polynomial_grid, usual_tables


def polynomial(
    words: Sequence[str], style: str, failing: str, by: str | None, table: str | None, out: str | None, **flags: Any
) -> int:
    options = options_of(**flags)
    folder = Path(out) if out else None
    cases = all_cases(words, "static", options)
    usual = usual_tables(cases, by)
    shown = usual[:1] if by is not None or for_programs(style) else usual
    if table:
        shown = [table]
    wanted = dict.fromkeys(shown + usual if folder or style == WORKBOOK else shown)
    with resumable(folder, options):
        tables = find_polynomial(cases, failing == "nodes", by, wanted, options, folder)
    if style == WORKBOOK:
        save_workbook(tables, "polynomial", out, cases[0].point.files)
    else:
        show(style, tables[shown[0]], [polynomial_grid(name, tables[name]) for name in shown])
    return 0
