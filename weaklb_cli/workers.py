"""The threads of one run, and its line to whoever shows progress."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

from weaklb_cli.allowance import core_quotas

Item = TypeVar("Item")
Result = TypeVar("Result")

# Called with a step's name and the share of it that is done, from 0 to 1.
Progress = Callable[[str, float], None]


def ignore_progress(step: str, done: float) -> None:
    """Show nothing."""


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *core_quotas()])


@dataclass(frozen=True)
class Workers:
    """Runs tasks on threads. Work is never cut by the thread count, so results do not vary."""

    threads: int = 1
    progress: Progress = ignore_progress

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item], step: str | None = None
    ) -> list[Result]:
        """The results in the order of `items`. A task that maps in turn must use `alone()`."""
        items = list(items)
        spread = self.threads > 1 and len(items) > 1
        pending = _pool(self.threads, os.getpid()).map(task, items) if spread else map(task, items)
        results = []
        for result in pending:
            results.append(result)
            if step:
                self.progress(step, len(results) / len(items))
        return results

    def map_ranges(
        self, task: Callable[[int, int], Result], count: int, size: int, step: str | None = None
    ) -> list[Result]:
        """Call `task(start, stop)` on consecutive ranges of at most `size`."""
        starts = range(0, count, size)
        return self.map(lambda start: task(start, min(start + size, count)), starts, step)

    def silent(self) -> "Workers":
        return replace(self, progress=ignore_progress)

    def alone(self) -> "Workers":
        """One silent thread, for use inside a task."""
        return replace(self, threads=1, progress=ignore_progress)


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits a pool without its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="weaklb")
