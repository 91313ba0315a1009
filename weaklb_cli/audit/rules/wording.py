"""How a broken rule is named."""

from collections.abc import Iterator

import numpy as np

from weaklb_cli.arrays import Flags, Ints
from weaklb_cli.audit.phrases import counted


def broken(rule: str, failing: Flags, noun: str, labels: Ints | None = None) -> Iterator[str]:
    """`rule`, if anything fails it, with how many do and the number or label of the first."""
    if count := int(np.count_nonzero(failing)):
        first = failing.argmax() if labels is None else labels[failing.argmax()]
        where = f"{noun} {first}" if count == 1 else f"{counted(count, noun)}, first {noun} {first}"
        yield f"{rule} ({where})."
