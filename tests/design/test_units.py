"""The same problem in other units gives the same test.

A change of units moves the last bits of every number, as another processor would.
"""

from dataclasses import asdict
from functools import cache

import numpy as np
import pandas as pd
import pytest

from seqlib.numerics import ties
from seqlib_tools import design_ttest, plan
from seqlib_tools.planning.recipes import RECIPES

# Each is the unit and the origin of the data.
UNITS = [(10, 0), (1000, 0), (0.1, 0), (1, 7.3)]
MEANS = {"mu0", "mu1", "mean_range", "difference"}
# The power of the unit that a field is measured in. Any other field has none.
POWERS = {"sigma": 1, "sigma_guess": 1, "planned_sigma": 1, "z": 2, "z2": 2, "epsilon": 2}
POWERS |= {"variance_range": 2, "max_variance": 2}
TTESTS = {
    "wide range": {"sigma": (0.5, 3)},
    "one side, three looks": {"sigma": (0.5, 2), "two_sided": False, "looks": 3},
    "two groups": {"sigma": (0.6, 1.2), "groups": 2, "looks": 3, "binding": False},
    "chosen sizes": {"sigma": (1, 2), "looks": 3, "spacing": "optimal"},
    "Pocock": {"sigma": (1, 1.5), "looks": 3, "boundaries": "Pocock"},
}
PLANS = {name: {"procedures": name} for name in [*RECIPES, "optimal"]}
for name in ("Welch", "Chapman"):
    PLANS[name]["groups"] = 2
PLANS["optimal in stages"] = {"procedures": "optimal", "stages": 2}
for name in ("optimal t", "O'Brien-Fleming", "Pocock"):
    PLANS[name] = {"procedures": name, "stages": 3}


def problem(unit, origin, sigma):
    return {"mu0": origin, "mu1": origin + unit, "sigma": tuple(unit * s for s in sigma)}


@cache
def designed(name, unit, origin):
    return design_ttest(**TTESTS[name] | problem(unit, origin, TTESTS[name]["sigma"]))


@cache
def planned(name, unit, origin):
    return plan(**PLANS[name], **problem(unit, origin, (0.5, 1.2)), seed=1).test.iloc[0]


def assert_same_table(test, standard, unit):
    table = test.protocol()
    pd.testing.assert_frame_equal(
        table.assign(se_to=table.se_to / unit), standard.protocol(), rtol=1e-12, atol=0
    )


def assert_same_fields(fields, standard, unit, origin):
    for name, value in fields.items():
        if isinstance(value, dict):
            assert_same_fields(value, standard[name], unit, origin)
        elif value is None or isinstance(value, str):
            assert value == standard[name]
        elif name in MEANS:
            assert np.subtract(value, origin) / unit == pytest.approx(standard[name], abs=1e-9)
        elif name in POWERS:
            assert np.divide(value, unit ** POWERS[name]) == pytest.approx(standard[name])
        elif name in ("sizes", "lower", "upper", "growth"):
            assert value == standard[name], name
        else:
            assert value == pytest.approx(standard[name], rel=1e-6), name


@pytest.mark.slow
def test_the_t_test_whose_grids_tie():
    assert_same_table(designed("wide range", 10, 0), designed("wide range", 1, 0), 10)


@pytest.mark.slow
@pytest.mark.parametrize("name", TTESTS)
def test_a_t_test_in_other_units(name):
    for unit, origin in UNITS:
        assert_same_table(designed(name, unit, origin), designed(name, 1, 0), unit)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANS)
def test_a_plan_in_other_units(name):
    standard = planned(name, 1, 0)
    # Bartroff's one ε widens both the means and the variances, so his test has a unit of its own.
    for unit, origin in UNITS[-1:] if name == "Bartroff" else UNITS:
        test = planned(name, unit, origin)
        if hasattr(test, "protocol"):
            assert_same_table(test, standard, unit)
        else:
            assert_same_fields(asdict(test), asdict(standard), unit, origin)


@pytest.mark.parametrize("nudge", [1 - 4e-16, 1, 1 + 4e-16])
def test_a_tie_is_settled_alike_from_either_side(nudge):
    assert (ties.floor(2 * nudge), ties.ceil(2 * nudge)) == (2, 2)
    assert not ties.exceeds(0.3 * nudge, 0.3)
    assert ties.significant(0.125 * nudge, 2) == 0.12
