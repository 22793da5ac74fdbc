"""Dropping the transient faults that cannot matter, before their order in time is worked through.

The method is our own. Components are given `COLOURS` colours, so that those of one colour lie far apart. For each
trial and colour, one tolerance test is made with all of the trial's permanent faults and the whole colour down.

Call a transient fault *lone* if it strikes a single component, and no other fault starts within the longest recovery
time of it. While it lasts, all that is down is itself and some of the permanent faults. That is a subset of what was
tested for its colour. So if the network tolerated that, it works before, during and after the fault, which can go.

In the paper's missions nearly every fault is lone, so 16 tests a trial take the place of hundreds.
"""

from __future__ import annotations

import numpy as np

from faultsim.base.arrays import Flags, Indices
from faultsim.injection.mission import Mission
from faultsim.injection.outages import OutageFinder
from faultsim.injection.schedule import TICK_BITS, Schedule, duration_ticks, trial_of, twins
from faultsim.kernels.lanes import ALL, set_bits, unpack, words_for
from faultsim.topology.graph import Graph

COLOURS = 16
"""With fewer, one colour alone would often split a network of degree 4. More cost a test each."""
_PERMANENT, _UNCOLOURED = COLOURS, COLOURS + 1
"""Each site is in a *group*: its colour, or one of these. Clusters and terminals have no colour, and always matter."""
_MOST_FAULTS = 2048
"""With more in a trial, a batch would not fill a word with trials."""


def worth_sieving(mission: Mission) -> bool:
    """Are there many lone transient faults a trial, in a network that permanent faults leave mostly whole?"""
    faults, permanent = mission.faults_a_trial, mission.permanent
    permanent_faults = mission.rate[permanent].sum() * mission.hours
    overlap = faults * mission.duration[~permanent].max(initial=0) / mission.hours
    return bool(
        faults < _MOST_FAULTS
        and not mission.lengths_vary
        and faults - permanent_faults > 2 * COLOURS
        and overlap < 0.1
        and permanent_faults < mission.components / 5
    )


def _spread_colours(graph: Graph, components: Indices) -> Indices:
    """A greedy colouring of `components`, in which the links and neighbours of any one node differ as far as they can.

    Each takes the colour that is rarest round the nodes that it touches, and in a tie the one least used.
    """
    touched = [*graph.ends.tolist(), *graph.neighbour_lists()]
    colours = np.full(len(touched), _UNCOLOURED)
    round_node = np.zeros((graph.nodes, COLOURS), np.intp)
    share_used = np.zeros(COLOURS)
    for component in components[::-1].tolist():
        nodes = touched[component]
        colour = colours[component] = np.argmin(round_node[nodes].sum(axis=0) + share_used)
        round_node[nodes, colour] += 1
        share_used[colour] += 1 / len(touched)
    return colours


def _faults_in_group(site: Indices, group_of_site: Indices, group: int) -> Indices:
    return np.flatnonzero((group_of_site == group).take(site))


def _faults_that_matter(
    start: Indices, site: Indices, group_of_site: Indices, matters: Flags, permanent: Indices, near: int
) -> Indices:
    """Those whose group `matters` in their trial, and those that start so `near` another that they are not lone."""
    trial = trial_of(start)
    cell = (group_of_site * matters.shape[1]).take(site)
    cell += trial
    kept = matters.take(cell)
    not_lone = np.flatnonzero(start[1:] - start[:-1] <= near)
    kept[not_lone] = kept[not_lone + 1] = True

    # Permanent faults that are tolerated matter only as the background to others.
    keeps_any = np.zeros(matters.shape[1], bool)
    keeps_any[trial[kept]] = True
    kept[permanent] = keeps_any.take(trial.take(permanent))
    return np.flatnonzero(kept)


class Sieve:
    def __init__(self, finder: OutageFinder, terminals: Indices | None) -> None:
        assert finder.tolerates is not None
        self.finder, self.tolerates = finder, finder.tolerates
        mission, component = finder.mission, finder.lead_member
        permanent = mission.permanent
        coloured = ~permanent & (finder.sizes == 1)
        if terminals is not None:
            coloured &= ~np.isin(component, mission.graph.links + terminals)
        colour = _spread_colours(mission.graph, np.unique(component[coloured]))
        self.group = np.where(coloured, colour[component], _UNCOLOURED)
        self.group[permanent] = _PERMANENT
        self.colour_up = (colour[:, None] != np.arange(COLOURS))[:, :, None] * ALL
        """(components, colours, 1): a word of ones where the component has another colour."""
        self.longest_recovery = int(duration_ticks(mission)[~permanent].max())

    def __call__(self, schedule: Schedule) -> Schedule:
        """A schedule with the same outages."""
        start, site = schedule.start, schedule.site
        kernel = twins(2 * len(start))
        permanent = (kernel.faults_in_group if kernel else _faults_in_group)(site, self.group, _PERMANENT)
        matters = self._groups_that_matter(site.take(permanent), trial_of(start.take(permanent)), schedule.trials)
        faults = start, site, self.group, matters, permanent, self.longest_recovery
        chosen = kernel.faults_that_matter(*faults, TICK_BITS) if kernel else _faults_that_matter(*faults)
        return Schedule(schedule.trials, start.take(chosen), site.take(chosen))

    def _groups_that_matter(self, site: Indices, trial: Indices, trials: int) -> Flags:
        """(groups, trials padded to whole words), from the site and the trial of each permanent fault."""
        components, words = len(self.colour_up), words_for(trials)
        lanes = 64 * words
        down = np.zeros((components, 1, words), np.uint64)
        set_bits(down, self.finder.lead_member.take(site) * lanes + trial)
        up = (~down & self.colour_up).reshape(components, -1)
        tolerated = self.tolerates(self.finder.states(up, COLOURS * lanes))

        matters = np.ones((COLOURS + 2, lanes), bool)
        matters[:COLOURS] = unpack(~tolerated).reshape(COLOURS, lanes)
        # If they are tolerated beside any one colour, then they are on their own.
        matters[_PERMANENT] = matters[:COLOURS].all(axis=0)
        return matters
