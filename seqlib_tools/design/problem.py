"""What an experimenter asks of a test: hypotheses, error rates, a range of σ, and a schedule."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from seqlib.core import FloatArray, Groups, Rule, Schedule, Values, floats, groups_of
from seqlib.numerics import ties
from seqlib.simulation.populations import Population, population_at

from ..procedures.adapted import AdaptedTest

# Error rates are checked at values of σ at most this factor apart.
SIGMA_STEP = 1.2


class RoughTuning(NamedTuple):
    tolerance: float
    most_steps: int
    # It is evaluated at only so many of the worst conditions, or with None at all.
    conditions: int | None


class PeakSearch(NamedTuple):
    """The search for the worst σ takes one run in `thinning`, and looks around so many `peaks`."""

    thinning: int
    peaks: int


class Effort(NamedTuple):
    """How hard to search. The same arguments must give the same tests, so these cannot change."""

    # Whether a mixture's populations are stepped together, and all stages share random numbers.
    pooled: bool
    rough: RoughTuning
    peak_search: PeakSearch
    tolerance: float
    # Runs a point for a test in stages, if they are not to depend on its length.
    staged_runs: int | None
    # One run in so many first screens all conditions, if any does.
    screening: int | None
    # How much a candidate's cost counts a miss of the error rates.
    penalty: float
    # How many first stages are tried for Baker's test.
    first_stages: int


# For one normal sample, one side and any looks.
PLAIN = Effort(
    pooled=False,
    rough=RoughTuning(tolerance=0.002, most_steps=30, conditions=None),
    peak_search=PeakSearch(thinning=3, peaks=1),
    tolerance=5e-4,
    staged_runs=100_000,
    screening=None,
    penalty=0,
    first_stages=61,
)
GENERAL = Effort(
    pooled=True,
    rough=RoughTuning(tolerance=0.01, most_steps=10, conditions=2),
    peak_search=PeakSearch(thinning=8, peaks=2),
    tolerance=1e-3,
    staged_runs=None,
    screening=8,
    penalty=3,
    first_stages=11,
)


@dataclass(frozen=True)
class Problem:
    """Error rates `alpha` at `mu0` and `beta` at `mu1`, for every σ from `low` to `high`.

    The other fields are the arguments of `plan`.
    """

    mu0: float
    mu1: float
    alpha: float
    beta: float
    low: float
    high: float
    guess: float = math.nan
    two_sided: bool = False
    groups: int = 1
    batch: int = 1
    stages: int | None = None
    max_n: int | None = None
    noise: tuple[Any, ...] = ()
    cost: str = "guess"

    @property
    def means(self) -> dict[str, Any]:
        return {"mu0": self.mu0, "mu1": self.mu1}

    @property
    def rates(self) -> dict[str, Any]:
        return {"alpha": self.alpha, "beta": self.beta}

    @property
    def side(self) -> dict[str, Any]:
        one_side = "greater" if self.mu1 > self.mu0 else "less"
        return {"mu0": self.mu0, "alternative": "two-sided" if self.two_sided else one_side}

    @property
    def sampled_groups(self) -> Groups:
        return groups_of(self.groups)

    @property
    def schedule(self) -> Schedule:
        """The looks that are allowed."""
        return Schedule(
            last=self.max_n or math.inf, batch=self.batch, stages=self.stages or math.inf
        )

    @property
    def effort(self) -> Effort:
        has_options = self.schedule != Schedule() or self.two_sided or self.groups > 1 or self.noise
        return GENERAL if has_options else PLAIN

    @property
    def range_sigmas(self) -> FloatArray:
        """The values of σ over which the range ASN averages."""
        return np.geomspace(self.low, self.high, 5)

    @property
    def cost_sigmas(self) -> FloatArray:
        return self.range_sigmas if self.cost == "range" else np.array([self.guess])

    def sigmas(self, step: float = SIGMA_STEP) -> FloatArray:
        steps = ties.ceil(math.log(self.high / self.low) / math.log(step))
        return np.geomspace(self.low, self.high, steps + 1)

    def hardest_populations(self, test: Rule) -> list[Population]:
        """Both hypotheses, at the top of the range of σ."""
        return [population_at(test, mu, self.high) for mu in self.means.values()]

    def reduced(self) -> Self:
        """The problem as a rule for one sample and one side meets it inside an `AdaptedTest`."""
        wider = math.sqrt(self.groups)
        sigmas = {name: getattr(self, name) * wider for name in ("low", "high", "guess")}
        alpha = self.alpha / 2 if self.two_sided else self.alpha
        return replace(self, **sigmas, alpha=alpha, two_sided=False, groups=1)

    def known_sigma_size(self, sigma: Values) -> FloatArray:
        """The size, in each group, of the fixed test with σ known."""
        one = self.reduced()
        scores = special.ndtri([one.alpha, one.beta]).sum()
        return floats(self.groups * (scores * sigma / (one.mu1 - one.mu0)) ** 2)

    def in_batches(self, n: float) -> int:
        return int(self.schedule.round_up(n))

    def first_looks(self, *fractions: float) -> list[int]:
        """Candidate first looks, as fractions of the least ASN of any test at the guess."""
        one = self.reduced()
        needed = sum(
            (1 - a) * math.log((1 - a) / b) + a * math.log(a / (1 - b))
            for a, b in [(one.alpha, one.beta), (one.beta, one.alpha)]
        )
        bound = needed / math.log1p(((one.mu1 - one.mu0) / one.guess) ** 2)
        # Below some tens, the bound says little of what a variance estimate needs.
        scale = max(bound, math.sqrt(24 * bound))
        if self.noise:  # the shape of the data shows only in a longer first stage
            fractions = (*fractions, 1.5 * fractions[-1], 2.2 * fractions[-1], 3 * fractions[-1])
        sizes = {self.in_batches(max(2, round(fraction * scale))) for fraction in fractions}
        return sorted({min(size, self.max_n or size) for size in sizes})


@dataclass(frozen=True)
class Candidates:
    """The tests among which `plan` seeks the cheapest: `start`, with values for some fields.

    The search sets out from the middle of each list of `choices`. `first_field` sets the first
    look, if a field does. `sized` says that formulas have already given `start` the error rates for
    normal data. `worst_at_top` says that a smaller σ never makes errors more frequent.
    `changed` makes a candidate from `start` and the values.
    """

    start: Rule
    choices: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    first_field: str | None = None
    sized: bool = False
    worst_at_top: bool = False
    changed: Callable[..., Rule] = replace


def adapted(rule: Rule, problem: Problem, **schedule: Any) -> Rule:
    """`rule` itself if it already suits the problem; otherwise, inside an `AdaptedTest`."""
    suits = (
        rule.sampled_groups.count >= problem.groups
        and (rule.tested_hypotheses.side == "two-sided" or not problem.two_sided)
        and rule.look_schedule.fits(problem.schedule)
        # Tuning for other shapes of noise changes the size of a test of fixed size.
        and not (problem.noise and problem.batch > 1)
    )
    if suits and not schedule:
        return rule
    # Where a test of fixed size with σ known would cut, so that both rates gain from a later cap.
    reject, accept = special.ndtri([problem.reduced().alpha, problem.beta])
    asked = {name: getattr(problem, name) for name in ("groups", "two_sided", "batch", "max_n")}
    cut = float(reject / (reject + accept))
    return AdaptedTest(rule=rule, **problem.means, **asked | schedule, cut=cut)
