import pytest

from seqlib_tools.experiment.cohorts import doubts, in_order


@pytest.mark.parametrize(
    "labels",
    [
        ["1", "2", "10"],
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
    assert in_order(labels[::-1]) == in_order(labels) == labels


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
    ],
    ids=" ".join,
)
def test_an_uncertain_order_is_refused(labels):
    with pytest.raises(ValueError, match="no order that is certain"):
        in_order(labels)


def test_other_labels_may_show_how_a_date_is_written():
    labels = ["03/02/2026", "02/03/2026"]
    assert in_order(labels, [["28/01/2026"]]) == labels
    assert in_order(labels, [["01/28/2026"]]) == labels[::-1]


def test_the_rows_are_a_second_witness_and_a_refusal_names_both_orders():
    night = ["23:00", "23:30", "00:30"]
    with pytest.raises(ValueError, match=r"'23:00', '23:30', '00:30'.*'00:30', '23:00', '23:30'"):
        in_order(night, [[label for label in night for _ in range(4)]])


@pytest.mark.parametrize(
    "dates", ["1225 0126 0226", "0925 0126 0526", "122025 12026 22026", "311226 070127 140127"]
)
def test_a_date_without_separators_is_not_taken_for_a_count(dates):
    with pytest.raises(ValueError, match="The sheet has the cohorts in the order"):
        in_order(dates.split(), [dates.split()])


@pytest.mark.parametrize(
    ("labels", "rows"),
    [
        (["C1", "C2", "C3"], [2, 2, 1, 1, 0, 0]),  # the newest are on top
        (["C1", "C2", "C3"], [1, 0, 2, 1, 0, 2]),  # they were sorted by something else
        (["1", "2", "3"], [1, 1, 0, 0, 2, 2]),
        (["7", "90", "365"], [1, 1, 0, 0, 2, 2]),
        (["1001", "1002", "1003"], [1, 1, 0, 0, 2, 2]),
        (["2026-01-05", "2026-01-12", "2026-01-19"], [1, 1, 0, 0, 2, 2]),
    ],
)
def test_rows_that_cast_no_doubt_on_the_labels(labels, rows):
    column = [labels[i] for i in rows]
    assert in_order(column, [column]) == labels


def rows_of(labels, times=4):
    return [label for label in labels.split() for _ in range(times)]


@pytest.mark.parametrize(
    ("column", "by_rows", "by_labels"),
    [
        (rows_of("51 52 1"), "'51', '52', '1'", "'1', '51', '52'"),
        (rows_of("52 1"), "'52', '1'", "'1', '52'"),
        (rows_of("C2 C1"), "'C2', 'C1'", "'C1', 'C2'"),
        ([*rows_of("51 52 1"), "52"], "'51', '52', '1'", "'1', '51', '52'"),
        (rows_of("11 12 1 11 12 1"), "'11', '12', '1'", "'1', '11', '12'"),
        (rows_of("2026-12-21 2026-01-04"), "'2026-12-21', '2026-01-04'", "'2026-01-04', "),
        (rows_of("26/01/28 26/02/15 26/03/04"), "'26/01/28', ", "'26/03/04', "),
    ],
)
def test_rows_that_contradict_any_labels_are_named_with_both_orders(column, by_rows, by_labels):
    (said,) = doubts([column], [[column]])
    assert f"in the order {by_rows}" in said
    assert f"read as {by_labels}" in said


@pytest.mark.parametrize(
    "columns",
    [
        [rows_of("1 2 3")],
        [rows_of("3 2 1")],  # the newest are on top
        [rows_of("2 1 3 1 3 2 2 1 3", times=1)],  # they were sorted by something else
        [rows_of("1 3"), rows_of("2 4")],
        [rows_of("red blue")],
        [["1", "1", ""]],
    ],
)
def test_rows_that_contradict_nothing(columns):
    assert doubts(columns, [[[x for x in column if x]] for column in columns]) == []


def test_a_cohort_that_comes_before_a_logged_look_is_named():
    (said,) = doubts([rows_of("1 2 3")], [[["2"], ["3"], ["1"]]])
    assert "order '2', '3', '1', but their labels read as '1', '2', '3'" in said
    assert doubts([rows_of("1 2 3")], [[["1", "2"], ["2"], [], ["3"]]]) == []
