"""Running the command, in this process or its own, and reading what it wrote."""

import contextlib
import io
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from weaklb_cli.cli.exit_codes import run

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"


@dataclass(frozen=True)
class Run:
    code: int
    out: str
    err: str


def weaklb(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = run([str(argument) for argument in arguments])
    return Run(code, out.getvalue(), err.getvalue())


def start(*arguments, setup="", **streams):
    """The command as a process of its own, after the Python statements in `setup`."""
    program = f"{setup}\nfrom weaklb_cli.cli import main\nmain()"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.Popen(command, text=True, **streams)


@dataclass(frozen=True)
class Written:
    folder: Path
    run: Run

    @property
    def report(self):
        return json.loads((self.folder / "private/report.json").read_text())

    def claim(self, **parameters):
        """Forge the report, as if the run had had these options."""
        report = self.report
        report["parameters"] |= parameters
        (self.folder / "private/report.json").write_text(json.dumps(report))

    def table(self, name, **reading):
        [path] = self.folder.glob(f"*/{name}.*")
        return pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, **reading)


def release_of(source, options, name="release"):
    """Anonymize into a folder beside `source`, and insist that it works and verifies."""
    folder = source.with_name(name)
    made = weaklb("anonymize", source, "-o", folder, *options.split())
    assert made.code == 0, made.err
    verified = weaklb("verify", folder, "--input", source)
    assert verified.code == 0, verified.err
    return Written(folder, made)


def write_csv(folder, **columns):
    path = folder / "table.csv"
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def table_of(folder, rows):
    """Spaces separate the rows."""
    path = folder / "table.csv"
    path.write_text(rows.replace(" ", "\n") + "\n")
    return path


def refusal_of(source, options, code=1):
    """The error of a run that must fail, and write nothing."""
    failed = weaklb("anonymize", source, "-o", source.with_name("refused"), *options.split())
    assert failed.code == code and not source.with_name("refused").exists(), failed.err
    return failed.err


def random_columns(rows=60, seed=0):
    return dict(zip("xyz", np.random.default_rng(seed).normal(size=(3, rows)), strict=True))


def files_in(folder):
    """The bytes of every file below a folder, hidden ones too."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def tables_in(folder):
    """The files that must repeat exactly; the reports hold times."""
    return {name: data for name, data in files_in(folder).items() if "report" not in name}
