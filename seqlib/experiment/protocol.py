"""The protocol of a study: its question, its guarantees, its table, and what to expect of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core import Values
from ..design.problem import Problem
from ..design.ttest import fixed_size
from ..procedures.group_sequential import GroupSequentialTTest
from ..results.markup import Markup, html_table
from ..simulation.simulate import simulate
from ..version import __version__
from .pages import COLOURS, TEMPLATES, filled, image, paragraphs, two_panels

RUNS = 20_000


@dataclass(frozen=True, repr=False)
class Protocol:
    """It prints as the rule's outline and expected sizes; `page` gives the whole as HTML."""

    test: GroupSequentialTTest
    names: list[str] | None
    checksum: str
    doubts: list[str]

    def __repr__(self) -> str:
        return "\n".join(
            [self.question, self.outline, self.expected, *map("Warning: {}".format, self.doubts)]
        )

    @property
    def question(self) -> str:
        test = self.test
        what = f"the mean of {' minus '.join(self.names)}" if self.names else "the mean"
        way = {"greater": "above", "less": "below"}.get(test.alternative, "other than")
        sought = (
            f"an effect of {abs(self._gap):g} standard deviations"
            if test.sigma is None
            else f"a value of {test.mu1:g}, if σ is at most {test.sigma[1]:g}"
        )
        if self.names and test.groups == 1:
            what += ", within pairs,"
        return (
            f"Is {what} {way} {test.mu0:g}? "
            f"The test has level {test.alpha:g}, and power {test.power:g} for {sought}."
        )

    @property
    def outline(self) -> str:
        test = self.test
        unit = "pairs" if self.names else "observations"
        kind = "Welch's t-test" if test.groups == 2 else "paired t-test" if self.names else "t-test"
        sizes = ", ".join(" + ".join(map(str, n)) for n in test.sizes)
        how = "numerically optimal" if test.method == "optimal" else f"{test.method}-type spending"
        can_give_up = np.isfinite(test.protocol().stop_p[:1]).all() and test.sizes[1:]
        return (
            f"A {'two' if test.alternative == 'two-sided' else 'one'}-sided {kind} is made after "
            f"{sizes} {unit if test.groups == 1 else 'observations'}, with {how} boundaries and "
            f"{'a binding' if can_give_up else 'no'} stop for futility."
        )

    @cached_property
    def expected(self) -> str:
        sentences = []
        for sigma in dict.fromkeys(self.test.sigma or [1]):
            null, other = self._runs(self.test, np.array([0, self._gap]), sigma).asn
            sentences.append(
                f"{f'At σ = {sigma:g} the' if self.test.sigma else 'The'} study takes on average "
                f"{null:.1f} in all if there is no effect, and {other:.1f} at the effect sought."
            )
        return " ".join([*sentences, f"The fixed t-test takes {sum(self._fixed.sizes[0])}."])

    def page(self) -> str:
        table = self.test.protocol()
        tables = []
        for look, rows in table.groupby("look"):
            cells = [
                [_written(x, word) for x, word in zip(row, ("any", "", "never"), strict=True)]
                for row in rows.to_numpy()[:, 2:]
            ]
            sizes = " and ".join(map(str, self.test.sizes[look - 1]))
            header = ["standard error up to", "reject if p ≤", "stop if p ≥"]
            tables.append(
                f"<section><h3>Look {look}, after {sizes}</h3>{html_table(header, cells)}</section>"
            )
        return filled(
            TEMPLATES / "protocol.html",
            "Protocol for a t-test in looks",
            question=self.question,
            outline=self.outline,
            doubts=paragraphs(self.doubts, "warning"),
            alpha=f"{self.test.alpha:g}",
            unequal=" For two groups, either σ may be up to four times the other."
            if self.test.groups == 2
            else "",
            tables=Markup("".join(tables)),
            example=self._worked_line(table[table.look == 1]),
            expected=self.expected,
            by_effect=self._by_effect(),
            by_sigma=self._by_sigma(),
            runs=f"{RUNS:,}",
            version=__version__,
            checksum=self.checksum,
        )

    def _worked_line(self, rows: pd.DataFrame) -> str:
        row = rows.iloc[len(rows) * 2 // 3]
        error = 0.99 * row.se_to if row.se_to < np.inf else 1.5 * np.max([0.5, *rows.se_to[:-1]])
        p = float(f"{(row.reject_p * min(row.stop_p, 1)) ** 0.5:.2g}")
        step = "reject H0" if p <= row.reject_p else "stop" if p >= row.stop_p else "go on"
        return (
            f"Suppose that look 1 gives a standard error of {error:.4g} and p = {p:g}. The row is "
            f"the one for {_written(row.se_to, 'any')}, which rejects at {row.reject_p:g} or less "
            f"and stops at {_written(row.stop_p, 'no value')} or more. So you would {step}."
        )

    def _by_effect(self) -> Markup:
        effects = self._gap * np.linspace(-0.25 * (self.test.alternative != "two-sided"), 2, 19)
        unit = "in standard deviations" if self.test.sigma is None else f"at σ = {self._top:g}"
        return self._figure(effects, effects, self._top, f"true effect, {unit}")

    def _by_sigma(self) -> Markup:
        if self.test.sigma is None:
            return paragraphs(["The effect is in standard deviations, so nothing depends on σ."])
        sigmas = np.linspace(self.test.sigma[0] / 2, 2 * self._top, 19)
        return self._figure(sigmas, self._gap, sigmas, f"true σ, at an effect of {self._gap:g}")

    def _figure(self, x: Values, effects: Values, sigmas: Values, label: str) -> Markup:
        figure, (power, size) = two_panels()
        for test, name, style in [
            (self.test, "this test", "-"),
            (self._fixed, "fixed t-test", "--"),
        ]:
            runs = self._runs(test, effects, sigmas)
            colour = COLOURS[style == "--"]
            power.plot(x, runs.reject, style, color=colour, label=name)
            size.plot(x, runs.asn, style, color=colour)
        power.set(xlabel=label, ylabel="chance of rejecting H₀", ylim=(0, 1.03))
        size.set(xlabel=label, ylabel="observations in all, on average", ylim=(0, None))
        power.legend(frameon=False)
        return image(figure, f"Power and expected size against the {label}")

    def _runs(self, test: Any, effects: Values, sigmas: Values) -> pd.DataFrame:
        points = map(test.sampled_groups.truth, *np.broadcast_arrays(test.mu0 + effects, sigmas))
        mu, sigma = zip(*points, strict=True)
        return simulate(test, mu=mu, sigma=sigma, replications=RUNS, seed=0)

    @property
    def _gap(self) -> float:
        return self.test.effect or (self.test.mu1 or 0) - self.test.mu0

    @property
    def _top(self) -> float:
        return self.test.sigma[1] if self.test.sigma else 1

    @cached_property
    def _fixed(self) -> GroupSequentialTTest:
        test = self.test
        groups = self.test.sampled_groups
        problem = Problem(0, self._gap, test.alpha, 1 - test.power, self._top, self._top)
        size = fixed_size(replace(problem, two_sided=test.alternative == "two-sided"), groups)
        return replace(test, sizes=(groups.each(size),), table=(((None, test.alpha, test.alpha),),))


def _written(number: float, if_infinite: str) -> str:
    return f"{number:g}" if number < np.inf else if_infinite
