"""What the looks as taken guarantee.

Each look that is taken is judged by the table of one planned look. If the looks so far, followed by
the rest of the plan, would have a type I error above 1.1 α, the limits of this look and the later
ones are cut to a share of those printed. That share depends on the sizes alone, and never on a
later look, so no decision is ever revised.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import special

from seqlib.core import Decision, FloatArray, History, Moments, arguments, groups_of
from seqlib.results.ordinary import one_tail, ordinary_pvalue

from .guarantee import Guarantee, Looks, carried_on, guarantee, share_to_keep
from .rule import TTestRule
from .t_runs import information
from .table import rise

T = TypeVar("T", bound=TTestRule)
Size = tuple[int, ...]
# Sizes within this share of some that were found safe move the type I error by less than a
# simulation could show, and are not simulated again.
NEGLIGIBLE = 0.04
# As `reject_p`, a limit that no p-value reaches.
NEVER = 1e-300


class Taken(NamedTuple):
    """The look that has the place `planned` in the plan, from 0, as it was taken.

    `share` is that of its limits which it kept, if that is on record. `past` has the decisions at
    this look which the study did not obey.
    """

    planned: int
    size: Size
    share: float | None = None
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
    """The planned looks that are left. A group that has run over stands still."""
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
    settled = _with_shares(plan, taken)
    share = _share_after(settled)
    looks = (*settled, *(look._replace(share=share) for look in to_come(plan, taken)))
    if looks == tuple(Taken(k, size, 1) for k, size in enumerate(plan.sizes)):
        return plan
    simulated = _to_simulate(plan, looks)
    table = tuple(map(_not_obeyed, simulated.table, looks))
    test = replace(plan, sizes=simulated.sizes, table=table)
    arguments.store(test, departure=Departure(plan, looks, simulated))
    return test


def closed(plan: T, taken: tuple[Taken, ...], data: Sequence[FloatArray], is_cut_short: bool) -> T:
    """The test that ends with the last of these looks, which holds all the `data`.

    A look that `is_cut_short` keeps the limits of the one that was due. Its new data must also be
    as strong on their own as those of the whole stage would have had to be. So closing a study adds
    no chance of a false rejection.
    """
    if is_cut_short:
        earlier = _with_shares(plan, taken[:-1])
        last = taken[-1]._replace(share=taken[-1].share or _share_after(earlier))
        due = to_come(plan, earlier, last.planned)[0].size
    else:
        *earlier, last = _with_shares(plan, taken)
        due = last.size
    now, later = information([last.size, due])
    simulated = _to_simulate(plan, [*earlier, last])
    # The bands are of the spread, so their standard errors move with the size.
    rows = tuple((se and se * (later / now) ** 0.5, *both) for se, *both in simulated.table[-1])
    simulated = simulated._replace(table=(*simulated.table[:-1], rows))
    if earlier and now < later:
        simulated = simulated._replace(cut_from=due)
    if is_cut_short and taken[-1].share is None:  # Welch's test may still fail in a tiny group
        share = share_to_keep(simulated, len(earlier))
        last = last._replace(share=share * (last.share or 1))
        simulated = simulated._replace(table=(*simulated.table[:-1], _cut_to(rows, share)))

    limit = _last_limit(
        replace(plan, sizes=simulated.sizes, table=simulated.table), simulated, data
    )
    table = (*map(_not_obeyed, simulated.table, earlier), ((None, limit, limit),))
    test = replace(plan, sizes=simulated.sizes, table=table, closed_early=True)
    arguments.store(test, departure=Departure(plan, (*earlier, last), simulated))
    return test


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
        needed, had = -special.ndtri(one_tail(pvalues, test.alternative))
        then, now, later = information([*looks.sizes[-2:], looks.cut_from])
        enough = carried_on(had, needed, then, later, now)
        return float(np.fmin(limit, special.ndtr(-enough) / one_tail(1.0, test.alternative)))


def _with_shares(plan: TTestRule, taken: tuple[Taken, ...]) -> list[Taken]:
    settled: list[Taken] = []
    safe = plan.sizes
    share = 1.0
    for look in taken:
        if look.share is None:
            ahead = [look, *to_come(plan, [look])]
            trial = _to_simulate(plan, [*settled, *(each._replace(share=share) for each in ahead)])
            if not _is_near(trial.sizes, safe):
                share *= share_to_keep(trial, len(settled))
                safe = trial.sizes
        else:
            share = look.share
        settled.append(look._replace(share=share))
    return settled


def _share_after(settled: Sequence[Taken]) -> float | None:
    return settled[-1].share if settled else 1


def _to_simulate(plan: TTestRule, looks: Sequence[Taken]) -> Looks:
    table = [_cut_to(plan.table[look.planned], look.share) for look in looks]
    table[-1] = _deciding(table[-1])
    return plan.to_simulate._replace(sizes=tuple(look.size for look in looks), table=tuple(table))


def _cut_to(rows: Any, share: float | None) -> Any:
    if share in (None, 1):
        return rows
    return tuple((se, float(f"{reject * share:.3g}"), stop) for se, reject, stop in rows)


def _deciding(rows: Any) -> Any:
    return tuple((se, reject, reject) for se, reject, _ in rows)


def _not_obeyed(rows: Any, look: Taken) -> Any:
    if Decision.ACCEPT in look.past:
        rows = tuple((se, reject, None) for se, reject, _ in rows)
    if Decision.REJECT in look.past:
        rows = tuple((se, NEVER, stop) for se, _, stop in rows)
    return rows


def _is_near(sizes: Sequence[Size], others: Sequence[Size]) -> bool:
    return len(sizes) == len(others) and np.allclose(sizes, others, rtol=NEGLIGIBLE, atol=0)
