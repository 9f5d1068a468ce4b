"""Signs that observations break the assumptions on which every test here rests."""

from typing import Any

import numpy as np
from scipy import special, stats

from ..core import FloatArray, Moments, arguments
from ..core.observations import observations

# Each check raises a false alarm on about this share of independent normal samples.
LEVEL = 0.01
FEWEST = 5


def check_assumptions(
    data: Any, sigma: tuple[float, float] | None = None, nan_policy: str = "raise"
) -> list[str]:
    """Warnings, in sentences, of autocorrelation, skew, an outlier, or a spread outside `sigma`.

    Autocorrelation and an outlier are judged by von Neumann's and Grubbs's tests, from five
    observations on; skew, which harms these tests most, by the L-skewness. Each is at the 1% level.
    An empty list is no proof: small samples hide much.

    >>> check_assumptions([1.0, 3.0, 2.0, 2.5, 1.5, 2.0], sigma=(0.5, 2))
    []
    """
    x = observations(data, nan_policy).values
    span = None if sigma is None else arguments.positive_range("sigma", sigma)
    if len(x) < 2 or (sample := Moments.of(x)).tied():
        return []
    n, sd = len(x), np.sqrt(sample.variance)
    scores, found = (x - sample.mean) / sd, []
    if n >= FEWEST:
        serial = 1 - (np.diff(scores) ** 2).sum() / (2 * (n - 1))
        if abs(serial) * np.sqrt((n * n - 1) / (n - 2)) > -special.ndtri(LEVEL / 2):
            found.append(
                f"Successive observations are correlated (autocorrelation about {serial:.2f}). "
                "The error rates and the interval assume independence; look for drift or batches."
            )
        t, far = special.stdtrit(n - 2, LEVEL / (2 * n)), np.abs(scores).argmax()
        # One stray value makes any sample look skewed, and a long tail makes a value look stray.
        is_stray = abs(scores[far]) > (n - 1) / np.sqrt(n * (1 + (n - 2) / t**2))
        skew, rest = _skew_score(scores), _skew_score(np.delete(scores, far))
        is_skewed = abs(skew) > -special.ndtri(LEVEL / 2) and (
            not is_stray or rest * np.sign(skew) > 1.6
        )
        if is_skewed:
            found.append(
                f"The observations are skewed to the {'right' if skew > 0 else 'left'}, which can "
                "raise an error rate to 20%. A transformation may remove the skew."
            )
        if is_stray and not (is_skewed and abs(scores[far]) < 1.8 * np.sort(abs(scores))[-2]):
            found.append(
                f"Observation {far + 1} ({x[far]:.10g}) is an outlier, {abs(scores[far]):.1f} "
                "standard deviations from the mean. Check it for a recording error; if it is real, "
                "the data may be skewed or heavy-tailed."
            )
    shown = float(f"{sd:.3g}")  # or 0.1 could be said to lie below 0.1
    if span is not None and (max(sd, shown) < span[0] or min(sd, shown) > span[1]):
        found.append(
            f"The standard deviation of the {n} observations, {sd:.3g}, is "
            f"{'below' if sd < span[0] else 'above'} the planned range {span[0]:g} to {span[1]:g}. "
            "If the true one is too, the error rates are not assured."
        )
    return found


def _skew_score(x: FloatArray) -> float:
    """The L-skewness over its standard error for normal data."""
    if np.ptp(x) == 0:
        return 0.0
    return float(stats.lmoment(x, 3) / np.sqrt(0.1866 / len(x) + 0.8 / len(x) ** 2))
