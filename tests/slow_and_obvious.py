"""The definitions, written out plainly, for the fast engines to be tested against."""

import itertools
import math
from collections import Counter

import networkx


def works(graph, link_up, node_up=None, terminals=None):
    live = {node for node in range(graph.nodes) if node_up is None or node_up[node]}
    needed = live if terminals is None else set(terminals)
    if not needed <= live:
        return False
    links = [set(ends) for ends, up in zip(graph.ends.tolist(), link_up, strict=True) if up and set(ends) <= live]
    reached = set(list(needed)[:1])
    while beyond := {node for ends in links if ends & reached for node in ends} - reached:
        reached |= beyond
    return needed <= reached


def strongly_menger(graph, link_up, node_up=None):
    if not works(graph, link_up, node_up):
        return False
    kept = [
        tuple(sorted(ends))
        for ends, up in zip(graph.ends.tolist(), link_up, strict=True)
        if up and (node_up is None or all(node_up[end] for end in ends))
    ]
    faulty = networkx.Graph([(*pair, {"capacity": count}) for pair, count in Counter(kept).items()])
    degree = Counter(node for pair in kept for node in pair)
    return all(
        networkx.maximum_flow_value(faulty, one, other) >= min(degree[one], degree[other])
        for one, other in itertools.combinations(faulty, 2)
    )


def failure(graph, link_p, node_p=None, terminals=None, groups=(), test=works):
    """The sum over every state. A group is (p, nodes, links)."""
    node_p = [0] * graph.nodes if node_p is None else node_p
    chances = [*link_p, *node_p, *(p for p, _, _ in groups)]
    total = []
    for state in itertools.product(*([True] * int(p < 1) + [False] * int(p > 0) for p in chances)):
        link_up, node_up = list(state[: graph.links]), list(state[graph.links : graph.links + graph.nodes])
        for (_, nodes, links), up in zip(groups, state[graph.links + graph.nodes :], strict=True):
            for members, flags in [(nodes, node_up), (links, link_up)]:
                for member in members:
                    flags[member] &= up
        if not test(graph, link_up, node_up, *([] if terminals is None else [terminals])):
            total.append(math.prod(1 - p if up else p for p, up in zip(chances, state, strict=True)))
    return math.fsum(total)


def mission(graph, faults, horizon, terminals=None):
    """Faults are (start, end, components). Returns the first split or None, the time spent split, and how often."""
    times = sorted({0, *(time for start, end, _ in faults for time in (start, end) if time < horizon)})
    first, downtime, outages, was_split = None, 0, 0, False
    for time, until in itertools.pairwise([*times, horizon]):
        down = {part for start, end, parts in faults if start <= time < end for part in parts}
        split = not works_without(graph, down, terminals)
        outages, was_split = outages + (split and not was_split), split
        if split:
            first, downtime = time if first is None else first, downtime + until - time
    return first, downtime, outages


def works_without(graph, down, terminals=None):
    up = [component not in down for component in range(graph.links + graph.nodes)]
    return works(graph, up[: graph.links], up[graph.links :], terminals)


def route(router, neighbours, distance, usable, source, limit, choose, cross=lambda here, there: None):
    """One message. Returns its hops if it is delivered, and else why not."""
    here, marked, visited, trail = source, set(), {source}, []
    for hops in range(1, limit + 1):
        live = [other for other in neighbours[here] if usable(here, other) and other not in marked]
        live = [other for other in live if router != "depth_first" or other not in visited]
        forward = [other for other in live if distance[other] < distance[here]]
        if not forward and router in ("random", "deterministic"):
            return "blocked"
        if not forward and router == "backtracking":
            marked.add(here)
        if live:
            trail.append(here)
            there = forward[-1] if router == "deterministic" else choose(forward or live)
        elif router == "depth_first" and trail:
            there = trail.pop()
        else:
            return "stuck"
        cross(here, there)
        here = there
        visited.add(here)
        if distance[here] == 0:
            return hops
    return "hop_limit"
