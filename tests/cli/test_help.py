"""Short and long help, and what a shell is told to complete."""

import pytest

from tests.command import start, weaklb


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
def test_completion(monkeypatch, typed, offered):
    monkeypatch.setenv("_WEAKLB_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"weaklb {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    with start() as process:
        assert (process.communicate()[0].strip(), process.returncode) == (offered, 0)
