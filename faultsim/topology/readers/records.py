"""Tables whose columns are known by their headings: risks, nodes, demands, services, candidates and schedules."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from pathlib import Path

from faultsim.model.errors import InputError, listing
from faultsim.model.keys import DURATION, Duration, Number
from faultsim.model.number_marks import NumberMarks
from faultsim.topology.readers.cells import is_missing, is_number, is_total, split_table
from faultsim.topology.readers.contents import read_contents
from faultsim.topology.readers.listing import FormatError

log = logging.getLogger("faultsim")
_NO_NUMBER = frozenset(["na", "<na>", "none", "-", "–", "—"])
_UNIT = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[ _](h|hrs?|hours|min|minutes|days|years|%))", re.IGNORECASE)


@dataclass(frozen=True)
class Records:
    path: Path
    digest: str
    """SHA-256 of the file."""
    columns: list[str]
    """Those asked for by their own names, and any others by their headings."""
    units: Mapping[str, str] = field(default_factory=dict)
    """What stands in brackets in a column's heading."""
    rows: list[Record] = field(default_factory=list)

    @cached_property
    def marks(self) -> NumberMarks:
        cells = {cell for row in self.rows for cell in row.cells.values()}
        return NumberMarks(cell for cell in cells if re.fullmatch(r"[\d.,]+([eE][+-]?\d+)?\s*[^\d.,]{0,8}", cell))


@dataclass(frozen=True)
class Record:
    table: Records = field(repr=False, compare=False)
    line: int
    cells: Mapping[str, str]

    def text(self, name: str) -> str | None:
        cell = self.cells.get(name, "")
        return None if is_missing(cell) else cell

    def number(self, name: str, kind: Number) -> float | None:
        """A unit in the heading counts if it is %, a time, or a rate's. Others are in `Records.units`."""
        cell = self.text(name)
        try:
            if cell is None and self.cells.get(name, "").startswith("#"):
                raise InputError(f"{self.cells[name]} is a spreadsheet's error. Mend its formula.")
            if cell is None or cell.lower() in _NO_NUMBER:
                return None
            return _in_unit(self.table.marks.plain(cell), self.table.units.get(name, "").lower(), kind)
        except InputError as error:
            raise self.error(f"{name}: {error}") from None

    def error(self, message: str) -> InputError:
        return InputError(f"{self.table.path}, line {self.line}: {message}")


def read_records(path: Path, columns: Mapping[str, Sequence[str]], required: Collection[str]) -> Records:
    """`columns` has each column's other headings. The `required` ones choose first, and must be in the header."""
    contents = read_contents(path)

    def is_header(cells: list[str]) -> bool:
        found = _places(cells, columns, required)
        return bool(found) and found.keys() >= set(required)

    try:
        rows = split_table(contents.text, is_header).rows if contents.text.strip() else []
    except FormatError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None
    header = next((row for row in rows if is_header(row.cells)), None)
    if header is None:
        raise InputError(f"{path}: no line heads the columns {listing(list(required or columns))}. Add such a header.")
    names = list(header.cells)
    units = {}
    for name, place in _places(header.cells, columns, required).items():
        names[place], units[name] = name, _heading(header.cells[place])[1]
    records = Records(path, contents.digest, [name for name in names if name], units)
    body = [row for row in rows if row.line > header.line and row.cells != header.cells]
    for row in body[: len(body) - (bool(body) and is_total(body[-1]))]:
        records.rows.append(Record(records, row.line, dict(zip(names, row.cells, strict=False))))
        if len(row.cells) > len(names):
            raise records.rows[-1].error(
                "more columns than the header has. Put values that hold the separator in quotes."
            )
    return records


def _heading(cell: str) -> tuple[str, str]:
    """Its letters and digits in lower case, and its unit."""
    match = _UNIT.fullmatch(cell)
    name, unit = (match[1], match[2] or match[3] or "") if match else (cell, "")
    return re.sub(r"[\W_]", "", name.lower()), unit.strip()


def _places(header: list[str], columns: Mapping[str, Sequence[str]], required: Collection[str]) -> dict[str, int]:
    headings = [_heading(cell)[0] for cell in header]
    places: dict[str, int] = {}
    for name in sorted(columns, key=lambda name: name not in required):
        wanted = [_heading(spelling)[0] for spelling in (name, *columns[name])]
        free = (place for word in wanted for place, heading in enumerate(headings) if heading == word)
        if (place := next((place for place in free if place not in places.values()), None)) is not None:
            places[name] = place
    return places


def _in_unit(cell: str, unit: str, kind: Number) -> float:
    if not unit or not is_number(cell) or cell.endswith("%"):
        return kind.value(kind.decimal(cell), cell)
    if unit == "%" or isinstance(kind, Duration):
        return kind.value(kind.decimal(f"{cell} {unit}"), f"{cell} {unit}")
    factor = Decimal("1e-9") if unit == "fit" else Decimal(1)
    if (per := re.fullmatch(r"(?:1|faults|failures)?\s*(?:/|per )\s*([a-z]+)", unit)) and per[1] != "km":
        factor = 3600 / DURATION.decimal(f"1 {per[1]}")
    return kind.value(kind.decimal(cell) * factor, cell)
