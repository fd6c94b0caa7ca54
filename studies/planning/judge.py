"""Judge a column from its name, its entry in a data dictionary and its values."""

import re
from dataclasses import dataclass, field

from studies import words
from studies.dates import parse_date
from studies.planning import values
from studies.planning.catalog import Category, categories, spelled
from studies.planning.profile import Profile
from studies.planning.values import NUMERIC, Judgement
from studies.reading.dictionary import Field
from studies.shapes import Shape

_VALIDATIONS = {
    "date": Category.DATE,
    "email": Category.IDENTIFIER,
    "phone": Category.IDENTIFIER,
    "ssn": Category.IDENTIFIER,
    "mrn": Category.ID,
    "zipcode": Category.ZIP,
    "postalcode": Category.ZIP,
    "number": Category.MEASURE,
    "integer": Category.MEASURE,
}
# Categories whose action already leaves nothing of a marked identifier as it was.
_ANSWERS_A_MARK = {
    Category.SUBJECT, Category.ID, Category.NAME, Category.ADDRESS, Category.IDENTIFIER,
    Category.COORDINATE, Category.FILE, Category.UNIQUE, Category.TOWN, Category.ZIP,
    Category.BIRTHDATE, Category.DATE,
}  # fmt: skip
_EVEN_AS_CHOICES = {
    Category.NAME, Category.TOWN, Category.DISTRICT, Category.ZIP, Category.DATE_PART,
    Category.YEAR, Category.AGE, Category.SEX,
}  # fmt: skip
_BODIES = re.compile(
    r"organi[sz]ation|payer|payor|insur|hospital|clinic|site|facilit|compan|school"
)
_THINGS = re.compile(r"drug|medic|lab|test|vaccin|diagnos|condition|procedure|concept|item|code")
_STEP = re.compile(r"visit|cycle|seq|session|dose|round|wave")
_MAX_LABEL_WORDS = 7


@dataclass(eq=False)
class RawColumn:
    key: str
    header: str = field(repr=False)
    profile: Profile
    entry: Field | None = field(repr=False)

    @property
    def suggested(self) -> tuple[Category, ...]:
        """What the header suggests, then a short label in the data dictionary."""
        label = self.entry.label if self.entry else ""
        short = 0 < len(label.split()) <= _MAX_LABEL_WORDS
        found = categories(self.header) + (categories(label) if short else ())
        if self.entry is None:
            return found
        validated = [
            c for name, c in _VALIDATIONS.items() if self.entry.validation.startswith(name)
        ]
        return (*found, *validated, *([Category.TEXT] if self.entry.type == "notes" else []))


def judge_table(name: str, columns: list[RawColumn]) -> list[Judgement]:
    judged = [_marked(column, _judge(name, column, columns)) for column in columns]
    for position, column in enumerate(columns):
        beside = {each.category for each in judged[max(0, position - 1) : position + 2]}
        unnamed = not column.suggested and judged[position].category is Category.MEASURE
        if unnamed and Category.COORDINATE in beside and values.is_precise(column.profile):
            judged[position] = Judgement(Category.COORDINATE, "it could be the other coordinate")
    return judged


def _marked(column: RawColumn, judgement: Judgement) -> Judgement:
    if not (column.entry and column.entry.identifier):
        return judgement
    category = judgement.category
    if category not in _ANSWERS_A_MARK:
        category = Category.UNIQUE
    return Judgement(category, "the data dictionary marks it as an identifier")


def _judge(table: str, column: RawColumn, siblings: list[RawColumn]) -> Judgement:
    profile, entry, suggested = column.profile, column.entry, column.suggested
    if entry and entry.is_record_id:
        return Judgement(Category.SUBJECT, "it is the data dictionary's record id")
    if entry and entry.type == "file":
        return Judgement(Category.FILE, "the data dictionary calls it an uploaded file")
    if dated := _judge_dates(column):
        return dated
    if _is_date_part(column, siblings):
        return Judgement(Category.DATE_PART, "with its neighbours it spells a date")
    # Some code systems are dotted like an IP address.
    exempt = Category.SUBJECT in suggested or (Category.CODE in suggested and _is_dotted(profile))
    if not exempt and (shown := values.unmistakable(profile)):
        return shown
    chosen = entry and entry.choices and all(value in entry.choices for value in profile.values)
    for category in suggested:
        found = _borne_out(category, table, column, siblings)
        if found and (not chosen or found in _EVEN_AS_CHOICES):
            return Judgement(found, f"its name suggests {_WORDING[found]}")
    if chosen:
        return Judgement(Category.TERM, "its values are the data dictionary's choices")
    return values.judge_values(profile)


def _is_dotted(profile: Profile) -> bool:
    return profile.share_where(re.compile(r"\d{1,2}(\.\d{1,2})+").fullmatch) >= 0.5


def _judge_dates(column: RawColumn) -> Judgement | None:
    profile, suggested = column.profile, column.suggested
    category = Category.BIRTHDATE if Category.BIRTHDATE in suggested else Category.DATE
    dates, months = profile.share(Shape.DATE), profile.share(Shape.MONTH)
    # An id or a code of eight digits can be a date by chance, but not nearly all of them.
    if dates + months >= (0.9 if profile.share_where(str.isdecimal) > 0.5 else 0.5):
        if Category.SUBJECT in suggested:
            return None
        if category is Category.DATE and not dates:
            return Judgement(Category.MONTH, "its values are months of a year")
        return Judgement(category, "its values are dates")
    if Category.MOMENT in suggested and profile.share_where(_is_timestamp) >= 0.8:
        return Judgement(category, "its name and its values suggest times")
    return None


def _is_timestamp(value: str) -> bool:
    return re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?|[34]\d{4}(\.\d+)?", value) is not None


def _is_date_part(column: RawColumn, siblings: list[RawColumn]) -> bool:
    """`visit_month` beside `visit_year`. Alone it may count the months of a trial."""
    part = re.compile(r"\b(?:day|dd|month|mon|mm|mo|week)\b|(?:day|month)$")
    name = spelled(column.header)
    if not part.search(name) or column.profile.share_where(lambda v: len(v) > 4) > 0.5:
        return False
    years = {part.sub(word, name) for word in ("year", "yr", "yyyy", "yy")}
    return any(spelled(sibling.header) in years for sibling in siblings)


def _borne_out(
    category: Category, table: str, column: RawColumn, siblings: list[RawColumn]
) -> Category | None:
    """The category that the name suggests, made exact, unless the values show that it is wrong."""
    profile = column.profile
    numbers = profile.share(*NUMERIC)
    flags = values.are_flags(profile)
    small = profile.share_where(lambda v: profile.shapes[v] in NUMERIC and len(v) <= 4) == 1
    match category:
        case Category.SUBJECT | Category.ID:
            return category if _is_key(category, column) else None
        case Category.NAME if spelled(column.header) == "name" and _BODIES.search(table.lower()):
            return _unless_people(Category.ORGANIZATION, profile)
        case Category.NAME if spelled(column.header) == "name" and _THINGS.search(table.lower()):
            return Category.TERM if profile.share_where(words.is_plain) >= 0.7 else category
        case Category.NAME | Category.ORGANIZATION | Category.FILE:
            fits = not flags and numbers < 0.8
        case Category.PERSON:
            if flags or small or _are_labels(profile):
                return None
            return Category.ID if profile.share(Shape.TOKEN, Shape.DIGITS) > 0.5 else Category.NAME
        case Category.FACILITY:
            fits = not (flags or small or _are_labels(profile))
        case Category.IDENTIFIER:
            fits = not flags and not _are_labels(profile)
        case Category.ADDRESS | Category.TOWN | Category.DISTRICT:
            fits = profile.share(Shape.FLAG) < 1
        case Category.ZIP:
            fits = not flags and profile.share(Shape.WORDS, Shape.PROSE) < 1
        case Category.COORDINATE:
            fits = not flags and not _are_labels(profile)
        case Category.BIRTHDATE | Category.DATE:
            if category is Category.DATE and profile.share_where(_is_year) >= 0.8:
                return Category.YEAR
            if category is Category.BIRTHDATE and small and not flags:
                return category if profile.share_where(_is_year) >= 0.5 else Category.DATE_PART
            fits = not (flags or small or profile.share(Shape.TIME) == 1 or _are_labels(profile))
        case Category.YEAR:
            fits = profile.share_where(_is_year) >= 0.8
        case Category.AGE:
            fits = not profile.values or profile.share_where(re.compile(r"\d").search) >= 0.5
        case Category.SEX:
            fits = len(profile.values) <= 12
        case Category.CODE:
            if profile.share(Shape.WORDS, Shape.PROSE) > 0.5:
                return _unless_people(Category.TERM, profile)
            return Category.SEX if Category.SEX in column.suggested else category
        case Category.OTHER_CODE:
            return Category.CODE if _is_code(column, siblings) else None
        case Category.TERM:
            return _as_term(column, siblings)
        case Category.TEXT:
            fits = not flags and numbers < 0.8
        case Category.MEASURE:
            fits = numbers >= 0.5
        case _:
            fits = category is Category.DATE_PART
    return category if fits else None


def _is_key(category: Category, column: RawColumn) -> bool:
    profile = column.profile
    if profile.share(Shape.FLAG) == 1:
        return False
    if category is Category.SUBJECT:
        return profile.share(Shape.PROSE) < 0.2
    name = spelled(column.header)
    if name.endswith("id") and name.split()[-1] in ("id", "uid", "uuid", "guid"):
        return True
    if _STEP.search(name) and profile.share_where(lambda value: len(value) <= 3) == 1:
        return False
    return profile.share(Shape.NUMBER, Shape.PROSE) < 0.5 and not _are_labels(profile)


def _are_labels(profile: Profile) -> bool:
    """A few ordinary words, such as `home` and `work` under "phone"."""
    return (
        profile.share(Shape.WORDS, Shape.FLAG) == 1
        and len(profile.values) <= 30
        and profile.share_where(lambda v: words.is_plain(v) and not re.search(r"\d", v)) >= 0.9
        and profile.share_where(lambda v: words.is_person(v) or words.is_town(v)) < 0.3
        and profile.share_where(re.compile(r"(?i)\w (hospital|clinic|cent(er|re))").search) < 0.3
    )


def _is_year(value: str) -> bool:
    return re.fullmatch(r"\d{4}(\.0)?", value) is not None and bool(parse_date(value, numbers=True))


def _is_code(column: RawColumn, siblings: list[RawColumn]) -> bool:
    profile = column.profile
    if profile.share(Shape.WORDS, Shape.PROSE) > 0.5:
        return False
    stem = re.sub(r" ?(codes?|cd)$", "", spelled(column.header))
    meaning = re.compile(
        rf"{re.escape(stem)} ?(long |short )?(desc|description|display|title|term)"
    )
    described = any(meaning.fullmatch(spelled(each.header)) for each in siblings)
    if described or values.is_coded(profile) or not values.are_keys(profile):
        return True
    return profile.uniqueness < 0.5 and profile.share(Shape.DIGITS) == 1 and not stem


def _as_term(column: RawColumn, siblings: list[RawColumn]) -> Category | None:
    profile = column.profile
    if profile.share(*NUMERIC) >= 0.5:
        return None
    if profile.share(Shape.TOKEN) >= 0.8 and values.are_keys(profile):
        variants = re.search("gene|variant|mutation|dose|dosage", spelled(column.header))
        return Category.TERM if variants else None
    # A text that goes with a code is the code system's own wording.
    coded = any(
        {Category.CODE, Category.OTHER_CODE} & set(each.suggested)
        and each.profile.distinct >= 0.7 * profile.distinct
        for each in siblings
        if each is not column
    )
    if not coded and profile.uniqueness > 0.5 and profile.share(Shape.PROSE) >= 0.2:
        return Category.TEXT
    if not coded and profile.share_where(words.is_town) >= 0.6:
        return None
    return _unless_people(Category.TERM, profile)


def _unless_people(category: Category, profile: Profile) -> Category:
    return Category.NAME if profile.share_where(words.is_full_name) >= 0.6 else category


_WORDING = {
    Category.SUBJECT: "a person's id",
    Category.ID: "an id",
    Category.NAME: "a name",
    Category.ADDRESS: "an address",
    Category.IDENTIFIER: "a direct identifier",
    Category.COORDINATE: "a coordinate",
    Category.FILE: "a file or an image",
    Category.ORGANIZATION: "an organization's name",
    Category.FACILITY: "a place of care",
    Category.TOWN: "a place below a state",
    Category.DISTRICT: "a district",
    Category.ZIP: "a postal code",
    Category.BIRTHDATE: "a date of birth",
    Category.DATE: "a date",
    Category.DATE_PART: "a day or a month",
    Category.YEAR: "a year",
    Category.AGE: "an age",
    Category.SEX: "sex or gender",
    Category.CODE: "a clinical code",
    Category.TERM: "a clinical term or a category",
    Category.MEASURE: "a measurement or an amount",
    Category.TEXT: "free text",
}
