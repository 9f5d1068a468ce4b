import doctest
import inspect
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import papermill
import pytest

import seqlib
import seqlib_tools
import seqlib_tools.compendium
import seqlib_tools.experiment
from seqlib_tools.cli import main
from seqlib_tools.compendium.ledger import PUBLISHED, published

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, kind):
    return re.findall(f"```{kind}\n(.*?)```", text(page), re.S)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEQLIB_OUTPUT", "")
    yield
    plt.close("all")


EXAMPLES = {
    f"{page.name} {number}": example
    for page in PAGES
    for number, example in enumerate(
        re.findall("```python\n(.*?)```(?:\n```text\n(.*?)```)?", text(page), re.S), 1
    )
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_by_itself_and_prints_what_the_page_shows(name, empty_folder, capsys):
    code, shown = EXAMPLES[name]
    exec(code, {"__name__": "__main__"})
    assert capsys.readouterr().out.replace(os.getcwd(), "…").replace(os.sep, "/") == shown


def in_the_reference():
    packages = [seqlib, seqlib_tools, seqlib_tools.compendium, seqlib_tools.experiment]
    papers = [each for _, each in inspect.getmembers(seqlib, inspect.ismodule)]
    papers = [each for each in papers if each.__name__.startswith("seqlib.papers.")]
    things = [getattr(module, name) for module in packages + papers for name in module.__all__]
    classes = filter(inspect.isclass, things)
    bases = {base for each in classes for base in each.__mro__}
    members = [vars(base) for base in bases if base.__module__.startswith("seqlib")]
    things += [each for own in members for name, each in own.items() if name[0] != "_"]
    texts = {inspect.getdoc(each if hasattr(each, "__name__") else type(each)) for each in things}
    return sorted(each for each in texts if each and ">>> " in each)


@pytest.mark.parametrize("docstring", in_the_reference(), ids=lambda each: each[:40])
def test_an_example_of_the_reference_imports_what_it_uses(docstring, empty_folder):
    example = doctest.DocTestParser().get_doctest(docstring, {}, "example", None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="they are for a POSIX shell")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.name)
def test_a_pages_commands_run_in_an_empty_folder(page, empty_folder, monkeypatch):
    """But for those that install from the clone. A page's cells and record are saved as it says."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    if record := re.search("```\n(table,row.*?)```", text(page), re.S):
        Path("mine.csv").write_text(record[1])
        cells = [nbformat.v4.new_code_cell(each) for each in blocks(page, "py")]
        cells[0].metadata.tags = ["parameters"]
        kernel = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python"}}
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), "mine.ipynb")
        papermill.execute_notebook("mine.ipynb", "mine.ipynb")
    for commands in blocks(page, "sh"):
        if not commands.startswith(("make ", "micromamba ")):
            done = subprocess.run(["bash", "-ec", commands], capture_output=True, text=True)
            assert done.returncode == 0, (done.stdout + done.stderr)[-2000:]


@pytest.mark.parametrize(
    ("name", "shown"), re.findall(r"^\| `(\w+)\((.*?)\)`", text("docs/interface.md"), re.M)
)
def test_a_signature_of_the_interface_can_be_called_as_it_is_written(name, shown):
    owner = next(
        each
        for each in (seqlib, seqlib_tools, seqlib.Procedure, seqlib.Result)
        if hasattr(each, name)
    )
    function = getattr(owner, name)
    by_place, _, by_name = (re.findall(r"(?:^|, )(\w+)", part) for part in shown.partition("*"))
    if name == "behrens_fisher":
        assert function.shapes == shown
        return
    parameters = dict(inspect.signature(function).parameters)
    parameters.pop("self", None)
    placed = [key for key, each in parameters.items() if each.kind != each.KEYWORD_ONLY]
    assert by_place == placed[: len(by_place)]
    assert set(by_name) <= set(parameters)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it uses head and sed")
def test_the_tutorial_shows_what_its_commands_print(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    console = "".join(blocks("docs/tutorial.md", "console"))
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", console, re.M)
    assert len(steps) > 10
    for command, shown in steps:
        if command.startswith("seqlib "):
            main(shlex.split(command)[1:])
            printed = "".join(capsys.readouterr())
        else:
            command = re.sub("^python", shlex.quote(sys.executable), command)
            printed = subprocess.check_output(command, shell=True, text=True)
        assert undated(printed) == undated(shown), command


def undated(text):
    return re.sub(r"\d{4}-\d\d-\d\d", "today", text)


def test_links_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\((?!https:)([^)#]+)", text(page))
    ]
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_counts_are_those_of_the_ledgers():
    assert runpy.run_path(ROOT / "docs/refresh.py")["refreshed"]() == text("docs/differences.md")
    ledger = pd.concat(pd.read_csv(path, dtype=str) for path in ROOT.glob("tables/*_ledger.csv"))
    counts = ledger[ledger.table != "text"].verdict.value_counts()
    stated = re.search(
        r"Of the (\d+) numbers.*? (\d+) agree.*? (\d+) differ", text("README.md"), re.S
    )
    assert list(map(int, stated.groups())) == [counts.sum(), counts.agrees, counts.differs]


def test_the_manual_names_everything_public():
    assert [
        name
        for name in [*seqlib.__all__, *seqlib_tools.__all__]
        if f"`{name}" not in text("docs/interface.md")
    ] == []


@pytest.mark.parametrize("paper", sorted(path.stem for path in PUBLISHED.glob("*.csv")))
def test_every_published_number_is_in_its_ledger(paper):
    ledger = pd.read_csv(ROOT / f"tables/{paper}_ledger.csv", dtype=str)
    assert list(ledger.published) == [each.published for each in published(paper)]
