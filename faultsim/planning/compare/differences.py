"""The keys, links, nodes, shared risks and items that differ between two cases. What is drained counts as gone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from faultsim.base.arrays import Indices
from faultsim.base.errors import listing
from faultsim.criteria.pair_table import MOST_NAMED
from faultsim.criteria.static import StaticCase
from faultsim.inputs.risks import risks_of
from faultsim.output.numbers import parameter_text
from faultsim.output.results import plain
from faultsim.planning.compare.changes import TwoCases
from faultsim.planning.compare.matching import by_name, matched_links, node_names, oriented_link
from faultsim.spec.experiment import Row
from faultsim.spec.keys import Key

COLUMNS = ("kind", "name", "change", "attribute", "old", "new")


class _Thing(NamedTuple):
    name: str
    cells: Mapping[str, Any]


def differences(cases: TwoCases, keys: Sequence[Key]) -> list[Row]:
    """A row for each thing that one side lacks, and for each attribute that changed."""
    old, new = both = cases.old, cases.new
    risks = list(map(_risks, both))
    rows = [
        *_of_keys(old, new, keys),
        *_of_kind("link", list(map(_links, both)), matched_links(old.scene, new.scene)),
        *_of_kind("node", list(map(_nodes, both)), by_name(node_names(old.scene), node_names(new.scene))),
        *_of_kind("risk", risks, by_name(*([risk.name for risk in side] for side in risks))),
    ]
    if all(cases.items) and new.question.items:
        rows += _of_items(cases, new.question.items.noun)
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


def _of_keys(old: StaticCase, new: StaticCase, keys: Sequence[Key]) -> Iterator[tuple[Any, ...]]:
    """A file that both name alike may still differ, as in two checkouts."""
    if old.point.experiment != new.point.experiment:
        yield "key", "experiment", "changed", None, old.point.experiment, new.point.experiment
    for key in keys:
        if key.name in ("label", "criterion") and not callable(new.point.values.get(key.name)):
            continue
        given = [case.point.values.get(key.name, key.default) for case in (old, new)]
        before, after = (parameter_text(plain(value), key.notation) or None for value in given)
        if before != after:
            yield "key", key.name, _change(before, after), None, before, after
        elif before and old.point.files.digests.get(before) != new.point.files.digests.get(before):
            yield "key", key.name, "changed", "contents", before, after


def _change(before: object, after: object) -> str:
    if before is None:
        return "added"
    return "removed" if after is None else "changed"


def _of_kind(kind: str, sides: Sequence[Sequence[_Thing]], places: Indices) -> Iterator[tuple[Any, ...]]:
    for first, second in places.tolist():
        if first < 0:
            yield kind, sides[1][second].name, "added", None, None, None
        elif second < 0:
            yield kind, sides[0][first].name, "removed", None, None, None
        else:
            old, new = sides[0][first], sides[1][second]
            for heading in {**old.cells, **new.cells}:
                before, after = old.cells.get(heading), new.cells.get(heading)
                if not _same(before, after):
                    yield kind, new.name, "changed", heading, before, after


def _same(before: Any, after: Any) -> bool:
    """A spreadsheet may save 100 as 100.0."""
    with suppress(TypeError, ValueError):
        return bool(before == after or float(before) == float(after))
    return False


def _links(case: StaticCase) -> list[_Thing]:
    network = case.network
    return [_Thing(network.link_name(link), oriented_link(network, link)[1]) for link in case.scene.links.tolist()]


def _nodes(case: StaticCase) -> list[_Thing]:
    network = case.network
    return [
        _Thing(network.node_name(node), {heading: cells[node] or None for heading, cells in network.node_data.items()})
        for node in case.scene.nodes.tolist()
    ]


def _risks(case: StaticCase) -> list[_Thing]:
    network, things = case.network, []
    for risk in risks_of(network, case.keys.data.risks)[0]:
        links = ["--".join(oriented_link(network, link)[0]) for link in set(risk.links)]
        members = sorted([*links, *map(network.node_name, set(risk.nodes))])
        numbers = {name: parameter_text(number) for name, number in risk.numbers.items()}
        things.append(_Thing(risk.name, {"members": listing(members, MOST_NAMED), **numbers}))
    return things


def _of_items(cases: TwoCases, noun: str) -> Iterator[tuple[Any, ...]]:
    """Those that were matched though their names or their ends differ. The main table has the ones that were not."""
    for first, second in cases.matches[(cases.matches > 0).all(axis=1)].tolist():
        old, new = cases.items[0][first - 1], cases.items[1][second - 1]
        name = cases.name_cells(first, second)["name"]
        if old.name != new.name:
            yield noun, name, "changed", "name", old.name, new.name
        if set(old.ends) != set(new.ends):
            yield noun, name, "changed", "ends", f"{old.source}, {old.destination}", f"{new.source}, {new.destination}"
