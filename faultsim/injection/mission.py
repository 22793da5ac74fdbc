"""Everything that can go wrong in a mission, as a table of sites.

A *site* is one class of fault at one place, such as transient faults of link 7. Faults arrive at each site as a
Poisson process of its own. Each takes down the site's members, and lasts for the site's duration.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from faultsim.base.arrays import Flags, Indices, Probabilities, Reals
from faultsim.core.criterion import Criterion
from faultsim.faults.ends import holding_either
from faultsim.injection.repairs import RepairLaw
from faultsim.injection.terms import Agreement
from faultsim.topology.graph import Graph

INDEPENDENT = ("node_permanent", "node_transient", "link_permanent", "link_transient")
CORRELATED = ("correlated1", "correlated2", "burst")
CLASSES = (*INDEPENDENT, *CORRELATED, "group")
BURST = CLASSES.index("burst")
PERMANENT = (CLASSES.index("node_permanent"), CLASSES.index("link_permanent"))


@dataclass(frozen=True, eq=False)
class Mission:
    """The arrays have an entry for each site. Sites are sorted by class, and then by place."""

    graph: Graph
    hours: float
    kind: Indices
    """Each site's index in CLASSES."""
    place: Indices
    """The link, node or group that it is named after, in the numbering of the whole network."""
    rate: Reals
    """Faults an hour."""
    duration: Reals
    """In hours. Infinite for a fault that is never repaired."""
    exclusive: Flags
    """Whether a fault strikes only while the site is up, as under an MTBF. Else faults overlap, each on its clock."""
    first_member: Indices
    """Site s takes down members[first_member[s]:first_member[s+1]]."""
    members: Indices
    """Components: the links, and after them the nodes."""
    burst_hits: float
    """The mean number of hits that follow a burst's first."""
    burst_rate: float
    """Of those further hits, per hour."""
    law: RepairLaw = field(default_factory=RepairLaw)
    """Of each fault's length, whose mean is its site's `duration`."""
    steady: bool = False
    """Whether it begins in the long-run state. Otherwise all is up."""

    @property
    def components(self) -> int:
        return self.graph.links + self.graph.nodes

    @property
    def permanent(self) -> Flags:
        """Which sites are of a permanent class."""
        return np.isin(self.kind, PERMANENT)

    @property
    def class_rates(self) -> Reals:
        return np.bincount(self.kind, self.rate, len(CLASSES))

    @property
    def faults_a_trial(self) -> float:
        """The mean number, counting each hit of a burst."""
        arriving = self.hours * (self.rate.sum() + self.burst_hits * self.class_rates[BURST])
        return float(arriving + self.present_at_start.sum())

    @property
    def present_at_start(self) -> Reals:
        """The mean number of faults at each site. An exclusive one is down for MTTR / (MTBF + MTTR) of the time."""
        if not self.steady:
            return np.zeros(len(self.rate))
        overlapping = self.rate * self.hours * self.reach
        return np.where(self.exclusive, overlapping / (1 + overlapping), overlapping)

    @property
    def lengths_vary(self) -> bool:
        """Whether two faults of one site may differ in how long they last."""
        return self.law.varies or self.steady

    @property
    def reach(self) -> Reals:
        """For each site, a bound on how long before a moment a fault that is present then has come, in missions.

        It holds on average, so that the mean number present is at most this times the faults a mission.
        """
        length = np.where(self.rate > 0, self.duration, 0) / self.hours
        return length if self.steady else np.minimum(length, 1)

    @property
    def independent(self) -> bool:
        """Whether every fault strikes a single link or node."""
        return bool(np.all(self.kind < len(INDEPENDENT)))

    @property
    def nodes_fail(self) -> bool:
        return bool(np.any(self.members >= self.graph.links))

    def ends_down(self, ends: Indices) -> tuple[Probabilities, Probabilities]:
        """For (pairs, 2) nodes: the chance that a fault strikes either, and a lower bound on the time that one is down.

        A fault of length L, as a share of the mission, is present for at least L - L² / 2 of it on average. To keep
        the bound one, only those count that have no other near them: all but exp(-2 × the mean number present).
        """
        site = np.repeat(np.arange(len(self.kind)), np.diff(self.first_member))
        is_node = self.members >= self.graph.links
        strikes = holding_either(site[is_node], self.members[is_node] - self.graph.links, len(self.kind), ends)
        faults = self.rate * self.hours
        length = np.minimum(self.duration / self.hours, 1)
        present_for = np.maximum(length - self.law.mean_square * length**2 / 2, 0)
        alone = np.exp(-2 * (strikes @ (faults * self.reach)))
        return -np.expm1(-(strikes @ faults)), strikes @ (faults * present_for) * alone

    def fingerprint(self, signature: Any) -> list[Any]:
        """What the random draws depend on, with a criterion's `signature`."""
        sites = [self.kind, self.rate, self.duration, self.first_member, self.members]
        bursts = [self.burst_hits, self.burst_rate] if self.class_rates[BURST] else None
        lengths = [str(self.law), self.steady] if self.lengths_vary else []
        return [self.graph.digest, signature, self.hours, sites, bursts, *lengths]


@dataclass(frozen=True, eq=False)
class MissionProblem:
    """The criterion must hold at every instant."""

    criterion: Criterion
    mission: Mission
    agreement: Agreement = field(default_factory=Agreement)
