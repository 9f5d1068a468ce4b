"""A test, its hypothesis, a count or an interval, as text."""

from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np

from ..core import Rule

# A number of observations, or one for each of two groups.
Count: TypeAlias = int | tuple[int, int]


def describe(test: Rule) -> str:
    """The call that makes a test, with tuned numbers cut to six digits.

    Parameters
    ----------
    test
        Any procedure.

    Returns
    -------
    str

    Examples
    --------
    >>> from seqlib import FixedTTest
    >>> from seqlib.results.wording import describe
    >>> describe(FixedTTest(n=20, alpha=0.05 / 3))
    "FixedTTest(n=20, alpha=0.0166667, mu0=0, alternative='greater')"
    """

    def short(value: Any, digits: int) -> str:
        if isinstance(value, Rule):
            return describe(value)
        if isinstance(value, tuple):
            return f"({', '.join(short(each, digits) for each in value)})"
        return f"{value:.{digits}g}" if isinstance(value, float) else repr(value)

    shown = (
        f"{name}={short(getattr(test, name), 12 if name.startswith(('mu', 'mean')) else 6)}"
        for name in (each.name for each in fields(test) if each.repr)
    )
    return f"{type(test).__name__}({', '.join(shown)})"


def null_hypothesis(test: Rule) -> str:
    """H0 as it is tested: a one-sided test that rejects it rejects everything on its side."""
    null, _, side, *_ = test.tested_hypotheses
    if null is None:
        return "H0"
    bound = {"greater": "at most ", "less": "at least "}.get(side, "")
    values = ", ".join(f"{value:.10g}" for value in np.ravel(null))
    return f"H0 ({test.sampled_groups.quantity} {bound}{values})"


def alternative_of(test: Rule) -> Any:
    """The mean that a test names, or was planned to detect; None if there is no such number."""
    null, mu1, *_ = test.tested_hypotheses
    mu1 = test.planned_for.mu1 if mu1 is None and test.planned_for else mu1
    return None if null is None or np.ndim(mu1) else mu1


def shown_by_accepting(test: Rule) -> str:
    """Only the interval says which means the data leave open, and it often holds mu1."""
    return f"the data do not suffice to reject {null_hypothesis(test)}"


def p_text(pvalue: float) -> str:
    return f"p = {pvalue:.2g}" if pvalue >= 1e-300 else "p < 1e-300"


def observations_text(n: Count, noun: str = "observation") -> str:
    if isinstance(n, tuple):
        return f"{n[0]:,} and {n[1]:,} {noun}s"
    return f"1 {noun}" if n == 1 else f"{n:,} {noun}s"


def interval_text(low: float, high: float, words: tuple[str, str] = ("", "")) -> str:
    """An interval in words, with enough digits to tell its ends apart.

    Parameters
    ----------
    low, high
        Its ends.
    words
        For each end, any text that is to stand in its place.

    Returns
    -------
    str

    Examples
    --------
    >>> from seqlib.results.wording import interval_text
    >>> interval_text(499.123456, 500.987654)
    '499.123 to 500.988'
    """
    if not high - low < np.inf:
        return "unbounded (too few data)"
    ends = zip(words, (low, high), strict=True)
    return " to ".join(said or estimate_text(end, low, high) for said, end in ends)


def estimate_text(value: float, low: float, high: float) -> str:
    """A value, to as many digits as the interval about it calls for."""
    if not 0 < high - low < np.inf:
        return f"{value:.10g}"
    digits = min(17, 4 + max(0, int(np.log10(max(abs(low), abs(high)) / (high - low)))))
    return f"{value:.{digits}g}"
