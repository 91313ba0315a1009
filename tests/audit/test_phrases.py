import pytest

from weaklb_cli.audit.phrases import at_least, at_most, counted, figure, names, percent


@pytest.mark.parametrize(
    ("phrase", "value", "text"),
    [
        (at_least, 4.9999, "4.99"),
        (at_least, 4.1, "4.1"),
        (at_least, 1_000_000, "1,000,000"),
        (at_most, 0.7401, "0.75"),
        (at_most, 1.1, "1.10"),
        (figure, 0.012345678, "0.01235"),
        (figure, 9_999.7, "10,000"),
        (percent, 0, "0%"),
        (percent, 1e-9, "<0.01%"),
        (percent, 0.030567, "3.06%"),
        (percent, 0.99996, "99.9%"),
        (percent, 1 - 1e-15, "100%"),
        (percent, 12.5, "1,250%"),
    ],
)
def test_numbers(phrase, value, text):
    assert phrase(value) == text


def test_counts_and_lists():
    assert [counted(count, "row") for count in (1, 1.001, 1.5)] == ["1 row", "1 row", "1.5 rows"]
    assert names(list("abcd"), most=2) == "a, b and 2 more"
