"""The integrals in Schwarz's Lemma 1 and theorem, computed, so that their rates can be checked.

G. Schwarz, A sequential Student test. The symbols are those of `schwarz`.

>>> from seqlib import schwarz_theory
>>> def integral(n):
...     return schwarz_theory.log_lemma_integral(n, rho=0, i=0, j=0)
>>> round(schwarz_theory.log_n_coefficient(integral, n=1e4), 2)
-2.0
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from ..core import arguments
from ..core.broadcasting import elementwise
from ..numerics.quadrature import log_half_line, panels
from .schwarz import SchwarzTest

__all__ = ["log_lemma_integral", "log_n_coefficient", "log_posterior_risk"]


def __dir__() -> list[str]:
    return __all__


@elementwise
def log_lemma_integral(n: float, rho: float, i: int, j: int) -> float:
    """The logarithm of the integral in Lemma 1, on the quadrant w1, w2 >= 0 (s = 2), with w = w1.

    The form q = w1² + w1 w2 + w2² is not spherical, so the integral does not factor as in the
    proof. The functional g is w1 + w2 for (i, j) = (0, 0), w1 for (0, 1), w2 for (1, 1) and 0
    for (1, 2).
    """
    functionals = {(0, 0): (1, 1), (0, 1): (1, 0), (1, 1): (0, 1), (1, 2): (0, 0)}
    if (i, j) not in functionals:
        raise ValueError(f"(i, j)={(i, j)!r} cannot occur; use one of {list(functionals)}.")
    g1, g2 = functionals[i, j]
    n = arguments.positive("n", n)
    if arguments.number("rho", rho) <= -1:
        raise ValueError(f"rho={rho!r} makes the integral infinite; give more than -1.")
    w2, weights = panels(np.array([0, 1, 2, 4, 8, 16, 40]) / (n * g2 + np.sqrt(n)), 10)
    inner = [log_half_line(rho, n * (g1 + w), n) - n * w * (g2 + w) for w in w2]
    return float(special.logsumexp(inner, b=weights))


@elementwise
def log_posterior_risk(test: SchwarzTest, n: float, mean: float, variance: float) -> float:
    """log R0, the posterior risk of rejecting H0, by numerical integration over μ and σ².

    The prior is flat in μ and uniform in σ² on (0, K]; the loss is |μ − mu0|^ρ on H0. `mean` must
    lie outside H0, `variance` is S², and n should be some tens or more.
    """
    n = arguments.positive("n", n)
    s2 = arguments.positive("variance", variance)
    distance = (arguments.number("mean", mean) - test.mu0) * np.sign(test.mean_gap)
    if distance <= 0:
        raise ValueError(f"mean={mean!r} lies in H0; give one on the side of mu1.")

    def over_variance(moment: float, over_mean: Callable[[float], float]) -> float:
        # The mass is near the second moment, or piled against K; panels widen away from there.
        peak = min(moment, test.max_variance)
        steps = np.geomspace(0.2 / n / max(moment / peak - 1, 1), 30 / np.sqrt(n), 14)
        edges = np.minimum(peak * np.exp([*-steps, 0, *steps]), test.max_variance)
        v, weights = panels(np.unique(edges), 8)
        log_f = -n / 2 * (np.log(v) + moment / v) + [over_mean(each) for each in v]
        return float(special.logsumexp(log_f, b=weights))

    loss = over_variance(
        s2 + distance**2, lambda v: log_half_line(test.rho, n * distance / v, n / (2 * v))
    )
    return loss - over_variance(s2, lambda v: np.log(2 * np.pi * v / n) / 2)


@elementwise
def log_n_coefficient(function: Callable[[float], float], n: float) -> float:
    """The slope of `function` against log n, between n and 2n."""
    n = arguments.positive("n", n)
    return float((function(2 * n) - function(n)) / np.log(2))
