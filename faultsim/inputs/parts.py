"""The one way to name parts. Every key that lists nodes, links or shared risks goes through `select`.

An exact name comes first: a node's, then `a--b`, then a shared risk's, then a link's id. Only what is none of those is
read as `hosts`, `terminals`, a range such as `0..7`, or `attribute:value`.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from faultsim.base.arrays import Indices
from faultsim.base.errors import InputError, quoted, suggest
from faultsim.formats.headings import heads_a_link_id
from faultsim.formats.refinements import having
from faultsim.inputs.attributes import Part, column, data_of
from faultsim.spec.point import Point
from faultsim.topology.network import MOST_SUGGESTIONS, Network, attribute

PartKind: TypeAlias = Literal["link", "node", "risk"]
ANY_KIND: tuple[PartKind, ...] = ("node", "risk", "link")
_NOUNS = {"node": "a node", "link": "a link", "risk": "a shared risk"}
_RANGE = re.compile(r"(.*?)(\d{1,9})\s*\.\.\s*(?:\1)?(\d{1,9})")


@dataclass
class Selection:
    """In the whole network's numbering. A risk goes by its place among those that it was chosen from."""

    found: dict[PartKind, list[int]] = field(default_factory=lambda: {kind: [] for kind in ANY_KIND})
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, kind: PartKind) -> Indices:
        return np.unique(np.array(self.found[kind], np.intp))


@dataclass(frozen=True)
class PartNames:
    """All that a list of parts may name."""

    network: Network
    point: Point
    risks: Sequence[str] = ()
    ends: Callable[[], Indices | None] = lambda: None
    """The nodes that count as terminals besides those of that key, such as the ends of the demands."""

    def of_key(self, key: str, kinds: Sequence[PartKind] = ANY_KIND) -> Selection:
        names = self.point.values.get(key) or ()
        try:
            known = replace(self, point=self.point.having(terminals=None)) if key == "terminals" else self
            found = known.select(names, kinds)
        except InputError as error:
            raise self.point.error(key, f"{key}: {error}") from None
        return Selection(found.found, [f"{key}: {note}" for note in found.notes])

    def select(self, names: Iterable[str], kinds: Sequence[PartKind] = ANY_KIND) -> Selection:
        """After `role:spine`, a word that names nothing is a further value of that attribute, as in `only`."""
        selection = Selection()
        last_attribute = None
        for name in names:
            found = self._one_kind(name, kinds, selection.notes)
            if not found:
                before, colon, value = map(str.strip, name.partition(":"))
                last_attribute, value = (before, value) if colon else (last_attribute, name)
                found = self._having(last_attribute, value, kinds) if last_attribute else {}
            if not found:
                raise InputError(self._why_not(name, kinds))
            for kind, parts in found.items():
                selection.found[kind] += [part for part in parts if kind != "link" or part < self.network.named_links]
        return selection

    def one_link(self, name: str) -> int:
        """By its id or its ends. Of parallel links, `a--b` is the first."""
        if links := self.called(name, "link"):
            return links[0]
        raise InputError(self._why_not(name, ["link"]))

    def _one_kind(self, name: str, kinds: Sequence[PartKind], notes: list[str]) -> dict[PartKind, list[int]]:
        """Of parts that share a name, the first kind wins. `link:7` asks for one kind."""
        found = {kind: parts for kind in kinds if (parts := self.called(name, kind))}
        found = found or {kind: [] for kind in kinds if self._range(name, kind, just_first=True)}
        if found:
            first, *others = found
            for other in others[:1]:
                notes.append(f"{quoted(name)} is read as {_NOUNS[first]}. For {_NOUNS[other]}, write {other}:{name}.")
            return {first: found[first] or self._range(name, first)}
        if name.lower() in ("hosts", "terminals") and "node" in kinds:
            sets = [self.network.hosts] if name.lower() == "hosts" else [self._terminals(), self.ends()]
            nodes = [node for some in sets if some is not None for node in some.tolist()]
            return {"node": nodes} if nodes else {}
        prefix, _, rest = name.partition(":")
        return next((self._one_kind(rest, [kind], notes) for kind in kinds if kind == prefix), {})

    def called(self, name: str, kind: PartKind) -> list[int]:
        """By its exact name alone."""
        if kind == "node":
            return [self.network.find_node(name)] if self.network.has_node(name) else []
        if kind == "risk":
            return [self.risks.index(name)] if name in self.risks else []
        return self.network.links_called(name) or self._link_ids.get(name, [])

    @cached_property
    def _link_ids(self) -> dict[str, list[int]]:
        """From columns such as `link_id`, and else `name` or `label`. The first column that has an id decides."""
        network = self.network
        headings = [*filter(heads_a_link_id, network.link_data)]
        headings += [each for each in network.link_data if each.lower() in ("name", "label")]
        ids: dict[str, list[int]] = {}
        for heading in reversed(headings):
            own = defaultdict(list)
            forward = network.link_data[heading]
            for link, cells in enumerate(zip(forward, network.reverse_data.get(heading, forward), strict=True)):
                for cell in filter(None, set(cells)):
                    own[cell].append(link)
            ids |= own
        return ids

    def _range(self, name: str, kind: PartKind, just_first: bool = False) -> list[int]:
        """As in `0..7` or `leaf01..leaf12`. Empty if it is no range, or begins at no part of this kind."""
        match = _RANGE.fullmatch(name)
        if not match or int(match[2]) > int(match[3]):
            return []
        parts = self.called(match[1] + match[2], kind)[:]
        digits = len(match[2]) if match[2].startswith("0") else 1
        for number in range(int(match[2]) + 1, int(match[3]) + 1) if parts and not just_first else ():
            member = f"{match[1]}{number:0{digits}}"
            if not (called := self.called(member, kind)):
                raise InputError(f"{self.network.name} has no {kind} {quoted(member)}. Split the range {name} there.")
            parts += called
        return parts

    def _terminals(self) -> Indices | None:
        return self.of_key("terminals", ["node"])["node"] if self.point.values.get("terminals") else None

    def _having(self, name: str, value: str, kinds: Collection[PartKind]) -> dict[PartKind, list[int]]:
        found: dict[PartKind, list[int]] = {}
        for of in self._owners(name, kinds):
            back = self.network.reverse_data if of == "link" else {}
            sides = (data for data in (data_of(self.network, of), back) if attribute(data, name))
            if parts := [part for data in sides for part in having(attribute(data, name) or (), value, in_lists=True)]:
                found[of] = parts
        return found

    def _owners(self, name: str, kinds: Collection[PartKind]) -> list[Part]:
        both: tuple[Part, Part] = ("node", "link")
        return [of for of in both if of in kinds and column(self.network, of, name) is not None]

    def _why_not(self, name: str, kinds: Sequence[PartKind]) -> str:
        network = self.network
        for kind in (kind for kind in ANY_KIND if kind not in kinds and self.called(name, kind)):
            return f"{quoted(name)} is {_NOUNS[kind]}, and this takes {' or '.join(f'{each}s' for each in kinds)}."
        before, colon, value = map(str.strip, name.partition(":"))
        if colon and (owners := self._owners(before, kinds)):
            values = sorted({cell for of in owners for cell in column(network, of, before) or () if cell})
            cure = suggest(value, values[:MOST_SUGGESTIONS])
            return f"no {' or '.join(owners)} of {network.name} has the {before} {quoted(value)}. {cure}"
        if "link" in kinds and ("--" in name or "node" not in kinds):
            example = f", as in {network.link_name(0)}" if network.graph.links else ""
            return f"{network.name} has no link {quoted(name)}. Name a link by its id, or by its two ends{example}."
        if colon and not network.has_node(before):
            attributes = [key for of in ("node", "link") if of in kinds for key in data_of(network, of)]
            return f"{network.name} has no such part as {quoted(name)}, nor attribute. {suggest(before, attributes)}"
        hints = {"hosts": "No node has the `type` host.", "terminals": "The spec names no terminals."}
        known = [*self.risks, *network.node_names(), *(self._link_ids if "link" in kinds else ())]
        cure = hints.get(name.lower()) or suggest(name, known[:MOST_SUGGESTIONS])
        nouns = "node" if len(kinds) == 1 else "node, link or shared risk"
        return f"{network.name} has no {nouns} {quoted(name)}. {cure}"
