"""Work as Dask tasks. Each depends on its arguments alone, so Dask may repeat it anywhere."""

import contextlib
import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial, reduce
from itertools import islice
from pathlib import Path
from typing import Any

import dask
import distributed
from dask.delayed import Delayed

from weaklb_cli import __version__
from weaklb_cli.distributed.memory import LEAST_MEMORY, give_back_memory, trimming
from weaklb_cli.errors import WeaklbError, describe_fault
from weaklb_cli.layout import CLAIM
from weaklb_cli.storage import StoredPath
from weaklb_cli.workers import Progress

_FAN_IN = 8
_NEEDS_THIS_VERSION = f"needs weaklb {__version__}. Install it there, and start that process again."


class _Holding(Delayed):
    __slots__ = ("sources",)


def holding(made: Delayed, sources: Any) -> Delayed:
    """Dask's graphs name kept results without holding them, so workers could drop them early."""
    holder = _Holding(made.key, made.dask)
    holder.sources = sources
    return holder


def task(function: Callable[..., Any], *results: Any, **constants: Any) -> Delayed:
    """A call of `function` on the results of other tasks, or lists of them."""
    key = f"{function.__name__.strip('_')}-{uuid.uuid4().hex}"
    call = dask.delayed(partial(_guarded, function, constants), key)
    return holding(call(*results, dask_key_name=key), results)


def fold(tasks: Sequence[Delayed], merge: Callable[[Any, Any], Any]) -> Delayed:
    """All results merged, in an order that does not depend on which is ready first."""
    while len(tasks) > 1:
        starts = range(0, len(tasks), _FAN_IN)
        tasks = [task(_merge_all, tasks[at : at + _FAN_IN], merge=merge) for at in starts]
    return tasks[0]


def _merge_all(results: list[Any], merge: Callable[[Any, Any], Any]) -> Any:
    return reduce(merge, results)


def _guarded(function: Callable[..., Any], constants: dict[str, Any], *results: Any) -> Any:
    """Workers log what a task raises, with its causes, and libraries quote the values at fault."""
    failure: Exception
    try:
        return function(*results, **constants)
    except (WeaklbError, MemoryError) as error:
        failure = error
    except OSError as error:
        failure = OSError(error.errno, "")
    except Exception as error:
        if os.environ.get("WEAKLB_TRACEBACK"):
            raise
        failure = WeaklbError(describe_fault(error))
    finally:
        give_back_memory()
    failure.__context__ = None
    raise failure


@contextlib.contextmanager
def _explaining_losses() -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker:
        raise WeaklbError(
            "One task ended several workers in turn, probably for lack of memory. "
            "Give each worker more memory or fewer threads."
        ) from None
    except (CancelledError, distributed.comm.CommClosedError, distributed.client.ClosedClientError):
        raise WeaklbError(
            "The scheduler was lost or cancelled the run, so nothing was written. Run again."
        ) from None


@dataclass(frozen=True)
class Cluster:
    client: distributed.Client
    progress: Progress

    def keep(self, step: str, *groups: list[Delayed]) -> list[list[Delayed]]:
        """Run the tasks, and leave their results with the workers."""
        self.progress(step, 0)
        kept = self.client.persist(
            [each for group in groups for each in group], optimize_graph=False
        )
        futures = distributed.futures_of(kept)
        for done, future in enumerate(distributed.as_completed(futures), 1):
            if future.status in ("error", "cancelled"):
                future.result()  # Raises the task's error.
            self.progress(step, done / len(futures))
        rest = iter(kept)
        return [list(islice(rest, len(group))) for group in groups]

    def keep_one(self, step: str, single: Delayed) -> Delayed:
        return self.keep(step, [single])[0][0]

    def fetch(self, step: str, tasks: list[Delayed]) -> list[Any]:
        """Run the tasks, and bring their results here. They must be small."""
        [kept] = self.keep(step, tasks)
        return self.client.gather([distributed.futures_of(each)[0] for each in kept])

    def fetch_one(self, step: str, single: Delayed) -> Any:
        return self.fetch(step, [single])[0]

    @contextlib.contextmanager
    def readied(self, source: Path, output: Path | None) -> Iterator[None]:
        with _explaining_losses():
            self._check_scheduler()
            self._check_workers(source, output)
            with trimming(self.client):
                yield

    def _check_scheduler(self) -> None:
        """It unpickles every task, so it needs weaklb although it runs none."""
        try:
            version = self.client.run_on_scheduler(_version)
        except (ImportError, AttributeError):
            version = None
        if version != __version__:
            raise WeaklbError(f"The scheduler {_NEEDS_THIS_VERSION}")

    def _check_workers(self, source: Path, output: Path | None) -> None:
        """Every worker must run this version, have enough memory, and see both paths."""
        needs = __version__, LEAST_MEMORY, source, output
        answers = self.client.run(_find_obstacle, *needs, on_error="return")
        for worker, answer in answers.items():
            if isinstance(answer, str):
                raise WeaklbError(f"The worker at {worker} {answer}")
            # A call that cannot be unpickled comes back as a bare Exception. A worker that has
            # just left is no obstacle.
            if isinstance(answer, Exception) and not isinstance(answer, OSError):
                raise WeaklbError(f"The worker at {worker} {_NEEDS_THIS_VERSION}")


def _version() -> str:
    return __version__


def _find_obstacle(
    version: str, memory: int, source: Path, output: Path | None, dask_worker: distributed.Worker
) -> str | None:
    if version != __version__:
        return f"has weaklb {__version__}. Install {version} there."
    if (dask_worker.memory_manager.memory_limit or memory) < memory:
        return f"has under {memory >> 20} MiB of memory. Start fewer workers, with more each."
    try:
        if not (source.exists() if isinstance(source, StoredPath) else os.access(source, os.R_OK)):
            return f"cannot read {source}. Check the name, and that all machines share that path."
        if isinstance(output, StoredPath):
            if not (output / CLAIM).exists():
                return "does not see the output. Give all machines the same endpoint."
            (output / f"{CLAIM}-of-a-worker").write_bytes(b"")
        elif output and not os.access(output, os.W_OK):
            return "cannot write to the output. Use a shared file system, and run as one user."
    except WeaklbError as error:
        return f"cannot use the store. {error}"
    return None
