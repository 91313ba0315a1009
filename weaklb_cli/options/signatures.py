"""Options as the keyword arguments of a function."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from weaklb_cli.options.catalog import Option, find_option, options_of
from weaklb_cli.options.resolved import Options

Function = TypeVar("Function", bound=Callable[..., Any])


def listing_keywords(group: type) -> Callable[[Function], Function]:
    """Shows `help` and notebooks the keywords that `Unpack[group]` shows type checkers."""

    def list_them(function: Function) -> Function:
        signature, options = inspect.signature(function), options_of(group).values()
        first, kind = next(iter(signature.parameters.values())), inspect.Parameter.KEYWORD_ONLY
        listed = [
            inspect.Parameter(own.name, kind, default=None, annotation=own.type | None)
            for own in options
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[first, *listed])
        helps = (f"{own.name}: {full_help(own)}" for own in options)
        lines = (textwrap.fill(text, 88, subsequent_indent="    ") for text in helps)
        heading = "Keywords, which are the command's options. None means not given."
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", heading, "", *lines])
        return function

    return list_them


def known_keywords(given: Mapping[str, Any], group: type) -> dict[str, Any]:
    options = options_of(group)
    return {find_option(name, options).name: value for name, value in given.items()}


def full_help(option: Option) -> str:
    text, default = option.help, getattr(Options(), option.name, None)
    if text.endswith(":"):
        choices = [choice if len(choice) > 1 else repr(choice) for choice in option.choices]
        text += f" {', '.join(choices[:-1])} or {choices[-1]}."
    return f"{text} [default: {default}]" if type(default) in (str, int) else text
