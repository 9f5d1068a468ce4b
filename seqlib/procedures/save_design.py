"""Write a test as JSON. `load_test` reads it back."""

import datetime
import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Rule, arguments
from ..core.files import checksum, write_whole
from ..core.rule import is_built_in
from ..version import __version__

FORMAT = "seqlib design"
VERSION = 1
DEEPEST = 100
# What a file holds, if it differs from a design in this part.
OTHERS = {
    "format": "something other than a design",
    "test": "a different design",
    "planned_for": "a design that was planned for other error rates or another σ",
    "notes": "the same test with other notes",
}


def save_test(test: Rule, path: Any, notes: Mapping[str, Any] | None, overwrite: bool) -> None:
    arguments.file_name("path", path, example="design.json")
    if not isinstance(notes, Mapping | None):
        raise ValueError(f"notes must be a dict, as in notes={{'note': {notes!r:.60}}}.")
    content = {"format": FORMAT, "version": VERSION, "seqlib": __version__}
    content["notes"] = _plain(notes or {})
    if test.planned_for is not None:
        content["planned_for"] = _plain(test.planned_for._asdict())
    content["test"] = _plain(test)
    if not arguments.flag("overwrite", overwrite) and _is_saved_already(path, content):
        return
    text = json.dumps(content | {"checksum": checksum(content)}, indent=2, allow_nan=False)
    # A list of numbers goes on one line. Text holds no raw line end, so this cannot touch it.
    text = re.sub(r"\[\n[-+\d\s,.e]*\]", lambda found: json.dumps(json.loads(found[0])), text)
    write_whole(path, text + "\n")


def _is_saved_already(path: Any, content: dict[str, Any]) -> bool:
    """The same design is left as it is, since a study's log holds its checksum."""
    file = Path(path).expanduser()
    if not os.path.isfile(file) or not file.stat().st_size:
        return False
    try:
        saved = dict(json.loads(file.read_bytes(), object_hook=_without_nulls))
    except (OSError, ValueError, TypeError, RecursionError):
        saved = {}
    ours = json.loads(json.dumps(content), object_hook=_without_nulls)
    for part, other in OTHERS.items():
        if saved.get(part) != ours.get(part):
            raise ValueError(
                f"path={str(path)!r} holds {other}; give another name, or overwrite=True to "
                "replace it. A study that is under way cannot go on without its design."
            )
    return True


def _without_nulls(entry: dict[str, Any]) -> dict[str, Any]:
    """A field that an earlier release lacks is null wherever it makes no difference."""
    return {name: value for name, value in entry.items() if value is not None}


def _plain(value: Any, depth: int = 0) -> Any:
    if depth > DEEPEST:
        raise ValueError(f"notes are nested over {DEEPEST} deep, or hold themselves; flatten them.")
    if isinstance(value, Rule):
        if not is_built_in(type(value)):
            raise ValueError(
                f"{type(value).__name__} is a class of your own, and a saved design holds no code; "
                "keep the code that makes the test, or pickle it."
            )
        own = {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
        return {"procedure": type(value).__name__, "fields": own}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each, depth + 1) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(each, depth + 1) for each in value]
    if isinstance(value, datetime.date | datetime.time | os.PathLike):
        return str(value)
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise ValueError(f"notes hold {value!r:.60}, which JSON cannot; give it as text, with str().")
