"""`run`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from faultsim.cli.arguments import options_of, prepare_all, run_all
from faultsim.cli.console import for_programs, log, show
from faultsim.output.results import ESTIMATE_COLUMNS, Table
from faultsim.spec.experiment import Row


def run(words: Sequence[str], style: str, out: str | None, table: str | None, **flags: Any) -> int:
    options = options_of(**flags)
    rows: list[Row] = []
    leading: list[str] = []
    headings: list[str] = []
    missed = 0
    for number, finished in enumerate(run_all(prepare_all(words, options), options, out)):
        chosen = finished.table(table)
        rows += chosen.rows
        leading += [name for name in finished.results.parameters if name in chosen.columns]
        headings += chosen.columns  # which a table with no rows has too
        missed += sum(row.get("verdict") not in (None, "met") for row in finished.results.main.rows)
        if not for_programs(style):
            if number:
                print()
            show(style, chosen, finished.grids_of(table))
        for note in finished.results.verdict_notes():
            log.info(note)
    if for_programs(style):
        show(style, Table.of(rows, [*leading, *headings] if table else [*leading, *ESTIMATE_COLUMNS]), [])
    if missed:
        log.warning(f"The target is not met in {missed} of the {'main rows' if table else 'rows'}.")
    return int(missed > 0)
