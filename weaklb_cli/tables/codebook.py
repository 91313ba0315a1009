"""The labels of Stata, SPSS and SAS. A labelled value is its label from reading to writing."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.tables.plain import as_text

Code = float | str


@dataclass(frozen=True)
class Variable:
    title: str | None = None  # The label of the column itself.
    codes: dict[str, Code] = field(default_factory=dict)  # Of a labelled column, by their text.


Codebook = Mapping[str, Variable]


def with_labels(
    column: pa.ChunkedArray, labels: Mapping[Code, str]
) -> tuple[pa.ChunkedArray, dict[str, Code]]:
    """Each code as its label, or else as text; and the codes by those texts."""
    levels = pc.unique(column).drop_null()
    spelled = dict(zip(levels.to_pylist(), as_text(levels).to_pylist(), strict=True))
    texts = {
        code: unicodedata.normalize("NFC", labels.get(code, "")).strip() or own
        for code, own in spelled.items()
    }
    while len(counts := Counter(texts.values())) < len(texts):  # Codes must stay different.
        texts = {c: f"{own} ({spelled[c]})" if counts[own] > 1 else own for c, own in texts.items()}
    text = pa.array(texts.values(), pa.string()).take(pc.index_in(column, levels))
    # A level of --ordinal may be published though no row has it. Stata's .a is no such code.
    is_text = column.type == pa.string()
    absent = {
        c: own for c, own in labels.items() if c not in texts and isinstance(c, str) == is_text
    }
    return text, {own: code for code, own in (absent | texts).items()}
