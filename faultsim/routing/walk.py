"""The routing loop: all the messages of a chunk step together, one hop at a time, until each has met its fate.

It serves every router, on the cube and on a stored graph. Sidetracking and backtracking on the cube have a compiled
twin, in `cube_kernel.py` and `wide_cube_kernel.py`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from faultsim.base.arrays import Array, Flags, Indices
from faultsim.base.errors import RunError
from faultsim.base.tally import Tally
from faultsim.routing.routers import Router
from faultsim.routing.tunnels import TunnelWatch, TwoNodeTunnels
from faultsim.routing.view import GIVE_UP, Memory, Positions, RandomChoices, View

BLOCKED, STUCK, HOP_LIMIT, DELIVERED = range(4)
"""The fates of a message: no forward port, or sent into a fault; no port at all; out of hops; and arrived."""
REASONS = ("blocked", "stuck", "hop_limit")
"""The names of the first three."""
_IDLE_SHARE = 1 / 6
"""Finished messages ride along until this share of them makes it worth packing the rest together."""


class Journeys:
    """How each of some messages ended."""

    def __init__(self, distance: Array, fate: Array, hops: Array) -> None:
        self.distance = distance.astype(np.intp)
        """From source to destination, without faults."""
        self.fate = fate
        self.hops = hops.astype(np.intp)
        self.tunneled: int | None = None
        """How many ran out of hops in a tunnel of two nodes, if those were counted."""

    def tally(self) -> Tally:
        delivered = np.flatnonzero(self.fate == DELIVERED)
        hops, distance = self.hops.take(delivered), self.distance.take(delivered)
        sums = {
            "successes": np.array(len(hops)),
            "lengths": np.bincount(hops, minlength=1),
            "distances": np.array([distance.sum(), np.square(distance).sum(), (distance * hops).sum()]),
            "failures": np.array([np.count_nonzero(self.fate == fate) for fate in (BLOCKED, STUCK, HOP_LIMIT)]),
        }
        if self.tunneled is not None:
            sums["tunneled"] = np.array(self.tunneled)
        return Tally(len(self.fate), sums)


def hop_limit(mpl: float, distance: int) -> int:
    """The paper's mpl* times n. It is taken in decimal, so that 1.15 times 100 is 115 and not 114."""
    return math.floor(Decimal(repr(mpl)) * distance)


def hop_limits(mpl: float, distances: Array) -> Indices:
    by_distance = np.array([hop_limit(mpl, distance) for distance in range(distances.max() + 1)])
    limits: Indices = by_distance[distances]
    return limits


def fates_of_shortest(hops: Array, limits: Indices) -> Array:
    """From the length of each message's shortest path, which is -1 if it has none."""
    return np.select([hops < 0, hops > limits], [STUCK, HOP_LIMIT], DELIVERED)


def walk(
    positions: Positions,
    router: Router,
    informed: bool,
    mpl: float,
    rng: np.random.Generator,
    record: Callable[[Indices, Array, Array], None] | None = None,
    count_tunnels: bool = False,
) -> Journeys:
    """`record` is told of each hop in turn: the messages that make it, and their nodes and ports."""
    messages = len(positions.node)
    journeys = Journeys(positions.distance, np.full(messages, HOP_LIMIT, np.int8), np.zeros(messages, np.intp))
    choices = RandomChoices(rng, messages)
    memory = Memory(positions, router.retraces) if router.remembers else None
    watch = TunnelWatch() if router.can_tunnel and not record else None  # a record must have every hop
    tunnels = TwoNodeTunnels(messages) if count_tunnels else None
    tunneled = 0

    # These four shrink with `positions`, as finished messages are dropped.
    message = np.arange(messages)
    active = np.ones(messages, bool)
    came_from = np.full(messages, GIVE_UP)
    limit = hop_limits(mpl, positions.distance)

    earliest_arrival, earliest_limit = int(positions.distance.min()), int(limit.min())
    idle_share = 0 if router.custom else _IDLE_SHARE  # a user's router never sees a finished message

    def end(chosen: Flags, fate: int, hops: int) -> None:
        ending = np.flatnonzero(chosen & active)
        ended = message.take(ending)
        journeys.fate[ended] = fate
        journeys.hops[ended] = hops
        active[ending] = False

    for hop in range(1, int(limit.max()) + 1):
        node = positions.node
        live = positions.live()
        seems_live = live if informed else positions.ports()
        view = View(positions, seems_live, came_from, hop - 1, memory, choices, rng)
        port = _ask_users_router(router, view, positions.ports()) if router.custom else router.choose(view)

        # Messages that do not make this hop. The first fate that a message is given stands.
        gave_up = port == GIVE_UP
        if router.custom:
            end(gave_up & ~view.live.any(axis=0), STUCK, hop - 1)
        end(gave_up, BLOCKED if router.minimal or router.custom else STUCK, hop - 1)
        if router.custom or not informed:
            sent_into_fault = ~live[port, np.arange(len(port))]
            end(sent_into_fault, BLOCKED, hop - 1)

        if record:
            record(message[active], node[active], port[active])
        if memory:
            memory.before_hop()
        came_from = positions.move(port)
        if memory:
            memory.after_hop(port, came_from)

        # Messages for which it was the last.
        if hop >= earliest_arrival:
            end(positions.arrived(), DELIVERED, hop)
        if tunnels:
            tunnels.record(node, choices.options)
            held = tunnels.hold(positions.node) & active
            tunneled += int(np.count_nonzero(held))
            end(held, HOP_LIMIT, hop)
        if watch:
            watch.record(node, port, choices.options)
            if not watch.hops_left:
                end(watch.in_tunnels(positions.node), HOP_LIMIT, hop)
        if hop >= earliest_limit:
            end(limit <= hop, HOP_LIMIT, hop)

        going = np.count_nonzero(active)
        if not going:
            break
        if going < len(active) * (1 - idle_share):
            kept = np.flatnonzero(active)
            for holder in (positions, memory, watch, tunnels, choices):
                if holder:
                    holder.keep(kept)
            message, active, came_from, limit = message[kept], active[kept], came_from[kept], limit[kept]
    journeys.tunneled = tunneled if tunnels else None
    return journeys


def _ask_users_router(router: Router, view: View, ports: Flags) -> Indices:
    """It gets copies, and its answer is checked before anything moves."""
    view.forward, view.live, view.came_from = view.forward.copy(), view.live.copy(), view.came_from.copy()
    port = np.asarray(router.choose(view))
    most_ports, messages = ports.shape
    if port.shape != (messages,) or port.dtype.kind not in "iu":
        raise RunError(
            f"the router must return {messages} whole numbers, one a message, not {port.dtype} {port.shape}."
        )
    port = port.astype(np.intp)
    in_range = port.min() >= GIVE_UP and port.max() < most_ports
    if not (in_range and np.all(ports[port, np.arange(messages)] | (port == GIVE_UP))):
        raise RunError("the router chose a port that does not exist. Return one from view.pick, or -1 to give up.")
    return port
