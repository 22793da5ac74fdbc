"""What to change: the few changes that a report proposes, and whether each would meet the targets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from faultsim.base.errors import InputError
from faultsim.base.estimate import Interval
from faultsim.base.job import Steps, together
from faultsim.base.verdict import marked, met_by_estimate, worst
from faultsim.core.items import all_verdicts
from faultsim.criteria.static import StaticCase
from faultsim.output.grids import Cell
from faultsim.planning.enlargements import Enlargements
from faultsim.planning.failures import Failures, failures_of, problem_of
from faultsim.planning.typical_links import typical_links
from faultsim.planning.weakest.findings import Change, Findings
from faultsim.planning.weakest.kinds import MANY
from faultsim.report.budget import ALIKE, ROWS, brief_task
from faultsim.units.in_words import counted

NEW_LINKS = 2
"""How many of the changes may be new links."""
_MEETS = {"met": "yes", "missed": "no", "undecided": "unclear"}
_SPREAD = 0.15
"""If no part has this share of the risk, the kinds of part say more than any one does."""


@dataclass(frozen=True)
class Proposal:
    words: str
    gain: Interval
    """How far the failure falls."""
    hardened: Sequence[Change] = ()
    new_link: Change | None = None
    meets: Cell | str = ""
    """Whether every target is then met, if that was tried."""


def proposed(case: StaticCase, spots: Findings, narrowed: bool, falls_short: bool) -> Steps[list[Proposal]]:
    """The greatest gain first. `narrowed` says that the spots are those of only some of the case's items."""
    apart = ", on a route of its own" if any(part.kind == "risk" for part in spots.parts) else ""
    added = [
        Proposal(f"Add {link.in_words}{apart}", link.gain, new_link=link) for link in spots.worth_adding[:NEW_LINKS]
    ]
    kinds = _by_noun(spots)
    hardened = _best_first([each for parts in kinds.values() for each in islice(_hardenings(parts), ROWS)])
    whole_kind = []
    if (shares := blame(spots)) and len(kinds) > 1 and not narrowed:
        whole_kind = yield from _all_of_a_kind(case, spots, kinds[next(iter(shares))])
    proposals = _best_first(whole_kind + added + hardened[: ROWS - len(added) - len(whole_kind)])
    if not falls_short:
        return proposals
    outcomes = yield from together([_with(case, each) for each in proposals])
    return [replace(each, meets=_meets(case, after)) for each, after in zip(proposals, outcomes, strict=True)]


def blame(spots: Findings) -> dict[str, float]:
    """Each noun's share, the greatest first. Empty if one part says more.

    An outage that takes two faults counts for each, so the gains are shares of their own sum.
    """
    if not spots.parts or (spots.parts[0].share or 1) >= _SPREAD:
        return {}
    gains = {noun: sum(max(part.gain.value, 0) for part in parts) for noun, parts in _by_noun(spots).items()}
    total = sum(gains.values())
    return {noun: gains[noun] / total for noun in sorted(gains, key=lambda noun: -gains[noun]) if gains[noun]}


def _by_noun(spots: Findings) -> dict[str, list[Change]]:
    kinds = defaultdict(list)
    for part in spots.parts:
        kinds[part.noun].append(part)
    return kinds


def _best_first(proposals: list[Proposal]) -> list[Proposal]:
    return sorted((each for each in proposals if each.gain.value > 0), key=lambda each: -each.gain.value)


def _hardenings(parts: Sequence[Change]) -> Iterator[Proposal]:
    """Of one kind, the best first. Parts whose exact gains tie share a row.

    A sample cannot tell which parts are equal, and its first may have been lucky. So a sampled part is named only
    while it is surely above the mean of those that are left, and then that mean stands for them all.
    """
    noun, whole = parts[0].noun, len(parts)
    while parts:
        best, equals = parts[0], parts[:1]
        gains = np.array([part.gain for part in parts])
        if best.method == "exact":
            equals = [part for part in parts if part.gain.value >= ALIKE * best.gain.value]
        elif best.gain.low <= gains[:, 0].mean():
            equals = parts
        if len(equals) < MANY:
            yield Proposal(f"Harden {best.in_words}", best.gain, [best])
            parts = parts[1:]
            continue
        typical = equals[len(equals) // 2]
        if best.method == "exact":
            words = f"one of {counted(len(equals), noun)}, such as {best.name}"
        else:
            words = f"one of the {'' if len(equals) == whole else 'other '}{counted(len(equals), noun)}, on average"
        yield Proposal(f"Harden {words}", Interval(*gains[: len(equals)].mean(axis=0).tolist()), [typical])
        parts = parts[len(equals) :]


def _all_of_a_kind(case: StaticCase, spots: Findings, parts: Sequence[Change]) -> Steps[list[Proposal]]:
    """Their gains do not add up, so that of all together is measured."""
    proposal = Proposal(f"Harden all {counted(len(parts), parts[0].noun)}", Interval(0, 0, 0), parts)
    after = yield from _with(case, proposal)
    if after is None:
        return []
    before, (value, low, high) = spots.estimate.failure_interval, after.answer.estimate.failure_interval
    return [replace(proposal, gain=Interval(before.value - value, before.low - high, before.high - low))]


def _with(case: StaticCase, proposal: Proposal) -> Steps[Failures | None]:
    """None if that takes too long, or if a key such as `f` does not allow the change."""
    try:
        changed = _changed(case, proposal)
        task = brief_task(changed, problem_of(changed).criterion)
        if task is None:
            return None
        goal = changed.goal() if changed.question.target_of_whole else None
        return (yield from failures_of(changed, replace(task, effort=replace(task.effort, goal=goal))))
    except InputError:
        return None


def _changed(case: StaticCase, proposal: Proposal) -> StaticCase:
    if proposal.new_link is None:
        return case.having(
            perfect=(*(case.keys.certain.perfect or ()), *(each.in_a_list for each in proposal.hardened))
        )
    ends = list(proposal.new_link.nodes)
    new = typical_links(case, case.scene.node_number[ends])  # the way back too, where links are one-way
    return case.on(Enlargements(case, new, target=None).network([new.ends.tolist().index(ends)]))


def _meets(case: StaticCase, after: Failures | None) -> Cell | str:
    """All the targets are judged, since a change may harm what it was not made for."""
    if after is None:
        return ""
    question = case.question
    verdicts = list(case.verdicts(after.answer).values()) if question.target_of_whole else []
    if after.items and (own := question.item_targets(case.common.target)):
        verdicts += all_verdicts(own.allowed, after.items.failure, after.items.on_failure)
    cells = worst(verdicts).cells(case.common.guarantee)
    verdict = str(cells["verdict"])
    return Cell(marked(_MEETS[verdict], met_by_estimate(cells)), mark=verdict)
