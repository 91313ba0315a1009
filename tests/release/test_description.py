import json

import pytest

from tests.command import release_of, table_of, weaklb

ROWS = "age,sex,w,dx 21,m,1,a 22,m,2,b 26,m,1,a 50,f,3,b 51,f,1,a 55,f,2,a"
OPTIONS = "-B 3 --effort none --strata sex --weight-column w"


def package_of(release):
    return json.loads((release.folder / "public/datapackage.json").read_text())


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_it_lists_the_public_tables_and_their_columns(tmp_path, kind):
    options = f"{OPTIONS} --describe --keep dx --ranges --format {kind}"
    package = package_of(release := release_of(table_of(tmp_path, ROWS), options))
    assert package["weaklb"] == {"min_size": 3, "mode": "strict", "epsilon": None, "beta": None}
    assert "by cluster_population" in package["description"]
    assert [own["path"] for own in package["resources"]] == [
        f"representatives.{kind}",
        f"microdata.{kind}",
    ]
    for resource in package["resources"]:
        types = {field["name"]: field["type"] for field in resource["schema"]["fields"]}
        assert list(types) == list(release.table(resource["name"]))
        assert (types["sex"], types["age_low"]) == ("string", "number")


def test_it_does_not_depend_on_the_records(tmp_path):
    tables = (ROWS, ROWS.replace("21,m,1", "19,m,7") + " 80,f,1,c")
    first, second = (
        package_of(release_of(table_of(tmp_path, rows), f"{OPTIONS} --describe --force"))
        for rows in tables
    )
    assert first == second and "several clusters" in first["description"]


def test_it_is_checked_and_replaced_like_any_file_of_the_release(tmp_path):
    source = table_of(tmp_path, ROWS)
    release = release_of(source, f"{OPTIONS} --describe")
    path = release.folder / "public/datapackage.json"
    path.write_text(json.dumps(package_of(release) | {"cost": 1}))
    assert "other than the description" in weaklb("verify", release.folder).err
    release_of(source, f"{OPTIONS} --force")
    assert not path.exists() and len(list(tmp_path.iterdir())) == 2
    release.claim(describe=True)
    assert "datapackage.json is missing" in weaklb("verify", release.folder).err
