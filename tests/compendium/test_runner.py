"""The command, run as a user would, in a copy of the checkout."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest

from seqlib.core.files import LOCK_FILE
from seqlib_tools.cli import main
from seqlib_tools.compendium.notebook_files import CHECKOUT
from seqlib_tools.compendium.running import jobs

TOY = """
import os, pathlib, sys, time
tables = pathlib.Path(os.environ["SEQLIB_OUTPUT"], "tables")
tables.mkdir(exist_ok=True)
(tables / "toy.csv").write_text(repr([sizes, word, sys.prefix]))
"""
ENDINGS = """if word == "raise":
    raise KeyError("on purpose")
if word == "exit":
    sys.exit(0)
if word == "die":
    os._exit(1)
if word == "hang":
    pathlib.Path(os.environ["MARKER"]).touch()
    time.sleep(300)
if "SAVE" in os.environ:  # as a user would, in the middle of the run
    path = pathlib.Path(os.environ["SAVE"])
    path.write_text(path.read_text().replace("sizes = " + "[1]", "sizes = " + "[77]"))
import matplotlib
print(0.1 + 0.2, matplotlib.rcParams["lines.linewidth"], "leaked" in globals())
"""
POSIX = pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
PAPER = "04_herrmann_szatrowski.ipynb"


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "a {copy}"
    for package in ("seqlib", "seqlib_tools"):
        shutil.copytree(CHECKOUT / package, root / package)
    (root / "notebooks").mkdir()
    (root / "tests").mkdir()
    shutil.copy(CHECKOUT / "tests/plan_cache.py", root / "tests")
    cells = [
        nbformat.v4.new_code_cell(source) for source in ('sizes = [1]\nword = ""', TOY, ENDINGS)
    ]
    cells[0].metadata.tags = ["parameters"]
    metadata = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata=metadata), root / "notebooks/01_toy.ipynb"
    )
    return root


def heed_signals():
    """Under nohup, or as a background job, the command would inherit these as ignored."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def start(checkout, *words, cwd=None, module=("seqlib", "reproduce"), **variables):
    env = os.environ | {"PYTHONPATH": str(checkout)} | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = [sys.executable, "-m", *module, *words]
    prepare = None if sys.platform == "win32" else heed_signals
    return subprocess.Popen(command, cwd=cwd or checkout, env=env, preexec_fn=prepare, **pipes)


def finish(process):
    output = process.communicate(timeout=200)[0]
    return process.returncode, output


def files(folder):
    paths = [p for p in folder.rglob("*") if "__pycache__" not in p.parts and p.name != LOCK_FILE]
    return {p: p.read_bytes() for p in paths if p.is_file()}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["chapmann"], "chapman, schwarz, choi"),
        (["choi", "-p", "gamas", "1"], "03_choi: alphas, first_stages, gammas"),
        (["choi", "-p", "seed", "-x"], "seed='-x'"),
        (["your_data", "-p", "file", ""], "empty name"),
        (["choi", "-p", "seed=x", "--out", "o"], "seed='x'"),
        (["choi", "-p", "seed", "1", "--out", str(CHECKOUT)], "overwrite the record"),
        (["choi", "-p", "output_folder", "a", "--out", "b"], "give one"),
        (["gone.ipynb"], "give the path of an .ipynb file"),
    ],
)
def test_refusals_come_before_anything_runs(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(["reproduce", *words]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_rerun_changes_nothing_and_ignores_the_users_settings(checkout, tmp_path):
    assert finish(start(checkout))[0] == 0
    before, kernel = files(checkout), tmp_path / "kernels/python3"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "x"}))
    (startup := tmp_path / "profile_default/startup/a.py").parent.mkdir(parents=True)
    startup.write_text("leaked = True")
    (tmp_path / "matplotlibrc").write_text("lines.linewidth: 9")
    folders = dict.fromkeys(["JUPYTER_PATH", "IPYTHONDIR", "MATPLOTLIBRC"], str(tmp_path))
    assert finish(start(checkout, **folders, PYTHONSTARTUP=str(startup)))[0] == 0
    assert files(checkout) == before
    assert checkout / "tables/toy.csv" in before


@pytest.mark.slow
def test_a_notebook_saved_during_the_run_is_kept(checkout):
    status, output = finish(start(checkout, SAVE=str(checkout / "notebooks/01_toy.ipynb")))
    assert (status, "kept as 01_toy.edited-1.ipynb" in output) == (0, True)
    assert "sizes = [77]" in (checkout / "notebooks/01_toy.edited-1.ipynb").read_text()


@pytest.mark.slow
def test_an_output_that_cannot_be_replaced_is_named(checkout):
    (checkout / "tables").write_text("in the way")
    before = files(checkout)
    status, output = finish(start(checkout))
    assert (status, "tables" in output, "unchanged" in output) == (2, True, True)
    assert files(checkout) == before


@pytest.mark.slow
@POSIX
def test_ctrl_c_while_the_command_loads_leaves_no_traceback(checkout):
    (checkout / "pandas.py").write_text("import os, time\nos.kill(os.getpid(), 2)\ntime.sleep(9)")
    command = [Path(sys.executable).with_name("seqlib"), "reproduce"]
    env = os.environ | {"PYTHONPATH": str(checkout)}
    done = subprocess.run(command, env=env, preexec_fn=heed_signals, capture_output=True)
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")


@pytest.mark.slow
def test_parameters_go_elsewhere_and_edits_there_are_kept(checkout):
    word, out = '"; raise SystemError("\\ {x}', checkout / "seqlib-output"
    assert finish(start(checkout, "-p", "sizes", "2,3", "-p", "word", word))[0] == 0
    assert (out / "tables/toy.csv").read_text() == repr([[2, 3], word, sys.prefix])
    assert not (checkout / "tables").exists()
    assert "edited" not in finish(start(checkout, "-p", "sizes", "4321"))[1]
    notebook = out / "notebooks/01_toy.ipynb"
    notebook.write_text(edited := notebook.read_text().replace("[4321]", "[5]"))
    assert "kept as 01_toy.edited-1.ipynb" in finish(start(checkout, "-p", "sizes", "6"))[1]
    assert (out / "notebooks/01_toy.edited-1.ipynb").read_text() == edited


@pytest.mark.slow
@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("raise", "KeyError"),
        ("exit", "sys.exit"),
        ("die", "Kernel"),
        pytest.param("hang", "interrupted", marks=POSIX),
    ],
)
def test_a_failed_run_names_the_cell_and_leaves_outputs_whole(checkout, tmp_path, word, cause):
    out, marker = checkout / "seqlib-output", tmp_path / "marker"
    (out / "tables").mkdir(parents=True)
    (out / "tables/toy.csv").write_text("earlier")
    before, process = files(out), start(checkout, "-p", "word", word, MARKER=str(marker))
    if word == "hang":
        while not marker.exists() and process.poll() is None:
            time.sleep(0.1)
        process.send_signal(signal.SIGHUP)
    status, output = finish(process)
    assert status != 0
    assert 'cell 4 (if word == "raise":)' in output
    assert cause in output
    assert "Traceback" not in output
    assert files(out) == before
    assert [path.name for path in out.iterdir()] == ["tables"]


@pytest.mark.slow
def test_a_wrong_value_fails_regeneration_and_the_check_even_after_regenerating(checkout):
    for name in ("pyproject.toml", "conftest.py", f"notebooks/{PAPER}"):
        shutil.copy(CHECKOUT / name, checkout / name)
    source = checkout / "seqlib/papers/herrmann_szatrowski.py"
    source.write_text(
        source.read_text().replace("effects).sum(axis=-1)", "effects).sum(axis=-1) * 1.01")
    )
    status, output = finish(start(checkout, "herrmann_szatrowski"))
    assert (status, "CheckFailed" in output) == (1, True)
    # Store the wrong outputs by force, so that nbval finds nothing changed.
    notebook = nbformat.read(checkout / "notebooks" / PAPER, 4)
    last = next(i for i, cell in enumerate(notebook.cells) if "*table1" in cell.source)
    notebook.cells = notebook.cells[: last + 1]
    nbformat.write(notebook, checkout / "notebooks" / PAPER)
    force = ("nbconvert", "--execute", "--inplace", "--allow-errors")
    assert finish(start(checkout, f"notebooks/{PAPER}", module=force))[0] == 0
    status, output = finish(start(checkout, f"notebooks/{PAPER}", module=("pytest",)))
    assert (status, "numbers moved" in output) == (1, True), output[-3000:]


@pytest.mark.slow
def test_the_check_compares_tables_with_the_committed_ones(checkout):
    for name in ("pyproject.toml", "conftest.py"):
        shutil.copy(CHECKOUT / name, checkout / name)
    notebook = checkout / "notebooks/01_toy.ipynb"
    notebook.write_text(notebook.read_text().replace("toy.csv", "toy_table.csv"))
    assert finish(start(checkout))[0] == 0
    (checkout / "tables/toy_table.csv").write_text("stale")
    status, output = finish(start(checkout, "notebooks", module=("pytest",)))
    assert (status, "1 failed" in output, "['toy_table.csv']" in output) == (1, True, True)


@pytest.mark.slow
def test_a_users_file_goes_to_a_report_or_a_plain_message(tmp_path):
    rows = "".join(f"P{i};{10 + i},5;{9 + i},{i % 7}\r\n" for i in range(12))
    (tmp_path / "sleep.csv").write_text(
        f"Schlaf;;\r\nName;=Später;Früher\r\n{rows}", encoding="cp1252"
    )
    given = {"file": "sleep.csv", "mu0": "0", "mu1": "1", "sigma": "0.1,1", "procedure": "Stein"}
    words = ["your_data", *(word for pair in given.items() for word in ("-p", *pair))]
    status, output = finish(start(CHECKOUT, *words, cwd=tmp_path))
    assert (status, "several columns" in output, "Traceback" in output) == (1, True, False)
    words += ["-p", "column", "=später", "-p", "minus_column", "früher"]
    status, output = finish(start(CHECKOUT, *words, cwd=tmp_path))
    assert (status, "Reject H0" in output, "95% interval" in output) == (0, True, True)
    assert "=später is column '=Später'" in output


def test_a_checkout_is_known_by_any_path_to_it(monkeypatch):
    """On a mapped drive of Windows, the working folder has another name than its resolved one."""
    monkeypatch.setattr(Path, "cwd", lambda: CHECKOUT.parent / "elsewhere/.." / CHECKOUT.name)
    assert jobs.jobs_for(["choi"], {}, None)[0].destination() == CHECKOUT
