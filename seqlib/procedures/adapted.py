"""Two groups, two sides, batches, a few stages and a cap, each written once, around any rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments, StageMoments
from ..core.problem import Problem
from ..core.rule import Look, Rule, group_size
from ..core.trail import Trail
from .procedure import Procedure, RunForGroups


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
    max_n, cut
        If the rule has not decided by `max_n`, H0 is rejected when the mean has gone more than the
        share `cut` of the way from `mu0` to `mu1`.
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

    run = RunForGroups()

    def __post_init__(self) -> None:
        if not isinstance(self.rule, Rule) or self.rule.vector_length:
            raise ValueError(f"rule must be a test of one mean; got rule={self.rule!r:.80}.")
        if self.rule.revisits_first_stage:
            raise ValueError("rule must look only at whole stages here; give it resample=False.")
        arguments.hypotheses(self.mu0, self.mu1)
        arguments.flag("two_sided", self.two_sided)
        arguments.number("cut", self.cut)
        arguments.group_count(self.groups)
        for name in ("batch", "min_n"):
            arguments.count(name, getattr(self, name), 1)
        if self.stages is not None:
            arguments.count("stages", self.stages, 1)
        if self.stages is not None or self.max_n is not None:
            arguments.count("max_n", self.max_n, self.batch)

    @property
    def first_look(self) -> int:
        return int(min(self._in_batches(max(self.rule.first_look, self.min_n)), self.last_look))

    @cached_property
    def last_look(self) -> float:
        cap = math.inf if self.max_n is None else self.max_n // self.batch * self.batch
        return float(min(self._in_batches(self.rule.last_look), cap))

    def look(self, sample: Moments, first: Moments) -> Look:
        look = self.rule.look(self._seen(sample), self._seen(first))
        at_cap = group_size(self, sample) >= self.last_look
        if not np.any(at_cap):
            return look
        forced = at_cap & ~np.logical_or(look.reject, look.accept)
        share = (self._folded(self.contrast_of(sample.mean)) - self.mu0) / (self.mu1 - self.mu0)
        reject, accept = forced & (share > self.cut), forced & (share <= self.cut)
        return replace(look, reject=look.reject | reject, accept=look.accept | accept)

    def next_look(self, sample: Moments, first: Moments) -> Values:
        stage = getattr(sample, "stage", 1)
        target: Values
        if self.rule.looks_in_stages:
            target = self.rule.next_look(self._seen(sample), self._seen(first))
            target = target[..., None] if self._merges_groups and np.ndim(target) else target
        elif self.stages is not None:
            rise = (self.last_look / self.first_look) ** (stage / max(self.stages - 1, 1))
            target = np.maximum(np.round(self.first_look * rise), sample.n + 1)
        else:
            target = sample.n + 1
        if self.stages is not None and stage + 1 >= self.stages:
            target = self.last_look
        return np.minimum(self._in_batches(target), self.last_look)

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        return replace(self, rule=self.rule.scaled(to_reject, to_accept))

    @property
    def statistic_name(self) -> str:  # type: ignore[override]
        return self.rule.statistic_name

    @property
    def group_count(self) -> int:
        return self.groups

    @property
    def looks_in_stages(self) -> bool:
        return self.rule.looks_in_stages or self.batch > 1 or self.stages is not None

    @property
    def has_fixed_looks(self) -> bool:
        return self.rule.has_fixed_looks

    @property
    def variance_source(self) -> str:
        return self.rule.variance_source

    @property
    def tested_side(self) -> str:
        return "two-sided" if self.two_sided else super().tested_side

    def lacks_variance(self, sample: Moments) -> Values:
        return (
            super().lacks_variance(sample)
            if self._merges_groups
            else self.rule.lacks_variance(sample)
        )

    def look_details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        theirs = self.rule.look_details(self._seen(sample), self._seen(first))
        theirs.pop("mean", None)
        return super().look_details(sample, first) | theirs

    def remarks_on(self, trail: Trail) -> list[str]:
        remarks = [] if self._merges_groups else self.rule.remarks_on(trail)
        if trail.decided and trail.first is not None and self.max_n is not None:
            stage = np.ravel(getattr(trail.looked, "stage", 1))[-1]
            used = StageMoments(trail.used.n, trail.used.mean, trail.used.ss, stage)
            look = self.rule.look(self._seen(used), self._seen(trail.first))
            if not (look.reject or look.accept):
                remarks.append(
                    "No boundary was crossed by the last look, so as planned, the decision went by "
                    f"whether the {self.tested_quantity} is more than "
                    f"{self.cut * abs(self.mu1 - self.mu0):.4g} beyond {self.mu0:.10g}."
                )
        return remarks

    @property
    def _merges_groups(self) -> bool:
        return self.groups > self.rule.group_count

    def _in_batches(self, n: Values) -> Values:
        return np.ceil(n / self.batch) * self.batch

    def _folded(self, mean: Values) -> Values:
        if not self.two_sided:
            return mean
        return self.mu0 + np.copysign(mean - self.mu0, self.mu1 - self.mu0)

    def _seen(self, sample: Moments) -> Moments:
        folds = self.two_sided and self.rule.tested_side != "two-sided"
        if not (self._merges_groups or folds):
            return sample
        return _OneSample(sample, self._merges_groups, self._folded if folds else np.asarray)


class _OneSample(StageMoments):
    """Moments as the inner rule sees them, worked out only if it asks."""

    __setattr__ = object.__setattr__

    def __init__(self, source: Moments, merge: bool, fold: Callable[[Values], Values]) -> None:
        self._source, self._merge, self._fold = source, merge, fold
        n = source.n[..., 0] if merge and np.ndim(source.n) else source.n
        arguments.store(self, n=n, stage=getattr(source, "stage", 1))

    @cached_property
    def mean(self) -> Values:
        mean = self._source.mean
        return self._fold(mean[..., 0] - mean[..., 1] if self._merge else mean)

    @cached_property
    def ss(self) -> Values:
        ss = self._source.ss
        return ss[..., 0] + ss[..., 1] if self._merge else ss


def adapted(rule: Rule, problem: Problem, **schedule: Any) -> Rule:
    """`rule` itself if it already suits the problem; otherwise, inside an `AdaptedTest`."""
    wanted: dict[str, Any] = {}
    if rule.group_count < problem.groups:
        wanted["groups"] = 2
    if problem.two_sided and rule.tested_side != "two-sided":
        wanted["two_sided"] = True
    # Tuning for other shapes of noise changes the size of a test of fixed size.
    if rule.look_step % problem.batch or (problem.noise and problem.batch > 1):
        wanted["batch"] = problem.batch
    if problem.max_n is not None and rule.last_look > problem.max_n:
        wanted["max_n"] = problem.max_n
    if not (wanted or schedule):
        return rule
    # Where a test of fixed size with σ known would cut, so that both rates gain from a later cap.
    reject, accept = special.ndtri([problem.reduced().alpha, problem.beta])
    asked = {name: getattr(problem, name) for name in ("groups", "two_sided", "batch", "max_n")}
    cut = float(reject / (reject + accept))
    return AdaptedTest(rule=rule, **problem.means, **asked | schedule, cut=cut)
