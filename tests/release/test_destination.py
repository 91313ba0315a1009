import os
from pathlib import Path

import pytest

from tests.command import files_in, release_of, weaklb
from weaklb_cli import pipeline
from weaklb_cli.release import destination


@pytest.fixture
def earlier(table):
    return release_of(table, "-B 3 --effort none").folder


def assert_refused_before_the_work(root, source, output, *flags):
    before = files_in(root)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "read_table", None)
        failed = weaklb("anonymize", source, "-B", 3, "-o", output, *flags)
    assert failed.code == 2
    assert "--output" in failed.err
    assert files_in(root) == before
    return failed.err


@pytest.mark.parametrize(
    ("source", "output"),
    [("a/people.csv", "people"), ("people.csv.gz", "people"), ("parts/", "parts"), ("-", "stdin")],
)
def test_default_output(source, output):
    assert str(destination.default_output(source)) == f"{output}-anonymized"


def test_an_earlier_release_needs_force(table, earlier):
    assert "--force" in assert_refused_before_the_work(table.parent, table, earlier)


def test_force_leaves_nothing_of_the_earlier_release(table):
    release_of(table, "-B 3 --microdata --format parquet")
    folder = release_of(table, "-B 5 --force").folder
    assert list(files_in(folder / "public")) == ["representatives.csv"]
    assert sorted(table.parent.iterdir()) == [folder, table]


@pytest.mark.parametrize(
    "stray",
    ["notes.txt", ".git/HEAD", "private/.key", "public/microdata.csv", "public/old/table.csv"],
)
def test_force_spares_a_file_that_weaklb_did_not_write(table, earlier, stray):
    (earlier / stray).parent.mkdir(exist_ok=True)
    (earlier / stray).write_text("mine")
    assert "did not write" in assert_refused_before_the_work(
        table.parent, table, earlier, "--force"
    )


@pytest.mark.parametrize("report", [None, "{", "[]", '{"format_version": 1}'])
def test_force_spares_a_folder_that_only_looks_like_a_release(table, earlier, report):
    (earlier / "private/report.json").unlink()
    if report:
        (earlier / "private/report.json").write_text(report)
    assert_refused_before_the_work(table.parent, table, earlier, "--force")


def test_force_spares_what_a_link_leads_to(table, earlier):
    (earlier / "public").rename(table.with_name("website"))
    (earlier / "public").symlink_to(table.with_name("website"))
    assert_refused_before_the_work(table.parent, table, earlier, "--force")


def test_force_spares_the_input_under_any_name(table, earlier):
    inside, alias = earlier / "public/representatives.csv", table.with_name("alias.csv")
    alias.symlink_to(inside)
    for source in (inside, alias):
        assert "input" in assert_refused_before_the_work(table.parent, source, earlier, "--force")


def test_force_spares_a_file_that_arrives_during_the_run(table, earlier, monkeypatch):
    solve, before = pipeline.solve, files_in(earlier)
    notes = earlier / "notes.txt"
    monkeypatch.setattr(
        pipeline, "solve", lambda *given: notes.write_text("mine") and solve(*given)
    )
    assert weaklb("anonymize", table, "-B", 5, "-o", earlier, "--force").code == 2
    assert files_in(earlier) == before | {"notes.txt": b"mine"}


@pytest.mark.parametrize("output", ["table.csv", "table.csv/below", ".", "..", "x" * 300])
def test_an_unusable_output_is_refused(table, output):
    assert_refused_before_the_work(table.parent, table, table.parent / output, "--force")


def test_the_current_folder_and_the_inside_of_the_input_are_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "current folder" in assert_refused_before_the_work(tmp_path, "table.csv", ".")
    assert "inside the input" in assert_refused_before_the_work(tmp_path, ".", "release")


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
@pytest.mark.parametrize("output", ["locked", "locked/release"])
def test_a_read_only_place_is_refused(table, output):
    table.with_name("locked").mkdir(mode=0o500)
    assert_refused_before_the_work(table.parent, table, table.parent / output)


def test_an_empty_folder_is_filled_through_a_link_and_keeps_its_mode(table):
    empty, link = table.with_name("empty"), table.with_name("link")
    empty.mkdir(mode=0o700)
    link.symlink_to(empty)
    release_of(table, "-B 3", "link")
    assert link.is_symlink()
    assert [path.stat().st_mode & 0o777 for path in (empty, empty / "private")] == [0o700, 0o700]


def test_no_release_goes_inside_the_public_folder_of_another(table, earlier):
    (link := table.parent / "link").symlink_to(earlier / "public")
    for output in (earlier / "public/sub", earlier / "public/a/b", link / "sub"):
        assert "public folder" in assert_refused_before_the_work(earlier, table, output, "--force")
    (earlier / "private").rename(table.parent / "safe")
    assert "public folder" in assert_refused_before_the_work(earlier, table, link / "sub")


def test_a_release_that_is_replaced_during_the_look_does_not_seem_foreign(
    table, earlier, monkeypatch
):
    rivals = [release_of(table, "-B 3 --effort none --format parquet", "rival").folder]
    entries = destination._entries

    def entries_after_a_swap(folder):
        if rivals:
            folder.rename(table.with_name("replaced"))
            rivals.pop().rename(folder)
        return entries(folder)

    monkeypatch.setattr(destination, "_entries", entries_after_a_swap)
    assert release_of(table, "-B 5 --effort none --force").report["min_weight"] >= 5


def test_a_file_system_that_ignores_modes_is_refused(table, monkeypatch):
    mkdir = os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode: mkdir(path) or Path(path).chmod(0o777))
    output = table.with_name("release")
    assert "ignores modes" in assert_refused_before_the_work(table.parent, table, output)


def test_a_folder_bound_from_the_same_device_is_refused(table, monkeypatch):
    (bound := table.with_name("my volume")).mkdir()
    mounts = table.with_name("mountinfo")
    mounts.write_text(f"36 35 98:0 /data {table.parent}/my\\040volume rw - ext4 /dev/root rw\n")
    monkeypatch.setattr(destination, "_MOUNTS", mounts)
    assert "mount point" in assert_refused_before_the_work(table.parent, table, bound)
    assert not destination.Destination.checked(bound / "release", False, None).holds_release()
