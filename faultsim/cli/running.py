"""`run`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from faultsim.base.interrupts import if_interrupted
from faultsim.base.verdict import falls_short
from faultsim.cli.arguments import options_of, prepare_all, run_all
from faultsim.cli.console import for_programs, log, save_workbook, show
from faultsim.output.formats import WORKBOOK
from faultsim.output.results import ESTIMATE_COLUMNS, Results, Table
from faultsim.spec.experiment import Row
from faultsim.study.pipeline import Finished


def run(words: Sequence[str], style: str, out: str | None, table: str | None, **flags: Any) -> int:
    options = options_of(**flags)
    printer = _Workbooks(table, out) if style == WORKBOOK else _Printer(style, table)
    missed = 0
    with if_interrupted(printer.close):
        for finished in run_all(prepare_all(words, options), options, out, printer):
            printer.add(finished)
            missed += sum(falls_short(row.get("verdict")) for row in finished.results.main.rows)
            for note in finished.results.verdict_notes():
                log.info(note)
    printer.close()
    if missed:
        log.warning(f"The target is not met in {missed} of the {'main rows' if table else 'rows'}.")
    return int(missed > 0)


class _Printer:
    """People get each spec's tables as it ends. Programs get one table of them all, at the close."""

    def __init__(self, style: str, table: str | None) -> None:
        self.style, self.table = style, table
        self.specs = 0
        self.rows: list[Row] = []
        self.leading: list[str] = []
        self.headings: list[str] = []

    def add(self, finished: Finished) -> None:
        chosen = finished.table(self.table)
        self.rows += chosen.rows
        self.leading += [name for name in finished.results.parameters if name in chosen.columns]
        self.headings += chosen.columns  # which a table with no rows has too
        if not for_programs(self.style):
            if self.specs:
                print()
            show(self.style, chosen, finished.grids_of(self.table))
        self.specs += 1

    def add_unfinished(self, results: Results) -> None:
        """Plainly, since a paper's layout or a summary needs every row."""
        self.add(Finished(results, None))

    def close(self) -> None:
        if self.specs and for_programs(self.style):
            columns = [*self.leading, *(self.headings if self.table else ESTIMATE_COLUMNS)]
            show(self.style, Table.of(self.rows, columns), [])


class _Workbooks:
    """Each spec gets one as it ends. The table that is asked for is its first sheet."""

    def __init__(self, table: str | None, out: str | None) -> None:
        self.table, self.out = table, out

    def add(self, finished: Finished) -> None:
        results = finished.results
        tables = {self.table or "main": finished.table(self.table)} | {"main": results.main} | results.further
        save_workbook(tables, results.spec.name, self.out, results.spec.files, parameters=results.parameters)

    def add_unfinished(self, results: Results) -> None:
        """A workbook has every row or is not written. The finished ones are in the partial CSV file."""

    def close(self) -> None:
        """Nothing is held back."""
