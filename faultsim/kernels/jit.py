"""Compiling a loop with Numba.

Importing this module loads Numba, which takes half a second, so import a compiled kernel where it is first used.
Numba's cache notices only changes in a kernel's own file: keep a kernel and all that it calls in one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(loop: Loop) -> Loop:
    return cast(Loop, numba.njit(cache=True, nogil=True, error_model="numpy")(loop))
