import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seqlib import BakerTest, FixedTTest, simulate
from seqlib_tools import calibrate

PILOT = np.array([0.1, 0.2, 0.25, 0.4, 0.5, 0.9, 1.3, 2.2, 3.1, 7.5])


def test_residuals_are_resampled_centred_and_scaled():
    runs = simulate(FixedTTest(n=8), mu=0.5, sigma=2, noise=PILOT, seed=1).iloc[0]
    # The same study by hand, with SciPy's t-test.
    data = 0.5 + 2 * np.random.default_rng(2).choice(stats.zscore(PILOT), (100_000, 8))
    by_hand = np.mean(stats.ttest_1samp(data, 0, axis=1, alternative="greater").pvalue < 0.05)
    assert runs.reject == pytest.approx(by_hand, abs=4 * 2**0.5 * runs.reject_se)
    assert runs.reject < FixedTTest(n=8).power(0.25) / 2  # the skew shows


@pytest.mark.parametrize("noise", [list(PILOT), pd.Series(PILOT), 100 + 4 * PILOT])
def test_neither_their_container_nor_their_unit_matters(noise):
    options = {"mu": 0, "sigma": 1, "replications": 2000, "seed": 3}
    test = BakerTest(mu0=0, mu1=1, first_stage=6)
    assert simulate(test, noise=noise, **options).equals(simulate(test, noise=PILOT, **options))


def test_a_test_can_be_calibrated_for_them():
    goal = {"alpha": 0.05, "sigma": (1, 1), "mu1": 1, "seed": 0, "replications": 20_000}
    test = calibrate(FixedTTest(n=2), noise=list(-PILOT), **goal)
    assert simulate(test, mu=0, sigma=1, noise=-PILOT, seed=4).reject[0] < 0.052


@pytest.mark.parametrize("noise", [[1, 2], [3, 3, 3], [1, np.nan, 2, 3], [[1, 2], [3, 4]], "t", 5])
def test_what_shows_no_shape_is_refused(noise):
    with pytest.raises(ValueError, match="noise"):
        simulate(FixedTTest(n=5), mu=0, sigma=1, noise=noise)
