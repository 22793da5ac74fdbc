"""Small dense graphs, where the frontier would hold every node: a recurrence over sets of nodes instead.

Without its highest node v, a connected set falls into connected blocks that have no link between them and each
have one to v. Summing over the block of the lowest node takes 3^n / 2 terms in all, none of them negative.
"""

from __future__ import annotations

import numpy as np

from faultsim.criteria.connectivity.exact.reductions import Piece
from faultsim.criteria.connectivity.exact.weights import Odds
from faultsim.model.arrays import Array

MOST_NODES = 16
BYTES_A_TERM = 80


def terms(nodes: int) -> int:
    return int(3 ** (nodes - 1) // 2)


def solve_by_subsets(piece: Piece, columns: int) -> Odds:
    number = {node: index for index, node in enumerate(piece.adjacent)}
    up, down = np.zeros((columns, len(number), len(number))), np.ones((columns, len(number), len(number)))
    for one, around in piece.adjacent.items():
        for other, odds in around.items():
            up[:, number[one], number[other]], down[:, number[one], number[other]] = odds.up, odds.down
    success, failure = np.array([_solve(*column) for column in zip(up, down, strict=True)]).T
    return Odds(success, failure)


def _solve(up: Array, down: Array) -> tuple[float, float]:
    nodes = len(up)
    connected = np.zeros(1)  # by set, as a bit mask
    # Each way to split a set of the nodes so far into a block with its lowest node, and a rest.
    block, rest, apart = np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0)
    cut = np.ones(1)  # by set: that no link joins it to the other nodes so far
    for node in range(nodes):
        none_to, some_to = np.ones(1), np.zeros(1)
        for other in range(node):
            some_to = np.concatenate([some_to, some_to + none_to * up[node, other]])
            none_to = np.concatenate([none_to, none_to * down[node, other]])
        with_node = np.zeros(2**node)
        with_node[0] = 1
        whole = block | rest
        size = np.bitwise_count(whole)
        term = (connected * some_to)[block] * apart
        by_size = np.argsort(size, kind="stable")
        for layer in np.split(by_size, np.cumsum(np.bincount(size))[:-1]):
            with_node += np.bincount(whole[layer], term[layer] * with_node[rest[layer]], 2**node)
        connected = np.concatenate([connected, with_node])
        cut = np.concatenate([cut * none_to, cut * none_to[::-1]])
        if node < nodes - 1:
            bit = np.int32(1 << node)
            apart = np.concatenate([apart, apart * none_to[rest], apart * none_to[block], [1.0]])
            block = np.concatenate([block, block | bit, block, [bit]])
            rest = np.concatenate([rest, rest, rest | bit, [np.int32(0)]])
    # The graph fails when node 0's part is any set but the whole.
    return float(connected[-1]), float((connected * cut)[1:-1:2].sum())
