"""Where the notebooks are, and where their outputs go."""

import json
from pathlib import Path
from typing import Any

# The environment variable that names the folder for a notebook's outputs, and its default.
OUTPUT_VARIABLE = "SEQLIB_OUTPUT"
DEFAULT_OUTPUT = "seqlib-output"
_HERE = Path(__file__).resolve().parent
# A wheel carries its notebooks; in a checkout they stand beside the package.
CHECKOUT = None if (_HERE / "notebooks").is_dir() else _HERE.parents[1]


def notebooks() -> dict[str, Path]:
    """Each notebook by its name without the number."""
    paths = sorted(((CHECKOUT or _HERE) / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    return {path.stem[3:]: path for path in paths if path.stem[3:].isidentifier()}


def cells(path: Path) -> list[dict[str, Any]]:
    return list(json.loads(path.read_bytes())["cells"])
