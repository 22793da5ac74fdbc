"""Proven bounds for a mission, from a criterion's bound B on a static model (`HasProof`).

Cut the mission into K equal windows, and call a part down in a window if it is down at any moment of it. Each state
within the window has only some of those faults, which is what B allows for. A site with r faults a mission, each of
length L, has a Poisson number in a window with a mean of at most r min(L + 1 / K, 1). That holds for a
mean length L too, and from a steady start without the minimum. So

    downtime <= B(windows of no length)
    failure  <= K * B(windows of 1 / K)

Brief faults seldom meet, which a large K shows, and lasting ones need K = 1. This argument is our own.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from faultsim.base.activity import doing
from faultsim.base.job import Steps, computed, identity
from faultsim.core.answer import Answer
from faultsim.core.shortcuts import HasProof
from faultsim.faults.static import Group
from faultsim.injection.held_down import HeldDown
from faultsim.injection.mission import Mission, MissionProblem
from faultsim.injection.snapshot import Snapshot
from faultsim.methods.guarantees import proven_below

VERSION = 1
_MORE_WINDOWS = 4
"""Each K that is tried is this many times the last."""


class Proof(NamedTuple):
    """Upper bounds."""

    failure: float = 1.0
    downtime: float = 1.0

    def added_to(self, found: Answer) -> Answer:
        return proven_below(found, self.failure).downtime_within(0.0, self.downtime)


def proof(problem: MissionProblem) -> Steps[Proof]:
    criterion, held = problem.criterion, []
    if isinstance(criterion, HeldDown):
        held = [criterion.held]
        criterion = criterion.whole
    if not isinstance(criterion, HasProof):
        return Proof()
    fingerprint = problem.mission.fingerprint(problem.criterion.signature)
    name = identity("injection", "proof", VERSION, criterion.name, criterion.proof_version, fingerprint)
    return Proof(*(yield from computed(name, partial(_bounds, criterion, problem.mission, held), 0)))


def _bounds(criterion: HasProof, mission: Mission, held: list[Group], _: object) -> tuple[float, float]:
    """On failure and on downtime."""
    snapshot = Snapshot(mission)
    shortest = snapshot.length[snapshot.rate > 0].min(initial=1)

    def bound(window: float) -> float:
        reach = np.append(mission.reach, 0) + window if mission.steady else np.minimum(snapshot.length + window, 1)
        faults = (snapshot.rate * reach)[snapshot.sites].sum(axis=1)
        p = np.minimum(-np.expm1(-faults), np.nextafter(1, 0))  # a certain fault would never be taken as mended
        link_p, node_p, group_p = np.split(p, [mission.graph.links, mission.components])
        model = replace(snapshot.faults, link_p=link_p, node_p=node_p, group_p=group_p)
        return criterion.failure_bound(model.with_down(held))

    with doing("Proving a bound"):
        downtime = bound(0)
        failure = 1.0
        windows = 1
        # No K gives less than K times the downtime, and windows far shorter than every fault only add to their number.
        while windows * downtime < failure and windows * shortest <= _MORE_WINDOWS**2:
            failure = min(failure, windows * bound(1 / windows))
            windows *= _MORE_WINDOWS
    return failure, downtime
