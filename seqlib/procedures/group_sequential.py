"""The t-test in looks, our extension: a printed table of p-values, which is the whole rule."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from ..core import (
    Decision,
    FloatArray,
    Groups,
    History,
    Look,
    Moments,
    Promise,
    Schedule,
    Values,
    arguments,
    floats,
)
from ..core.groups import groups_of
from ..core.observations import Data
from ..numerics.crossing import Continuing, continuing
from ..numerics.quadrature import variance_ratio
from ..numerics.scores import normal_score
from ..results.follow_data import follow
from ..results.ordinary import one_tail, ordinary_pvalue, t_statistic, toward
from ..results.result import Result
from ..results.wording import p_text
from .procedure import Procedure
from .ttest_table import check_sizes, check_table

METHODS = ("optimal", "O'Brien-Fleming", "Pocock")


@dataclass(frozen=True, kw_only=True)
class GroupSequentialTTest(Procedure):
    """The ordinary t-test (Welch's, for two groups), repeated at a few looks. See `design_ttest`.

    At each look, take the p-value and standard error of the t-test on all the data so far. In that
    look's first row of `protocol()` whose `se_to` is at least the standard error, reject H0 if
    p ≤ `reject_p`; otherwise stop if p ≥ `stop_p`; otherwise go on.

    `sizes` has each group's size at each look. `table` has each look's rows, with None for
    infinity. The other fields record what was asked of `design_ttest`.
    """

    mu0: float
    mu1: float | None
    sigma: tuple[float, float] | None
    effect: float | None
    alpha: float
    power: float
    alternative: str
    groups: int
    ratio: float
    method: str
    sizes: tuple[tuple[int, ...], ...]
    table: tuple[Any, ...] = field(repr=False)
    closed_early: bool = field(default=False, repr=False)
    binding: bool = True
    beta_share: float | None = None

    statistic_name = "t, toward the alternative"

    def __post_init__(self) -> None:
        for name in ("mu0", "mu1", "effect", "alpha", "power", "ratio"):
            arguments.number(name, 0 if (value := getattr(self, name)) is None else value)
        arguments.positive_range("sigma", (1, 1) if self.sigma is None else self.sigma)
        arguments.choice("alternative", self.alternative, arguments.ALTERNATIVES)
        arguments.choice("method", self.method, (*METHODS, "information spending"))
        arguments.flag("closed_early", self.closed_early)
        arguments.group_count(self.groups)
        arguments.flag("binding", self.binding)
        check_sizes(self.sizes, self.groups)
        check_table(self.table, len(self.sizes))

    def protocol(self) -> pd.DataFrame:
        """The rule: `look`, `n` (of the first group), `se_to`, `reject_p` and `stop_p`."""
        rows = [
            (look, n[0], *row)
            for look, (n, table) in enumerate(zip(self.sizes, self._tables, strict=True), start=1)
            for row in table
        ]
        return pd.DataFrame(rows, columns=["look", "n", "se_to", "reject_p", "stop_p"])

    def run(  # type: ignore[override]
        self,
        x: Data,
        y: Data | None = None,
        looks: Sequence[int | Sequence[int]] | None = None,
        final: bool = False,
        nan_policy: str = "raise",
    ) -> Result:
        """Apply the test to the observations so far: `run(x)`, or for two groups `run(x, y)`.

        Parameters
        ----------
        looks
            The sizes (pairs, for two groups) at which the first looks were really taken. Later ones
            fall as planned.
        final
            The study ends with these data. If they fall between two looks, the boundary is that of
            the later, made stricter if the new data must otherwise carry less weight than planned.
        """
        if isinstance(y, str):  # run(x, "omit")
            return self.run(x, None, looks, final, nan_policy=y)
        if (y is None) != (self.groups == 1):
            raise ValueError(
                f"This test has groups={self.groups}; call run(x{', y' if y is None else ''}). "
                "For pairs, design it for one group and pass their differences."
            )
        data: dict[str, Any] = {"x": x} if y is None else {"x": x, "y": y}
        # A generator can be read only once.
        data = {
            k: v if hasattr(v, "__len__") or not np.iterable(v) else [*v] for k, v in data.items()
        }
        test = self if looks is None else self._taken_at(looks)
        result = follow(test, nan_policy, **data)
        if not arguments.flag("final", final) or result.decision != Decision.CONTINUE:
            return result
        values = [self.sampled_groups.checked(v, nan_policy, k).values for k, v in data.items()]
        return follow(test._closed(values), nan_policy, **data)

    @property
    def first_look(self) -> int:
        return self.sizes[0][0]

    @property
    def last_look(self) -> float:
        return self.sizes[-1][0]

    def look(self, sample: Moments, first: Moments) -> Look:
        error = self.sampled_groups.standard_error(sample)
        pvalue = ordinary_pvalue(self, sample)
        reject_p, stop_p = self._limits(sample.stage, error)
        reject = pvalue <= reject_p
        t = toward(t_statistic(self, sample), self.alternative)
        return Look(t, reject, ~reject & (pvalue >= stop_p))

    def next_look(self, sample: Moments, first: Moments) -> Values:
        return self._size(sample.stage)

    @property
    def sampled_groups(self) -> Groups:
        return groups_of(self.groups, self.sizes[-1][-1] / self.sizes[-1][0])

    @property
    def look_schedule(self) -> Schedule:
        firsts = [n[0] for n in self.sizes]
        return Schedule(self._size(0), firsts[-1], math.gcd(*firsts), len(firsts), in_stages=True)

    @cached_property
    def planned_for(self) -> Promise | None:  # type: ignore[override]
        if self.sigma is None:
            return None
        return Promise(self.mu1, self.alpha, 1 - self.power, 0, self.sigma[1], keeps_level=True)

    def look_details(self, sample: Moments, first: Moments) -> dict[str, ArrayLike]:
        error = self.sampled_groups.standard_error(sample)
        reject_p, stop_p = limits = self._limits(sample.stage, error)
        lower, upper = self._in_t(limits, self.sampled_groups.degrees_of_freedom(sample))
        shown = {"lower": lower} if np.isfinite(stop_p).any() else {}
        shown |= {"upper": upper} | super().look_details(sample, first) | {"se": error}
        return shown | {"p": ordinary_pvalue(self, sample), "reject_p": reject_p, "stop_p": stop_p}

    def exact_pvalue(self, history: History) -> float:
        tail, _ = self._ordering(history)
        pvalue = min(tail(0) / one_tail(1.0, self.alternative), 1)
        # The ordering is approximate in small samples, and the verdict's level is known.
        if history.decision == Decision.REJECT:
            return min(pvalue, 0.999 * self.alpha)
        return max(pvalue, 1.001 * self.alpha)

    def exact_interval(self, history: History, level: float) -> tuple[float, float] | None:
        if not history.decided:
            return None
        tail, unit = self._ordering(history)
        miss = (1 - level) / 2
        centre = (self.sampled_groups.contrast(history.used.mean) - self.mu0) / unit

        def shift_at(chance: float) -> float:
            found = optimize.brentq(
                lambda x: tail(float(centre) + math.sinh(x)) - chance, -40, 40, xtol=1e-7
            )
            return float(centre + math.sinh(found))

        near = shift_at(miss)
        far = shift_at(1 - miss)
        own = one_tail(self.alpha, self.alternative)
        if history.decision == Decision.REJECT and miss > 0.9999 * own:
            near = max(near, 1e-3)
        elif history.decision == Decision.ACCEPT and miss < 1.0001 * own:
            near = min(near, -1e-3)
        low, high = sorted([self.mu0 + near * unit, self.mu0 + far * unit])
        return low, high

    def remarks_on(self, history: History) -> list[str]:
        found = []
        if self.closed_early:
            found.append("The study was closed early, so it had less power than planned.")
        if (
            history.decision == Decision.ACCEPT
            and (p := float(ordinary_pvalue(self, history.used))) < self.alpha
        ):
            found.append(
                f"The ordinary t-test gives {p_text(p)}, but the last look must ask for less, "
                "since the other looks were also given a share of the type I error."
            )
        return found

    def _ordering(self, history: History) -> tuple[Callable[[float], float], float]:
        """The stagewise ordering: the chance of a result at least as extreme, by the true mean.

        The mean is given as its distance from mu0, in the unit returned: the last standard error,
        signed toward the effect. With that spread for σ, an earlier look's boundaries are averaged
        over the standard errors that it might have had.
        """
        assert history.looked is not None
        looked = history.looked
        groups = self.sampled_groups
        is_two_sided = self.alternative == "two-sided"
        error = groups.standard_error(looked)[-1]
        df = groups.degrees_of_freedom(looked)
        t = t_statistic(self, looked)[-1]
        information = [_information(n) for n in looked.n]
        sign = {"greater": 1, "less": -1}.get(self.alternative, 1 if t >= 0 else -1)
        earlier = []
        for k, now in enumerate(information[:-1]):
            scale = (information[-1] / now) ** 0.5
            ratios, weights = variance_ratio(df[k], tail=1e-7)
            limits = self._in_t(self._limits(looked.stage[k], error * scale * ratios**0.5), df[k])
            lower, upper = limits * ratios**0.5
            earlier.append((continuing(lower, upper, is_two_sided), weights, scale))

        def tail(shift: float) -> float:
            going = Continuing()
            chance = 0.0
            for (ends, weights, scale), (now, then) in zip(
                earlier, pairwise(information), strict=True
            ):
                ends = special.ndtri(
                    np.clip(special.ndtr(ends - shift / scale) @ weights, 1e-99, 1 - 1e-16)
                )
                chance += going.above(ends[0, 1], now)
                going = going.within(ends, now, then)
            return chance + going.above(normal_score(sign * t - shift, df[-1]), information[-1])

        return tail, float(sign * error)

    @cached_property
    def _tables(self) -> list[FloatArray]:
        return [np.nan_to_num(np.array(rows, dtype=float), nan=np.inf) for rows in self.table]

    def _limits(self, look: Any, error: FloatArray) -> FloatArray:
        """`reject_p` and `stop_p`, for many runs at one look, or one run at each of its looks."""
        if np.ndim(look):
            return np.transpose([self._limits(*each) for each in zip(look, error, strict=True)])
        table = self._tables[look - 1]
        return floats(table[:, 1:].T[:, np.searchsorted(table[:-1, 0], error)])

    def _in_t(self, limits: FloatArray, df: FloatArray) -> FloatArray:
        """The lower and upper boundary for the statistic."""
        tails = one_tail(np.minimum(limits[::-1], 1), self.alternative)
        return floats(-special.stdtrit(df, tails.clip(0, 1 - 1e-16)))

    def _size(self, index: int) -> Values:
        """One number if the groups are equal throughout, which the simulator is quicker with."""
        is_equal = all(n[0] == n[-1] for n in self.sizes)
        return float(self.sizes[index][0]) if is_equal else np.array(self.sizes[index], dtype=float)

    def _taken_at(self, looks: Any) -> Self:
        def size(n: Any) -> tuple[int, ...]:
            if np.shape(n) not in [(), (self.groups,)]:
                raise ValueError(
                    f"looks holds {n!r}; give a size for each of {self.groups} groups."
                )
            sizes = (
                n
                if np.ndim(n)
                else groups_of(self.groups, self.ratio).each(arguments.count("looks", n, 2))
            )
            return tuple(arguments.count("looks", each, 2) for each in sizes)

        if not np.iterable(looks) or len(taken := [size(n) for n in looks]) > len(self.sizes):
            raise ValueError(
                f"looks={looks!r} must list at most {len(self.sizes)} sizes, as planned."
            )
        if any(a == b or min(np.subtract(b, a)) < 0 for a, b in pairwise(taken)):
            raise ValueError(f"looks={looks!r} do not rise; give the total size at each, in order.")
        for planned in self.sizes[len(taken) :]:  # a look that ran over puts off the next
            taken.append(tuple(np.maximum(planned, np.add(taken[-1], 1) if taken else 0).tolist()))
        return replace(self, sizes=tuple(taken))

    def _closed(self, values: list[FloatArray]) -> Self:
        """The test whose last look is at these data, with no more chance of a false rejection."""
        have = tuple(map(len, values))
        if min(have) < 2:
            raise ValueError("final=True needs at least 2 observations in each group; take more.")
        done = sum(min(np.subtract(have, n)) >= 0 for n in self.sizes)
        done -= have in self.sizes  # with no new data, the look just taken is the last
        planned = _information(self.sizes[done])
        now = _information(have)
        with np.errstate(all="ignore"):
            error = self.sampled_groups.standard_error(_moments(values, have))
            limit = self._limits(done + 1, error * (now / planned) ** 0.5)[0]
            if done and now < planned:
                # By the conditional error principle, the new data must be as strong on their own
                # as those of the whole stage would have had to be.
                before = _moments(values, self.sizes[done - 1])
                tails = one_tail(np.array([limit, ordinary_pvalue(self, before)]), self.alternative)
                needed, had = -special.ndtri(tails)
                then = _information(before.n)
                rest = (needed * planned**0.5 - had * then**0.5) / (planned - then) ** 0.5
                score = (had * then**0.5 + rest * (now - then) ** 0.5) / now**0.5
                limit = np.fmin(limit, special.ndtr(-score) / one_tail(1.0, self.alternative))
        table = (*self.table[:done], ((None, float(limit), float(limit)),))
        return replace(self, sizes=(*self.sizes[:done], have), table=table, closed_early=True)


def _information(sizes: Any) -> float:
    return float(1 / np.sum(1 / np.asarray(sizes, dtype=float)))


def _moments(values: list[FloatArray], sizes: tuple[int, ...]) -> Moments:
    return History(
        Decision.CONTINUE, [x[:n] for x, n in zip(values, sizes, strict=True)], None, None
    ).used
