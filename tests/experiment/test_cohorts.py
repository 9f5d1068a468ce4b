import pytest

from seqlib.experiment.cohorts import in_order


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
    ],
    ids=" ".join,
)
def test_an_uncertain_order_is_refused(labels):
    with pytest.raises(ValueError, match="no order that is certain"):
        in_order(labels)


def test_other_labels_may_show_how_a_date_is_written():
    labels = ["03/02/2026", "02/03/2026"]
    assert in_order(labels, beside=["28/01/2026"]) == labels
    assert in_order(labels, beside=["01/28/2026"]) == labels[::-1]
