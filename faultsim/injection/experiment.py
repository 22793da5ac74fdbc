"""The experiment `injection`: a question over a mission, and its row and further tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from faultsim.base.arrays import Indices, Probabilities
from faultsim.base.estimate import Interval
from faultsim.base.job import Steps, identity
from faultsim.base.verdict import Basis
from faultsim.core.answer import Answer, Course
from faultsim.core.criterion import Criterion
from faultsim.core.problem import Task
from faultsim.core.stopping import Goal
from faultsim.criteria.items import ItemRow
from faultsim.criteria.question import (
    PROVEN_COLUMNS,
    SIZE_COLUMNS,
    YEARLY_COLUMNS,
    CriterionCase,
    Question,
    compared_in_a_mission,
    proven_cells,
    yearly_cells,
)
from faultsim.criteria.registry import QUESTION_COLUMNS, QUESTION_KEYS, QUESTION_TABLES, CriterionKeys, questions_of
from faultsim.faults.static import Group
from faultsim.injection import choice, describe, penalties
from faultsim.injection.held_down import HeldDown
from faultsim.injection.keys import MissionKeys
from faultsim.injection.mission import CLASSES, Mission, MissionProblem
from faultsim.injection.sites import MissionModel
from faultsim.injection.terms import Agreement
from faultsim.inputs.bundles import BundleKeys
from faultsim.inputs.describe import FaultsInWords
from faultsim.inputs.networks import GraphKeys
from faultsim.inputs.scenes import SceneKeys
from faultsim.output.grids import Grid
from faultsim.spec.experiment import Column, Experiment, FurtherTable, Outcome, Row, Settings
from faultsim.spec.point import Point

TIME = Column("time", digits=10)
"""With enough digits to tell apart two faults that are seconds apart in a long mission."""
_COLUMNS = (
    *SIZE_COLUMNS,
    Column(
        "downtime",
        interval=True,
        shown=True,
        holds="failure",
        label="share of the time down",
        judged_by="availability_target",
    ),
    Column("outages", interval=True),
    *YEARLY_COLUMNS,
    *PROVEN_COLUMNS,
)
_TABLES = (
    FurtherTable("curve", columns=(TIME,), in_report=False, picture="faultsim.injection.picture:curve"),
    FurtherTable("causes", "The faults that end a mission"),
    FurtherTable("sensitivity", "How failure follows each rate"),
    penalties.PENALTIES,
    penalties.SPREAD_TABLE,
)


class MissionCase(CriterionCase):
    keys: MissionKeys

    def __init__(self, point: Point, question: Question) -> None:
        super().__init__(point, question)
        question.refuse_occasions("a mission")
        self.keys = MissionKeys.of(point)
        self.model = MissionModel(self.scene, self.keys, lambda: self.criterion.terminals)

    @cached_property
    def mission(self) -> Mission:
        return self.model.mission()

    @property
    def held(self) -> Group:
        return self.model.held

    def problem(self, criterion: Criterion | None = None, mission: Mission | None = None) -> MissionProblem:
        """With what is held down. By default, of the point's own criterion and mission."""
        agreement = Agreement() if criterion else self.agreement
        criterion = criterion or self.criterion
        if self.held_down:
            criterion = HeldDown(criterion, self.held)
        return MissionProblem(criterion, mission or self.mission, agreement)

    @cached_property
    def agreement(self) -> Agreement:
        question = self.question
        credits = self.keys.credit_levels()
        return Agreement.of(self.availability_target, credits, question.contracts, not question.target_of_whole)

    def unmoved_by(self, key: str, value: Any) -> bool:
        return key != "credits" and super().unmoved_by(key, value)

    def fells_every_node(self) -> str | None:
        mission, graph = self.mission, self.scene.graph
        up = np.arange(mission.components) >= graph.links
        up[graph.links + self.held.nodes] = False
        site = np.repeat(np.arange(len(mission.kind)), np.diff(mission.first_member))
        felled = np.bincount(site, up[mission.members], len(mission.kind))
        for each in np.flatnonzero((felled == up.sum()) & (mission.rate > 0)).tolist():
            kind = CLASSES[mission.kind[each]]
            return (
                f"The failure of {self.model.risks[mission.place[each]].name}" if kind == "group" else f"A {kind} fault"
            )
        return None if up.any() else "held_down"

    def faults_with(self, point: Point) -> str:
        model = MissionModel(self.scene, MissionKeys.of(point), lambda: self.criterion.terminals)
        mission = model.mission()
        return identity(mission.fingerprint(None), mission.exclusive, model.held.links, model.held.nodes)

    @property
    def nodes_fail(self) -> bool:
        return self.mission.nodes_fail or len(self.held.nodes) > 0

    @property
    def states_a_trial(self) -> float:
        return self.mission.faults_a_trial

    @property
    def availability_target(self) -> float | None:
        return self.keys.availability_target

    @property
    def notes_on_faults(self) -> list[str]:
        return self.model.notes

    @property
    def hours(self) -> float:
        return self.model.hours

    def faults_in_words(self) -> FaultsInWords:
        return describe.faults_in_words(self.model)

    def likeliest_causes(self, outcome: Outcome) -> Grid | None:
        return describe.likeliest_causes(outcome.tables.get("causes", []))

    def best_changes(self, outcome: Outcome) -> Grid | str:
        return describe.rates_to_lower(outcome.tables.get("sensitivity", []))

    def parameters(self) -> Mapping[str, Any]:
        """A class of faults that is given no rate shows a rate of 0."""
        classes = self.keys.classes().items()
        unstated = {name: 0.0 for name, each in classes if each.rate is None and each.rate_from is None}
        return {**self.point.values, **unstated}

    def columns(self) -> list[Column]:
        return [*_COLUMNS, *penalties.row_columns(self.agreement, self.hours), *self.question.row_columns(self)]

    def check_method(self) -> None:
        with self.blaming_method():
            choice.check_method(self.problem(), self.common.method)

    def answer(
        self,
        criterion: Criterion | None = None,
        goal: Goal | None = None,
        worst: int = 0,
        severity: str | None = None,
    ) -> Steps[Answer]:
        """A mission names no worst fault sets."""
        task = Task(replace(self.common.effort, goal=goal), self.common.method)
        return choice.answer(self.problem(criterion), task)

    def ends_down(self, ends: Indices) -> tuple[Probabilities, Probabilities]:
        return self.mission.ends_down(ends)

    def item_cells(self, answer: Answer) -> Mapping[str, Sequence[Any]]:
        return penalties.Penalties(self.agreement, answer.penalties, self.hours).item_cells()

    def outcome(self, answer: Answer, items: Sequence[ItemRow] = ()) -> Outcome:
        outages = answer.outages or Interval(0, 0, 0)
        owed = penalties.Penalties(self.agreement, answer.penalties, self.hours)
        cells: Row = {
            **self.size_cells(),
            **answer.downtime.columns("downtime"),
            **outages.times(self.mission.hours).columns("outages"),
            **yearly_cells(answer.downtime, answer.outages),
            **self.measure_cells(answer),
            **proven_cells(answer),
            **owed.cells(),
        }
        verdicts = self.verdicts(answer)
        kind = self.question.items
        judged: list[tuple[str, Row]] = [(kind.name(row), row) for row in items] if kind else []
        if self.question.target_of_whole and "availability_target" in verdicts:
            judged.append((self.network.name, cells | {"verdict": verdicts["availability_target"].word}))
        owed.warn_of_breaches(judged)
        tables = (
            _tables(answer.course, "sampled" if answer.method == "sample" else "estimated") if answer.course else {}
        )
        return Outcome(
            self,
            answer.estimate,
            answer.method,
            answer.trials,
            cells,
            tables | owed.tables(kind, items),
            capped=answer.capped,
            verdicts=verdicts,
            basis=answer.basis,
            means_basis=answer.means_basis,
            vouched=answer.vouched,
            compared=compared_in_a_mission(self.question.works, verdicts),
        )


def _cases(points: Sequence[Point], settings: Settings) -> list[MissionCase]:
    return [MissionCase(point, question) for point, question in questions_of(points, settings)]


def _tables(course: Course, basis: Basis) -> dict[str, list[Row]]:
    return {
        "curve": [
            {"time": time, **so_far.failure_interval.columns("failure"), "basis": basis}
            for time, so_far in course.curve
        ],
        "causes": [
            {
                "cause": cause.name,
                "outage": "lasting" if cause.lasting else "passing",
                **cause.estimate.failure_interval.columns("failure"),
                "share": cause.share,
                "basis": basis,
            }
            for cause in course.causes
        ],
        "sensitivity": [
            {"rate": name, "sensitivity": value, "sensitivity_low": low, "sensitivity_high": high, "basis": "estimated"}
            for name, (value, low, high) in course.sensitivity.items()
        ],
    }


INJECTION = Experiment(
    name="injection",
    summary="Probability that the network meets a criterion through a whole mission",
    keys=(
        *CriterionKeys.declared(),
        *GraphKeys.declared(),
        *MissionKeys.declared(),
        *SceneKeys.declared(),
        *BundleKeys.declared(),
        *QUESTION_KEYS,
    ),
    cases=_cases,
    parameters=(
        *("graph", "graph_seed", "hours", "node_permanent", "node_transient", "link_permanent", "link_transient"),
        *("correlated1", "correlated2", "burst", "burst_hits", "burst_rate", "recovery", "clusters"),
    ),
    columns=(*_COLUMNS, *penalties.COLUMNS, *QUESTION_COLUMNS),
    tables=(*_TABLES, *QUESTION_TABLES),
)
