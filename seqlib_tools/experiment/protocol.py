"""The protocol of a study: its question, its guarantees, its table, and what to expect of it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seqlib.core import Values, groups_of
from seqlib.results.markup import escape, in_notebook
from seqlib.simulation.simulate import simulate

from ..design.problem import Problem
from ..ttest import words as ttest_words
from ..ttest.group_sequential import GroupSequentialTTest
from ..ttest.guarantee import Guarantee, guarantee
from ..ttest.request import fixed_size
from .pages import COLOURS, filled, image_source, own_style, two_panels
from .skew import under_skew

RUNS = 20_000


class Scenario(NamedTuple):
    """The chance of stopping at each look, and the mean size, at one effect and σ."""

    effect: float
    sigma: float
    stops: list[float]
    asn: float


class WorkedLine(NamedTuple):
    """A made-up first look, the band that it falls in, and what the rule makes of it."""

    error: float
    pvalue: float
    band: int
    reject_p: float
    stop_p: float | None
    decision: str


@dataclass(frozen=True, repr=False)
class Protocol:
    """It prints as the rule's outline and expected sizes; `page` gives the whole as HTML."""

    test: GroupSequentialTTest
    names: list[str] | None
    checksum: str
    doubts: list[str]
    outcome: str = ""
    unit: str = ""
    date: str = ""

    def __repr__(self) -> str:
        return "\n".join([self.question, *self._below_the_question])

    def _repr_html_(self) -> str:
        rest = "".join(f"<p>{escape(line)}</p>" for line in self._below_the_question)
        table = ttest_words.rule_table(self.test)
        return in_notebook(f"<p><strong>{escape(self.question)}</strong></p>{rest}{table}")

    @property
    def groups(self) -> int:
        return self.test.groups

    @property
    def question(self) -> str:
        test = self.test
        what = f"mean {self.outcome}" if self.outcome else "the mean"
        if not self.names:
            return ttest_words.question(test, what, self.unit)
        first, second = self.names
        if test.alternative == "two-sided" and test.mu0 == 0:
            return f"Does {what} differ between {first} and {second}?"
        return ttest_words.question(test, f"{what} of {first} minus {second}", self.unit)

    @property
    def tested(self) -> str:
        """The quantity, as in "the mean of new minus old"."""
        what = f"the mean {self.outcome}".strip()
        if self.names:
            return f"{what} of {' minus '.join(self.names)}"
        return what if self.test.groups == 1 else f"{what} of the first group minus the second"

    @property
    def promise(self) -> str:
        return ttest_words.promise(self.test, self.unit)

    @property
    def outline(self) -> str:
        test = self.test
        how = "numerically optimal" if test.method == "optimal" else f"{test.method}-type spending"
        futility = "no stop for futility"
        if test.has_futility:
            futility = f"{'binding' if test.binding else 'non-binding'} stops for futility"
        if test.has_futility and test.beta_share is not None:
            fraction = f"{test.beta_share:.0%}" if test.beta_share >= 0.01 else "under 1%"
            futility += f", which spend {fraction} of β"
        order = f" of {' minus '.join(self.names)}" if self.names else ""
        if len(test.sizes) == 1:
            return f"A {self.kind}{order} is made once, after {self.schedule}."
        return (
            f"A {self.kind}{order} is made after {self.schedule}, with {how} boundaries and "
            f"{futility}."
        )

    @property
    def kind(self) -> str:
        name = (
            "Welch t-test" if self.test.groups == 2 else "paired t-test" if self.names else "t-test"
        )
        return f"{'two' if self.test.alternative == 'two-sided' else 'one'}-sided {name}"

    @property
    def schedule(self) -> str:
        sizes = self.test.sizes
        if any(n[0] != n[-1] for n in sizes):
            return f"{_series([' + '.join(map(str, n)) for n in sizes])} observations"
        counted = "pairs" if self.names else "observations"
        counted = "observations in each group" if self.test.groups == 2 else counted
        return f"{_series([str(n[0]) for n in sizes])} {counted}"

    @property
    def in_all(self) -> str:
        """What follows the size of the whole study."""
        return "pairs" if self.names and self.test.groups == 1 else "in all"

    @cached_property
    def expected(self) -> str:
        sentences = []
        for null, other in zip(self._scenarios[::2], self._scenarios[1::2], strict=True):
            start = f"At σ = {null.sigma:g} the" if self.test.sigma else "The"
            sentences.append(
                f"{start} study takes on average {null.asn:.1f} {self.in_all} under H₀, and "
                f"{other.asn:.1f} at the alternative."
            )
        return " ".join([*sentences, f"The fixed t-test takes {sum(self._fixed.sizes[0])}."])

    def page(self) -> str:
        test = self.test
        return filled(
            "protocol.html",
            title="Protocol for a group-sequential t-test",
            protocol=self,
            test=test,
            percent=ttest_words.percent,
            up_to=ttest_words.rounded_up,
            at_least=ttest_words.rounded_down,
            sizes=[ttest_words.sizes_text(size) for size in test.sizes],
            table=ttest_words.rule_table(test),
            example=self._worked_line(),
            levels=guarantee(test.to_simulate, precise=True),
            overruled=self._overruled(),
            scenarios=self._scenarios,
            skewed=under_skew(test),
            amount=partial(ttest_words.amount, unit=self.unit),
            fixed=sum(self._fixed.sizes[0]),
            by_effect=self._by_effect(),
            by_sigma=self._by_sigma() if test.sigma else None,
            runs=RUNS,
        )

    @property
    def _below_the_question(self) -> list[str]:
        return [
            self.promise,
            self.outline,
            self.expected,
            *(f"Warning: {each}" for each in self.doubts),
        ]

    def _overruled(self) -> Guarantee:
        """The type I error of someone who continues past every stop for futility."""
        return guarantee(self.test.to_simulate._replace(binding=False), precise=True)

    def _worked_line(self) -> WorkedLine:
        rows = self.test.table[0]
        band = len(rows) * 2 // 3
        se_to, reject_p, stop_p = rows[band]
        error = 0.97 * se_to if se_to else 1.5 * max(row[0] or 0 for row in rows)
        pvalue = float(f"{(reject_p * (stop_p or 1)) ** 0.5:.2g}")
        decision = (
            "reject" if pvalue <= reject_p else "stop" if pvalue >= (stop_p or 2) else "continue"
        )
        return WorkedLine(error, pvalue, band + 1, reject_p, stop_p, decision)

    @cached_property
    def _scenarios(self) -> list[Scenario]:
        """H0 and the alternative, at each end of the range of σ."""
        test = self.test
        totals = [sum(size) for size in test.sizes]
        scenarios = []
        for sigma in dict.fromkeys(test.sigma or [1]):
            for effect in (0, test.sought):
                truth = test.sampled_groups.truth(test.mu0 + effect, sigma)
                sizes = test.sample_size_distribution(*truth, replications=RUNS, seed=0)
                stops = sizes.set_index("n").probability.reindex(totals, fill_value=0).tolist()
                scenarios.append(Scenario(effect, sigma, stops, float(np.dot(stops, totals))))
        return scenarios

    def _by_effect(self) -> str:
        start = 0 if self.test.alternative == "two-sided" else -0.25
        effects = self.test.sought * np.linspace(start, 2, 19)
        if not self.test.sigma:
            return self._figure(effects, effects, 1, "distance from H₀, in standard deviations")
        label = "true difference" if self.names or self.test.groups == 2 else "true mean"
        return self._figure(self.test.mu0 + effects, effects, self._top, label)

    def _by_sigma(self) -> str:
        sigmas = np.linspace((self.test.sigma or [1])[0] / 2, 2 * self._top, 19)
        return self._figure(sigmas, self.test.sought, sigmas, "true σ")

    @own_style()
    def _figure(self, x: Values, effects: Values, sigmas: Values, label: str) -> str:
        figure, (power, size) = two_panels()
        curves = {"this test": (self.test, "-"), "fixed t-test": (self._fixed, "--")}
        for colour, (name, (test, dash)) in zip(COLOURS, curves.items(), strict=True):
            runs = self._runs(test, effects, sigmas)
            power.plot(x, runs.reject, dash, color=colour, label=name)
            size.plot(x, runs.asn, dash, color=colour)
        power.set(xlabel=label, ylabel="chance of rejecting H₀", ylim=(0, 1.03))
        size.set(xlabel=label, ylabel="mean size, in all", ylim=(0, None))
        power.legend(frameon=False)
        return image_source(figure)

    def _runs(self, test: Any, effects: Values, sigmas: Values) -> pd.DataFrame:
        points = map(test.sampled_groups.truth, *np.broadcast_arrays(test.mu0 + effects, sigmas))
        mu, sigma = zip(*points, strict=True)
        return simulate(test, mu=mu, sigma=sigma, replications=RUNS, seed=0)

    @property
    def _top(self) -> float:
        return self.test.sigma[1] if self.test.sigma else 1

    @cached_property
    def _fixed(self) -> GroupSequentialTTest:
        test = self.test
        groups = groups_of(test.groups, test.ratio)
        problem = Problem(0, test.sought, test.alpha, 1 - test.power, self._top, self._top)
        size = fixed_size(replace(problem, two_sided=test.alternative == "two-sided"), groups)
        return replace(test, sizes=(groups.each(size),), table=(((None, test.alpha, test.alpha),),))


def _series(items: list[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if items[1:] else items[0]
