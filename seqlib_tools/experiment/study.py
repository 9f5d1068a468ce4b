"""Run a study on its sheet, as often as data come in.

Three rules do the work. `identity` says who is who, `cutting` which data make which look, and
`ttest.as_taken` what the looks as taken guarantee. Where an order divides new data among looks, it
must be certain: that of `cohorts`, or else the `row_order`.
"""

import os
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import replace
from typing import Any

from seqlib.core import Decision, Message, Vectors, arguments
from seqlib.core.files import locked, write_whole
from seqlib.core.messages import Argument, in_python, kind_of, message_of, respelt
from seqlib.procedures.procedure import Procedure

from ..reader.account import lines_text
from ..stored.load_design import load_design
from ..ttest.group_sequential import GroupSequentialTTest
from .amending import bring_up_to_date
from .cohorts import Step, steps_of
from .cutting import Asked, Pending
from .files import StudyFiles
from .flags import check_unrecorded, flags_to_use, named, names_a_line, remembered
from .identity import Reconciled, reconciled
from .judging import follow_other_rule, result_of, take_looks
from .log import Log
from .matching import UNSURE, cohort_contents
from .names import agreed_names, check_direction, checked_naming
from .progress import Progress
from .reading import Read, read_data
from .row_order import check_row_order
from .sheet import Sheet
from .tabulating import sheet_of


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
    go_on: bool = False,
    dry_run: bool = False,
    nan_policy: str = "omit",
    **reading: Any,
) -> Progress:
    """Take the looks that the data allow, log them, and write the report page.

    Parameters
    ----------
    path, file
        The saved design; and all the data so far, as a file or a DataFrame.
    column, by
        For a long file, the column of values and the one that names the groups. `id` names the
        column that identifies a row or pair, and `cohort` the one that says when it was taken. The
        other arguments of `read_observations` are passed on. All these but `footer` are kept in the
        log, and used again unless they are given anew; "" drops one.
    look, final
        Take the next look with what there is; or end the study with it.
    amend
        Accept a change to the data of an earlier look.
    groups, paired
        The two names, for a design that was saved without them, as in `plan_study`.
    go_on
        Continue past a stop for futility. Only a design with `binding=False` allows that.
    dry_run
        Say what would happen, and write nothing.
    nan_policy : {"omit", "raise"}
        Whether a missing value is left out, with a warning, or is an error.

    Returns
    -------
    Progress
        It prints as the verdict with its warnings, and holds the `result`.

    Examples
    --------
    >>> import tempfile
    >>> import pandas as pd
    >>> from seqlib_tools.experiment import plan_study, run_study
    >>> data = pd.DataFrame({"gain": [2.1, 1.7, 2.9, 2.4, 1.2, 2.6]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = plan_study(f"{folder}/trial.json", effect=1, looks=[6, 12])
    ...     print(run_study(f"{folder}/trial.json", data).result.decision)
    reject
    """
    switches = {"look": look, "final": final, "go_on": go_on, "amend": amend, "dry_run": dry_run}
    for name, value in switches.items():
        arguments.flag(name, value)
    arguments.choice("nan_policy", nan_policy, ("omit", "raise"))
    files = StudyFiles(path)
    test, notes = load_design(files.given)
    if isinstance(test.sampled_groups, Vectors):
        raise ValueError(f"{path} tests vectors; load it with load_test, and call its run.")
    if go_on and isinstance(test, GroupSequentialTTest):
        test.check_not_binding()
    # A run that writes nothing needs no lock, whose file would be written too.
    may_write = not dry_run and os.access(files.folder, os.W_OK)
    with locked(files.folder) if may_write else nullcontext():
        before = Log.read(files.log_to_read(), files.checksum)
        log = deepcopy(before)
        names = agreed_names(test, log.names or notes.get("names"), checked_naming(groups, paired))
        null, _, side, *_ = test.tested_hypotheses
        check_direction(side == "two-sided", null, test.sampled_groups.count, names)
        outcome, unit = (str(notes.get(name, "")) for name in ("outcome", "unit"))
        given = {"column": column, "by": by} | reading
        log.flags = flags_to_use(given, log.flags, file)
        kept = remembered(log.flags, given)
        read, sheet = _sheet(file, names, test.sampled_groups.count, log, kept, unit)
        if nan_policy == "raise":
            _check_no_gaps(sheet)
        sheet.doubts[:0] = notes.get("doubts", [])
        found = _recognised(log, sheet, before.flags or {}, files)
        check_unrecorded(
            kept, before.held or {}, sheet.lines_of(found.pending), _lines(sheet, found)
        )
        bring_up_to_date(test, log, found, sheet, amend)
        progress = _advanced(test, log, sheet, read, found.pending, Asked(look, final, go_on))
        if go_on and not any(each.went_on for each in log.looks):
            sheet.doubts.append("There was no stop for futility to overrule.")
        progress = replace(progress, outcome=outcome, unit=unit, is_dry_run=dry_run)
        return progress if dry_run else _written(progress, before, files)


def _sheet(
    file: Any, names: list[str], count: int, log: Log, kept: dict[str, Any], unit: str
) -> tuple[Read, Sheet]:
    """Read it, and note in the log how. The flags that are `kept` come from the last run."""
    try:
        read = read_data(file, names if names[1:] else None, count, log, kept)
        sheet = sheet_of(read, names, count, log, unit)
    except ValueError as error:
        said = message_of(error)
        if kept and not names_a_line(said):
            fault = "{said} The last run's {kept} was used again; to drop one, give it as {empty}."
            empty = named({next(iter(kept)): ""})
            said = Message(fault, said=said, kept=named(kept), empty=empty)
        raise ValueError(respelt(said, _as_our_argument)) from None
    if names or count == 2:
        log.names = sheet.names if count == 2 else names
    return read, sheet


def _as_our_argument(argument: Argument) -> str:
    """The reader's `columns` is a study's `column`."""
    return in_python(argument._replace(name="column") if argument.name == "columns" else argument)


def _check_no_gaps(sheet: Sheet) -> None:
    """Empty rows at the end are only waiting for their values."""
    for lines, entries, gaps in zip(sheet.lines, sheet.groups, sheet.gaps, strict=True):
        if entries and min(gaps, default=entries[-1].place) < entries[-1].place:
            fault = "A value is missing in {where}; fill it in, or give {nan_policy='omit'}."
            raise ValueError(Message(fault, where=lines_text(list(lines[min(gaps)]))))


def _lines(sheet: Sheet, found: Reconciled) -> list[int]:
    """Those of the logged looks."""
    return [line for look in found.looks for line in sheet.lines_of(look)]


def _recognised(log: Log, sheet: Sheet, last: dict[str, Any], files: StudyFiles) -> Reconciled:
    """`reconciled`, with advice if it refuses. `last` has the flags of the last run."""
    flags = log.flags or {}
    try:
        found = reconciled(log, sheet)
        has_no_ids = not all(entry.id for entry in log.entries(0))
        is_paired_anew = len(sheet.groups) == 1 and "by" in flags and "id" in flags and has_no_ids
        if found.changes and is_paired_anew:
            raise ValueError(Message("{id=} makes other pairs than those logged."))
        return found
    except ValueError as error:
        said = message_of(error)
    again = f"To start the study again, move or delete its log, {files.log_to_read()}."
    changed = {name: last.get(name) for name in last | flags if flags.get(name) != last.get(name)}
    if kind_of(said) == UNSURE:
        advice = Message(
            "Run the last sheet that was accepted, once, with {id=} and the column that identifies "
            "each row; then run this one. Or put the rows back as they were, and leave a value out "
            "by emptying its cell."
        )
    elif last and changed:
        advice = Message("You used {changed} before.", changed=named(changed))
    else:
        advice = Message("If the log is of a rehearsal, {dry_run=True} would have left none.")
    raise ValueError(Message("{said} {advice} {again}", said=said, advice=advice, again=again))


def _advanced(
    test: Procedure, log: Log, sheet: Sheet, read: Read, pending: Pending, asked: Asked
) -> Progress:
    if not log.looks or log.looks[-1].decision == Decision.CONTINUE or asked.go_on:
        steps = steps_of(pending, sheet, log, read.account)
        pending = _in_order(pending, steps)
        done = len(log.looks)
        if isinstance(test, GroupSequentialTTest):
            take_looks(test, log, pending, steps, asked)
        else:
            follow_other_rule(test, log, pending, steps, asked)
        parts = [*(look.entries for look in log.looks), pending]
        check_row_order(parts[:done], parts[done:], sheet, read)
        log.waiting = cohort_contents(pending)
    result = result_of(test, log)
    if result.decision == Decision.CONTINUE:
        result = result_of(test, log, pending)
    return Progress(result, test, log, sheet, pending)


def _in_order(pending: Pending, steps: list[Step]) -> Pending:
    """Each group's entries by cohort, and within a cohort by row."""
    rank = {label: i for i, step in enumerate(steps) for label in step.labels}
    return [sorted(entries, key=lambda entry: rank.get(entry.cohort, 0)) for entries in pending]


def _written(progress: Progress, before: Log, files: StudyFiles) -> Progress:
    """A new decision is given only once it is in the log. Nothing else holds back a verdict."""
    page = progress.page()
    log = progress.log
    is_logged = log.substance == before.substance
    try:
        files.tidy()
        if not is_logged or _aids(log) != _aids(before):
            log.write(files.log)
            is_logged = True
        write_whole(files.report, page)
    except (ValueError, OSError) as error:
        if not is_logged:
            raise ValueError(_unlogged(error, files)) from None
        warning = f"The report is not up to date, since {files.report} cannot be written."
        sheet = replace(progress.sheet, doubts=[*progress.sheet.doubts, warning])
        return replace(progress, sheet=sheet)
    return progress


def _unlogged(error: Exception, files: StudyFiles) -> str:
    fault = (
        "The log {log} cannot be written ({cause}), so no look was taken. Make its folder "
        "writable, or move the design and its log to one that is; {dry_run=True} needs neither."
    )
    cause = getattr(error.__context__ or error, "strerror", error)
    return Message(fault, log=str(files.log), cause=str(cause))


def _aids(log: Log) -> list[Any]:
    """What helps to read the next sheet. Merely sorting the rows is no reason to write the log."""
    entries = [entry for look in log.looks for group in look.entries for entry in group]
    has_ids = all(entry.id for entry in entries)
    cohorts = {entry.cohort for entry in entries}
    return [log.flags or {}, log.names, has_ids, cohorts, log.held or {}, log.waiting or {}]
