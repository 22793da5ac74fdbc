"""Ordering a graph by its skeleton: what is left when nodes with at most two neighbours are taken out in turn.

Chains, trees and dual-homed hosts mislead the search and slow it, but need no search. Each is put back right after
the last of the nodes that it hangs on, which widens the frontier by one or two.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection, Mapping


class Skeleton:
    def __init__(self, adjacent: Mapping[int, Collection[int]]) -> None:
        self.adjacent = {node: dict.fromkeys(around) for node, around in adjacent.items()}
        self.removed: dict[int, list[int]] = {}
        """In order, each with the neighbours that it had then. Those became neighbours of each other."""
        waiting = list(adjacent)
        while waiting:
            node = waiting.pop()
            if not 0 < len(self.adjacent.get(node, ())) <= 2:
                continue
            around = self.removed[node] = list(self.adjacent.pop(node))
            for other in around:
                del self.adjacent[other][node]
            for one, other in itertools.permutations(around, 2):
                self.adjacent[one][other] = None
            waiting += around

    def filled(self, order: list[int]) -> list[int]:
        """An order of the whole graph, from one of the skeleton."""
        # Of two neighbours, one that was removed hangs on the other, and so comes later.
        lateness = {node: rank for rank, node in enumerate([*order, *reversed(self.removed)])}
        hanging, size = defaultdict[int, list[int]](list), defaultdict[int, int](int)
        for node, around in self.removed.items():
            last = max(around, key=lateness.__getitem__)
            hanging[last].append(node)
            size[last] += size[node] + 1
        whole, waiting = [], order[::-1]
        while waiting:
            whole.append(waiting.pop())
            # The largest branch goes last, so that the node it hangs on can leave.
            waiting += sorted(hanging[whole[-1]], key=size.__getitem__, reverse=True)
        return whole


def widths_of(adjacent: Mapping[int, Collection[int]], order: list[int]) -> list[int]:
    """How many nodes the frontier holds as each one enters, itself included."""
    position = {node: index for index, node in enumerate(order)}
    change = [0] * (len(order) + 1)
    for node, index in position.items():
        change[index] += 1
        change[max([index, *map(position.__getitem__, adjacent[node])]) + 1] -= 1
    return list(itertools.accumulate(change[:-1]))
