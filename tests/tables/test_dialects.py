"""A table saved in any dialect reads as the clean one does, or is refused with the cure."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.inputs import features_of, records_of, saved
from tests.tables.dialects import COLUMNS, Dialect, random_table
from weaklb_cli.errors import WeaklbError


@pytest.mark.parametrize("seed", range(120))
def test_a_table_in_a_random_dialect_reads_back(tmp_path, seed):
    generator = random.Random(seed)
    table, dialect = random_table(generator), Dialect(generator)
    features = features_of(saved(tmp_path, dialect.write(table)), columns=COLUMNS)
    assert records_of(features) == table
    assert features.outline.description["detected"]["delimiter"] == dialect.delimiter
    assert features.outline.description["detected"]["decimal"] == dialect.decimal


PIECES = [*'ab019,,;;\t|.." \n\n\r-é\0', "NA", "1.5", "2020-01-31", "sep=;", "1e999", "Total"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=40), st.sampled_from([None, True, False]))
def test_any_text_is_read_or_refused_in_our_own_words(tmp_path_factory, pieces, header):
    path = saved(tmp_path_factory.getbasetemp(), "".join(pieces), "any.csv")
    try:
        features = features_of(path, header=header)
    except WeaklbError as error:
        assert str(error).count("\n") == 0
    else:
        assert features.space().size == features.outline.description["rows"] > 0
