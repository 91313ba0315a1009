"""The commands. Each checks its options first, and then imports the code that does the work."""

import contextlib
from typing import TYPE_CHECKING, Any

import click

from weaklb_cli import __version__
from weaklb_cli.allowance import reserve_sparingly
from weaklb_cli.cli.flags import GroupedCommand, given_flags, make_flags
from weaklb_cli.cli.summary import summary, sweep_table, verified
from weaklb_cli.cli.terminal import show, show_error, show_warnings, showing_progress
from weaklb_cli.errors import DataError
from weaklb_cli.layout import PRIVATE
from weaklb_cli.options import Options, resolve_options
from weaklb_cli.options.delivery import separate_delivery
from weaklb_cli.options.grid import resolve_grid
from weaklb_cli.options.parsers import parse_value
from weaklb_cli.release.destination import Destination, default_output, identify
from weaklb_cli.storage import StoredPath, locate
from weaklb_cli.workers import Progress, Workers, available_cores

if TYPE_CHECKING:
    from weaklb_cli.features.features import Features

_EARLY = "This release is held to the rules of weaklb 1.0.0, which made it. It"
_SWEEP_FLAGS = {
    "-B --min-size N": (
        "-B --min-size N,N",
        "The values to try as the fewest records per cluster: the k of k-anonymity. Required.",
    ),
    "--mode MODE": (
        "--mode A,B",
        "The modes to try, out of weak, 2-weak, fractional, bicriteria and strict.",
    ),
    "--min-diversity L": ("--min-diversity L,L", "The values to try as the least diversity."),
    "--t-closeness T": ("--t-closeness T,T", "The values to try as the greatest distance."),
    "--json": ("--json", "Print a JSON list with the figures of each setting."),
    "--quiet": ("--quiet", "No progress."),
    **dict.fromkeys(("-o --output DIR", "--force", "--format NAME", "--scheduler ADDRESS")),
    "--describe/--no-describe": None,
}


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="weaklb %(version)s")
def weaklb() -> None:
    """Make a table of personal data fit to publish.

    Records are clustered, and each cluster is published as one representative that stands for at
    least B of them. B is what privacy work calls the k of k-anonymity; here k is the most clusters
    allowed.

    \b
    Examples:
      weaklb sweep people.csv -B 3,5,10
      weaklb anonymize people.csv -B 5
      weaklb verify people-anonymized --input people.csv

    Exit codes: 0 done, 1 bad data or a failed check, 2 wrong usage, 130 interrupted.
    """
    reserve_sparingly()


@weaklb.command(cls=GroupedCommand, params=make_flags())
@click.argument("source", metavar="INPUT")
def anonymize(source: str, **flags: Any) -> None:
    """Cluster a table and write a release.

    INPUT is a CSV, Parquet, Excel, OpenDocument, Stata, SPSS, SAS, Arrow or JSON Lines file, a
    folder of Parquet files, or - for standard input. Each published representative stands for at
    least B records. B is the k of k-anonymity; -k is something else, the most clusters allowed.
    Only the release's public/ folder may be published. INPUT and --output may be s3://, gs:// or
    az:// addresses.

    \b
    Examples:
      weaklb anonymize people.csv -B 5
      weaklb anonymize people.csv -B 5 --columns age,income --strata sex --keep diagnosis
      weaklb anonymize people.parquet -B 100 -k 20 --objective median -o segments
    """
    delivery, given = separate_delivery(given_flags(flags))
    options = resolve_options(**given)
    output = delivery.output or default_output(source)
    destination = Destination.checked(output, delivery.force, identify(source))
    shown: list[str] = []

    def warn(warnings: list[str]) -> None:
        """Warnings about the input appear at once, while stopping the run still saves time."""
        show_warnings(text for text in warnings if text not in shown)
        shown.extend(warnings)

    with showing_progress(delivery.quiet) as progress:
        from weaklb_cli.distributed import release_on_cluster
        from weaklb_cli.pipeline import make_release
        from weaklb_cli.release.report import report_text

        if options.scheduler:
            report = release_on_cluster(source, options, destination, progress, warn)
        else:
            features = _read(source, options, progress)
            warn(features.outline.warnings)
            release = make_release(features, options, progress)
            progress("Writing and checking", 0)
            release.write(destination)
            report = release.report
    warn(report["warnings"])
    if isinstance(output, StoredPath):
        warn([f"A store has no modes. Give {output / PRIVATE}/ an access rule of its own."])
    if delivery.json:
        show(report_text(report))
    elif not delivery.quiet:
        show(summary(report, options, output))


@weaklb.command(cls=GroupedCommand, params=make_flags(_SWEEP_FLAGS))
@click.argument("source", metavar="INPUT")
def sweep(source: str, **flags: Any) -> None:
    """Compare loss and risk across settings.

    Runs every given B (the k of k-anonymity) in every given mode, with every given diversity
    and closeness, and writes no files.

    \b
    Examples:
      weaklb sweep people.csv -B 3,5,10
      weaklb sweep people.csv -B 3,5,10 --mode 2-weak,strict --effort fast --json
    """
    delivery, given = separate_delivery(given_flags(flags))
    settings = resolve_grid(**given)
    with showing_progress(delivery.quiet) as progress:
        from weaklb_cli.release.report import report_text
        from weaklb_cli.sweep import sweep

        features = _read(source, settings[0], progress)
        show_warnings(features.outline.warnings)
        results = sweep(features, settings, progress)
    show(report_text(results) if delivery.json else sweep_table(results))


@weaklb.command()
@click.argument("name", metavar="DIR")
@click.option("--input", "source", metavar="FILE", help="The table that the release was made from.")
@click.option("--scheduler", metavar="ADDRESS", help="Check on this Dask cluster, or on 'local'.")
@click.option("--quiet", is_flag=True, help="Print nothing but violations and warnings.")
def verify(name: str, source: str | None, scheduler: str | None, quiet: bool) -> int:
    """Check a release from its files.

    Checks sizes, mode and weights, and with --input also the checksum, coverage, people, blanks and
    cost. Exits with 1 and names each violation if there are any.

    \b
    Examples:
      weaklb verify people-anonymized
      weaklb verify people-anonymized --input people.csv
    """
    folder = locate(name)
    identify(source)  # A wrong address is wrong usage, and no fault of the release.
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder. Name the one that holds public/ and private/.")
    scheduler = scheduler and parse_value("scheduler", scheduler)
    excused: list[str] = []
    with showing_progress(quiet) as progress, contextlib.ExitStack() as stack:
        from weaklb_cli.audit.verify import Verifier, is_early, read_report
        from weaklb_cli.distributed import runner_on_cluster
        from weaklb_cli.runner import Runner

        runner, place = Runner(Workers(available_cores(), progress)), folder
        if scheduler:
            place = folder.absolute()
            runner = stack.enter_context(runner_on_cluster(scheduler, place, progress))
        violations = Verifier(runner, excused.append).folder(place, source)
    show_warnings(
        f"{_EARLY} breaks a later one, so consider withdrawing it. {own}" for own in excused
    )
    if not (violations or source) and is_early(read_report(folder)):
        show_warnings([f"{_EARLY} may break later ones on people and blanks. Give --input to see."])
    for violation in violations:
        show_error(violation)
    if not (violations or quiet):
        show(verified(read_report(folder), folder, with_input=source is not None))
    return 1 if violations else 0


def _read(source: str, options: Options, progress: Progress) -> "Features":
    import pyarrow

    from weaklb_cli.pipeline import read_features

    if options.threads:
        pyarrow.set_cpu_count(options.threads)
    progress("Reading", 0)
    return read_features(source, options)
