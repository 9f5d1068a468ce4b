"""Take the looks that are due, and judge a study on those in its log."""

import datetime
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from seqlib.core import Decision, Message, Rule
from seqlib.procedures.procedure import Procedure
from seqlib.results.follow_data import follow
from seqlib.results.result import Result
from seqlib.results.verdict import Verdict, verdict_of

from ..ttest.as_taken import Size, Taken, as_taken, closed
from ..ttest.group_sequential import GroupSequentialTTest
from .cohorts import Step, check_undivided
from .cutting import Asked, Pending, next_cut
from .log import Log, TakenLook


def today() -> str:
    return datetime.date.today().isoformat()


def result_of(test: Procedure, log: Log, pending: Pending | None = None) -> Result:
    """The result of the logged looks. `pending` entries count toward what is still needed.

    Wherever the study continued, so does the rule, even if corrected data would have stopped it.
    """
    if not isinstance(test, GroupSequentialTTest):
        return test.run(*_data(test, log, pending))
    taken = looks_taken(log)
    for place, decision in stops_passed(test, log).items():
        taken[place] = taken[place]._replace(past=(*taken[place].past, decision))
    return _followed(test, log, taken, pending)


def counted_as(test: Rule, log: Log) -> str:
    """What a study's sizes count."""
    return "pair" if log.names and test.sampled_groups.count == 1 else "observation"


def named_verdict(result: Result, log: Log) -> Verdict:
    noun = counted_as(result.test, log)
    return verdict_of(result.test, result.decision, result.n, result.needed, noun, log.names or ())


def stops_passed(test: GroupSequentialTTest, log: Log) -> dict[int, Decision]:
    """The earlier looks that would stop the study on its corrected data, by their place as taken.

    A stop for futility that was overruled on purpose is not among them.
    """
    taken = looks_taken(log)
    if len(taken) < 2:
        return {}
    unstopped = [look._replace(past=(Decision.ACCEPT, Decision.REJECT)) for look in taken[:-1]]
    rows = _followed(test, log, unstopped + taken[-1:], None).looks.set_index("n")
    stops = {}
    for place, look in enumerate(taken[:-1]):
        if (n := sum(look.size)) not in rows.index:  # ties left it without a variance
            continue
        if rows.p[n] <= rows.reject_p[n]:
            stops[place] = Decision.REJECT
        elif rows.p[n] >= rows.stop_p[n] and not look.past:
            stops[place] = Decision.ACCEPT
    return stops


def first_stop(test: Procedure, log: Log) -> tuple[int, Decision]:
    """The place in the log of the first look that would now stop the study, or else of the last."""
    if isinstance(test, GroupSequentialTTest):
        result = _followed(test, log, looks_taken(log), None)
    else:
        result = result_of(test, log)
    stop = _place_of_stop(result, log.sizes)
    return (len(log.looks) - 1 if stop is None else stop), result.decision


def looks_taken(log: Log) -> list[Taken]:
    """An amendment may have left a look with no new data, or no variance. It counts as skipped."""
    taken: list[Taken] = []
    for number, size, look in zip(log.numbers, log.sizes, log.looks, strict=True):
        if min(size) >= 2 and not (taken and taken[-1].size == size):
            past = (Decision.ACCEPT,) if look.went_on else ()
            taken.append(Taken(number - 1, size, look.share, past))
    return taken


def settle_last(test: Procedure, log: Log) -> None:
    """Record what the latest look decides, and the shrink factor of its limits."""
    last = log.looks[-1]
    departure = getattr(result_of(test, log).test, "departure", None)
    factors = {look.planned + 1: look.shrink for look in departure.looks} if departure else {}
    last.share = factors.get(log.numbers[-1], 1.0)
    last.decision = str(result_of(test, log).decision)


def take_looks(
    test: GroupSequentialTTest, log: Log, pending: Pending, steps: list[Step], asked: Asked
) -> None:
    """Move entries from `pending` into new looks, until the study stops or has to wait."""
    was_open = _continues(test, log, asked.go_on)
    while _continues(test, log, asked.go_on):
        cut = next_cut(test, looks_taken(log), pending, steps, asked)
        if cut is None:
            break
        look = TakenLook(_take_out(pending, cut.counts), today(), share=None)
        look.skipped = cut.planned - max(log.numbers, default=0)
        look.by_order = any(pending) and not steps
        look.is_cut_short = log.is_closed = asked.final and not cut.is_due
        log.looks.append(look)
        if min(log.sizes[-1]) < 2:
            raise ValueError("A look needs at least 2 observations in each group; take more.")
        settle_last(test, log)
    if asked.final and not log.looks:
        raise ValueError("There are no data to close the study on; take some first.")
    if asked.final and was_open and _falls_short(test, log, pending):
        log.is_closed = True
        settle_last(test, log)


def follow_other_rule(
    test: Procedure, log: Log, pending: Pending, steps: list[Step], asked: Asked
) -> None:
    """Other rules choose their own sizes, so the log follows them."""
    if asked.go_on:
        raise ValueError(Message("This design's stops are binding; leave out {go_on=True}."))
    if result_of(test, log).decision != Decision.CONTINUE:
        return
    result = result_of(test, log, pending)
    columns = ["n"] if len(pending) == 1 else ["n1", "n2"]
    sizes = result.looks[columns].to_numpy() if len(result.looks) else np.empty((0, len(pending)))
    added = (sizes - [len(log.entries(g)) for g in range(len(pending))]).astype(int).tolist()
    ends = [[0] * len(pending), *(each for each in added if sum(each) > 0)]
    looks = [
        [each[start:stop] for each, start, stop in zip(pending, *span, strict=True)]
        for span in pairwise(ends)
    ]
    _take_out(pending, ends[-1])
    check_undivided(steps, [*looks, pending])
    for look in looks:
        # The rule takes no heed of cohorts, so none is closed to later values.
        entries = [[entry._replace(cohort="") for entry in each] for each in look]
        log.looks.append(TakenLook(entries, today(), by_order=True))
    if result.decision != Decision.CONTINUE:
        log.looks[-1].decision = str(result.decision)
    elif asked.look or asked.final:
        fault = (
            "This design's rule looks only at its planned sizes, so it allows neither {look=True} "
            "nor {final=True}. {verdict} A group-sequential t-test allows both."
        )
        raise ValueError(Message(fault, verdict=named_verdict(result, log).sentence))


def _falls_short(test: GroupSequentialTTest, log: Log, pending: Pending) -> bool:
    """Whether these data could not have made the last planned look, whatever they showed."""
    have = np.add(log.sizes[-1], [len(each) for each in pending])
    is_early = log.numbers[-1] < len(test.sizes)
    is_open = log.looks[-1].decision == Decision.CONTINUE
    return is_open or (is_early and bool(np.less(have, test.sizes[-1]).any()))


def _continues(test: GroupSequentialTTest, log: Log, go_on: bool) -> bool:
    if not log.looks:
        return True
    last = log.looks[-1]
    is_early = log.numbers[-1] < len(test.sizes) and not log.is_closed
    if go_on and is_early and last.decision == Decision.ACCEPT:
        last.went_on = today()
        settle_last(test, log)
    return is_early and last.decision == Decision.CONTINUE


def _data(test: Procedure, log: Log, pending: Pending | None) -> list[Any]:
    more = pending or [[]] * test.sampled_groups.count
    return [np.array([*log.values(g), *(x.value for x in each)]) for g, each in enumerate(more)]


def _followed(
    test: GroupSequentialTTest, log: Log, taken: list[Taken], pending: Pending | None
) -> Result:
    data = _data(test, log, pending)
    if log.is_closed and taken:
        ending = (*taken[:-1], taken[-1]._replace(past=()))
        rule = closed(test, ending, data, log.looks[-1].is_cut_short)
    else:
        rule = as_taken(test, tuple(taken))
    return follow(rule, "raise", **dict(zip("xy", data, strict=False)))


def _take_out(pending: Pending, counts: Sequence[int]) -> Pending:
    """Remove the first so many entries of each group, and return them."""
    entries = [each[:n] for each, n in zip(pending, counts, strict=True)]
    pending[:] = [each[n:] for each, n in zip(pending, counts, strict=True)]
    return entries


def _place_of_stop(result: Result, sizes: list[Size]) -> int | None:
    used = tuple(np.ravel(result.n).tolist())
    return sizes.index(used) if result.decision != Decision.CONTINUE and used in sizes else None
