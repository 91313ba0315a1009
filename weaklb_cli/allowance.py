"""What a container, a job or `ulimit` allows this process. The machine's figures ignore that."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUP_ROOT = Path("/sys/fs/cgroup")
_M_ARENA_MAX = -8  # From glibc's malloc.h.


def memory_rooms() -> Iterator[int]:
    """The bytes left in each control group around this process that has a limit."""

    def room(folder: Path, is_unified: bool) -> int:
        limit = (folder / ("memory.max" if is_unified else "memory.limit_in_bytes")).read_text()
        # Cached files count towards the group's total, but give way when memory is needed.
        used = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int(limit) - int(used.get("anon" if is_unified else "total_rss", 0))

    return _in_each_group("memory", room)


def core_quotas() -> Iterator[int]:
    """The cores that each control group around this process may keep busy, rounded up."""

    def cores(folder: Path, is_unified: bool) -> int:
        files = ["cpu.max"] if is_unified else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        quota, period = map(int, " ".join((folder / file).read_text() for file in files).split())
        return -(-quota // period)

    return (count for count in _in_each_group("cpu", cores) if count > 0)  # -1 is no quota.


def address_limit() -> int | None:
    """The bytes of `ulimit -v`, which counts memory that is reserved and never used."""
    if sys.platform != "linux":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit


def reserve_sparingly() -> None:
    """Under such a limit only, as it costs speed. Call it before the numeric libraries load."""
    if address_limit():
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Its own reserves 1 GiB.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each has a buffer.
        with contextlib.suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)  # Or every thread reserves 64 MiB.


def _in_each_group(controller: str, read: Callable[[Path, bool], int]) -> Iterator[int]:
    try:
        memberships = [line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        is_unified = controllers == ""  # Version 2 has one tree for all controllers.
        if is_unified or controller in controllers.split(","):
            root = _GROUP_ROOT if is_unified else _GROUP_ROOT / controller
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with contextlib.suppress(OSError, ValueError):  # No such group here, or no limit.
                    yield read(root / folder, is_unified)
