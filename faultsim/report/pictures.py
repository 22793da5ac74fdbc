"""The figures of `plot`."""

from __future__ import annotations

from pathlib import Path

from faultsim.output.charts import pictures_of
from faultsim.output.drawing import figure_of
from faultsim.output.figures import StyledFigure
from faultsim.report.weak_spots import weak_spot_map
from faultsim.study.options import Options
from faultsim.study.pipeline import Finished

NO_PICTURE = "gives one number, and so no picture. Sweep a key, as in p=0.1..0.5."


def figures_of(finished: Finished, options: Options, journal: Path | None) -> list[StyledFigure]:
    """The main one first, each labelled with the name of its file. One result has the map of its weak spots."""
    results = finished.results
    figures = {suffix: figure_of(each) for suffix, each in pictures_of(results, finished.filled).items()}
    if "" not in figures and (network_map := weak_spot_map(results, options, journal)):
        figures = {"": network_map} | figures
    for suffix, figure in figures.items():
        figure.set_label(results.spec.name + suffix)
    return list(figures.values())
