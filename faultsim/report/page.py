"""The report as one HTML file that needs no network. Its only script sorts and filters tables, and is optional.

All markup is in `templates/`. They are given data, and escape every text.
"""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from faultsim.base.verdict import marked, met_by_estimate
from faultsim.base.version import VERSION
from faultsim.output.comparison import DISAGREES, LIMIT, Comparison
from faultsim.report.briefing import Briefing
from faultsim.report.table_widths import WIDTHS, least_ems
from faultsim.report.tabulation import Tabulation, tally
from faultsim.report.verdict import HEADLINES, Headline
from faultsim.spec.experiment import Row
from faultsim.units.in_words import counted

if TYPE_CHECKING:
    import jinja2

SpecReport: TypeAlias = Briefing | Tabulation
"""What a report says of one spec."""


def page(parts: Sequence[SpecReport], warnings: Sequence[str], shorten: Callable[[str], str]) -> str:
    """Every text is passed through `shorten`."""
    templates = _templates(shorten)
    script = templates.get_template("report.js").render()
    is_one_briefing = len(parts) == 1 and isinstance(parts[0], Briefing)
    return templates.get_template("page.html").render(
        title=parts[0].title if is_one_briefing else "faultsim report",
        headline=None if is_one_briefing else _headline(parts),
        parts=parts,
        warnings=warnings,
        compared=bool(_comparisons(parts)),
        limit=LIMIT,
        version=VERSION,
        script_digest=hashlib.sha256(script.encode()).digest(),  # the browser runs no other script
    )


def _templates(shorten: Callable[[str], str]) -> jinja2.Environment:
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("faultsim.report"),
        autoescape=True,
        finalize=lambda value: shorten(value) if type(value) is str else value,  # not what is markup already
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    templates.filters["counted"] = counted
    templates.filters["split_at_code"] = re.compile("`([^`]+)`").split
    templates.filters["ems"] = least_ems
    templates.globals["widths"] = WIDTHS
    templates.tests["briefing"] = lambda part: isinstance(part, Briefing)
    return templates


def shortfall(parts: Sequence[SpecReport]) -> str | None:
    """The report's verdict, unless every cell agrees and every target is met."""
    if any(each.judgement.verdict == DISAGREES for each in _comparisons(parts)):
        return "Failed"
    verdicts = {row["verdict"] for row in _judged(parts)}
    return next((HEADLINES[verdict] for verdict in ("missed", "undecided") if verdict in verdicts), None)


def _headline(parts: Sequence[SpecReport]) -> Headline:
    comparisons = _comparisons(parts)
    summary = tally(comparisons, _judged(parts))
    if not summary:
        return Headline("unjudged", "No published values or targets to judge by.")
    if verdict := shortfall(parts):
        return Headline("undecided" if verdict == HEADLINES["undecided"] else "missed", f"{verdict}. {summary}")
    met = marked(HEADLINES["met"], any(map(met_by_estimate, _judged(parts))))
    return Headline("met", f"{'Passed' if comparisons else met}. {summary}")


def _comparisons(parts: Sequence[SpecReport]) -> list[Comparison]:
    return [each for part in parts if isinstance(part, Tabulation) for each in part.comparisons]


def _judged(parts: Sequence[SpecReport]) -> list[Row]:
    return [row for part in parts for row in part.judged]
