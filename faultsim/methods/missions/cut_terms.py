"""A mission's likely cuts, each as terms of one link or one node."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from faultsim.core.shortcuts import HasCuts
from faultsim.faults.cuts import CutList
from faultsim.faults.static import StaticFaults
from faultsim.model.arrays import Array

_MOST_TERMS = 20_000
_LEAVE_OUT = 3e-4
_VARIANTS_A_CUT = 64
_COMMON = 16
"""With this many completions a mission there is no need to search on."""


class _Event(NamedTuple):
    """Some terms being all down at the mission's end."""

    rate: float
    """At which that comes about. A brief fault is seldom present, but it may often come."""
    chance: float
    terms: list[tuple[int, int]]

    def with_also(self, other: _Event) -> _Event:
        rate = self.rate * other.chance + self.chance * other.rate
        return _Event(rate, self.chance * other.chance, self.terms + other.terms)


def likely_terms(criterion: HasCuts, faults: StaticFaults, rates: Array) -> tuple[Array, float]:
    """(cuts, terms, 2) with each term's link and node or else -1; and the rate of the cuts left out.

    `faults` has each component's chance to be down at the end, and `rates` its faults a mission.
    """
    cuts = criterion.likely_cuts(faults, _LEAVE_OUT, _MOST_TERMS, _COMMON, rates)
    found: list[_Event] = []
    total = 0.0
    for cut in range(len(cuts.probability)):
        whole, variants = _Event(0.0, 1.0, []), [_Event(0.0, 1.0, [])]
        for term in range(cuts.first_term[cut], cuts.first_term[cut + 1]):
            ways = [way for way in _ways(cuts, term, faults, rates) if way.chance]
            whole = whole.with_also(_Event(sum(way.rate for way in ways), sum(way.chance for way in ways), []))
            variants = heapq.nlargest(_VARIANTS_A_CUT, (each.with_also(way) for each in variants for way in ways))
        found += variants
        total += whole.rate
    found.sort(reverse=True)
    tail = np.cumsum([each.rate for each in reversed(found)])[::-1]
    room = np.cumsum([len(each.terms) for each in found]) <= _MOST_TERMS + 8 * faults.graph.links
    kept = found[: np.count_nonzero((tail > _LEAVE_OUT * total) & room)]
    width = max((len(each.terms) for each in kept), default=0)
    terms = np.array([each.terms + [(-1, -1)] * (width - len(each.terms)) for each in kept], np.intp)
    return terms.reshape(len(kept), width, 2), cuts.unlisted + max(total - math.fsum(each.rate for each in kept), 0.0)


def _ways(cuts: CutList, term: int, faults: StaticFaults, rates: Array) -> list[_Event]:
    """A term of several links holds in two ways: its node fails, or each of the links does."""
    links = cuts.links[cuts.first_link[term] : cuts.first_link[term + 1]].tolist()
    node = faults.graph.links + int(cuts.term_node[term])
    if len(links) == 1:
        return [_Event(rates[links[0]] + rates[node], cuts.term_probability[term], [(links[0], node)])]
    by_node, by_links = _Event(rates[node], faults.node_p[cuts.term_node[term]], [(-1, node)]), _Event(0.0, 1.0, [])
    for link in links:
        by_links = by_links.with_also(_Event(rates[link], faults.link_p[link], [(link, -1)]))
    return [by_node, by_links] if links else [by_node]
