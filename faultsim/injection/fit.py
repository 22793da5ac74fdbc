"""Each kind of part's MTBF and MTTR, from its outages.

A part that is up fails at a constant rate, in proportion to its length if it has one. So the number n of outages in an
*exposure* T, the hours up summed over the parts, has the Poisson likelihood, and the MTBF is about T / n. Its interval
is the exact one for a Poisson mean (F. Garwood, "Fiducial limits for the Poisson distribution", 1936):

    T / G(n + 1, 97.5%)  to  T / G(n, 2.5%)    where G(k, q) is the quantile q of the gamma law with shape k.

The MTTR is the mean m of the n repairs that are seen whole. Repair times are skewed, and a few of them seldom show how
much, so a normal interval would be too low. If they have the squared coefficient of variation c, then m is about a
gamma variable of shape k = n / c, which gives m k / G(k, 97.5%) to m k / G(k, 2.5%). That is exact for an exponential
law, where c is 1. A sample's own c is taken only if it is greater.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Flags, Reals
from faultsim.base.errors import listing, warn_of
from faultsim.base.estimate import TAIL, Interval
from faultsim.criteria.question import interval_cells
from faultsim.injection.tickets import History, Outage
from faultsim.inputs.attributes import CycleKeys, lengths
from faultsim.inputs.parts import PartKind, PartNames
from faultsim.inputs.risks import Risk
from faultsim.spec.experiment import Row

log = logging.getLogger("faultsim")


class PartRecord(NamedTuple):
    name: str
    outages: int
    hours_down: float
    exposure: float


@dataclass(frozen=True)
class Fitted:
    """One kind of part. Times are in hours."""

    kind: PartKind
    parts: Sequence[PartRecord]
    repairs: Reals
    """The lengths of the outages that began and ended within the window."""

    @property
    def outages(self) -> int:
        return sum(part.outages for part in self.parts)

    @property
    def exposure(self) -> float:
        return sum(part.exposure for part in self.parts)

    @property
    def least_mtbf(self) -> float:
        """The lower bound, which exists even with no outage."""
        return self.exposure / _gamma_quantile(self.outages + 1, 1 - TAIL)

    @property
    def mtbf(self) -> Interval | None:
        if not self.outages:
            return None
        return Interval(
            self.exposure / self.outages, self.least_mtbf, self.exposure / _gamma_quantile(self.outages, TAIL)
        )

    @property
    def mttr(self) -> Interval | None:
        if not self.repairs.any():
            return None
        count, mean = len(self.repairs), float(self.repairs.mean())
        shape = count / max(float(self.repairs.var(ddof=min(count - 1, 1))) / mean**2, 1)
        return Interval(mean, *(mean * shape / _gamma_quantile(shape, share) for share in (1 - TAIL, TAIL)))

    def row(self) -> Row:
        timed = self.repairs[self.repairs > 0]
        return {
            "kind": self.kind,
            "parts": len(self.parts),
            "outages": self.outages,
            "exposure": self.exposure,
            **interval_cells("mtbf", self.mtbf),
            "mtbf_low": self.least_mtbf,
            **interval_cells("mttr", self.mttr),
            "sigma": float(np.log(timed).std(ddof=1)) if len(timed) > 1 else None,
            "basis": "sampled",
            "means_basis": "estimated" if self.mttr else None,
        }

    def part_rows(self) -> list[Row]:
        """Those with an outage. One that has far more than expected is not like the others."""
        rate = self.outages / self.exposure if self.exposure else 0.0
        return [
            {"kind": self.kind, "part": name, "outages": outages, "expected": rate * exposure, "hours_down": down}
            for name, outages, down, exposure in self.parts
            if outages or down
        ]


def _gamma_quantile(shape: float, share: float) -> float:
    from scipy.special import gammaincinv

    return float(gammaincinv(shape, share))


def fit(history: History, known: PartNames, risks: Sequence[Risk]) -> list[Fitted]:
    """For each kind that the network has. Parts that are `perfect` are left out, since no rate would apply to them."""
    network, perfect = known.network, known.of_key("perfect")
    warn_of(perfect.notes)
    of_risks = np.array([risk.numbers.get("length", np.nan) for risk in risks])
    if 0 < np.isnan(of_risks).sum() < len(risks):
        lacking = listing([risk.name for risk in risks if "length" not in risk.numbers])
        log.warning(
            f"Other shared risks have a length, so each of {lacking} counts as one unit of it. Give it its own."
        )
    kinds: list[tuple[PartKind, Reals, Callable[[int], str]]] = [
        ("link", lengths(network, CycleKeys.of(known.point).length), network.link_name),
        ("node", np.ones(network.graph.nodes), network.node_name),
        ("risk", np.nan_to_num(of_risks, nan=1), lambda number: risks[number].name),
    ]
    fitted = []
    for kind, sizes, name in kinds:
        counted = ~np.isin(np.arange(len(sizes)), perfect[kind])
        if spared := [name(part) for part in perfect[kind].tolist() if (kind, part) in history.outages]:
            log.warning(f"The tickets of {listing(spared)} are left out, since the spec says that they are perfect.")
        if counted.any():
            fitted.append(_fitted(history, kind, sizes, counted, name))
    return fitted


def _fitted(history: History, kind: PartKind, sizes: Reals, counted: Flags, name: Callable[[int], str]) -> Fitted:
    hours = history.window.hours
    parts, repairs = [], []
    for part in np.flatnonzero(counted).tolist():
        outages: Sequence[Outage] = history.outages.get((kind, part), ())
        begun = [outage for outage in outages if outage.start >= 0]
        down = sum(min(end, hours) - max(start, 0) for start, end in outages)
        repairs += [end - start for start, end in begun if end <= hours]
        parts.append(PartRecord(name(part), len(begun), down, (hours - down) * float(sizes[part])))
    if instant := repairs.count(0):
        log.warning(
            f"{instant:,} outages of a {kind} last no time at all, which lowers the mttr. Add the times of day."
        )
    return Fitted(kind, parts, np.array(repairs))
