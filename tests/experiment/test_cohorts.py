import pytest

from seqlib_tools.experiment.cohorts import certain_order


@pytest.mark.parametrize(
    "labels",
    [
        ["1", "2", "3"],
        ["7", "14", "28", "90"],
        ["Day 1", "Day 3", "Day 10"],
        ["1001", "1002", "1003"],
        ["-1", "0.5", "1.25", "1.5"],
        ["week 2", "Week 10"],
        ["C9", "C10", "C11"],
        ["28/01/2026", "04/02/2026"],
        ["1/28/26", "2/4/26"],
        ["28.01.2026", "4.2.2026"],
        ["01/02/2026", "01/03/2026"],  # either reading gives this order
        ["2025-12-31", "2026-01-01 09:00:00", "2026-01-01T10:30"],
        ["2026-03-09", "3/16/2026"],
        ["3/16/2026 11:30 AM", "3/16/2026 1:15 PM"],
        ["28-Jan-26", "4-Feb-26"],
        ["December 30th, 2025", "Sept 2, 2026"],
        ["March", "April", "June"],
        ["Nov", "Dec", "Jan"],
        ["2025-W52", "2026-W01"],
        ["20260128", "20260204"],
        ["08:00", "08:30", "13:00"],
        ["28DEC2026", "04JAN2027"],
        ["28 Feb", "29 Feb", "1 Mar"],
        ["Day -14", "Day -7", "Day 1"],
        ["11/25", "12/25", "01/26"],
        ["2026-03-02T00:15+02:00", "2026-03-01T23:30+00:00"],
    ],
    ids=" ".join,
)
def test_a_certain_order_is_found(labels):
    assert certain_order(labels[::-1]) == certain_order(labels) == (labels, "")


@pytest.mark.parametrize(
    "labels",
    [
        ["red", "blue"],
        ["pilot", "1"],
        ["02/03/2026", "03/02/2026"],
        ["March", "December"],
        ["Q4 2025", "Q1 2026"],
        ["28.01", "04.02"],
        ["1", "01"],
        ["Mar-25", "Sep-25", "Mar-26"],
        ["03/25", "09/25", "03/26"],
        ["19.1", "26.1", "2.2"],
        ["week 52", "week 1"],
        ["51", "52", "1"],
        ["44", "48", "4"],
        ["11", "12", "1", "2"],
        ["C358", "C365", "C7"],
        ["2026-12-21", "2026-12-28", "2026-01-04"],
        ["2026-12-28", "2027-01-04", "2026-01-11"],
        ["2026-W52", "2026-W01"],
        ["23:00", "23:30", "00:30"],
    ],
    ids=" ".join,
)
def test_labels_that_leave_their_order_open(labels):
    order, why = certain_order(labels)
    assert not order
    assert why.startswith("the labels")


def test_other_labels_may_show_how_a_date_is_written():
    labels = ["03/02/2026", "02/03/2026"]
    assert certain_order(labels, others=["28/01/2026"])[0] == labels
    assert certain_order(labels, others=["01/28/2026"])[0] == labels[::-1]


def rows_of(labels, times=4):
    return [label for label in labels.split() for _ in range(times)]


@pytest.mark.parametrize(
    "column",
    [
        rows_of("2 1 3"),
        [*rows_of("2 1 3"), "2"],  # a stray row hides nothing
        rows_of("C2 C1"),
        rows_of("30 31 1"),
        rows_of("2026-01-12 2026-01-05 2026-01-19"),
        rows_of("26/01/28 26/02/15 26/03/04"),
        rows_of("1225 0126 0226"),
        rows_of("311226 070127 140127"),
    ],
)
def test_rows_that_contradict_the_labels_of_any_kind(column):
    assert certain_order(list(set(column)), [column])[1].startswith("the rows contradict")


@pytest.mark.parametrize(
    "columns",
    [
        [rows_of("1 2 3")],
        [rows_of("3 2 1")],  # the newest are on top
        [rows_of("2 1 3 1 3 2 2 1 3", times=1)],  # they were sorted by something else
        [rows_of("5 2 7 1 6 3 8 4", times=1)],
        [rows_of("1 3"), rows_of("2 4")],
    ],
)
def test_rows_that_contradict_nothing(columns):
    labels = sorted({label for column in columns for label in column})
    assert certain_order(labels, columns) == (labels, "")


def test_the_log_is_a_witness_too():
    assert "comes before a cohort that the log has" in certain_order(["1", "3"], earlier=["2"])[1]
    assert certain_order(["2", "1"], earlier=["51", "52"]) == (["1", "2"], "")
