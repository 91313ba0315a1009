"""The role that each column seems to have, by its name and its values, with the reason."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pyarrow.compute as pc

from weaklb_cli.features.moments import Moments
from weaklb_cli.features.roles import POPULATION, RELEASE_COLUMNS, Roles
from weaklb_cli.features.summaries import CATEGORY, DATE, FEW_VALUES, HIERARCHY, NUMBER, ORDINAL
from weaklb_cli.features.suspicions import IDENTIFIER_NAME, are_serial_numbers, is_nearly_unique
from weaklb_cli.inspection import vocabulary as words
from weaklb_cli.inspection.profiles import EMPTY, OTHER, Profile
from weaklb_cli.tables.names import folded
from weaklb_cli.tables.numbers import ANY_NUMBER, mostly_matches
from weaklb_cli.tables.plain import any_matches
from weaklb_cli.tables.table import Table

IDENTIFIER, WEIGHT, SENSITIVE, UNUSED = "identifier", "weight", "sensitive", "unused"
QUASI, STRATUM = "quasi-identifier", "stratum"

_MOST_CODES = 60  # Enough for the states of a country. With more, values may stand for people.
_FREE_TEXT_LENGTH = 60
_RARE_SECRETS = 0.05  # With more rows whose value is rare, an unchanged column singles them out.
_EXPECTED_REPEATS = 10  # If chance gives so many and there is none, the numbers were dealt out.
_CONTACTS = {
    "names with titles": r"^(Dr|Prof|Mr|Mrs|Ms)\.? \p{Lu}",
    "e-mail addresses": r"^[^@\s]+@[^@\s]+\.\w+$",
    "network addresses": r"^(https?://|\d{1,3}(\.\d{1,3}){3}$|[0-9A-Fa-f]{2}(:[0-9A-Fa-f]{2}){5}$)",
    "phone or account numbers": r"^(\+|[A-Z]{2})?([ ()./-]*\d){9,}$",
    "UUIDs or hashes": r"^[0-9A-Fa-f-]{32,}$",
}
_FULL_NAME = r"^\p{Lu}[\p{Ll}'.-]+(,? \p{Lu}[\p{L}'.-]*){1,2}$"
_FEWEST_NAMES = 20  # Fewer are as likely places or products.


@dataclass(frozen=True)
class Suggestion:
    role: str
    reason: str
    kind: str | None = None  # What to treat it as, if not as what it is.


@dataclass(frozen=True)
class Adviser:
    table: Table
    columns: Mapping[str, Profile]
    given: Roles
    has_columns: bool  # Whether the quasi-identifiers were named.
    excluded: frozenset[str]  # Folded.
    min_size: int

    def suggest(self, column: Profile) -> Suggestion:
        """A role that was given wins."""
        name, given = column.name, self.given
        own = next(self._by_content(column))
        if name in (given.id_column, given.person_column):
            return Suggestion(IDENTIFIER, "as given")
        if name == given.weight_column:
            return Suggestion(WEIGHT, "as given")
        if name in given.sensitive:
            return Suggestion(SENSITIVE, "as given", own.kind)
        if name in given.strata:
            return Suggestion(STRATUM, "as given")
        if self.has_columns and name in given.candidates:
            return next(self._as_quasi_identifier(column, is_named=True))
        if folded(name) in self.excluded:
            return Suggestion(UNUSED, "excluded")
        if own.role == QUASI and self.has_columns:
            return Suggestion(UNUSED, "not among --columns")
        return own

    def _by_content(self, column: Profile) -> Iterator[Suggestion]:
        """This and the like yield all that applies, the most telling first."""
        name = column.name
        if _is_kind_of_person(column):
            yield Suggestion(UNUSED, "few values; if they are people, give --person-column")
        if column.filled and (reason := next(self._signs_of_identifier(column), None)):
            yield Suggestion(IDENTIFIER, reason)
        if words.WEIGHT.occur_in(name) and column.kind == NUMBER:
            if column.blanks or column.numbers.min() <= 0:
                yield Suggestion(UNUSED, "named like a weight, but some are blank or not above 0")
            yield Suggestion(WEIGHT, "named like a sampling weight")
        if self._is_bare_weight(column):
            yield Suggestion(WEIGHT, "named like a weight, and 1 on average")
        if column.distinct == 1 and not column.blanks:
            yield Suggestion(UNUSED, "the same in every row")
        if column.kind == CATEGORY and _is_free_text(column):
            yield Suggestion(UNUSED, "free text, which may name people")
        quasi = next(self._as_quasi_identifier(column, is_named=False))
        is_category = quasi.role == QUASI and (quasi.kind or column.kind) == CATEGORY
        if (
            is_category
            and words.SENSITIVE.occur_in(name)
            and column.share_rarer_than(self.min_size) <= _RARE_SECRETS
        ):
            yield Suggestion(SENSITIVE, "named like a secret", quasi.kind)
        yield quasi

    def _signs_of_identifier(self, column: Profile) -> Iterator[str]:
        name, is_text = column.name, column.kind == CATEGORY
        is_unique = is_nearly_unique(column.distinct, column.filled)
        has_many = is_unique or column.distinct > _MOST_CODES
        if name in self.table.index_columns:
            yield "row labels"
        is_misread = column.fault and mostly_matches(column.texts, ANY_NUMBER)
        if not (is_text or column.is_whole):
            return
        if column.distinct > 2:  # Not whether someone has a phone.
            for form, pattern in _CONTACTS.items():
                if not is_misread and mostly_matches(column.texts, pattern):
                    yield f"holds {form}"
            if _are_long_alike(column) and not words.is_amount(name):
                yield "long numbers of one length"
            endings = (words.HOUSEHOLD, words.PERSON, words.DIRECT)
            if words.RECORD.are(name) or any(own.end(name) for own in endings):
                yield "named like an identifier"
        if has_many and IDENTIFIER_NAME.search(name) and not words.is_amount(name):
            yield "named like an identifier"
        if is_text and not words.CATEGORY.occur_in(name) and not _is_free_text(column):
            if has_many and words.ANY_NAME.end(name):
                yield "named like a name"
            may_be_names = column.distinct >= _FEWEST_NAMES or words.STAFF.end(name)
            if may_be_names and mostly_matches(column.texts, _FULL_NAME):
                yield "looks like names"
        if is_unique and not (column.fault or words.PREFIXED.occur_in(name)):
            if is_text and not _is_free_text(column):
                yield "text that differs in nearly every row"
            if not is_text and not words.is_amount(name) and _are_dealt_out(column):
                yield "looks like serial numbers"

    def _is_bare_weight(self, column: Profile) -> bool:
        """A column that is just called "weight" may be in kilograms."""
        if not words.MAYBE_WEIGHT.are(column.name) or column.kind != NUMBER or column.blanks:
            return False
        is_normalized = column.numbers.min() > 0 and abs(column.numbers.mean() - 1) < 0.05
        return is_normalized and not any(map(words.BODY.occur_in, self.columns))

    def _as_quasi_identifier(self, column: Profile, *, is_named: bool) -> Iterator[Suggestion]:
        name = column.name
        if column.kind in (EMPTY, OTHER):
            yield Suggestion(
                UNUSED, "empty" if column.kind == EMPTY else "lists, structures or bytes"
            )
        if folded(name) in (*RELEASE_COLUMNS, POPULATION):
            yield Suggestion(UNUSED, "a release has its own column of this name")
        if column.filled < self.min_size:
            yield Suggestion(UNUSED, "fewer than B values")
        if column.distinct > 2 and _has_prefixes(column):
            yield Suggestion(QUASI, "codes, cut to a shared prefix", HIERARCHY)
        if column.kind in (DATE, ORDINAL):
            yield Suggestion(QUASI, "dates" if column.kind == DATE else "levels in order")
        reason = "a category" if column.kind == CATEGORY else _sign_of_codes(column)
        if reason is None:
            doubt = words.MAYBE_WEIGHT.are(name) and not any(map(words.BODY.occur_in, self.columns))
            reason = "whole numbers" if column.is_whole else "numbers"
            yield Suggestion(QUASI, reason + "; if a sampling weight, give --weight-column" * doubt)
        is_rare = column.share_rarer_than(self.min_size) > 0.5 and not is_named
        if column.fault and (is_rare or column.distinct > _MOST_CODES / 2):
            yield Suggestion(UNUSED, "cannot be read; see the warning")
        if is_rare or is_nearly_unique(column.distinct, column.filled):
            yield Suggestion(UNUSED, "most values are in fewer than B rows")
        if column.distinct > _MOST_CODES and not (is_named or words.CATEGORY.occur_in(name)):
            yield Suggestion(UNUSED, "so many values that they may stand for people")
        needs_telling = column.fault or column.kind == NUMBER or name in self.given.categorical
        yield Suggestion(QUASI, reason, CATEGORY if needs_telling else None)


def _is_kind_of_person(column: Profile) -> bool:
    """Such as a "customer" who is new, returning or lapsed."""
    is_bare = words.BARE_PERSON.are(column.name) and column.kind == CATEGORY
    has_few = 2 < column.distinct <= min(FEW_VALUES, column.filled / 2)
    return is_bare and has_few and not any_matches(column.texts, r"\d")


def _are_long_alike(column: Profile) -> bool:
    """As phone and account numbers are, even where they repeat."""
    return column.is_whole and 1e8 <= column.numbers.min() > column.numbers.max() / 10


def _sign_of_codes(column: Profile) -> str | None:
    """Why numbers should not be averaged."""
    name = column.name
    if not column.is_whole:
        return None
    is_repeated = 2 * column.distinct <= column.filled
    if column.distinct == 2 and is_repeated and column.numbers.max() <= 2:
        return "two codes"
    if words.is_amount(name):
        return None
    if words.CATEGORY.end(name) or IDENTIFIER_NAME.search(name):
        return "named like a code"
    if column.distinct <= FEW_VALUES and is_repeated:
        return "a few numbers, taken as codes"
    return "a few long numbers, taken as codes" if _are_sparse(column) else None


def _are_sparse(column: Profile) -> bool:
    """Few and far apart, but of one length, as cost centers are and years are not."""
    low, high = column.numbers.min(), column.numbers.max()
    is_few = column.distinct <= min(_MOST_CODES / 2, column.filled / 10)
    return bool(is_few and 1000 <= low > high / 10 and high - low > 10 * column.distinct)


def _has_prefixes(column: Profile) -> bool:
    if not words.PREFIXED.occur_in(column.name):
        return False
    # The industry 47.11 is a code, and an income by zip code is not.
    is_decimal = column.kind == NUMBER and not words.is_amount(column.name)
    is_text = mostly_matches(column.texts, r"^[\w .-]{0,6}\d[\w .-]{0,6}$")
    return column.is_whole or is_text or (is_decimal and 2 * column.distinct <= column.filled)


def _is_free_text(column: Profile) -> bool:
    is_long = pc.mean(pc.utf8_length(column.texts)).as_py() > _FREE_TEXT_LENGTH
    has_rare_values = column.counts.min() == 1
    return has_rare_values and (is_long or words.FREE_TEXT.end(column.name))


def _are_dealt_out(column: Profile) -> bool:
    moments = Moments.of(column.numbers)
    repeats = column.filled**2 / 2 / (moments.high - moments.low + 1)
    never_repeats = column.distinct == column.filled and repeats > _EXPECTED_REPEATS
    return never_repeats or are_serial_numbers(column.numbers, moments)
