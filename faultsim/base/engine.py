"""The choice between a NumPy loop and its compiled twin. Both give the same bits, so only time is at stake."""

from __future__ import annotations

import logging
import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from typing import Literal, TypeAlias, get_args

Engine: TypeAlias = Literal["auto", "numpy", "compiled"]
ENGINES: tuple[Engine, ...] = get_args(Engine)

WORTH_LOADING = 1.0
"""Seconds of NumPy work that repay loading Numba and a cached kernel, which takes 0.5 to 0.7 s."""
WORTH_COMPILING = 10.0
"""Those that repay compiling a kernel that is not cached, which takes up to 5 s."""

_choice: ContextVar[tuple[Engine, float]] = ContextVar("engine", default=("auto", 1.0))
"""The engine, and the chunks promised."""
_work_seen = 0.0
"""Seconds that NumPy has taken, or would have, on all that this process has run."""
_work_foreseen = 0.0
"""The most that it has ever been sure to come to."""
_announced = mmap.mmap(-1, 1)  # a byte that forked workers share, so that only one of them speaks


@contextmanager
def engine_chosen(engine: Engine, chunks_promised: float = 1.0) -> Iterator[None]:
    """`chunks_promised` is the work that this process is sure to get, in chunks like the present one."""
    token = _choice.set((engine, max(chunks_promised, 1.0)))
    try:
        yield
    finally:
        _choice.reset(token)


def expect(numpy_seconds: float) -> None:
    """For a sampler whose kernels choose batch by batch: what its whole chunk will cost them under NumPy."""
    global _work_foreseen
    engine, chunks_promised = _choice.get()
    if engine == "auto":
        _work_foreseen = max(_work_foreseen, _work_seen + numpy_seconds * chunks_promised)


def use_compiled(numpy_seconds: float, twin: str) -> bool:
    """Whether to run the module `twin` on a chunk, or a batch of one, that would take NumPy about this long.

    Under `auto`, a process switches for good once the work it has done or been promised repays the loading, and if
    need be the compiling.
    """
    global _work_seen
    engine, _ = _choice.get()
    if engine != "auto":
        return engine == "compiled"
    expect(numpy_seconds)
    _work_seen += numpy_seconds
    return _work_foreseen >= WORTH_COMPILING or (_work_foreseen >= WORTH_LOADING and _is_cached(twin))


@cache
def _is_cached(module: str) -> bool:
    """Whether its kernels have been compiled, in this run or an earlier one. Only Numba knows, so this loads it."""
    return any(each.is_cached() for each in vars(import_module(module)).values() if hasattr(each, "is_cached"))


def announce_compiling(kept: bool) -> None:
    """Explains the pause, once in a run. `kept` says whether the compiled code can be cached."""
    if not _announced[0]:
        _announced[0] = 1
        again = "They are kept for later runs." if kept else "To keep them, set NUMBA_CACHE_DIR to a writable folder."
        logging.getLogger("faultsim").info(f"Compiling inner loops, which takes some seconds. {again}")
