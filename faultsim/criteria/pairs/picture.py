"""The table `pairs` as a picture: a matrix in nines, or sorted bars where only some pairs were asked about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultsim.base.arrays import Reals
from faultsim.base.estimate import Intervals
from faultsim.criteria.pairs.services import PairKeys
from faultsim.output.drawing import BLUE, ORANGE, VERMILION, new_figure, points_with
from faultsim.output.figure_choices import Look
from faultsim.output.figures import StyledFigure, styled
from faultsim.output.formats import one_line
from faultsim.output.results import Results
from faultsim.spec.experiment import Row

_MOST_BARS, _MOST_NAMED = 40, 70
"""More bars or names do not fit on a page."""
_MOST_NINES = 15
"""Where a pair that cannot fail is drawn, if no other sets the scale."""
_LONGEST_NAME = 40
_AXIS = "availability in nines (4 is 99.99%)"
_BARS = {None: (BLUE, ""), "met": (BLUE, ""), "undecided": (ORANGE, ".."), "missed": (VERMILION, "//")}
"""The colour and the hatching, by verdict."""
_MARKS = {"missed": ("target missed", "x", "red"), "undecided": ("undecided", "s", "black")}
"""The label, the marker and the colour of a verdict in the matrix."""


@dataclass(frozen=True)
class PairPicture:
    title: str
    rows: Sequence[Row]
    """Worst first."""
    is_matrix: bool
    look: Look

    def figure(self) -> StyledFigure:
        with styled(self.look):
            return (_matrix if self.is_matrix else _bars)(self.title, self.rows, self.look)


def pair_pictures(results: Results, look: Look) -> dict[str, PairPicture]:
    """One for each point, by the suffix of its file name."""
    pictures = {}
    for suffix, title, outcome in points_with(results, "pairs"):
        keys = PairKeys.of(outcome.point)
        is_matrix = (keys.services, keys.source, keys.destination) == (None, None, None)
        pictures[suffix] = PairPicture(title, outcome.tables["pairs"], is_matrix, look)
    return pictures


def _matrix(title: str, rows: Sequence[Row], look: Look) -> StyledFigure:
    names, ends = np.unique([[row["source"], row["destination"]] for row in rows], return_inverse=True)
    ends = ends.reshape(-1, 2)
    count = len(names)
    # By the lower bound, or a pair with one failure in the sample would look better than those with none.
    _, low, high = _nines(rows)
    top = _top(low)
    nines = np.minimum(low, top)
    weakest_first = np.argsort(np.bincount(ends.ravel(), nines.repeat(2)), kind="stable")
    source, destination = np.argsort(weakest_first)[ends].T
    directed = len(rows) == count * (count - 1)
    places = [(source, destination)] if directed else [(source, destination), (destination, source)]
    cells = np.full((count, count), np.nan)
    for place in places:
        cells[place] = nines

    side = float(np.clip(3.5 + 0.13 * count, 5.5, 11))
    figure, axes = new_figure(title, look, side + 1, side)
    image = axes.imshow(cells, cmap="viridis", vmin=min(np.floor(nines.min()), top - 1), vmax=top)
    figure.colorbar(image, shrink=0.7, label=f"{_AXIS}, at least (lower 95% bound)" if np.any(low < high) else _AXIS)
    marker_size = min(22 * side / count, 7)
    for verdict, (label, marker, colour) in _MARKS.items():
        judged_so = [row["verdict"] == verdict for row in rows]
        if any(judged_so):
            down, across = np.concatenate([np.array(place)[:, judged_so] for place in places], axis=1)
            style = {"markersize": marker_size, "color": colour, "fillstyle": "none", "rasterized": count > _MOST_NAMED}
            axes.plot(across, down, marker, label=label, **style)
    if axes.lines:
        figure.legend(loc="outside lower center", ncols=2, frameon=False, markerscale=7 / marker_size)

    labels = [_short(name) for name in names[weakest_first]] if count <= _MOST_NAMED else []
    font_size = min(look.font_size, 40 * side / count)
    axes.set_xticks(range(len(labels)), labels, rotation=90, fontsize=font_size)
    axes.set_yticks(range(len(labels)), labels, fontsize=font_size)
    if directed:
        axes.set(xlabel="destination", ylabel="source")
    elif not labels:
        axes.set_xlabel(f"{count} nodes, the weakest first")
    return figure


def _bars(title: str, all_rows: Sequence[Row], look: Look) -> StyledFigure:
    worst_first = np.argsort(_nines(all_rows).value, kind="stable")
    rows = [all_rows[index] for index in worst_first[:_MOST_BARS]]
    if len(rows) < len(all_rows):
        title += f" (the worst {len(rows)} of {len(all_rows):,})"
    # In a mission, `target` is not about availability.
    mission = "downtime" in rows[0]
    target_keys = ["availability_target"] if mission else ["availability_target", "target"]
    targets = _in_nines(1 - np.array([max(row.get(key) or 0 for key in target_keys) or np.nan for row in rows]))
    nines, low, high = _nines(rows)
    top = _top(np.concatenate([nines, targets]))

    figure, axes = new_figure(title, look, 8, 2.2 + 0.24 * len(rows))
    at = np.arange(len(rows))
    for verdict, (colour, hatch) in _BARS.items():
        own = np.array([row["verdict"] == verdict for row in rows])
        if own.any():
            axes.barh(at[own], np.minimum(nines, top)[own], color=colour, hatch=hatch, edgecolor="white", label=verdict)
    sampled = low < high
    if sampled.any():
        axes.hlines(at[sampled], low[sampled], np.minimum(high, top)[sampled], color="black", label="95% interval")
    if not np.isnan(targets).all():
        axes.plot(np.minimum(targets, top), at, "D", color="black", markerfacecolor="white", label="target")
    axes.set_yticks(at, [_short(row.get("name") or f"{row['source']} – {row['destination']}") for row in rows])
    axes.set(xlabel=_AXIS, xlim=(0, top), ylim=(len(rows) - 0.4, -0.6), axisbelow=True)
    axes.grid(axis="x", color="0.9")
    handles, _ = axes.get_legend_handles_labels()
    if handles:
        note = None
        if mission and any(row.get("target") for row in rows):
            note = "The verdicts also judge `target`, the chance of no outage at all, which is not drawn"
        figure.legend(loc="outside lower center", ncols=5, frameon=False, title=note)
    return figure


def _nines(rows: Sequence[Row]) -> Intervals:
    """Where no failure was seen, the value is the least that is known."""
    column = "downtime" if "downtime" in rows[0] else "failure"
    down, low, high = (np.array([row[column + side] for row in rows]) for side in ("", "_low", "_high"))
    return Intervals(_in_nines(np.where(down > 0, down, high)), _in_nines(high), _in_nines(low))


def _in_nines(down: Reals) -> Any:
    with np.errstate(divide="ignore"):
        return -np.log10(down)


def _top(nines: Reals) -> float:
    finite = nines[np.isfinite(nines)]
    return float(np.floor(finite.max()) + 1) if len(finite) else _MOST_NINES


def _short(name: str) -> str:
    name = one_line(name)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
