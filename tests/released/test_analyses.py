"""What a user of a9bd7d2 stored while extending the analyses. `analyses.py` wrote it."""

import gzip
import json
import pickle
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

import seqlib
from seqlib_tools.compendium import Chapter, outputs

HERE = Path(__file__).parent
RELEASE = HERE / "a9bd7d2"
ANALYSES = runpy.run_path(HERE / "analyses.py")


@pytest.fixture
def stored():
    return pickle.loads(gzip.decompress((RELEASE / "analyses.pickle.gz").read_bytes()))


def test_a_test_with_unequal_first_stages_opens_as_it_was_made(stored):
    made = seqlib.ChapmanTest(**ANALYSES["UNEQUAL"])
    assert stored["unequal"] == made
    assert seqlib.load_test(RELEASE / "designs/unequal_ChapmanTest.json") == made


def test_a_seeded_race_comes_out_as_it_did(stored):
    races = ANALYSES["races"]()
    assert list(races) == list(stored["races"])
    for name, then in stored["races"].items():
        pd.testing.assert_frame_equal(races[name][then.columns], then, rtol=1e-9)


def test_a_users_own_paper_gives_the_tables_that_it_did(tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    ANALYSES["run_own_paper"](RELEASE / "own_paper")
    for name in ("boundaries", "claims", "ledger"):
        now, then = (
            pd.read_csv(folder / f"tables/mine_{name}.csv")
            for folder in (tmp_path, RELEASE / "own_paper")
        )
        # That release gave the CSV file only the page's two decimals.
        pd.testing.assert_frame_equal(now.round(2) if name == "boundaries" else now, then)


def test_a_pickled_chapter_still_has_its_comparisons(stored, tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    stored["chapter"].ledger()
    now, then = (
        pd.read_csv(folder / "tables/mine_ledger.csv")
        for folder in (tmp_path, RELEASE / "own_paper")
    )
    pd.testing.assert_frame_equal(now, then)


@pytest.mark.parametrize(
    "path", sorted(RELEASE.glob("*/tables/*.json")), ids=lambda path: path.stem
)
def test_a_record_of_parameters_opens_whole(path):
    then = json.loads(path.read_bytes())
    assert then.items() <= outputs.recorded(path.parents[1], then["notebook"]).items()


def test_a_rerun_is_still_set_with_its_captions():
    source = runpy.run_path(HERE.parents[1] / "book/pdf.py")["source"](RELEASE / "rerun")
    assert "Recomputed with seqlib 0.3.0." in source
    assert "alphas = {[}0.1]" in source
    for file in [*RELEASE.glob("rerun/*/*.tex"), *RELEASE.glob("rerun/*/*.pdf")]:
        assert f"{{{file.parent.name}/{file.name}}}" in source


def test_a_rerun_is_not_replaced_in_silence(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(shutil.copytree(RELEASE / "rerun", tmp_path / "run")))
    name = ANALYSES["RERUN"][0]
    Chapter(name, outputs.recorded(tmp_path / "run", name)["parameters"] | {"alphas": [0.2]})
    assert "that were made with alphas = [0.1]" in capsys.readouterr().out
