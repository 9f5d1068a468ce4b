"""The t-test's interval, its warnings and its advice, each tried as a user would rely on it."""

import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from seqlib import check_assumptions, simulate
from seqlib_tools import design_ttest, load_test

ROOT = Path(__file__).parents[2]
MEASURE = runpy.run_path(ROOT / "benchmarks/ttest_intervals.py")
STORED = ROOT / "tests/stored/9fd326f"
LIGHT = load_test(Path(__file__).with_name("light.json"))
SAVED = [LIGHT, *map(load_test, sorted(STORED.glob("ttests/*.json")))]


def samples(test, mean, sigma, seed):
    rng = np.random.default_rng(seed)
    return [rng.normal(m, sigma, n) for m, n in zip([mean, 0], test.sizes[-1], strict=False)]


@pytest.mark.parametrize("test", SAVED[:4], ids=range(4))
def test_the_interval_and_the_pvalue_are_never_bolder_than_scipys(test):
    for seed in range(12):
        data = samples(test, test.mu0 + test.sought / 2, (test.sigma or [1])[-1], seed)
        result = test.run(*data)
        used = [x[:n] for x, n in zip(data, np.ravel(result.n), strict=True)]

        def plain(alternative, used=used):
            if len(used) == 1:
                return stats.ttest_1samp(*used, test.mu0, alternative=alternative)
            first, second = used[0] - test.mu0, used[1]
            return stats.ttest_ind(first, second, equal_var=False, alternative=alternative)

        found = result.adjusted(0.8)
        low, high = np.add(plain("two-sided").confidence_interval(0.8), test.mu0 * (len(used) - 1))
        assert found.low <= low + 1e-9 * abs(low)
        assert found.high >= high - 1e-9 * abs(high)
        assert found.pvalue >= plain(test.alternative).pvalue * 0.998
        assert result.interval(0.8) == (found.low, found.high)


@pytest.mark.slow
@pytest.mark.parametrize(("mean", "sigma"), [(0, 80), (8, 50)])
def test_the_interval_keeps_its_level_where_the_verdict_does_not_make_it(mean, sigma):
    runs = 1000
    covered = MEASURE["coverage"](LIGHT, mean, sigma, runs)
    for level, found in zip(MEASURE["LEVELS"], covered, strict=True):
        assert found > level - 2.5 * (level * (1 - level) / runs) ** 0.5


def test_an_end_that_was_moved_to_fit_the_verdict_says_so():
    results = (LIGHT.run(*samples(LIGHT, 40, 50, seed)) for seed in range(2000))
    at_the_limit = (each.adjusted() for each in results if LIGHT.pvalue_bound(each.pvalue))
    found = next(each for each in at_the_limit if any(each.end_bounds))
    assert re.search(r"interval (just (above|below) 0 to|\S+ to just).* was moved", repr(found))
    assert min(abs(found.low), abs(found.high)) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [50, 110])
def test_few_studies_on_normal_data_see_a_warning_about_them(sigma):
    assert MEASURE["warned"](LIGHT, 0, sigma, 600) < 0.05


def test_a_warning_gives_the_effect_and_not_the_mean():
    test = design_ttest(mu0=500, mu1=498, sigma=(1, 3), looks=[6, 24], boundaries="Pocock")
    said = " ".join(test.run([480, 520, 490, 515, 499, 470]).remarks)
    assert "an effect of 2 may" in said


def test_an_outlier_is_given_to_a_readable_number_of_digits():
    values = np.append(np.sin(np.arange(19.0)), 100 / 3)
    assert "(33.3333) is an outlier" in " ".join(check_assumptions(values))


@given(
    test=st.sampled_from(SAVED),
    sizes=st.tuples(st.integers(2, 45), st.integers(2, 45)),
    seed=st.integers(0, 9),
)
@example(test=LIGHT, sizes=(2, 9), seed=0)
def test_closing_gives_a_verdict_at_any_sizes(test, sizes, seed):
    rng = np.random.default_rng(seed)
    sigma = (test.sigma or [1])[-1]
    means = [test.mu0 + test.sought / 2, 0][: test.groups]
    data = [rng.normal(mean, sigma, n) for mean, n in zip(means, sizes, strict=False)]
    result = test.run(*data, final=True)
    assert result.decision != "continue"
    assert repr(result).startswith(("Reject", "Accept"))


@pytest.mark.parametrize(
    "asked",
    [
        {"effect": 0.5, "groups": 2, "power": 0.9, "futility": False, "looks": [48, 95]},
        {"effect": 0.5, "looks": 3, "max_n": 35},
        {"effect": 0.5, "looks": [22, 30]},
    ],
)
def test_the_advice_on_the_last_look_works_when_followed(asked):
    asked |= {"boundaries": "Pocock"}
    with warnings.catch_warnings(action="error"):
        with pytest.raises(
            (UserWarning, ValueError), match=r"give (the last of looks|max_n) as"
        ) as said:
            design_ttest(**asked)
        last = int(re.search(r"as (\d+)\.$", str(said.value))[1])
        mend = {"max_n": last} if "max_n" in asked else {"looks": [*asked["looks"][:-1], last]}
        design_ttest(**asked | mend)
    assert last < 100


@pytest.mark.parametrize("effect", [0.1, 0.7, 3])
def test_one_look_is_the_fixed_test(effect):
    def power(n):
        point = stats.t.isf(0.025, n - 1)
        return sum(stats.nct.sf(point, n - 1, side * effect * n**0.5) for side in (1, -1))

    test = design_ttest(effect=effect, looks=1)
    ((n,),) = test.sizes
    assert power(n - 1) < 0.8 <= power(n)
    assert test.protocol().reject_p.tolist() == [0.05]


@pytest.mark.slow
def test_the_power_holds_when_the_small_group_is_the_noisy_one():
    test = design_ttest(mu1=1, sigma=(0.5, 1.2), groups=2, ratio=8, looks=4)
    runs = simulate(test, mu=(1, 0), sigma=(1.2, 0.3), replications=1_000_000, seed=0)
    assert runs.reject[0] > 0.8
