"""A notebook away from the clone: in another folder, as a script, or on another system."""

import base64
import os
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbconvert import ScriptExporter
from PIL import Image, PngImagePlugin

from seqlib_tools.compendium.notebook_files import CHECKOUT, notebooks
from seqlib_tools.compendium.typesetting import pictures, printing

PAPER = notebooks()["herrmann_szatrowski"]
WITH_A_BAR = """import seqlib

seqlib.core.progress_bar.DELAY_SECONDS = 0
print(len(seqlib.simulate(seqlib.FixedTTest(n=5), mu=0, sigma=1)))"""


def python(folder, *words, **variables):
    """What Python prints in a folder, without the settings of these tests."""
    env = {name: value for name, value in os.environ.items() if not name.startswith("SEQLIB_")}
    env["IPYTHONDIR"] = str(folder / ".ipython")
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, env=env | variables, capture_output=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
    return done.stdout.decode("utf-8", "replace")


@pytest.mark.slow
def test_a_copy_passes_nbval_in_another_folder_with_or_without_a_progress_bar(tmp_path):
    shutil.copy(PAPER, tmp_path / "copy.ipynb")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(WITH_A_BAR)])
    nbformat.write(notebook, tmp_path / "bar.ipynb")
    python(tmp_path, "-m", "nbconvert", "--execute", "--inplace", "bar.ipynb")
    python(tmp_path, "-m", "pytest", "--nbval", "--nbval-current-env", "copy.ipynb", "bar.ipynb")
    assert list(tmp_path.glob("seqlib-output/tables/*.csv"))


@pytest.mark.parametrize("name", notebooks())
def test_a_notebook_exports_as_python(name):
    source, about = ScriptExporter().from_filename(notebooks()[name])
    assert about["output_extension"] == ".py"
    assert "Chapter" in compile(source, name, "exec").co_names


@pytest.mark.slow
def test_the_script_gives_the_tables(tmp_path):
    (tmp_path / "paper.py").write_text(ScriptExporter().from_filename(PAPER)[0], "utf-8")
    python(tmp_path, "paper.py", PYTHONUTF8="1", MPLBACKEND="agg")
    for table in CHECKOUT.glob("tables/herrmann_szatrowski_*"):
        assert (tmp_path / "seqlib-output/tables" / table.name).read_bytes() == table.read_bytes()


def drawn(folder, slope=1, description="A line."):
    """A run's figure, in its file and in a notebook."""
    for kind in ("figures", "notebooks"):
        (folder / kind).mkdir(parents=True)
    figure, ax = plt.subplots(figsize=(1, 1), subplot_kw={"ylim": (0, 2)})
    ax.plot([0, slope])
    png = printing.save(figure, folder / "figures/line", description)
    plt.close(figure)
    (folder / "notebooks/line.ipynb").write_bytes(base64.b64encode(png))
    return folder / "figures/line.png"


def compress_otherwise(png):
    with Image.open(png) as image:
        text = PngImagePlugin.PngInfo()
        text.add_text("Description", image.info["Description"])
        image.copy().save(png, pnginfo=text, compress_level=1)


@pytest.mark.parametrize("change", [{}, {"slope": 1.05}, {"description": "Another seed."}])
def test_a_figure_keeps_its_bytes_unless_it_shows_or_says_something_else(tmp_path, change):
    compress_otherwise(old := drawn(tmp_path / "old"))
    new = drawn(tmp_path / "new", **change)
    as_drawn = new.read_bytes()
    assert as_drawn != old.read_bytes()
    pictures.keep_unchanged(tmp_path / "new", tmp_path / "old")
    assert new.read_bytes() == (as_drawn if change else old.read_bytes())
    embedded = base64.b64decode((tmp_path / "new/notebooks/line.ipynb").read_bytes())
    assert embedded == new.read_bytes()
    assert pictures.picture_hash(new).encode() in new.with_suffix(".pdf").read_bytes()


@pytest.mark.skipif(not shutil.which("git"), reason="it needs Git")
def test_git_checks_tables_out_as_they_are_written_even_on_windows(tmp_path):
    shutil.copy(CHECKOUT / ".gitattributes", tmp_path)
    files = {tmp_path / name: b"a\nb\n" for name in ("t.csv", "t.tex", "n.ipynb", "f.pdf")}
    git = ["git", "-C", tmp_path, "-c", "core.autocrlf=true"]
    for path, content in files.items():
        path.write_bytes(content)
    subprocess.run([*git, "init", "--quiet"], check=True)
    subprocess.run([*git, "add", "."], check=True)
    for path in files:
        path.unlink()
    subprocess.run([*git, "checkout-index", "--all", "--force"], check=True)
    assert {path: path.read_bytes() for path in files} == files
