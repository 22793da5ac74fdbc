"""A report goes to people who have not seen the command. So it gets a title in words, and names no private folders."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from faultsim.base.errors import listing
from faultsim.criteria.question import Question
from faultsim.output.results import Results, Table
from faultsim.spec.tree import Node


def path_shortener(names: Iterable[str]) -> Callable[[str], str]:
    """Rewrites a text that may hold these names of files.

    One under the working folder is named from there, so that the page's commands still run. Any other keeps just
    enough of its folders to tell it from the rest.
    """
    paths = {name: Path(os.path.expanduser(name)) for name in names}
    paths = {name: path for name, path in paths.items() if path.is_absolute()}
    tails = Counter(path.parts[-length:] for path in set(paths.values()) for length in range(1, len(path.parts) + 1))

    def short(path: Path) -> str:
        if path.is_relative_to(Path.cwd()):
            return str(path.relative_to(Path.cwd()))
        return str(Path(*next(tail for n in range(len(path.parts)) if tails[tail := path.parts[-n - 1 :]] == 1)))

    if not paths:
        return str
    any_name = re.compile("|".join(map(re.escape, sorted(paths, key=len, reverse=True))))
    return lambda text: any_name.sub(lambda found: short(paths[found[0]]), text)


def for_readers(results: Results, shorten: Callable[[str], str]) -> Results:
    """The same results, as the page's pictures are to name them."""
    spec = results.spec
    if "title" not in spec.sections:
        spec = replace(spec, sections={**spec.sections, "title": Node(shorten(_title(results)), spec.source)})
    spec = replace(spec, changes={key: shorten(value) for key, value in spec.changes.items()})
    rows = [
        row | {name: shorten(row[name]) for name in results.parameters if isinstance(row[name], str)}
        for row in results.main.rows
    ]
    return replace(results, spec=spec, main=Table(results.main.columns, rows))


def _title(results: Results) -> str:
    cases = [outcome.case for outcome in results.outcomes]
    names = list(dict.fromkeys(case.network.name if case.network else "a hypercube" for case in cases))
    headline, *others = {case.headline for case in cases}
    return (Question.headline if others else headline).format(listing(names, 3))
