"""What a stopping rule is: all that the rest of the package may ask of one.

Only the first section of `Rule` is promised to users. The rest has defaults that suit a user's
own rule, and may change between releases.
"""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import BoolArray, Flags, FloatArray, IntArray, Values
from .arguments import ALTERNATIVES, store
from .groups import ONE, Groups
from .history import History
from .moments import Moments, each_array
from .schedule import Schedule

T = TypeVar("T")


class UnsoundError(ValueError):
    """`run` and a simulation would disagree about this rule."""


class Hypotheses(NamedTuple):
    """The value under H0, and the one to detect; None where a rule does not say.

    `side` is the alternative in SciPy's words, `alpha` a nominal level, and `sigma` a known σ.
    """

    null: Any
    mu1: Any
    side: str
    alpha: Any = None
    sigma: float | None = None


class Promise(NamedTuple):
    """The error rates that a test was planned to keep, at `mu1`, for σ from `low` to `high`."""

    mu1: Any
    alpha: float
    beta: float
    low: float
    high: float
    # Whether the type I error holds for any σ.
    keeps_level: bool = False


@dataclass(frozen=True)
class Look:
    """What a rule makes of a sample: its statistic, and whether to stop.

    A rule's `look` returns one. Each field may be an array, for many runs or looks at once.

    Parameters
    ----------
    statistic
        The value to tabulate and draw.
    reject, accept
        Whether to stop and reject H0, or to stop and accept it. With neither, sampling continues.
    lower, upper
        The boundaries to tabulate and draw; `None` means that there is none.

    Examples
    --------
    >>> from seqlib import Look
    >>> Look.between(3.2, lower=-3, upper=3).reject
    True
    """

    statistic: Values
    reject: Flags
    accept: Flags
    lower: Values | None = None
    upper: Values | None = None

    @classmethod
    def between(cls, statistic: Values, lower: Values, upper: Values) -> Self:
        """Continue between the boundaries; reject H0 at the upper one, accept it at the lower."""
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

        This is array code: the moments stand for the looks of one run, or for many runs. The answer
        for one entry must not depend on the others; earlier looks are for `remember` to keep.
        """

    def remember(self, sample: Moments, memory: Any) -> Any:
        """What to carry from look to look. `look` and `next_look` find it in `sample.memory`.

        It is called at each look, before `look`, with what it returned at the last one, or None at
        the first. It returns a number or an array with an entry for each run, or a tuple of them.
        """
        return None

    def next_look(self, sample: Moments, first: Moments) -> Values:
        """The total sample size at the next look, after a look that did not decide."""
        return sample.n + 1

    @property
    def last_look(self) -> float:
        """The size by which the rule is sure to have decided, if there is one."""
        return math.inf

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        """A copy that demands so many times the evidence. `calibrate` searches over the two."""
        is_field = any(each.name == "boundaries" for each in fields(self))
        if not is_field or (boundaries := getattr(self, "boundaries", None)) is None:
            raise ValueError(
                f"{type(self).__name__} has nothing to tune; make it a frozen dataclass with a "
                "field boundaries=(lower, upper), or give it a method scaled(to_reject, to_accept)."
            )
        lower, upper = boundaries
        return replace(self, boundaries=(lower * to_accept, upper * to_reject))  # type: ignore[call-arg]

    # No field, so that it neither enters a test's equality nor outlives a change of its fields.
    planned_for: ClassVar[Promise | None] = None

    # What it tests, on what, and when.

    @property
    def tested_hypotheses(self) -> Hypotheses:
        """Read from the fields that a user's own rule may have, under their usual names."""
        null, mu1, side, alpha = (
            getattr(self, name, None) for name in ("mu0", "mu1", "alternative", "alpha")
        )
        if side not in ALTERNATIVES:
            is_one_sided = null is not None and mu1 is not None
            side = ("greater" if mu1 > null else "less") if is_one_sided else "two-sided"  # type: ignore[operator]
        return Hypotheses(null, mu1, str(side), alpha)

    @property
    def sampled_groups(self) -> Groups:
        return ONE

    @property
    def look_schedule(self) -> Schedule:
        if isinstance(first := self.first_look, tuple | list):
            raise ValueError(
                f"{type(self).__name__} has first_look={first!r}; give one size, or for two groups "
                "make it a subclass of TwoSampleProcedure."
            )
        return self.schedule_between(first, self.last_look)

    def schedule_between(self, first: int, last: float) -> Schedule:
        in_stages = type(self).next_look is not Rule.next_look
        batch = first if first == last else 1
        return Schedule(
            first, last, batch, stages=last - first + 1, in_stages=in_stages, adaptive=in_stages
        )

    @property
    def has_memory(self) -> bool:
        return type(self).remember is not Rule.remember

    def as_seen(self, sample: Moments) -> Moments:
        """The moments in the form that `look` and `next_look` are promised."""
        return sample

    @property
    def variance_source(self) -> str:
        """The variance that ties must not make 0: of "each", "first" or "last" look, or "known"."""
        return "each"

    @property
    def as_planned(self) -> Rule:
        """The test from which this one came, if a study's looks have left their plan."""
        return self

    def on_looks(self, looks: Any) -> Rule:
        """The rule that a study follows, given the `looks` of its `Interim`."""
        return self

    # What formulas can say of it. None means that only simulation can tell.

    def exact_characteristics(self, mu: Any, sigma: Any) -> tuple[float, float] | None:
        """P(reject) and E N."""
        return None

    def exact_size_law(
        self, mu: Any, sigma: Any, max_n: int | None
    ) -> tuple[IntArray, FloatArray] | None:
        """The values of N and their probabilities."""
        return None

    def exact_interval(self, history: History, level: float) -> tuple[float, float] | None:
        return None

    def exact_pvalue(self, history: History) -> float | None:
        return None

    def pvalue_bound(self, pvalue: float) -> str:
        """Such as "< 0.05", if that is all that can be said of its exact p-value."""
        return ""

    def interval_bound(self, history: History, end: float) -> str:
        """Such as "just above 0", if this end of its interval was moved to fit the verdict."""
        return ""

    # What it adds to a result.

    @property
    def checks_of_data(self) -> int:
        """How many checks of the data in one study share the chance of a false alarm."""
        return 1

    def look_details(self, sample: Moments, first: Moments) -> dict[str, ArrayLike]:
        """Further columns of `Result.looks`."""
        groups = self.sampled_groups
        return {groups.heading: groups.contrast(sample.mean)}

    def estimate_from(self, history: History) -> Any:
        estimate = self.sampled_groups.contrast(history.used.mean)
        return estimate if np.ndim(estimate) else float(estimate)

    def remarks_on(self, history: History) -> list[str]:
        return []


@dataclass(frozen=True, eq=False)
class Interim:
    """What it takes to continue a run that has not stopped. `values` has the unused ones too.

    `looks` is whatever else the `run` of this test was told about its looks.
    """

    test: Rule
    history: History
    values: list[FloatArray]
    looks: Any = ()


def is_built_in(kind: type) -> bool:
    """Whether a class is ours. Our tests outside this package say so themselves."""
    return kind.__module__.startswith("seqlib.") or "built_in" in vars(kind)


def tie_effects(
    rule: Rule, sample: Moments, first: Moments
) -> tuple[np.bool_ | BoolArray, np.bool_ | BoolArray]:
    """Where ties leave a look without a variance, and where they leave the rule no way on."""
    source = rule.variance_source
    groups = rule.sampled_groups
    if source == "known":
        return np.False_, np.False_
    if source == "first":
        tied = groups.tied(first)
        return tied, tied
    last = groups.size(sample) >= np.max(rule.last_look)
    if source == "last":
        stuck = last & groups.tied(sample) if np.any(last) else np.False_
        return stuck, stuck
    tied = groups.tied(sample)
    return tied, tied & last


def with_promise(rule: T, promise: Promise) -> T:
    store(planned := copy(rule), planned_for=promise)
    return planned


def on_arrays(method: Callable[..., T], *given: Any) -> T:
    """Call a rule's `look`, `next_look` or `remember`, and explain the usual slip in a user's."""
    try:
        return method(*given)
    except (ValueError, TypeError) as error:
        if not re.search("truth value of an|arrays can be converted to Python", str(error)):
            raise
        raise ValueError(
            f"A rule's {method.__name__} is given arrays, for many looks or runs at once, and this "
            "one treats them as single numbers. Write np.where for if, & and | for and and or, and "
            "NumPy's functions for those of math, min and max."
        ) from error


def look_at(rule: Rule, sample: Moments, first: Moments) -> Look:
    return on_arrays(rule.look, rule.as_seen(sample), rule.as_seen(first))


def checked_look(rule: Rule, sample: Moments, first: Moments) -> Look:
    """A look that has one answer for each entry of `sample`, or one for them all."""
    look = look_at(rule, sample, first)
    shape = rule.sampled_groups.entries(sample)
    for name in ("reject", "accept"):
        found = np.shape(getattr(look, name))
        ends = zip(reversed(found), reversed(shape), strict=False)
        if len(found) > len(shape) or any(size not in (1, wanted) for size, wanted in ends):
            raise UnsoundError(
                f"{type(rule).__name__}.look gave {name} the shape {found}, where {shape} is "
                "needed: one answer for each entry. With two groups, n, mean and ss end in an axis "
                "of length 2; take a group as in sample.n[..., 0], or add them with sum(axis=-1). "
                "To use earlier looks, define remember(sample, memory)."
            )
    return look


def checked_next_look(rule: Rule, sample: Moments, first: Moments) -> FloatArray:
    target = _next_sizes(rule, sample, first)
    is_paired = rule.sampled_groups.count == 2
    if is_paired and _is_one_size_a_run(rule, sample, first, target):
        target = target[:, None]
    grows = target > sample.n
    if is_paired and grows.shape[-1:] == (2,):  # one group may stand still
        grows = (target >= sample.n) & (grows[..., 0] | grows[..., 1])[..., None]
    if not (grows & (target == np.floor(target)) & (target < np.inf)).all():
        raise ValueError(
            f"{type(rule).__name__}.next_look returned {target!r:.80} after n={sample.n!r:.80}; "
            "it must be a finite whole number beyond the present sample size."
        )
    return target


def _next_sizes(rule: Rule, sample: Moments, first: Moments) -> FloatArray:
    sizes = on_arrays(rule.next_look, rule.as_seen(sample), rule.as_seen(first))
    return np.asarray(sizes, dtype=float)


def _is_one_size_a_run(rule: Rule, sample: Moments, first: Moments, target: FloatArray) -> bool:
    """Whether `target` is a size for both groups of each run, and not one pair for every run."""
    if target.ndim != 1 or target.shape != rule.sampled_groups.entries(sample):
        return False
    if len(target) != 2:
        return True
    # Two runs cannot be told from two groups by their shape, but one run can.
    one = sample.rows(np.array([0]))
    memory = each_array(lambda array: array[:1], sample.memory)
    one = Moments(one.n, one.mean, one.ss, sample.stage, memory)
    return _next_sizes(rule, one, first.rows(np.array([0]))).size == 1


def undecided_at_last_look(rule: Rule) -> ValueError:
    return ValueError(
        f"{type(rule).__name__} has last_look={rule.last_look!r}, but did not decide there; let "
        "its look reject or accept wherever sample.n >= self.last_look."
    )


def check_statistic(rule: Rule, look: Look, excused: np.bool_ | BoolArray) -> None:
    undefined = np.isnan(look.statistic)
    if undefined.any() and (undefined & ~excused).any():
        raise ValueError(
            f"{type(rule).__name__}.look gave a statistic of NaN; check that the observations and "
            "the hypotheses are in the same unit, and the formula if the rule is your own."
        )
