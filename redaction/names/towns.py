"""Towns, counties and streets without a number. States and countries stay."""

from .cues import FUNCTION_WORDS, MONTHS, PARTICLES, TITLES, word_set
from .eponyms import is_eponym
from .lexicon import (
    BARE,
    CITY,
    DRUG,
    EPONYM,
    GIVEN,
    LONGEST_PLACE,
    NOT_A_NAME,
    OPENS_PLACE,
    PERSON,
    POPULAR,
    REGION,
    THING,
    TOWN,
    WORD,
    lexicon,
    looks_like_name,
)
from .words import Words

_STATE_CODES = word_set("""
    AL AK AZ AR CA CO CT DE DC FL GA HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH NJ NM
    NY NC ND OH OK OR PA PR RI SC SD TN TX UT VT VA WA WV WI WY AB BC MB NB NS ON QC SK NSW VIC QLD
    UK USA
""")
# "Lopez, MD" and "Asthma, MI" are no towns.
_DOUBTFUL_CODES = word_set("MD PA MS MI CT ID OR IN ME OK HI CA MA DC ON NS AB SC PR ND AR VT LA")
AREA_HEADS = word_set("""
    county parish borough township district city town village heights springs falls valley beach
    street st avenue ave road rd boulevard blvd lane drive highway parkway square terrace
""")
_PREPOSITIONS = word_set("in from near to outside around at of into towards toward")
_SETTLING = word_set("""
    live lives lived living reside resides resided residing resident native born raised based
    located moved moving move relocated relocating originally hails flew fly flying traveled
    travelled traveling travelling trip drove commutes visiting vacation holiday staying
    city town village suburb suburbs outskirts hospital clinic center centre
""")
_LABELS = word_set("city town county hometown birthplace village suburb residence municipality")
_QUARTERS = word_set("downtown uptown rural suburban central north south east west greater")
_JOINS = frozenset([" ", "-", ". ", "."])
_LABEL_MARKS = " \t*_`\"'\\"


def listed_place(words: Words, first: int) -> tuple[int, int]:
    """Return the end and the flags of the longest listed town or region that starts here."""
    flags = words.flags[first]
    found = (first + 1, flags) if flags & (TOWN | REGION) else (0, 0)
    if flags & OPENS_PLACE:
        phrase, listed = words.keys[first], lexicon()
        for i in range(first + 1, first + LONGEST_PLACE):
            gap = words.gaps[i]
            if gap not in _JOINS or (gap[0] == "." and len(words.keys[i - 1]) > 3):
                break
            phrase = f"{phrase} {words.keys[i]}"
            if phrase in listed:
                found = i + 1, listed[phrase]
    return found


def _cue_before(words: Words, i: int) -> int:
    """Return 3 after "City:", 2 after "lives in", 1 after another preposition of place, else 0."""
    keys = words.keys
    if words.gaps[i] != " ":
        return (
            3 if keys[i - 1] in _LABELS and words.gaps[i].strip(_LABEL_MARKS) in (":", "=") else 0
        )
    if keys[i - 1] in _QUARTERS:
        return 2 if keys[i - 1] in ("downtown", "rural", "suburban") else 1
    if keys[i - 1] not in _PREPOSITIONS:
        return 2 if keys[i - 1] == "is" and keys[i - 2] in _LABELS else 0
    if keys[i - 2] in _SETTLING or (keys[i - 1] == "from" and keys[i - 2] in ("i'm", "im", "am")):
        return 2
    return int(keys[i - 1] != "of")


def _state_follows(words: Words, end: int, *, listed: bool) -> bool:
    if words.gaps[end] not in (", ", " ", ","):
        return False
    code = words.written[end]
    if code in _STATE_CODES or (listed and code.upper() in _STATE_CODES - _DOUBTFUL_CODES):
        if words.gaps[end + 1][1:6].isdigit():
            return True
        if code in _DOUBTFUL_CODES:
            return listed and words.gaps[end] != " " and not words.flags[end - 1] & (PERSON | WORD)
        return listed or words.gaps[end] != " "
    if not words.flags[end] & (REGION | OPENS_PLACE) or (words.gaps[end] == " " and not listed):
        return False
    return bool(listed_place(words, end)[1] & REGION)


def find_area(words: Words, first: int, end: int) -> int:
    """Return the end of "Cook County" or "Alder Street" at the start of a run, or 0."""
    keys = words.keys
    if keys[first] in FUNCTION_WORDS or keys[first] in TITLES or not words.is_capitalised(first):
        return 0
    if keys[first] == "county" and end - first == 2 and words.flags[first + 1] & (TOWN | PERSON):
        return end
    if words.opens_sentence(first) and words.flags[first] & (WORD | TOWN | PERSON) == WORD:
        return 0
    if end - first > 1 and keys[end - 1] in AREA_HEADS and not is_eponym(words, first, end):
        person = words.flags[first] & BARE and words.flags[end - 1] & POPULAR  # "Lois Lane"
        return 0 if person or words.written[end - 1] == "ST" else end
    return end + 1 if words.after(end) in ("county", "parish", "township") else 0


def find_town(words: Words, first: int, run_end: int) -> tuple[int, bool]:
    """Return where the town that starts at a word ends (0 if none does), and whether surely."""
    end, place = listed_place(words, first)
    cue = _cue_before(words, first)
    key, cased = words.keys[first], words.is_capitalised(first)
    if place & REGION:
        # The city of "New York, NY".
        return (end, True) if place & TOWN and words.written[end] in ("NY", "DC") else (0, False)
    if end - first < 2 and (key in FUNCTION_WORDS or key in MONTHS or key in TITLES):
        return 0, False
    if end and (end >= run_end or not cased or not _is_name_part(words, end)):
        sure = _state_follows(words, end, listed=True)
        if _is_town(words, first, end, place, 2 if sure and (cased or not place & WORD) else cue):
            return end, sure or cue > 1
    if cased and words.keys[first] not in FUNCTION_WORDS:
        end = _unlisted_end(words, first, run_end)
        if cue > 1 or _state_follows(words, end, listed=False):
            return (end, True) if _is_unlisted_town(words, first, end, cue) else (0, False)
    elif cue > 1 and not words.flags[first] & NOT_A_NAME and len(key) > 4 and key.isalpha():
        if (not words.written[first].islower() or looks_like_name(key)) and not words.in_code(
            first, first + 1
        ):
            end = first + 1
            while end < run_end and not words.flags[end] & NOT_A_NAME:
                end += 1
            return end, False
    return 0, False


def _is_name_part(words: Words, i: int) -> bool:
    """True for the word that makes "Austin Okafor" a person."""
    flags = words.flags[i]
    if words.written[i] in _STATE_CODES:
        return False
    return len(words.keys[i]) == 1 or bool(flags & (PERSON | POPULAR) or not flags & NOT_A_NAME)


def _is_town(words: Words, first: int, end: int, place: int, cue: int) -> bool:
    cased = words.is_capitalised(first)
    if words.in_code(first, end) or (cue < 2 and is_eponym(words, first, end)):
        return False
    if cue == 3:
        return True
    if end - first > 1:
        distinct = any(not flags & WORD for flags in words.flags[first:end])
        if cased and words.is_capitalised(end - 1):
            if words.keys[first] in FUNCTION_WORDS:
                return cue > 0
            return cue > 0 or bool(place & CITY) or not words.flags[first] & BARE
        if words.keys[first] in FUNCTION_WORDS or words.keys[end - 1] in FUNCTION_WORDS:
            return False
        return cue + distinct + bool(place & CITY) > 1
    if words.possessive[first] and place & PERSON:
        return False
    if place & (WORD | THING | DRUG):
        if cased:
            return cue > 1 or (cue == 1 and bool(place & CITY) and not place & PERSON)
        return cue > 1 and bool(place & CITY) and words.keys[first - 2] not in ("move", "moved")
    if place & EPONYM and not place & CITY:
        return cue > 1
    if place & PERSON and (place & (GIVEN | POPULAR) or not place & CITY):
        return cue > 1 or (cue == 1 and words.keys[first - 1] in ("in", "near"))
    if cased:
        return cue > 0 or bool(place & CITY) or len(words.keys[first]) > 4
    if len(words.keys[first]) < 5 and not place & CITY:
        return cue > 1
    return cue > 0 or bool(
        place & CITY and (len(words.keys[first]) > 4 or words.keys[first] == "nyc")
    )


def _unlisted_end(words: Words, first: int, end: int) -> int:
    """Take in the rest of "Vila do Bispo", and leave out a state or a month."""
    for i in range(first + 1, end):
        if words.flags[i] & (REGION | THING) or words.written[i] in _STATE_CODES:
            return i
    if words.after(end) in PARTICLES | {"upon", "sur", "am"} and words.is_capitalised(end + 1):
        return end + 2 if words.gaps[end + 1] == " " else end
    return end


def _is_unlisted_town(words: Words, first: int, end: int, cue: int) -> bool:
    if words.in_code(first, end) or is_eponym(words, first, end):
        return False
    if words.flags[end] & REGION and words.gaps[end] == " " and words.flags[first] & WORD:
        return False  # "Northern Spain"
    if any(flags & (THING | DRUG | REGION) for flags in words.flags[first:end]):
        return False
    if cue == 3 or any(not flags & WORD for flags in words.flags[first:end]):
        return cue > 1 or not words.flags[first] & GIVEN
    return cue > 1 and end - first > 1 and any(flags & TOWN for flags in words.flags[first:end])
