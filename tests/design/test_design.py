from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import seqlib_tools
from seqlib import (
    BakerTest,
    ChapmanTest,
    CurtailedHotellingTest,
    FixedTTest,
    Look,
    Procedure,
    SchwarzTest,
    SteinTest,
    WaldSPRT,
    simulate,
)
from seqlib_tools import ProfileSPRT, SequentialTTest, calibrate, plan

PROBLEM = {"mu0": 0, "mu1": 0.5}


@dataclass(frozen=True, kw_only=True)
class PlugIn(Procedure):
    """A user's procedure: Wald's ratio with the current variance, cut off at `most`."""

    mu0: float
    mu1: float
    boundaries: tuple[float, float] = (-1, 1)
    most: int = 10**9
    first_look = 6

    def look(self, sample, first):
        lead = (self.mu1 - self.mu0) * (sample.mean - (self.mu0 + self.mu1) / 2)
        lower, upper = (each * (sample.n < self.most) for each in self.boundaries)
        return Look.between(sample.n * lead / sample.variance, lower, upper)


def worst_errors(test, mu0, mu1, sigmas, replications):
    """By plain simulation, which calibration does not use, with a seed that it never saw."""
    options = {"sigma": sigmas, "replications": replications, "seed": 271828}
    under_h0, under_h1 = (simulate(test, mu=mu, **options).reject for mu in (mu0, mu1))
    return np.array([under_h0.max(), 1 - under_h1.min()])


@pytest.fixture(scope="module")
def standard(standard_plan):
    return standard_plan.set_index("procedure")


@pytest.mark.slow
def test_the_plan_meets_its_targets(standard):
    targets = {"Stein": 47.2, "three-stage": 44, "Schwarz": 35, "Baker": 30.2}
    for name, target in (targets | {"profile SPRT": 26.2, "shaped SPRT": 25}).items():
        asn = standard.test[name].characteristics(0, 1, replications=1_000_000, seed=7).asn[0]
        assert seqlib_tools.wald_bound(**PROBLEM, sigma=1) < asn <= target
        assert abs(standard.asn_h0[name] - asn) <= 5 * standard.asn_h0_se[name] + 1e-9
    assert (standard.asn_h0 + standard.asn_h1).is_monotonic_increasing
    assert (standard[["alpha", "beta"]] <= 0.05 + 1e-12).all(axis=None)


@pytest.mark.slow
def test_each_planned_test_keeps_its_error_rates(standard):
    for test in standard.test:
        worst = worst_errors(test, 0, 0.5, [0.5, 0.8, 1.05, 1.3, 2], 60_000)
        assert (worst < 0.05 + 3.5 * (0.05 * 0.95 / 60_000) ** 0.5).all(), test
        assert worst.max() > 0.046, test


@pytest.mark.slow
def test_a_plan_in_the_other_direction_with_unequal_rates():
    problem = {"mu0": 10, "mu1": 7, "alpha": 0.01, "beta": 0.2, "sigma": (2, 3)}
    table = plan(**problem, procedures=["stein", "Baker", "three-stage", "sequential t"])
    for test in table.test:
        assert (worst_errors(test, 10, 7, [2, 2.5, 3], 100_000) < [0.0112, 0.205]).all()  # 4 se
    assert plan(**problem, procedures="three-stage").test[0] in list(table.test)


def test_what_cannot_be_simulated_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="Schwarz.*limit"):
        table = plan(mu0=0, mu1=1e-5, sigma=(1, 2), procedures=["Schwarz", "Stein"])
    assert list(table.procedure) == ["Stein"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "test",
    [
        PlugIn(mu0=1, mu1=0),
        ProfileSPRT(mu0=1, mu1=0, boundaries=(-30, 0.1)),
        SchwarzTest(mu0=1, mu1=0, max_variance=4, cost=0.1, min_n=5),
        BakerTest(mu0=1, mu1=0, first_stage=6, resample=True),
    ],
    ids=lambda test: type(test).__name__,
)
def test_calibration_by_simulation_is_safe_and_not_wasteful(test):
    tuned = calibrate(test, alpha=0.02, beta=0.1, sigma=(0.6, 2), seed=1, replications=30_000)
    alpha, beta = worst_errors(tuned, 1, 0, np.geomspace(0.6, 2, 6), 100_000)
    assert type(tuned) is type(test)
    assert 0.017 < alpha < 0.0215
    assert beta < 0.103
    assert beta > 0.09 or isinstance(test, SchwarzTest)  # it has one setting for both


@pytest.mark.parametrize(
    "test", [BakerTest(**PROBLEM, first_stage=9), WaldSPRT(**PROBLEM, sigma=1)]
)
def test_calibration_is_exact_where_the_test_is(test):
    tuned = calibrate(test, alpha=0.01, beta=0.2, sigma=(0.5, 2))
    rejects = tuned.characteristics([[0], [0.5]], np.linspace(0.5, 2, 7)).reject.to_numpy()
    assert 0.01 - 1e-7 < rejects[:7].max() <= 0.01
    assert 0.2 - 1e-6 < 1 - rejects[7:].min() <= 0.2


def test_tests_that_are_tuned_by_their_size():
    promise = {"alpha": 0.01, "beta": 0.1, "sigma": (1, 2)}
    n = calibrate(FixedTTest(n=2, alternative="less"), **promise, mu1=-1).n
    power = [stats.nct.sf(stats.t.isf(0.01, k - 1), k - 1, k**0.5 / 2) for k in (n - 1, n)]
    assert power[0] < 0.9 <= power[1]
    vectors = calibrate(CurtailedHotellingTest(n=9, p=2), **promise, mu1=[1, 1])
    assert replace(vectors, n=vectors.n - 1).power(0.5**0.5) < 0.9 <= vectors.power(0.5**0.5)
    two = calibrate(ChapmanTest(ratio=1, first_stage=8, z2=1), **promise, mu1=3)
    np.testing.assert_allclose(two.characteristics([(0, 0), (3, 0)], (1, 7)).reject, [0.01, 0.9])


def test_the_sequential_t_test_is_tuned_at_its_own_effect():
    tuned = calibrate(SequentialTTest(effect=1), alpha=0.05, sigma=(1, 3), seed=0)
    np.testing.assert_allclose(worst_errors(tuned, 0, 2, 2, 200_000), 0.0485, atol=0.003)


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        (PlugIn(**PROBLEM, most=10), {}, "No setting of PlugIn"),
        (PlugIn(**PROBLEM), {"beta": 0.96}, "add up to 1"),
        (PlugIn(**PROBLEM), {"sigma": (2, 1)}, "sigma="),
        (PlugIn(**PROBLEM), {"sigma": (1, 1e4)}, "limit"),
        (PlugIn(**PROBLEM), {"mu1": 3}, "contradicts"),
        (SteinTest(mu0=0, first_stage=5, z=1), {}, "give mu1"),
        (FixedTTest(n=5), {"mu1": -1}, "no power"),
    ],
)
def test_an_impossible_request_is_refused_with_the_reason(test, options, message):
    with pytest.raises(ValueError, match=message):
        calibrate(test, **{"alpha": 0.05, "sigma": (1, 2), "seed": 0} | options)


@pytest.mark.parametrize("options", [{"sigma_guess": 9}, {"procedures": "Wald"}, {"mu1": 0}])
def test_a_bad_plan_names_the_argument(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        plan(**PROBLEM | {"sigma": (1, 2)} | options)


def test_the_bounds_from_their_definitions():
    truth = stats.norm(0.1, 1.3)
    f0, f1 = (stats.norm(mu, np.hypot(1.3, 0.1 - mu)) for mu in (0, 0.5))

    def mean(function):
        return truth.expect(function, lb=-15, ub=15)

    zeta = mean(lambda x: truth.logpdf(x) - f1.logpdf(x))
    drift = mean(lambda x: f1.logpdf(x) - f0.logpdf(x))
    tau = mean(lambda x: (f1.logpdf(x) - f0.logpdf(x) - drift) ** 2) ** 0.5
    expected = (np.sqrt(tau**2 / 16 - zeta * np.log(0.11)) - tau / 4) ** 2 / zeta**2
    rates = {"sigma": 1.3, "alpha": 0.01, "beta": 0.1}
    assert seqlib_tools.hoeffding_bound(**PROBLEM, mu=0.1, **rates) == pytest.approx(expected)
    needed = stats.entropy([0.99, 0.01], [0.1, 0.9])
    assert seqlib_tools.wald_bound(mu0=0.1, mu1=0.5, **rates) == pytest.approx(needed / zeta)


def test_the_bounds_under_a_largest_sigma_by_brute_force():
    variances = np.linspace(1, 1.35**2, 2001)  # the alternatives that are allowed

    def least(mu):
        return np.min(np.log(variances / 1.3**2) + (1.3**2 + (0.1 - mu) ** 2) / variances - 1) / 2

    rates, needed = {"sigma": 1.3, "max_sigma": 1.35}, stats.entropy([0.95, 0.05], [0.05, 0.95])
    assert seqlib_tools.wald_bound(mu0=0.1, mu1=0.5, **rates) == pytest.approx(needed / least(0.5))
    far_out = seqlib_tools.hoeffding_bound(**PROBLEM, mu=0.1, **rates, log_error=-1e16)
    assert far_out == pytest.approx(1e16 / least(0.5))
    with pytest.raises(ValueError, match="max_sigma=1"):
        seqlib_tools.wald_bound(**PROBLEM, sigma=2, max_sigma=1)


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [0.5, 2])
def test_no_procedure_falls_under_the_bounds_at_the_ends_of_the_range(standard, sigma):
    means, at = np.array([0, 0.5, 0.25, -0.25]), {"sigma": sigma, "max_sigma": 2}
    lowest = seqlib_tools.hoeffding_bound(**PROBLEM, mu=means, **at)
    lowest[:2] = np.maximum(lowest[:2], seqlib_tools.wald_bound(**PROBLEM, **at))
    for test in standard.test:
        runs = test.characteristics(means, sigma, replications=30_000)
        assert (runs.asn + 3 * runs.asn_se > lowest).all(), test


@pytest.mark.slow
def test_the_bound_without_max_sigma_is_beaten_at_the_top(standard):
    runs = standard.test["sequential t"].characteristics(0, 2, replications=200_000)
    assert runs.asn[0] + 4 * runs.asn_se[0] < seqlib_tools.wald_bound(**PROBLEM, sigma=2)
