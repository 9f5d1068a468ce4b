import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from scipy.optimize import minimize

from seqlib import tdiff, tdiff_formulas


def convolved(x, df, tail):
    """The density or the tail by direct convolution of two Student laws, in 25 digits."""
    with mp.workdps(25):
        x, df = mp.mpf(x), mp.mpf(df)
        constant = 1 / (mp.sqrt(df) * mp.beta(df / 2, 0.5))

        def pdf(t):
            return constant * (1 + t * t / df) ** (-(df + 1) / 2)

        def sf(t):
            half = mp.betainc(df / 2, 0.5, 0, df / (df + t * t), regularized=True) / 2
            return half if t > 0 else 1 - half

        # By symmetry about x/2, only t < x/2 is needed; t = sinh(u) tames the tails.
        def inner(u):
            t = mp.sinh(u)
            return pdf(t) * (sf if tail else pdf)(x - t) * mp.cosh(u) / unit

        unit = (sf if tail else pdf)(x)  # mpmath's tolerance is absolute
        top = mp.asinh(x / 2)
        edges = [-top - 90 / min(df, 9), -top - 3, -top, -top / 2, 0, top / 2, 0.8 * top, top]
        return float(2 * unit * mp.quad(inner, sorted(edges)) + (sf(x / 2) ** 2 if tail else 0))


@pytest.mark.parametrize("df", [0.4, 1.5, 3, 11.3, 150])
@pytest.mark.parametrize("probability", [0.2, 1e-4, 1e-12])
def test_against_mpmath(df, probability):
    x = float(tdiff.isf(probability, df))
    assert convolved(x, df, tail=True) == pytest.approx(probability, rel=1e-9, abs=0)
    assert tdiff.sf(x, df) == pytest.approx(probability, rel=1e-11, abs=0)
    assert tdiff.pdf(x, df) == pytest.approx(convolved(x, df, tail=False), rel=1e-9, abs=0)


def test_the_two_limits():
    x = np.geomspace(1e-3, 1e14, 40)
    np.testing.assert_allclose(tdiff.sf(x, 1), stats.cauchy.sf(x, scale=2), rtol=1e-11)
    x = np.linspace(0, 9, 10)
    # At df = 1e12 the true distance from the normal law is about x^4 / 1e13.
    np.testing.assert_allclose(tdiff.sf(x, 1e12), stats.norm.sf(x, scale=2**0.5), rtol=1e-8)


@given(x=st.floats(-1e4, 1e4), df=st.floats(0.05, 1e5))
def test_symmetry_and_inversion(x, df):
    tail = tdiff.sf(abs(x), df)
    assert tdiff.cdf(x, df) + tdiff.sf(x, df) == pytest.approx(1, abs=1e-12)
    if 1e-200 < tail < 0.49:
        assert tdiff.ppf(tail, df) == pytest.approx(-abs(x), rel=1e-8)


def test_broadcasting_and_edges():
    table = tdiff.sf([[-np.inf], [0], [2], [np.inf]], [1, 3])
    np.testing.assert_allclose(table[:, 0], [1, 0.5, 0.25, 0], atol=1e-13)
    assert table[2, 1] == pytest.approx(0.5 - tdiff_formulas.closed_form(2, 3))
    assert tdiff(3, loc=1, scale=2).median() == 1
    with pytest.raises(ValueError, match="df="):
        tdiff.sf(1, 0)


def test_moments_and_random_values():
    for order in (2, 4):
        expected, _ = integrate.quad(lambda x, k=order: 2 * x**k * tdiff.pdf(x, 9), 0, np.inf)
        assert tdiff.moment(order, 9) == pytest.approx(expected, rel=1e-7)
    assert tdiff.var(2) == np.inf
    assert stats.kstest(tdiff.rvs(2.5, size=5000, random_state=0), tdiff(2.5).cdf).pvalue > 0.001


def test_memory_is_a_few_arrays():
    x = np.linspace(0, 10, 200_000)
    tracemalloc.start()
    tdiff.sf(x, 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 * x.nbytes  # a value times all the nodes would be over 100


@pytest.mark.parametrize("df", [1, 3, 5, 11, 21])
def test_chapmans_route(df):
    s0 = np.array([0.3, 2, 7, 40])
    np.testing.assert_allclose(
        tdiff_formulas.closed_form(s0, df), tdiff.cdf(s0, df) - 0.5, atol=1e-12
    )
    transform, _ = integrate.quad(stats.t(df).pdf, 0, np.inf, weight="cos", wvar=1.3 / df**0.5)
    assert tdiff_formulas.characteristic_function(-1.3, df) == pytest.approx(
        2 * transform, rel=1e-6
    )


def test_no_closed_form_for_even_df():
    with pytest.raises(ValueError, match="df=4"):
        tdiff_formulas.closed_form(1, 4)


def test_it_fits_and_converts_as_any_scipy_distribution():
    x = tdiff.rvs(0.8, size=300, random_state=1)  # tails so heavy that the search tries df < 0
    assert tdiff.fit(x, floc=0, fscale=1)[0] == pytest.approx(0.8, abs=0.15)  # about 3 se
    found = stats.fit(
        tdiff,
        x[:100],
        {"df": (0.1, 9)},
        optimizer=lambda f, **k: minimize(f, [1, 0, 1], bounds=k["bounds"]),
    )
    assert found.params.df == pytest.approx(0.8, abs=0.25)
    law = stats.make_distribution(tdiff)(df=5)
    assert (law.ccdf(2), law.variance()) == pytest.approx((tdiff.sf(2, 5), 10 / 3))


def test_odd_shapes_and_types():
    normal = stats.norm(scale=2**0.5)
    np.testing.assert_array_equal(tdiff.sf(2, [3, np.nan, -1]), [tdiff.sf(2, 3), np.nan, np.nan])
    for df in (1e19, 1e300, np.inf):
        for method, x in [("pdf", 0), ("sf", 2), ("ppf", 0.9), ("logsf", 60), ("logpdf", 60)]:
            assert getattr(tdiff, method)(x, df) == pytest.approx(getattr(normal, method)(x))
    assert tdiff.moment(6, np.inf) == pytest.approx(normal.moment(6))
    assert np.isfinite(tdiff.rvs(np.inf, random_state=0))
    assert tdiff.ppf(np.float32(0.75), np.float32(1)) == pytest.approx(2)  # Cauchy, scale 2


@pytest.mark.parametrize(
    ("x", "df"), [(100, 1000), (63.3, 1000), (200, 1e4), (1e9, 50), (1e200, 3)]
)
def test_logarithms_far_out(x, df):
    """Against the convolution summed in logarithms, or the power law where one term is all."""
    law = stats.t(df)
    if x > 1e6:
        log_pdf = np.log(2) + law.logpdf(0) - (df + 1) * (np.log(x) - np.log(df) / 2)
        log_sf = log_pdf + np.log(x / df)
    else:
        t, beyond = np.arange(-40, x + 40, 0.05), x + np.linspace(0, 12, 1201)
        logs = [special.logsumexp(law.logpdf(t) + law.logpdf(s - t), b=0.05) for s in beyond]
        log_pdf, log_sf = (
            logs[0],
            logs[0] + np.log(integrate.simpson(np.exp(logs - logs[0]), x=beyond)),
        )
    assert tdiff.logpdf(-x, df) == pytest.approx(log_pdf, abs=1e-7)
    assert tdiff.logcdf(-x, df) == pytest.approx(log_sf, abs=1e-3)  # Simpson's error
