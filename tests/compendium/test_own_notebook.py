"""A user's notebook, made from the manual's cells, takes the same path as ours."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from seqlib_tools.compendium.notebook_files import CHECKOUT, notebooks

kernel_in = runpy.run_path(Path(__file__).with_name("kernels.py"))["kernel_in"]
MANUAL = (CHECKOUT / "docs/extending.md").read_text(encoding="utf-8")
PARAMETERS, SETUP, *BODY = (each.strip() for each in re.findall("```py\n(.*?)```", MANUAL, re.S))
RECORD = re.search("```\n(table,row.*?)```", MANUAL, re.S)[1]
KERNEL = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python"}}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEQLIB_OUTPUT", "")
    Path("mine.csv").write_text(RECORD)
    save("my paper.ipynb", [PARAMETERS, SETUP, *BODY])
    return tmp_path


def save(name, sources):
    cells = [nbformat.v4.new_code_cell(each) for each in sources]
    cells[0].metadata.tags = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=KERNEL), name)


def run_cells(*sources):
    """In a new kernel. This returns what it says of the changed parameters, or its first error."""
    with kernel_in(Path.cwd()) as kernel:
        for source in [*sources, "print(sorted(chapter.changed))"]:
            if (ran := kernel.run(source)).error:
                return ran.error[0]
    return ran.text.strip()


def command(*words, status=0, **options):
    done = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True, **options)
    assert done.returncode == status, (done.stdout + done.stderr)[-2000:]
    return done.stdout + done.stderr


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("tables/*")}


def test_all_its_parameters_and_its_seed_are_in_its_files(folder):
    run_cells(PARAMETERS, SETUP, *BODY)
    tex = Path("seqlib-output/tables/mine_size.tex").read_text()
    assert "% Parameters: first_stages = [5, 10], alpha = 0.05.\n% Seed: 1.\n" in tex
    assert "alpha = 0.05, seed = 1.\n" in tex


@pytest.mark.parametrize(("given", "compared"), [('"5,7"', 1), ("[7]", 0), ("[10, 5, 3]", 2)])
def test_a_rerun_checks_the_cells_that_it_shares(folder, given, compared):
    changed = run_cells(PARAMETERS, f"# Parameters\nfirst_stages = {given}\n", SETUP, *BODY)
    assert changed == "['first_stages']"
    assert len(pd.read_csv("seqlib-output/tables/mine_ledger.csv")) == compared


def test_the_papers_own_values_check_every_cell_and_others_stop_nothing(folder):
    said = run_cells(PARAMETERS.replace("5, 10", "5"), "# Parameters\nseed = 1\n", SETUP, *BODY)
    assert "never compared: table 1, m=10, alpha=0.05" in said
    Path("mine.csv").write_text(RECORD.replace("5.87", "5.97"))
    assert "moved" in run_cells(PARAMETERS, SETUP, *BODY)
    changed = run_cells(PARAMETERS, "# Parameters\nfirst_stages = 5\n", SETUP, *BODY)
    assert changed == "['first_stages']"
    assert pd.read_csv("seqlib-output/tables/mine_ledger.csv").verdict[0] == "not comparable"


@pytest.mark.slow
@pytest.mark.parametrize("setup", [SETUP, re.sub(r',\s*parameters="[^"]*"', "", SETUP)])
def test_magics_in_the_cell_of_parameters_do_no_harm(folder, setup):
    magics = "%matplotlib inline\n%env X=1\n# paste your values here\n"
    save("my paper.ipynb", [magics + PARAMETERS.replace('""', '"apart"'), setup, *BODY])
    command("seqlib", "reproduce", "my paper.ipynb", "-p", "first_stages", "5,7")
    record = json.loads(tables("apart")["mine_parameters.json"])
    assert record["parameters"] == {"first_stages": [5, 7], "alpha": 0.05, "seed": 1}
    assert record["changed"] == ["first_stages"]


@pytest.mark.slow
def test_every_route_gives_the_same_files(folder):
    name = "my paper.ipynb"
    command("papermill", name, "p.ipynb", "-p", "first_stages", "5,7", "-p", "output_folder", "p")
    command("papermill", name, "y.ipynb", "-y", "{first_stages: [5, 7], output_folder: 'y'}")
    said = command("seqlib", "reproduce", name, "-p", "first_stages", "5,7")
    assert "Checked 1 published number " in said
    assert tables("p") == tables("y") == tables("seqlib-output") != {}
    if shutil.which("pdflatex"):
        assert "mine_size.tex" in runpy.run_path(CHECKOUT / "book/pdf.py")["typeset"](Path("p"))

    command("seqlib", "reproduce", name, "--out", "own")
    shutil.copy(Path("own/notebooks", name), name)
    command("pytest", "--nbval", "--nbval-current-env", name)  # over the rerun's files
    assert tables("seqlib-output") == tables("own")


@pytest.mark.slow
def test_the_command_obeys_the_notebooks_folder_and_refuses_a_clash(folder):
    save(
        "copy.ipynb", [PARAMETERS.replace('""', '"apart"'), SETUP, BODY[1].replace("0, 1", "1, 1")]
    )
    command("seqlib", "reproduce", "my paper.ipynb", "copy.ipynb")
    assert tables("apart")["mine_size.csv"] != tables("seqlib-output")["mine_size.csv"]
    both = ["seqlib", "reproduce", "my paper.ipynb", "copy.ipynb", "--out", "one"]
    assert "both write tables/mine_" in command(*both, status=2)
    said = command("seqlib", "reproduce", "copy.ipynb", "--out", "seqlib-output", status=2)
    assert "my paper.ipynb, which a copy must not replace" in said


@pytest.mark.slow
def test_a_numbered_copy_in_the_clone_leaves_the_committed_files(folder):
    for each in ("seqlib", "seqlib_tools", "notebooks", "tables"):
        shutil.copytree(CHECKOUT / each, each)
    source = notebooks()["herrmann_szatrowski"].read_text(encoding="utf-8")
    Path("notebooks/10_mine.ipynb").write_text(source.replace("Table I", "Mine"), encoding="utf-8")
    said = command("seqlib", "reproduce", "mine", env=os.environ | {"PYTHONPATH": str(folder)})
    assert "under the name herrmann_szatrowski" in said
    assert tables(".") == tables(CHECKOUT)
    assert b"Mine" in tables("seqlib-output")["herrmann_szatrowski_table1.tex"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("chapman", ["alphas", "7"], "ValueError: alphas=[7.0] will not do here"),
        ("chapman", ["alpha", "0.1"], "ValueError: There is no parameter 'alpha'"),
        ("your_data", ["file", "mine.csv"], "ValueError: mu0=None will not do here"),
    ],
)
def test_a_bad_parameter_shows_its_message_alone(folder, name, given, message):
    command("papermill", notebooks()[name], "out.ipynb", "-p", *given, status=1)
    outputs = [x for cell in nbformat.read("out.ipynb", 4).cells for x in cell.get("outputs", [])]
    ((line,),) = [each.traceback for each in outputs if each.output_type == "error"]
    assert line.startswith(message)


@pytest.mark.slow
def test_the_manuals_sweep_gathers_six_runs(folder):
    command("seqlib", "reproduce", "introduction", "--out", ".")
    manual = (CHECKOUT / "docs/notebooks.md").read_text(encoding="utf-8")
    namespace = {}
    exec(re.search("```py\n(.*?)```", manual, re.S)[1], namespace)
    runs = namespace["sweep"].groupby(["alpha", "seed"])
    assert len({tuple(each.false_claims) for _, each in runs}) == 6
    record = json.loads(Path("sweep/0.05-1/tables/introduction_parameters.json").read_bytes())
    assert record["changed"] == ["seed"]


@pytest.mark.slow
def test_with_looks_the_design_is_the_whole_rule(folder):
    command("seqlib", "reproduce", "your_data", "-p", "looks", "25,50,77")
    page = Path("seqlib-output/notebooks/07_your_data.ipynb").read_text(encoding="utf-8")
    assert "reject if p ≤" in page
