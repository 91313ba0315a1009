from datetime import UTC, date, datetime

import pyarrow as pa
import pytest

from tests.inputs import features_of, mean_of, records_of, refusal, saved, warns
from weaklb_cli.errors import UsageError


def file_of(folder, *cells):
    return saved(folder, "n;when\n" + "".join(f"{n};{cell}\n" for n, cell in enumerate(cells)))


@pytest.mark.parametrize(
    ("cells", "pattern", "mean"),
    [
        (["2020-01-31", "2020-02-02", "NA"], None, date(2020, 2, 1)),
        (["31/01/2020", "2/2/2020"], None, date(2020, 2, 1)),
        (["January 31, 1820", "February 2, 1820"], None, date(1820, 2, 1)),
        (["2020-01-01", "9999-12-31", "2020-01-01"], None, date(4680, 1, 1)),
        (["9999-12-31 23:59:59.9999999"], None, datetime.max),
        (["01/02/2020", "03/02/2020"], "%d/%m/%Y", date(2020, 2, 2)),
        (["20200131", "20200202"], "%Y%m%d", date(2020, 2, 1)),
        (["01/02/2020", "01/02/2020 10:00"], "%d/%m/%Y", datetime(2020, 2, 1, 5)),
        (["30 June 2020", "2nd Jul 2020", "1 Sept. 2020", "30 April 2020"], None, date(2020, 7, 1)),
        (["Friday, January 31, 2020", "Sun, Feb 2, 2020"], None, date(2020, 2, 1)),
        (["31JAN2020", "02FEB2020"], None, date(2020, 2, 1)),
        (["31. 1. 2020", "2. 2. 2020"], None, date(2020, 2, 1)),
        (["07/2020", "9/2020"], None, date(2020, 8, 1)),
        (["July 2020", "Sep 2020"], None, date(2020, 8, 1)),
        (["31.01.2020, 10:00", "31.01.2020, 12:00"], None, datetime(2020, 1, 31, 11)),
        (["2020-01-31 10:00 AM", "2020-01-31 2:00 PM"], None, datetime(2020, 1, 31, 12)),
        (["2020-01-31 10:00:00 UTC"], None, datetime(2020, 1, 31, 10, tzinfo=UTC)),
        (["2020-01-01", "2020-01-01 10:00:02"], None, datetime(2020, 1, 1, 5, 0, 1)),
        (["1/31/2020 9:00 AM", "1/31/2020 1:00 PM"], None, datetime(2020, 1, 31, 11)),
        (
            ["2020-01-01T03:00:00+02:00", "2020-01-01T03:00:00Z"],
            None,
            datetime(2020, 1, 1, 2, tzinfo=UTC),
        ),
    ],
)
def test_dates_are_averaged_as_time_and_published_as_dates(tmp_path, cells, pattern, mean):
    features = features_of(file_of(tmp_path, *cells), columns="when", date_format=pattern)
    assert mean_of(features) == {"when": mean}


@pytest.mark.parametrize(
    ("cells", "pattern", "words"),
    [
        (["01/02/2020", "03/04/2020"], None, "--date-format '%d/%m/%Y' or '%m/%d/%Y'"),
        (["01.02.2020 10:00", "03.04.2020 11:00"], None, "--date-format '%d.%m.%Y' or"),
        (["13/02/2020", "14/02/2020", "02/15/2020"], None, "line 4, column 'when'"),
        (["2020-01-31", "2020-02-30", "2020-03-01"], None, "line 3, column 'when'"),
        (["2020-01-31", "today", "2020-03-01"], None, "line 3, column 'when'"),
        (["2020-01-31", "2020", "2020-03-01"], None, "line 3, column 'when'"),
        (["31. Januar 2020", "3. März 2020"], None, "no date in a known format"),
        (["1 marraskuuta 2020", "2 marraskuuta 2020"], None, "no date in a known format"),
        (["31/01/55", "30/01/56"], None, "four-digit year"),
        (["2020-01-31T10:00Z", "2020-01-31T10:00"], None, "no zone"),
        (["01/02/2020", "13/02/2020"], "%m/%d/%Y", "line 3, column 'when': this does not fit"),
        (["2020-01-31", "2020-02-01"], "%d.%m.%Y", "fits no chosen column"),
    ],
)
def test_doubtful_dates_are_refused(tmp_path, cells, pattern, words):
    assert words in refusal(file_of(tmp_path, *cells), columns="when", date_format=pattern)


@pytest.mark.parametrize(
    ("pattern", "words"), [("%Q", "no pattern"), ("%Y-%M-%d", "no month"), ("%Y", "no month")]
)
def test_a_format_that_is_none_is_wrong_usage(tmp_path, pattern, words):
    path = file_of(tmp_path, "2020-01-31")
    assert words in refusal(path, UsageError, columns="when", date_format=pattern)


def test_a_format_of_digits_takes_no_shorter_numbers_for_dates():
    columns = {"when": [20200131, 20200201], "pay": [201011, 198512]}
    features = features_of(columns, columns="when,pay", date_format="%Y%m%d")
    assert features.outline.description["kinds"] == {"when": "date", "pay": "number"}


def test_two_digit_years_draw_a_warning(tmp_path):
    features = features_of(file_of(tmp_path, "31/01/55"), columns="when", date_format="%d/%m/%y")
    assert warns(features, "1969 to 2068")


@pytest.mark.parametrize("mark", [datetime(1900, 1, 1), datetime(9999, 12, 31)])
@pytest.mark.parametrize("store", [lambda moment: moment, datetime.date, "{:%d.%m.%Y}".format])
def test_a_date_that_stands_for_missing_is_pointed_out_and_can_be_declared(mark, store):
    columns = {"when": list(map(store, [mark, datetime(2020, 1, 31)]))}
    assert warns(features_of(columns, columns="when"), "--na-values")
    declared = features_of(columns, columns="when", na_values=f"{mark:%Y-%m-%d}")
    assert declared.outline.description["filled"] == {"when": 1}


@pytest.mark.parametrize(
    ("far", "kind"), [(2**31 - 1, pa.date32()), (-(2**62), pa.timestamp("ms"))]
)
def test_a_stored_date_beyond_the_calendar_is_refused(tmp_path, far, kind):
    path = saved(tmp_path, pa.table({"when": pa.array([0, far], kind)}))
    assert "row 1 (counting from 0), column 'when': the date" in refusal(path, columns="when")


def test_dates_count_only_when_named(tmp_path):
    features = features_of(file_of(tmp_path, "01/02/2020", "03/04/2020"))
    assert features.outline.description["unused_columns"] == ["when"]


def test_dates_that_pass_for_numbers_draw_a_warning(tmp_path):
    assert warns(features_of(file_of(tmp_path, "20200131", "20200202")), "--date-format")


def test_stored_times_keep_their_instant_and_precision(tmp_path):
    moments = [datetime(2021, 3, 4, 5, 6, 7, 123_457, UTC), datetime(1969, 1, 1, 0, 0, 0, 1, UTC)]
    table = pa.table({"when": pa.array(moments, pa.timestamp("ns", "Europe/Oslo"))})
    assert records_of(features_of(saved(tmp_path, table), columns="when")) == {"when": moments}
