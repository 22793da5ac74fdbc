"""Reading a file of services. It is parsed once, in the whole network's numbering, and serves every scene of it."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from faultsim.base.arrays import Reals
from faultsim.base.errors import InputError, Remark, listing, quoted
from faultsim.criteria.pair_table import ITEM_FIELDS
from faultsim.criteria.pairs.routes import ARROW, Route, Side, read_routes, side_name
from faultsim.formats.headings import plain
from faultsim.formats.tables.money import CURRENCY, without_currency
from faultsim.formats.tables.typed import ENDS, Field, InputTable
from faultsim.inputs.distances import LIMIT
from faultsim.inputs.networks import named_table
from faultsim.inputs.pair_files import looked_up, with_rows
from faultsim.inputs.parts import PartNames
from faultsim.spec.keys import Reference
from faultsim.topology.network import Network
from faultsim.units.columns import PLACEHOLDERS
from faultsim.units.kinds import AMOUNT

_ROUTES = (
    Field("route", "routes paths?"),
    Field("working", "(working|primary|main)(route|path) primary"),
    Field("protect", "(protect|protection|backup|secondary)(route|path) protection backup secondary"),
)
_FEE = Field("fee", "", AMOUNT)
_FIELDS = (*ITEM_FIELDS, LIMIT, *_ROUTES, _FEE)
_OUR_OWN = ("experiment", "p", "downtime", "shared", "breach", "yearly_breach", "credit", "credit_value")
"""Names that mean something in the table `pairs`, even where it lacks them."""


@dataclass(frozen=True, eq=False)
class ServiceFile:
    table: InputTable
    sides: Sequence[tuple[Side, Side]]
    """Each row's sources and destinations."""
    routes: Sequence[Sequence[Route]]
    """Each row's. With none, it may take any path."""
    fees: Reals | None
    """NaN for a row that has none."""
    notes: Sequence[str]

    def rows(self, kept: Sequence[int]) -> ServiceFile:
        sides, routes = [self.sides[row] for row in kept], [self.routes[row] for row in kept]
        fees = None if self.fees is None else self.fees[list(kept)]
        return ServiceFile(self.table.rows(kept), sides, routes, fees, self.notes)


def read_services(file: Reference, network: Network) -> ServiceFile:
    table = named_table(file, (*ENDS, *_FIELDS), lambda cell: any(map(network.has_node, [cell, *_choices(cell)])))
    with file.blamed():
        with_rows(table)
    sides = looked_up(table, lambda name: side_of(name, network))
    for row, (sources, destinations) in enumerate(sides):
        if set(sources) == set(destinations):
            raise table.error(row, "the source and the destination are the same node. Name two.")
    known = PartNames(network, file.point)
    table, notes = _without_mere_text(table, sides, known)
    return ServiceFile(table, sides, _routes(table, sides, known), _fees(table), notes)


def side_of(name: str, network: Network) -> Side:
    """One node, or several as in `dc1|dc2`."""
    names = [name] if network.has_node(name) else _choices(name) or [name]
    return tuple(dict.fromkeys(map(network.find_node, names)))


def _choices(name: str) -> list[str]:
    return list(filter(None, map(str.strip, name.split("|"))))


def service_name(name: str | None, sides: tuple[Side, Side], network: Network) -> str:
    return name or " – ".join(side_name(side, network) for side in sides)


def _filled(cells: Sequence[str]) -> list[tuple[int, str]]:
    return [(row, cell) for row, cell in enumerate(cells) if cell.lower() not in PLACEHOLDERS]


def _routes(table: InputTable, sides: Sequence[tuple[Side, Side]], known: PartNames) -> list[list[Route]]:
    routes: list[list[Route]] = [[] for _ in sides]
    for row, cell in (each for field in _ROUTES for each in _filled(table.cells(field.name))):
        with table.blamed(row):
            routes[row] += read_routes(cell, *sides[row], known)
    return routes


def _fees(table: InputTable) -> Reals | None:
    if _FEE.name not in table.fields:
        return None
    table = without_currency(table, _FEE.name)
    for row, cell in enumerate(table.cells(_FEE.name)):
        if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):  # money seldom has three decimals
            raise table.error(row, f"the fee {cell} may be {cell.replace('.', '')}. Write that, or give two decimals.")
    return table.numbers(_FEE.name).values


def passed_on(table: InputTable, taken: Collection[str]) -> dict[str, Sequence[str]]:
    """The columns that are only text. One with a name that is `taken`, or would read as ours, gets `input_`."""
    columns = {}
    for heading in table.others:
        name = heading
        if heading.removesuffix("_low").removesuffix("_high") in {*taken, *_OUR_OWN}:
            name = f"input_{heading}"
        while name != heading and name in table.data:
            name = f"input_{name}"
        columns[name] = table.data[heading]
    return columns


def _without_mere_text(
    table: InputTable, sides: Sequence[tuple[Side, Side]], known: PartNames
) -> tuple[InputTable, list[str]]:
    """A column such as `protect` may hold no more than yes or no. It then passes through, like any other.

    The notes warn of each column that may have been meant to count.
    """

    def is_route(row: int, cell: str) -> bool:
        try:
            return bool(read_routes(cell, *sides[row], known))
        except InputError:
            return False

    def holds_its_kind(field: Field, row: int, cell: str) -> bool:
        if field in _ROUTES:
            words = re.split(r"[-–,;/\s]+", cell)
            lists_nodes = len(words) > 2 and all(map(known.network.has_node, words))
            return bool(ARROW.search(cell)) or lists_nodes or is_route(row, cell)
        return bool(re.match(r"\W*\d", CURRENCY.sub("", cell)))

    notes: list[str] = []
    fields, unread = dict(table.fields), table.others
    for field in (LIMIT, *_ROUTES, _FEE):
        cells = _filled(table.cells(field.name))
        if cells and not any(holds_its_kind(field, *each) for each in cells):
            kind = "route such as a>b>c" if field in _ROUTES else "number"
            notes.append(f"{table.path}: the column {fields.pop(field.name)[0]} holds no {kind}, so it is only text.")
    if _FEE.name in fields and plain(heading := fields[_FEE.name][0]) != _FEE.name:
        notes.append(f"{table.path}: {heading} is read as what a service earns in one mission, of `hours`.")
    for heading in unread:
        near = get_close_matches(heading.lower(), [field.name for field in _FIELDS if field.name not in fields], 1, 0.8)
        if any(ARROW.search(cell) and is_route(row, cell) for row, cell in _filled(table.data[heading])):
            notes.append(f"{table.path}: {quoted(heading)} holds routes, but is only text. Head them `route`.")
        elif near:
            notes.append(f"{table.path}: the column {quoted(heading)} is only text. Did you mean {near[0]!r}?")
    if unread:
        notes.append(Remark(f"{table.path}: passed on as text: {listing(unread)}."))
    return replace(table, fields=fields), notes
