"""One pass over a text's words that asks the rules for facilities, towns and people in turn."""

from collections.abc import Iterator

from ..findings import Finding
from . import cues, facilities, people, towns
from .lexicon import CITY, OPENS_PLACE, PERSON, REGION
from .words import Words

_PERSON = ("person_name", "NAME")
_TOWN = ("town", "LOCATION")
_FACILITY = ("facility", "FACILITY")

# The first word, the end, the kind, and whether the evidence is firm.
_Match = tuple[int, int, tuple[str, str], bool]

_PLAIN_HEADS = cues.word_set("hospital clinic infirmary hospice center centre")
_PLACE_CUES = cues.word_set("in from near to at downtown city town")
_ALL_CUES = people.CUE_WORDS | _PLACE_CUES


class NameDetector:
    """Finds people, towns, counties and care facilities, with word lists and their context."""

    def find(self, text: str) -> list[Finding]:
        words = Words(text)
        matches = list(_first_mentions(words))
        matches += _later_mentions(words, matches)
        return [
            Finding(
                *words.span(first, end, possessive=kind is _FACILITY),
                *kind,
                "medium" if sure else "low",
            )
            for first, end, kind, sure in sorted(matches)
        ]


def _first_mentions(words: Words) -> Iterator[_Match]:
    keys, flags = words.keys, words.flags
    done = 0
    for i, word in enumerate(words.written[: words.count]):
        if i < done:
            continue
        if not word.islower():
            match = _at_capital(words, i)
        elif keys[i] in _PLAIN_HEADS:
            first = facilities.find_plain_facility(words, i, done)
            match = (first, i + 1, _FACILITY, False) if first >= 0 else None
        elif keys[i] in cues.FUNCTION_WORDS and keys[i] not in ("will", "may"):
            continue
        elif flags[i] & (PERSON | CITY | OPENS_PLACE) or keys[i - 1] in _ALL_CUES:
            match = _at_word(words, i, i + 1)
        else:
            continue
        if match:
            done = match[1]
            if match[2]:
                yield match


def _at_capital(words: Words, i: int) -> _Match | None:
    end = facilities.proper_run_end(words, i)
    if people.cue_before(words, i) <= people.HINT:
        if stop := facilities.find_facility(words, i, end):
            return i, stop, _FACILITY, True
        if stop := towns.find_area(words, i, end):
            return i, stop, _TOWN, True
        if towns.listed_place(words, i)[0] != end and (stop := facilities.find_site(words, i, end)):
            return i, stop, _FACILITY, False
    match = _at_word(words, i, end)
    if not match and (stop := facilities.find_site(words, i, end)):
        return i, stop, _FACILITY, False
    return match


def _at_word(words: Words, i: int, run_end: int) -> _Match | None:
    cue = people.cue_before(words, i)
    if cue:
        end, sure = people.find_person(words, i)
        if end:
            return i, end, _PERSON, sure
    end, sure = towns.find_town(words, i, run_end)
    if end:
        return i, end, _TOWN, sure
    stop, place = towns.listed_place(words, i)
    if place & REGION and stop - i > 1:
        return i, stop, (), False
    if not cue:
        end, sure = people.find_person(words, i)
        if end:
            return i, end, _PERSON, sure
    return None


def _later_mentions(words: Words, matches: list[_Match]) -> list[_Match]:
    """Find "Farrow" wherever it stands for the "Lucinda Farrow" of another sentence."""
    keys = words.keys
    known = {
        key
        for first, end, kind, sure in matches
        if kind is _PERSON and (sure or end - first > 1)
        for key in keys[first:end]
        if len(key) > 1 and key not in cues.PARTICLES and key not in cues.SUFFIXES
    }
    if not known:
        return []
    taken = {i for first, end, _, _ in matches for i in range(first, end)}
    return [
        (i, i + 1, _PERSON, True)
        for i, key in enumerate(keys)
        if key in known and i not in taken and people.is_name_again(words, i, i + 1)
    ]


def used_as_name(text: str, start: int, end: int) -> bool:
    """Say whether `text[start:end]`, known to be somebody's name, means that person here.

    It is false for "he will call" when the name is Will, and for "Graves' disease" when it is
    Graves. Only the nearest words are read, so the cost does not grow with the text.
    """
    origin = max(0, start - 80)
    words = Words(text[origin : end + 80])
    inside = [
        i
        for i in range(words.count)
        if words.span(i, i + 1)[0] < end - origin and words.span(i, i + 1)[1] > start - origin
    ]
    return not inside or people.is_name_again(words, inside[0], inside[-1] + 1)
