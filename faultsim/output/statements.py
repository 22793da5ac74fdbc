"""A file of a paper's statements, each with the commands that test it and what it claims of their rows.

A *claim* compares a column with another or with a number, as in `success <= bound`. Brackets pick the rows of one side,
as in `success[router=random] = success[router=deterministic]`. `findings.py` tests them.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from faultsim.base.errors import quoted
from faultsim.formats.text import decode, read_bytes
from faultsim.spec import sources
from faultsim.spec.tree import Node, key_name, optional_field, required_fields, split_outside
from faultsim.units.kinds import Choice, Number

HOLDS, FALSE, OPEN = FINDINGS = ("holds", "false", "open")
_FIELDS = ("name", "says", "finding", "why", "command", "claim", "instead", "for", "within")
_SIDE = r"([^\s\[<>=]+)(?:\[([^\]]*)\])?"
_CLAIM = re.compile(rf"{_SIDE}\s*(<=|>=|<|>|=)\s*{_SIDE}")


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
    within: float | None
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
    says, why = (" ".join((optional_field(fields, name) or "").split()) for name in ("says", "why"))
    return Statement(
        name=fields["name"].text(),
        says=says,
        finding=fields["finding"].parse(Choice(*FINDINGS)),
        why=why,
        commands=fields["command"].items(),
        claims=list(map(_claim, fields["claim"].items())),
        instead=list(map(_claim, fields["instead"].items())) if "instead" in fields else [],
        matched_by=fields["for"].words() if "for" in fields else [],
        within=optional_field(fields, "within", Number(0, 1)),
    )


def _claim(node: Node) -> Claim:
    match = _CLAIM.fullmatch(node.text().strip())
    if not match:
        raise node.error(f"{quoted(node.text())} is no claim. Write one like `success[graph=ring(4)] <= 0.9`.")

    def side(term: str, where: str | None) -> Side:
        pairs = (word.partition("=") for word in split_outside(where or "", ",") if word)
        return Side(term, {key.strip(): value.strip() for key, _, value in pairs})

    return Claim(node, side(match[1], match[2]), match[3], side(match[4], match[5]))
