"""Signs that observations break the assumptions on which every test here rests."""

from __future__ import annotations

import numpy as np
from scipy import special, stats

from ..core import FloatArray, Message, Moments, arguments
from ..core.observations import Data, observations
from .wording import estimate_text

# Each check raises a false alarm on about this fraction of independent normal samples.
LEVEL = 0.01
FEWEST = 5
# The kind of the warnings of skew and of an outlier.
SHAPE = "shape"


def check_assumptions(
    data: Data, sigma: tuple[float, float] | None = None, nan_policy: str = "raise"
) -> list[str]:
    """Warnings, in sentences, of autocorrelation, skew, an outlier, or a σ outside `sigma`.

    Autocorrelation and an outlier are judged by von Neumann's and Grubbs's tests, from five
    observations on; skew, which harms these tests most, by the L-skewness. Each is at the 1% level.
    An empty list is no proof: small samples hide much.

    Parameters
    ----------
    data
        The observations, in the order taken.
    sigma
        The range (low, high) of σ that a test was planned for.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or is dropped.

    Returns
    -------
    list of str

    Examples
    --------
    >>> from seqlib import check_assumptions
    >>> check_assumptions([1.0, 3.0, 2.0, 2.5, 1.5, 2.0], sigma=(0.5, 2))
    []
    """
    x = observations(data, nan_policy).values
    span = None if sigma is None else arguments.positive_range("sigma", sigma)
    if len(x) < 2 or (sample := Moments.of(x)).tied():
        return []
    sd = float(np.sqrt(sample.variance))
    found = []
    if len(x) >= FEWEST:
        scores = (x - sample.mean) / sd
        found += _on_order(scores) + _on_shape(x, scores, LEVEL)
    if span is not None:
        found += _on_sigma(len(x), sd, *span)
    return found


def shape_warnings(x: FloatArray, whose: str = "", checks: int = 1) -> list[str]:
    """Those that do not depend on the order of the values.

    `whose` names their group, and so many `checks` share the chance of a false alarm.
    """
    if len(x) < FEWEST or (sample := Moments.of(x)).tied():
        return []
    found = _on_shape(x, (x - sample.mean) / np.sqrt(sample.variance), LEVEL / checks)
    if not whose:
        return found
    template = "In {whose}, {said}"
    return [Message(template, kind=SHAPE, whose=whose, said=x[0].lower() + x[1:]) for x in found]


def _on_order(scores: FloatArray) -> list[str]:
    n = len(scores)
    serial = 1 - (np.diff(scores) ** 2).sum() / (2 * (n - 1))
    if abs(serial) * np.sqrt((n * n - 1) / (n - 2)) <= -special.ndtri(LEVEL / 2):
        return []
    template = (
        "Successive observations are correlated (autocorrelation about {serial:.2f}). The error "
        "rates and the interval assume independence; look for drift or batches."
    )
    return [Message(template, serial=serial)]


def _on_shape(x: FloatArray, scores: FloatArray, level: float) -> list[str]:
    n = len(scores)
    farthest = np.abs(scores).argmax()
    distance = abs(scores[farthest])
    t = special.stdtrit(n - 2, level / (2 * n))
    is_stray = distance > (n - 1) / np.sqrt(n * (1 + (n - 2) / t**2))
    # One stray value makes any sample look skewed, and a long tail makes a value look stray.
    skew = _skew_score(scores)
    rest_is_skewed = _skew_score(np.delete(scores, farthest)) * np.sign(skew) > 1.6
    is_skewed = abs(skew) > -special.ndtri(level / 2) and (rest_is_skewed or not is_stray)
    ends_the_tail = is_skewed and distance < 1.8 * np.sort(abs(scores))[-2]
    found = []
    if is_skewed:
        found.append(
            f"The observations are skewed to the {'right' if skew > 0 else 'left'}, and the error "
            "rates are for normal data."
        )
    if is_stray and not ends_the_tail:
        stray, close = x[farthest], x.std() / 100
        value = estimate_text(stray, stray - close, stray + close)
        found.append(
            f"Observation {farthest + 1} ({value}) is an outlier, {distance:.1f} "
            "standard deviations from the mean. Check it for a recording error; if it is real, "
            "the data may be skewed or heavy-tailed."
        )
    return [Message("{said}", kind=SHAPE, said=each) for each in found]


def _on_sigma(n: int, sd: float, low: float, high: float) -> list[str]:
    shown = float(f"{sd:.3g}")  # or 0.1 could be said to lie below 0.1
    if max(sd, shown) >= low and min(sd, shown) <= high:
        return []
    return [
        f"The standard deviation of the {n} observations, {sd:.3g}, is "
        f"{'below' if sd < low else 'above'} the planned range {low:g} to {high:g}. "
        "If the true one is too, the error rates are not assured."
    ]


def _skew_score(x: FloatArray) -> float:
    """The L-skewness over its standard error for normal data."""
    if np.ptp(x) == 0:
        return 0.0
    return float(stats.lmoment(x, 3) / np.sqrt(0.1866 / len(x) + 0.8 / len(x) ** 2))
