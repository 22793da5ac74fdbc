"""What single failures do to the traffic: the volume lost, the fullest link, and each link's worst load."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from faultsim.base.estimate import for_ranking
from faultsim.core.criterion import Scores
from faultsim.criteria.consequences import Consequence, Consequences
from faultsim.criteria.traffic.ecmp import Ecmp, Loading
from faultsim.criteria.traffic.offered import FITS, Strain, Traffic
from faultsim.criteria.traffic.tables import CAPACITY, LOAD, UTILISATION, direction_rows, strain_cells
from faultsim.faults.states import States
from faultsim.spec.experiment import Column, FurtherTable, Row
from faultsim.topology.scene import Scene

_LINKS = FurtherTable(
    "links",
    "Each link's worst load, and its cause",
    columns=(CAPACITY, LOAD, Column("worst_load", notation="rate"), UTILISATION),
    redundant=("link",),
)


class Strains(Consequences):
    columns = (UTILISATION,)
    criterion: Traffic

    def __init__(self, traffic: Traffic, scene: Scene, times: Sequence[str]) -> None:
        super().__init__(traffic)
        self.scene, self.times = scene, times

    def of(self, states: States, scores: Scores) -> list[Consequence]:
        return [
            Consequence(
                strain_cells(self.scene, self.criterion, strain, self.times),
                (strain.unserved, strain.utilisation or 0),
            )
            for strain in self._strains(states, scores)
        ]

    def _strains(self, states: States, scores: Scores) -> list[Strain]:
        return self.criterion.strains(states)


class LinkStrains(Strains):
    """Where the routes are fixed, each direction has a load too.

    A bundle that loses a member gets fuller under the same load. So the `cause` is the state that fills a direction
    most, and only without bundles is that sure to be the state of its `worst_load`.
    """

    criterion: Ecmp

    def __init__(self, traffic: Ecmp, scene: Scene, times: Sequence[str]) -> None:
        super().__init__(traffic, scene, times)
        self.loadings = traffic.loader()
        directions = len(traffic.next_hops.offered.capacity)
        self.load, self.worst_load, self.utilisation = np.zeros((3, directions))
        self.cause = np.zeros(directions, np.intp)
        self.states_seen = 0

    @property
    def tables(self) -> Sequence[FurtherTable]:
        return (_LINKS,)

    def _strains(self, states: States, scores: Scores) -> list[Strain]:
        strains: list[Strain] = []
        for loading in self.loadings(states):
            strains += loading.strains(scores.measures["unserved"])
            self._keep_the_worst(loading)
        return strains

    def _keep_the_worst(self, loading: Loading) -> None:
        """Of states that tie, the first is the cause. So a link that no fault loads further has the intact state."""
        for load, capacity in zip(loading.load.max(axis=2), loading.capacity, strict=True):
            if not self.states_seen:
                self.load = load
            fuller = load / capacity > self.utilisation * (1 + FITS)
            self.utilisation[fuller] = (load / capacity)[fuller]
            self.cause[fuller] = self.states_seen
            self.worst_load = np.where(load > self.worst_load * (1 + FITS), load, self.worst_load)
            self.states_seen += 1

    def rows(self, table: str, causes: Sequence[str]) -> list[Row]:
        order = np.argsort([-for_ranking(each) for each in self.utilisation.tolist()], kind="stable")
        return [
            row
            | {"load": float(self.load[direction]), "worst_load": float(self.worst_load[direction])}
            | {"utilisation": float(self.utilisation[direction]), "cause": causes[self.cause[direction]]}
            for direction, row in direction_rows(self.scene, self.criterion, order)
        ]
