"""How results show themselves at a Python prompt and in a notebook: answer first, as the commands print them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from faultsim.output.formats import to_html, to_text
from faultsim.output.grids import Grid

MOST_ROWS = 60
"""As many as pandas shows."""


def as_text(grids: Sequence[Grid]) -> str:
    return "\n".join(to_text(_cut(grid)) for grid in grids).rstrip()


def as_html(grids: Sequence[Grid]) -> str:
    return "\n".join(to_html(_cut(grid)) for grid in grids)


def _cut(grid: Grid) -> Grid:
    if len(grid.rows) <= MOST_ROWS:
        return grid
    note = f"These are the first {MOST_ROWS} rows."
    return replace(grid, rows=grid.rows[:MOST_ROWS], notes=[*grid.notes, note])


class Displayed:
    """For a frozen dataclass. What it shows is no field, so a changed copy does not show the old answer."""

    _grids: Sequence[Grid] = ()

    def _showing(self, grids: Sequence[Grid]) -> Self:
        vars(self)["_grids"] = grids
        return self

    def __repr__(self) -> str:
        brief = (f"{name}={value!r}" for name, value in vars(self).items() if name not in ("row", "tables", "graph"))
        return as_text(self._grids) or f"{type(self).__name__}({', '.join(brief)})"

    def _repr_html_(self) -> str | None:
        return as_html(self._grids) or None
