"""Regenerate notebooks in a scratch folder, and move the outputs in only when all have run."""

import itertools
import json
import os
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat

from ..core.progress import Progress
from . import shelf
from .execution import execute, fingerprint


def reproduce(names: Sequence[str], typed: dict[str, str], out: Path | None) -> None:
    jobs = _jobs(names, typed)
    folder = _destination(out, custom=bool(typed))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".seqlib-", dir=folder)
    except OSError as error:
        raise ValueError(
            f"cannot write to {folder} ({error.strerror}); give another --out."
        ) from None
    summaries = []
    with scratch:
        stage = Path(scratch.name)
        (stage / "notebooks").mkdir()
        for position, (source, parameters) in enumerate(jobs.items(), start=1):
            print(f"[{position}/{len(jobs)}] {source.stem}", flush=True)
            start = time.monotonic()
            with Progress("     ", len(_cells(source))) as progress:
                notebook = execute(source, parameters, stage, progress.advance)
            text = nbformat.writes(notebook) + "\n"
            (stage / "notebooks" / source.name).write_bytes(text.encode())
            print(f"      done in {time.monotonic() - start:.0f} s", flush=True)
            summaries += _summary(notebook)
        for source in jobs:
            _keep_edits(folder / "notebooks" / source.name, source)
        _move(stage, folder)
    print(*summaries, f"Wrote notebooks, tables and figures under {folder}", sep="\n")


def _jobs(names: Sequence[str], typed: dict[str, str]) -> dict[Path, dict[str, Any]]:
    """Each notebook to run, with its parameters. Anything unknown is refused here."""
    known = shelf.notebooks()
    for name in names:
        if name not in known:
            raise ValueError(f"there is no notebook {name!r}; choose from {', '.join(known)}.")
    defaults = {name: shelf.parameters(name) for name in names or known}
    for key in typed:
        if not any(key in each for each in defaults.values()):
            valid = "".join(f"\n  {name}: {', '.join(each)}" for name, each in defaults.items())
            raise ValueError(f"there is no parameter {key!r}; choose from{valid}")
    if typed.get("file"):  # the notebook runs, and is later rerun, in another folder
        typed = typed | {"file": os.path.abspath(os.path.expanduser(typed["file"]))}
    return {
        known[name]: {k: shelf.parse(k, text, each[k]) for k, text in typed.items() if k in each}
        for name, each in defaults.items()
    }


def _destination(out: Path | None, custom: bool) -> Path:
    if out is None:
        inside = shelf.CHECKOUT is not None and Path.cwd().is_relative_to(shelf.CHECKOUT)
        out = shelf.CHECKOUT if inside and not custom else None
    folder = (out or Path(shelf.DEFAULT_OUTPUT)).resolve()
    if custom and folder == shelf.CHECKOUT:
        raise ValueError(f"--out {out} would overwrite the record with -p; give another folder.")
    return folder


def _cells(path: Path) -> list[dict[str, Any]]:
    return list(json.loads(path.read_bytes())["cells"])


def _summary(notebook: Any) -> list[str]:
    """What the cells tagged "summary" printed: the part of a report meant for the terminal."""
    cells = [cell for cell in notebook.cells if "summary" in cell.metadata.get("tags", [])]
    return [out.text for cell in cells for out in cell.outputs if out.output_type == "stream"]


def _keep_edits(target: Path, source: Path) -> None:
    """If the user has changed the notebook about to be replaced, set it aside and say so."""

    def own_text(path: Path) -> list[str]:
        texts = [("".join(cell["source"]), cell["metadata"]) for cell in _cells(path)]
        return [text for text, meta in texts if meta.get("fingerprint") != fingerprint(text)]

    try:
        if not target.exists() or own_text(target) == own_text(source):
            return
    except (ValueError, KeyError, TypeError):
        pass  # not a notebook any more, and so not ours to overwrite
    spares = (target.with_suffix(f".edited-{number}.ipynb") for number in itertools.count(1))
    spare = next(path for path in spares if not path.exists())
    spare.write_bytes(target.read_bytes())
    print(f"{target} had been edited. Your version is kept as {spare.name}.")


def _move(stage: Path, folder: Path) -> None:
    files = [
        path for kind in ("tables", "figures", "notebooks") for path in stage.glob(f"{kind}/*")
    ]
    # Whatever can fail should fail before the first file is replaced.
    for kind in {path.parent.name for path in files}:
        (folder / kind).mkdir(exist_ok=True)
    for path in files:
        path.replace(folder / path.relative_to(stage))
