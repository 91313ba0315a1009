"""The flags of `anonymize` and `sweep`, in groups. Their values are checked in `options`."""

import re
from collections.abc import Mapping
from typing import Any

import click

from weaklb_cli.errors import UsageError
from weaklb_cli.options import Options
from weaklb_cli.options.parsers import CHOICES

# Each flag as --help shows it. A value with a comma is a list, and its flag may be repeated.
# So may one that ends in dots, whose values stay apart.
GROUPS = {
    "Protection": {
        "-B --min-size N": "The fewest records per cluster: the k of k-anonymity. Required.",
        "--mode MODE": "How records may be shared. weak: by any clusters; 2-weak: by two; "
        "fractional: by a second one, in part; bicriteria: never, but clusters may be below B; "
        "strict: never, as in classic k-anonymity.",
        "--epsilon E": "The part that a second cluster gets, such as 0.1 or 1/3. Selects "
        "fractional, where it is 0.5 unless given.",
        "--beta F": "Clusters hold at least F * B records; 0.5 <= F < 1. Selects bicriteria, "
        "where it is 0.5 unless given.",
        "--min-size-column COL": "In place of -B: a bound for each record, should it become a "
        "center. Selects --centers records.",
        "--sensitive COL...": "Measure how varied this column is within clusters.",
        "--min-diversity L": "Give every cluster at least L values of each --sensitive column.",
        "--diversity NAME": "Count those as different values, or as exp(entropy):",
        "--t-closeness T": "Keep each cluster's sensitive values within T of the table's.",
        "--min-population P": "The weights of every cluster add up to at least P.",
        "--suppress N": "Leave out up to N records, or P%: strata that are too small, then "
        "records that dominate a cluster.",
    },
    "Columns": {
        "--columns A,B": "The quasi-identifiers; all numeric columns unless given. Dates and "
        "categories count only when named.",
        "--exclude A,B": "Use all numeric columns but these.",
        "--categorical A,B": "Treat these numeric codes as categories.",
        "--strata A,B": "No cluster mixes values of these columns, which are published unchanged.",
        "--id-column COL": "Copy this column into the private assignments. Rows with one id are "
        "one person.",
        "--person-column COL": "Every cluster holds B different values of this column: people, "
        "households or firms. It is --id-column unless given.",
        "--weight-column COL": "Sampling weights or populations, which weigh costs and centers.",
        "--ordinal COL=A,B,C...": "Levels in order. A real level is published.",
        "--hierarchy COL=FILE...": "A tree in ARX's format, or 'prefix'. The members' common "
        "ancestor is published.",
        "--categories NAME": "Publish the commonest value, or * unless all members agree:",
        "--separate-zeros A,B": "Cluster zeros with zeros, so that they stay 0.",
        "--cap COL=LOW:HIGH...": "Top and bottom coding, such as age=:90 or pay=1%:99%.",
        "--column-weight COL=W,...": "Multiply a scaled column by W.",
        "--scale NAME": "Scaling:",
        "--missing NAME": "For blanks:",
    },
    "Clustering": {
        "-k --max-clusters N": "The most clusters allowed. Not the k of k-anonymity: see -B.",
        "--objective NAME": "Minimize squared or plain distances:",
        "--centers NAME": "Publish means and medians, or real input rows:",
        "--metric NAME": "The distance:",
        "--solver NAME": "For the first step:",
        "--effort NAME": "Work spent on lowering the loss:",
        "--seed N": "The same input, options and seed give the same tables.",
        "--threads N": "All cores unless given. Does not change the result.",
        "--scheduler ADDRESS": "Run on this Dask cluster, or start one here with 'local'. For "
        "Parquet tables that are too large for memory.",
    },
    "Reading (detected unless given)": {
        "--sheet NAME": "The sheet of a workbook that has several.",
        "--delimiter CHAR": "Between fields, such as ';' or tab.",
        "--decimal CHAR": "The decimal mark:",
        "--encoding NAME": "Such as utf-8 or cp1252.",
        "--header/--no-header": "Whether the first line names the columns.",
        "--names A,B": "The columns of a file without a header. Selects --no-header.",
        "--na-values A,B": "More marks for a missing value, such as -200.",
        "--date-format PATTERN": "Such as %d/%m/%Y.",
        "--latest-year YEAR": "Two-digit years (%y) lie in the century that ends with YEAR; 2068 "
        "unless given.",
    },
    "Output": {
        "-o --output DIR": "An absent or empty folder, or an s3://, gs:// or az:// address; "
        "./<input stem>-anonymized unless given.",
        "--force": "Replace an earlier release in that folder, and nothing else.",
        "--format NAME": "As the input where that can be written, else csv. One of:",
        "--describe/--no-describe": "Also publish datapackage.json, which describes the tables.",
        "--microdata/--no-microdata": "Also publish a row per record. Selects --mode strict.",
        "--keep A,B": "Add these columns to the microdata, unchanged. Selects --microdata.",
        "--decimals N...": "Round published values: to N decimals, as in the 'input', or COL=N.",
        "--ranges/--no-ranges": "Publish COL_low and COL_high, which cover all members. Selects "
        "--categories common.",
        "--step COL=S...": "Round a column's ranges outward to multiples of S. Selects --ranges.",
    },
    "General": {
        "--config FILE": "Read these options from a TOML file. Flags win.",
        "--json": "Print the report as JSON in place of the summary.",
        "--quiet": "No progress or summary. Warnings and errors still appear.",
    },
}


class Flag(click.Option):
    """An option under a heading. It is None unless given, so that a config file can fill it."""

    def __init__(self, heading: str, usage: str, description: str) -> None:
        names = [word for word in usage.split() if word.startswith("-")]
        value = None if usage.endswith(names[-1]) else usage.split()[-1]
        stays_apart = re.search(r"\w\.\.\.$", usage)
        repeats = bool(stays_apart) or value == "COL" or "," in (value or "")
        super().__init__(names, metavar=value, is_flag=not value, multiple=repeats, default=None)
        self.callback = _one_column if value == "COL" else _apart if stays_apart else None
        self.heading = heading
        self.help = _with_choices_and_default(str(self.name), description)


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", "General"), []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl([(usage.ljust(22), text) for usage, text in rows], col_max=22)


def make_flags(changes: Mapping[str, tuple[str, str] | None] = {}) -> list[click.Parameter]:
    """All flags. `changes` gives some of them another usage and description, or leaves them out."""
    return [
        Flag(heading, *flag)
        for heading, flags in GROUPS.items()
        for usage, description in flags.items()
        if (flag := changes.get(usage, (usage, description)))
    ]


def given_flags(values: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given, with the values of a repeated one joined into one list."""
    given = {name: value for name, value in values.items() if value not in (None, ())}
    return {name: ",".join(v) if isinstance(v, tuple) else v for name, v in given.items()}


def _apart(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> Any:
    return list(values) or None


def _one_column(context: click.Context, option: click.Parameter, names: tuple[str, ...]) -> Any:
    """Whoever names two columns believes that both count."""
    if len(set(names)) > 1:
        raise UsageError(f"{option.opts[-1]} takes one column, and was given {len(set(names))}.")
    return names[0] if names else None


def _with_choices_and_default(name: str, description: str) -> str:
    """A description that ends in a colon is followed by the option's choices."""
    if description.endswith(":"):
        choices = [choice if len(choice) > 1 else repr(choice) for choice in CHOICES[name]]
        description += f" {', '.join(choices[:-1])} or {choices[-1]}."
    default = getattr(Options(), name, None)
    return f"{description} [default: {default}]" if type(default) in (str, int) else description
