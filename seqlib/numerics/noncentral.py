"""Upper tails of the noncentral t and F, also where SciPy's fail: far out, and at no shift."""

import numpy as np
from scipy import special, stats

from .arrays import FloatArray, Values, floats

# From this shift on, the mean over the numerator's normal is smooth, and replaces SciPy's series.
FAR = 1000.0
_NODES, _WEIGHTS = special.roots_hermitenorm(40)


def t_tail(point: Values, df: Values, shift: Values) -> FloatArray:
    point, df, shift = np.broadcast_arrays(point, df, shift)
    chance = np.array(stats.nct.sf(point, df, np.clip(shift, -FAR, FAR)))
    if (far := (abs(shift) >= FAR) | np.isnan(chance)).any():
        with np.errstate(divide="ignore", over="ignore"):
            ratio = np.maximum((shift[far, None] + _NODES) / point[far, None], 0)
            below = _below(df[far, None], ratio**2)
        chance[far] = np.where(point[far] < 0, 1 - below, below)
    return chance


def f_tail(point: Values, p: int, df: Values, shift: Values) -> FloatArray:
    """`shift` is the root of the noncentrality."""
    point, df, shift = np.broadcast_arrays(point, df, np.abs(shift))
    shifted = stats.ncf.sf(point, p, df, np.clip(shift, 1e-8, FAR) ** 2)
    chance = np.where(shift > 1e-8, shifted, special.fdtrc(p, df, point))
    if (far := shift >= FAR).any():
        # Beside the shifted coordinate's square, the other p − 1 are as good as their mean.
        with np.errstate(divide="ignore", over="ignore"):
            squares = (shift[far, None] + _NODES) ** 2 + p - 1
            chance[far] = _below(df[far, None], squares / (p * point[far, None]))
    return floats(chance)


def _below(df: FloatArray, ratio: FloatArray) -> FloatArray:
    """The chance that χ²/df is below `ratio`, averaged over the nodes."""
    return floats(special.chdtr(df, df * ratio) @ _WEIGHTS / _WEIGHTS.sum())
