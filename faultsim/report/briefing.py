"""The part of a report on a user's own network: the answers, what they rest on, the long tables, and the commands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from faultsim.criteria.question import CriterionCase
from faultsim.criteria.static import StaticCase
from faultsim.inputs.describe import scene_in_words
from faultsim.inputs.scenes import SceneKeys
from faultsim.output.grids import Grid, table_grid
from faultsim.output.results import Results, Table
from faultsim.planning.impact import Takedowns
from faultsim.planning.weakest.findings import Findings
from faultsim.report.budget import MOST_ITEMS, MOST_ROWS, SECONDS
from faultsim.report.contrast import contrast
from faultsim.report.designs import MOST_IN_DETAIL, JudgedDesign, about_networks, designs_of, in_detail
from faultsim.report.panels import Panel, panels
from faultsim.report.tabulation import command_line, cut_to
from faultsim.report.verdict import Headline, VerdictCard, overall, standings_grid, verdict_card
from faultsim.report.weak_spots import Advice, advice_on, explained
from faultsim.spec.experiment import Row
from faultsim.study.gates import impact_grid, impact_summary
from faultsim.study.options import Options, resumable, running
from faultsim.study.pipeline import Finished

_FEW_DESIGNS = 12
"""A longer table of designs is folded, so that it does not push the answers off the screen."""
_NEVER_MODELLED = (
    "Anything that strikes several parts at once and is not listed above. Planned work, mistakes and software "
    "faults, unless the rates include them. The time that rerouting takes, and waits for a repair crew."
)
_RATES_AS_GIVEN = "The rates are taken as given: no interval allows for an error in them."


@dataclass(frozen=True)
class Portrait:
    """A design in detail."""

    label: str
    card: VerdictCard
    panels: Mapping[str, Panel | None]
    assumptions: Mapping[str, str]
    """By topic."""


@dataclass(frozen=True)
class Briefing:
    title: str
    judged: list[Row]
    """The rows that have a verdict."""
    overall: Headline | None
    """None if there is only one design."""
    ranking: Grid | None
    ranking_folded: bool
    selection: str
    """Which designs have portraits, unless all do."""
    contrasts: list[Panel]
    """Of the first design with each other one that has a portrait."""
    portraits: list[Portrait]
    details: list[Grid]
    figures: Mapping[str, bytes]
    """SVG, by its description."""
    commands: Mapping[str, str]
    """Each with what it does."""
    record: str

    @property
    def summary(self) -> str:
        return self.overall.text if self.overall else f"{self.portraits[0].card.headline}."


def wants_briefing(finished: Finished) -> bool:
    """A spec with a target does, as does one on a network of the user's own, or on a few. A paper's table does not."""
    results, filled = finished.results, finished.filled
    if not about_networks(results) or (filled and filled.layout.has_comparisons):
        return False
    if any(row.get("verdict") for row in results.main.rows):
        return True
    if filled or "mean" in results.further:
        return False
    own = all(outcome.case.network and outcome.case.network.ids is not None for outcome in results.outcomes)
    return own or len(results.outcomes) <= MOST_IN_DETAIL


def briefing_of(finished: Finished, figures: Mapping[str, bytes], options: Options, folder: Path) -> Briefing:
    results = finished.results
    stem = results.spec.name
    designs = designs_of(results)
    chosen = set(map(id, in_detail(results, designs)))
    detailed = [design for design in designs if id(design) in chosen]  # in the spec's order
    several = len(designs) > 1

    with resumable(folder, options), running(f"{stem}: weak spots", options, folder) as runner:
        advices = runner.finish(list(map(explained, detailed, advice_on(detailed, runner))))
        contrasts = list(filter(None, runner.finish([contrast(detailed[0], other) for other in detailed[1:]])))
    greatest_gains = [advice.spots.parts[0].gain.value for advice in advices if advice.spots and advice.spots.parts]
    scale = max(greatest_gains, default=0) if len(detailed) > 1 else 0

    portraits, details = [], [grid for each in contrasts for grid in each.details if grid.rows]
    for design, advice in zip(detailed, advices, strict=True):
        card = verdict_card(design)
        portraits.append(Portrait(design.label, card, panels(design, advice, scale), _assumptions(design.case)))
        for grid in _long_tables(design, advice, stem):
            details.append(replace(grid, title=f"{grid.title}: {design.label}") if several else grid)
    main, *summaries = finished.grids()
    details += [main, *summaries] if finished.filled else summaries

    selection = ""
    if len(detailed) < len(designs):
        selection = (
            f"Weak spots are sought for {len(detailed)} of the {len(designs):,} designs. Of more than "
            f"{MOST_IN_DETAIL}, those are the best and the worst; of several targets, the strictest."
        )
    return Briefing(
        title=results.title,
        judged=[design.row for design in designs if design.verdict],
        overall=overall(designs) if several else None,
        ranking=_ranking(designs, stem) if selection or len(designs) > 2 else None,
        ranking_folded=len(designs) > _FEW_DESIGNS,
        selection=selection,
        contrasts=[each.panel for each in contrasts],
        portraits=portraits,
        details=details,
        figures=figures,
        commands={command_line(name, results, options): text for name, text in _next_commands(designs).items()},
        record=_record(results),
    )


def _assumptions(case: CriterionCase) -> dict[str, str]:
    rule, more = case.question.working()
    faults = case.faults_in_words()
    return {
        "Network": scene_in_words(case.scene, SceneKeys.of(case.point)),
        "Working means": f"{rule[0].upper()}{rule[1:]}. {more}".strip(),
        "Links": faults.links,
        "Nodes": faults.nodes,
        "Shared risks": faults.risks or "None are given.",
        "Time": faults.time,
        "Left out": " ".join(filter(None, [_NEVER_MODELLED, case.question.ignores, _RATES_AS_GIVEN])),
    }


def _ranking(designs: Sequence[JudgedDesign], stem: str) -> Grid:
    named = [
        (design.label, replace(design.deciding, verdict=design.verdict, by_estimate=design.by_estimate))
        for design in designs[:MOST_ROWS]
    ]
    grid = standings_grid("Design", named, all(design.yearly for design in designs), full=True)
    return cut_to(replace(grid, title="All designs"), MOST_ROWS, f"{stem}.csv", len(designs))


def _long_tables(design: JudgedDesign, advice: Advice, stem: str) -> list[Grid]:
    grids = []
    if len(design.items) > 1:
        kind = design.kind_of_item
        named = [(item.name, item) for item in design.items[:MOST_ITEMS]]
        grid = standings_grid(kind.noun.capitalize(), named, design.yearly, full=True)
        every = replace(grid, title=f"Every {kind.noun}")
        grids.append(cut_to(every, MOST_ITEMS, f"{stem}.{kind.table}.csv", len(design.items)))
    if isinstance(design.case, StaticCase):
        grids += _impact(design.case)
    # A table that gives advice comes first, since the advice points to it.
    for table in sorted(design.tables, key=lambda table: table.advice is None):
        is_of_items = design.items and table.name == design.kind_of_item.table
        if table.in_report and not is_of_items:
            rows = design.outcome.tables[table.name]
            grid = table_grid(Table.of(rows[:MOST_ROWS]), table.title or table.name, table.columns, table.redundant)
            grids.append(cut_to(grid, MOST_ROWS, f"{stem}.{table.name}.csv", len(rows)))
    if advice.spots:
        grids.append(_gains(advice.spots))
    return [grid for grid in grids if grid.rows]


def _impact(case: StaticCase) -> list[Grid]:
    """The table of `impact`, if the budget allows."""
    takedowns = Takedowns(case, names=None, at_once=1)
    if not 0 < takedowns.count <= MOST_ITEMS or takedowns.seconds > SECONDS:
        return []
    rows = [outage.row | {"kind": outage.parts[0].noun} for outage in takedowns.impact().worst_first]
    grid = impact_grid(rows, takedowns.consequences.columns)
    rule = "Each part is taken down alone. It passes if nothing is lost but what ends at a node that is down."
    return [replace(grid, notes=[" ".join([rule, impact_summary(rows), *grid.notes])])]


def _gains(spots: Findings) -> Grid:
    parts = [part for part in spots.parts if part.gain.value]
    rows = [{"part": part.name, "kind": part.noun, **part.row("part")} for part in parts[:MOST_ROWS]]
    grid = table_grid(Table.of(rows), "How far failure falls if one part never fails", digits=3)
    return cut_to(grid, MOST_ROWS, f"`faultsim weakest --table parts --top {len(parts)}`", len(parts))


def _next_commands(designs: Sequence[JudgedDesign]) -> dict[str, str]:
    """`impact`, `weakest` and `design` take one static point."""
    purposes = {"report": "this page", "run": "the tables alone"}
    design, *others = designs
    if not others and not design.mission:
        purposes["impact"] = "what each failure does"
        purposes["weakest"] = "more weak spots, for all services at once" if design.by_item else "more weak spots"
        if design.verdict == "missed":
            purposes["design"] = "the cheapest new links that meet the target"
            purposes["design"] += design.case.question.other_designs
    return purposes


def _record(results: Results) -> str:
    stem = results.spec.name
    seeds = ", ".join(dict.fromkeys(str(row["seed"]) for row in results.main.rows[:_FEW_DESIGNS]))
    text = f"{stem}.csv has every digit, and {stem}.run.json the full record. Seed: {seeds}."
    if digests := results.input_digests():
        files = ", ".join(f"{name} `{digest[:12]}`" for name, digest in digests.items())
        text += f" The inputs' SHA-256 begin: {files}."
    return text
