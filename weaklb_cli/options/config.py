"""Options from a TOML file."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from weaklb_cli.errors import UsageError
from weaklb_cli.options.catalog import parse_value


def with_config(given: Mapping[str, Any]) -> dict[str, Any]:
    """The given options, laid over those in the file that `config` names."""
    options = {name: value for name, value in given.items() if value is not None}
    config = options.pop("config", None)
    if config is None:
        return options
    return _read(Path(parse_value("config", config))) | options


def _read(path: Path) -> dict[str, Any]:
    try:
        written = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise UsageError(f"Cannot read --config {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UsageError(f"--config {path} is not UTF-8 text.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"--config {path} is not valid TOML: {error}.") from None
    options = {name.replace("-", "_"): value for name, value in written.items()}
    if len(options) < len(written):
        raise UsageError(f"--config {path} sets an option twice, once with - and once with _.")
    if "config" in options:
        raise UsageError(f"--config {path} cannot name another config file.")
    return options
