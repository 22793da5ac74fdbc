"""Whether the rows that a statement's commands print confirm our finding on it.

A sampled value is compared as a table's cell is: it may be off by 4 standard errors. Values that cannot be told apart
count as equal. So they satisfy `=`, `<=` and `>=`, and leave `<` and `>` undecided, which confirms no finding.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from faultsim.base.errors import InputError, quoted, suggest
from faultsim.base.estimate import Z95
from faultsim.output.comparison import AGREES, DISAGREES, LIMIT
from faultsim.output.grids import Grid
from faultsim.output.layout import same_label
from faultsim.output.numbers import parameter_text
from faultsim.output.results import interval_in
from faultsim.output.statements import FALSE, HOLDS, OPEN, Claim, Side, Statement
from faultsim.spec.experiment import Row
from faultsim.units.in_words import counted
from faultsim.units.kinds import parse_decimal

_ROUNDING = 1e-12
"""Of exact values that are not both whole, as a share of their size."""
_IN_WORDS = {HOLDS: "true", FALSE: "false", OPEN: "open"}


class _Value(NamedTuple):
    """A count may have more digits than a float."""

    value: Decimal
    error_below: float = 0.0
    error_above: float = 0.0
    row: Row | None = None
    """None for a number in the claim."""


class _Trial(NamedTuple):
    is_true: bool | None
    """None if the samples leave it undecided."""
    margin: float
    """The difference that sampling could hide."""
    words: str


def judged(statement: Statement, rows: Sequence[Row]) -> Row:
    is_true, evidence = _tested(statement.claims, statement, rows)
    pinned, why_not = _tested(statement.instead, statement, rows)
    confirmed = pinned and is_true == (statement.finding != FALSE)
    return {
        "statement": statement.name,
        "finding": statement.finding,
        "evidence": evidence if pinned else f"its `instead` is {why_not}",
        "verdict": AGREES if confirmed else DISAGREES,
    }


def _tested(claims: Sequence[Claim], statement: Statement, rows: Sequence[Row]) -> tuple[bool | None, str]:
    """Whether all are true, and that in words."""
    trials = []
    for claim in claims:
        pairs = list(_pairs(claim, statement.matched_by, rows))
        if not pairs:
            raise claim.node.error("no two values fit this claim. Check it against the rows that the command prints.")
        trials += [_trial(claim.relation, left, right, statement.within) for left, right in pairs]
    cases = counted(len(trials), "case")
    if untrue := [trial for trial in trials if trial.is_true is False]:
        return False, f"untrue in {len(untrue)} of {cases}: not {untrue[0].words}"
    if undecided := [trial for trial in trials if trial.is_true is None]:
        return None, f"undecided in {len(undecided)} of {cases}, such as {undecided[0].words}"
    margin = max((trial.margin for trial in trials), default=0)
    return True, f"true in {cases}, to ±{margin:.2g}" if margin else f"true in {cases}"


def _trial(relation: str, left: _Value, right: _Value, within: float | None) -> _Trial:
    lower, upper = sorted([left, right], key=lambda each: each.value)
    margin = LIMIT * math.hypot(lower.error_above, upper.error_below)
    if within is None:
        are_whole = all(each.value == each.value.to_integral_value() for each in (left, right))
        within = 0 if are_whole else _ROUNDING
    allowed = Decimal(margin) + Decimal(within) * max(abs(left.value), abs(right.value))
    words = _in_words(left.value, relation, right.value)
    if upper.value - lower.value > allowed:
        return _Trial(("<" if left is lower else ">") in relation, 0.0, words)
    if "=" in relation:
        return _Trial(True, margin, words)
    return _Trial(None if margin else False, margin, words)


def _in_words(left: Decimal, relation: str, right: Decimal) -> str:
    """With as many digits as tell the two apart."""
    for digits in range(6, 18):
        texts = [str(each) if abs(each) > 2**53 else f"{float(each):.{digits}g}" for each in (left, right)]
        if texts[0] != texts[1] or left == right:
            break
    return f" {relation} ".join(texts)


def _pairs(claim: Claim, matched_by: list[str], rows: Sequence[Row]) -> Iterator[tuple[_Value, _Value]]:
    """Two columns are compared within each row, unless the claim says which rows go together."""
    lefts, rights = (_values(claim, side, matched_by, rows) for side in (claim.left, claim.right))
    across_rows = bool(matched_by or claim.left.where or claim.right.where)
    for left in lefts:
        for right in rights:
            if left.row is None or right.row is None:
                yield left, right
            elif left.row is right.row:
                if claim.left.term != claim.right.term:
                    yield left, right
            elif across_rows and all(left.row.get(name) == right.row.get(name) for name in matched_by):
                yield left, right


def _values(claim: Claim, side: Side, matched_by: list[str], rows: Sequence[Row]) -> list[_Value]:
    """The rows of a command that prints no such column are passed over."""
    if not side.term[0].isalpha():
        try:
            return [_Value(parse_decimal(side.term))]
        except InputError as error:
            raise claim.node.error(str(error)) from None
    columns = list(dict.fromkeys(name for row in rows for name in row))
    for name in (name for name in (side.term, *side.where, *matched_by) if name not in columns):
        raise claim.node.error(f"the command prints no column {quoted(name)}. {suggest(name, columns)}")
    values = []
    for row in rows:
        if side.term in row and all(_is(row.get(name), written) for name, written in side.where.items()):
            if not isinstance(row[side.term], int | float):
                raise claim.node.error(f"{side.term} is not a number in every row. Pick the rows in which it is.")
            value, low, high = interval_in(row, side.term)
            values.append(_Value(Decimal(value), (value - low) / Z95, (high - value) / Z95, row))
    return values


def _is(value: object, written: str) -> bool:
    return same_label(parameter_text(value).lower(), "".join(written.split()).lower()) or value == written


def findings_grid(title: str, rows: Sequence[Row]) -> Grid:
    return replace(Grid.of_rows(title, rows), notes=[findings_line(rows)])


def findings_line(rows: Sequence[Row]) -> str:
    confirmed = [row["finding"] for row in rows if row["verdict"] == AGREES]
    line = f"{len(confirmed)} of {counted(len(rows), 'finding')} on statements confirmed"
    kinds = [f"{confirmed.count(finding)} {word}" for finding, word in _IN_WORDS.items() if finding in confirmed]
    return f"{line}: {', '.join(kinds)}." if kinds else f"{line}."
