"""`traffic`: does the load still fit?"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from faultsim.base.errors import Remark
from faultsim.base.job import Steps
from faultsim.core.altered import OfSomeItems
from faultsim.core.criterion import Criterion
from faultsim.criteria.items import Contracts, Item, Items, ItemTargets
from faultsim.criteria.pair_table import MOST_PAIRS, PairTable, Targets
from faultsim.criteria.question import CriterionCase, Question, Working
from faultsim.criteria.scenarios import MOST_SCENARIOS
from faultsim.criteria.traffic.consequences import LinkStrains, Strains
from faultsim.criteria.traffic.demand_lists import DemandList
from faultsim.criteria.traffic.ecmp import Ecmp
from faultsim.criteria.traffic.forwarding import FORWARDING, Forwarding
from faultsim.criteria.traffic.inputs import Load, TrafficKeys, demands_in_file, load_of, whole_metric
from faultsim.criteria.traffic.offered import Offered, TooLarge, Traffic
from faultsim.criteria.traffic.tables import (
    DEMANDS,
    LINKS,
    SCENARIOS,
    TIMES,
    link_rows,
    scenario_rows,
    time_rows,
    warn_if_intact_fails,
)
from faultsim.inputs.bundles import BundleKeys
from faultsim.inputs.distances import notes_on_unused_metric
from faultsim.spec.experiment import Column, Outcome, Row
from faultsim.spec.point import Point
from faultsim.topology.scene import Scene
from faultsim.units.in_words import rate_text

log = logging.getLogger("faultsim")
_UNSERVED = "share of the volume unserved"


@dataclass(frozen=True, eq=False)
class TrafficQuestion(Question):
    name = "traffic"
    summary = (
        "Probability that all traffic still fits, with each demand's availability and each link's risk of overload"
    )
    works = "every demand is served"
    headline = "Whether the traffic fits in {}"
    ignores = ""
    columns = (
        Column("unserved", interval=True, shown=True, holds="mean share", label=_UNSERVED, mean_of=_UNSERVED),
        Column("throughput", interval=True, shown=True, holds="mean", mean_of="factor by which the demands could grow"),
        Column("worst_time", shown=True, holds="given", sentence="The worst time of the series is {}."),
    )
    tables = (DEMANDS, LINKS, SCENARIOS, TIMES)
    down_is_absent = True
    keys: TrafficKeys
    in_file: DemandList | None
    only: Sequence[int] | None = None
    """The demands that it is `narrowed` to."""

    @classmethod
    def read(cls, point: Point, scene: Scene) -> Self:
        keys = TrafficKeys.of(point)
        if keys.capacity is None:
            cure = "Give a number such as capacity=100G, or an attribute."
            raise keys.error("capacity", f"traffic needs a capacity. {cure}")
        if keys.demands is None:
            raise keys.error("demands", "traffic needs demands. Give demands=FILE, graph, uniform or permutation.")
        if keys.pattern and keys.matrix_order:
            raise keys.error("matrix_order", f"matrix_order is for a file, and not demands={keys.pattern}. Keep one.")
        in_file = None if keys.pattern else demands_in_file(keys.demands, keys.matrix_order, scene.network)
        return cls(keys, scene, in_file)

    @classmethod
    def uses_graph_seed(cls, point: Point) -> bool:
        return "demands" in point.given and TrafficKeys.of(point).pattern == "permutation"

    @property
    def forwarding(self) -> Forwarding:
        return FORWARDING[self.keys.forwarding]

    @cached_property
    def load(self) -> Load:
        return load_of(self.keys, self.scene, self.bundles, self.in_file)

    @property
    def times(self) -> Sequence[str]:
        """The names of a series' matrices. One matrix has none."""
        return self.in_file.times if self.in_file else ()

    def refuse_occasions(self, work: str) -> None:
        if self.times:
            raise self.keys.error(
                "demands",
                f"{work} does not cover a series of matrices, and {self.keys.demands} has {len(self.times):,} times. "
                "Keep the rows or the file of one, such as the worst_time that `faultsim run` names for traffic.",
            )

    @property
    def own_targets(self) -> Targets | None:
        return self.load.listed.targets if self.load.listed else None

    @property
    def has_demand_rows(self) -> bool:
        """Whether each demand's fate can be kept."""
        return self.forwarding.by_metric and len(self.load.offered.demands) <= MOST_PAIRS

    @cached_property
    def notes(self) -> list[str]:
        notes = list(self.load.notes)
        if self.keys.metric and not self.forwarding.by_metric:
            notes.append(f"metric changes nothing under forwarding={self.keys.forwarding}, which may use any path.")
        if self.forwarding.by_metric and not self.keys.metric:
            notes += notes_on_unused_metric(self.scene)
        if self.times:
            notes.append(Remark(f"{self.keys.demands} is a series of {len(self.times):,} equally likely matrices."))
        parallel = self.scene.network.parallel_links
        if parallel and self.forwarding.by_metric and BundleKeys.of(self.keys.point).bundles is None:
            notes.append(
                f"{self.scene.network.name} has parallel links, and each is a next hop of its own. "
                "Write bundles=parallel if they are the members of one bundle, or bundles=none to keep them so."
            )
        return notes

    def with_min_links(self, criterion: Criterion) -> Criterion:
        """What is offered knows of the bundles already."""
        return criterion

    def build(self) -> Traffic:
        events = ["links", "demands"] if self.has_demand_rows else ["links"]
        if not self.keys.tables:
            events = []
        if self.times:
            events.append("times")
        return self._traffic(self.keys.throughput, events)

    def plain_criterion(self, target: float | None) -> Criterion:
        if self.only is not None:  # the other demands still take up room
            demands, only = self.load.offered.demands.listed(), list(self.only)
            ends = np.union1d(demands.source[only], demands.destination[only])
            return OfSomeItems(self.item_criterion(), "demands", only, ends)
        return self._traffic(throughput=False, events=[])

    def narrowed(self, items: Sequence[int]) -> Self | None:
        """In a series, the demands' shares do not tell at how many times any of them fails."""
        return None if self.times else replace(self, only=items)

    def item_criterion(self) -> Traffic:
        return self._traffic(throughput=False, events=["demands"])

    def _traffic(self, throughput: bool, events: Sequence[str], offered: Offered | None = None) -> Traffic:
        metric = whole_metric(self.scene, self.bundles, self.keys.metric) if self.forwarding.by_metric else None
        try:
            return self.forwarding.of(offered or self.load.offered, metric, throughput, events)
        except TooLarge as error:
            raise self.keys.error("graph", f"{self.scene.network.name}: {error}") from None

    @property
    def items(self) -> Items:
        return Items("demands", "demand", " → ", "it is carried in full", one_way=True)

    @property
    def judges_items(self) -> bool:
        return self.has_demand_rows

    def each_item(self) -> list[Item]:
        if len(self.load.offered.demands) > MOST_PAIRS:
            return []
        demands, listed = self.load.offered.demands.listed(), self.load.listed
        names = listed.names if listed and listed.names else [None] * len(demands)
        name_of = cache(self.scene.node_name)
        columns = (each.tolist() for each in (demands.source, demands.destination, demands.volume))
        return [
            Item(name or None, name_of(source), name_of(destination), ((source,), (destination,)), volume)
            for name, source, destination, volume in zip(names, *columns, strict=True)
        ]

    def consequences(self) -> Strains:
        traffic = self._traffic(throughput=False, events=["demands"] if self.has_demand_rows else [])
        if isinstance(traffic, Ecmp):
            return LinkStrains(traffic, self.scene, self.times)
        return Strains(traffic, self.scene, self.times)

    def apart_from(self, nodes: Sequence[int]) -> Traffic | None:
        offered = self.load.offered
        demands = offered.demands.apart_from(nodes)
        return self._traffic(False, [], replace(offered, demands=demands)) if len(demands) else None

    @property
    def contracts(self) -> Contracts | None:
        demands = self.criterion.events.get("demands")
        return Contracts("demands", (self.own_targets or Targets.none(demands)).availability) if demands else None

    def item_targets(self, target: float | None) -> ItemTargets | None:
        if self.own_targets is None:
            return None
        if not self.has_demand_rows:
            log.warning(
                f"The demands' own targets are not judged: that needs ecmp or wcmp, and at most {MOST_PAIRS:,} demands."
            )
            return None
        return ItemTargets("demands", self.own_targets.strictest)

    def row_columns(self, case: CriterionCase) -> list[Column]:
        present = [*self.criterion.measures, "worst_time"] if self.times else self.criterion.measures
        return [column for column in self.columns if column.name in present]

    def plan(self, case: CriterionCase) -> Steps[Outcome]:
        traffic = self.criterion
        assert isinstance(traffic, Traffic)
        warn_if_intact_fails(case, traffic, self.keys, self.times)
        demands = self._demand_table(case)
        goal = demands.goal(case.goal()) if demands else case.goal()
        answer = yield from case.answer(None, goal, MOST_SCENARIOS if self.keys.tables else 0, severity="unserved")
        tables: dict[str, list[Row]] = {}
        if demands is None:
            outcome = case.outcome(answer)
        else:
            events = demands.events(answer)
            rows = demands.rows(answer, events, self._demand_cells())
            outcome, tables["demands"] = case.outcome(demands.whole(answer), rows), list(rows)
            if self.own_targets:  # the row's verdict is then the worst of the whole's and any demand's
                compared = f"{outcome.compared}. Each demand's own target is judged likewise"
                outcome = replace(outcome, verdicts={**outcome.verdicts, **demands.verdict(events)}, compared=compared)
        if isinstance(traffic, Ecmp) and "links" in traffic.events:
            tables["links"] = yield from link_rows(case, traffic, answer)
        if case.faults is not None and self.keys.tables:
            tables["scenarios"] = scenario_rows(self.scene, case.faults, traffic, answer, self.times)
        if self.times:
            tables["times"] = time_rows(traffic, answer, self.times)
            outcome = outcome.plus({"worst_time": tables["times"][0]["time"]})
        return outcome.plus(tables=tables)

    def _demand_table(self, case: CriterionCase) -> PairTable | None:
        """None without the table `demands`, with a warning if the user may have counted on it."""
        demands, events = len(self.load.offered.demands), self.criterion.events
        if "demands" in events:
            own = self.own_targets or Targets.none(demands)
            listed = self.load.offered.demands.listed()
            ends = np.stack([listed.source, listed.destination], axis=1)
            targets = own.or_else(case.common.target, case.availability_target)
            in_use = 1.0 if listed.series is None else (listed.series > 0).mean(axis=1)
            return PairTable(case, "demands", ends, targets, in_use=in_use)
        if "links" in events:
            log.warning(f"The table `demands` is left out: there are {demands:,}, and its limit is {MOST_PAIRS:,}.")
        if self.own_targets:
            log.warning(
                "The demands' own targets are not judged without the table `demands`. It needs tables=true, and "
                "forwarding that is not optimal."
            )
        return None

    def _demand_cells(self) -> dict[str, list[Any]]:
        offered, listed = self.load.offered, self.load.listed
        cells: dict[str, list[Any]] = {"name": list(listed.names)} if listed and listed.names else {}
        cells["volume"] = (offered.demands.listed().volume * offered.scale).tolist()
        return cells

    @property
    def other_designs(self) -> str:
        return "; with --module SIZE, the cheapest capacity" if self.keys.forwarding == "ecmp" else ""

    def working(self) -> Working:
        keys = self.keys
        demands = "the network file's own" if keys.pattern == "graph" else f"{keys.pattern or keys.demands}"
        if self.times:
            demands += f", a series of {len(self.times):,} matrices that are equally likely"
        if keys.both_ways:
            demands += ", each sent both ways"
        if keys.scale != 1:
            demands += f", times {rate_text(keys.scale)}"
        capacity = rate_text(keys.capacity) if isinstance(keys.capacity, float) else f"its `{keys.capacity}`"
        routes = self.forwarding.explanation.format(metric=keys.metric or "hops")
        more = f"The demands: {demands}. A link takes {capacity} in each direction. {routes}"
        return Working("every demand is carried in full", more)
