"""Our extension of Baker's test: boundaries that keep both error rates at every γ = |mu1 − mu0|/σ.

Baker's own boundaries ignore the overshoot, so they give the rates asked for as γ tends to 0. With
equal rates the overshoot only lowers both. With unequal ones, a small S_m² brings both boundaries
within one step, and either decision is then about as likely as the other. That raises the smaller
rate, which peaks at some γ below 1, and lowers the larger, which stays worst as γ tends to 0.

So the boundary of the smaller rate is moved out until the peak is at that rate. The other boundary
follows it by Wald's formula. The cases alpha < beta and alpha > beta are mirror images.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import optimize

from .wald import WalkTest, wald_error

# The peak is sought between the neighbours of one of these values of log γ.
LOG_GAMMAS = np.log([1e-5, 1e-3, 0.01, 0.04, 0.1, 0.2, 0.4, 0.8, 1.6])
# In the log of a rate: an excess under this is rounding error, and the search aims so far inside.
SLACK = 1e-7
INSIDE = 100 * SLACK


@lru_cache(maxsize=1024)
def widened_boundaries(test: WalkTest, alpha: float, beta: float) -> tuple[float, float] | None:
    """(lower, upper), or None if those that `test` solves for keep both rates. Its gap is 1."""
    if alpha > beta:
        mirrored = widened_boundaries(test, beta, alpha)
        return mirrored and (-mirrored[1], -mirrored[0])
    boundaries = own = test.solved_boundaries(alpha, beta)
    while (peak := _peak(test, boundaries, alpha))[1] > (SLACK if boundaries == own else 0):
        boundaries = _held_at(test, peak[0], boundaries, alpha, beta)
    return None if boundaries == own else boundaries


def _excess(
    test: WalkTest, boundaries: tuple[float, float], log_gamma: float, alpha: float
) -> float:
    """The log of the exact type I error over `alpha`."""
    exact = replace(test, boundaries=boundaries).exact_characteristics(0, np.exp(-log_gamma))
    assert exact is not None
    return float(np.log(max(exact[0], 1e-300) / alpha))


def _peak(test: WalkTest, boundaries: tuple[float, float], alpha: float) -> tuple[float, float]:
    """Log γ and the excess at the peak. The rate may first dip, so the last rise counts."""
    excess = np.array([_excess(test, boundaries, each, alpha) for each in LOG_GAMMAS])
    slopes = np.diff(excess) / np.diff(np.exp(LOG_GAMMAS))
    rises = np.flatnonzero(slopes > 0)
    # Without a rise, a narrow peak could still hide where the rate falls least.
    i = np.clip(rises[-1] + 1 if len(rises) else slopes.argmax(), 1, len(excess) - 2)
    found = optimize.minimize_scalar(
        lambda log_gamma: -_excess(test, boundaries, log_gamma, alpha),
        bounds=LOG_GAMMAS[[i - 1, i + 1]],
        options={"xatol": 1e-3},
    )
    return float(found.x), -float(found.fun)


def _held_at(
    test: WalkTest, log_gamma: float, narrow: tuple[float, float], alpha: float, beta: float
) -> tuple[float, float]:
    """Boundaries beyond the `narrow` ones, with `alpha` at this γ, and `beta` as γ tends to 0."""
    t, weights = test.variance_ratios(1, -2 * narrow[0], 0)

    def pair(log_upper: float) -> tuple[float, float]:
        upper = float(np.exp(log_upper))
        log_depth = optimize.brentq(
            lambda x: weights @ wald_error(np.exp(x) * t, upper * t) - beta, -60, 60, xtol=1e-13
        )
        return -float(np.exp(log_depth)), upper

    def excess(log_upper: float) -> float:
        return _excess(test, pair(log_upper), log_gamma, alpha) + INSIDE

    start = np.log(narrow[1])
    return pair(optimize.newton(excess, start, x1=start + 0.01, tol=1e-7))
