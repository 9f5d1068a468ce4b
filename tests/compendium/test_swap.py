"""Whatever fails, a folder holds one whole run."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from seqlib.core.files import LOCK_FILE
from seqlib_tools.compendium.running import swap

FILES = ["tables/a.csv", "tables/b.csv", "figures/a.png", "notebooks/a.ipynb"]


def filled(folder, text, names=FILES):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != LOCK_FILE]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def failing_at(monkeypatch, count):
    """The rename of that number fails, as for a file that another program holds open."""
    calls, rename = iter(range(99)), Path.replace

    def replace(path, target):
        if next(calls) == count:
            raise PermissionError(errno.EACCES, "in use", str(path))
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", replace)


@pytest.mark.parametrize("count", range(7))
def test_a_failure_at_any_rename_is_undone(tmp_path, monkeypatch, count):
    out = filled(tmp_path / "out", "old", FILES[1:])
    failing_at(monkeypatch, count)
    with pytest.raises(PermissionError):
        swap.swap_in(filled(tmp_path / "stage", "new"), out, lambda old, target: None)
    assert contents(out) == dict.fromkeys(FILES[1:], "old")


def test_a_swap_that_was_killed_is_undone_by_the_next(tmp_path, monkeypatch):
    out = filled(tmp_path / "out", "old")
    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        failing_at(patch, 3)
        patch.setattr(swap, "_tidy", lambda folder: None)
        swap.swap_in(filled(tmp_path / "stage", "new"), out, lambda old, target: None)
    swap.swap_in(
        filled(tmp_path / "next", "next", ["figures/r.png"]), out, lambda old, target: None
    )
    assert contents(out) == dict.fromkeys(FILES, "old") | {"figures/r.png": "next"}


def test_a_linked_folder_on_another_file_system(tmp_path, monkeypatch, link):
    out, rename = filled(tmp_path / "out", "old", FILES[:2]), os.rename
    link(out / "figures", filled(tmp_path / "far", "old", ["a.png"]))

    def no_crossing(source, target):
        if "stage" in str(source) and "figures" in str(target):
            raise OSError(errno.EXDEV, "cross-device link")
        rename(source, target)

    monkeypatch.setattr(os, "rename", no_crossing)
    swap.swap_in(filled(tmp_path / "stage", "new"), out, lambda old, target: None)
    assert [(out / name).read_text() for name in FILES] == ["new"] * 4


def test_runs_at_once_do_not_mix(tmp_path):
    names, out = [f"tables/{i}.csv" for i in range(100)], tmp_path / "out"
    stages = [filled(tmp_path / str(run), str(run), names) for run in range(6)]
    out.mkdir()
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda stage: swap.swap_in(stage, out, lambda old, target: None), stages))
    assert (len(contents(out)), len(set(contents(out).values()))) == (100, 1)
