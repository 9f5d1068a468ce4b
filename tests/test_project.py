"""The environment files, the direction of imports, and what is committed."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement

from seqlib.compendium import shelf

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "numerics": set(),
    "core": set(),
    "data": {"core"},
    "procedures": {"core", "numerics"},
    "design": {"procedures", "core", "numerics"},
}


def test_the_conda_file_the_lock_and_pyproject_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for group in project["optional-dependencies"].values() for line in group]
    wanted = [Requirement(line) for line in project["dependencies"] + extras]
    locked = dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "requirements.lock").read_text(), re.M))
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    python, *pinned, _, pip = environment["dependencies"]
    conda = dict(line.replace("_", "-").split("=") for line in pinned)
    assert conda == {each.name: locked[each.name] for each in wanted}
    assert all(locked[each.name] in each.specifier for each in wanted)
    assert python == "python" + project["requires-python"]
    assert (environment["channels"][0], pip) == ("conda-forge", {"pip": ["-e ."]})


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    imported = {
        node.module.removeprefix("seqlib.").split(".")[0]
        for path in (ROOT / "seqlib" / package).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and (node.level == 2 or "seqlib" in (node.module or ""))
    }
    assert imported <= MAY_IMPORT[package]


def test_importing_seqlib_is_light():
    code = "import seqlib, sys; print({'matplotlib', 'papermill'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("name", shelf.notebooks())
def test_committed_notebooks_ran_from_top_to_bottom_with_their_defaults(name):
    notebook = nbformat.read(shelf.notebooks()[name], 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert {tag for cell in code for tag in cell.metadata.get("tags", [])} <= {
        "parameters",
        "summary",
    }
    assert not any(out.get("name") == "stderr" for cell in code for out in cell.outputs)
    assert not any("NBVAL" in cell.source for cell in code)
    drawn = sum("image/png" in out.get("data", {}) for cell in code for out in cell.outputs)
    for suffix in ("png", "pdf"):
        assert drawn == len(list((ROOT / "figures").glob(f"{name}_*.{suffix}"))) > 0
