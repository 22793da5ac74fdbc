import itertools
import math

import numpy as np
import pytest
from scipy.signal import fftconvolve
from scipy.stats import binom

from faultsim.base.estimate import betting_bounds, clopper_pearson
from faultsim.base.job import Job
from faultsim.base.tally import Tally
from faultsim.core.stopping import Effort, Looks
from tests.support import row, rows

JOB = Job("00", None, largest_chunk=100, first_chunk=100)


def looks_taken(plan_of):
    """By a run that nothing satisfies."""
    taken = []

    plan, reply = plan_of(lambda look: taken.append(look)), None
    try:
        while True:
            (request,) = plan.send(reply)
            for trials in itertools.accumulate(chunk.size for chunk in JOB.chunks(0, request.trials)):
                if trials < request.trials:
                    assert not request.enough(Tally(trials))
            reply = [Tally(trials)]
    except StopIteration as stop:
        taken.append(stop.value)
    return [(look.tally.trials, look.tail) for look in taken]


def test_looks_come_at_doubling_sizes_and_share_the_tail():
    sizes, tails = zip(*looks_taken(lambda enough: Looks(Effort()).sample(JOB, 5000, enough)), strict=True)
    assert sizes == (100, 200, 400, 800, 1600, 3200, 5000)
    assert math.fsum(tails) == pytest.approx(0.025)


def test_the_samples_of_one_run_share_it_too():
    looks = Looks(Effort(tail=0.01))
    first = looks_taken(lambda enough: looks.sample(JOB, 400, enough, last=False))
    second = looks_taken(lambda enough: looks.sample(JOB, 3000, enough, work_before=700))
    assert [size for size, _ in first + second] == [100, 200, 400, 100, 900, 2500, 3000]
    assert math.fsum(tail for _, tail in first + second) == pytest.approx(0.01)


@pytest.mark.parametrize("p", [0.001, 0.2])
def test_the_exact_chance_that_any_look_is_too_low_is_within_the_tail(p):
    alive, trials, wrong = np.ones(1), 0, 0.0
    for size, tail in looks_taken(lambda enough: Looks(Effort()).sample(JOB, 25_600, enough)):
        alive = fftconvolve(alive, binom.pmf(np.arange(size - trials + 1), size - trials, p))
        too_low = binom.cdf(np.arange(size + 1), size, p) < tail
        assert clopper_pearson(np.array(too_low.sum()), size, tail)[1] >= p
        wrong, trials = wrong + alive[too_low].sum(), size
        alive[too_low] = 0
    assert 0.004 < wrong <= 0.025


def test_a_run_of_a_fixed_size_has_the_whole_tail_and_one_that_may_stop_has_less():
    spec = "ef graph=ring(6) p=0.2"
    fixed = ["method=sample", "method=sample target=0.5", "method=sample trials=1e4 target=0.5"]
    for found in map(row, (f"{spec} {keys}" for keys in fixed)):
        assert binom.cdf(round(found["failure"] * 10**4), 10**4, found["failure_high"]) == pytest.approx(0.025)
    found = row(f"{spec} method=sample tolerance=0.1")
    assert binom.cdf(round(found["failure"] * 4096), 4096, found["failure_high"]) == pytest.approx(0.005)


def test_auto_samples_on_until_a_target_is_decided():
    spec = "mef graph=hypercube(3) p=0.3 node_p=0.3 max_sets=1"
    truth = row(spec.replace("max_sets=1", "method=exact"))["success"]
    near, far = rows(f"{spec} target={truth - 0.004:.4f},{truth - 0.1:.4f}")
    assert [(each["verdict"], each["verdict_basis"]) for each in (near, far)] == [("met", "sampled")] * 2
    assert near["trials"] > far["trials"] == 10_000


@pytest.mark.parametrize(
    ("values", "chances"),
    [([0, 1], [0.99, 0.01]), ([0, 1e-4, 1], [0.5, 0.499, 0.001]), ([0.4, 0.6], [0.5, 0.5]), ([0, 1e-6], [0.9, 0.1])],
)
def test_betting_bounds_hold_whatever_the_distribution(values, chances):
    counts = np.random.default_rng(1).multinomial(2000, chances, 4000)
    values, mean = np.array(values), np.dot(values, chances)
    low, high = betting_bounds(counts @ values, counts @ values**2, 2000, 0.025)
    assert max(np.mean(low > mean), np.mean(high < mean)) <= 0.025
    root_mean_square = math.sqrt(np.dot(values**2, chances) / 2000)
    assert np.median(high) < mean + 4.5 * root_mean_square + 7 / 2000
    assert np.median(low) > mean - 4.5 * root_mean_square
