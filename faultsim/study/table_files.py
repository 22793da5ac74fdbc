"""The CSV files of a command that writes a file for each of its tables, such as design.links.csv."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path

from faultsim.output.files import prepare_folder, write_files
from faultsim.output.formats import to_csv
from faultsim.output.results import Table
from faultsim.spec.point import InputFiles

log = logging.getLogger("faultsim")


class TableFiles:
    """Made before the work, so that an input in their way is refused at once. Without a `folder` there are none."""

    def __init__(self, folder: Path | None, command: str, tables: Iterable[str], *inputs: InputFiles) -> None:
        self.paths = {name: folder / f"{command}.{name}.csv" for name in tables} if folder else {}
        for each in inputs:
            each.refuse_overwriting(self.paths.values())

    def write(self, tables: Mapping[str, Table]) -> None:
        if not self.paths:
            return
        first, *others = self.paths
        prepare_folder(self.paths[first].parent)
        write_files({path: to_csv(tables[name]) for name, path in self.paths.items()})
        log.info(", ".join([f"Wrote {self.paths[first]}", *(f".{name}.csv" for name in others)]))
