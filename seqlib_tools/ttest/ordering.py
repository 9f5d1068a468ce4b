"""Which outcomes of a group-sequential t-test are the more extreme: the basis of its estimates.

From the least mean to the greatest, the outcomes of a two-sided test are: the rejections below,
earliest first; then all acceptances, by their mean; then the rejections above, latest first. That
is continuous through zero. A one-sided test has the stagewise ordering, in which an earlier
acceptance is less extreme than any later outcome. Without stops for futility the two are the same.

σ is taken to be the standard deviation that was seen. Each look's boundaries are averaged over the
standard errors that it might then have had.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from seqlib.core import Decision, FloatArray, History, Moments, Values
from seqlib.numerics.quadrature import variance_ratio
from seqlib.results.ordinary import t_statistic

from .crossing import Continuing, continuing
from .rule import TTestRule
from .scores import normal_score
from .t_runs import information


class _Boundaries(NamedTuple):
    """`ends` bound the z at which runs continue, for each variance among the `weights`."""

    information: float
    ends: FloatArray
    weights: FloatArray
    # The look's standard error over that of the look at which the study stopped.
    scale: float


def _boundaries(test: TTestRule, stage: int, df: float, stopped: int, error: float) -> _Boundaries:
    """At the look `stage` of a study that `stopped` at another, with this standard `error`."""
    now, at_stop = information([test.sizes[stage - 1], test.sizes[stopped - 1]])
    scale = (at_stop / now) ** 0.5
    ratios, weights = variance_ratio(df, tail=1e-7)
    limits = test.in_t(test.limits(stage, error * scale * ratios**0.5), df)
    lower, upper = limits * ratios**0.5
    ends = continuing(lower, upper, test.alternative == "two-sided")
    return _Boundaries(now, ends, weights, scale)


def _df_at(test: TTestRule, stage: int, last: Moments) -> Values:
    """The degrees of freedom of a later look, if the variances stay as they were `last` seen."""
    n = np.reshape(test.sizes[stage - 1], np.shape(last.mean)).astype(float)
    return test.sampled_groups.degrees_of_freedom(Moments(n, last.mean, last.variance * (n - 1)))


class Ordering:
    """Means are given as their distance from mu0, in `unit`: the last standard error, signed."""

    def __init__(self, test: TTestRule, history: History) -> None:
        assert history.looked is not None
        looked = history.looked
        groups = test.sampled_groups
        error = groups.standard_error(looked)[-1]
        t = t_statistic(test, looked)[-1]
        self._is_by_mean = test.alternative == "two-sided" and history.decision == Decision.ACCEPT
        sign = {"greater": 1, "less": -1}.get(test.alternative, 1 if t >= 0 else -1)
        self.unit = float(sign * error)
        self.centre = float(sign * t)
        self._df = groups.degrees_of_freedom(looked)[-1]

        dfs = dict(
            zip(np.ravel(looked.stage).tolist(), groups.degrees_of_freedom(looked), strict=True)
        )
        stopped = max(dfs)
        if self._is_by_mean:  # the later looks might have accepted too
            later = range(stopped + 1, len(test.sizes) + 1)
            dfs |= {stage: _df_at(test, stage, looked.at(-1)) for stage in later}
        self._looks = [_boundaries(test, stage, df, stopped, error) for stage, df in dfs.items()]

    def tail(self, shift: float) -> float:
        """The chance of an outcome at least as great as that seen, if the true mean is `shift`."""
        going = Continuing()
        chance = 0.0
        for look, following in zip(self._looks, [*self._looks[1:], None], strict=True):
            now = look.information
            seen = normal_score((self.centre - shift) / look.scale, self._df)
            if following is None and not self._is_by_mean:
                return chance + going.above(seen, now)
            below = special.ndtr(look.ends - shift / look.scale) @ look.weights
            ends = special.ndtri(np.clip(below, 1e-99, 1 - 1e-16))
            upper_futility, upper_efficacy = ends[0]
            chance += going.above(upper_efficacy, now)
            if self._is_by_mean:  # add the acceptances at this look that have a greater mean
                _lower_efficacy, lower_futility = ends[1]
                from_here = np.clip(seen, lower_futility, upper_futility)
                chance += going.above(from_here, now) - going.above(upper_futility, now)
            if following is not None:
                going = going.within(ends, now, following.information)
        return chance
