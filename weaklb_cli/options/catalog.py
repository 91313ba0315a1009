"""The definitions in `keywords`, as data for parsing, flags and help."""

import ast
import difflib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, Literal, get_args, get_origin

from weaklb_cli.errors import UsageError
from weaklb_cli.options import keywords, parsers
from weaklb_cli.options.precision import Precision

# Editors show the docstring of a field, but Python keeps it nowhere but in the source.
_CLASSES = {
    node.name: node
    for node in ast.parse(inspect.getsource(keywords)).body
    if isinstance(node, ast.ClassDef)
}


@dataclass(frozen=True)
class Option:
    name: str
    heading: str
    help: str
    type: Any
    usage: str | None = None  # What follows the flag, after any short form of it.
    parser: Callable[[Any], Any] | None = None

    @property
    def choices(self) -> tuple[str, ...]:
        kinds = (self.type, *get_args(self.type))
        return next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), ())

    def parse(self, value: Any) -> Any:
        by_type = partial(parsers.choice, choices=self.choices) if self.choices else parsers.switch
        try:
            return (self.parser or by_type)(value)
        except parsers.Expected as expected:
            value = value[0] if isinstance(value, list) and len(value) == 1 else value
            shown = repr(value) if isinstance(value, str) else value
            raise UsageError(f"{parsers.flag(self.name)} takes {expected}, not {shown}.") from None


def options_of(*groups: type) -> dict[str, Option]:
    """Those of some classes in `keywords`, in the order of their definition."""
    options: dict[str, Option] = {}
    for group in groups:
        node = _CLASSES[group.__name__]
        bases = [name for name in map(ast.unparse, node.bases) if name in _CLASSES]
        options |= options_of(*(getattr(keywords, name) for name in bases))
        for field, below in pairwise(node.body):
            if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
                name, text = ast.unparse(field.target), ast.literal_eval(below.value)
                hint = group.__annotations__[name]
                parts = get_args(hint) if get_origin(hint) is Annotated else (hint,)
                heading = ast.get_docstring(node) or ""
                options[name] = Option(name, heading, " ".join(text.split()), *parts)
    return options


OPTIONS = options_of(keywords.AnonymizeOptions, keywords.Json, keywords.Quiet)
CHOICES = {name: option.choices for name, option in OPTIONS.items() if option.choices}


def parse_values(given: Mapping[str, Any]) -> dict[str, Any]:
    """Values of the right type and range. None and empty lists count as not given."""
    parsed = {name: parse_value(name, value) for name, value in given.items() if value is not None}
    return {name: value for name, value in parsed.items() if value not in ((), {}, Precision())}


def parse_value(name: str, value: Any, options: Mapping[str, Option] = OPTIONS) -> Any:
    return find_option(name, options).parse(value)


def find_option(name: str, options: Mapping[str, Option]) -> Option:
    if name not in options:
        similar = difflib.get_close_matches(name, options, n=1)
        hint = f" Did you mean {similar[0]}?" if similar else ""
        raise UsageError(f"There is no option named {name}.{hint}")
    return options[name]
