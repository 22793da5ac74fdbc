"""Standard output carries tables and nothing else. Messages and errors go to standard error."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultsim.base.errors import InputError, RunError
from faultsim.cli.streams import complain
from faultsim.output.files import prepare_folder, write_files
from faultsim.output.formats import FORMATS, WORKBOOK
from faultsim.runner.progress import status_line

if TYPE_CHECKING:
    from faultsim.output.grids import Grid
    from faultsim.output.results import Table
    from faultsim.spec.point import InputFiles

log = logging.getLogger("faultsim")
DEFAULT_FOLDER = "results"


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


@contextmanager
def _messages_shown(quiet: bool) -> Iterator[None]:
    with status_line(not quiet):
        handler = logging.StreamHandler(sys.stderr)
        handler.addFilter(_Once())
        log.addHandler(handler)
        log.setLevel(logging.WARNING if quiet else logging.INFO)
        try:
            yield
        finally:
            log.removeHandler(handler)
            log.setLevel(logging.NOTSET)


def guarded(command: Callable[..., int], arguments: dict[str, Any]) -> int:
    """Run a command under the status line, and turn its errors into a message and an exit status."""
    try:
        with _messages_shown(arguments.pop("quiet", False)):
            return command(**arguments)
    except (InputError, RunError) as error:
        complain(str(error))
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        complain("memory ran out. Use a smaller network, or lower --memory or --workers.")
        return 1


def for_programs(style: str) -> bool:
    return style in FORMATS and FORMATS[style].for_programs


def show(style: str, table: Table, grids: Sequence[Grid]) -> None:
    """`table` for programs, or `grids` for people."""
    write = FORMATS[style].write
    sys.stdout.write(write(table) if for_programs(style) else "\n".join(map(write, grids)))
    sys.stdout.flush()


def save_workbook(
    tables: Mapping[str, Table], name: str, out: str | None, *inputs: InputFiles, parameters: Collection[str] = ()
) -> None:
    """For `--format xlsx`, which prints only the file's path."""
    from faultsim.output.workbook import to_workbook

    path = Path(out or DEFAULT_FOLDER) / f"{name}.{WORKBOOK}"
    for each in inputs:
        each.refuse_overwriting([path], "Choose another --out.")
    prepare_folder(path.parent)
    write_files({path: to_workbook(tables, parameters)})
    print(path)
