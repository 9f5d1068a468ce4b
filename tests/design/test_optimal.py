"""The solver, against routes that share nothing with it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from seqlib import WaldSPRT, calibrate, load_test, plan, simulate
from seqlib.design.optimal import Solver
from seqlib.design.problem import Problem


def test_with_sigma_known_and_no_cap_it_is_walds_sprt():
    problem = Problem(0, 1, 0.02, 0.1, 1.5, 1.5, guess=1.5)
    test, _ = Solver.of(problem).search()
    row = simulate(test, mu=[0, 1], sigma=1.5, replications=400_000, seed=1)
    rates = {"alpha": row.reject[0], "beta": 1 - row.reject[1], "sigma": (1.5, 1.5)}
    wald = calibrate(WaldSPRT(mu0=0, mu1=1, sigma=1.5), **rates)
    # The solver may not stop at one observation, which costs it about 0.2%.
    np.testing.assert_allclose(row.asn, wald.characteristics([0, 1], 1.5).asn, rtol=0.015)
    for spread in (1, 2):  # its boundaries are Wald's at every n, whatever the spread
        looks = test.run(0.5 + spread * np.resize([0.9, -0.9], 30)).looks.iloc[::2]
        to_ratio = (np.square(0.9 * spread) + test.offset) / 1.5**2
        found = looks[["lower", "upper"]].to_numpy() * to_ratio
        np.testing.assert_allclose(found / wald.log_boundaries, 1, atol=0.03)


def two_stage_by_quadrature(first, lower, upper, size, bend, cut):
    """α and the ASN of a symmetric test of ±1/2 with σ = 3, whose second size is a parabola."""
    s = np.linspace(lower, upper, 401)
    second = size * (1 - bend * (s / upper) ** 2)
    density = stats.norm.pdf(s, -first / 2, 3 * first**0.5)
    later = stats.norm.sf(cut, s - second / 2, 3 * second**0.5)
    alpha = stats.norm.sf(upper, -first / 2, 3 * first**0.5) + integrate.simpson(
        density * later, x=s
    )
    return alpha, first + integrate.simpson(density * second, x=s)


def test_a_direct_search_does_not_beat_it():
    test = plan(mu0=0, mu1=1, sigma=(3, 3), stages=2, procedures="optimal").test[0]
    runs = simulate(test, mu=[0, 1], sigma=3, replications=2_000_000, seed=1)
    error = (runs.reject[0] + 1 - runs.reject[1]) / 2

    def rival(x):
        return two_stage_by_quadrature(x[0], -x[1], x[1], x[2], x[3], 0)

    holds = {"type": "ineq", "fun": lambda x: 1000 * (error - rival(x)[0])}
    bounds = [(10, 90), (5, 60), (10, 200), (0, 0.9)]
    best = optimize.minimize(
        lambda x: rival(x)[1], [40, 20, 80, 0.3], bounds=bounds, constraints=holds
    )
    assert best.success
    # Whole sizes, and the simulated error rate, are worth about 0.2% each.
    assert 0.98 * best.fun < runs.asn.mean() < 1.004 * best.fun


def assert_a_finer_grid_changes_little(problem):
    """Solve at one set of prices on two grids, one twice as fine, and simulate both tests.

    At the optimum, a change in the ASN plus the priced errors is the change in the ASN at equal
    error rates. The solver's own estimate of that sum is rougher, and reaches no user.
    """
    test, multipliers = Solver.of(problem).search()
    estimated, simulated = [], []
    for fineness in (1, 2):
        solver = Solver.of(problem, fineness).narrowed(test.first_stage)
        policy, weights = solver.policy(multipliers), solver._weights
        rule = solver.test(policy)
        asn = simulate(rule, mu=0, sigma=solver.sigmas, replications=200_000, seed=0).asn @ weights
        simulated.append(asn + (multipliers * solver._errors(rule, 4)).sum() / 2)
        estimated.append(policy.risk)
    change, drift = np.diff(simulated)[0] / asn, estimated[1] / estimated[0] - 1
    print(f"ASN at equal errors {change:+.2%}; the solver's estimate of its risk {drift:+.2%}")
    assert abs(change) < 0.005
    assert abs(drift) < 0.005


def test_refining_the_grid_changes_little():
    assert_a_finer_grid_changes_little(
        Problem(0, 1, 0.05, 0.05, 0.8, 1.4, 1, max_n=30, cost="range")
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "schedule", [{"stages": 2}, {"stages": 3}, {"batch": 10, "max_n": 200}, {}]
)
def test_refining_the_grid_changes_little_on_the_standard_problem(schedule):
    problem = Problem(0, 0.5, 0.05, 0.05, 0.5, 2, 1, cost="range", **schedule)
    assert_a_finer_grid_changes_little(problem)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("schedule", "target"),
    [
        ({"stages": 2}, 69),
        ({"stages": 3}, 54),
        ({"stages": 4}, 48),
        ({"batch": 10, "max_n": 200}, 42.5),
        ({}, 38),
    ],
)
def test_the_targets_on_the_standard_problem(schedule, target):
    test = plan(
        mu0=0, mu1=0.5, sigma=(0.5, 2), cost="range", procedures="optimal", **schedule
    ).test[0]
    runs = simulate(
        test, mu=[[0], [0.5]], sigma=np.geomspace(0.5, 2, 9), replications=400_000, seed=99
    )
    errors = np.minimum(runs.reject, 1 - runs.reject)
    assert (errors < 0.05 + 3 * runs.reject_se).all()
    five = runs[runs.index % 9 % 2 == 0]
    asn, se = five.asn.mean(), np.linalg.norm(five.asn_se) / len(five)
    print(f"range ASN {asn:.2f} ± {se:.2f}; worst error {errors.max():.4f}")
    assert asn <= target


def test_another_processors_last_digit_does_not_reach_the_test(monkeypatch):
    def solved():
        solver = Solver.of(Problem(0, 1, 0.05, 0.05, 1, 2, 1, cost="range", stages=3))
        solver = replace(solver, sizes=[8, 12, 16, 19, 25, 41])  # 19/16 is a tie at three decimals
        return solver.test(solver.policy(np.full((len(solver.sigmas), 2), 60.0)))

    here = solved()
    for direction in (-1, 1):
        with monkeypatch.context() as patch:
            for name in ("exp", "log"):
                exact = getattr(np, name)
                patch.setattr(np, name, lambda x, f=exact, d=direction: f(x) * (1 + d * 3e-16))
            assert solved() == here


def test_it_is_an_ordinary_procedure_and_the_cheapest(tmp_path):
    problem = {"mu0": 5, "mu1": 3.5, "alpha": 0.02, "beta": 0.2, "sigma": (1.5, 3), "cost": "range"}
    table = plan(**problem, stages=3, batch=2, procedures=["optimal", "three-stage", "Baker"])
    assert table.procedure[0] == "optimal"
    table.test[0].save(tmp_path / "design.json")
    test = load_test(tmp_path / "design.json")
    assert test == table.test[0]
    samples = np.random.default_rng(0).normal(4.2, 3, (1000, test.last_look))
    results = [test.run(x) for x in samples]
    sizes, row = [result.n for result in results], simulate(test, mu=4.2, sigma=3, seed=0).iloc[0]
    assert abs(np.mean(sizes) - row.asn) < 4 * stats.sem(sizes)
    assert {len(result.looks) for result in results} == {1, 2, 3}
    assert {size % 2 for size in sizes} == {0}
    stricter = calibrate(test, alpha=0.01, beta=0.15, sigma=(1.5, 3), seed=0)
    rejects = simulate(stricter, mu=[5, 3.5], sigma=3, seed=1).reject
    assert rejects[0] < 0.011
    assert rejects[1] > 0.846


@pytest.mark.parametrize("options", [{"mu1": 0.05}, {"mu1": 0.5, "stages": 40}])
def test_too_many_looks_are_refused_at_once_with_the_alternative(options):
    with pytest.raises(ValueError, match=r"limit is 10 stages.*batch=\d+ or more"):
        plan(mu0=0, sigma=(0.5, 2), procedures="optimal", **options)
