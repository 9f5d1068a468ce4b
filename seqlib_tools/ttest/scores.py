"""The normal score of a t statistic: the z with the same tail."""

from functools import cache

import numpy as np
from scipy import special
from scipy.ndimage import map_coordinates

from seqlib.numerics.arrays import FloatArray, Values, floats

# The table reaches this far in w, and has so many steps in w and in 1/df.
FARTHEST = 15
STEPS = 300


def normal_score(t: Values, df: Values) -> FloatArray:
    tail = np.maximum(special.stdtr(df, -np.abs(t)), 1e-300)
    return floats(-np.sign(t) * special.ndtri(tail))


def quick_normal_scores(t: FloatArray, df: Values) -> FloatArray:
    """The same for many statistics with df of 1 or more, to about 1e-5 and several times as fast.

    The score is close to w = √(df log(1 + t²/df)), and its ratio to w is smooth enough to tabulate.
    """
    w = np.sqrt(df * np.log1p(t * t / df))
    places = np.broadcast_arrays(w * (STEPS / FARTHEST), STEPS / df)
    return floats(np.sign(t) * w * map_coordinates(_ratios(), places, order=1, mode="nearest"))


@cache
def _ratios() -> FloatArray:
    w = np.linspace(0, FARTHEST, STEPS + 1).clip(1e-4)[:, None]
    df = 1 / np.linspace(0, 1, STEPS + 1).clip(1e-9)
    return floats(normal_score(np.sqrt(df * np.expm1(w * w / df)), df) / w)
