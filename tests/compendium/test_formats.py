"""The default format keeps the digits that matter, and what would have no effect is refused."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqlib_tools.compendium import Chapter, show

FRAME = pd.DataFrame({"x": [1.5], "x_se": [0.1], "n": [12345], "name": ["a"]}).set_axis(["row"])


def cells(data, *formats):
    return repr(show(pd.DataFrame(data), *formats)).splitlines()[1:]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (
            {"x": [1000.012, 1000.034], "x_se": [0.004, 0.005]},
            ["1000.012 ± 0.004", "1000.034 ± 0.005"],
        ),
        ({"x": [1000.012, 1000.034]}, ["1000.012", "1000.034"]),
        ({"x": [1000.012, 1000.034, 2000.5]}, ["1000.01", "1000.03", "2000.50"]),
        ({"x": [1.00001e-9, 1.00002e-9]}, ["1.00001e-09", "1.00002e-09"]),
        ({"x": [0.1 + 0.2, 0.3]}, ["0.3000", "0.3000"]),
        ({"x": [139.0, 140.0]}, ["139", "140"]),
        ({"x": [88.0], "x_se": [1e-15]}, ["88.000 ± 0.001"]),
    ],
)
def test_the_default_format(data, expected):
    assert cells(data) == expected


@given(st.lists(st.tuples(st.floats(-9, 6), st.floats(-6, 0)), min_size=1, max_size=5))
def test_a_figure_is_written_to_within_its_standard_error(powers):
    pairs = [(10**size, 10 ** max(size + relative, -9.5)) for size, relative in powers]
    written = cells(pd.DataFrame(pairs, columns=["x", "x_se"]))
    for (value, error), cell in zip(pairs, written, strict=True):
        assert [*map(float, cell.split(" ± "))] == pytest.approx([value, error], abs=0.51 * error)


@pytest.mark.parametrize(
    ("data", "formats", "expected"),
    [
        ({"n": [12345]}, ",d", "12,345"),
        ({"n": [12345], "x": [0.5]}, {"n": ",d"}, "12,345 | 0.5000"),
        ({"n": [1], "x": [0.5]}, {"n": ".0%"}, "100% | 0.5000"),
        ({"n": [12345], "x": [1234.5]}, ",.1f", "12,345 | 1,234.5"),
        ({"n": [12345], "x": [1234.5]}, ".2f", "12345 | 1234.50"),
        ({"x": [88.04], "x_se": [0.254]}, {"x": ".1f", "x_se": ".2f"}, "88.0 ± 0.25"),
    ],
)
def test_a_format_has_its_effect(data, formats, expected):
    assert cells(data, formats) == [expected]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"headings": {"X": "mean"}}, "headings has 'X'"),
        ({"formats": {"X": ".2f"}}, "formats has 'X'"),
        ({"formats": {"name": ".2f"}}, "formats has 'name'"),
        ({"formats": ",d"}, "',d' cannot write the column 'x'"),
        ({"formats": "%.2f"}, "'%.2f' cannot write"),
        ({"formats": {"x": round}}, "cannot write"),
        ({"formats": round}, "formats="),
        ({"frame": FRAME[["name"]], "formats": ".2f"}, "no effect on a table of text"),
    ],
)
def test_what_has_no_effect_is_refused(options, message, tmp_path):
    chapter = Chapter("mine", {"output_folder": tmp_path})
    with pytest.raises(ValueError, match=message):
        chapter.table("t", **{"frame": FRAME} | options)
    assert list(tmp_path.iterdir()) == []
