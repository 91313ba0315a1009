"""What the names of columns commonly mean. A name is matched word by word."""

import re
from dataclasses import dataclass

from weaklb_cli.tables.names import folded

_BORDER = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|[\W_]+")


def words_of(name: str) -> str:
    """Such as "zip code 2" for zipCode2."""
    return folded(_BORDER.sub(" ", name))


@dataclass(frozen=True)
class Words:
    """Patterns with spaces between them. In a pattern, _ is a space that may be missing."""

    patterns: str

    def occur_in(self, name: str) -> bool:
        return re.search(rf"\b(?:{self._either})\b", words_of(name)) is not None

    def end(self, name: str) -> bool:
        return re.search(rf"\b(?:{self._either})(?: \d+)?$", words_of(name)) is not None

    def are(self, name: str) -> bool:
        return re.fullmatch(self._either, words_of(name)) is not None

    @property
    def _either(self) -> str:
        return "|".join(self.patterns.split()).replace("_", " ?")


_NUMBER = "(id|no|nr|num|number|key|ref|code|uid|uuid|serial)"
_PERSON = (
    "(person|pers|patient|pat|customer|cust|client|user|member|employee|emp|staff|student|pupil"
    "|subject|respondent|resp|participant|individual|applicant|passenger|donor|account|acct)"
)

BARE_PERSON = Words(_PERSON)
HOUSEHOLD = Words(
    f"(household|hh|hhld|family|fam|dwelling|firm|company)_{_NUMBER} ^household ^hh hid"
)
PERSON = Words(
    f"^{_PERSON} {_PERSON}_({_NUMBER}|name) "
    f"(ssn|mrn|nino|nhs|iban|passport|social_security)_{_NUMBER}? "
    "(national|tax)_id e_mail_(address)? (tele|cell|mobile)?_phone_(no|number)? pid uid full_name "
    "urn (hospital|chart)_(no|number) matricule "
    "(patienten|kunden|personal|mitarbeiter|mitglieds|versicherten|matrikel)_(nummer|nr|id)"
)
RECORD = Words(
    f"id name (record|case|row|serial|order|invoice|ticket|claim|policy|card|visit)_{_NUMBER}"
)
DIRECT = Words(
    "(first|last|middle|given|family|maiden|nick|sur|fore|user|f|l|vor|nach)_name initials nom "
    "prénom prenom nombre apellidos? address addr street_(name)? ip imei url (licen[cs]e_)?plate "
    "psu"
)
STAFF = Words(
    "manager supervisor reports_to boss doctor physician consultant clinician gp nurse teacher "
    "tutor agent advis[eo]r owner contact interviewer"
)
ANY_NAME = Words(r"\w*name")
FREE_TEXT = Words("notes? comments? remarks? description message feedback text")

WEIGHT = Words(
    r"\w*wgt\w* \w*wght (per|hh|fin|final|samp|p|w)_wt wt_(int|mec|fin|ssall)\w* [paf]weight "
    "(sampl(e|ing)|survey|design|final|person|household|hh|pop|replicate|rep|post_strat)_weights? "
    "(expansion|grossing|raising)_factor"
)
MAYBE_WEIGHT = Words("weights? wt w")
BODY = Words(r"height ht bmi length waist")

PREFIXED = Words("zip_(code)? post(al)?_code plz cep icd naics nace isco fips")
DEMOGRAPHIC = Words(r"sexe? sexo gender geschlecht race ethnic\w* indigenous disab\w*")
LIFELONG = Words(rf"{DEMOGRAPHIC.patterns} dob born birth\w* geburt\w* naissance")
SENSITIVE = Words(
    r"diagnos[ie]s dx diseases? illness condition disorder hiv cancer medication drug religio\w+ "
    r"orientation party vote offen[cs]e conviction income salary wage debt"
)
CATEGORY = Words(
    rf"{DEMOGRAPHIC.patterns} code cd type status category cat class group region state province "
    r"county district country city town municipality nation\w* language occup(ation)? job industry "
    r"sector department dept branch ward marital month weekday day_of_week quarter "
    "strat(um|a) cost_cent(er|re)"
)
_CODE = Words("id uid key no nr number code type status category class group")
_AMOUNT = Words(
    r"n num number nr count cnt total sum amount \w*size qty quantity per age years? months days? "
    r"hours? minutes times child\w* kids dependents siblings persons people \w*rooms? cars visits "
    r"calls score rating rank level grade scale satisfaction item q income pay price cost "
    "revenue sales turnover value balance population time_(stamp)? anzahl alter kinder enfants"
)


def is_amount(name: str) -> bool:
    """Such as "number of visits" and "age", but not "visit number" or "age group"."""
    return _AMOUNT.occur_in(name) and not (_CODE.end(name) or CATEGORY.are(name))


def is_usual(name: str) -> bool:
    """Whether many tables have a column of just this name."""
    return len(name) > 1 and any(
        own.are(name) for own in (PERSON, RECORD, PREFIXED, CATEGORY, _AMOUNT)
    )
