"""Items that fail one by one, such as pairs, where the whole fails whenever one does: their bounds and verdicts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from faultsim.base.arrays import Probabilities
from faultsim.base.estimate import Interval, Intervals, held_within
from faultsim.base.verdict import Bounds, Verdict, judged
from faultsim.core.answer import Answer, Events, Guarantees


def within_the_whole(answer: Answer, table: str) -> Events:
    """A table of events, with what is known of the whole. `rare` learns far more of that than of each item.

    A lone item is the whole. Any other fails at most as often, which is all that is known of one that never failed.
    """
    failure, downtime, outages, on_failure, on_downtime = answer.events[table]
    lone = len(failure.value) == 1

    def narrowed(items: Intervals, whole: Interval) -> Intervals:
        if lone:
            return Intervals(*np.array(whole)[:, None])
        return items._replace(high=np.where(items.value == 0, np.minimum(items.high, whole.high), items.high))

    def with_whole(own: Guarantees, whole: Sequence[Bounds]) -> Guarantees:
        upper = [Bounds("proven" if basis == "exact" else basis, 0.0, high) for basis, _, high in whole]
        return lambda at_once: [*own(at_once), *(whole if lone else upper)]

    if answer.vouched:
        failure = narrowed(failure, answer.estimate.failure_interval)
    if answer.vouched if answer.mission_downtime is None else not answer.doubted:
        downtime = narrowed(downtime, answer.downtime)
    if lone and outages and answer.outages and not answer.doubted:
        outages = narrowed(outages, answer.outages)
    on_failure = with_whole(on_failure, answer.guarantees)
    return Events(failure, downtime, outages, on_failure, with_whole(on_downtime, answer.downtime_guarantees))


def at_least(events: Events, failure: Probabilities, downtime: Probabilities) -> Events:
    """With these proven lower bounds."""
    return Events(
        held_within(events.failure, failure, 1.0),
        held_within(events.downtime, downtime, 1.0),
        events.outages,
        lambda at_once: [*events.on_failure(at_once), Bounds("proven", failure, 1.0)],
        lambda at_once: [*events.on_downtime(at_once), Bounds("proven", downtime, 1.0)],
    )


def with_exact(events: Events, exact: Events) -> Events:
    """At one moment. `exact` is NaN for the items of which it says nothing."""
    value = exact.failure.value
    known = ~np.isnan(value)

    def overlaid(sampled: Intervals, solved: Intervals) -> Intervals:
        return Intervals(*np.where(known, solved, sampled))

    def guarantees(at_once: int) -> list[Bounds]:
        return [Bounds("exact", value, value), *events.on_failure(at_once)]  # NaN is on neither side of any target

    outages = overlaid(events.outages, exact.outages) if events.outages and exact.outages else events.outages
    return Events.static(overlaid(events.failure, exact.failure), outages, guarantees)


def each_verdict(allowed: Probabilities, shown: Intervals, guarantees: Guarantees) -> list[Verdict | None]:
    """None for an item that is `allowed` NaN, which has no target."""
    has_target = ~np.isnan(allowed)
    if not has_target.any():
        return [None] * len(allowed)
    verdicts = judged(allowed, [*guarantees(1), Bounds("estimated", shown.low, shown.high)])
    return [verdict if wanted else None for verdict, wanted in zip(verdicts, has_target.tolist(), strict=True)]


def all_verdicts(allowed: Probabilities, shown: Intervals, guarantees: Guarantees) -> set[Verdict]:
    """The different ones, as they bear on the items together.

    To find that all are met takes no luck but that of one which is not. But among many that are just met, some sample
    will say that one is missed. So that is guaranteed only if it shows in bounds that hold for all of them at once.
    """
    verdicts = set(filter(None, each_verdict(allowed, shown, guarantees)))
    by_sample = Verdict("missed", "sampled")
    if by_sample in verdicts and by_sample not in judged(allowed, guarantees(int(np.isfinite(allowed).sum()))):
        verdicts.remove(by_sample)
        verdicts.add(Verdict("missed", "estimated"))
    return verdicts
