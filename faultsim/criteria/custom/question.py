"""The user's own criterion as a question."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Self

from faultsim.base.estimate import Estimate
from faultsim.criteria.custom.criterion import Custom
from faultsim.criteria.question import SIZE_COLUMNS, YEARLY_COLUMNS, CriterionCase, Question, Working
from faultsim.inputs.scenes import TerminalKeys
from faultsim.spec.experiment import Column
from faultsim.spec.point import Point
from faultsim.spec.user_code import UserFunction
from faultsim.topology.scene import Scene

_TAKEN = {
    *(field.name for field in fields(Estimate)),
    *(heading for column in (*SIZE_COLUMNS, *YEARLY_COLUMNS) for heading in column.headings),
    *("experiment", "graph_seed", "p", "link_p", "node_p", "f", "trials"),
    *("count", "fault_sets", "proven", "downtime", "outages", "capped", "vouched", "verdict"),
}
"""The columns of a static row or a mission's. One function must serve both."""


@dataclass(frozen=True, eq=False)
class CustomQuestion(Question):
    name = "static"
    summary = ""
    works = "the criterion holds"
    keys: TerminalKeys
    function: UserFunction

    @classmethod
    def read(cls, point: Point, scene: Scene) -> Self:
        return cls(TerminalKeys.of(point), scene, point.values["criterion"])

    def build(self) -> Custom:
        criterion = Custom(self.function, self.scene)
        point = self.keys.point
        for name in criterion.measures:
            if name in _TAKEN or name in point.given or point.values.get(name) is not None:
                raise point.error(
                    "criterion", f"{self.function} returns `{name}`, which is a column already. Rename it."
                )
        return criterion

    @property
    def excusable(self) -> None:
        """The user's function may count on the spec's terminals."""
        return None

    def row_columns(self, case: CriterionCase) -> list[Column]:
        """Nothing is known of the user's numbers, so they get no pictures unless a figure names them."""
        return [Column(name, interval=True, shown=True, mean_of=name) for name in self.criterion.measures]

    def working(self) -> Working:
        return Working(f"your function {self.function} says that it works")
