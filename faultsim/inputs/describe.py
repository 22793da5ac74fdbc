"""What the keys say of a network and its faults, in words for someone who has not read the spec."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from faultsim.base.arrays import Indices, Reals
from faultsim.base.errors import listing
from faultsim.faults.static import GROUPS, LINKS, NODES, StaticFaults
from faultsim.inputs.attributes import Cycle, CycleKeys, Part
from faultsim.inputs.bundles import BundleKeys
from faultsim.inputs.certain_parts import CertainKeys
from faultsim.inputs.risks import Risk, common_noun
from faultsim.inputs.scenes import SceneKeys
from faultsim.inputs.static_faults import FaultModel
from faultsim.spec.keys import Reference
from faultsim.topology.scene import Scene
from faultsim.units.dimensions import HOURS_A_YEAR
from faultsim.units.in_words import counted, duration


class FaultsInWords(NamedTuple):
    links: str
    nodes: str
    risks: str
    """Empty if nothing strikes several parts at once."""
    time: str


def scene_in_words(scene: Scene, keys: SceneKeys) -> str:
    network = scene.network
    links = "one-way links" if network.directed else "two-way links"
    text = f"{network.name}, with {network.graph.nodes:,} nodes and {network.graph.links:,} {links}."
    if keys.drain:
        text += f" Out of service throughout: {listing(list(keys.drain))}."
    certain = CertainKeys.of(keys.point)
    if certain.held_down:
        text += f" Failed throughout: {listing(list(certain.held_down))}."
    if certain.perfect:
        text += f" With no faults of their own: {listing(list(certain.perfect))}."
    bundling = BundleKeys.of(keys.point)
    if bundling.bundles and not bundling.says("none"):
        alike = "" if bundling.says("parallel") else f" with the same `{bundling.bundles}`"
        text += f" Parallel links{alike} are one bundle."
        if least := bundling.min_links:
            least_text = f"its `{least}`" if isinstance(least, Reference) else least
            text += f" A bundle is down with fewer live members than {least_text}, if it has that many."
    if barred := np.count_nonzero(~scene.paths.relays):
        text += f" {barred:,} of the nodes do not relay."
    return text


def static_faults_in_words(model: FaultModel, scene: Scene, keys: CycleKeys) -> FaultsInWords:
    def parts(of: Part) -> str:
        held = model.held.links if of == "link" else model.held.nodes
        return parts_in_words(
            cycle_in_words(model.cycles[of], scene, of, held) or _chances(model.faults, of, held), keys, of
        )

    risks = risks_in_words(model.risks)
    if pool := model.faults.pools[GROUPS]:
        risks.append(f"Exactly {pool.down:,} of {len(pool.parts):,} are down, chosen at random.")
    return FaultsInWords(parts("link"), parts("node"), " ".join(risks), _moment(model.faults))


def parts_in_words(sentences: list[str], keys: CycleKeys, of: Part) -> str:
    """All that is said of the links or the nodes, given the sentences on how they fail."""
    if not sentences:
        return "They never fail on their own."
    text = " ".join(sentences)
    if of == "link" and keys.length:
        measure = "the distance between its ends" if keys.length.text.lower() == "geo" else f"its `{keys.length}`"
        text += f" A link's rate is in proportion to {measure}."
    return text


def cycle_in_words(cycle: Cycle | None, scene: Scene, of: Part, held: Indices) -> list[str]:
    in_service = np.delete(scene.links if of == "link" else scene.nodes, held)
    if cycle is None or not cycle.rate[in_service].any():
        return []
    failing = in_service[cycle.rate[in_service] > 0]
    rate, repair = cycle.rate[failing], cycle.repair[failing]
    return [
        f"{_each(len(failing), len(in_service), held)} fails once in {span(1 / rate, duration)} on average, and takes "
        f"{span(repair, duration)} to repair. That is {rate.sum() * HOURS_A_YEAR:.3g} faults a year in all."
    ]


def _chances(faults: StaticFaults, of: Part, held: Indices) -> list[str]:
    p, pool = (faults.link_p, faults.pools[LINKS]) if of == "link" else (faults.node_p, faults.pools[NODES])
    if pool:
        return [f"Exactly {pool.down:,} of the {len(pool.parts):,} are down, chosen at random."]
    p = np.delete(p, held)
    if p.any():
        return [f"{_each(int(np.count_nonzero(p)), len(p), held)} is down {span(p[p > 0], _share)} of the time."]
    return []


def _each(some: int, whole: int, held: Indices) -> str:
    """`whole` leaves out those that are `held` down."""
    start = f"Held down: {len(held):,}. " if len(held) else ""
    if some < whole:
        start += f"{whole - some:,} never fail. "
    return f"{start}Each of the other {some:,}" if start else f"Each of the {whole:,}"


def risks_in_words(risks: list[Risk]) -> list[str]:
    if not risks:
        return []

    def each(some: Reals) -> str:
        return "Each" if len(some) == len(risks) else f"Each of {len(some):,}"

    def untimed(key: str) -> Reals:
        return np.array([risk.numbers[key] for risk in risks if key in risk.numbers and not risk.cycle])

    names = listing([risk.name for risk in risks])
    how_many = counted(len(risks), common_noun(risk.noun for risk in risks))
    sentences = [f"{how_many} ({names}). Each takes all its links and nodes down at once."]
    if cycles := [risk.cycle for risk in risks if risk.cycle and risk.cycle[0]]:
        rate, repair = np.array(cycles).T
        sentences.append(
            f"{each(rate)} strikes once in {span(1 / rate, duration)} on average, for {span(repair, duration)}."
        )
    chances, rates = untimed("p"), untimed("rate")
    if len(chances):
        sentences.append(f"{each(chances)} is down {span(chances, _share)} of the time.")
    if len(rates):
        sentences.append(f"{each(rates)} strikes {span(rates, '{:.3g}'.format)} an hour.")
    return sentences


def _moment(faults: StaticFaults) -> str:
    if not faults.independent:
        return "The figures are for one moment with that many faults, so they say nothing of a year."
    text = "Parts fail independently. The figures are long-run means, and any one year may be far from them."
    if faults.repair_rate is None:
        text += " Outages are not counted, since that needs an MTBF and MTTR for all that can fail."
    return text


def span(values: Reals, text: Callable[[float], str]) -> str:
    """The least to the greatest, or just one if they read the same."""
    return " to ".join(dict.fromkeys(text(float(each)) for each in (values.min(), values.max())))


def _share(p: float) -> str:
    return f"{100 * p:.3g}%"
