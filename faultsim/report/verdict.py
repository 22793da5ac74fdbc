"""The top of a briefing: whether the target is met, by how much, and how sure that is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import NamedTuple

from faultsim.base.estimate import Interval
from faultsim.base.verdict import marked
from faultsim.injection.penalties import breaches_though_met
from faultsim.output.grids import INTERVAL, Cell, Grid, brief_cell, range_cell
from faultsim.output.numbers import (
    amount,
    availability,
    figure_text,
    is_tight,
    is_unseen,
    nines,
    percent,
    range_text,
    rounded,
    share_text,
    significant,
)
from faultsim.output.results import interval_in
from faultsim.report.designs import Goal, JudgedDesign, Standing
from faultsim.units.dimensions import HOURS_A_YEAR, MINUTES_A_YEAR
from faultsim.units.in_words import counted, duration

HEADLINES = {"met": "Target met", "missed": "Target missed", "undecided": "Target undecided", None: "No target set"}
_GROUNDS = {
    "proven": "The verdict is proven for the assumptions below.",
    "sampled": "The verdict rests on a sample, which errs in at most 1 run in 40, whatever the network.",
    "estimated": "The verdict rests on an estimate, and has no guarantee.",
}
_MOST_TRIALS = 1e10
"""Hours of work on a small network."""
_SPARE_TRIALS = 4
"""So that it is still decided if the estimate moves halfway to the target."""


class Headline(NamedTuple):
    style: str
    text: str


class Tile(NamedTuple):
    name: str
    figure: str
    remark: str = ""
    interval: str = ""


@dataclass(frozen=True)
class VerdictCard:
    style: str
    headline: str
    summary: str
    subject: str
    """Whose figures the tiles hold, unless they are the whole network's."""
    tiles: list[Tile]
    notes: str


def verdict_card(design: JudgedDesign) -> VerdictCard:
    standing = design.deciding
    subject = ""
    if standing.name:
        against = " against its target" if standing.goals else ""
        subject = f"{standing.name}, the worst {design.kind_of_item.noun}{against}:"
    notes = [
        _compared(design),
        _sureness(design),
        _grounds(design),
        _what_would_decide(design),
        *_further_means(design),
    ]
    return VerdictCard(
        style=design.verdict or "unjudged",
        headline=marked(HEADLINES[design.verdict], design.by_estimate),
        summary=" ".join(filter(None, [_summary(design), *_contract_sentences(design)])),
        subject=subject,
        tiles=_tiles(design),
        notes=" ".join(filter(None, notes)),
    )


def overall(designs: Sequence[JudgedDesign]) -> Headline:
    """The verdict on several designs."""
    verdicts = [design.verdict for design in designs if design.verdict]
    judged, met, unsure = len(verdicts), verdicts.count("met"), verdicts.count("undecided")
    best = min(designs, key=lambda design: design.deciding.concern).label
    if not judged:
        return Headline(
            "unjudged", f"No target set. Of {len(designs):,} designs, the lowest failure is that of {best}."
        )
    target_met = marked(HEADLINES["met"], any(design.by_estimate for design in designs))
    if met == judged:
        return Headline("met", f"{target_met} by {'both' if met == 2 else f'all {met:,}'} designs.")
    if met:
        which = f": {best}" if met == 1 else ""
        rest = f" It is undecided for {unsure:,}." if unsure else ""
        return Headline("mixed", f"{target_met} by {met:,} of {judged:,} designs{which}.{rest}")
    if unsure:
        return Headline("undecided", f"Target undecided for {unsure:,} of {judged:,} designs, and met by none.")
    return Headline("missed", f"Target missed by {'both' if judged == 2 else 'all'} designs. Nearest: {best}.")


# The sentences.


def _grounds(design: JudgedDesign) -> str:
    return _GROUNDS.get(design.row.get("verdict_basis") or "", "")


def _summary(design: JudgedDesign) -> str:
    standing = design.deciding
    if not standing.goals:
        key = "availability_target" if standing.any_outage else "target"
        return f"Add one, such as {key}: 99.99%, for a verdict."
    verdicts = [item.verdict for item in design.items if item.verdict]
    if standing.name and len(verdicts) > 1:
        return _how_many_fall_short(verdicts, design.kind_of_item.noun)

    goal = max(standing.goals, key=lambda goal: goal.excess)
    who, target = standing.name or "The network", percent(goal.target)
    if design.verdict == "undecided":
        return f"The figures cannot yet tell whether it reaches {target}."
    if not goal.failure.value or not goal.allowed:
        return f"{who} {'reaches' if design.verdict == 'met' else 'does not reach'} {target}."
    budget = "downtime" if design.yearly and goal is standing.availability_goal else "risk"
    if design.verdict == "met":
        return f"{who} uses {share_text(min(goal.excess, 1))} of the {budget} that {target} allows."
    factor = amount(goal.excess, 2, ROUND_CEILING if goal.excess < 1.1 else None)  # a miss must not read as 1 times
    return f"{who} has {factor} times the {budget} that {target} allows."


def _contract_sentences(design: JudgedDesign) -> list[str]:
    """A headline that says "met" must not hide what the contracts will cost."""
    sentences = []
    standings = design.items if design.by_item else [design.whole, *design.items]
    if common := [each for each in standings if breaches_though_met(each.row)]:
        who = common[0].name or "the network" if len(common) == 1 else counted(len(common), design.kind_of_item.noun)
        sentences.append(f"Breaches are common for {who}, though the mean is met.")
    if owed := design.whole.figure("credit_per_year"):
        sentences.append(f"Expect credits of {figure_text(owed)} a year in all.")
    return sentences


def _how_many_fall_short(verdicts: list[str], noun: str) -> str:
    whole = counted(len(verdicts), noun)
    short, unsure = verdicts.count("missed"), verdicts.count("undecided")
    if short:
        more = f", and {unsure:,} more may" if unsure else ""
        return f"{short:,} of {whole} {'falls' if short == 1 else 'fall'} short{more}."
    return f"{unsure:,} of {whole} may fall short." if unsure else f"All {whole} reach their targets."


def _compared(design: JudgedDesign) -> str:
    if design.mission:  # it has two kinds of target, and its own words for them
        return f"The verdict compares {design.outcome.compared}." if design.verdict else ""
    chance = "the share of the time in which" if design.yearly else "the chance that"
    if not design.deciding.name:
        start = "The target is compared with" if design.verdict else "This is"
        return f"{start} {chance} {design.case.question.working().rule}."
    if not design.verdict:
        return ""
    kind = design.kind_of_item
    return f"Each {kind.noun}'s {'target' if design.by_item else 'own target'} is compared with {chance} {kind.works}."


def _sureness(design: JudgedDesign) -> str:
    standing, trials = design.deciding, design.outcome.trials
    if standing.down.low == standing.down.high:
        return "The figures are exact for the assumptions below."
    text = f"The figures are estimates from {trials:,} trials." if trials else "The figures are estimates."
    if not standing.vouched:
        return f"{text} Their upper bound is not vouched for: there may be ways to fail that the search did not find."
    if standing.name and len(design.items) > 1:
        text += " The worst of many estimates tends to look a little worse than it is."
    if design.outcome.capped:
        text += " The cap on trials came before the precision asked for."
    return text


def _what_would_decide(design: JudgedDesign) -> str:
    if design.verdict != "undecided":
        return ""
    standing = design.deciding
    goals = [goal for goal in standing.goals if goal.verdict == "undecided"]
    if design.case.common.guarantee and design.row["basis"] == "estimated":
        return "Under guarantee=true an estimate meets no target. A larger max_trials looks longer for a guarantee."
    if design.outcome.method == "rare" or not goals:  # trials alone do not narrow what its list of cuts may lack
        return "A max_trials of 1e7 or more may decide it, and so may method=bounded, whose bound always holds."
    trials = (design.outcome.trials or 1) * max(map(_more_trials, goals))
    if trials > _MOST_TRIALS:
        return "The target lies inside the interval, and more trials would hardly decide it: plan as if it were missed."
    point = design.case.point
    instead = "".join(f" in place of {key}" for key in ("precision", "tolerance") if point.values[key] is not None)
    enough = f"{float(rounded(trials, 1, ROUND_CEILING)):.0f}"
    whose = f" for this {design.kind_of_item.noun}" if standing.name else ""
    return (
        f"The target lies inside the interval. If the estimate holds, trials={enough}{instead} would decide it{whose}."
    )


def _more_trials(goal: Goal) -> float:
    """A factor. An interval shrinks with the root of the trials, but a bound on what was never seen with the trials."""
    value, low, high = goal.failure
    if value == goal.allowed or not goal.allowed:
        return math.inf
    if not value:
        return _SPARE_TRIALS * high / goal.allowed
    arm_towards_target = (high if value < goal.allowed else low) - value
    return _SPARE_TRIALS * (arm_towards_target / (goal.allowed - value)) ** 2


def _further_means(design: JudgedDesign) -> list[str]:
    sentences = []
    for name, column in design.declared.results.items():
        if (column.is_mean or column.mean_of) and design.row.get(f"{name}_low") is not None:
            mean = interval_in(design.row, name)
            text = significant(mean.value, 3) if is_tight(mean) else brief_cell(column, design.row).text
            sentences.append(f"Mean {column.mean_of or name}: {text}.")
        elif column.sentence and design.row.get(name) is not None:
            sentences.append(column.sentence.format(design.row[name]))
    return sentences


# The figures. What was never seen has only a bound, and that is not shown unless it is vouched for.


def _up_cell(down: Interval, vouched: bool, goal: Goal | None) -> Cell:
    """With as many digits as it takes for one that meets its `goal` not to read as less."""
    if is_unseen(down):
        bound = Cell(f"> {availability(down.high).removeprefix('> ')}", 1 - down.high)
        return bound if vouched else Cell("no failure seen", math.nan)
    digits = 2
    while goal and down.value <= goal.allowed < rounded(down.value, digits, ROUND_CEILING) and digits < 12:
        digits += 1
    return Cell(availability(down.value, digits), 1 - down.value)


def _nines_cell(standing: Standing) -> Cell:
    down = standing.down
    if is_unseen(down):
        return Cell(f"> {nines(down.high)}", -math.log10(down.high)) if standing.vouched else Cell("")
    return Cell(nines(down.value), -math.log10(down.value) if down.value else math.inf)


def _figure_cell(figure: Interval, vouched: bool) -> Cell:
    if is_unseen(figure) and not vouched:
        return Cell("none seen", math.nan)
    return Cell(figure_text(figure), figure.value or figure.high)


def _tiles(design: JudgedDesign) -> list[Tile]:
    standing = design.deciding
    down, vouched, goal = standing.down, standing.vouched, standing.availability_goal
    tiles = []
    if standing.any_outage and design.case.hours:
        name = f"Chance of no outage in {duration(design.case.hours)}"
        tiles.append(_up_tile(name, standing.any_outage, vouched, standing.mission_goal))
    tiles.append(_up_tile("Availability" if design.yearly else "Chance that it works", down, vouched, goal))
    tiles.append(_nines_tile(standing))
    if design.yearly:
        return [*tiles, _minutes_tile(standing), _outages_tile(design, standing), *_contract_tiles(design)]
    return [*tiles, _figure_tile("Chance of failure", down, vouched)]


def _up_tile(name: str, down: Interval, vouched: bool, goal: Goal | None) -> Tile:
    interval = ""
    if down.value and down.low != down.high:
        low = availability(down.high)
        high = availability(float(rounded(down.low, 2, ROUND_FLOOR)))
        interval = f"{INTERVAL}: {low}{'' if vouched else ' or less'} to {high}"
    return Tile(name, _up_cell(down, vouched, goal).text, f"target {percent(goal.target)}" if goal else "", interval)


def _nines_tile(standing: Standing) -> Tile:
    down, goal = standing.down, standing.availability_goal
    target = f"target {nines(float(rounded(goal.allowed, 12)))}" if goal else ""
    low, high = nines(down.high), nines(down.low)
    interval = ""
    if down.value and low != high:
        interval = f"{INTERVAL}: {low}{'' if standing.vouched else ' or fewer'} to {high}"
    return Tile("Nines", _nines_cell(standing).text or "not known", target, interval)


def _minutes_tile(standing: Standing) -> Tile:
    minutes, goal = standing.down.times(MINUTES_A_YEAR), standing.availability_goal
    remark = f"target allows {amount(goal.allowed * MINUTES_A_YEAR)}" if goal else ""
    if minutes.value and not 1 <= minutes.value < 120:
        in_other_units = f"that is {duration(minutes.value / 60, 2)}"
        remark = f"{in_other_units}; {remark} min" if goal else in_other_units
    return _figure_tile("Minutes down a year", minutes, standing.vouched, remark)


def _outages_tile(design: JudgedDesign, standing: Standing) -> Tile:
    outages = standing.outages
    if design.case.criterion.occasions > 1:
        return Tile("Outages a year", "not known", "they depend on how the series runs in time")
    if outages is None:
        return Tile("Outages a year", "not known", "needs an MTBF and MTTR for every part")
    pace = ""
    if outages.value:
        between = HOURS_A_YEAR / outages.value
        pace = f"one in {duration(between, 2)}, lasting {duration(between * standing.down.value, 2)}"
    return _figure_tile("Outages a year", outages, standing.vouched, pace)


def _contract_tiles(design: JudgedDesign) -> list[Tile]:
    standing, mission = design.deciding, duration(design.case.hours or 0)
    tiles = []
    if breach := standing.figure("breach"):
        yearly = standing.figure("yearly_breach")
        remark = f"{figure_text(yearly.times(100))}% in a year" if yearly else ""
        tiles.append(_figure_tile(f"Chance of a breach in {mission} (%)", breach.times(100), standing.vouched, remark))
    if credit := standing.figure("credit"):
        owed = standing.figure("credit_per_year") if standing.name else None
        remark = f"{figure_text(owed)} a year" if owed else ""
        tiles.append(_figure_tile("Mean credit (% of the fee)", credit.times(100), standing.vouched, remark))
    return tiles


def _figure_tile(name: str, figure: Interval, vouched: bool, remark: str = "") -> Tile:
    interval = range_text(figure, vouched) if figure.value else ""
    return Tile(name, _figure_cell(figure, vouched).text, remark, f"{INTERVAL}: {interval}" if interval else "")


def standings_grid(heading: str, named: Sequence[tuple[str, Standing]], yearly: bool, full: bool = False) -> Grid:
    """A row for each service or design. Only a `full` one has the intervals, the nines, and minutes beside money."""
    rows: list[dict[str, Cell | str]] = []
    for name, each in named:
        down, vouched = each.down.times(MINUTES_A_YEAR if yearly else 1), each.vouched
        goal = each.availability_goal or each.mission_goal
        breach, owed = each.figure("breach"), each.figure("credit_per_year")
        has_room = full or not (breach or owed)
        any_outage = each.any_outage if full or each.mission_goal else None
        rows.append(
            {
                heading: name,
                "Worst": "" if each.name == name else each.name,
                "Verdict": Cell(marked(each.verdict, each.by_estimate), mark=each.verdict) if each.verdict else "",
                "Target": Cell(percent(goal.target), goal.target) if goal else "",
                "No outage": _up_cell(any_outage, vouched, each.mission_goal) if any_outage else "",
                "Availability" if yearly else "Works": _up_cell(each.down, vouched, each.availability_goal),
                "Nines": _nines_cell(each) if full else "",
                "Minutes a year" if yearly else "Fails": _figure_cell(down, vouched) if has_room else "",
                INTERVAL: range_cell(down, vouched, always=full) if has_room else "",
                "Outages a year": _figure_cell(each.outages, vouched) if each.outages and has_room else "",
                "Breach (%)": _figure_cell(breach.times(100), vouched) if breach else "",
                "Credits a year": _figure_cell(owed, vouched) if owed else "",
                "Routes share": each.row.get("shared") or "" if full else "",
            }
        )
    return Grid.of_rows("", rows)
