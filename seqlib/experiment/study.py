"""Plan a study once, and run it on its sheet as often as data come in."""

import datetime
import json
import os
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Decision, Message, Vectors
from ..core.files import locked, write_whole
from ..design.load_design import load_design
from ..design.ttest import design_ttest
from ..procedures.group_sequential import GroupSequentialTTest
from ..procedures.procedure import Procedure
from ..results.result import Result
from .log import Log, TakenLook
from .progress import Progress
from .protocol import Protocol
from .sheet import Entry, read_sheet

Pending = list[list[Entry]]


def plan_study(path: Any, *, groups: Any = None, paired: Any = None, **design: Any) -> Protocol:
    """Design the t-test in looks, save it at `path`, and write its protocol page beside it.

    `groups` or `paired` are two names, A and B, and the test is of A minus B. The other arguments
    are those of `design_ttest`. A design that exists is never overwritten.
    """
    path, names = Path(path).expanduser(), _names(groups, paired)
    refusal = ValueError(f"{path} exists, and a design is never overwritten; give another name.")
    if os.path.lexists(path):
        raise refusal
    with warnings.catch_warnings(record=True, action="always") as caught:
        test = design_ttest(**design, groups=1 if groups is None else 2)
    doubts = [str(each.message) for each in caught or []]
    with locked(path.parent):
        if os.path.lexists(path):
            raise refusal
        test.save(path, {"names": names, "doubts": doubts})
    protocol = Protocol(test, names, _checksum(path), doubts)
    write_whole(_beside(path, "protocol.html"), protocol.page())
    return protocol


def run_study(
    path: Any,
    file: Any,
    *,
    column: Any = None,
    by: Any = None,
    look: bool = False,
    final: bool = False,
    amend: bool = False,
    groups: Any = None,
    paired: Any = None,
    **reading: Any,
) -> Progress:
    """Take the looks that the data in `file` allow, log them, and write the report page.

    Parameters
    ----------
    column, by
        For a long file, the column of values and the one that names the groups. `id` names the
        column that identifies a row or pair, and `cohort` the one that says which look it belongs
        to. The other arguments of `read_observations` are passed on.
    look, final
        Take the next look with what there is; or end the study with it.
    amend
        Accept a change to the data of an earlier look.
    groups, paired
        The two names, for a design that was saved without them.
    """
    path = Path(path).expanduser()
    test, notes = load_design(path)
    if isinstance(test.sampled_groups, Vectors):
        raise ValueError(f"{path} tests vectors; load it with load_test, and call its run.")
    with locked(path.parent):
        log = Log.read(_beside(path, "looks.json"), _checksum(path))
        names, doubts = (
            _settled_names(test, notes, log, _names(groups, paired), paired),
            notes.get("doubts", []),
        )
        sheet = read_sheet(file, names, test.sampled_groups.count, column, by, **reading)
        log.names = names or (sheet.names if len(sheet.names) == 2 else None)
        pending = _amended(test, log, sheet.names, sheet.groups, amend)
        if isinstance(test, GroupSequentialTTest):
            _take_looks(test, log, pending, look, final)
        else:
            _take_old_looks(test, log, pending, look or final)
        result = _result(test, log)
        if result.decision == Decision.CONTINUE:
            result = _result(test, log, pending)
        progress = Progress(
            result, test, log, replace(sheet, doubts=[*doubts, *sheet.doubts]), pending
        )
        page = progress.page()
        if log.looks:
            log.write(_beside(path, "looks.json"))
        write_whole(_beside(path, "report.html"), page)
    return progress


def _result(
    test: Procedure, log: Log, pending: Pending | None = None, as_taken: bool = True
) -> Result:
    """The test on the logged looks. With `as_taken`, it goes on wherever the study did."""
    groups = range(test.sampled_groups.count)
    data: Any = [
        log.values(g) + [each.value for each in (pending[g] if pending else [])] for g in groups
    ]
    if not isinstance(test, GroupSequentialTTest):
        return test.run(*data)
    counts = [[len(group) for group in each.entries] for each in log.looks if not each.is_cut_short]
    options: Any = {"looks": np.cumsum(counts, axis=0).tolist(), "final": log.is_closed}
    result = test.run(*data, **options)
    while as_taken and result.decision != Decision.CONTINUE and len(result.looks) < len(log.looks):
        if not np.sum(result.unused):  # a look that ties left without a variance has no row
            break
        table, number = list(test.table), len(result.looks) - 1
        table[number] = ((None, 1e-300, None),)
        test = replace(test, table=tuple(table))
        result = test.run(*data, **options)
    return result


def _take_looks(
    test: GroupSequentialTTest, log: Log, pending: Pending, look: bool, final: bool
) -> None:
    while (result := _result(test, log)).decision == Decision.CONTINUE:
        needed, have = np.ravel(result.needed), np.array([len(each) for each in pending])
        cohorts = sorted({entry.cohort for each in pending for entry in each}, key=_naturally)
        if by_cohort := bool(cohorts and cohorts[0]):
            taken = [[entry for entry in each if entry.cohort == cohorts[0]] for each in pending]
        else:  # asked to look, it leaves behind only what would make most of another stage
            is_all = (look or final) and (have < 1.5 * needed).any()
            taken = [each[: None if is_all else n] for each, n in zip(pending, needed, strict=True)]
        counts = np.array([len(each) for each in taken])
        is_short, is_rest = bool((counts < needed).any()), bool((counts == have).all())
        if not counts.any() or (is_short and not (look or final or (by_cohort and not is_rest))):
            log.is_closed = final
            if final and not log.looks:
                raise ValueError("There are no data to close the study on; take some first.")
        else:
            if (np.ravel(result.n) + counts < 2).any():
                raise ValueError("A look needs at least 2 observations in each group; take more.")
            cut = final and is_rest and is_short
            log.looks.append(TakenLook(taken, _today(), "", not (by_cohort or is_rest), cut))
            log.is_closed = cut
            for each, gone in zip(pending, map(set, taken), strict=True):
                each[:] = [entry for entry in each if entry not in gone]
        if log.looks and (log.is_closed or not log.looks[-1].decision):
            log.looks[-1].decision = str(_result(test, log).decision)
        else:
            return


def _take_old_looks(test: Procedure, log: Log, pending: Pending, insist: bool) -> None:
    """Other rules choose their own sizes, so the log follows them."""
    if _result(test, log).decision != Decision.CONTINUE:
        return
    for each in pending:
        each.sort(key=lambda entry: _naturally(entry.cohort))
    result, groups = _result(test, log, pending), test.sampled_groups
    sizes = (
        result.looks[["n"] if groups.count == 1 else ["n1", "n2"]].to_numpy()
        if len(result.looks)
        else []
    )
    for size in sizes:
        more = size - [len(log.values(g)) for g in range(groups.count)]
        if more.sum() > 0:
            taken = [each[:n] for each, n in zip(pending, more, strict=True)]
            pending[:] = [each[n:] for each, n in zip(pending, more, strict=True)]
            cohorts = {each[-1].cohort for each in taken if each}
            is_split = any(entry.cohort in cohorts for each in pending for entry in each)
            log.looks.append(TakenLook(taken, _today(), by_order=is_split))
    if result.decision != Decision.CONTINUE:
        log.looks[-1].decision = str(result.decision)
    elif insist:
        raise ValueError(
            "This design's rule looks only at its planned sizes, so it allows neither --look nor "
            f"--final. {result} A design from seqlib plan allows both."
        )


def _amended(test: Procedure, log: Log, names: list[str], groups: Pending, amend: bool) -> Pending:
    """The entries that no look has taken. A change to the others is refused, or is logged."""
    found = [log.reconcile(g, *pair) for g, pair in enumerate(zip(names, groups, strict=True))]
    if changes := [change for _, each in found for change in each]:
        if not amend:
            raise ValueError(
                f"The data of an earlier look have changed: {'; '.join(changes)}. Restore them, or "
                "if this is a correction, give --amend."
            )
        result, last = _result(test, log, as_taken=False), log.looks[-1]
        is_earlier = result.decision != Decision.CONTINUE and bool(np.sum(result.unused))
        number = len(result.looks) if is_earlier else len(log.looks)
        was = log.looks[number - 1].decision
        effect = "No earlier decision would have differed."
        if is_earlier or result.decision != was:
            effect = (
                f"The decision at look {number} would have differed: {result.decision} in place of "
                f"{was}."
                + " The study did go on, so its error rates are no longer assured."
                * is_earlier
            )
        last.decision = str(_result(test, log).decision)
        log.amendments.append({"date": _today(), "changes": changes, "effect": effect})
    return [new for new, _ in found]


def _settled_names(
    test: Procedure, notes: Any, log: Log, given: Any, paired: Any
) -> list[str] | None:
    settings = notes.get("settings", {})
    order = [settings.get("first_group"), settings.get("minus_column")]
    known: Any = notes.get("names") or log.names or (order if all(order) else None)
    if given and ((known or given) != given or order[0] not in (None, given[0])):
        raise ValueError(
            f"The design's groups are {known or order[:1]}, not {given}; leave them out."
        )
    if given and (paired is None) != (test.sampled_groups.count == 2):
        raise ValueError(
            f"The design is for {'pairs' if paired is None else 'two groups'}; say so."
        )
    null, _, side, *_ = test.tested_hypotheses
    if not (known or given) and test.sampled_groups.count == 2 and (side != "two-sided" or null):
        raise ValueError(
            Message(
                "The design does not say which group comes first; "
                "give {groups=pair} for A minus B.",
                pair=["A", "B"],
            )
        )
    return known or given or None


def _names(groups: Any, paired: Any) -> list[str] | None:
    if (names := paired if groups is None else groups) is None:
        return None
    is_pair = isinstance(names, list | tuple) and len({*names}) == len(names) == 2
    if not is_pair or (groups is not None and paired is not None):
        raise ValueError(f"Give two different names, as groups or as paired; got {names!r}.")
    return [str(name) for name in names]


def _naturally(label: str) -> Any:
    """Cohort 2 comes before cohort 10."""
    return [float(x) if i % 2 else x for i, x in enumerate(re.split(r"(\d+(?:\.\d+)?)", label))]


def _checksum(path: Path) -> str:
    return str(json.loads(path.read_bytes())["checksum"])


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name.removesuffix('.json')}.{ending}")


def _today() -> str:
    return datetime.date.today().isoformat()
