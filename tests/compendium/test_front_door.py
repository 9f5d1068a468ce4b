"""A cell of parameters is edited and saved, as in JupyterLab, and the notebook is run."""

import json
import os
import shutil
import subprocess
import sys

import nbformat
import papermill
import pytest

from seqlib_tools.compendium import notebook_files
from seqlib_tools.compendium.notebook_files import CHECKOUT, notebooks
from seqlib_tools.compendium.settings import parameters

SHEET = "a,b\n" + "".join(f"{10 + i % 5 + i / 7:.2f},{8 + i % 4 + i / 9:.2f}\n" for i in range(12))
# What a user types for each parameter. Papermill is given its value.
EDITS = {
    "introduction": {"alpha": "1 / 100", "replications": "2_000"},
    "chapman": {"first_stages": "list(range(3, 10, 3))", "alphas": "[0.1]", "replications": "1e3"},
    "schwarz": {"mu1": "-1", "costs": "(0.01, 0.001)", "replications": "1000"},
    "choi": {"gammas": "[0.75, 1.5]", "alphas": "0.1", "pilot": "4"},
    "herrmann_szatrowski": {"alphas": "[0.1]", "sizes": "range(10, 40, 10)", "seed": "2**4"},
    "bartroff": {"thresholds": "[5, 50]", "inflations": "[2]", "replications": "2000"},
    "comparison": {"mu1": "1.5", "sigma": "(0.8, 1.25)", "replications": "1000"},
    "your_data": {
        **{"file": "'sheet.csv'", "column": "'a'", "minus_column": "'b'", "groups": "2"},
        **{"mu0": "0", "mu1": "2", "sigma": "(1, 2)", "looks": "[6, 12, 28]"},
    },
    "optimal": {"mu1": "1.5", "sigma": "[0.8, 1.25]", "stages": "[2]", "replications": "1000"},
    "extending": {"mu1": "-1", "replications": "2000"},
}


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "checkout"
    for folder in ("seqlib", "seqlib_tools", "notebooks", "tables"):
        shutil.copytree(CHECKOUT / folder, root / folder)
    (root / "notebooks/sheet.csv").write_text(SHEET)
    return root


def save_edit(path, typed):
    """Replace the lines that set these parameters, and put a comment on top, as people do."""
    notebook = nbformat.read(path, 4)
    cell = next(each for each in notebook.cells if "parameters" in each.metadata.get("tags", []))
    lines = [line for line in cell.source.splitlines() if line.partition(" =")[0] not in typed]
    lines += [f"{name} = {text}  # mine" for name, text in typed.items()]
    cell.source = "\n".join(["# Parameters", *lines])
    nbformat.write(notebook, path)


def in_checkout(checkout, *words):
    env = {k: value for k, value in os.environ.items() if k != notebook_files.OUTPUT_VARIABLE}
    command = [sys.executable, "-m", *map(str, words)]
    options = {"cwd": checkout, "env": env | {"PYTHONPATH": str(checkout)}, "text": True}
    done = subprocess.run(command, capture_output=True, **options)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout


def contents(folder, pattern="*/*"):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob(pattern)}


def printed(notebook, folder):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not any(each.get("name") == "stderr" for each in outputs)
    texts = (each.get("text") or each.get("data", {}).get("text/plain", "") for each in outputs)
    return "".join(texts).replace(str(folder), "")


def test_every_notebook_has_an_edit():
    assert list(EDITS) == list(notebooks())


@pytest.mark.slow
@pytest.mark.parametrize("name", EDITS)
def test_a_saved_edit_gives_what_papermill_gives(name, checkout, tmp_path, monkeypatch):
    path, edited = (checkout / "notebooks" / each for each in (notebooks()[name].name, "mine"))
    save_edit(path, EDITS[name])
    in_checkout(checkout, "nbconvert", "--execute", "--to", "notebook", "--output", edited, path)
    by_hand, by_papermill = checkout / "notebooks/seqlib-output", tmp_path / "papermill"

    monkeypatch.setenv(notebook_files.OUTPUT_VARIABLE, str(by_papermill))
    given = {parameter: eval(text) for parameter, text in EDITS[name].items()}
    # Papermill stores the parameters as JSON, which has no range.
    given = {k: list(value) if isinstance(value, range) else value for k, value in given.items()}
    ran = papermill.execute_notebook(
        notebooks()[name], None, given, progress_bar=False, cwd=checkout / "notebooks"
    )

    assert contents(by_hand) == contents(by_papermill)
    said = printed(nbformat.read(edited.with_suffix(".ipynb"), 4), by_hand)
    assert said == printed(ran, by_papermill)
    assert "This run has other parameters" in said
    record = json.loads((by_hand / f"tables/{name}_parameters.json").read_bytes())
    assert set(record["changed"]) == set(given)
    assert contents(checkout / "tables", "*") == contents(CHECKOUT / "tables", "*")
    if name == "your_data":
        assert "a is column 'a', and b is column 'b'" in said


@pytest.mark.slow
def test_the_command_treats_an_edited_cell_as_it_treats_a_parameter(checkout):
    name = "herrmann_szatrowski"
    path = checkout / "notebooks" / notebooks()[name].name
    save_edit(path, {"alphas": "[0.1]", "replications": "1000"})
    before = contents(checkout, "[nt]*/*.*")
    said = in_checkout(checkout, "seqlib", "reproduce", name)
    assert "has edited parameters (alphas, replications)" in said
    assert contents(checkout, "[nt]*/*.*") == before
    assert "alpha=0.05" not in (checkout / f"seqlib-output/tables/{name}_table2.csv").read_text()
    said = in_checkout(checkout, "seqlib", "reproduce", name, "-p", "alphas", "0.2")
    assert "replace" not in said
    assert "\n1,0.2," in (checkout / f"seqlib-output/tables/{name}_table2.csv").read_text()


@pytest.mark.slow
def test_papermill_takes_a_file_of_parameters_and_adds_its_own(checkout):
    name = "herrmann_szatrowski"
    (checkout / "mine.yaml").write_text("alphas: [1e-3]\nreplications: 1000\n")
    source = shutil.copy(notebooks()[name], checkout / "renamed.ipynb")
    in_checkout(checkout, "papermill", source, "out.ipynb", "-f", "mine.yaml", "--inject-paths")
    record = json.loads((checkout / f"seqlib-output/tables/{name}_parameters.json").read_bytes())
    changes = {"alphas": [0.001], "replications": 1000}
    assert record["parameters"] == parameters.parameters(name) | changes
