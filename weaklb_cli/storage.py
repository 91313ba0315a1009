"""Object stores behind the interface of a path. Their libraries are imported only when used."""

import contextlib
import errno
import fnmatch
import functools
import importlib.util
import logging
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath, PurePosixPath
from typing import Any, Self, cast

from weaklb_cli.errors import DataError, UsageError

# By scheme, which is also the name of the extra that installs the library.
_LIBRARIES = {"s3": "s3fs", "gs": "gcsfs", "az": "adlfs"}
_ADDRESS = re.compile(r"([A-Za-z][\w+.:-]*?\w)://(.*)", re.DOTALL)
_BUCKET_AND_KEY = re.compile(r"[\w.-]+(/[^?]*)?")


class StoreError(DataError):
    """A store failed. Unlike an OSError, this cannot be taken for a damaged file."""


class AccessDenied(StoreError):
    """The store answered, and said no."""


def locate(name: "str | os.PathLike[str] | StoredPath") -> Path:
    """The file or folder that a user named. A StoredPath stands in for a Path from here on."""
    if isinstance(name, StoredPath):
        return cast(Path, name)
    text = os.fspath(name)
    if not (address := _ADDRESS.fullmatch(text)):
        if (scheme := Path(text).as_posix().partition(":/")[0]) in _LIBRARIES and ":" in text:
            raise UsageError(f"An address begins with {scheme}://. In Python, give it as a str.")
        return Path(text)
    # No message repeats the address, which may hold a password.
    scheme, rest = address[1].lower(), address[2]
    if scheme not in _LIBRARIES:
        raise UsageError(
            f"weaklb cannot use {scheme}:// addresses. Give a path, or s3://, gs:// or az://."
        )
    if not _BUCKET_AND_KEY.fullmatch(rest) or ".." in rest.split("/"):
        raise UsageError(
            f"An address has the form {scheme}://bucket/folder/name, and nothing more. "
            "Give credentials and the account in the environment."
        )
    _require_library(scheme)
    return cast(Path, StoredPath(scheme, PurePosixPath(rest).parts))


def is_place(source: object) -> bool:
    """Whether `locate` takes it."""
    return isinstance(source, str | os.PathLike | StoredPath)


def for_arrow(path: Path) -> Any:
    """What Arrow's readers take. They read a local file fastest by its name."""
    return path.open("rb") if isinstance(path, StoredPath) else path


def is_open_to_others(folder: Path) -> bool:
    """By its mode. Windows and object stores have access rules instead, which we cannot judge."""
    has_mode = sys.platform != "win32" and not isinstance(folder, StoredPath)
    return has_mode and bool(folder.stat().st_mode & 0o077)


def real_path(path: Path) -> Path:
    """With links followed. Unlike `resolve`, this does not fail on a loop of them."""
    return path if isinstance(path, StoredPath) else Path(os.path.realpath(path))


def stamp(path: Path) -> tuple[int, object]:
    """A file's size, and something that changes with its content."""
    if isinstance(path, StoredPath):
        details = path.details()
        return details["size"], details.get("ETag") or details.get("etag")
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True, order=True)
class StoredPath:
    """An object, or the objects below a prefix. It holds no connection and no credentials.

    It has no `__fspath__`, so nothing can mistake it for a local name.
    """

    scheme: str
    parts: tuple[str, ...]  # The bucket comes first.
    listed_as: str | None = field(default=None, compare=False)  # Saves a request per entry.

    def __str__(self) -> str:
        return f"{self.scheme}://{'/'.join(self.parts)}"

    def __truediv__(self, below: str | PurePath) -> Self:
        return self._at(*self.parts, *PurePosixPath(below).parts)

    @property
    def key(self) -> str:
        return "/".join(self.parts)

    @property
    def name(self) -> str:
        return self.parts[-1]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def parents(self) -> list[Self]:
        return [self._at(*self.parts[:stop]) for stop in range(len(self.parts) - 1, 0, -1)]

    @property
    def parent(self) -> Self:
        return (self.parents or [self])[0]

    def absolute(self) -> Self:
        return self

    def relative_to(self, folder: Self) -> PurePosixPath:
        return PurePosixPath(*self.parts).relative_to(PurePosixPath(*folder.parts))

    def details(self) -> dict[str, Any]:
        return self._store.info(self.key)

    def exists(self) -> bool:
        return self._kind() is not None

    def is_dir(self) -> bool:
        return self._kind() == "directory"

    def is_file(self) -> bool:
        return self._kind() == "file"

    def is_symlink(self) -> bool:
        return False

    def iterdir(self) -> Iterator[Self]:
        for entry in self._store.ls(self.key, detail=True):
            # Consoles make a folder as an empty object with the folder's own name.
            if name := entry["name"].removeprefix(self.key).strip("/"):
                yield replace(self, parts=(*self.parts, name), listed_as=entry["type"])

    def glob(self, pattern: str) -> Iterator[Self]:
        first, _, rest = pattern.partition("/")
        with contextlib.suppress(FileNotFoundError):
            for entry in self.iterdir():
                if first == "**":
                    yield from [entry] if fnmatch.fnmatchcase(entry.name, rest) else []
                    yield from entry.glob(pattern) if entry.is_dir() else []
                elif fnmatch.fnmatchcase(entry.name, first):
                    yield from entry.glob(rest) if rest else [entry]

    def objects(self) -> list[Self]:
        """All below this prefix, at any depth."""
        found = self._store.find(self.key)
        names = (name.removeprefix(self.key) for name in found if not name.endswith("/"))
        return [replace(self / name[1:], listed_as="file") for name in names if name]

    def open(self, mode: str) -> Any:
        # Arrow jumps between columns, so whatever was read ahead would be thrown away.
        return _Guarded(self._store.open(self.key, mode, cache_type="none"), self)

    def read_bytes(self) -> bytes:
        return self._store.cat_file(self.key)

    def write_bytes(self, data: bytes) -> None:
        self._store.pipe_file(self.key, data)

    def copy(self, target: "StoredPath") -> None:
        """Within one store, which does the work."""
        self._store.cp_file(self.key, target.key)

    def unlink(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._store.rm_file(self.key)

    def _at(self, *parts: str) -> Self:
        return replace(self, parts=parts, listed_as=None)

    def _kind(self) -> str | None:
        try:
            return self.listed_as or self.details()["type"]
        except FileNotFoundError:
            return None

    @property
    def _store(self) -> Any:
        _require_library(self.scheme)
        import fsspec

        with _plain_errors(self):
            # Other processes write too, so no listing may be remembered.
            return _Guarded(fsspec.filesystem(self.scheme, use_listings_cache=False), self)


class _Guarded:
    """One of fsspec's file systems or files, whose every call fails in our own words."""

    def __init__(self, inner: Any, path: StoredPath) -> None:
        self._inner, self._path = inner, path

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._inner, name)
        return _plain_errors(self._path)(found) if callable(found) else found

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        if failure and self.writable():  # Closing would store the part that was written.
            with contextlib.suppress(StoreError, OSError):
                self.discard()
            self._inner.closed = True
        self.close()


@contextlib.contextmanager
def _plain_errors(path: StoredPath) -> Iterator[None]:
    """The libraries quote keys and signed requests, and a folder's name may be a record's value."""
    bucket = f"{path.scheme}://{path.parts[0]}"
    try:
        yield
    except MemoryError:
        raise
    except FileNotFoundError:
        raise FileNotFoundError(errno.ENOENT, "No such object or bucket") from None
    except PermissionError:
        raise AccessDenied(
            f"Access to {bucket} was denied. Check the credentials, and what they may do there."
        ) from None
    except Exception as error:
        raise StoreError(
            f"A request to {bucket} failed ({type(error).__name__}). "
            "Check the credentials, the endpoint and the network."
        ) from None


@functools.cache
def _require_library(scheme: str) -> None:
    library = _LIBRARIES[scheme]
    if not importlib.util.find_spec(library):
        raise UsageError(
            f"{scheme}:// needs {library}. Install it with: pip install 'weaklb[{scheme}]'"
        )
    logging.getLogger(library).addHandler(logging.NullHandler())  # Or it prints failed requests.
