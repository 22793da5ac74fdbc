"""What a bound on failure rests on, and whether it meets a target.

| Basis       | The bound                                                                         |
|-------------|-----------------------------------------------------------------------------------|
| `exact`     | is the value                                                                      |
| `proven`    | holds for certain                                                                 |
| `sampled`   | holds in 97.5% of runs by a theorem, under the rule by which the run stopped      |
| `estimated` | rests on a normal approximation, or on a search having found the likely failures  |

The first three are *guarantees*. Several bounds may be known of one probability, and the strongest that decides a
target gives the verdict.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from faultsim.base.arrays import Indices

Basis: TypeAlias = Literal["exact", "proven", "sampled", "estimated"]
BASES: tuple[Basis, ...] = ("exact", "proven", "sampled", "estimated")
"""From strongest to weakest."""
VERDICTS = ("met", "undecided", "missed")
"""From best to worst."""
MET_BY_ESTIMATE = (
    "the target is met by an estimate, with no guarantee. guarantee=true looks for one for longer, and counts the "
    "target as undecided without it."
)
"""The end of a warning."""


class Bounds(NamedTuple):
    """On a probability of failure, or on an array of them. An end of which nothing is known is 0 or 1."""

    basis: Basis
    low: Any
    high: Any


class Verdict(NamedTuple):
    word: str
    basis: Basis | None = None
    """None while it is undecided."""

    @property
    def guaranteed(self) -> bool:
        return self.basis not in (None, "estimated")

    def cells(self, guarantee: bool) -> dict[str, str | None]:
        """For a row. With the key `guarantee`, an estimate meets no target."""
        word, basis = UNDECIDED if guarantee and self == ("met", "estimated") else self
        return {"verdict_basis": basis, "verdict": word}


UNDECIDED = Verdict("undecided")


def falls_short(word: str | None) -> bool:
    """None stands for no target."""
    return word not in (None, "met")


def met_by_estimate(row: Mapping[str, Any]) -> bool:
    return (row.get("verdict"), row.get("verdict_basis")) == ("met", "estimated")


def marked(text: str, by_estimate: bool) -> str:
    """Words that say that a target is met."""
    return f"{text} (estimated)" if by_estimate else text


def strongest_first(known: Iterable[Bounds]) -> list[Bounds]:
    return sorted(known, key=lambda bounds: BASES.index(bounds.basis))


def basis_of(high: Any, guarantees: Iterable[Bounds]) -> Indices:
    """The place in `BASES` of what each upper bound rests on: the strongest guarantee that is at least as low."""
    basis = np.full(np.shape(high), BASES.index("estimated"))
    for bounds in reversed(strongest_first(guarantees)):
        basis = np.where(bounds.high <= high, BASES.index(bounds.basis), basis)
    return basis


def judged(allowed: Any, known: Iterable[Bounds]) -> list[Verdict]:
    """For each of some probabilities, whether it is at most what it is `allowed`."""
    choices = [UNDECIDED]
    chosen = np.zeros(np.shape(allowed), np.intp)
    for bounds in strongest_first(known):
        for word, shown in (("met", bounds.high <= allowed), ("missed", bounds.low > allowed)):
            chosen = np.where(shown & (chosen == 0), len(choices), chosen)
            choices.append(Verdict(word, bounds.basis))
    return [choices[place] for place in chosen.ravel().tolist()]


def worst(verdicts: Sequence[Verdict]) -> Verdict:
    """On several targets at once. One miss is enough, and so the strongest counts. To meet them takes the weakest."""

    def concern(verdict: Verdict) -> tuple[int, int]:
        weakness = BASES.index(verdict.basis or "estimated")
        return VERDICTS.index(verdict.word), -weakness if verdict.word == "missed" else weakness

    return max(verdicts, key=concern)
