"""The names of columns, in a table and in the options."""

import unicodedata
from collections.abc import Iterable

from weaklb_cli.errors import DataError
from weaklb_cli.options import Options


def folded(name: str) -> str:
    """A name without its case, padding and way of storing accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def column_names(header: Iterable[str], source: str) -> list[str]:
    """Trimmed and unique names. A column that has none is called column1, column2, ..."""
    places: dict[str, int] = {}
    for place, written in enumerate(header, 1):
        name = unicodedata.normalize("NFC", written).strip() or f"column{place}"
        if name in places:
            raise DataError(
                f"{source}: columns {places[name]} and {place} have the same name. Rename one."
            )
        places[name] = place
    return list(places)


def names_by_flag(options: Options) -> dict[str, tuple[str, ...]]:
    """The columns that each option names, as the user spelled them."""
    single = {
        "--id-column": options.id_column,
        "--person-column": options.person_column,
        "--sensitive": options.sensitive,
        "--min-size-column": options.min_size_column,
    }
    return {
        "--columns": options.columns,
        "--exclude": options.exclude,
        "--categorical": options.categorical,
        "--strata": options.strata,
        "--keep": options.keep,
        "--column-weight": tuple(options.column_weight),
        **{flag: (name,) if name else () for flag, name in single.items()},
    }
