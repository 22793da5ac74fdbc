"""A network at one moment: what may be down, and how likely.

A *part* is anything that fails on its own. Parts are numbered with the links first, then the nodes, then the groups.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from faultsim.base.arrays import Flags, Indices, Probabilities, Reals
from faultsim.base.job import identity
from faultsim.topology.graph import Graph

LINKS, NODES, GROUPS = range(3)
"""The kinds of part, as places in `StaticFaults.pools` and `StaticFaults.choosable`."""


@dataclass(frozen=True, eq=False)
class Group:
    """A shared risk: links and nodes that are all down while it is."""

    name: str
    nodes: Indices
    links: Indices

    def components(self, links: int) -> Indices:
        """Its members in a numbering of the network's `links` and then its nodes."""
        return np.concatenate([self.links, links + self.nodes])


class Pool(NamedTuple):
    """Exactly `down` of these parts are down, and every choice is as likely as any other."""

    parts: Indices
    down: int


@lru_cache(maxsize=4096)
def hypergeometric(parts: int, down: int, chosen: int) -> list[float]:
    """Given that exactly `down` of the `parts` are, the chance that 0, 1, ... of some `chosen` ones are."""
    return [
        math.comb(chosen, hit) * math.perm(down, hit) * math.perm(parts - down, chosen - hit) / math.perm(parts, chosen)
        for hit in range(min(chosen, down) + 1)
    ]


@dataclass(frozen=True, eq=False)
class StaticFaults:
    """Each part is down with its own probability, independently, unless the number of faults of its kind is fixed."""

    graph: Graph
    link_p: Probabilities
    node_p: Probabilities
    groups: Sequence[Group] = ()
    group_p: Probabilities = field(default_factory=lambda: np.zeros(0))
    link_f: int | None = None
    """Exactly this many links are down, chosen uniformly. `link_p` is then 0, or 1 for one that is held down."""
    node_f: int | None = None
    repair_rate: Reals | None = None
    """1 / MTTR of each part, per hour, if all that can fail have one. It turns probabilities into outage rates."""
    group_f: int | None = None
    spared: Flags | None = None
    """The parts that an exact number of faults does not choose, if there are any."""

    @cached_property
    def part_p(self) -> Probabilities:
        return np.concatenate([self.link_p, self.node_p, self.group_p])

    @property
    def uncertain(self) -> Flags:
        """The parts that are neither always up nor always down."""
        return (self.part_p > 0) & (self.part_p < 1)

    @property
    def uncertain_parts(self) -> int:
        return int(np.count_nonzero(self.uncertain))

    @property
    def independent(self) -> bool:
        """Whether each part fails on its own, which an exact number of faults rules out."""
        return self.link_f is None and self.node_f is None and self.group_f is None

    @property
    def only_counts(self) -> bool:
        """Whether exact numbers of faults are all that is left to chance, so that every fault set is equally likely."""
        return not self.independent and not self.uncertain.any()

    @cached_property
    def choosable(self) -> list[Indices]:
        """The links, the nodes and the groups that an exact number may choose. An empty group is out of service."""
        first = np.cumsum([self.graph.links, self.graph.nodes])
        free = np.ones(len(self.part_p), bool) if self.spared is None else ~self.spared
        free[first[1] :] &= np.array([len(group.links) + len(group.nodes) > 0 for group in self.groups], bool)
        parts = np.flatnonzero(free)
        return np.split(parts, np.searchsorted(parts, first))

    @cached_property
    def pools(self) -> list[Pool | None]:
        """For the links, the nodes and the groups: None unless their number of faults is fixed."""
        counts = (self.link_f, self.node_f, self.group_f)
        return [None if down is None else Pool(self.choosable[kind], down) for kind, down in enumerate(counts)]

    @property
    def fixed_counts(self) -> list[tuple[int, int]]:
        """For each pool: how many parts it has, and how many of them are down."""
        return [(len(pool.parts), pool.down) for pool in self.pools if pool]

    @property
    def counted_sets(self) -> int:
        """The ways to choose the exact numbers of faults."""
        return math.prod(math.comb(size, down) for size, down in self.fixed_counts)

    @property
    def fragile_nodes(self) -> Flags:
        """The nodes that can fail, alone or with a group."""
        fragile: Flags = self.node_p > 0
        if self.node_f:
            fragile[self.choosable[NODES] - self.graph.links] = True
        for group in self.groups:
            fragile[group.nodes] = True
        return fragile

    @cached_property
    def nodes_fail(self) -> bool:
        return bool(self.fragile_nodes.any())

    @property
    def links_alike(self) -> bool:
        """Whether only links fail, and none is likelier to than another."""
        only_links = not self.nodes_fail and not self.groups and self.node_f is None
        all_choosable = self.spared is None or not self.spared[: self.graph.links].any()
        return only_links and all_choosable and bool(np.all(self.link_p == self.link_p[:1]))

    def with_down(self, groups: Iterable[Group]) -> StaticFaults:
        """The same model, given that these groups have failed."""
        link_p = self.link_p.copy()
        node_p = self.node_p.copy()
        for group in groups:
            link_p[group.links] = node_p[group.nodes] = 1
        return replace(self, link_p=link_p, node_p=node_p)

    def fingerprint(self, signature: Any = None) -> list[Any]:
        """For a job's identity, with a criterion's `signature`. The order is fixed by the journals that users keep."""
        groups = [(group.nodes, group.links, p) for group, p in zip(self.groups, self.group_p.tolist(), strict=True)]
        return [self.graph.digest, self.link_p, self.node_p, signature, groups]

    @property
    def counts(self) -> Any:
        """The exact numbers of faults, for a job's identity."""
        if not self.independent and (self.group_f is not None or self.spared is not None):
            return [self.link_f, self.node_f, self.group_f, self.spared]
        return self.link_f if self.node_f is None else [self.link_f, self.node_f]

    @property
    def structure(self) -> str:
        """Equal for models in which the same parts can fail, and only their probabilities differ."""
        members = [(group.nodes, group.links) for group in self.groups]
        unrepaired = self.repair_rate is None
        return identity(self.graph.digest, self.link_p > 0, self.fragile_nodes, members, self.counts, unrepaired)
