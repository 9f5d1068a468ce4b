"""The solver, against routes that share nothing with it."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from seqlib import Moments, simulate
from seqlib_tools import calibrate, load_test, plan, wald_bound
from seqlib_tools.design import optimal
from seqlib_tools.design.optimal_grid import grid_problem
from seqlib_tools.design.problem import Problem

# With σ known, the fixed test of these rates takes 200.
KNOWN = {
    "mu0": 0,
    "mu1": stats.norm.isf([0.025, 0.1]).sum() / 200**0.5,
    "alpha": 0.025,
    "beta": 0.1,
}
KNOWN |= {"sigma": (0.999, 1), "cost": "range", "procedures": "optimal"}


def known_sigma_optimum(sizes, stages):
    """The least mean of both ASNs, by induction on the log likelihood ratio x. σ is 1.

    With `stages`, each stage may end at any later one of `sizes`; otherwise it ends at the next.
    """
    d, x = KNOWN["mu1"], np.linspace(-9, 9, 361)
    h1 = 1 / (1 + np.exp(-x))  # the chance of H1, from even odds

    def step(m):
        spread = d * m**0.5
        kernel = [stats.norm.pdf(x - x[:, None], sign * spread**2 / 2, spread) for sign in (-1, 1)]
        return ((1 - h1[:, None]) * kernel[0] + h1[:, None] * kernel[1]) * (x[1] - x[0])

    steps = {m: step(m) for m in {b - a for a in [0, *sizes] for b in sizes if b > a}}

    def dual(logs):
        reject, accept = np.exp(logs)
        stop = np.minimum(2 * reject * (1 - h1), 2 * accept * h1)
        values = {}  # by size, with a column for each number of stages left
        for i, n in reversed(list(enumerate([0, *sizes]))):
            later = sizes[i:] if stages else sizes[i : i + 1]
            go_on = [m - n + steps[m - n] @ values[m] for m in later]
            go_on = np.min(go_on, axis=0) if later else np.full((len(x), stages or 1), np.inf)
            values[n] = np.minimum(stop[:, None], go_on)
            if stages:
                values[n] = np.column_stack([stop, values[n][:, :-1]])
        return go_on[len(x) // 2, -1] - reject * 0.025 - accept * 0.1

    options = {"xatol": 0.01, "fatol": 0.002}
    return -optimize.minimize(lambda v: -dual(v), [7, 6], method="Nelder-Mead", options=options).fun


@pytest.mark.slow
@pytest.mark.parametrize(
    ("schedule", "share"),
    [
        ({"batch": 120, "max_n": 240}, 0.7370),
        ({"batch": 48, "max_n": 240}, 0.5983),
        ({"stages": 2}, 0.7215),
        pytest.param({"stages": 5}, 0.5660, marks=pytest.mark.slow),
        pytest.param({"stages": 10}, 0.5177, marks=pytest.mark.slow),
    ],
)
def test_with_sigma_known_it_is_within_one_percent_of_the_optimum(schedule, share):
    """`share` is from another implementation, and checks the solver above."""
    batch = schedule.get("batch")
    # Ten stages are short, so they need sizes close together.
    fine = [*range(32, 200, 4), *range(200, 320, 8), *range(320, 560, 24)]
    free = fine if schedule.get("stages") == 10 else [*range(16, 160, 8), *range(160, 520, 24)]
    sizes = [*range(batch, 241, batch)] if batch else free
    best = known_sigma_optimum(sizes, schedule.get("stages"))
    assert best == pytest.approx(200 * share, rel=0.003)  # not every size is tried here
    row = plan(**KNOWN, **schedule).iloc[0]
    assert 0.99 * best < row.asn_floor < 1.001 * best
    assert best < row.asn_range < 1.01 * min(best, 200 * share)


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


def floor_at(problem, fineness):
    solver, weights, exact, targets, start = grid_problem(problem, fineness)
    return solver.settle(exact, targets, 12, start.multipliers * exact / weights).bound


@pytest.mark.slow
@pytest.mark.parametrize(
    "schedule",
    [
        {"stages": 2},
        {"batch": 10, "max_n": 200},
        pytest.param({"stages": 3}, marks=pytest.mark.slow),
        pytest.param({}, marks=pytest.mark.slow),
    ],
)
def test_a_finer_grid_moves_the_floor_little(schedule):
    problem = Problem(0, 0.5, 0.05, 0.05, 0.5, 2, 1, cost="range", **schedule)
    usual, finer = floor_at(problem, 1), floor_at(problem, 1.5)
    print(f"floor {usual:.2f}, and {finer / usual - 1:+.2%} on a finer grid")
    assert finer == pytest.approx(usual, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    "asked",
    [
        {"mu1": 1, "beta": 0.2, "sigma": (0.5, 2)},
        pytest.param({"mu1": -3, "beta": 0.3, "sigma": (1, 5)}, marks=pytest.mark.slow),
    ],
)
def test_on_a_small_problem_more_stages_never_cost_more(asked):
    tables = [plan(mu0=0, **asked, stages=k, cost="range", procedures="optimal") for k in (2, 3)]
    rows, sigmas = [table.iloc[0] for table in tables], np.geomspace(*asked["sigma"], 4)
    assert rows[1].asn_range < 1.01 * rows[0].asn_range
    for row in rows:
        assert row.asn_floor < row.asn_range < 1.06 * row.asn_floor
        for mu, limit, sign in [(0, 0.05, 1), (asked["mu1"], 1 - asked["beta"], -1)]:
            runs = simulate(row.test, mu=mu, sigma=sigmas, seed=7)
            assert (sign * (runs.reject - limit) < 3 * runs.reject_se).all()
        # At each spread, the decisions run from accept through continue to reject.
        n, means = row.test.first_look, asked["mu1"] * np.sinh(np.linspace(-6, 6, 500))[:, None]
        sample = Moments(n, means, n * np.geomspace(0.01, 100, 50) ** 2)
        look = row.test.look(sample, sample)
        assert (np.diff(look.reject.astype(int) - look.accept, axis=0) >= 0).all()


@pytest.mark.slow
def test_a_wide_gap_is_solved_again_and_then_warned_of(monkeypatch):
    tried, solved = [], optimal.solved

    def noted(tuner, fineness=1):
        tried.append((fineness, solved(tuner, fineness)))
        return tried[-1][1]

    monkeypatch.setattr(optimal, "solved", noted)
    for module in ("design.optimal", "planning.planning"):
        monkeypatch.setattr(f"seqlib_tools.{module}.WIDEST_GAP", 0)
    with pytest.warns(UserWarning, match=r"optimal: its cost is \d\.\d% above the lower bound"):
        table = plan(**KNOWN, batch=120, max_n=240)
    (_, coarse), (fineness, fine) = tried
    assert fineness > 1
    assert table.asn_floor[0] == fine.lower_bound != coarse.lower_bound
    assert fine.lower_bound == pytest.approx(coarse.lower_bound, rel=0.01)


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
def test_the_targets_on_the_standard_problem(schedule, target, shared_plan):
    row = shared_plan(
        mu0=0, mu1=0.5, sigma=(0.5, 2), cost="range", procedures="optimal", **schedule
    ).iloc[0]
    test, bound = row.test, wald_bound(mu0=0, mu1=0.5, sigma=np.geomspace(0.5, 2, 5), max_sigma=2)
    runs = simulate(
        test, mu=[[0], [0.5]], sigma=np.geomspace(0.5, 2, 9), replications=400_000, seed=99
    )
    errors = np.minimum(runs.reject, 1 - runs.reject)
    assert (errors < 0.05 + 3 * runs.reject_se).all()
    five = runs[runs.index % 9 % 2 == 0]
    asn, se = five.asn.mean(), np.linalg.norm(five.asn_se) / len(five)
    print(
        f"range ASN {asn:.2f} ± {se:.2f}; worst error {errors.max():.4f}; floor {row.asn_floor:.2f}"
    )
    assert bound.mean() < row.asn_floor < asn <= target


def test_another_processors_last_digit_does_not_reach_the_test(monkeypatch):
    def solved():
        problem = Problem(0, 1, 0.05, 0.05, 1, 1.5, 1, cost="range", stages=2)
        grid = grid_problem(problem, 1)
        solution = grid.solver.settle(grid.weights, grid.targets, 4, grid.rough.multipliers)
        return optimal.rule_of(problem, grid, solution)

    here = solved()
    for direction in (-1, 1):
        with monkeypatch.context() as patch:
            for name in ("exp", "log"):
                exact = getattr(np, name)
                patch.setattr(np, name, lambda x, f=exact, d=direction: f(x) * (1 + d * 3e-16))
            assert solved() == here


@pytest.mark.slow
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
