"""Where the notebooks are, and where their outputs go."""

import json
import re
from pathlib import Path
from typing import Any

# The environment variable that names the folder for a notebook's outputs, and its default.
OUTPUT_VARIABLE = "SEQLIB_OUTPUT"
DEFAULT_OUTPUT = "seqlib-output"
# Where `seqlib reproduce` gathers a run's files, whatever folder the notebook names.
STAGE_VARIABLE = "SEQLIB_STAGE"
_HERE = Path(__file__).resolve().parent
# A wheel carries its notebooks; in a checkout they stand beside the package.
CHECKOUT = None if (_HERE / "notebooks").is_dir() else _HERE.parents[1]


def notebooks() -> dict[str, Path]:
    """Each notebook by its name without the number. A copy under a later number is left out."""
    paths = sorted(((CHECKOUT or _HERE) / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    found: dict[str, Path] = {}
    for path in paths:
        if path.stem[3:].isidentifier():
            found.setdefault(path.stem[3:], path)
    return found


def cells(path: Path) -> list[dict[str, Any]]:
    return list(json.loads(path.read_bytes())["cells"])


def code(path: Path, tag: str | None = None) -> str:
    """The source of a notebook's code cells, or of those with a tag."""
    chosen = [each for each in cells(path) if each["cell_type"] == "code"]
    chosen = [each for each in chosen if tag is None or tag in each["metadata"].get("tags", [])]
    return "\n".join("".join(each["source"]) for each in chosen)


def chapter_names(path: Path) -> list[str]:
    """The names that a notebook gives to Chapter. One that it computes is empty."""
    return re.findall(r"""\bChapter\(\s*(?:name=)?(?:["']([^"']+))?""", code(path))
