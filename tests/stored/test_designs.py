"""A design that any release saved decides as it did. `store.py` writes a release's folder."""

import dataclasses
import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from seqlib_tools import design_ttest, load_pickle, load_test

HERE = Path(__file__).parent
LATEST = HERE / "3a23442"
probes = SimpleNamespace(**runpy.run_path(HERE / "probes.py"))
store = SimpleNamespace(**runpy.run_path(HERE / "store.py"))
DESIGNS = sorted([*HERE.glob("*/designs/*.json"), *HERE.glob("*/ttests/*.json")])
YOUR_DATA = json.loads((LATEST / "record.json").read_text())["your_data"]


def release_and_name(path):
    return f"{path.parts[-3]}-{path.stem}"


def assert_decides_as(test, then):
    assert probes.decisions(test) == then["then"]
    if "close_calls" in then:
        assert probes.close_calls(test) == then["close_calls"]


@pytest.mark.parametrize("path", DESIGNS, ids=release_and_name)
def test_a_saved_design_decides_as_it_did(path):
    assert_decides_as(load_test(path), json.loads(path.read_text())["notes"])


@pytest.mark.parametrize("path", sorted(HERE.glob("*/version_1/*.json")), ids=release_and_name)
def test_the_first_designs_of_the_format_decide_as_they_did(path):
    test, wave = load_test(path), probes.WAVE[:200]
    for mean, decision, n in json.loads(path.read_text())["notes"]["outcomes"]:
        result = test.run(*[mean + 2 * wave, wave[::-1]][: np.size(n)])
        assert (result.decision, np.ravel(result.n).tolist()) == (decision, n)


@pytest.mark.parametrize("name", YOUR_DATA)
def test_a_design_of_the_notebook_on_your_data_decides_as_it_did(name):
    assert_decides_as(load_test(LATEST / f"your_data/{name}.json"), YOUR_DATA[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", YOUR_DATA)
def test_that_notebook_goes_on_with_its_design(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(LATEST / "your_data", tmp_path / "study"))
    said = store.your_data(f"design={name}.json file=sheet.csv {YOUR_DATA[name]['parameters']}")
    assert probes.verdict(said) == YOUR_DATA[name]["verdict"]


@pytest.mark.parametrize("path", sorted(LATEST.glob("[dty]*/*.json")), ids=release_and_name)
def test_saving_the_same_design_again_leaves_an_old_file_as_it_is(path, tmp_path):
    """A study's log holds its checksum."""
    copy = Path(shutil.copy(path, tmp_path))
    load_test(path).save(copy, json.loads(path.read_text())["notes"])
    assert copy.read_bytes() == path.read_bytes()


@pytest.mark.parametrize("path", DESIGNS, ids=release_and_name)
def test_a_design_still_loads_once_jq_has_rewritten_its_numbers(path, tmp_path):
    def number(text):
        return int(x) if (x := float(text)).is_integer() else x

    content = json.loads(path.read_text(), parse_float=number)
    (tmp_path / "jq.json").write_text(json.dumps(content))
    assert load_test(tmp_path / "jq.json") == load_test(path)
    content["notes"]["then"] += " "
    (tmp_path / "jq.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match="damaged"):
        load_test(tmp_path / "jq.json")


def flattened(value):
    if dataclasses.is_dataclass(value):
        own = (getattr(value, each.name) for each in dataclasses.fields(value))
        value = (type(value).__name__, *own)
    return [x for each in value for x in flattened(each)] if isinstance(value, tuple) else [value]


@pytest.mark.slow
@pytest.mark.parametrize("name", store.PLANS)
def test_the_same_arguments_plan_the_same_tests(name, shared_plan):
    then = load_pickle(LATEST / "objects.pickle.gz")["tables"][name]
    now = shared_plan(**store.SMALL, beta=0.2, **store.PLANS[name])
    assert (list(now.columns), {*now.procedure}) == (list(then.columns), {*then.procedure})
    # docs/upgrading.md lists the capped plans that have changed.
    kept = now.procedure[[getattr(test, "cap_level", None) is None for test in now.test]]
    assert name.startswith(("capped", "stages")) or list(kept) == list(then.procedure)
    assert {*now.procedure} - {*kept} <= {*store.CAPPED}
    now, then = (each.set_index("procedure").loc[kept] for each in (now, then))
    # Another machine may round the last digits of a tuned number otherwise.
    for ours, stored in zip(flattened(tuple(now.test)), flattened(tuple(then.test)), strict=True):
        assert ours == (pytest.approx(stored, rel=1e-9) if isinstance(stored, float) else stored)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:This design saves nothing")
@pytest.mark.parametrize("name", store.TTESTS)
def test_the_same_arguments_design_the_same_t_test(name):
    assert design_ttest(**store.TTESTS[name]) == load_test(LATEST / f"ttests/{name}.json")


def test_a_seeded_race_comes_out_as_it_did():
    now, then = store.races(), load_pickle(LATEST / "objects.pickle.gz")["races"]
    assert list(now) == list(then)
    for name, race in then.items():
        pd.testing.assert_frame_equal(now[name][race.columns], race, rtol=1e-9)
