"""A confidence interval that holds however the sample size was chosen."""

from __future__ import annotations

import numpy as np

from ..core import FloatArray, History, Moments, Values, arguments
from ..core.observations import Data, observations


def anytime_interval(
    data: Data, level: float = 0.95, nan_policy: str = "raise"
) -> tuple[float, float]:
    """An interval for the mean of independent normal `data`, however their number was chosen.

    Unlike `Result.interval`, it also uses observations taken after a test had stopped. At the
    95% level it needs five observations to be bounded. On skewed data it may cover too seldom.

    Parameters
    ----------
    data
        The observations, in the order taken.
    level
        The confidence level.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or is dropped.

    Returns
    -------
    (low, high)

    Examples
    --------
    >>> from seqlib import anytime_interval
    >>> [round(end, 1) for end in anytime_interval([9, 10, 11] * 4)]
    [9.1, 10.9]
    """
    x = observations(data, nan_policy).values
    level = arguments.probability("level", level)
    low, high = anytime_ends(Moments.of(x), level) if len(x) else (-np.inf, np.inf)
    return float(low), float(high)


def anytime_after(history: History, level: float) -> tuple[Values, Values]:
    """The interval from the values that a test used. Coordinates or groups share the error."""
    low, high = anytime_ends(
        history.used.coordinates(), 1 - (1 - level) / np.size(history.used.mean)
    )
    if len(history.values) == 2:
        low, high = low[0] - high[1], high[0] - low[1]
    return (low, high) if np.ndim(low) else (float(low), float(high))


def anytime_ends(sample: Moments, level: float) -> tuple[FloatArray, FloatArray]:
    """The interval of the scale-invariant normal mixture, with prior precision 1.

    It is x̄ ± S √((1 − q)(n + 1) / (q(n + 1) − 1)), where q = ((1 − level)² / (n + 1))^(1/n) and S
    has divisor n. The chance that it misses the mean at any n at all is at most 1 − level. While
    the denominator is not positive, or the values are all equal, it is the whole line.
    """
    n = np.asarray(sample.n, dtype=float)
    with np.errstate(all="ignore"):
        log_q = (2 * np.log1p(-level) - np.log1p(n)) / n
        denominator = np.exp(log_q) * (n + 1) - 1
        reach = np.sqrt(sample.ss / n * (-np.expm1(log_q) * (n + 1) / denominator))
    reach = np.where((denominator > 0) & np.logical_not(sample.tied()), reach, np.inf)
    return sample.mean - reach, sample.mean + reach
