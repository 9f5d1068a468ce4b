"""The report on a user's experiment: for the terminal, as a table, and as a page without code."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from seqlib.core.arguments import warnings_of_rates
from seqlib.core.messages import counted, kind_of
from seqlib.results.diagnostics import SHAPE
from seqlib.results.intervals import anytime_interval
from seqlib.results.markup import Markup, html_table
from seqlib.results.result import Result
from seqlib.results.wording import describe, estimate_text, interval_text

from ..experiment.pages import filled, image_source
from ..ttest.group_sequential import GroupSequentialTTest
from .design import Design
from .measurements import Measurements

ADVICE = (
    "For a new study we recommend the group-sequential t-test, which keeps its type I error for "
    "any σ: use seqlib plan, or give the parameter looks."
)
# How the page names the settings of a design. The others are shown with the test's own figures.
SETTINGS = {
    "first_group": "first group, from which the other is subtracted",
    "mu0": "value under H0",
    "mu1": "alternative to detect",
    "two_sided": "two-sided",
    "alpha": "type I error, at most",
    "beta": "type II error, at most",
    "sigma": "range of σ",
    "sigma_guess": "likeliest σ",
    "batch": "batch size",
    "stages": "most looks",
    "max_n": "most observations a group",
    "noise": "other shapes allowed for",
}
FIGURES = {
    "procedure": "procedure",
    "type I error, σ twice the top": "type I error, were σ twice the top of its range",
    "ASN, H0": "mean observations in all, under H0 at the likeliest σ",
    "ASN, H1": "the same under H1",
    "range ASN": "the same, averaged over both and over the range of σ",
    "seed": "seed of these simulated figures",
}


@dataclass(frozen=True, repr=False)
class Report:
    """The verdict on `data` under a `design`, with its estimates: as text, a table or a page."""

    result: Result
    data: Measurements
    design: Design
    level: float = 0.95

    @cached_property
    def warnings(self) -> list[str]:
        """All that is in doubt: what the result says beside its verdict, and the rest."""
        return self.result.remarks + self._other_warnings

    @cached_property
    def _other_warnings(self) -> list[str]:
        settings = self.design.settings
        found = self.design.doubts + self.data.warnings(settings.get("sigma"))
        if any(kind_of(each) == SHAPE for each in self.result.remarks):  # it is said there
            found = [each for each in found if kind_of(each) != SHAPE]
        found += warnings_of_rates(settings.get("alpha", 0), settings.get("beta"))
        if self.data.is_order_assumed and self._has_a_direction:
            first, second = (str(sample.name) for sample in self.data.samples)
            found.append(
                f"No first group was named, so the test was taken to be of {first!r} minus "
                f"{second!r}, as {first!r} comes first in the file. The other order may reverse "
                "the verdict; say which you mean with first_group."
            )
        if self.design.unset and not self.data.is_demonstration:
            names = ", ".join(self.design.unset)
            found.insert(0, f"Still as in the Cavendish example: {names}. Set your own.")
        return found

    @cached_property
    def estimates(self) -> list[str]:
        result = self.result
        level = f"{100 * self.level:g}%"
        what = result.test.sampled_groups.quantity
        if result.estimate is None:
            return []
        lines = []
        has_own_interval = False
        low, high = result.interval(self.level)
        any_time = interval_text(float(low), float(high))
        if result.decision != "continue" and np.min(result.n) > 1:
            found = result.adjusted(self.level)
            # `interval` then gives the same, which does not hold at any time.
            has_own_interval = found.method == "formula"
            estimate = estimate_text(found.estimate, found.low, found.high)
            how = "by the test's own formulas"
            p = found.pvalue_text
            if found.method == "resampling":
                how = f"by resampling, {found.replications:,} runs with seed {found.seed}"
                is_least = found.pvalue * (found.replications + 1) < 2.01
                p = f"p ≤ {found.pvalue:.1g}" if is_least else f"{p} (se {found.pvalue_se:.1g})"
            lines += [
                f"Estimate of the {what}: {estimate}, {p}.",
                f"{level} interval for the {what}: {found.interval_text}.",
                f"These allow for the stopping rule, {how}. {found.remark}".strip(),
            ]
        if not has_own_interval:
            lines.append(f"{level} any-time interval for the {what}: {any_time}.")
        if np.any(result.unused) and self._overall:
            lines.append(
                f"{level} any-time interval from all {self._counts} observations: {self._overall}."
            )
        return lines

    def __repr__(self) -> str:
        procedure = self.design.figures["procedure"]
        head = f"Data: {self.data.name!r}, {self._counts} observations. Procedure: {procedure}."
        warnings = [f"Warning: {each}" for each in self._other_warnings] or [self._all_clear]
        body = [self.data.reading, str(self.result), *self.estimates, *self._advice]
        return "\n".join([head, *body, *warnings])

    def table(self) -> pd.DataFrame:
        result = self.result
        low, high = result.interval(self.level)
        items: dict[str, Any] = {
            "data": self.data.name,
            "test": describe(result.test),
            "decision": str(result.decision),
        }
        items |= {"used": result.n, "needed": result.needed}
        numbers: dict[str, Any] = {"level": self.level, "low": low, "high": high}
        texts = {
            "interval from all observations": self._overall,
            "warnings": " ".join(self.warnings),
        }
        texts |= {"estimates": " ".join(self.estimates), "reading": self.data.reading}
        return pd.Series(items | numbers | texts, name="value").rename_axis("item").to_frame()

    def page(self, plots: list[bytes]) -> str:
        """One HTML file that needs no other. `plots` are PNG images."""
        verdict = self.result.verdict
        advice = " ".join([verdict.instruction, *self.result.left_out])
        settings = self.design.settings
        figures = self.design.figures
        design = {words: _in_words(settings.get(name)) for name, words in SETTINGS.items()}
        design |= {words: figures.get(name, "") for name, words in FIGURES.items()}
        others = self._other_warnings
        below = f" See the {counted(len(others), 'warning')} below." if others else ""
        return filled(
            "your_data.html",
            title=verdict.heading,
            remarks=self.result.remarks,
            advice=" ".join([f"{advice} Data: {self.data.name}.{below}", *self._advice]),
            estimates=self.estimates,
            plots=[image_source(png) for png in plots],
            design=Markup(html_table([], (row for row in design.items() if row[1]))),
            test=describe(self.result.test),
            reading=self.data.reading,
            warnings=others,
            all_clear=self._all_clear,
        )

    @property
    def _advice(self) -> list[str]:
        return [] if isinstance(self.result.test, GroupSequentialTTest) else [ADVICE]

    @property
    def _all_clear(self) -> str:
        return "No other warnings." if self.warnings else "No warnings."

    @property
    def _has_a_direction(self) -> bool:
        return bool(
            self.result.test.tested_hypotheses.side != "two-sided"
            or self.result.test.tested_hypotheses.null
        )

    @property
    def _counts(self) -> str:
        return " and ".join(str(sample.count()) for sample in self.data.samples)

    @cached_property
    def _overall(self) -> str:
        if len(self.data.samples) == 2:
            return ""
        return interval_text(*anytime_interval(self.data.samples[0], self.level, "omit"))


def _in_words(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " to ".join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)
