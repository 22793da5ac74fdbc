"""The likeliest causes of failure, in a planner's words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultsim.base.errors import listing
from faultsim.output.numbers import amount
from faultsim.planning.named_parts import NamedPart
from faultsim.planning.weakest.findings import LikelyCause
from faultsim.planning.weakest.kinds import FatalKind
from faultsim.report.budget import ALIKE, ROWS
from faultsim.topology.scene import Scene
from faultsim.topology.structure import cut_off_nodes
from faultsim.units.in_words import counted

_NUMBERS = {1: "one", 2: "two", 3: "three"}
_MOST_SENTENCES = 2


class CauseInWords(NamedTuple):
    what: str
    probability: float
    cuts_off: Sequence[str] = ()


def causes_in_words(causes: Sequence[LikelyCause], kinds: Sequence[FatalKind]) -> tuple[list[CauseInWords], bool]:
    """The likeliest first, and whether others are just as likely as the last. A kind stands for all its sets."""
    single = [cause for cause in causes if not any(_covers(kind, cause) for kind in kinds)]
    distinct: dict[object, LikelyCause] = {}
    for cause in single:  # equal ways to lose the same nodes make one row
        distinct.setdefault((tuple(cause.cuts_off) or id(cause), amount(cause.probability)), cause)
    rows = [CauseInWords(_all_of(cause), cause.probability, cause.cuts_off) for cause in distinct.values()]
    rows += [
        CauseInWords(f"any {_NUMBERS[kind.down]} of the {counted(kind.parts, kind.noun)}", kind.probability)
        for kind in kinds
    ]
    rows.sort(key=lambda row: -row.probability)
    more = len(single) + len(kinds) > len(rows[:ROWS])
    return rows[:ROWS], more and bool(single) and single[-1].probability > ALIKE * rows[:ROWS][-1].probability


def _covers(kind: FatalKind, cause: LikelyCause) -> bool:
    return [part.noun for part in cause.parts] == [kind.noun] * kind.down


def _all_of(cause: LikelyCause) -> str:
    texts = cause.texts(lambda part: part.name if part.kind == "link" else part.in_words)
    if len(texts) == 1 and len(cause.terms[0]) > 1:
        return texts[0][1:-1]
    return " and ".join(texts)


def what_is_shared(scene: Scene, causes: Sequence[LikelyCause]) -> str:
    """Says where one risk holds all the links to a place, which therefore only looks protected."""
    risks = [cause.parts[0] for cause in causes if [part.kind for part in cause.parts] == ["risk"] and cause.cuts_off]
    sentences = filter(None, (_shared_by_all(scene, risk) for risk in risks if not risk.nodes))
    return " ".join(list(sentences)[:_MOST_SENTENCES])


def _shared_by_all(scene: Scene, risk: NamedPart) -> str:
    graph = scene.graph
    lost = cut_off_nodes(graph, ~np.isin(scene.links, risk.links), np.ones(graph.nodes, bool), None)
    ends_lost = np.isin(graph.ends, lost)
    links = np.count_nonzero(ends_lost[:, 0] != ends_lost[:, 1])
    if links < 2:
        return ""
    names = list(map(scene.node_name, lost.tolist()))
    all_of = "Both" if links == 2 else f"All {links:,}"
    which = f"of {names[0]}'s links" if len(names) == 1 else f"links to {listing(names, 3)}"
    return f"{all_of} {which} share the {risk.in_words}."
