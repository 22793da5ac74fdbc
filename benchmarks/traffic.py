"""Traffic under link faults: ECMP against NetGraph, and optimal forwarding against a warm HiGHS solve a scenario.

faultsim is timed from spec to rows, with every table, on distinct scenarios. A peer is timed only on its solves, for a
random few of the same kind, after its answers to those have been found to agree with ours one by one.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import faultsim
from benchmarks.backbone import write_backbone
from benchmarks.timing import Result, fastest, ours
from faultsim.criteria.traffic.ecmp import Ecmp
from faultsim.criteria.traffic.offered import Traffic
from faultsim.faults.states import States
from faultsim.kernels.lanes import pack
from faultsim.study import pipeline
from faultsim.study.options import Options


def _clos(leaves: int, spines: int) -> str:
    return (
        f"traffic graph=leaf_spine({leaves},{spines},0) demands=uniform terminals={','.join(map(str, range(leaves)))}"
    )


GERMANY = "traffic graph=topohub(sndlib/germany50) demands=graph"
ECMP = [
    ("germany50", f"{GERMANY} capacity=250 f=3", 100),
    ("a Clos of 64 leaves and 16 spines", f"{_clos(64, 16)} capacity=4.4 f=8 trials=16384 method=sample", 20),
]
BACKBONE = "traffic graph=links300.csv demands=demands300.csv capacity=capacity metric=km"
OPTIMAL = [
    ("germany50 at capacity 250", f"{GERMANY} forwarding=optimal capacity=250 f=2", 100),
    ("germany50 at capacity 150", f"{GERMANY} forwarding=optimal capacity=150 f=2", 100),
    ("germany50, overloaded when intact", f"{GERMANY} forwarding=optimal capacity=100 f=1", 20),
    ("a Clos of 24 leaves and 6 spines", f"{_clos(24, 6)} forwarding=optimal capacity=5 f=2", 30),
]
"""On the larger Clos, the peer's first solve alone takes minutes."""
Peer = Callable[[list[int]], float]
"""From the links that are down to the share of the volume that is not carried."""


def against_peers() -> Iterator[Result]:
    for name, spec, few in ECMP:
        yield _compared(f"ECMP on {name}", spec, few, "NetGraph", [_netgraph])
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_backbone(Path(), 300)
        for faults, trials in ((2, 16_384), (100, 512)):
            spec = f"{BACKBONE} f={faults} trials={trials} method=sample"
            yield _compared("ECMP on a backbone of 300 nodes", spec, 20, "NetGraph", [_netgraph])
        yield _impact()
    yield Result("germany50, every set of up to three faults, whole command", "", _whole_command(), None)
    for name, spec, few in OPTIMAL:
        starts = [partial(_highs, from_intact=each) for each in (False, True)]
        yield _compared(f"Optimal on {name}", spec, few, "HiGHS, warm", starts)


def _compared(work: str, spec: str, few: int, peer: str, settings: list[Callable[[Any], Peer]]) -> Result:
    seconds, (row,) = ours(spec, 2)
    traffic = pipeline.cases_of(spec, Options())[0].criterion
    assert isinstance(traffic, Traffic)
    up = np.random.default_rng(1).permuted(np.tile(np.arange(traffic.graph.links) >= row["f"], (few, 1)), axis=1)
    unserved, times = traffic.prepare()(States(traffic.graph, few, pack(up.T))).measures["unserved"], []
    for solve in (each(traffic) for each in settings):
        theirs, found = fastest(lambda solve=solve: [solve(np.flatnonzero(~each).tolist()) for each in up], 1)
        # NetGraph admits a part of a demand where we count all of it as lost, so only the verdicts can be compared.
        same = np.allclose(found, unserved, atol=1e-7) if row.get("forwarding") else True
        if not same or np.any((np.array(found) > 1e-7) != (unserved > 0)):
            raise SystemExit(f"{work}: the answers differ, so times mean nothing.")
        times.append(theirs / few)
    scenarios = row["fault_sets"] or row["trials"]
    work += f": {scenarios:,} sets of {row['f']} faults, of which {row['failure']:.1%} fail"
    return Result(work, peer, seconds, min(times) * scenarios)


def _impact(few: int = 20) -> Result:
    """Of each link of the backbone. Every node is perfect, so that both sides try the same parts."""
    spec = f"{BACKBONE} perfect=N0..N299"
    seconds, found = fastest(lambda: faultsim.impact(spec)["parts"], 1)
    case = pipeline.cases_of(spec, Options())[0]
    assert isinstance(case.criterion, Ecmp)
    solve, works = _netgraph(case.criterion), dict(zip(found.part, found.works, strict=True))
    links = np.random.default_rng(1).choice(len(found), few, replace=False).tolist()
    theirs, unserved = fastest(lambda: [solve([link]) for link in links], 1)
    if [works[case.network.link_name(link)] for link in links] != [each <= 1e-7 for each in unserved]:
        raise SystemExit("impact: the answers differ, so times mean nothing.")
    return Result(
        f"`impact` of each of that backbone's {len(found)} links", "NetGraph", seconds, theirs / few * len(found)
    )


def _whole_command() -> float:
    command, before = [sys.executable, "-m", "faultsim", "run", f"{GERMANY} capacity=250 f=0..3"], os.times()
    subprocess.run([*command, "--workers", "1"], check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def _netgraph(ecmp: Ecmp) -> Peer:
    """Its fastest way in: a context built once, and no record of each demand."""
    import netgraph_core
    from ngraph import Link, Network, Node
    from ngraph.analysis.functions import build_demand_placement_inputs
    from ngraph.analysis.placement import place_demands

    network, graph, demands = Network(), ecmp.graph, ecmp.offered.demands.listed()
    costs = np.ones(graph.links, int) if ecmp.metric is None else ecmp.metric[::2] // np.gcd.reduce(ecmp.metric)
    for node in range(graph.nodes):
        network.add_node(Node(f"n{node}"))
    links = [
        Link(f"n{a}", f"n{b}", capacity=ecmp.offered.capacity[0], cost=cost)
        for (a, b), cost in zip(graph.ends.tolist(), costs.tolist(), strict=True)
    ]
    for link in links:
        network.add_link(link)
    listed = [
        {"source": f"^n{a}$", "target": f"^n{b}$", "volume": volume, "mode": "pairwise"}
        for a, b, volume in zip(demands.source, demands.destination, demands.volume.tolist(), strict=True)
    ]
    context, expansion, ends = build_demand_placement_inputs(network, listed)
    volumes, nodes = [demand.volume for demand in expansion.demands], context.build_node_mask(set())

    def solve(down: list[int]) -> float:
        flows, up = netgraph_core.FlowGraph(context.multidigraph), context.build_edge_mask({links[i].id for i in down})
        return 1 - place_demands(expansion.demands, volumes, flows, context, nodes, up, resolved_ids=ends).summary.ratio

    return solve


def _highs(traffic: Traffic, from_intact: bool) -> Peer:
    """The usual program, with a flow for each destination and arc. Only bounds change between scenarios.

    Each starts from the last one's basis, or from the intact network's.
    """
    import highspy
    from scipy import sparse

    offered, graph, demands = traffic.offered, traffic.graph, traffic.offered.demands.listed()
    sinks, tails, arcs = demands.destinations, graph.ends.ravel(), np.arange(2 * graph.links)
    incidence = np.zeros((graph.nodes, len(arcs)))
    incidence[tails, arcs], incidence[tails[arcs ^ 1], arcs] = 1, -1
    origin = np.searchsorted(sinks, demands.destination) * graph.nodes + demands.source
    lost = sparse.csr_matrix(
        ([1.0] * len(origin), (origin, range(len(origin)))), (len(sinks) * graph.nodes, len(origin))
    )
    balanced = (np.arange(graph.nodes) != sinks[:, None]).ravel()
    caps = sparse.hstack([sparse.eye(len(arcs))] * len(sinks))
    balance = sparse.block_diag([sparse.csr_matrix(incidence)] * len(sinks), "csr")
    matrix = sparse.bmat([[None, caps], [lost[balanced], balance[balanced]]], "csr")
    supply, flows = (lost @ demands.volume)[balanced], caps.shape[1]
    solver = highspy.Highs()
    for option in {"output_flag": False, "threads": 1, "simplex_dual_edge_weight_strategy": 1}.items():
        solver.setOptionValue(*option)
    solver.addVars(len(origin) + flows, np.zeros(len(origin) + flows), np.r_[demands.volume, [np.inf] * flows])
    solver.changeColsCost(len(origin), np.arange(len(origin), dtype=np.int32), np.ones(len(origin)))
    low, high = np.r_[[-np.inf] * len(arcs), supply], np.r_[offered.capacity, supply]
    solver.addRows(len(low), low, high, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    solver.run()
    basis = solver.getBasis()

    def solve(down: list[int]) -> float:
        rows = [2 * link + side for link in down for side in (0, 1)]
        for row in rows:
            solver.changeRowBounds(row, -np.inf, 0)
        if from_intact:
            solver.setBasis(basis)
        solver.run()
        share = solver.getObjectiveValue() / demands.total
        for row in rows:
            solver.changeRowBounds(row, -np.inf, offered.capacity[row])
        return share

    return solve
