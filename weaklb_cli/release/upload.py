"""A release in an object store, where nothing can be renamed or locked.

It is written and checked as a draft under private/, and then copied into place. The report comes
last and goes first, so a release that has one is whole.
"""

import contextlib
import re
import uuid
from collections.abc import Iterator
from functools import partial

from weaklb_cli.errors import WeaklbError
from weaklb_cli.interrupts import cleaned_up_by, uninterrupted
from weaklb_cli.layout import CLAIM, DRAFT, PRIVATE, PUBLIC, REPORT
from weaklb_cli.release.destination import StoredDestination
from weaklb_cli.storage import StoredPath, StoreError


class _Draft(StoredPath):
    @property
    def key(self) -> str:
        """An access rule for */public/* must not match tables that may yet fail their checks."""
        return re.sub(rf"(/{DRAFT}\w{{32}})/{PUBLIC}\b", r"\1/unchecked", super().key)


@contextlib.contextmanager
def uploading(destination: StoredDestination) -> Iterator[StoredPath]:
    """A killed run cannot be told from a living one, so the latest run takes over from all."""
    target = destination.folder
    destination.holds_release()
    draft = _Draft(target.scheme, (*target.parts, PRIVATE, f"{DRAFT}{uuid.uuid4().hex}"))
    with cleaned_up_by(partial(_withdraw, draft, destination)):
        (draft / CLAIM).write_bytes(b"")
        others = [other for other in target.glob(f"{PRIVATE}/{DRAFT}*") if other.name != draft.name]
        for other in others:
            (other / CLAIM).unlink()
        _clear(others, destination)
        try:
            yield draft
            with uninterrupted:
                _publish(draft, destination)
        except (WeaklbError, OSError):
            _require_claim(draft, destination)  # That would be the true cause.
            raise


def _publish(draft: _Draft, destination: StoredDestination) -> None:
    target = destination.folder
    files = [*(draft / PRIVATE).objects(), *(draft / PUBLIC).objects()]
    names = [file.relative_to(draft).as_posix() for file in files]
    # A rival takes the claim before any file, so the list is complete.
    _require_claim(draft, destination)
    if destination.holds_release():
        (target / REPORT).unlink()
    _clear([], destination)
    for name in sorted(names, key=lambda name: name == REPORT):
        (draft / name).copy(target / name)
        _require_claim(draft, destination)


def _require_claim(draft: _Draft, destination: StoredDestination) -> None:
    if not (draft / CLAIM).exists():
        raise WeaklbError(
            f"A later run has taken over {destination.named}. Give each run its own --output."
        ) from None


def _withdraw(draft: _Draft, destination: StoredDestination) -> None:
    stored = StoredPath(draft.scheme, draft.parts)
    with contextlib.suppress(StoreError, OSError):  # The next run clears what is left.
        if (draft / CLAIM).exists():
            _clear([stored], destination)
        else:
            _delete(stored)  # All else there belongs to the run that took over.


def _clear(drafts: list[StoredPath], destination: StoredDestination) -> None:
    """The drafts go last: they are the proof that tables without a report are weaklb's."""
    if not (destination.folder / REPORT).exists():
        for file in destination.release_objects():
            file.unlink()
    for draft in drafts:
        _delete(draft)


def _delete(draft: StoredPath) -> None:
    for file in draft.objects():
        file.unlink()
