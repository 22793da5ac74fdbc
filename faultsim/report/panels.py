"""What follows a design's verdict: its map, worst services, likeliest causes, and what to change."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from faultsim.base.errors import listing
from faultsim.base.verdict import falls_short
from faultsim.criteria.static import StaticCase
from faultsim.output.figure_choices import Look
from faultsim.output.figures import to_bytes
from faultsim.output.grids import INTERVAL, Cell, Grid, range_cell
from faultsim.output.maps import can_draw
from faultsim.output.numbers import amount, figure_text, share_text
from faultsim.planning.weakest.findings import Findings
from faultsim.planning.weakest.picture import LEAST_MARKED, draw_network
from faultsim.report.budget import MOST_ITEMS, ROWS
from faultsim.report.causes import causes_in_words, what_is_shared
from faultsim.report.designs import JudgedDesign
from faultsim.report.proposals import NEW_LINKS, blame
from faultsim.report.verdict import standings_grid
from faultsim.report.weak_spots import TOP, Advice
from faultsim.units.in_words import counted, plural

_MAP = Look(width=5.6, height=5.6, font_size=11, titled=False)
_CAUSES, _CHANGES = "Likeliest causes", "What to change"


class Image(NamedTuple):
    description: str
    svg: bytes


@dataclass(frozen=True)
class Panel:
    title: str
    picture: Image | None = None
    grid: Grid | None = None
    text: str = ""
    finding: str = ""
    """In bold."""
    aside: str = ""
    """In small print."""


def panels(design: JudgedDesign, advice: Advice, scale: float) -> dict[str, Panel | None]:
    """By their places on the page. None for one that has nothing to say. `scale` is that of `draw_network`."""
    causes: Panel | None
    changes: Panel | None
    if advice.spots:
        causes = _causes(design, advice.spots, advice)
        changes = _changes(design, advice.spots, advice)
    else:
        causes = _of_the_case(_CAUSES, design.case.likeliest_causes(design.outcome))
        changes = _of_the_case(_CHANGES, design.case.best_changes(design.outcome))
        if finding := " ".join(filter(None, _advice_of_tables(design))):
            changes = replace(changes or Panel(_CHANGES), finding=finding)
    return {"map": _map(design, advice, scale), "services": _worst(design), "causes": causes, "changes": changes}


def _of_the_case(title: str, content: Grid | str | None) -> Panel | None:
    if isinstance(content, Grid):
        return Panel(title, grid=replace(content, rows=content.rows[:ROWS]))
    return Panel(title, text=content) if content else None


def _map(design: JudgedDesign, advice: Advice, scale: float) -> Panel:
    network = design.case.network
    title = "Weak spots" if advice.spots else "The network"
    notes = []
    if advice.left_out:
        notes.append(f"The weak spots are left out: {advice.left_out}.")
        if not design.mission:
            notes.append("`faultsim weakest` has no such limit.")
    if advice.services:
        short = "falls short" if falls_short(design.verdict) else "falls short in another design"
        notes.append(f"The map, causes and changes are for what {short}: {listing(list(advice.services), 4)}.")
    if not can_draw(network):
        return Panel(title, aside=" ".join([*notes, "The network is too large to draw."]))
    if advice.spots and advice.spots.parts:
        notes.insert(0, _how_to_read(advice.spots.parts[0].gain.value, scale))
    svg = to_bytes(draw_network(network, advice.spots, TOP, _MAP, NEW_LINKS, scale), "svg")
    return Panel(title, Image(f"Map of {network.name}", svg), aside=" ".join(notes))


def _how_to_read(greatest: float, scale: float) -> str:
    if greatest < LEAST_MARKED * scale:
        return f"Nothing is marked: no part has {LEAST_MARKED:.0%} of the gain of the weakest part of all the designs."
    return f"The thicker a mark, the more there is to gain{', on one scale for all the designs' if scale else ''}."


def _worst(design: JudgedDesign) -> Panel | None:
    if len(design.items) < 2:
        return None
    noun = design.kind_of_item.noun
    grid = standings_grid(noun.capitalize(), [(item.name, item) for item in design.items[:ROWS]], design.yearly)
    rest = len(design.items) - ROWS
    aside = f"And {counted(rest, f'more {noun}')}, under Details." if rest > 0 else ""
    if len(design.items) > MOST_ITEMS:
        aside = f"This page holds only the worst {MOST_ITEMS:,} of {counted(len(design.items), noun)}, under Details."
    shared = [f"{item.name} ({item.row['shared']})" for item in design.items if item.row.get("shared")]
    finding = f"Routes that are not apart: {listing(shared, 2)}." if shared else ""
    return Panel(f"Worst {noun}s", grid=grid, finding=finding, aside=aside)


def _causes(design: JudgedDesign, spots: Findings, advice: Advice) -> Panel:
    case = design.case
    assert isinstance(case, StaticCase)
    if not spots.causes:
        return Panel(_CAUSES, text="No set of faults was found that makes it fail.")
    if not spots.causes[0].terms and case.held_down:
        return Panel(_CAUSES, text="It fails with nothing down but what is held down.")
    if not spots.causes[0].terms:
        return Panel(_CAUSES, text="It fails with nothing down at all. Faults are not the problem.")
    causes, more_alike = causes_in_words(spots.causes, advice.kinds)
    unit, factor = design.unit
    weights = [cause.probability * factor for cause in causes]
    columns: dict[str, Sequence[Cell | str]] = {
        "What is down": [cause.what for cause in causes],
        "Cuts off": [listing(list(cause.cuts_off), 2) for cause in causes],
        unit: [Cell(amount(weight), weight) for weight in weights],
    }
    return Panel(
        _CAUSES,
        grid=Grid.of_columns("", columns),
        finding=what_is_shared(case.scene, spots.causes[:ROWS]),
        aside="Others are just as likely." if more_alike else "",
    )


def _changes(design: JudgedDesign, spots: Findings, advice: Advice) -> Panel:
    """The parts to harden and the links to add, with what each would save."""
    proposals = advice.proposals
    if not proposals and spots.estimate.failure == 0 < spots.estimate.failure_high:
        return Panel(_CHANGES, text="The search saw no failure, so it cannot rank the changes. Go by the causes.")
    if not proposals:
        sentences = ["No single new link or hardened part was found to help.", *_advice_of_tables(design)]
        return Panel(_CHANGES, text=" ".join(sentences))

    unit, factor = design.unit
    meets = "Meets the targets" if len(design.items) > 1 else "Meets the target"
    rows: list[dict[str, Cell | str]] = []
    for each in proposals:
        saved = each.gain.times(factor)
        share = min(each.gain.value / spots.estimate.failure, 1) if spots.estimate.failure else 0
        rows.append(
            {
                "Change": each.words,
                f"{unit} saved": Cell(figure_text(saved), saved.value),
                INTERVAL: range_cell(saved, design.outcome.vouched, always=False),
                "Share": Cell(share_text(share), share),
                meets: each.meets,
            }
        )
    findings = " ".join(filter(None, [*_advice_of_tables(design), _spread(spots)]))
    aside = _scope(design, spots, advice.services)
    if any(each.new_link for each in proposals):
        aside += " A new link is taken to be a typical one that shares no risk."
    return Panel(_CHANGES, grid=Grid.of_rows("", rows), finding=findings, aside=aside)


def _spread(spots: Findings) -> str:
    shares = blame(spots)
    if len(shares) < 2:
        return "No one part carries much of the risk." if shares else ""
    kinds = ", ".join(f"{plural(noun)} {share_text(share)}" for noun, share in shares.items() if share >= 0.01)
    return f"No one part carries much of the risk. The blame falls on: {kinds}."


def _scope(design: JudgedDesign, spots: Findings, services: Sequence[str]) -> str:
    """What the savings are a part of."""
    if len(services) == 1:
        event = f"{services[0]} is down"
    elif services:
        event = f"any of those {counted(len(services), design.kind_of_item.noun)} is down"
    elif len(design.items) > 1:
        event = f"any {design.kind_of_item.noun} is down"
    else:
        event = "the network fails"
    _, factor = design.unit
    total = figure_text(spots.estimate.failure_interval.times(factor))
    whole = f"the {total} minutes a year in which {event}" if design.yearly else f"the chance of {total} that {event}"
    return f"Each change alone, out of {whole}. A hardened part never fails."


def _advice_of_tables(design: JudgedDesign) -> list[str]:
    return [table.advice(design.outcome.tables[table.name]) for table in design.tables if table.advice]
