"""A mission for people: its faults in words, what ends it, and which rate to lower."""

from __future__ import annotations

import numpy as np

from faultsim.base.estimate import Interval
from faultsim.injection.keys import MissionKeys
from faultsim.injection.mission import CORRELATED
from faultsim.injection.sites import MissionModel
from faultsim.inputs.attributes import Part
from faultsim.inputs.describe import FaultsInWords, cycle_in_words, parts_in_words, risks_in_words, span
from faultsim.inputs.risks import SHARED_RISK
from faultsim.output.grids import INTERVAL, Cell, Grid, range_cell
from faultsim.output.numbers import figure_text, percent, share_text
from faultsim.output.results import interval_in
from faultsim.spec.experiment import Row
from faultsim.units.in_words import duration

_CLUSTERS = ("faults on a node and its neighbours", "faults on a block of the grid", "bursts of faults round a node")
"""In the order of `CORRELATED`."""


def faults_in_words(model: MissionModel) -> FaultsInWords:
    keys = model.keys

    def parts(of: Part) -> str:
        held = model.held.links if of == "link" else model.held.nodes
        each = "Each that is neither perfect nor held down" if model.certain.spared[of].any() else "Each"
        sentences = cycle_in_words(model.cycles[of], model.scene, of, held) + _rates(keys, of, each)
        return parts_in_words(sentences, keys.cycles, of)

    risks = risks_in_words(model.striking)
    for name, words in zip(CORRELATED, _CLUSTERS, strict=True):
        if rate := keys.classes()[name].rate:
            risks.append(f"There are {words} at a rate of {rate:g} for each {keys.correlated_per} and hour.")
    return FaultsInWords(parts("link"), parts("node"), " ".join(risks), _durations(model))


def _rates(keys: MissionKeys, of: Part, each: str) -> list[str]:
    sentences = []
    for kind in ("permanent", "transient"):
        given = keys.classes()[f"{of}_{kind}"]
        if given.rate_from:
            sentences.append(f"{each} has {kind} faults at the rate an hour in its `{given.rate_from}`.")
        elif given.rate:
            sentences.append(f"{each} has {kind} faults at a rate of {given.rate:g} an hour.")
    return sentences


def _durations(model: MissionModel) -> str:
    keys = model.keys
    but = " but what is held down" if keys.certain.held_down else ""
    start = "in the long-run state, with repairs part done" if keys.start == "steady" else f"with everything up{but}"
    text = f"A mission of {duration(model.hours)}, which starts {start}."
    rated = {name: each for name, each in keys.classes().items() if each.rate or each.rate_from}
    if passing := [each.hours for name, each in rated.items() if "permanent" not in name]:
        text += f" A transient fault lasts {span(np.array(passing), duration)}."
    if any("permanent" in name for name in rated):
        repair = f"repaired after {duration(keys.repair)}" if keys.repair else "never repaired"
        text += f" A permanent fault is {repair}."
    if keys.repair_law.varies:
        text += f" Repair times vary about their means, by the law {keys.repair_law}."
    if credits := [f"{percent(share)} under {percent(level)}" for level, share in keys.credit_levels()]:
        text += f" Of a mission's fee, a credit is owed of {', or '.join(credits)}."
    return text


def likeliest_causes(causes: list[Row]) -> Grid | None:
    rows: list[list[Cell | str]] = [
        [_class_in_words(row["cause"]), row["outage"], Cell(share_text(row["share"]), row["share"])]
        for row in sorted(causes, key=lambda row: -row["share"])
        if row["share"]
    ]
    return Grid("", ["Last fault before it fails", "Outage", "Share of failures"], rows) if rows else None


def rates_to_lower(sensitivities: list[Row]) -> Grid | str:
    """A sensitivity s is the slope of failure against the rate on log scales, so 10% fewer faults leave 0.9^s of it."""
    known = [row for row in sensitivities if (row["sensitivity_low"] or 0) > 0]
    if not known:
        return "The trials do not show which rate matters most."
    rows: list[list[Cell | str]] = []
    for row in sorted(known, key=lambda row: -row["sensitivity"]):
        fall = Interval(*(100 * (1 - 0.9**slope) for slope in interval_in(row, "sensitivity")))
        change = f"10% fewer {_class_in_words(row['rate'])} faults"
        rows.append([change, Cell(figure_text(fall), fall.value), range_cell(fall)])
    return Grid("", ["Change", "Failure falls by (%)", INTERVAL], rows)


def _class_in_words(name: str) -> str:
    return SHARED_RISK if name == "group" else " ".join(reversed(name.split("_")))
