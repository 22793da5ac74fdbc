"""The commands that look inside a paper's model: `menger`, `schedule` and `replay`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from faultsim.base.errors import InputError, warn_of
from faultsim.cli.arguments import mission_case, one_case, options_of
from faultsim.cli.console import for_programs, log, save_workbook, show
from faultsim.criteria.connectivity.question import ConnectivityQuestion
from faultsim.criteria.menger.counterexample import smallest_counterexample
from faultsim.criteria.menger.question import MengerQuestion
from faultsim.criteria.static import StaticCase
from faultsim.injection import replay as schedules
from faultsim.injection.experiment import TIME, MissionCase
from faultsim.inputs.networks import notes_on_parts
from faultsim.output.formats import WORKBOOK
from faultsim.output.grids import table_grid
from faultsim.output.results import Table
from faultsim.spec.experiment import Row
from faultsim.spec.tree import Node
from faultsim.units.kinds import Number

_NO_END = "1e30"


def menger(words: Sequence[str], style: str, faults: int, failing: str, min_degree: int, max_sets: str) -> int:
    case = one_case(words, "mef", options_of(), f="0")
    if not (isinstance(case, StaticCase) and isinstance(case.question, MengerQuestion)):
        raise InputError(f"this command takes an mef spec, and this is {case.point.experiment}.")
    by_nodes = failing == "nodes"
    if case.question.keys.paths not in (None, "node" if by_nodes else "link"):
        cure = "Leave out paths, and choose --faults."
        raise case.point.error("paths", f"menger counts paths by the parts that fail. {cure}")
    for name in (name for name in ("perfect", "held_down") if case.keys.stated(name)):
        raise case.point.error(name, f"menger tries every set of faults, and does not cover {name}. Use drain.")
    scene = case.scene
    warn_of([*notes_on_parts(case.network), *scene.notes])
    most_sets = Node(max_sets, "--max-sets").parse(Number(1, 1e15, whole=True))
    found = smallest_counterexample(case.criterion.graph, faults, min_degree, most_sets, by_nodes)

    row: Row = {"graph": case.network.name, "f": faults, "strongly_menger": found is None}
    row |= dict.fromkeys(("faults", f"failed_{failing}", "nodes", "degrees", "paths"))
    if found:
        row |= {
            "faults": len(found.failed),
            f"failed_{failing}": ", ".join(map(scene.node_name if by_nodes else scene.link_name, found.failed)),
            "nodes": ", ".join(map(scene.node_name, found.pair)),
            "degrees": ", ".join(map(str, found.degrees)),
            "paths": found.paths,
        }
    title = f"{case.network.name} {'is not' if found else 'is'} {_menger_property(faults, by_nodes, min_degree)}."
    if found or for_programs(style):
        table = Table.of([row])
        show(style, table, [table_grid(table, title, skip=["graph", "f", "strongly_menger"])])
    else:
        print(title)
    return int(found is not None)


def _menger_property(faults: int, by_nodes: bool, min_degree: int) -> str:
    words = f"{faults}-strongly Menger"
    if by_nodes:
        words += " by nodes"
    if min_degree:
        left = f"live node {min_degree} neighbours" if by_nodes else f"node {min_degree} links"
        words += f" among faults that leave every {left}"
    return words


def schedule(words: Sequence[str], style: str, trial: int, failed: bool, **flags: Any) -> int:
    case = mission_case(words, options_of(**flags))
    warn_of(case.notes())
    table = Table.of(schedules.export_schedule(case, trial, failed), schedules.SCHEDULE_COLUMNS)
    show(style, table, [table_grid(table, "Faults (times in hours; no duration: permanent)", [TIME])])
    return 0


def replay(file: str, words: Sequence[str], style: str, out: str | None, **flags: Any) -> int:
    """Of a schedule. `field_data` has that of a log."""
    case = one_case(words, "injection", options_of(**flags), hours=_NO_END)
    if not isinstance(case, MissionCase):
        raise InputError(
            f"a schedule takes an injection spec, and this is {case.point.experiment}. {schedules.LOG_CURE}"
        )
    warn_of(case.notes())
    table = Table.of(schedules.replay(case, Path(file)), schedules.OUTAGE_COLUMNS)
    if not table.rows:
        plain = isinstance(case.question, ConnectivityQuestion)
        log.info("The network never splits." if plain else "The criterion holds throughout.")
    if style == WORKBOOK:
        save_workbook({"outages": table}, "replay", out, case.point.files)
    else:
        show(style, table, [table_grid(table, "Outages (times in hours; no duration: to the end)", [TIME])])
    return 0
