"""The report on a user's experiment: for the terminal, as a table, and as a page without code."""

import base64
import html
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.arguments import doubts_of_rates
from ..results.intervals import anytime_interval
from ..results.markup import html_table
from ..results.result import Result
from ..results.wording import describe, estimate_text, interval_text, p_text
from .measurements import Measurements
from .registration import Design

STYLE = """
body { font: 17px/1.5 system-ui, sans-serif; color: #222; max-width: 46em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em; line-height: 1.25 } h2 { font-size: 1.1em; margin: 1.6em 0 0.3em }
img { max-width: 100% } td { padding-right: 2em }
td:first-child, small { color: #555 }
.warning { border-left: 4px solid #D55E00; padding-left: 0.7em }
"""
ANY_TIME = (
    "An any-time interval (a confidence sequence) holds whenever and for whatever reason sampling "
    "ends. It is wide, and may hold a value that the test has rejected."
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
        found += doubts_of_rates(settings.get("alpha", 0), settings.get("beta"))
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
        result, level, what = (
            self.result,
            f"{100 * self.level:g}%",
            self.result.test.sampled_groups.quantity,
        )
        if result.estimate is None:
            return []
        lines, any_time = [], interval_text(*result.interval(self.level))
        if result.decision != "continue" and np.min(result.n) > 1:
            found = result.adjusted(self.level)
            estimate = estimate_text(found.estimate, found.low, found.high)
            how = "by the test's own formulas"
            p = p_text(found.pvalue)
            if found.method == "resampling":
                how = f"by resampling, {found.replications:,} runs with seed {found.seed}"
                is_least = found.pvalue * (found.replications + 1) < 2.01
                p = f"p ≤ {found.pvalue:.1g}" if is_least else f"{p} (se {found.pvalue_se:.1g})"
            lines += [
                f"Estimate of the {what}: {estimate}, {p}.",
                f"{level} interval for the {what}: {interval_text(found.low, found.high)}.",
                f"These allow for the stopping rule, {how}. {found.remark}".strip(),
            ]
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
        return "\n".join([head, self.data.reading, str(self.result), *self.estimates, *warnings])

    def table(self) -> pd.DataFrame:
        result, (low, high) = self.result, self.result.interval(self.level)
        items = {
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

        def tag(name: str, text: object, attributes: str = "") -> str:
            return f"<{name}{attributes}>{html.escape(str(text))}</{name}>"

        said = str(self.result).removesuffix(" ".join(self.result.remarks)).strip()
        verdict, _, advice = said.replace("; take", ". Take", 1).partition(". ")
        settings, figures = self.design.settings, self.design.figures
        design = {words: _in_words(settings.get(name)) for name, words in SETTINGS.items()}
        design |= {words: figures.get(name, "") for name, words in FIGURES.items()}
        images = (base64.b64encode(png).decode() for png in plots)
        count = (
            f" There are {len(self._other_warnings)} warnings below."
            if self._other_warnings[1:]
            else " There is a warning below."
        )
        parts = [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{tag('title', verdict)}<style>{STYLE}</style></head><body>",
            tag("h1", verdict),
            *(tag("p", each, ' class="warning"') for each in self.result.remarks),
            tag("p", f"{advice} Data: {self.data.name}.{count * bool(self._other_warnings)}"),
            tag("h2", "Estimate"),
            *(tag("p", line) for line in self.estimates or ["There are no data to estimate from."]),
            f"<p>{tag('small', ANY_TIME)}</p>" * bool(self.estimates),
            tag("h2", "The test and the data"),
            *(
                f'<img alt="plot" width="700" src="data:image/png;base64,{image}">'
                for image in images
            ),
            tag("h2", "Design") + html_table([], (row for row in design.items() if row[1])),
            f"<p>{tag('small', describe(self.result.test))}</p>",
            tag("h2", "How the file was read") + tag("p", self.data.reading),
            tag("h2", "Warnings"),
            *(tag("p", each, ' class="warning"') for each in self._other_warnings),
            "" if self._other_warnings else tag("p", self._all_clear),
            "</body></html>\n",
        ]
        return "\n".join(parts)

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
