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
# Each folder may import only those before it.
LAYERS = [
    *(f"seqlib.{name}" for name in ("version", "numerics", "core", "datasets", "simulation")),
    *(f"seqlib.{name}" for name in ("results", "procedures", "papers")),
    "seqlib",
    *(f"seqlib_tools.{name}" for name in ("procedures", "solver", "design", "ttest", "planning")),
    *(f"seqlib_tools.{name}" for name in ("stored", "reader", "experiment")),
    "seqlib_tools.compendium.typesetting",
    "seqlib_tools.compendium.settings",
    "seqlib_tools.compendium",
    "seqlib_tools.compendium.running",
    "seqlib_tools.comparison",
    "seqlib_tools",
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in sorted(ROOT.glob("seqlib*/**/*.py"))
}
PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def versions(lock, python):
    """The version of each package that a lock file pins for this Python, on this system."""
    pins = [Requirement(line) for line in (ROOT / lock).read_text().splitlines()]
    here = {"python_version": python, "python_full_version": f"{python}.0"}
    return {pin.name: str(pin.specifier)[2:] for pin in pins if pin.marker.evaluate(here)}


@pytest.mark.parametrize("python", PYTHONS)
def test_the_locks_and_pyproject_agree(python):
    main, book = versions("requirements.lock", python), versions("book/requirements.lock", python)
    for extra, lines in PROJECT["optional-dependencies"].items():
        locked = book if extra == "book" else main
        wanted = map(Requirement, PROJECT["dependencies"] + lines)
        assert all(locked[each.name] in each.specifier for each in wanted)
    assert "sphinx" not in main
    assert all(main[name] == book[name] for name in main.keys() & book.keys())


def test_make_speaks_of_other_bytes_from_the_first_python_that_the_lock_leaves_free():
    minor = int(PYTHONS[-1][2:]) + 1
    assert versions("requirements.lock", f"3.{minor}") == {}
    assert f"sys.version_info < (3, {minor}) or print" in (ROOT / "Makefile").read_text()


def test_the_kernel_of_colab_need_not_be_replaced():
    allowed = {each.name: each.specifier for each in map(Requirement, PROJECT["dependencies"])}
    assert "6.17.1" in allowed["ipykernel"]
    assert "7.4.9" in allowed["jupyter-client"]


def test_the_workflow_runs_the_manuals_commands_with_the_oldest_and_newest_python():
    job = yaml.safe_load((ROOT / ".github/workflows/test.yml").read_text())["jobs"]["test"]
    assert job["strategy"]["matrix"]["python"] == [PYTHONS[0], PYTHONS[-1]]
    pages = [(ROOT / page).read_text("utf-8") for page in ("README.md", "docs/installing.md")]
    manual = "".join(pages).replace("py -3 ", "python ")
    commands = [step["run"] for step in job["steps"] if "run" in step]
    assert len(commands) == 4
    assert [each for each in commands if not re.search(rf"\n{re.escape(each)}\s", manual)] == []


def test_the_conda_file_follows_the_lock():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    python, *pinned, _, pip = environment["dependencies"]
    conda = dict(line.replace("-base", "").split("=") for line in pinned)
    assert conda.items() <= versions("requirements.lock", "3.11").items()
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
    return LAYERS.index(module if module in LAYERS else module.rpartition(".")[0])


def test_imports_point_one_way():
    graph = {module: imported_by(module) for module in MODULES}
    assert "seqlib.core.rule" in graph["seqlib.simulation.step_runs"]
    TopologicalSorter(graph).prepare()  # raises on a circle
    edges = [(module, other) for module in graph for other in graph[module]]
    assert [(module, other) for module, other in edges if layer(other) > layer(module)] == []


def test_seqlib_never_names_the_tools():
    sources = ROOT.glob("seqlib/**/*.py")
    assert [path.name for path in sources if "seqlib_tools" in path.read_text("utf-8")] == []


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
