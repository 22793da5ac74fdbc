"""Grids, rings and their relatives. Nodes are numbered row by row."""

import math

import numpy as np

from faultsim.topology.graph import Graph, graph_of, simple_graph


def torus(*sides: int) -> Graph:
    node = np.arange(math.prod(sides)).reshape(sides)
    return simple_graph(node.size, node, np.array([np.roll(node, -1, axis) for axis in range(len(sides))]))


def mesh(*sides: int) -> Graph:
    node = np.arange(math.prod(sides)).reshape(sides)
    lines = [np.moveaxis(node, axis, 0) for axis in range(len(sides))]
    ends = [np.stack([line[:-1].ravel(), line[1:].ravel()], axis=1) for line in lines]
    return graph_of(node.size, np.concatenate(ends))


def hyperx(*sides: int) -> Graph:
    """A grid in which every line is a complete graph."""
    node = np.arange(math.prod(sides)).reshape(sides)
    ends = []
    for axis, side in enumerate(sides):
        line = np.moveaxis(node, axis, 0)
        first, second = np.triu_indices(side, 1)
        ends.append(np.stack([line[first].ravel(), line[second].ravel()], axis=1))
    return graph_of(node.size, np.concatenate(ends))


def circulant(n: int, *steps: int) -> Graph:
    node = np.arange(n)
    return simple_graph(n, node, (node + np.array(steps)[:, None]) % n)
