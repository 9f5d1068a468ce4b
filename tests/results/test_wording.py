"""What a result says, and what `run` makes of other libraries' tables."""

import math
import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seqlib import (
    ChapmanTest,
    CurtailedHotellingTest,
    FixedTTest,
    Look,
    Procedure,
    SteinTest,
    simulate,
)
from seqlib.core.observations import paired_differences
from seqlib_tools import ProfileSPRT, calibrate, load_test, plan
from seqlib_tools.procedures.adapted import AdaptedTest

X = [4.1, 3.9, 4.0, 4.2, 3.8]
BEFORE = pd.Series([119.07, 84.77, 121.59, 80.64, 98.80, 77.88])
AFTER = pd.Series([119.08, 84.78, 121.60, 80.65, 98.81, 77.89])
TABLE = pd.DataFrame(np.random.default_rng(0).normal([0, 5], 1, (20, 2)), columns=["a", "b"])


WAVE = np.sin(np.arange(1.0, 301) ** 2) * 2**0.5  # a standard deviation of about 1


@pytest.mark.parametrize(
    ("test", "words"),
    [
        (FixedTTest(n=5, mu0=10), "the data do not suffice to reject H0 (mean at most 10)."),
        (FixedTTest(n=5, mu0=4, alternative="two-sided"), "reject H0 (mean 4)."),
        (
            ProfileSPRT(mu0=4, mu1=3, boundaries=(-3, 3), min_n=5),
            "do not suffice to reject H0 (mean at least 4)",
        ),
        (
            calibrate(
                FixedTTest(n=2, mu0=4, alternative="two-sided"), alpha=0.05, sigma=(1, 1), mu1=7
            ),
            "do not suffice to reject H0 (mean 4)",
        ),
    ],
)
def test_an_acceptance_says_what_was_shown(test, words):
    assert repr(test.run(X)).startswith("Accept H0 after")
    assert words in repr(test.run(X))


def test_two_samples_name_their_contrast():
    test = ChapmanTest(ratio=2, first_stage=3, z2=1, alternative="less")
    assert "(contrast m1 − 2 · m2 at least 0)" in repr(test.run(X, X))


def test_a_verdict_that_conflicts_with_the_p_value_says_why():
    test, x = (
        ProfileSPRT(mu0=0, mu1=1, boundaries=(-3, 0.3), min_n=30),
        WAVE[:30] - WAVE[:30].mean(),
    )
    for data, decision, why in [
        (0.2 + 0.3 * x, "accept", "smaller"),
        (0.9 + 4 * x, "reject", "weak"),
    ]:
        result, p = test.run(data), stats.ttest_1samp(data, 0, alternative="greater").pvalue
        assert result.decision == decision
        assert re.search(rf"t-test gives p = {p:.2g}, so .*{why}", repr(result))
    assert "smaller effect" in repr(test.run(0.2 + 0.3 * x).adjusted())
    assert test.run(x).remarks == test.run(1 + x).remarks == []


def test_a_rule_that_stalls_on_a_huge_effect_says_so():
    rule = ProfileSPRT(mu0=0, mu1=2, boundaries=(-3, 3))
    test = AdaptedTest(rule=rule, mu0=0, mu1=2, groups=2, two_sided=True, batch=8)
    for result in (rule.run(9 + WAVE[:8]), test.run(WAVE[:8] - 9, WAVE[8:16])):
        assert result.decision == "continue"
        assert "slow to stop on very large effects" in repr(result)


def test_a_spread_beyond_the_plan_is_said_beside_the_verdict(tmp_path):
    planned = plan(mu0=0, mu1=1, sigma=(0.5, 1.2), procedures="fixed t").test[0]
    planned.save(tmp_path / "design.json")
    for test in (planned, load_test(tmp_path / "design.json"), pickle.loads(pickle.dumps(planned))):
        assert "above the range of σ, 0.5 to 1.2" in repr(test.run(2.5 * WAVE))
        assert "below the range" in repr(test.run(0.1 * WAVE))
        assert test.run(WAVE).remarks == []
    assert replace(planned, n=20).run(2.5 * WAVE).remarks == []  # no longer the planned test


def test_an_underflowed_p_value_is_not_called_zero():
    assert "p < 1e-300" in repr(FixedTTest(n=300).run(1e6 + WAVE).adjusted())


@pytest.mark.parametrize("slip", [lambda m: 1 if m > 0 else -1, math.tanh], ids=["if", "math"])
def test_scalar_code_in_a_users_rule_is_explained(slip):
    class Mine(Procedure):
        first_look = 2

        def look(self, sample, first):
            return Look.between(slip(sample.mean), -3, 3)

    for call in (lambda: Mine().run(X), lambda: simulate(Mine(), mu=0, sigma=1)):
        with pytest.raises(ValueError, match=r"look is given arrays.*np\.where"):
            call()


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


class DataArray:  # as xarray has it
    dims, ndim = ("run", "quantity"), 2
    coords = ("quantity",)

    def to_pandas(self):
        return TABLE

    def __array__(self, dtype=None, copy=None):
        return TABLE.to_numpy()


class ArrowTable:  # as pyarrow has it
    column_names, columns = ("a", "b"), tuple(TABLE.to_numpy().T)
    __array__ = DataArray.__array__


@pytest.mark.parametrize("table", [DataArray(), ArrowTable()], ids=["xarray", "pyarrow"])
def test_other_libraries_tables_are_matched_by_label(table):
    test = CurtailedHotellingTest(n=20, p=2, mu0=pd.Series({"b": 5, "a": 0}))
    assert test.run(table).decision == "accept"
