"""The failure of a case and of each of its items, without the further columns, tables and warnings of a run."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Flags, Reals
from faultsim.base.estimate import Estimate
from faultsim.base.job import Steps
from faultsim.core.answer import Answer, Events
from faultsim.core.items import with_exact, within_the_whole
from faultsim.core.problem import Problem, Task
from faultsim.criteria.static import StaticCase
from faultsim.methods import choice


class Failures(NamedTuple):
    answer: Answer
    items: Events | None
    exact: Flags
    """Like `each`."""

    @property
    def each(self) -> Reals:
        """(3, rows): the value and the bounds of the whole, and then of the items."""
        whole = np.array(self.answer.estimate.failure_interval)[:, None]
        return np.hstack([whole, self.items.failure]) if self.items else whole


def problem_of(case: StaticCase) -> Problem:
    """With the events of its items, if they have any, and with no outages to count."""
    question = case.question
    criterion = question.item_criterion() if question.judges_items else question.plain_criterion(target=None)
    return Problem(criterion, replace(case.faults, repair_rate=None))


def failures_of(case: StaticCase, task: Task) -> Steps[Failures]:
    problem, kind = problem_of(case), case.question.items
    table = kind.table if kind and kind.table in problem.criterion.events else None
    solved = yield from case.question.each_exactly(case)
    known = np.zeros(problem.criterion.events.get(table or "", 0), bool)
    if solved:
        known = ~np.isnan(solved.failure.value)

    if solved and table and known.tolist() == [True]:  # a lone item is the whole
        failure = solved.failure.at(0).value
        answer = Answer(Estimate.exact(1 - failure, failure), "exact", events={table: solved})
    else:
        with case.blaming_method(name_network=True):
            answer = yield from choice.answer(problem, task)
    items = within_the_whole(answer, table) if table else None
    if items and solved:
        items = with_exact(items, solved)
    return Failures(answer, items, np.append(False, known) | (answer.method == "exact"))
