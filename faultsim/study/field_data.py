"""Running `fit`, and `replay` on a log of tickets, for the commands and for Python alike."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from faultsim.base.errors import InputError, warn_of
from faultsim.criteria.items import ItemRow
from faultsim.criteria.question import CriterionCase
from faultsim.criteria.static import StaticCase
from faultsim.injection.fit import fit
from faultsim.injection.hindsight import Downtime, downtime_in
from faultsim.injection.penalties import WHOLE_NAME
from faultsim.injection.tickets import Window, read_history
from faultsim.inputs.attributes import CycleKeys, notes_on_units
from faultsim.inputs.networks import with_networks
from faultsim.inputs.parts import PartNames
from faultsim.inputs.risks import RiskKeys, risks_of
from faultsim.output.files import prepare_folder, write_files
from faultsim.output.grids import Grid, table_grid
from faultsim.output.numbers import amount
from faultsim.output.results import Table, interval_in, plain
from faultsim.spec.experiment import Case, Outcome, Row
from faultsim.spec.point import Spec
from faultsim.study.fitted_spec import fitted_spec
from faultsim.study.options import Options, running
from faultsim.units.in_words import duration

log = logging.getLogger("faultsim")
_NO_RATES = ("length", "groups", "group_by", "perfect", "held_down")
_PART_COLUMNS = ("kind", "part", "outages", "expected", "hours_down")


def find_fit(path: Path, spec: Spec, window: Window, write: Path | None) -> tuple[dict[str, Table], dict[str, Grid]]:
    """The tables, and how each is printed. The spec needs no rates, so it is not made a case."""
    (point, network), *others = with_networks(spec.points)
    if others:
        raise InputError(f"fit takes one point, and {spec.source} has {1 + len(others)}. Give each key one value.")
    if network is None or point.experiment == "routing":
        raise point.error("graph", "fit takes a spec that asks whether a network works, as in: ef graph=links.csv")
    risks, notes = risks_of(network, RiskKeys.of(point))
    warn_of([*notes, *notes_on_units(network, CycleKeys.of(point))])
    known = PartNames(network, point, [risk.name for risk in risks])
    fitted = fit(read_history(path, known, window), known, risks)
    if write:
        spec.files.refuse_overwriting([write])
        text = fitted_spec(spec, fitted, risks, write.parent, f"Fitted to {path.name}, {window}.")
        prepare_folder(write.parent, "--write")
        write_files({write: text}, "--write")
        log.info(f"Wrote {write}")

    parts = sorted(
        (row for each in fitted for row in each.part_rows()), key=lambda row: row["expected"] - row["outages"]
    )
    tables = {"kinds": Table.of([each.row() for each in fitted]), "parts": Table.of(parts, _PART_COLUMNS)}
    length = CycleKeys.of(point).length
    per = {"link": f"`{length}`"} if length else {}
    if any("length" in risk.numbers for risk in risks):
        per["risk"] = "length"
    grids = {
        "kinds": _kinds_grid(tables["kinds"].rows, per, window),
        "parts": table_grid(tables["parts"], "Parts with outages, those with the most beyond the expected first"),
    }
    return tables, grids


def _kinds_grid(rows: Sequence[Row], per: Mapping[str, str], window: Window) -> Grid:
    def in_words(row: Row, name: str) -> list[str]:
        if row[name] is None:
            return ["", f"over {duration(row['mtbf_low'])}" if name == "mtbf" else ""]
        value, low, high = map(duration, interval_in(row, name))
        return [value, f"{low} to {high}"]

    headers = ["kind", "parts", "outages", "mtbf", "95% interval of mtbf", "mttr", "95% interval of mttr", "sigma"]
    cells = [
        [
            *(str(row[name]) for name in headers[:3]),
            *in_words(row, "mtbf"),
            *in_words(row, "mttr"),
            "" if row["sigma"] is None else amount(row["sigma"], 2),
        ]
        for row in rows
    ]
    kinds = [row["kind"] for row in rows if row["kind"] in per]
    notes = [f"A {kind}'s mtbf is that of one unit of its {per[kind]}." for kind in kinds]
    if any(row["sigma"] for row in rows):
        notes.append("sigma says how repair times vary, as repair_law=lognormal(σ) takes it.")
    return Grid(f"Outages from {window}", headers, cells, notes, label="tab:fit")


def replay_log(path: Path, cases: Sequence[Case], window: Window, options: Options) -> tuple[Table, Grid]:
    """For each case, a row for each of its items, the longest down first, and one for the whole."""
    asked = [_asking(case) for case in cases]
    warn_of(note for case, _ in asked for note in case.check())
    real = []
    for case, _ in asked:
        risks, _ = risks_of(case.network, RiskKeys.of(case.point))
        history = read_history(path, PartNames(case.network, case.point, [risk.name for risk in risks]), window)
        real.append(downtime_in(history, case, risks))
    with running("replay", options, None) as runner:
        outcomes = runner.finish([case.plan() for case, _ in asked])

    rows = []
    for name, (case, predicts), downtime, outcome in zip(_names(cases), asked, real, outcomes, strict=True):
        rows += [name | row for row in _compared(case, downtime, outcome, 60 * window.hours, predicts)]
    table = Table.of(rows)
    grid = table_grid(table, f"Minutes down from {window}", skip=["availability"])
    return table, replace(grid, label="tab:replay")


def _asking(case: Case) -> tuple[CriterionCase, bool]:
    """The case, and whether it predicts a share of the time. If it lacks rates, it is asked about no faults."""
    if not isinstance(case, CriterionCase):
        raise InputError(f"a log is replayed under a criterion such as pairs, and this is {case.point.experiment}.")
    case.question.refuse_occasions("replay")
    if not isinstance(case, StaticCase):
        return case, case.states_a_trial > 0
    try:
        return case, case.faults.independent and bool(case.faults.uncertain.any())
    except InputError:
        if any(case.keys.stated(each.name) for each in case.keys.declared() if each.name not in _NO_RATES):
            raise
    log.info("Nothing is predicted, since the spec has no rates. `faultsim fit --write` gives it some.")
    risks = case.keys.data.risks
    point = case.point.having(link_p=0.0, group_p=0.0 if risks.groups or risks.group_by else None)
    return StaticCase(point, case.question, case.memory), False


def _compared(case: CriterionCase, real: Downtime, outcome: Outcome, minutes: float, predicts: bool) -> list[Row]:
    """The longest down first, and the whole last. The window has so many `minutes`."""

    def row(name: str, place: int, predicted: Row) -> Row:
        down = float(f"{real.share[place] * minutes:.10g}")
        cells: Row = {"name": name, "outages": int(real.outages[place]), "minutes": down}
        if predicts:
            share = interval_in(predicted, "downtime" if case.faults is None else "failure")
            cells |= share.times(minutes).columns("predicted_minutes")
        return cells | {"availability": 1 - down / minutes}

    kind = case.question.items
    items = outcome.tables.get(kind.table, []) if kind else []
    rows = [row(kind.name(item), 1 + item.item, item) for item in items if kind and isinstance(item, ItemRow)]
    return [*sorted(rows, key=lambda each: -each["minutes"]), row(WHOLE_NAME, 0, outcome.measures())]


def _names(cases: Sequence[Case]) -> list[Row]:
    """Each case's label, or else the keys that tell it from the others."""
    given = dict.fromkeys(name for case in cases for name in case.point.given)
    varying = [name for name in given if len({plain(case.point.values.get(name)) for case in cases}) > 1]
    if len({case.common.label for case in cases}) == len(cases):
        varying = ["label"] if "label" in varying else []
    return [{name: plain(case.point.values.get(name)) for name in varying} for case in cases]
