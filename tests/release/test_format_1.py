"""Releases outlive the version that wrote them. Never regenerate the files in format_1/."""

import shutil
from pathlib import Path

import pytest

from tests.command import release_of, weaklb

KEPT = Path(__file__).with_name("format_1")


@pytest.mark.parametrize("name", ["fractional", "microdata"])
def test_verify_opens_it_and_force_replaces_it(tmp_path, name):
    copy = shutil.copytree(KEPT, tmp_path / "copy")
    (copy / name / "private").chmod(0o700)  # git does not keep this mode.
    verified = weaklb("verify", copy / name, "--input", copy / "people.csv")
    assert verified.code == 0, verified.err
    assert release_of(copy / "people.csv", "-B 4 --force", name).report["min_weight"] >= 4


def test_verify_opens_the_parts_that_a_cluster_wrote(tmp_path):
    copy = shutil.copytree(KEPT, tmp_path / "copy")
    (copy / "parts" / "private").chmod(0o700)
    verified = weaklb("verify", copy / "parts", "--input", copy / "people.parquet")
    assert verified.code == 0, verified.err
