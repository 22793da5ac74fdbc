"""Which link, node, shared risk or item of one case is which of the other. Their order in the files does not matter."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence

import numpy as np

from faultsim.base.arrays import Indices
from faultsim.criteria.items import Item
from faultsim.topology.network import Network
from faultsim.topology.scene import Scene

Marks = Sequence[Hashable | None]
"""What a thing may be known by, the surest first. None matches nothing."""


def matched(old: Sequence[Marks], new: Sequence[Marks]) -> Indices:
    """(things, 2): the place of each on either side, or -1. Things with equal marks are matched in their order."""
    partner = np.full(len(old), -1)
    left = dict(enumerate(new))
    for turn in range(len(old[0]) if old else 0):
        waiting: dict[Hashable, deque[int]] = defaultdict(deque)
        for place, marks in left.items():
            waiting[marks[turn]].append(place)
        waiting.pop(None, None)
        for place in np.flatnonzero(partner < 0).tolist():
            if alike := waiting.get(old[place][turn]):
                partner[place] = found = alike.popleft()
                del left[found]
    added = [(-1, place) for place in left]
    return np.array([*enumerate(partner.tolist()), *added], np.intp).reshape(-1, 2)


def by_name(old: Sequence[str], new: Sequence[str]) -> Indices:
    return matched([[name] for name in old], [[name] for name in new])


def matched_items(old: Sequence[Item], new: Sequence[Item], one_way: bool) -> Indices:
    """By name, and else by their ends. Among equals in that, the most alike are matched first."""

    def marks(item: Item) -> Marks:
        ends = item.ends if one_way else frozenset(item.ends)
        named = [(item.name, item.ends, item.detail), (item.name, ends, item.detail), (item.name, ends), item.name]
        return [*named, (ends, item.detail), item.ends, ends]

    return matched(list(map(marks, old)), list(map(marks, new)))


def node_names(scene: Scene) -> list[str]:
    return [scene.node_name(node) for node in range(scene.graph.nodes)]


def matched_links(old: Scene, new: Scene) -> Indices:
    """By their ends. Of parallel links, those with equal attributes are matched first."""

    def marks(scene: Scene) -> list[Marks]:
        oriented = (oriented_link(scene.network, link) for link in scene.links.tolist())
        return [[(ends, frozenset(cells.items())), ends] for ends, cells in oriented]

    return matched(marks(old), marks(new))


def oriented_link(network: Network, link: int) -> tuple[tuple[str, ...], dict[str, str]]:
    """Its ends and its attributes, whichever way round the file has it. One that differs by direction has both."""
    ends = list(map(network.node_name, network.graph.ends[link].tolist()))
    order = -1 if not network.directed and ends[1] < ends[0] else 1
    cells = {}
    for heading, forward in network.link_data.items():
        each_way = [forward[link], network.reverse_data.get(heading, forward)[link]][::order]
        if any(each_way):
            cells[heading] = " / ".join(dict.fromkeys(cell or "" for cell in each_way))
    return tuple(ends[::order]), cells
