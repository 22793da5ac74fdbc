"""The search for weak spots on a report's budget, which does not grow with the spec's own effort."""

from __future__ import annotations

import logging
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from pathlib import Path

from faultsim.base.errors import InputError
from faultsim.base.job import Steps
from faultsim.base.verdict import falls_short
from faultsim.criteria.items import ItemRow
from faultsim.criteria.static import StaticCase
from faultsim.output.figure_choices import read_figure
from faultsim.output.figures import StyledFigure
from faultsim.output.maps import can_draw
from faultsim.output.results import Results
from faultsim.planning.weakest.findings import Findings
from faultsim.planning.weakest.kinds import FatalKind, fatal_kinds
from faultsim.planning.weakest.picture import draw_network
from faultsim.planning.weakest.search import weak_spots
from faultsim.planning.work import down_chances
from faultsim.report.budget import brief_task
from faultsim.report.designs import JudgedDesign, about_networks, designs_of, in_detail
from faultsim.report.proposals import Proposal, proposed
from faultsim.runner.schedule import Runner
from faultsim.study.options import Options, resumable, running

log = logging.getLogger("faultsim")
TOP = 5
"""Parts marked on the map, and causes and new links sought."""
MOST_LINKS = 5000
"""Past this, the cuts and the shortlist of new links take a minute."""
_TESTS_A_TRIAL = 3
"""Besides one for each fault, which is repaired in turn."""


@dataclass(frozen=True)
class Advice:
    """The weak spots that a report shows, or why it has none."""

    spots: Findings | None = None
    left_out: str = ""
    services: Sequence[str] = ()
    """If the search was narrowed to what falls short of its target: the names of those pairs or demands."""
    searched: StaticCase | None = None
    """The design's case, narrowed to those."""
    kinds: Sequence[FatalKind] = ()
    proposals: Sequence[Proposal] = ()
    """These two come from `explained`. A map needs neither."""


def advice_on(designs: Sequence[JudgedDesign], runner: Runner) -> list[Advice]:
    short = _falling_short(designs)
    found = runner.finish([_search(design, short) for design in designs])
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
    with resumable(folder, options), running(f"{results.spec.name}: weak spots", options, folder) as runner:
        (advice,) = advice_on([design], runner)
    return draw_network(design.case.network, advice.spots, TOP, read_figure(results.spec).look)


def _falling_short(designs: Sequence[JudgedDesign]) -> set[str]:
    """The items to advise on, if the whole is not at fault. Else one that is allowed to be down would get the advice.

    They are the same for all designs, so that their maps can be compared.
    """
    if any(falls_short(design.whole.verdict) for design in designs):
        return set()
    return {item.name for design in designs for item in design.items if falls_short(item.verdict)}


def explained(design: JudgedDesign, advice: Advice) -> Steps[Advice]:
    if not (advice.spots and advice.searched):
        return advice
    assert isinstance(design.case, StaticCase)
    proposals = yield from proposed(design.case, advice.spots, bool(advice.services), falls_short(design.verdict))
    return replace(advice, kinds=fatal_kinds(advice.searched), proposals=proposals)


def _search(design: JudgedDesign, short: Set[str]) -> Steps[Advice]:
    """The search's notes are not shown: they advise more trials, which it would not take."""
    case = design.case
    if not isinstance(case, StaticCase):
        return Advice(left_out="parts are ranked at one moment, in a static spec, and not over a mission")
    links = case.network.graph.links
    if links > MOST_LINKS:
        return Advice(left_out=f"{case.network.name} has {links:,} links, and a report's limit is {MOST_LINKS:,}")
    chosen = {item.row.item: item.name for item in design.items if item.name in short and isinstance(item.row, ItemRow)}
    narrowed = case.question.narrowed(sorted(chosen)) if 0 < len(chosen) < len(design.items) else None
    searched = case.asking(narrowed or case.question)
    criterion = searched.question.plain_criterion(target=None)
    task = brief_task(case, criterion, _TESTS_A_TRIAL + down_chances(case.faults).sum())
    if task is None:
        return Advice(left_out="this criterion takes too long to test on this network for a report's budget")
    try:
        findings = yield from weak_spots(searched, TOP, task, target=None)
    except InputError as error:
        return Advice(left_out=str(error).rstrip("."))
    return Advice(findings, services=list(chosen.values()) if narrowed else (), searched=searched)
