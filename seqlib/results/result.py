"""The outcome of running a test on data, able to explain itself."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core import Decision, History, Look, Moments, Rule, Seed, Values, arguments
from ..core.rule import Interim, look_at
from .adjustment import Adjusted, adjusted
from .intervals import anytime_after
from .markup import escape, html_table, in_notebook
from .remarks import remarks
from .verdict import Verdict, verdict_of
from .wording import Count, describe, estimate_text, interval_text, observations_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """What a test's `run` found. For two samples, each count is a pair.

    Print it for the verdict in words. Each parameter is an attribute too.

    Parameters
    ----------
    test, decision
        The procedure that was run; and "reject", "accept" (both said of H0) or "continue".
    n, needed
        The observations used, and how many more to take before the next look (0 once decided).
    unused, omitted
        Those beyond the stopping point, and the missing values dropped under nan_policy="omit".

    Examples
    --------
    >>> from seqlib import FixedTTest
    >>> result = FixedTTest(n=4).run([2.0, 3.0, 1.0])
    >>> print(result.decision, result.needed)
    continue 1
    """

    test: Rule
    decision: Decision
    n: Count
    needed: Count
    unused: Count
    omitted: Count
    _history: History
    _labels: tuple[str, ...]
    _interim: Interim | None = None

    @cached_property
    def looks(self) -> pd.DataFrame:
        """Each look's `n`, `statistic` and boundaries, and the procedure's own quantities."""
        sample = self._history.looked
        first = self._history.first
        if sample is None or first is None or not len(sample.n):
            return pd.DataFrame({"n": np.empty(0, int), "statistic": np.empty(0)})
        with np.errstate(all="ignore"):
            look = _every_look(self.test, self._history, sample, first)
            details = self.test.look_details(sample, first)
        sizes = self.test.sampled_groups.columns(sample)
        columns = {"n": sizes["n"], "statistic": look.statistic, "lower": look.lower}
        columns |= {"upper": look.upper} | sizes
        return pd.DataFrame({k: v for k, v in (columns | details).items() if v is not None})

    @property
    def statistic(self) -> float | None:
        """The statistic at the latest look; None before the first."""
        return float(self.looks["statistic"].iloc[-1]) if len(self.looks) else None

    @property
    def estimate(self) -> Values | None:
        """The estimate of the mean (or contrast); None while a sample is empty."""
        return self.test.estimate_from(self._history) if np.all(self.n) else None

    @property
    def pvalue(self) -> float | None:
        """The exact p-value, once decided, for the procedures that have one; otherwise None."""
        return self.test.exact_pvalue(self._history) if self._history.decided else None

    @property
    def remarks(self) -> list[str]:
        """Warnings to be read beside the verdict, as of a σ outside the planned range."""
        return remarks(self.test, self._history)

    def interval(self, level: float = 0.95) -> tuple[Values, Values]:
        """A two-sided interval (low, high) for the mean or contrast, allowing for the stop.

        It is the test's own interval if it has one and has stopped, and is then for that rule
        alone. Otherwise it is a confidence sequence, which holds whatever made you stop. Both
        assume independent, normal observations.

        For T², `low` and `high` are arrays, and the intervals hold simultaneously. With too few
        observations to bound the mean, the interval is the whole line.
        """
        level = arguments.probability("level", level)
        return self.test.exact_interval(self._history, level) or anytime_after(self._history, level)

    def adjusted(self, level: float = 0.95, seed: Seed = 0) -> Adjusted:
        """An estimate, an interval and a p-value that allow for the stopping rule.

        The estimate aims to be too high as often as too low; with tiny looks it only comes near
        that. They come from the test's own formulas where it has them. Otherwise they are resampled
        with the standard deviation seen in place of σ, and so are approximate. The p-value is
        one-sided if the test is; the interval is always two-sided.

        >>> from seqlib import FixedTTest
        >>> FixedTTest(n=4).run([2.0, 3.0, 1.0, 4.0]).adjusted()
        Estimate 2.5, 95% interval 0.4457 to 4.554, p = 0.015.
        """
        return adjusted(self.test, self._history, level, seed)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the statistic, look by look, between its boundaries."""
        from .plotting import plot_looks

        title = self.verdict.outcome
        return plot_looks(self.looks, title, self.test.statistic_name, self._history.decided, ax)

    def __repr__(self) -> str:
        return " ".join([self.verdict.sentence, *self._advice()])

    def _repr_html_(self) -> str:
        head = f"<p><b>{escape(self.verdict.sentence)}</b> {escape(' '.join(self._advice()))}</p>"
        return in_notebook(head + html_table([], self._numbers().items()))

    # The next three serve the library, and are not promised to users.

    @property
    def interim(self) -> Interim | None:
        return self._interim

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.test, self.decision, self.n, self.needed)

    @property
    def left_out(self) -> list[str]:
        """Sentences on the observations that had no part in the verdict."""
        sentences = []
        if np.any(self.unused):
            when = "beyond that point" if self._history.decided else "kept for a later look"
            sentences.append(f"Not used: {observations_text(self.unused)} {when}.")
        if np.any(self.omitted):
            sentences.append(f"Dropped as missing: {observations_text(self.omitted)}.")
        return sentences

    def _advice(self) -> list[str]:
        stop = [self.verdict.instruction] if self._history.decided else []
        return stop + self.left_out + self.remarks

    def _numbers(self) -> dict[str, str]:
        numbers = {"procedure": describe(self.test)}
        if self._labels:
            numbers["data"] = ", ".join(self._labels)
        if self.statistic is not None:
            numbers[self.test.statistic_name] = f"{self.statistic:.4g}"
        if self.pvalue is not None:
            digits = f"{self.pvalue:.3g}" if self.pvalue else "under 1e-300"
            numbers["p-value"] = self.test.pvalue_bound(self.pvalue) or digits
        if self.estimate is not None:
            exact = self.test.exact_interval(self._history, 0.95)
            ends = exact or anytime_after(self._history, 0.95)
            columns = map(np.ravel, (self.estimate, *ends))
            bound = partial(self.test.interval_bound, self._history)
            shown = [
                (
                    estimate_text(value, low, high),
                    interval_text(low, high, (bound(low), bound(high))),
                )
                for value, low, high in zip(*columns, strict=True)
            ]
            numbers[f"estimate of the {self.test.sampled_groups.quantity}"] = "; ".join(
                each[0] for each in shown
            )
            name = "95% interval" if exact else "95% any-time interval"
            numbers[name] = "; ".join(each[1] for each in shown)
        return numbers


def _every_look(test: Rule, history: History, sample: Moments, first: Moments) -> Look:
    """What the rule made of each look, in arrays. It is asked in the way that `run` asked it."""
    if not (test.has_memory or test.look_schedule.in_stages):
        return look_at(test, sample, first)
    looks = [look_at(test, history.sample_at(i), first) for i in range(len(sample.mean))]

    def column(name: str) -> Any:
        values = [getattr(look, name) for look in looks]
        return None if all(each is None for each in values) else np.array(values, dtype=float)

    return Look(*(column(each.name) for each in fields(Look)))
