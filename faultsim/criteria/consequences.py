"""What single states do, in a question's own terms. `impact` gives each state a row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from faultsim.core.criterion import Criterion, Scores
from faultsim.faults.states import States
from faultsim.spec.experiment import Column, FurtherTable, Row


class Consequence(NamedTuple):
    cells: Row
    harm: tuple[float, ...] = ()
    """Greater for a worse state."""


class Consequences:
    """It is shown the states in batches, the intact one first. By default it says nothing of them."""

    columns: ClassVar[Sequence[Column]] = ()
    """Those that are not written as plain numbers."""

    def __init__(self, criterion: Criterion) -> None:
        self.criterion = criterion
        """The one that scores the states. It has the events of the question's items, if they have any."""

    @property
    def tables(self) -> Sequence[FurtherTable]:
        """Those that sum up all the states."""
        return ()

    def of(self, states: States, scores: Scores) -> list[Consequence]:
        return [Consequence({}) for _ in range(states.lanes)]

    def rows(self, table: str, causes: Sequence[str]) -> list[Row]:
        """Of one of its `tables`. `causes` names each state that it has been shown."""
        raise KeyError(table)


class Measured(Consequences):
    """The criterion's measures, ranked by its `severity` of this name."""

    def __init__(self, criterion: Criterion, severity: str | None) -> None:
        super().__init__(criterion)
        self.severity = severity

    def of(self, states: States, scores: Scores) -> list[Consequence]:
        harm = self.criterion.severity(self.severity, scores.measures) if self.severity else np.zeros(states.lanes)
        found = [Consequence({}, (each,)) for each in harm.tolist()]
        for name, values in scores.measures.items():
            for each, value in zip(found, values.tolist(), strict=True):
                each.cells[name] = value if np.isfinite(value) else None
        return found
