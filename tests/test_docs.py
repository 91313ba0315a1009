"""The docs are run, and kept in step with the product."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.command import ROOT, SAMPLES, release_of, weaklb
from weaklb_cli.cli.commands import weaklb as commands
from weaklb_cli.clustering import effort
from weaklb_cli.options import Options
from weaklb_cli.options.catalog import CHOICES
from weaklb_cli.options.parsers import flag

needs_make = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert found
    return found


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """The current folder holds the samples, cut short, and `weaklb` is on the path."""
    samples = shutil.copytree(SAMPLES, tmp_path / "sample_data")
    pd.read_csv(samples / "people.csv", dtype=str)[:300].to_csv(samples / "people.csv", index=False)
    pd.read_parquet(samples / "people.parquet")[:300].to_parquet(samples / "people.parquet")
    (tmp_path / "tables").mkdir()
    shutil.copy(samples / "people.csv", tmp_path / "tables")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.delenv("MAKEFLAGS", raising=False)
    monkeypatch.setattr(effort, "_MOST_BONUS", 1)  # The extra work that small tables get.
    return tmp_path


@pytest.mark.parametrize("page", ["README.md", "sample_data/README.md", "docs/inspect.md"])
def test_commands(clone, page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        if words := shlex.split(line, comments=True):
            assert (words[0], weaklb(*words[1:]).code) == ("weaklb", 0), line


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_python_examples(clone, page):
    for block in blocks(page, "python"):
        exec(block, {})
    [public] = clone.glob("*/public")
    assert weaklb("verify", public.parent).code == 0


def test_the_examples_in_the_help(clone, monkeypatch):
    monkeypatch.chdir("sample_data")
    helps = "".join(weaklb(name, "--help").out for name in commands.commands)
    examples = re.findall(r"^    weaklb (.*)", helps, re.M)
    assert len(examples) > 5
    for example in examples:
        replacing = ["--force"] if re.match("anonymize|.*--write-config", example) else []
        assert weaklb(*example.split(), *replacing).code == 0, example


def shows(page, printed):
    """Whether every line of the page's block is among those that were printed."""
    return set(page.splitlines()) <= set(printed.splitlines())


def test_the_rows_that_open_the_readme(clone):
    page = (ROOT / "README.md").read_text()
    rows = re.findall(r"^\| (\w+) \| (\d+) \| (\d+) \| +\| (\d+) \| (\d+) \|$", page, re.M)
    assert len(rows) == 6
    Path("staff.csv").write_text("id,age,income\n" + "\n".join(",".join(row[:3]) for row in rows))
    assert weaklb(*re.search("`weaklb (anonymize staff.*?)`", page)[1].split()).code == 0
    published = Path("staff-anonymized/public/microdata.csv").read_text().split()
    assert published[1:] == [",".join(row[3:]) for row in rows]


def test_the_walkthrough(clone):
    page, printed = "docs/walkthrough.md", Path("sample_data/clinic.csv").read_text()
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        run = weaklb(*shlex.split(line)[1:])
        assert run.code == 0, line
        printed += run.out + run.err
    assert all(shows(block, printed) for block in blocks(page, "text"))
    assert all(shows(block, Path("clinic.toml").read_text()) for block in blocks(page, "toml"))
    # The warnings that the page accepts are the only ones.
    report = json.loads(Path("clinic-anonymized/private/report.json").read_text())
    accepted = ("header in line 3", "kept as blanks", "published unchanged")
    assert [text for text in report["warnings"] if not any(own in text for own in accepted)] == []


def test_the_config_example(clone):
    Path("run.toml").write_text(blocks("docs/commands.md", "toml")[0])
    report = release_of(clone / "tables/people.csv", "--config run.toml").report
    assert report["parameters"]["column_weight"] == {"age": 2}


@needs_make
def test_the_makefile_recipe(clone):
    Path("Makefile").write_text(blocks("docs/recipes.md", "make")[0])
    Path("weaklb.toml").write_text(blocks("docs/recipes.md", "toml")[0])
    subprocess.run(["make"], check=True)
    assert weaklb("verify", "releases/people", "--input", "tables/people.csv").code == 0
    assert subprocess.run(["make", "--question"]).returncode == 0


def test_the_batch_recipe(clone):
    Path("tables/empty.csv").touch()
    script = blocks("docs/recipes.md", "bash")[0]
    finished = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert finished.returncode == 1
    assert "empty: cannot be processed" in finished.stderr
    assert list(Path("outbox").glob("*/*")) == [Path("outbox/people/representatives.csv")]


@needs_make
@pytest.mark.parametrize("target", ["demo", "tables/people-anonymized"])
def test_the_projects_makefile_anonymizes(clone, target):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, clone)
    planned = subprocess.check_output(["make", "--dry-run", "-s", target], text=True)
    assert weaklb(*planned.splitlines()[-1].split()[1:]).code == 0


def test_every_flag_is_documented_and_none_other():
    page = (ROOT / "docs/commands.md").read_text()
    first_cells = " ".join(re.findall(r"^\| (`-.*?) \|", page, re.M))
    flags = {
        name
        for command in commands.commands.values()
        for option in command.params
        for name in option.opts + option.secondary_opts
        if name.startswith("-")
    }
    assert set(re.findall(r"`(-[\w-]+)", first_cells)) == flags


@pytest.mark.parametrize("name", CHOICES)
def test_choices_and_defaults_are_documented(name):
    page, default = (ROOT / "docs/commands.md").read_text(), getattr(Options(), name)
    assert all(f"`{choice}`" in page for choice in CHOICES[name])
    assert default is None or re.search(rf"`{flag(name)} \w+` \| `{default}` \|", page)
