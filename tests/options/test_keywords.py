"""One definition of each option serves the flags, the config file and Python."""

import inspect
import json
import pydoc

import pytest

import weaklb
import weaklb_cli
from tests.command import ROOT, release_of
from tests.command import weaklb as command
from weaklb_cli.cli.commands import weaklb as commands
from weaklb_cli.options import Options, keywords
from weaklb_cli.options.catalog import OPTIONS, options_of
from weaklb_cli.options.delivery import Delivery

FUNCTIONS = ["anonymize", "inspect", "sweep", "verify"]


def test_every_option_has_a_place_in_a_run():
    assert set(OPTIONS) == {*vars(Options()), *vars(Delivery()), "config"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_flags_keywords_and_types_agree(name):
    function, group = getattr(weaklb, name), getattr(keywords, f"{name.title()}Options")
    listed = list(inspect.signature(function).parameters)[1:]
    assert listed == list(options_of(group)) == list(group.__annotations__)
    flags = {own.name for own in commands.commands[name].params if own.opts[0].startswith("-")}
    assert flags - {"json", "quiet", "h", "help"} == set(listed)
    assert all(f"{own}: " in pydoc.render_doc(function) for own in listed)
    assert function is getattr(weaklb_cli, name)


def test_both_packages_are_typed():
    assert all((ROOT / name / "py.typed").exists() for name in ("weaklb", "weaklb_cli"))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_unknown_keyword_is_refused(name, table):
    with pytest.raises(weaklb.UsageError, match="no option named colums"):
        getattr(weaklb, name)(table, colums="x")


def test_sweep_and_inspect_return_what_the_commands_print(table):
    assert weaklb.inspect(table) == json.loads(command("inspect", table, "--json").out)
    printed = json.loads(command("sweep", table, "-B", "3,6", "--effort", "none", "--json").out)
    returned = weaklb.sweep(table, min_size=[3, 6], effort="none")
    assert [own["risk"] for own in returned] == [own["risk"] for own in printed]


def test_a_verification_is_true_only_if_it_passed(table):
    written = release_of(table, "-B 3 --effort none")
    assert weaklb.verify(written.folder, input=table)
    written.claim(min_size=30)
    failed = weaklb.verify(written.folder)
    assert not failed and failed.violations
