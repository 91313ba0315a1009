"""Short and long help, and what a shell is told to complete."""

import pytest

from tests.command import weaklb
from weaklb_cli.cli.exit_codes import run


@pytest.mark.parametrize("command", ["anonymize", "sweep", "inspect"])
def test_short_help_leaves_out_the_rare_options(command):
    short, full = weaklb(command, "-h"), weaklb(command, "--help")
    assert short.code == full.code == 0
    assert "--columns" in short.out and "--help" in short.out
    assert "--encoding" in full.out and "--encoding" not in short.out


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ins", "plain,inspect"),
        ("anonymize ta", "file,ta"),
        ("verify rel", "file,rel"),
        ("anonymize t.csv --config a", "file,a"),
        ("anonymize t.csv --eff", "plain,--effort"),
        ("anonymize t.csv --missing k", "plain,keep"),
        ("sweep t.csv --mode weak,s", "plain,weak,strict"),
    ],
)
def test_completion(monkeypatch, capfd, typed, offered):
    monkeypatch.setenv("_WEAKLB_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"weaklb {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert run([]) == 0
    assert capfd.readouterr().out.strip() == offered
