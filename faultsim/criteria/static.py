"""`static`: does the network work at one moment? Each question's name is short for it."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import Any, Self

import numpy as np

from faultsim.base.arrays import Indices, Probabilities
from faultsim.base.errors import listing, warn_of
from faultsim.base.job import Steps, computed, finished, identity, named
from faultsim.base.tally import MOST_COUNT_BITS
from faultsim.core.answer import Answer
from faultsim.core.budget import Budget
from faultsim.core.criterion import Criterion
from faultsim.core.problem import Problem, Sweep, Task
from faultsim.core.stopping import Goal
from faultsim.criteria.items import ItemRow
from faultsim.criteria.question import (
    PROVEN_COLUMNS,
    SIZE_COLUMNS,
    YEARLY_COLUMNS,
    CriterionCase,
    Question,
    proven_cells,
    yearly_cells,
)
from faultsim.criteria.registry import (
    QUESTION_COLUMNS,
    QUESTION_KEYS,
    QUESTION_TABLES,
    QUESTIONS,
    CriterionKeys,
    questions_of,
)
from faultsim.criteria.scenarios import MOST_SCENARIOS, SCENARIOS, first_failing, measured_rows
from faultsim.faults.ends import either_down
from faultsim.faults.static import LINKS, NODES, Group, StaticFaults
from faultsim.inputs.bundles import BundleKeys
from faultsim.inputs.describe import FaultsInWords, static_faults_in_words
from faultsim.inputs.networks import GraphKeys
from faultsim.inputs.risks import risk_table
from faultsim.inputs.scenes import SceneKeys, scene_of
from faultsim.inputs.static_faults import FaultKeys, FaultModel, fault_model_of
from faultsim.methods import choice, enumeration, exact
from faultsim.spec.experiment import Column, Experiment, Outcome, Row, Settings
from faultsim.spec.keys import Keys, Reference, key
from faultsim.spec.point import Point
from faultsim.topology.network import Network
from faultsim.units.kinds import Number

_MOST_GROUPS_TRIED = 8
_COLUMNS = (
    *SIZE_COLUMNS,
    Column("count", shown=True),
    Column("fault_sets"),
    *PROVEN_COLUMNS,
    *YEARLY_COLUMNS,
)


@dataclass(frozen=True)
class ListingKeys(Keys):
    max_sets: int | None = key(
        Number(1, enumeration.MOST_SETS, whole=True),
        "Most fault sets to list for an exact answer: 1e6, or 2e7 if exact",
    )


class StaticCase(CriterionCase):
    keys: FaultKeys

    def __init__(self, point: Point, question: Question, memory: int) -> None:
        self.keys = FaultKeys.of(point)
        if not (question.needs_faults or self.keys.name_faults or self.keys.data.cycles.length):
            point = point.having(link_p=0.0)
            self.keys = FaultKeys.of(point)
        super().__init__(point, question)
        self.memory = memory
        risk_table(self.keys.data.risks)  # read now, like every file, though the faults are parsed only when needed
        self.sweep: tuple[Sweep, int] | None = None
        """The cases that an exact solver takes together with this one, and its place among them."""

    def asking(self, question: Question) -> StaticCase:
        """Another question of the same scene, under the same faults."""
        other = copy.copy(self)
        other.question = question
        other.sweep = None
        return other

    def having(self, **values: Any) -> StaticCase:
        """The same question, with other values for keys of its faults or its effort."""
        return StaticCase(self.point.having(**values), self.question, self.memory)

    def on(self, network: Network) -> StaticCase:
        """For a network with the same nodes and other links."""
        scene = scene_of(network, SceneKeys.of(self.point))
        return StaticCase(self.point, self.question.on(scene), self.memory)

    def with_fresh_seed(self) -> Self:
        other = super().with_fresh_seed()
        other.sweep = None
        return other

    @cached_property
    def model(self) -> FaultModel:
        return fault_model_of(self.scene, self.keys, lambda: self.criterion.terminals)

    @property
    def faults(self) -> StaticFaults:
        return self.model.faults

    @property
    def nodes_fail(self) -> bool:
        return self.faults.nodes_fail

    @property
    def held(self) -> Group:
        return self.model.held

    @property
    def lists_every_set(self) -> bool:
        may_list = enumeration in choice.METHODS[self.common.method]
        return may_list and enumeration.within_reach(Problem(self.criterion, self.faults), self.task)

    @property
    def speaks_of_time(self) -> bool:
        cycles = [*self.model.cycles.values(), *(risk.cycle for risk in self.model.risks)]
        return any(cycle is not None for cycle in cycles) or self.keys.data.availability_from is not None

    def whole_of(self, key: str) -> int | None:
        return len(self.faults.choosable[LINKS if key == "f" else NODES])

    @property
    def notes_on_faults(self) -> list[str]:
        return self.model.notes

    def faults_in_words(self) -> FaultsInWords:
        return static_faults_in_words(self.model, self.scene, self.keys.data.cycles)

    @property
    def task(self) -> Task:
        return Task(self.common.effort, self.common.method, self.memory, ListingKeys.of(self.point).max_sets)

    def link_attributes(self) -> list[Reference]:
        """Those that keys read numbers from. A link that `weakest` or `design` adds needs a value for each."""
        named = [*self.keys.attributes(), *self.question.keys.attributes()]
        return [name for name in named if name.of == "link" and not name.key.startswith("group_")]

    def fells_every_node(self) -> str | None:
        """Greedily: the groups that take most of the nodes still up, and then as many nodes as `node_f` takes."""
        faults = self.faults
        if not faults.nodes_fail:
            return None
        up = faults.with_down(compress(faults.groups, faults.group_p == 1)).node_p < 1
        may_fail = faults.group_p > 0 if faults.group_f is None else np.full(len(faults.groups), faults.group_f > 0)
        groups, struck = list(compress(faults.groups, may_fail)), []
        for _ in range(min(faults.group_f or 1, len(groups), _MOST_GROUPS_TRIED) if up.any() else 0):
            worst = max(groups, key=lambda group: np.count_nonzero(up[group.nodes]))
            struck += [worst.name] if up[worst.nodes].any() else []
            up[worst.nodes] = False
        left = faults.graph.links + np.flatnonzero(up)
        if len(left) > (faults.node_f or 0) or not np.isin(left, faults.choosable[NODES]).all():
            return None
        return f"The failure of {listing(struck)}" if struck else "A fault"

    def faults_with(self, point: Point) -> str:
        faults = fault_model_of(self.scene, FaultKeys.of(point), lambda: self.criterion.terminals).faults
        return identity(faults.fingerprint(), faults.counts, faults.repair_rate)

    def parameters(self) -> Mapping[str, Any]:
        return {**self.point.values, "f": self.faults.link_f, "node_f": self.faults.node_f}

    def columns(self) -> list[Column]:
        return [*_COLUMNS, *self.question.row_columns(self)]

    def check_method(self) -> None:
        with self.blaming_method():
            choice.covering(Problem(self.criterion, self.faults), self.common.method)

    @property
    def _ranks_scenarios(self) -> bool:
        return self.question.severity is not None and self.lists_every_set

    def plan(self) -> Steps[Outcome]:
        """Ranked scenarios are kept while the sets are listed. Others are sought only until enough are found."""
        outcome = yield from super().plan()
        has_its_own = any(table.name == SCENARIOS.name for table in self.question.tables)
        if has_its_own or self.question.severity or not self.lists_every_set:
            return outcome
        problem = Problem(self.criterion, self.faults)
        failing = yield from named(
            SCENARIOS.name, first_failing(problem, self.faults.counted_sets - outcome.columns["count"])
        )
        return outcome.plus(tables={SCENARIOS.name: measured_rows(self.scene, problem, failing)})

    def answer(
        self,
        criterion: Criterion | None = None,
        goal: Goal | None = None,
        worst: int = 0,
        severity: str | None = None,
    ) -> Steps[Answer]:
        if criterion is None and self._ranks_scenarios:
            worst, severity = MOST_SCENARIOS, self.question.severity
        problem = Problem(criterion or self.criterion, self.faults, worst, severity)
        task = replace(
            self.task, effort=replace(self.common.effort, goal=goal), sweep=None if criterion else self.sweep
        )
        with self.blaming_method(name_network=True):
            answer = yield from choice.answer(problem, task)
        warn_of(answer.notes)
        return answer

    def ends_down(self, ends: Indices) -> tuple[Probabilities, Probabilities]:
        down = either_down(self.faults, ends)
        return down, down

    def solved(self, solve: Callable[[StaticFaults, Budget], Any], *asked: Any) -> Steps[Any]:
        task, faults = self.task, self.faults
        if exact not in choice.METHODS[task.method]:
            return finished(None)
        name = identity(*asked, faults.fingerprint(), faults.counts, faults.repair_rate, task.memory, task.insists)
        budget = Budget.for_solver(task.memory, patient=task.insists)
        return named(exact.PHASE, computed(name, partial(_unseeded, partial(solve, faults, budget)), 0))

    def outcome(self, answer: Answer, items: Sequence[ItemRow] = ()) -> Outcome:
        count, sets = answer.counted or (None, None)
        cells: Row = self.size_cells()
        cells["count"] = count
        cells["fault_sets"] = sets if (sets or 0).bit_length() < MOST_COUNT_BITS else None
        cells |= proven_cells(answer)
        tables = {}
        if self._ranks_scenarios:
            tables[SCENARIOS.name] = measured_rows(self.scene, Problem(self.criterion, self.faults), answer.worst)
            for name in self.criterion.worst_cases:
                greatest = float(answer.peaks[name])
                cells[f"worst_{name}"] = greatest if math.isfinite(greatest) else None
        return Outcome(
            self,
            answer.estimate,
            answer.method,
            answer.trials,
            cells | self.measure_cells(answer) | yearly_cells(answer.downtime, answer.outages),
            tables,
            noise=dict.fromkeys(("success", "failure"), answer.noise) if answer.noise else {},
            capped=answer.capped,
            verdicts=self.verdicts(answer),
            vouched=answer.vouched,
            basis=answer.basis,
            means_basis=answer.means_basis,
            also_shown=("minutes_per_year", "outages_per_year") if self.faults.repair_rate is not None else (),
            compared=f"`target` with the probability that {self.question.works} at a given moment",
        )


def _unseeded(work: Callable[[], Any], _: object) -> Any:
    return work()


def _cases(points: Sequence[Point], settings: Settings) -> list[StaticCase]:
    """A row names its question as its experiment, however the spec asked it."""
    return [
        StaticCase(replace(point, experiment=question.name), question, settings.memory)
        for point, question in questions_of(points, settings)
    ]


def _plans(cases: Sequence[StaticCase]) -> list[Steps[Outcome]]:
    """Cases that differ only in their probabilities are one sweep, which an exact solver takes in one pass."""
    alike = defaultdict(list)
    for case in cases:
        if case.common.method in ("auto", "exact"):
            alike[case.criterion.digest, case.faults.structure, case.common.method].append(case)
    for members in alike.values():
        sweep = Sweep([case.faults for case in members], members[0].criterion.signature)
        for position, case in enumerate(members):
            case.sweep = (sweep, position)
    return [case.plan() for case in cases]


_SHARED_KEYS = (*GraphKeys.declared(), *FaultKeys.declared(), *SceneKeys.declared(), *BundleKeys.declared())
STATIC = Experiment(
    name="static",
    summary="Probability that the network meets a criterion at one moment",
    keys=(*CriterionKeys.declared(), *_SHARED_KEYS, *QUESTION_KEYS, *ListingKeys.declared()),
    cases=_cases,
    plans=_plans,
    parameters=("graph", "graph_seed", "link_p", "f", "node_p"),
    columns=(*_COLUMNS, *QUESTION_COLUMNS),
    tables=(*QUESTION_TABLES, SCENARIOS),
    p_means="link_p",
)
SHORT_FORMS = [
    replace(
        STATIC,
        name=question.name,
        summary=question.summary,
        keys=(*_SHARED_KEYS, *question.key_type().declared(), *ListingKeys.declared()),
        columns=(*_COLUMNS, *question.columns),
        tables=(SCENARIOS, *question.tables),
    )
    for question in QUESTIONS.values()
]
