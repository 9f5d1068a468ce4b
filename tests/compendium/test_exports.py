import csv
import io
import re
import runpy
import shutil

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from seqlib_tools.compendium import panels, tables
from seqlib_tools.compendium.notebook_files import CHECKOUT
from seqlib_tools.compendium.typesetting import floats, latex, layout, printing

NAMES = [
    "Δm",
    "CO₂",
    "R (Ω)",
    "x ≥ 3",
    "Масса",
    "質量",
    "é ß ø",
    "a\r=1+1",
    "[1]",
    "W" * 80,
    "a--b",
    "\\input{x}",
    "Δm",
]
ODD = pd.DataFrame([NAMES, ["long words " * 12] * len(NAMES)], columns=NAMES)
PDF = runpy.run_path(CHECKOUT / "book/pdf.py")
departures = runpy.run_path(CHECKOUT / "conftest.py")["departures"]


def as_latex(frame, **options):
    return floats.as_file(latex.pages_of(layout.laid_out(frame, **options)))


def test_any_name_stays_one_cell_of_text_in_the_csv():
    rows = list(csv.reader(io.StringIO(tables.as_csv(tables.as_text(ODD)), newline="")))
    assert rows[:2] == [NAMES, NAMES]
    assert len(rows) == 3


def test_latex_is_plain_ascii():
    text = as_latex(ODD)
    assert text.isascii()
    assert all(part in text for part in [r"$\Delta$m", r"CO\textsubscript{2}", "Massa", r"$\geq$"])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX Live")
def test_the_document_holds_each_table_and_figure_of_a_folder(tmp_path):
    for kind in ("tables", "figures"):
        shutil.copytree(CHECKOUT / kind, tmp_path / kind)
    log = PDF["typeset"](tmp_path).replace("\n", "")
    patterns = ["*/*.tex", "*/*.pdf"]
    files = [path.name for each in patterns for path in tmp_path.glob(each)]
    assert len(files) > 30
    assert [name for name in files if name not in log] == []
    assert "Overfull" not in log
    assert list(PDF["contents"](CHECKOUT)) == list(PDF["PAPERS"])
    assert (tmp_path / "papers.pdf").read_bytes().startswith(b"%PDF")


def test_the_papers_document_says_what_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(SystemExit, match="holds no notebook's tables"):
        PDF["typeset"](tmp_path)
    with pytest.raises(SystemExit, match="install the package texlive"):
        PDF["typeset"](CHECKOUT)


def test_a_caption_that_an_earlier_release_took_for_text_is_still_set():
    said = PDF["subject_of"](r"With $\foo$.")
    assert PDF["Caption"](said, "").tex == r"With \$\textbackslash{}foo\$."


def draw(folder, slope=1.0, **settings):
    (folder / "figures").mkdir(parents=True)
    with plt.rc_context({"figure.constrained_layout.use": True} | settings):
        ax = panels(xlabel="observations", ylabel="statistic", ylim=(0, 2))
        ax.plot([0, 1], [0, slope])
        printing.save(ax.figure, folder / "figures/toy_line")
    plt.close(ax.figure)
    return folder


def test_the_check_of_figures_passes_other_rendering_and_fails_other_content(tmp_path):
    new = draw(tmp_path / "new")
    drawn_otherwise = {"text.antialiased": False, "figure.constrained_layout.w_pad": 0.055}
    elsewhere = draw(tmp_path / "elsewhere", **drawn_otherwise)
    assert (new / "figures/toy_line.png").read_bytes() != (
        elsewhere / "figures/toy_line.png"
    ).read_bytes()
    assert departures(new, elsewhere, "toy") == []
    other = draw(tmp_path / "other", slope=1.1)
    assert departures(new, other, "toy") == ["toy_line.png"]
    shutil.copy(other / "figures/toy_line.pdf", elsewhere / "figures")
    assert departures(new, elsewhere, "toy") == ["toy_line.pdf"]
    (elsewhere / "figures/toy_line.png").write_bytes(b"corrupt")
    shutil.copy(new / "figures/toy_line.png", elsewhere / "figures/toy_stale.png")
    assert departures(new, elsewhere, "toy") == ["toy_line.pdf", "toy_line.png", "toy_stale.png"]


def test_each_part_of_a_split_table_names_its_rows_and_keeps_errors_beside_values():
    frame = pd.DataFrame({"test": ["a", "a"], "sigma": [1, 2]})
    for i in range(9):
        frame[f"v{i}"], frame[f"v{i}_se"] = [1000.5, 2000.5], [0.011, 0.012]
    parts = re.findall(r"toprule\n(.*) \\\\\n.midrule\n(.*) \\\\", as_latex(frame))
    assert len(parts) > 1
    for head, row in parts:
        assert re.fullmatch(r"test & \$\\sigma \$( & v\d)+", head)
        assert re.fullmatch(r"a & 1( & 1000.50 \$\\pm\$ 0.01)+", row)


def test_headings_that_repeat_are_grouped_and_a_column_has_one_number_of_decimals():
    frame = pd.DataFrame({"a": [12.5, 3.25], "b": [1.0, 2.0]})
    text = as_latex(frame, headings={"a": ("$A_m$", "low"), "b": ("$A_m$", "high")})
    assert "\\multicolumn{2}{c}{$A_m$} \\\\\n\\cmidrule(lr){1-2}\nlow & high" in text
    assert re.findall(r"^[\d.]+", text, re.M) == ["12.50", "3.25"]


def test_no_committed_table_has_a_code_name_for_a_heading():
    for path in (CHECKOUT / "tables").glob("*.tex"):
        for head in re.findall(r"toprule(.*?)midrule\n", path.read_text(), re.S):
            assert not re.search(r"\\_|(?<!\\)\b(alpha|sigma|gamma|mu|asn)\b", head), path.name


def test_a_table_shows_the_columns_asked_for_with_their_standard_errors():
    runs = pd.DataFrame({"reject": [0.5, 1.0], "reject_se": [0.01, 0.0], "asn": 9.0, "seed": 7})
    runs.index = pd.Index(["a", "b"], name="test")
    assert repr(tables.show(runs, columns={"reject": "power"})).splitlines() == [
        "test | power",
        "a | 0.500 ± 0.010",
        "b | 1.000",
        "Simulations use seed 7, and ± gives a standard error.",
    ]
    with pytest.raises(ValueError, match="columns has 'power'; choose from"):
        tables.show(runs, columns=["power"])
