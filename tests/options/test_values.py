import contextlib
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weaklb_cli.errors import UsageError
from weaklb_cli.options import Options
from weaklb_cli.options.catalog import OPTIONS, parse_value


@pytest.mark.parametrize(
    ("name", "value", "parsed"),
    [
        ("min_size", "5", 5),
        ("min_size", np.int32(5), 5),
        ("epsilon", "0.1", Fraction(1, 10)),
        ("epsilon", "1/3", Fraction(1, 3)),
        ("epsilon", 1 / 3, Fraction(1, 3)),
        ("epsilon", 0.1 + 0.2, Fraction(3, 10)),
        ("epsilon", "0.123456789", Fraction(123456789, 10**9)),
        ("epsilon", "1e-9", Fraction(1, 10**9)),
        ("beta", 0.5, Fraction(1, 2)),
        ("columns", 'a,"b,c"', ("a", "b,c")),
        ("columns", ["a,b", 0], ("a,b", "0")),
        ("column_weight", ["a=b=2", "c=1/2"], {"a=b": 2, "c": 0.5}),
        ("column_weight", {"a": 3}, {"a": 3}),
        ("na_values", -200, ("-200",)),
        ("delimiter", "tab", "\t"),
        ("encoding", "Windows-1252", "cp1252"),
    ],
)
def test_accepted(name, value, parsed):
    assert parse_value(name, value) == parsed


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("min_size", [0, -1, 2.5, "2.5", True, "five", 10**30]),
        ("epsilon", [0, 1, "1/0", "nan", "1e-12", "1e999999999", 1 - 2**-53, True, [0.5]]),
        ("beta", [0.49, 1, "inf"]),
        ("mode", ["3-weak", 2, ["weak"]]),
        ("columns", ["", "a,,b", "a,a", [None]]),
        ("column_weight", ["a", "a=0", "a=-1", "a=nan", "=2", "a=1,a=2"]),
        ("decimals", [-1]),
        ("delimiter", ["", ";;", '"', "\n", "§", 1]),
        ("encoding", ["klingon", "base64", 8]),
        ("date_format", ["dd/mm/yyyy"]),
        ("header", ["no", 1]),
        ("seed", [-1]),
        ("threads", [0]),
    ],
)
def test_refused_by_name(name, values):
    for value in values:
        with pytest.raises(UsageError, match=f"^--{name.replace('_', '-')} takes"):
            parse_value(name, value)


@given(st.fractions(0, 1, max_denominator=10**6).filter(lambda share: 0 < share < 1))
def test_a_fraction_survives_the_report(share):
    options = Options(epsilon=share)
    assert Options.from_parameters(options.as_parameters()) == options
    assert parse_value("epsilon", float(share)) == share


SCALARS = st.text('0123456789./-=e,"\n% a\0') | st.integers() | st.floats() | st.booleans()


@given(SCALARS | st.lists(SCALARS) | st.dictionaries(st.text(), SCALARS))
def test_any_value_is_refused_or_parsed_for_good(value):
    for name in OPTIONS:
        parsed = None
        with contextlib.suppress(UsageError):
            parsed = parse_value(name, value)
        assert parsed is None or parse_value(name, parsed) == parsed
