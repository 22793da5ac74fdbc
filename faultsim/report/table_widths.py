"""How wide a table must be. The style sheet needs to know, since CSS cannot ask whether a table fits its box."""

from __future__ import annotations

import bisect

from faultsim.output.grids import Grid

WIDTHS: list[int] = [*range(12, 32, 2), *range(32, 64, 4), *range(64, 121, 8)]
"""In ems. The style sheet has a rule for each, by which a table's rows wrap in a narrower box."""
_LETTER, _BOLD, _GAP = 0.65, 1.12, 0.8
_LETTERS = dict.fromkeys(" .,:;-()[]/ijlftr", 0.38) | dict.fromkeys("%mwMW±<>+^↕→", 0.95)
"""The ems of those that are much narrower or wider than a digit."""


def least_ems(grid: Grid, sortable: bool) -> int:
    """One of `WIDTHS`: about the least in which the table fits, in a wide font."""
    ems = 0.0
    for header, numeric, *cells in zip(grid.headers, grid.numeric_columns(), *grid.cells, strict=True):
        words = (f"{header}.↕" if sortable else header).split()  # the stop is as wide as the fixed space
        heading = _BOLD * max(map(_text_ems, words), default=0)
        ems += max([heading, *(_cell_ems(cell.text, numeric) for cell in cells)]) + _GAP
    return WIDTHS[bisect.bisect_left(WIDTHS[:-1], ems)]


def _cell_ems(text: str, numeric: bool) -> float:
    """A number stays on one line, and words may take about three."""
    return _text_ems(text) if numeric else max([_text_ems(text) / 3, *map(_text_ems, text.split())])


def _text_ems(text: str) -> float:
    return sum(_LETTERS.get(letter, _LETTER) for letter in text)
