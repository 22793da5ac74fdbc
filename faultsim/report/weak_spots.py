"""The search for weak spots on a report's budget, which does not grow with the spec's own effort."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from pathlib import Path

from faultsim.base.errors import InputError
from faultsim.base.job import Steps
from faultsim.core.budget import states_in
from faultsim.core.problem import Task
from faultsim.core.stopping import Effort
from faultsim.criteria.static import StaticCase
from faultsim.output.figure_choices import read_figure
from faultsim.output.figures import StyledFigure
from faultsim.output.maps import can_draw
from faultsim.output.results import Results
from faultsim.planning.weakest.findings import Advice
from faultsim.planning.weakest.picture import draw_network
from faultsim.planning.weakest.search import weak_spots
from faultsim.planning.work import down_chances
from faultsim.report.designs import JudgedDesign, about_networks, designs_of, in_detail
from faultsim.spec.experiment import Outcome
from faultsim.study.options import Options, resumable, running

log = logging.getLogger("faultsim")
TOP = 5
"""Parts marked on the map, and causes and new links sought."""
MOST_LINKS = 5000
"""Past this, the cuts and the shortlist of new links take a minute."""
_SECONDS = 3.0
_LEAST_TRIALS, _MOST_TRIALS = 1000, 1_000_000
"""Fewer rank nothing but the most glaring part."""
_EXACT_MEMORY = 5 * 10**6
"""Each new link on the shortlist takes an exact solve. One that fits in this takes a fraction of a second."""
_TESTS_A_TRIAL = 3
"""Besides one for each fault, which is repaired in turn."""


def advice_on(designs: Sequence[JudgedDesign], name: str, options: Options, folder: Path | None) -> list[Advice]:
    """The work is kept in the journal of `folder`, like that of the spec, whose `name` it goes by."""
    with resumable(folder, options), running(f"{name}: weak spots", options, folder) as runner:
        found = runner.finish([_search(design.outcome) for design in designs])
    for design, advice in zip(designs, found, strict=True):
        if advice.left_out and not design.mission:
            log.info(f"The weak spots are left out: {advice.left_out}.")
    return found


def weak_spot_map(results: Results, options: Options, folder: Path | None) -> StyledFigure | None:
    """The main picture of a spec with one result, where a chart would have one dot."""
    if not about_networks(results):
        return None
    design = in_detail(results, designs_of(results))[0]
    if not can_draw(design.case.network):
        return None
    (advice,) = advice_on([design], results.spec.name, options, folder)
    return draw_network(design.case.network, advice.spots, TOP, read_figure(results.spec).look)


def _search(outcome: Outcome) -> Steps[Advice]:
    """The search's notes are not shown: they advise more trials, which it would not take."""
    case = outcome.case
    if not isinstance(case, StaticCase):
        return Advice(left_out="parts are ranked at one moment, in a static spec, and not over a mission")
    links = case.network.graph.links
    if links > MOST_LINKS:
        return Advice(left_out=f"{case.network.name} has {links:,} links, and a report's limit is {MOST_LINKS:,}")
    question, services = case.question.narrowed(outcome)
    states = states_in(_SECONDS, question.plain_criterion(target=None))
    if states / (_TESTS_A_TRIAL + down_chances(case.faults).sum()) < _LEAST_TRIALS:
        return Advice(left_out="this criterion takes too long to test on this network for a report's budget")
    effort = Effort(case.common.seed, max_trials=min(states, _MOST_TRIALS))
    task = Task(effort, memory=min(case.memory, _EXACT_MEMORY))
    try:
        findings = yield from weak_spots(case.asking(question), TOP, task, target=None)
    except InputError as error:
        return Advice(left_out=str(error).rstrip("."))
    return Advice(findings, services=services)
