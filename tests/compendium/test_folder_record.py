"""What a folder says of its files is true of each, wherever a run ends."""

import json
import runpy
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

from seqlib_tools.compendium import Chapter, folder_record
from seqlib_tools.compendium.notebook_files import CHECKOUT
from seqlib_tools.compendium.running import swap

PDF = runpy.run_path(CHECKOUT / "book/pdf.py")


class Killed(BaseException):
    pass


def run(folder, x, subjects="abc", name="mine"):
    """Each of its tables holds the parameter, so that a file shows which run made it."""
    chapter = Chapter(name, {"x": x, "output_folder": folder})
    for subject in subjects:
        chapter.table(subject, pd.DataFrame({"x": [x]}), caption="A table.")


def as_recorded(folder):
    """The parameter that the folder's records give for each CSV file, checked against the file."""
    said = {}
    for path in folder.glob("tables/*.json"):
        record = json.loads(path.read_bytes())
        for each in [record, *record.get("earlier", [])]:
            x = each["parameters"]["x"]
            assert {c["settings"] for c in each["captions"].values()} <= {f"x = {x}"}
            for file in each["files"]:
                if file.endswith(".csv"):
                    assert pd.read_csv(folder / file).x[0] == x
                    said[Path(file).stem] = x
    return said


def killed_at(patch, count):
    calls, rename = iter(range(99)), Path.replace

    def replace(path, target):
        if next(calls) == count:
            raise Killed
        return rename(path, target)

    patch.setattr(Path, "replace", replace)


def test_partial_runs_leave_each_file_under_its_own_parameters(tmp_path):
    for x, subjects in [(1, "abc"), (2, "ab"), (3, "a"), (2, "d")]:
        run(tmp_path, x, subjects)
    assert as_recorded(tmp_path) == {"mine_a": 3, "mine_b": 2, "mine_c": 1, "mine_d": 2}
    source = PDF["source"](tmp_path)
    places = ["latest run, which had x = 2", "mine_d", "earlier run, which had x = 3", "mine_c"]
    assert sorted(places, key=source.index) == places
    run(tmp_path, 4, "abcd")
    assert "earlier" not in folder_record.recorded(tmp_path, "mine")


@pytest.mark.parametrize("count", range(9))
def test_a_kill_at_any_moment_of_a_notebook(tmp_path, monkeypatch, count):
    run(tmp_path, 1)
    with monkeypatch.context() as patch, pytest.raises(Killed):
        killed_at(patch, count)
        run(tmp_path, 2)
    assert len(as_recorded(tmp_path)) >= 2


@pytest.mark.parametrize("count", range(11))
def test_a_kill_at_any_moment_of_the_command(tmp_path, monkeypatch, count):
    run(tmp_path / "out", 1)
    run(tmp_path / "stage", 2, "ab")
    with monkeypatch.context() as patch, suppress(Killed):
        killed_at(patch, count)
        patch.setattr(swap, "_tidy", lambda folder: None)
        swap.swap_in(tmp_path / "stage", tmp_path / "out", lambda old, target: None)
    said = as_recorded(tmp_path / "out")
    assert count < 10 or said == {"mine_a": 2, "mine_b": 2, "mine_c": 1}


def test_a_file_that_two_names_share_is_in_one_record(tmp_path):
    run(tmp_path, 1, ["b_c"], name="a")
    run(tmp_path, 2, ["c"], name="a_b")
    assert as_recorded(tmp_path) == {"a_b_c": 2}


def test_a_bad_name_or_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="cannot have a slash"):
        run(tmp_path, 1, ["../x"])
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match=r"output_folder=.*cannot be written"):
        run(tmp_path / "file", 1)
