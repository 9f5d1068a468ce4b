"""The ordinary t-test: Student's for one group, and Welch's for two."""

from scipy import special

from ..core import Moments, Rule, Values


def toward(statistic: Values, alternative: str) -> Values:
    """The statistic, turned so that large values speak against H0."""
    if alternative == "two-sided":
        return abs(statistic)
    return statistic if alternative == "greater" else -statistic


def one_tail(alpha: Values, alternative: str) -> Values:
    return alpha / 2 if alternative == "two-sided" else alpha


def t_statistic(test: Rule, sample: Moments) -> Values:
    groups = test.sampled_groups
    lead = groups.contrast(sample.mean) - test.tested_hypotheses.null
    return lead / groups.standard_error(sample)


def ordinary_pvalue(test: Rule, sample: Moments) -> Values:
    df, side = test.sampled_groups.degrees_of_freedom(sample), test.tested_hypotheses.side
    return special.stdtr(df, -toward(t_statistic(test, sample), side)) / one_tail(1, side)


def t_interval(test: Rule, sample: Moments, level: float) -> tuple[float, float]:
    groups = test.sampled_groups
    point = -special.stdtrit(groups.degrees_of_freedom(sample), (1 - level) / 2)
    centre, reach = groups.contrast(sample.mean), point * groups.standard_error(sample)
    return float(centre - reach), float(centre + reach)
