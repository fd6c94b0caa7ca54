"""What the word lists say about a word, as bit flags. `scripts/word_lists` builds the lists."""

import gzip
import unicodedata
from functools import cache
from importlib.resources import files

# Plain integers, since an IntFlag costs a Python call for each `&`.
GIVEN = 1 << 0  # somebody's given name
FAMILY = 1 << 1  # somebody's family name
POPULAR = 1 << 2  # many people's name: "White", "Will"
PERSON = 1 << 3  # with a capital it mostly means a person: "Patel", "Baker"
BARE = 1 << 4  # it means a person even without one: "marisol"
WORD = 1 << 5  # an ordinary or a clinical word
THING = 1 << 6  # a proper noun that is neither person nor town: "Monday", "Hispanic", "Linux"
DRUG = 1 << 7
EPONYM = 1 << 8  # a disease, sign or device is named after it
TOWN = 1 << 9
CITY = 1 << 10  # a town so well known that it needs no context
REGION = 1 << 11  # a state, a country or anything larger
OPENS_PLACE = 1 << 12  # first of the several words of a town or region
MEDICAL = 1 << 13  # a word of the diagnosis codes

LISTED = GIVEN | FAMILY
NOT_A_NAME = WORD | THING | DRUG | REGION

LONGEST_PLACE = 5  # words

_UNDECOMPOSED = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ß": "ss", "æ": "ae", "ı": "i", "’": "'"}
)


def fold(word: str) -> str:
    """Return the spelling under which a word is listed: lower case, without accents."""
    if word.isascii():
        return word.lower()
    letters = unicodedata.normalize("NFKD", word.lower().translate(_UNDECOMPOSED))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def lexicon() -> dict[str, int]:
    """Map each listed word, and each place of several words, to its flags."""
    return _read("words.tsv.gz")


def looks_like_name(key: str) -> bool:
    """Say whether an unlisted word is spelled more like a name than like a drug or a term."""
    weights = _spelling()
    padded = f"^{key}$"
    return sum(weights.get(padded[i : i + 4], 0) for i in range(len(padded) - 3)) >= 0


@cache
def _spelling() -> dict[str, int]:
    return _read("spelling.tsv.gz")


def _read(name: str) -> dict[str, int]:
    """Each line holds a number, then every key that has it."""
    table: dict[str, int] = {}
    packed = files(__package__).joinpath("data", name).read_bytes()
    for line in gzip.decompress(packed).decode().splitlines():
        number, *keys = line.split("\t")
        table.update(dict.fromkeys(keys, int(number)))
    return table
