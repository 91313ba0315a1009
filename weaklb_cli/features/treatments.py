"""What the options say of one column, beyond its role."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from weaklb_cli.options import Options
from weaklb_cli.options.parsers import cap_value, flag
from weaklb_cli.options.precision import INPUT
from weaklb_cli.tables.names import TREATMENTS


@dataclass(frozen=True)
class Treatment:
    weight: float = 1.0
    decimals: int | None = None
    keeps_decimals: bool = False  # It gets no more than its input has.
    levels: tuple[str, ...] = ()  # Of an ordinal column.
    tree: str | None = None  # A file, or "prefix".
    paths: tuple[tuple[str, ...], ...] = ()  # That tree's values, each with its ancestors.
    separates_zeros: bool = False
    cap: tuple[str, ...] = ("", "")  # As written.
    limits: tuple[float, ...] = (-math.inf, math.inf)  # Those that are known yet.
    step: float | None = None
    options: tuple[str, ...] = ()  # Those that name it.


def treatments_of(
    names: Mapping[str, tuple[str, ...]], columns: list[str], options: Options
) -> dict[str, Treatment]:
    """`names` has, by flag, the table's spelling of the columns that it names."""
    given: dict[str, dict[str, Any]] = {}
    for option in TREATMENTS:
        values = getattr(options, option) or {}
        values = getattr(values, "columns", values)
        own = values.values() if isinstance(values, dict) else [True] * len(values)
        for name, value in zip(names[flag(option)], own, strict=True):
            given.setdefault(name, {})[option] = value
    return {name: _treatment(given.get(name, {}), options) for name in columns}


def _treatment(given: dict[str, Any], options: Options) -> Treatment:
    general, own = options.decimals, given.get("decimals")
    decimals, as_input = (general.most, general.as_input) if general else (None, False)
    if own is not None:
        decimals, as_input = (None, True) if own == INPUT else (own, False)
    cap = tuple(given.get("cap", ":").split(":"))
    limits = zip(map(cap_value, cap), (-math.inf, math.inf), strict=True)
    return Treatment(
        weight=given.get("column_weight", 1.0),
        decimals=decimals,
        keeps_decimals=as_input,
        levels=given.get("ordinal", ()),
        tree=given.get("hierarchy"),
        separates_zeros="separate_zeros" in given,
        cap=cap,
        limits=tuple(widest if math.isnan(limit) else limit for limit, widest in limits),
        step=given.get("step"),
        options=tuple(given),
    )
