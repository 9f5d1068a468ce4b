"""In a folder, the files of one name belong to one notebook, so that a copy cannot replace them.

A hidden file there says which. It is apart from the tables, which are the same wherever they are
made.
"""

import json
import os
from contextlib import suppress
from pathlib import Path

import psutil

from seqlib.core.files import write_whole

from . import folder_record, notebook_files

# Jupyter's server gives this to each kernel that it starts.
SESSION = "JPY_SESSION_NAME"
# What stands for a name that a notebook computes, and that may so be any.
COMPUTED = ""


def running_notebook(name: str) -> Path | None:
    """The file that this kernel runs, if the server or the command that started it has said."""
    session = os.environ.get(SESSION)
    with suppress(psutil.Error, StopIteration):
        process = psutil.Process()
        # On Windows, a launcher with the same arguments stands between them.
        starter = next(x for x in process.parents() if x.cmdline()[1:] != process.cmdline()[1:])
        if session == starter.environ().get(SESSION):  # it is unset, or only inherited
            named = {Path(starter.cwd(), x) for x in starter.cmdline() if x.endswith(".ipynb")}
            sources = [each for each in named if _is_source(each, {name, COMPUTED})]
            return sources[0].resolve() if len(sources) == 1 else None
    return Path(session).resolve() if session else None


def check(folder: Path, name: str, source: Path | None) -> None:
    """Refuse a run of `source` that might replace another notebook's files."""
    owner = _owner(folder, name)
    has_files = any(run["files"] for run in folder_record.runs(folder, name))
    if not has_files or folder == notebook_files.CHECKOUT or (source and source == owner):
        return
    if rivals := _rivals(name, source, owner):
        raise ValueError(
            f"The files of {name!r} under {folder} may be those of {' or '.join(rivals)}, which a "
            f"copy must not replace. Give the copy a name of its own in Chapter({name!r}, ...), or "
            "its own output_folder. If you have only renamed a notebook, save it and restart its "
            "kernel."
        )


def claim(folder: Path, name: str, source: Path | None) -> None:
    """Call it while the folder is locked, before a file is written."""
    check(folder, name, source)
    if source and source != _owner(folder, name) and folder != notebook_files.CHECKOUT:
        # From the folder, so that a project may be moved or copied whole.
        path = os.path.relpath(source, folder) if source.drive == folder.drive else str(source)
        write_whole(_owner_file(folder, name), path)


def _rivals(name: str, source: Path | None, owner: Path | None) -> list[str]:
    """The notebooks that the files may belong to, unless that can only be the running one."""
    is_known = source is not None and source.exists()
    if is_known and owner and _has_chapter(owner, {name, COMPUTED}):
        return [str(owner)]
    # One of the two was renamed, or could not learn its own file.
    beside = (source.parent if source else Path.cwd()).glob("*.ipynb")
    rivals = {each.resolve() for each in [*beside, owner] if each and _is_source(each, {name})}
    if is_known:
        return sorted(each.name for each in rivals if each != source)
    # A live kernel may run edits that are not saved. Any other runs a file as it stands.
    count = len(rivals if source else {notebook_files.code(each) for each in rivals})
    return sorted(each.name for each in rivals) if count > 1 else []


def _owner_file(folder: Path, name: str) -> Path:
    return folder / f".seqlib-owner-{name}"


def _owner(folder: Path, name: str) -> Path | None:
    file = _owner_file(folder, name)
    return (folder / file.read_text("utf-8")).resolve() if file.exists() else None


def _has_chapter(notebook: Path, names: set[str]) -> bool:
    try:
        return not names.isdisjoint(notebook_files.chapter_names(notebook))
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _is_source(notebook: Path, names: set[str]) -> bool:
    """What papermill writes is the record of a run, and no copy."""
    if not _has_chapter(notebook, names):
        return False
    run = json.loads(notebook.read_bytes()).get("metadata", {}).get("papermill", {})
    return bool(run.get("input_path") == run.get("output_path"))
