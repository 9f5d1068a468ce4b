"""Lower bounds on the average sample number of any test with given error rates."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seqlib.core import Values, arguments, floats


def wald_bound(
    *,
    mu0: float,
    mu1: float,
    sigma: ArrayLike,
    alpha: float = 0.05,
    beta: float | None = None,
    known_sigma: bool = False,
    max_sigma: float | None = None,
) -> Values:
    """Wald's bound on the ASN at mu0. For the bound at mu1, exchange `alpha` and `beta`.

    It is the information needed over the information an observation. With σ unknown, the hardest
    alternative has variance σ² + (mu1 − mu0)², and the error rates must hold there too. If they
    hold only up to some σ, give that as `max_sigma`; otherwise the bound is too high near it.

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting, on either side of it.
    sigma
        The true standard deviation.
    alpha, beta
        The error rates; by default `beta` is `alpha`.
    known_sigma
        Whether the test may be told σ.
    max_sigma
        The largest σ at which the error rates must hold. By default there is none.

    Returns
    -------
    The bound, at each `sigma`.

    Examples
    --------
    >>> from seqlib_tools import wald_bound
    >>> round(float(wald_bound(mu0=0, mu1=0.5, sigma=1)), 2)
    23.75
    >>> round(float(wald_bound(mu0=0, mu1=0.5, sigma=2, max_sigma=2)), 2)
    84.8
    """
    mu0, mu1 = arguments.hypotheses(mu0, mu1)
    alpha, beta = arguments.error_rates(alpha, beta)
    sds = arguments.positive_array("sigma", sigma)
    information, _ = _hardest((mu1 - mu0) / sds, sds, known_sigma, max_sigma)
    needed = special.rel_entr(1 - alpha, beta) + special.rel_entr(alpha, 1 - beta)
    return floats(needed / information)


def hoeffding_bound(
    *,
    mu0: float,
    mu1: float,
    mu: ArrayLike,
    sigma: ArrayLike,
    alpha: float = 0.05,
    beta: float | None = None,
    known_sigma: bool = False,
    log_error: float | None = None,
    max_sigma: float | None = None,
) -> Values:
    """Hoeffding's bound on the ASN at any true mean `mu`.

    E N >= (√((τ/4)² − ζ log(α + β)) − τ/4)² / ζ², where ζ is the larger Kullback–Leibler number
    from the truth to the two hypotheses and τ² the variance of log(f1/f0). With σ unknown, each
    hypothesis takes its hardest variance, σ² + (mu − mu_i)², or the square of `max_sigma` if less,
    and the error rates must hold there.

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting, on either side of it.
    mu, sigma
        The true mean and standard deviation, broadcast against each other.
    alpha, beta
        The error rates; by default `beta` is `alpha`.
    known_sigma
        Whether the test may be told σ.
    max_sigma
        The largest σ at which the error rates must hold. By default there is none.
    log_error
        log(α + β), in place of `alpha` and `beta`, for rates too small for a float.

    Returns
    -------
    The bound, at each point.

    Examples
    --------
    >>> from seqlib_tools import hoeffding_bound
    >>> round(float(hoeffding_bound(mu0=0, mu1=0.5, mu=0.25, sigma=1)), 1)
    32.0
    """
    mu0, mu1 = arguments.hypotheses(mu0, mu1)
    if log_error is None:
        log_error = np.log(sum(arguments.error_rates(alpha, beta)))
    elif arguments.number("log_error", log_error) >= 0:
        raise ValueError(f"log_error={log_error!r} is not negative; give log(alpha + beta).")
    means = arguments.finite_array("mu", mu)
    sds = arguments.positive_array("sigma", sigma)
    d0 = (means - mu0) / sds
    d1 = (means - mu1) / sds
    (zeta0, v0), (zeta1, v1) = (_hardest(d, sds, known_sigma, max_sigma) for d in (d0, d1))
    zeta = np.maximum(zeta0, zeta1)
    tau = np.sqrt((d0 / v0 - d1 / v1) ** 2 + (1 / v0 - 1 / v1) ** 2 / 2)
    return ((np.sqrt((tau / 4) ** 2 - zeta * log_error) - tau / 4) / zeta) ** 2


def _hardest(
    d: Values, sigma: Values, known: bool, max_sigma: float | None
) -> tuple[Values, Values]:
    """Against a mean `d` standard deviations off: the least information, and its variance ÷ σ²."""
    room: Values = np.inf
    if max_sigma is not None:
        room = (arguments.positive("max_sigma", max_sigma) / sigma) ** 2 - 1
        if np.min(room) < -1e-12:
            raise ValueError(
                f"sigma={np.max(sigma):g} exceeds max_sigma={max_sigma!r}, where nothing is asked "
                "of a test; give a sigma within it."
            )
    absorbed = np.clip(np.minimum(d**2, 0 if known else room), 0, None)
    return (np.log1p(absorbed) + (d**2 - absorbed) / (1 + absorbed)) / 2, 1 + absorbed
