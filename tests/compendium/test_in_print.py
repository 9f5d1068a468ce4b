"""Tables and figures on a journal's page."""

import re
import shutil
import subprocess
import zlib

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from seqlib import FixedTTest
from seqlib_tools.compendium import Chapter, figures, line_style, panels
from seqlib_tools.compendium.notebook_files import CHECKOUT

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs TeX Live and Poppler",
)
CLASSES = ["10pt", "12pt", "10pt,twocolumn", "12pt,twocolumn"]
MARK = "ROWMARK"


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    return Chapter("mine", {})


def by_recipe(path):
    text = path.read_text()
    caption = re.search("^% Caption: (.*)", text, re.M)[1]
    return re.search("^% Recipe: (.*)", text, re.M)[1].replace("{...}", f"{{{caption}}}")


def marked(path):
    """With a word at the foot of each row, so that the rows can be counted in a PDF."""

    def body(found):
        return re.sub(r" \\\\$", rf"\\rlap{{\\tiny\\ {MARK}}} \\\\", found[0], flags=re.M)

    return re.sub(r"\\midrule\n.*?\\bottomrule", body, path.read_text(), flags=re.S)


def rows_on_paper(path, folder, options, source=None, preamble=""):
    """It fails if LaTeX does, or if anything sticks out of its column or its page."""
    (folder / "set/tables").mkdir(parents=True, exist_ok=True)
    (folder / "set/tables" / path.name).write_text(marked(path))
    start = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs}}{preamble}"
    text = rf"{start}\begin{{document}}Before. {source or by_recipe(path)} After.\end{{document}}"
    (folder / "set/note.tex").write_text(text)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "note.tex"]
    done = subprocess.run(command, cwd=folder / "set", capture_output=True, text=True)
    assert re.findall(r"^!.*|Overfull.*|Float too large.*", done.stdout, re.M) == []
    # Poppler leaves out what is beyond the paper.
    pages = subprocess.check_output(["pdftotext", "-raw", "note.pdf", "-"], cwd=folder / "set")
    return pages.count(MARK.encode())


def parts_across(path):
    return len(set(re.findall(r"\\toprule.*?\\midrule\n", path.read_text(), re.S)))


@pytest.mark.slow
@needs_latex
@pytest.mark.parametrize("path", sorted(CHECKOUT.glob("tables/*.tex")), ids=lambda path: path.stem)
def test_each_committed_table_is_whole_by_its_recipe(path, tmp_path):
    rows = len(pd.read_csv(path.with_suffix(".csv"))) * parts_across(path)
    assert [rows_on_paper(path, tmp_path, options) for options in CLASSES] == [rows] * len(CLASSES)


WORDS = "several long words "
NAMES = ["Δm", "CO₂", "x ≥ 3", "Масса", "質量", "é ß ø", "a\r=1", "[1]", "W" * 80, "\\input{x}"]
FRAMES = {
    "odd": pd.DataFrame([NAMES, [WORDS * 7] * len(NAMES)], columns=NAMES),
    "thousands of rows": pd.DataFrame({"n": range(2500)}),
    "high rows": pd.DataFrame({f"c{k}": [f"{i} {WORDS * 9}" for i in range(30)] for k in range(2)}),
    "long keys": pd.DataFrame(
        1234.5,
        pd.MultiIndex.from_product([[WORDS, WORDS * 2]] * 3),
        pd.MultiIndex.from_product([[WORDS * 9, "b"], range(5)]),
    ),
}


@needs_latex
@pytest.mark.parametrize("name", FRAMES)
@pytest.mark.parametrize("options", ["10pt", "12pt,twocolumn"])
def test_a_users_table_is_whole_by_its_recipe(chapter, tmp_path, name, options):
    chapter.table("t", FRAMES[name], caption=WORDS * 5)
    path = tmp_path / "tables/mine_t.tex"
    assert rows_on_paper(path, tmp_path, options) == len(FRAMES[name]) * parts_across(path)


@needs_latex
@pytest.mark.parametrize("stretch", ["baselinestretch", "arraystretch"])
def test_a_long_table_is_whole_in_a_double_spaced_manuscript(chapter, tmp_path, stretch):
    chapter.table("t", pd.DataFrame({"n": range(90)}))
    doubled = rf"\renewcommand{{\{stretch}}}{{2}}"
    assert rows_on_paper(tmp_path / "tables/mine_t.tex", tmp_path, "10pt", preamble=doubled) == 90


@needs_latex
def test_a_row_that_is_higher_than_a_page_goes_on(chapter, tmp_path):
    words = [f"w{i}" for i in range(2000)]
    chapter.table("t", pd.Series([" ".join(words)]))
    path = tmp_path / "tables/mine_t.tex"
    assert rows_on_paper(path, tmp_path, "12pt") > 1
    assert re.findall(r"w\d+", path.read_text()) == words


@needs_latex
def test_a_long_table_flows_in_the_text_and_stops_latex_where_it_would_be_cut(chapter, tmp_path):
    chapter.table("t", pd.DataFrame({"n": range(100)}))
    path, file = tmp_path / "tables/mine_t.tex", r"\input{tables/mine_t}"
    assert rows_on_paper(path, tmp_path, "10pt", rf"\par{file}") == 100
    boxed = rf"\begin{{table}}\begin{{center}}{file}\end{{center}}\end{{table}}"
    with pytest.raises(AssertionError, match="would lose rows"):
        rows_on_paper(path, tmp_path, "10pt", boxed)


@pytest.mark.parametrize("rows", [34, 35, 36, 71])
def test_a_long_table_has_each_row_once_and_in_order(chapter, tmp_path, rows):
    names = [f"row{i}" for i in range(rows)]
    chapter.table("t", pd.DataFrame({"name": names, "x": 1.5}))
    assert re.findall(r"row\d+", (tmp_path / "tables/mine_t.tex").read_text()) == names


def width_and_type(path):
    """A PDF's width in inches, and its smallest type in points."""
    content = path.read_bytes()
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) / 72
    page = zlib.decompressobj().decompress(content.split(b"stream\n", 1)[1])
    return width, min(map(float, re.findall(rb"/F\d+ ([\d.]+) Tf", page)))


@pytest.mark.parametrize("path", sorted(CHECKOUT.glob("figures/*.pdf")), ids=lambda path: path.stem)
def test_each_committed_figure_is_at_its_printed_size(path):
    width, smallest = width_and_type(path)
    assert round(width, 2) in (3.4, 6.8)
    assert smallest >= 7


@pytest.mark.parametrize(
    ("start", "width"),
    [
        (panels, 3.4),
        (lambda: panels(3)[0], 6.8),
        (plt.gca, 3.4),
        (lambda: FixedTTest(n=3).run([1, 2, 4]).plot(), 3.4),
        (lambda: plt.subplots(figsize=(12, 4))[1].twinx(), 3.4),
        (lambda: plt.subplots(2, 2, figsize=(12, 9))[1][0, 0], 6.8),
        (lambda: plt.subplots(figsize=(5, 2))[1], 5),
    ],
)
def test_a_users_figure_is_at_its_printed_size(chapter, tmp_path, start, width):
    ax = start()
    ax.plot([1, 10], [1, 1000], label="mine")
    ax.set(yscale="log")
    ax.text(2, 2, "tiny", size=4)
    chapter.figure("f", "A title")
    assert width_and_type(tmp_path / "figures/mine_f.pdf") == pytest.approx((width, 7))


def test_long_titles_and_labels_stay_within_the_picture(chapter, tmp_path):
    panels(xlabel=WORDS * 4, ylabel=WORDS * 4, title=WORDS * 4).plot([0, 1], label="mine")
    chapter.figure("f", WORDS * 6)
    picture = plt.imread(tmp_path / "figures/mine_f.png")
    assert np.min([*picture[[0, -1]].flat, *picture[:, [0, -1]].flat]) == 1


def test_a_label_with_dollar_signs_is_left_as_it_is(chapter):
    ax = panels(xlabel=WORDS * 2 + r"$a = b + c + d + e + f + g$")
    ax.plot([0, 1])
    ax.set_ylabel(r"from data: $\foo$", parse_math=False)
    chapter.figure("f")
    assert not ax.xaxis.label.get_wrap()


def test_no_two_curves_have_the_same_dash(chapter):
    names = [*figures.LINES, "mine", "yours", "theirs"]
    assert len({line_style(name)["linestyle"] for name in names}) == len(names)
    assert line_style("mine") == line_style("mine")
    assert len(set(plt.rcParams["axes.prop_cycle"].by_key()["linestyle"])) == 8
