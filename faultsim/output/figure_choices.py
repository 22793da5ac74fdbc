"""The `figure` section of a spec, read and checked before any work."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from faultsim.base.errors import InputError, quoted, suggest
from faultsim.output.layout import PaperLayout
from faultsim.output.results import FAULT_COUNTS, Declarations, blank_rows
from faultsim.spec.experiment import Case, Experiment, Row
from faultsim.spec.keys import SWITCH
from faultsim.spec.point import Spec
from faultsim.spec.tree import Node, key_name
from faultsim.units.kinds import AMOUNT, TEXT, Amount, Choice, Kind, Number, parse_decimal

log = logging.getLogger("faultsim")
SHARES = {f"{key}_share": key for key in FAULT_COUNTS}
"""What may go across besides the columns: a count of faults as a percentage of the whole."""
Limits = tuple[float | None, float | None]
"""The ends of an axis. None leaves one to the picture."""
_KNOWN_AFTER_THE_WORK = ("proven_low", "proven_high", "members", "family_high")
"""Whether there are such columns depends on the method that answers."""
_UNITS_AN_INCH = {"in": "1", "cm": "2.54", "mm": "25.4", "pt": "72.27"}
"""TeX's point, so that a width can be copied from \\the\\columnwidth."""


class _Length(Kind):
    """In inches."""

    def parse(self, text: str) -> float:
        match = re.fullmatch(r"([\d.]+) *(in|cm|mm|pt)?", text.lower())
        inches = parse_decimal(match[1]) / Decimal(_UNITS_AN_INCH[match[2] or "in"]) if match else 0
        if not 1 <= inches <= 30:
            raise InputError(
                f"{quoted(text)} is not a length from 1 to 30 inches. Write one like 3.5in, 85mm or 240pt."
            )
        return float(inches)


class _FontSize(Number):
    def amount(self, text: str) -> Amount:
        return Amount(parse_decimal(text.lower().removesuffix("pt")))


_KINDS: Mapping[str, Kind] = {
    **dict.fromkeys(("x_scale", "y_scale"), Choice("linear", "log")),
    **dict.fromkeys(("x_label", "y_label", "title"), TEXT),
    **dict.fromkeys(("x_min", "x_max", "y_min", "y_max"), Number(-1e300, 1e300)),
    "guide": AMOUNT,
    **dict.fromkeys(("width", "height"), _Length()),
    "font_size": _FontSize(4, 40),
    "legend": Choice("right", "below", "inside", "none"),
    **dict.fromkeys(("maths", "math"), SWITCH),
}
FIGURE_FIELDS = ("x", "y", *_KINDS)


@dataclass(frozen=True)
class Look:
    """What all of a spec's pictures share. Lengths are in inches, and None leaves a choice to the picture."""

    width: float | None = None
    height: float | None = None
    font_size: float = 10
    legend: str | None = None
    maths: bool = False
    titled: bool = True


@dataclass(frozen=True)
class FigureChoices:
    x: Node | None = None
    ys: list[Node] = field(default_factory=list)
    """A picture for each. The first is the main one."""
    main: Mapping[str, Any] = field(default_factory=dict)
    """Fields of the main `Chart`."""
    look: Look = Look()


def read_figure(spec: Spec, targets: Collection[str] = ()) -> FigureChoices:
    """`targets` are the keys that cannot be an axis."""
    if "figure" not in spec.sections:
        return FigureChoices()
    fields = spec.sections["figure"].fields(FIGURE_FIELDS)
    given = {name: node.parse(_KINDS[name]) for name, node in fields.items() if name in _KINDS}
    titled = "title" not in given or given["title"].lower() not in ("", "none", "false")
    if not titled:
        del given["title"]
    main: dict[str, Any] = {name: given[name] for name in ("x_label", "y_label", "guide", "title") if name in given}
    main |= {f"log_{axis}": given[f"{axis}_scale"] == "log" for axis in "xy" if f"{axis}_scale" in given}
    for axis in "xy":
        main |= _limits(axis, fields, given)
    sizes = {name: given[name] for name in ("width", "height", "font_size", "legend") if name in given}
    look = Look(**sizes, maths="true" in (given.get("maths"), given.get("math")), titled=titled)
    x = fields["x"] if "x" in fields and _is_an_axis(fields["x"], targets) else None
    ys = [Node(word, fields["y"].where) for word in fields["y"].words()] if "y" in fields else []
    return FigureChoices(x, [y for y in ys if _is_an_axis(y, targets)], main, look)


def _limits(axis: str, fields: Mapping[str, Node], given: Mapping[str, Any]) -> dict[str, Any]:
    """As fields of a `Chart`. An axis that is to show 0 is linear."""
    names = [name for name in (f"{axis}_min", f"{axis}_max") if name in given]
    if not names:
        return {}
    for name in (name for name in names if axis == "x" and "%" in fields[name].text()):  # 20% might be 0.2 or 20
        raise fields[name].error(f"{name} is a number as the axis shows it. Leave out the %.")
    low, high = given.get(f"{axis}_min"), given.get(f"{axis}_max")
    if low is not None and high is not None and low >= high:
        raise fields[names[1]].error(f"{axis}_max is not above {axis}_min. Raise it.")
    if min(given[name] for name in names) > 0:
        return {f"{axis}_limits": (low, high)}
    if given.get(f"{axis}_scale") == "log":
        raise fields[names[0]].error(f"a log scale cannot show {names[0]}. Give a limit above 0.")
    return {f"{axis}_limits": (low, high), f"log_{axis}": False}


def _is_an_axis(node: Node, targets: Collection[str]) -> bool:
    if key_name(node.text()) in targets:
        log.warning(f"{node.where}: {node.text()} changes no result, so it is drawn as a line and not as an axis.")
        return False
    return True


def check_figure(
    spec: Spec,
    layout: PaperLayout | None,
    experiments: Mapping[str, Experiment],
    cases: Sequence[Case],
    mean_over: str | None,
) -> None:
    """Find out now, and not after the run, that the figure cannot be drawn."""
    if "figure" not in spec.sections:
        return
    figure = read_figure(spec, Declarations(experiments, cases).targets)
    axes = list(figure.ys)
    if figure.x and key_name(figure.x.text()) in SHARES:
        key = SHARES[key_name(figure.x.text())]
        if not any(_has_share(case, key) for case in cases):
            raise figure.x.error(f"x: no point has such a share. Sweep one, as in {key}=0%..50%:10%.")
    elif figure.x:
        axes.insert(0, figure.x)
    if figure.look.maths:
        for text, where in _labels(spec, layout):
            if fault := formula_fault(text):
                cure = "Mend it, or write \\$."
                raise InputError(f"{where}: the maths in {quoted(text)} cannot be drawn ({fault}). {cure}")
    rows = blank_rows(spec, experiments, cases, mean_over)
    for axis in axes:
        if key_name(axis.text()) not in _KNOWN_AFTER_THE_WORK:
            column_of(axis, rows, numeric=axis is not figure.x)


def _has_share(case: Case, key: str) -> bool:
    """A count can be turned into a share only if the row says how many parts there are."""
    faults = case.point.values.get(key)
    if faults is None:
        return False
    return isinstance(faults, str) or any(column.name == FAULT_COUNTS[key] for column in case.columns())


def _labels(spec: Spec, layout: PaperLayout | None) -> Iterator[tuple[str, str]]:
    """Each text that a chart may set as maths, with its place in the spec."""
    fields = spec.sections["figure"].fields(FIGURE_FIELDS)
    for node in (fields.get("x_label"), fields.get("y_label"), fields.get("title", spec.sections.get("title"))):
        if node:
            yield node.text(), node.where
    yield from {point.values["label"]: point.given["label"] for point in spec.points if "label" in point.given}.items()
    yield from ((column.header, column.node.where) for column in (layout.columns if layout else []))


def formula_fault(text: str) -> str | None:
    """Why matplotlib cannot set the text's formulas, if it cannot."""
    from matplotlib.mathtext import MathTextParser

    if len(re.findall(r"(?<!\\)\$", text)) % 2:
        return "a $ has no partner"
    try:
        if "$" in text:
            MathTextParser("path").parse(" ".join(text.split()))
    except (ValueError, RecursionError) as error:
        return re.sub(r"^\w+Exception: |\s*\(at char.*", "", str(error).strip().splitlines()[-1])
    return None


def column_of(node: Node, rows: list[Row], numeric: bool) -> str:
    """The column that `x` or `y` names."""
    name = key_name(node.text())
    columns = list(dict.fromkeys(column for row in rows for column in row))
    if name not in columns:
        raise node.error(f"no column {quoted(name)} to draw. {suggest(name, columns)}")
    if numeric and any(isinstance(row.get(name), str) for row in rows):
        raise node.error(f"y: {name} is not a number. Choose a column such as success or failure.")
    return name
