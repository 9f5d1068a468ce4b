"""The t-test on looks other than those planned, judged by following its table with SciPy."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import seqlib
import seqlib_tools
from seqlib.procedures.fixed import WelchTest
from seqlib_tools.ttest.as_taken import as_taken, taken_from

TESTS = Path(__file__).parents[1]
by_hand = runpy.run_path(TESTS / "ttest/by_hand.py")["simulate"]
# The third release's table for 8, 16, 24, 32 and 40 of each of two groups.
MICE = seqlib_tools.load_test(TESTS / "stored/619c817/studies/under_way/trial.json")
WAVE = np.sin(np.arange(1.0, 201) ** 2)


def scaled(n, mean, sd):
    return mean + sd * stats.zscore(WAVE[:n], ddof=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("looks", "sigmas"),
    [
        ([(8, 3)], [(0.6, 2.4), (1.5, 2.5)]),
        ([(8, 3), (16, 6), (24, 9), (32, 12), (40, 15)], [(0.6, 2.4), (1.5, 2.5)]),
        ([None, (10, 4), (10, 16)], [(0.6, 2.4), (2.4, 0.6)]),
    ],
)
def test_the_type_i_error_stays_within_a_tenth_of_alpha(looks, sigmas):
    test = as_taken(MICE, taken_from(MICE, looks))
    printed = replace(test, table=tuple(MICE.table[look.planned] for look in test.departure.looks))
    levels = [[by_hand(t, 0, s, 200_000)[0].mean() for s in sigmas] for t in (printed, test)]
    assert max(levels[0]) > 0.055
    assert max(levels[1]) < 0.055 + 0.0015  # three standard errors
    corners = [(2.5, 2.5), (1.5 / 4, 1.5)]
    power = min(by_hand(test, 2, each, 100_000)[0].mean() for each in corners)
    assert test.departure.guarantee.power == pytest.approx(power, abs=0.01)
    assert "tightened" in repr(MICE.run(WAVE, WAVE, looks=looks))


def test_a_harmless_departure_keeps_the_printed_limits_and_says_nothing():
    result = MICE.run(scaled(7, 2, 2.5), scaled(8, 0, 2.5), looks=[(7, 8)])
    assert result.test.table == MICE.table
    assert result.remarks == []


def test_a_later_departure_never_changes_an_earlier_limit():
    x, y = scaled(16, 1.5, 2.6), scaled(16, 0, 2.6)[::-1]
    first = MICE.run(x[:8], y[:7], looks=[(8, 7)])
    second = MICE.run(x, y[:7], looks=[(8, 7), (16, 7)])
    assert len(second.looks) == 2
    assert second.test.table[0] == first.test.table[0]


def test_a_skipped_look_leaves_the_next_its_own_limits():
    x, y = scaled(16, 1, 2), scaled(16, 0, 2)
    for looks in ([None], [None, 16]):
        row = MICE.run(x, y, looks=looks).looks.iloc[0]
        table = MICE.protocol().query("look == 2 and se_to >= @row.se")
        assert (row.n1, row.reject_p) == (16, table.reject_p.iloc[0])
    with pytest.raises(ValueError, match="skips the last look"):
        MICE.run(x, y, looks=[None] * 5)


def test_a_group_may_stand_still_in_the_simulator_too():
    test = replace(MICE, sizes=((8, 8), (8, 16), (24, 16), (32, 32), (40, 40)))
    found = seqlib.simulate(test, mu=[2, 0], sigma=[2.5, 2.5], replications=50_000, seed=1)
    rejects, sizes = by_hand(test, 2, (2.5, 2.5), 50_000)
    assert found.reject[0] == pytest.approx(rejects.mean(), abs=0.008)  # three standard errors
    assert found.asn[0] == pytest.approx(sizes.mean(), abs=0.4)


def test_a_study_closed_early_is_told_the_power_that_it_had():
    rng = np.random.default_rng(0)
    results = [MICE.run(*rng.normal([[2], [0]], 2.5, (2, 10)), final=True) for _ in range(1500)]
    closed = next(each for each in results if each.test.closed_early)
    power = closed.test.departure.guarantee.power
    assert np.mean([each.decision == "reject" for each in results]) == pytest.approx(
        power, abs=0.03
    )
    assert all(f"the power is {power:.2f}" in repr(each) for each in results[:30])


def test_only_a_design_that_does_not_bind_may_go_on():
    x, y = scaled(8, 0.01, 1.5), scaled(8, 0, 1.5)
    free = replace(MICE, binding=False)
    assert free.run(x, y).decision == "accept"
    assert free.run(x, y, go_on=True).needed == (8, 8)
    assert free.run([*x, *x + 6], [*y, *y], go_on=True).decision == "reject"
    with pytest.raises(ValueError, match="binding=False"):
        MICE.run(x, y, go_on=True)


@settings(max_examples=8)
@given(raw=st.floats(1e-4, 0.05), first=st.floats(1.4, 1.9))
def test_the_estimate_is_continuous_through_zero(raw, first):
    """The first look goes on with a difference of `first`, and the second accepts."""

    def adjusted(difference):
        x = [*scaled(8, first, 2.5), *scaled(8, 2 * difference - first, 2.5)]
        result = MICE.run(x, np.tile(scaled(8, 0, 2.5), 2))
        assert (result.decision, result.n) == ("accept", (16, 16))
        return result.adjusted()

    up, down = adjusted(raw), adjusted(-raw)
    assert -4 * raw < down.estimate < 0
    assert 0 < up.estimate < 4 * raw
    assert up.raw == pytest.approx(raw)


def test_a_p_value_that_was_moved_is_printed_as_a_bound():
    strict = replace(MICE, sizes=((8, 8),), table=(((None, 0.01, 0.01),),))
    result = strict.run(scaled(8, 2.4, 2), scaled(8, 0, 2))  # the t-test gives 0.03
    assert "p > 0.05" in repr(result.adjusted())
    assert "&gt; 0.05" in result._repr_html_()


def test_a_small_spread_and_skew_are_remarked_on():
    assert "check the unit" in repr(MICE.run(scaled(8, 0.027, 0.002), scaled(8, 0.025, 0.002)))
    skewed = stats.lognorm(1.5).ppf(np.linspace(0.02, 0.98, 40))
    assert "skewed to the right" in repr(seqlib.FixedTTest(n=40).run(skewed))
    assert "In the second group" in repr(WelchTest(n=40).run(WAVE, skewed))


def test_a_test_displays_as_its_question_and_table():
    shown = MICE._repr_html_()
    assert "Does the difference of means differ from 0?" in shown
    assert all(f">{p:g}</td>" in shown for p in MICE.protocol().reject_p)


@pytest.mark.parametrize("spread", [1.7, 2.0, 2.3])
def test_a_look_cut_short_is_judged_in_the_band_of_its_spread(spread):
    """The bands are of s, so five of each have the limit that eight with the same s would have."""
    whole = MICE.run(scaled(8, 1, spread), scaled(8, 0, spread))
    short = MICE.run(scaled(5, 1, spread), scaled(5, 0, spread), final=True)
    assert short.looks.reject_p.iloc[0] == pytest.approx(whole.looks.reject_p.iloc[0])
