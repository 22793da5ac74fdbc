"""A spec is prepared, executed and saved."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from faultsim.base.errors import InputError, quoted, suggest, warn_of
from faultsim.base.job import Steps
from faultsim.base.verdict import MET_BY_ESTIMATE, met_by_estimate
from faultsim.output.figure_choices import check_figure
from faultsim.output.files import write_files
from faultsim.output.filled_table import FilledTable, best_cells, fill
from faultsim.output.formats import to_csv, to_text
from faultsim.output.grids import Grid, default_grid, further_grid
from faultsim.output.layout import PaperLayout, read_layout
from faultsim.output.results import SUMMARIES, Results, Table, results_of
from faultsim.output.summaries import contest_winners, summary_keys, summary_tables
from faultsim.runner.schedule import Runner
from faultsim.spec.experiment import Case, Outcome
from faultsim.spec.keys import COMMON_KEYS
from faultsim.spec.load import load
from faultsim.spec.point import Point, Spec
from faultsim.spec.sweeps import MAX_POINTS
from faultsim.spec.tree import Node
from faultsim.study.experiments import EXPERIMENTS
from faultsim.study.interrupted import RowPrinter, keeping_finished_rows, partial_csv
from faultsim.study.options import Options, running
from faultsim.study.record import record
from faultsim.units.kinds import as_written

log = logging.getLogger("faultsim")


@dataclass(frozen=True)
class Prepared:
    """A spec that has been checked as far as it can be without running it."""

    spec: Spec
    plans: list[Steps[Outcome]]
    layout: PaperLayout | None
    in_one_step: bool
    """Whether it is one row that takes one job, so that its time can be foretold."""


@dataclass(frozen=True)
class Finished:
    results: Results
    filled: FilledTable | None

    def grids(self) -> list[Grid]:
        main = self.filled.grid(self.results) if self.filled else default_grid(self.results)
        return [main, *(further_grid(self.results, name) for name in SUMMARIES if name in self.results.further)]

    def grids_of(self, table: str | None, most_rows: int | None = None) -> list[Grid]:
        return [further_grid(self.results, table, most_rows)] if table else self.grids()

    def table(self, name: str | None) -> Table:
        results = self.results
        if name is None:
            return results.main
        needs = results.declared.table(name).needs
        if name not in results.further:
            cure = f"It needs {needs}." if needs else suggest(name, results.further)
            raise InputError(f"{results.spec.source} has no table {quoted(name)}. {cure}")
        if needs and (lacking := sum(name not in outcome.tables for outcome in results.outcomes)):
            log.warning(f"The table {name} leaves out {lacking} of {len(results.outcomes)} points: it needs {needs}.")
        return results.further[name]


def cases_of(source: Any, options: Options, changes: Mapping[str, Node] = {}) -> list[Case]:
    """A spec's cases, not yet checked."""
    spec = load(source, EXPERIMENTS, options.overrides, changes)
    cases = list(itertools.chain.from_iterable(_stretches(spec, options)))
    warn_of(_idle_changes(spec, cases))
    return cases


def _idle_changes(spec: Spec, cases: Sequence[Case]) -> list[str]:
    """Whoever tries a change and sees the same answer must not conclude that it does not matter."""

    def same(point: Point, key: str) -> bool:
        return list(map(as_written, point.replaced.get(key, ()))) == [as_written(point.values.get(key))]

    def unmoved(case: Case, key: str) -> bool:
        own = case.point.replaced.get(key, ())
        return bool(own) and all(case.unmoved_by(key, value) for value in (own[0], own[-1]))

    notes = []
    for key in dict.fromkeys(key for point in spec.points for key in point.replaced):
        if all(same(point, key) for point in spec.points):
            notes.append(f"{key} on the command line changes nothing: {spec.source} has that value already.")
        elif all(unmoved(case, key) for case in cases):
            notes.append(f"{key} on the command line changes nothing: each part of {spec.source} fails as it did.")
    return notes


def _stretches(spec: Spec, options: Options) -> list[list[Case]]:
    """Consecutive points of one experiment are read together, so that they share their networks."""
    stretches = [
        list(EXPERIMENTS[name].cases(list(points), options.settings))
        for name, points in itertools.groupby(spec.points, lambda point: point.experiment)
    ]
    if sum(map(len, stretches)) > MAX_POINTS:
        raise InputError(
            f"{spec.source}: with each graph in its files, the spec has more than {MAX_POINTS:,} points. Split it."
        )
    return stretches


def prepare(source: Any, options: Options, changes: Mapping[str, Node] = {}) -> Prepared:
    spec = load(source, EXPERIMENTS, options.overrides, changes)
    stretches = _stretches(spec, options)
    cases = list(itertools.chain.from_iterable(stretches))
    experiments = [EXPERIMENTS[stretch[0].point.experiment] for stretch in stretches]

    keys = [*(key for experiment in experiments for key in experiment.keys), *COMMON_KEYS]
    spellings = {name: key for key in keys for name in (key.name, *key.aliases)}
    summaries = summary_keys(spec, list(spellings))
    layout = read_layout(spec, spellings)
    warn_of(note for case in cases for note in case.check())
    warn_of(_idle_changes(spec, cases))
    check_figure(spec, layout, EXPERIMENTS, cases, summaries.get("mean"))
    plans = [plan for each, stretch in zip(experiments, stretches, strict=True) for plan in each.plans(stretch)]
    return Prepared(spec, plans, layout, len(cases) == 1 and cases[0].in_one_step and layout is None)


def execute(
    prepared: Prepared, options: Options, folder: Path | None, last: bool = False, printer: RowPrinter | None = None
) -> Finished:
    """`last` says that the command has no work after this. If it is interrupted, its finished rows are kept."""
    done: dict[int, Outcome] = {}
    with (
        keeping_finished_rows(prepared.spec, len(prepared.plans), done, folder, printer),
        running(prepared.spec.name, options, folder, last and prepared.in_one_step) as runner,
    ):
        outcomes = runner.finish(prepared.plans, done)
        results = results_of(prepared.spec, EXPERIMENTS, outcomes)
        results = _with_winners_measured_again(results, prepared.layout, runner)
    results = replace(results, further=results.further | summary_tables(results))
    if capped := sum(outcome.capped for outcome in outcomes):
        log.warning(
            f"{capped} of {len(outcomes)} rows hit the trial cap before their precision. --max-trials raises it."
        )
    if doubtful := sum(not outcome.vouched for outcome in outcomes):
        log.warning(
            f"{doubtful} of {len(outcomes)} rows have an upper bound that is not vouched for: likelier ways to fail "
            "could have escaped the search. proven_high holds for certain, and method=bounded or method=sample gives a "
            "wider bound that holds. --max-trials 1e7 or more pays for a longer search, which may help."
        )
    if estimated := sum(map(met_by_estimate, results.main.rows)):
        log.warning(f"In {estimated} of {len(outcomes)} rows {MET_BY_ESTIMATE}")
    return Finished(results, fill(prepared.layout, results) if prepared.layout else None)


def _with_winners_measured_again(results: Results, layout: PaperLayout | None, runner: Runner) -> Results:
    """The best of many samples was also lucky, so what is shown of it comes from fresh trials."""
    winners = contest_winners(results)
    if layout:
        winners += best_cells(layout, results)
    sampled = [index for index in dict.fromkeys(winners) if results.outcomes[index].method != "exact"]
    if not sampled:
        return results
    plans = [results.outcomes[index].case.with_fresh_seed().plan() for index in sampled]
    fresh = results_of(results.spec, EXPERIMENTS, runner.finish(plans))
    return replace(results, fresh=dict(zip(sampled, zip(fresh.outcomes, fresh.main.rows, strict=True), strict=True)))


def save(finished: Finished, options: Options, folder: Path) -> None:
    results = finished.results
    by_ending = {".csv": to_csv(results.main), ".txt": "\n".join(map(to_text, finished.grids()))}
    by_ending |= {f".{name}.csv": to_csv(table) for name, table in results.further.items()}
    by_ending |= record(results, options.overrides)
    contents = {folder / f"{results.spec.name}{ending}": text for ending, text in by_ending.items()}
    partial = partial_csv(results.spec, folder)
    results.spec.files.refuse_overwriting([*contents, partial], "Choose another --out or name.")
    write_files(contents)
    partial.unlink(missing_ok=True)
    log.info(f"Wrote {folder / results.spec.name}{', '.join(by_ending)}")
