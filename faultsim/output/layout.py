"""The `table` and `published` sections of a spec: a paper's rows, columns, digits and printed values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from faultsim.base.errors import quoted, suggest
from faultsim.output.grids import Cell
from faultsim.spec.keys import Key
from faultsim.spec.point import Spec
from faultsim.spec.tree import Node, key_name, optional_field, required_fields
from faultsim.units.kinds import Choice, Kind, Number, parse_decimal

Where = dict[str, list[Any]]
"""Picks the points in which each of these keys has one of its values."""
_COUNT = Number(1, 1e15, whole=True)
_ANY_NUMBER = Number(-1e30, 1e30)
TABLE_FIELDS = ("rows", "columns", "average", "note", "maths", "label")
COLUMN_FIELDS = (
    "header",
    "value",
    "text",
    "where",
    "over",
    "best_of",
    "scale",
    "digits",
    "significant",
    "empty",
    "published",
    "divide_by",
    "against",
    "incomparable",
    "line",
    "colour",
)
PUBLISHED_FIELDS = ("source", "trials", "rounding", "role", "deviations")
PRINTED, REPEATED, HYPOTHESIS = ROLES = ("printed", "repeated", "hypothesis")
"""The published values are a table of the paper; or repeat one; or are held against a model that it does not state."""
DEVIATION_FIELDS = ("column", "reason", "reference", "reference_trials", "reference_error")


@dataclass(frozen=True)
class PaperRow:
    label: Cell
    where: Where


@dataclass(frozen=True)
class PaperColumn:
    node: Node
    header: str
    value: str
    """The column of results to show, or "row" for the rows' labels. Empty if there is `text` instead."""
    text: list[str] | None
    where: Where
    mean: bool
    """Whether several points that fit one cell are averaged, rather than refused."""
    best_of: str | None
    """A key, of whose values the column takes the one that fails least."""
    scale: float
    digits: int | None
    """After the decimal point."""
    significant: int | None
    empty: str
    """What the paper prints where there is nothing to average."""
    published: list[str] | None
    divide_by: str | None
    against: str | None
    """The header of a column of our own to compare with, where nothing is published."""
    incomparable: str | None
    """Why the published values are not to be compared."""
    line: str | None
    colour: int | None


@dataclass(frozen=True)
class Deviation:
    """A cell that is known not to agree, pinned to a reference value in the column's printed units."""

    node: Node
    reason: str
    reference: str
    trials: int | None
    error: float


@dataclass(frozen=True)
class PaperLayout:
    rows: list[PaperRow]
    row_keys: list[str]
    """If no rows are listed, the keys whose values make them."""
    columns: list[PaperColumn]
    average: str | None
    """The label of a last row that averages each column."""
    note: str | None
    source: str | None
    trials: int | None
    """Behind each published value. None if they are exact."""
    truncated: bool
    """Whether the paper cuts its digits off, rather than rounding them."""
    deviations: Mapping[tuple[str, str], Deviation]
    """By column header and row label."""
    maths: bool
    label: str | None
    """For LaTeX."""
    role: str
    """One of `ROLES`."""

    @property
    def has_comparisons(self) -> bool:
        return any(column.published or column.against for column in self.columns)

    def deviation_at(self, header: str, label: str) -> Deviation | None:
        for (its_header, its_label), deviation in self.deviations.items():
            if its_header == header and same_label(its_label, label):
                return deviation
        return None


def same_label(one: str, other: str) -> bool:
    """0.50 and .5 name the same row."""
    try:
        return float(one) == float(other)
    except ValueError:
        return one == other


class _Printed(Kind):
    """A number that is kept as text, since its digits say how precise it is. A gap is written -."""

    def parse(self, text: str) -> str:
        if text in ("", "-"):
            return ""
        parse_decimal(text)
        return text.removesuffix("%").strip()


def read_layout(spec: Spec, keys: Mapping[str, Key]) -> PaperLayout | None:
    if "table" not in spec.sections:
        if "published" in spec.sections:
            raise spec.sections["published"].error("published needs a `table` whose columns hold the printed values.")
        return None
    node = spec.sections["table"]
    table = required_fields(node, TABLE_FIELDS, "rows", "columns")
    rows, row_keys = [], []
    if all(isinstance(entry.content, str) for entry in table["rows"].items()):
        row_keys = [_key(word, table["rows"], keys) for word in table["rows"].words()]
    else:
        listed = [required_fields(entry, ("label", "where"), "label", "where") for entry in table["rows"].items()]
        rows = [PaperRow(Cell.of(row["label"].text()), _where(row["where"], keys)) for row in listed]
    columns = [_column(entry, keys) for entry in table["columns"].items()]
    if not (rows or row_keys) or not columns:
        raise node.error("the table needs at least one row and one column.")
    headers = [column.header for column in columns]
    for column in columns:
        _check_headers(column, headers)

    published = spec.sections["published"].fields(PUBLISHED_FIELDS) if "published" in spec.sections else {}
    deviations: dict[tuple[str, str], Deviation] = {}
    if "deviations" in published:
        for entry in published["deviations"].items():
            deviations |= _deviations(entry, headers)
    return PaperLayout(
        rows,
        row_keys,
        columns,
        average=optional_field(table, "average"),
        note=optional_field(table, "note"),
        source=optional_field(published, "source"),
        trials=optional_field(published, "trials", _COUNT),
        truncated=optional_field(published, "rounding", Choice("nearest", "truncate")) == "truncate",
        deviations=deviations,
        maths=optional_field(table, "maths", Choice("false", "true")) == "true",
        label=optional_field(table, "label"),
        role=optional_field(published, "role", Choice(*ROLES)) or PRINTED,
    )


def _check_headers(column: PaperColumn, headers: list[str]) -> None:
    if headers.count(column.header) > 1:
        raise column.node.error(f"two columns are headed {quoted(column.header)}. Give each its own header.")
    if column.divide_by and column.divide_by not in headers[: headers.index(column.header)]:
        raise column.node.error(f"divide_by: no column {quoted(column.divide_by)} to the left. Name one that is.")
    if column.against and column.against not in headers:
        raise column.node.error(f"against: no column {quoted(column.against)}. {suggest(column.against, headers)}")


def _key(written: str, node: Node, keys: Mapping[str, Key]) -> str:
    name = key_name(written)
    if name in ("p", "experiment"):
        return name
    if name not in keys:
        raise node.error(f"no parameter {quoted(written)}. {suggest(name, keys)}")
    return keys[name].name


def _where(node: Node, keys: Mapping[str, Key]) -> Where:
    where = {}
    for written, values in node.named().items():
        name = _key(written, values, keys)
        # A label is one value, whatever commas it holds.
        words = [values.text()] if name == "label" and isinstance(values.content, str) else values.words()
        kind = keys[name].kind if name in keys else Kind()
        where[name] = [Node(word, values.where).parse(kind) for word in words]
    return where


def _column(node: Node, keys: Mapping[str, Key]) -> PaperColumn:
    fields = required_fields(node, COLUMN_FIELDS, "header")
    if ("value" in fields) == ("text" in fields):
        raise node.error("a column needs either `value` or `text`. Give one of them.")
    if "digits" in fields and "significant" in fields:
        raise fields["significant"].error("digits and significant cannot be used together. Keep one.")
    published = fields.get("published")
    value = key_name(fields["value"].text()) if "value" in fields else ""
    if value in keys and value != "p":  # an alias has no column of its own, but for p
        value = keys[value].name
    return PaperColumn(
        node=node,
        header=fields["header"].text(),
        value=value,
        text=[entry.text() for entry in fields["text"].items()] if "text" in fields else None,
        where=_where(fields["where"], keys) if "where" in fields else {},
        mean=optional_field(fields, "over", Choice("mean")) is not None,
        best_of=_key(fields["best_of"].text(), fields["best_of"], keys) if "best_of" in fields else None,
        scale=optional_field(fields, "scale", Number(above_low=True)) or 1.0,
        digits=optional_field(fields, "digits", Number(0, 17, whole=True)),
        significant=optional_field(fields, "significant", Number(1, 17, whole=True)),
        empty=optional_field(fields, "empty") or "",
        published=[Node(word, published.where).parse(_Printed()) for word in published.words()] if published else None,
        divide_by=optional_field(fields, "divide_by"),
        against=optional_field(fields, "against"),
        incomparable=optional_field(fields, "incomparable"),
        line=optional_field(fields, "line", Choice("solid", "dashed", "dotted", "points", "none")),
        colour=optional_field(fields, "colour", Number(1, 100, whole=True)),
    )


def _deviations(node: Node, headers: list[str]) -> dict[tuple[str, str], Deviation]:
    fields = required_fields(node, DEVIATION_FIELDS, "column", "reason", "reference")
    header = fields["column"].text()
    if header not in headers:
        raise fields["column"].error(f"no column {quoted(header)}. {suggest(header, headers)}")
    errors = fields["reference_error"].named() if "reference_error" in fields else {}
    trials = optional_field(fields, "reference_trials", _COUNT)
    reason = " ".join(fields["reason"].text().split())
    if not reason:
        raise fields["reason"].error("a known deviation needs its reason. Give one.")
    deviations = {}
    for label, value in fields["reference"].named().items():
        value.parse(_ANY_NUMBER)  # a reference cannot be a gap
        reference = value.parse(_Printed())
        error = optional_field(errors, label, Number()) or 0.0
        deviations[header, label] = Deviation(value, reason, reference, trials, error)
    return deviations
