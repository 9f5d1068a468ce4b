"""What a stopping rule is: all that the simulator, the follower and the tuner may ask of one.

Only the first section of `Rule` is promised to users. The rest has defaults that suit their rules,
is overridden by the library's own, and may change between releases.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from .arguments import ALTERNATIVES, Values, store
from .moments import Moments
from .observations import Observations, observations
from .trail import Trail

T = TypeVar("T")


class Promise(NamedTuple):
    """The error rates that a test was planned to keep, at `mu1`, for σ from `low` to `high`."""

    mu1: Any
    alpha: float
    beta: float
    low: float
    high: float


@dataclass(frozen=True)
class Look:
    """What a rule makes of a sample: its statistic, and whether to stop.

    `lower` and `upper` are the boundaries to tabulate and draw; `None` means there is none.
    """

    statistic: Values
    reject: Values
    accept: Values
    lower: Values = None
    upper: Values = None

    @classmethod
    def between(cls, statistic: Values, lower: Values, upper: Values) -> Self:
        """Go on between the boundaries; reject H0 at the upper one, accept it at the lower."""
        return cls(statistic, statistic >= upper, statistic <= lower, lower, upper)


@dataclass(frozen=True, kw_only=True)
class Rule(ABC):
    # The rule itself.

    statistic_name: ClassVar[str] = "statistic"

    @property
    @abstractmethod
    def first_look(self) -> int:
        """The number of observations before any decision is possible."""

    @abstractmethod
    def look(self, sample: Moments, first: Moments) -> Look:
        """Apply the rule to `sample`, given the moments `first` at the first look.

        This is array code: the moments stand for the looks of one run, or for many runs.
        """

    def next_look(self, sample: Moments, first: Moments) -> Values:
        """The total sample size at the next look, after a look that did not decide."""
        return sample.n + 1

    @property
    def last_look(self) -> float:
        """The size by which the rule is sure to have decided, if there is one."""
        return math.inf

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        """A copy that demands so many times the evidence. `calibrate` searches over the two."""
        if (boundaries := getattr(self, "boundaries", None)) is None:
            raise ValueError(
                f"{type(self).__name__} has nothing to tune; give it a field "
                "boundaries=(lower, upper), or a method scaled(to_reject, to_accept)."
            )
        lower, upper = boundaries
        return replace(self, boundaries=(lower * to_accept, upper * to_reject))  # type: ignore[call-arg]

    # No field, so that it neither enters a test's equality nor outlives a change of its fields.
    planned_for: ClassVar[Promise | None] = None

    # How it samples: for the simulator and the follower.

    @property
    def group_count(self) -> int:
        """1, or 2 if the moments end in an axis with an entry for each group."""
        return 1

    @property
    def vector_length(self) -> int | None:
        """The length of an observation, if it is a vector."""
        return None

    @property
    def looks_in_stages(self) -> bool:
        """Whether `next_look` sets the looks. The rule is then shown `StageMoments`."""
        return type(self).next_look is not Rule.next_look

    @property
    def has_fixed_looks(self) -> bool:
        """Whether all runs look at the same sizes, so that `n` can be one number for them all."""
        return not self.looks_in_stages

    @property
    def most_looks(self) -> float:
        return self.last_look - self.first_look + 1

    @property
    def look_step(self) -> int:
        """Every look falls on a multiple of this."""
        return self.first_look if self.first_look == self.last_look else 1

    @property
    def revisits_first_stage(self) -> bool:
        """Whether the first look goes back over the partial samples of the first stage."""
        return False

    @property
    def variance_source(self) -> str:
        """The variance that ties must not make 0: of "each", "first" or "last" look, or "known"."""
        return "each"

    def lacks_variance(self, sample: Moments) -> Values:
        tied = sample.tied()
        return tied if self.group_count == 1 else tied[..., 0] & tied[..., 1]

    # What formulas can say of it: for the tuner. None means that only simulation can tell.

    def exact_characteristics(self, mu: Any, sigma: Any) -> tuple[float, float] | None:
        """P(reject) and E N."""
        return None

    def exact_size_law(self, mu: Any, sigma: Any, max_n: int | None) -> tuple[Any, Any] | None:
        """The values of N and their probabilities."""
        return None

    def sized_for(
        self, mu1: Any, alpha: float, beta: float, sigma: tuple[float, float]
    ) -> Self | None:
        """A copy with these error rates over a range of σ."""
        return None

    def tuning_start(self, alpha: float, beta: float) -> Self:
        """The copy from which a search for these error rates sets out."""
        return self

    def implied_mu1(self, sigma: float) -> float | None:
        """The alternative at this σ, for a rule that states it in standard deviations."""
        return None

    # What it tests, and what it adds to a result.

    @property
    def tested_quantity(self) -> str:
        return "mean" if self.group_count == 1 else "difference of means"

    @property
    def null_value(self) -> Any:
        return getattr(self, "mu0", None)

    @property
    def tested_side(self) -> str:
        """The alternative, in SciPy's words; "two-sided" too if the rule does not say."""
        if (stated := getattr(self, "alternative", None)) in ALTERNATIVES:
            return str(stated)
        if hasattr(self, "mu0") and hasattr(self, "mu1"):
            return "greater" if self.mu1 > self.mu0 else "less"
        return "two-sided"

    def contrast_of(self, means: Values) -> Values:
        """The tested quantity, from the mean of each group."""
        return means if self.group_count == 1 else means[..., 0] - means[..., 1]

    def checked_sample(self, data: Any, nan_policy: str, name: str) -> Observations:
        return observations(data, nan_policy, name=name)

    def look_details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        """Further columns of `Result.looks`."""
        return {"mean" if self.group_count == 1 else "difference": self.contrast_of(sample.mean)}

    def estimate_from(self, trail: Trail) -> Any:
        estimate = self.contrast_of(trail.used.mean)
        return estimate if np.ndim(estimate) else float(estimate)

    def exact_interval(self, trail: Trail, level: float) -> tuple[float, float] | None:
        return None

    def exact_pvalue(self, trail: Trail) -> float | None:
        return None

    def remarks_on(self, trail: Trail) -> list[str]:
        return []


def tie_effects(rule: Rule, sample: Moments, first: Moments) -> tuple[Values, Values]:
    """Where ties leave a look without a variance, and where they leave the rule no way on."""
    if rule.variance_source == "known":
        return np.False_, np.False_
    if rule.variance_source == "first":
        tied = rule.lacks_variance(first)
        return tied, tied
    last = group_size(rule, sample) >= rule.last_look
    if rule.variance_source == "last":
        stuck = last & rule.lacks_variance(sample) if np.any(last) else np.False_
        return stuck, stuck
    tied = rule.lacks_variance(sample)
    return tied, tied & last


def group_size(rule: Rule, sample: Moments) -> Values:
    """The count; for two groups, that of the larger."""
    if rule.group_count == 1 or np.ndim(sample.n) == 0:
        return sample.n
    return np.maximum(sample.n[..., 0], sample.n[..., -1])


def with_promise(rule: T, promise: Promise) -> T:
    store(planned := copy(rule), planned_for=promise)
    return planned


def on_arrays(method: Callable[[Moments, Moments], T], sample: Moments, first: Moments) -> T:
    """Call a rule's `look` or `next_look`, and explain the usual slip in a user's own."""
    try:
        return method(sample, first)
    except (ValueError, TypeError) as error:
        if not re.search("truth value of an|arrays can be converted to Python", str(error)):
            raise
        raise ValueError(
            f"A rule's {method.__name__} is given arrays, for many looks or runs at once, and this "
            "one treats them as single numbers. Write np.where for if, & and | for and and or, and "
            "NumPy's functions for those of math, min and max."
        ) from error


def checked_next_look(rule: Rule, sample: Moments, first: Moments) -> Values:
    target = np.asarray(on_arrays(rule.next_look, sample, first), dtype=float)
    if not ((target > sample.n) & (target == np.floor(target)) & (target < np.inf)).all():
        raise ValueError(
            f"{type(rule).__name__}.next_look returned {target!r:.80} after n={sample.n!r:.80}; "
            "it must be a finite whole number beyond the present sample size."
        )
    return target


def check_statistic(rule: Rule, look: Look, excused: Values) -> None:
    undefined = np.isnan(look.statistic)
    if undefined.any() and (undefined & ~excused).any():
        raise ValueError(
            f"{type(rule).__name__}.look gave a statistic of NaN; check that the observations and "
            "the hypotheses are in the same unit, and the formula if the rule is your own."
        )
