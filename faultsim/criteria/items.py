"""What a question declares of the things that it judges one by one, such as pairs or demands."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from faultsim.base.arrays import Probabilities, Reals
from faultsim.spec.experiment import Row


class Items(NamedTuple):
    """Their kind. `pair_table` makes their rows."""

    table: str
    noun: str
    joint: str
    """Stands between the two ends, as the name of an item that has none."""
    works: str
    """A clause that can follow "the chance that"."""
    one_way: bool
    """Whether the way back is another item."""

    def name(self, row: Row) -> str:
        return row.get("name") or f"{row['source']}{self.joint}{row['destination']}"


class Item(NamedTuple):
    """One of them, before any work."""

    name: str | None
    source: str
    destination: str
    sides: tuple[Sequence[int], Sequence[int]]
    """The nodes of the scene that will do at each end."""
    detail: Hashable
    """What else it asks, such as its routes. It tells items with the same ends apart, whatever their order."""

    @property
    def ends(self) -> tuple[frozenset[str], frozenset[str]]:
        """By name, since `a|b` is `b|a`."""
        return frozenset(self.source.split("|")), frozenset(self.destination.split("|"))


class Contracts(NamedTuple):
    """What is agreed for each item of one of the criterion's tables of events. NaN is where nothing is."""

    events: str
    availability: Probabilities
    """Its own target."""
    fees: Reals | None = None


class ItemRow(dict[str, Any]):
    """A row of the table of `Items`, which is sorted."""

    item: int
    """Its place among the criterion's events."""


class ItemTargets(NamedTuple):
    """Targets that hold for each item of one of the criterion's tables of events, such as each pair."""

    events: str
    allowed: Probabilities
    """The failure that each item is allowed, or NaN."""
