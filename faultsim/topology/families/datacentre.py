"""Switched fabrics. Hosts are numbered first."""

import numpy as np

from faultsim.topology.graph import Graph, graph_of


def fat_tree(k: int) -> Graph:
    """Three levels of k-port switches: k pods, (k/2)^2 core switches and k^3/4 hosts."""
    half = k // 2
    hosts = k * half * half
    edge, aggregation, core = hosts, hosts + k * half, hosts + k * k
    pod, switch, port = np.indices((k, half, half)).reshape(3, -1)
    in_pod = pod * half + switch
    layers = [
        (in_pod * half + port, edge + in_pod),
        (edge + in_pod, aggregation + pod * half + port),
        (aggregation + in_pod, core + switch * half + port),
    ]
    return graph_of(core + half * half, np.concatenate([np.stack(layer, axis=1) for layer in layers]))


def dragonfly(hosts_each: int, routers_each: int, global_each: int) -> Graph:
    """Complete groups of routers, with one global link between each two of the a*h + 1 groups."""
    groups = routers_each * global_each + 1
    hosts = groups * routers_each * hosts_each
    router = hosts + np.arange(groups * routers_each).reshape(groups, routers_each)
    first, second = np.triu_indices(routers_each, 1)
    low, high = np.triu_indices(groups, 1)
    layers = [
        (np.arange(hosts), np.repeat(router.ravel(), hosts_each)),
        (router[:, first].ravel(), router[:, second].ravel()),
        (router[low, (high - 1) // global_each], router[high, low // global_each]),
    ]
    return graph_of(hosts + router.size, np.concatenate([np.stack(layer, axis=1) for layer in layers]))


def leaf_spine(leaves: int, spines: int, hosts_each: int) -> Graph:
    """Hosts, then leaves, then spines. Every leaf is joined to every spine."""
    hosts = leaves * hosts_each
    leaf, spine = np.indices((leaves, spines)).reshape(2, -1)
    layers = [
        (np.arange(hosts), hosts + np.arange(leaves).repeat(hosts_each)),
        (hosts + leaf, hosts + leaves + spine),
    ]
    return graph_of(hosts + leaves + spines, np.concatenate([np.stack(layer, axis=1) for layer in layers]))
