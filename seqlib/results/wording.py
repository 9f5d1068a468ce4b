"""A test, its hypothesis, a count or an interval, as text."""

import html
from dataclasses import fields
from typing import Any

import numpy as np

from ..core.rule import Rule


def describe(test: Rule) -> str:
    """The call that makes a test, with tuned numbers cut to six digits."""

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
    if test.null_value is None:
        return "H0"
    bound = {"greater": "at most ", "less": "at least "}.get(test.tested_side, "")
    values = ", ".join(f"{value:.10g}" for value in np.ravel(test.null_value))
    return f"H0 ({test.tested_quantity} {bound}{values})"


def alternative_of(test: Rule) -> Any:
    """The mean that a test names, or was planned to detect; None if there is no such number."""
    mu1: Any = getattr(test, "mu1", test.planned_for and test.planned_for.mu1)
    return None if test.null_value is None or np.ndim(mu1) else mu1


def shown_by_accepting(test: Rule) -> str:
    """To accept H0 is to rule out mu1. It never shows that H0 is true."""
    if (mu1 := alternative_of(test)) is None:
        return f"the data do not suffice to reject {null_hypothesis(test)}"
    side = "more" if mu1 > test.null_value else "less"
    if test.tested_side != "two-sided":
        return f"a {test.tested_quantity} of {mu1:.10g} or {side} is ruled out"
    distance = f"{abs(mu1 - test.null_value):.10g} or more from {test.null_value:.10g}"
    return f"a {test.tested_quantity} that is {distance} is ruled out"


def p_text(pvalue: float) -> str:
    return f"p = {pvalue:.2g}" if pvalue >= 1e-300 else "p < 1e-300"


def escape(text: object) -> str:
    """Text as HTML that neither the browser nor Jupyter's mathematics will interpret."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def observations_text(n: Any) -> str:
    if isinstance(n, tuple):
        return f"{n[0]:,} and {n[1]:,} observations"
    return "1 observation" if n == 1 else f"{n:,} observations"


def interval_text(low: float, high: float) -> str:
    """An interval in words, with enough digits to tell its ends apart."""
    if not high - low < np.inf:
        return "unbounded (too few data)"
    return f"{estimate_text(low, low, high)} to {estimate_text(high, low, high)}"


def estimate_text(value: float, low: float, high: float) -> str:
    """A value, to as many digits as the interval about it calls for."""
    if not 0 < high - low < np.inf:
        return f"{value:.10g}"
    digits = min(17, 4 + max(0, int(np.log10(max(abs(low), abs(high)) / (high - low)))))
    return f"{value:.{digits}g}"
