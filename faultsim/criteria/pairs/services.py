"""The keys of `pairs`, and the pairs that they name: among the terminals, from a source, or the rows of a file."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultsim.base.arrays import Indices, Reals
from faultsim.base.errors import listing, quoted
from faultsim.criteria.pair_table import MOST_NAMED, MOST_PAIRS, Targets
from faultsim.criteria.pairs.routes import Carriers, Side
from faultsim.criteria.pairs.service_file import ServiceFile, service_name, side_of
from faultsim.criteria.pairs.ways import Ways
from faultsim.inputs.distances import MAX_DISTANCE, METRIC, limit_of, limits_in
from faultsim.inputs.scenes import TERMINALS, counted_nodes
from faultsim.spec.keys import Keys, NameList, Reference, reference
from faultsim.topology.scene import Scene


@dataclass(frozen=True)
class PairKeys(Keys):
    terminals: NameList | None = TERMINALS
    source: Reference | None = reference("Only the pairs from this node; for `pairs`, also from any of a|b")
    destination: Reference | None = reference("Only the pairs to this node; for `pairs`, also to any of a|b")
    services: Reference | None = reference(
        "A table of the pairs: source, destination, and optionally name, target, max_distance, route and fee",
        names_file=True,
    )
    max_distance: float | None = MAX_DISTANCE
    metric: Reference | None = METRIC


@dataclass(frozen=True, eq=False)
class Services:
    ways: Sequence[Ways]
    limits: Reals
    """The longest path that serves each, or infinity."""
    targets: Targets
    listed: ServiceFile | None = None
    """Their rows, if they come from a file."""
    notes: Sequence[str] = ()

    @cached_property
    def ends(self) -> Indices:
        """(pairs, 2), in the scene's numbering, with -1 where there is a choice."""
        sides = (side for each in self.ways for side in (each.sources, each.destinations))
        return np.array([side[0] if len(side) == 1 else -1 for side in sides], np.intp).reshape(-1, 2)

    @cached_property
    def pinned(self) -> bool:
        """Whether any has fixed routes."""
        return any(each.routes is not None for each in self.ways)

    @property
    def plain(self) -> bool:
        """Whether each is just two different nodes."""
        sources, destinations = self.ends.T
        return not self.pinned and bool(self.ends.min() >= 0 and np.all(sources != destinations))

    @property
    def limited(self) -> bool:
        return bool(np.isfinite(self.limits).any())

    def rows(self, rows: Sequence[int]) -> Services:
        kept = list(rows)
        targets = Targets(self.targets.success[kept], self.targets.availability[kept])
        return Services([self.ways[row] for row in kept], self.limits[kept], targets)


def services_of(keys: PairKeys, scene: Scene, file: ServiceFile | None, metric: Reals | None) -> Services:
    notes: list[str] = []
    stated = limit_of(keys, keys.max_distance, scene, keys.metric, notes)
    limit = np.inf if stated is None else stated
    if file is not None:
        for other in ("source", "destination", "terminals"):
            keys.point.refuse_together("services", other)
        services = _from_file(keys, scene, file, limit, [*file.notes, *notes])
        return _with_routes(services, scene, metric)
    uneven = metric is not None and bool(np.any(metric[:, 0] != metric[:, 1]))
    ordered = scene.paths.directed or (uneven and stated is not None)
    ways = _from_or_to(keys, scene) if keys.source or keys.destination else _all_pairs(keys, scene, ordered)
    if not ways:
        raise keys.error("terminals", "there is no pair to ask about. Name two different nodes that are in service.")
    return Services(ways, np.full(len(ways), float(limit)), Targets.none(len(ways)), notes=notes)


def _all_pairs(keys: PairKeys, scene: Scene, ordered: bool) -> list[Ways]:
    """With `ordered`, the way back is another pair."""
    nodes = _each_alone(scene)
    both_ways = len(nodes) * (len(nodes) - 1)
    _check_count(keys, both_ways if ordered else both_ways // 2)
    pairs = list(itertools.starmap(Ways, itertools.combinations(nodes, 2)))
    return [*pairs, *(Ways(each.destinations, each.sources) for each in pairs)] if ordered else pairs


def _each_alone(scene: Scene) -> list[Side]:
    return [(node,) for node in counted_nodes(scene).tolist()]


def _from_or_to(keys: PairKeys, scene: Scene) -> list[Ways]:
    """Where one end is named, the other is each node that counts and is not among those."""
    sources, destinations = (name and _named_side(scene, name) for name in (keys.source, keys.destination))
    if sources and destinations:
        keys.point.refuse_together("destination", "terminals")
        return [Ways(sources, destinations)] if sources != destinations else []
    named = sources or destinations or ()
    others = [side for side in _each_alone(scene) if side[0] not in named]
    _check_count(keys, len(others) * len(named))
    return [Ways(sources or other, destinations or other) for other in others]


def _named_side(scene: Scene, name: Reference) -> Side:
    with name.blamed():
        side = _in_service(scene, side_of(name.text, scene.network))
    if not side:
        raise name.error(f"the {name.key} {quoted(name.text)} is drained. Name another, or do not drain it.")
    return side


def _in_service(scene: Scene, side: Side) -> Side:
    return tuple(node for node in map(scene.node_number.item, side) if node >= 0)


def _from_file(keys: PairKeys, scene: Scene, file: ServiceFile, limit: float, notes: list[str]) -> Services:
    path = file.table.path
    _check_count(keys, sum(len(sources) * len(destinations) for sources, destinations in file.sides))
    ways = [Ways(_in_service(scene, sources), _in_service(scene, destinations)) for sources, destinations in file.sides]
    in_service = np.array([bool(each.sources and each.destinations) for each in ways])
    if not in_service.any():
        raise keys.error("drain", f"every service of {path} ends at a drained node. Drain fewer.")
    if not in_service.all():
        dropped = service_names(file.rows(np.flatnonzero(~in_service).tolist()), scene)
        left_out = f"{len(dropped):,} of its services end at a drained node, and are left out"
        notes.append(f"{path}: {left_out}: {listing(dropped, MOST_NAMED)}.")
        file = file.rows(np.flatnonzero(in_service).tolist())
    own_limits = limits_in(file.table, scene, keys.metric, notes)
    limits = np.where(np.isnan(own_limits), limit, own_limits)
    return Services(list(itertools.compress(ways, in_service)), limits, Targets.read(file.table), file, notes)


def _with_routes(services: Services, scene: Scene, metric: Reals | None) -> Services:
    file = services.listed
    if file is None or not any(file.routes):
        return services
    carriers, ways = Carriers(scene, metric), list(services.ways)
    unusable = []
    for row, (routes, limit) in enumerate(zip(file.routes, services.limits.tolist(), strict=True)):
        with file.table.blamed(row):
            variants = [carriers(route, limit) for route in routes]
        if routes:
            ways[row] = ways[row]._replace(routes=tuple(dict.fromkeys(itertools.chain(*variants))))
        if not all(variants):
            unusable.append(row)
    notes = list(services.notes)
    if unusable:
        names = listing(service_names(file.rows(unusable), scene), MOST_NAMED)
        notes.append(f"{file.table.path}: a route is drained or over max_distance, and never serves, in: {names}.")
    return replace(services, ways=ways, notes=notes)


def service_names(file: ServiceFile, scene: Scene) -> list[str]:
    return [service_name(*each, scene.network) for each in zip(file.table.texts("name"), file.sides, strict=True)]


def _check_count(keys: PairKeys, pairs: int) -> None:
    if pairs > MOST_PAIRS:
        raise keys.error(
            "graph",
            f"that is {pairs:,} pairs, and the limit is {MOST_PAIRS:,}. Ask about fewer with source, terminals or "
            "services, or use damage for the share of the network that stays together.",
        )
