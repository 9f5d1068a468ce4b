"""What the book adds to the committed pages: the contents, downloads, and the reference."""

import inspect
import json
import re
import shutil
import textwrap
from pathlib import Path

from sphinx.application import Sphinx

import seqlib

ROOT = Path(__file__).parents[1]
CONTENTS = {
    "The five papers": {
        "Chapman: two stages": "notebooks/01_chapman",
        "Schwarz: fully sequential": "notebooks/02_schwarz",
        "Choi: the first stage": "notebooks/03_choi",
        "Herrmann and Szatrowski: curtailment": "notebooks/04_herrmann_szatrowski",
        "Bartroff: three stages": "notebooks/05_bartroff",
    },
    "Beyond the papers": {
        "Which test should I use?": "notebooks/06_comparison",
        "Your own data": "notebooks/07_your_data",
        "The optimal test": "notebooks/08_optimal",
    },
    "Manual": {
        "Running an experiment": "docs/experiments",
        "Reading your data": "docs/files",
        "Where the papers differ": "docs/differences",
        "The interface": "docs/interface",
        "Classes and functions": "book/reference",
        "Extending the compendium": "docs/extending",
        "Performance": "docs/performance",
        "Glossary": "docs/glossary",
        "References": "docs/references",
    },
}


def contents() -> str:
    parts = []
    for caption, pages in CONTENTS.items():
        entries = "".join(f"{title} <{page}>\n" for title, page in pages.items())
        parts.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n")
    return "".join(parts)


def downloads(page: str) -> str:
    prefix = Path(page).name[3:] + "_"
    lines = [
        "## Downloads\n",
        f"Here is {{download}}`this notebook </{page}.ipynb>`, and the tables that it writes. They",
        "have every column, also where the page shows only some.\n",
    ]
    for table in sorted(ROOT.glob(f"tables/{prefix}*.csv")):
        links = [
            f"{{download}}`{kind} </tables/{table.stem}{suffix}>`"
            for kind, suffix in [("CSV", ".csv"), ("LaTeX", ".tex")]
            if table.with_suffix(suffix).exists()
        ]
        lines.append(f"- {table.stem.removeprefix(prefix).replace('_', ' ')}: {', '.join(links)}")
    return "\n".join(lines)


def reference() -> str:
    """An entry for each name that seqlib exports, so that a new one cannot be forgotten."""
    kinds = {"function": inspect.isfunction, "class": inspect.isclass, "module": inspect.ismodule}
    titles = {"function": "Functions", "class": "Classes", "module": "The papers' formulas"}
    entries: dict[str, list[str]] = {kind: [] for kind in kinds}
    for name in seqlib.__all__:
        thing = getattr(seqlib, name)
        if inspect.ismodule(thing):
            own = [k for k, v in vars(thing).items() if inspect.isfunction(v) and k[0] != "_"]
            own = [k for k in own if getattr(thing, k).__module__ == thing.__name__]
            entries["module"].append(f"### `{name}`\n\n" + directive("module", thing.__name__, own))
        else:
            kind = "function" if inspect.isfunction(thing) else "class"
            target = f"seqlib.{name}" if callable(thing) else name
            entries[kind].append(directive(kind, target))
    return "".join(f"\n## {titles[kind]}\n\n" + "\n".join(each) for kind, each in entries.items())


def directive(kind: str, target: str, members: list[str] | None = None) -> str:
    option = f"   :members: {', '.join(members)}\n" if members else ""
    return f"```{{eval-rst}}\n.. auto{kind}:: {target}\n{option}```\n"


def as_rst(app: Sphinx, kind: str, name: str, thing: object, _: object, lines: list[str]) -> None:
    """Docstrings are written for `help`, with bars for absolute values and columns of symbols."""
    text = re.sub(r"^(\w+)\n-{3,}$", r".. rubric:: \1\n", "\n".join(lines), flags=re.M)
    paragraphs = []
    for each in text.split("\n\n"):
        if kind == "module" and re.match(r"\s*\S+ {3,}", each):
            each = "::\n\n" + textwrap.indent(textwrap.dedent(each), "    ")
        elif not each.startswith(">>>"):
            each = re.sub(r"(`[^`]*`)|([|*])", lambda found: found[1] or f"\\{found[2]}", each)
        paragraphs.append(each)
    lines[:] = "\n\n".join(paragraphs).split("\n")


def extend(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] += contents()
    elif page == "book/reference":
        source[0] += reference()
    elif page.startswith("notebooks/"):
        notebook = json.loads(source[0])
        cell = {"cell_type": "markdown", "id": "downloads", "metadata": {}}
        notebook["cells"].append(cell | {"source": downloads(page)})
        source[0] = json.dumps(notebook)


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", extend)
    app.connect("autodoc-process-docstring", as_rst)
    app.connect("build-finished", add_index)
