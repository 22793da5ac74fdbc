"""Drawing with matplotlib. Colour is never the only difference between two lines."""

from __future__ import annotations

import io
import logging
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, ScalarFormatter
from matplotlib.transforms import Affine2D

from faultsim.report.charts import Chart, Series
from faultsim.report.formats import one_line

log = logging.getLogger("faultsim")
# Okabe and Ito's colours, without the yellow that vanishes on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "h")
_DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_HOLLOW: Any = {"markersize": 9, "markerfacecolor": "none", "linestyle": "", "zorder": 5}
_A_LEGEND_COLUMN = 20
_MOST_IN_LEGEND = 60
STYLE: Any = {
    "text.parse_math": False,
    "svg.hashsalt": "faultsim",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def new_figure(title: str, size: tuple[float, float] = (8, 4.8)) -> tuple[Figure, Any]:
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(textwrap.fill(one_line(title), 85, max_lines=3), fontsize=11)
    return figure, figure.add_subplot()


def to_bytes(figure: Figure, file_format: str) -> bytes:
    """Without dates, so that the same results give the same file."""
    metadata: Any = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {"Software": None}}
    output = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(output, format=file_format, dpi=130, metadata=metadata[file_format])
    if file_format != "svg" and any(str(each.message).startswith("Glyph") for each in caught):
        log.warning("The font lacks some letters of the labels. SVG keeps them as text.")
    return output.getvalue()


def draw(chart: Chart, file_format: str) -> bytes:
    with matplotlib.rc_context(STYLE):
        figure, axes = new_figure(chart.title)
        if chart.categories:
            most = max(len(_sharing(chart, row)) for row in range(len(chart.categories)))
            figure.set_figheight(float(np.clip(1.5 + len(chart.categories) * (0.2 + 0.05 * most), 2.4, 30)))
        draw_series = _dots if chart.categories else _line
        handles = [
            draw_series(axes, chart, index, series, *_style(index, series)) for index, series in enumerate(chart.series)
        ]
        _axes(axes, chart)
        _legend(axes, chart, handles)
        return to_bytes(figure, file_format)


def _legend(axes: Any, chart: Chart, handles: list[Any]) -> None:
    entries = [(handle, series.label) for handle, series in zip(handles, chart.series, strict=True) if series.label]
    if len(entries) > _MOST_IN_LEGEND:
        log.warning(f"{len(entries)} lines are too many for a legend. Narrow the sweep, or use mean_over.")
        entries = []
    if any(series.published for series in chart.series):
        entries.append((Line2D([], [], color="0.2", marker="o", **_HOLLOW), "published"))
    if not entries:
        return
    columns = -(-len(entries) // _A_LEGEND_COLUMN)
    axes.figure.set_figwidth(axes.figure.get_figwidth() + 2 * (columns - 1))
    place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "handlelength": 3, "fontsize": 9}
    legend = axes.legend([handle for handle, _ in entries], ["."] * len(entries), ncols=columns, **place)
    # Labels are set afterwards, since matplotlib drops one that starts with _.
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(textwrap.fill(one_line(label), 30, max_lines=3))


def _style(index: int, series: Series) -> tuple[str, str, Any]:
    shade = index if series.colour is None else series.colour - 1
    dashes = {None: _DASHES[index % len(_DASHES)], "points": ""}.get(series.line, series.line)
    return COLOURS[shade % len(COLOURS)], _MARKERS[shade % len(_MARKERS)], dashes


def _arrow(degrees: float) -> Path:
    """A marker that points away from its place, for an upper bound."""
    corners = np.array([(0, 0), (1, 0), (0.6, 0.25), (0.6, -0.25), (1, 0), (0, 0)])
    return Path(corners).transformed(Affine2D().rotate_deg(degrees))


def _visible(chart: Chart, values: Any) -> Any:
    values = np.array(values, float)
    return np.where(values > 0, values, np.nan) if chart.log_y else values


def _line(axes: Any, chart: Chart, _: int, series: Series, colour: str, marker: str, dashes: Any) -> Any:
    x, y, low, high = np.array(sorted(series.points), float).reshape(-1, 4).T
    step = "mid" if chart.steps else None
    (line,) = axes.plot(
        x,
        _visible(chart, y),
        color=colour,
        linestyle=dashes,
        linewidth=1.4,
        marker="" if step and len(x) > 1 else marker,
        markersize=4,
        markevery=max(len(x) // 20, 1),
        drawstyle="steps-mid" if step else "default",
    )
    seen = y > 0 if chart.log_y else np.ones(len(y), bool)
    axes.fill_between(
        x,
        np.where(low > 0, low, y / 10) if chart.log_y else low,
        high,
        where=seen,
        color=colour,
        alpha=0.18,
        linewidth=0,
        step=step,
    )
    # On a log scale, a point with no failure has only its upper bound to show.
    seen |= chart.steps
    axes.plot(x[~seen], _visible(chart, high[~seen]), color=colour, marker=_arrow(270), markersize=22, linestyle="")
    if series.published:
        at, printed = zip(*series.published, strict=True)
        axes.plot(at, _visible(chart, printed), color=colour, marker=marker, **_HOLLOW)
    return line


def _sharing(chart: Chart, row: float) -> list[int]:
    """The series that have a point in this category."""
    return [index for index, series in enumerate(chart.series) if any(point[0] == row for point in series.points)]


def _dots(axes: Any, chart: Chart, index: int, series: Series, colour: str, marker: str, _: Any) -> Any:
    """Categories down the side, where their names have room."""

    def height(row: float) -> float:
        sharing = sorted({index, *_sharing(chart, row)})
        return row + (sharing.index(index) - (len(sharing) - 1) / 2) * 0.7 / len(sharing)

    rows, value, low, high = np.array(series.points, float).reshape(-1, 4).T
    at = np.array(list(map(height, rows)))
    seen = value > 0 if chart.log_y else np.ones(len(at), bool)
    low = np.where(low > 0, low, value / 10) if chart.log_y else low
    axes.hlines(at[seen], low[seen], high[seen], color=colour, linewidth=1.4)
    axes.plot(_visible(chart, high[~seen]), at[~seen], color=colour, marker=_arrow(180), markersize=22, linestyle="")
    (dots,) = axes.plot(_visible(chart, value), at, color=colour, marker=marker, markersize=5, linestyle="")
    if series.published:
        rows, printed = np.array(series.published).T
        axes.plot(_visible(chart, printed), list(map(height, rows)), color=colour, marker=marker, **_HOLLOW)
    return dots


def _axes(axes: Any, chart: Chart) -> None:
    across, values = (axes.yaxis, axes.xaxis) if chart.categories else (axes.xaxis, axes.yaxis)
    across.set_label_text(one_line(chart.x_label))
    values.set_label_text(one_line(chart.y_label))
    axes.grid(color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    if chart.guide is not None:
        (axes.axvline if chart.categories else axes.axhline)(chart.guide, color="0.45", linewidth=0.9, zorder=1)
    if chart.log_y:
        (axes.set_xscale if chart.categories else axes.set_yscale)("log")
        values.set_major_formatter(FuncFormatter(_power_of_ten))
        values.set_minor_formatter(NullFormatter())
    else:
        values.get_major_formatter().set_useOffset(False)
        if chart.y_label.startswith("probability"):
            values.set_major_formatter(_Probabilities(useOffset=False))
    if chart.categories:
        axes.set_yticks(
            range(len(chart.categories)), [textwrap.fill(one_line(name), 40, max_lines=2) for name in chart.categories]
        )
        axes.set_ylim(len(chart.categories) - 0.5, -0.5)
        return
    xs = sorted({point[0] for series in chart.series for point in series.points})
    if chart.log_x:
        axes.set_xscale("log")
        whole = len(xs) <= 12 and xs[0] >= 1 and xs[-1] < 1e4
        across.set_ticks(xs) if whole else across.set_major_locator(LogLocator())
        across.set_major_formatter(FuncFormatter(_power_of_ten))
        across.set_minor_formatter(NullFormatter())
    elif all(float(x).is_integer() for x in xs):
        across.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


class _Probabilities(ScalarFormatter):
    """An axis has a margin, but no label outside 0 to 1."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) if -1e-12 <= x <= 1 + 1e-12 else ""


def _power_of_ten(value: float, _: object) -> str:
    """matplotlib's own labels are formulas, which are switched off so that users' text stays text."""
    if not 0 < value < np.inf:  # ticks are also made past the ends of an axis
        return ""
    if 0.01 <= value < 1e4 or abs(np.log10(value) - round(np.log10(value))) > 1e-9:
        return f"{value:g}"
    return "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS)
