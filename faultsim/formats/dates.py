"""Dates as people write them. dateutil parses them, and this refuses what it would have to guess."""

from __future__ import annotations

import re
from datetime import UTC, datetime
from typing import NamedTuple

from faultsim.base.errors import InputError, quoted

_NUMBERED = re.compile(r"(?<![\d:./-])(\d\d?)[-./ ]+(\d\d?)[-./ ]+(\d\d){1,2}(?![\d:])")
_YEAR_FIRST = re.compile(r"\d{4}[-./ ]+\d\d?[-./ ]+\d\d?(?![\d:])|^\d{8}")
_GAP_FILLERS = datetime(2000, 1, 1), datetime(2004, 3, 3)
"""A date that reads differently with each of these lacks its year, its month or its day."""
_EXAMPLE = "Write one like 2024-03-25 or 2024-03-25 16:00."


class Moment(NamedTuple):
    time: datetime
    """In UTC if it has an offset, and else as it is written."""
    zone: str
    """`UTC` if it has an offset. Else the name of its zone, if it has one, which says too little to go by."""


def day_is_first(text: str) -> bool | None:
    """What a date such as 25/03/2024 shows of the order. None if it shows nothing."""
    match = _NUMBERED.search(text)
    if not match or (int(match[1]) > 12) == (int(match[2]) > 12):
        return None
    return int(match[1]) > 12


def read_date(text: str, day_first: bool | None) -> Moment:
    """Without a time it is the start of that day. If `day_first` is None, a date that depends on it is refused."""
    shown = day_is_first(text)
    if None not in (shown, day_first) and shown != day_first:
        stands, should = ("day", "month") if shown else ("month", "day")
        raise InputError(f"{quoted(text)} has the {stands} first, where the {should} is taken to be. {_EXAMPLE}")
    try:
        try:
            time, zone = datetime.fromisoformat(text), ""
        except ValueError:
            time, zone = _parsed(text, False if _YEAR_FIRST.search(text) else day_first)
        return Moment(time.astimezone(UTC).replace(tzinfo=None), "UTC") if time.tzinfo else Moment(time, zone)
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError(f"{quoted(text)} is not a date. {_EXAMPLE}") from None


def _parsed(text: str, day_first: bool | None) -> tuple[datetime, str]:
    from dateutil.parser import parse

    zones = []

    def offset_alone(name: str | None, offset: int | None) -> int | None:
        zones.append(name or "")
        return offset

    # dateutil takes GMT+1 for an hour behind Greenwich, as POSIX does and people do not.
    plain = re.sub(r"(GMT|UTC)\s*(?=[+-]\d)", "", text)
    time, refilled = (parse(plain, default=each, dayfirst=day_first, tzinfos=offset_alone) for each in _GAP_FILLERS)
    if time != refilled:
        raise InputError(f"{quoted(text)} lacks its year, month or day. {_EXAMPLE}")
    if day_first is None and time != (swapped := parse(plain, dayfirst=True, tzinfos=offset_alone)):
        both = " or ".join(f"{each.day} {each:%B}" for each in (swapped, time))
        raise InputError(f"{quoted(text)} may be {both}. Add --day-first or --month-first, or write the year first.")
    return time, zones[0]
