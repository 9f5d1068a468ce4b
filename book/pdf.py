"""Set the five papers' tables and figures, with their captions, in FOLDER/papers.pdf.

python book/pdf.py FOLDER, where FOLDER holds the tables/ and figures/ of a run.
"""

import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from seqlib_tools.compendium.outputs import Caption, recorded
from seqlib_tools.compendium.symbols import Symbols

PAPERS = {
    "chapman": "Chapman: some two sample tests",
    "schwarz": "Schwarz: a sequential Student test",
    "choi": "Choi: the initial sample size in the sequential test",
    "herrmann_szatrowski": "Herrmann and Szatrowski: curtailed $t$ and $T^2$",
    "bartroff": "Bartroff: efficient three-stage $t$-tests",
}
PREAMBLE = r"""\documentclass{article}
\usepackage{booktabs,graphicx}
\setlength{\textwidth}{16cm}\setlength{\oddsidemargin}{0cm}
\setlength{\textheight}{23cm}\setlength{\topmargin}{-1.5cm}
\raggedbottom
\begin{document}
"""
FIGURE_SIZE = r"width=\textwidth,height=7cm,keepaspectratio"
NO_LATEX = (
    "This needs LaTeX, and pdflatex was not found. On Debian or Ubuntu, install the package "
    "texlive-latex-recommended; on macOS, MacTeX; on Windows, MiKTeX."
)


def section(number: int, paper: str, record: dict[str, Any]) -> str:
    parts = [
        rf"\clearpage\section{{{PAPERS[paper]}}}",
        f"Recomputed with seqlib {record['version']}.",
    ]
    counts: Counter[str] = Counter()
    for file, said in record["captions"].items():
        kind = "Table" if file.startswith("tables/") else "Figure"
        counts[kind] += 1
        words = Caption(Symbols(said["subject"]), said["settings"]).tex
        label = rf"\textbf{{{kind} {number}.{counts[kind]}.}}"
        caption = rf"{{\small\raggedright\interlinepenalty=10000 {label} {words}\par}}"
        if kind == "Table":
            above, below = caption, rf"\input{{{file}}}"
        else:
            above, below = rf"\noindent\includegraphics[{FIGURE_SIZE}]{{{file}.pdf}}\par", caption
        parts.append(rf"\bigskip\bigskip{above}\nopagebreak\smallskip{below}")
    return "\n\n".join(parts)


def source(folder: Path) -> str:
    records = {paper: recorded(folder, paper) for paper in PAPERS}
    sections = [
        section(number, paper, record)
        for number, (paper, record) in enumerate((x for x in records.items() if x[1]), 1)
    ]
    if not sections:
        sys.exit(
            f"FROM={folder} holds no paper's tables. Give the folder that a run wrote them to, "
            "as in make pdf FROM=seqlib-output."
        )
    return PREAMBLE + "\n\n".join(sections) + "\n\\end{document}\n"


def typeset(folder: Path) -> str:
    """Write the document, and return LaTeX's log."""
    text = source(folder)
    if not shutil.which("pdflatex"):
        sys.exit(NO_LATEX)
    with tempfile.TemporaryDirectory() as scratch:
        for kind in ("tables", "figures"):
            if (folder / kind).is_dir():
                shutil.copytree(folder / kind, Path(scratch, kind))
        Path(scratch, "papers.tex").write_text(text, encoding="ascii")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "papers.tex"]
        done = subprocess.run(command, cwd=scratch, capture_output=True, errors="replace")
        if done.returncode:
            sys.exit(
                f"{done.stdout[-600:]}\nLaTeX failed. It needs the packages booktabs and graphicx, "
                "and all the files that the run wrote."
            )
        shutil.copy(Path(scratch, "papers.pdf"), folder)
    return done.stdout


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    typeset(folder)
    print(f"Wrote {folder / 'papers.pdf'}")
