"""`fit`, and `replay` on a log of tickets."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from faultsim.base.errors import InputError
from faultsim.cli.arguments import all_cases, options_of, specs_in
from faultsim.cli.console import save_workbook, show
from faultsim.injection.tickets import Window
from faultsim.output.formats import WORKBOOK
from faultsim.spec.load import load
from faultsim.study.experiments import EXPERIMENTS
from faultsim.study.field_data import find_fit, replay_log


def fit(
    file: str,
    words: Sequence[str],
    style: str,
    table: str,
    write: str | None,
    out: str | None,
    start: str,
    end: str,
    day_first: bool | None,
) -> int:
    window = Window.of(start, end, day_first)
    (source, *others), changes = specs_in(words, "static")
    if others:
        raise InputError(f"fit takes one spec, and there are {1 + len(others)}. Put a one-line spec in quotes.")
    written = Path(write).expanduser() if write else None
    if written and written.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--write {write}: name a file that ends in .yaml.")
    spec = load(source, EXPERIMENTS, {}, changes)
    tables, grids = find_fit(Path(file), spec, window, written)
    if style == WORKBOOK:
        save_workbook(tables, "fit", out, spec.files)
    else:
        show(style, tables[table], [grids[table]])
    return 0


def replay(
    file: str,
    words: Sequence[str],
    style: str,
    out: str | None,
    start: str | None,
    end: str | None,
    day_first: bool | None,
    **flags: Any,
) -> int:
    if start is None or end is None:
        raise InputError("a log needs both ends of its window. Give --from DATE and --to DATE.")
    window = Window.of(start, end, day_first)
    options = options_of(**flags)
    cases = all_cases(words, "static", options)
    table, grid = replay_log(Path(file), cases, window, options)
    if style == WORKBOOK:
        save_workbook({"replay": table}, "replay", out, cases[0].point.files)
    else:
        show(style, table, [grid])
    return 0
