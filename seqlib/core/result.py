"""The outcome of running a test on data, able to explain itself."""

import html
from dataclasses import dataclass, fields
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import arguments
from .arguments import FloatArray
from .moments import Moments, VectorMoments

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .procedure import Procedure


class Decision(StrEnum):
    """What to do about the null hypothesis."""

    REJECT = "reject"
    ACCEPT = "accept"
    CONTINUE = "continue"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """What `run` found. For two samples, each count is a pair.

    Attributes
    ----------
    test : the procedure that was run
    decision : "reject", "accept" (both said of H0) or "continue"
    n : observations used
    needed : more observations to take before the next look; 0 once decided
    unused : observations given beyond the stopping point
    omitted : missing values dropped under nan_policy="omit"
    """

    test: "Procedure"
    decision: Decision
    n: Any
    needed: Any
    unused: Any
    omitted: Any
    _values: list[FloatArray]
    _labels: tuple[str, ...]
    _looked: Moments | None
    _first: Moments | None

    @cached_property
    def looks(self) -> pd.DataFrame:
        """A row a look: `n`, `statistic`, the boundaries, and the procedure's own quantities."""
        sample, first = self._looked, self._first
        if sample is None or first is None or not len(sample.n):
            return pd.DataFrame({"n": np.empty(0, int), "statistic": np.empty(0)})
        with np.errstate(all="ignore"):
            look, details = self.test.look(sample, first), self.test._details(sample, first)
        n = sample.n.reshape(len(sample.n), -1).sum(axis=1).astype(int)
        columns = {"n": n, "statistic": look.statistic, "lower": look.lower, "upper": look.upper}
        return pd.DataFrame({k: v for k, v in (columns | details).items() if v is not None})

    @property
    def statistic(self) -> float | None:
        """The statistic at the latest look; None before the first."""
        return float(self.looks["statistic"].iloc[-1]) if len(self.looks) else None

    @property
    def estimate(self) -> Any:
        """The estimate of the mean (or contrast); None while a sample is empty."""
        return self.test._estimate(self) if np.all(self.n) else None

    @property
    def pvalue(self) -> float | None:
        """The exact p-value, once decided, for the procedures that have one; otherwise None."""
        return self.test._pvalue(self) if self._decided else None

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """A two-sided interval (low, high) for the mean or contrast, valid under the stopping rule.

        For T², `low` and `high` are arrays, and the intervals hold simultaneously. With too few
        observations to bound the mean, the interval is the whole line.
        """
        return self.test._interval(self, arguments.probability("level", level))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the statistic, look by look, between its boundaries."""
        from .plotting import plot_result

        return plot_result(self, ax)

    def __repr__(self) -> str:
        return " ".join([self._verdict(), *self._advice()])

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(name)}</th>'
            f'<td style="text-align:left">{escape(value)}</td></tr>'
            for name, value in self._numbers().items()
        )
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self._verdict())}</b> '
            f"{escape(' '.join(self._advice()))}</p>"
            f'<table style="margin-left:0">{rows}</table></div>'
        )

    @property
    def _decided(self) -> bool:
        return self.decision != Decision.CONTINUE

    @cached_property
    def _used(self) -> Moments:
        x = self._values[0]
        kind = VectorMoments if x.ndim == 2 else Moments
        zero = np.zeros(x.shape[1:])
        return kind._of(x) if len(x) else kind(0.0, zero, kind._square(zero))

    def _verdict(self) -> str:
        after = f"after {_observations(self.n)}"
        if self._decided:
            return f"{self.decision.capitalize()} {self.test._null_hypothesis()} {after}."
        if isinstance(self.needed, tuple):
            take = "{:,} more from the first population and {:,} from the second".format(
                *self.needed
            )
        else:
            take = f"{self.needed:,} more"
        return f"Continue: no decision {after}; take {take}, then run the test again on them all."

    def _advice(self) -> list[str]:
        advice = ["Stop sampling."] if self._decided else []
        if np.any(self.unused):
            advice.append(f"Not used: {_observations(self.unused)} beyond that point.")
        if np.any(self.omitted):
            advice.append(f"Dropped as missing: {_observations(self.omitted)}.")
        waiting = not self._decided and self.test._variance_from == "each look"
        if waiting and self.n > 1 and self._used._tied():
            advice.append("The values so far are all equal, so they give no variance yet.")
        return advice + self.test._remarks(self)

    def _numbers(self) -> dict[str, str]:
        numbers = {"procedure": describe(self.test)}
        if self._labels:
            numbers["data"] = ", ".join(self._labels)
        if self.statistic is not None:
            numbers[self.test.statistic_name] = f"{self.statistic:.4g}"
        if self.pvalue is not None:
            numbers["p-value"] = f"{self.pvalue:.3g}"
        if self.estimate is not None:
            columns = map(np.ravel, (self.estimate, *self.interval()))
            shown = [
                (f"{value:.{_digits(low, high)}g}", interval_text(low, high))
                for value, low, high in zip(*columns, strict=True)
            ]
            numbers[f"estimate of {self.test._subject}"] = "; ".join(each[0] for each in shown)
            numbers["95% interval"] = "; ".join(each[1] for each in shown)
        return numbers


def describe(test: "Procedure") -> str:
    """The call that makes a test, with tuned numbers cut to six digits."""

    def short(value: Any, digits: int) -> str:
        if isinstance(value, tuple):
            return f"({', '.join(short(each, digits) for each in value)})"
        return f"{value:.{digits}g}" if isinstance(value, float) else repr(value)

    shown = (
        f"{name}={short(getattr(test, name), 12 if name.startswith(('mu', 'mean')) else 6)}"
        for name in (each.name for each in fields(test))
    )
    return f"{type(test).__name__}({', '.join(shown)})"


def escape(text: object) -> str:
    """Text as HTML that neither the browser nor Jupyter's mathematics will interpret."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def _observations(n: Any) -> str:
    if isinstance(n, tuple):
        return f"{n[0]:,} and {n[1]:,} observations"
    return "1 observation" if n == 1 else f"{n:,} observations"


def interval_text(low: float, high: float) -> str:
    """An interval in words, with enough digits to tell its ends apart."""
    digits = _digits(low, high)
    return (
        f"{low:.{digits}g} to {high:.{digits}g}"
        if high - low < np.inf
        else "unbounded (too few data)"
    )


def _digits(low: float, high: float) -> int:
    if not 0 < high - low < np.inf:
        return 10
    return min(17, 4 + max(0, int(np.log10(max(abs(low), abs(high)) / (high - low)))))
