import csv
import io
import re
import runpy
import shutil
import subprocess

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from seqlib.compendium import figures, panels, tables
from seqlib.compendium.notebook_files import CHECKOUT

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
departures = runpy.run_path(CHECKOUT / "conftest.py")["departures"]


def test_any_name_stays_one_cell_of_text_in_the_csv():
    rows = list(csv.reader(io.StringIO(tables.as_csv(tables.as_text(ODD)), newline="")))
    assert rows[:2] == [NAMES, NAMES]
    assert len(rows) == 3


def test_latex_is_plain_ascii():
    latex = tables.as_latex(tables.as_text(ODD))
    assert latex.isascii()
    assert all(part in latex for part in [r"$\Delta$m", r"CO\textsubscript{2}", "Massa", r"$\geq$"])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX Live")
@pytest.mark.parametrize("size", ["10pt", "11pt", "12pt"])
def test_every_table_compiles_and_fits_the_page(tmp_path, size):
    parts = [path.read_text() for path in sorted((CHECKOUT / "tables").glob("*.tex"))]
    body = "\n\\bigskip\n".join([*parts, tables.as_latex(tables.as_text(ODD))])
    start = rf"\documentclass[{size}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "all.tex").write_text(f"{start}\n{body}\\end{{document}}\n")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert re.findall(r"Overfull.*", log) == []


def draw(folder, slope=1.0, **settings):
    (folder / "figures").mkdir(parents=True)
    with plt.rc_context({"figure.constrained_layout.use": True} | settings):
        ax = panels(xlabel="observations", ylabel="statistic", ylim=(0, 2))
        ax.plot([0, 1], [0, slope])
        figures.save(ax.figure, folder / "figures/toy_line")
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
    heads = re.findall(r"toprule\n(.*) \\\\", tables.as_latex(tables.as_text(frame)))
    assert len(heads) > 1
    for head in heads:
        assert re.fullmatch(r"test & sigma( & (v\d) & \2\\_se)+", head)


def test_a_table_shows_the_columns_asked_for_with_their_standard_errors():
    runs = pd.DataFrame({"reject": [0.5, 1.0], "reject_se": [0.01, 0.0], "asn": 9.0, "seed": 7})
    runs.index = pd.Index(["a", "b"], name="test")
    assert repr(tables.show(runs, columns={"reject": "power"})).splitlines() == [
        "test | power",
        "a | 0.5 ± 0.01",
        "b | 1",
        "Simulations use seed 7, and ± gives a standard error.",
    ]
    with pytest.raises(ValueError, match="columns has 'power'; choose from"):
        tables.show(runs, columns=["power"])
