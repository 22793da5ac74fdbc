"""CPU time of faultsim, and the check that two answers agree."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from faultsim.base.engine import Engine
from faultsim.spec.experiment import Row
from faultsim.study import pipeline
from faultsim.study.options import Options

T = TypeVar("T")
REPEATS = 3


@dataclass(frozen=True)
class Result:
    work: str
    peer: str
    ours: float
    theirs: float | None
    """Seconds for the same work. None if the peer could not do it."""
    note: str = ""


def fastest(work: Callable[[], T], repeats: int = REPEATS) -> tuple[float, T]:
    """The least CPU time of a few runs, since noise only ever adds."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        answer = work()
        times.append(time.process_time() - began)
    return min(times), answer


def ours(spec: Any, repeats: int = REPEATS, engine: Engine = "auto") -> tuple[float, list[Row]]:
    """From spec to rows, with nothing kept from the run before but the imports."""
    from faultsim.core import criterion
    from faultsim.criteria.traffic import detours
    from faultsim.kernels import elimination
    from faultsim.runner import executors

    def run() -> list[Row]:
        executors._samplers.kept.clear()
        criterion._tests.kept.clear()
        detours._kept.kept.clear()
        elimination.plan_elimination.cache_clear()
        options = Options(workers=1, engine=engine)
        return pipeline.execute(pipeline.prepare(spec, options), options, None).results.main.rows

    return fastest(run, repeats)


def require_agreement(work: str, our_share: float, our_trials: int, their_share: float, their_trials: int) -> None:
    pooled = (our_share * our_trials + their_share * their_trials) / (our_trials + their_trials)
    error = math.sqrt(pooled * (1 - pooled) * (1 / our_trials + 1 / their_trials))
    if abs(our_share - their_share) > 4.5 * error + 2 / min(our_trials, their_trials):
        raise SystemExit(f"{work}: the answers differ ({our_share} against {their_share}), so times mean nothing.")
