"""A study that any release logged goes on as it would have."""

import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent
probes = SimpleNamespace(**runpy.run_path(HERE / "probes.py"))


@pytest.mark.parametrize(
    "stored", sorted(HERE.glob("*/studies/*")), ids=lambda path: f"{path.parts[-3]}-{path.name}"
)
def test_a_logged_study_goes_on_as_it_would_have(stored, tmp_path):
    then = json.loads((stored.parents[1] / "record.json").read_text())["studies"][stored.name]
    folder = shutil.copytree(stored, tmp_path / stored.name)
    log = folder / "trial.looks.json"
    before = json.loads(log.read_text())["log"]
    said = probes.said("run", folder / "trial.json", folder / "sheet.csv", *then["flags"].split())
    assert probes.verdict(said) == then["verdict"]
    after = json.loads(log.read_text())["log"]
    assert after["amendments"] == before["amendments"]
    for old, new in zip(before["looks"], after["looks"][: len(before["looks"])], strict=True):
        assert (new["date"], new["decision"]) == (old["date"], old["decision"])
        assert new.get("share", 1) == old.get("share", 1)
        for was, now in zip(old["entries"], new["entries"], strict=True):
            assert [entry[0] for entry in now] == [entry[0] for entry in was]
