"""Plan a study, once: save its design, and write its protocol."""

import os
import warnings
from typing import Any

from seqlib.core import arguments
from seqlib.core.files import locked, write_whole

from ..stored.load_design import load_design
from ..ttest.group_sequential import GroupSequentialTTest
from .files import StudyFiles
from .judging import today
from .names import Naming, agreed_names, check_direction, checked_naming, completed
from .outline import Outline
from .protocol import Protocol
from .request import check_agrees, planned


def plan_study(
    path: Any,
    *,
    groups: Any = None,
    paired: Any = None,
    outcome: str = "",
    unit: str = "",
    procedure: str | None = None,
    exist_ok: bool = False,
    **design: Any,
) -> Protocol | Outline:
    """Design the group-sequential t-test, save it at `path`, and write its protocol page beside it.

    Parameters
    ----------
    path
        The design's file. One that exists is never overwritten; but if it lacks its protocol, the
        same call writes that.
    groups, paired
        Two names, A and B, for a test of A minus B. With neither, there is one sample. B may be
        None in `groups`, for the other group of the sheet. If the order cannot change the verdict,
        `groups` may be 2.
    outcome, unit
        Words for the pages, such as "body mass" and "g".
    procedure
        A name that `plan` offers, or "cheapest". The arguments and defaults are then those of
        `plan`, with `noise` as text, such as "expon, t(5)". "optimal t" also takes `looks`.
    exist_ok
        Obey a design that is there already, and refuse only an argument that contradicts it.
    **design
        The arguments of `design_ttest`. One that is None is left out.

    Returns
    -------
    Protocol
        It prints as a summary, and holds the `test` and its number of `groups`.

    Examples
    --------
    >>> import tempfile
    >>> from seqlib_tools.experiment import plan_study
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     protocol = plan_study(f"{folder}/trial.json", effect=1, looks=[6, 12])
    >>> protocol.test.sizes
    ((6,), (12,))
    """
    files = StudyFiles(path)
    naming = checked_naming(groups, paired)
    words = {"outcome": outcome, "unit": unit}
    for name, word in words.items():
        if not isinstance(word, str):
            raise arguments.refusal("{given} is no text; give words.", name, word)
    asked = {name: value for name, value in design.items() if value is not None}
    stated = asked | {name: x for name, x in (words | {"procedure": procedure}).items() if x}
    if arguments.flag("exist_ok", exist_ok) and os.path.lexists(files.given):
        test, notes = load_design(files.given)
        agreed_names(test, notes.get("names"), naming)
        check_agrees(path, test, notes.get("asked", {}) | _words_in(notes), stated)
        return _protocol(files)
    _check_free(files)
    notes = words | {"asked": stated} if procedure or exist_ok else words
    _save_new(files, procedure, naming, asked, notes)
    protocol = _protocol(files)
    if isinstance(protocol, Protocol):
        with locked(files.folder):
            write_whole(files.protocol, protocol.page())
    return protocol


def _check_free(files: StudyFiles) -> None:
    if os.path.lexists(files.given) and (files.protocol.exists() or not files.design.is_file()):
        raise _exists(files)
    if not (files.folder.is_dir() and os.access(files.folder, os.W_OK)):
        raise ValueError(
            f"{files.given} cannot be written; make the folder {files.folder}, or give one that "
            "you may write to."
        )


def _save_new(
    files: StudyFiles, procedure: Any, naming: Naming, asked: dict[str, Any], notes: dict[str, Any]
) -> None:
    """Or find that this very design is there, from a run that was cut off before its protocol."""
    count = naming.count_of_groups or 1
    names = completed(naming.names, count) or None
    is_two_sided = asked.get("two_sided", procedure is None)
    check_direction(is_two_sided, asked.get("mu0", 0), count, names)
    with warnings.catch_warnings(record=True, action="always") as caught:
        test, figures = planned(procedure, count, asked)
    doubts = list(dict.fromkeys(str(each.message) for each in caught or []))
    notes = {"names": names} | notes | {"doubts": doubts, "date": today()}
    with locked(files.folder):
        files.tidy()
        if not files.design.exists():
            test.save(files.design, notes | ({"figures": figures} if figures else {}))
        try:
            saved, found = load_design(files.design)
        except ValueError:
            raise _exists(files) from None
    if saved != test or found.get("names") != names or _words_in(found) != _words_in(notes):
        raise _exists(files)


def _protocol(files: StudyFiles) -> Protocol | Outline:
    test, notes = load_design(files.design)
    names = notes.get("names") and [*notes["names"], "other"][:2]
    doubts = notes.get("doubts", [])
    if not isinstance(test, GroupSequentialTTest):
        return Outline(test, names, notes.get("figures", {}), doubts)
    date = notes.get("date", "")
    return Protocol(test, names, files.checksum, doubts, **_words_in(notes), date=date)


def _words_in(notes: dict[str, Any]) -> dict[str, str]:
    return {name: str(notes.get(name, "")) for name in ("outcome", "unit")}


def _exists(files: StudyFiles) -> ValueError:
    return ValueError(
        f"{files.given} exists, and a design is never overwritten; give another name."
    )
