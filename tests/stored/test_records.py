"""A user's printed numbers, and a folder's record of parameters, as the releases stored them."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from seqlib_tools.compendium import Chapter, folder_record

HERE = Path(__file__).parent
RERUN = HERE / "a9bd7d2/rerun"
run_own_paper = runpy.run_path(HERE / "probes.py")["run_own_paper"]
pdf_source = runpy.run_path(HERE.parents[1] / "book/pdf.py")["source"]


def test_a_users_own_paper_gives_the_tables_that_it_did(tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    run_own_paper(HERE / "3a23442/own_paper")
    for name in ("boundaries", "claims", "ledger"):
        file = f"tables/mine_{name}.csv"
        then = pd.read_csv(HERE / "3a23442/own_paper" / file)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / file), then)


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/*/tables/*.json")), ids=lambda path: "-".join(path.parts[-4:-2])
)
def test_a_record_of_parameters_opens_whole(path):
    then = json.loads(path.read_bytes())
    runs = folder_record.runs(path.parents[1], then["notebook"])
    for run, stored in zip(runs, [then, *then.pop("earlier", [])], strict=True):
        assert stored.items() <= run.items()
        assert run["files"]


def test_a_rerun_is_still_set_with_its_captions():
    source = pdf_source(RERUN)
    assert "Recomputed with seqlib 0.3.0." in source
    assert "alphas = {[}0.1]" in source
    for file in [*RERUN.glob("*/*.tex"), *RERUN.glob("*/*.pdf")]:
        assert f"{{{file.parent.name}/{file.name}}}" in source


def test_a_rerun_over_them_keeps_the_others_under_their_own_parameters(tmp_path, monkeypatch):
    folder = shutil.copytree(RERUN, tmp_path / "run")
    monkeypatch.setenv("SEQLIB_OUTPUT", str(folder))
    name = "herrmann_szatrowski"
    then = folder_record.recorded(RERUN, name)["parameters"]
    Chapter(name, then | {"alphas": [0.2]}).table("more", pd.Series([1.5]))
    alphas = [run["parameters"]["alphas"] for run in folder_record.runs(folder, name)]
    assert alphas == [[0.2], [0.1]]
