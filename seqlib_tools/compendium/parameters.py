"""A notebook's parameters: their defaults, and the reading of a value that was given for one.

A value may come from `seqlib reproduce -p`, from papermill's -p or -y, from Python, or from an
edited cell. Text is read as typed, and whatever comes is made into the kind of its default.
"""

import ast
import json
import math
import re
from collections.abc import Sequence, Set
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from .notebook_files import cells, notebooks

# The defaults are recorded here, since a notebook's own cell is there to be edited.
DEFAULTS = Path(__file__).with_name("defaults.json")
# The environment variable in which the runner lists the parameters that it has read already.
GIVEN_VARIABLE = "SEQLIB_GIVEN"
WORDS = {"true": True, "false": False, "none": None, "tab": "\t", "\\t": "\t"}
# Parameters that name something, as any that ends in "column" does: 2024.10 is not 2024.1.
NAMES = ("sheet", "encoding", "by", "first_group", "missing")
# Parameters without a default that may hold several values.
LISTS = ("missing", "skip", "keep", "looks")
# Parameters that may be left at None, for a saved design to fill in, or else their default.
OPTIONAL = {
    "your_data": {
        *("mu0", "mu1", "alpha", "sigma", "groups", "two_sided"),
        *("batch", "noise", "procedure", "cost"),
    }
}
# Papermill begins the cell that it injects with this line, and may add names of its own.
INJECTED_HEAD = "# Parameters\n"
PAPERMILLS_OWN = {"PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH"}


def parameters(name: str) -> dict[str, Any]:
    """A notebook's parameters and their defaults."""
    recorded = json.loads(DEFAULTS.read_bytes())
    if name in recorded:
        return dict(recorded[name])
    return in_cell(notebooks()[name]) if name in notebooks() else {}


def in_cell(path: Path) -> dict[str, Any]:
    """The plain literals that a notebook's cell of parameters assigns."""
    tagged = (c for c in cells(path) if "parameters" in c["metadata"].get("tags", []))
    assigned = _assignments("\n".join("".join(cell["source"]) for cell in tagged))
    try:
        return {name: ast.literal_eval(value) for name, value in assigned.items()}
    except ValueError:
        raise ValueError(
            f"The defaults of {path.name} are not plain literals; list them in {DEFAULTS.name}."
        ) from None


def injected(history: Sequence[str], known: Set[str]) -> set[str]:
    """The names that papermill has set, from the sources of the cells that have run.

    Papermill only warns of a name that the notebook lacks, and then runs on the defaults.
    """
    for place, source in reversed(list(enumerate(history))):
        assigned = _assignments(source).keys() - PAPERMILLS_OWN
        follows_parameters = place > 0 and known <= _assignments(history[place - 1]).keys()
        is_papermills = source.startswith(INJECTED_HEAD) and follows_parameters
        if known <= assigned:  # the notebook's own cell, or one that leaves nothing to it
            return assigned & known if is_papermills and source != history[place - 1] else set()
        if is_papermills:
            if unknown := sorted(assigned - _assignments(history[place - 1]).keys()):
                listed = ", ".join(sorted(known))
                raise ValueError(f"There is no parameter {unknown[0]!r}; choose from {listed}.")
            return assigned
    return set()


def settled(name: str, value: Any, default: Any) -> Any:
    """A parameter's value as the kind of thing that its default is. One value may be a list."""
    if isinstance(value, str):
        return parse(name, value, default)
    if default is None:
        return np.array(list(value), object).tolist() if np.iterable(value) else value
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
    """The same for a value that was typed, or that papermill has turned into text."""
    if isinstance(default, str):
        return text
    if name in LISTS and (several := _sequence(text)) is not None:
        return several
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
        return _like_each(default, _sequence(text) or text.strip("[]() ").replace(",", " ").split())
    except ValueError:
        raise _unlike(name, text, default) from None


def _assignments(source: str) -> dict[str, ast.expr]:
    try:
        lines = ast.parse(source).body
    except SyntaxError:  # the history also holds the cells that failed
        return {}
    return {ast.unparse(x.targets[0]): x.value for x in lines if isinstance(x, ast.Assign)}


def _sequence(text: str) -> list[Any] | None:
    """The items of a list, tuple or range, as Python prints one; None for any other text."""
    text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text.strip())
    if not text.startswith(("[", "(", "range(")):
        return None
    try:
        items = ast.literal_eval(text.removeprefix("range"))
        items = list(items) if isinstance(items, list | tuple) else [items]
        return list(range(*items)) if text.startswith("range") else items
    except (ValueError, SyntaxError, TypeError):
        return None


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
