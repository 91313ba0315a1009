"""Where a release may go. Nothing is ever replaced but the files of an earlier release."""

import contextlib
import errno
import json
import os
import re
import tempfile
import uuid
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from weaklb_cli.errors import UsageError
from weaklb_cli.interrupts import uninterrupted
from weaklb_cli.layout import (
    CLAIM,
    DRAFT,
    PRIVATE,
    PUBLIC,
    REPORT,
    is_part_name,
    possible_files,
    release_files,
)
from weaklb_cli.storage import (
    AccessDenied,
    StoredPath,
    StoreError,
    is_open_to_others,
    is_place,
    locate,
    real_path,
)

STANDARD_INPUT = "-"
_PACKED = re.compile(r"\.(gz|zip|bz2|xz|zst)$")
_MOUNTS = Path("/proc/self/mountinfo")

Identity = os.stat_result | StoredPath | None


def default_output(source: str) -> Path:
    path = locate("stdin" if source == STANDARD_INPUT else source)
    name = path.resolve().name if path.name in ("", "..") else path.name
    return Path(f"{Path(_PACKED.sub('', name)).stem}-anonymized")


@dataclass(frozen=True)
class Destination:
    named: Path  # As the user wrote it, for messages.
    folder: Path  # Absolute, with links followed.
    force: bool
    source: Identity  # The input, known by identity whatever it is called.

    @classmethod
    def checked(cls, named: Path, force: bool, source: Identity) -> "Destination":
        """Raises UsageError unless a release could be put there now."""
        try:
            kind = StoredDestination if isinstance(named, StoredPath) else cls
            destination = kind(named, real_path(named), force, source)
            destination.holds_release()
            destination._check_place()
        except OSError as error:
            raise UsageError(
                f"Cannot write to {named}: {error.strerror}. Choose another --output."
            ) from None
        except StoreError as error:
            raise UsageError(str(error)) from None
        return destination

    def holds_release(self) -> bool:
        """True for a release to replace, False if absent or empty; else raises UsageError."""
        try:
            if self._is_vacant():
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

    def _is_vacant(self) -> bool:
        return not any(self.folder.iterdir())

    def _contents(self) -> list[Path]:
        return _entries(self.folder)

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
        for path in self._contents():
            name = path.relative_to(self.folder).as_posix()
            if path.is_symlink() or not _is_own(path, name, own_files):
                return f"holds {name}, which weaklb did not write"
            if self._is_source(path):
                return "holds the input"
        return None

    def _check_place(self) -> None:
        # Neither can be swapped for a finished folder.
        if _is_mount(self.folder) or Path.cwd() == self.folder:
            raise UsageError(
                f"{self.named} is the current folder or a mount point. "
                f"Name a folder inside it, such as --output {self.named / 'release'}."
            )
        if self.folder.exists() and not os.access(self.folder, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        existing = [folder for folder in self.folder.parents if folder.exists()]
        self._check_surroundings(existing)
        # Only trying tells whether a folder is writable, and whether it keeps a mode.
        with uninterrupted, tempfile.TemporaryDirectory(prefix=DRAFT, dir=existing[0]) as trial:
            if is_open_to_others(Path(trial)):
                raise UsageError(
                    f"The file system of {self.named} ignores modes, so {PRIVATE}/ would be open "
                    "to other users. Choose an --output on another one, such as your home folder, "
                    "or mount it with dir_mode=0700 (CIFS) or metadata (WSL)."
                )

    def _check_surroundings(self, above: list[Path]) -> None:
        if any(map(self._is_source, above)):
            raise UsageError(f"{self.named} lies inside the input. Choose another --output.")
        if any(map(_is_public, above)):
            raise UsageError(
                f"{self.named} lies inside the {PUBLIC} folder of a release, where its private "
                "files would be published. Choose another --output."
            )

    def _is_source(self, path: Path) -> bool:
        found = identify(path)
        if isinstance(found, os.stat_result) and isinstance(self.source, os.stat_result):
            return os.path.samestat(self.source, found)
        return found is not None and found == self.source


class StoredDestination(Destination):
    """A prefix in an object store. `upload.py` says how a release gets there."""

    folder: Any  # A StoredPath.

    def release_objects(self) -> list[StoredPath]:
        """Those that a release could have, whether or not it is whole."""
        return [path for path in self._contents() if self._could_be_own(path)]

    def _could_be_own(self, path: Path) -> bool:
        name = path.relative_to(self.folder).as_posix()
        return _is_own(path, name, possible_files()) and not self._is_source(path)

    def _is_vacant(self) -> bool:
        """What a cut-off upload left does not count."""
        if not (contents := self._contents()):
            return True
        return (
            self.folder / REPORT not in contents
            and any(self.folder.glob(f"{PRIVATE}/{DRAFT}*"))
            and all(map(self._could_be_own, contents))
        )

    def _contents(self) -> list[Any]:
        drafts = str(self.folder / PRIVATE / DRAFT)
        return [path for path in self.folder.objects() if not str(path).startswith(drafts)]

    def _reason_to_keep(self) -> str | None:
        return self._foreign_content()

    def _check_place(self) -> None:
        if self.folder.is_file():
            raise UsageError(f"{self.named} is a file. Choose another --output.")
        with contextlib.suppress(AccessDenied):  # The prefixes above may be someone else's.
            self._check_surroundings([self.folder, *self.folder.parents])
        trial = self.folder / PRIVATE / f"{DRAFT}{uuid.uuid4().hex}" / CLAIM
        with uninterrupted:
            trial.write_bytes(b"")
            trial.unlink()


def identify(source: Any) -> Identity:
    """The file or folder behind an input, if there is one."""
    if not is_place(source):
        return None
    if isinstance(path := locate(source), StoredPath):
        return path
    try:
        return os.fstat(0) if source == STANDARD_INPUT else path.stat()
    except OSError:
        return None  # Reading will say what is wrong.


def _is_mount(folder: Path) -> bool:
    """`ismount` alone misses a folder that is bound from the same device."""
    try:
        points = [line.split()[4] for line in _MOUNTS.read_bytes().splitlines()]
    except OSError:
        points = []
    listed = re.sub(rb"[ \t\n\\]", lambda found: b"\\%03o" % ord(found[0]), bytes(folder))
    return listed in points or os.path.ismount(folder)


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


def _is_own(path: Path, name: str, own_files: Collection[str]) -> bool:
    if path.is_dir():
        return name in (PUBLIC, PRIVATE) or (name in own_files and path.suffix == ".parquet")
    is_part = name.rpartition("/")[0] in own_files and is_part_name(path.name)
    return path.is_file() and (name in own_files or is_part)


def _entries(folder: Path) -> list[Path]:
    """Three levels are enough: a deeper folder is foreign itself."""
    below = (f"{name}/{pattern}" for name in (PUBLIC, PRIVATE) for pattern in ("*", "*.parquet/*"))
    return sorted(path for pattern in ("*", *below) for path in folder.glob(pattern))
