"""Where a release may go. Nothing is ever replaced but the files of an earlier release."""

import errno
import json
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from weaklb_cli.errors import UsageError
from weaklb_cli.interrupts import uninterrupted
from weaklb_cli.layout import PRIVATE, PUBLIC, REPORT, is_part_name, release_files

STANDARD_INPUT = "-"


def default_output(source: str) -> Path:
    path = Path("stdin" if source == STANDARD_INPUT else source)
    name = path.resolve().name if path.name in ("", "..") else path.name
    return Path(f"{Path(name.removesuffix('.gz')).stem}-anonymized")


@dataclass(frozen=True)
class Destination:
    named: Path  # As the user wrote it, for messages.
    folder: Path  # Absolute, with links followed.
    force: bool
    source: os.stat_result | None  # The input, known by identity whatever it is called.

    @classmethod
    def checked(cls, named: Path, force: bool, source: os.stat_result | None) -> "Destination":
        """Raises UsageError unless a release could be put there now."""
        try:
            destination = cls(named, Path(os.path.realpath(named)), force, source)
            destination.holds_release()
            destination._check_place()
        except OSError as error:
            raise UsageError(
                f"Cannot write to {named}: {error.strerror}. Choose another --output."
            ) from None
        return destination

    def holds_release(self) -> bool:
        """True for a release to replace, False if absent or empty; else raises UsageError."""
        try:
            if not any(self.folder.iterdir()):
                return False
            reason = self._reason_to_keep()
        except FileNotFoundError:
            return False
        if reason:
            raise UsageError(
                f"{self.named} {reason}, and --force replaces only an earlier release. "
                "Choose another --output."
            )
        if not self.force:
            raise UsageError(
                f"{self.named} already holds a release. "
                "Replace it with --force, or choose another --output."
            )
        return True

    def _reason_to_keep(self) -> str | None:
        """Looks again if another run swapped its release in: parts of two would seem foreign."""
        while True:
            seen, reason = _version(self.folder), self._foreign_content()
            if seen == _version(self.folder):
                return reason

    def _foreign_content(self) -> str | None:
        own_files = _files_named_by_report(self.folder)
        if not own_files:
            return "is not empty"
        for path in _entries(self.folder):
            name = path.relative_to(self.folder).as_posix()
            if path.is_symlink() or not _is_own(path, name, own_files):
                return f"holds {name}, which weaklb did not write"
            if self._is_source(path):
                return "holds the input"
        return None

    def _check_place(self) -> None:
        # Neither can be swapped for a finished folder.
        if os.path.ismount(self.folder) or Path.cwd() == self.folder:
            raise UsageError(
                f"{self.named} is the current folder or a mount point. "
                f"Name a folder inside it, such as --output {self.named / 'release'}."
            )
        if self.folder.exists() and not os.access(self.folder, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        existing = [folder for folder in self.folder.parents if folder.exists()]
        if any(map(self._is_source, existing)):
            raise UsageError(f"{self.named} lies inside the input. Choose another --output.")
        if any(map(_is_public, existing)):
            raise UsageError(
                f"{self.named} lies inside the {PUBLIC} folder of a release, where its private "
                "files would be published. Choose another --output."
            )
        with uninterrupted, tempfile.TemporaryDirectory(prefix=".weaklb-", dir=existing[0]):
            pass  # Only trying tells whether a folder is writable.

    def _is_source(self, path: Path) -> bool:
        found = identify(path)
        return bool(self.source and found and os.path.samestat(self.source, found))


def identify(source: object) -> os.stat_result | None:
    """The file or folder behind an input, if there is one."""
    if not isinstance(source, str | os.PathLike):
        return None
    try:
        return os.fstat(0) if source == STANDARD_INPUT else Path(source).stat()
    except OSError:
        return None  # Reading will say what is wrong.


def _version(folder: Path) -> tuple[int, int]:
    status = folder.stat()
    return status.st_ino, status.st_ctime_ns  # A new folder may reuse a deleted one's number.


def _is_public(folder: Path) -> bool:
    """Whether it is a release's public folder, even one whose private folder was moved away."""
    return folder.name.lower() == PUBLIC and (
        any(folder.glob("representatives.*")) or (folder.parent / REPORT).exists()
    )


def _files_named_by_report(folder: Path) -> list[str]:
    try:
        report = json.loads((folder / REPORT).read_bytes())
        return release_files(report["parameters"]) if "format_version" in report else []
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return []
    except (ValueError, LookupError, TypeError):  # Some other program's report.
        return []


def _is_own(path: Path, name: str, own_files: list[str]) -> bool:
    if path.is_dir():
        return name in (PUBLIC, PRIVATE) or (name in own_files and path.suffix == ".parquet")
    is_part = name.rpartition("/")[0] in own_files and is_part_name(path.name)
    return path.is_file() and (name in own_files or is_part)


def _entries(folder: Path) -> list[Path]:
    """Three levels are enough: a deeper folder is foreign itself."""
    below = (f"{name}/{pattern}" for name in (PUBLIC, PRIVATE) for pattern in ("*", "*.parquet/*"))
    return sorted(path for pattern in ("*", *below) for path in folder.glob(pattern))
