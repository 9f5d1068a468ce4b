import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from seqlib.numerics import walk
from seqlib_tools.procedures import chi


def by_simpson(below, above, drift, free):
    """The same integral equation on an even grid over the whole strip, with no shortcut."""
    x, step = np.linspace(-below, above, 2 * int(12 * (below + above)) + 41, retstep=True)
    w = np.r_[1, np.tile([4, 2], len(x) // 2)[:-1], 1] * step / 3
    kernel = np.eye(len(x)) - stats.norm.pdf(x - x[:, None] - drift) * w
    u = np.linalg.solve(kernel, np.c_[stats.norm.sf(above - x - drift), np.ones(len(x))])
    start = stats.norm(free * drift, free**0.5)
    return (start.pdf(x) * w) @ u + [start.sf(above), free]


@pytest.mark.parametrize(("below", "above"), [(0.3, 0.2), (4, 7), (35, 10), (30, 30)])
@pytest.mark.parametrize("drift", [-0.3, -1e-9, 0, 0.05, 1.5])
def test_first_passage(below, above, drift):
    expected = by_simpson(below, above, drift, 5)
    np.testing.assert_allclose(walk.first_passage(below, above, drift, 5), expected, rtol=1e-6)


def test_a_vast_strip_follows_the_known_asymptotics():
    # Without drift, E N = (h + c)² + O(1), where c = −ζ(1/2)/√(2π) is the mean overshoot.
    chance, steps = walk.first_passage(1e5, 1e5, 0, 1)
    overshoot = float(-mp.zeta(0.5) / mp.sqrt(2 * mp.pi))
    assert chance == pytest.approx(0.5, rel=1e-6)
    assert steps == pytest.approx((1e5 + overshoot) ** 2, rel=1e-6)


def test_survival_adds_up_to_the_mean():
    going = walk.survival(np.array([4.0]), np.array([7.0]), np.ones(1), -0.3, 5, 600)
    assert 5 + going.sum() == pytest.approx(by_simpson(4, 7, -0.3, 5)[1], rel=1e-6)


@pytest.mark.parametrize("n", [2, 5, 60, 300])
@pytest.mark.parametrize("a", [-40, -2, 0, 0.7, 25])
def test_chi_generating_function(n, a):
    with mp.workdps(30):  # a parabolic cylinder function gives it in closed form
        exact = mp.log(mp.gamma(n) * mp.pcfd(-n, -a) / mp.gamma(n / 2) / mp.mpf(2) ** (n / 2 - 1))
        exact = float(exact + a * a / 4)
    assert chi.log_mgf(a, float(n)) == pytest.approx(exact, rel=1e-9, abs=1e-9)
    assert abs(chi.log_mgf_laplace(a, n) - exact) < 0.2 / n
