"""Signals, pipes, terminals, imports and unexpected failures."""

import contextlib
import os
import pty
import signal
import subprocess
import sys

import pytest

from tests.command import files_in, release_of, start, weaklb
from weaklb_cli import __version__, compiled, pipeline

QUICK = ("-B", 3, "--effort", "none")

# Replaces a step by native code that never returns and ignores signals, like a kernel.
HANG = """
import ctypes, signal, weaklb_cli.{module} as module
def hang(*arguments):
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    print("hanging", flush=True)
    ctypes.CDLL(None).pause()
module.{step} = hang
signal.signal(signal.SIGINT, signal.default_int_handler)  # A test runner may have it ignored.
"""


@pytest.mark.parametrize(
    ("module", "step", "sent", "code"),
    [
        ("pipeline", "solve", signal.SIGINT, 130),
        ("release.release", "require_none", signal.SIGINT, 130),
        ("release.release", "require_none", signal.SIGTERM, 143),
    ],
)
def test_a_signal_ends_native_code_and_leaves_the_earlier_release(table, module, step, sent, code):
    folder = release_of(table, "-B 3 --effort none").folder
    before, setup = files_in(table.parent), HANG.format(module=module, step=step)
    with start("anonymize", table, *QUICK, "-o", folder, "--force", setup=setup) as process:
        try:
            assert process.stdout.readline() == "hanging\n"
            process.send_signal(sent)
            assert process.communicate(timeout=600)[1].endswith("Interrupted.\n")
        finally:
            process.kill()
    assert process.returncode == code
    assert files_in(table.parent) == before
    assert sorted(table.parent.iterdir()) == [folder, table]


def test_standard_input_into_a_closed_pipe(table):
    reader, writer = os.pipe()
    os.close(reader)
    with table.open() as source:
        process = start("anonymize", "-", *QUICK, stdin=source, stdout=writer, cwd=table.parent)
    os.close(writer)
    assert "Error" not in process.communicate()[1]
    assert process.returncode == 0
    assert weaklb("verify", table.with_name("stdin-anonymized"), "--input", table).code == 0


def test_progress_appears_on_a_terminal_only(table):
    assert "Clustering" not in release_of(table, "-B 3 --effort none").run.err
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    arguments = ("anonymize", table, *QUICK, "-o", table.with_name("other"))
    process = start(*arguments, stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), os.fdopen(screen, "rb", buffering=0) as output:
        while chunk := output.read(4096):
            shown += chunk
    assert "Clusters" in process.communicate()[0]
    assert b"Writing and checking" in shown
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l")  # The cursor is back.


@pytest.mark.parametrize("arguments", ["--help", "anonymize --help", "anonymize table.csv -k 3"])
def test_help_and_wrong_usage_load_no_numeric_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "weaklb_cli", *arguments.split()]
    finished = subprocess.run(command, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "k-anonymity" in finished.stdout + finished.stderr
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "pyarrow", "numba", "scipy"}


def test_version():
    assert weaklb("--version").out == f"weaklb {__version__}\n"


@pytest.mark.parametrize(("flags", "notices"), [("", 1), ("--quiet", 0)])
def test_compiling_is_announced_once(table, monkeypatch, flags, notices):
    solve = pipeline.solve

    def compile_and_solve(problem, settings):
        for listener in compiled.compile_listeners * 2:
            listener()
        return solve(problem, settings)

    monkeypatch.setattr(pipeline, "solve", compile_and_solve)
    assert release_of(table, f"-B 3 {flags}").run.err.count("Compiling") == notices


@pytest.mark.parametrize(
    ("error", "message"), [(MemoryError, "Out of memory"), (KeyError, "KeyError at pipeline.py")]
)
def test_an_unexpected_failure_is_one_line_without_its_values(table, monkeypatch, error, message):
    def fail(problem, settings):
        raise error("secret value")

    monkeypatch.setattr(pipeline, "solve", fail)
    monkeypatch.delenv("WEAKLB_TRACEBACK", raising=False)
    failed = weaklb("anonymize", table, *QUICK, "-o", table.with_name("release"))
    assert failed.code == 1
    assert message in failed.err
    assert "secret" not in failed.err and len(failed.err.splitlines()) == 1
