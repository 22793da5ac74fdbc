"""A journal serves a chunk to any job with the same identity, so a chunk's tally must never change under one.

chunks.json holds a checksum of what each chunk of these specs returned. After raising a VERSION, or adding a spec,
`UPDATE_CHUNKS=1 make test` records the new chunks. It refuses to overwrite one whose identity stayed the same.
"""

import hashlib
import json
import os
from pathlib import Path

import numpy as np
import pytest

import faultsim
from faultsim.runner import executors
from faultsim.study.experiments import EXPERIMENTS
from tests.support import rows, write_traffic_files

RECORD = Path(__file__).with_name("chunks.json")
MISSION = "injection graph=torus(4,4) hours=100 trials=500"
SPECS = [
    "ef graph=torus(4,4) p=0.3 node_p=0.1 method=exact,sample",
    "ef graph=torus(4,4) p=0.3 method=stratified trials=500",
    "ef graph=torus(4,4) f=5 method=exact,sample",
    "ef graph=torus(4,4) node_f=5",
    "ef graph=torus(9,9) p=1e-3 method=rare,bounded trials=2048",
    "ef graph=torus(5,5) p=1e-3 node_p=1e-3 method=rare trials=2048",
    "ef graph=torus(3,3) mtbf=100 mttr=10 method=exact,sample,bounded trials=500",
    "ef graph=torus(4,4) p=0.1 no_transit=1,2,7 method=sample",
    "mef graph=hypercube(4) p=0.2 method=sample",
    "mef graph=hypercube(4) f=4",
    "static criterion=pairs graph=torus(4,4) p=0.1 method=exact,sample trials=500",
    "pairs graph=torus(4,4) p=0.01 max_distance=4 method=bounded trials=500",
    "traffic graph=torus(3,3) p=0.05 capacity=5 demands=uniform forwarding=ecmp,optimal method=sample trials=200",
    "traffic graph=torus(3,3) f=2 capacity=5 demands=uniform throughput=true",
    "traffic graph=torus(12,12) p=1e-3 capacity=9 demands=permutation target=0.9 trials=200",
    "traffic graph=members.csv p=0.05 capacity=gbps demands=demands.csv bundles=parallel forwarding=wcmp trials=200",
    "traffic graph=links.csv f=2 capacity=50 demands=series.csv forwarding=ecmp,optimal target=0.5",
    "ef graph=members.csv p=0.1 bundles=parallel min_links=2 method=exact,sample trials=200",
    "damage graph=torus(4,4) p=0.3 min_share=0.9 threshold=true trials=500",
    "damage graph=torus(5,5) p=1e-3 min_share=0.95 distances=false method=rare trials=2048",
    "damage graph=torus(3,3) node_f=2",
    "ef graph=mesh(5,5) node_f=12 perfect=0",
    "routing router=sidetracking n=8 p=0.7 tunnels=true trials=500",
    "mef graph=hypercube(4) node_p=0.1 paths=node method=sample trials=500",
    "routing router=sidetracking graph=hypercube(4) pairs=permutation p=0.1 trials=50",
    f"{MISSION} node_permanent=1e-3 link_transient=1e-2 burst=1e-2 recovery=1h method=sample",
    f"{MISSION} node_permanent=1e-5 link_transient=1e-4 recovery=1h method=rare",
    f"{MISSION} mtbf=50 mttr=10 criterion=pairs",
    f"{MISSION} mtbf=50 mttr=10 criterion=pairs start=steady repair_law=lognormal(1) credits=90%:10% destination=0|5",
    f"{MISSION} link_transient=1e-4 recovery=1h method=rare availability_target=99.9%",
    "pairs graph=mesh(3,3) mtbf=50 mttr=10 destination=0|5 method=exact,sample trials=500",
    "pairs graph=mesh(5,5) mtbf=50 mttr=10 services=sold.csv trials=500",
    "routing router=sidetracking,backtracking,depth_first n=8 p=0.5 trials=500",
    "routing router=sidetracking,shortest graph=torus(4,4) p=0.2 link_p=0.1 trials=500",
]
COMPARED = [f"pairs graph=torus(4,4) max_distance=4 trials=500 {faults}" for faults in ("p=0.1", "f=12")]


def checksum(tally):
    """Of eight digits, since processors differ in the last bits of a sum or a logarithm."""
    rounded = json.loads(tally.to_json(), parse_float=lambda text: f"{float(text):.7e}")
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:8]


def test_no_chunk_changes_unless_its_version_does(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("sold.csv").write_text("source,destination,route\n0,6,0>1>6;0>5>6\n3,20|24,\n")
    write_traffic_files()
    stored, now, run_chunk = json.loads(RECORD.read_text()), {}, executors.run_chunk
    if stored["numpy"] != np.__version__ and not os.environ.get("UPDATE_CHUNKS"):
        pytest.skip("equal samples are promised only for equal versions")

    def recording(job, chunk, *rest, **named):
        tally = run_chunk(job, chunk, *rest, **named)
        now[spec][f"{chunk.identity[:10]}/{chunk.index}/{chunk.size}"] = checksum(tally)
        return tally

    monkeypatch.setattr(executors, "run_chunk", recording)
    for spec in SPECS:
        now[spec] = {}
        rows(spec)
    for spec in COMPARED:
        now[spec] = {}
        faultsim.compare(spec, f"{spec} drain=0--1")
    known = {chunk: sums for chunks in stored["specs"].values() for chunk, sums in chunks.items()}
    changed = [
        spec for spec, chunks in now.items() if any(known.get(chunk, sums) != sums for chunk, sums in chunks.items())
    ]
    assert not changed or stored["numpy"] != np.__version__, "raise the VERSION of the engine behind these"
    if os.environ.get("UPDATE_CHUNKS"):
        RECORD.write_text(json.dumps({"numpy": np.__version__, "specs": now}, indent=1) + "\n")
    assert now == json.loads(RECORD.read_text())["specs"], "new jobs: record them with UPDATE_CHUNKS=1"
    assert all(now.values())


def test_every_experiment_is_guarded():
    assert {spec.split()[0] for spec in SPECS} == set(EXPERIMENTS)
