"""What a fresh process loads, and that it finds all that earlier releases had."""

import ast
import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import seqlib
import seqlib_tools
from seqlib_tools.compendium.notebook_files import cells, notebooks

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests/released"
PAPERS_TESTS = """
import seqlib
means = {"mu0": 0, "mu1": 1}
for test in [
    seqlib.SteinTest(mu0=0, first_stage=5, z=1),
    seqlib.SchwarzTest(**means, max_variance=4, cost=0.01),
    seqlib.BakerTest(**means, first_stage=5),
    seqlib.CurtailedTTest(n=10),
    seqlib.ThreeStageTest(**means, mean_range=(-1, 2), variance_range=(1, 2), thresholds=(3, 3)),
]:
    repr(test.run(seqlib.load_dataset("cavendish").density))
    seqlib.simulate(test, mu=0, sigma=1, replications=100)
    test.save("design.json")
"""
STORED = """
import gzip, pathlib, pickle, seqlib
released = pathlib.Path({folder!r})
patterns = ["*/designs/*.json", "*/ttests/*.json", "*/studies/*/trial.json"]
designs = [seqlib.load_test(path) for each in patterns for path in released.glob(each)]
assert len(designs) > 70
"""


def modules_after(code, folder):
    """The modules that a fresh process has loaded after this code. Any warning is an error."""
    report = "\nimport json, sys; print(json.dumps(list(sys.modules)))"
    command = [sys.executable, "-W", "error", "-c", code + report]
    return json.loads(subprocess.check_output(command, cwd=folder, text=True).splitlines()[-1])


def test_a_papers_test_loads_none_of_the_tools(tmp_path):
    loaded = {name.partition(".")[0] for name in modules_after(PAPERS_TESTS, tmp_path)}
    assert loaded.isdisjoint({"seqlib_tools", "matplotlib", "papermill"})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["chapman", "schwarz", "choi", "herrmann_szatrowski", "bartroff"])
def test_a_papers_notebook_imports_only_the_tools_that_it_calls(name, tmp_path):
    code = [each for each in cells(notebooks()[name]) if each["cell_type"] == "code"]
    statements = [node for each in code for node in ast.parse("".join(each["source"])).body]
    imports = [node for node in statements if isinstance(node, ast.Import | ast.ImportFrom)]
    loaded = modules_after("\n".join(map(ast.unparse, imports)), tmp_path)
    tools = {each.split(".")[1] for each in loaded if each.startswith("seqlib_tools.")}
    assert tools.isdisjoint({"reader", "experiment", "solver", "ttest"})
    assert "papermill" not in loaded
    if name in ("chapman", "herrmann_szatrowski"):
        assert "seqlib_tools.design.planning" not in loaded


@pytest.mark.slow
def test_the_tools_offer_their_subpackages_without_another_import(tmp_path):
    modules_after(
        "import seqlib_tools as t; t.experiment.run_study, t.compendium.Chapter", tmp_path
    )


def test_every_released_design_loads_in_a_fresh_process(tmp_path):
    modules_after(STORED.format(folder=str(RELEASED)), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("*/objects.pickle.gz")), ids=lambda p: p.parts[-2]
)
def test_every_released_pickle_opens_in_a_fresh_process(path, tmp_path):
    modules_after(f"import gzip, pickle; pickle.load(gzip.open({str(path)!r}))", tmp_path)


@pytest.mark.slow
def test_a_released_log_goes_on_in_a_fresh_process():
    study = RELEASED / "9fd326f/studies/decided"
    command = [sys.executable, "-W", "error", "-m", "seqlib", "run", "trial.json", "sheet.csv"]
    assert subprocess.check_output([*command, "--dry-run"], cwd=study).startswith(b"Reject")


def test_an_old_path_gives_the_very_same_module():
    import seqlib.design.ttest.bands
    from seqlib.compendium import your_data
    from seqlib.data import datasets
    from seqlib.design import ttest
    from seqlib_tools import legacy
    from seqlib_tools.procedures import optimal
    from seqlib_tools.ttest import bands

    assert seqlib.design.ttest.bands is bands
    assert seqlib.procedures.optimal is optimal
    assert your_data is legacy
    assert datasets.load_dataset is seqlib.load_dataset
    assert ttest.design_ttest is seqlib.design_ttest is seqlib_tools.design_ttest


def test_a_name_that_never_existed_is_refused():
    for package in (seqlib, seqlib.procedures, seqlib_tools):
        assert not hasattr(package, "nothing")
    with pytest.raises(ImportError):
        importlib.import_module("seqlib.design.nothing")
