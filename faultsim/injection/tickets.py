"""A ticket system's log, as the outages of each part within a window of time."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

from faultsim.base.errors import InputError, quoted
from faultsim.formats.dates import read_date
from faultsim.formats.tables.dated import times_in
from faultsim.formats.tables.typed import Field, InputTable, read_table
from faultsim.inputs.networks import encoding_of
from faultsim.inputs.parts import ANY_KIND, PartKind, PartNames
from faultsim.units.in_words import duration

log = logging.getLogger("faultsim")
_WHEN = "(at|on|date|datetime|timestamp)?"
_OF_AN_OUTAGE = "(outage|fault|failure|incident|down(time)?|impact|actual)"


def _headings(*verbs: str) -> str:
    """Best first, so that the time at which a service came back counts, and not that at which its ticket was closed."""
    forms = ("(date|last)?{}" + _WHEN, "time{0}|(?!downtime|uptime){0}time")
    return " ".join(form.format(verb) for verb in verbs for form in forms)


_FIELDS = (
    Field(
        "part",
        "(affected|failed)?(part|element|components?|asset|ci|configurationitem|resource)(id|name)? cmdbci "
        "(link|circuit|span|fib(re|er)|cable|node|site|device|equipment|risk)(id|name)?",
        required=True,
    ),
    Field(
        "start",
        _headings(
            f"{_OF_AN_OUTAGE}(start|begin)",
            "(start|started|begin|began|from|down|failed)",
            "(opened|created|submit|submitted|reported)",
        ),
        required=True,
    ),
    Field(
        "end",
        _headings(f"{_OF_AN_OUTAGE}end", "(end|ended|to|until|up|restored|repaired|cleared)", "resolved", "closed"),
        required=True,
    ),
)
_TIMES_OF_DAY = {"start": "start|begin|open|creat|down[ _]", "end": "end|clos|resolved|restored|up[ _]"}
_AN_HOUR = 3600


class Window(NamedTuple):
    start: datetime
    end: datetime
    day_first: bool | None = None
    """Of the dates in the log. None leaves that to be shown by them."""

    @staticmethod
    def of(start: str, end: str, day_first: bool | None) -> Window:
        times = []
        for flag, text in (("--from", start), ("--to", end)):
            try:
                times.append(read_date(text.strip(), day_first).time)
            except InputError as error:
                raise InputError(f"{flag}: {error}") from None
        if times[0] >= times[1]:
            raise InputError(f"--to {end} is not after --from {start}. A date alone is the start of that day.")
        return Window(times[0], times[1], day_first)

    def __str__(self) -> str:
        return " to ".join(str(time).removesuffix(" 00:00:00") for time in (self.start, self.end))

    def hours_to(self, time: datetime) -> float:
        return (time - self.start).total_seconds() / _AN_HOUR

    @property
    def hours(self) -> float:
        return self.hours_to(self.end)


class Outage(NamedTuple):
    """In hours from the start of the window, which it may reach beyond."""

    start: float
    end: float
    """Infinite if the part is still down."""


@dataclass(frozen=True)
class History:
    window: Window
    outages: dict[tuple[PartKind, int], list[Outage]]
    """Those that touch the window, in order, by the kind and the number of their part in the whole network."""


def read_history(path: Path, known: PartNames, window: Window) -> History:
    """Tickets of one part that overlap are one outage."""
    table = read_table(path, _FIELDS, encoding_of(known.point))
    known.point.files.add(str(path), table.digest)
    if table.others:
        read = ", ".join(f"the {name} is {quoted(table.fields[name][0])}" for name in ("part", "start", "end"))
        log.info(f"{path}: {read}.")
    parts = _parts(table, known)
    tickets = defaultdict(list)
    unended = []
    for row, (start, end) in enumerate(zip(*times_in(table, _TIMES_OF_DAY, window.day_first), strict=True)):
        if start is None:
            raise table.error(row, "the start is missing. Fill it in.")
        if end is not None and end < start:
            cure = "Correct one, or leave the end empty if the part is still down."
            raise table.error(
                row, f"it ends on {end:%d %B %Y at %H:%M}, before it starts on {start:%d %B %Y at %H:%M}. {cure}"
            )
        ticket = Outage(window.hours_to(start), window.hours_to(end) if end else math.inf)
        tickets[parts[row]].append(ticket)
        if ticket.start < window.hours < ticket.end:
            unended.append((ticket.start, row))
    if unended:  # one that nobody closed would outweigh all the others
        since, row = min(unended)
        others = f" So it is with {len(unended) - 1:,} more." if len(unended) > 1 else ""
        down = duration(window.hours - max(since, 0))
        doubt = f"this ticket does not end within the window, so its part counts as down for the last {down}."
        log.warning(str(table.error(row, f"{doubt}{others} If that is wrong, correct the end.")))

    outages = {}
    for part, own in tickets.items():
        if inside := [each for each in _merged(own) if each.start < window.hours and (each.end > 0 or each.start == 0)]:
            outages[part] = inside
    if not outages:
        log.warning(f"{path}: none of its {len(table):,} tickets lies within {window}.")
    return History(window, outages)


def _merged(tickets: Sequence[Outage]) -> list[Outage]:
    merged: list[Outage] = []
    for ticket in sorted(tickets):
        if merged and ticket.start <= merged[-1].end:
            merged[-1] = Outage(merged[-1].start, max(merged[-1].end, ticket.end))
        else:
            merged.append(ticket)
    return merged


def _parts(table: InputTable, known: PartNames) -> list[tuple[PartKind, int]]:
    @cache
    def named(name: str) -> tuple[PartKind, int]:
        if not name:
            raise InputError("the part is missing. Fill it in.")
        found = known.select([name])
        for note in found.notes:
            log.warning(f"{table.path}: {note}")
        (kind, part), *others = [(kind, part) for kind in ANY_KIND for part in found.found[kind]]
        if others:
            example = f", as in {known.network.link_name(part)}" if kind == "link" else ""
            raise InputError(f"{quoted(name)} names {1 + len(others)} parts. Give each its own row{example}.")
        return kind, part

    parts = []
    for row, name in enumerate(table.cells("part")):
        with table.blamed(row):
            parts.append(named(name))
    return parts
