"""The experiment `routing`: choosing between the closed forms and a simulation, and turning a tally into a row."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from faultsim.base.estimate import Estimate, Noise, clopper_pearson
from faultsim.base.job import Job, Steps, finished, named
from faultsim.base.verdict import UNDECIDED, Basis, Verdict
from faultsim.core.stopping import DEFAULT_CAP, DEFAULT_TRIALS, Look
from faultsim.inputs.networks import with_networks
from faultsim.inputs.scenes import scene_of
from faultsim.routing import closed_forms
from faultsim.routing.cube import Cube
from faultsim.routing.estimates import NetworkSums, path_lengths
from faultsim.routing.keys import RoutingKeys, check_keys, faulty_nodes, setting_of, with_hot_spot_apart
from faultsim.routing.routers import NAMES
from faultsim.routing.sampling import RoutingProblem
from faultsim.routing.stored_graph import GraphSetting
from faultsim.routing.walk import HOP_LIMIT, REASONS
from faultsim.spec.experiment import Case, Column, Experiment, FurtherTable, Outcome, Row, Settings
from faultsim.spec.point import Point
from faultsim.spec.user_code import function_named
from faultsim.topology.network import Network

log = logging.getLogger("faultsim")
_COMPARED = "`target` with the probability that a message is delivered"
_USUAL_MESSAGES = 2**20
"""Unless told how long to run, many messages send about this many, which takes seconds..."""
_FEWEST_NETWORKS = 100
"""...but through enough networks to bound the share of disastrous ones by 4%."""

_LENGTH_COLUMNS = (
    Column("apl", interval=True, shown=True),
    Column("apl_sd", interval=True),
    Column("distance"),
    Column("sd_per_n", shown=True),
    Column("excess", shown=True),
)
_COLUMNS_OF_MANY = (
    Column("messages"),
    Column("congestion", interval=True, shown=True, holds="mean"),
    Column("steps", interval=True, shown=True, holds="mean"),
)
_TUNNEL_COLUMNS = (
    Column("tunneled", interval=True, shown=True, holds="proportion", label="share that ends in a tunnel"),
    Column("tunnel_share", interval=True, shown=True, label="share of hop_limit that is in a tunnel"),
)
_COLUMNS = (
    Column("minimal_success", shown=True, holds="success"),
    *_COLUMNS_OF_MANY,
    *_LENGTH_COLUMNS,
    *(Column(reason, holds="proportion") for reason in REASONS),
    *_TUNNEL_COLUMNS,
)
_LEAST_DELIVERED = 100
"""Path lengths have a long tail, so fewer than this understate their own error."""
_TOO_FEW = f"Under {_LEAST_DELIVERED} of our messages arrived, too few to judge by. Raise trials."
_NO_LENGTHS: Row = {heading: None for column in _LENGTH_COLUMNS for heading in column.headings}
"""For a row in which no message was delivered."""


class RoutingCase(Case):
    """On a cube that is not stored, given by `n`, or on a network."""

    def __init__(self, point: Point, network: Network | None, settings: Settings) -> None:
        super().__init__(point, network)
        self.keys = keys = RoutingKeys.of(point)
        check_keys(keys, self.common.method)
        self.scene = scene_of(network, keys.on_graph.scene) if network else None
        self.faulty_nodes = faulty_nodes(keys, self.scene.graph.nodes if self.scene else 2**self.n)
        self.router = keys.router
        if not (isinstance(keys.router, str) and keys.router in NAMES):
            self.router = function_named(point, "router", settings.allow_code)

    @property
    def n(self) -> int:
        return self.keys.n or 0

    @property
    def has_closed_forms(self) -> bool:
        """The paper's equations are for a cube in which only nodes fail."""
        return self.scene is None and not self.keys.link_p

    @property
    def solvable(self) -> bool:
        return self.has_closed_forms and self.router in ("deterministic", "random")

    @cached_property
    def _setting(self) -> tuple[GraphSetting, list[str]]:
        assert self.scene
        return setting_of(self.keys, self.scene, self.faulty_nodes)

    @property
    def headline(self) -> str:
        return "Routing round faults in {}"

    def check(self) -> list[str]:
        if self.common.method == "exact" and not self.solvable:
            raise self.point.error(
                "method",
                "method=exact covers only deterministic and random, with n= and no link faults. Use method=auto.",
            )
        if self.scene is None:
            return []
        _, notes = self._setting
        return [*self.scene.notes, *notes]

    def parameters(self) -> Mapping[str, Any]:
        model = "A" if self.faulty_nodes is None else "B"
        return {**self.point.values, "router": self.router, "faults": model, "f": self.faulty_nodes}

    def columns(self) -> list[Column]:
        absent = (() if self.keys.on_graph.many else _COLUMNS_OF_MANY) + (() if self.keys.tunnels else _TUNNEL_COLUMNS)
        return [column for column in _COLUMNS if column not in absent]

    @property
    def in_one_step(self) -> bool:
        return True

    def plan(self) -> Steps[Outcome]:
        keys = self.keys
        if self.solvable and self.common.method != "sample":
            return finished(_exact(self))
        network: Cube | GraphSetting
        if self.scene is None:
            node_p = keys.node_p if self.faulty_nodes is None else None
            network = Cube(self.n, node_p or 0.0, keys.link_p or 0.0, self.faulty_nodes)
        else:
            network, _ = self._setting
        informed, detours = keys.info == "local", keys.on_graph.via == "random"
        job = RoutingProblem(network, self.router, informed, keys.mpl, detours, keys.tunnels).job()
        if isinstance(network, GraphSetting) and keys.on_graph.many:
            return named("sampling", _many_messages(self, job, len(network.terminals)))
        return named("sampling", _one_message(self, job))


def _cases(points: Sequence[Point], settings: Settings) -> list[RoutingCase]:
    return [RoutingCase(point, network, settings) for point, network in with_networks(with_hot_spot_apart(points))]


ROUTING = Experiment(
    name="routing",
    summary="Probability that a message is delivered, and how far it travels",
    keys=RoutingKeys.declared(),
    cases=_cases,
    parameters=("router", "n", "node_p", "link_p", "faults", "f", "info", "mpl"),
    columns=_COLUMNS,
    tables=(FurtherTable("histogram", in_report=False, picture="faultsim.routing.picture:histogram"),),
    p_means="node_p",
    f_counts="nodes",
    shorthands={name: {"router": name} for name in NAMES},
)


def _minimal(case: RoutingCase, informed: bool) -> Estimate:
    if case.faulty_nodes is not None:
        return closed_forms.model_b(case.n, case.faulty_nodes, informed)
    return closed_forms.model_a(case.n, case.keys.node_p or 0.0, informed)


def _minimal_success(case: RoutingCase) -> float | None:
    """The paper's yardstick: the exact success of minimal routing with local information."""
    return _minimal(case, informed=True).success if case.has_closed_forms else None


def _with_bounds(name: str, value: float, low: float | None, high: float | None) -> Row:
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def _outcome(case: RoutingCase, estimate: Estimate, basis: Basis, trials: int | None, cells: Row) -> Outcome:
    verdicts = {}
    if case.common.target is not None:
        word = estimate.verdict(case.common.target)
        verdicts["target"] = UNDECIDED if word == "undecided" else Verdict(word, basis)
    return Outcome(
        case,
        estimate,
        "exact" if basis == "exact" else "sample",
        trials,
        cells,
        verdicts=verdicts,
        basis=basis,
        means_basis="exact" if basis == "exact" else "estimated",
        compared=_COMPARED,
    )


def _exact(case: RoutingCase) -> Outcome:
    """A minimal router's message arrives in n hops, or is blocked."""
    estimate = _minimal(case, case.keys.info == "local")
    cells = _NO_LENGTHS | dict.fromkeys(REASONS, 0.0)
    cells |= {"blocked": estimate.failure, "minimal_success": _minimal_success(case)}
    histogram = []
    if estimate.success:
        cells |= dict.fromkeys(_NO_LENGTHS, 0.0)
        cells |= dict.fromkeys(("apl", "apl_low", "apl_high", "distance"), float(case.n))
        share = estimate.success
        histogram.append(
            {"hops": case.n, "count": None, **_with_bounds("share", share, share, share), "basis": "exact"}
        )
    return _outcome(case, estimate, "exact", None, cells).plus(tables={"histogram": histogram})


def _one_message(case: RoutingCase, job: Job) -> Steps[Outcome]:
    rule = case.common.effort.rule()
    look = yield from rule.sample(job, lambda look: rule.met_by(look.counted))
    tally, estimate = look.tally, look.counted
    cells = _NO_LENGTHS | dict(zip(REASONS, (tally["failures"] / tally.trials).tolist(), strict=True))
    cells["minimal_success"] = _minimal_success(case)
    if case.keys.tunnels:
        cells |= _tunnel_cells(look)
    noise = {}
    if tally["successes"]:
        lengths = path_lengths(tally)
        cells |= {
            **_with_bounds("apl", lengths.apl, *lengths.bounds(lengths.apl, lengths.sd, look.tail)),
            **_with_bounds("apl_sd", lengths.sd, *lengths.bounds(lengths.sd, lengths.sd_spread, look.tail)),
            "distance": lengths.distance,
            "sd_per_n": lengths.sd / lengths.distance,
            "excess": lengths.stretch - 1,
        }
        spreads = {
            "apl": lengths.sd,
            "apl_sd": lengths.sd_spread,
            "sd_per_n": lengths.sd_spread / lengths.distance,
            "excess": lengths.stretch_spread,
        }
        per_trial = math.sqrt(tally.trials / lengths.delivered)  # noise counts all the trials, delivered or not
        for name, spread in spreads.items():
            noise[name] = Noise(f"{job.identity}/{rule.effort.seed}", np.array([spread * per_trial]), tally.trials)
    outcome = _outcome(case, estimate, "sampled", tally.trials, cells).plus(tables={"histogram": _histogram(look)})
    too_few = _TOO_FEW if tally["successes"] < _LEAST_DELIVERED else ""
    return replace(outcome, noise=noise, capped=rule.capped(estimate), too_few=too_few)


def _tunnel_cells(look: Look) -> Row:
    """As a share of all messages, and of those that ran out of hops."""
    tally, tail = look
    cells: Row = {}
    for column, among in zip(_TUNNEL_COLUMNS, (tally.trials, int(tally["failures"][HOP_LIMIT])), strict=True):
        cells |= dict.fromkeys(column.headings)
        if among:
            cells |= Estimate.binomial(int(tally["tunneled"]), among, tail).success_interval.columns(column.name)
    return cells


def _histogram(look: Look) -> list[Row]:
    """The share of all messages that are delivered in each number of hops."""
    tally, tail = look
    lengths = np.flatnonzero(tally["lengths"])
    counts = tally["lengths"][lengths]
    columns = lengths, counts, *clopper_pearson(counts, tally.trials, tail)
    return [
        {"hops": hops, "count": count, **_with_bounds("share", count / tally.trials, low, high), "basis": "sampled"}
        for hops, count, low, high in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _many_messages(case: RoutingCase, job: Job, terminals: int) -> Steps[Outcome]:
    effort = case.common.effort
    if effort.unstated:
        usual = min(max(_USUAL_MESSAGES // terminals, _FEWEST_NETWORKS), DEFAULT_TRIALS)
        effort = replace(effort, trials=min(usual, effort.max_trials or usual))
    # The usual cap counts messages here: as many networks would take days where no message is ever lost.
    rule = effort.rule(own_cap=DEFAULT_CAP // terminals)
    look = yield from rule.sample(job, lambda look: rule.met_by(NetworkSums(look).estimate()))
    sums = NetworkSums(look)
    estimate = sums.estimate()

    found = {name: sums.ratio(name, "networks") for name in ("congestion", "steps")}
    cells: Row = {"messages": sums.ratio("sent", "networks").value}
    for name, mean in found.items():
        cells |= _with_bounds(name, mean.value, *sums.bounds(mean, sums.networks))
    cells |= dict.fromkeys((*_NO_LENGTHS, *REASONS, "minimal_success"))
    if sums.sending:
        for name in REASONS:
            found[name] = sums.ratio(name, "sent")
            cells[name] = found[name].value
        found["success"] = found["failure"] = sums.ratio("delivered", "sent")  # they have the same error
    else:
        log.warning("No message was sent, since no live terminal had another to send to. So success is unknown.")
    if sums.delivering:
        apl = sums.ratio("hops", "delivered")
        sd = sums.sd_of_hops()
        distance = sums.ratio("distance", "delivered")
        found |= {"apl": apl, "apl_sd": sd, "sd_per_n": sd.over(distance), "excess": apl.over(distance)}
        cells |= {
            **_with_bounds("apl", apl.value, *sums.bounds(apl, sums.delivering)),
            **_with_bounds("apl_sd", sd.value, *sums.bounds(sd, sums.delivering)),
            "distance": distance.value,
            "sd_per_n": found["sd_per_n"].value,
            "excess": found["excess"].value - 1,
        }
    noise = {}
    for name, statistic in found.items():
        spread = sums.totals.error(statistic) * math.sqrt(sums.networks)
        noise[name] = Noise(f"{job.identity}/{rule.effort.seed}", np.array([spread]), sums.networks)
    outcome = _outcome(case, estimate, "estimated", sums.networks, cells)
    return replace(outcome, noise=noise, capped=rule.capped(estimate))
