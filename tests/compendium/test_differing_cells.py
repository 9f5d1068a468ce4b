"""Every number recorded as differing, recomputed by a route that seqlib's own does not share."""

import re
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, stats

from seqlib import SchwarzTest, tdiff_formulas
from seqlib_tools.compendium.ledger import PUBLISHED, published

PAPERS = sorted(path.stem for path in PUBLISHED.glob("*.csv"))
DIFFERING = [
    (paper, each) for paper in PAPERS for each in published(paper) if each.verdict == "differs"
]


def herrmann_szatrowski(cell, p, alpha, n):
    """Under H0, R_m / m is a beta variable; seqlib works with F. The point is by root finding."""

    def below(r, m):
        return float(mp.betainc(p / 2, (m - p) / 2, 0, r / m, regularized=True))

    threshold = optimize.brentq(lambda r: below(r, n) - 1 + alpha, 0, n)
    looks = [m for m in range(int(p) + 1, int(n)) if threshold > n - m]
    if cell.kind == "count":
        return len(looks)
    return sum(below(threshold - (n - m), m) for m in looks)


def chapman(cell, n, s0=None, alpha=None):
    def closed(s):
        return tdiff_formulas.closed_form(s, int(n) - 1)

    return closed(s0) if s0 else optimize.brentq(lambda s: 1 - 2 * closed(s) - alpha, 1, 99)


def schwarz(cell):
    """Maximise the likelihood by brute force at a sample in (c), where (z − S²)/K = 1/4."""
    mu, v = np.linspace(-2, 2, 401)[:, None], np.linspace(0.01, 4, 400)
    likelihood = -(((1 - mu) ** 2 + 5) / v + np.log(v)) / 2
    log_lambda = likelihood.max() - likelihood[:201].max()
    test = SchwarzTest(mu0=0, mu1=0.5, max_variance=4, cost=0.001)
    assert test.log_lambdas(1, 5)[0] == pytest.approx(log_lambda)
    return 4 * log_lambda if cell.row == "case (c)" else 1 / (4 * log_lambda)


def alternating(m, a, power=0):
    """Σ (−1)^k E[t^power exp(−k a t)] over k >= 0, term by term; seqlib integrates instead."""
    shape = mp.mpf(m - 1) / 2
    return float(
        mp.nsum(lambda k: (-1) ** k * (1 + k * a / shape) ** (-shape - power), [0, mp.inf])
    )


@cache
def boundary(m, alpha):
    return optimize.brentq(lambda a: 1 - alternating(m, a) - alpha, 1, 99, xtol=1e-9)


def g(m, a):
    return 2 * a * (2 * alternating(m, a, power=1) - 1)


def limit_of_g(alpha):
    return 2 * stats.entropy([1 - alpha, alpha], [alpha, 1 - alpha])


def lognormal(g_value, a, gamma, alpha):
    overshoot = stats.norm(gamma**2 / 2, gamma).expect(lb=gamma**2, conditional=True)
    mean = (g_value + (1 - alpha) * overshoot) / gamma**2
    spread = np.log1p((4 * mean / gamma**2 - 16 * alpha * (1 - alpha) * a**2 / gamma**4) / mean**2)
    return mean, lambda x: stats.norm.cdf((np.log(x / mean) + spread / 2) / spread**0.5)


@cache
def best_first_stage(gamma, alpha):
    """F(N|m) as E(N|m) plus a sum of distribution functions, over every m in a wide window."""

    def total(m):
        mean, cdf = lognormal(g(m, boundary(m, alpha)), boundary(m, alpha), gamma, alpha)
        return mean + (cdf(np.arange(1, m) + 0.5) - cdf(0.5)).sum()

    return min((total(m), m) for m in range(6, 42))


def fitted_counts():
    _, cdf = lognormal(limit_of_g(0.01), np.log(99), 1, 0.01)
    return 2003 * np.diff([0, *cdf(np.r_[1:21, 25, 30] + 0.5), 1])


def chi_squared(expected):
    observed = [7, 76, 100, 157, 187, 183, 177, 157, 139, 119, 107, 83, 78, 58, 65, 45, 38, 31, 29]
    expected = np.r_[expected[0] + expected[1], expected[2:]]
    return ((np.array([*observed, 92, 39, 36]) - expected) ** 2 / expected).sum()


def t_test_size(gamma, alpha):
    def power(n):
        point, s = stats.t.isf(alpha, n - 1), stats.chi(n - 1, scale=(n - 1) ** -0.5)
        return integrate.quad(
            lambda x: s.pdf(x) * stats.norm.sf(point * x - gamma * n**0.5), 0.2, 2.5
        )[0]

    known_sigma = int((2 * stats.norm.isf(alpha) / gamma) ** 2)
    return next(n for n in range(known_sigma, 999) if power(n) >= 1 - alpha)


def choi(cell, m=None, gamma=None, alpha=None):
    printed = {(c.row, c.column): float(c.published) for c in published("choi")}

    def theirs(m):
        return printed[f"m={m:g}", f"A_m, alpha={alpha}"]

    def extreme(values):
        return (min if cell.row.startswith("least") else max)(values)

    def sequential_t(gamma, alpha):
        return (1 + gamma**2 / 2) * limit_of_g(alpha) / gamma**2

    routes = {
        "A_m": lambda: boundary(m, alpha),
        "g": lambda: g(m, theirs(m)),
        "m0": lambda: best_first_stage(gamma, alpha)[1],
        "t-test": lambda: t_test_size(gamma, alpha),
        "sequential t": lambda: sequential_t(gamma, alpha),
        "fitted": lambda: fitted_counts()[int(cell.row) - 1],
        "limit of g": lambda: limit_of_g(alpha),
        "H": lambda: extreme(alternating(m, theirs(m)) for m in range(3, 22, 2)),
    }
    name = re.sub("^(least|greatest) ", "", cell.row) if cell.table == "text" else cell.column
    return routes[name.split(",")[0]]()


@pytest.mark.parametrize(
    ("paper", "cell"), DIFFERING, ids=[f"{p} {c.row} {c.column}" for p, c in DIFFERING]
)
def test_a_second_method_confirms_it(paper, cell):
    named = {k: float(v) for k, v in re.findall(r"(\w+)=([\d.]+)", f"{cell.row} {cell.column}")}
    second = globals()[paper](cell, **named)
    assert second == pytest.approx(float(cell.recomputed), rel=1e-5)  # the record has six digits
    assert cell.judge(second) == "differs"
    assert cell.note


def test_the_note_on_chi_squared():
    printed = [float(each.published) for each in published("choi") if each.table == "4"]
    assert round(chi_squared(printed), 2) == 20.88
