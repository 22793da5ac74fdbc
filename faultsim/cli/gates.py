"""`impact` and `compare`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from faultsim.cli.arguments import options_of, static_case, two_static_cases
from faultsim.cli.console import log, save_workbook, show
from faultsim.output.formats import WORKBOOK
from faultsim.spec.point import InputFiles
from faultsim.spec.tree import Node
from faultsim.study.gates import Gated, find_changes, find_impact
from faultsim.study.options import resumable


def impact(
    words: Sequence[str],
    style: str,
    parts: Sequence[str],
    at_once: int,
    table: str | None,
    out: str | None,
    **flags: Any,
) -> int:
    options = options_of(**flags)
    folder = Path(out) if out else None
    case = static_case(words, options)
    with resumable(folder, options):
        found = find_impact(case, _joined(parts, "--parts"), at_once, table, options, folder)
    return _shown(found, style, [table or "parts"], "impact", out, case.point.files)


def compare(
    words: Sequence[str], style: str, allow: Sequence[str], table: str | None, out: str | None, **flags: Any
) -> int:
    options = options_of(**flags)
    folder = Path(out) if out else None
    old, new = two_static_cases(words, options)
    with resumable(folder, options):
        found = find_changes(old, new, _joined(allow, "--allow"), options, folder)
    return _shown(
        found, style, [table] if table else list(found.tables), "compare", out, old.point.files, new.point.files
    )


def _joined(lists: Sequence[str], flag: str) -> Node | None:
    """A gate that kept only the last of a repeated flag would pass what it never tried."""
    return Node(",".join(lists), flag) if lists else None


def _shown(found: Gated, style: str, tables: Sequence[str], name: str, out: str | None, *inputs: InputFiles) -> int:
    """A gate that fails says why, even when told to be quiet."""
    if style == WORKBOOK:
        save_workbook(found.tables, name, out, *inputs)
    else:
        show(style, found.tables[tables[0]], [found.grids[table] for table in tables])
    (log.info if found.passed else log.warning)(found.summary)
    return int(not found.passed)
