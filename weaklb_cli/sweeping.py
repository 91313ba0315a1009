"""Loss and risk for several settings, on one reading of the input."""

from collections.abc import Sequence
from typing import Any

from weaklb_cli.features.features import Features
from weaklb_cli.options import Options
from weaklb_cli.pipeline import make_release
from weaklb_cli.workers import Progress

_SETTING_KEYS = ("min_size", "mode", "epsilon", "beta", "min_diversity", "t_closeness")
_SHARED_KEYS = ("format_version", "weaklb_version", "input", "parameters")


def sweep_settings(
    features: Features, settings: Sequence[Options], progress: Progress
) -> list[dict[str, Any]]:
    """For each setting, what sets it apart, and the figures that its report would hold."""
    results = {}
    # The largest B goes first: if any is too large for the table, that shows at once.
    for place in sorted(range(len(settings)), key=lambda place: -(settings[place].min_size or 0)):
        results[place] = _figures(features, settings[place], progress)
    return [results[place] for place in range(len(settings))]


def _figures(features: Features, options: Options, progress: Progress) -> dict[str, Any]:
    label = options.mode
    if options.min_size is not None:
        label = f"B = {options.min_size}, {label}"
    release = make_release(features, options, lambda step, done: progress(f"{label}: {step}", done))
    release.check()
    setting = {key: release.report["parameters"][key] for key in _SETTING_KEYS}
    return setting | {
        key: value for key, value in release.report.items() if key not in _SHARED_KEYS
    }
