"""What writing a release's tables, and reading them back, must know of their columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import count

from weaklb_cli.tables.codebook import Codebook, Variable

# Stata's and SPSS's rules for a name: what it cannot hold, and the words that it cannot be.
_NAME_RULES = {
    "dta": (r"\W+", r"_(all|b|coef|cons|n|N|pi|pred|rc|se|skip)|str(\d+|L)|in|if|using|with"
            "|byte|int|long|float|double"),
    "sav": (r"[^\w.]+", "(?i)all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with"),
}  # fmt: skip
_MOST_LETTERS = {"dta": 32, "sav": 64}
_MOST_BYTES = 64


@dataclass(frozen=True)
class Legend:
    names: Sequence[str] = ()  # Of all the tables' columns.
    verbatim: Collection[str] = ()  # Categories, strata, kept columns: compared by their spelling.
    codebook: Codebook = field(default_factory=dict)

    def variable(self, name: str) -> Variable:
        return self.codebook.get(name, Variable())

    def stored_names(self, kind: str) -> dict[str, str]:
        """Each column's name in a file of this format. A name that is allowed there stays."""
        if kind not in _NAME_RULES:
            return {name: name for name in self.names}
        stored, taken = {}, set()
        spelling = str.casefold if kind == "sav" else str
        for name in sorted(self.names, key=lambda name: _allowed(name, "", kind) != name):
            tries = (_allowed(name, f"_{number}" * (number > 1), kind) for number in count(1))
            stored[name] = next(own for own in tries if spelling(own) not in taken)
            taken.add(spelling(stored[name]))
        return stored


def _allowed(name: str, ending: str, kind: str) -> str:
    forbidden, reserved = _NAME_RULES[kind]
    if re.search(forbidden, name):
        name = re.sub(forbidden, "_", name).strip("_")
    starts_well = name[:1].isalpha() or (kind == "dta" and name.startswith("_"))
    if not starts_well or re.fullmatch(reserved, name):
        name = f"v_{name}"
    start = name[: _MOST_LETTERS[kind] - len(ending)].encode()[: _MOST_BYTES - len(ending)]
    return start.decode(errors="ignore").rstrip(".") + ending
