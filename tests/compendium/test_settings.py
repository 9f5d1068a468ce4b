"""A result carries the settings that made it, and never mixes those of two runs."""

import json
import runpy

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from PIL import Image

import seqlib
from seqlib_tools.compendium import Chapter, panels
from seqlib_tools.compendium.notebook_files import CHECKOUT
from seqlib_tools.compendium.settings import parameters
from seqlib_tools.compendium.settings.settings import StaleRun

NAME = "herrmann_szatrowski"
FRAME = pd.DataFrame({"n": [1.5]})
STEPS = {
    "show": lambda chapter: chapter.show(FRAME, caption="A table."),
    "table": lambda chapter: chapter.table("t", FRAME, caption="A table."),
    "figure": lambda chapter: (panels().plot([0, 1]), chapter.figure("f", caption="A figure.")),
    "claim": lambda chapter: chapter.claim(True, "it is so."),
    "compare": lambda chapter: chapter.compare("1", FRAME),
    "ledger": lambda chapter: chapter.ledger(),
}


@pytest.fixture(autouse=True)
def output(tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))


@pytest.fixture
def namespace():
    return parameters.parameters(NAME) | {"alphas": [0.1]}


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("in_place", [False, True])
def test_a_parameter_changed_after_the_setup_stops_the_next_result(step, in_place, namespace):
    chapter = Chapter(NAME, namespace)
    STEPS[step](chapter)
    if in_place:
        namespace["alphas"].append(0.01)
    else:
        namespace["alphas"] = [0.01]
    with pytest.raises(StaleRun, match=r"alphas has changed.*Run All"):
        STEPS[step](chapter)
    assert plt.get_fignums() == []
    namespace["alphas"] = [0.1]
    STEPS[step](chapter)


def test_running_the_cell_of_parameters_again_is_no_change(namespace):
    namespace["alphas"] = 0.1
    chapter = Chapter(NAME, namespace)
    namespace["alphas"] = 0.1
    assert "alphas = [0.1]" in repr(STEPS["show"](chapter))


def test_a_caption_gives_the_values_that_were_used(namespace):
    shown = Chapter(NAME, namespace).show(FRAME, caption="Savings of $T^2$.", uses="alphas seed")
    assert repr(shown).startswith("Savings of T². Computed with alphas = [0.1], seed = 1980.\n")


def test_every_file_says_what_made_it(namespace, tmp_path):
    chapter = Chapter(NAME, namespace)
    for step in ("table", "figure"):
        STEPS[step](chapter)
    tex = (tmp_path / f"tables/{NAME}_t.tex").read_text()
    comment = tex[: tex.index("\n{")]
    assert all(line.startswith("% ") for line in comment.splitlines())
    with Image.open(tmp_path / f"figures/{NAME}_f.png") as image:
        png = image.text["Description"]
    pdf = (tmp_path / f"figures/{NAME}_f.pdf").read_bytes().decode("latin-1")
    for text in (comment, png, pdf):
        for part in ("alphas = [0.1]", "Seed: 1980", f"seqlib {seqlib.__version__}"):
            assert part in text
    record = json.loads((tmp_path / f"tables/{NAME}_parameters.json").read_text())
    assert record["parameters"] == namespace
    assert record["version"] == seqlib.__version__


def test_the_pdf_of_a_figure_has_no_title(namespace, tmp_path):
    chapter = Chapter(NAME, namespace)
    for subject, title in [("titled", "Wwwwwww"), ("bare", None)]:
        panels().plot([0, 1])
        chapter.figure(subject, title)
    titled, bare = (tmp_path / f"figures/{NAME}_{each}" for each in ("titled", "bare"))
    assert titled.with_suffix(".png").stat().st_size > bare.with_suffix(".png").stat().st_size
    assert b"Bold" not in titled.with_suffix(".pdf").read_bytes()


def test_a_script_is_told_where_a_figure_went_and_not_its_bytes(namespace, capsys):
    chapter = Chapter(NAME, namespace)
    capsys.readouterr()
    STEPS["figure"](chapter)
    said = capsys.readouterr().out
    assert said.startswith("Wrote ")
    assert len(said) < 600


def test_no_notebook_may_write_the_committed_tables(monkeypatch):
    with pytest.raises(ValueError, match="would overwrite the committed tables"):
        Chapter(NAME, parameters.parameters(NAME) | {"output_folder": CHECKOUT})
    monkeypatch.setenv("SEQLIB_OUTPUT", str(CHECKOUT))
    with pytest.raises(ValueError, match="would overwrite the committed tables"):
        Chapter("herrmann", {}).table("szatrowski_table1", FRAME)


def test_the_folder_is_no_setting(tmp_path):
    chapter = Chapter(NAME, parameters.parameters(NAME) | {"output_folder": tmp_path / "here"})
    assert "output_folder" not in repr(STEPS["table"](chapter))
    assert chapter.changed == set()
    assert "here" not in (tmp_path / f"here/tables/{NAME}_parameters.json").read_text()


def test_a_script_records_its_numbers_and_never_its_text():
    namespace = {"seed": 7, "sizes": (2, 3), "i": 0, "password": "x", "data": [0.5] * 99}
    chapter = Chapter("mine", namespace)
    assert "parameters were seed = 7, sizes = [2, 3], i = 0.\n" in repr(STEPS["show"](chapter))
    namespace["i"] = 1
    with pytest.raises(StaleRun, match='parameters="seed sizes"'):
        STEPS["show"](chapter)
    chapter = Chapter("mine", namespace, parameters="seed, password")
    assert chapter.parameters == {"seed": 7, "password": "x"}


@pytest.mark.parametrize(("given", "fault"), [("alpah", ValueError), (["alpha"], TypeError)])
def test_bad_names_of_parameters_are_refused(given, fault):
    with pytest.raises(fault, match=r"'alp(ah|ha)'"):
        Chapter("mine", {"alpha": 0.05}, parameters=given)


def test_a_file_claims_neither_a_use_nor_the_lack_of_a_seed(tmp_path):
    STEPS["table"](Chapter("mine", {"SEED": 42}))
    tex = (tmp_path / "tables/mine_t.tex").read_text()
    assert "% Parameters: SEED = 42.\n% Made by" in tex
    record = (tmp_path / "tables/mine_parameters.json").read_text()
    source = runpy.run_path(CHECKOUT / "book/pdf.py")["source"](tmp_path)
    for text in (tex, record, source):
        assert "parameters were" in text
        assert "Computed with" not in text


@pytest.mark.parametrize("given", ["(-99, -98)", "[-99, -98]", (-99, -98), range(-99, -97)])
def test_several_codes_for_a_gap_come_as_a_list(given):
    assert parameters.settled("missing", given, None, "your_data") == [-99, -98]
