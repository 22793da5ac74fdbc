"""The keys of `injection`, and the mission they describe."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from faultsim.experiments.injection.footprints import footprints
from faultsim.faults.mission import CLASSES, CORRELATED, INDEPENDENT, Mission
from faultsim.model.arrays import Array, offsets
from faultsim.model.experiment import Settings
from faultsim.model.keys import DURATION, RATE, TEXT, Choice, Key, Number
from faultsim.model.point import Point
from faultsim.topology.attributes import LINK_DATA_KEYS, component_values, repair_cycle
from faultsim.topology.selections import GROUP_KEYS, TERMINALS, Group, groups_of, terminals_of
from faultsim.topology.sources import GRAPH_KEYS, with_networks

MOST_FAULTS_A_TRIAL = 2_000_000
_TRANSIENT = [name for name in CLASSES if not name.endswith("permanent")]

KEYS = (
    *GRAPH_KEYS,
    Key("hours", DURATION, "Length of the mission"),
    *(Key(name, RATE, f"Rate of {name[5:]} faults, per {name[:4]} and hour") for name in INDEPENDENT),
    Key("correlated1", RATE, "Rate per network and hour of faults on a node and its neighbours"),
    Key("correlated2", RATE, "Rate per network and hour of faults on a 3×3 or 3×3×3 block of a grid"),
    Key("burst", RATE, "Rate per network and hour of level-one faults that repeat"),
    Key("burst_hits", Number(0, 1e6), "Mean number of further hits in a burst", 2.0),
    Key("burst_rate", Number(above_low=True), "Rate per hour of the further hits", 3.6e4),
    Key("recovery", DURATION, "How long a transient fault lasts", 1 / 3600),
    Key(
        "clusters", Choice("full", "planar"), "planar keeps levels one and two in a grid's first two dimensions", "full"
    ),
    Key("radius", Number(0, 1e6, whole=True), "Hops that a level-one fault or a burst reaches", 1),
    Key("correlated_per", Choice("network", "node", "link"), "What the three correlated rates are per", "network"),
    *(Key(f"{name}_recovery", DURATION, f"Recovery time of {name} faults alone") for name in _TRANSIENT),
    Key("repair", DURATION, "Time after which a permanent fault is repaired"),
    *(
        Key(f"{name}_from", TEXT, f"Attribute with each {name[:4]}'s rate; {name} fills its gaps")
        for name in INDEPENDENT
    ),
    *LINK_DATA_KEYS,
    *GROUP_KEYS,
    Key("group_rate", RATE, "Rate per hour of each group's faults, unless it has its own"),
    TERMINALS,
)


def resolve(points: Sequence[Point], _: Settings) -> list[Point]:
    resolved = list(with_networks(points))
    for point in resolved:
        if point["graph"] is None:
            raise point.error("graph", "injection needs a network. Add one, as in graph=torus(8,8).")
        if point["hours"] is None:
            raise point.error("hours", "injection needs the mission's length. Add it, as in hours=1e5.")
        for key in ("link_transient", "link_transient_from", "link_transient_recovery"):
            point.refuse_together(key, "mtbf")
    unstated = [*CORRELATED, *INDEPENDENT]
    return [
        point.having(
            **{name: 0.0 for name in unstated if point[name] is None and point.values.get(f"{name}_from") is None}
        )
        for point in resolved
    ]


def mission_of(point: Point, also: Collection[str] = ()) -> Mission:
    """Classes with no rate are left out, unless they are in `also`."""
    graph, groups = point["graph"].graph, groups_of(point, "rate")
    columns: list[list[Array]] = [[np.zeros(0, kind)] for kind in (np.intp, np.intp, float, float, np.intp, np.intp)]
    for kind, name in enumerate(CLASSES):
        rate, duration = _rates_and_durations(point, name, groups)
        if rate.any() or name in also:
            sites = np.full(len(rate), kind), np.arange(len(rate)), rate, duration + np.zeros(len(rate))
            for column, values in zip(columns, (*sites, *footprints(point, name, groups)), strict=True):
                column.append(values)
    kinds, places, rates, durations, sizes, members = map(np.concatenate, columns)
    mission = Mission(
        graph,
        terminals_of(point),
        point["hours"],
        kinds,
        places,
        rates,
        durations,
        offsets(sizes),
        members,
        point["burst_hits"],
        point["burst_rate"],
    )
    if mission.faults_a_trial > MOST_FAULTS_A_TRIAL:
        message = f"a trial would have {mission.faults_a_trial:.3g} faults, and the limit is {MOST_FAULTS_A_TRIAL:,}."
        raise point.error("hours", f"{message} Rates are per hour: lower them, or shorten the mission.")
    return mission


def _rates_and_durations(point: Point, name: str, groups: list[Group]) -> tuple[Array, Array | float]:
    graph = point["graph"].graph
    duration = (point[f"{name}_recovery"] or point["recovery"]) if name in _TRANSIENT else point["repair"] or np.inf
    if name == "group":
        rates = np.array([group.numbers["rate"] for group in groups])
        return rates, np.array([group.numbers.get("recovery", duration) for group in groups])
    if name in CORRELATED:
        count = {"network": 1, "node": graph.nodes, "link": graph.links}[point["correlated_per"]]
        return np.full(graph.nodes, point[name] * count / graph.nodes), duration
    if name == "link_transient" and (cycle := repair_cycle(point)):
        return cycle
    return component_values(point, name, name[:4], RATE), duration
