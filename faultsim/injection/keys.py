"""The keys of `injection`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from faultsim.base.errors import InputError
from faultsim.injection.repairs import RepairLaw, RepairLaws
from faultsim.injection.terms import Credit, Credits
from faultsim.inputs.attributes import CycleKeys
from faultsim.inputs.certain_parts import CertainKeys
from faultsim.inputs.risks import RiskKeys
from faultsim.spec.keys import Keys, NameList, Reference, attribute_key, included, key
from faultsim.units.kinds import DURATION, LINK_RATE, PROBABILITY, RATE, Choice, Number


class FaultClass(NamedTuple):
    """What the keys say of one of the paper's classes of faults."""

    rate: float | None
    hours: float | None
    """How long a fault lasts. None means for good."""
    rate_from: Reference | None = None


@dataclass(frozen=True)
class MissionKeys(Keys):
    hours: float | None = key(DURATION, "Length of the mission", bare=True)
    node_permanent: float | None = key(RATE, "Rate of permanent faults, per node and hour")
    node_transient: float | None = key(RATE, "Rate of transient faults, per node and hour")
    link_permanent: float | None = key(LINK_RATE, "Rate of permanent faults, per link and hour")
    link_transient: float | None = key(LINK_RATE, "Rate of transient faults, per link and hour")
    correlated1: float | None = key(RATE, "Rate per network and hour of faults on a node and its neighbours")
    correlated2: float | None = key(RATE, "Rate per network and hour of faults on a 3×3 or 3×3×3 block of a grid")
    burst: float | None = key(RATE, "Rate per network and hour of level-one faults that repeat")
    burst_hits: float = key(Number(0, 1e6), "Mean number of further hits in a burst", 2.0)
    burst_rate: float = key(replace(RATE, above_low=True), "Rate per hour of the further hits", 3.6e4)
    recovery: float = key(DURATION, "How long a transient fault lasts", 1 / 3600)
    clusters: str = key(
        Choice("full", "planar"), "planar keeps levels one and two in a grid's first two dimensions", "full"
    )
    radius: int = key(Number(0, 1e6, whole=True), "Hops that a level-one fault or a burst reaches", 1)
    correlated_per: str = key(Choice("network", "node", "link"), "What the three correlated rates are per", "network")
    node_transient_recovery: float | None = key(DURATION, "Recovery time of node_transient faults alone")
    link_transient_recovery: float | None = key(DURATION, "Recovery time of link_transient faults alone")
    correlated1_recovery: float | None = key(DURATION, "Recovery time of correlated1 faults alone")
    correlated2_recovery: float | None = key(DURATION, "Recovery time of correlated2 faults alone")
    burst_recovery: float | None = key(DURATION, "Recovery time of burst faults alone")
    group_recovery: float | None = key(DURATION, "Recovery time of group faults alone")
    repair: float | None = key(DURATION, "Time after which a permanent fault is repaired")
    node_permanent_from: Reference | None = attribute_key(
        "Attribute with each node's rate; node_permanent fills its gaps", RATE
    )
    node_transient_from: Reference | None = attribute_key(
        "Attribute with each node's rate; node_transient fills its gaps", RATE
    )
    link_permanent_from: Reference | None = attribute_key(
        "Attribute with each link's rate; link_permanent fills its gaps", LINK_RATE
    )
    link_transient_from: Reference | None = attribute_key(
        "Attribute with each link's rate; link_transient fills its gaps", LINK_RATE
    )
    cycles: CycleKeys = included(CycleKeys)
    risks: RiskKeys = included(RiskKeys)
    group_rate: float | None = key(RATE, "Rate per hour of each group's faults, unless it has its own")
    certain: CertainKeys = included(CertainKeys)
    repair_law: RepairLaw = key(RepairLaws(), "How repair times vary: fixed, exponential or lognormal(σ)", RepairLaw())
    start: str = key(Choice("up", "steady"), "steady begins in the long-run state, with repairs part done", "up")
    availability_target: float | None = key(
        PROBABILITY, "Mean share of the time to work, 1 - downtime; adds a verdict, and the chance of a breach"
    )
    credits: NameList | None = key(Credits(), "Share of the fee owed under each availability, as in 99.9%:10%,99%:25%")

    def credit_levels(self) -> list[Credit]:
        try:
            return [Credits().parse(word) for word in self.credits or ()]
        except InputError as error:
            raise self.error("credits", f"credits: {error}") from None

    def classes(self) -> dict[str, FaultClass]:
        """By their names in `CLASSES`, but for the shared risks, which each have numbers of their own."""
        return {
            "node_permanent": FaultClass(self.node_permanent, self.repair, self.node_permanent_from),
            "node_transient": FaultClass(
                self.node_transient, self.node_transient_recovery or self.recovery, self.node_transient_from
            ),
            "link_permanent": FaultClass(self.link_permanent, self.repair, self.link_permanent_from),
            "link_transient": FaultClass(
                self.link_transient, self.link_transient_recovery or self.recovery, self.link_transient_from
            ),
            "correlated1": FaultClass(self.correlated1, self.correlated1_recovery or self.recovery),
            "correlated2": FaultClass(self.correlated2, self.correlated2_recovery or self.recovery),
            "burst": FaultClass(self.burst, self.burst_recovery or self.recovery),
        }
