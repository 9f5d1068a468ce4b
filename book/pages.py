"""What the book adds to the committed pages: the contents, downloads, and the reference."""

import base64
import html
import inspect
import json
import re
import shutil
import textwrap
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from sphinx.application import Sphinx

import seqlib
import seqlib_tools
import seqlib_tools.compendium
import seqlib_tools.experiment

ROOT = Path(__file__).parents[1]
MANUAL = "".join(
    (ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("interface.md", "extending.md")
)
KINDS = ("PDF", "PNG")
MEMBERS = (FunctionType, property, cached_property)
CONTENTS = {
    "Start here": {
        "Introduction": "notebooks/00_introduction",
    },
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
        "Extending the analyses": "notebooks/09_extending",
        "Tutorial: one study": "docs/tutorial",
    },
    "Manual": {
        "Installing": "docs/installing",
        "Rerunning the notebooks": "docs/notebooks",
        "Tables and figures in a manuscript": "docs/manuscripts",
        "Running an experiment": "docs/experiments",
        "Comparing procedures": "docs/planning",
        "Reading your data": "docs/files",
        "Keeping a study's sheet": "docs/sheets",
        "Where the papers differ": "docs/differences",
        "The interface": "docs/interface",
        "Classes and functions": "book/reference",
        "Extending the compendium": "docs/extending",
        "Performance": "docs/performance",
        "Upgrading": "docs/upgrading",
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
        "have every column, even where this page shows only some.\n",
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
    """An entry for each exported name, so that a new one cannot be forgotten."""
    things = {name: getattr(seqlib, name) for name in seqlib.__all__}
    modules = {name: each for name, each in things.items() if inspect.ismodule(each)}
    del things["tdiff_formulas"], modules["tdiff_formulas"]  # another name for chapman
    classes = [name for name, each in things.items() if inspect.isclass(each)]
    functions = [name for name in things if name not in [*modules, *classes]]
    parts = ["## Functions", *(entry(seqlib, name) for name in functions)]
    parts += ["## Classes", *(entry(seqlib, name) for name in classes)]
    parts += ["## The papers' formulas"]
    for name, module in modules.items():
        parts += [f"### `{name}`", directive(f"automodule:: {module.__name__}")]
        parts += [entry(module, k) for k in module.__all__ if k not in things]
    for module in (seqlib_tools, seqlib_tools.experiment, seqlib_tools.compendium):
        parts += [f"## `{module.__name__}`", *(entry(module, name) for name in module.__all__)]
    return "\n" + "\n\n".join(parts)


def entry(module: ModuleType, name: str) -> str:
    thing = getattr(module, name)
    if inspect.isfunction(thing):
        return directive(f"autofunction:: {module.__name__}.{name}")
    if not inspect.isclass(thing):  # a distribution, which is an instance
        text = textwrap.indent(inspect.getdoc(type(thing)) or "", "   ")
        return directive(f"py:data:: {name}\n\n{text}")
    # What every procedure inherits is listed once, under Procedure.
    bases = takewhile(lambda base: base is not seqlib.Procedure or base is thing, thing.__mro__)
    members = [
        key
        for base in bases
        for key, value in vars(base).items()
        if is_named(key) and isinstance(value, MEMBERS) and value.__doc__
        if key != "scaled" or thing is seqlib.Procedure  # only calibration calls it
    ]
    listed = f"\n   :members: {', '.join(dict.fromkeys(members))}" if members else ""
    return directive(f"autoclass:: {module.__name__}.{name}{listed}")


def is_named(name: str) -> bool:
    """A method or formula is public if the manual names it."""
    return re.search(rf"[`.]{name}[`(]", MANUAL) is not None


def directive(text: str) -> str:
    return f"```{{eval-rst}}\n.. {text}\n```"


def as_rst(app: Sphinx, kind: str, name: str, thing: object, _: object, lines: list[str]) -> None:
    """Docstrings are written for `help`, with bars for absolute values and columns of symbols."""
    text = re.sub(r"^(\w+)\n-{3,}$", r".. rubric:: \1\n", "\n".join(lines), flags=re.M)
    paragraphs = []
    for each in text.split("\n\n"):
        if kind == "module" and re.search(r"\S {3,}\S", each):
            each = "::\n\n" + textwrap.indent(textwrap.dedent(each), "    ")
        elif not each.startswith(">>>"):
            each = re.sub(r"(`[^`]*`)|([|*]|^\()", lambda found: found[1] or f"\\{found[2]}", each)
        paragraphs.append(each)
    lines[:] = "\n\n".join(paragraphs).split("\n")


def unfold_answer(shown: dict[str, Any]) -> None:
    """The book folds the whole of a solution, so its answer needs no fold of its own."""
    if "text/html" in shown:
        folding = "</?details>|<summary>.*?</summary>"
        shown["text/html"] = re.sub(folding, "", "".join(shown["text/html"]))


def name_figure(page: str, output: dict[str, Any]) -> None:
    """Show a figure from its own file, with its caption as alternative text, and offer both files.

    The picture links to itself, so that a phone can enlarge it.
    """
    if "image/png" not in output.get("data", {}):
        return
    subject = "".join(output["data"]["text/plain"]).removeprefix("<Figure ").removesuffix(">")
    stem = ROOT / "figures" / f"{Path(page).name[3:]}_{subject}"
    about = output["metadata"].pop("image/png")
    png = f"../figures/{stem.name}.png"
    picture = f'<img src="{png}" width="{about["width"]}" alt="{html.escape(about["alt"])}">'
    links = [f"<a {saving(stem.with_suffix(f'.{kind.lower()}'))}>{kind}</a>" for kind in KINDS]
    offer = f'<p class="downloads">Download {stem.name} as {" or ".join(links)}.</p>'
    output["data"] = {"text/html": f'<a href="{png}">{picture}</a>{offer}'}


def extend(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] += contents()
    elif page == "book/reference":
        source[0] += reference()
    elif page.startswith("notebooks/"):
        notebook = json.loads(source[0])
        cell = {"cell_type": "markdown", "id": "downloads", "metadata": {}}
        for each in notebook["cells"]:
            for output in each.get("outputs", []):
                unfold_answer(output.get("data", {}))
                name_figure(page, output)
        notebook["cells"].append(cell | {"source": downloads(page)})
        source[0] = json.dumps(notebook)


def saving(path: Path) -> str:
    """A link's attributes. From disk, a browser would show a linked file in place of saving it."""
    content = base64.b64encode(path.read_bytes()).decode()
    return f'download="{path.name}" href="data:application/octet-stream;base64,{content}"'


def embed_downloads(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    def embedded(found: re.Match[str]) -> str:
        return saving(app.srcdir / sources[found[1]])

    sources = {Path(target).as_posix(): source for source, (_, target) in app.env.dlfiles.items()}
    if "body" in context:
        link = r'download="" href="(?:\.\./)*_downloads/([^"]+)"'
        context["body"] = re.sub(link, embedded, context["body"])


def add_files(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")
        shutil.copytree(ROOT / "figures", app.outdir / "figures", dirs_exist_ok=True)


def setup(app: Sphinx) -> None:
    app.connect("source-read", extend)
    app.connect("autodoc-process-docstring", as_rst)
    app.connect("html-page-context", embed_downloads)
    app.connect("build-finished", add_files)
