"""What a method finds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from faultsim.base.arrays import Reals
from faultsim.base.estimate import Estimate, Interval, Intervals, Noise, allowed_failure, held_within
from faultsim.base.verdict import BASES, UNDECIDED, Basis, Bounds, Verdict, basis_of, judged

_BASES: Mapping[str, Basis] = {"exact": "exact", "sample": "sampled", "bounded": "sampled"}
"""What each method's own interval rests on. That of any other is estimated."""
Guarantees: TypeAlias = Callable[[int], Sequence[Bounds]]
"""On some items. Given a number n, a sampled one may miss with only 1 / n of the tail, so that n hold at once."""


class Events(NamedTuple):
    """For each item of one of a criterion's tables of events, what `Answer` says of the whole."""

    failure: Intervals
    downtime: Intervals
    outages: Intervals | None
    on_failure: Guarantees
    on_downtime: Guarantees

    @staticmethod
    def static(failure: Intervals, outages: Intervals | None, guarantees: Guarantees) -> Events:
        """At one moment, the share of the time spent failed is the probability of failure."""
        return Events(failure, failure, outages, guarantees, guarantees)

    @staticmethod
    def exact(failure: Reals, outages: Reals | None = None) -> Events:
        rates = None if outages is None else Intervals(outages, outages, outages)
        return Events.static(Intervals(failure, failure, failure), rates, lambda _: [Bounds("exact", failure, failure)])


class FaultSet(NamedTuple):
    parts: Sequence[int]
    """Those that are down, in the numbering of `StaticFaults`."""
    probability: float
    """That these are down and all others up."""


class Cause(NamedTuple):
    name: str
    lasting: bool
    estimate: Estimate
    share: float


@dataclass(frozen=True)
class Course:
    """How a mission comes to fail."""

    curve: Sequence[tuple[float, Estimate]]
    """Times in hours, each with the chance of having failed by then."""
    causes: Sequence[Cause]
    sensitivity: Mapping[str, tuple[float | None, float | None, float | None]]
    """For each fault class, d log(failure) / d log(rate) and its interval, where enough trials failed to tell."""


@dataclass(frozen=True)
class Answer:
    estimate: Estimate
    method: str
    trials: int | None = None
    capped: bool = False
    """Whether the cap on trials came before the precision."""
    means: Mapping[str, Interval] = field(default_factory=dict)
    """Of the criterion's measures. One that no state defines is missing."""
    events: Mapping[str, Events] = field(default_factory=dict)
    peaks: Mapping[str, Reals] = field(default_factory=dict)
    """See `Scores`."""
    outages: Interval | None = None
    """Changes from working to failed, per hour."""
    worst: Sequence[FaultSet] = ()
    """Worst first."""
    further_bounds: tuple[Bounds, ...] = ()
    """Guarantees on failure, besides what the method's own interval may be."""
    counted: tuple[int, int] | None = None
    """If all fault sets are equally likely and were counted: those survived, and all."""
    noise: Noise | None = None
    """The estimate's sampling error, where other answers share its draws."""
    mission_downtime: Interval | None = None
    mission_bounds: tuple[Bounds, ...] = ()
    """Guarantees on that downtime."""
    course: Course | None = None
    penalties: Mapping[str, Intervals] = field(default_factory=dict)
    """A mission's breaches and credits, by the names of their sums."""
    doubted: bool = False
    """Whether an estimate may lack ways to fail that matter."""
    look: Answer | None = None
    """The plain run that was made beside a rare one."""
    notes: tuple[str, ...] = ()
    """What the user should know of how it was found."""

    @property
    def downtime(self) -> Interval:
        """The share of time spent failed. In a static model that is the probability of failure."""
        return self.mission_downtime or self.estimate.failure_interval

    @property
    def guarantees(self) -> list[Bounds]:
        """All that there are on failure."""
        _, low, high = self.estimate.failure_interval
        own = [Bounds(_BASES[self.method], low, high)] if self.method in _BASES else []
        return [*own, *self.further_bounds]

    @property
    def downtime_guarantees(self) -> list[Bounds]:
        return self.guarantees if self.mission_downtime is None else list(self.mission_bounds)

    @property
    def proven(self) -> tuple[float, float] | None:
        """The tightest bounds on failure that hold whatever a sample says."""
        proven = [bounds for bounds in self.further_bounds if bounds.basis == "proven"]
        return (max(each.low for each in proven), min(each.high for each in proven)) if proven else None

    @property
    def basis(self) -> Basis:
        """Of the upper end of the interval of failure."""
        return BASES[basis_of(self.estimate.failure_high, self.guarantees)]

    @property
    def means_basis(self) -> Basis | None:
        if not (self.means or self.outages or self.mission_downtime):
            return None
        return "exact" if self.method == "exact" else "estimated"

    @property
    def vouched(self) -> bool:
        """Whether the upper end of the interval of failure can be relied on."""
        return not self.doubted or self.basis != "estimated"

    def proven_within(self, low: float, high: float) -> Answer:
        """With these further bounds on failure. An estimate that lies wholly below them has missed something."""
        found = replace(self, further_bounds=(*self.further_bounds, Bounds("proven", low, high)))
        assert found.proven
        interval = self.estimate.failure_interval
        held = held_within(interval, *found.proven).at(())
        if held == interval:
            return found
        refuted = self.method not in _BASES and interval.high < low
        return replace(found, estimate=Estimate.of_failure(*held), doubted=self.doubted or refuted)

    def downtime_within(self, low: float, high: float) -> Answer:
        """With these proven bounds on a mission's downtime."""
        return replace(
            self,
            mission_downtime=held_within(self.downtime, low, high).at(()),
            mission_bounds=(*self.mission_bounds, Bounds("proven", low, high)),
        )

    def verdict(self, target: float) -> Verdict:
        """On the probability of success."""
        own = Verdict(self.estimate.verdict(target), _BASES.get(self.method, "estimated"))
        if own.word == "undecided" or (own.word == "met" and not self.vouched):
            own = UNDECIDED
        # The method's own interval is judged apart, since only it has the digits of a success that is near 0.
        (further,) = judged(allowed_failure(target), self.further_bounds if target > 1e-9 else ())
        return min(own, further, key=lambda verdict: BASES.index(verdict.basis) if verdict.basis else len(BASES))

    def availability_verdict(self, target: float) -> Verdict:
        """On the mean share of the time that it works."""
        _, low, high = self.downtime
        estimated = Bounds("estimated", low, 1 if self.doubted else high)
        return judged(allowed_failure(target), [*self.downtime_guarantees, estimated])[0]
