"""What the looks as taken guarantee.

Each look that is taken is evaluated by the table of one planned look. If the looks so far, followed
by the rest of the plan, would have a type I error above 1.1 α, the limits of this look and the
later ones are those printed times a *shrink factor*. That factor depends on the sizes alone, and
never on a later look, so no decision is ever revised.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import special

from seqlib.core import Decision, FloatArray, History, Moments, arguments, groups_of
from seqlib.results.ordinary import one_tail, ordinary_pvalue

from .guarantee import Guarantee, Looks, conditional_error_z, guarantee, shrink_factor
from .rule import TTestRule
from .t_runs import information
from .table import rise

T = TypeVar("T", bound=TTestRule)
Size = tuple[int, ...]
# Sizes within this fraction of some that were found safe move the type I error by less than a
# simulation could show, and are not simulated again.
NEGLIGIBLE = 0.04
# As `reject_p`, a limit that no p-value reaches.
UNREACHED_P = 1e-300


class Band(NamedTuple):
    """A row of a look's table, with None for infinity."""

    se_to: float | None
    reject_p: float
    stop_p: float | None


class Taken(NamedTuple):
    """The look that has the place `planned` in the plan, from 0, as it was taken.

    `shrink` is its shrink factor, if that is on record. `past` has the decisions at
    this look which the study did not obey.
    """

    planned: int
    size: Size
    shrink: float | None = None
    past: tuple[Decision, ...] = ()


@dataclass(frozen=True)
class Departure:
    """How a study has left its `plan`. `looks` are those taken and those to come."""

    plan: TTestRule
    looks: tuple[Taken, ...]
    simulated: Looks

    @property
    def guarantee(self) -> Guarantee:
        return guarantee(self.simulated)

    @property
    def is_against_the_rule(self) -> bool:
        """Whether the study went past a stop that it had to obey, so that no guarantee holds."""
        allowed = set() if self.plan.binding else {Decision.ACCEPT}
        return any(set(look.past) - allowed for look in self.looks)

    @property
    def is_in_size(self) -> bool:
        return self.simulated.sizes != self.plan.sizes


def taken_from(plan: TTestRule, looks: Any) -> tuple[Taken, ...]:
    """From the argument `looks` of `run`."""

    def size(n: Any) -> Size:
        if np.shape(n) not in [(), (plan.groups,)]:
            raise ValueError(f"looks holds {n!r}; give a size for each of {plan.groups} groups.")
        if not np.ndim(n):
            n = groups_of(plan.groups, plan.ratio).each(arguments.count("looks", n, 2))
        return tuple(arguments.count("looks", each, 2) for each in n)

    if not np.iterable(looks) or len(listed := list(looks)) > len(plan.sizes):
        raise ValueError(f"looks={looks!r} must list at most {len(plan.sizes)} sizes, as planned.")
    if len(listed) == len(plan.sizes) and listed[-1] is None:
        raise ValueError(f"looks={looks!r} skips the last look; give its size, or final=True.")
    taken = [Taken(k, size(n)) for k, n in enumerate(listed) if n is not None]
    if not rise([look.size for look in taken]):
        raise ValueError(f"looks={looks!r} do not rise; give the total size at each, in order.")
    if listed and listed[-1] is None:
        taken.append(to_come(plan, taken, len(listed))[0])
    return tuple(taken)


def to_come(plan: TTestRule, taken: Sequence[Taken], start: int | None = None) -> list[Taken]:
    """The planned looks that are left. A group that is past a look's size adds nothing for it."""
    last = taken[-1] if taken else Taken(-1, (0,) * plan.groups)
    left = []
    size = last.size
    for k in range(last.planned + 1 if start is None else start, len(plan.sizes)):
        due = tuple(map(max, plan.sizes[k], size))
        size = due if due != size else tuple(n + 1 for n in size)
        left.append(Taken(k, size))
    return left


@lru_cache(maxsize=1024)
def as_taken(plan: T, taken: tuple[Taken, ...]) -> T:
    """The test on these looks, and after them on what is left of the plan."""
    settled = _with_shrink_factors(plan, taken)
    shrink = _shrink_after(settled)
    looks = (*settled, *(look._replace(shrink=shrink) for look in to_come(plan, taken)))
    if looks == tuple(Taken(k, size, 1) for k, size in enumerate(plan.sizes)):
        return plan
    simulated = _to_simulate(plan, looks)
    table = tuple(map(_not_obeyed, simulated.table, looks))
    test = replace(plan, sizes=simulated.sizes, table=table)
    arguments.store(test, departure=Departure(plan, looks, simulated))
    return test


def closed(plan: T, taken: tuple[Taken, ...], data: Sequence[FloatArray], is_cut_short: bool) -> T:
    """The test that ends with the last of these looks, which holds all the `data`.

    That look `is_cut_short` if it falls before the size that was due.
    """
    if is_cut_short:
        looks, simulated = _ending_between_looks(plan, taken)
    else:
        looks = _with_shrink_factors(plan, taken)
        simulated = _to_simulate(plan, looks)
    rule = replace(plan, sizes=simulated.sizes, table=simulated.table)
    limit = _last_limit(rule, simulated, data)
    table = (*map(_not_obeyed, simulated.table, looks[:-1]), (Band(None, limit, limit),))
    test = replace(rule, table=table, closed_early=True)
    arguments.store(test, departure=Departure(plan, tuple(looks), simulated))
    return test


def _ending_between_looks(plan: TTestRule, taken: tuple[Taken, ...]) -> tuple[list[Taken], Looks]:
    """The last look keeps the limits of the one that was due.

    Its new data must also be as strong on their own as those of the whole stage would have had to
    be. So closing a study adds no chance of a false rejection.
    """
    earlier = _with_shrink_factors(plan, taken[:-1])
    last = taken[-1]._replace(shrink=taken[-1].shrink or _shrink_after(earlier))
    due = to_come(plan, earlier, last.planned)[0].size
    now, later = information([last.size, due])
    simulated = _to_simulate(plan, [*earlier, last])
    # A band is a range of the estimated σ, so its standard error moves with the size.
    *before, bands = simulated.table
    bands = [
        each._replace(se_to=each.se_to and each.se_to * (later / now) ** 0.5) for each in bands
    ]
    cut_from = due if earlier and now < later else None
    simulated = simulated._replace(table=(*before, tuple(bands)), cut_from=cut_from)
    if taken[-1].shrink is None:  # Welch's test may still fail in a tiny group
        shrink = shrink_factor(simulated, len(earlier))
        last = last._replace(shrink=shrink * (last.shrink or 1))
        simulated = simulated._replace(table=(*before, _deciding(_shrunk(bands, shrink))))
    return [*earlier, last], simulated


def _last_limit(test: TTestRule, looks: Looks, data: Sequence[FloatArray]) -> float:
    """The p-value at which these data reject."""

    def moments(size: Size) -> Moments:
        used = [x[:n] for x, n in zip(data, size, strict=True)]
        return History(Decision.CONTINUE, used, None, None).used

    with np.errstate(all="ignore"):  # ties leave no variance
        error = test.sampled_groups.standard_error(moments(looks.sizes[-1]))
        limit = test.limits(len(looks.sizes), error)[0]
        if looks.cut_from is None:
            return float(limit)
        pvalues = np.array([limit, ordinary_pvalue(test, moments(looks.sizes[-2]))])
        z_due, interim_z = -special.ndtri(one_tail(pvalues, test.alternative))
        then, now, later = information([*looks.sizes[-2:], looks.cut_from])
        critical_value = conditional_error_z(interim_z, z_due, then, later, now)
        pvalue = special.ndtr(-critical_value) / one_tail(1.0, test.alternative)
        return float(np.fmin(limit, pvalue))


def _with_shrink_factors(plan: TTestRule, taken: tuple[Taken, ...]) -> list[Taken]:
    settled: list[Taken] = []
    safe = plan.sizes
    shrink = 1.0
    for look in taken:
        if look.shrink is None:
            ahead = [look, *to_come(plan, [look])]
            trial = _to_simulate(
                plan, [*settled, *(each._replace(shrink=shrink) for each in ahead)]
            )
            if not _is_near(trial.sizes, safe):
                shrink *= shrink_factor(trial, len(settled))
                safe = trial.sizes
        else:
            shrink = look.shrink
        settled.append(look._replace(shrink=shrink))
    return settled


def _shrink_after(settled: Sequence[Taken]) -> float | None:
    return settled[-1].shrink if settled else 1


def _to_simulate(plan: TTestRule, looks: Sequence[Taken]) -> Looks:
    table = [_shrunk(plan.table[look.planned], look.shrink) for look in looks]
    table[-1] = _deciding(table[-1])
    return plan.to_simulate._replace(sizes=tuple(look.size for look in looks), table=tuple(table))


def _shrunk(rows: Any, shrink: float | None) -> tuple[Band, ...]:
    bands = tuple(Band(*row) for row in rows)
    if shrink is None or shrink == 1:
        return bands
    return tuple(each._replace(reject_p=float(f"{each.reject_p * shrink:.3g}")) for each in bands)


def _deciding(bands: Sequence[Band]) -> tuple[Band, ...]:
    return tuple(each._replace(stop_p=each.reject_p) for each in bands)


def _not_obeyed(bands: Sequence[Band], look: Taken) -> tuple[Band, ...]:
    if Decision.ACCEPT in look.past:
        bands = [each._replace(stop_p=None) for each in bands]
    if Decision.REJECT in look.past:
        bands = [each._replace(reject_p=UNREACHED_P) for each in bands]
    return tuple(bands)


def _is_near(sizes: Sequence[Size], others: Sequence[Size]) -> bool:
    return len(sizes) == len(others) and np.allclose(sizes, others, rtol=NEGLIGIBLE, atol=0)
