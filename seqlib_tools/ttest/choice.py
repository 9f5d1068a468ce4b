"""Find a request's table, check it against its rivals, and warn of what it lacks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from seqlib.core import Message, UnreachableError
from seqlib.core.progress_bar import progress_bar

from .looks import cheapest_looks, even_looks, given_looks
from .optimised import STEPS, optimised_table
from .request import Evaluated, Request, fixed_power, fixed_size
from .spending import (
    SPENDING,
    keeps_power,
    nearly_all_at_the_end,
    spending_table,
    table_for_known_sigma,
)
from .t_runs import FEW_RUNS, sd_ratios_to_try

# A last look that nobody chose is this many times the fixed size; and if no table then has the
# power, it is put off by each of these factors in turn.
STRETCH = {"optimal": 1.2, "O'Brien-Fleming": 1.2, "Pocock": 1.26}
FURTHER = (1, 1.07, 1.15, 1.3, 1.5)
# Within this fraction of the fixed size, a last look leaves no room for the simulation's margin.
NO_ROOM = 0.1
# To advise on a last look that came too soon, it is put off by each of these fractions in turn.
LATER = (0.01, 0.03, 0.06, 0.1, 0.15, 0.25, 0.4)
Advance = Callable[[], object]
FirstSizes = tuple[int, ...]
# The sizes, or how many looks; or None for one at every batch.
LooksAsked = int | Sequence[int] | None


class Choice(NamedTuple):
    """`shortfall` says how the table lacks the power, if it does. `warning` says anything else."""

    request: Request
    evaluated: Evaluated
    warning: str = ""
    shortfall: str = ""
    # Whether the power holds with a margin.
    is_confirmed: bool = True

    @property
    def is_sound(self) -> bool:
        return self.is_confirmed and not self.warning


def choose(request: Request, method: str, looks: LooksAsked, spacing: str = "even") -> Choice:
    fixed = fixed_size(request.problem, request.groups)
    steps = 2 * STEPS if spacing == "even" else 12 * STEPS
    with progress_bar("designing", steps) as progress:
        design = partial(_first_sound, request, method, fixed, progress.update)
        schedules = _schedules(request, method, looks, fixed)
        if (last := schedules[0][-1]) < fixed:
            usual = _usual_lasts(request, method, looks, fixed)
            advice = _advice(design(_ending_at(request, looks, usual)), looks)
            fault = "The last look, at {last}, comes before the {fixed} that the fixed test needs"
            raise UnreachableError(Message(fault + advice, last=last, fixed=fixed))
        choice = design(schedules)
        if spacing == "optimal" and len(choice.request.looks) > 1:
            choice = _respaced(choice, fixed, progress.update)
        if choice.warning or choice.shortfall:
            last = choice.request.looks[-1]
            later = sorted({request.problem.in_batches(last * (1 + more)) for more in LATER})
            advice = _advice(design(_ending_at(request, looks, later)), looks)
            warning, shortfall = (x and x + advice for x in (choice.warning, choice.shortfall))
            return choice._replace(warning=warning, shortfall=shortfall)
    fixed_total = sum(request.groups.each(fixed))
    if len(choice.request.looks) > 1 and choice.evaluated.asn >= fixed_total:
        mend = "Let" if request.futility else "Allow stops for futility, let"
        return choice._replace(
            warning=f"This design saves nothing: it takes {choice.evaluated.asn:.1f} observations "
            f"on average, and the fixed t-test {fixed_total}. {mend} the looks come earlier, or "
            "use the fixed test."
        )
    return choice


def _schedules(request: Request, method: str, looks: LooksAsked, fixed: int) -> list[FirstSizes]:
    """The sizes to try, in turn."""
    if isinstance(looks, Sequence):
        return [given_looks(request, looks)]
    if request.problem.max_n:
        return _ending_at(request, looks, [request.problem.max_n])
    return _ending_at(request, looks, _usual_lasts(request, method, looks, fixed))


def _usual_lasts(request: Request, method: str, looks: LooksAsked, fixed: int) -> list[int]:
    if (len(looks) if isinstance(looks, Sequence) else looks) == 1:
        lasts = [fixed * (1 + more) for more in (0, *LATER)]
    else:
        lasts = [max(STRETCH[method] * more * fixed, fixed + 1) for more in FURTHER]
    return sorted({*map(request.problem.in_batches, lasts)})


def _ending_at(request: Request, looks: LooksAsked, lasts: list[int]) -> list[FirstSizes]:
    """The looks that were asked for, had their last been each of these."""
    if isinstance(looks, Sequence):
        return [(*given_looks(request, looks)[:-1], last) for last in lasts]
    return [even_looks(request, looks or last // request.problem.batch, last) for last in lasts]


def _first_sound(
    request: Request, method: str, fixed: int, advance: Advance, schedules: list[FirstSizes]
) -> Choice:
    """Or else the last."""
    for sizes in schedules:
        choice = _on_these_looks(replace(request, looks=sizes), method, fixed, advance)
        if choice.is_sound:
            break
    return choice


def _advice(tried: Choice, looks: LooksAsked) -> str:
    """The end of a sentence. It gives a size only if a design with that size has been made."""
    if not tried.is_sound:
        return "; let the last look come much later, or have fewer looks."
    what = "the last of looks" if isinstance(looks, Sequence) else "max_n"
    return f"; give {what} as {tried.request.looks[-1]}."


def _on_these_looks(request: Request, method: str, fixed: int, advance: Advance) -> Choice:
    last = request.looks[-1]
    warning = ""
    if len(request.looks) == request.groups.count == 1:
        evaluated = _students_test(request)
    elif method != "optimal":
        evaluated = spending_table(request, SPENDING[method])
    elif len(request.looks) == 1:
        evaluated = spending_table(request, nearly_all_at_the_end)._replace(beta_share=None)
    elif (optimised := optimised_table(request, advance)) is not None:
        return Choice(request, _cheapest_of(request, optimised))
    else:
        evaluated = _cheapest_of(request, spending_table(request, nearly_all_at_the_end))
        cause = "The optimiser found no table that keeps both error rates"
        if last <= (1 + NO_ROOM) * fixed + 1:
            cause = f"A last look at {last} leaves no room beside the fixed test's {fixed}"
        warning = f"{cause}, so this table is a cautious one that saves less"
    if keeps_power(request, evaluated):
        return Choice(request, evaluated, warning)
    power = 1 - evaluated.rates[:, 1].max()
    is_short = (evaluated.rates - evaluated.standard_errors)[:, 1].max() > request.problem.beta
    shortfall = f"its power is {power:.3f}, not {1 - request.problem.beta:g}"
    return Choice(request, evaluated, warning, shortfall if is_short else "", is_confirmed=False)


def _students_test(request: Request) -> Evaluated:
    """One look at one group needs no simulation."""
    problem = request.problem
    table = [np.array([[np.inf, problem.alpha, problem.alpha]])]
    beta = 1 - fixed_power(problem, request.sizes[0], problem.high)
    return Evaluated(table, np.array([[problem.alpha, beta]]), np.zeros((1, 2)), request.looks[0])


def _cheapest_of(request: Request, ours: Evaluated) -> Evaluated:
    """Our table, unless a spending design on the same looks has the power and is cheaper."""
    runs = request.runs(FEW_RUNS, 0, sd_ratios_to_try(request.sizes)[0])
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
    is_better = uneven.evaluated.asn < even.evaluated.asn or bool(even.warning)
    return uneven if is_better and uneven.is_sound else even
