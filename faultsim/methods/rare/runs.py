"""When `auto` turns to a rare run, and how precise that must be. Static problems and missions share these."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import replace

from faultsim.base.estimate import Estimate, Interval
from faultsim.base.job import Job, Steps
from faultsim.base.tally import Tally
from faultsim.base.verdict import Bounds
from faultsim.core.answer import Answer
from faultsim.core.budget import state_seconds
from faultsim.core.criterion import Criterion
from faultsim.core.problem import Task
from faultsim.core.stopping import DEFAULT_PRECISION, Effort, Goal, Look, StoppingRule
from faultsim.methods.guarantees import has_sample, with_look
from faultsim.methods.rare.failing_states import USUAL_TESTS
from faultsim.methods.sums import weighting_of

CAP = 10**6
"""Five hundred times what a good list needs for ±5%."""
FIRST_CHUNK = 2048
_SPLITTING_PRECISION = 0.1
"""By default, where the list falls short. A trial of splitting costs some hundreds of tests."""
_MOST_THOROUGH = 32
"""Some minutes of checking at most."""
_MOST_FIRST_SECONDS = 100.0
"""Unasked, splitting is not begun if its first chunk would take longer."""
_ECONOMY = 1 / 8
"""Of what splitting can afford: a few seconds, for each of the several runs that `weakest` takes."""
_SEEN_ENOUGH = 0.2
"""A plainer method that comes within this share of failure at its first look will do as well as splitting."""


def thoroughness(effort: Effort) -> float:
    """A finer precision needs a closer check of the list, and a raised cap pays for one."""
    for_precision = DEFAULT_PRECISION / (effort.precision or DEFAULT_PRECISION)
    for_cap = (effort.max_trials or CAP) / CAP
    return float(min(max(for_precision, for_cap, 1), _MOST_THOROUGH))


def affordable(criterion: Criterion) -> bool:
    """Whether a state is cheap enough to test for splitting to be begun unasked."""
    return FIRST_CHUNK * USUAL_TESTS * state_seconds(criterion) <= _MOST_FIRST_SECONDS


def look_then_go_rare(
    criterion: Criterion, task: Task, plain: Callable[[Task], Steps[Answer]], rare: Callable[[Task], Steps[Answer]]
) -> Steps[Answer]:
    """Look with a `plain` method, and go on to the `rare` one if that sees too little or the user named it.

    Unless it was named, the rare answer must have the narrower interval to be taken. Failing states say nothing of a
    mean or an event that changes while the whole still works, so those come from the plain look.
    """
    effort = first = task.effort
    if not (effort.trials or effort.max_trials or effort.unstated):
        # A precision with no cap might keep the plain method at work for hours, so it has its default effort first.
        effort = replace(effort, tail=effort.tail / 2)
        first = replace(effort, precision=None, tolerance=None)
    look = yield from plain(replace(task, effort=first))
    if look.method == "exact":
        return look
    if task.insists or not _sees_enough(look.estimate, effort.rule()):
        # Its targets are judged with all that the look has shown, which may have settled them.
        goal = effort.goal
        of_both = goal and replace(goal, verdicts=lambda found: goal.verdicts(_joined(criterion, found, look)))
        found = yield from rare(replace(task, effort=replace(task.effort, goal=of_both)))
        narrower = found.estimate.half_width < look.estimate.half_width
        # Where failure is common, its draws are plain too, and the luckier of two samples would be no guarantee.
        if task.insists or (narrower and not has_sample(found)):
            return _joined(criterion, found, look)
        if not narrower:
            return look
    return look if first is effort else (yield from plain(replace(task, effort=effort)))


def _joined(criterion: Criterion, found: Answer, look: Answer) -> Answer:
    # A probe's events are about the failures, which the rare run knows better.
    events = {**look.events, **{name: each for name, each in found.events.items() if name not in criterion.events}}
    found = replace(found, events=events, penalties={**look.penalties, **found.penalties})
    return with_look(replace(found, means=look.means, peaks=look.peaks, worst=look.worst), look)


def _sees_enough(estimate: Estimate, rule: StoppingRule) -> bool:
    return estimate.half_width <= _SEEN_ENOUGH * estimate.failure or (rule.adaptive and rule.met_by(estimate))


class RareRun:
    """For a job whose tallies have the facts `weighting` and `affordable`, and the sums `failed`.

    `read` makes an answer of a look. `also` is a further condition on it, for being within a given precision.
    """

    def __init__(
        self, effort: Effort, read: Callable[[Look], Answer], also: Callable[[Answer, float], bool] | None = None
    ) -> None:
        self.effort, self.read, self.also = effort, read, also
        self.rule = effort.rule(CAP)

    def answer(self, job: Job, economical: bool = False) -> Steps[Answer]:
        """If `economical`, even a fixed number of trials gives way to what splitting can afford."""
        look = yield from self.rule.sample(
            job, self._enough, lambda tally: tally.trials >= self._cap(tally, economical)
        )
        return self._answer(look)

    def _cap(self, tally: Tally, economical: bool = False) -> float:
        """Splitting has one of its own, unless the user has set one."""
        affordable = float(tally.facts["affordable"] or math.inf)
        if not self.rule.adaptive:
            return _ECONOMY * affordable if economical else math.inf
        return self.rule.trials if self.effort.max_trials or self.effort.trials else min(affordable, self.rule.trials)

    def _rule(self, tally: Tally) -> StoppingRule:
        if self.effort.unstated and weighting_of(tally).splits:
            return replace(self.rule, precision=self.effort.default_precision(_SPLITTING_PRECISION))
        return self.rule

    def _answer(self, look: Look) -> Answer:
        found, tally, weighting = self.read(look), look.tally, weighting_of(look.tally)
        if found.method == "exact":
            return found
        _, low, high = found.estimate.failure_interval
        if high < sys.float_info.min:  # too small for a float, so that no more trials could say more
            return replace(found, doubted=weighting.vouched_from is None)
        if weighting.plain:
            found = replace(found, further_bounds=(*found.further_bounds, Bounds("sampled", low, high)))
        total, squares = tally["failed"].tolist()
        doubted = found.doubted or not weighting.vouches(total, squares, tally.trials)
        return replace(found, capped=self._rule(tally).capped(found.estimate), doubted=doubted)

    def _enough(self, look: Look) -> bool:
        found, tally, weighting = self._answer(look), look.tally, weighting_of(look.tally)
        if found.method == "exact":
            return True
        precision, goal = self._rule(tally).precision, self.effort.goal
        precise = not found.capped and (not self.also or not precision or self.also(found, precision))
        worth_narrowing = goal is not None and goal.prolongs and _narrowing_decides(goal, found)
        can_vouch = weighting.vouched_from is not None and weighting.vouched_from <= self._cap(tally)
        worth_vouching = not found.vouched and can_vouch and not (goal and goal.guaranteed(found))
        if precise and not worth_narrowing and not worth_vouching:
            return True
        # More trials do not narrow the allowance for what the list lacks, so stop once it dwarfs the sampling error.
        total, squares = tally["failed"].tolist()
        sampling_error = replace(weighting, unlisted=0).estimate(total, squares, tally.trials, look.tail).half_width
        allowance: float = weighting.unlisted * weighting.scale * total / tally.trials
        return sampling_error <= allowance / 8


def _narrowing_decides(goal: Goal, found: Answer) -> bool:
    """Whether its sampling error is all that leaves a target undecided, and not doubt, or some pair's own error."""
    trusted = replace(found, doubted=False)
    if goal.decided(trusted):
        return False
    failure, downtime = found.estimate.failure, found.downtime.value
    narrowed = replace(trusted, estimate=Estimate.exact(1 - failure, failure))
    if found.mission_downtime:
        narrowed = replace(narrowed, mission_downtime=Interval(downtime, downtime, downtime))
    return goal.decided(narrowed)
