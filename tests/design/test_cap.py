"""A cap never costs a rule the level that it keeps without one."""

import re
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from seqlib import Look, Procedure, SteinTest, WaldSPRT, simulate
from seqlib_tools import calibrate, plan

ONE = {"mu0": 0, "mu1": 1, "sigma": (0.5, 1.5), "max_n": 40}
PROBLEMS = {
    "one group": ONE,
    "below, in batches": ONE | {"mu1": -1, "alpha": 0.025, "beta": 0.2, "batch": 5, "max_n": 30},
    "a far cap": ONE | {"sigma": (0.5, 1), "max_n": 300},
    "stages": ONE | {"max_n": None, "stages": 3},
    "two groups": ONE | {"mu1": 2, "groups": 2, "two_sided": True, "max_n": 24},
}
KEEPERS = ["Stein", "Baker", "sequential t", "profile SPRT", "shaped SPRT"]
SIGMAS = np.array([0.1, 0.6, 1.4, 1.7, 2.1, 2.7, 3.6, 6, 1000])


def assert_keeps_level(test, alpha=0.05):
    """By plain counting, with a seed of its own, at values of σ that calibration did not try."""
    mu, sigma = 0, SIGMAS
    if test.sampled_groups.count == 2:
        mu, sigma = (0, 0), [(each, each / ratio) for each in SIGMAS for ratio in (1, 30)]
    table = simulate(test, mu, sigma, replications=60_000, seed=77)
    assert (table.reject < 1.1 * alpha + 2 * table.reject_se).all(), table[["sigma", "reject"]]


@pytest.mark.parametrize(
    ("problem", "procedure"),
    [
        ("one group", "profile SPRT"),
        ("a far cap", "Baker"),
        *(
            pytest.param(problem, procedure, marks=pytest.mark.slow)
            for problem in PROBLEMS
            for procedure in KEEPERS + ["Chapman"] * ("groups" in PROBLEMS[problem])
        ),
    ],
)
def test_the_level_holds_at_any_sigma(problem, procedure, shared_plan):
    asked = PROBLEMS[problem]
    assert_keeps_level(shared_plan(**asked, procedures=procedure).test[0], asked.get("alpha", 0.05))


@dataclass(frozen=True, kw_only=True)
class PlugIn(Procedure):
    mu0: float = 0
    mu1: float = 1
    boundaries: tuple[float, float] = (-3, 3)
    first_look = 6

    def look(self, sample, first):
        return Look.between(sample.n * (sample.mean - 0.5) / sample.variance, *self.boundaries)


@pytest.mark.parametrize(
    "rule", [PlugIn(), SteinTest(mu0=0, first_stage=8, z=0.08, alternative="greater")]
)
def test_so_does_that_of_a_rule_that_is_given(rule):
    """Stein's weighted statistic is wrong for a stage that the cap has cut short."""
    assert_keeps_level(plan(**ONE, procedures=rule).test[0])


@pytest.mark.parametrize("procedure", ["Schwarz", WaldSPRT(mu0=0, mu1=1, sigma=1)])
def test_a_rule_that_rests_on_a_largest_sigma_keeps_that_assumption(procedure):
    row = plan(**ONE, procedures=procedure).iloc[0]
    assert row.test.cap_level is None
    assert row.alpha <= 0.05 < row.alpha_beyond
    assert "No boundary was crossed" in repr(row.test.run(np.resize([2.0, -1.0], 40)))


def test_calibrating_it_again_moves_the_limit_at_the_cap_too(shared_plan):
    test = shared_plan(**ONE, procedures="profile SPRT").test[0]
    assert_keeps_level(calibrate(test, alpha=0.01, beta=0.2, sigma=(0.5, 1.5), seed=0), alpha=0.01)


def test_the_last_look_is_the_ordinary_t_test(shared_plan):
    test = shared_plan(**ONE, procedures="profile SPRT").test[0]
    decisions = set()
    for x in np.random.default_rng(0).normal(9, 30, (60, 40)):
        result = test.run(x)
        pvalue = stats.ttest_1samp(x, 0, alternative="greater").pvalue
        assert (result.n, result.decision == "reject") == (40, pvalue <= test.cap_level)
        decisions.add(result.decision)
    assert len(decisions) == 2
    assert "The type I error still holds" in repr(test.run(np.resize([-30, 30], 40)))


@pytest.mark.parametrize("max_n", [9, 27])
def test_a_cap_without_room_is_refused_with_one_that_works(max_n):
    asked = ONE | {"sigma": (0.5, 1.53), "procedures": "profile SPRT"}
    with pytest.raises(ValueError, match="room") as refusal:
        plan(**asked | {"max_n": max_n})
    advised = int(re.search(r"give max_n=(\d+)", str(refusal.value))[1])
    assert plan(**asked | {"max_n": advised}).n_max[0] <= advised
