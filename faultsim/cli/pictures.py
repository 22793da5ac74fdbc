"""`plot` and `report`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from faultsim.cli.arguments import options_of, prepare_all, run_all
from faultsim.cli.console import DEFAULT_FOLDER, kept_warnings, log
from faultsim.output.charts import pictures_of
from faultsim.output.drawing import draw
from faultsim.output.figures import to_bytes
from faultsim.output.files import prepare_folder, write_files
from faultsim.report.briefing import briefing_of, wants_briefing
from faultsim.report.for_readers import for_readers, path_shortener
from faultsim.report.page import SpecReport, page, shortfall
from faultsim.report.pictures import NO_PICTURE, figures_of
from faultsim.report.tabulation import tabulation_of


def plot(words: Sequence[str], file_format: str, out: str | None, **flags: Any) -> int:
    options = options_of(**flags)
    folder = Path(out or DEFAULT_FOLDER)
    specs = prepare_all(words, options)
    prepare_folder(folder)
    for finished in run_all(specs, options, out):
        spec = finished.results.spec
        figures = figures_of(finished, options, folder if out or spec.is_file else None)
        if not figures:
            log.warning(f"{spec.source} {NO_PICTURE}")
            continue
        files = {folder / f"{each.get_label()}.{file_format}": to_bytes(each, file_format) for each in figures}
        write_files(files)
        print(*files, sep="\n")
    return 0


def report(words: Sequence[str], out: str | None, **flags: Any) -> int:
    options = options_of(**flags)
    folder = Path(out or DEFAULT_FOLDER)
    parts: list[SpecReport] = []
    with kept_warnings() as warnings:
        specs = prepare_all(words, options)
        shorten = path_shortener(name for each in specs for name in each.spec.files.names)
        for finished in run_all(specs, options, str(folder)):
            finished = replace(finished, results=for_readers(finished.results, shorten))
            figures = {
                each.title: draw(each, "svg") for each in pictures_of(finished.results, finished.filled).values()
            }
            if wants_briefing(finished):
                parts.append(briefing_of(finished, figures, options, folder))
            else:
                parts.append(tabulation_of(finished, figures, options))
    write_files({folder / "report.html": page(parts, warnings, shorten)})
    print(folder / "report.html")
    if verdict := shortfall(parts):
        log.warning(f"The report's verdict is: {verdict.lower()}.")
        return 1
    return 0
