"""Making the problem smaller without changing its answer: cut nodes, and links in series and in parallel."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from faultsim.criteria.connectivity.exact.weights import Odds, Probabilities
from faultsim.topology.graph import graph_of
from faultsim.topology.structure import blocks


@dataclass
class Piece:
    """A simple graph. Nodes missing from `fragile` never fail."""

    adjacent: dict[int, dict[int, Odds]]
    fragile: dict[int, Odds]
    terminals: set[int] | None
    """None: whichever nodes are live must be together."""

    def links(self) -> list[tuple[int, int, Odds]]:
        return [
            (node, other, odds)
            for node, around in self.adjacent.items()
            for other, odds in around.items()
            if node < other
        ]

    def add_link(self, one: int, other: int, odds: Odds, weights: Probabilities) -> None:
        if other in self.adjacent.setdefault(one, {}):
            odds = weights.trim(odds.or_else(self.adjacent[one][other]))
        self.adjacent[one][other] = self.adjacent.setdefault(other, {})[one] = odds


class Reducer:
    """The network works if `settled` does and every piece does, and these are independent."""

    def __init__(self, weights: Probabilities) -> None:
        self.weights = weights
        self.settled = weights.certain

    def require(self, odds: Odds) -> None:
        self.settled = self.weights.trim(self.settled.and_also(odds))

    def ignore(self, links: Iterable[Odds]) -> None:
        """Links that cannot matter still multiply the number of fault sets."""
        for odds in () if self.weights.normalised else links:
            self.require(Odds(odds.up + odds.down, self.weights.certain.down))

    def pieces(self, whole: Piece) -> list[Piece]:
        if whole.terminals is None:
            return [whole]  # a dead cut node may leave live nodes on one side only, so nothing factors
        for node in sorted(whole.terminals & whole.fragile.keys()):
            self.require(whole.fragile.pop(node))
        pieces = self._split(whole)
        for piece in pieces:
            self._shorten(piece)
        return [piece for piece in pieces if len(piece.adjacent) > 1]

    def _split(self, whole: Piece) -> list[Piece]:
        assert whole.terminals is not None
        links = whole.links()
        graph = graph_of(len(whole.adjacent), [link[:2] for link in links])
        if len({graph.parts[node] for node in whole.terminals}) > 1:
            self.require(Odds(self.weights.certain.down, self.weights.certain.up))
            return []
        terminals_below = [int(node in whole.terminals) for node in range(graph.nodes)]
        pieces = []
        for top, members in blocks(graph):
            nodes = {node for link in members for node in links[link][:2]} - {top}
            # A node matters to its block if a terminal lies at it or behind it.
            needed = {node for node in nodes if terminals_below[node]}
            inside = sum(terminals_below[node] for node in needed)
            terminals_below[top] += inside
            if inside < len(whole.terminals):
                needed.add(top)
            if len(needed) < 2:
                self.ignore(links[link][2] for link in members)
                continue
            piece = Piece({}, whole.fragile, needed)
            for link in members:
                piece.add_link(*links[link], self.weights)
            for node in sorted(needed & whole.fragile.keys()):
                self.require(whole.fragile.pop(node))
            pieces.append(piece)
        return pieces

    def _shorten(self, piece: Piece) -> None:
        """Remove nodes of degree 2, and the last link if the piece comes down to one."""
        adjacent, terminals = piece.adjacent, piece.terminals
        assert terminals is not None
        waiting = list(adjacent)
        while waiting and len(adjacent) > 2:
            node = waiting.pop()
            if len(adjacent.get(node, ())) != 2:
                continue
            (one, first), (other, second) = adjacent[node].items()
            if node not in terminals:
                through = first.and_also(second).and_also(piece.fragile.get(node, self.weights.certain))
            elif one in terminals and other in terminals:
                attached, through = self.weights.given_not_both_down(first, second)
                self.require(attached)
                terminals.remove(node)
            else:
                continue
            del adjacent[node], adjacent[one][node], adjacent[other][node]
            piece.add_link(one, other, self.weights.trim(through), self.weights)
            waiting += [one, other]
        if len(adjacent) == 2:
            self.require(piece.links()[0][2])
            adjacent.clear()
