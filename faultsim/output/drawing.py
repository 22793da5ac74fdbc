"""Drawing with matplotlib: the colours and titles that all pictures share, and charts.

Colour is never the only difference between two lines. Import this late, since matplotlib takes long to load.
"""

from __future__ import annotations

import logging
import math
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, ScalarFormatter
from matplotlib.transforms import Affine2D

from faultsim.output.charts import Chart, Picture, Series
from faultsim.output.figure_choices import Limits, Look, formula_fault
from faultsim.output.figures import PRINT_DPI, StyledFigure, styled, to_bytes
from faultsim.output.formats import one_line
from faultsim.output.results import Results
from faultsim.spec.experiment import Outcome

log = logging.getLogger("faultsim")
BLUE, VERMILION, ORANGE = "#0072B2", "#D55E00", "#E69F00"
_COLOURS = (BLUE, VERMILION, "#009E73", "#000000", "#CC79A7", ORANGE, "#56B4E9")
"""Okabe and Ito's colours for colour-blind readers, without the yellow that vanishes on white."""
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "h")
_DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_PUBLISHED: Any = {"markersize": 9, "markerfacecolor": "none", "linestyle": "", "zorder": 5}
_MOST_PICTURES = 12
"""Of one table. More than this nobody opens."""
_A_LEGEND_COLUMN = 20
_MOST_IN_LEGEND = 60
_WIDTH = 8
_POINTS_AN_INCH = 72
_NARROW_EMS = 42
"""In a figure narrower than this, a legend at the side would leave the plot less room than itself."""
_LETTERS_AN_EM = 1.62
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def points_with(results: Results, table: str) -> Iterator[tuple[str, str, Outcome]]:
    """For a table that has a picture for each point: the suffix of its file name, its title, and the outcome."""
    points = [index for index, outcome in enumerate(results.outcomes) if outcome.tables.get(table)]
    if len(points) > _MOST_PICTURES:
        log.warning(f"The {table} are drawn for the first {_MOST_PICTURES} of {len(points)} points.")
    varying = results.varying()
    for number, index in enumerate(points[:_MOST_PICTURES], 1):
        row = results.main.rows[index]
        words = [f"{name}={results.declared.text(name, row[name])}" for name in varying if row[name] is not None]
        suffix = f".{table}" if len(points) == 1 else f".{table}-{number}"
        yield suffix, ", ".join([f"{results.title}: {table}", *words]), results.outcomes[index]


def new_figure(title: str, look: Look, width: float, height: float) -> tuple[StyledFigure, Any]:
    """With its axes. The size is in inches, and gives way to the spec's."""
    width = look.width or width
    figure = StyledFigure(figsize=(width, look.height or height), layout="constrained")
    figure.look = look
    if look.titled:
        points = 1.1 * look.font_size
        letters = int(_POINTS_AN_INCH * width / points * _LETTERS_AN_EM)
        _write(figure.suptitle("", fontsize=points), title, look, letters, lines=3)
    return figure, figure.add_subplot()


def _write(artist: Any, text: str, look: Look, letters: int | None = None, lines: int = 1) -> None:
    """Text stays text unless the spec asks for maths. A formula is never broken over lines."""
    text = one_line(text)
    is_formula = look.maths and "$" in text and not formula_fault(text)
    if letters is not None and not is_formula:
        text = textwrap.fill(text, max(letters, 12), max_lines=lines)
    artist.set_parse_math(is_formula)
    artist.set_text(text)


def figure_of(picture: Chart | Picture) -> StyledFigure:
    return _chart_figure(picture) if isinstance(picture, Chart) else picture.figure()


def draw(picture: Chart | Picture, file_format: str) -> bytes:
    return to_bytes(figure_of(picture), file_format)


def _chart_figure(chart: Chart) -> StyledFigure:
    look = chart.look
    with styled(look):
        figure, axes = new_figure(chart.title, look, _WIDTH, _height(chart))
        draw_series = _dots if chart.categories else _line
        handles = [draw_series(axes, chart, index) for index in range(len(chart.series))]
        _frame(axes, chart)
        _legend(axes, chart, handles)
        # Strokes and markers keep their proportion to the text.
        in_legends = [line for legend in figure.findobj(Legend) for line in legend.get_lines()]
        for line in (*axes.lines, *in_legends):
            line.set_linewidth(line.get_linewidth() * look.font_size / 10)
            line.set_markersize(line.get_markersize() * look.font_size / 10)
    if look.width or look.height:
        figure.saved_dpi = PRINT_DPI
    return figure


def _height(chart: Chart) -> float:
    look = chart.look
    if not chart.categories:
        return (look.width or _WIDTH) * (0.75 if _narrow(look) else 0.6)
    most_dots = max(len(_sharing(chart, row)) for row in range(len(chart.categories)))
    inches = 1.5 + len(chart.categories) * (0.2 + 0.05 * most_dots)
    return float(np.clip(inches, 2.4, 30)) * look.font_size / 10


def _narrow(look: Look) -> bool:
    return _POINTS_AN_INCH * (look.width or _WIDTH) < _NARROW_EMS * look.font_size


class _Pen(NamedTuple):
    colour: str
    marker: str
    dashes: Any


def _pen(series: Series, index: int) -> _Pen:
    shade = index if series.colour is None else series.colour - 1
    dashes = "" if series.line == "points" else series.line or _DASHES[index % len(_DASHES)]
    return _Pen(_COLOURS[shade % len(_COLOURS)], _MARKERS[shade % len(_MARKERS)], dashes)


def _bound_arrow(degrees: float) -> dict[str, Any]:
    """On a log scale, a point with no failure has only its upper bound to show: an arrow that points away from it."""
    corners = np.array([(0, 0), (1, 0), (0.6, 0.25), (0.6, -0.25), (1, 0), (0, 0)])
    return {"marker": Path(corners).transformed(Affine2D().rotate_deg(degrees)), "markersize": 22, "linestyle": ""}


def _visible(chart: Chart, values: Any) -> Any:
    values = np.array(values, float)
    return np.where(values > 0, values, np.nan) if chart.log_y else values


def _columns(chart: Chart, points: Any) -> tuple[Any, ...]:
    """x, value, low and high, and which values can be seen. On a log scale, an interval from 0 spans a decade."""
    x, value, low, high = np.array(points, float).reshape(-1, 4).T
    if chart.log_y:
        return x, value, np.where(low > 0, low, value / 10), high, value > 0
    return x, value, low, high, np.ones(len(x), bool)


def _line(axes: Any, chart: Chart, index: int) -> Any:
    """A series as a line in the band of its interval."""
    series = chart.series[index]
    colour, marker, dashes = _pen(series, index)
    x, value, low, high, seen = _columns(chart, sorted(series.points))
    (line,) = axes.plot(
        x,
        _visible(chart, value),
        color=colour,
        linestyle=dashes,
        linewidth=1.4,
        marker="" if chart.steps and len(x) > 1 else marker,
        markersize=4,
        markevery=max(len(x) // 20, 1),
        drawstyle="steps-mid" if chart.steps else "default",
    )
    step = "mid" if chart.steps else None
    axes.fill_between(x, low, high, where=seen, color=colour, alpha=0.18, linewidth=0, step=step)
    unseen = ~(seen | chart.steps)  # an empty bin gets no arrow
    axes.plot(x[unseen], _visible(chart, high[unseen]), color=colour, **_bound_arrow(270))
    if series.published:
        at, printed = zip(*series.published, strict=True)
        axes.plot(at, _visible(chart, printed), color=colour, marker=marker, **_PUBLISHED)
    return line


def _dots(axes: Any, chart: Chart, index: int) -> Any:
    """A series as dots with bars. The categories go down the side, where their names have room."""

    def height(row: float) -> float:
        """The series that share a category are spread over its band."""
        sharing = sorted({index, *_sharing(chart, row)})
        return row + (sharing.index(index) - (len(sharing) - 1) / 2) * 0.7 / len(sharing)

    series = chart.series[index]
    colour, marker, _ = _pen(series, index)
    rows, value, low, high, seen = _columns(chart, series.points)
    at = np.array(list(map(height, rows)))
    axes.hlines(at[seen], low[seen], high[seen], color=colour, linewidth=1.4)
    axes.plot(_visible(chart, high[~seen]), at[~seen], color=colour, **_bound_arrow(180))
    (dots,) = axes.plot(_visible(chart, value), at, color=colour, marker=marker, markersize=5, linestyle="")
    if series.published:
        rows, printed = np.array(series.published).T
        axes.plot(_visible(chart, printed), list(map(height, rows)), color=colour, marker=marker, **_PUBLISHED)
    return dots


def _sharing(chart: Chart, row: float) -> list[int]:
    """The series that have a point in this category."""
    return [index for index, series in enumerate(chart.series) if any(point.x == row for point in series.points)]


def _frame(axes: Any, chart: Chart) -> None:
    """The labels, the grid, the marked values and the scales."""
    sideways = bool(chart.categories)
    across, values = (axes.yaxis, axes.xaxis) if sideways else (axes.xaxis, axes.yaxis)
    _write(across.label, chart.x_label, chart.look)
    _write(values.label, chart.y_label, chart.look)
    axes.grid(color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)

    if chart.guide is not None:
        (axes.axvline if sideways else axes.axhline)(chart.guide, color="0.45", linewidth=0.9, zorder=1)
    upright, level = (chart.marks, {}) if sideways else (chart.x_marks, chart.marks)
    rule = {"color": "0.35", "linewidth": 0.9, "linestyle": "--", "zorder": 1}
    text = {"textcoords": "offset points", "color": "0.25", "fontsize": "small"}
    for label, value in upright.items():
        axes.axvline(value, **rule)
        axes.annotate(label, (value, 1), (0, 2), ("data", "axes fraction"), ha="center", **text)
    for label, value in level.items():
        axes.axhline(value, **rule)
        axes.annotate(label, (0, value), (4, 3), ("axes fraction", "data"), **text)

    if chart.log_y:
        (axes.set_xscale if sideways else axes.set_yscale)("log")
        _label_in_powers(values)
    elif chart.percent:
        values.set_major_formatter(FuncFormatter(_in_percent))
    elif chart.y_label.startswith("probability"):
        values.set_major_formatter(_Probabilities(useOffset=False))
    else:
        values.get_major_formatter().set_useOffset(False)

    if chart.categories:
        _name_categories(axes, chart.categories, chart.look)
    else:
        _scale_across(axes, chart)
        _limit(axes.set_xlim, axes.get_xlim(), chart.x_limits)
    if sideways:
        _limit(axes.set_xlim, axes.get_xlim(), chart.y_limits)
    else:
        _limit(axes.set_ylim, axes.get_ylim(), chart.y_limits)


def _limit(set_ends: Any, ends: tuple[float, float], limits: Limits) -> None:
    """One limit that lies past all the points must not turn the axis round."""
    if limits == (None, None):
        return
    low, high = (end if limit is None else limit for end, limit in zip(ends, limits, strict=True))
    if low < high:
        set_ends(low, high)
    else:
        log.warning("A limit of the figure would leave none of its points in view, and is left out.")


def _name_categories(axes: Any, categories: list[str], look: Look) -> None:
    ticks = axes.set_yticks(range(len(categories)))
    for tick, name in zip(ticks, categories, strict=True):
        _write(tick.label1, name, look, letters=40, lines=2)
    axes.set_yticklabels([tick.label1.get_text() for tick in ticks])
    axes.set_ylim(len(categories) - 0.5, -0.5)


def _scale_across(axes: Any, chart: Chart) -> None:
    xs = sorted({point.x for series in chart.series for point in series.points})
    if chart.log_x:
        axes.set_xscale("log")
        if len(xs) <= 12 and xs[0] >= 1 and xs[-1] < 1e4:  # a few sizes, such as 8, 16 and 32
            axes.set_xticks(xs)
        else:
            axes.xaxis.set_major_locator(LogLocator())
        _label_in_powers(axes.xaxis)
    elif all(float(x).is_integer() for x in xs):
        most_ticks: Any = "auto" if _narrow(chart.look) else 10
        axes.xaxis.set_major_locator(MaxNLocator(most_ticks, integer=True, steps=[1, 2, 5, 10]))


def _label_in_powers(axis: Any) -> None:
    """matplotlib's own labels are formulas, which are switched off so that users' text stays text."""
    axis.set_major_formatter(FuncFormatter(_power_of_ten))
    axis.set_minor_formatter(NullFormatter())


def _power_of_ten(value: float, _: object) -> str:
    if not 0 < value < np.inf:  # ticks are also made past the ends of an axis
        return ""
    power = np.log10(value)
    if 0.01 <= value < 1e4 or abs(power - round(power)) > 1e-9:
        return f"{value:g}"
    return "10" + str(round(power)).translate(_SUPERSCRIPTS)


def _is_probability(tick: float) -> bool:
    """An axis has a margin, but no label outside 0 to 1."""
    return -1e-12 <= tick <= 1 + 1e-12


def _in_percent(share: float, _: object) -> str:
    return f"{round(100 * share, 10):g}%" if _is_probability(share) else ""


class _Probabilities(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) if _is_probability(x) else ""


def _legend(axes: Any, chart: Chart, handles: list[Any]) -> None:
    labels = {handle: series.label for handle, series in zip(handles, chart.series, strict=True) if series.label}
    if len(labels) > _MOST_IN_LEGEND:
        log.warning(f"{len(labels)} lines are too many for a legend. Narrow the sweep, or use mean_over.")
        labels = {}
    if any(series.published for series in chart.series):
        labels[Line2D([], [], color="0.2", marker="o", **_PUBLISHED)] = "published"
    look, figure = chart.look, axes.figure
    place = look.legend or ("below" if _narrow(look) else "right")
    if not labels or place == "none":
        return

    points = 0.9 * look.font_size
    # The labels are set afterwards, since matplotlib drops one that starts with _.
    contents = {"handles": list(labels), "labels": ["."] * len(labels)}
    style = {"frameon": False, "handlelength": 3, "fontsize": points}
    if place == "below":
        entry_ems = 5 + min(max(map(len, labels.values())), 30) / _LETTERS_AN_EM
        columns = int(np.clip(_POINTS_AN_INCH * figure.get_figwidth() / points // entry_ems, 1, len(labels)))
        legend = figure.legend(**contents, loc="outside lower center", ncols=columns, columnspacing=1, **style)
        if not look.height:
            rows = math.ceil(len(labels) / columns)
            figure.set_figheight(figure.get_figheight() + rows * 1.5 * points / _POINTS_AN_INCH)
    elif place == "inside":
        legend = axes.legend(**contents, loc="best", **style)
    else:
        columns = math.ceil(len(labels) / _A_LEGEND_COLUMN)
        figure.set_figwidth(look.width or figure.get_figwidth() + 2 * (columns - 1))
        legend = axes.legend(**contents, loc="upper left", bbox_to_anchor=(1.01, 1), ncols=columns, **style)
    for text, label in zip(legend.get_texts(), labels.values(), strict=True):
        _write(text, label, look, letters=30, lines=3)
