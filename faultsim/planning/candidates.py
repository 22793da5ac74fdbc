"""The links on offer to `design`, with their costs: those of a table, or one between any two nodes."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Flags, Reals
from faultsim.base.errors import InputError, listing, quoted, suggest
from faultsim.criteria.static import StaticCase
from faultsim.formats.headings import plain
from faultsim.formats.tables.cells import is_missing
from faultsim.formats.tables.money import without_currency
from faultsim.formats.tables.typed import ENDS, Field, InputTable, read_table
from faultsim.inputs.attributes import column, on_the_globe
from faultsim.inputs.networks import encoding_of
from faultsim.inputs.pair_files import ends_of, refuse_loops, with_rows
from faultsim.inputs.risks import names_in
from faultsim.planning.enlargements import NewLinks
from faultsim.planning.link_cells import as_cells, in_column, own_heading, present_values
from faultsim.planning.typical_links import hosts_of, typical_links
from faultsim.spec.keys import Reference
from faultsim.topology.geography import kilometres
from faultsim.units.columns import PLACEHOLDERS
from faultsim.units.dimensions import BIT_A_SECOND, KM, split_heading
from faultsim.units.kinds import AMOUNT, Availability

log = logging.getLogger("faultsim")
MOST_CANDIDATES = 50_000
"""All pairs of 316 nodes. A search sees only a small part of more."""
_COST = Field("cost", "price capex costs totalcost (cost|price|capex)[km]?(usd|eur|gbp|chf)", AMOUNT)
_FILLED_BY_P = ("link_p_from", "availability_from")


class Candidates(NamedTuple):
    links: NewLinks
    costs: Reals

    def where(self, kept: Flags) -> Candidates:
        data = {name: list(compress(cells, kept)) for name, cells in self.links.data.items()}
        return Candidates(NewLinks(self.links.ends[kept], data), self.costs[kept])


def all_pairs(case: StaticCase) -> Candidates:
    scene = case.scene
    nodes = scene.graph.nodes
    hosts = int(hosts_of(scene).sum())
    pairs = nodes * (nodes - 1) - hosts * (hosts - 1)
    if not scene.paths.directed:
        pairs //= 2
    if pairs > MOST_CANDIDATES:
        raise InputError(
            f"{scene.network.name} has {pairs:,} pairs of nodes, and design takes up to {MOST_CANDIDATES:,} candidates."
            " List those that could be built with --candidates."
        )
    links = typical_links(case, np.arange(nodes))
    risks = case.keys.data.risks
    if risks.group_by or risks.groups:
        log.warning("The new links are taken to lie in no shared risk. A file of --candidates can give each its own.")
    return _at_default_costs(case, links)


def _at_default_costs(case: StaticCase, links: NewLinks) -> Candidates:
    if on_the_globe(case.network, case.keys.data.cycles.length):
        return Candidates(links, kilometres(case.network, links.ends))
    return Candidates(links, np.ones(len(links.ends)))


def _numbers_needed(case: StaticCase) -> list[Reference]:
    """The attributes that a new link must have. A distance on the globe follows from its ends."""
    return [name for name in case.link_attributes() if not on_the_globe(case.network, name)]


def attributes_used(case: StaticCase) -> list[Reference]:
    """The numbers that a new link must have, and the attribute that lists its shared risks."""
    group_by = case.keys.data.risks.group_by
    return [*_numbers_needed(case), group_by] if group_by else _numbers_needed(case)


def candidate_fields(case: StaticCase) -> list[Field]:
    fields = {}
    for name in attributes_used(case):
        kind = replace(name.holds, as_downtime=False) if isinstance(name.holds, Availability) else name.holds
        bare_name = re.escape(plain(split_heading(name.text, kind.units if kind else ()).name))
        fields[name.text] = Field(name.text, f"({bare_name})" if kind else "", kind)
    return [*ENDS, *(fields | {_COST.name: _COST}).values()]


def read_candidates(path: Path, case: StaticCase) -> InputTable:
    table = with_rows(read_table(path, candidate_fields(case), encoding_of(case.point), case.network.has_node))
    case.point.files.add(str(path), table.digest)
    return table


def from_table(case: StaticCase, table: InputTable) -> Candidates:
    network = case.network
    if len(table) > MOST_CANDIDATES:
        raise InputError(f"{table.path} has more than the limit of {MOST_CANDIDATES:,} candidates. Shorten it.")
    ends = ends_of(table, network)
    refuse_loops(table, ends, "the link has the same node at both ends. Correct one, or remove the row.")
    kept = np.flatnonzero((case.scene.node_number[ends] >= 0).all(axis=1))
    if len(kept) < len(ends):
        log.warning(f"{table.path}: {len(ends) - len(kept)} of the candidates end at a drained node, and are left out.")
    table = table.rows(kept.tolist())

    data: dict[str, Sequence[str | None]] = {}
    for heading in table.others:
        data[own_heading(network, heading)] = [None if is_missing(cell) else cell for cell in table.data[heading]]
    if group_by := case.keys.data.risks.group_by:
        _warn_of_riskless(case, table, group_by.text)
        if group_by.text in table.fields:
            data[own_heading(network, group_by.text)] = table.texts(group_by.text)
    if "cost" in table.fields:
        _refuse_cost_per_length(table)
        table = without_currency(table, "cost")
        costs = table.numbers("cost", filled=True).values
        data[next((each for each in network.link_data if each.lower() == "cost"), "cost")] = as_cells(network, costs)
    for name in _numbers_needed(case):
        data[own_heading(network, name.text)] = _offered_cells(case, name, table)
    if "cost" in table.fields:
        return Candidates(NewLinks(ends[kept], data), costs)
    each = "its length in km" if on_the_globe(network, case.keys.data.cycles.length) else "1"
    log.warning(f"{table.path} has no column `cost`, so each link costs {each}.")
    return _at_default_costs(case, NewLinks(ends[kept], data))


def _warn_of_riskless(case: StaticCase, table: InputTable, group_by: str) -> None:
    """Where every present link lies in some shared risk, one that lies in none would look far too good."""
    if group_by not in table.fields:
        log.warning(f"{table.path} has no column {quoted(group_by)}, so its links lie in no shared risk.")
        return

    def in_none(cell: str | None) -> bool:
        return all(name.lower() in PLACEHOLDERS for name in names_in(cell))

    lines = [str(line) for line, cell in zip(table.lines, table.texts(group_by), strict=True) if in_none(cell)]
    if lines and not any(map(in_none, column(case.network, "link", group_by) or [None])):
        log.warning(
            f"{table.path}, line {listing(lines)}: the candidate lies in no shared risk, though every present link "
            f"lies in some. Fill in its {group_by}, unless it is safe from all."
        )


def _refuse_cost_per_length(table: InputTable) -> None:
    heading = table.fields["cost"][0]
    if re.search(r"(?i)(/|per[ _]?)(km|m|mi|miles?)\b", heading):
        raise InputError(f"{table.path}: {heading} is per length. Give each candidate's whole cost.")


def _offered_cells(case: StaticCase, name: Reference, table: InputTable) -> list[str | None]:
    """Checked here, where the line is known, and written anew, since the network's file may mark numbers otherwise."""
    network = case.network
    optional = name.key in _FILLED_BY_P and case.keys.link_p is not None
    present = present_values(network, name)
    if name.text not in table.fields and not optional:
        cure = suggest(name.text, table.others) if table.others else ""
        raise InputError(
            f"{table.path} has no column {quoted(name.text)}, which {name.key} names. Add it. {cure}".strip()
        )
    offered = table.numbers(name.text, filled=not optional, assumed=present.headed)
    if offered.unit and present.unit:
        fits = offered.unit.dimension is present.unit.dimension and (present.unit.per or not offered.unit.per)
    else:  # nothing says what a plain capacity is beside 100G
        fits = BIT_A_SECOND.dimension not in {unit.dimension for unit in (offered.unit, present.unit) if unit}
    if network.graph.links and not fits:
        theirs, ours = (f"in {unit}" if unit else "as plain numbers" for unit in (offered.unit, present.unit))
        raise InputError(f"{table.path} has its {name.key} {theirs}, and the network {ours}. Use one unit.")
    if network.graph.links and offered.unit and not present.unit and offered.unit != KM:
        log.warning(f"{network.name}'s {name} names no unit, and is taken to be in {offered.unit}, as in {table.path}.")
    if offered.unit and present.unit and present.unit.per and not offered.unit.per:
        log.warning(f"{table.path}: its {name} is read as per {present.unit.per}, as the network's is.")
    return in_column(network, name, offered)
