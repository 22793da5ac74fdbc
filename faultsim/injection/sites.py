"""From the keys to a mission's sites: where each class of faults strikes, how often, and what it takes down."""

from __future__ import annotations

import itertools
from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np

from faultsim.base.arrays import Flags, Indices, Reals, offsets, run_starts
from faultsim.base.errors import listing
from faultsim.injection.keys import MissionKeys
from faultsim.injection.mission import BURST, CLASSES, CORRELATED, Mission
from faultsim.inputs.attributes import Part, lengths, own_or_shared, repair_cycle
from faultsim.inputs.certain_parts import Ends, certain_parts
from faultsim.inputs.risk_numbers import complete
from faultsim.inputs.risks import Risk, risks_of
from faultsim.topology.graph import Graph
from faultsim.topology.network import Lattice, Network
from faultsim.topology.scene import Scene

MOST_FAULTS_A_TRIAL = 2_000_000
MOST_MEMBERS = 30_000_000


class _Clocks(NamedTuple):
    """Of one class's sites, as in `Mission`."""

    rate: Reals
    duration: Reals | float
    exclusive: Flags | bool = False


class _Footprints(NamedTuple):
    """What each of some sites takes down."""

    sizes: Indices
    members: Indices
    """Those of all the sites, back to back."""


class MissionModel:
    """The keys about faults, parsed for one network, with `notes` on what is doubtful in them."""

    def __init__(self, scene: Scene, keys: MissionKeys, ends: Ends = lambda: None) -> None:
        if keys.hours is None:
            raise keys.error("hours", "injection needs the mission's length. Add it, as in hours=1e5.")
        for suffix in ("", "_from", "_recovery"):
            keys.point.refuse_together(f"link_transient{suffix}", "mtbf")
            keys.point.refuse_together(f"node_transient{suffix}", "node_mtbf")
        self.scene = scene
        self.keys = keys
        self.hours = keys.hours
        self.risks, self.notes = risks_of(scene.network, keys.risks)
        self.certain = certain_parts(scene, keys.certain, self.risks, ends)
        spared, self.held = self.certain.spared, self.certain.down
        self.striking = list(itertools.compress(self.risks, ~spared["risk"]))
        """The risks that are neither perfect nor held down."""
        self.notes += complete(scene.network, keys.risks, self.striking, "rate", keys.group_rate, bool(self.risks))
        parts: tuple[Part, Part] = ("node", "link")
        self.cycles = {of: repair_cycle(scene.network, keys.cycles, of, spared[of]) for of in parts}
        self.notes += self.certain.notes
        self.notes += self._notes_on_recovery() + self._notes_on_idle_times()

    def mission(self, also: Collection[str] = ()) -> Mission:
        """Classes with no rate are left out, unless they are in `also`, and so are sites with nothing in service."""
        keys = self.keys
        # For each class, a column of each of these types. The first entry is empty, since there may be no other.
        classes = [[np.zeros(0, dtype) for dtype in (np.intp, np.intp, float, float, bool, np.intp, np.intp)]]
        for kind, name in enumerate(CLASSES):
            clocks = self._group_clocks() if name == "group" else self._clocks(name)
            if clocks.rate.any() or name in also:
                by_site = np.broadcast_arrays(kind, np.arange(len(clocks.rate)), *clocks)
                classes.append([*by_site, *_footprints(self.scene.network, keys, name, self.risks)])
        kinds, place, rate, duration, exclusive, sizes, members = map(np.concatenate, zip(*classes, strict=True))
        sizes, members = _in_service(self.scene, _Footprints(sizes, members))
        kept = sizes > 0
        mission = Mission(
            graph=self.scene.graph,
            hours=self.hours,
            kind=kinds[kept],
            place=place[kept],
            rate=rate[kept],
            duration=duration[kept],
            exclusive=exclusive[kept],
            first_member=offsets(sizes[kept]),
            members=members,
            burst_hits=keys.burst_hits,
            burst_rate=keys.burst_rate,
            law=keys.repair_law,
            steady=keys.start == "steady",
        )
        _check_repairs(mission, keys)
        if mission.faults_a_trial > MOST_FAULTS_A_TRIAL:
            raise keys.error(
                "hours",
                f"a trial would have {mission.faults_a_trial:.3g} faults, and the limit is {MOST_FAULTS_A_TRIAL:,}. "
                "Rates are per hour: lower them, or shorten the mission.",
            )
        return mission

    def _clocks(self, name: str) -> _Clocks:
        network, graph = self.scene.network, self.scene.network.graph
        given = self.keys.classes()[name]
        duration = given.hours or np.inf
        if name in CORRELATED:
            # The whole network's rate is shared equally among the nodes, each as a cluster's centre.
            count = {"network": 1, "node": graph.nodes, "link": graph.links}[self.keys.correlated_per]
            return _Clocks(np.full(graph.nodes, (given.rate or 0.0) * count / graph.nodes), duration)
        of: Part = "link" if name.startswith("link") else "node"
        cycle = self.cycles[of]
        if cycle and name.endswith("transient"):
            return _Clocks(cycle.rate, cycle.repair, exclusive=True)
        spared = self.certain.spared[of]
        rates = own_or_shared(network, self.keys.cycles, of, given.rate_from, given.rate, spared) * ~spared
        if of == "link":
            rates = rates * lengths(network, self.keys.cycles.length)
        return _Clocks(rates, duration)

    def _group_clocks(self) -> _Clocks:
        recovery = self.keys.group_recovery or self.keys.recovery
        rate, duration, exclusive = np.zeros(len(self.risks)), np.ones(len(self.risks)), np.zeros(len(self.risks), bool)
        for place, risk in zip(np.flatnonzero(~self.certain.spared["risk"]).tolist(), self.striking, strict=True):
            rate[place], duration[place] = risk.cycle or (risk.numbers["rate"], _own_recovery(risk) or recovery)
            exclusive[place] = risk.cycle is not None
        return _Clocks(rate, duration, exclusive)

    def _notes_on_idle_times(self) -> list[str]:
        """`repair`, `recovery` and `mttr` are easily taken for each other."""
        keys = self.keys
        given = [name for name, each in keys.classes().items() if (each.rate, each.rate_from) != (None, None)]
        permanent = [name for name in given if name.endswith("permanent")]
        recovering = len(given) > len(permanent) or any(_own_recovery(risk) is None for risk in self.striking)
        which = "repair is for permanent faults, recovery for transient ones, and mttr for those of mtbf."
        idle = {"repair": not permanent, "recovery": not recovering}
        return [f"{name} changes nothing here: {which}" for name in idle if idle[name] and keys.stated(name)]

    def _notes_on_recovery(self) -> list[str]:
        keys = self.keys
        by_default = [risk.name for risk in self.striking if _own_recovery(risk) is None and risk.numbers["rate"]]
        stated = keys.stated("recovery") or keys.stated("group_recovery")
        if stated or not by_default or not (keys.cycles.mttr or keys.cycles.node_mttr):
            return []
        groups = "groups" if len(by_default) > 1 else "group"
        return [
            f"The {groups} {listing(by_default)} will recover in 1s, the default, though other parts have an MTTR. "
            "Set group_recovery, or use group_mtbf and group_mttr."
        ]


def _check_repairs(mission: Mission, keys: MissionKeys) -> None:
    endless = np.isinf(mission.duration[mission.rate > 0])
    if mission.steady and endless.any():
        raise keys.error("start", "start=steady needs every fault to end. Add repair, for the permanent ones.")
    if mission.steady and mission.class_rates[BURST]:
        raise keys.error("start", "start=steady does not cover burst. Use correlated1, or start=up.")
    if mission.law.varies and endless.any() and endless.all():
        raise keys.error("repair_law", "repair_law needs faults that end. Add repair, or use mtbf and mttr.")


def _own_recovery(risk: Risk) -> float | None:
    return risk.numbers.get("recovery") or risk.numbers.get("mttr")


def _in_service(scene: Scene, footprints: _Footprints) -> _Footprints:
    """Without the members that are drained, and with the others in the scene's numbering."""
    node_component = np.where(scene.node_number >= 0, scene.graph.links + scene.node_number, -1)
    members = np.concatenate([scene.link_number, node_component])[footprints.members]
    sites = len(footprints.sizes)
    site = np.repeat(np.arange(sites), footprints.sizes)
    return _Footprints(np.bincount(site[members >= 0], minlength=sites), members[members >= 0])


def _footprints(network: Network, keys: MissionKeys, fault_class: str, risks: list[Risk]) -> _Footprints:
    """For each place at which the class can strike, in components of the whole network."""
    graph = network.graph
    if fault_class.startswith("link"):
        return _Footprints(np.ones(graph.links, np.intp), np.arange(graph.links))
    if fault_class == "group":
        members = [np.unique([*risk.links, *(graph.links + node for node in risk.nodes)]) for risk in risks]
        sizes = np.array([len(each) for each in members], np.intp)
        return _Footprints(sizes, np.concatenate([np.zeros(0, np.intp), *members]))
    if fault_class in CORRELATED:
        sizes, nodes = _clusters(network, keys, fault_class)
    else:
        sizes, nodes = np.ones(graph.nodes, np.intp), np.arange(graph.nodes)
    return _Footprints(sizes, graph.links + nodes)


def _clusters(network: Network, keys: MissionKeys, fault_class: str) -> _Footprints:
    """The nodes round each centre. Level one and a burst take those within `radius` hops, and level two a block.

    The block is 3×3 or 3×3×3. With clusters=planar, levels one and two keep to a grid's first two dimensions.
    """
    planar = keys.clusters == "planar" and fault_class != "burst"
    level_two = fault_class == "correlated2"
    if not (planar or level_two):
        return _balls(keys, network.graph)
    grid = network.grid
    if grid is None:
        key, cure = ("clusters", "Leave it out.") if planar else (fault_class, "Use correlated1 with radius=2.")
        raise keys.error(key, f"{key} needs a torus, mesh or k-ary cube, and {network.name} is not one. {cure}")
    axes = min(len(grid.shape), 2) if planar else len(grid.shape)
    reach = 1 if level_two else min(keys.radius, sum(grid.shape))
    _check_size(keys, network.graph.nodes * (2 * reach + 1) ** axes)
    block = itertools.product(range(-reach, reach + 1), repeat=axes)
    return _at_steps(grid, [step for step in block if level_two or sum(map(abs, step)) <= reach])


def _balls(keys: MissionKeys, graph: Graph) -> _Footprints:
    """The nodes within `radius` hops of each node: the rows of that power of the adjacency matrix with loops."""
    from scipy.sparse import identity

    ball = identity(graph.nodes, bool, "csr")
    hop = graph.matrix().astype(bool) + ball
    for _ in range(keys.radius):
        most_members = int((graph.degrees + 1)[ball.indices].sum())
        _check_size(keys, min(most_members, graph.nodes**2))
        members_before = ball.nnz
        ball = ball @ hop
        if ball.nnz == members_before:
            break
    ball.sort_indices()
    return _Footprints(np.diff(ball.indptr).astype(np.intp), ball.indices.astype(np.intp))


def _at_steps(grid: Lattice, steps: list[tuple[int, ...]]) -> _Footprints:
    """The nodes at these steps from each node. At the edge of a mesh a block is cut short."""
    nodes, axes = int(np.prod(grid.shape)), len(grid.shape)
    coordinates = np.indices(grid.shape).reshape(axes, nodes)
    mode: Literal["wrap", "clip"] = "wrap" if grid.wraps else "clip"
    moves = [np.pad(step, (0, axes - len(step)))[:, None] for step in steps]
    reached = np.array([np.ravel_multi_index(tuple(coordinates + move), grid.shape, mode) for move in moves])
    # At an edge, or round a short ring, two steps may reach one node.
    pairs = np.sort((np.arange(nodes) * nodes + reached).ravel())
    centre, member = np.divmod(pairs[run_starts(pairs)], nodes)
    return _Footprints(np.bincount(centre), member)


def _check_size(keys: MissionKeys, members: int) -> None:
    if members > MOST_MEMBERS:
        raise keys.error("radius", f"the clusters would hold over {MOST_MEMBERS:,} nodes in all. Use smaller ones.")
