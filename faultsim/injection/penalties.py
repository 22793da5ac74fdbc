"""Breaches and credits as columns and tables. `terms` has the sums behind them."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultsim.base.arrays import Reals
from faultsim.base.errors import listing
from faultsim.base.estimate import Interval, Intervals
from faultsim.criteria.items import ItemRow, Items
from faultsim.criteria.pair_table import numbers_or_none
from faultsim.injection.terms import SPREAD, WHOLE, Agreement, Terms
from faultsim.output.numbers import amount, share_text
from faultsim.spec.experiment import Column, FurtherTable, Row
from faultsim.units.dimensions import HOURS_A_YEAR
from faultsim.units.in_words import duration

log = logging.getLogger("faultsim")
COLUMNS = (
    Column("breach", interval=True, shown=True, holds="failure", label="probability of a breach"),
    Column("any_breach", interval=True, shown=True, holds="failure", label="probability of a breach for some item"),
    Column("yearly_breach", interval=True, holds="failure", label="probability of a breach in a year"),
    Column("credit", interval=True, shown=True, label="share of the fee owed"),
    Column("credit_value", interval=True, label="credits owed"),
    Column("credit_per_year", interval=True, shown=True, label="credits owed a year"),
)
_NEEDS = "an availability_target or credits"
PENALTIES = FurtherTable(
    "penalties",
    "Breaches and credits",
    columns=(Column("availability_target", holds="given"), Column("fee", holds="given"), *COLUMNS),
    needs=f"{_NEEDS}, and pairs or demands",
)
SPREAD_TABLE = FurtherTable("spread", in_report=False, picture="faultsim.injection.picture:spread", needs=_NEEDS)
WHOLE_NAME = "(all)"
_COMMON_BREACH = 0.05
"""In a year."""
_IN_PENALTIES = ("availability_target", "fee", "verdict", "verdict_basis", "basis", "means_basis")
_MONEY = ("credit_value", "credit_per_year")
_SPREADS_SHOWN = 4


def _columns_of(terms: Terms, hours: float) -> set[str]:
    names = set()
    if not np.isnan(terms.targets).all():
        names |= {"breach", "yearly_breach"} if hours <= HOURS_A_YEAR else {"breach"}
    if terms.credits:
        names |= {"credit"} if terms.fees is None else {"credit", *_MONEY}
    return names


def row_columns(agreement: Agreement, hours: float) -> list[Column]:
    """Those of the main row. Its money is the sum of the items'."""
    if not agreement.terms:
        return []
    of_items = _columns_of(agreement.terms[agreement.of_items], hours)
    names = _columns_of(agreement.terms[WHOLE], hours) | (of_items & set(_MONEY))
    if agreement.of_items != WHOLE and "breach" in of_items:
        names.add("any_breach")
    return [column for column in COLUMNS if column.name in names]


@dataclass(frozen=True)
class Penalties:
    """What a mission's answer says of its terms."""

    agreement: Agreement
    found: Mapping[str, Intervals]
    hours: float

    def item_cells(self) -> dict[str, list[float | None]]:
        if not self.agreement.terms:
            return {}
        prefix = self.agreement.of_items
        figures, names = self._figures(prefix), _columns_of(self.agreement.terms[prefix], self.hours)
        return {
            heading: numbers_or_none(values)
            for column in COLUMNS
            if column.name in names
            for heading, values in zip(column.headings, figures[column.name], strict=True)
        }

    def cells(self) -> Row:
        """Of the main row."""
        if not self.agreement.terms:
            return {}
        figures = {name: each.at(0) for name, each in self._figures(WHOLE).items()}
        figures |= self._totals()
        cells: Row = {}
        for column in row_columns(self.agreement, self.hours):
            cells |= figures[column.name].columns(column.name)
        return cells

    def _figures(self, prefix: str) -> dict[str, Intervals]:
        """With NaN for an item that has no target, or no fee."""
        terms, missions_a_year = self.agreement.terms[prefix], self._missions_a_year
        breach = np.where(np.isnan(terms.targets), np.nan, self.found[prefix + "breach"])
        credit = np.array(self.found[prefix + "credit"])
        value = credit * (np.nan if terms.fees is None else terms.fees)
        figures = {
            "breach": breach,
            "yearly_breach": _at_least_once(breach, missions_a_year),
            "credit": credit,
            "credit_value": value,
            "credit_per_year": value * missions_a_year,
        }
        return {name: Intervals(*sides) for name, sides in figures.items()}

    def tables(self, kind: Items | None, rows: Sequence[ItemRow]) -> dict[str, list[Row]]:
        if not self.agreement.terms:
            return {}
        if not (kind and rows):
            return {"spread": self._spread(WHOLE, 0, WHOLE_NAME)}
        costliest = sorted(
            rows, key=lambda row: [-(row.get(name) or 0) for name in ("credit_value", "breach", "credit")]
        )
        kept = {*_IN_PENALTIES, *(heading for column in COLUMNS for heading in column.headings)}
        penalties = [{"name": kind.name(row)} | {name: row[name] for name in row if name in kept} for row in costliest]
        prefix = self.agreement.of_items
        if len(rows) > 1:
            penalties.append({"name": WHOLE_NAME} | self._of_all_items())
        spread = [] if prefix == WHOLE else self._spread(WHOLE, 0, WHOLE_NAME)
        if self.agreement.terms[prefix].has_own_spreads:
            for row in costliest[:_SPREADS_SHOWN]:
                spread += self._spread(prefix, row.item, kind.name(row))
        else:
            spread += self._spread(prefix, 0, f"(the worst {kind.noun} of each mission)")
        return {"penalties": penalties, "spread": spread}

    def _of_all_items(self) -> Row:
        """That any of them is in breach, and the sum of their credits."""
        totals = self._totals()
        totals["breach"] = totals.pop("any_breach")
        totals["yearly_breach"] = Interval(*_at_least_once(np.array(totals["breach"]), self._missions_a_year).tolist())
        names = _columns_of(self.agreement.terms[self.agreement.of_items], self.hours) & totals.keys()
        return {heading: value for name in names for heading, value in totals[name].columns(name).items()}

    def _totals(self) -> dict[str, Interval]:
        totals = {name: self.found[self.agreement.of_items + name].at(()) for name in ("any_breach", "credit_value")}
        return totals | {"credit_per_year": totals["credit_value"].times(self._missions_a_year)}

    @property
    def _missions_a_year(self) -> float:
        return HOURS_A_YEAR / self.hours

    def _spread(self, prefix: str, item: int, name: str) -> list[Row]:
        """The chance that a mission is down for longer than each of some times, up to the first that none was."""
        terms = self.agreement.terms[prefix]
        target, *others = numbers_or_none(terms.targets[[item]] if terms.has_own_spreads else np.unique(terms.targets))
        target = None if others else target
        rows: list[Row] = []
        for step, downtime in enumerate(SPREAD.tolist()):
            longer = self.found[prefix + "spread"].at(item * len(SPREAD) + step)
            minutes = float(f"{60 * self.hours * downtime:.12g}")
            rows.append({"name": name, "availability_target": target, "minutes": minutes, **longer.columns("longer")})
            if not longer.value:
                break
        return rows

    def warn_of_breaches(self, judged: Sequence[tuple[str, Mapping[str, Any]]]) -> None:
        """A target that is met on average says little of a contract. Each of `judged` has its name and its row."""
        common = [(row["breach"], name, row.get("yearly_breach")) for name, row in judged if breaches_though_met(row)]
        if not common:
            return
        (breach, name, yearly), *others = sorted(common, key=lambda each: -each[0])
        text = f"{name} meets its availability_target on average, but breaches it in {amount(100 * breach, 2)}%"
        text += f" of missions of {duration(self.hours)}"
        if yearly and yearly > breach * (1 + 1e-9):
            text += f", and so in {share_text(yearly)} of years"
        also = f" Breaches are common for {listing([name for _, name, _ in others])} too." if others else ""
        log.warning(f"{text}.{also}")


def breaches_though_met(row: Mapping[str, Any]) -> bool:
    """Whether breaches are common, though the verdict on the mean is good."""
    return row.get("verdict") == "met" and (row.get("yearly_breach") or row.get("breach") or 0) >= _COMMON_BREACH


def _at_least_once(chance: Reals, missions: float) -> Reals:
    """In so many missions, taken as independent."""
    with np.errstate(divide="ignore"):
        once: Reals = -np.expm1(missions * np.log1p(-chance)) + 0.0
    return once
