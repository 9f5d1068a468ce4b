from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from seqlib import BakerTest, WaldSPRT, choi, simulate
from seqlib.numerics import walk


def over_t(function, m, floor=-45):
    """A mean over t = S²/σ², by adaptive quadrature in log t."""
    law = stats.gamma((m - 1) / 2, scale=2 / (m - 1))
    ends = np.log([max(law.ppf(1e-25), np.exp(floor)), law.isf(1e-14)])
    return integrate.quad_vec(
        lambda x: function(np.exp(x)) * law.pdf(np.exp(x)) * np.exp(x), *ends, epsrel=1e-9
    )[0]


@given(seed=st.integers(0, 10**6), resample=st.booleans())
def test_the_rule_is_chois_inequality(seed, resample):
    x = np.random.default_rng(seed).normal(1.5, 1, 3000)
    test = BakerTest(mu0=1, mu1=2, first_stage=9, boundaries=(-1.5, 2), resample=resample)
    for k in range(1 if resample else 9, 3000):
        lower, upper = np.var(x[:9], ddof=1) * np.array([-1.5, 2]) + 1.5 * k
        if not lower < x[:k].sum() < upper:
            break
    result = test.run(x)
    assert (result.decision == "reject", result.n) == (x[:k].sum() >= upper, max(k, 9))


@pytest.mark.parametrize(("m", "alpha", "beta"), [(2, 0.05, 0.05), (3, 0.01, 0.2), (40, 0.3, 1e-4)])
def test_solved_boundaries_give_walds_error_rates_on_average(m, alpha, beta):
    b, a = choi.baker_boundaries(m, alpha, beta)

    def errors(t):
        crossing = np.array([np.exp(-a * t) * np.expm1(b * t), np.exp(b * t) * np.expm1(-a * t)])
        return crossing / np.expm1((b - a) * t)

    np.testing.assert_allclose(over_t(errors, m), [alpha, beta], rtol=1e-6)


@pytest.mark.parametrize(
    ("m", "gamma", "alpha", "mu"),
    [(13, 0.6, 0.05, 0), (7, 0.4, 0.01, 0.2), (3, 0.1, 0.01, 0), (20, 1.5, 0.01, -0.5)],
)
def test_the_exact_route_reaches_its_accuracy(m, gamma, alpha, mu):
    test = BakerTest(mu0=0, mu1=gamma, first_stage=m, alpha=alpha)
    reach, row = test.log_boundaries[1] / gamma, test.characteristics(mu, 1).iloc[0]

    # The walk has its own test against a plain grid; this one is of the mean over S².
    def relative(t):
        chance, steps = walk.first_passage(reach * t, reach * t, mu - gamma / 2, m)
        return np.array([chance / row.reject, steps / row.asn])

    assert row.method == "exact"
    np.testing.assert_allclose(over_t(relative, m), 1, rtol=1e-6)


@pytest.mark.parametrize(
    "test",
    [
        BakerTest(mu0=0, mu1=-0.7, first_stage=5, alpha=0.01, beta=0.2),
        WaldSPRT(mu0=0, mu1=-1, sigma=0.8, alpha=0.01, beta=0.2),
    ],
)
def test_simulation_agrees_with_the_exact_values(test):
    exact, runs = (
        test.characteristics(-0.3, 1).iloc[0],
        simulate(test, mu=-0.3, sigma=1, seed=4).iloc[0],
    )
    assert abs(runs.reject - exact.reject) < 4 * runs.reject_se
    assert abs(runs.asn - exact.asn) < 4 * runs.asn_se


def test_the_law_of_n_has_the_exact_mean():
    test = BakerTest(mu0=0, mu1=0.6, first_stage=13)
    law = test.sample_size_distribution(0, 1, max_n=900)
    assert law.n @ law.probability == pytest.approx(test.characteristics(0, 1).asn[0], rel=1e-6)


def test_resampling_is_simulated_and_says_so():
    test = BakerTest(mu0=0, mu1=1, first_stage=9, resample=True)
    row = test.characteristics(0, 1, replications=20_000).iloc[0]
    rejects, sizes = np.array(
        [
            (r.decision == "reject", r.n)
            for r in map(test.run, np.random.default_rng(0).standard_normal((3000, 300)))
        ]
    ).T
    assert (row.method, row.asn_se > 0) == ("simulation", True)
    assert abs(row.asn - sizes.mean()) < 4.5 * stats.sem(sizes)
    assert abs(row.reject - rejects.mean()) < 4.5 * stats.sem(rejects)


def test_the_best_first_stage_beats_every_other():
    test = BakerTest(mu0=0, mu1=1, first_stage=2)
    sizes = [replace(test, first_stage=m).characteristics(0, 1).asn[0] for m in range(2, 20)]
    assert test.with_best_first_stage(1).first_stage == 2 + np.argmin(sizes)


@given(m=st.integers(2, 60), boundary=st.floats(1, 70), h=st.floats(-2, 2))
def test_integral_and_series_of_h_agree(m, boundary, h):
    series = choi.operating_characteristic_series(m, boundary, h)
    assert choi.operating_characteristic(m, boundary, h) == pytest.approx(series, abs=1e-9)


def test_chois_formulas_from_their_definitions():
    def walds_asn(t):
        c = -np.expm1(-3.68 * t) / -np.expm1(-2 * 3.68 * t)
        return 2 * t * 3.68 * (2 * c - 1)

    assert choi.g(13, 3.68) == pytest.approx(over_t(walds_asn, 13))
    assert choi.g(10**7, choi.boundary(10**7, 0.05)) == pytest.approx(choi.g_known_sigma(0.05))
    assert choi.f(0.8) == pytest.approx(0.8 * (0.4 + stats.norm.pdf(0.4) / stats.norm.cdf(-0.4)))
    j = np.arange(1, 3000)
    law = choi.lognormal_law(j, 40, 300)
    assert (j @ law, (j - 40) ** 2 @ law) == pytest.approx((40, 300), rel=1e-3)  # j is rounded


def test_a_negative_variance_is_not_hidden():
    with pytest.raises(ValueError, match="negative_variance"):
        choi.asn_with_first_stage(3, 1, 0.05, 13.6)


def test_the_pilot_against_doing_it():
    def rule(gamma):
        return np.where(gamma > 1, 4, np.where(gamma > 0.7, 7, 12))

    tests, rng = (
        {m: BakerTest(mu0=0, mu1=0.9, first_stage=m) for m in (4, 7, 12)},
        np.random.default_rng(5),
    )
    results = [
        tests[int(rule(0.9 / x[:4].std(ddof=1)))].run(x) for x in rng.standard_normal((8000, 400))
    ]
    found = np.array([(each.decision == "reject", each.n) for each in results])
    assert (
        abs(found.mean(axis=0) - choi.with_pilot(0.9, 0.05, 4, rule)) < 4 * stats.sem(found)
    ).all()


def test_the_best_first_stage_for_boundaries_of_ones_own():
    def cautious(m):
        return (m - 1) / 2 * (0.05 ** (-2 / (m - 1)) - 1)

    test = BakerTest(mu0=0, mu1=1, first_stage=2)
    tried = [
        replace(test, first_stage=m, boundaries=(-cautious(m), cautious(m))) for m in range(4, 16)
    ]
    best = min(tried, key=lambda each: each.characteristics(0, 1).asn[0])
    assert test.with_best_first_stage(1, boundaries=cautious) == best
    assert test.with_best_first_stage(1, boundaries=lambda m: (-cautious(m), cautious(m))) == best
    with pytest.raises(ValueError, match="boundaries gave -1 for m=3"):
        test.with_best_first_stage(1, boundaries=lambda m: -1)
    with pytest.raises(ValueError, match="a function of m"):
        test.with_best_first_stage(1, boundaries=(-3, 3))


def worst_rates(test, gammas):
    """Over σ = 1/γ, for a test of 0 against 1."""
    table = test.characteristics([[0], [1]], 1 / np.array(gammas)).reject.to_numpy()
    return np.array([table[: len(gammas)].max(), 1 - table[len(gammas) :].min()])


@settings(max_examples=12)
@given(
    m=st.sampled_from([2, 3, 5, 8, 30]),
    rates=st.permutations([0.001, 0.01, 0.05, 0.2]).map(lambda each: each[:2]),
)
def test_both_error_rates_hold_at_every_gamma_and_no_boundary_is_widened_in_vain(m, rates):
    test = BakerTest(mu0=0, mu1=1, first_stage=m, alpha=rates[0], beta=rates[1])
    gammas, bakers = np.geomspace(0.002, 3, 19), choi.baker_boundaries(m, *rates)
    shares = worst_rates(test, gammas) / rates
    assert (shares <= 1 + 1e-6).all()
    assert (shares > 0.95).all()
    if test.log_boundaries != bakers:
        assert (worst_rates(replace(test, boundaries=bakers), gammas) > rates).any()


@pytest.mark.parametrize("resample", [False, True])
def test_the_widened_level_by_plain_counting(resample):
    """Choi's notebook quotes the level of Baker's own boundaries at these settings."""
    test = BakerTest(mu0=0, mu1=0.5, first_stage=5, alpha=0.001, beta=0.2, resample=resample)
    table = simulate(test, 0, 1.2, replications=500_000, seed=0)
    assert table.reject[0] < 0.001 + 3 * table.reject_se[0]
    bakers = replace(test, boundaries=choi.baker_boundaries(5, 0.001, 0.2), resample=False)
    assert bakers.characteristics(0, np.linspace(0.8, 1.6, 9)).reject.max().round(4) == 0.0021


def test_a_change_of_its_fields_widens_afresh():
    narrow = BakerTest(mu0=0, mu1=1, first_stage=3, alpha=0.01, beta=0.2)
    assert replace(narrow, beta=0.01).log_boundaries == choi.baker_boundaries(3, 0.01, 0.01)
    assert replace(narrow, first_stage=90).log_boundaries == choi.baker_boundaries(90, 0.01, 0.2)


def test_a_boundary_out_of_all_proportion_costs_the_power_no_digits():
    test = BakerTest(mu0=0, mu1=1, first_stage=2, boundaries=(-12, 1e22))
    nearer = replace(test, boundaries=(-12, 1e7))
    assert test.characteristics(1, 10).reject[0] == pytest.approx(
        nearer.characteristics(1, 10).reject[0], abs=1e-3
    )
