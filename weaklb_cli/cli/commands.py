"""The commands. Each checks its options first, and then imports the code that does the work."""

import re
import shlex
from typing import TYPE_CHECKING, Any

import click

from weaklb_cli import __version__
from weaklb_cli.allowance import reserve_sparingly
from weaklb_cli.cli.flags import GroupedCommand, complete_files, given_flags, make_flags
from weaklb_cli.cli.overview import overview
from weaklb_cli.cli.summary import summary, sweep_table, verified
from weaklb_cli.cli.terminal import show, show_error, show_hint, show_warnings, showing_progress
from weaklb_cli.errors import DataError
from weaklb_cli.layout import PRIVATE
from weaklb_cli.options import Options, resolve_options
from weaklb_cli.options.delivery import separate_delivery
from weaklb_cli.options.grid import resolve_grid
from weaklb_cli.options.inquiry import resolve_inquiry
from weaklb_cli.options.keywords import (
    AnonymizeOptions,
    InspectOptions,
    Json,
    Quiet,
    SweepOptions,
    VerifyOptions,
)
from weaklb_cli.release.destination import Destination, default_output, identify
from weaklb_cli.storage import StoredPath
from weaklb_cli.workers import Progress

if TYPE_CHECKING:
    from weaklb_cli.features.features import Features

# A warning or error that names one of these has doubts about the columns.
_ABOUT_COLUMNS = re.compile(
    "--(columns|exclude|categorical|id-column|na-values|date-format|missing)"
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="weaklb %(version)s")
def weaklb() -> None:
    """Make a table of personal data fit to publish.

    Records are clustered, and each cluster is published as one representative that stands for at
    least B of them. B is what privacy work calls the k of k-anonymity; here k is the most clusters
    allowed.

    \b
    Examples:
      weaklb inspect people.csv --write-config people.toml
      weaklb anonymize people.csv --config people.toml
      weaklb verify people-anonymized --input people.csv

    Exit codes: 0 done, 1 bad data or a failed check, 2 wrong usage, 130 interrupted.
    """
    reserve_sparingly()


@weaklb.command(cls=GroupedCommand, params=make_flags(InspectOptions, Json, Quiet))
@click.argument("source", metavar="INPUT", shell_complete=complete_files)
def inspect(source: str, json: bool | None, quiet: bool | None, **flags: Any) -> None:
    """Describe a table, and suggest how to release it.

    Shows each column's kind and likely role, and the table's risk as it stands: its k of
    k-anonymity, and how many rows are unique. It publishes nothing, and shows no record's values.

    \b
    Examples:
      weaklb inspect people.csv --write-config people.toml
      weaklb inspect people.csv -B 10 --columns age,sex,region --sensitive diagnosis
    """
    inquiry = resolve_inquiry(given_flags(flags))
    with showing_progress(bool(quiet)) as progress:
        from weaklb_cli.inspection.inspecting import inspect_table
        from weaklb_cli.release.report import report_text

        progress("Reading", 0)
        inspection = inspect_table(source, inquiry)
    show_warnings(inspection["warnings"])
    if json:
        show(report_text(inspection))
    elif not quiet:
        show(overview(inspection, source, inquiry.write_config))


@weaklb.command(cls=GroupedCommand, params=make_flags(AnonymizeOptions, Json, Quiet))
@click.argument("source", metavar="INPUT", shell_complete=complete_files)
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

    def hint(doubts: str) -> str:
        if flags["config"] or not _ABOUT_COLUMNS.search(doubts):
            return ""
        return f"For advice on each column, run: weaklb inspect {shlex.quote(source)}"

    with showing_progress(delivery.quiet) as progress:
        from weaklb_cli.distributed import release_on_cluster
        from weaklb_cli.pipeline import make_release
        from weaklb_cli.release.report import report_text

        if options.scheduler:
            report = release_on_cluster(source, options, destination, progress, warn)
        else:
            try:
                features = _read(source, options, progress)
            except DataError as error:
                raise DataError(f"{error} {hint(str(error))}".rstrip()) from None
            warn(features.outline.warnings)
            release = make_release(features, options, progress)
            progress("Writing and checking", 0)
            release.write(destination)
            report = release.report
    doubts = " ".join(shown)
    warn(report["warnings"])
    if not delivery.quiet and hint(doubts):
        show_hint(hint(doubts))
    if isinstance(output, StoredPath):
        warn([f"A store has no modes. Give {output / PRIVATE}/ an access rule of its own."])
    if delivery.json:
        show(report_text(report))
    elif not delivery.quiet:
        show(summary(report, options, output))


@weaklb.command(cls=GroupedCommand, params=make_flags(SweepOptions, Json, Quiet))
@click.argument("source", metavar="INPUT", shell_complete=complete_files)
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
        from weaklb_cli.sweeping import sweep_settings

        features = _read(source, settings[0], progress)
        show_warnings(features.outline.warnings)
        results = sweep_settings(features, settings, progress)
    show(report_text(results) if delivery.json else sweep_table(results))


@weaklb.command(cls=GroupedCommand, params=make_flags(VerifyOptions, Quiet))
@click.argument("name", metavar="DIR", shell_complete=complete_files)
def verify(name: str, quiet: bool | None, **flags: Any) -> int:
    """Check a release from its files.

    Checks sizes, mode and weights, and with --input also the checksum, coverage, people, blanks and
    cost. Exits with 1 and names each violation if there are any.

    \b
    Examples:
      weaklb verify people-anonymized
      weaklb verify people-anonymized --input people.csv
    """
    with showing_progress(bool(quiet)) as progress:
        from weaklb_cli.audit.verify import read_report
        from weaklb_cli.verifying import verify_release

        result = verify_release(name, progress=progress, **flags)
    show_warnings(result.warnings)
    for violation in result.violations:
        show_error(violation)
    if result and not quiet:
        report = read_report(result.folder)
        show(verified(report, result.folder, with_input=flags["input"] is not None))
    return 0 if result else 1


@weaklb.command(cls=GroupedCommand, params=make_flags(Quiet))
def warmup(quiet: bool | None) -> None:
    """Compile everything, so that no later run has to.

    For building container images. The result is kept in NUMBA_CACHE_DIR, or else in the user's
    cache folder.
    """
    with showing_progress(bool(quiet)) as progress:
        from weaklb_cli.warmup import warm_up

        folder = warm_up(progress)
    if not quiet:
        show(f"The compiled code is in {folder}.")


def _read(source: str, options: Options, progress: Progress) -> "Features":
    import pyarrow

    from weaklb_cli.pipeline import read_features

    if options.threads:
        pyarrow.set_cpu_count(options.threads)
    progress("Reading", 0)
    return read_features(source, options)
