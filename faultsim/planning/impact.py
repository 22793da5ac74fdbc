"""What each failure does: every link, node and shared risk is taken down in turn, with all else up.

A row *passes* if the network works without its part. But a node takes its own pairs and demands with it, whatever is
built, so those do not count against it. Where the user names the parts, as for planned work, they do count, and the
spec's targets must hold meanwhile too.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from faultsim.base.activity import doing
from faultsim.base.arrays import Flags, Indices
from faultsim.base.errors import InputError, listing
from faultsim.base.estimate import for_ranking
from faultsim.base.job import Steps
from faultsim.base.verdict import VERDICTS, falls_short, worst
from faultsim.core.budget import state_seconds
from faultsim.core.criterion import Scores, are_shares
from faultsim.criteria.pair_table import MOST_NAMED
from faultsim.criteria.static import StaticCase
from faultsim.faults.draw import Effect, Parts
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.inputs.certain_parts import certain_parts
from faultsim.inputs.parts import PartNames
from faultsim.inputs.risks import risks_of
from faultsim.kernels.lanes import unpack
from faultsim.planning.named_parts import NamedPart, PartNamer
from faultsim.spec.experiment import Row
from faultsim.spec.tree import Node
from faultsim.topology.graph import Graph, graph_of
from faultsim.topology.structure import cut_off_nodes
from faultsim.units.in_words import counted

MOST_ROWS = 200_000
MOST_RUNS = 2000
"""Of the rows of named parts, each of which is a whole run of the spec."""
_MOST_SECONDS = 3600
_CELLS_A_BATCH = 2**24
"""States times links, nodes and items, which are unpacked to a byte or more each."""
_INTACT = "(intact)"
_OWN_COLUMNS = ("part", "kind", "passes", "works", "lost", "own", "lost_names", "cuts_off", "falls_short", "basis")

PartSet = tuple[int, ...]


@dataclass
class Outage:
    """One row: some parts that are down together."""

    parts: Sequence[NamedPart]
    row: Row
    harm: tuple[float, ...]

    @property
    def concern(self) -> tuple[float, ...]:
        row = self.row
        under_faults = VERDICTS.index(row.get("verdict") or "met"), row.get("failure", 0)
        return not row["passes"], not row["works"], *map(for_ranking, (*under_faults, *self.harm))


class Impact(NamedTuple):
    intact: Outage
    outages: list[Outage]
    tables: dict[str, list[Row]]
    """The question's own."""

    @property
    def worst_first(self) -> list[Outage]:
        return sorted(self.outages, key=lambda outage: outage.concern, reverse=True)


class Takedowns:
    """The parts of a case that are to be taken down, `at_once` at a time. It needs no numbers on their faults."""

    def __init__(self, case: StaticCase, names: Node | None, at_once: int) -> None:
        self.case, self.named, self.at_once = case, names is not None, at_once
        self.consequences = case.question.consequences()
        self.items = case.question.each_item() if case.question.judges_items else ()
        scene = case.scene
        risks, self.notes = risks_of(case.network, case.keys.data.risks)
        certain = certain_parts(scene, case.keys.certain, risks, lambda: self.consequences.criterion.terminals)
        self.notes += certain.notes
        groups = [risk.group(scene) for risk in risks]
        link_p, node_p, group_p = (np.full(size, 0.5) for size in (scene.graph.links, scene.graph.nodes, len(groups)))
        self.faults = StaticFaults(scene.graph, link_p, node_p, groups, group_p).with_down([certain.down])
        """One in which every part can be down, and what is held down always is."""

        flags = {kind: ~spared for kind, spared in certain.spared.items()}
        if names is not None:
            known = PartNames(case.network, case.point, [risk.name for risk in risks], self._terminals)
            words = [word for word in map(str.strip, names.words()) if word]
            try:
                selection = known.select(words)
            except InputError as error:
                raise names.error(str(error)) from None
            self.notes += selection.notes + _notes_on_parallels(case.network.graph, known, words)
            flags = {kind: np.isin(np.arange(len(each)), selection[kind]) for kind, each in flags.items()}
        chosen = np.concatenate([flags["link"][scene.links], flags["node"][scene.nodes], flags["risk"]])
        in_service = np.concatenate(self.faults.choosable)
        named = PartNamer(scene, groups, risks)
        self.parts = {part: named(part) for part in in_service[chosen[in_service]].tolist()}
        if self.named and (drained := sum(map(np.count_nonzero, flags.values())) - len(self.parts)):
            self.notes.append(f"{drained:,} of the parts named are drained already, and get no row.")
        if self.consequences.criterion.terminals is None:
            everything = (part for part in self.parts.values() if len(part.nodes) == scene.graph.nodes)
            cure = "Name the nodes that must be live with terminals, or use pairs."
            self.notes += [
                f"{part.name} takes down every node, which may count as working. {cure}" for part in everything
            ]

    def _terminals(self) -> Indices | None:
        terminals = self.consequences.criterion.terminals
        return None if terminals is None else self.case.scene.nodes[terminals]

    @property
    def count(self) -> int:
        return math.comb(len(self.parts), self.at_once)

    @property
    def seconds(self) -> float:
        """Counted ones."""
        return self.count * state_seconds(self.consequences.criterion)

    def check_size(self) -> None:
        most = MOST_RUNS if self.named else MOST_ROWS
        cure = "Name fewer parts, or make some `perfect`." if not self.named else "Name fewer parts."
        if not self.count:
            raise InputError(
                f"impact has {counted(len(self.parts), 'part')} to take down, {self.at_once} at a time. "
                "Name more, which are neither drained, perfect nor held down."
            )
        if self.count > most:
            raise InputError(f"impact would have {self.count:,} rows, and its limit here is {most:,}. {cure}")
        if self.seconds > _MOST_SECONDS:
            raise InputError(f"impact would take over an hour for its {self.count:,} rows on this network. {cure}")

    def impact(self) -> Impact:
        sets = [(), *itertools.combinations(self.parts, self.at_once)]
        graph = self.faults.graph
        batch = 64 * max(_CELLS_A_BATCH // (graph.links + graph.nodes + len(self.items)) // 64, 1)
        batch = min(batch, self.consequences.criterion.batch)
        found: list[Outage] = []
        with doing("Taking parts down") as step:
            for start in range(0, len(sets), batch):
                step.share = start / len(sets)
                found += self._outages(sets[start : start + batch])
        causes = [outage.row["part"] for outage in found]
        tables = {table.name: self.consequences.rows(table.name, causes) for table in self.consequences.tables}
        return Impact(found[0], found[1:], tables)

    def _outages(self, sets: Sequence[PartSet]) -> Iterator[Outage]:
        states = Effect(self.faults)(Parts.with_down(self.faults, sets))
        scores = self.consequences.criterion.test()(states)
        works = unpack(scores.works, states.lanes)
        excused = [() if self.named else self._nodes_among(each) for each in sets]
        losses = self._lost_items(states, scores, sets) if self.items else self._lost_nodes(states, works, excused)
        consequences = self.consequences.of(states, scores)
        for each, it_works, loss, (cells, harm) in zip(sets, works.tolist(), losses, consequences, strict=True):
            parts = [self.parts[part] for part in each]
            row: Row = {
                "part": "; ".join(part.name for part in parts) or _INTACT,
                "kind": "; ".join(part.kind for part in parts),
                "passes": it_works or loss.only_its_own,
                "works": it_works,
                **loss.cells,
            }
            row |= {f"measure_{name}" if name in _OWN_COLUMNS else name: value for name, value in cells.items()}
            yield Outage(parts, row, (*harm, loss.size))

    def _nodes_among(self, parts: PartSet) -> PartSet:
        graph = self.faults.graph
        return tuple(part - graph.links for part in parts if 0 <= part - graph.links < graph.nodes)

    @cached_property
    def _ending_at(self) -> dict[int, list[tuple[int, set[int]]]]:
        """Each end of each item, under the first of its nodes: the item's number, and all the nodes that will do."""
        ends = defaultdict(list)
        for number, item in enumerate(self.items):
            for side in item.sides:
                ends[side[0]].append((number, set(side)))
        return ends

    def _lost_items(self, states: States, scores: Scores, sets: Sequence[PartSet]) -> Iterator[_Loss]:
        """In a series, an item is lost if it is at any time. The names of a node's own come last."""
        kind = self.case.question.items
        assert kind
        happened = scores.events[kind.table]
        by_state = (happened > 0 if are_shares(happened) else unpack(happened, states.lanes)).T
        for parts, flags in zip(sets, by_state, strict=True):
            lost = np.flatnonzero(flags)
            dead = set(self._nodes_among(parts))
            own = np.isin(lost, [number for node in dead for number, side in self._ending_at[node] if side <= dead])
            first = lost[np.argsort(own, kind="stable")[:MOST_NAMED]].tolist()
            names = listing([kind.name(self.items[item]._asdict()) for item in first], MOST_NAMED, len(lost))
            cells = {"lost": len(lost), "own": int(own.sum()), "lost_names": names or None}
            yield _Loss(cells, len(lost), bool(own.all()) and not self.named)

    def _lost_nodes(self, states: States, works: Flags, excused: Sequence[PartSet]) -> list[_Loss]:
        """For a question without items. A terminal's loss is only its own if all the others are served."""
        scene, terminals = self.case.scene, self.consequences.criterion.terminals
        excusable = self.case.question.excusable
        needed = set() if excusable is None else set(excusable.tolist())
        failed = np.flatnonzero(~works)
        losses = [_Loss({"lost": None, "cuts_off": None}, 0, False)] * states.lanes
        by_own_nodes = defaultdict(list)
        for lane, link_up, node_up in zip(failed.tolist(), *states.select(failed).by_trial(), strict=True):
            lost = cut_off_nodes(scene.graph, link_up, node_up, terminals).tolist()
            names = listing(list(map(scene.node_name, lost[:MOST_NAMED])), MOST_NAMED, len(lost))
            losses[lane] = _Loss({"lost": None, "cuts_off": names or None}, len(lost), False)
            if own := tuple(node for node in excused[lane] if node in needed):
                by_own_nodes[own].append(lane)
        for own, lanes in by_own_nodes.items():
            for lane in itertools.compress(lanes, self._works_without(own, states.select(np.array(lanes)))):
                losses[lane] = losses[lane]._replace(only_its_own=True)
        return losses

    def _works_without(self, nodes: PartSet, states: States) -> Flags:
        criterion = self.case.question.apart_from(nodes)
        if criterion is None:
            return np.ones(states.lanes, bool)
        return unpack(criterion.prepare()(states).works, states.lanes)

    def meanwhile(self, outage: Outage) -> StaticCase:
        """The case with these parts held down."""
        held = (*(self.case.keys.certain.held_down or ()), *(part.in_a_list for part in outage.parts))
        return self.case.having(held_down=held)


class _Loss(NamedTuple):
    cells: Row
    size: int
    only_its_own: bool


def _notes_on_parallels(graph: Graph, known: PartNames, names: Sequence[str]) -> list[str]:
    """Whoever plans work on a whole bundle must not take its members' rows for the answer."""
    return [
        f"{name} has parallel links, and each gets a row of its own. To take them all down, run held_down={name}."
        for name in names
        if graph_of(graph.nodes, graph.ends[known.select([name])["link"]]).parallel_links
    ]


def under_faults(outage: Outage, meanwhile: StaticCase) -> Steps[None]:
    """Adds to its row what `run` says of the case in which it is held down."""
    outcome = yield from meanwhile.plan()
    row = outage.row
    row |= outcome.estimate.failure_interval.columns("failure") | {"method": outcome.method, "basis": outcome.basis}
    row |= {"vouched": outcome.vouched, "verdict_basis": None, "verdict": None}
    if outcome.verdicts:
        row |= worst(list(outcome.verdicts.values())).cells(meanwhile.common.guarantee)
        row["passes"] &= row["verdict"] == "met"
    if kind := meanwhile.question.items:
        short = [each for each in outcome.tables.get(kind.table, ()) if falls_short(each["verdict"])]
        row["falls_short"] = listing(list(map(kind.name, short)), MOST_NAMED) or None
