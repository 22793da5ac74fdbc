"""A table's columns of dates. Its other cells may have their times of day, their order or their zone."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping
from datetime import datetime

from faultsim.base.errors import listing, quoted
from faultsim.formats.dates import Moment, order_shown, read_date
from faultsim.formats.headings import plain
from faultsim.formats.tables.typed import InputTable
from faultsim.units.columns import PLACEHOLDERS
from faultsim.units.dimensions import split_heading

log = logging.getLogger("faultsim")
_CLOCK = re.compile(r"(?i)\d\d?[:.h]\d\d([:.]\d\d(\.\d+)?)?\s*([ap]m)?")
_MIDNIGHT = " 00:00:00"
"""A workbook's date comes with it."""


def times_in(table: InputTable, fields: Mapping[str, str], day_first: bool | None) -> list[list[datetime | None]]:
    """A column for each field. With each comes a pattern for the heading of its time of day, if that stands apart.

    One date such as 25/03/2024 settles the order of day and month for all.
    """
    columns = _with_times_of_day(table, fields)
    cells = [(row, cell) for row, own in enumerate(zip(*columns, strict=True)) for cell in own if cell]
    if day_first is None:
        for _, cell in cells:
            if (day_first := order_shown(cell)) is not None:
                log.info(f"{table.path}: dates have the {'day' if day_first else 'month'} first, as {cell} shows.")
                break
    moments: dict[str, Moment] = {}
    for row, cell in cells:
        with table.blamed(row):
            moments[cell] = moments.get(cell) or read_date(cell, day_first)
    _check_zones(table, [table.fields[name][0] for name in fields], {moment.zone for moment in moments.values()})
    return [[moments[cell].time if cell else None for cell in column] for column in columns]


def _filled(table: InputTable, heading: str) -> list[str]:
    return ["" if cell.lower() in PLACEHOLDERS else cell.removesuffix(_MIDNIGHT) for cell in table.data[heading]]


def _with_times_of_day(table: InputTable, fields: Mapping[str, str]) -> list[list[str]]:
    """Only a column of bare dates takes its times from another: the nearest that is headed for it."""
    place = list(table.data).index
    written = {heading: list(filter(None, _filled(table, heading))) for heading in table.others}
    clocks = [heading for heading, cells in written.items() if cells and all(map(_CLOCK.fullmatch, cells))]
    columns, bare = [], False
    for name, pattern in fields.items():
        heading = table.fields[name][0]
        dates = _filled(table, heading)
        own = [each for each in clocks if re.search(pattern, each.lower())]
        if not any(":" in date for date in dates) and own:
            clock = min(own, key=lambda each: abs(place(each) - place(heading) - 1))
            clocks.remove(clock)
            log.info(f"{table.path}: the {name} has its time of day in {quoted(clock)}.")
            dates = [
                _joined(table, row, name, *each)
                for row, each in enumerate(zip(dates, _filled(table, clock), strict=True))
            ]
        bare |= any(dates) and not any(_CLOCK.search(date.partition(" ")[2]) or "T" in date for date in dates)
        columns.append(dates)
    if bare and clocks:
        log.warning(f"{table.path}: {listing(clocks)} is not read. If it has times of day, put them after their dates.")
    return columns


def _joined(table: InputTable, row: int, name: str, date: str, clock: str) -> str:
    if bool(date) != bool(clock):
        raise table.error(row, f"the {name} has no {'time of day' if date else 'date'}. Fill it in.")
    return f"{date} {clock}".strip()


def _check_zones(table: InputTable, headings: list[str], zones: set[str]) -> None:
    """Only offsets are converted, since a name such as CST stands for several."""
    if "UTC" in zones:
        log.info(
            f"{table.path}: times with an offset are taken to UTC, and so are --from and --to unless they have one."
        )
    in_headings = {each.stated for each in map(split_heading, headings) if each.bracketed}
    in_columns = (set(table.data[each]) for each in table.others if re.fullmatch("(time)?zone|tz", plain(each)))
    for stated in (zones, in_headings, *(() if zones == {"UTC"} else in_columns)):
        if len(stated) > 1:
            names = listing(sorted(zone or "no zone" for zone in stated))
            cure = "Give each time its offset, as in +01:00."
            log.warning(f"{table.path}: its times are in {names}, and are read as if those were one. {cure}")
