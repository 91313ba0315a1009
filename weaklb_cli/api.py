"""weaklb from Python."""

import logging
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import pandas as pd

from weaklb_cli.distributed import release_on_cluster
from weaklb_cli.errors import UsageError
from weaklb_cli.inspection.inspecting import inspect_table
from weaklb_cli.layout import table_files
from weaklb_cli.options import resolve_options
from weaklb_cli.options.delivery import separate_delivery
from weaklb_cli.options.grid import resolve_grid
from weaklb_cli.options.inquiry import resolve_inquiry
from weaklb_cli.options.keywords import (
    AnonymizeOptions,
    InspectOptions,
    Place,
    SweepOptions,
    VerifyOptions,
)
from weaklb_cli.options.signatures import known_keywords, listing_keywords
from weaklb_cli.pipeline import make_release, read_features
from weaklb_cli.release.destination import Destination, Identity, identify
from weaklb_cli.release.release import Release
from weaklb_cli.storage import locate
from weaklb_cli.sweeping import sweep_settings
from weaklb_cli.tables.write import read_written
from weaklb_cli.verifying import Verification, verify_release
from weaklb_cli.workers import ignore_progress

Source: TypeAlias = pd.DataFrame | Place


class Result:
    """A release that has passed its checks. Only `representatives` and `microdata` are public."""

    def __init__(self, report: dict[str, Any], release: Release | Path, source: Identity) -> None:
        """A cluster's release is a folder, whose tables are read only when they are asked for."""
        self.report = report
        self._release = release
        self._source = source

    @cached_property
    def representatives(self) -> pd.DataFrame:
        return self._frame("representatives")

    @cached_property
    def assignments(self) -> pd.DataFrame:
        """`row` is a record's position in the input, whatever a DataFrame's index says."""
        return self._frame("assignments")

    @cached_property
    def microdata(self) -> pd.DataFrame | None:
        return self._frame("microdata") if self.report["parameters"]["microdata"] else None

    def write(self, directory: Place, *, force: bool = False) -> None:
        """Write the release folder, whole or not at all. `force` replaces an earlier release."""
        if not isinstance(self._release, Release):
            raise UsageError(f"The cluster wrote this release to {self._release}. Copy it.")
        self._release.write(Destination.checked(locate(directory), force, self._source))

    def _frame(self, name: str) -> pd.DataFrame:
        if not isinstance(self._release, Release):
            table = read_written(self._release / table_files(self.report["parameters"])[name])
        else:
            table = getattr(self._release.contents, name)
        # Whole numbers with a blank among them would otherwise become floats, and lose digits.
        return table.to_pandas(integer_object_nulls=True, date_as_object=False)

    def __repr__(self) -> str:
        records, clusters = self.report["input"]["rows"], self.report["clusters"]
        return f"<Result: {clusters:,} representatives for {records:,} rows>"


@listing_keywords(AnonymizeOptions)
def anonymize(frame_or_path: Source, **options: Unpack[AnonymizeOptions]) -> Result:
    """Cluster a table so that every representative stands for at least `min_size` records.

    Nothing is written unless `output` is given. Warnings are in the report, and go to the logger
    "weaklb". The input and `output` may be s3://, gs:// or az:// addresses, given as strings.

    Raises `WeaklbError` wherever the command would print an error.
    """
    delivery, given = separate_delivery(options)
    resolved, source = resolve_options(**given), identify(frame_or_path)
    if delivery.json:
        raise UsageError("json belongs to the command. Here the report is the result's `report`.")
    if delivery.force and delivery.output is None:
        raise UsageError("force needs output, the folder whose release it replaces.")
    output = delivery.output
    destination = Destination.checked(output, delivery.force, source) if output else None

    if resolved.scheduler:
        if destination is None:
            raise UsageError("scheduler needs output, the folder that the workers write.")
        report = release_on_cluster(frame_or_path, resolved, destination)
        result = Result(report, destination.folder, source)
    else:
        if isinstance(frame_or_path, pd.DataFrame):
            frame_or_path = frame_or_path.copy()  # It may be edited before the result is written.
        release = make_release(read_features(frame_or_path, resolved), resolved)
        if destination:
            release.write(destination)
        else:
            release.check()
        result = Result(release.report, release, source)
    _log(result.report["warnings"])
    return result


@listing_keywords(InspectOptions)
def inspect(frame_or_path: Source, **options: Unpack[InspectOptions]) -> dict[str, Any]:
    """Describe a table and its risk as it stands, as `weaklb inspect --json` does.

    The result's "options" are suggested keywords for `anonymize`.
    """
    inspection = inspect_table(
        frame_or_path, resolve_inquiry(known_keywords(options, InspectOptions))
    )
    _log(inspection["warnings"])
    return inspection


@listing_keywords(SweepOptions)
def sweep(frame_or_path: Source, **options: Unpack[SweepOptions]) -> list[dict[str, Any]]:
    """Loss and risk for every combination of the settings, as `weaklb sweep --json` gives them."""
    settings = resolve_grid(**separate_delivery(known_keywords(options, SweepOptions))[1])
    features = read_features(frame_or_path, settings[0])
    _log(features.outline.warnings)
    return sweep_settings(features, settings, ignore_progress)


@listing_keywords(VerifyOptions)
def verify(directory: Place, **options: Unpack[VerifyOptions]) -> Verification:
    """Check a release from its files. The result is true only if it passed."""
    verification = verify_release(directory, **known_keywords(options, VerifyOptions))
    _log(verification.warnings)
    return verification


def _log(warnings: list[str]) -> None:
    for warning in warnings:
        logging.getLogger("weaklb").warning(warning)
