"""The terms of a contract, and the sums that they add to a tally: breaches, credits and the spread of downtime.

All three depend only on each trial's downtime, of the whole or of one item, as a share of the mission.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from faultsim.base.arrays import Indices, Probabilities, Reals
from faultsim.base.errors import InputError, quoted
from faultsim.base.estimate import Intervals, allowed_failure
from faultsim.criteria.items import Contracts
from faultsim.methods.sums import Evidence, sum_and_squares, sums_by
from faultsim.units.kinds import PROBABILITY, Availability, Names

VERSION = 1
WHOLE = "terms:"
"""The prefix of the sums for the whole."""
SPREAD = np.array([float(f"{10 ** (step / 10):.3g}") for step in range(-70, 0)])
"""The downtimes at which its spread is kept, from seven nines on."""
_MOST_SPREADS = 100
_TIE = 1 + 1e-6
"""A repair that takes just the time allowed is no breach, however its ticks are rounded."""


class Credit(NamedTuple):
    level: float
    """An availability."""
    share: float
    """Of the fee, owed for a mission under that level."""


class Credits(Names):
    description = "availability:share of the fee, as in 99.9%:10%,99%:25%"

    def parse(self, text: str) -> Credit:
        level, colon, share = map(str.strip, text.partition(":"))
        if not colon:
            raise InputError(f"{quoted(text)} is no level with its share of the fee. Write one like 99.9%:10%.")
        return Credit(Availability().parse(level), PROBABILITY.parse(share))


@dataclass(frozen=True, eq=False)
class Terms:
    """For the whole, which is one item, or for each item of a table of events. NaN is where an item has none."""

    targets: Probabilities
    credits: Sequence[Credit] = ()
    fees: Reals | None = None

    @property
    def signature(self) -> Any:
        return [self.targets, self.credits, self.fees]

    @property
    def _earned(self) -> Reals:
        return np.zeros(len(self.targets)) if self.fees is None else np.nan_to_num(self.fees)

    @property
    def has_own_spreads(self) -> bool:
        """Every chunk would hold them all. So many items have just one, of the longest downtime in each trial."""
        return len(self.targets) <= _MOST_SPREADS

    def sums(self, trial: Indices, item: Indices, downtime: Reals, weights: Reals) -> dict[str, Reals]:
        """From each downtime above 0. Each sum has a row for the weighted amounts, and one for their squares."""
        items, weight = len(self.targets), weights[trial]
        credit = np.zeros(len(downtime))
        for level, share in self.credits:
            credit = np.maximum(credit, share * _over(downtime, np.array(level)))
        breached = _over(downtime, self.targets[item])
        sums = {
            "breach": sums_by(item, items, weight * breached),
            "any_breach": sum_and_squares(weights[np.unique(trial[breached])]),
            "credit": sums_by(item, items, weight * credit),
            "credit_value": sum_and_squares(weights * np.bincount(trial, credit * self._earned[item], len(weights))),
        }
        if not self.has_own_spreads:
            longest = np.zeros(len(weights))
            np.maximum.at(longest, trial, downtime)
            items, item, downtime, weight = 1, np.zeros(len(weights), np.intp), longest, weights
        # Count each downtime at the number of steps that it is over, and add up from the longest down.
        steps = len(SPREAD) + 1
        at_step = sums_by(item * steps + np.searchsorted(SPREAD * _TIE, downtime), items * steps, weight)
        sums["spread"] = np.cumsum(at_step.reshape(2, items, steps)[..., :0:-1], axis=2)[..., ::-1].reshape(2, -1)
        return sums

    def read(self, evidence: Evidence, prefix: str) -> dict[str, Intervals]:
        """What the sums under this prefix say, by the same names. Three unseen trials may each owe the most."""
        found = {prefix + name: evidence.proportions(prefix + name) for name in ("breach", "any_breach", "spread")}
        greatest = max((credit.share for credit in self.credits), default=0.0)
        for name, most in (("credit", greatest), ("credit_value", greatest * self._earned.sum())):
            owed = evidence.amounts(prefix + name, (evidence.unseen + evidence.unlisted) * most)
            found[prefix + name] = Intervals(*(np.minimum(side, most) for side in owed))
        return found


def _over(downtime: Reals, availability: Probabilities) -> Any:
    """False where there is no target."""
    levels, which = np.unique(availability, return_inverse=True)
    return downtime > _TIE * np.array([allowed_failure(level) for level in levels.tolist()])[which]


def prefix_of(events: str) -> str:
    return f"{WHOLE}{events}:"


@dataclass(frozen=True, eq=False)
class Agreement:
    """All the terms of a mission, by the prefix of their sums. With none, a mission keeps no such sums."""

    terms: dict[str, Terms] = field(default_factory=dict)

    @staticmethod
    def of(target: float | None, credits: Sequence[Credit], items: Contracts | None, items_are_all: bool) -> Agreement:
        """The spec's `target` is also that of each item which has none.

        If the `items_are_all` that is judged and there is just one, it is the whole, of which `rare` learns far more.
        """
        whole = Terms(np.array([np.nan if target is None else target]), credits)
        terms = {WHOLE: whole}
        if items:
            own = Terms(np.where(np.isnan(items.availability), whole.targets, items.availability), credits, items.fees)
            terms = {WHOLE: own} if items_are_all and len(own.targets) == 1 else terms | {prefix_of(items.events): own}
        agreed = credits or not all(np.isnan(each.targets).all() for each in terms.values())
        return Agreement(terms if agreed else {})

    @property
    def signature(self) -> Any:
        return {prefix: terms.signature for prefix, terms in self.terms.items()}

    @property
    def of_items(self) -> str:
        """The prefix of the items' sums. It is the whole's if there are none, or one is the whole."""
        return list(self.terms)[-1]

    def sums(self, prefix: str, trial: Indices, item: Indices, downtime: Reals, weights: Reals) -> dict[str, Reals]:
        own = self.terms[prefix].sums(trial, item, downtime, weights) if prefix in self.terms else {}
        return {prefix + name: values for name, values in own.items()}

    def read(self, evidence: Evidence) -> dict[str, Intervals]:
        """A rare run has no sums for the items."""
        kept = (prefix for prefix in self.terms if prefix + "breach" in evidence.everything.sums)
        return {name: each for prefix in kept for name, each in self.terms[prefix].read(evidence, prefix).items()}
