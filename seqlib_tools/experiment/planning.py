"""Plan a study, once: save its design, and write its protocol."""

import os
import warnings
from typing import Any

from seqlib.core import arguments
from seqlib.core.files import locked, write_whole

from ..stored.load_design import load_design
from ..ttest.interface import design_ttest
from .files import StudyFiles
from .judging import today
from .names import checked_names
from .protocol import Protocol


def plan_study(
    path: Any,
    *,
    groups: Any = None,
    paired: Any = None,
    outcome: str = "",
    unit: str = "",
    **design: Any,
) -> Protocol:
    """Design the group-sequential t-test, save it at `path`, and write its protocol page beside it.

    Parameters
    ----------
    path
        The design's file. One that exists is never overwritten; but if it lacks its protocol, the
        same call writes that.
    groups, paired
        Two names, A and B, for a test of A minus B. With neither, there is one sample.
    outcome, unit
        Words for the pages, such as "body mass" and "g".
    **design
        The arguments of `design_ttest`.

    Returns
    -------
    Protocol
        It prints as a summary, and holds the `test`.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     protocol = plan_study(f"{folder}/trial.json", effect=1, looks=[6, 12])
    >>> protocol.test.sizes
    ((6,), (12,))
    """
    files = StudyFiles(path)
    words = {"names": checked_names(groups, paired), "outcome": outcome, "unit": unit}
    for name in ("outcome", "unit"):
        if not isinstance(words[name], str):
            raise arguments.refusal("{given} is no text; give words.", name, words[name])
    exists = ValueError(f"{path} exists, and a design is never overwritten; give another name.")
    if os.path.lexists(files.given) and (files.protocol.exists() or not files.design.is_file()):
        raise exists
    if not (files.folder.is_dir() and os.access(files.folder, os.W_OK)):
        raise ValueError(
            f"{path} cannot be written; make the folder {files.folder}, or give one that you may "
            "write to."
        )
    with warnings.catch_warnings(record=True, action="always") as caught:
        test = design_ttest(**design, groups=1 if groups is None else 2)
    cautions = [str(each.message) for each in caught or []]
    with locked(files.folder):
        files.tidy()
        if not files.design.exists():
            test.save(files.design, words | {"doubts": cautions, "date": today()})
        try:
            saved, notes = load_design(files.design)
        except ValueError:
            raise exists from None
        if saved != test or any(notes.get(name, "") != word for name, word in words.items()):
            raise exists
        protocol = Protocol(
            test, notes["names"], files.checksum, cautions, outcome, unit, notes.get("date", "")
        )
        write_whole(files.protocol, protocol.page())
    return protocol
