"""Run one notebook through papermill, and strip it of all that differs from run to run."""

import hashlib
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from seqlib.core.progress_bar import QUIET

from ..notebook_files import OUTPUT_VARIABLE, STAGE_VARIABLE

CELL_SECONDS = 3600
START = "at its start"
INJECTED = "injected-parameters"
# The tags of folded code, and of a solution. The book reads the tags, and JupyterLab the metadata.
FOLDED = "hide-input"
SOLUTION = "hide-cell"


class RunFailed(Exception):
    """A notebook did not run to its end. The message names the cell and the cause."""


def kernel_environment(folder: Path) -> dict[str, str]:
    """The user's environment, less the settings that would reach a notebook's stored output."""
    unwanted = ("MPLBACKEND", "MATPLOTLIBRC", "PYTHONSTARTUP", "PYTHONWARNINGS", STAGE_VARIABLE)
    env = {name: value for name, value in os.environ.items() if name not in unwanted}
    own = {"IPYTHONDIR": str(folder / ".ipython"), "MATPLOTLIBRC": str(folder / "matplotlibrc")}
    (folder / "matplotlibrc").touch()
    # Notebooks run side by side, so each keeps its linear algebra to one thread.
    quiet = {QUIET: "1", "OMP_NUM_THREADS": "1"}
    return env | own | quiet | {OUTPUT_VARIABLE: str(folder)}


class _Kernels(AsyncKernelManager):
    """Starts the interpreter that runs seqlib, whichever kernel the user calls python3."""

    folder: ClassVar[Path]
    home: ClassVar[Path]
    started: ClassVar[list["_Kernels"]]

    @property
    def kernel_spec(self) -> KernelSpec:
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        # A kernel that is shut down under load may log a harmless traceback of its sockets.
        hush = "--IPKernelApp.exec_lines=__import__('logging').getLogger('tornado').setLevel(50)"
        return KernelSpec(argv=[*argv, "--log-level=CRITICAL", hush], language="python")

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        env = kernel_environment(self.folder) | {STAGE_VARIABLE: str(self.folder)}
        self.started.append(self)
        await super().start_kernel(**options | {"cwd": str(self.home), "env": env})


class Execution:
    """One run of a notebook. It writes its tables and figures under `folder`.

    It runs in `home`, as it would in JupyterLab, so that a file named in the notebook is found.
    """

    def __init__(self, source: Path, parameters: dict[str, Any], folder: Path, home: Path) -> None:
        self.source = source
        self.home = home
        self.parameters = parameters
        self.folder = folder
        self.place = START
        self._kernels: list[_Kernels] = []
        self._stopped = False

    def run(self, advance: Callable[[], None]) -> Any:
        """The executed notebook. `advance` is called at each cell."""

        def starting(cell: Any, cell_index: int) -> None:
            if self._stopped:
                raise InterruptedError
            advance()
            first_line = cell.source.partition("\n")[0]
            self.place = f"in cell {cell_index + 1} ({first_line[:60]})"

        class Kernels(_Kernels):
            folder = self.folder
            home = self.home
            started = self._kernels

        for logger in ("papermill", "papermill.translators"):
            logging.getLogger(logger).setLevel(logging.CRITICAL)
        try:
            notebook = papermill.execute_notebook(
                str(self.source).replace("{", "{{").replace("}", "}}"),  # papermill formats it
                None,
                self.parameters,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                execution_timeout=CELL_SECONDS,
                kernel_manager_class=Kernels,
                on_cell_start=starting,
            )
        except papermill.PapermillExecutionError as error:
            raise self._failure(error.ename, error.evalue) from None
        except Exception as error:  # a kernel that died, or a cell out of time
            raise self._failure(type(error).__name__, str(error)) from None
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
        if any(output.output_type == "error" for output in outputs):
            raise self._failure("SystemExit", "The cell called sys.exit.")  # papermill lets it pass
        return _tidied(notebook)

    def stop(self) -> None:
        """Make `run`, which may be in another thread, fail soon."""
        self._stopped = True
        for kernel in self._kernels if self.place != START else []:
            if (process := getattr(kernel.provisioner, "process", None)) is not None:
                process.kill()

    def _failure(self, kind: str, cause: str) -> RunFailed:
        where = f" (writing under {self.folder.parents[1]})" if kind == OSError.__name__ else ""
        return RunFailed(f"{self.source.stem} failed {self.place}.\n{kind}: {cause}{where}")


def fingerprint(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()[:16]


def _tidied(notebook: Any) -> Any:
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    language = {"name": "python", "file_extension": ".py", "nbconvert_exporter": "python"}
    notebook.metadata = {"kernelspec": kernel, "language_info": language}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if {FOLDED, SOLUTION} & set(tags or []):
            cell.metadata["jupyter"] = {"source_hidden": True}
        if tags == [SOLUTION]:
            prompts = {
                "code_prompt_show": "Show a solution",
                "code_prompt_hide": "Hide the solution",
            }
            cell.metadata["mystnb"] = prompts
        if tags == [INJECTED]:
            cell.id = INJECTED
            cell.metadata["fingerprint"] = fingerprint(cell.source)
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
