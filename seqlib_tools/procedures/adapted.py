"""Two groups, two sides, batches, a few stages and a cap, each written once, around any rule."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from seqlib.core import (
    TWO,
    Flags,
    FloatArray,
    Groups,
    History,
    Hypotheses,
    Look,
    Moments,
    Rule,
    Schedule,
    UnreachableError,
    Values,
    Vectors,
    arguments,
)
from seqlib.core.moments import DeferredMoments
from seqlib.procedures.procedure import Procedure, RunForGroups
from seqlib.results.ordinary import ordinary_pvalue
from seqlib.results.wording import p_text


@dataclass(frozen=True, kw_only=True)
class AdaptedTest(Procedure):
    """A `rule` for one sample and one side, put to the experiment at hand. `plan` makes these.

    Parameters
    ----------
    groups
        With 2, the rule sees n from each group, the difference of their means, and the sum of
        their sums of squares. Its σ is then √(σ1² + σ2²).
    two_sided
        The rule sees the mean's distance from `mu0`, as if it lay on the side of `mu1`.
    batch, min_n
        Every look is put off to a multiple of `batch`, and the first to at least `min_n`.
    stages
        At most this many looks, the last at `max_n`. Those of a rule that would look at every
        observation are spread evenly in logarithm.
    max_n, cap_level
        The look at `max_n` is the ordinary t-test, which rejects H0 if p is at most `cap_level`.
    cut
        Without a `cap_level`, if the rule has not decided by `max_n`, H0 is rejected when the mean
        has gone more than this fraction of the way from `mu0` to `mu1`.
    """

    rule: Rule
    mu0: float
    mu1: float
    groups: int = 1
    two_sided: bool = False
    batch: int = 1
    min_n: int = 1
    stages: int | None = None
    max_n: int | None = None
    cut: float = 0.5
    cap_level: float | None = None

    run = RunForGroups()

    built_in = True

    def __post_init__(self) -> None:
        if not isinstance(self.rule, Rule) or isinstance(self.rule.sampled_groups, Vectors):
            raise ValueError(f"rule must be a test of one mean; got rule={self.rule!r:.80}.")
        if self.rule.look_schedule.looks_back:
            raise ValueError("rule must look only at whole stages here; give it resample=False.")
        arguments.hypotheses(self.mu0, self.mu1)
        arguments.flag("two_sided", self.two_sided)
        arguments.number("cut", self.cut)
        if self.cap_level is not None:
            arguments.probability("cap_level", self.cap_level)
        arguments.group_count(self.groups)
        for name in ("batch", "min_n"):
            arguments.count(name, getattr(self, name), 1)
        if self.stages is not None:
            arguments.count("stages", self.stages, 1)
        if self.stages is not None or self.max_n is not None:
            arguments.count("max_n", self.max_n, self.batch)
        self._check_looks()

    def _check_looks(self) -> None:
        name = type(self.rule).__name__
        first = self.rule.look_schedule.first
        if np.ndim(first):
            raise UnreachableError(
                f"{name} starts with groups of unequal sizes, to which plan cannot add batches, a "
                "limit on stages, a cap or a second side. Write those into the rule, and leave "
                "batch, stages, max_n and two_sided out."
            )
        # A cap only ends the looks early. These would change what is remembered.
        changes = {
            f"batch={self.batch}": self.batch > 1,
            f"stages={self.stages}": self.stages is not None,
            "two_sided=True": self._folds,
            f"min_n={self.min_n}": self.min_n > first and self.stages is None,
        }
        if self.rule.has_memory and any(changes.values()):
            asked = " and ".join(option for option, is_asked in changes.items() if is_asked)
            raise UnreachableError(
                f"{name} defines remember, and {asked} would change the looks that it remembers. "
                "Leave that out, and write it into the rule, with next_look or with a field "
                "alternative='two-sided'."
            )

    @property
    def first_look(self) -> int:
        least = max(int(self.rule.look_schedule.first), self.min_n)
        return int(min(Schedule(batch=self.batch).round_up(least), self.last_look))

    @cached_property
    def last_look(self) -> float:
        cap = math.inf if self.max_n is None else self.max_n // self.batch * self.batch
        return float(min(Schedule(batch=self.batch).round_up(np.max(self.rule.last_look)), cap))

    def look(self, sample: Moments, first: Moments) -> Look:
        groups = self.sampled_groups
        look = self.rule.look(self._as_inner(sample), self._as_inner(first))
        at_cap = groups.size(sample) >= self.last_look
        if not np.any(at_cap):
            return look
        if self.cap_level is not None:
            return _at_cap(look, at_cap, ordinary_pvalue(self, sample) <= self.cap_level)
        forced = at_cap & ~np.logical_or(look.reject, look.accept)
        fraction = (self._folded(groups.contrast(sample.mean)) - self.mu0) / (self.mu1 - self.mu0)
        reject = forced & (fraction > self.cut)
        accept = forced & (fraction <= self.cut)
        return replace(look, reject=look.reject | reject, accept=look.accept | accept)

    def remember(self, sample: Moments, memory: Any) -> Any:
        return self.rule.remember(self._as_inner(sample), memory)

    def next_look(self, sample: Moments, first: Moments) -> Values:
        target: Values
        if self.rule.look_schedule.in_stages:
            target = self.rule.next_look(self._as_inner(sample), self._as_inner(first))
            target = (
                np.expand_dims(target, -1) if self._merges_groups and np.ndim(target) else target
            )
        elif self.stages is not None:
            rise = (self.last_look / self.first_look) ** (sample.stage / max(self.stages - 1, 1))
            target = np.maximum(np.round(self.first_look * rise), sample.n + 1)
        else:
            target = sample.n + 1
        if self.stages is not None and sample.stage + 1 >= self.stages:
            target = self.last_look
        return np.minimum(Schedule(batch=self.batch).round_up(target), self.last_look)

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        return replace(self, rule=self.rule.scaled(to_reject, to_accept))

    @property
    def statistic_name(self) -> str:  # type: ignore[override]
        return self.rule.statistic_name

    @property
    def tested_hypotheses(self) -> Hypotheses:
        stated = super().tested_hypotheses
        return stated._replace(side="two-sided") if self.two_sided else stated

    @property
    def sampled_groups(self) -> Groups:
        return TWO if self._merges_groups else self.rule.sampled_groups

    @property
    def look_schedule(self) -> Schedule:
        inner = self.rule.look_schedule
        in_stages = inner.in_stages or self.batch > 1 or self.stages is not None
        return super().look_schedule._replace(in_stages=in_stages, adaptive=inner.adaptive)

    @property
    def has_memory(self) -> bool:
        return self.rule.has_memory

    @property
    def variance_source(self) -> str:
        source = self.rule.variance_source
        return "last" if source == "known" and self.cap_level is not None else source

    def look_details(self, sample: Moments, first: Moments) -> dict[str, ArrayLike]:
        theirs = self.rule.look_details(self._as_inner(sample), self._as_inner(first))
        theirs.pop("mean", None)
        return super().look_details(sample, first) | theirs

    def remarks_on(self, history: History) -> list[str]:
        remarks = [] if self._merges_groups else self.rule.remarks_on(history)
        if not (history.decided and history.looked and history.first and self.max_n):
            return remarks
        last = history.sample_at(-1)
        if self.cap_level is not None and self.sampled_groups.size(last) >= self.last_look:
            remarks.append(
                "The test reached its cap, so as planned, the ordinary t-test decided: it gives "
                f"{p_text(float(ordinary_pvalue(self, last)))}, and the limit is "
                f"{self.cap_level:.3g}."
            )
            return remarks
        look = self.rule.look(self._as_inner(last), self._as_inner(history.first))
        if not (look.reject or look.accept):
            remarks.append(
                "No boundary was crossed by the last look, so as planned, the decision went by "
                f"whether the {self.sampled_groups.quantity} is more than "
                f"{self.cut * abs(self.mu1 - self.mu0):.4g} beyond {self.mu0:.10g}."
            )
        return remarks

    @property
    def _merges_groups(self) -> bool:
        return self.groups > self.rule.sampled_groups.count

    @property
    def _folds(self) -> bool:
        return self.two_sided and self.rule.tested_hypotheses.side != "two-sided"

    def _folded(self, mean: Values) -> Values:
        if not self.two_sided:
            return mean
        return self.mu0 + np.copysign(mean - self.mu0, self.mu1 - self.mu0)

    def _as_inner(self, sample: Moments) -> Moments:
        """The moments as the inner rule sees them: of one sample, and on one side."""
        one = self.rule.as_seen(TWO.as_one(sample) if self._merges_groups else sample)
        if not self._folds:
            return one
        return DeferredMoments(
            one.n, lambda: self._on_one_side(one.mean), lambda: one.ss, one.stage
        )

    def _on_one_side(self, mean: FloatArray) -> Values:
        groups = self.rule.sampled_groups
        if groups.count == 1:
            return self._folded(mean)
        contrast = groups.contrast(mean)
        shift = np.expand_dims(self._folded(contrast) - contrast, -1)
        return mean + shift * groups.truth(1.0, 1.0)[0]


def _at_cap(look: Look, at_cap: Flags, rejects: Flags) -> Look:
    """The rule has no say there, since the cap may have cut short a stage that it relies on."""
    return Look(
        look.statistic,
        reject=np.where(at_cap, rejects, look.reject),
        accept=np.where(at_cap, np.logical_not(rejects), look.accept),
        lower=None if look.lower is None else np.where(at_cap, -np.inf, look.lower),
        upper=None if look.upper is None else np.where(at_cap, np.inf, look.upper),
    )
