import numpy as np
import pytest

from seqlib import check_assumptions, load_dataset


def test_each_fault_is_found():
    assert "correlated" in check_assumptions(load_dataset("michelson").speed)[0]
    x = np.random.default_rng(0).standard_normal(30)
    assert check_assumptions(x, sigma=(0.5, 2)) == []
    assert "above the planned range" in check_assumptions(5 * x, sigma=(0.5, 2))[0]
    assert "below the planned range" in check_assumptions(x / 5, sigma=(0.5, 2))[0]
    assert "Observation 4 (9) is an outlier" in check_assumptions(np.insert(x, 3, 9))[0]


def test_false_alarms_come_at_the_stated_rate():
    found = [
        " ".join(check_assumptions(x)) for x in np.random.default_rng(1).normal(size=(4000, 25))
    ]
    for word in ("correlated", "outlier", "skewed to"):
        assert np.mean([word in text for text in found]) == pytest.approx(0.01, abs=0.006)  # 4 se


def test_an_unknown_data_set_lists_the_known():
    with pytest.raises(ValueError, match="'cavendish'"):
        load_dataset("../x")


def test_skew_is_found_and_not_blamed_on_a_recording_error():
    rng = np.random.default_rng(2)
    found = [" ".join(check_assumptions(x)) for x in rng.exponential(size=(400, 40))]
    assert np.mean(["skewed to the right" in text for text in found]) > 0.9
    assert np.mean(["recording error" in text for text in found]) < 0.2
    assert "to the left" in check_assumptions(-rng.exponential(size=200))[0]


def test_a_spread_at_the_end_of_the_range_is_within_it():
    assert check_assumptions([10.5, 10.6, 10.4], sigma=(0.1, 1)) == []
    assert "below" in check_assumptions([10.5, 10.6, 10.4], sigma=(0.101, 1))[0]
