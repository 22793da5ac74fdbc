"""What a router may see, and what lies behind it: where the messages are, their memory, and their random choices.

A user's own router gets a `View` too. Its public attributes are listed in docs/routing.md, and must keep working.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from faultsim.base.arrays import Array, Flags, Indices
from faultsim.routing.cube import hashed

GIVE_UP = -1
_ROW_BY_ROW_FROM = 256
"""With this many messages, a NumPy call for each port beats `cumsum`, which does not vectorise."""
_GOLDEN_STEP = 0x9E3779B9
"""2^32 over the golden ratio: its multiples spread as evenly as any can."""


class Addresses(NamedTuple):
    here: Array
    destination: Array
    neighbours: Array


class View:
    """One step of many messages. Boolean arrays are (ports, messages); a router returns a port for each message."""

    def __init__(
        self,
        positions: Positions,
        live: Flags,
        came_from: Array,
        hops: int,
        memory: Memory | None,
        choices: RandomChoices,
        rng: np.random.Generator,
    ) -> None:
        self.forward = positions.forward()
        """The neighbour is nearer the destination in the fault-free network."""
        self.live = live
        """The link and the neighbour work. With info=none, every port seems to."""
        self.came_from = came_from
        """The port by which each message arrived, or -1 at the start."""
        self.hops = hops
        """Taken so far."""
        self.rng = rng
        """For any randomness other than `pick`."""
        self._positions = positions
        self._memory = memory
        self._choices = choices

    @property
    def here(self) -> Array:
        """Each message's node. On a cube that is not stored, it goes from 0 to 2^n - 1."""
        return self._addresses.here

    @property
    def destination(self) -> Array:
        return self._addresses.destination

    @property
    def neighbours(self) -> Array:
        """(ports, messages): the node at the far end of each port, or -1 for a port that the message cannot use."""
        return self._addresses.neighbours

    @cached_property
    def _addresses(self) -> Addresses:
        return Addresses(*self._positions.addresses())

    @cached_property
    def visited(self) -> Flags:
        """The message has been at that neighbour."""
        return self._remembered().visited.around()

    @cached_property
    def dead_end(self) -> Flags:
        """The router called `mark_dead_end` at that neighbour."""
        return self._remembered().dead_ends.around()

    @property
    def way_back(self) -> Array:
        """The port that undoes the last hop not yet undone, or -1 if there is none."""
        return self._remembered().way_back()

    def mark_dead_end(self, messages: Flags) -> None:
        """Make the chosen messages remember their present node."""
        self._remembered().dead_ends.add(np.flatnonzero(messages))

    def pick(self, allowed: Flags) -> Array:
        """A uniformly chosen allowed port for each message, or -1 where there is none."""
        kind = _port_type(allowed)
        so_far = allowed.astype(kind)
        if allowed.shape[1] < _ROW_BY_ROW_FROM:
            np.cumsum(so_far, axis=0, out=so_far)
        else:
            for row in range(1, len(so_far)):
                so_far[row] += so_far[row - 1]
        options = so_far[-1]
        rank = self._choices.below(options)
        # The port of that rank comes after all those at which the running count has not passed it.
        port: Array = np.add.reduce((so_far <= rank).view(np.int8), axis=0, dtype=kind)
        port[options == 0] = GIVE_UP
        return port

    def highest(self, allowed: Flags) -> Array:
        """The last allowed port for each message, or -1. On a cube that is the highest dimension."""
        numbers = np.arange(1, len(allowed) + 1, dtype=_port_type(allowed))
        port: Array = (allowed * numbers[:, None]).max(axis=0) - 1
        return port

    def _remembered(self) -> Memory:
        assert self._memory is not None, "this router was declared to have no memory"
        return self._memory


def _port_type(allowed: Flags) -> Any:
    """Bytes where they can count the ports, since NumPy adds them fastest."""
    return np.int8 if len(allowed) < 128 else np.int32


class Positions(Protocol):
    """Messages under way, each in a faulty network: the cube or a stored graph. Flags are (ports, messages)."""

    node: Array
    """A number that tells apart the nodes of one message's network."""
    distance: Array
    """From source to destination, without faults."""

    def ports(self) -> Flags:
        """Those that the message's node has, and that the message may use."""

    def forward(self) -> Flags: ...

    def live(self) -> Flags: ...

    def addresses(self) -> tuple[Array, Array, Array]:
        """New arrays, as `View` describes them: `here`, `destination` and `neighbours`."""

    def arrived(self) -> Flags:
        """(messages,)"""

    def move(self, port: Array) -> Array:
        """Cross the ports, and return those that lead back. After port -1 a message is nowhere in particular."""

    def keep(self, messages: Indices) -> None:
        """Forget all other messages, and number these afresh. So does every `keep` in this folder."""

    def node_sets(self) -> NodeSets:
        """Empty ones, which follow these messages."""


class NodeSets(Protocol):
    """A set of nodes for each message."""

    def add(self, messages: Indices) -> None:
        """Put each one's present node in its set."""

    def around(self) -> Flags:
        """(ports, messages): whether the neighbour is in the set."""

    def keep(self, messages: Indices) -> None: ...


class Memory:
    """What messages remember of their own journeys: dead ends, and if they `retrace`, their nodes and their trail."""

    def __init__(self, positions: Positions, retraces: bool) -> None:
        self.retraces = retraces
        self.dead_ends = positions.node_sets()
        self.visited = positions.node_sets()
        self.trail = np.full((2, len(positions.node)), GIVE_UP, np.int32)
        """A stack of ports for each message, as a column. Its bottom row says that there is no way back."""
        self.depth = np.zeros(len(positions.node), np.intp)

    def way_back(self) -> Array:
        ports: Array = self.trail[self.depth, np.arange(len(self.depth))]
        return ports

    def before_hop(self) -> None:
        if self.retraces:
            self.visited.add(np.arange(len(self.depth)))

    def after_hop(self, port: Array, came_from: Array) -> None:
        """A hop that undoes the last one is taken off the trail, and any other is put on it."""
        if not self.retraces:
            return
        retreats = (port == self.way_back()) & (port >= 0)
        self.depth += 1 - 2 * retreats
        if self.depth.max() == len(self.trail):
            self.trail = np.concatenate([self.trail, np.empty_like(self.trail)])
        advancing = np.flatnonzero(~retreats)
        self.trail[self.depth[advancing], advancing] = came_from[advancing]

    def keep(self, messages: Indices) -> None:
        self.dead_ends.keep(messages)
        if self.retraces:
            self.visited.keep(messages)
            self.trail = self.trail.take(messages, axis=1)
            self.depth = self.depth.take(messages)


class RandomChoices:
    """Each message has a random key, and its k-th choice is a hash of that key and k.

    So its choices do not depend on which other messages are still under way, or on the order in which they are
    walked. That is what lets a compiled walk give the same result.
    """

    options: Array
    """How many each message had at its latest choice."""

    def __init__(self, rng: np.random.Generator, messages: int) -> None:
        self.keys: Array = rng.bit_generator.random_raw(messages).astype(np.uint32)
        self.made = 0

    def below(self, options: Array) -> Array:
        """Each message's next number, uniform from 0 to its number of options less 1."""
        counters = self.keys + np.uint32(self.made * _GOLDEN_STEP % 2**32)
        counters ^= counters >> np.uint32(15)
        self.made += 1
        self.options = options
        # A hash is a fraction of 2^32.
        rank: Array = ((hashed(counters).astype(np.int64) * options) >> 32).astype(options.dtype)
        return rank

    def keep(self, messages: Indices) -> None:
        self.keys = self.keys.take(messages)
