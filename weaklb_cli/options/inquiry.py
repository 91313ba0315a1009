"""The options of an inspection."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from weaklb_cli.errors import UsageError
from weaklb_cli.options.catalog import options_of, parse_value, parse_values
from weaklb_cli.options.config import with_config
from weaklb_cli.options.keywords import Advice, Reading, Roles
from weaklb_cli.options.resolved import Options
from weaklb_cli.options.resolving import resolve_options

_USUAL_MIN_SIZE = 5


@dataclass(frozen=True)
class Inquiry:
    options: Options
    write_config: Path | None
    force: bool


def resolve_inquiry(given: Mapping[str, Any]) -> Inquiry:
    """Of a config file, only B and the options for reading and roles count."""
    others = {name: value for name, value in given.items() if value is not None}
    own = {
        name: parse_value(name, others.pop(name), options_of(Advice))
        for name in others.keys() & {"write_config", "force"}
    }
    file, force = own.get("write_config"), own.get("force", False)
    if force and not file:
        raise UsageError("--force needs --write-config, the file that it replaces.")
    values, wanted = parse_values(with_config(others)), {"min_size", *options_of(Roles, Reading)}
    values = {"min_size": _USUAL_MIN_SIZE} | {name: values[name] for name in values.keys() & wanted}
    return Inquiry(resolve_options(**values), Path(file) if file else None, force)
