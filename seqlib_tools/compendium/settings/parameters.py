"""A notebook's parameters: their defaults, and the reading of a value that was given for one.

A value may come from `seqlib reproduce -p`, from papermill's -p or -y, from Python, or from an
edited cell. Text is read as typed, and whatever comes is made into the kind of its default.
"""

import ast
import json
import math
import re
from functools import cache
from numbers import Real
from pathlib import Path, PurePath
from typing import Any

import numpy as np

# The shipped notebooks' defaults are recorded here, since their own cells are there to be edited.
DEFAULTS = Path(__file__).with_name("defaults.json")
# This parameter says where the files go. It is no setting of the results.
OUTPUT_FOLDER = "output_folder"
WORDS = {"true": True, "false": False, "none": None}
SEQUENCES = (list, tuple, range, np.ndarray)


def shipped() -> dict[str, dict[str, Any]]:
    """The parameters and defaults of each notebook of the compendium."""
    return dict(json.loads(_defaults_text()))


def parameters(name: str) -> dict[str, Any]:
    """A shipped notebook's parameters and their defaults; empty for any other name."""
    return shipped().get(name, {})


def settled(name: str, value: Any, default: Any, notebook: str = "") -> Any:
    """A parameter's value as the kind of thing that its default is. One value may be a list."""
    # We know that our whole numbers are counts. A user's `sigma = 1` may well become 1.5, or None.
    is_strict = name in parameters(notebook)
    if not is_strict and (value is None or (isinstance(value, str) and value == "None")):
        return None
    try:
        return _like(default, value, is_strict)
    except (ValueError, TypeError):
        kind = f"a value like its default, {default!r}"
        kind = "true or false" if isinstance(default, bool) else kind
        raise ValueError(f"{name} must be {kind}; got {name}={value!r}.") from None


def plain(value: Any) -> Any:
    """A copy that JSON can hold. It raises TypeError for a function, a frame or the like."""
    if isinstance(value, np.generic | np.ndarray):
        return plain(value.tolist())
    if isinstance(value, SEQUENCES):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, PurePath):
        return value.as_posix()
    if not isinstance(value, str | int | float | None):
        raise TypeError
    return value


def in_words(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {_text(value)}" for name, value in values.items())


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else repr(value)


@cache
def _defaults_text() -> bytes:
    return DEFAULTS.read_bytes()


def _like(default: Any, value: Any, is_strict: bool) -> Any:
    if isinstance(default, str | PurePath):
        return type(default)("" if value is None else str(value))
    if isinstance(default, SEQUENCES):
        items = [_like(next(iter(default), None), item, is_strict) for item in _items(value)]
        if isinstance(default, np.ndarray):
            return np.array(items)
        return tuple(items) if isinstance(default, tuple) else items
    if isinstance(value, str):  # YAML, too, leaves 1e-8 as text
        value = _read(value)
    if default is None:
        return plain(value) if isinstance(value, SEQUENCES) else value
    if isinstance(default, Real) and not isinstance(default, bool):
        return _number_like(default, value, is_strict)
    if not isinstance(plain(value) if isinstance(default, bool) else value, type(default)):
        raise TypeError
    return bool(value) if isinstance(default, bool) else value


def _number_like(default: Any, value: Any, is_strict: bool) -> int | float:
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise ValueError
    is_count = isinstance(plain(default), int)
    if is_strict and (math.isinf(value) or (is_count and value != math.floor(value))):
        raise ValueError
    return int(plain(value)) if is_count and float(value).is_integer() else float(value)


def _items(value: Any) -> list[Any]:
    """The items of a list, which may have been typed as 1,2 or as Python prints one."""
    if isinstance(value, str):
        read = _read(value)
        words = re.split(r"\s*,\s*" if "," in value else r"\s+", value.strip("[](), "))
        value = read if isinstance(read, list) else [word for word in words if word]
    items = list(value) if np.iterable(value) else [value]
    if not items:
        raise ValueError
    return items


def _read(text: str) -> Any:
    """The number, list or other value that was typed; or else the text itself."""
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    source = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text.strip())
    try:
        value = ast.literal_eval(source.removeprefix("range"))
        if source.startswith("range"):
            value = range(*value) if isinstance(value, tuple) else range(value)
    except (ValueError, SyntaxError, TypeError):
        return text
    if isinstance(value, SEQUENCES):
        return list(value)
    return value if isinstance(value, int | float | str | dict) else text
