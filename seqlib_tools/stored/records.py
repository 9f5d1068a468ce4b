"""A notebook's record of parameters of version 1, from before 0.4.0, in today's form."""

from collections.abc import Callable
from typing import Any


def with_files(run: dict[str, Any]) -> dict[str, Any]:
    """It listed no files, but captioned a table under its LaTeX file, and a figure by its stem."""
    files: list[str] = []
    for each in run.get("captions", {}):
        is_table = each.startswith("tables/")
        files += [each, f"{each[:-4]}.csv"] if is_table else [f"{each}.png", f"{each}.pdf"]
    return run | {"files": run.get("files", files)}


def settable_caption(text: str, typeset: Callable[[str], object]) -> str:
    """It took an unknown command for text, so its dollar signs may hold no formula."""
    try:
        typeset(text)
    except ValueError:
        return text.replace("$", r"\$")
    return text
