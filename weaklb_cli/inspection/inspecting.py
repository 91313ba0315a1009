"""One inspection, from the input to what `weaklb inspect --json` prints."""

from pathlib import Path
from typing import Any

from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.features.parsing import CellReader
from weaklb_cli.features.roles import assign_roles, require_names_unseen
from weaklb_cli.features.survey import build_features
from weaklb_cli.inspection.config_file import config_text, write_config
from weaklb_cli.inspection.plan import Plan
from weaklb_cli.inspection.profiles import profile_columns
from weaklb_cli.inspection.repairs import Repairs, repair
from weaklb_cli.inspection.standing import standing_risk
from weaklb_cli.inspection.suggestions import QUASI, SENSITIVE, STRATUM, UNUSED, Adviser
from weaklb_cli.inspection.vocabulary import is_usual
from weaklb_cli.options import Options, resolve_options
from weaklb_cli.options.catalog import options_of
from weaklb_cli.options.inquiry import Inquiry
from weaklb_cli.options.keywords import Reading
from weaklb_cli.storage import is_place
from weaklb_cli.tables.names import folded
from weaklb_cli.tables.read import read_table
from weaklb_cli.tables.table import Table


def inspect_table(source: Any, inquiry: Inquiry) -> dict[str, Any]:
    """Holds no record's values."""
    options, config = inquiry.options, inquiry.write_config
    if config and is_place(source) and config.resolve() == Path(source).resolve():
        raise UsageError("--write-config names the input. Name another file.")
    table, min_size = read_table(source, options), options.min_size or 1
    if table.names_are_guessed:
        _require_header(table, options)
    roles, columns = assign_roles(table, options), profile_columns(table, options)
    repairs = repair(table, options, columns)
    excluded = frozenset(map(folded, options.exclude))
    adviser = Adviser(table, repairs.columns, roles, bool(options.columns), excluded, min_size)
    found = {name: adviser.suggest(own) for name, own in repairs.columns.items()}
    plan = Plan(repairs.columns, found, roles, min_size)

    known = [*roles.candidates, *roles.strata] if options.columns else plan.names(QUASI, STRATUM)
    sensitive = roles.sensitive or plan.names(SENSITIVE)
    suggested = plan.options | _reading_options(repairs, plan.names(QUASI))
    risk = standing_risk(CellReader(table, options), columns, roles, known, sensitive, min_size)
    faults = filter(None, (repairs.columns[name].fault for name in plan.names(UNUSED)))
    inspection: dict[str, Any] = {
        "name": table.name,
        "rows": len(table.data),
        "columns": {
            name: {
                "kind": repairs.columns[name].kind,
                "blanks": own.blanks,
                "marks": max(0, repairs.columns[name].blanks - own.blanks),
                "distinct": own.distinct,
                "role": plan.suggestions[name].role,
                "reason": plan.suggestions[name].reason,
            }
            for name, own in columns.items()
        },
        "risk": risk,
        "options": {name: own for name, own in suggested.items() if own not in (None, [], {})},
        "warnings": [*table.warnings, *faults, *repairs.warnings],
    }
    if config:
        _require_release(table, inspection["options"], plan)
        write_config(config_text(inspection), config, inquiry.force)
    return inspection


def _reading_options(repairs: Repairs, chosen: list[str]) -> dict[str, Any]:
    """Without a cap or a date format that fits no chosen column, which a run would refuse."""
    values = repairs.options.as_parameters()
    if values["date_format"] not in (repairs.columns[name].cells.date_format for name in chosen):
        values |= {"date_format": None, "latest_year": None}
    caps = {name: cap for name, cap in values["cap"].items() if name in chosen}
    return {"cap": caps} | {name: values[name] for name in options_of(Reading)}


def _require_header(table: Table, options: Options) -> None:
    """Names are shown, so they must not be a record. One that tables often have settles it."""
    require_names_unseen(table, options)
    if not any(map(is_usual, table.data.column_names)):
        raise DataError(
            f"The first line of {table.name} may hold names or a record. "
            "Give --header or --no-header."
        )


def _require_release(table: Table, suggested: dict[str, Any], plan: Plan) -> None:
    """No file is written that a run would refuse."""
    if "columns" not in suggested:
        raise DataError(f"No column of {table.name} seems fit to publish. Name some in --columns.")
    if plan.people < suggested["min_size"]:
        basis = f", going by {plan.person!r}" if plan.person else ""
        raise DataError(
            f"{table.name} holds {plan.people:,} people{basis}, which is fewer than B. "
            "Lower -B, or name the column that tells people apart in --person-column."
        )
    build_features(table, resolve_options(**suggested))
