"""Stage 1: making the problem smaller without changing its answer.

A network works if each of its *blocks*, the pieces between cut nodes, joins the nodes that it must. Blocks share no
link, so their probabilities multiply. Within a block there are three reductions:

- Parallel: two links between the same nodes become one, which is up if either is.
- Series: a node of degree 2 that is not a terminal becomes a link, which is up if the node and both its links are.
- Degree 2: a terminal between two other terminals needs at least one of its links. That chance becomes a factor of
  the answer, and the node becomes a link, which is up if both are, given that one is.

See A. Satyanarayana and R. K. Wood, "A linear-time algorithm for computing K-terminal reliability in series-parallel
networks", 1985.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from faultsim.base.arrays import Indices
from faultsim.criteria.connectivity.exact.weights import Algebra, UpDown
from faultsim.topology.graph import Graph, graph_of
from faultsim.topology.structure import blocks


@dataclass
class Piece:
    """A simple graph with weights: the whole network, or one of its blocks."""

    adjacent: dict[int, dict[int, UpDown]]
    """For each node, its neighbours and the links to them."""
    fragile: dict[int, UpDown]
    """The nodes that may fail."""
    terminals: set[int] | None
    """None: whichever nodes are live must be together."""

    @property
    def marks_terminals(self) -> bool:
        """Whether only some nodes are terminals, so that a sweep must remember which parts hold one."""
        return self.terminals is not None and len(self.terminals) < len(self.adjacent)

    def links(self) -> list[tuple[int, int, UpDown]]:
        return [
            (node, other, weight)
            for node, around in self.adjacent.items()
            for other, weight in around.items()
            if node < other
        ]

    def add_link(self, one: int, other: int, weight: UpDown, algebra: Algebra) -> None:
        """It merges with a link that is already there."""
        around = self.adjacent.setdefault(one, {})
        if other in around:
            weight = algebra.trim(weight.in_parallel(around[other]))
        around[other] = weight
        self.adjacent.setdefault(other, {})[one] = weight


def whole_piece(
    graph: Graph, links: Iterable[UpDown], fragile: dict[int, UpDown], terminals: Indices | None, algebra: Algebra
) -> Piece:
    whole = Piece({node: {} for node in range(graph.nodes)}, fragile, None)
    if terminals is not None:
        whole.terminals = set(terminals.tolist())
    elif not fragile:
        whole.terminals = set(range(graph.nodes))
    for (one, other), weight in zip(graph.ends.tolist(), links, strict=True):
        whole.add_link(one, other, weight, algebra)
    return whole


class Reducer:
    """Takes a network apart. It works if `settled` does and every piece does, and these are independent."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.settled = algebra.certain

    def require(self, weight: UpDown) -> None:
        self.settled = self.algebra.trim(self.settled.in_series(weight))

    def pieces(self, whole: Piece) -> list[Piece]:
        """What the reductions leave. No terminal of a piece can fail, since that chance goes into `settled`."""
        if whole.terminals is None:
            return [whole]  # a dead cut node may leave live nodes on one side only, so nothing factors
        self._require_live(whole.terminals, whole.fragile)
        pieces = self._split(whole, whole.terminals)
        for piece in pieces:
            self._shorten(piece)
        return [piece for piece in pieces if len(piece.adjacent) > 1]

    def _require_live(self, nodes: set[int], fragile: dict[int, UpDown]) -> None:
        for node in sorted(nodes & fragile.keys()):
            self.require(fragile.pop(node))

    def _split(self, whole: Piece, terminals: set[int]) -> list[Piece]:
        """The blocks that lie between terminals. A cut node that leads on to a terminal is one itself."""
        certain = self.algebra.certain
        links = whole.links()
        graph = graph_of(len(whole.adjacent), [link[:2] for link in links])
        if len({graph.parts[node] for node in terminals}) > 1:
            self.require(UpDown(up=certain.down, down=certain.up))
            return []
        # Blocks come from the leaves of their tree upward, so all that hangs below one is counted before it.
        terminals_below = [int(node in terminals) for node in range(graph.nodes)]
        pieces = []
        for top, members in blocks(graph):
            nodes = {node for link in members for node in links[link][:2]} - {top}
            needed = {node for node in nodes if terminals_below[node]}
            inside = sum(terminals_below[node] for node in needed)
            terminals_below[top] += inside
            if inside < len(terminals):
                needed.add(top)
            if len(needed) >= 2:
                piece = Piece({}, whole.fragile, needed)
                for link in members:
                    piece.add_link(*links[link], self.algebra)
                self._require_live(needed, whole.fragile)
                pieces.append(piece)
            elif not self.algebra.normalised:
                for link in members:
                    self._either_way(links[link][2])
        if not self.algebra.normalised:
            for node in whole.fragile.keys() - {node for piece in pieces for node in piece.adjacent}:
                self._either_way(whole.fragile[node])
        return pieces

    def _either_way(self, weight: UpDown) -> None:
        """A part that cannot matter still multiplies the number of fault sets."""
        self.require(UpDown(weight.up + weight.down, self.algebra.certain.down))

    def _shorten(self, piece: Piece) -> None:
        """Remove nodes of degree 2, and the last link if the piece comes down to one."""
        adjacent = piece.adjacent
        terminals = piece.terminals
        assert terminals is not None
        waiting = list(adjacent)
        while waiting and len(adjacent) > 2:
            node = waiting.pop()
            if len(adjacent.get(node, ())) != 2:
                continue
            (one, first), (other, second) = adjacent[node].items()
            if node not in terminals:
                through = first.in_series(second).in_series(piece.fragile.get(node, self.algebra.certain))
            elif one in terminals and other in terminals:
                attached, through = self.algebra.given_not_both_down(first, second)
                self.require(attached)
                terminals.remove(node)
            else:
                continue
            del adjacent[node], adjacent[one][node], adjacent[other][node]
            piece.add_link(one, other, self.algebra.trim(through), self.algebra)
            waiting += [one, other]
        if len(adjacent) == 2:
            ((_, _, last_link),) = piece.links()
            self.require(last_link)
            adjacent.clear()
