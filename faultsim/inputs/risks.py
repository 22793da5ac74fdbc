"""Shared risks as the user wrote them: who is in each, and its own numbers. From an attribute, a table or YAML."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from faultsim.base.errors import InputError, listing, quoted, suggest
from faultsim.faults.static import Group
from faultsim.formats.headings import plain
from faultsim.formats.tables.typed import Field, InputTable
from faultsim.inputs.attributes import Part, column
from faultsim.inputs.networks import named_table
from faultsim.inputs.parts import PartNames
from faultsim.spec.keys import Keys, Reference, attribute_key, key, reference
from faultsim.spec.tree import Node
from faultsim.topology.network import Network, heading_of
from faultsim.topology.scene import Scene
from faultsim.units.columns import PLACEHOLDERS, SPREADSHEET_ERROR
from faultsim.units.dimensions import KM, split_heading
from faultsim.units.kinds import DURATION, LENGTH, LINK_MTBF, LINK_PROBABILITY, LINK_RATE, Nested, with_unit

_A_ROUTE = "route|path|fib(re|er)|cable|span|segment|link|duct|conduit|trench|sheath|total"
_A_PLACE = re.compile(r"(?i)start|end|from|to\b|to_|depot|point|post|mark")
_NUMBERS = (
    Field("p", "probability prob unavailability", LINK_PROBABILITY),
    Field("rate", "", LINK_RATE),
    Field("recovery", "", DURATION),
    Field("mtbf", "", LINK_MTBF),
    Field("mttr", "", DURATION),
    Field("length", f"km len ({_A_ROUTE})?(length|dist|distance|km|miles?|kilomet(re|er)s)", LENGTH),
)
_A_THING = "conduit|duct|trench|fib(?:re|er)|cable|span|feed|rack"
_A_RISK = f"(sharedrisk|risk|riskgroup|group|srlg|psu|{_A_THING})s?(id|name)?"
_MEMBERS = (
    Field("links", "link (link|edge|circuit)(id|name)s?"),
    Field("nodes", "node node(id|name)s?"),
    Field("source"),
    Field("destination"),
)
SHARED_RISK = "shared risk"
PARTS: tuple[Part, Part] = ("link", "node")
_SEPARATORS = r"[;,|]"
_LOOSE = r"\s*[\s/+&]\s*"
"""What people also put between the names of a list, but what a single name may hold."""


@dataclass(frozen=True)
class RiskKeys(Keys):
    groups: Node | None = key(
        Nested(), "Shared risks: a table of them, or in YAML named groups of nodes and links", names_file=True
    )
    group_by: Reference | None = reference("Attribute that lists each link's and node's groups, as in f1;f2")
    group_mtbf: float | Reference | None = attribute_key(
        "As mtbf, for groups with no numbers of their own", LINK_MTBF, or_number=True
    )
    group_mttr: float | Reference | None = attribute_key(
        "As mttr, for groups with none of their own", DURATION, or_number=True
    )


@dataclass
class Risk:
    """A group as the user described it, in the whole network's numbering."""

    name: str
    error: Callable[[str], InputError]
    """Makes an error that names where the group was written."""
    nodes: list[int] = field(default_factory=list)
    links: list[int] = field(default_factory=list)
    numbers: dict[str, float] = field(default_factory=dict)
    noun: str = SHARED_RISK
    """What it is, if the heading over its name says."""

    @property
    def cycle(self) -> tuple[float, float] | None:
        """Its failure rate while it is up, and its repair time, if it has an MTBF."""
        if "mtbf" not in self.numbers:
            return None
        return self.numbers.get("length", 1) / self.numbers["mtbf"], self.numbers["mttr"]

    def members(self, of: Part) -> list[int]:
        return self.links if of == "link" else self.nodes

    def add(self, of: Part, names: list[str], known: PartNames) -> None:
        try:
            self.members(of).extend(known.select(names, [of]).found[of])
        except InputError as error:
            raise self.error(f"group {quoted(self.name)}: {error}") from None

    def group(self, scene: Scene) -> Group:
        """Its members that are in service."""
        nodes = scene.node_number[np.unique(np.array(self.nodes, np.intp))]
        links = scene.link_number[np.unique(np.array(self.links, np.intp))]
        return Group(self.name, nodes[nodes >= 0], links[links >= 0])


def risks_of(network: Network, keys: RiskKeys) -> tuple[list[Risk], list[str]]:
    """The risks, and notes on them."""
    notes: list[str] = []
    risks = _by_attribute(network, keys, keys.group_by, notes) if keys.group_by else {}
    known = PartNames(network, keys.point)
    if (table := risk_table(keys)) is not None:
        _add_table(known, keys, table, risks, notes)
    elif keys.groups:
        for name, node in keys.groups.named().items():
            _add_declared(known, risks.setdefault(name, Risk(name, node.error)), node)
    spelled: dict[str, str] = {}
    for name in risks:
        if (first := spelled.setdefault(name.casefold(), name)) != name:
            notes.append(f"{quoted(first)} and {quoted(name)} are read as two shared risks. If they are one, respell.")
    return [risk for risk in risks.values() if risk.nodes or risk.links], notes


def risk_table(keys: RiskKeys) -> InputTable | None:
    """If `groups` names a file."""
    if keys.groups is None or not isinstance(keys.groups.content, str):
        return None
    as_attribute = re.escape(plain(str(keys.group_by or "")))
    name = Field("name", f"risk group srlg id {as_attribute} {_A_RISK}", required=True)
    return named_table(Reference(keys.groups.content, "groups", keys.point), (name, *_NUMBERS, *_MEMBERS))


def _by_attribute(network: Network, keys: RiskKeys, attribute: Reference, notes: list[str]) -> dict[str, Risk]:
    error = partial(keys.error, "groups" if keys.groups else "group_by")
    noun = _noun(attribute.text)
    risks: dict[str, Risk] = {}
    for of in reversed(PARTS):
        cells = list(enumerate(column(network, of, attribute.text) or []))
        back = network.reverse_data.get(heading_of(network.link_data, attribute.text) or "", []) if of == "link" else []
        # The two directions of a link fail together.
        if others := [
            (link, cell) for link, cell in enumerate(back) if {*names_in(cell)} - {*names_in(cells[link][1])}
        ]:
            links = listing([network.link_name(link) for link, _ in others])
            notes.append(f"{network.name}: {attribute} differs by direction on {links}. A link lies in those of both.")
            cells += others
        for index, cell in cells:
            if SPREADSHEET_ERROR.fullmatch(cell or ""):
                owner = network.link_name(index) if of == "link" else network.node_name(index)
                raise attribute.error(
                    f"{attribute} of {of} {owner}: {cell} is a spreadsheet's error. Mend its formula."
                )
            for name in names_in(cell):
                risks.setdefault(name, Risk(name, error, noun=noun)).members(of).append(index)
    for name in [name for name in risks if name.lower() in PLACEHOLDERS]:
        notes.append(f"{network.name}: {attribute} {quoted(name)} is read as no group.")
        del risks[name]
    if not risks:
        cure = suggest(attribute.text, [*network.link_data, *network.node_data])
        raise attribute.error(f"{network.name} has no values for an attribute {quoted(attribute.text)}. {cure}")
    if lists := [name for name in risks if _looks_like_a_list(name, risks)]:
        notes.append(
            f"{network.name}: {attribute} {quoted(lists[0])} is read as one group. "
            f"If it lists several, separate them with semicolons: {';'.join(re.split(_LOOSE, lists[0]))}."
        )
    return risks


def _noun(heading: str) -> str:
    thing = re.fullmatch(f"({_A_THING})s?(?:id|name)?s?", plain(heading))
    return thing[1] if thing else SHARED_RISK


def common_noun(nouns: Iterable[str], kind: str = "risk") -> str:
    """For some parts of one kind."""
    distinct = set(nouns)
    if len(distinct) == 1:
        return distinct.pop()
    return SHARED_RISK if kind == "risk" else kind


def _looks_like_a_list(name: str, risks: dict[str, Risk]) -> bool:
    """`f1 f2` does, as does a name with another group's in it. `north duct` and `rack 12` do not."""
    words = re.split(_LOOSE, name)
    return len(words) > 1 and (any(word in risks for word in words) or all(re.search(r"\d", word) for word in words))


def names_in(cell: str | None) -> list[str]:
    return list(filter(None, map(str.strip, re.split(_SEPARATORS, cell or ""))))


def _add_table(known: PartNames, keys: RiskKeys, table: InputTable, risks: dict[str, Risk], notes: list[str]) -> None:
    """A table that names members may have a row for each."""
    members = _members_by_row(keys, table)
    columns = {each.name: table.numbers(each.name) for each in _NUMBERS}
    noun = _noun(table.fields["name"][0])
    first_row: dict[str, int] = {}
    for row, name in _names_by_row(table, by_member=bool(members) and _has_a_row_a_member(table)):
        first = first_row.setdefault(name, row)
        again = f"{quoted(name)} is also on line {table.lines[first]}"
        if first != row and not members:
            raise table.error(row, f"{again}. Give each risk one row.")
        risk = risks.setdefault(name, Risk(name, partial(table.error, row), noun=noun))
        risk.error = partial(table.error, row)
        for number, (values, unit, _) in columns.items():
            value = with_unit(float(values[row]), unit)
            if not math.isnan(value) and risk.numbers.setdefault(number, value) != value:
                raise table.error(row, f"{again}, with another {number}. Make them equal.")
        for of, cells in members.items():
            risk.add(of, cells[row], known)

    notes += _notes_on_unread_numbers(keys, table)
    unused = [name for name in first_row if not risks[name].nodes and not risks[name].links]
    if len(unused) == len(first_row):
        cure = "Name the attribute that lists each link's risks with group_by, or add a column `links` or `nodes`."
        raise keys.error("groups", f"no link or node is in any risk of {table.path}. {cure}")
    if unused:
        notes.append(f"{table.path}: no link or node is in {listing(unused)}, which can therefore do no harm.")


def _has_a_row_a_member(table: InputTable) -> bool:
    return not any(heading.lower() in ("links", "nodes") for heading in table.data)


def _names_by_row(table: InputTable, by_member: bool) -> Iterator[tuple[int, str]]:
    """A member's row may list several risks or none, as its attribute would."""
    for row, name in enumerate(table.texts("name")):
        if by_member:
            yield from ((row, each) for each in names_in(name) if each.lower() not in PLACEHOLDERS)
        elif name:
            yield row, name
        else:
            raise table.error(row, "the risk has no name. Give it one.")


def _members_by_row(keys: RiskKeys, table: InputTable) -> dict[Part, list[list[str]]]:
    """The ends of a row name a link only if nothing else names members, since they may be those of a duct."""
    members = {of: list(map(names_in, table.texts(f"{of}s"))) for of in PARTS if f"{of}s" in table.fields}
    if not members and not keys.group_by and "source" in table.fields:
        members["link"] = [["--".join(ends)] for ends in zip(*map(table.cells, ("source", "destination")), strict=True)]
    heading = table.fields["name"][0]
    for other in table.others if members and _has_a_row_a_member(table) else ():
        if re.fullmatch(rf"{_A_RISK}|(link|node)\d+", plain(other)):
            raise InputError(
                f"{table.path}: {other} would be left out beside {heading}. Give each member and risk a row."
            )
    return members


def _notes_on_unread_numbers(keys: RiskKeys, table: InputTable) -> list[str]:
    """A length or a probability under an unknown heading would be left out without a trace.

    A column in km that is no place, beside an MTBF, is refused: the answer could be hundreds of times too hopeful.
    """
    named = {str(keys.group_mtbf).lower(), str(keys.group_mttr).lower()}
    others = [heading for heading in table.others if heading.lower() not in named]
    unread = [heading for heading in others if all(re.match(r"[\d.]|$", cell) for cell in table.data[heading])]
    scaled = "length" not in table.fields and ("mtbf" in table.fields or keys.group_mtbf is not None)
    for heading in (heading for heading in unread if scaled and not _A_PLACE.search(heading)):
        if (unit := split_heading(heading, (KM,)).unit) and unit.dimension is KM.dimension and unit.size >= 1:
            cure = "Head it `length` if the MTBF is for one unit of it, and else remove it."
            raise InputError(f"{table.path}: {heading} may be the length of each risk. {cure}")
    if not unread:
        return []
    read = ", ".join(each.name for each in _NUMBERS)
    return [f"{table.path}: {listing(unread)} is not read. The columns of numbers are {read}."]


def _add_declared(known: PartNames, risk: Risk, node: Node) -> None:
    risk.error = node.error
    fields = node.fields(["nodes", "links", *(each.name for each in _NUMBERS)])
    risk.add("node", fields["nodes"].words() if "nodes" in fields else [], known)
    risk.add("link", _link_names(fields["links"]) if "links" in fields else [], known)
    if not risk.nodes and not risk.links:
        raise node.error(f"group {quoted(risk.name)} is empty. Give it `nodes` or `links`.")
    risk.numbers = {
        each.name: fields[each.name].parse(each.kind) for each in _NUMBERS if each.kind and each.name in fields
    }


def _link_names(node: Node) -> list[str]:
    """A link is written `a--b` or `[a, b]`."""
    if isinstance(node.content, list) and any(isinstance(entry.content, list) for entry in node.content):
        return ["--".join(entry.words()) for entry in node.content]
    return node.words()
