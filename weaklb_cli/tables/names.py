"""The names of columns, in a table and in the options."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from weaklb_cli.errors import DataError
from weaklb_cli.options import Options
from weaklb_cli.options.parsers import flag

# The options that say how a column is treated, and give it no role.
TREATMENTS = ("column_weight", "decimals", "ordinal", "hierarchy", "separate_zeros", "cap", "step")
_NAMESAKE = re.compile(r"(.*) \(column (\d+)\)", re.DOTALL)


def folded(name: str) -> str:
    """A name without its case, padding and way of storing accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def column_names(header: Iterable[str]) -> list[str]:
    """Trimmed and unique names. A column that has none is called column1, column2, ...

    Namesakes are told apart by their place, as in "note (column 3)".
    """
    trimmed = (unicodedata.normalize("NFC", written).strip() for written in header)
    names = [name or f"column{place}" for place, name in enumerate(trimmed, 1)]
    while len(counts := Counter(names)) < len(names):
        names = [
            f"{own} (column {at})" if counts[own] > 1 else own for at, own in enumerate(names, 1)
        ]
    return names


def namesakes(names: Iterable[str]) -> dict[str, list[str]]:
    """What `column_names` made of each name that several columns have, by that name, folded."""
    groups = defaultdict(list)
    for found in filter(None, map(_NAMESAKE.fullmatch, names)):
        groups[folded(found[1])].append(found[0])
    return {name: group for name, group in groups.items() if len(group) > 1}


def namesake_error(group: Sequence[str], source: str) -> DataError:
    """Without the name, which may be a record's value."""
    first, second = (_NAMESAKE.sub(r"\2", name) for name in group[:2])
    return DataError(
        f"{source}: columns {first} and {second} have the same name. Rename one, or use neither."
    )


def listing(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:8]) + (" and more" if names[8:] else "")


def names_by_flag(options: Options) -> dict[str, tuple[str, ...]]:
    """The columns that each option names, as the user spelled them."""
    single = ("id_column", "person_column", "min_size_column", "weight_column")
    several = ("columns", "exclude", "categorical", "strata", "keep", "sensitive", *TREATMENTS)
    named = {name: tuple(getattr(options, name)) for name in several if name != "decimals"}
    named["decimals"] = tuple(options.decimals.columns if options.decimals else ())
    named |= {name: (own,) if (own := getattr(options, name)) else () for name in single}
    return {flag(name): columns for name, columns in named.items()}
