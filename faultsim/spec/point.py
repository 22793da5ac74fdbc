"""One choice of a value for every key, and a spec as a list of those."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from faultsim.base.errors import InputError
from faultsim.spec.tree import Node

T = TypeVar("T")


class InputFiles:
    """The files behind one spec. Each is read once, is listed in the run's record, and is never overwritten."""

    def __init__(self) -> None:
        self.digests: dict[str, str] = {}
        """The SHA-256 of each, by the name that the user gave it."""
        self._paths: set[Path] = set()
        self._contents: dict[Hashable, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A worker is sent what was made of the files, and needs no second copy of them."""
        return vars(self) | {"_contents": {}}

    def once(self, key: Hashable, read: Callable[[], T]) -> T:
        if key not in self._contents:
            self._contents[key] = read()
        content: T = self._contents[key]
        return content

    def add(self, name: str, digest: str, folder: Path = Path(), paths: Iterable[Path] = ()) -> None:
        """A name such as `graphs.g6#3` or `book.xlsx#links` stands for a part of a file, and a pattern for `paths`."""
        self.digests[name] = digest
        self._paths.update(paths)
        self._paths |= {folder / os.path.expanduser(each) for each in (name, name.rpartition("#")[0]) if each}

    @property
    def names(self) -> set[str]:
        """Each way in which a message may name one of them."""
        return {*self.digests, *map(str, self._paths)}

    def refuse_overwriting(self, outputs: Iterable[Path], cure: str = "Choose another name to write.") -> None:
        for output in filter(os.path.exists, outputs):
            if any(os.path.isfile(path) and path.samefile(output) for path in self._paths):
                raise InputError(f"{output} is an input and would be overwritten. {cure}")


@dataclass(frozen=True)
class Point:
    """A row of the result, as the user wrote it. Features read it through their `Keys`."""

    experiment: str
    values: Mapping[str, Any]
    """Every key of the experiment: its value, its default, or None."""
    given: Mapping[str, str]
    """Where each key that the user wrote stands."""
    where: str
    folder: Path
    """What relative paths start from."""
    files: InputFiles = field(default_factory=InputFiles)
    """Shared by all the points of a spec."""
    replaced: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """For each key that the command line overrides, the spec's own values."""

    def having(self, **values: Any) -> Point:
        return replace(self, values={**self.values, **values})

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.given.get(key, self.where)}: {message}")

    def refuse_together(self, *keys: str) -> None:
        used = [key for key in keys if self.values[key] is not None]
        if len(used) > 1:
            own = [key for key in used[:2] if key not in self.replaced]
            cure = f"Add {own[0]}= to take the spec's out." if len(own) == 1 else "Keep one."
            raise self.error(used[1], f"{used[0]} and {used[1]} cannot be used together. {cure}")


@dataclass(frozen=True)
class Spec:
    name: str
    source: str
    """The path or the line that the user gave."""
    is_file: bool
    points: list[Point]
    runs: list[dict[str, Any]]
    """Each run's keys, with shared keys and flags merged in and ranges written out."""
    sections: Mapping[str, Node]
    """The keys about presentation, which `output` reads."""
    files: InputFiles
    changes: Mapping[str, str] = field(default_factory=dict)
    """The keys that the command line overrides, as they were typed."""
