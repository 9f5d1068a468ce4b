"""The ordinary t-test on the data that a rule used, to hold its verdict against."""

import numpy as np
from scipy import special

from ..core.arguments import Values
from ..core.moments import Moments
from ..core.rule import Rule


def t_parts(test: Rule, sample: Moments) -> tuple[Values, Values]:
    """The standard error of the tested quantity, and its degrees of freedom: Welch's, for two."""
    parts = sample.variance / sample.n
    if test.group_count == 1:
        return np.sqrt(parts), sample.n - 1
    parts = parts * test.contrast_of(np.eye(2)) ** 2
    total = parts.sum(axis=-1)
    return np.sqrt(total), 1 / ((parts / total[..., None]) ** 2 / (sample.n - 1)).sum(axis=-1)


def ordinary_pvalue(test: Rule, sample: Moments) -> Values:
    error, df = t_parts(test, sample)
    t = (test.contrast_of(sample.mean) - test.null_value) / error
    if test.tested_side == "two-sided":
        return 2 * special.stdtr(df, -abs(t))
    return special.stdtr(df, -t if test.tested_side == "greater" else t)
