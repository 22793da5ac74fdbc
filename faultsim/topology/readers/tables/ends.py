"""Which two columns of a table are the ends of its links. Where two pairs could be, the user must say."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

from faultsim.topology.network import graph_of
from faultsim.topology.readers.headings import plain
from faultsim.topology.readers.listing import FormatError
from faultsim.topology.readers.ports import is_port
from faultsim.topology.readers.tables.cells import Row, is_number, is_whole

Pair = tuple[int, int]
_ROW_NUMBER = re.compile(r"|((link|edge|line|row|cable|branch|circuit)?(id|index|no|nr|number))|unnamed0")
_MEASURE = re.compile(r"w|p|km|.*(weight|cost|length|dist|capacity|metric|delay|bandwidth|prob).*")
_MOST_COLUMNS = 12
"""Ends without a known heading are looked for among this many."""


class Columns:
    def __init__(self, header: list[str], body: list[Row]) -> None:
        self.header, self.body = header, body
        self._names: dict[int, set[str]] = {}

    def names(self, column: int) -> set[str]:
        if column not in self._names:
            self._names[column] = {row.cells[column] for row in self.body if len(row.cells) > column} - {""}
        return self._names[column]

    def shared(self, pair: Pair) -> set[str]:
        return self.names(pair[0]) & self.names(pair[1])

    def links(self, pair: Pair) -> list[tuple[str, str]]:
        return [(row.cells[pair[0]], row.cells[pair[1]]) for row in self.body if len(row.cells) > max(pair)]

    def key(self, pair: Pair) -> str:
        """The key that chooses these columns."""
        headings = [self.header[column] if column < len(self.header) else "" for column in pair]
        usable = all(re.fullmatch(r"[^\W\d]\w*", heading) for heading in headings)
        return "ends=" + ",".join(headings if usable else [str(column + 1) for column in pair])

    def among_headed(self, pairs: Sequence[Pair]) -> Pair:
        """`source` may also say where the data came from, and ids may stand beside names."""
        plausible = [pair for pair in pairs if len(pairs) > 1 and self._could_be_links(pair)] or list(pairs[:1])
        foremost = [pair for pair in plausible if plain(self.header[pair[0]]) in ("source", "src")]
        first_is_plain = plain(self.header[plausible[0][0]]) in ("from", "u")
        return self._only(foremost or (plausible[:1] if first_is_plain else plausible))

    def unheaded(self, width: int) -> Pair:
        """The first two columns after any row number, unless they have no name in common and two others do."""
        first = int(width > 2 and bool(self.header) and bool(_ROW_NUMBER.fullmatch(plain(self.header[0]))))
        usual, after = (first, first + 1), (first + 1, first + 2)
        if width < first + 3:
            return usual
        between = self.names(first + 1)
        if len(between) == 1 and not is_number(min(between)) and self.shared((first, first + 2)):
            return first, first + 2  # as in `1 link 2`
        columns = [column for column in range(first, min(width, _MOST_COLUMNS)) if not self._is_measure(column)]
        pairs = [pair for pair in itertools.combinations(columns, 2) if pair != usual and self._joins_words(pair)]
        if self._follows_an_id(after):
            if not any(map(is_number, self.names(first))):
                return after
            pairs.append(after)
        if self.shared(usual) or after in pairs[-1:] * all(map(is_number, self.names(first + 1))):
            pairs.insert(0, usual)
        return self._only(pairs or [usual])

    def _only(self, pairs: Sequence[Pair]) -> Pair:
        for other in pairs[1:]:
            if _numbered(self.links(other)) != _numbered(self.links(pairs[0])):
                raise FormatError(
                    self.body[0].line,
                    f"two pairs of columns could be the ends. Add {self.key(pairs[0])} or {self.key(other)}.",
                )
        return pairs[0]

    def _could_be_links(self, pair: Pair) -> bool:
        one, other = self.names(pair[0]), self.names(pair[1])
        links = self.links(pair)
        if 2 * sum(first != second and bool(first and second) for first, second in links) <= len(self.body):
            return False
        alike = all(map(is_number, one)) == all(map(is_number, other))
        return bool(one & other) or (alike and len(one | other) > 2 and is_connected(links))

    def _is_measure(self, column: int) -> bool:
        return column < len(self.header) and bool(_MEASURE.fullmatch(plain(self.header[column])))

    def _joins_words(self, pair: Pair) -> bool:
        """Whether the columns share words, and differ in nearly every row as two statuses or colours would not."""
        if all(is_number(name) or is_port(name) for name in self.shared(pair)):
            return False
        links = self.links(pair)
        filled = 2 * sum(map(all, links)) > len(self.body)
        varied = len(self.names(pair[0]) | self.names(pair[1])) > 2
        return filled and varied and 10 * sum(one == other for one, other in links) <= len(links)

    def _follows_an_id(self, pair: Pair) -> bool:
        """Whether whole numbers make a connected network, after a column that never repeats."""
        if len(self.names(pair[0] - 1)) < len(self.body) or self._is_measure(pair[1]):
            return False
        one, other = self.names(pair[0]), self.names(pair[1])
        links = self.links(pair)
        alike = 3 * min(len(one), len(other)) >= max(len(one), len(other))
        if not (alike and one & other and all(map(is_whole, one | other))) or len(links) < len(self.body):
            return False
        return all(first != second for first, second in links) and is_connected(links)


def is_connected(links: Sequence[tuple[str, str]]) -> bool:
    ends = _numbered(links)
    return graph_of(max(ends, default=0) + 1, ends).connected


def _numbered(links: Sequence[tuple[str, str]]) -> list[int]:
    """The ends, with the nodes numbered in the order in which they come."""
    number: dict[str, int] = {}
    return [number.setdefault(name, len(number)) for link in links for name in link]
