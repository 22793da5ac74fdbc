"""What a log's outages did to the network and to each of its services. The log is one trial of a mission."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Indices, Reals, offsets
from faultsim.base.errors import InputError
from faultsim.criteria.question import CriterionCase
from faultsim.injection.held_down import HeldDown
from faultsim.injection.mission import CLASSES, Mission, MissionProblem
from faultsim.injection.schedule import TICKS, Schedule
from faultsim.injection.tickets import History
from faultsim.injection.timeline import Timeline
from faultsim.inputs.risks import Risk


class Downtime(NamedTuple):
    """Of the whole, and then of each of the question's items."""

    share: Reals
    """Of the window."""
    outages: Reals


def downtime_in(history: History, case: CriterionCase, risks: Sequence[Risk]) -> Downtime:
    graph, hours = case.scene.graph, history.window.hours
    members: list[Indices] = []
    faults = []
    for (kind, part), outages in history.outages.items():
        struck = risks[part] if kind == "risk" else Risk("", InputError)
        if kind != "risk":
            struck.members(kind).append(part)
        components = struck.group(case.scene).components(graph.links)
        if len(components):  # and it is not drained
            faults += [(len(members), start, end) for start, end in outages]
            members.append(components)

    sites = len(members)
    mission = Mission(
        graph,
        hours,
        kind=np.full(sites, CLASSES.index("group")),
        place=np.arange(sites),
        rate=np.zeros(sites),
        duration=np.full(sites, hours),
        exclusive=np.zeros(sites, bool),
        first_member=offsets(np.array(list(map(len, members)), np.intp)),
        members=np.concatenate([np.zeros(0, np.intp), *members]),
        burst_hits=0,
        burst_rate=1,
    )
    site, *times = np.array(sorted(faults, key=lambda fault: fault[1])).reshape(-1, 3).T
    start, end = np.rint(np.clip(np.array(times) / hours, 0, 1) * TICKS).astype(np.int64)
    schedule = Schedule(1, start, site.astype(np.intp), ticks=end - start).take(end > start)

    criterion = HeldDown(case.criterion, case.held) if case.held_down else case.criterion
    failed, details = Timeline(MissionProblem(criterion, mission)).follow(schedule, np.ones(1))
    share, outages_of = [failed.downtime.sum()], [failed.outages.sum()]
    if contracts := case.question.contracts:
        share += details[f"downtime:{contracts.events}"][0].tolist()
        outages_of += details[f"outages:{contracts.events}"][0].tolist()
    return Downtime(np.array(share), np.array(outages_of))
