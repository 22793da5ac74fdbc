"""A table's column of money."""

from __future__ import annotations

import re

from faultsim.formats.tables.typed import InputTable

CURRENCY = re.compile(r"[$€£¥₹]|\b(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN)\b")


def without_currency(table: InputTable, name: str) -> InputTable:
    """A spreadsheet writes its currency into each cell. One is ignored, and two cannot be added up."""
    currencies = set()
    for row, cell in enumerate(table.cells(name)):
        currencies.update(CURRENCY.findall(cell))
        if len(currencies) > 1:
            both = " and in ".join(sorted(currencies))
            raise table.error(row, f"the {name}s are in {both}. Give all in one currency.")
    return table.rewritten(name, lambda cell: CURRENCY.sub("", cell).strip())
