"""A time or a bit rate, for people."""

from __future__ import annotations

import math

from faultsim.units.dimensions import HOURS_A_YEAR

_UNITS = [(HOURS_A_YEAR, HOURS_A_YEAR, "year"), (96, 24, "day"), (1, 1, "hour"), (1 / 60, 1 / 60, "minute")]
"""From how many hours each is used, and how many hours it has. Repairs of a day or two are known by their hours."""


def duration(hours: float, digits: int = 3) -> str:
    size, unit = next(((size, unit) for least, size, unit in _UNITS if hours >= least), (1 / 3600, "second"))
    count = f"{float(f'{hours / size:.{digits}g}'):,.9g}"
    return f"{count} {unit}" if count == "1" else f"{count} {unit}s"


def rate_text(value: float) -> str:
    """From a million up, as in 2.5G."""
    thousands = min(int(math.log10(value)) // 3, 4) if value >= 1e6 else 0
    return f"{value / 1000**thousands:.10g}{' kMGT'[thousands]}".strip()


def plural(noun: str) -> str:
    return f"{noun}es" if noun.endswith("ch") else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural(noun)}"
