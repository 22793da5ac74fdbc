"""What a search for weak spots finds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from faultsim.base.errors import listing
from faultsim.base.estimate import Estimate, Interval
from faultsim.base.verdict import Basis
from faultsim.planning.named_parts import NamedPart
from faultsim.spec.experiment import Row

_IN_A_TABLE = {"link": "", "node": "node ", "risk": "group "}


@dataclass(frozen=True, kw_only=True)
class Change(NamedPart):
    """Making a part perfect, or adding a link. A new link has no `links`, and its two ends as `nodes`."""

    p: float
    """The chance that it is down by its own fault."""
    gain: Interval
    """How far the failure probability falls. It is negative if that rises."""
    share: float | None
    """The gain over the failure probability."""
    method: str

    def row(self, heading: str) -> Row:
        return {
            heading: self.name,
            "p": self.p,
            **self.gain.columns("gain"),
            "share": self.share,
            "method": self.method,
            "basis": "exact" if self.method == "exact" else "estimated",
        }


@dataclass(frozen=True)
class LikelyCause:
    """A minimal cut, in the network's own names."""

    probability: float
    """That all its terms hold, whatever else is down."""
    terms: Sequence[Sequence[Sequence[NamedPart]]]
    """Each has ways to the same end, the likeliest first, and each way its parts. Empty if the intact network fails."""
    cuts_off: Sequence[str]
    """The needed nodes that are then dead or parted from the rest."""

    @property
    def parts(self) -> list[NamedPart]:
        """Those that are down when it comes about in its likeliest way."""
        return [part for term in self.terms for part in term[0]]

    def texts(self, name: Callable[[NamedPart], str]) -> list[str]:
        """Of its terms, such as `a--b` or `(node c or a--c)`."""
        texts = []
        for term in self.terms:
            nodes_first = sorted(term, key=lambda way: way[0].kind != "node")
            ways = [" and ".join(map(name, way)) for way in nodes_first]
            texts.append(f"({' or '.join(ways)})" if len(ways) > 1 else ways[0])
        return texts

    def row(self) -> Row:
        return {
            "probability": self.probability,
            "cut": ", ".join(self.texts(lambda part: _IN_A_TABLE[part.kind] + part.name)) or "(nothing)",
            "cuts_off": listing(list(self.cuts_off), 4) or None,
        }


@dataclass(frozen=True)
class Findings:
    estimate: Estimate
    """Of the network as it is."""
    method: str
    basis: Basis
    causes: Sequence[LikelyCause]
    """The `top` likeliest."""
    parts: Sequence[Change]
    """Every link, node and risk that can fail, the greatest gain first."""
    new_links: Sequence[Change]
    """The `top` best."""
    notes: Sequence[str] = ()
    """On how far all this can be relied on."""

    @property
    def worth_adding(self) -> list[Change]:
        """The new links that surely help: by 1% of the failure, and by a tenth of what the best part would."""
        best_part = self.parts[0].gain.value if self.parts else 0
        least = max(self.estimate.failure / 100, best_part / 10)
        return [link for link in self.new_links if link.gain.low > 0 and link.gain.value >= least]

    def tables(self, top: int) -> dict[str, list[Row]]:
        tables = {}
        for kind in ("link", "node", "risk"):
            of_kind = [part for part in self.parts if part.kind == kind]
            tables[f"{kind}s"] = [part.row(kind) for part in of_kind[:top]]
        return tables | {
            "parts": [{"kind": part.kind, **part.row("part")} for part in self.parts[:top]],
            "cuts": [cause.row() for cause in self.causes],
            "new_links": [link.row("link") for link in self.new_links],
        }
