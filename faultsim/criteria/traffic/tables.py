"""What `traffic` says beside its main row: the intact network, each link, and the scenarios that carry the risk."""

from __future__ import annotations

import logging
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from faultsim.base.arrays import Reals
from faultsim.base.estimate import allowed_failure
from faultsim.base.job import Steps, named
from faultsim.base.verdict import BASES, basis_of
from faultsim.core.answer import Answer
from faultsim.criteria import scenarios
from faultsim.criteria.pair_table import TARGET_COLUMNS
from faultsim.criteria.question import CriterionCase
from faultsim.criteria.traffic.ecmp import Ecmp
from faultsim.criteria.traffic.inputs import TrafficKeys
from faultsim.criteria.traffic.needed import MOST_DIRECTIONS, needed, needed_exactly
from faultsim.criteria.traffic.offered import FITS, Traffic
from faultsim.faults.states import States
from faultsim.faults.static import StaticFaults
from faultsim.output.numbers import rounded
from faultsim.spec.experiment import Column, FurtherTable, Row
from faultsim.topology.scene import Scene
from faultsim.units.in_words import rate_text
from faultsim.units.kinds import Quantity

log = logging.getLogger("faultsim")


def warn_if_intact_fails(case: CriterionCase, traffic: Traffic, keys: TrafficKeys) -> None:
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
    if strain.stranded:
        log.warning(f"{start}: some demands have no path, at any scale.")
    fullest, factor = (strain.fullest is not None and traffic.headroom()) or (0, 1.0)
    if factor < 1:
        fits = Decimal(traffic.offered.scale * factor * (1 + FITS / 2))
        scale = _as_written(float(Context(4, ROUND_FLOOR).plus(fits)), isinstance(keys.scale, Quantity))
        largest = "The largest scale at which the rest fits" if strain.stranded else "The largest scale that fits"
        log.warning(
            f"{start}, under {keys.forwarding} forwarding. "
            f"The fullest link is {_direction_name(scene, fullest)}. {largest} is {scale}."
        )


def _as_written(scale: float, with_unit: bool) -> str:
    """So that it means the same when it is given back."""
    if not with_unit:
        return f"{scale:.10g}"
    return rate_text(scale) if scale >= 1e6 else f"{scale / 1000:.10g}k"


def link_rows(case: CriterionCase, traffic: Ecmp, answer: Answer) -> Steps[list[Row]]:
    """A row for each direction, likeliest to overload first."""
    scene, capacity = case.scene, traffic.offered.capacity
    overload = answer.events["links"].failure
    bases = basis_of(overload.high, answer.events["links"].on_failure(1)).tolist()
    load = traffic.loads(case.faultless)[:, 0]
    enough = yield from named("capacity needed", _needed(case, traffic, load, answer))
    order = np.lexsort((-load / capacity, -overload.value))
    capacity = np.where(np.isin(np.arange(len(capacity)) // 2, traffic.offered.idle), 0, capacity)
    names = [scene.node_name(node) for node in range(scene.graph.nodes)]
    ends = scene.graph.ends.ravel().tolist()
    rows = []
    for direction in (order[order % 2 == 0] if scene.paths.directed else order).tolist():
        row: Row = {"source": names[ends[direction]], "destination": names[ends[direction ^ 1]]}
        row |= {"link": scene.link_name(direction // 2), "capacity": float(capacity[direction])}
        row |= {"load": float(load[direction]), **overload.at(direction).columns("overload")}
        if case.common.target is not None:
            row["needed"] = None if enough is None else float(f"{enough[direction]:.12g}")
        rows.append(row | {"basis": BASES[bases[direction]]})
    return rows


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


def scenario_rows(scene: Scene, faults: StaticFaults, traffic: Traffic, answer: Answer) -> list[Row]:
    if not answer.worst:
        return []
    strains = traffic.strains(scenarios.states_of(faults, answer.worst))
    return [
        row
        | {
            "unserved": strain.unserved,
            "fullest": None if strain.fullest is None else _direction_name(scene, strain.fullest),
            "utilisation": strain.utilisation,
        }
        for row, strain in zip(scenarios.named_rows(scene, faults, answer.worst), strains, strict=True)
    ]


def _direction_name(scene: Scene, direction: int) -> str:
    """`a->b`, with a parallel link's number."""
    names = [scene.node_name(node) for node in scene.graph.ends[direction // 2].tolist()]
    number = scene.link_name(direction // 2).removeprefix("--".join(names))
    return "->".join(names[:: -1 if direction % 2 else 1]) + number


def capacity_advice(links: list[Row]) -> str:
    short = [row for row in links if (row.get("needed") or 0) > row["capacity"] * (1 + 1e-9)]
    worst = (short or links)[0]
    link = f"{worst['source']} → {worst['destination']}"
    if not short:
        return f"The link likeliest to overload is {link}." if worst["overload"] else ""
    enough = rate_text(float(rounded(worst["needed"], 3, ROUND_CEILING)))
    advice = f"{link} needs more capacity for the target: {enough}, not {rate_text(worst['capacity'])}."
    if len(short) > 1:
        advice += f" So do {len(short) - 1:,} more: see the links below."
    return advice


DEMANDS = FurtherTable("demands", columns=(Column("volume", notation="rate"), *TARGET_COLUMNS))
LINKS = FurtherTable(
    "links",
    "Each link's load and risk of overload",
    columns=(
        Column("capacity", holds="given", notation="rate"),
        Column("load", notation="rate"),
        Column("needed", notation="rate", rounded_up=True),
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
        Column("utilisation", rounded_up=True),  # an overload must not read as 1
    ),
    needs="",
)
