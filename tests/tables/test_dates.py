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
        (["01.02.2020 10:00", "03.04.2020 11:00"], None, "'%d.%m.%Y %H:%M'"),
        (["13/02/2020", "14/02/2020", "02/15/2020"], None, "line 4, column 'when'"),
        (["2020-01-31", "2020-02-30", "2020-03-01"], None, "line 3, column 'when'"),
        (["2020-01-31", "today", "2020-03-01"], None, "line 3, column 'when'"),
        (["2020-01-31", "2020", "2020-03-01"], None, "line 3, column 'when'"),
        (["31/01/55", "30/01/56"], None, "four-digit year"),
        (["2020-01-31T10:00Z", "2020-01-31T10:00"], None, "no zone"),
        (["01/02/2020", "13/02/2020"], "%m/%d/%Y", "line 3, column 'when': this does not fit"),
        (["2020-01-31", "2020-02-01"], "%d.%m.%Y", "fits no chosen column"),
    ],
)
def test_doubtful_dates_are_refused(tmp_path, cells, pattern, words):
    assert words in refusal(file_of(tmp_path, *cells), columns="when", date_format=pattern)


def test_a_format_that_is_none_is_wrong_usage(tmp_path):
    path = file_of(tmp_path, "2020-01-31")
    assert "no pattern" in refusal(path, UsageError, columns="when", date_format="%Q")


def test_dates_count_only_when_named(tmp_path):
    features = features_of(file_of(tmp_path, "01/02/2020", "03/04/2020"))
    assert features.description["unused_columns"] == ["when"]


def test_dates_that_pass_for_numbers_draw_a_warning(tmp_path):
    assert warns(features_of(file_of(tmp_path, "20200131", "20200202")), "--date-format")


def test_stored_times_keep_their_instant_and_precision(tmp_path):
    moments = [datetime(2021, 3, 4, 5, 6, 7, 123_457, UTC), datetime(1969, 1, 1, 0, 0, 0, 1, UTC)]
    table = pa.table({"when": pa.array(moments, pa.timestamp("ns", "Europe/Oslo"))})
    assert records_of(features_of(saved(tmp_path, table), columns="when")) == {"when": moments}
