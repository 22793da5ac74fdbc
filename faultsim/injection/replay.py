"""One trial's schedule as a table, and the outages that such a table causes."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Indices, ranges
from faultsim.base.errors import InputError, RunError, listing, quoted, suggest
from faultsim.criteria.connectivity.criterion import Connected
from faultsim.formats.tables.typed import Field, read_table
from faultsim.injection.experiment import MissionCase
from faultsim.injection.mission import CLASSES, Mission
from faultsim.injection.outages import OutageFinder, Spans
from faultsim.injection.sampling import MissionSampler, mission_job
from faultsim.injection.schedule import TICKS, Schedule, tick_of, trial_of, without_overlaps
from faultsim.inputs.networks import encoding_of
from faultsim.inputs.parts import PartNames
from faultsim.spec.experiment import Row
from faultsim.topology.structure import cut_off_nodes
from faultsim.units.kinds import DURATION, Choice

SCHEDULE_COLUMNS = ("time", "class", "place", "duration")
OUTAGE_COLUMNS = ("time", "duration", "cause", "place", "cut_off")
LOG_CURE = "For a log of tickets, give --from and --to."
_TIME = replace(DURATION, above_low=False)
_FIELDS = [Field(name, "", _TIME if name in ("time", "duration") else None, True) for name in SCHEDULE_COLUMNS]


class _ListedFault(NamedTuple):
    """A line of a schedule's table. Times are in hours."""

    time: float
    kind: str
    place: str
    duration: float
    line: int | None


def export_schedule(case: MissionCase, number: int, failed: bool) -> list[Row]:
    """Trial `number` (from 1) of the point's plain sample; or with `failed`, the `number`-th that fails."""
    trials = case.common.effort.rule().trials
    problem = case.problem()
    if number > trials:
        raise InputError(f"--trial {number}: the spec has {trials:,} trials. Choose one of them, or raise trials.")
    sampler = MissionSampler(problem)
    for chunk in mission_job(problem).chunks(case.common.seed, trials):
        if not failed and number > chunk.size:  # each chunk has its own seed, so it need not be drawn
            number -= chunk.size
            continue
        for schedule, _ in sampler.batches(chunk):
            candidates = sampler.timeline.failures(schedule).trial if failed else np.arange(schedule.trials)
            if number <= len(candidates):
                return _schedule_rows(case, without_overlaps(schedule, case.mission), candidates[number - 1])
            number -= len(candidates)
    raise RunError(f"too few of the {trials:,} trials failed. Raise trials, or the rates.")


def _schedule_rows(case: MissionCase, schedule: Schedule, trial: int) -> list[Row]:
    mission = case.mission
    chosen = trial_of(schedule.start) == trial
    times = tick_of(schedule.start[chosen]) / TICKS * mission.hours
    sites = schedule.site[chosen]
    durations = mission.duration[sites]
    if schedule.ticks is not None:
        durations = np.where(np.isinf(durations), np.inf, schedule.ticks[chosen] / TICKS * mission.hours)
    rows = []
    for time, site, duration in zip(times.tolist(), sites.tolist(), durations.tolist(), strict=True):
        kind = CLASSES[mission.kind[site]]
        place = _place_name(case, kind, int(mission.place[site]))
        rows.append(
            {"time": time, "class": kind, "place": place, "duration": duration if duration < math.inf else None}
        )
    return rows


def _place_name(case: MissionCase, kind: str, place: int) -> str:
    if kind == "group":
        return case.model.risks[place].name
    return case.network.link_name(place) if kind.startswith("link") else case.network.node_name(place)


def _place_number(case: MissionCase, known: PartNames, kind: str, name: str) -> int:
    if kind != "group":
        return known.one_link(name) if kind.startswith("link") else case.network.find_node(name)
    groups = [risk.name for risk in case.model.risks]
    if name not in groups:
        raise InputError(f"the spec has no group {quoted(name)}. {suggest(name, groups)}")
    return groups.index(name)


def replay(case: MissionCase, path: Path) -> list[Row]:
    """Each stretch of time for which the criterion fails, with what began it and who was cut off then."""
    hours = case.model.hours
    faults = [fault for fault in _read_schedule(path, encoding_of(case.point)) if fault.time < hours]
    faults.sort(key=lambda fault: fault.time)
    mission = case.model.mission(also={fault.kind for fault in faults})
    known = PartNames(case.network, case.point)
    site = np.array([_site(case, known, mission, fault, path) for fault in faults], np.intp)
    faults = list(compress(faults, site >= 0))
    site = site[site >= 0]

    start = np.array([fault.time for fault in faults])
    end = start + [fault.duration for fault in faults]
    instants = np.unique(np.concatenate([[0.0], start, end[end < hours]]))
    low, high = np.searchsorted(instants, start), np.searchsorted(instants, end)
    spans = Spans(site, low, high, len(instants)).take(np.flatnonzero(high > low))
    fails = np.zeros(len(instants), np.int8)
    fails[OutageFinder(case.problem(mission=mission)).failing(spans)] = 1

    rows = []
    changes = np.flatnonzero(np.diff(fails, prepend=0, append=0))
    for begin, stop in changes.reshape(-1, 2).tolist():
        culprits = list(compress(faults, low == begin))
        if culprits:
            cause = culprits[-1].kind
        else:
            culprits = list(compress(faults, high == begin))
            cause = "recovery" if culprits else "start"
        present = site[(low <= begin) & (begin < high)]
        rows.append(
            {
                "time": float(instants[begin]),
                "duration": float(f"{instants[stop] - instants[begin]:.6g}") if stop < len(instants) else None,
                "cause": cause,
                "place": listing([fault.place for fault in culprits]),
                "cut_off": listing(_cut_off(case, mission, present), 20),
            }
        )
    return rows


def _read_schedule(path: Path, encoding: str | None) -> list[_ListedFault]:
    table = read_table(path, _FIELDS, encoding, cure=f" {LOG_CURE}")
    endless = [cell.lower() == "inf" for cell in table.cells("duration")]
    table = table.rewritten("duration", lambda cell: "" if cell.lower() == "inf" else cell)
    times, durations = (table.numbers(name).values.tolist() for name in ("time", "duration"))
    faults = []
    for row, (name, place) in enumerate(zip(table.cells("class"), table.cells("place"), strict=True)):
        with table.blamed(row):
            kind = Choice(*CLASSES).parse(name)
        time, lasts = times[row], durations[row]
        if math.isnan(lasts) and (endless[row] or kind.endswith("permanent")):
            lasts = math.inf
        for lacking in compress(("time", "duration"), map(math.isnan, (time, lasts))):
            raise table.error(row, f"a {kind} fault needs a {lacking}. Add one, in hours.")
        # An export puts ' before what looks like a formula.
        faults.append(_ListedFault(time, kind, place.removeprefix("'"), lasts, table.lines[row]))
    return faults


def _site(case: MissionCase, known: PartNames, mission: Mission, fault: _ListedFault, path: Path) -> int:
    """Or -1 for a drained place, which has none."""
    try:
        place = _place_number(case, known, fault.kind, fault.place)
    except InputError as error:
        raise InputError(f"{path}, line {fault.line}: {error}") from None
    kind = CLASSES.index(fault.kind)
    first, stop = np.searchsorted(mission.kind, [kind, kind + 1])
    site = int(first + np.searchsorted(mission.place[first:stop], place))
    return site if site < stop and mission.place[site] == place else -1


def _cut_off(case: MissionCase, mission: Mission, sites: Indices) -> list[str]:
    """The names of the nodes that are cut off while these sites are down. Only plain connectivity has any."""
    if not isinstance(case.criterion, Connected):
        return []
    sizes = np.diff(mission.first_member)[sites]
    up = np.ones(mission.components, bool)
    up[mission.members[ranges(mission.first_member[sites], sizes)]] = False
    up[case.held.components(mission.graph.links)] = False
    link_up, node_up = np.split(up, [mission.graph.links])
    nodes = cut_off_nodes(mission.graph, link_up, node_up, case.criterion.terminals)
    return [case.scene.node_name(node) for node in nodes.tolist()]
