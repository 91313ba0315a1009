"""The settings of a sweep: every combination of the values given."""

from itertools import product
from typing import Any

from weaklb_cli.errors import UsageError
from weaklb_cli.options.catalog import parse_value
from weaklb_cli.options.parsers import split_list
from weaklb_cli.options.resolved import Options
from weaklb_cli.options.resolving import MODE_OPTIONS, resolve_options


def resolve_grid(**given: Any) -> list[Options]:
    """B, the mode, L and t are lists. `epsilon` and `beta` go to their own modes alone."""
    if "scheduler" in given:
        raise UsageError("A sweep runs on one machine. Leave out scheduler, and sweep a sample.")
    sizes = _distinct("min_size", given.pop("min_size", None))
    own = {mode: {name: given.pop(name)} for mode, name in MODE_OPTIONS.items() if name in given}
    modes = _distinct("mode", given.pop("mode", None)) or list(own)
    for mode in own:
        if mode not in modes:
            raise UsageError(f"--{MODE_OPTIONS[mode]} needs {mode} among the modes of --mode.")
    lists = {
        name: _distinct(name, given.pop(name, None)) for name in ("min_diversity", "t_closeness")
    }
    grid = product(*(each or [None] for each in (sizes, modes, *lists.values())))
    return [
        resolve_options(
            **given,
            **own.get(mode, {}),
            min_size=size,
            mode=mode,
            **dict(zip(lists, rest, strict=True)),
        )
        for size, mode, *rest in grid
    ]


def _distinct(name: str, listed: Any) -> list[Any]:
    items = [] if listed is None else split_list(listed)
    trimmed = [item.strip() if isinstance(item, str) else item for item in items]
    return list(dict.fromkeys(parse_value(name, item) for item in trimmed))
