"""What several test files share."""

import html
import math
import re
import sys
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from faultsim.inputs.networks import load_networks
from faultsim.spec.keys import Reference
from faultsim.spec.point import Point
from faultsim.study import pipeline
from faultsim.study.options import Options
from faultsim.topology.graph import graph_of

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
SHARED = ROOT.parent / "shared"
LABELS = ["<b>a_b|c</b>", "50% & $x", "=1+1", "_Köln σ [x](y) \\end{tabular} $a$ 北"]
"""Text that must stay text in every format."""
COMMAND = [sys.executable, "-m", "faultsim"]


def rows(spec, table=None, engine="auto", **overrides):
    options = Options({key: str(value) for key, value in overrides.items()}, workers=1, engine=engine)
    return pipeline.execute(pipeline.prepare(spec, options), options, None).table(table).rows


def row(spec, **overrides):
    (only,) = rows(spec, **overrides)
    return only


def report_text(cli, spec, status=0):
    """The page's text, with a bar between elements."""
    cli("report", spec, "--out", "out", "--workers", 1, status=status)
    body = Path("out/report.html").read_text().partition("<body>")[2].partition("<script>")[0]
    assert "<b>" not in body
    return html.unescape(re.sub(r"(\s*<[^>]*>\s*)+", "|", body))


def file_key(path):
    """As the key `demands` would name it."""
    return Reference(str(path), "demands", Point("traffic", {"encoding": None}, {}, "test", Path()))


def graph(name):
    return load_networks(name)[0].graph


def as_networkx(graph):
    import networkx

    result = networkx.MultiGraph()
    result.add_nodes_from(range(graph.nodes))
    result.add_edges_from(graph.ends.tolist())
    return result


def assert_proportion(share, trials, truth, truth_trials=math.inf):
    """Within 4 standard errors, and one count for samples too small to be normal."""
    pooled = truth if math.isinf(truth_trials) else (share * trials + truth * truth_trials) / (trials + truth_trials)
    error = math.sqrt(pooled * (1 - pooled) * (1 / trials + 1 / truth_trials))
    assert abs(share - truth) <= 4 * error + 1 / min(trials, truth_trials), (share, truth, error)


def assert_near(found, name, truth, rounding=0):
    """Within twice its own 95% interval, which is about 4 standard errors."""
    value, low, high = (found[name + suffix] for suffix in ("", "_low", "_high"))
    slack = rounding * abs(truth)
    assert 2 * low - value - slack <= truth <= 2 * high - value + slack, (value, low, high, truth)


@st.composite
def graphs(draw, most_nodes=8, most_links=14, least_nodes=1):
    """Multigraphs, mostly connected."""
    nodes = draw(st.integers(least_nodes, most_nodes))
    tree = [(draw(st.integers(0, node - 1)), node) for node in range(1, nodes)] if draw(st.integers(0, 4)) else []
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    extra = rng.integers(nodes, size=(draw(st.integers(0, most_links - len(tree))), 2)).tolist()
    return graph_of(nodes, tree + [pair for pair in extra if pair[0] != pair[1]])


def write_planning_files(folder=Path()):
    """A small network with services. Its true values come from an independent brute force."""
    links = """A,C,200,0.03,  A,E,250,0.002,river  B,G,100,0.03,  B,D,300,0.002,  B,F,150,0.01,  C,E,200,0.002,river
    C,G,200,0.002,bridge  C,F,400,0.01,  D,E,400,0.005,bridge  D,G,150,0.01,river  E,G,350,0.01,bridge"""
    sold = "One,A,G,A>C>G,,x  Both,A,G,A>C>G;A>E>G,,y  Either,A,F|G,,,y  Quick,A,G,,2.5ms,z"
    for name, header, body in [
        ("links.csv", "source,target,km,down,risks", links),
        ("risks.csv", "name,p", "river,0.001 bridge,0.004"),
        ("sold.csv", "name,source,destination,route,max_distance,customer", sold),
    ]:
        (folder / name).write_text("\n".join([header, *body.split()]) + "\n")


def write_traffic_files():
    """The same network with capacities, and with two links as bundles. A demand has one volume, and three by hour."""
    links = """A,C,200,100,0.03,  A,E,250,100,0.002,river  B,G,100,100,0.03,  B,D,300,100,0.002,  B,F,150,200,0.01,
    C,E,200,100,0.002,river  C,G,200,100,0.002,bridge  C,F,400,200,0.01,  D,E,400,100,0.005,bridge
    D,G,150,100,0.01,river  E,G,350,200,0.01,bridge"""
    demands = """C,E,30,12,14,16  B,G,15,10,12,11  G,F,25,24,30,22  F,A,25,16,20,23  C,G,30,30,28,17  A,G,20,11,19,13
    F,G,25,18,13,27  D,B,25,16,23,24  A,B,15,11,7,9  D,A,15,9,17,13  F,E,20,12,18,22  E,D,20,21,15,10"""
    links, demands = ([line.split(",") for line in text.split()] for text in (links, demands))
    in_members = {"CG": 2, "CF": 4}
    members = [
        [a, b, int(gbps) // in_members.get(a + b, 1), down]
        for a, b, _, gbps, down, _ in links
        for _ in range(in_members.get(a + b, 1))
    ]
    series = [[hour, *each[:2], each[3 + place]] for place, hour in enumerate((3, 11, 20)) for each in demands]
    for name, header, body in [
        ("links.csv", "source,target,km,gbps,down,risks", links),
        ("members.csv", "source,target,gbps,down", members),
        ("demands.csv", "source,destination,volume", [each[:3] for each in demands]),
        ("series.csv", "hour,source,destination,volume", series),
    ]:
        Path(name).write_text("".join(",".join(map(str, line)) + "\n" for line in [[header], *body]))
