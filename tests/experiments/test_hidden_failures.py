"""Long routes draw the whole swarm away from the short ones in series with them, which fail a thousand times more."""

import networkx
import pytest

from benchmarks.hard_networks import any_of
from tests.support import row

P = 1e-4


def in_series(*stages):
    """Each stage is a number of routes and their spans. Also the chance that S and T are parted."""
    network, sites = networkx.Graph(), ["S", *range(len(stages) - 1), "T"]
    for stage, (count, spans) in enumerate(stages):
        for route in range(count):
            inner = (f"r{stage}_{route}_{step}" for step in range(spans - 1))
            networkx.add_path(network, [sites[stage], *inner, sites[stage + 1]])
    return network, any_of([any_of([P] * spans) ** count for count, spans in stages])


def assert_not_falsely_sure(found, truth):
    assert not found["vouched"]
    assert found["failure"] == pytest.approx(truth, rel=0.4, abs=0)


@pytest.mark.parametrize("bypass", [False, True])
def test_a_hidden_kind_of_failure_is_found_even_if_it_shares_a_link(bypass):
    network, truth = in_series((12, 40), (8, 6))
    if bypass:
        network.add_edge("S", "T")
    found = row({"experiment": "ef", "graph": network, "terminals": "S,T", "p": P, "method": "rare", "trials": 4096})
    assert_not_falsely_sure(found, truth * P**bypass)


@pytest.mark.slow
def test_a_mission_finds_it_too():
    network, truth = in_series((12, 40), (8, 6))
    keys = {"hours": 1, "link_permanent": P, "trials": 8192}
    assert_not_falsely_sure(row({"experiment": "injection", "graph": network, "terminals": "S,T", **keys}), truth)
