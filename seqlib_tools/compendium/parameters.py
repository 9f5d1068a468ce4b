"""A notebook's parameters: their defaults, and the reading of a value that was given for one.

A value may come from `seqlib reproduce -p`, from papermill's -p or -y, from Python, or from an
edited cell. Text is read as typed, and whatever comes is made into the kind of its default.
"""

import ast
import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .notebook_files import cells, notebooks

# The environment variable in which the runner lists the parameters that it has read already.
GIVEN_VARIABLE = "SEQLIB_GIVEN"
WORDS = {"true": True, "false": False, "none": None, "tab": "\t", "\\t": "\t"}
# Parameters that name something, as any that ends in "column" does: 2024.10 is not 2024.1.
NAMES = ("sheet", "encoding", "by", "first_group", "missing")
# Papermill begins the cell that it injects with this line.
INJECTED_HEAD = "# Parameters\n"


def parameters(name: str) -> dict[str, Any]:
    """A notebook's parameters and their defaults, which must be plain literals."""
    tagged = (c for c in cells(notebooks()[name]) if "parameters" in c["metadata"].get("tags", []))
    assigned = _assignments("".join(cell["source"]) for cell in tagged)
    return {name: ast.literal_eval(value) for name, value in assigned.items()}


def injected(history: Sequence[str]) -> set[str]:
    """The names that papermill has set, from the sources of the cells that have run.

    Papermill only warns of a name that the notebook lacks, and then runs on the defaults.
    """
    for place, source in enumerate(history):
        if source.startswith(INJECTED_HEAD):
            given = _assignments([source])
            known = _assignments(history[place - 1 : place])
            if unknown := [name for name in given if name not in known]:
                raise ValueError(
                    f"There is no parameter {unknown[0]!r}; choose from {', '.join(known)}."
                )
            return set(given)
    return set()


def settled(name: str, value: Any, default: Any) -> Any:
    """A parameter's value as the kind of thing that its default is. One value may be a list."""
    if isinstance(value, str):
        return parse(name, value, default)
    if default is None:
        return value
    if isinstance(default, str):
        return "" if value is None else str(value)
    if isinstance(default, bool):
        return parse(name, str(value), default)
    try:
        if not isinstance(default, list):
            return _like(default, value)
        return _like_each(default, list(value) if np.iterable(value) else [value])
    except (ValueError, TypeError):
        raise _unlike(name, value, default) from None


def parse(name: str, text: str, default: Any) -> Any:
    """The same for a value that was typed."""
    if isinstance(default, str):
        return text
    if name.endswith("column") or name in NAMES:
        is_quoted = len(text) > 1 and text[0] == text[-1] in "'\""
        # A group, a column or a sheet may well be called "none".
        is_unset = text.lower() == "none" and name in ("by", "encoding")
        return None if is_unset else text[1:-1] if is_quoted else text
    if isinstance(default, bool):
        if not isinstance(switch := WORDS.get(text.lower()), bool):
            raise ValueError(f"{name} must be true or false; got {name}={text!r}.")
        return switch
    if default is None:
        return WORDS[text.lower()] if text.lower() in WORDS else _literal(text)
    try:
        if not isinstance(default, list):
            return _like(default, text)
        return _like_each(default, text.strip("[]() ").replace(",", " ").split())
    except ValueError:
        raise _unlike(name, text, default) from None


def _assignments(sources: Iterable[str]) -> dict[str, ast.expr]:
    lines = ast.parse("\n".join(sources)).body
    return {ast.unparse(x.targets[0]): x.value for x in lines if isinstance(x, ast.Assign)}


def _literal(text: str) -> Any:
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
    return value if type(value) in (int, float, str) else text


def _like_each(default: list[Any], items: list[Any]) -> list[Any]:
    if not items:
        raise ValueError
    return [_like(default[0], item) for item in items]


def _like(default: Any, value: Any) -> Any:
    if isinstance(value, str):  # YAML, too, leaves 1e-8 as text
        value = _literal(value)
    if isinstance(default, str):
        return str(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError
    if isinstance(default, int) and value != math.floor(value):
        raise ValueError
    return type(default)(value)


def _unlike(name: str, value: Any, default: Any) -> ValueError:
    return ValueError(
        f"{name} must be a value like its default, {default!r}; got {name}={value!r}."
    )
