"""Tables as an Excel workbook, with a sheet for each. Import this late, since openpyxl takes long to load."""

from __future__ import annotations

import io
import sys
from collections.abc import Collection, Mapping
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from faultsim.base.errors import InputError
from faultsim.output.formats import one_line
from faultsim.output.results import Table

_MOST_ROWS = 2**20 - 1
"""Of a sheet, under its header."""
_FIRST = ("name", "source", "destination")
_LEAST_WIDTH, _MOST_WIDTH, _ROWS_MEASURED = 12, 50, 1000


def to_workbook(tables: Mapping[str, Table], parameters: Collection[str] = ()) -> bytes:
    """A service's name comes first and stays in view. The `parameters` that are the same in every row come last."""
    for name, table in tables.items():
        if len(table.rows) > _MOST_ROWS:
            raise InputError(f"the table {name} has more rows than the {_MOST_ROWS:,} of a sheet. Use --format csv.")
    book = openpyxl.Workbook(write_only=True)
    for name, table in tables.items():
        constant = [key for key in parameters if len({row.get(key) for row in table.rows}) < 2]
        first = [column for column in _FIRST if column in table.columns and column not in constant]
        others = sorted((column for column in table.columns if column not in first), key=constant.__contains__)
        _fill(book.create_sheet(name), Table([*first, *others], table.rows))
    stored = io.BytesIO()
    book.save(stored)
    return stored.getvalue()


def _fill(sheet: Any, table: Table) -> None:
    for place, column in enumerate(table.columns, 1):
        texts = [column, *(row[column] for row in table.rows[:_ROWS_MEASURED] if isinstance(row[column], str))]
        width = min(max(*map(len, texts), _LEAST_WIDTH), _MOST_WIDTH)
        sheet.column_dimensions[get_column_letter(place)].width = width + 2
    sheet.freeze_panes = "B2"
    header = [_cell(sheet, column) for column in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in table.rows:
        sheet.append([_cell(sheet, row[column]) for column in table.columns])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, int) and value > sys.float_info.max:  # a count of fault sets
        value = str(value)
    if not isinstance(value, str):
        return value
    # openpyxl would store text that starts with = as a formula, and #N/A as an error.
    cell = WriteOnlyCell(sheet, one_line(value).encode(errors="replace").decode())
    cell.data_type = "s"
    return cell
