"""Demands, the capacities that they must fit, and what the ways of forwarding them have in common."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from faultsim.base.arrays import Indices, Reals
from faultsim.core.criterion import Criterion
from faultsim.faults.bundles import Bundles
from faultsim.faults.states import States
from faultsim.topology.paths import Paths

FITS = 1e-9
"""A load may pass its capacity by this share, since a sum that should equal it can be off in its last digits."""


class TooLarge(Exception):
    """The message states the limit and the cure."""


@dataclass(frozen=True, eq=False)
class Demands:
    """One-way, each with a volume above 0 and two different ends."""

    source: Indices
    destination: Indices
    volume: Reals
    """In a series, each one's greatest. That is the *peak matrix*."""
    series: Reals | None = None
    """(demands, times): the volumes of several matrices, which are equally likely. Some may be 0."""

    def __len__(self) -> int:
        return len(self.volume)

    @property
    def total(self) -> float:
        return float(self.volume.sum())

    @cached_property
    def ends(self) -> Indices:
        return np.union1d(self.source, self.destination)

    @property
    def destinations(self) -> Indices:
        return np.unique(self.destination)

    @property
    def signature(self) -> list[Any]:
        return [self.source, self.destination, self.volume if self.series is None else self.series]

    def listed(self) -> Demands:
        return self

    def apart_from(self, nodes: Sequence[int]) -> Demands:
        kept = ~np.isin([self.source, self.destination], nodes).any(axis=0)
        series = None if self.series is None else self.series[kept]
        return Demands(self.source[kept], self.destination[kept], self.volume[kept], series)


@dataclass(frozen=True, eq=False)
class Uniform:
    """The same volume for each ordered pair of `ends`, which may be too many pairs to list."""

    ends: Indices
    volume: float = 1.0
    series = None

    def __len__(self) -> int:
        return len(self.ends) * (len(self.ends) - 1)

    @property
    def total(self) -> float:
        return self.volume * len(self)

    @property
    def destinations(self) -> Indices:
        return self.ends

    @property
    def signature(self) -> list[Any]:
        return [self.ends, self.volume]

    def listed(self) -> Demands:
        source, destination = np.nonzero(~np.eye(len(self.ends), dtype=bool))
        return Demands(self.ends[source], self.ends[destination], np.full(len(self), self.volume))

    def apart_from(self, nodes: Sequence[int]) -> Uniform:
        return replace(self, ends=np.setdiff1d(self.ends, nodes))


@dataclass(frozen=True, eq=False)
class Offered:
    """The traffic that a network is asked to carry: `demands`, each times `scale`.

    A *direction* is numbered 2 × link + side, where side 0 runs from the link's first end to its second. So
    `direction >> 1` is its link, and `direction ^ 1` its reverse.
    """

    paths: Paths
    capacity: Reals
    """Of each direction, above 0."""
    demands: Demands | Uniform
    scale: float = 1.0
    idle: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    """The links that carry nothing, whatever `capacity` says."""
    bundles: Bundles | None = None

    @property
    def signature(self) -> list[Any]:
        plain = [self.paths.signature, self.capacity, self.demands.signature, self.scale]
        if self.bundles:
            return [*plain, self.idle, self.bundles.signature]
        return [*plain, self.idle] if len(self.idle) else plain

    @property
    def matrices(self) -> list[Demands | Uniform]:
        """Each time's own demands, of which it may have none."""
        demands = self.demands
        if isinstance(demands, Uniform) or demands.series is None:
            return [demands]
        present = ((volume, volume > 0) for volume in demands.series.T)
        return [Demands(demands.source[kept], demands.destination[kept], volume[kept]) for volume, kept in present]

    @property
    def at_peak(self) -> Offered:
        """With the peak matrix in place of a series."""
        return replace(self, demands=replace(self.demands.listed(), series=None))

    def carrying(self, states: States) -> States:
        """As routes see them: with the idle links down, and the bundles that have too few members."""
        if self.bundles:
            states = self.bundles.enforced(states)
        return states.without(self.idle) if len(self.idle) else states


class Strain(NamedTuple):
    """How one state fares."""

    unserved: float
    """As a share of the volume."""
    fullest: int | None
    """The direction that limits the traffic, if there is one."""
    stranded: bool
    """Whether some demand has no path."""
    utilisation: float | None = None
    """The fullest direction's load over its capacity, where the way of forwarding fixes the loads."""
    time: int | None = None
    """In a series, when that direction is fullest. `unserved` is then a mean over the times."""


class Traffic(Criterion):
    """It works when every demand is served. A subclass says how the traffic is forwarded.

    The measure "unserved" is the share of the volume that is lost. "throughput", if it is asked for, is the greatest
    factor on the demands that have a path at which they fit.
    """

    name = "traffic"

    def __init__(self, offered: Offered, throughput: bool) -> None:
        self.offered, self.throughput = offered, throughput
        self.graph, self.terminals = offered.paths.graph, offered.demands.ends
        self.units = Bundles.singles(self.graph.links)
        """What its directions are those of: single links, unless the way of forwarding merges them."""
        self.measures = {"unserved": (0.0, 1.0)}
        if throughput:
            self.measures |= {"throughput": (0.0, np.inf)}

    @abstractmethod
    def strains(self, states: States) -> list[Strain]:
        """For a few states, to explain them."""

    @abstractmethod
    def headroom(self) -> tuple[int, float] | None:
        """In the intact network: the direction that fills first, and the factor on the demands at which it does."""
