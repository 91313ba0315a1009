"""The options that say where results go. They change no result, so the report leaves them out."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from weaklb_cli.errors import UsageError
from weaklb_cli.options.config import with_config
from weaklb_cli.storage import locate


@dataclass(frozen=True)
class Delivery:
    output: Path | None = None
    force: bool = False
    json: bool = False
    quiet: bool = False


def separate_delivery(given: Mapping[str, Any]) -> tuple[Delivery, dict[str, Any]]:
    """These options, from `given` or its config file, and all the others."""
    others = with_config(given)
    output = others.pop("output", None)
    if output is not None and not (isinstance(output, str | os.PathLike) and output):
        raise UsageError("--output takes the path of a folder.")
    switches = {name: others.pop(name, False) for name in ("force", "json", "quiet")}
    for name, value in switches.items():
        if not isinstance(value, bool):
            raise UsageError(f"--{name} takes true or false, not {value!r}.")
    return Delivery(None if output is None else locate(output), **switches), others
