"""Regenerate notebooks in a scratch folder, and move the outputs in only when all have run."""

import itertools
import os
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from seqlib.core.messages import counted
from seqlib.core.progress_bar import progress_bar

from . import claims, notebook_files, outputs, parameters
from .claims import Outcome
from .execution import Execution, fingerprint
from .pictures import keep_unchanged
from .swap import swap_in

MOST_KERNELS = 4
PATHS = {"file", "design"}


def reproduce(names: Sequence[str], typed: dict[str, str], out: Path | None) -> None:
    jobs = _jobs(names, typed)
    ran = [path.stem[3:] for path in jobs]
    folder = _destination(out, custom=bool(typed))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".seqlib-", dir=folder) as scratch:
            stage = Path(scratch)
            notebooks = _regenerate(jobs, stage)
            # A cell of parameters is any Python, so only the run itself shows what they are.
            edited = _edited(stage, jobs)
            folder = _destination(out, custom=bool(typed or edited))
            folder.mkdir(parents=True, exist_ok=True)
            replaced = {name: outputs.replaced(stage, folder, name) for name in ran}
            checks = _checks(stage, ran)
            keep_unchanged(stage, folder)
            swap_in(stage, folder, partial(_keep_edits, stage / "sources"))
    except OSError as error:
        raise ValueError(
            f"cannot write to {error.filename or folder} ({error.strerror or error}). Earlier "
            f"outputs under {folder} are unchanged; free it, or give another --out."
        ) from None
    for name, changed in edited.items():
        print(
            f"The notebook {name} has edited parameters ({', '.join(changed)}). As with -p, the "
            "committed tables and figures are left alone."
        )
    for name, earlier in replaced.items():
        if earlier:
            print(
                f"This run replaces files of {name} that were made with {earlier}. To keep each "
                "run's files, give it a folder of its own with --out."
            )
    print(f"Wrote notebooks, tables and figures under {folder}")
    # Unless it was asked for, the report is on the example's data, and is no news.
    if "your_data" in [*names, *edited] or PATHS & set(typed):
        print(_summary(notebooks[ran.index("your_data")]), end="")
        print(f"The report is {folder / 'reports' / 'your_data.html'}")
    for line in checks:
        print(line)


def _regenerate(jobs: dict[Path, dict[str, Any]], stage: Path) -> list[Any]:
    for name in ("notebooks", "sources"):
        (stage / name).mkdir()
    # Copies are run, since the user may save a notebook meanwhile.
    runs = [
        Execution(Path(shutil.copy(path, stage / "sources")), given, stage, path.parent)
        for path, given in jobs.items()
    ]
    notebooks = _run_all(runs)
    for path, notebook in zip(jobs, notebooks, strict=True):
        (stage / "notebooks" / path.name).write_bytes((nbformat.writes(notebook) + "\n").encode())
    return notebooks


def _edited(stage: Path, jobs: dict[Path, dict[str, Any]]) -> dict[str, list[str]]:
    """For each notebook that ran on other values than its defaults and -p, their names."""
    edited = {}
    for path, given in jobs.items():
        name = path.stem[3:]
        changed = outputs.recorded(stage, name).get("changed", [])
        if others := [each for each in changed if each not in given]:
            edited[name] = others
    return edited


def _run_all(runs: list[Execution]) -> list[Any]:
    """Run the notebooks side by side, and stop them all at the first failure."""

    def one(run: Execution) -> Any:
        start = time.monotonic()
        progress.write(f"{run.source.stem}: started")
        notebook = run.run(progress.update)
        progress.write(f"{run.source.stem}: done in {time.monotonic() - start:.0f} s")
        return notebook

    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_KERNELS))
    with (
        progress_bar(
            "all cells", sum(len(notebook_files.cells(run.source)) for run in runs)
        ) as progress,
        pool,
    ):
        # The later notebooks take longest, so they start first.
        futures = {pool.submit(one, run): run for run in reversed(runs)}
        try:
            for future in as_completed(futures):
                future.result()
        except KeyboardInterrupt:
            busy = [run for future, run in futures.items() if future.running()]
            places = [f"{run.source.stem} was interrupted {run.place}." for run in busy]
            raise KeyboardInterrupt("\n".join(places)) from None
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for run in runs:
                run.stop()
    return [future.result() for future in reversed(futures)]


def _jobs(names: Sequence[str], typed: dict[str, str]) -> dict[Path, dict[str, Any]]:
    """Each notebook to run, with its parameters. Anything unknown is refused here."""
    known = notebook_files.notebooks()
    for name in names:
        if name not in known:
            raise ValueError(f"there is no notebook {name!r}; choose from {', '.join(known)}.")
    defaults = {name: parameters.parameters(name) for name in names or known}
    for key in typed:
        if not any(key in each for each in defaults.values()):
            valid = "".join(f"\n  {name}: {', '.join(each)}" for name, each in defaults.items())
            raise ValueError(f"there is no parameter {key!r}; choose from{valid}")
    for key in PATHS & set(typed):
        if not typed[key].strip():
            raise ValueError(f"-p {key} was given an empty name; give a file, or leave it out.")
        # The notebook runs, and is later rerun, in another folder.
        typed = typed | {key: os.path.abspath(os.path.expanduser(typed[key]))}
    return {
        known[name]: {
            k: parameters.parse(k, text, each[k]) for k, text in typed.items() if k in each
        }
        for name, each in defaults.items()
    }


def _destination(out: Path | None, custom: bool) -> Path:
    if out is None:
        here = Path.cwd().resolve()  # on Windows, a mapped drive is not resolved already
        inside = notebook_files.CHECKOUT is not None and here.is_relative_to(
            notebook_files.CHECKOUT
        )
        out = notebook_files.CHECKOUT if inside and not custom else None
    folder = (out or Path(notebook_files.DEFAULT_OUTPUT)).resolve()
    if custom and folder == notebook_files.CHECKOUT:
        raise ValueError(
            f"--out {out} would overwrite the record, which holds only the defaults, with -p or "
            "edited parameters; give another folder."
        )
    return folder


def _checks(folder: Path, names: list[str]) -> list[str]:
    """The claims that did not hold, and a count of all that was checked."""
    made = [(name, claim) for name in names for claim in claims.recorded(folder, name)]
    numbers = sum(len(pd.read_csv(path)) for path in folder.glob("tables/*_ledger.csv"))
    if not made and not numbers:
        return []
    counts = Counter(claim.outcome for _, claim in made)
    total = (
        f"Checked {counted(numbers, 'published number')} against the record, and "
        f"{counted(len(made), 'claim')} of the text: "
    )
    if counts[Outcome.HOLDS] == len(made):
        return [total + "all hold."]
    tally = f"{counts[Outcome.HOLDS]} held, {counts[Outcome.FAILS]} failed, and "
    tally += f"{counts[Outcome.DOES_NOT_APPLY]} did not apply."
    others = [f"{name}: {claim}" for name, claim in made if claim.outcome != Outcome.HOLDS]
    return [*others, total + tally]


def _summary(notebook: Any) -> str:
    """What the cells tagged "summary" printed: the part of a report meant for the terminal."""
    cells = [cell for cell in notebook.cells if "summary" in cell.metadata.get("tags", [])]
    return "".join(out.get("text", "") for cell in cells for out in cell.outputs)


def _keep_edits(sources: Path, old: Path, target: Path) -> None:
    """If the user has changed a notebook that is being replaced, keep it and say so."""

    def own_text(path: Path) -> list[str]:
        texts = [("".join(cell["source"]), cell["metadata"]) for cell in notebook_files.cells(path)]
        return [text for text, meta in texts if meta.get("fingerprint") != fingerprint(text)]

    try:
        if target.suffix != ".ipynb" or own_text(old) == own_text(sources / target.name):
            return
    except (ValueError, KeyError, TypeError):
        pass  # not a notebook any more, and so not ours to overwrite
    spares = (target.with_suffix(f".edited-{number}.ipynb") for number in itertools.count(1))
    spare = next(path for path in spares if not path.exists())
    spare.write_bytes(old.read_bytes())
    print(f"{target} had been edited. Your version is kept as {spare.name}.")
