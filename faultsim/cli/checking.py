"""`check`: a paper's tables against ours, and its statements against what our commands print."""

from __future__ import annotations

import io
import json
import logging
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from tempfile import TemporaryDirectory
from typing import Any

import click

from faultsim.base.errors import InputError
from faultsim.cli import counting, main, papers, running, topologies
from faultsim.cli.arguments import options_of, prepare_all
from faultsim.cli.console import for_programs, log, show
from faultsim.output.comparison import (
    DISAGREES,
    Comparison,
    compare,
    comparison_grid,
    comparison_rows,
    verdict_sentences,
)
from faultsim.output.findings import findings_grid, findings_line, judged
from faultsim.output.grids import Grid
from faultsim.output.results import Table
from faultsim.output.statements import read_statements
from faultsim.spec.experiment import Row
from faultsim.spec.tree import Node
from faultsim.study.pipeline import execute

_COMMANDS: dict[str, Any] = {
    "run": running.run,
    "polynomial": counting.polynomial,
    "info": topologies.info,
    "menger": papers.menger,
}
"""Those that a statement may name."""
_NOT_FROM_A_FILE = ("allow_code", "out", "scheduler")
"""Flags by which a file of statements could run code, write files or reach a server."""


def check(words: Sequence[str], style: str, **flags: Any) -> int:
    options = options_of(**flags)
    files = {word: found for word in words if "=" not in word and (found := read_statements(word))}
    spec_words = [word for word in words if word not in files]
    specs = prepare_all(spec_words, options)
    for prepared in specs:
        if not (prepared.layout and prepared.layout.has_comparisons):
            raise InputError(
                f"{prepared.spec.source} has nothing to check. Add a `table` whose columns have `published` values."
            )
    if files and (options.overrides or any("=" in word for word in spec_words)):
        log.warning("The statements' commands run as they are written, without this command's keys and trials.")
    for command in (each for file in files.values() for statement in file.listed for each in statement.commands):
        _parsed(command)  # so that a mistake in the last is found before any work

    def print_for_people(grid: Grid, first: bool) -> None:
        if not for_programs(style):
            print(end="" if first else "\n")
            show(style, Table.of([]), [grid])

    rows: list[Row] = []
    cells: list[Comparison] = []
    for prepared in specs:
        finished = execute(prepared, options, None)
        assert finished.filled is not None
        comparisons = compare(finished.filled)
        print_for_people(comparison_grid(finished.filled, comparisons, finished.results.title), prepared is specs[0])
        rows += ({"spec": prepared.spec.source, **row} for row in comparison_rows(finished.filled, comparisons))
        cells += comparisons
    findings: list[Row] = []
    for file in files.values():
        own = [judged(statement, _rows_of(statement.commands, flags)) for statement in file.listed]
        print_for_people(findings_grid(file.title, own), not (specs or findings))
        findings += ({"spec": file.source, "kind": "statement", **row} for row in own)

    if for_programs(style):
        show(style, Table.of(rows + findings), [])
    elif len(specs) + len(files) > 1:
        totals = [*verdict_sentences(cells), findings_line(findings) if findings else ""]
        print("\nIn all:", *filter(None, totals), sep="\n  ")
    disagreeing = [row for row in rows + findings if row["verdict"] == DISAGREES]
    for row in disagreeing:
        what = row.get("statement") or f"row {row['row']}, column {row['column']}"
        log.warning(f"{row['spec']}: {what} disagrees.")
    return int(bool(disagreeing))


def _parsed(command: Node) -> tuple[str, dict[str, Any]]:
    """A command's name, and its arguments as the command line would read them."""
    try:
        name, *words = shlex.split(command.text().removeprefix("faultsim ")) or [""]
        if name not in _COMMANDS:
            raise command.error(f"a statement's command is one of {', '.join(_COMMANDS)}. Begin with one.")
        arguments = main.commands[name].make_context(name, words, help_option_names=[]).params
    except (ValueError, click.UsageError) as error:
        problem = error.format_message() if isinstance(error, click.UsageError) else f"{error}."
        raise command.error(f"the command cannot be read. {problem}") from None
    for flag in (flag for flag in _NOT_FROM_A_FILE if arguments.get(flag)):
        raise command.error(f"a statement's command may not have --{flag.replace('_', '-')}. Leave it out.")
    del arguments["quiet"]
    return name, arguments


def _rows_of(commands: Sequence[Node], flags: dict[str, Any]) -> list[Row]:
    """What they print as JSON. How to run them is up to `check`'s own `flags`."""
    rows: list[Row] = []
    for command in commands:
        name, arguments = _parsed(command)
        inherited = ("workers", "scheduler", "engine", "memory", "allow_code")
        arguments |= {flag: flags[flag] for flag in inherited if flag in arguments} | {"style": "json"}
        with TemporaryDirectory() as folder, _messages_hidden(), redirect_stdout(io.StringIO()) as printed:
            if name == "run":  # so that a YAML spec is computed afresh too, and leaves no files
                arguments["out"] = folder
            try:
                _COMMANDS[name](**arguments)
            except InputError as error:
                raise command.error(str(error)) from None
        rows += json.loads(printed.getvalue())
    return rows


@contextmanager
def _messages_hidden() -> Iterator[None]:
    """They advise whoever typed a command, and not the reader of its verdict."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
