"""What counts as an address, and what errors say of one."""

import importlib.util
import pickle
from pathlib import Path

import pytest

from tests.command import start, weaklb
from tests.storage.keys import KEY_ID, SECRET
from weaklb_cli import anonymize, storage
from weaklb_cli.errors import UsageError
from weaklb_cli.storage import locate


def uses_of(address, table):
    return [
        ("anonymize", address, "-B", 3),
        ("anonymize", table, "-B", 3, "-o", address),
        ("sweep", address, "-B", 3),
        ("verify", address),
        ("verify", table.parent, "--input", address),
    ]


@pytest.mark.parametrize(
    ("address", "cure"),
    [
        (f"ftp://{KEY_ID}:{SECRET}@127.0.0.1/x", "cannot use ftp://"),
        ("simplecache::s3://bucket/x", "cannot use simplecache::s3://"),
        (f"s3://{KEY_ID}:{SECRET}@bucket/x", "in the environment"),
        (f"s3://bucket/x?sig={SECRET}", "in the environment"),
        ("s3://", "s3://bucket/"),
        ("s3:/bucket/x", "begins with s3://"),
    ],
)
def test_a_wrong_address_is_wrong_usage_and_is_not_repeated(table, monkeypatch, address, cure):
    monkeypatch.chdir(table.parent)
    for arguments in uses_of(address, table):
        failed = weaklb(*arguments)
        assert (failed.code, cure in failed.err) == (2, True), failed.err
        assert SECRET not in failed.err and KEY_ID not in failed.err
    assert list(table.parent.iterdir()) == [table]


def test_an_address_that_pathlib_has_folded_is_no_local_folder(table):
    with pytest.raises(UsageError, match="as a str"):
        anonymize(table, min_size=3, output=Path("s3://bucket/x"))


@pytest.mark.parametrize("name", ["s3", "a:b.csv", "C://data", "in/s3://x"])
def test_local_names_stay_local(name):
    assert locate(name) == Path(name)


@pytest.mark.parametrize("scheme", ["s3", "gs", "az"])
def test_a_missing_library_gives_the_install_command(monkeypatch, scheme):
    storage._require_library.cache_clear()
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(UsageError, match=rf"pip install 'weaklb\[{scheme}\]'"):
        locate(f"{scheme}://bucket/x")


def test_a_local_run_loads_no_library_for_stores(table):
    forbid = "import sys; sys.modules['fsspec'] = sys.modules['s3fs'] = None"
    options = ("-B", 3, "--effort", "none", "--format", "parquet")
    process = start("anonymize", table, *options, cwd=table.parent, setup=forbid)
    errors = process.communicate()[1]
    assert process.returncode == 0, errors


def test_a_stored_path_acts_as_a_local_one(bucket, tmp_path, s3):
    for name in ("a/b[1].csv", "a/c/d.parquet", "ab"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        for root in (tmp_path, bucket):
            (root / name).write_bytes(name.encode())
    s3.call_s3("put_object", Bucket=bucket.name, Key="a/")  # A folder, as consoles make them.

    def seen_from(root):
        patterns = ("*", "a/*", "a/*/*.parquet", "**/*", "absent/*")
        found = [path for pattern in patterns for path in sorted(root.glob(pattern))]
        return [
            (str(path.relative_to(root)), path.suffix, path.is_dir() or path.read_bytes())
            for path in found
        ]

    assert seen_from(pickle.loads(pickle.dumps(bucket))) == seen_from(tmp_path)
    assert [path.name for path in (bucket / "a").objects()] == ["b[1].csv", "d.parquet"]


def test_a_write_that_fails_stores_nothing(bucket):
    with pytest.raises(ZeroDivisionError), (bucket / "half").open("wb") as file:
        file.write(b"half")
        raise ZeroDivisionError
    assert not (bucket / "half").exists()


@pytest.mark.parametrize(("failure", "cause"), [(PermissionError, "denied"), (KeyError, "failed")])
def test_the_words_of_a_library_are_never_shown(table, bucket, s3, monkeypatch, failure, cause):
    async def fail(*arguments, **settings):
        raise failure(f"{KEY_ID} signed with {SECRET}")

    monkeypatch.chdir(table.parent)
    monkeypatch.setattr(type(s3), "_call_s3", fail)
    monkeypatch.setattr(type(s3), "set_session", fail)
    for arguments in uses_of(bucket / "x", table)[:4]:
        failed = weaklb(*arguments)
        assert failed.code and cause in failed.err
        assert SECRET not in failed.err and KEY_ID not in failed.err
