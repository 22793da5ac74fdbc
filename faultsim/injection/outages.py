"""At which instants does the network fail? Each instant is a lane, and each fault a span of lanes.

If the criterion offers a tolerance test, most instants are cleared in *windows* of consecutive ones: a network that
tolerates all the faults of a window at once survives any subset of them. What is left goes through narrower windows,
and last to the criterion itself. Without a tolerance test, every instant is tested.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Bits, Flags, Indices, offsets, ranges
from faultsim.faults.states import States
from faultsim.injection.mission import MissionProblem
from faultsim.injection.schedule import twins
from faultsim.kernels.lanes import ALL, OrInto, set_bits, unpack, words_for

_COMPONENTS_A_FAULT = 20
"""A first window holds one fault for about this many components."""
_WORDS_A_BIT = 16
"""Combining this many words costs about as much as painting one fault."""
_NONE = np.zeros(0, np.intp)


class Spans(NamedTuple):
    """Faults over some lanes. Fault i strikes `site[i]`, and is present in lanes `low[i]` to `high[i] - 1`."""

    site: Indices
    low: Indices
    """Sorted."""
    high: Indices
    lanes: int

    def take(self, faults: Indices) -> Spans:
        return Spans(self.site.take(faults), self.low.take(faults), self.high.take(faults), self.lanes)


def paint(rows: int, lanes: int, row: Indices, low: Indices, high: Indices) -> Bits:
    """(rows, words) with lanes low..high-1 of each `row` set. Ranges may overlap."""
    words = words_for(lanes)
    painted = np.zeros((rows, words), np.uint64)
    set_bits(painted, row * (64 * words) + low)  # most ranges are a single lane
    long = np.flatnonzero(high - low > 1)
    if len(long):
        row_start = row[long] * (64 * words)
        _set_ranges(painted.reshape(-1), row_start + low[long], row_start + high[long] - 1)
    return painted


def _set_ranges(words: Bits, first_bit: Indices, last_bit: Indices) -> None:
    """A range is the head in its first word, the tail in its last, and the whole words between them."""
    head = ALL << (first_bit & 63).astype(np.uint64)
    tail = ALL >> (~last_bit & 63).astype(np.uint64)
    first, last = first_bit >> 6, last_bit >> 6
    np.bitwise_or.at(words, first, np.where(last > first, head, head & tail))
    crossing = np.flatnonzero(last > first)
    np.bitwise_or.at(words, last[crossing], tail[crossing])
    wide = crossing[last[crossing] - first[crossing] > 1]
    if len(wide):
        opened = np.bincount(first[wide] + 1, minlength=len(words))
        opened -= np.bincount(last[wide], minlength=len(words))
        words[np.cumsum(opened) > 0] = ALL


class OutageFinder:
    def __init__(self, problem: MissionProblem) -> None:
        self.mission = mission = problem.mission
        self.nodes_fail = mission.nodes_fail
        self.test = problem.criterion.test()
        self.tolerates = problem.criterion.tolerance(self.nodes_fail)
        self.block = problem.criterion.batch
        self.sizes = np.diff(mission.first_member)
        """Each site's number of members. One with several is a *cluster*."""
        self.has_clusters = len(mission.members) > len(self.sizes)
        self.lead_member = mission.members[mission.first_member[:-1]]

    def fails_intact(self) -> bool:
        return len(self.failing(Spans(_NONE, _NONE, _NONE, 1))) > 0

    def failing(self, spans: Spans) -> Indices:
        """The lanes in which the criterion fails."""
        remaining = None  # the numbers that the lanes had at first, once some have been cleared
        widest = round(np.log2(max(self.mission.components / _COMPONENTS_A_FAULT, 1)))
        for window_bits in range(widest, 1, -3):
            if spans.lanes < 64 << window_bits or self.tolerates is None:
                continue
            suspect = self._suspects(spans, window_bits, self.tolerates)
            remaining = np.flatnonzero(suspect) if remaining is None else remaining[suspect]
            renumbered = offsets(suspect)
            spans = Spans(spans.site, renumbered.take(spans.low), renumbered.take(spans.high), len(remaining))
            spans = spans.take(np.flatnonzero(spans.high > spans.low))
        failing = np.flatnonzero(self._fails(spans, lambda states: self.test(states).works))
        return failing if remaining is None else remaining[failing]

    def blocks(self, spans: Spans) -> Iterator[States]:
        """The state in every lane, in order, as many at a time as the criterion likes to test."""
        carried = _NONE  # faults that outlast the block before
        for begin in range(0, spans.lanes, self.block):
            end = min(begin + self.block, spans.lanes)
            present = spans
            if spans.lanes > self.block:
                arriving = np.arange(*np.searchsorted(spans.low, [begin, end]))
                faults = np.concatenate([carried, arriving])
                present = spans.take(faults)
                carried = faults[present.high > end]
            low = np.maximum(present.low - begin, 0)
            high = np.minimum(present.high, end) - begin
            yield self.states(~self._down(Spans(present.site, low, high, end - begin)), end - begin)

    def states(self, up: Bits, lanes: int) -> States:
        """From a row for each component."""
        link_up, node_up = np.split(up, [self.mission.graph.links])
        return States(self.mission.graph, lanes, link_up, node_up if self.nodes_fail else None)

    def _suspects(self, spans: Spans, bits: int, tolerates: Callable[[States], Bits]) -> Flags:
        """The lanes that windows of 2^bits do not clear."""
        width = 1 << bits
        in_clusters = _NONE
        if self.has_clusters:
            # A cluster's centre has no live neighbour and would spoil its window, so its instants go on alone.
            lengths = spans.high - spans.low
            brief = (self.sizes > 1).take(spans.site) & (lengths <= width)
            clusters = np.flatnonzero(brief)
            in_clusters = ranges(spans.low.take(clusters), lengths.take(clusters))
            spans = spans.take(np.flatnonzero(~brief))
        site, low, high, lanes = spans
        windows = Spans(site, low >> bits, (high + (width - 1)) >> bits, (lanes + (width - 1)) >> bits)
        suspect = np.repeat(self._fails(windows, tolerates), width)[:lanes]
        suspect[in_clusters] = True
        return suspect

    def _fails(self, spans: Spans, test: Callable[[States], Bits]) -> Flags:
        works = [unpack(test(states), states.lanes) for states in self.blocks(spans)]
        return ~np.concatenate([np.zeros(0, bool), *works])

    def _down(self, spans: Spans) -> Bits:
        """(components, words): what is down in each lane."""
        mission, lanes = self.mission, spans.lanes
        if kernel := twins(len(spans.site)):
            down = np.zeros((mission.components, words_for(lanes)), np.uint64)
            kernel.paint_sites(down, mission.first_member, mission.members, *spans[:3])
            return down
        down = paint(mission.components, lanes, self.lead_member.take(spans.site), spans.low, spans.high)
        in_clusters = np.flatnonzero((self.sizes > 1).take(spans.site)) if self.has_clusters else _NONE
        if not len(in_clusters):
            return down
        site, low, high, _ = spans.take(in_clusters)
        others = self.sizes.take(site) - 1
        if len(mission.members) * words_for(lanes) < _WORDS_A_BIT * others.sum():
            # With many faults, paint a row for each site, and copy it whole to each of its members.
            clusters, into_members = self._cluster_members
            struck = paint(len(self.sizes), lanes, site, low, high)
            into_members(down, struck.take(clusters, axis=0))
        else:
            members = mission.members[ranges(mission.first_member[site] + 1, others)]
            down |= paint(mission.components, lanes, members, np.repeat(low, others), np.repeat(high, others))
        return down

    @cached_property
    def _cluster_members(self) -> tuple[Indices, OrInto]:
        """The site of each member of a cluster, and what takes those sites' rows into the members' own."""
        site = np.repeat(np.arange(len(self.sizes)), self.sizes)
        in_cluster = self.sizes[site] > 1
        into_members = OrInto(self.mission.members[in_cluster])
        return site[in_cluster][into_members.order], into_members
