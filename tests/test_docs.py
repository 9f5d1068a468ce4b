import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import seqlib
import seqlib_tools
from seqlib_tools.cli import main
from seqlib_tools.compendium.ledger import PUBLISHED, published

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text(p)], ids=lambda p: p.name)
def test_the_code_prints_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    code, shown = (
        "".join(re.findall(f"```{kind}\n(.*?)```", text(page), re.S)) for kind in ("python", "text")
    )
    exec(code, {"__name__": "__main__"})
    assert capsys.readouterr().out == shown


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it uses head and sed")
def test_the_tutorial_shows_what_its_commands_print(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    console = "".join(re.findall("```console\n(.*?)```", text("docs/tutorial.md"), re.S))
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
