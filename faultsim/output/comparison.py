"""Our values beside a paper's.

The *distance* of a cell is how far our value lies from the nearest one that the paper could have printed as it did, in
standard errors of both samples together:

    distance = |nearest - ours| / sqrt(our error² + their error²)

The cell agrees if that is at most 4. Rare counts are far from normal, so for a plain proportion the distance comes from
an exact tail, and is stated as the number of standard errors that has the same tail.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from faultsim.output.filled_table import Entry, FilledTable
from faultsim.output.grids import Cell, Grid
from faultsim.output.layout import HYPOTHESIS, PRINTED, REPEATED, PaperColumn, PaperLayout, same_label
from faultsim.output.summaries import Measured
from faultsim.spec.experiment import Row
from faultsim.units.in_words import counted
from faultsim.units.kinds import parse_decimal

LIMIT = 4.0
AGREES, KNOWN, DISAGREES, INCOMPARABLE = "agrees", "known deviation", "DISAGREES", "not comparable"
SELF_CHECK = "self-check"
_COUNTED_AS = {
    PRINTED: "cells agree with the printed ones",
    SELF_CHECK: "self-checks agree",
    REPEATED: "cells that repeat a printed table agree",
    HYPOTHESIS: "printed cells agree under a hypothesis",
}
"""Only the first kind says how much of a paper reproduces, so each is counted apart."""
_FARTHEST = 1e9
"""Stands for an infinite distance, which JSON cannot hold."""


@dataclass(frozen=True)
class Judgement:
    verdict: str
    distance: float | None = None
    reason: str = ""
    reference: str = ""
    """The value that a known deviation is pinned to."""
    reference_distance: float | None = None


@dataclass(frozen=True)
class Comparison:
    row: int
    column: PaperColumn
    ours: Entry
    theirs: Cell
    judgement: Judgement
    kind: str
    """The table's role, or `SELF_CHECK` if the other value is a column of our own."""


def compare(table: FilledTable) -> list[Comparison]:
    comparisons = []
    for column in table.layout.columns:
        for row, (label, ours) in enumerate(zip(table.labels, table.columns[column.header], strict=True)):
            if column.published and column.published[row]:
                printed = column.published[row]
                judgement = _against_printed(table.layout, column, label, ours, printed)
                comparisons.append(Comparison(row, column, ours, Cell.of(printed), judgement, table.layout.role))
            elif column.against:
                other = table.columns[column.against][row]
                if ours.measure and other.measure:
                    reason = f"Compared with our own column {column.against!r}, not with a printed value."
                    judgement = replace(_against_ours(ours.measure, other.measure), reason=reason)
                    comparisons.append(Comparison(row, column, ours, other.cell, judgement, SELF_CHECK))
    return comparisons


def _by_distance(distance: float) -> Judgement:
    return Judgement(AGREES if distance <= LIMIT else DISAGREES, distance)


def _against_ours(one: Measured, other: Measured) -> Judgement:
    if one.value is None or other.value is None:
        return Judgement(INCOMPARABLE)
    if other.counted:
        return _by_distance(_distance(one, other.value, other.value, other.counted.trials))
    return _by_distance(_distance(one, other.value, other.value, None, other.standard_error()))


def _against_printed(layout: PaperLayout, column: PaperColumn, label: str, entry: Entry, printed: str) -> Judgement:
    ours = entry.measure
    if ours is None:
        return Judgement(AGREES if same_label(entry.cell.text, printed) else DISAGREES)
    if column.incomparable:
        return Judgement(INCOMPARABLE, reason=" ".join(column.incomparable.split()))
    if ours.value is None and printed == column.empty:
        return Judgement(AGREES)
    if ours.value is None or printed == column.empty:
        return Judgement(INCOMPARABLE, reason="One of the two samples has nothing to average.")
    if ours.too_few:
        return Judgement(INCOMPARABLE, reason=ours.too_few)

    # A value printed with fewer digits than its column, as 0 among 0.00007, still had the column's precision.
    low, high = _printed_range(printed, column.scale, layout.truncated, column.digits)
    distance = _distance(ours, low, high, layout.trials)
    deviation = layout.deviation_at(column.header, label)
    if deviation is None:
        return _by_distance(distance)

    low, high = _printed_range(deviation.reference, column.scale)
    pinned = _distance(ours, low, high, deviation.trials, deviation.error / column.scale)
    if pinned > LIMIT:
        return Judgement(DISAGREES, distance, "It has left its reference value.", deviation.reference, pinned)
    if distance <= LIMIT:  # the difference is real, but too small for these samples to show
        return Judgement(AGREES, distance, "", deviation.reference, pinned)
    return Judgement(KNOWN, distance, deviation.reason, deviation.reference, pinned)


def _printed_range(
    printed: str, scale: float, truncated: bool = False, digits: int | None = None
) -> tuple[float, float]:
    """The values that may have been printed so. A paper that seems to truncate may also have rounded."""
    number = parse_decimal(printed)
    last_place = int(number.as_tuple().exponent)
    unit = 10.0 ** (last_place if digits is None else min(last_place, -digits))
    low = float(number) - unit / 2
    high = float(number) + (unit if truncated else unit / 2)
    return low / scale, high / scale


def _distance(ours: Measured, low: float, high: float, trials: int | None, extra_error: float = 0.0) -> float:
    """From our value to a value between `low` and `high` that came from `trials` trials (None: it is exact)."""
    assert ours.value is not None
    nearest = min(max(ours.value, low), high)
    if math.isclose(nearest, ours.value, rel_tol=1e-12):
        return 0.0
    only_theirs_counted = ours.proportion and trials and not ours.noise
    if not extra_error and (ours.counted or only_theirs_counted):
        return _by_exact_tail(ours, min(max(nearest, 0.0), 1.0), trials)
    if not trials:
        their_error = 0.0
    elif ours.proportion:
        their_error = math.sqrt(max(nearest * (1 - nearest), 0) / trials)
    else:
        their_error = ours.standard_error(trials)  # a paper gives no spread, so we take ours for it
    error = math.hypot(ours.standard_error(), their_error, extra_error)
    return abs(nearest - ours.value) / error if error else math.inf


def _by_exact_tail(ours: Measured, theirs: float, trials: int | None) -> float:
    """The normal deviate with the same one-sided tail as an exact test.

    If one side is exact, the other's count is binomial. If both are counts, this is Fisher's exact test: given the sum
    of the hits, theirs are hypergeometric (R. A. Fisher, "The logic of inductive inference", 1935).
    """
    from scipy.stats import binom, hypergeom, norm

    assert ours.value is not None
    above = theirs > ours.value
    if trials is None:
        assert ours.counted is not None
        law = binom(ours.counted.trials, theirs)
        tail = law.cdf(ours.counted.hits) if above else law.sf(ours.counted.hits - 1)
    else:
        # The count nearest to ours that they can have had.
        hits = math.ceil(theirs * trials - 1e-9) if above else math.floor(theirs * trials + 1e-9)
        if ours.counted:
            law = hypergeom(ours.counted.trials + trials, ours.counted.hits + hits, trials)
        else:
            law = binom(trials, ours.value)
        tail = law.sf(hits - 1) if above else law.cdf(hits)
    return max(float(norm.isf(tail)), 0.0)


def comparison_rows(table: FilledTable, comparisons: Sequence[Comparison]) -> list[Row]:
    rows = []
    for each in comparisons:
        value, error = _in_printed_units(each)
        rows.append(
            {
                "row": table.labels[each.row],
                "column": each.column.header,
                "ours": value,
                "standard_error": error,
                "published": each.theirs.text,
                "distance": _finite(each.judgement.distance),
                "verdict": each.judgement.verdict,
                "reference": each.judgement.reference or None,
                "reference_distance": _finite(each.judgement.reference_distance),
                "reason": each.judgement.reason or None,
                "kind": each.kind,
            }
        )
    return rows


def _in_printed_units(comparison: Comparison) -> tuple[float | None, float | None]:
    """Our value and its standard error."""
    measure, scale = comparison.ours.measure, comparison.column.scale
    if measure is None or measure.value is None:
        return None, None
    return measure.value * scale, measure.standard_error() * scale


def _finite(distance: float | None) -> float | None:
    return None if distance is None else min(distance, _FARTHEST)


def comparison_grid(table: FilledTable, comparisons: Sequence[Comparison], title: str) -> Grid:
    footnotes: dict[str, str] = {}
    rows: list[dict[str, Cell | str]] = []
    for each in comparisons:
        judgement = each.judgement
        _, error = _in_printed_units(each)
        verdict = judgement.verdict
        if judgement.reason:
            verdict += " " + footnotes.setdefault(judgement.reason, f"[{len(footnotes) + 1}]")
        rows.append(
            {
                "row": table.labels[each.row],
                "column": each.column.header,
                "ours": each.ours.cell,
                "std. error": Cell.number(f"{error:.2g}", error) if error else "",
                "published": each.theirs,
                "distance": distance_cell(judgement.distance),
                "verdict": verdict,
                "reference": judgement.reference,
                "its distance": distance_cell(judgement.reference_distance),
            }
        )
    notes = [f"{number} {reason}" for reason, number in footnotes.items()]
    return replace(Grid.of_rows(title, rows), notes=[*notes, verdict_line(comparisons)])


def distance_cell(distance: float | None) -> Cell:
    if distance is None:
        return Cell("")
    return Cell.number("far" if math.isinf(distance) else f"{distance:.1f}", distance)


def verdict_line(comparisons: Sequence[Comparison]) -> str:
    return " ".join(verdict_sentences(comparisons))


def verdict_sentences(comparisons: Sequence[Comparison]) -> list[str]:
    """One for each kind."""
    sentences = []
    for kind, words in _COUNTED_AS.items():
        counts = Counter(each.judgement.verdict for each in comparisons if each.kind == kind)
        if cells := counts.total():
            clauses = [f"{counts[AGREES]} of {cells} {words}"]
            for verdict in (verdict for verdict in (KNOWN, INCOMPARABLE, DISAGREES) if counts[verdict]):
                clauses.append(
                    counted(counts[verdict], verdict) if verdict == KNOWN else f"{counts[verdict]} {verdict}"
                )
            sentences.append("; ".join(clauses) + ".")
    return sentences
