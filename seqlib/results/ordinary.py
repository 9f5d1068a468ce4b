"""The ordinary t-test: Student's for one group, and Welch's for two."""

from typing import cast

from scipy import special

from ..core import FloatArray, Moments, Rule, Same, floats


def toward(statistic: Same, alternative: str) -> Same:
    """The statistic, turned so that large values speak against H0."""
    if alternative == "two-sided":
        return cast(Same, abs(floats(statistic)))
    return statistic if alternative == "greater" else cast(Same, -statistic)


def one_tail(alpha: Same, alternative: str) -> Same:
    return cast(Same, alpha / 2) if alternative == "two-sided" else alpha


def t_statistic(test: Rule, sample: Moments) -> FloatArray:
    groups = test.sampled_groups
    lead = groups.contrast(sample.mean) - test.tested_hypotheses.null
    return floats(lead / groups.standard_error(sample))


def ordinary_pvalue(test: Rule, sample: Moments) -> FloatArray:
    df = test.sampled_groups.degrees_of_freedom(sample)
    side = test.tested_hypotheses.side
    return floats(special.stdtr(df, -toward(t_statistic(test, sample), side)) / one_tail(1.0, side))


def t_interval(test: Rule, sample: Moments, level: float) -> tuple[float, float]:
    groups = test.sampled_groups
    point = -special.stdtrit(groups.degrees_of_freedom(sample), (1 - level) / 2)
    centre = groups.contrast(sample.mean)
    reach = point * groups.standard_error(sample)
    return float(centre - reach), float(centre + reach)
