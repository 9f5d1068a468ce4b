"""Saving and loading designs."""

import datetime
import json
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seqlib import BakerTest, CurtailedHotellingTest
from seqlib.procedures.fixed import WelchTest
from seqlib.procedures.save_design import checksum
from seqlib_tools import ProfileSPRT, SequentialTTest, load_pickle, load_test
from seqlib_tools.stored.load_design import KINDS

HERE = Path(__file__).parent
BAKER = BakerTest(mu0=0, mu1=1, first_stage=5)
STORED = load_pickle(HERE.parent / "stored/3a23442/objects.pickle.gz")
TESTS = [
    *{type(test): test for test in STORED["tests"].values()}.values(),
    WelchTest(n=np.int64(5), mu0=np.float64(0.1)),
    SequentialTTest(effect=1 / 3, groups=2),
    CurtailedHotellingTest(n=9, p=2, mu0=pd.Series({"b [\n1]": 1.0, "a": 2.0})),
]


@pytest.mark.parametrize("test", TESTS, ids=lambda test: type(test).__name__)
def test_what_is_loaded_equals_what_was_saved(test, tmp_path):
    test.save(tmp_path / "design.json")
    assert load_test(tmp_path / "design.json") == test
    assert [path.name for path in tmp_path.iterdir()] == ["design.json"]


def test_every_class_that_a_design_may_name_is_tried():
    assert {type(test) for test in TESTS} == set(KINDS.values())


def resigned(**changes):
    def change(text):
        content = json.loads(text) | changes
        del content["checksum"]
        return json.dumps(content | {"checksum": checksum(content)})

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-30], "damaged"),
        (lambda text: text.replace('"first_stage": 5', '"first_stage": 6'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*later release"),
        (lambda text: "[1, 2]", "no saved design"),
        (resigned(test={"procedure": "os.system", "fields": {}}), "no test of this release"),
        (resigned(test={"procedure": "FixedTTest", "fields": {"n": 0}}), "n=0"),
    ],
)
def test_a_bad_file_gets_a_clear_error(tmp_path, change, message):
    BAKER.save(path := tmp_path / "design.json")
    path.write_text(change(path.read_text()))
    with pytest.raises(ValueError, match=f"design.json: .*{message}"):
        load_test(path)


def test_other_line_ends_do_no_harm(tmp_path):
    BAKER.save(path := tmp_path / "design.json")
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert load_test(path) == BAKER


@pytest.mark.parametrize("base", [BakerTest, ProfileSPRT])
def test_a_users_class_is_refused_and_the_old_file_kept(tmp_path, base):
    @dataclass(frozen=True, kw_only=True)
    class Mine(base):
        pass

    BAKER.save(path := tmp_path / "design.json")
    ours = next(test for test in TESTS if type(test) is base)
    with pytest.raises(ValueError, match="Mine is a class of your own"):
        Mine(**{f.name: getattr(ours, f.name) for f in fields(ours) if f.init}).save(path)
    assert load_test(path) == BAKER


def nested(depth):
    return {"a": nested(depth - 1)} if depth else {}


@pytest.mark.parametrize("notes", ["approved", [1], 3, {"a": {1}}, {"a": np.nan}, nested(300)])
def test_notes_that_cannot_be_kept_are_refused_and_the_old_file_kept(tmp_path, notes):
    BAKER.save(path := tmp_path / "design.json")
    with pytest.raises(ValueError, match="notes"):
        WelchTest(n=5).save(path, notes)
    assert load_test(path) == BAKER


def test_dates_and_paths_in_notes_become_text_and_a_link_stays_a_link(tmp_path, link):
    path = link(tmp_path / "link.json", target := tmp_path / "design.json")
    BAKER.save(path, {"on": datetime.date(2024, 3, 1), "data": Path("a.csv")})
    assert path.is_symlink()
    assert json.loads(target.read_text())["notes"] == {"on": "2024-03-01", "data": "a.csv"}


def test_the_notes_that_an_earlier_release_wrote_as_text_still_open(tmp_path):
    BAKER.save(path := tmp_path / "design.json")
    path.write_text(resigned(notes="approved")(path.read_text()))
    assert load_test(path) == BAKER


@pytest.mark.parametrize("depth", range(300, 1100, 40))
def test_deep_nesting_is_a_clear_error(tmp_path, depth):
    start = '{"format": "seqlib design", "version": 1, "test": '
    (path := tmp_path / "design.json").write_text(start + "[" * depth + "]" * depth + "}")
    with pytest.raises(ValueError, match="restore it from a copy"):
        load_test(path)


@pytest.mark.parametrize(
    ("test", "notes", "holds"),
    [
        (BakerTest(mu0=0, mu1=2, first_stage=5), {"names": ["a", "b"]}, "a different design"),
        (BAKER, {"names": ["b", "a"]}, "the same test with other notes"),
        (BAKER, None, "the same test with other notes"),
    ],
)
def test_another_design_is_replaced_only_if_told_to(tmp_path, test, notes, holds):
    BAKER.save(path := tmp_path / "design.json", {"names": ("a", "b")})
    before = path.read_bytes()
    BAKER.save(path, {"names": ["a", "b"]})
    with pytest.raises(ValueError, match=f"design.json' holds {holds}; .* overwrite=True"):
        test.save(path, notes)
    assert path.read_bytes() == before
    test.save(path, notes, overwrite=True)
    assert load_test(path) == test
    assert path.read_bytes() != before


@pytest.mark.parametrize("content", [b"id,mass\n1,2\n", b"[1, 2]", b"3", b"\xff\xfe\x00", b"{}"])
def test_a_file_that_is_no_design_is_kept_too(tmp_path, content):
    (path := tmp_path / "data").write_bytes(content)
    with pytest.raises(ValueError, match="something other than a design"):
        BAKER.save(path)
    assert path.read_bytes() == content
    path.write_bytes(b"")
    BAKER.save(path)
    assert load_test(path) == BAKER
