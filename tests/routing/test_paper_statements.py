"""The routing paper's theorems in exact fractions, its tunnels, and the addresses in a router's view."""

import itertools
import math
import random
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import faultsim
from faultsim import InputError, RunError
from tests.support import assert_near, assert_proportion, graph, row


def delivered(n, faulty, informed, at_random):
    """The chance that a minimal router gets from 0 to 2^n - 1 past these faults."""

    @cache
    def onward(node):
        if node in faulty or node == 2**n - 1:
            return Fraction(node not in faulty)
        forward = [node | 1 << bit for bit in range(n) if not node >> bit & 1]
        options = [each for each in forward if not informed or each not in faulty]
        options = options if at_random else options[-1:]
        return sum(map(onward, options), Fraction()) / max(len(options), 1)

    return onward(0)


@pytest.mark.parametrize("informed", [False, True])
def test_deterministic_and_random_routing_agree_over_all_sets_of_each_size(informed):
    for n, f in [*((3, f) for f in range(7)), (4, 2), (4, 3), (4, 11)]:
        sets = list(itertools.combinations(range(1, 2**n - 1), f))
        deterministic, at_random = (sum(delivered(n, each, informed, way) for each in sets) for way in (False, True))
        assert deterministic == at_random
        found = row(f"random n={n} f={f} info={'local' if informed else 'none'}")["success"]
        assert found == pytest.approx(float(at_random / len(sets)), rel=1e-14)


@pytest.mark.parametrize("n", [20, 30, 40])
def test_model_b_tends_to_model_a_as_1_over_2_to_the_n(n):
    """Model A is Model B with a binomial f. At p = 1/2 its mean is f itself, so by Taylor's theorem

    success A - success B = (second derivative of success in p) * p (1 - p) / (2 * 2^n), near enough.
    """

    def model_a(p):
        return math.prod(1 - p**k for k in range(2, n + 1))

    curvature = (model_a(0.5001) - 2 * model_a(0.5) + model_a(0.4999)) / 1e-8
    gap = row(f"random n={n} p=0.5 faults=B")["success"] - row(f"random n={n} p=0.5")["success"]
    assert gap * 2**n == pytest.approx(-curvature / 8, rel=2e-3)
    assert gap * 2**n / model_a(0.5) == pytest.approx(1.03, abs=0.005)


def ends_in_a_tunnel(n, p, limit, rng):
    """By the paper's words: a blocked node with one live neighbour, whose only live forward neighbour it is."""
    live = {node for node in range(2**n) if rng.random() > p} | {0, 2**n - 1}

    def around(node):
        return [node ^ 1 << bit for bit in range(n) if node ^ 1 << bit in live]

    def forward(node):
        return [each for each in around(node) if each > node]

    here = 0
    for _ in range(limit):
        if here == 2**n - 1 or not around(here):
            return False
        here = rng.choice(forward(here) or around(here))
    pair = [here, *(forward(here) or around(here))]
    if here == 2**n - 1 or len(pair) != 2 or 2**n - 1 in pair:
        return False
    back, blocked = sorted(pair)
    return around(blocked) == [back] and forward(back) == [blocked]


@pytest.mark.parametrize("network", ["n=6", "graph=hypercube(6) source=0 destination=63"])
def test_tunnels_are_those_of_the_papers_definition(network):
    rng = random.Random(1)
    expected = sum(ends_in_a_tunnel(6, 0.65, 60, rng) for _ in range(4000)) / 4000
    found = row(f"sidetracking {network} p=0.65 mpl=10 tunnels=true trials=40000")
    assert_proportion(found["tunneled"], 40_000, expected, 4000)
    assert found["tunnel_share"] == pytest.approx(found["tunneled"] / found["hop_limit"])
    plain = row(f"sidetracking {network} p=0.65 mpl=10 trials=40000")
    assert plain.items() <= found.items()


def test_in_the_3_cube_the_chance_of_a_tunnel_is_known():
    """A message tunnels just if the source's live neighbours are all blocked, and there is one alone."""
    p = 0.6
    assert_near(row(f"sidetracking n=3 p={p} mpl=100 tunnels=true trials=200000"), "tunneled", 3 * (1 - p) * p**4)


@pytest.mark.parametrize("spec", ["backtracking n=4", "sidetracking graph=ring(4) pairs=permutation"])
def test_tunnels_are_refused_where_they_are_not_counted(spec):
    with pytest.raises(InputError, match="one message under sidetracking"):
        row(f"{spec} p=0.5 tunnels=true")


def highest_wrong_bit(view):
    """`deterministic`, from addresses alone."""
    nearer = np.bitwise_count(view.neighbours ^ view.destination) < np.bitwise_count(view.here ^ view.destination)
    nearer &= view.neighbours >= 0
    assert np.array_equal(nearer, view.forward)
    return view.highest(nearer & view.live)


@pytest.mark.parametrize(
    ("network", "keys"),
    [(None, {"n": 63}), ("hypercube(4)", {"pairs": "random"}), ("hypercube(4)", {"drain": [0], "pairs": "transpose"})],
)
def test_a_router_sees_addresses(network, keys):
    own, built_in = (
        faultsim.evaluate(network, router=router, p=0.3, trials=300, method="sample", **keys)
        for router in (highest_wrong_bit, "deterministic")
    )
    assert 0 < own.failure == built_in.failure


def test_a_port_that_a_node_lacks_has_no_neighbour():
    neighbours = graph("mesh(3,3)").neighbour_lists()

    def looking(view):
        for here, around in zip(view.here.tolist(), view.neighbours.T.tolist(), strict=True):
            assert around == neighbours[here] + [-1] * (4 - len(neighbours[here]))
        return view.pick(view.live & view.forward)

    assert faultsim.evaluate("mesh(3,3)", router=looking, p=0, trials=50).success == 1


def test_a_cube_too_wide_for_addresses_says_so():
    with pytest.raises(RunError, match="up to 63 bits"):
        faultsim.evaluate(None, router=highest_wrong_bit, n=64, p=0.1, trials=10)
