"""A notebook's parameters: their defaults, and the reading of a value typed for one."""

import ast
import math
from typing import Any

from .notebook_files import cells, notebooks

# The environment variable in which the runner lists the parameters that its user typed.
GIVEN_VARIABLE = "SEQLIB_GIVEN"
WORDS = {"true": True, "false": False, "none": None, "tab": "\t", "\\t": "\t"}
# Parameters that name something, as any that ends in "column" does: 2024.10 is not 2024.1.
NAMES = ("sheet", "encoding", "by", "first_group", "missing")


def parameters(name: str) -> dict[str, Any]:
    """A notebook's parameters and their defaults, which must be plain literals."""
    tagged = (c for c in cells(notebooks()[name]) if "parameters" in c["metadata"].get("tags", []))
    sources = ["".join(cell["source"]) for cell in tagged]
    return {
        ast.unparse(line.targets[0]): ast.literal_eval(line.value)
        for line in ast.parse("\n".join(sources)).body
        if isinstance(line, ast.Assign)
    }


def parse(name: str, text: str, default: Any) -> Any:
    """The value typed for a parameter, as the kind of thing that its default is."""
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
            return _like(default, _literal(text))
        items = text.strip("[]() ").replace(",", " ").split()
        if not items:
            raise ValueError
        return [_like(default[0], _literal(item)) for item in items]
    except ValueError:
        raise ValueError(
            f"{name} must be a value like its default, {default!r}; got {name}={text!r}."
        ) from None


def _literal(text: str) -> Any:
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
    return value if type(value) in (int, float, str) else text


def _like(default: Any, value: Any) -> Any:
    if isinstance(default, str):
        return str(value)
    if isinstance(value, str) or not math.isfinite(value):
        raise ValueError
    if isinstance(default, int) and value != int(value):
        raise ValueError
    return type(default)(value)
