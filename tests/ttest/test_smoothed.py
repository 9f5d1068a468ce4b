"""The gradients that the t-test's optimiser is given, against finite differences."""

import numpy as np
import pytest

from seqlib.core import groups_of
from seqlib_tools.design.problem import Problem
from seqlib_tools.ttest.request import Request
from seqlib_tools.ttest.smoothed import SmoothedRuns

# By u or l, look and band. The last look has one boundary, so its two move together.
BOUNDARIES = np.array([[[2.5, 2.7], [2.2, 2.4], [1.8, 1.8]], [[0.4, 0.1], [1.1, 0.8], [1.8, 1.8]]])
STEP = 0.003


@pytest.mark.parametrize("binding", [True, False])
def test_the_gradients_of_both_error_rates_and_the_asn(binding):
    problem = Problem(mu0=0, mu1=1, alpha=0.05, beta=0.2, low=1, high=2)
    request = Request(
        problem=problem, groups=groups_of(1), looks=(8, 16, 30), binding=binding, seed=0
    )
    runs = request.runs(16_300, 0, np.ones(1))
    condition = SmoothedRuns(request, runs, edges=np.array([1.5]), sigma=1.5)

    def values(boundaries):
        return np.array([each.value for each in condition.evaluate(boundaries, with_asn=True)])

    gradients = np.array([each.gradient for each in condition.evaluate(BOUNDARIES, with_asn=True)])
    for cell in np.ndindex(BOUNDARIES.shape):
        step = np.zeros_like(BOUNDARIES)
        step[cell] = STEP
        slopes = (values(BOUNDARIES + step) - values(BOUNDARIES - step)) / (2 * STEP)
        assert gradients[:, *cell] == pytest.approx(slopes, rel=0.01, abs=1e-5), cell
