"""A group-sequential t-test in words: its question, its table, and its remarks on a study."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
from scipy import special

from seqlib.core import Decision, History, Message
from seqlib.results.markup import Markup, html_table
from seqlib.results.ordinary import ordinary_pvalue
from seqlib.results.remarks import TOO_NARROW
from seqlib.results.wording import p_text

from .as_taken import Departure
from .guarantee import ALLOWED, SEED
from .rule import TTestRule

# A loss of power beyond this is worth a warning, and not only a note.
NOTABLE_LOSS = 0.03
MOST_COLUMNS = 8
DEPARTURE = "departure"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def rounded_up(number: float, digits: int = 2) -> str:
    """For an upper limit, which must not be rounded to less than it is."""
    return f"{Context(digits, ROUND_CEILING).create_decimal(f'{number:.9g}'):f}"


def rounded_down(number: float, digits: int = 2) -> str:
    return f"{Context(digits, ROUND_FLOOR).create_decimal(f'{number:.9g}'):f}"


def sizes_text(size: Sequence[int]) -> str:
    return " and ".join(f"{n:,}" for n in size)


def question(test: TTestRule, what: str = "", unit: str = "") -> str:
    """`what` names the quantity that is tested."""
    what = what or f"the {test.sampled_groups.quantity}"
    asks = {"greater": f"Is {what} above", "less": f"Is {what} below"}
    return f"{asks.get(test.alternative, f'Does {what} differ from')} {amount(test.mu0, unit)}?"


def promise(test: TTestRule, unit: str = "") -> str:
    return (
        f"The test has a type I error of at most {percent(test.alpha)}, and "
        f"{percent(test.power)} power {_power_condition(test, unit)}."
    )


def _power_condition(test: TTestRule, unit: str) -> str:
    """Where the power holds. A null value other than 0 makes "a difference of" unclear."""
    if test.sigma is None:
        sought = f"{abs(test.sought):g} standard deviation{'' if abs(test.sought) == 1 else 's'}"
        origin = f" from {amount(test.mu0, unit)}" if test.mu0 else ""
        return f"to detect a difference of {sought}{origin}"
    top = f"σ is at most {amount(test.sigma[1], unit)}"
    if test.mu0:
        return (
            f"if the true {test.sampled_groups.quantity} is {amount(test.mu1 or 0, unit)} and {top}"
        )
    return f"to detect a difference of {amount(abs(test.sought), unit)} if {top}"


def rule_table(test: TTestRule) -> Markup:
    """The whole rule. Its bands are columns, if the early looks have the same few."""
    headings = ["standard error up to", "reject if p ≤", "stop if p ≥"]
    widest = max(map(len, test.table))
    rows: list[list[object]] = []
    for look, (size, bands) in enumerate(zip(test.sizes, test.table, strict=True), start=1):
        cells = [[_cell(se, "any"), _cell(p), _cell(stop, "never")] for se, p, stop in bands]
        if look == len(test.sizes):
            cells = [[*row[:2], "otherwise"] for row in cells]
        if not 1 < widest <= MOST_COLUMNS:
            rows += [[look, sizes_text(size), *row] for row in cells]
            continue
        for line, heading in enumerate(headings):
            place: list[object] = ["", ""] if line else [look, sizes_text(size)]
            blanks = [""] * (widest - len(cells))
            rows.append([*place, heading, *(row[line] for row in cells), *blanks])
    if widest == 1:
        return Markup(html_table(["look", "size", *headings[1:]], [r[:2] + r[3:] for r in rows]))
    if widest > MOST_COLUMNS:
        return Markup(html_table(["look", "size", *headings], rows))
    return Markup(html_table(["look", "size", "", *(f"band {b + 1}" for b in range(widest))], rows))


def remarks(test: TTestRule, departure: Departure | None, history: History) -> list[str]:
    said = _on_small_sigma(test, history)
    if departure is not None:
        said += _on_departure(test, departure)
    elif test.closed_early:  # as it was saved or pickled, without its plan
        said.append("The study was closed early, so it had less power than planned.")
    if history.decision == Decision.ACCEPT:
        pvalue = float(ordinary_pvalue(test, history.used))
        if pvalue < test.alpha:
            said.append(
                f"The ordinary t-test gives {p_text(pvalue)}, but this look must ask for less, "
                "since the plan shares the type I error among all its looks."
            )
    return said


def guarantee_text(departure: Departure) -> str:
    found = departure.guarantee
    return (
        f"On the looks as taken, the type I error is at most {rounded_up(found.level)}, and the "
        f"power is {found.power:.2f} where {departure.plan.power:g} was planned (simulated with "
        f"seed {SEED}, each at its worst σ; standard errors {found.level_se:.1g} and "
        f"{max(found.power_se, 0.001):.1g})."
    )


def _on_departure(test: TTestRule, departure: Departure) -> list[str]:
    if not departure.is_in_size:
        return []
    plan = departure.plan
    causes = ["The study was closed early."] if test.closed_early else []
    last = departure.looks[-1]
    if test.closed_early and np.less(last.size, plan.sizes[last.planned]).any():
        causes.append(
            f"Its last look rejects at p ≤ {test.table[-1][0][1]:.3g}. That is the protocol's "
            f"limit for look {last.planned + 1} at the observed σ, or less if fewer data would "
            "otherwise add to the chance of a false rejection."
        )
    tightened = [look for look in departure.looks if (look.shrink or 1) < 1]
    if tightened:
        causes.append(
            f"The looks depart so far from the plan that the type I error would have exceeded "
            f"{ALLOWED * plan.alpha:.3g}. So the limits to reject were tightened from look "
            f"{tightened[0].planned + 1} on, to {tightened[-1].shrink:.0%} of those "
            "printed."
        )
    if departure.is_against_the_rule:
        return causes
    if not causes and departure.guarantee.power < plan.power - NOTABLE_LOSS:
        causes.append("The looks depart from the plan, at a cost in power.")
    if not causes:
        return []
    text = " ".join([*causes, guarantee_text(departure)])
    return [Message("{text}", kind=DEPARTURE, text=text)]


def _on_small_sigma(test: TTestRule, history: History) -> list[str]:
    if test.sigma is None or history.least_count < 2 or np.any(history.used.tied()):
        return []
    low, top = test.sigma
    sd = np.ravel(np.sqrt(history.used.variance))
    df = np.ravel(history.used.n) - 1
    if not (special.chdtr(df, df * (sd / low) ** 2) < TOO_NARROW / len(test.sizes)).any():
        return []
    return [
        f"A standard deviation of {sd.min():.3g} is below the range of σ that was planned for, "
        f"{low:g} to {top:g}; check the unit. If it is right, the error rates still hold."
    ]


def amount(number: float, unit: str) -> str:
    return f"{number:.10g} {unit}".strip()


def _cell(number: float | None, if_none: str = "") -> str:
    return if_none if number is None else f"{number:g}"
