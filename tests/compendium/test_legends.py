"""A figure is written whole, or refused. Poppler reads back what is on the page."""

import re
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex

from seqlib_tools.compendium import Chapter, line_style, panels

X = np.linspace(0, 1, 11)
LONG = "Group-sequential t-test, five looks, non-binding futility"
SERIES = {
    "curves": lambda ax, y, name: ax.plot(X, y, label=name),
    "points": lambda ax, y, name: ax.scatter(X, y, label=name),
    "bars": lambda ax, y, name: ax.bar(X, y, 0.05, label=name),
    "error bars": lambda ax, y, name: ax.errorbar(X, y, 0.03, label=name),
    "bands": lambda ax, y, name: ax.fill_between(X, y, y + 0.1, label=name),
    "black curves": lambda ax, y, name: ax.plot(X, y, **line_style(name)),
    "twins": lambda ax, y, name: (ax.twinx() if ax.lines else ax).plot(X, 40 * y, label=name),
}
LEGENDS = {
    "none": lambda ax: None,
    "inside": lambda ax: ax.legend(),
    "beside": lambda ax: ax.legend(loc="upper left", bbox_to_anchor=(1.15, 1)),
    "off the figure": lambda ax: ax.figure.legend(loc="upper left", bbox_to_anchor=(1, 0.9)),
    "partial": lambda ax: ax.legend(handles=ax.get_legend_handles_labels()[0][:1]),
}


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    with plt.rc_context():
        yield Chapter("mine", {})


def words_on_paper(path):
    """Each word that is wholly on the page, with its box in points."""
    text = subprocess.check_output(["pdftotext", "-bbox", path, "-"], text=True)
    width, height = map(float, re.search(r'width="(\S+)" height="(\S+)"', text).groups())
    found = re.findall(r'xMin="(\S+)" yMin="(\S+)" xMax="(\S+)" yMax="(\S+)">(.*?)<', text)
    boxes = [(word, *map(float, box)) for *box, word in found]
    return [x for x in boxes if min(x[1:]) >= -1 and x[3] <= width + 1 and x[4] <= height + 1]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler")
@pytest.mark.parametrize(
    ("kind", "legend", "name"),
    [(kind, "none", name) for kind in SERIES for name in ("fixed", LONG)]
    + [(kind, legend, LONG) for kind in ("curves", "twins") for legend in list(LEGENDS)[1:]],
)
def test_every_name_is_on_the_page_and_clear_of_other_words(chapter, tmp_path, kind, legend, name):
    ax = panels(xlabel="mean", ylabel="power")
    SERIES[kind](ax, X, name)
    SERIES[kind](ax, X**2, "curtailed")
    LEGENDS[legend](ax)
    chapter.figure("f", "A title")
    words = words_on_paper(tmp_path / "figures/mine_f.pdf")
    assert {*name.split(), "curtailed"} <= {word for word, *_ in words}
    for i, (word, left, top, right, bottom) in enumerate(words):
        for other, *box in words[:i]:
            is_apart = min(right - box[0], box[2] - left, bottom - box[1], box[3] - top) < 2
            assert is_apart, (word, other)
    assert ax.get_position().width * ax.figure.get_figwidth() > 1.7


def test_short_names_stand_at_the_ends_unless_a_curve_would_cross_them(chapter):
    for height, at_the_ends in [(0.9, ["short"]), (0.5, [])]:
        ax = panels()
        ax.plot(X, np.full(11, height))
        ax.plot([0, 0.5], [0, 0.5], label="short")
        chapter.figure("f")
        assert [each.get_text() for each in ax.texts] == at_the_ends


def test_a_legend_in_other_words_will_do_but_not_one_of_other_series(chapter):
    left, right = panels(2)
    renamed = left.plot(X, label="a")
    left.legend(renamed, ["the first"])
    left.figure.legend(handles=right.plot(X, label="b"))
    right.plot(-X, label="c")
    chapter.figure("f")
    assert [[each.get_text() for each in ax.texts] for ax in (left, right)] == [[], ["c"]]


def test_twin_axes_differ_in_colour_in_a_users_legend_too(chapter):
    ax = panels()
    lines = [*ax.plot(X, label="power"), *ax.twinx().plot(-X, label="ASN")]
    legend = ax.legend(handles=lines)
    chapter.figure("f")
    colours = [to_hex(each.get_color()) for each in lines]
    assert len(set(colours)) == 2
    assert [to_hex(each.get_color()) for each in legend.legend_handles] == colours


def test_twin_axes_in_a_cycle_without_colours(chapter, tmp_path):
    plt.rcParams["axes.prop_cycle"] = plt.cycler(linestyle=["-", "--"])
    ax = panels()
    ax.plot(X, label="power")
    ax.twinx().plot(-X, label="ASN")
    chapter.figure("f")
    assert (tmp_path / "figures/mine_f.pdf").exists()


@pytest.mark.filterwarnings("ignore:constrained_layout")
@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda: None, "blank"),
        (panels, "blank"),
        (lambda: plt.plot([np.nan], [np.nan]), "blank"),
        (lambda: (plt.plot(X, label="far"), plt.figlegend(loc=(9, 9))), "no page holds"),
    ],
)
def test_a_refused_figure_leaves_the_earlier_files(chapter, tmp_path, draw, cause):
    panels().plot(X)
    chapter.figure("f")
    before = {path: path.read_bytes() for path in tmp_path.glob("*/*")}
    draw()
    with pytest.raises(ValueError, match=cause):
        chapter.figure("f")
    assert {path: path.read_bytes() for path in tmp_path.glob("*/*")} == before


def test_a_font_of_the_users_stays(chapter, tmp_path):
    plt.rcParams["font.family"] = "serif"
    again = Chapter("mine", {})
    panels(xlabel="mean").plot(X)
    again.figure("f")
    assert b"DejaVuSerif" in (tmp_path / "figures/mine_f.pdf").read_bytes()
