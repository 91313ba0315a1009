"""datapackage.json: what an analyst must know of the public tables, as a Frictionless package.

It is published, so it follows from the options and the tables' columns, and from no figure.
"""

import json
from pathlib import Path
from typing import Any

import pyarrow as pa

from weaklb_cli.audit.case import published_legend
from weaklb_cli.audit.contents import Contents
from weaklb_cli.audit.files import DESCRIBED_PARAMETERS
from weaklb_cli.features.kinds.number import range_names
from weaklb_cli.features.outline import Outline
from weaklb_cli.features.roles import POPULATION
from weaklb_cli.layout import DESCRIPTION, table_files
from weaklb_cli.options import Options
from weaklb_cli.tables.codebook import Variable

_FIELD_TYPES = {
    pa.types.is_integer: "integer",
    pa.types.is_floating: "number",
    pa.types.is_decimal: "number",
    pa.types.is_boolean: "boolean",
    pa.types.is_date: "date",
    pa.types.is_timestamp: "datetime",
}
_ROWS = {
    "representatives": "A row per cluster.",
    "microdata": "A row per record, with the values of its cluster.",
}


def write_description(folder: Path, contents: Contents, options: Options, outline: Outline) -> None:
    """Only with --describe. The tables are already in the `folder`."""
    if not options.describe:
        return
    parameters, resources = options.as_parameters(), []
    for name, file in table_files(parameters).items():
        if name in _ROWS:
            fields = _fields(getattr(contents, name).schema, options, outline)
            resource = {"name": name, "path": _paths(folder / file), "format": options.format}
            resources.append(resource | {"description": _ROWS[name], "schema": {"fields": fields}})
    package = {
        "name": "weaklb-release",
        "description": " ".join([_promise(options), _weighting(options)]),
        "weaklb": {name: parameters[name] for name in DESCRIBED_PARAMETERS},
        "resources": resources,
    }
    text = json.dumps(package, indent=2, ensure_ascii=False)
    (folder / DESCRIPTION).write_bytes(f"{text}\n".encode())


def _paths(table: Path) -> str | list[str]:
    if not table.is_dir():
        return table.name
    return sorted(f"{table.name}/{part.name}" for part in table.iterdir())


def _promise(options: Options) -> str:
    if options.min_size is None:
        return "Each representative stands for a cluster of records."
    least = options.least_weight(options.min_size)
    return f"Each representative stands for a cluster of at least {least} records."


def _weighting(options: Options) -> str:
    weight = POPULATION if options.weight_column else "cluster_weight"
    if options.mode in ("strict", "bicriteria"):
        sharing = "Every record is in one cluster."
    else:
        sharing = (
            "A record may count in several clusters, so sums of weights overstate counts and "
            "totals. Use means and shares."
        )
    return (
        f"Weight each representative by {weight}. {sharing} "
        "Variation within clusters is lost, so variances are too small."
    )


def _fields(schema: pa.Schema, options: Options, outline: Outline) -> list[dict[str, Any]]:
    names = published_legend(outline.description, options).stored_names(str(options.format))
    meanings, fields = _meanings(outline), []
    for column in schema:
        variable = outline.codebook.get(column.name, Variable())
        kind = next((own for test, own in _FIELD_TYPES.items() if test(column.type)), "string")
        is_coded = variable.codes and options.format in ("dta", "sav")
        field = {
            "name": names[column.name],
            "title": variable.title or (column.name if names[column.name] != column.name else None),
            "type": "any" if is_coded else kind,
            "format": "any" if kind == "datetime" else None,
            "description": meanings[column.name],
        }
        fields.append({key: value for key, value in field.items() if value})
    return fields


def _meanings(outline: Outline) -> dict[str, str]:
    roles, meanings = outline.roles, {}
    for column in outline.encoding.columns:
        if column.names == range_names(column.name):
            caps = roles.treatments[column.name].cap
            for name, cap, side in zip(column.names, caps, ("lower", "higher"), strict=True):
                proviso = f", but the most extreme {side[:-2]} ones were capped first" * bool(cap)
                meanings[name] = f"No member of the cluster has a {side} value{proviso}."
        else:
            meanings[column.name] = "Stands for the values of the cluster's members."
    return {
        **dict.fromkeys(filter(None, [roles.weight_column]), "The mean weight in the cluster."),
        "cluster_id": "Numbers the clusters in the order of their values.",
        "cluster_weight": "How many records count in the cluster.",
        POPULATION: "The sum of the weights of the cluster's records.",
        **meanings,
        **dict.fromkeys(roles.strata, "Unchanged, and the same for all members of the cluster."),
        **dict.fromkeys(roles.keep, "The record's own value, unchanged."),
    }
