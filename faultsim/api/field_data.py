"""`faultsim.fit` and `faultsim.replay`."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultsim.base.errors import InputError, quoted, suggest
from faultsim.injection.tickets import Window
from faultsim.runner.progress import status_line
from faultsim.spec.load import load
from faultsim.study.experiments import EXPERIMENTS
from faultsim.study.field_data import find_fit, replay_log
from faultsim.study.options import Options
from faultsim.study.pipeline import cases_of

if TYPE_CHECKING:
    import pandas


def fit(
    log: str | os.PathLike[str],
    spec: str | os.PathLike[str] | Mapping[str, Any],
    start: str | datetime.date,
    end: str | datetime.date,
    *,
    day_first: bool | None = None,
    table: str = "kinds",
    write: str | os.PathLike[str] | None = None,
) -> pandas.DataFrame:
    """Find the MTBF and the MTTR of links, nodes and shared risks from a log of tickets.

    Args:
        log: A table with the columns part, start and end.
        spec: As `run` takes it, with one point. It gives the network, its lengths and its risks, and needs no rates.
        start, end: The window that the log covers. A date without a time is the start of that day.
        day_first: Whether 03/04/2024 is in April. By default another date of the log must show that.
        table: "kinds", with a row for each kind of part, or "parts", with one for each that had an outage.
        write: A file for the spec with the fitted keys, as three runs: the estimate, the best and the worst.

    Raises:
        InputError: The log or the spec is wrong. The message says where, and the cure.
    """
    from faultsim.api.frames import ResultFrame

    window = Window.of(str(start), str(end), day_first)
    written = Path(write).expanduser() if write else None
    tables, grids = find_fit(Path(log).expanduser(), load(spec, EXPERIMENTS, {}), window, written)
    if table not in tables:
        raise InputError(f"fit has no table {quoted(table)}. {suggest(table, tables)}")
    return ResultFrame.of(tables[table], [grids[table]])


def replay(
    log: str | os.PathLike[str],
    spec: str | os.PathLike[str] | Mapping[str, Any],
    start: str | datetime.date,
    end: str | datetime.date,
    *,
    day_first: bool | None = None,
    **options: Any,
) -> pandas.DataFrame:
    """Find how long each service was really down, by a log of tickets, beside what the spec predicts.

    Args:
        log, spec, start, end, day_first: As in `fit`, but the spec may have several points.
        **options: Those of `run`, such as `trials` or `workers`, for the prediction.

    Raises:
        InputError: The log or the spec is wrong. The message says where, and the cure.
        RunError: The run could not finish.
    """
    from faultsim.api.frames import ResultFrame

    window = Window.of(str(start), str(end), day_first)
    chosen = Options.of(**{"workers": 1, **options})
    with status_line(chosen.progress):
        table, grid = replay_log(Path(log).expanduser(), cases_of(spec, chosen), window, chosen)
    return ResultFrame.of(table, [grid])
