"""`plot` and `report`."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from faultsim.api import Finished, Options
from faultsim.commands.console import kept_warnings, log
from faultsim.commands.inputs import DEFAULT_FOLDER, options_of, prepare_all, run_all
from faultsim.report import html
from faultsim.report.charts import charts_of
from faultsim.report.comparison import compare
from faultsim.report.figures import draw
from faultsim.report.files import prepare_folder, write_files
from faultsim.report.grids import default_grid, further_grid
from faultsim.report.pair_figure import PairPicture, pair_pictures
from faultsim.report.results import Results
from faultsim.report.traffic_figure import RiskMap, risk_maps
from faultsim.report.verdicts import verdict_notes

_MOST_FOLDED_ROWS = 200


def plot(words: Sequence[str], file_format: str, out: str | None, **flags: Any) -> int:
    options, folder = options_of(**flags), Path(out or DEFAULT_FOLDER)
    specs = prepare_all(words, options)
    prepare_folder(folder)
    for finished in run_all(specs, options, out):
        charts = charts_of(finished.results, finished.filled)
        pictures = {
            folder / f"{finished.results.spec.name}{suffix}.{file_format}": draw(chart, file_format)
            for suffix, chart in charts.items()
        }
        for suffix, picture in _point_pictures(finished.results).items():
            pictures[folder / f"{finished.results.spec.name}{suffix}.{file_format}"] = picture.draw(file_format)
        write_files(pictures)
        print(*pictures, sep="\n")
    return 0


def report(words: Sequence[str], out: str | None, **flags: Any) -> int:
    options, folder = options_of(**flags), Path(out or DEFAULT_FOLDER)
    with kept_warnings() as warnings:
        specs = prepare_all(words, options)
        sections = [_section(finished, options) for finished in run_all(specs, options, str(folder))]
    write_files({folder / "report.html": html.page(sections, warnings)})
    print(folder / "report.html")
    if not all(section.passes for section in sections):
        log.warning("The report's verdict is: failed.")
        return 1
    return 0


def _point_pictures(results: Results) -> dict[str, PairPicture | RiskMap]:
    return {**pair_pictures(results), **risk_maps(results)}


def _section(finished: Finished, options: Options) -> html.Section:
    results, filled = finished.results, finished.filled
    main, *further = finished.grids()
    if filled:
        further.append(default_grid(results, title="Every point with its interval"))
    further += [
        further_grid(results, name)
        for name in ("causes", "sensitivity", "pairs", "scenarios", "links", "demands")
        if name in results.further
    ]
    flags = [word for key, value in options.overrides.items() for word in ("--" + key.replace("_", "-"), value)]
    arguments = shlex.join([results.spec.source, *flags, *["--allow-code"] * options.settings.allow_code])
    comparisons = compare(filled) if filled else []
    return html.Section(
        grid=replace(main, notes=[*main.notes, *verdict_notes(results)]),
        comparisons=comparisons,
        measured_columns={
            index for index, cells in enumerate(filled.columns if filled else []) if any(cell.measure for cell in cells)
        },
        source=filled.layout.source if filled else None,
        further=[grid for grid in further if 0 < len(grid.rows) <= _MOST_FOLDED_ROWS],
        figures={chart.title: draw(chart, "svg") for chart in charts_of(results, filled).values()}
        | {picture.title: picture.draw("svg") for picture in _point_pictures(results).values()},
        commands=[f"faultsim {command} {arguments}" for command in ("run", "plot", *["check"] * bool(comparisons))],
        verdicts=[row["verdict"] for row in results.main.rows if row.get("verdict")],
    )
