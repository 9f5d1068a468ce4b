"""Read a design that `Procedure.save` wrote. Only numbers and names are read, never code."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from seqlib.core import Promise, arguments
from seqlib.core.rule import with_promise
from seqlib.papers.bartroff import SequentialGLRTest, ThreeStageTest
from seqlib.papers.chapman import ChapmanSlopeTest, ChapmanTest, SteinTest
from seqlib.papers.choi import BakerTest
from seqlib.papers.herrmann_szatrowski import CurtailedHotellingTest, CurtailedTTest
from seqlib.papers.schwarz import SchwarzTest
from seqlib.procedures.fixed import FixedTTest, WelchTest
from seqlib.procedures.procedure import Procedure
from seqlib.procedures.save_design import FORMAT, VERSION
from seqlib.procedures.wald import WaldSPRT

from ..procedures.adapted import AdaptedTest
from ..procedures.optimal import OptimalTest
from ..procedures.profile import ProfileSPRT, ShapedSPRT
from ..procedures.sequential_t import SequentialTTest
from ..ttest.group_sequential import GroupSequentialTTest
from .checksums import is_intact
from .designs import promise_in_notes, upgraded_notes

# Every class that a design may name.
KINDS: dict[str, type[Procedure]] = {
    kind.__name__: kind
    for kind in (
        AdaptedTest,
        BakerTest,
        ChapmanSlopeTest,
        ChapmanTest,
        CurtailedHotellingTest,
        CurtailedTTest,
        FixedTTest,
        GroupSequentialTTest,
        OptimalTest,
        ProfileSPRT,
        SchwarzTest,
        SequentialGLRTest,
        SequentialTTest,
        ShapedSPRT,
        SteinTest,
        ThreeStageTest,
        WaldSPRT,
        WelchTest,
    )
}


def load_test(path: str | os.PathLike[str]) -> Procedure:
    """The test that `test.save(path)` wrote, equal to the one that was saved.

    A file that was damaged or edited since, or that a later release wrote, is refused.

    Parameters
    ----------
    path
        The JSON file.

    Returns
    -------
    The test.

    Examples
    --------
    >>> import tempfile
    >>> from seqlib import FixedTTest
    >>> from seqlib_tools import load_test
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     FixedTTest(n=20).save(f"{folder}/design.json")
    ...     load_test(f"{folder}/design.json").n
    20
    """
    return load_design(path)[0]


def load_design(path: Any) -> tuple[Procedure, dict[str, Any]]:
    """The test, and the notes that were saved with it."""
    arguments.file_name("path", path, example="design.json")
    mend = "restore it from a copy, or plan and save it again"
    try:
        content = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise ValueError(
            f"{path}: it cannot be opened ({error.strerror}); check the name."
        ) from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: it is damaged, or is no JSON ({error}); {mend}.") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{path}: it is no saved design; give a file that test.save wrote.")
    if isinstance(version := content.get("version"), int) and version > VERSION:
        raise ValueError(
            f"{path}: it has format version {version}, and this release of seqlib reads up to "
            f"{VERSION}; load it with a later release."
        )
    try:
        if is_intact(content):
            return _design(content)
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"{path}: it describes no test of this release ({error!r}); {mend}."
        ) from None
    raise ValueError(f"{path}: it was damaged or edited, as its checksum shows; {mend}.")


def _design(content: dict[str, Any]) -> tuple[Procedure, dict[str, Any]]:
    test = _test(content["test"])
    notes = upgraded_notes(content["notes"])
    stated = content.get("planned_for")
    promise = promise_in_notes(notes) if stated is None else Promise(**stated)
    return (test if promise is None else with_promise(test, promise)), notes


def _test(entry: dict[str, Any]) -> Procedure:
    own = {name: _value(value) for name, value in entry["fields"].items()}
    kind = KINDS[entry["procedure"]]
    # What a test works out for itself is taken as saved, since a later release may work otherwise.
    derived = {each.name: own.pop(each.name, None) for each in fields(kind) if not each.init}
    arguments.store(test := kind(**own), **derived)
    return test


def _value(value: Any) -> Any:
    if isinstance(value, dict):
        return _test(value)
    return tuple(map(_value, value)) if isinstance(value, list) else value
