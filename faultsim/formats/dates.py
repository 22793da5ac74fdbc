"""Dates as people write them. dateutil parses them, and this refuses what it would have to guess."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from faultsim.base.errors import InputError, quoted

_NUMBERED = re.compile(r"(?<![\d:./-])(\d\d?)[-./ ]+(\d\d?)[-./ ]+(\d\d|\d{4})(?![\d:])")
_DOTTED_TIME = re.compile(r"(?<=\d[ T])\d\d?(\.\d\d){1,2}(?=$|[\sZ+])")
_END_OF_DAY = re.compile(r"(?<=[ T])24:00(:00)?(?![:\d])")
_YEAR_FIRST = re.compile(r"\d{4}[-./ ]+\d\d?[-./ ]+\d\d?(?![\d:])|^\d{8}")
_GAP_FILLERS = datetime(2000, 1, 1), datetime(2004, 3, 3)
"""A date that reads differently with each of these lacks its year, its month or its day."""
_EXAMPLE = "Write one like 2024-03-25 or 2024-03-25 16:00."


class Moment(NamedTuple):
    time: datetime
    """In UTC if it has an offset, and else as it is written."""
    zone: str
    """`UTC` if it has an offset. Else the name of its zone, if it has one, which says too little to go by."""


def _day_before_month(text: str) -> bool | None:
    """Of the first two numbers of a date such as 25/03/2024, where only one can be the month."""
    match = _NUMBERED.search(text)
    if not match or (int(match[1]) > 12) == (int(match[2]) > 12):
        return None
    return int(match[1]) > 12


def order_shown(text: str) -> bool | None:
    """Whether the day is first, if this date shows that. 25/03/24 does not, since it may begin with the year."""
    return None if _may_begin_with_the_year(text) else _day_before_month(text)


def _may_begin_with_the_year(text: str) -> bool:
    match = _NUMBERED.search(text)
    return bool(match and len(match[1]) == len(match[3]) == 2 and int(match[2]) <= 12)


def read_date(text: str, day_first: bool | None) -> Moment:
    """Without a time it is the start of that day. If `day_first` is None, a date that depends on it is refused."""
    shown = _day_before_month(text)
    if None not in (shown, day_first) and shown != day_first:
        stands, should = ("day", "month") if shown else ("month", "day")
        raise InputError(f"{quoted(text)} has the {stands} first, where the {should} is taken to be. {_EXAMPLE}")
    if day_first is None and shown and _may_begin_with_the_year(text):
        raise InputError(
            f"{quoted(text)} may begin with the day or the year. Add --day-first, or write the whole year."
        )
    # The libraries take 10.50 for ten o'clock and half a second, refuse 24:00, and put GMT+1 west of Greenwich.
    plain = text if ":" in text else _DOTTED_TIME.sub(lambda match: match[0].replace(".", ":"), text)
    plain, days_more = _END_OF_DAY.subn("00:00", plain)
    plain = re.sub(r"(GMT|UTC)\s*(?=[+-]\d)", "", plain)
    try:
        try:
            time, zone = datetime.fromisoformat(plain), ""
        except ValueError:
            time, zone = _parsed(plain, False if _YEAR_FIRST.search(plain) else day_first)
        time += timedelta(days_more)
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

    time, refilled = (parse(text, default=each, dayfirst=day_first, tzinfos=offset_alone) for each in _GAP_FILLERS)
    if time != refilled:
        raise InputError(f"{quoted(text)} lacks its year, month or day. {_EXAMPLE}")
    if day_first is None and time != (swapped := parse(text, dayfirst=True, tzinfos=offset_alone)):
        both = " or ".join(f"{each.day} {each:%B}" for each in (swapped, time))
        raise InputError(f"{quoted(text)} may be {both}. Add --day-first or --month-first, or write the year first.")
    return time, zones[0]
