"""The environment files, the direction of imports, and what is committed."""

import ast
import base64
import json
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement

import seqlib
from seqlib_tools.cli import main
from seqlib_tools.compendium import notebook_files

ROOT = Path(__file__).parents[1]
# Each package may import those before it. Planning offers the t-test, which is tuned as plans are.
LAYERS = [
    *(f"seqlib.{name}" for name in ("version", "numerics", "core", "datasets", "compat")),
    *(f"seqlib.{name}" for name in ("simulation", "results", "procedures", "papers")),
    *(f"seqlib_tools.{name}" for name in ("lazy", "procedures", "solver", "design", "reader")),
    *(
        f"seqlib_tools.{name}"
        for name in ("experiment", "legacy", "compendium", "comparison", "cli")
    ),
]
SAME_LAYER = {"seqlib_tools.ttest": "seqlib_tools.design"}
# These read what earlier releases stored, and import nothing above `core`.
ANY_LAYER = {"seqlib_tools.legacy.checksums"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in sorted(ROOT.glob("seqlib*/**/*.py"))
}


def versions(lock):
    return dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / lock).read_text(), re.M))


def test_the_locks_and_pyproject_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    main, book = versions("requirements.lock"), versions("book/requirements.lock")
    for locked, lines in [(book, extras.pop("book")), *((main, each) for each in extras.values())]:
        wanted = map(Requirement, project["dependencies"] + lines)
        assert all(locked[each.name] in each.specifier for each in wanted)
    assert "sphinx" not in main
    assert all(main[name] == book[name] for name in main.keys() & book.keys())


def test_the_conda_file_follows_the_lock():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    python, *pinned, _, pip = environment["dependencies"]
    conda = dict(line.replace("-base", "").split("=") for line in pinned)
    assert conda.items() <= versions("requirements.lock").items()
    assert python == "python=3.11"  # Binder reads this form, and ignores "python>=3.11"
    assert environment["channels"][0] == "conda-forge"
    assert pip == {"pip": ["-r requirements.lock", "-e ."]}


def imported_by(module):
    """The modules of seqlib that one imports anywhere in its text, for types too."""
    found = set()
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            found |= {source, *(f"{source}.{alias.name}" for alias in node.names)}
    packages = {f"{name}.__init__" for name in found if not module.startswith(f"{name}.")}
    return (found | packages) & set(MODULES)


def layer(module):
    package = ".".join(module.split(".")[:2])
    return LAYERS.index(SAME_LAYER.get(package, package))


def test_imports_point_one_way():
    graph = {module: imported_by(module) for module in MODULES}
    del graph["seqlib.compat.moved_names"]  # it is loaded only when such a name is asked for
    assert "seqlib.core.rule" in graph["seqlib.simulation.step_runs"]
    TopologicalSorter(graph).prepare()  # raises on a circle
    backward = [
        (module, other)
        for module in graph
        for other in graph[module] - ANY_LAYER
        if module.count(".") >= 2 and layer(other) > layer(module)
    ]
    assert backward == []


def test_only_compat_names_the_tools():
    sources = [path for path in ROOT.glob("seqlib/**/*.py") if path.parent.name != "compat"]
    code = r"(import|from) seqlib_tools|['\"]seqlib_tools"
    assert [path.name for path in sources if re.search(code, path.read_text("utf-8"))] == []


def test_a_name_with_an_underscore_stays_in_its_module():
    def private(names):
        return {name for name in names if re.fullmatch(r"_[^_]\w*[^_]", name)}

    strays = []
    for module, tree in MODULES.items():
        nodes = list(ast.walk(tree))
        functions = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        named = [node for node in nodes if isinstance(node, ast.Name | ast.Attribute)]
        stored = {getattr(n, "attr", None) or n.id for n in named if isinstance(n.ctx, ast.Store)}
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        used |= {node.name for node in nodes if isinstance(node, ast.alias)}
        of_tuples = {"_replace", "_asdict"}  # these are public
        strays += [(module, name) for name in private(used) - functions - stored - of_tuples]
    assert strays == []


def test_a_usage_error_does_not_load_matplotlib():
    words = [sys.executable, "-X", "importtime", "-m", "seqlib", "plan", "--unknown"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert "usage:" in done.stderr
    assert "seqlib_tools.experiment.study" in done.stderr
    assert "matplotlib" not in done.stderr


def test_the_version_is_the_same_everywhere(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    seqlib.FixedTTest(n=3).save(tmp_path / "design.json")
    versions = {
        capsys.readouterr().out.split()[1],
        json.loads((tmp_path / "design.json").read_text())["seqlib"],
        yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"],
        re.findall(r"^## (\S+)", (ROOT / "docs/upgrading.md").read_text(), re.M)[0],
    }
    assert versions == {seqlib.__version__}


@pytest.mark.parametrize("name", notebook_files.notebooks())
def test_committed_notebooks_ran_from_top_to_bottom_with_their_defaults(name):
    notebook = nbformat.read(notebook_files.notebooks()[name], 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert {tag for cell in code for tag in cell.metadata.get("tags", [])} <= {
        "parameters",
        "summary",
        "hide-input",
        "hide-cell",
    }
    assert not any(out.get("name") == "stderr" for cell in code for out in cell.outputs)
    assert not any("NBVAL" in cell.source for cell in code)
    images = [out.get("data", {}).get("image/png") for cell in code for out in cell.outputs]
    files = [path.read_bytes() for path in (ROOT / "figures").glob(f"{name}_*.png")]
    assert sorted(base64.b64decode(each) for each in images if each) == sorted(files) != []
