"""Reading an input as a run does, for the tests of tables and features."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from weaklb_cli.errors import DataError
from weaklb_cli.features.survey import build_features
from weaklb_cli.options import resolve_options
from weaklb_cli.tables.read import read_table
from weaklb_cli.workers import Workers


def features_of(source, **given):
    """`source` is a path, a DataFrame or a dict of columns."""
    options = resolve_options(**(given if "min_size_column" in given else {"min_size": 3} | given))
    source = pd.DataFrame(source) if isinstance(source, dict) else source
    return build_features(read_table(source, options), options)


def records_of(features):
    """The quasi-identifiers as they would be published if every record were a center."""
    return features.encoding.to_table(features.values).to_pydict()


def decoded(features, centers):
    """What is published for free centers."""
    values = features.encoding.center_values(centers, None, features.values, Workers())
    return features.encoding.to_table(values)


def mean_of(features, rows=slice(None)):
    """What is published for one cluster of these records, if all columns are numbers or dates."""
    return decoded(features, features.space().points[rows].mean(axis=0, keepdims=True)).to_pylist()[
        0
    ]


def warns(features, words):
    return any(words in warning for warning in features.outline.warnings)


def refusal(source, error=DataError, **given):
    """The message, which no exception with the library's own words may hide behind."""
    with pytest.raises(error) as raised:
        features_of(source, **given)
    assert raised.value.__cause__ is None
    assert raised.value.__context__ is None or raised.value.__suppress_context__
    return str(raised.value)


def saved(folder, content, name="table.csv"):
    """A file with this text, these bytes, or this Arrow table as Parquet."""
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, pa.Table):
        pyarrow.parquet.write_table(content, path := path.with_suffix(".parquet"))
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
