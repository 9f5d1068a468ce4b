"""Chapman's own route to the t difference: closed forms for odd df, and a normal approximation."""

from fractions import Fraction
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def _coefficients(df: int) -> list[Fraction]:
    """The polynomial P in (13), φ(t) = exp(−|t|) P(|t|), from its constant term up.

    The text has m! inside the sum, where r! is needed for φ(0) = 1.
    """
    if isinstance(df, bool) or not isinstance(df, int | np.integer) or df < 1 or df % 2 == 0:
        raise ValueError(f"df={df!r} has no closed form; give an odd whole number, or use tdiff.")
    k = (int(df) - 1) // 2
    terms = [
        Fraction(factorial(k + r) * 2 ** (k - r), factorial(r) * factorial(k - r))
        for r in range(k, -1, -1)
    ]
    return [term / terms[0] for term in terms]


def characteristic_function(t: ArrayLike, df: int) -> Any:
    """Chapman's (13): the characteristic function of a Student variable over √df, for odd df.

    >>> float(characteristic_function(0.0, 5))
    1.0
    """
    size = np.abs(t)
    return np.exp(-size) * np.polyval([float(c) for c in reversed(_coefficients(df))], size)


def closed_form_terms(s0: ArrayLike, df: int) -> Any:
    """The terms whose sum is P(0 <= s <= s0), one for each power of t in φ(t)², along axis 0.

    Inverting φ² as in (14) and integrating, the power t^j gives
    (j − 1)! sin(jθ) / (4 + w²)^(j/2) / π, where w = s0/√df and θ = arctan(w/2); t^0 gives θ/π.
    """
    p = np.array(_coefficients(df), dtype=object)
    theta = np.arctan(np.asarray(s0, dtype=float) / np.sqrt(df) / 2)
    terms = [
        float(c * factorial(j - 1) / 2**j) * np.sin(j * theta) * np.cos(theta) ** j
        for j, c in enumerate(np.convolve(p, p))
        if j
    ]
    return np.array([theta, *terms]) / np.pi


def closed_form(s0: ArrayLike, df: int) -> Any:
    """P(0 <= s <= s0) for odd df, by Chapman's route (13) and (14).

    >>> round(float(closed_form(2, 1)), 12)
    0.25
    """
    return closed_form_terms(s0, df).sum(axis=0)


def normal_approximation(s0: ArrayLike, df: float) -> Any:
    """P(0 <= s <= s0) if s were normal, with its true variance 2 df / (df − 2)."""
    return special.ndtr(np.asarray(s0, dtype=float) / _standard_deviation(df)) - 0.5


def normal_point(alpha: ArrayLike, df: float) -> Any:
    """The s0 with P(|s| >= s0) = alpha under the normal approximation."""
    return -special.ndtri(np.asarray(alpha, dtype=float) / 2) * _standard_deviation(df)


def _standard_deviation(df: float) -> float:
    if not df > 2:
        raise ValueError(f"df={df!r} gives s no finite variance; give more than 2, or use tdiff.")
    return float(np.sqrt(2 * df / (df - 2)))
