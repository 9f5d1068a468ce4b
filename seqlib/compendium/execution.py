"""Run one notebook through papermill, and strip it of all that differs from run to run."""

import hashlib
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from ..core.progress import QUIET
from .shelf import OUTPUT_VARIABLE

CELL_SECONDS = 3600
INJECTED = "injected-parameters"


class RunFailed(Exception):
    """A notebook did not run to its end. The message names the cell and the cause."""


class _ThisPython(AsyncKernelManager):
    """Starts the interpreter that runs seqlib, whichever kernel the user calls python3."""

    @property
    def kernel_spec(self) -> KernelSpec:
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*argv, "--log-level=ERROR"], language="python")


def execute(
    source: Path, parameters: dict[str, Any], folder: Path, advance: Callable[[], None]
) -> Any:
    """The executed notebook. It runs in `folder`, and writes its tables and figures there."""
    place = "at its start"

    def starting(cell: Any, cell_index: int) -> None:
        nonlocal place
        advance()
        first_line = cell.source.partition("\n")[0]
        place = f"in cell {cell_index + 1} ({first_line[:60]})"

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    logging.getLogger("papermill.translators").setLevel(logging.CRITICAL)
    with patch.dict(os.environ, {OUTPUT_VARIABLE: str(folder), QUIET: "1"}):
        os.environ.pop("MPLBACKEND", None)  # it would keep the figures out of the notebook
        try:
            notebook = papermill.execute_notebook(
                str(source).replace("{", "{{").replace("}", "}}"),  # papermill formats the path
                None,
                parameters,
                cwd=folder,
                progress_bar=False,
                execution_timeout=CELL_SECONDS,
                kernel_manager_class=_ThisPython,
                on_cell_start=starting,
            )
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"{source.stem} was interrupted {place}.") from None
        except papermill.PapermillExecutionError as error:
            raise RunFailed(
                f"{source.stem} failed {place}.\n{error.ename}: {error.evalue}"
            ) from None
        except Exception as error:  # a kernel that died, or a cell out of time
            cause = f"{type(error).__name__}: {error}"
            raise RunFailed(f"{source.stem} failed {place}.\n{cause}") from None
    # papermill counts sys.exit(0) as success.
    if any(
        out.output_type == "error" for cell in notebook.cells for out in cell.get("outputs", [])
    ):
        raise RunFailed(f"{source.stem} failed {place}.\nThe cell called sys.exit.")
    return _tidied(notebook)


def fingerprint(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()[:16]


def _tidied(notebook: Any) -> Any:
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    notebook.metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if tags == [INJECTED]:
            cell.id, cell.metadata["fingerprint"] = INJECTED, fingerprint(cell.source)
        if cell.cell_type == "code":
            cell.outputs = _merged_streams(cell.outputs)
    return notebook


def _merged_streams(outputs: list[Any]) -> list[Any]:
    merged: list[Any] = []
    for output in outputs:
        if merged and output.output_type == "stream" and merged[-1].get("name") == output.name:
            merged[-1].text += output.text
        else:
            merged.append(output)
    return merged
