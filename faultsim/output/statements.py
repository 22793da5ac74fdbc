"""A paper's statements, each with the commands that test it and what it claims of their rows.

A *claim* compares a column with another or with a number, as in `success <= bound`. Brackets pick the rows of one side,
as in `success[router=random] = success[router=deterministic]`. A sampled value is compared as a table's cell is: it
may be off by 4 standard errors.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from faultsim.base.errors import InputError, quoted, suggest
from faultsim.base.estimate import Z95, Interval
from faultsim.formats.text import decode, read_bytes
from faultsim.output.comparison import AGREES, DISAGREES, LIMIT
from faultsim.output.grids import Grid
from faultsim.output.layout import required_fields, same_label
from faultsim.output.numbers import counted, parameter_text
from faultsim.output.results import interval_in
from faultsim.spec import sources
from faultsim.spec.experiment import Row
from faultsim.spec.tree import Node, key_name, split_outside
from faultsim.units.kinds import Choice, Number, parse_decimal

HOLDS, FALSE, OPEN = FINDINGS = ("holds", "false", "open")
_FIELDS = ("name", "says", "finding", "why", "command", "claim", "instead", "for", "within")
_SIDE = r"([^\s\[<>=]+)(?:\[([^\]]*)\])?"
_CLAIM = re.compile(rf"{_SIDE}\s*(<=|>=|<|>|=)\s*{_SIDE}")
_ROUNDING = 1e-12
"""Of exact values, as a share of their size."""


class Side(NamedTuple):
    term: str
    """A column, or a number."""
    where: dict[str, str]


class Claim(NamedTuple):
    node: Node
    left: Side
    relation: str
    right: Side


@dataclass(frozen=True)
class Statement:
    name: str
    says: str
    finding: str
    """Ours. The claims of one that is false must fail somewhere. Those of an open one are the evidence for it."""
    why: str
    commands: list[Node]
    claims: list[Claim]
    instead: list[Claim]
    """What is true in place of a false statement, so that a wrong answer cannot pass for a counterexample."""
    matched_by: list[str]
    """Two rows are compared only if they agree in these columns."""
    within: float
    """The share of their size by which two values may differ and still be equal."""


class Statements(NamedTuple):
    source: str
    title: str
    listed: list[Statement]


def read_statements(source: str) -> Statements | None:
    """None unless the source is a YAML file of statements."""
    path = Path(source).expanduser()
    if path.suffix.lower() not in (".yaml", ".yml"):
        return None
    root = sources.from_yaml(decode(read_bytes(path, sources.MAX_BYTES), path), str(path))
    if not (isinstance(root.content, dict) and "statements" in map(key_name, root.content)):
        return None
    fields = root.fields(("title", "statements"))
    listed = list(map(_statement, fields["statements"].items()))
    if not listed:
        raise root.error("`statements` is empty. List at least one under it.")
    return Statements(source, fields["title"].text() if "title" in fields else source, listed)


def _statement(node: Node) -> Statement:
    fields = required_fields(node, _FIELDS, "name", "finding", "command", "claim")
    for name in (name for name in ("command", "claim") if not fields[name].items()):
        raise fields[name].error(f"{name} is empty. Give one.")
    says, why = (" ".join(fields[name].text().split()) if name in fields else "" for name in ("says", "why"))
    return Statement(
        name=fields["name"].text(),
        says=says,
        finding=fields["finding"].parse(Choice(*FINDINGS)),
        why=why,
        commands=fields["command"].items(),
        claims=list(map(_claim, fields["claim"].items())),
        instead=list(map(_claim, fields["instead"].items())) if "instead" in fields else [],
        matched_by=fields["for"].words() if "for" in fields else [],
        within=fields["within"].parse(Number(0, 1)) if "within" in fields else _ROUNDING,
    )


def _claim(node: Node) -> Claim:
    match = _CLAIM.fullmatch(node.text().strip())
    if not match:
        raise node.error(f"{quoted(node.text())} is no claim. Write one like `success[graph=ring(4)] <= 0.9`.")

    def side(term: str, where: str | None) -> Side:
        pairs = (word.partition("=") for word in split_outside(where or "", ",") if word)
        return Side(term, {key.strip(): value.strip() for key, _, value in pairs})

    return Claim(node, side(match[1], match[2]), match[3], side(match[4], match[5]))


def judged(statement: Statement, rows: Sequence[Row]) -> Row:
    """From the rows that its commands print."""
    is_true, evidence = _tested(statement.claims, statement, rows)
    confirmed = is_true != (statement.finding == FALSE)
    pinned, why_not = _tested(statement.instead, statement, rows)
    return {
        "statement": statement.name,
        "finding": statement.finding,
        "evidence": evidence if pinned else f"its `instead` is {why_not}",
        "verdict": AGREES if confirmed and pinned else DISAGREES,
    }


def _tested(claims: Sequence[Claim], statement: Statement, rows: Sequence[Row]) -> tuple[bool, str]:
    """Whether all are true, and that in words."""
    compared, failures = 0, []
    for claim in claims:
        pairs = list(_pairs(claim, statement.matched_by, rows))
        if not pairs:
            raise claim.node.error("no two values fit this claim. Check it against the rows that the command prints.")
        compared += len(pairs)
        failures += [(claim, *pair) for pair in pairs if not _bears_out(claim.relation, *pair, statement.within)]
    if not failures:
        return True, f"true in {counted(compared, 'case')}"
    claim, left, right = failures[0]
    example = f"{_digits(left.value, right.value)} {claim.relation} {_digits(right.value, left.value)}"
    return False, f"untrue in {len(failures)} of {counted(compared, 'case')}: not {example}"


def _digits(value: float, other: float) -> str:
    """As many as tell it from the other."""
    digits = next((digits for digits in range(6, 18) if f"{value:.{digits}g}" != f"{other:.{digits}g}"), 6)
    return f"{value:.{digits}g}"


def _pairs(claim: Claim, matched_by: list[str], rows: Sequence[Row]) -> Iterator[tuple[Interval, Interval]]:
    """Two columns are compared within each row, unless the claim says which rows go together."""
    lefts, rights = (_values(claim, side, matched_by, rows) for side in (claim.left, claim.right))
    across_rows = bool(matched_by or claim.left.where or claim.right.where)
    for one, left in lefts:
        for other, right in rights:
            if one is None or other is None:
                yield left, right
            elif one is other:
                if claim.left.term != claim.right.term:
                    yield left, right
            elif across_rows and all(one.get(name) == other.get(name) for name in matched_by):
                yield left, right


def _values(claim: Claim, side: Side, matched_by: list[str], rows: Sequence[Row]) -> list[tuple[Row | None, Interval]]:
    """Each with its row. A number has none."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    if not side.term[0].isalpha():
        try:
            return [(None, Interval(*[float(parse_decimal(side.term))] * 3))]
        except InputError as error:
            raise claim.node.error(str(error)) from None
    for name in (name for name in (side.term, *side.where, *matched_by) if name not in columns):
        raise claim.node.error(f"the command prints no column {quoted(name)}. {suggest(name, columns)}")
    picked = [row for row in rows if all(_is(row.get(name), value) for name, value in side.where.items())]
    picked = [row for row in picked if row.get(side.term) is not None]
    if any(isinstance(row[side.term], str) for row in picked):
        raise claim.node.error(f"{side.term} is not a number. Compare a column such as success.")
    return [(row, interval_in(row, side.term)) for row in picked]


def _is(value: object, written: str) -> bool:
    return same_label(parameter_text(value).lower(), "".join(written.split()).lower()) or value == written


def _bears_out(relation: str, left: Interval, right: Interval, within: float) -> bool:
    """Values that cannot be told apart are equal, so `<` and `>` need a difference that is shown."""
    lower, upper = sorted([left, right])
    error = math.hypot(lower.high - lower.value, upper.value - upper.low) / Z95
    allowed = LIMIT * error + within * max(abs(left.value), abs(right.value))
    if upper.value - lower.value <= allowed:
        return "=" in relation
    return ("<" if left.value < right.value else ">") in relation


def statement_grid(title: str, rows: Sequence[Row]) -> Grid:
    grid = Grid.of_rows(title, rows)
    return Grid(title, grid.headers, grid.rows, [statement_line(rows)])


def statement_line(rows: Sequence[Row]) -> str:
    confirmed = [row["finding"] for row in rows if row["verdict"] == AGREES]
    line = f"{len(confirmed)} of {counted(len(rows), 'finding')} on statements confirmed"
    words = {HOLDS: "true", FALSE: "false", OPEN: "open"}
    kinds = [f"{confirmed.count(finding)} {word}" for finding, word in words.items() if finding in confirmed]
    return f"{line}: {', '.join(kinds)}." if kinds else f"{line}."
