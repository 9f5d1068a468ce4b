"""What is labelled exact stays right at the extremes. The references are closed forms."""

import numpy as np
import pytest
from scipy import special, stats

from seqlib import BakerTest, CurtailedHotellingTest, CurtailedTTest, FixedTTest
from seqlib_tools import plan


@pytest.mark.parametrize("kind", [FixedTTest, CurtailedTTest])
@pytest.mark.parametrize("mu", [30, 700, 710, 1e4, 1e6])
def test_the_power_of_two_observations(kind, mu):
    # With one degree of freedom, t = (Z + shift)/|W|, and Z − c W is normal.
    c, table = stats.cauchy.isf(1e-6), kind(n=2, alpha=1e-6).characteristics(mu, 1)
    assert table.reject[0] == pytest.approx(special.erf(mu / np.hypot(1, c)), rel=1e-7)


@pytest.mark.parametrize("effect", [0, 1e-7, 3, 400, 600, 1e4, 1e7])
@pytest.mark.parametrize("alpha", [1e-8, 1e-14])
def test_the_power_of_t_squared_with_two_degrees_of_freedom_each(effect, alpha):
    # F(2, 2): the denominator is exponential, so the tail is a moment generating function.
    expected = -np.expm1(np.log1p(-alpha) - 4 * effect**2 * alpha / 2)
    power = CurtailedHotellingTest(n=4, p=2, alpha=alpha).power(effect)
    assert power == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_level_of_t_squared_at_its_smallest_size():
    assert CurtailedHotellingTest(n=3, p=2, alpha=1e-8).power(0) / 1e-8 == pytest.approx(1)


def test_a_tiny_type_two_error_keeps_its_digits():
    row = plan(mu0=0, mu1=0.5, alpha=1e-13, sigma=(1, 1), procedures="Stein").iloc[0]
    assert row.alpha / 1e-13 == pytest.approx(1, rel=1e-6)
    assert 0.5 < row.beta / 1e-13 <= 1.002  # 1 − power has steps of 1e-16
    rejects = BakerTest(mu0=0, mu1=1, first_stage=40, alpha=1e-12).characteristics([0, 1], 1).reject
    assert (1 - rejects[1]) / rejects[0] == pytest.approx(1, rel=0.01)  # equal by symmetry
