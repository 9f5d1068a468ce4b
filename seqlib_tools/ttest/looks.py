"""The sizes at which a t-test looks: as given, evenly spaced, or chosen for the least cost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from seqlib.core import Message, UnreachableError, arguments
from seqlib.numerics import ties
from seqlib.numerics.search import first_true

from .optimised import rough_cost
from .request import Request
from .t_runs import FEW_RUNS

MOST_LOOKS = 50
# Without a cap, a chosen last look is at most this many times the fixed size.
LATEST = 1.5
# The schedules that are tried: the first look, as a fraction of where even spacing has it; the
# last, as a multiple of the fixed size; and the power of the size in which the looks are evenly
# spaced.
FIRSTS = [0.07, 0.12, 0.2, 0.3, 0.42, 0.6, 0.8, 1, 1.25, 1.55, 1.9]
LASTS = [1.05, 1.12, 1.25, 1.37, LATEST]
POWERS = [0.01, 0.3, 0.7]


def given_looks(request: Request, looks: Sequence[int]) -> tuple[int, ...]:
    sizes = tuple(arguments.count("looks", n, _least(request)) for n in looks)
    if not sizes or any(earlier >= later for earlier, later in pairwise(sizes)):
        fault = (
            "{looks=looks:.90} do not rise; give the total size at each, as in {looks=[10, 20]}."
        )
        raise ValueError(Message(fault, looks=looks))
    if request.problem.max_n not in (None, sizes[-1]):
        fault = "{max_n=cap} is not the last of {looks=looks:.90}; leave it out."
        raise ValueError(Message(fault, cap=request.problem.max_n, looks=looks))
    _check_count(len(sizes))
    return sizes


def even_looks(request: Request, count: int, last: int) -> tuple[int, ...]:
    _check_count(count)
    # A variance from two values would decide next to nothing.
    sizes = np.linspace(0, last, count + 1)[1:].clip(min(_least(request) + 1, last))
    return tuple(sorted({request.problem.in_batches(round(n)) for n in sizes.tolist()}))


def cheapest_looks(request: Request, fixed: int, advance: Callable[[], object]) -> tuple[int, ...]:
    """As many looks as the request has, by varying the schedule while a rough cost falls."""
    count = len(request.looks)
    cap = request.problem.max_n or max(math.floor(LATEST * fixed), request.looks[-1])
    # The work of a trial is kept about that of five looks.
    runs = FEW_RUNS >> max(round(math.log2(count / 1.25)), 0)

    def looks_at(places: tuple[int, ...]) -> tuple[int, ...]:
        last = min(max(round(LASTS[places[1]] * fixed), fixed + 1), cap)
        first = min(
            max(FIRSTS[places[0]] * request.looks[0], _least(request) + 1), last - count + 1
        )
        power = POWERS[places[2]]
        sizes = np.linspace(max(first, _least(request)) ** power, last**power, count) ** (1 / power)
        # Each look adds at least one observation.
        steps = np.arange(count)
        whole = ties.snapped(sizes).round()
        return tuple((np.maximum.accumulate(whole - steps) + steps).astype(int).tolist())

    @cache
    def cost(looks: tuple[int, ...]) -> float:
        rough = rough_cost(replace(request, looks=looks), runs, advance)
        return rough.asn if rough.keeps_rates and looks[-1] <= cap else math.inf

    is_wide = ties.exceeds(request.problem.high / request.problem.low, 2)
    here: tuple[int, ...] = (
        FIRSTS.index(0.42 if is_wide else 1),
        LASTS.index(1.25),
        POWERS.index(0.3),
    )
    for axis, options in enumerate([FIRSTS, LASTS, POWERS]):
        for step in (1, -1):
            while 0 <= here[axis] + step < len(options):
                there = (*here[:axis], here[axis] + step, *here[axis + 1 :])
                if cost(looks_at(there)) >= cost(looks_at(here)):
                    break
                here = there
    return looks_at(here) if cost(looks_at(here)) < math.inf else request.looks


def _least(request: Request) -> int:
    """The first group's least size at which every group has a variance."""
    return first_true(lambda n: min(request.groups.each(n)) >= 2, 2)


def _check_count(count: int) -> None:
    if count > MOST_LOOKS:
        raise UnreachableError(
            f"looks has {count}, beyond the limit of {MOST_LOOKS}; give fewer, or larger batches. "
            "More than 20 save very little."
        )
