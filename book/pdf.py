"""Set a folder's tables and figures, with their captions, in FOLDER/papers.pdf.

python book/pdf.py FOLDER, where FOLDER holds the tables/ and figures/ of a run.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from seqlib_tools.compendium import folder_record
from seqlib_tools.compendium.notebook_files import CHECKOUT
from seqlib_tools.compendium.outputs import Caption
from seqlib_tools.compendium.settings import parameters
from seqlib_tools.compendium.typesetting import symbols
from seqlib_tools.compendium.typesetting.symbols import Symbols
from seqlib_tools.stored.records import settable_caption

PAPERS = {
    "chapman": "Chapman: some two sample tests",
    "schwarz": "Schwarz: a sequential Student test",
    "choi": "Choi: the initial sample size in the sequential test",
    "herrmann_szatrowski": "Herrmann and Szatrowski: curtailed $t$ and $T^2$",
    "bartroff": "Bartroff: efficient three-stage $t$-tests",
}
PREAMBLE = r"""\documentclass{article}
\usepackage{booktabs,graphicx}
\setlength{\textwidth}{6.8in}\setlength{\oddsidemargin}{-0.2in}
\setlength{\textheight}{23cm}\setlength{\topmargin}{-1.5cm}
\raggedbottom
% At its own size, unless it is wider than the page.
\newcommand{\drawn}[1]{\sbox0{\includegraphics{#1}}%
  \ifdim\wd0>\textwidth\resizebox{\textwidth}{!}{\usebox0}\else\usebox0\fi}
\begin{document}
"""
NO_LATEX = (
    "This needs LaTeX, and pdflatex was not found. On Debian or Ubuntu, install the package "
    "texlive-latex-recommended; on macOS, MacTeX; on Windows, MiKTeX."
)


def section(number: int, name: str, runs: list[folder_record.Run]) -> str:
    parts = [rf"\clearpage\section{{{PAPERS.get(name) or symbols.as_tex(name)}}}"]
    counts: Counter[str] = Counter()
    for place, run in enumerate(runs):
        origin = f"Recomputed with seqlib {run['version']}."
        if len(runs) > 1:
            which = "an earlier run" if place else "the latest run"
            values = parameters.in_words(run["parameters"]) or "no parameters"
            origin += f" The following are from {which}, which had {values}."
        space = r"\bigskip\bigskip" if place else ""
        parts.append(rf"{space}\noindent {symbols.as_tex(origin)}")
        for file, said in run["captions"].items():
            kind = "Table" if file.startswith("tables/") else "Figure"
            counts[kind] += 1
            caption = Caption(**said | {"subject": subject_of(said["subject"])})
            parts.append(captioned(file, f"{kind} {number}.{counts[kind]}.", caption))
    return "\n\n".join(parts)


def subject_of(text: str) -> Symbols:
    return Symbols(settable_caption(text, lambda each: symbols.as_tex(Symbols(each))))


def captioned(file: str, label: str, said: Caption) -> str:
    caption = rf"{{\small\raggedright\interlinepenalty=10000 \textbf{{{label}}} {said.tex}\par}}"
    if file.startswith("tables/"):
        above, below = caption, rf"\input{{{safe_name(file)}}}"
    else:
        above, below = rf"\noindent\drawn{{{safe_name(file)}.pdf}}\par", caption
    return rf"\bigskip\bigskip{above}\nopagebreak\smallskip{below}"


def safe_name(file: str) -> str:
    """A user's name for a file may hold anything, and LaTeX would obey some of it."""
    return re.sub(r"[^A-Za-z0-9_./]", lambda found: f"-{ord(found[0]):x}-", file)


def contents(folder: Path) -> dict[str, list[folder_record.Run]]:
    """The runs of each notebook with something to set. Of the committed ones, only the papers."""
    names = [*PAPERS, *folder_record.notebooks_in(folder)]
    if folder.resolve() == CHECKOUT:
        names = [name for name in names if name in PAPERS or name not in parameters.shipped()]
    found = {name: folder_record.runs(folder, name) for name in names}
    found = {name: [run for run in runs if run["captions"]] for name, runs in found.items()}
    return {name: runs for name, runs in found.items() if runs}


def source(folder: Path) -> str:
    sections = [section(i, *each) for i, each in enumerate(contents(folder).items(), 1)]
    if not sections:
        sys.exit(
            f"FROM={folder} holds no notebook's tables. Give the folder that a run wrote them to, "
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
            Path(scratch, kind).mkdir()
            for path in filter(Path.is_file, folder.glob(f"{kind}/*")):
                shutil.copy(path, Path(scratch, kind, safe_name(path.name)))
        Path(scratch, "papers.tex").write_text(text, encoding="ascii")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "papers.tex"]
        done = subprocess.run(command, cwd=scratch, capture_output=True, errors="replace")
        if done.returncode:
            sys.exit(
                f"{done.stdout[-600:]}\nLaTeX failed. It needs the packages booktabs and graphicx, "
                "and all the files that the run wrote."
            )
        shutil.copyfile(Path(scratch, "papers.pdf"), folder / "papers.pdf")
    return done.stdout


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    typeset(folder)
    for name, runs in contents(folder).items():
        if len(runs) > 1:
            print(f"The files of {name} are from {len(runs)} runs, and are set apart by run.")
    print(f"Wrote {folder / 'papers.pdf'}")
