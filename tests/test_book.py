"""The book's own check must be able to fail. `make book` runs it on the real site."""

import runpy
from pathlib import Path

import pytest

faults = runpy.run_path(Path(__file__).parents[1] / "book/check.py")["faults"]
SOUND = '<h1 id="top">A</h1><a href="b.html#end">b</a><a href="https://example.org">out</a>'


@pytest.mark.parametrize(
    ("html", "css", "fault"),
    [
        ("", "", None),
        ('<a href="gone.html">', "", "broken link to gone.html"),
        ('<a href="b.html#start">', "", "broken link to b.html#start"),
        ('<img src="gone.png">', "", "broken link to gone.png"),
        ('<script src="https://example.org/m.js"></script>', "", "from the network"),
        ('<link rel="stylesheet" href="//example.org/s.css">', "", "from the network"),
        ("", "a { background: url('https://example.org/a.png') }", "from the network"),
        ("", '@import "https://example.org/s.css";', "from the network"),
    ],
)
def test_a_broken_link_or_a_load_from_the_network_is_found(tmp_path, html, css, fault):
    (tmp_path / "a.html").write_text(SOUND + html)
    (tmp_path / "b.html").write_text('<p id="end"></p>')
    (tmp_path / "style.css").write_text(css)
    assert [fault in each for each in faults(tmp_path)] == [True] * (fault is not None)


def test_an_empty_site_is_a_fault(tmp_path):
    assert faults(tmp_path) == [f"{tmp_path} has no pages"]
