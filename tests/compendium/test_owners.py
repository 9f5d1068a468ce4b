"""A copy of a notebook never replaces the original's files, and a rerun does so in silence."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from seqlib_tools.compendium import Chapter

kernel_in = runpy.run_path(Path(__file__).with_name("kernels.py"))["kernel_in"]
KERNEL = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python"}}
SETUP = "from seqlib_tools.compendium import Chapter\nchapter = Chapter('mine', globals())"
COMMANDS = {
    "papermill": "-m papermill {} out.ipynb",
    "from Python": "-c __import__('papermill').execute_notebook('{}',None)",
    "reproduce": "-m seqlib reproduce {}",
    "nbval": "-m pytest --nbval-lax --nbval-current-env -p no:cacheprovider {}",
    "nbconvert": "-m nbconvert --execute --to notebook --inplace {}",
}
ROUTES = ["lab", *(pytest.param(each, marks=pytest.mark.slow) for each in COMMANDS)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("SEQLIB_OUTPUT", "")


def sources(value, setup=SETUP):
    return ["n = 1", setup, f"import pandas as pd\n_ = chapter.table('t', pd.Series([{value}]))"]


def save(name, *content):
    cells = [nbformat.v4.new_code_cell(each, execution_count=1) for each in sources(*content)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=KERNEL), name)


def run(route, name, *content):
    """What it says if it stops. In JupyterLab, an edit need not be saved."""
    if route == "lab":
        with kernel_in(Path.cwd(), name) as kernel:
            for each in sources(*content):
                if said := (ran := kernel.run(each)).text + "".join(ran.error):
                    return said
        return ""
    save(name, *content)
    words = [sys.executable, *COMMANDS[route].format(name).split()]
    done = subprocess.run(words, capture_output=True, text=True)
    return done.stdout + done.stderr if done.returncode else ""


def written(name="mine"):
    return int(Path(f"seqlib-output/tables/{name}_t.csv").read_text().split()[1])


@pytest.mark.parametrize("route", ROUTES)
def test_a_copy_is_refused_until_it_has_a_name_of_its_own(route):
    save("a.ipynb", 1)
    assert run(route, "a.ipynb", 1) == run(route, "a.ipynb", 2) == ""
    shutil.copy("a.ipynb", "b.ipynb")
    run(route, "b.ipynb", 2)
    assert "Give the copy a name of its own" in run(route, "b.ipynb", 3)
    assert run(route, "b.ipynb", 3, SETUP.replace("mine", "other")) == ""
    assert (written(), written("other")) == (2, 3)
    assert run(route, "a.ipynb", 4) == ""


@pytest.mark.slow
@pytest.mark.parametrize("route", sorted(COMMANDS.keys() - {"from Python"}))
def test_the_original_runs_by_another_route_though_a_copy_stands_beside_it(route):
    save("a.ipynb", 1)
    save("b.ipynb", 9)
    assert run("lab", "a.ipynb", 1) == run(route, "a.ipynb", 2) == ""
    assert "a.ipynb" in run(route, "b.ipynb", 3)
    assert written() == 2


def test_a_run_of_no_known_file_may_fill_an_empty_folder_beside_two_notebooks():
    save("a.ipynb", 1)
    save("b.ipynb", 9)
    chapter = Chapter("mine", {})
    for value in (1, 2):
        chapter.table("t", pd.Series([value]))
    assert written() == 2
    with pytest.raises(ValueError, match=r"a\.ipynb or b\.ipynb"):
        Chapter("mine", {})


@pytest.mark.slow
def test_a_notebook_or_its_project_may_be_renamed(tmp_path, monkeypatch):
    save("Untitled.ipynb", 1)
    assert run("lab", "Untitled.ipynb", 1) == ""
    shutil.move("Untitled.ipynb", "a.ipynb")
    # Until it restarts, a kernel keeps the name under which it started.
    assert run("papermill", "a.ipynb", 2) == run("lab", "Untitled.ipynb", 3) == ""
    shutil.copy("a.ipynb", "b.ipynb")
    assert "a.ipynb" in run("lab", "b.ipynb", 9)
    Path("b.ipynb").unlink()
    assert run("lab", "a.ipynb", 4) == ""
    monkeypatch.chdir(shutil.copytree(".", tmp_path / "elsewhere"))
    assert run("lab", "a.ipynb", 5) == ""
    assert written() == 5
