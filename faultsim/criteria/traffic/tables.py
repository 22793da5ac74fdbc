"""What `traffic` says beside its main row: the intact network, each link, and the scenarios that carry the risk."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from faultsim.base.arrays import Indices, Reals
from faultsim.base.estimate import allowed_failure, for_ranking
from faultsim.base.job import Steps, named
from faultsim.base.verdict import BASES, basis_of
from faultsim.core.answer import Answer
from faultsim.criteria import scenarios
from faultsim.criteria.pair_table import TARGET_COLUMNS
from faultsim.criteria.question import CriterionCase
from faultsim.criteria.traffic.ecmp import Ecmp
from faultsim.criteria.traffic.inputs import TrafficKeys
from faultsim.criteria.traffic.needed import MOST_DIRECTIONS, needed, needed_exactly
from faultsim.criteria.traffic.offered import FITS, Strain, Traffic
from faultsim.faults.bundles import Bundles
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.inputs.bundles import bundle_name
from faultsim.output.numbers import rounded
from faultsim.spec.experiment import Column, FurtherTable, Row
from faultsim.topology.scene import Scene
from faultsim.units.in_words import rate_text
from faultsim.units.kinds import Quantity

log = logging.getLogger("faultsim")
_MOST_ADVISED = 5


def warn_if_intact_fails(case: CriterionCase, traffic: Traffic, keys: TrafficKeys, times: Sequence[str]) -> None:
    """The words do not depend on the scale, so a sweep says them once."""
    scene = case.scene
    if case.held_down:
        if not traffic.works_in(case.faultless):
            log.warning(f"{scene.network.name} does not carry its traffic even with no faults but those held down.")
        return
    intact = States.intact(scene.graph)
    start = f"{scene.network.name} does not carry its traffic even when intact"
    if traffic.works_in(intact):
        return
    (strain,) = traffic.strains(intact)
    if times:
        start += " at some of the times"
    if strain.stranded:
        log.warning(f"{start}: some demands have no path, at any scale.")
    fullest, factor = (strain.fullest is not None and traffic.headroom()) or (0, 1.0)
    if factor < 1:
        fits = Decimal(traffic.offered.scale * factor * (1 + FITS / 2))
        scale = _as_written(float(Context(4, ROUND_FLOOR).plus(fits)), isinstance(keys.scale, Quantity))
        largest = "The largest scale at which the rest fits" if strain.stranded else "The largest scale that fits"
        log.warning(
            f"{start}, under {keys.forwarding} forwarding. "
            f"The fullest link is {_direction_name(scene, traffic.units, fullest)}. {largest} is {scale}."
        )


def _as_written(scale: float, with_unit: bool) -> str:
    """So that it means the same when it is given back."""
    if not with_unit:
        return f"{scale:.10g}"
    return rate_text(scale) if scale >= 1e6 else f"{scale / 1000:.10g}k"


def link_rows(case: CriterionCase, traffic: Ecmp, answer: Answer) -> Steps[list[Row]]:
    """A row for each direction of each next hop, likeliest to overload first."""
    overload = answer.events["links"].failure
    bases = basis_of(overload.high, answer.events["links"].on_failure(1)).tolist()
    (faultless,) = traffic.loader()(case.faultless)
    load = faultless.load[0].max(axis=1)
    utilisation = load / faultless.capacity[0]
    enough = yield from named("capacity needed", _needed(case, traffic, load, answer))
    order = np.lexsort((-utilisation, -overload.value))
    rows = []
    for direction, row in direction_rows(case.scene, traffic, order):
        row["load"] = float(load[direction])
        row |= {"utilisation": float(utilisation[direction]), **overload.at(direction).columns("overload")}
        if case.common.target is not None:
            row["needed"] = None if enough is None else float(f"{enough[direction]:.12g}")
        rows.append(row | {"basis": BASES[bases[direction]]})
    return rows


def direction_rows(scene: Scene, traffic: Ecmp, order: Indices) -> Iterator[tuple[int, Row]]:
    """The directions in this order, each with the first cells of its row. A one-way link has no way back."""
    bundles, hops = traffic.units, traffic.next_hops.offered
    capacity = np.where(np.isin(np.arange(len(hops.capacity)) // 2, hops.idle), 0, hops.capacity)
    names = [scene.node_name(node) for node in range(scene.graph.nodes)]
    ends = hops.paths.graph.ends.ravel().tolist()
    for direction in (order[order % 2 == 0] if scene.paths.directed else order).tolist():
        row: Row = {"source": names[ends[direction]], "destination": names[ends[direction ^ 1]]}
        row["link"] = bundle_name(scene, bundles, direction // 2)
        if bundles.merging:
            row["members"] = int(bundles.sizes[direction // 2])
        yield direction, row | {"capacity": float(capacity[direction])}


def time_rows(traffic: Traffic, answer: Answer, times: Sequence[str]) -> list[Row]:
    """Worst first. Of times that fail alike, that is the one with the most traffic."""
    events, series = answer.events["times"], traffic.offered.demands.series
    assert series is not None
    volume = series.sum(axis=0) * traffic.offered.scale
    bases = basis_of(events.failure.high, events.on_failure(1)).tolist()
    rounded_failure = np.array([for_ranking(each) for each in events.failure.value.tolist()])
    return [
        {"time": times[time], "volume": float(volume[time])}
        | events.failure.at(time).columns("failure")
        | {"basis": BASES[bases[time]]}
        for time in np.lexsort((-volume, -rounded_failure)).tolist()
    ]


def _needed(case: CriterionCase, traffic: Ecmp, load: Reals, answer: Answer) -> Steps[Reals | None]:
    if case.common.target is None or not len(load):
        return None
    if len(load) > MOST_DIRECTIONS:
        log.warning(f"`needed` is left empty past {MOST_DIRECTIONS // 2:,} links.")
        return None
    allowed = allowed_failure(case.common.target)
    if answer.method == "exact" and case.faults and case.faults.independent:
        return (yield from needed_exactly(traffic, load, allowed, case.faults))
    found = yield from needed(traffic, load, allowed, case.answer)
    if found is None:
        log.warning("`needed` is left empty: the trials are too few for this target. Raise max_trials, or trials.")
    return found


def scenario_rows(
    scene: Scene, faults: StaticFaults, traffic: Traffic, answer: Answer, times: Sequence[str]
) -> list[Row]:
    if not answer.worst:
        return []
    rows = scenarios.named_rows(scene, faults, answer.worst)
    strains = traffic.strains(scenarios.states_of(faults, answer.worst))
    return [row | strain_cells(scene, traffic, strain, times) for row, strain in zip(rows, strains, strict=True)]


def strain_cells(scene: Scene, traffic: Traffic, strain: Strain, times: Sequence[str]) -> Row:
    cells: Row = {
        "unserved": strain.unserved,
        "fullest": None if strain.fullest is None else _direction_name(scene, traffic.units, strain.fullest),
        "utilisation": strain.utilisation,
    }
    if times:
        cells["time"] = None if strain.time is None or strain.fullest is None else times[strain.time]
    return cells


def _direction_name(scene: Scene, bundles: Bundles, direction: int) -> str:
    """`a->b`, with a parallel link's number."""
    names = [scene.node_name(node) for node in scene.graph.ends[bundles.first_member[direction // 2]].tolist()]
    number = bundle_name(scene, bundles, direction // 2).removeprefix("--".join(names))
    return "->".join(names[:: -1 if direction % 2 else 1]) + number


def capacity_advice(links: list[Row]) -> str:
    """One sentence. A link is as short as its shorter direction, since capacity is bought for both."""
    if links[0].get("needed") is None:
        link = f"{links[0]['source']} → {links[0]['destination']}"
        return f"The link likeliest to overload is {link}." if links[0]["overload"] else ""
    lacking: dict[str, float] = {}
    for row in links:
        if row["needed"] > row["capacity"] * (1 + FITS):
            lacking[row["link"]] = max(lacking.get(row["link"], 0), row["needed"] - row["capacity"])
    if not lacking:
        return "No link needs more capacity to keep its own risk of overload within the target."
    amounts = [
        f"{link} {rate_text(float(rounded(more, 3, ROUND_CEILING, trusted_digits=9)))} more"
        for link, more in sorted(lacking.items(), key=lambda each: -each[1])
    ]
    named_ones = ", ".join(amounts[:_MOST_ADVISED])
    if len(amounts) > _MOST_ADVISED:
        named_ones += f", and {len(amounts) - _MOST_ADVISED:,} more in the table of links"
    who = (
        "1 link needs more capacity to keep its"
        if len(amounts) == 1
        else f"{len(amounts):,} links need more capacity to keep their"
    )
    return f"{who} own risk of overload within the target: {named_ones}."


UTILISATION = Column("utilisation", notation="percent", digits=3, rounded_up=True)  # an overload must not read as 100%
CAPACITY = Column("capacity", holds="given", notation="rate")
LOAD = Column("load", notation="rate")
DEMANDS = FurtherTable("demands", columns=(Column("volume", notation="rate"), *TARGET_COLUMNS))
TIMES = FurtherTable(
    "times", "Each time of the series, worst first", (Column("volume", notation="rate"),), needs="a series of demands"
)
LINKS = FurtherTable(
    "links",
    "Each link's load and risk of overload",
    columns=(
        CAPACITY,
        LOAD,
        UTILISATION,
        Column(
            "needed",
            notation="rate",
            rounded_up=True,
            definition="the capacity at which this direction alone would overload no more often than the target "
            "allows. Links built to it can together still miss the target",
        ),
    ),
    redundant=("link",),
    picture="faultsim.criteria.traffic.picture:risk_maps",
    advice=capacity_advice,
)
SCENARIOS = replace(
    scenarios.SCENARIOS,
    title="The fault sets that lose most traffic",
    columns=(
        *scenarios.SCENARIOS.columns,
        Column("unserved"),
        Column("fullest"),
        UTILISATION,
    ),
    needs="",
)
