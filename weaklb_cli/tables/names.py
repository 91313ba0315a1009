"""The names of columns, in a table and in the options."""

import unicodedata
from collections.abc import Iterable

from weaklb_cli.errors import DataError
from weaklb_cli.options import Options
from weaklb_cli.options.parsers import flag

# The options that say how a column is treated, and give it no role.
TREATMENTS = ("column_weight", "decimals", "ordinal", "hierarchy", "separate_zeros", "cap", "step")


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
    single = ("id_column", "person_column", "min_size_column", "weight_column")
    several = ("columns", "exclude", "categorical", "strata", "keep", "sensitive", *TREATMENTS)
    named = {name: tuple(getattr(options, name)) for name in several if name != "decimals"}
    named["decimals"] = tuple(options.decimals.columns if options.decimals else ())
    named |= {name: (own,) if (own := getattr(options, name)) else () for name in single}
    return {flag(name): columns for name, columns in named.items()}
