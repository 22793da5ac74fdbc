"""Compiling a loop with Numba.

Importing this module loads Numba, which takes half a second, so import a compiled kernel where it is first used.
Numba's cache notices only changes in a kernel's own file: keep a kernel and all that it calls in one.
Each new set of argument types costs a compilation, so call a kernel with one.
"""

from __future__ import annotations

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import CPUDispatcher
from numba.core.sigutils import normalize_signature

from faultsim.base.engine import announce_compiling

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(loop: Loop) -> Loop:
    kernel = _Kernel(loop, targetoptions={"nopython": True, "nogil": True, "error_model": "numpy"})
    kernel._cache = _ForgivingCache(loop)  # what cache=True sets, but that raises if no folder is writable
    return cast(Loop, kernel)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit` makes, but an interrupt stays an interrupt.

    One that comes during the loop is raised while Numba wraps the results. If those are a tuple, Numba goes on
    regardless, and Python reports a `SystemError` that the interrupt caused.
    """

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        try:
            return super().__call__(*arguments, **named)
        except SystemError as error:
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            raise cause if isinstance(cause, KeyboardInterrupt) else error from None

    def is_cached(self) -> bool:
        with suppress(Exception):  # no folder, or a damaged index
            return bool(self.overloads or self._cache._cache_file._load_index())
        return False


class _ForgivingCache:
    """Numba's cache, where a missing folder, a full disk or a damaged file costs only a compilation."""

    def __init__(self, loop: Callable[..., Any]) -> None:
        self.store = _store_for(loop)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.store, name)

    def load_overload(self, types: Any, context: Any) -> Any:
        try:
            found = self.store.load_overload(types, context)
        except Exception:  # unpickling a damaged file can raise anything
            found = None
            with suppress(OSError):
                self.store.flush()
        if found is not None and found.signature.args != normalize_signature(types)[0]:
            found = None  # two processes that wrote at once can leave the index pointing at another's code
        if found is None:
            announce_compiling(kept=not isinstance(self.store, NullCache))
        return found

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            self.store.save_overload(*entry)


def _store_for(loop: Callable[..., Any]) -> Any:
    """Numba tries NUMBA_CACHE_DIR, the kernel's own folder and the user's cache. Then comes a temporary folder."""
    with suppress(RuntimeError):
        return FunctionCache(loop)
    configured = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = str(_private_folder())
        return FunctionCache(loop)
    except (OSError, RuntimeError):
        return NullCache()
    finally:
        numba.config.CACHE_DIR = configured


def _private_folder() -> Path:
    """The cache holds code that will be run, so nobody else may be able to write in it."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows each user has a temporary folder
    folder = Path(tempfile.gettempdir(), "faultsim-cache" if user is None else f"faultsim-cache-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    others_may_write = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if user is not None and (found.st_uid != user or not stat.S_ISDIR(found.st_mode) or others_may_write):
        raise PermissionError(folder)
    return folder
