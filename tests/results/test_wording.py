"""What a result says, and what `run` makes of other libraries' tables."""

import numpy as np
import pandas as pd
import pytest

from seqlib import ChapmanTest, CurtailedHotellingTest, FixedTTest, ProfileSPRT, SteinTest
from seqlib.core.observations import paired_differences

X = [4.1, 3.9, 4.0, 4.2, 3.8]
BEFORE = pd.Series([119.07, 84.77, 121.59, 80.64, 98.80, 77.88])
AFTER = pd.Series([119.08, 84.78, 121.60, 80.65, 98.81, 77.89])
TABLE = pd.DataFrame(np.random.default_rng(0).normal([0, 5], 1, (20, 2)), columns=["a", "b"])


@pytest.mark.parametrize(
    ("test", "words"),
    [
        (FixedTTest(n=5, mu0=10), "Accept H0 (mean at most 10)"),
        (FixedTTest(n=5, mu0=4, alternative="two-sided"), "Accept H0 (mean 4)"),
        (ProfileSPRT(mu0=4, mu1=3, boundaries=(-3, 3), min_n=5), "Accept H0 (mean at least 4)"),
    ],
)
def test_the_verdict_names_the_side(test, words):
    assert repr(test.run(X)).startswith(words)


def test_two_samples_name_their_contrast():
    test = ChapmanTest(ratio=2, first_stage=3, z2=1, alternative="less")
    assert "(contrast m1 − 2 · m2 at least 0)" in repr(test.run(X, X))


def test_data_far_from_both_hypotheses_get_a_remark():
    test, x = (
        ProfileSPRT(mu0=0, mu1=0.5, boundaries=(-3, 3)),
        np.random.default_rng(0).normal(size=20),
    )
    assert "far from both hypotheses; check the unit" in repr(test.run(90 + x))
    assert not any(
        "far from" in repr(test.run(mean + x[:n])) for mean in (-1, 2) for n in range(20)
    )


def test_a_spread_from_rounding_alone():
    test = SteinTest(mu0=0, first_stage=5, z=1)
    assert "rounding error" in repr(test.run(AFTER - BEFORE))
    with pytest.raises(ValueError, match="all equal"):
        test.run(paired_differences(AFTER, BEFORE))


def test_a_second_sample_is_told_what_to_use():
    with pytest.raises(ValueError, match=r"groups=2.*for pairs, pass their differences"):
        FixedTTest(n=5).run(X, X)


def test_labelled_means_are_matched_to_the_columns():
    test = CurtailedHotellingTest(n=20, p=2, mu0=pd.Series({"b": 5, "a": 0}))
    plain = CurtailedHotellingTest(n=20, p=2, mu0=[0, 5]).run(TABLE)
    assert (test.run(TABLE).n, test.run(TABLE).decision) == (plain.n, "accept")
    with pytest.raises(ValueError, match="mu0 has"):
        test.run(TABLE.rename(columns={"a": "c"}))


@pytest.mark.parametrize("rows", [2, 20])
def test_a_table_that_iterates_by_columns_is_not_transposed(rows):
    class Frame:  # as polars has it
        columns = ("a", "b")

        def __iter__(self):
            return iter(TABLE[:rows].to_numpy().T)

        def __array__(self, dtype=None, copy=None):
            return TABLE[:rows].to_numpy()

    test = CurtailedHotellingTest(n=20, p=2)
    np.testing.assert_allclose(test.run(Frame()).estimate, TABLE[:rows].mean())
