"""Notebook 07, as a user runs it from the command line."""

import os
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

from seqlib_tools import GroupSequentialTTest, load_test

pytestmark = pytest.mark.slow
LONG = "arm,mass\n" + "".join(
    f"{arm},{mean + noise:.2f}\n"
    for (arm, mean), noise in zip(
        [("none", 10), ("trt", 13)] * 20, np.random.default_rng(0).normal(size=40), strict=True
    )
)
ASKED = {"mu0": 0, "mu1": 2, "sigma": "1,2"}


def seqlib(folder, *words):
    env = os.environ | {"PYTHONIOENCODING": "utf-8"}
    command = [sys.executable, "-m", "seqlib", *words]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, encoding="utf-8")
    return done.stdout + done.stderr


def your_data(folder, **parameters):
    words = [word for pair in parameters.items() for word in ("-p", *map(str, pair))]
    return seqlib(folder, "reproduce", "your_data", *words)


def test_it_keeps_the_log_and_writes_the_report_of_the_command(tmp_path):
    ours, theirs = tmp_path / "notebook", tmp_path / "command"
    ours.mkdir()
    asked = ASKED | {"groups": 2, "two_sided": "true", "batch": 10, "max_n": 40}
    assert "take 10 more of each" in your_data(ours, design="d.json", **asked)
    assert isinstance(load_test(ours / "d.json"), GroupSequentialTTest)
    assert (ours / "d.protocol.html").exists()
    shutil.copytree(ours, theirs)
    book, rng = openpyxl.Workbook(), np.random.default_rng(5)
    book.active.title = "2024.10"
    book.create_sheet("2024.1").append([1])
    book.active.append(["group", "2024"])
    reading = {"sheet": "2024.10", "column": "2024", "by": "group"}
    flags = [word for name, text in reading.items() for word in (f"--{name}", text)]
    for count, verdict in [(6, "Continue"), (30, "Reject H0")]:
        for group, mean in [("<b>$new$", 12.5), ("old", 10)] * count:
            book.active.append([group, round(rng.normal(mean, 1.5), 2)])
        for folder in (ours, theirs):
            book.save(folder / "trial.xlsx")
        said = your_data(ours, design="d.json", file="trial.xlsx", **reading)
        assert seqlib(theirs, "run", "d.json", "trial.xlsx", *flags).splitlines()[0] in said
        assert f"\n{verdict}" in said
        assert "any-time interval from all observations" in said
        for name in ("d.json", "d.looks.json", "d.report.html"):
            assert (ours / name).read_bytes() == (theirs / name).read_bytes()
    assert "batch=1 contradicts the design" in your_data(ours, design="d.json", batch=1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"file": "long.csv"}, "mu0=None will not do"),
        ({"mu1": 5.3}, "mu0=None will not do"),
        ({"design": "typo.json"}, "no design at"),
        ({"file": "long.csv", "by": "arm", **ASKED}, "first_group=None will not do"),
        ({"groups": 2, "two_sided": "true", **ASKED, "mu0": 1}, "first_group=None will not do"),
        ({"groups": 2, "two_sided": "true", "paired": "['a', 'b']", **ASKED}, "or as paired="),
        ({"column": "a", "minus_column": "b", "first_group": "c"}, "one of the two columns"),
    ],
)
def test_it_asks_for_the_hypotheses_and_the_direction(tmp_path, given, message):
    (tmp_path / "long.csv").write_text(LONG)
    assert message in your_data(tmp_path, **given)


@pytest.mark.parametrize(("first", "verdict"), [("trt", "Reject"), ("none", "Accept")])
def test_a_design_keeps_its_direction(tmp_path, first, verdict):
    your_data(tmp_path, design="d.json", groups=2, first_group=first, procedure="Stein", **ASKED)
    (tmp_path / "long.csv").write_text(LONG)
    assert f"\n{verdict} H0" in your_data(tmp_path, design="d.json", file="long.csv", by="arm")
