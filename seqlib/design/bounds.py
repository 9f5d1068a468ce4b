"""Lower bounds on the average sample number of any test with given error rates."""

from typing import Any

import numpy as np
from scipy import special

from ..core import arguments
from ..core.arguments import Values


def wald_bound(
    *,
    mu0: float,
    mu1: float,
    sigma: Any,
    alpha: float = 0.05,
    beta: float | None = None,
    known_sigma: bool = False,
) -> Values:
    """Wald's bound on the ASN at mu0. For the bound at mu1, exchange `alpha` and `beta`.

    It is the information needed over the information an observation. With σ unknown, the hardest
    alternative has variance σ² + (mu1 − mu0)², and the error rates must hold there too.

    >>> round(float(wald_bound(mu0=0, mu1=0.5, sigma=1)), 2)
    23.75
    """
    (mu0, mu1), (alpha, beta) = arguments.hypotheses(mu0, mu1), arguments.error_rates(alpha, beta)
    gamma2 = ((mu1 - mu0) / arguments.positive_array("sigma", sigma)) ** 2
    needed = special.rel_entr(1 - alpha, beta) + special.rel_entr(alpha, 1 - beta)
    return 2 * needed / (gamma2 if known_sigma else np.log1p(gamma2))


def hoeffding_bound(
    *,
    mu0: float,
    mu1: float,
    mu: Any,
    sigma: Any,
    alpha: float = 0.05,
    beta: float | None = None,
    known_sigma: bool = False,
    log_error: float | None = None,
) -> Values:
    """Hoeffding's bound on the ASN at any true mean `mu`.

    E N >= (√((τ/4)² − ζ log(α + β)) − τ/4)² / ζ², where ζ is the larger Kullback–Leibler number
    from the truth to the two hypotheses and τ² the variance of log(f1/f0). With σ unknown, each
    hypothesis takes its hardest variance, σ² + (mu − mu_i)², and the error rates must hold there.

    `log_error` gives log(α + β) in place of `alpha` and `beta`, for rates too small for a float.
    """
    mu0, mu1 = arguments.hypotheses(mu0, mu1)
    if log_error is None:
        log_error = np.log(sum(arguments.error_rates(alpha, beta)))
    elif arguments.number("log_error", log_error) >= 0:
        raise ValueError(f"log_error={log_error!r} is not negative; give log(alpha + beta).")
    means, sds = arguments.finite_array("mu", mu), arguments.positive_array("sigma", sigma)
    d0, d1 = (means - mu0) / sds, (means - mu1) / sds
    v0, v1 = (1, 1) if known_sigma else (1 + d0**2, 1 + d1**2)
    farther = np.maximum(d0**2, d1**2)
    zeta = (farther if known_sigma else np.log1p(farther)) / 2
    tau = np.sqrt((d0 / v0 - d1 / v1) ** 2 + (1 / v0 - 1 / v1) ** 2 / 2)
    return ((np.sqrt((tau / 4) ** 2 - zeta * log_error) - tau / 4) / zeta) ** 2
