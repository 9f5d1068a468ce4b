"""Mathematics in headings and captions: what is set, what is refused, and what stays text."""

import random
import re
import shutil
import subprocess

import pandas as pd
import pytest

from seqlib_tools.compendium import Chapter
from seqlib_tools.compendium.typesetting import characters, formulas, notation
from seqlib_tools.compendium.typesetting.symbols import Symbols, as_html, as_plain, as_tex

TYPED = {
    r"$\alpha_1$": "α₁",
    r"$\bar{x}$": "x\u0304",
    r"$\hat\sigma^2$": "σ\u0302²",
    "$m^*$": "m∗",
    "$t_crit$": "t_{crit}",
    "$X_iY_i$": "X_iY_i",
    r"$t_{n-1,\,1-\alpha/2}$": "t_{n−1,\u20091−α/2}",
    r"$P(|T|\ge c)\le 5\%$": "P(|T| ≥ c) ≤ 5%",
    r"$\frac{\bar X-\mu_0}{s/\sqrt{n}}$": "(X\u0304 − μ₀)/(s/√n)",
    r"$n\log\Lambda$": "n log Λ",
    r"$\mathrm{E}\left[N\right]$": "E[N]",
    r"$\mathbb{E}_\mu N$": "𝔼_μN",
    r"$\operatorname{Var}(\hat{\beta}_1)$": "Var(β\u0302₁)",
    r"$X\sim\mathcal{N}(0,1)$": "X ∼ 𝒩(0, 1)",
    r"$n_{\text{first stage}}$": "n_{first stage}",
    r"$\chi^2_{\nu}$": "χ²_ν",
    r"$\sum_{i=1}^n x_i'$": "∑_{i=1}^nx_i′",
    r"$-1 \pm -2$": "−1 ± −2",
    r"$ \mu $": "μ",
    r"$\pm$2 se": "±2 se",
    r"$5 or $10, \$x\$": "$5 or $10, $x$",
}


@pytest.mark.parametrize(("typed", "plain"), TYPED.items())
def test_what_a_statistician_types(typed, plain):
    assert as_plain(Symbols(typed)) == plain
    assert "\\" not in as_html(Symbols(typed))


@pytest.mark.parametrize(
    ("unicode", "tex"),
    [("σ₀² ≤ μ", r"\sigma_0^2 \leq \mu"), ("x̄ ≠ ŷ", r"\bar x \ne \hat{y}"), ("log A", r"\log A")],
)
def test_unicode_and_tex_come_out_the_same(unicode, tex):
    assert formulas.read(unicode) == formulas.read(tex)


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        (r"\input{secret}", r"\input is not"),
        (r"x^{\write18{ls}}", r"\write is not"),
        (r"\text{\input{secret}}", r"\text takes plain words"),
        (r"\alpah", r"\alpah is not"),
        ("^^5cinput", "nothing follows ^"),
        ("x_1_2", "has _ twice"),
        ("x_{1", "no closing one"),
        ("x}", "no opening one"),
        ("質", "fonts lack '質'"),
        (r"\mathbb{1}", "one capital letter"),
    ],
)
@pytest.mark.parametrize("where", ["caption", "headings"])
def test_what_cannot_be_set_is_refused_by_name(formula, named, where, tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    given = f"${formula}$" if where == "caption" else {"a": f"${formula}$"}
    with pytest.raises(ValueError, match=re.escape(named)):
        Chapter("mine", {}).table("t", pd.DataFrame({"a": [1]}), **{where: given})
    assert list(tmp_path.glob("tables/mine_t*")) == []


def test_labels_and_cells_from_data_stay_text(tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    text = r"$\input{x}$"
    index = pd.MultiIndex.from_tuples([(text, 1)], names=[text, text + "s"])
    shown = Chapter("mine", {}).table("t", pd.DataFrame([[text]], index, index))
    assert shown.text.count(text) == 7
    body = (tmp_path / "tables/mine_t.tex").read_text().split("footnotesize")[1]
    assert r"\input" not in body


def accepted(count):
    """Every command once, and then random strings of commands and marks that are not refused."""
    commands = [*formulas.FUNCTIONS, *formulas.SPACES, *formulas.OF_TWO, "sqrt", "text"]
    commands += [*notation.ACCENTS, *notation.FONTS, *notation.ALPHABETS, "operatorname"]
    words = [f"\\{each} " for each in commands] + [f"{each} " for each in formulas.SWITCHES]
    symbols = [f"{each} " for each in [*formulas.SYNONYMS, *characters.SYMBOLS]]
    marks = [*"{{}}__^^'x1AN%#&~\"`[]é²,.", "{A}", "{a b}", "{<é}", r"\left", r"\limits ", r"\$"]
    rng = random.Random(0)
    texts = [f"{each}{{A}}{{b}}" for each in words + symbols]
    for _ in range(count):
        kinds = rng.choices([words, symbols, marks], [2, 1, 4], k=rng.randint(1, 7))
        texts.append("".join(map(rng.choice, kinds)))
    for place, text in enumerate(texts):
        try:
            yield f"${formulas.read(text).tex}{{}}$"
        except ValueError:
            assert place >= len(words + symbols), text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX Live")
@pytest.mark.parametrize("package", ["", r"\usepackage{amsmath,amssymb}"])
def test_latex_sets_whatever_is_not_refused(tmp_path, package):
    lines = [*accepted(5000), *(as_tex(Symbols(each)) for each in TYPED)]
    assert len(lines) > 1000
    body = "\n\n".join(lines)
    text = f"\\documentclass{{article}}{package}\\begin{{document}}\n{body}\n\\end{{document}}"
    (tmp_path / "all.tex").write_text(text, encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-500:]
    assert "Missing character" not in (tmp_path / "all.log").read_text(errors="replace")
