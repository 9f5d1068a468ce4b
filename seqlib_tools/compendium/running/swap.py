"""Replace a folder's outputs by a new run's: all of them, or none."""

import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from seqlib.core.files import locked

from .. import folder_record

KINDS = ("tables", "figures", "notebooks")
# Inside each kind's folder, so that a link to another file system still allows a rename.
WORK = ".seqlib-swap"
# While this file exists, a swap is half done, and the next run undoes it first.
MARKER = ".seqlib-swapping"
SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def swap_in(stage: Path, folder: Path, inspect_old: Callable[[Path, Path], None]) -> None:
    """`inspect_old(old, target)` sees each replaced file once nobody can change it any more."""
    with locked(folder), _uninterrupted():
        _tidy(folder)
        records = _complete_records(stage, folder)
        files = [path.relative_to(stage) for kind in KINDS for path in stage.glob(f"{kind}/*")]
        # The records go first and return last, so that a kill leaves none that is untrue.
        files.sort(key=lambda file: (file in records, file))
        try:
            for file in files:
                if (folder / file).is_dir():
                    raise IsADirectoryError(0, "a folder has this name", str(folder / file))
                for part in ("new", "old", "added"):
                    _aside(folder, file, part).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(stage / file, _aside(folder, file, "new"), shutil.copyfile)
            (folder / MARKER).touch()
            for file in records:
                _move_aside(folder, file)
            for file in files:
                if file not in records:
                    _move_aside(folder, file)
                _aside(folder, file, "new").replace(folder / file)
            for file in files:
                if _aside(folder, file, "old").exists():
                    inspect_old(_aside(folder, file, "old"), folder / file)
            (folder / MARKER).unlink()
        finally:
            _tidy(folder)


def _complete_records(stage: Path, folder: Path) -> set[Path]:
    """Have the new run's records describe the folder's other files too."""
    files = {path.relative_to(stage).as_posix() for path in stage.glob("*/*")}
    texts = dict(folder_record.withdrawn(folder, files))
    for name in folder_record.notebooks_in(stage):
        earlier = folder_record.runs(folder, name)
        for run in reversed(folder_record.runs(stage, name)):
            earlier = folder_record.added(earlier, run)
        texts[folder_record.record_file(name)] = folder_record.as_text(earlier)
    for file, text in texts.items():
        (stage / file).parent.mkdir(exist_ok=True)
        (stage / file).write_bytes(text.encode())
    return set(map(Path, texts))


def _move_aside(folder: Path, file: Path) -> None:
    if os.path.lexists(folder / file):
        (folder / file).replace(_aside(folder, file, "old"))
    else:
        _aside(folder, file, "added").touch()


def _aside(folder: Path, file: Path, part: str) -> Path:
    return folder / file.parent / WORK / part / file.name


def _tidy(folder: Path) -> None:
    """Undo a swap that is half done, and remove the working folders."""
    if (folder / MARKER).exists():
        for kind in KINDS:
            for old in list((folder / kind / WORK).glob("old/*")):
                old.replace(folder / kind / old.name)
            for added in (folder / kind / WORK).glob("added/*"):
                (folder / kind / added.name).unlink(missing_ok=True)
        (folder / MARKER).unlink()
    for kind in KINDS:
        if (folder / kind / WORK).is_dir():
            shutil.rmtree(folder / kind / WORK, ignore_errors=True)
            with suppress(OSError):
                (folder / kind).rmdir()  # only if it is empty


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """The swap takes a moment and ends the run, so it is better finished than interrupted."""
    wanted = SIGNALS if threading.current_thread() is threading.main_thread() else []
    before = {number: signal.signal(number, signal.SIG_IGN) for number in wanted}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
