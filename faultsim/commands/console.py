"""Standard output carries tables and nothing else. Messages and errors go to standard error."""

from __future__ import annotations

import io
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from faultsim.model.errors import InputError, RunError

if TYPE_CHECKING:
    from faultsim.report.grids import Grid
    from faultsim.report.results import Table

log = logging.getLogger("faultsim")


class _Once(logging.Filter):
    """Each point of a sweep may raise the same warning."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        new = record.getMessage() not in self.said
        self.said.add(record.getMessage())
        return new


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    said: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and record.getMessage() not in said:
            said.append(record.getMessage())
        return True

    log.addFilter(keep)
    try:
        yield said
    finally:
        log.removeFilter(keep)


def guarded(command: Callable[..., int], arguments: dict[str, Any]) -> int:
    handler = logging.StreamHandler(sys.stderr)
    handler.addFilter(_Once())
    log.addHandler(handler)
    log.setLevel(logging.WARNING if arguments.pop("quiet", False) else logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # A batch system's polite stop is treated like Ctrl-C.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = command(**arguments)
        sys.stdout.flush()
        return status
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("Error: memory ran out. Use a smaller network, or lower --memory or --workers.", file=sys.stderr)
        return 1
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print(f"Error: {error.filename or 'cannot go on'}: {error.strerror or error}.", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python reports it again when it flushes on exit
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


def show(style: str, table: Table, grids: Sequence[Grid]) -> None:
    """`table` for programs, or `grids` for people."""
    from faultsim.report.formats import render, to_csv, to_json

    if style in ("csv", "json"):
        sys.stdout.write(to_csv(table) if style == "csv" else to_json(table))
    else:
        sys.stdout.write("\n".join(render(grid, style) for grid in grids))
    sys.stdout.flush()
