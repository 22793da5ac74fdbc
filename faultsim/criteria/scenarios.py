"""The table `scenarios`: the worst of the fault sets that make a criterion fail, by name."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from faultsim.base.job import Steps, computed, identity
from faultsim.core.answer import FaultSet
from faultsim.core.problem import Problem
from faultsim.faults.combinations import CountedFaults
from faultsim.faults.draw import Effect, Parts
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.kernels.lanes import unpack
from faultsim.spec.experiment import Column, FurtherTable, Row
from faultsim.topology.scene import Scene

VERSION = 1
MOST_SCENARIOS = 20
"""A screenful."""
SCENARIOS = FurtherTable(
    "scenarios",
    "The worst fault sets",
    columns=(Column("down"), Column("probability")),
    note=f"Up to {MOST_SCENARIOS} of the fault sets that fail.",
    needs="an exact number of faults, such as f=2, with at most max_sets fault sets",
)


def first_failing(problem: Problem, failing: int) -> Steps[list[FaultSet]]:
    """Of equally likely sets, of which so many are known to fail. Where all failures are alike, any are the worst."""
    wanted = min(failing, MOST_SCENARIOS)
    if not wanted:
        return []
    name = identity(problem.identity("first failing", VERSION, problem.faults.counts), wanted)
    found = yield from computed(name, partial(_search, problem, wanted), seed=0)
    return [FaultSet(parts, 1 / problem.faults.counted_sets) for parts in found]


def _search(problem: Problem, wanted: int, _: np.random.Generator) -> list[list[int]]:
    faults, test = problem.faults, problem.criterion.test()
    effect = Effect(faults)
    found: list[list[int]] = []
    for parts in CountedFaults(faults).batches(0, faults.counted_sets):
        failed = np.flatnonzero(~unpack(test(effect(parts)).works, parts.lanes))[: wanted - len(found)]
        if len(failed):
            lane, part = parts.select(failed).down(faults)
            found += [part[lane == each].tolist() for each in range(len(failed))]
        if len(found) == wanted:
            break
    return found


def states_of(faults: StaticFaults, sets: Sequence[FaultSet]) -> States:
    """A lane for each."""
    return Effect(faults)(Parts.with_down(faults, [each.parts for each in sets]))


def named_rows(scene: Scene, faults: StaticFaults, sets: Sequence[FaultSet]) -> list[Row]:
    return [
        {
            "down": "; ".join(_part_name(scene, faults, part) for part in each.parts) or "nothing",
            "probability": each.probability,
        }
        for each in sets
    ]


def measured_rows(scene: Scene, problem: Problem, sets: Sequence[FaultSet]) -> list[Row]:
    """With the criterion's measures under each set. A user's own may have a name that is taken."""
    rows = named_rows(scene, problem.faults, sets)
    measures = problem.criterion.test()(states_of(problem.faults, sets)).measures if sets else {}
    for name, values in measures.items():
        for row, value in zip(rows, values.tolist(), strict=True):
            row[f"measure_{name}" if name in row else name] = None if np.isnan(value) else value
    return rows


def _part_name(scene: Scene, faults: StaticFaults, part: int) -> str:
    links, nodes = scene.graph.links, scene.graph.nodes
    if part < links + nodes:
        return scene.link_name(part) if part < links else scene.node_name(part - links)
    return faults.groups[part - links - nodes].name
