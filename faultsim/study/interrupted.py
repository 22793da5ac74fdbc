"""The rows of a sweep that were finished when it was interrupted. There is about a second in which to keep them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Protocol

from faultsim.base.interrupts import if_interrupted
from faultsim.output.files import write_files
from faultsim.output.formats import to_csv
from faultsim.output.results import Results, results_of
from faultsim.spec.experiment import Outcome
from faultsim.spec.point import Spec
from faultsim.study.experiments import EXPERIMENTS


class RowPrinter(Protocol):
    table: str | None
    """The further table that it prints in place of the main one."""

    def add_unfinished(self, results: Results) -> None: ...


def partial_csv(spec: Spec, folder: Path) -> Path:
    """A file of their own, so that the whole results of an earlier run stay."""
    return folder / f"{spec.name}.partial.csv"


def _with_only(table: str | None, outcome: Outcome) -> Outcome:
    return replace(outcome, tables={name: rows for name, rows in outcome.tables.items() if name == table})


@contextmanager
def keeping_finished_rows(
    spec: Spec, points: int, done: dict[int, Outcome], folder: Path | None, printer: RowPrinter | None
) -> Iterator[None]:
    """`done` gains each point's outcome as it comes. An interrupt first saves those, and then prints them."""

    @cache
    def results(table: str | None) -> Results:
        """With no further table but this one, since those may be long."""
        outcomes = [outcome for _, outcome in sorted(done.copy().items())]
        return results_of(spec, EXPERIMENTS, [_with_only(table, outcome) for outcome in outcomes])

    def save() -> str | None:
        if not (done and folder):
            return None
        path, main = partial_csv(spec, folder), results(None).main
        spec.files.refuse_overwriting([path])
        write_files({path: to_csv(main)})
        return f"Finished rows, {len(main.rows):,} of {points:,}, are in {path}."

    def show() -> str | None:
        if not (done and printer):
            return None
        finished = results(printer.table)
        if printer.table and printer.table not in finished.further:
            return None
        printer.add_unfinished(finished)
        return None if folder else f"Finished rows, {len(finished.outcomes):,} of {points:,}, are printed."

    with if_interrupted(show), if_interrupted(save):
        yield
