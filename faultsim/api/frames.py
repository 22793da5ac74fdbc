"""Tables as DataFrames. Import this late, since pandas takes long to load."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import pandas

from faultsim.api.display import as_html, as_text
from faultsim.output.grids import Grid
from faultsim.output.results import Table


def data_frame(table: Table) -> pandas.DataFrame:
    columns = {}
    for name in table.columns:
        values = [row[name] for row in table.rows]
        # pandas would make floats of whole numbers beside a gap, and counts must keep every digit.
        if any(type(value) is int and value > 2**53 for value in values):
            columns[name] = pandas.Series(values, dtype=object)
        else:
            columns[name] = pandas.Series(values, dtype=float if all(value is None for value in values) else None)
    return pandas.DataFrame(columns)


class ResultFrame(pandas.DataFrame):  # type: ignore[misc]
    """A DataFrame that shows itself as the command prints it, until it is changed. All made from it are plain ones."""

    _shown: tuple[pandas.DataFrame, Sequence[Grid]] | None = None
    """What it held at first, and how to show that."""

    @staticmethod
    def of(table: Table, grids: Sequence[Grid]) -> ResultFrame:
        plain = data_frame(table)
        frame = ResultFrame(plain.copy())
        frame._shown = plain, grids
        return frame

    def _display(self, write: Callable[[Sequence[Grid]], str]) -> str | None:
        if self._shown is None or not self.equals(self._shown[0]):
            return None
        size = Grid("", [], [], [f"[{len(self)} rows x {len(self.columns)} columns, which .columns names]"])
        return write([*self._shown[1], size])

    def __repr__(self) -> str:
        return self._display(as_text) or str(super().__repr__())

    def _repr_html_(self) -> Any:
        return self._display(as_html) or super()._repr_html_()

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A stored frame is a plain one, which opens without faultsim."""
        return pandas.DataFrame, (pandas.DataFrame(self),)
