"""From command-line words and flags to specs and options."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from faultsim.base.activity import doing
from faultsim.base.errors import InputError
from faultsim.cli.console import DEFAULT_FOLDER
from faultsim.criteria.registry import QUESTIONS
from faultsim.criteria.static import StaticCase
from faultsim.injection.experiment import MissionCase
from faultsim.spec.experiment import Case
from faultsim.spec.load import group_arguments, is_spec
from faultsim.spec.tree import COMMAND_LINE, Node
from faultsim.study.interrupted import RowPrinter
from faultsim.study.options import Options, resumable
from faultsim.study.pipeline import Finished, Prepared, cases_of, execute, prepare, save


def options_of(**flags: Any) -> Options:
    if flags.get("workers") and flags.get("scheduler"):
        raise InputError("--workers and --scheduler cannot be used together. The cluster decides its own workers.")
    return Options.of(quiet=not logging.getLogger("faultsim").isEnabledFor(logging.INFO), **flags)


def prepare_all(words: Sequence[str], options: Options) -> list[Prepared]:
    """Every spec is checked before any runs."""
    sources, changes = group_arguments(words)
    with doing("Preparing"):
        return [prepare(source, options, changes) for source in dict.fromkeys(sources)]


def run_all(
    specs: list[Prepared], options: Options, out: str | None, printer: RowPrinter | None = None
) -> Iterator[Finished]:
    """Run and save each spec in turn. A one-line spec is saved only if `out` is given.

    A command that only prints the results passes its `printer`, which gets the finished rows of an interrupted spec.
    """
    sources: dict[str, str] = {}
    for spec in (prepared.spec for prepared in specs):
        first = sources.setdefault(spec.name.lower(), spec.source)
        if first != spec.source and (out or spec.is_file):
            raise InputError(f"{first} and {spec.source} would both write {spec.name}.csv. Give one a `name`.")
    for prepared in specs:
        folder = Path(out or DEFAULT_FOLDER) if out or prepared.spec.is_file else None
        last = printer is not None and prepared is specs[-1]
        with resumable(folder, options):
            finished = execute(prepared, options, folder, last, printer)
            if folder:
                with doing("Writing"):
                    save(finished, options, folder)
        yield finished


def static_case(words: Sequence[str], options: Options) -> StaticCase:
    return _static(one_case(words, "static", options))


def _static(case: Case) -> StaticCase:
    if not isinstance(case, StaticCase):
        kinds = ", ".join(QUESTIONS)
        raise InputError(f"this command takes a static spec ({kinds}), and this is {case.point.experiment}.")
    return case


def two_static_cases(words: Sequence[str], options: Options) -> tuple[StaticCase, StaticCase]:
    """Two specs or two bare graphs, and then the keys that go to both."""
    if len(words) > 1 and not (is_spec(words[0]) or is_spec(words[1])):
        old, new = (static_case([graph, *words[2:]], options) for graph in words[:2])
        return old, new
    sources, changes = group_arguments(words)
    if len(sources) != 2:
        raise InputError(f"this command takes two specs, OLD and NEW, and has {len(sources)}. Put each line in quotes.")
    old, new = (_static(_only(cases_of(source, options, changes), source)) for source in sources)
    return old, new


def mission_case(words: Sequence[str], options: Options) -> MissionCase:
    case = one_case(words, "injection", options)
    if not isinstance(case, MissionCase):
        raise InputError(f"this command takes an injection spec, and this is {case.point.experiment}.")
    return case


def specs_in(words: Sequence[str], experiment: str, **with_graph: str) -> tuple[Sequence[str | Node], dict[str, Node]]:
    """And the keys that override them. A bare graph, perhaps with `key=value` words, is a spec of `experiment`."""
    return group_arguments(words) if is_spec(words[0]) else ([_graph_spec(experiment, words, with_graph)], {})


def all_cases(words: Sequence[str], experiment: str, options: Options, **with_graph: str) -> list[Case]:
    """Those of some specs. See `specs_in`."""
    sources, changes = specs_in(words, experiment, **with_graph)
    return [case for source in sources for case in cases_of(source, options, changes)]


def one_case(words: Sequence[str], experiment: str, options: Options, **with_graph: str) -> Case:
    """The single case of a spec. See `specs_in`."""
    return _only(all_cases(words, experiment, options, **with_graph), " ".join(words))


def _only(cases: Sequence[Case], source: str) -> Case:
    if len(cases) > 1:
        raise InputError(f"this command takes one point, and {source} has {len(cases)}. Give each key one value.")
    return cases[0]


def _graph_spec(experiment: str, words: Sequence[str], defaults: dict[str, str]) -> Node:
    keys = {"experiment": experiment, "graph": words[0], **defaults}
    for word in words[1:]:
        key, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"{word!r} is not key=value. Give one graph, in quotes if it has spaces.")
        keys[key] = value
    return Node({key: Node(value, COMMAND_LINE) for key, value in keys.items()}, COMMAND_LINE)
