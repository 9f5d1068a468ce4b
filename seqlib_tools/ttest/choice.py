"""Find a request's table, check it against its rivals, and say what is doubtful about it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from seqlib.core import Message, UnreachableError
from seqlib.core.progress_bar import progress_bar

from .looks import cheapest_looks, even_looks, given_looks
from .optimised import STEPS, optimised_table
from .request import Judged, Request, fixed_size
from .spending import (
    SPENDING,
    keeps_power,
    nearly_all_at_the_end,
    spending_table,
    table_for_known_sigma,
)
from .t_runs import FEW_RUNS, spreads_to_try

# A last look that nobody chose is this many times the fixed size; and if no table then has the
# power, it is put off by each of these factors in turn.
STRETCH = {"optimal": 1.2, "O'Brien-Fleming": 1.2, "Pocock": 1.26}
FURTHER = (1, 1.07, 1.15, 1.3, 1.5)
# Within this share of the fixed size, a last look leaves no room for the simulation's margin.
NO_ROOM = 0.1
Advance = Callable[[], object]


class Choice(NamedTuple):
    """`shortfall` says how the table lacks the power, if it does. `doubts` says all else."""

    request: Request
    judged: Judged
    doubts: list[str]
    shortfall: str = ""
    # Whether the power holds with a margin.
    is_confirmed: bool = True


def choose(
    request: Request, method: str, looks: int | Sequence[int] | None, spacing: str = "even"
) -> Choice:
    """`looks` are the sizes, or how many; or None for one at every batch."""
    fixed = fixed_size(request.problem, request.groups)
    steps = 2 * STEPS if spacing == "even" else 12 * STEPS
    with progress_bar("designing", steps) as progress:
        for sizes in _schedules(request, method, looks, fixed):
            request = replace(request, looks=sizes)
            choice = _on_these_looks(request, method, fixed, progress.update)
            if choice.is_confirmed and not choice.doubts:
                break
        if spacing == "optimal" and len(request.looks) > 1:
            choice = _respaced(choice, fixed, progress.update)
    fixed_total = sum(request.groups.each(fixed))
    if len(request.looks) > 1 and choice.judged.asn >= fixed_total and not choice.doubts:
        doubt = (
            f"This design saves nothing: it takes {choice.judged.asn:.1f} observations on average, "
            f"and the fixed t-test {fixed_total}. Allow stops for futility, let the looks come "
            "earlier, or use the fixed test."
        )
        return choice._replace(doubts=[doubt])
    return choice


def _schedules(
    request: Request, method: str, looks: int | Sequence[int] | None, fixed: int
) -> Iterator[tuple[int, ...]]:
    """The looks to try, in turn."""
    problem = request.problem
    if isinstance(looks, Sequence):
        schedules = iter([given_looks(request, looks)])
    else:
        stretched = [max(STRETCH[method] * more * fixed, fixed + 1) for more in FURTHER]
        lasts = [problem.max_n] if problem.max_n else sorted({*map(problem.in_batches, stretched)})
        schedules = (even_looks(request, looks or last // problem.batch, last) for last in lasts)
    first = next(schedules)
    if first[-1] < fixed:
        fault = (
            "The last look, at {last}, comes before the {fixed} that the fixed test needs; give "
            "max_n, or the last of looks, as {fixed} at least, and {roomy} to save much."
        )
        roomy = math.ceil(STRETCH["optimal"] * fixed)
        raise UnreachableError(Message(fault, last=first[-1], fixed=fixed, roomy=roomy))
    yield first
    yield from schedules


def _on_these_looks(request: Request, method: str, fixed: int, advance: Advance) -> Choice:
    last = request.looks[-1]
    mend = f"let the last look be at {math.ceil(1.1 * max(last, fixed)) + 1} or more"
    doubts = []
    if method != "optimal":
        judged = spending_table(request, SPENDING[method])
    elif len(request.looks) == 1:
        judged = spending_table(request, nearly_all_at_the_end)._replace(beta_share=None)
    elif (optimised := optimised_table(request, advance)) is not None:
        return Choice(request, _cheapest_of(request, optimised), [])
    else:
        judged = _cheapest_of(request, spending_table(request, nearly_all_at_the_end))
        cause = "The optimiser found no table that keeps both error rates"
        if last <= (1 + NO_ROOM) * fixed + 1:
            cause = f"A last look at {last} leaves no room beside the fixed test's {fixed}"
        doubts.append(f"{cause}, so this table is a cautious one that saves less; {mend}.")
    if keeps_power(request, judged):
        return Choice(request, judged, doubts)
    power = 1 - judged.chances[:, 1].max()
    is_short = (judged.chances - judged.errors)[:, 1].max() > request.problem.beta
    shortfall = f"its power is {power:.3f}, not {1 - request.problem.beta:g}; {mend}."
    return Choice(request, judged, doubts, shortfall if is_short else "", is_confirmed=False)


def _cheapest_of(request: Request, ours: Judged) -> Judged:
    """Our table, unless a spending design on the same looks has the power and is cheaper."""
    runs = request.runs(FEW_RUNS, 0, spreads_to_try(request.sizes)[0])
    for spend in SPENDING.values():
        # No adjustment makes it cheaper than this, so it is seldom worth designing in full.
        boldest, _ = table_for_known_sigma(request, spend, *request.limits)
        if request.cost_of(boldest, runs) < 1.01 * request.cost_of(ours.table, runs):
            rival = spending_table(request, spend)
            if keeps_power(request, rival) and rival.asn < ours.asn:
                ours = rival
    return ours._replace(beta_share=None)


def _respaced(even: Choice, fixed: int, advance: Advance) -> Choice:
    request = replace(even.request, looks=cheapest_looks(even.request, fixed, advance))
    if request == even.request:
        return even
    uneven = _on_these_looks(request, "optimal", fixed, advance)
    is_better = uneven.judged.asn < even.judged.asn or bool(even.doubts)
    return uneven if is_better and uneven.is_confirmed and not uneven.doubts else even
