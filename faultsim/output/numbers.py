"""Numbers for people: as many digits as the error supports, and never a 1 that is not one.

Tables of results round to the nearest. Figures to plan by round to the safe side: availability down, and intervals
outwards.
"""

from __future__ import annotations

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from faultsim.base.estimate import Interval
from faultsim.spec.keys import Notation
from faultsim.units.dimensions import HOURS_A_YEAR
from faultsim.units.in_words import rate_text

_EXACT_DIGITS = 12
_MOST_NINES = 12
_LEAST_WITHOUT_EXPONENT = 1e-4


# What the user wrote keeps its digits.


def parameter_text(value: Any, notation: Notation = "plain") -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    if notation == "time":
        return _hours_text(value)
    if notation == "percent":
        return percent(value)
    return rate_text(value) if notation == "rate" else f"{value:.15g}"


def _hours_text(hours: float) -> str:
    """As a spec would write it: 2y, 36h, 5min or 0.05s."""
    if hours >= HOURS_A_YEAR and hours % HOURS_A_YEAR == 0:
        return f"{hours / HOURS_A_YEAR:.10g}y"
    if hours >= 1:
        return f"{hours:.10g}h"
    if hours * 60 >= 1:
        return f"{hours * 60:.10g}min"
    return f"{hours * 3600:.10g}s"


def percent(share: float | Decimal) -> str:
    return f"{(100 * Decimal(str(share))).normalize():f}%"


# Results are rounded to the nearest.


def significant(value: float, digits: int = 4) -> str:
    """Whole digits are all kept, and so are leading nines, which say how far a share is from 1."""
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:.0f}"
    if 0.9 < value < 1:
        digits = min(digits - 1 - math.floor(math.log10(1 - value)), 16)
    return f"{value:.{digits}g}"


def to_figures(value: float, figures: int) -> str:
    """Just so many significant figures, trailing zeros too, as a paper's column has them."""
    text = f"{value:#.{figures}g}"
    if not value or 10 ** (figures - 1) <= abs(float(text)) < 1e6:  # 100 to two figures is no 1.0e+02
        return f"{float(text):.0f}"
    return re.sub(r"\.(?!\d)", "", text)


def with_error(
    value: float | None, low: float | None, high: float | None, digits: int | None = None
) -> tuple[str, str]:
    """A value and its interval, both to two digits of the interval's half-width.

    An exact value has no interval, and 12 digits unless `digits` asks for fewer.
    """
    if value is None:
        return "", ""
    if low is None or high is None:
        return f"{value:.4g}", ""
    if low == high:
        return significant(value, digits) if digits else f"{value:.{_EXACT_DIGITS}g}", ""
    place = _last_place((high - low) / 2)
    return _to_place(value, place), f"[{_to_place(low, place)}, {_to_place(high, place)}]"


def probability_text(value: float, complement: float, low: float, high: float) -> str:
    """`low` and `high` bound the smaller of the two, and give the digits."""
    if value <= complement:
        return with_error(value, low, high)[0]
    if 0 < complement < 1e-9:
        return f"1 - {complement:.2g}"
    if low == high:
        return f"{value:.{_EXACT_DIGITS}g}"
    if not complement:
        return "1"
    decimals = min(-_last_place((high - low) / 2), _EXACT_DIGITS)
    return f"{value:.{decimals}f}"


def with_margin(value: float, low: float | None, high: float | None, is_mean: bool = False) -> str:
    """A value and its error in one cell, as in 3.25 ± 0.12. `is_mean` is for a measure's mean over the states."""
    if is_mean and low == high and value < 1e5:
        return f"1 - {1 - value:.2g}" if 1e-12 < 1 - value < 1e-6 else f"{value:.6g}"
    if low is None or high is None or low == high:
        return f"{value:.3g}" if value < 100 else f"{value:.0f}"
    if high - value > 2 * (value - low) + abs(value):  # too lopsided for a ±
        return f"{value:.2g} (at most {high:.2g})"
    shorter, longer = sorted([high - value, value - low])
    # A mean at the end of its range has one arm, and half of that would claim too much.
    margin = longer if is_mean and longer > 3 * shorter else (high - low) / 2
    place = _last_place(margin)
    return f"{_to_place(value, place)} ± {_to_place(margin, place)}"


def _last_place(margin: float) -> int:
    """The power of ten of the margin's second digit."""
    return math.floor(math.log10(max(margin, 1e-320))) - 1


def _to_place(value: float, place: int) -> str:
    if value == 0:
        return "0"
    if abs(value) >= _LEAST_WITHOUT_EXPONENT:
        decimals = min(max(-place, 0), 15)
        return f"{value:.{decimals}f}"
    exponent = math.floor(math.log10(abs(value)))
    decimals = min(max(exponent - place, 1), _EXACT_DIGITS)
    return f"{value:.{decimals}e}"


# Figures to plan by are rounded to the safe side.


def rounded(value: float, digits: int, rounding: str | None = None, trusted_digits: int = 13) -> Decimal:
    """Digits past the trusted ones are noise, which must not turn an exact 1e-4 into 1.01e-4."""
    return Context(digits, rounding).plus(Decimal(f"{value:.{trusted_digits}g}"))


def amount(value: float, digits: int = 3, rounding: str | None = None) -> str:
    number = rounded(value, digits, rounding).normalize()
    return f"{number:,f}" if number == 0 or abs(value) >= _LEAST_WITHOUT_EXPONENT else f"{float(number):g}"


def availability(down: float, digits: int = 2) -> str:
    """1 - `down` as a percentage, rounded down. `digits` are those after the leading nines."""
    if 0 < down < 10**-_MOST_NINES:
        return f"> 99.{'9' * (_MOST_NINES - 2)}%"
    if down < 0.5:
        return percent(1 - rounded(down, digits, ROUND_CEILING))
    return percent(rounded(round(1 - down, 12), digits, ROUND_FLOOR))


def nines(down: float) -> str:
    """-log10(`down`), rounded down to a tenth."""
    if down == 0:
        return "∞"
    exact = 0 - rounded(down, 13).log10()
    return str(exact.quantize(Decimal("0.1"), ROUND_FLOOR))


def is_tight(figure: Interval) -> bool:
    """Within about 1%, which changes no plan."""
    return figure.high - figure.low <= 0.02 * abs(figure.value)


def is_unseen(figure: Interval) -> bool:
    """Whether it never came up in the sample, so that all that is known is a bound."""
    return figure.value == 0 < figure.high


def _digits_of(figure: Interval) -> int:
    return 3 if is_tight(figure) else 2


def figure_text(figure: Interval) -> str:
    """The value to the nearest, or else its bound rounded up."""
    if is_unseen(figure):
        return f"< {amount(figure.high, 2, ROUND_CEILING)}"
    return amount(figure.value, _digits_of(figure))


def range_text(figure: Interval, vouched: bool = True) -> str:
    """The interval, rounded outwards. Empty for an exact value."""
    if figure.low == figure.high:
        return ""
    low = amount(figure.low, _digits_of(figure), ROUND_FLOOR)
    high = amount(figure.high, _digits_of(figure), ROUND_CEILING)
    return f"{low} to {high}" if vouched else f"{low} to {high} or more"


def share_text(share: float) -> str:
    """In whole percent, but neither none nor all unless it is."""
    if 0 < share < 0.01:
        return "< 1%"
    if share > 0.99 and not math.isclose(share, 1, rel_tol=1e-9):
        return "> 99%"
    return f"{share:.0%}"
