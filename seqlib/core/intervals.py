"""A confidence interval that holds however the sample size was chosen."""

import numpy as np

from .arguments import Values
from .moments import Moments


def anytime_interval(sample: Moments, level: float) -> tuple[Values, Values]:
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
    reach = np.where((denominator > 0) & np.logical_not(sample._tied()), reach, np.inf)
    return sample.mean - reach, sample.mean + reach
