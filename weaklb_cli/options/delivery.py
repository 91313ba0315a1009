"""The options that say where results go. They change no result, so the report leaves them out."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from weaklb_cli.options.catalog import parse_values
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
    own = parse_values({name: others.pop(name, None) for name in vars(Delivery())})
    if "output" in own:
        own["output"] = locate(own["output"])
    return Delivery(**own), others
