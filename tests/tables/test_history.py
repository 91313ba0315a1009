import pyarrow as pa
import pytest

from tests.inputs import features_of, refusal, saved
from weaklb_cli.errors import DataError
from weaklb_cli.options import resolve_options
from weaklb_cli.runner import Runner
from weaklb_cli.tables.pieces import open_pieces
from weaklb_cli.tables.read import read_table

ROWS = pa.table({"x": [1, 2, 3]})
LOGS = {
    "_delta_log/00000000000000000000.json": "Delta Lake",
    ".hoodie/hoodie.properties": "Hudi",
    "_spark_metadata/0": "Spark stream",
    "metadata/v2.metadata.json": "Iceberg",
    "metadata/00001-9c12d441-03fe-4693-9a96-a0705ddf69c1.gz.metadata.json": "Iceberg",
}


def lake_with(root, log):
    saved(root, "{}", f"lake/people/{log}")
    for version in ("old", "new"):
        saved(root, ROWS, f"lake/people/data/town=Ely/{version}")
    return root / "lake/people"


@pytest.mark.parametrize("log", LOGS)
@pytest.mark.parametrize("named", ["..", ".", "data", "data/town=Ely", "data/town=Ely/old.parquet"])
def test_a_table_with_history_is_refused_from_any_place(tmp_path, log, named):
    source = lake_with(tmp_path, log) / named
    message = refusal(source)
    assert LOGS[log] in message
    assert "Export the current rows" in message
    with pytest.raises(DataError, match="Export the current rows"):
        open_pieces(source, Runner())


@pytest.mark.parametrize("target", ["data", "data/town=Ely/old.parquet"])
@pytest.mark.parametrize("named", ["links", "links/link"])
def test_a_link_into_the_table_is_refused(tmp_path, target, named):
    (tmp_path / "links").mkdir()
    (tmp_path / "links/link").symlink_to(lake_with(tmp_path, "_delta_log/0.json") / target)
    assert "Delta Lake" in refusal(tmp_path / named)


def test_a_table_whose_data_are_linked_from_another_disk_is_refused(tmp_path):
    data = lake_with(tmp_path, "metadata/v1.metadata.json") / "data"
    data.symlink_to(data.rename(tmp_path / "disk"))
    assert "Iceberg" in refusal(data / "town=Ely")


def test_the_current_folder_may_be_inside_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(lake_with(tmp_path, "_delta_log/0.json") / "data")
    assert "Delta Lake" in refusal(".")
    assert features_of(saved(tmp_path, ROWS, "export/all").parent).outline.size == 3
    assert features_of("../../../export").outline.size == 3


def test_what_only_resembles_history_is_read(tmp_path):
    saved(tmp_path, "{}", "metadata/2024-survey.metadata.json")
    saved(tmp_path, ROWS, "data/metadata/part")
    saved(tmp_path, "{}", "data/_unread/_delta_log/0.json")
    assert features_of(tmp_path / "data").outline.size == 3
    table = lake_with(tmp_path, "_delta_log/0.json")
    assert features_of(saved(table, "x\n1\n2\n3\n")).outline.size == 3


def test_the_input_of_an_earlier_release_can_still_be_opened(tmp_path):
    source = lake_with(tmp_path, "_spark_metadata/0")
    assert len(read_table(source, resolve_options(min_size=3), allow_history=True).data) == 6
    assert len(open_pieces(source, Runner(), allow_history=True)[1]) == 2
