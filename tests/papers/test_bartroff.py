import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqlib import ThreeStageTest, simulate
from seqlib_tools import error_probabilities

TEST = ThreeStageTest(
    mu0=0,
    mu1=0.5,
    mean_range=(-0.25, 0.75),
    variance_range=(0.5, 2),
    thresholds=(4, 7),
    epsilon=0.25,
)


def needed(u, v2):
    with np.errstate(divide="ignore"):
        return np.minimum(8 / np.log1p(u**2 / v2), 14 / np.log1p((u - 0.5) ** 2 / v2))


WORST = needed(np.linspace(0, 0.5, 10**6), 2).max()
FIRST, LAST = math.floor(min(needed(-0.25, 0.5), needed(0.75, 0.5))), math.ceil(WORST)


def by_the_book(x, sizes):
    for n in sizes:
        u, v2 = x[:n].mean(), x[:n].var()
        glr0, glr1 = (n / 2 * math.log1p((u - mu) ** 2 / v2) for mu in (0, 0.5))
        rejects = 0.25 < v2 < 2.25 and 0 < u < 1 and glr0 >= 4
        accepts = 0.25 < v2 < 2.25 and -0.5 < u < 0.5 and glr1 >= 7
        if rejects != accepts:
            return n, rejects
        if rejects or n == LAST:
            return n, glr0 > glr1


def test_the_sizes_against_a_search():
    assert (TEST.first_look, TEST.last_look) == (FIRST, LAST)
    assert TEST.worst_size == pytest.approx(WORST, rel=1e-5)
    assert needed(TEST.hardest_mean, 2) == pytest.approx(WORST, rel=1e-5)


@given(seed=st.integers(0, 10**6), mu=st.floats(-0.6, 1.1), sigma=st.floats(0.5, 1.7))
def test_the_rule_as_printed(seed, mu, sigma):
    x = np.random.default_rng(seed).normal(mu, sigma, LAST)
    rho = 1 + math.sqrt(math.log(FIRST) / FIRST)
    second = min(LAST, max(FIRST, math.ceil(rho**2 * needed(x[:FIRST].mean(), x[:FIRST].var()))))
    for test, sizes in [
        (TEST, [FIRST, second, LAST]),
        (TEST.fully_sequential(), range(FIRST, LAST + 1)),
    ]:
        result = test.run(x)
        assert (result.n, result.decision == "reject") == by_the_book(x, sizes)


def test_it_says_when_only_the_guard_holds_it():
    x = np.random.default_rng(0).normal(9, 1, FIRST)
    assert "Only the guard" in repr(TEST.run(x))
    assert TEST.run(x).needed == LAST - FIRST
    assert replace(TEST, guard=False).run(x).decision == "reject"


def test_stages_of_a_billion_are_simulated_and_counted():
    test = replace(TEST, thresholds=(1e8, 1e8), inflation=3)
    row = test.characteristics(0, 1, replications=2000).iloc[0]
    assert row.asn == pytest.approx(2e8 / math.log(1.25), rel=0.01)
    assert row.stage_2 > 0.99


def test_importance_sampling_against_plain_simulation():
    rare = error_probabilities(TEST, sigma=1.2, seed=1).iloc[0]
    plain = simulate(TEST, mu=[0, 0.5], sigma=1.2, replications=1_000_000, seed=2)
    misses = abs(np.array([rare.alpha, 1 - rare.beta]) - plain.reject)
    assert (misses < 4 * np.hypot([rare.alpha_se, rare.beta_se], plain.reject_se)).all()


def test_importance_sampling_reaches_1e_minus_8():
    # A first stage beyond m makes it a fixed sample that rejects above the midpoint.
    test = replace(TEST, thresholds=(1, 1), first_stage=504, guard=False)
    rare = error_probabilities(test, sigma=1, seed=1).iloc[0]
    assert abs(rare.alpha - math.erfc(0.25 * 252**0.5) / 2) < 4 * rare.alpha_se < 0.1 * rare.alpha


@pytest.mark.parametrize("epsilon", [None, 0.25])
@given(seed=st.integers(0, 10**6), mu=st.floats(-0.6, 1.1))
def test_the_mirror_image_decides_alike(epsilon, seed, mu):
    upward = replace(TEST, epsilon=epsilon)
    downward = replace(upward, mu1=-0.5, mean_range=(-0.75, 0.25))
    x = np.random.default_rng(seed).normal(mu, 1, LAST)
    up, down = upward.run(x), downward.run(-x)
    assert (up.decision, up.n) == (down.decision, down.n)
