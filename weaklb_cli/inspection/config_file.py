"""Suggested options as a TOML file that says what each does, and what its reader must decide."""

import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from weaklb_cli.errors import UsageError

_WIDTH = 100
# The remark above each option. Those without one follow the option that they belong to.
_REMARKS = {
    "min_size": "DECIDE: the fewest people behind each published row, the k of k-anonymity. "
    "The strata below suit this number, so for a higher one run weaklb inspect -B again.",
    "columns": "DECIDE: which columns may outsiders know? All of these are taken to be known, and "
    "are blurred. Remove those that nobody needs: the fewer there are, the less each loses. "
    "A column that leaves this list must also leave the options below that treat it.",
    "strata": "Never mixed, so every group keeps its exact size.",
    "categorical": "Codes, which are not averaged. Take out any that is a count.",
    "categories": "A category is published if all in a cluster have it, and else as *.",
    "column_weight": "DECIDE: these count more, so that their minorities stay together. That blurs "
    "the other columns. Lower a weight if those matter more.",
    "hierarchy": "Codes keep the first characters that a cluster shares.",
    "separate_zeros": "Zero seems to mean none here, and stays zero.",
    "cap": "The input has a top code here.",
    "id_column": "Never published. Rows with one value are one person.",
    "person_column": "DECIDE: each cluster gets min-size different values of this. "
    "Is it the person, household or firm to protect?",
    "weight_column": "DECIDE: is this a sampling weight? Rows get their cluster's mean weight.",
    "sensitive": "DECIDE: these are taken to be secrets that no outsider knows, and are published "
    "UNCHANGED. If outsiders may know one, move it from both lists to columns.",
    "min_diversity": "No cluster gives a secret away by having only one value of it.",
    "microdata": "A row per record. Blanks stay blank, and whole numbers stay whole.",
    "na_values": "DECIDE: these are read as blanks, in every column. Remove any that is a real "
    "value or a top code.",
}
_IF_ABSENT = {
    "id_column": "DECIDE: no identifier was found. If a person can have several rows, name the "
    "column that tells people apart in person-column.",
    "sensitive": "DECIDE: a secret that no outsider knows can be published unchanged. Move it from "
    "columns to both sensitive and keep, and set min-diversity = 2.",
}
_NO_DIVERSITY = (
    "DECIDE: a cluster whose members share a secret gives it away. min-diversity = 2 prevents "
    "that, but at a high loss here, as one value is very common."
)


def config_text(inspection: Mapping[str, Any]) -> str:
    return "\n".join(_lines(inspection)) + "\n"


def write_config(text: str, path: Path, force: bool) -> None:
    """A file that is there may hold someone's decisions."""
    try:
        if not force and path.exists() and path.read_bytes() != text.encode():
            raise UsageError(f"{path} exists. Name another file, or give --force to replace it.")
        path.write_bytes(text.encode())
    except OSError as error:
        raise UsageError(f"Cannot write to {path}: {error.strerror}.") from None


def _lines(inspection: Mapping[str, Any]) -> Iterator[str]:
    options = inspection["options"]
    yield from _comment(
        f"Options for {_toml(inspection['name'])}, as weaklb inspect guessed them. "
        "Check each DECIDE, then give this file to weaklb anonymize as --config."
    )
    for name, value in options.items():
        if name in _REMARKS:
            yield from ("", *_comment(_REMARKS[name]))
        yield _assignment(name.replace("_", "-"), value)
    open_points = [remark for name, remark in _IF_ABSENT.items() if name not in options]
    if "sensitive" in options and "min_diversity" not in options:
        open_points.append(_NO_DIVERSITY)
    for remark in open_points:
        yield from ("", *_comment(remark))
    left_out = defaultdict(list)
    for name, column in inspection["columns"].items():
        if column["role"] in ("identifier", "unused"):
            left_out[column["reason"]].append(_toml(name))
    if left_out:
        yield from ("", "# Not published:")
    for reason, names in left_out.items():
        yield from _comment(f"{', '.join(names)}: {reason}", "#   ")


def _comment(text: str, start: str = "# ") -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False
    )


def _assignment(key: str, value: Any) -> str:
    line = f"{key} = {_toml(value)}"
    if len(line) <= _WIDTH or not isinstance(value, list):
        return line
    return "\n".join([f"{key} = [", *(f"    {_toml(item)}," for item in value), "]"])


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(own)}" for key, own in value.items()) + " }"
    # JSON is TOML here, once the control characters that it allows are escaped too.
    text = json.dumps(value, ensure_ascii=False)
    return re.sub("[\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", text)
