"""What importing the packages does to a fresh process, and what it loads."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import seqlib
import seqlib_tools

STORED = Path(__file__).parent / "stored"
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
    test.save("design.json", overwrite=True)
"""
# It runs under the command's name, with a console that lacks our symbols.
IMPORTS = """
import logging, os, signal, sys, warnings
import matplotlib.pyplot, numpy, pandas, scipy.stats  # these set filters and hooks of their own

sys.argv[0] = "seqlib"
sys.stdout.reconfigure(encoding="cp1252", errors="strict")

def state():
    hooks = [*sys.meta_path, *sys.path_hooks, sys.excepthook, *logging.root.handlers]
    streams = [(each, each.encoding, each.errors) for each in (sys.stdout, sys.stderr)]
    signals = [signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)]
    ours = [each for each in warnings.filters if "seqlib" in repr(each)]
    settings = [dict(os.environ), numpy.geterr(), repr(matplotlib.rcParams), list(sys.path)]
    return hooks, streams, signals, ours, settings

before = state()
import seqlib, seqlib_tools
from seqlib_tools import *
seqlib_tools.experiment.run_study, seqlib_tools.compendium.Chapter
assert state() == before
"""


def modules_after(code, folder):
    """The modules that a fresh process has loaded after this code. Any warning is an error."""
    report = "\nimport json, sys; print(json.dumps(list(sys.modules)))"
    command = [sys.executable, "-W", "error", "-c", code + report]
    return json.loads(subprocess.check_output(command, cwd=folder, text=True).splitlines()[-1])


def test_a_papers_test_loads_none_of_the_tools(tmp_path):
    loaded = {name.partition(".")[0] for name in modules_after(PAPERS_TESTS, tmp_path)}
    assert loaded.isdisjoint({"seqlib_tools", "matplotlib", "papermill"})


def test_importing_changes_nothing_in_the_process(tmp_path):
    loaded = modules_after(IMPORTS, tmp_path)
    assert "seqlib_tools.compendium.chapter" in loaded
    assert {"papermill", "filelock"}.isdisjoint(loaded)  # the second adds hooks as it loads


@pytest.mark.slow
def test_pickles_open_in_a_fresh_process(tmp_path):
    first, latest = (str(STORED / each / "objects.pickle.gz") for each in ("a104466", "3a23442"))
    modules_after(f"import gzip, pickle; pickle.load(gzip.open({latest!r}))", tmp_path)
    modules_after(f"import seqlib_tools; seqlib_tools.load_pickle({first!r})", tmp_path)


def test_a_name_that_is_not_offered_is_refused():
    assert not hasattr(seqlib_tools, "nothing")
    assert [name for name in seqlib_tools.__all__ if hasattr(seqlib, name)] == []
