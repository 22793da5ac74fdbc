"""The classic direct networks, in which every node is a router: cubes, grids and graphs of permutations.

In a cube a node is its address of n bits, of which bit 0 is the lowest. In a grid, nodes are numbered row by row.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from faultsim.base.arrays import Indices
from faultsim.topology.graph import Graph, graph_of_runs, simple_graph


def _from_neighbours(neighbours: list[Indices]) -> Graph:
    """neighbours[i][v] is v's i-th neighbour."""
    nodes = len(neighbours[0])
    return simple_graph(nodes, np.arange(nodes), np.array(neighbours))


def _flipping(n: int, masks: list[int]) -> Graph:
    """Each node is joined to those that differ from it by one of the masks."""
    return _from_neighbours([np.arange(2**n) ^ mask for mask in masks])


def _single_bits(n: int) -> list[int]:
    return [1 << bit for bit in range(n)]


def _up_to(bit: int) -> int:
    """The mask of this bit and all below it."""
    return (2 << bit) - 1


def hypercube(n: int) -> Graph:
    """Nodes are joined if they differ in one bit.

    Y. Saad and M. H. Schultz, "Topological properties of hypercubes", 1988.
    """
    return _flipping(n, _single_bits(n))


def folded_hypercube(n: int) -> Graph:
    """Nodes are joined if they differ in one bit, or in all.

    A. El-Amawy and S. Latifi, "Properties and performance of folded hypercubes", 1991.
    """
    return _flipping(n, [*_single_bits(n), 2**n - 1])


def augmented_cube(n: int) -> Graph:
    """Nodes are joined if they differ in one bit, or in one bit and all below it.

    S. A. Choudum and V. Sunitha, "Augmented cubes", 2002.
    """
    return _flipping(n, [*_single_bits(n), *map(_up_to, range(n))])


def mobius(n: int, kind: int) -> Graph:
    """A bit flips alone if the one above it is 0, and with all below it if that is 1. `kind` stands above the top.

    This is the Möbius cube of Jia and Qian's Definition 2.7.
    """
    node = np.arange(2**n)
    extended = node | (kind << n)
    neighbours = []
    for bit in range(n):
        bit_above = (extended >> (bit + 1)) & 1
        neighbours.append(node ^ np.where(bit_above, _up_to(bit), 1 << bit))
    return _from_neighbours(neighbours)


def locally_twisted_cube(n: int) -> Graph:
    """As the hypercube, but from bit 2 up an odd node flips the bit below as well."""
    node = np.arange(2**n)
    neighbours = []
    for bit in range(n):
        twist = (node & 1) << (bit - 1) if bit >= 2 else 0
        neighbours.append(node ^ (1 << bit) ^ twist)
    return _from_neighbours(neighbours)


def crossed_cube(n: int) -> Graph:
    """Flipping a bit also swaps 01 and 11 in each whole pair of bits below it.

    K. Efe, "The crossed cube architecture for parallel computation", 1992.
    """
    node = np.arange(2**n)
    neighbours = []
    for bit in range(n):
        lower_of_each_pair = sum(4**pair for pair in range(bit // 2))
        neighbours.append(node ^ (1 << bit) ^ ((node & lower_of_each_pair) << 1))
    return _from_neighbours(neighbours)


def random_hypercube_like(n: int, rng: np.random.Generator) -> Graph:
    """Two such graphs of one dimension less, joined by a perfect matching. Here each matching is drawn uniformly.

    A. S. Vaidya et al., "A class of hypercube-like networks".
    """
    # For each dimension, the nodes by [subcube, half, place in the half].
    levels = [np.arange(2**n).reshape(-1, 2, 1 << bit) for bit in range(n)]
    lower = [subcubes[:, 0].ravel() for subcubes in levels]
    upper = [rng.permuted(subcubes[:, 1], axis=1).ravel() for subcubes in levels]
    return simple_graph(2**n, np.array(lower), np.array(upper))


def _grid(sides: tuple[int, ...]) -> Indices:
    """Each node's number, at its coordinates."""
    return np.arange(math.prod(sides)).reshape(sides)


def mesh(*sides: int) -> Graph:
    """Nodes are joined if they differ by 1 in one coordinate.

    W. J. Dally and B. Towles, "Principles and Practices of Interconnection Networks", 2004, has meshes and tori.
    """
    node = _grid(sides)
    along_each_axis = [np.moveaxis(node, axis, 0) for axis in range(len(sides))]
    return graph_of_runs(node.size, [(line[:-1], line[1:]) for line in along_each_axis])


def torus(*sides: int) -> Graph:
    """A mesh whose lines close into rings. A side of 2 has one link, not two. With n sides of k: the k-ary n-cube."""
    node = _grid(sides)
    return _from_neighbours([np.roll(node, -1, axis).ravel() for axis in range(len(sides))])


def hyperx(*sides: int) -> Graph:
    """Nodes are joined if they differ in one coordinate, by any amount. With one side it is the complete graph.

    J. H. Ahn, N. Binkert, A. Davis, M. McLaren and R. S. Schreiber, "HyperX: topology, routing, and packaging of
    efficient large-scale networks", 2009.
    """
    node = _grid(sides)
    runs = []
    for axis, side in enumerate(sides):
        line = np.moveaxis(node, axis, 0)
        first, second = np.triu_indices(side, 1)
        runs.append((line[first], line[second]))
    return graph_of_runs(node.size, runs)


def circulant(n: int, *steps: int) -> Graph:
    """Node i is joined to i + s and i - s, modulo n, for each step s.

    F. Boesch and R. Tindell, "Circulants and their connectivities", 1984.
    """
    return _from_neighbours([(np.arange(n) + step) % n for step in steps])


def petersen(n: int, k: int) -> Graph:
    """The generalised Petersen graph: an outer ring 0..n-1, whose node i has a spoke to n + i, and inner steps of k."""
    outer = np.arange(n)
    return graph_of_runs(2 * n, [(outer, (outer + 1) % n), (outer, n + outer), (n + outer, n + (outer + k) % n)])


def cube_connected_cycles(n: int) -> Graph:
    """Each corner x of the n-cube is a ring of the nodes n x + i, of which the i-th has the cube's link along bit i."""
    corner, place = np.divmod(np.arange(n * 2**n), n)
    return _from_neighbours([n * corner + (place + 1) % n, n * (corner ^ (1 << place)) + place])


def star(n: int) -> Graph:
    """Permutations are joined if one is the other with the first thing and any other swapped."""
    return _permutation_graph(n, ([place, *range(1, place), 0, *range(place + 1, n)] for place in range(1, n)))


def pancake(n: int) -> Graph:
    """Permutations are joined if one is the other with the first few things reversed."""
    return _permutation_graph(n, ([*range(place, -1, -1), *range(place + 1, n)] for place in range(1, n)))


def _permutation_graph(n: int, moves: Iterable[list[int]]) -> Graph:
    """A Cayley graph. Its nodes are the permutations of n things in dictionary order, and a move reorders the places.

    S. B. Akers and B. Krishnamurthy, "A group-theoretic model for symmetric interconnection networks", 1989, has the
    star and the pancake graph.
    """
    permutations = np.array(list(itertools.permutations(range(n))))
    # Read as numbers in base n, the permutations ascend, so a binary search finds the node of each.
    place_values = n ** np.arange(n)[::-1]
    codes = permutations @ place_values
    return _from_neighbours([np.searchsorted(codes, permutations[:, move] @ place_values) for move in moves])
