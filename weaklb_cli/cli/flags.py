"""Options as flags, with their help and completion. Their values are checked in `options`."""

import re
from collections.abc import Mapping
from typing import Any

import click
from click.shell_completion import CompletionItem

from weaklb_cli.errors import UsageError
from weaklb_cli.options.catalog import Option, options_of
from weaklb_cli.options.parsers import flag
from weaklb_cli.options.signatures import full_help

# What -h shows.
_COMMON = {
    *("min_size", "mode", "min_diversity", "columns", "strata", "id_column", "sensitive"),
    *("missing", "decimals", "effort", "microdata", "keep", "output", "force", "config"),
    *("write_config", "input", "json", "quiet", "h", "help"),
}
_FIRST_COLUMN = 22


class Flag(click.Option):
    """An option under a heading. It is None unless given, so that a config file can fill it."""

    def __init__(self, option: Option) -> None:
        long, usage = flag(option.name), option.usage
        if usage is None:
            long, usage = (long, "NAME") if option.choices else (f"{long}/--no-{long[2:]}", "")
        *short, value = usage.split(" ")
        stays_apart = re.search(r"\w\.\.\.$", value)
        super().__init__(
            [*short, long],
            metavar=value or None,
            is_flag=not value,
            multiple=bool(stays_apart) or value == "COL" or "," in value,
            default=None,
            help=full_help(option),
            callback=_one_column if value == "COL" else _apart if stays_apart else None,
        )
        self.heading, self.choices = option.heading, option.choices

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        if self.metavar in ("FILE", "DIR"):
            return complete_files(ctx, self, incomplete)
        before = incomplete[: incomplete.rfind(",") + 1] if self.multiple else ""
        words = (before + choice for choice in self.choices)
        return [CompletionItem(word) for word in words if word.startswith(incomplete)]


class GroupedCommand(click.Command):
    def get_help_option_names(self, ctx: click.Context) -> list[str]:
        return []  # `make_flags` gives -h and --help a meaning each.

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = [own for own in self.get_params(ctx) if isinstance(own, click.Option)]
        shown = [own for own in flags if own.name in _COMMON or not ctx.meta.get("is_brief")]
        sections: dict[str, list[tuple[str, str]]] = {}
        for own in shown:
            usage, text = own.get_help_record(ctx) or ("", "")
            row = usage.ljust(_FIRST_COLUMN), text
            sections.setdefault(getattr(own, "heading", "General"), []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows, col_max=_FIRST_COLUMN)


def make_flags(*groups: type) -> list[click.Parameter]:
    """Those of some classes in `keywords`, and the two for help."""
    helps = {"-h": "Show the common options.", "--help": "Show all options."}
    asking: dict[str, Any] = {"is_flag": True, "is_eager": True, "expose_value": False}
    return [
        *map(Flag, options_of(*groups).values()),
        *(
            click.Option([name], help=text, callback=_help, **asking)
            for name, text in helps.items()
        ),
    ]


def given_flags(values: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given, with the values of a repeated one joined into one list."""
    given = {name: value for name, value in values.items() if value not in (None, ())}
    return {name: ",".join(v) if isinstance(v, tuple) else v for name, v in given.items()}


def complete_files(
    context: click.Context, own: click.Parameter, start: str
) -> list[CompletionItem]:
    return [CompletionItem(start, type="file")]


def _help(context: click.Context, option: click.Parameter, is_given: bool) -> None:
    if is_given and not context.resilient_parsing:
        context.meta["is_brief"] = option.name == "h"
        click.echo(context.get_help())
        context.exit()


def _apart(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> Any:
    return list(values) or None


def _one_column(context: click.Context, option: click.Parameter, names: tuple[str, ...]) -> Any:
    """Whoever names two columns believes that both count."""
    if len(set(names)) > 1:
        raise UsageError(f"{option.opts[-1]} takes one column, and was given {len(set(names))}.")
    return names[0] if names else None
