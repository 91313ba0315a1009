"""Every option, defined once for the flags, the config file and Python.

A field gives the option's name and its type in Python, and its docstring is its help. `Annotated`
adds how the flag is written, and the parser of its value. A `Literal` is a choice and a `bool` a
switch. A help that ends in a colon is followed by the choices, and a class's docstring is the
heading. What a run sees is `Options`, which has the defaults.

A flag whose value has a comma takes a list, and may be repeated. So may one that ends in dots,
whose values stay apart.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Annotated, Literal, TypedDict

from weaklb_cli.options import parsers as parse

Mode = Literal["weak", "2-weak", "fractional", "bicriteria", "strict"]
Place = str | os.PathLike[str]
Ends = str | Sequence[float | str | None]
Column = Annotated[str, "COL", parse.text]
Columns = Annotated[Iterable[str], "A,B", parse.names]


class Setting(TypedDict, total=False):
    """Protection"""

    min_size: Annotated[int, "-B N", parse.count]
    """The fewest records per cluster: the k of k-anonymity. Required."""
    mode: Annotated[Mode, "MODE"]
    """How records may be shared. weak: by any clusters; 2-weak: by two; fractional: by a second
    one, in part; bicriteria: never, but clusters may be below B; strict: never, as in classic
    k-anonymity."""
    min_diversity: Annotated[float, "L", parse.diversity]
    """Give every cluster at least L values of each --sensitive column."""
    t_closeness: Annotated[float, "T", parse.proportion]
    """Keep each cluster's sensitive values within T of the table's."""


class Settings(TypedDict, total=False):
    """Settings to compare"""

    min_size: Annotated[int | Iterable[int], "-B N,N"]
    """The values to try as the fewest records per cluster: the k of k-anonymity. Required."""
    mode: Annotated[Mode | Iterable[Mode], "A,B"]
    """The modes to try, out of:"""
    min_diversity: Annotated[float | Iterable[float], "L,L"]
    """The values to try as the least diversity."""
    t_closeness: Annotated[float | Iterable[float], "T,T"]
    """The values to try as the greatest distance."""


class Protection(TypedDict, total=False):
    """Protection"""

    epsilon: Annotated[float | Fraction | str, "E", parse.epsilon]
    """The part that a second cluster gets, such as 0.1 or 1/3. Selects fractional, where it is 0.5
    unless given."""
    beta: Annotated[float | Fraction | str, "F", parse.beta]
    """Clusters hold at least F * B records; 0.5 <= F < 1. Selects bicriteria, where it is 0.5
    unless given."""
    min_size_column: Column
    """In place of -B: each record's bound, should it become a center. Selects --centers records."""
    diversity: Literal["distinct", "entropy"]
    """Whether --min-diversity counts different values, or exp(entropy):"""
    min_population: Annotated[float, "P", parse.positive]
    """The weights of every cluster add up to at least P."""
    suppress: Annotated[int | str, "N", parse.suppress]
    """Leave out up to N records, or P%: those of small strata, then those that dominate."""


class Roles(TypedDict, total=False):
    """Columns"""

    columns: Columns
    """The quasi-identifiers, which outsiders may know. Unless they are named, a run takes all
    numeric columns, and no dates or categories."""
    exclude: Columns
    """In place of --columns: leave these out."""
    categorical: Columns
    """Treat these numeric codes as categories."""
    strata: Columns
    """No cluster mixes values of these columns, which are published unchanged."""
    id_column: Column
    """Copy this column into the private assignments. Rows with one id are one person."""
    person_column: Column
    """Every cluster holds B different values of this column: people, households or firms. It is
    --id-column unless given."""
    weight_column: Column
    """Sampling weights or populations, which weigh costs and centers."""
    sensitive: Annotated[Iterable[str], "COL...", parse.sensitive]
    """Measure how varied this column is within clusters."""


class Treatments(TypedDict, total=False):
    """Treatment of columns"""

    missing: Literal["impute", "keep", "drop", "error"]
    """For blanks:"""
    decimals: Annotated[
        int | Iterable[int | str] | Mapping[str, int | str], "N...", parse.precision
    ]
    """Round published values: to N decimals, as in the 'input', or COL=N."""
    categories: Literal["majority", "common"]
    """Publish the commonest value, or * unless all members agree:"""
    ordinal: Annotated[Mapping[str, Sequence[str]], "COL=A,B,C...", parse.orders]
    """Levels in order. A real level is published."""
    hierarchy: Annotated[Mapping[str, Place], "COL=FILE...", parse.trees]
    """A tree in ARX's format, or 'prefix'. The members' common ancestor is published."""
    separate_zeros: Columns
    """Cluster zeros with zeros, so that they stay 0."""
    cap: Annotated[Mapping[str, Ends], "COL=LOW:HIGH...", parse.caps]
    """Top and bottom coding, such as age=:90 or pay=1%:99%."""
    ranges: bool
    """Publish COL_low and COL_high, which cover all members. Selects --categories common."""
    step: Annotated[Mapping[str, float], "COL=S...", parse.steps]
    """Round a column's ranges outward to multiples of S. Selects --ranges."""
    column_weight: Annotated[Mapping[str, float], "COL=W,...", parse.weights]
    """Multiply a scaled column by W."""
    scale: Literal["standard", "range", "none"]
    """Scaling:"""


class Clustering(TypedDict, total=False):
    """Clustering"""

    max_clusters: Annotated[int, "-k N", parse.count]
    """The most clusters allowed. Not the k of k-anonymity: see -B."""
    objective: Literal["means", "median"]
    """Minimize squared or plain distances:"""
    centers: Literal["free", "records"]
    """Publish means and medians, or real input rows:"""
    metric: Literal["euclidean", "manhattan", "haversine", "precomputed"]
    """The distance:"""
    solver: Literal["local-search", "primal-dual", "lp-rounding"]
    """For the first step:"""
    effort: Literal["none", "fast", "normal", "thorough"]
    """Work spent on lowering the loss:"""
    seed: Annotated[int, "N", parse.seed]
    """The same input, options and seed give the same tables."""
    threads: Annotated[int, "N", parse.threads]
    """All cores unless given. Does not change the result."""


class Reading(TypedDict, total=False):
    """Reading (detected unless given)"""

    sheet: Annotated[str, "NAME", parse.text]
    """The sheet of a workbook that has several."""
    delimiter: Annotated[str, "CHAR", parse.delimiter]
    """Between fields, such as ';' or tab."""
    decimal: Annotated[Literal[".", ","], "CHAR"]
    """The decimal mark:"""
    encoding: Annotated[str, "NAME", parse.encoding]
    """Such as utf-8 or cp1252."""
    header: bool
    """Whether the first line names the columns."""
    names: Columns
    """The columns of a file without a header. Selects --no-header."""
    na_values: Annotated[float | Iterable[float | str], "A,B", parse.marks]
    """More marks for a missing value, such as -200."""
    date_format: Annotated[str, "PATTERN", parse.date_format]
    """Such as %d/%m/%Y."""
    latest_year: Annotated[int, "YEAR", parse.year]
    """Two-digit years (%y) lie in the century that ends with YEAR; 2068 unless given."""


class Rows(TypedDict, total=False):
    """Output"""

    microdata: bool
    """Also publish a row per record. Selects --mode strict."""
    keep: Columns
    """Add these columns to the microdata, unchanged. Selects --microdata."""


class Files(TypedDict, total=False):
    """Output"""

    output: Annotated[Place, "-o DIR", parse.place]
    """An absent or empty folder, or an s3://, gs:// or az:// address. The command's default is
    ./<input stem>-anonymized."""
    force: Annotated[bool, ""]
    """Replace an earlier release in that folder, and nothing else."""
    format: Literal["csv", "parquet", "xlsx", "dta", "sav"]
    """As the input where that can be written, else csv. One of:"""
    describe: bool
    """Also publish datapackage.json, which describes the tables."""


class Config(TypedDict, total=False):
    """General"""

    config: Annotated[Place, "FILE", parse.place]
    """Read options from a TOML file. Those given here win."""


class Scheduler(TypedDict, total=False):
    """General"""

    scheduler: Annotated[str, "ADDRESS", parse.scheduler]
    """Work on this Dask cluster, or start one here with 'local'. For Parquet tables that are too
    large for memory."""


class Quiet(TypedDict, total=False):
    """General"""

    quiet: Annotated[bool, ""]
    """No progress, and no summary of a run or check. Warnings and errors still appear."""


class Json(TypedDict, total=False):
    """General"""

    json: Annotated[bool, ""]
    """Print all figures, as JSON."""


class Advice(TypedDict, total=False):
    """Advice"""

    min_size: Annotated[int, "-B N", parse.count]
    """The fewest rows that should be alike: the k of k-anonymity. It is 5 unless given."""
    write_config: Annotated[Place, "FILE", parse.place]
    """Write the suggested options to this file, for weaklb anonymize --config."""
    force: Annotated[bool, ""]
    """Replace that file."""


class Original(TypedDict, total=False):
    """General"""

    input: Annotated[Place, "FILE", parse.place]
    """The table that the release was made from."""


class Run(Protection, Roles, Treatments, Clustering, Reading, Rows): ...


class AnonymizeOptions(Setting, Run, Files, Config, Scheduler): ...


class SweepOptions(Settings, Run, Config): ...


class InspectOptions(Advice, Roles, Reading, Config): ...


class VerifyOptions(Original, Scheduler): ...
