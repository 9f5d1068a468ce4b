"""A user's own paper, with its printed numbers in a file of their own."""

import pandas as pd
import pytest

from seqlib_tools.compendium import Chapter, grid
from seqlib_tools.compendium.ledger import CheckFailed

HEAD = "table,row,column,published\n"
RECORD = HEAD + "1,m=2,k=1,0.50\n1,m=4,k=1,0.25\n"
RIGHT = grid(lambda m, k: k / m, m=[2, 4], k=[1])


@pytest.fixture
def chapter_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEQLIB_OUTPUT", "seqlib-output")

    def chapter_of(text, encoding="utf-8"):
        (tmp_path / "hall.csv").write_bytes(text.encode(encoding))
        return Chapter("hall", {}, published="hall.csv")

    return chapter_of


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (RECORD, "utf-8"),
        (RECORD.replace("\n", "\r\n"), "utf-8-sig"),
        (RECORD.replace(",", ";").replace(".", ","), "cp1252"),
        (RECORD.replace(",", "\t").title().replace("M=", "m=").replace("K=", "k="), "utf-16"),
    ],
)
def test_right_numbers_pass_and_wrong_ones_fail(chapter_of, text, encoding):
    chapter = chapter_of(text, encoding)
    chapter.compare("1", RIGHT)
    chapter.ledger()
    ledger = pd.read_csv("seqlib-output/tables/hall_ledger.csv", dtype=str)
    assert list(ledger.published) == ["0.50", "0.25"]
    with pytest.raises(CheckFailed, match=r"2 .*numbers moved"):
        chapter.compare("1", RIGHT + 0.1)


def test_a_comparison_with_nothing_is_an_error(chapter_of):
    with pytest.raises(ValueError, match="no record of printed numbers for 'hall'"):
        Chapter("hall", {}).compare("1", RIGHT)
    with pytest.raises(ValueError, match=r"published='gone\.csv'"):
        Chapter("hall", {}, published="gone.csv")
    with pytest.raises(ValueError, match=r"no table='2'; choose from \['1'\]"):
        chapter_of(RECORD).compare("2", RIGHT)
    with pytest.raises(CheckFailed, match="m=2"):
        chapter_of(RECORD).compare("1", RIGHT.rename_axis("n"))


@pytest.mark.parametrize("table", ["1", "text"])
def test_a_number_that_was_never_compared_is_an_error(chapter_of, table):
    chapter = chapter_of(RECORD.replace("1,m=4", f"{table},m=4"))
    chapter.compare("1", RIGHT[:1])
    with pytest.raises(CheckFailed, match=f"never compared: table {table}, m=4, k=1"):
        chapter.ledger()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "hall.csv"),
        (HEAD, "holds no printed number"),
        (RECORD.replace("published", "value"), "lacks the column 'published'"),
        (RECORD.replace("0.25", "0.2S"), "line 3 has published='0.2S'"),
        (RECORD.replace("m=4", "m=2"), "line 3 repeats a cell"),
        (RECORD.replace("m=4", "m=4, a=1"), "line 3 has more cells"),
        (RECORD.replace("m=4", ""), "line 3 has no row"),
    ],
)
def test_a_faulty_record_is_refused_by_its_line(chapter_of, text, message):
    with pytest.raises(ValueError, match=message):
        chapter_of(text)


def test_nothing_compared_is_not_said_to_agree(chapter_of):
    assert repr(chapter_of(RECORD).differences()) == "No printed number was compared in this run."


def test_a_number_printed_with_an_exponent_is_judged_to_its_last_digit(chapter_of):
    chapter = chapter_of(HEAD + "1,m=2,k=1,1.2E+03\n")
    assert "1240 / 1.2E+03" in repr(chapter.compare("1", RIGHT * 2480))
    with pytest.raises(CheckFailed, match="1260 near"):
        chapter.compare("1", RIGHT * 2520)


def test_the_users_text_stays_text(chapter_of):
    chapter = chapter_of("table,row,column,published,verdict,recomputed,note\n"
                         "1,m=2,k=1,0.9,differs,0.5,=<b>slip\n")  # fmt: skip
    chapter.compare("1", RIGHT)
    assert "<b>slip" not in chapter.differences()._repr_html_()
    chapter.ledger()
    assert pd.read_csv("seqlib-output/tables/hall_ledger.csv").note[0] == "'=<b>slip"
