import itertools
import math
import random
from collections import Counter
from fractions import Fraction
from pathlib import Path

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

import faultsim
from faultsim import RunError
from faultsim.routing import closed_forms, cube_kernel, routers, wide_cube_kernel
from faultsim.routing.cube import Cube, CubeFaults
from faultsim.routing.view import RandomChoices
from faultsim.routing.walk import DELIVERED, hop_limit, walk
from tests import slow_and_obvious as slow
from tests.support import as_networkx, assert_near, assert_proportion, graph, row, rows

REASONS = ("blocked", "stuck", "hop_limit")


def delivery_chance(node, faulty, informed, at_random):
    """Exactly, for one fault set. A node is its wrong bits."""
    if node == 0:
        return Fraction(1)
    options = [node ^ 1 << bit for bit in range(node.bit_length()) if node >> bit & 1]
    options = [other for other in options if not (informed and other in faulty)]
    options = options if at_random else options[-1:]
    return sum(
        (
            delivery_chance(other, faulty, informed, at_random) / len(options)
            for other in options
            if other not in faulty
        ),
        Fraction(0),
    )


@pytest.mark.parametrize("informed", [False, True])
@pytest.mark.parametrize(("n", "fault_counts"), [(3, range(7)), (4, [2, 4, 11])])
def test_deterministic_equals_random_equals_equations_2_and_7(n, fault_counts, informed):
    for f in fault_counts:
        sets = list(itertools.combinations(range(1, 2**n - 1), f))
        fixed, drawn = (sum(delivery_chance(2**n - 1, each, informed, rule) for each in sets) for rule in (False, True))
        assert fixed == drawn
        assert closed_forms.model_b(n, f, informed).success == pytest.approx(float(fixed / len(sets)), rel=1e-14)


@pytest.mark.parametrize("informed", [False, True])
def test_model_a_is_model_b_mixed_binomially(informed):
    mixed = sum(
        math.comb(30, f) * 0.3**f * 0.7 ** (30 - f) * closed_forms.model_b(5, f, informed).success for f in range(31)
    )
    assert closed_forms.model_a(5, 0.3, informed).success == pytest.approx(mixed, rel=1e-13)


@pytest.mark.parametrize("n", [40, 64, 65, 1024])
def test_closed_forms_in_large_cubes(n):
    for p in (1e-3, 0.5, 0.9):
        for info in ("none", "local"):
            a, b = rows(f"random n={n} p={p} info={info} faults=A,B")
            assert [b["success"], b["failure"]] == pytest.approx([a["success"], a["failure"]], rel=1e-6, abs=0)
    assert row(f"random n={n} p=1e-10")["failure"] == pytest.approx(1e-20, rel=1e-9, abs=0)
    assert row(f"random n={n} f=1 info=none")["failure"] == pytest.approx((n - 1) / (2**n - 2), rel=1e-12, abs=0)
    assert row(f"random n={n} f=2")["failure"] == pytest.approx(2 / ((2**n - 2) * (2**n - 3)), rel=1e-12, abs=0)


@pytest.mark.parametrize("n", [2, 4, 8, 20, 64])
def test_simulations_match_the_closed_forms(n):
    spec = f"routing router=deterministic,random n={n} p={0.5 if n < 20 else 0.06},0.6 info=none,local faults=A,B"
    for exact, sampled in zip(
        rows(spec), rows(f"{spec} method=sample trials={40_000 if n < 20 else 40_000 // n}"), strict=True
    ):
        assert exact["method"] == "exact"
        assert_proportion(sampled["success"], sampled["trials"], exact["success"])
        assert sampled["blocked"] == sampled["failure"]


@pytest.mark.parametrize(
    ("router", "p", "delivered", "apl", "sd"),
    [  # 300,000 trials of benchmarks/baselines/route.c at n = 20
        ("sidetracking", 0.6, 299240, 30.4693, 19.2764),
        ("sidetracking", 0.8, 150644, 83.5058, 73.1803),
        ("backtracking", 0.7, 297045, 34.2598, 19.6296),
        ("backtracking", 0.85, 55151, 58.3282, 34.7811),
    ],
)
def test_against_the_c_program(router, p, delivered, apl, sd):
    found = row(f"{router} n=20 p={p} trials=40_000")
    assert_proportion(found["success"], 40_000, delivered / 300_000, 300_000)
    assert_near(found, "apl", apl)
    assert_near(found, "apl_sd", sd)
    assert (found["sd_per_n"], found["excess"]) == pytest.approx((found["apl_sd"] / 20, found["apl"] / 20 - 1))


def slow_journeys(router, network, pair, node_p, link_p, mpl, trials, exactly=None):
    rng, plain = random.Random(1), as_networkx(network)
    neighbours, distance = network.neighbour_lists(), networkx.shortest_path_length(plain, pair[1])
    others = [node for node in plain if node not in pair]
    ends = []
    for _ in range(trials):
        dead = set(rng.sample(others, exactly)) if exactly else {node for node in others if rng.random() < node_p}
        cut = {frozenset(link) for link in plain.edges() if rng.random() < link_p}

        def usable(here, there, dead=dead, cut=cut):
            return there not in dead and frozenset((here, there)) not in cut

        limit = mpl * distance[pair[0]]
        if router == "shortest":
            view = networkx.Graph([link for link in plain.edges() if usable(*link) and link[0] not in dead])
            hops = networkx.shortest_path_length(view, pair[0]).get(pair[1]) if pair[0] in view else None
            ends.append("stuck" if hops is None else hops if hops <= limit else "hop_limit")
        else:
            ends.append(slow.route(router, neighbours, distance, usable, pair[0], limit, rng.choice))
    return ends


def assert_same_journeys(found, ends):
    counts, hops = Counter(ends), [end for end in ends if isinstance(end, int)]
    for reason in REASONS:
        assert_proportion(found[reason], found["trials"], counts[reason] / len(ends), len(ends))
    error = found["apl_sd"] * math.sqrt(1 / len(hops) + 1 / (found["success"] * found["trials"]))
    assert found["apl"] == pytest.approx(np.mean(hops), abs=4 * error)


@pytest.mark.parametrize("router", routers.NAMES)
@pytest.mark.parametrize(
    ("keys", "node_p", "link_p", "f"), [("p=.55", 0.55, 0, 0), ("p=.3 link_p=.3", 0.3, 0.3, 0), ("f=17", 0, 0, 17)]
)
def test_the_cube_and_the_graph_engine_match_a_plain_walk(router, keys, node_p, link_p, f):
    ends = slow_journeys(router, graph("hypercube(5)"), (31, 0), node_p, link_p, 3, 5000, f)
    for network in ("n=5", "graph=hypercube(5)"):
        assert_same_journeys(row(f"{router} {network} {keys} mpl=3 method=sample trials=40_000"), ends)


@pytest.mark.parametrize("router", routers.NAMES)
def test_named_pairs_on_an_irregular_graph(router):
    ends = slow_journeys(router, graph("dragonfly(1,3,1)"), (0, 11), 0.1, 0.15, 2, 5000)
    found = row(f"{router} graph=dragonfly(1,3,1) source=0 destination=11 p=.1 link_p=.15 mpl=2 trials=40_000")
    assert_same_journeys(found, ends)


def assert_twins_agree(router, n, node_p, link_p, mpl, trials, seed=1):
    cube, rule, rng = Cube(n, node_p, link_p), routers.ROUTERS[router], np.random.default_rng
    plain = walk(cube.start(rng(seed), trials), rule, True, mpl, rng(seed + 1))
    for twin in [wide_cube_kernel, cube_kernel] if cube.has_short_codes and not link_p else [wide_cube_kernel]:
        keys = RandomChoices(rng(seed + 1), trials).keys
        fate, hops = twin.walks(CubeFaults(cube, rng(seed), trials), keys, hop_limit(mpl, n), rule.marks)
        assert fate.tolist() == plain.fate.tolist()
        assert hops[fate == DELIVERED].tolist() == plain.hops[plain.fate == DELIVERED].tolist()


@pytest.mark.parametrize("router", ["sidetracking", "backtracking"])
@pytest.mark.parametrize(
    "setting",
    [
        (20, 0.8, 0, 20, 3000),
        (24, 0.9, 0, 5, 1000),
        (8, 0.7, 0, 200, 500),
        (20, 1e-4, 0, 2, 1000),
        (12, 0.5, 0.4, 20, 1000),
        (33, 0.85, 0, 10, 300),
        (64, 0.8, 0.3, 4, 100),
        (1024, 0.8, 0, 2, 2),
    ],
)
def test_the_compiled_twins_give_each_message_the_same_journey(router, setting):
    assert_twins_agree(router, *setting)


@given(
    st.sampled_from(["sidetracking", "backtracking"]),
    st.integers(1, 7),
    st.sampled_from([0, 0.3, 0.6, 0.9, 0.9999]),
    st.sampled_from([0, 0, 0.3]),
    st.sampled_from([1, 1.5, 12]),
    st.integers(1, 300),
    st.integers(0, 1000),
)
def test_the_twins_agree_on_small_cubes(router, n, node_p, link_p, mpl, trials, seed):
    assert_twins_agree(router, n, node_p, link_p, mpl, trials, seed)


def test_the_engine_changes_no_output(cli, monkeypatch):
    spec = "routing router=sidetracking,backtracking n=10,30 p=.7,1 mpl=3 trials=500"
    calls = []
    for twin in (cube_kernel, wide_cube_kernel):
        monkeypatch.setattr(twin, "walks", lambda *given, real=twin.walks: calls.append(real) or real(*given))
    plain = cli("run", spec, "--format", "csv", "--workers", 1, "--engine", "numpy").stdout
    assert not calls
    assert cli("run", spec, "--format", "csv", "--workers", 1, "--engine", "compiled").stdout == plain
    assert (len(calls), len(set(calls))) == (4, 2)


@pytest.mark.parametrize("faults", [1, 20, 45, 61])
def test_model_b_reveals_nodes_as_if_one_by_one(faults):
    n, trials = 6, 200
    cube = CubeFaults(Cube(n, 0, 0, faults), np.random.default_rng(1), trials)
    cube.revealed.rng = np.random.default_rng(2)
    live = cube.revealed.live(cube.sources ^ cube.flips[:, None], np.arange(trials))
    faults_left = np.full(trials, faults)
    for port, uniform in enumerate(np.random.default_rng(2).random((n, trials))):
        faulty = uniform * (2**n - 2 - port) < faults_left
        assert live[port].tolist() == (~faulty).tolist()
        faults_left -= faulty


def test_a_messages_choices_are_uniform_and_independent():
    choices, bounds = RandomChoices(np.random.default_rng(1), 20_000), np.full(20_000, 5)
    drawn = np.array([choices.below(bounds) for _ in range(40)])
    for lag in (1, 2, 3, 8):
        triples = drawn[: -2 * lag : 3 * lag] * 25 + drawn[lag : -lag : 3 * lag] * 5 + drawn[2 * lag :: 3 * lag]
        assert chisquare(np.bincount(triples.ravel(), minlength=125)).pvalue > 1e-4


@pytest.mark.parametrize("network", ["n=7 p=.7", "n=6 p=.4 link_p=.4", "graph=torus(5,5) p=.3 link_p=.2 pairs=random"])
def test_depth_first_is_complete_on_the_very_same_faults(network):
    complete, best, local = rows(f"routing router=depth_first,shortest,sidetracking {network} mpl=100 trials=3000")
    assert complete["success"] == best["success"] > local["success"]
    assert complete["apl"] > best["apl"]


def test_pairs():
    assert row("random graph=ring(6) p=0")["apl"] == 3
    assert_near(row("random graph=ring(6) p=0 pairs=random"), "apl", 9 / 5)


def test_the_last_hop_counts_and_the_histogram_adds_up():
    found, histogram = row("sidetracking n=6 p=.4 mpl=1"), rows("sidetracking n=6 p=.4 mpl=2", "histogram")
    assert_proportion(found["success"], 10_000, closed_forms.model_a(6, 0.4, True).success)
    assert [each["hops"] for each in histogram] == [6, 8, 10, 12]
    assert sum(each["share"] for each in histogram) == pytest.approx(row("sidetracking n=6 p=.4 mpl=2")["success"])


def test_the_extremes():
    for found in rows(f"routing router={','.join(routers.NAMES)} n=1,3 p=0,1 faults=A,B method=auto,sample trials=50"):
        assert found["success"] == (found["p"] == 0 or found["n"] == 1)
        assert found["apl"] == (found["n"] if found["success"] else None)
    assert (
        row("sidetracking n=1024 p=0 trials=3")["apl"]
        == row("backtracking n=1024 p=0 faults=B trials=1")["apl"]
        == 1024
    )


def test_f_is_derived_in_decimal():
    assert row("random n=5 p=0.7 faults=B")["f"] == 21


ROUTER = """
import numpy as np

def helper(view):
    return view.live & view.forward

def mine(view):
    return view.highest(helper(view))
"""


def test_a_users_router_needs_a_flag_runs_on_workers_and_sees_the_same_faults(cli):
    Path("rules.py").write_text("open('ran', 'w').close()" + ROUTER)
    Path("spec.yaml").write_text(
        "{experiment: routing, router: [deterministic, 'rules:mine'], n: 8, p: .5, method: sample}"
    )
    assert "--allow-code" in cli("run", "spec.yaml", status=2).stderr
    assert not Path("ran").exists()
    table = faultsim.run("spec.yaml", allow_code=True, workers=2, out="out")
    assert table.success[0] == table.success[1] > 0
    Path("rules.py").write_text(ROUTER.replace("view.live &", "~view.live &"))
    assert faultsim.run("spec.yaml", allow_code=True, out="out").success[1] == 0


def test_a_users_router_sees_no_faults_without_local_information():
    def peeking(view):
        assert view.live.all()
        return view.pick(view.forward)

    found = row({"experiment": "routing", "router": peeking, "n": 4, "p": 0.2, "info": "none"})
    assert_proportion(found["success"], 10_000, 0.8**3)


@pytest.mark.parametrize(
    ("router", "message"),
    [
        (lambda view: 0, "whole numbers"),
        (lambda view: view.came_from + 9, "does not exist"),
        (lambda view: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_broken_router_stops_the_run_with_its_error(router, message):
    with pytest.raises(RunError, match=message):
        row({"experiment": "routing", "router": router, "n": 4, "p": 0.2})


@pytest.mark.parametrize("body", ["1 / 0", "raise SystemExit(0)"])
def test_a_routers_own_error_is_reported_with_its_line(cli, body):
    Path("broken.py").write_text(f"def route(view):\n    {body}\n")
    said = cli("run", "routing router=broken:route n=4 p=0.3", "--allow-code", status=1).stderr
    assert "the router broken:route failed at line 2" in said
