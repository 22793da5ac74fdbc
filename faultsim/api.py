"""Wires spec to runner to report."""

from __future__ import annotations

import itertools
import logging
import os
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultsim.experiments import EXPERIMENTS
from faultsim.model.engine import ENGINES, Engine
from faultsim.model.errors import InputError, quoted, suggest
from faultsim.model.experiment import Outcome, Settings
from faultsim.model.job import Steps
from faultsim.model.keys import COMMON_KEYS, parse_memory
from faultsim.model.point import Point, Spec
from faultsim.report import files
from faultsim.report.cells import Filled, fill
from faultsim.report.formats import render, to_csv
from faultsim.report.grids import Grid, default_grid, further_grid, layout_grid
from faultsim.report.layout import Layout, read_layout
from faultsim.report.results import Results, Table, results_of
from faultsim.report.summaries import summary_keys, summary_tables
from faultsim.runner.executors import Executor, LocalExecutor
from faultsim.runner.progress import Progress
from faultsim.runner.schedule import Runner
from faultsim.spec.load import load
from faultsim.spec.sweeps import MAX_POINTS

if TYPE_CHECKING:
    import pandas

log = logging.getLogger("faultsim")


@dataclass(frozen=True)
class Options:
    overrides: Mapping[str, str] = field(default_factory=dict)
    """Spec keys that win over the spec's own."""
    settings: Settings = field(default_factory=Settings)
    workers: int | None = None
    scheduler: str | None = None
    fresh: bool = False
    progress: bool = False
    engine: Engine = "auto"


@dataclass(frozen=True)
class Prepared:
    """A spec that has been checked as far as it can be without running it."""

    spec: Spec
    plans: list[Steps[Outcome]]
    layout: Layout | None


@dataclass(frozen=True)
class Finished:
    results: Results
    filled: Filled | None

    def grids(self) -> list[Grid]:
        main = layout_grid(self.filled, self.results.title) if self.filled else default_grid(self.results)
        return [main, *(further_grid(self.results, name) for name in ("mean", "best") if name in self.results.further)]

    def table(self, name: str | None) -> Table:
        further = self.results.further
        if name is not None and name not in further:
            raise InputError(f"{self.results.spec.source} has no table {quoted(name)}. {suggest(name, further)}")
        return self.results.main if name is None else further[name]


def resolve(source: Any, options: Options) -> tuple[Spec, list[list[Point]]]:
    """The spec, and its checked points in stretches of one experiment."""
    spec = load(source, EXPERIMENTS, options.overrides)
    stretches = [
        EXPERIMENTS[name].resolve(list(points), options.settings)
        for name, points in itertools.groupby(spec.points, lambda point: point.experiment)
    ]
    if sum(map(len, stretches)) > MAX_POINTS:
        raise InputError(
            f"{spec.source}: with each graph in its files, the spec has more than {MAX_POINTS:,} points. Split it."
        )
    return spec, stretches


def prepare(source: Any, options: Options) -> Prepared:
    spec, stretches = resolve(source, options)
    experiments = [EXPERIMENTS[points[0].experiment] for points in stretches]
    keys = [*(key for experiment in experiments for key in experiment.keys), *COMMON_KEYS]
    spellings = {name: key for key in keys for name in (key.name, *key.aliases)}
    summary_keys(spec, list(spellings))
    layout = read_layout(spec, spellings)
    plans = [
        plan
        for experiment, points in zip(experiments, stretches, strict=True)
        for plan in experiment.plan(points, options.settings)
    ]
    return Prepared(spec, plans, layout)


def execute(prepared: Prepared, options: Options, folder: Path | None) -> Finished:
    """With a `folder`, finished chunks are kept in its journal, and taken from it."""
    with ExitStack() as stack:
        journal = None
        if folder is not None:
            from faultsim.runner.journal import Journal

            files.prepare_folder(folder)
            journal = stack.enter_context(closing(Journal(folder)))
        executor = stack.enter_context(closing(_executor(options)))
        progress = stack.enter_context(closing(Progress(prepared.spec.name, options.progress)))
        runner = Runner(executor, journal, options.fresh, progress)
        outcomes = runner.finish(prepared.plans)
    if runner.reused:
        log.info(
            f"{prepared.spec.name}: {runner.reused:,} finished chunks came from the journal (--fresh starts over)."
        )
    results = results_of(prepared.spec, list(EXPERIMENTS.values()), outcomes)
    results = replace(results, further=results.further | summary_tables(results))
    if capped := sum(row["capped"] for row in results.main.rows):
        log.warning(
            f"{capped} of {len(outcomes)} rows hit the trial cap before their precision. --max-trials raises it."
        )
    return Finished(results, fill(prepared.layout, results) if prepared.layout else None)


def _executor(options: Options) -> Executor:
    if options.scheduler is None:
        return LocalExecutor(options.workers, options.engine)
    from faultsim.runner.cluster import ClusterExecutor

    return ClusterExecutor(options.scheduler, options.engine)


def save(finished: Finished, options: Options, folder: Path) -> None:
    results, name = finished.results, finished.results.spec.name
    contents = {
        f"{name}.csv": to_csv(results.main),
        f"{name}.txt": "\n".join(render(grid, "table") for grid in finished.grids()),
    }
    contents |= {f"{name}.{table}.csv": to_csv(rows) for table, rows in results.further.items()}
    contents[f"{name}.run.json"] = files.record(results, options.overrides)
    for path in (folder / file for file in contents):
        if files.is_input(path, results):
            raise InputError(f"{path} is an input of this spec and would be overwritten. Choose another --out or name.")
    files.write_files({folder / file: text for file, text in contents.items()})
    log.info(f"Wrote {folder / name}.csv" + "".join(f", {file.removeprefix(name)}" for file in list(contents)[1:]))


def run(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    *,
    table: str | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    trials: int | None = None,
    precision: float | str | None = None,
    tolerance: float | str | None = None,
    max_trials: int | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    memory: int | str | None = None,
    fresh: bool = False,
    allow_code: bool = False,
    quiet: bool = False,
    engine: Engine = "auto",
) -> pandas.DataFrame:
    """Run a spec (a path, one line or a dict) and return its table.

    `table` names a further table, such as "histogram" or "curve". Files are written only if `out` names a
    folder. `workers=None` uses every core. The other arguments are the flags of `faultsim run`.

    >>> run("random n=3 p=0.5").success.tolist()
    [0.65625]
    """
    import pandas

    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers={workers!r} is not a whole number from 1. Give one, or None for every core.")
    if engine not in ENGINES:
        raise InputError(f"engine={engine!r} is not known. Give auto, numpy or compiled.")
    keys = {"seed": seed, "trials": trials, "precision": precision, "tolerance": tolerance, "max_trials": max_trials}
    settings = Settings(Settings.memory if memory is None else parse_memory(str(memory)), allow_code)
    options = Options(
        {key: str(value) for key, value in keys.items() if value is not None},
        settings,
        workers,
        scheduler,
        fresh,
        not quiet,
        engine,
    )
    folder = None if out is None else Path(out)
    finished = execute(prepare(spec, options), options, folder)
    if folder is not None:
        save(finished, options, folder)
    chosen = finished.table(table)
    columns = {}
    for name in chosen.columns:
        values = [row[name] for row in chosen.rows]
        # pandas would make floats of whole numbers beside a gap, and counts must keep every digit.
        exact = any(type(value) is int and value > 2**53 for value in values)
        columns[name] = pandas.Series(
            values, dtype=object if exact else float if all(value is None for value in values) else None
        )
    return pandas.DataFrame(columns)
