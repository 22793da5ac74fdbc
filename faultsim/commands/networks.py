"""`weakest` and `menger`: questions about one network."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from faultsim.commands.console import log, show
from faultsim.commands.inputs import one_point, options_of
from faultsim.experiments.weak_spots import weak_spots
from faultsim.model.errors import InputError
from faultsim.report.files import prepare_folder, write_files
from faultsim.report.grids import table_grid
from faultsim.report.numbers import with_error
from faultsim.report.results import Table

_WEAK_SPOT_TITLES = {
    "links": "Links to harden: how far failure falls if each is made perfect",
    "cuts": "Most likely cuts",
    "new_links": "Links to add: how far failure falls with each",
}


def weakest(words: Sequence[str], style: str, top: int, table: str | None, picture: str | None, **flags: Any) -> int:
    file_format = Path(picture).suffix.lower()[1:] if picture else "png"
    if file_format not in ("png", "svg", "pdf"):
        raise InputError(f"--plot {picture}: end the name with .png, .svg or .pdf.")
    options = options_of(**flags)
    point = one_point(words, "ef", options)
    network, spots = point["graph"], weak_spots(point, top, options.settings)
    tables = {name: Table.of(rows[:top]) for name, rows in spots.tables.items()}
    failure, interval = with_error(spots.estimate.failure, spots.estimate.failure_low, spots.estimate.failure_high)
    heading = f"{network.name} fails with probability {' '.join(filter(None, [failure, interval]))} ({spots.method})."
    grids = [
        table_grid(tables[name], title)
        for name, title in _WEAK_SPOT_TITLES.items()
        if table in (None, name) and tables[name].rows
    ]
    if style == "table":
        print(heading, end="\n\n")
    else:
        log.info(heading)
    show(style, tables[table or "links"], grids)
    if picture:
        from faultsim.report.network_figure import draw_network

        prepare_folder(Path(picture).parent)
        gains = np.array([gain.value for gain in spots.gains])
        write_files({Path(picture): draw_network(network, gains, top, spots.new_links[:3], file_format)})
        log.info(f"Wrote {picture}")
    return 0
