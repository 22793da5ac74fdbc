"""Stepping all the messages of a chunk together, one hop at a time."""

from __future__ import annotations

import numpy as np

from faultsim.experiments.routing.journeys import Journeys
from faultsim.experiments.routing.memory import Memory
from faultsim.experiments.routing.routers import Router
from faultsim.experiments.routing.traps import TrapWatch
from faultsim.experiments.routing.view import GIVE_UP, View
from faultsim.experiments.routing.worlds import Positions, hop_limit
from faultsim.model.arrays import Array
from faultsim.model.errors import RunError

_IDLE_SHARE = 1 / 6
"""Finished messages ride along until this share of them makes it worth packing the rest together."""


def hop_limits(mpl: float, distances: Array) -> Array:
    limits: Array = np.array([hop_limit(mpl, distance) for distance in range(distances.max() + 1)])[distances]
    return limits


def walk(positions: Positions, router: Router, informed: bool, mpl: float, rng: np.random.Generator) -> Journeys:
    journeys = Journeys(len(positions.node))
    memory = Memory(positions, router.retraces) if router.marks or router.retraces else None
    watch = TrapWatch() if router.can_be_trapped else None
    limit = hop_limits(mpl, positions.distance)
    lowest_limit, shortest_trip = int(limit.min()), int(positions.distance.min())
    active, came_from = np.ones(len(limit), bool), np.full(len(limit), GIVE_UP)
    for hops in range(1, int(limit.max()) + 1):
        node, live = positions.node, positions.live()
        view = View(positions, live if informed else positions.ports(), came_from, hops - 1, memory, rng)
        port = _checked(router, view, positions) if router.custom else router.choose(view)

        gave_up = active & (port == GIVE_UP)
        if gave_up.any():
            if router.custom:
                journeys.fail("stuck", stuck := gave_up & ~view.live.any(axis=0))
                journeys.fail("blocked", gave_up & ~stuck)
            else:
                journeys.fail("blocked" if router.minimal else "stuck", gave_up)
            active ^= gave_up
        if router.custom or not informed:
            sent_into_fault = active & ~live[port, np.arange(len(port))]
            journeys.fail("blocked", sent_into_fault)
            active ^= sent_into_fault

        if memory:
            memory.leave(positions)
        came_from = positions.move(port)
        if memory:
            memory.crossed(port, came_from)
        if hops >= shortest_trip:
            arrived = active & positions.arrived()
            journeys.deliver(hops, positions.distance[arrived])
            active ^= arrived
        if watch and view._choices is not None:
            watch.record(node, port, view._choices)
            if (trapped := watch.trapped(positions.node)) is not None:
                journeys.fail("hop_limit", active & trapped)
                active &= ~trapped
        if hops >= lowest_limit:
            journeys.fail("hop_limit", active & (limit <= hops))
            active &= limit > hops

        going = np.count_nonzero(active)
        if not going:
            break
        if going < len(active) * (1 if router.custom else 1 - _IDLE_SHARE):
            kept = np.flatnonzero(active)
            for holder in (positions, memory, watch):
                if holder:
                    holder.keep(kept)
            active, came_from, limit = active[kept], came_from[kept], limit[kept]
    return journeys


def _checked(router: Router, view: View, positions: Positions) -> Array:
    """A user's router gets copies, and its answer is checked before anything moves."""
    ports = positions.ports()
    view.forward, view.live, view.came_from = view.forward.copy(), view.live.copy(), view.came_from.copy()
    port = np.asarray(router.choose(view))
    if port.shape != ports.shape[1:] or port.dtype.kind not in "iu":
        raise RunError(
            f"the router must return {ports.shape[1]} whole numbers, one a message, not {port.dtype} {port.shape}."
        )
    port = port.astype(np.intp)
    if (
        port.min() < GIVE_UP
        or port.max() >= len(ports)
        or not np.all(ports[port, np.arange(len(port))] | (port == GIVE_UP))
    ):
        raise RunError("the router chose a port that does not exist. Return one from view.pick, or -1 to give up.")
    return port
