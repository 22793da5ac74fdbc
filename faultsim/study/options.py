"""How to run a spec, as flags or Python's arguments say it, and the runner that follows from that."""

from __future__ import annotations

import logging
import numbers
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from faultsim.base.engine import ENGINES, Engine
from faultsim.base.errors import InputError
from faultsim.base.interrupts import if_interrupted
from faultsim.base.job import Chunk
from faultsim.output.files import prepare_folder
from faultsim.runner.executors import Executor, LocalExecutor
from faultsim.runner.progress import Progress
from faultsim.runner.schedule import Runner
from faultsim.spec.experiment import Settings
from faultsim.units.kinds import parse_memory

log = logging.getLogger("faultsim")
OPTION_NAMES = ("workers", "scheduler", "memory", "fresh", "allow_code", "quiet", "engine")
"""The arguments of `Options.of` that are no keys of a spec."""


@dataclass(frozen=True)
class Options:
    overrides: Mapping[str, str] = field(default_factory=dict)
    """Spec keys that win over the spec's own."""
    settings: Settings = field(default_factory=Settings)
    workers: int | None = None
    """None means every core, if the job is long."""
    scheduler: str | None = None
    fresh: bool = False
    progress: bool = False
    engine: Engine = "auto"
    computed: set[Chunk] = field(default_factory=set, compare=False)
    """The chunks that have gone to a journal under these options. To meet one again is not to resume."""

    @staticmethod
    def of(
        workers: int | None = None,
        scheduler: str | None = None,
        memory: int | str | None = None,
        fresh: bool = False,
        allow_code: bool = False,
        quiet: bool = False,
        engine: Engine = "auto",
        **overrides: Any,
    ) -> Options:
        if workers is not None and not (isinstance(workers, numbers.Integral) and workers >= 1):
            raise InputError(f"workers={workers!r} is not a whole number from 1. Give one, or None for every core.")
        if engine not in ENGINES:
            raise InputError(f"engine={engine!r} is not known. Give auto, numpy or compiled.")
        return Options(
            overrides={key: str(value) for key, value in overrides.items() if value is not None},
            settings=Settings(Settings.memory if memory in (None, "") else parse_memory(str(memory)), allow_code),
            workers=None if workers is None else int(workers),
            scheduler=scheduler,
            fresh=fresh,
            progress=not quiet,
            engine=engine,
        )


@contextmanager
def running(title: str, options: Options, folder: Path | None, in_one_step: bool = False) -> Iterator[Runner]:
    """With a `folder`, finished chunks are kept in its journal, and taken from it. See `Progress` for `in_one_step`."""
    with ExitStack() as stack:
        journal = None
        if folder is not None:
            from faultsim.runner.journal import Journal

            prepare_folder(folder)
            journal = stack.enter_context(closing(Journal(folder, options.fresh, options.computed)))
            stack.enter_context(if_interrupted(journal.write))
        executor = stack.enter_context(closing(_executor(options)))
        progress = stack.enter_context(closing(Progress(title, options.progress, in_one_step)))
        yield Runner(executor, journal, progress)
    if journal and journal.reused:
        log.info(f"{title}: {journal.reused:,} finished chunks came from the journal (--fresh starts over).")


def _executor(options: Options) -> Executor:
    if options.scheduler is None:
        return LocalExecutor(options.workers, options.engine)
    from faultsim.runner.cluster import ClusterExecutor

    return ClusterExecutor(options.scheduler, options.engine)


def resumable(folder: Path | None, options: Options) -> AbstractContextManager[None]:
    """For a command that takes --out: an interrupt then says how to go on."""
    if folder is None:
        return if_interrupted("Nothing was kept on disk. With --out DIR, a run goes on where it stopped.")
    again = "Run the same command again without --fresh" if options.fresh else "Run the same command again"
    return if_interrupted(f"Finished work is kept in {folder}. {again} to go on.")
