"""Recognising tunnels, so that a message in one need not walk out its hop limit.

The paper's *tunnel* is a blocked node and a backward neighbour that keep sending a message to each other. Here it is
any set of nodes that sidetracking can never leave. The test is our own. A router without memory has the same options
whenever it is at the same node. So if a stretch of its walk has taken every option of every node in it, and has come
back to one of them, then no option leads out. The message would reach its hop limit, and is counted so at once.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Array, Flags, Indices

_WINDOWS = (6, 10, 10, 16, 16, 24)
"""Hops between one look and the next. Small tunnels show soonest, and a look costs the square of its window."""
_LONGEST_WINDOW = 40


class _Hop(NamedTuple):
    """Of each message: where it was, the port that it took, and how many it had to choose from."""

    node: Array
    port: Array
    options: Array


class TunnelWatch:
    def __init__(self) -> None:
        self.windows = iter(_WINDOWS)
        self._open_window()

    def _open_window(self) -> None:
        self.hops_left = next(self.windows, _LONGEST_WINDOW)
        self.log: list[_Hop | Indices] = []

    def record(self, node: Array, port: Array, options: Array) -> None:
        self.log.append(_Hop(node, port, options))
        self.hops_left -= 1

    def keep(self, messages: Indices) -> None:
        """Logged and applied later, to the few messages that are looked at closely."""
        self.log.append(messages)

    def in_tunnels(self, node: Array) -> Flags:
        """Once no hops are left in a window: which messages can never leave the nodes that they walked in it."""
        # A message in a tunnel has been at its present node before, which few others have.
        returned = np.zeros(len(node), bool)
        for hop, then in self._latest_first(slice(None)):
            returned |= hop.node[then] == node
        suspects = np.flatnonzero(returned)
        history = [[column[then] for column in hop] for hop, then in self._latest_first(suspects)]
        nodes, ports, options = map(np.array, zip(*history, strict=True))
        returned[suspects] = _closed(nodes, ports, options, node[suspects])
        self._open_window()
        return returned

    def _latest_first(self, messages: Indices | slice) -> Iterator[tuple[_Hop, Indices | slice]]:
        """Each hop of the window, with the numbers that `messages` had then."""
        for entry in reversed(self.log):
            if isinstance(entry, _Hop):
                yield entry, messages
            else:
                messages = entry[messages]


def _closed(nodes: Array, ports: Array, options: Array, present: Array) -> Flags:
    """Rows go back in time. Is there a latest stretch, back to a visit here, that took all its nodes' options?"""
    closed = np.zeros(len(present), bool)
    untried = np.zeros(len(present), np.int32)
    been_here = np.zeros(len(present), bool)
    for row in range(len(nodes)):
        same_node = nodes[:row] == nodes[row]
        new_node = ~same_node.any(axis=0)
        new_port = ~(same_node & (ports[:row] == ports[row])).any(axis=0)
        untried += options[row] * new_node
        untried -= new_port
        been_here |= nodes[row] == present
        closed |= been_here & (untried == 0)
    return closed


class TwoNodeTunnels:
    """The paper's own tunnels: two nodes, each the other's only option. One shows once a message has gone round."""

    def __init__(self, messages: int) -> None:
        self.nodes: list[Array] = []
        """Where each message was before its last two hops, and before its last."""
        self.forced = np.zeros(messages, np.intp)
        """How many of its latest hops had only one option."""

    def record(self, node: Array, options: Array) -> None:
        self.nodes = [*self.nodes[-1:], node]
        self.forced = np.where(options == 1, self.forced + 1, 0)

    def hold(self, node: Array) -> Flags:
        held: Flags = (self.forced >= 2) & (self.nodes[0] == node)
        return held

    def keep(self, messages: Indices) -> None:
        self.nodes = [each.take(messages) for each in self.nodes]
        self.forced = self.forced.take(messages)
