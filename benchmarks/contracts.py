"""Breaches and credits of 1,000 services over 10,000 months, beside a plain simulator that takes each event in turn."""

from __future__ import annotations

import csv
import itertools
import math
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from benchmarks.backbone import write_backbone
from benchmarks.own import FAULTSIM, process
from benchmarks.timing import fastest

HEADERS = ["Services", "Question", "CPU time", "Peak memory", "Event by event"]
_NODES, _MONTHS, _PEER_MONTHS, _HOURS = 1000, 10_000, 1000, 730
_ALLOWED = 0.001
_TERMS = [
    *("experiment=injection", "criterion=pairs", "hours=1mo", "start=steady"),
    *("repair_law=exponential", "availability_target=99.9%", "credits=99.9%:10%,99%:25%"),
]
_MONTHLY, _FEW_MONTHS = ([*_TERMS, f"trials={months}"] for months in (_MONTHS, 200))


def contracts() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_backbone(Path(), _NODES)
        _write_sold()
        for services, keys, question, more in [
            ("Any path", ["services=any.csv"], "10,000 months", _MONTHLY),
            ("Two routes each", ["services=routes.csv"], "10,000 months", _MONTHLY),
            ("Either of two sites", ["services=either.csv"], "10,000 months", _MONTHLY),
            ("Within 1.2 times the shortest path", ["services=near.csv", "metric=km"], "200 months", _FEW_MONTHS),
            ("Two routes each", ["services=routes.csv"], "Static, each exact", []),
        ]:
            command = ["run", f"pairs{_NODES}.yaml", *keys, *more, "--workers", "1", "--fresh"]
            seconds, megabytes = process(*FAULTSIM, *command, most_seconds=120, verdict=True)
            peer = f"{_peer_seconds():.0f} s" if services == "Any path" else ""
            yield [services, question, f"{seconds:.1f} s", f"{megabytes:.0f} MB", peer]


def _rows(name: str) -> list[dict[str, str]]:
    with open(name) as file:
        return list(csv.DictReader(file))


def _write_sold() -> None:
    """The second route keeps off the first one's links where it can."""
    graph = nx.Graph((row["source"], row["destination"], {"km": int(row["km"])}) for row in _rows(f"links{_NODES}.csv"))
    files = {name: ["source,destination,fee,route,max_distance"] for name in ("any", "routes", "either", "near")}
    for row in _rows(f"services{_NODES}.csv"):
        a, b = row["source"], row["destination"]
        km, working = nx.bidirectional_dijkstra(graph, a, b, "km")
        taken = set(map(frozenset, itertools.pairwise(working)))
        protect = nx.shortest_path(graph, a, b, lambda u, v, link, taken=taken: link["km"] + 1e6 * ({u, v} in taken))
        files["any"].append(f"{a},{b},100,,")
        files["routes"].append(f"{a},{b},100,{'>'.join(working)};{'>'.join(protect)},")
        files["either"].append(f"{a},N0|N1,100,,")
        files["near"].append(f"{a},{b},100,,{1.2 * km:.0f}")
    for name, lines in files.items():
        Path(f"{name}.csv").write_text("\n".join(lines))


def _peer_seconds() -> float:
    """Scaled to as many months. Its mean share of services in breach must agree with that of the run just made."""
    seconds, shares = fastest(_event_by_event, repeats=1)
    ours = np.mean([float(row["breach"]) for row in _rows(f"results/pairs{_NODES}.pairs.csv")])
    if abs(shares.mean() - ours) > 4.5 * shares.std() * math.sqrt(1 / _PEER_MONTHS + 1 / _MONTHS):
        raise SystemExit(f"breaches differ ({ours} against {shares.mean()}), so times mean nothing.")
    return seconds * _MONTHS / _PEER_MONTHS


def _event_by_event() -> np.ndarray:
    """Each month's share of services in breach. SciPy finds the connected parts after each event."""
    links, rng = _rows(f"links{_NODES}.csv"), np.random.default_rng(1)
    ends, pairs = (
        np.array([[int(row[side][1:]) for side in ("source", "destination")] for row in rows])
        for rows in (links, _rows("any.csv"))
    )
    fibres = np.array([[_NODES + int(name[1:]) for name in row["fibres"].split(";")] for row in links])
    needs = np.hstack([ends, fibres])
    km = np.array([float(row["km"]) for row in _rows(f"fibres{_NODES}.csv")])
    mtbf = 8760 * np.append(np.full(_NODES, 20), 400 / km)
    mttr = np.append(np.full(_NODES, 4), np.full(len(km), 12))
    shares = []
    for _ in range(_PEER_MONTHS):
        up = rng.random(len(mtbf)) < mtbf / (mtbf + mttr)
        due = rng.exponential(np.where(up, mtbf, mttr))
        now, down = 0.0, np.zeros(len(pairs))
        while now < _HOURS:
            part = due.argmin()
            if not up.all():
                a, b = ends[up[needs].all(axis=1)].T
                _, label = connected_components(coo_matrix((np.ones(len(a)), (a, b)), (_NODES, _NODES)), False)
                down += (label[pairs[:, 0]] != label[pairs[:, 1]]) * (min(due[part], _HOURS) - now)
            now, up[part] = due[part], not up[part]
            due[part] += rng.exponential(mtbf[part] if up[part] else mttr[part])
        shares.append(np.mean(down > _ALLOWED * _HOURS))
    return np.array(shares)
