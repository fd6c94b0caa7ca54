"""One pass over a text's words that asks the rules for people, facilities and towns in turn."""

from ..findings import Finding
from . import facilities, towns
from .blocks import find_in_blocks
from .cues import CUE_WORDS, HINT, NO_CUE, cue_before
from .guesses import without_bad_guesses
from .lexicon import (
    CITY,
    GIVEN,
    LISTED,
    NOT_A_NAME,
    OPENS_PLACE,
    PERSON,
    POPULAR,
    TOWN,
    WORD,
)
from .matches import FACILITY, KEPT, SURE, Match
from .mentions import later_mentions
from .people import announced_person, unannounced_person
from .vocabulary import FUNCTION_WORDS, INTRODUCTIONS, MODAL_NAMES, MONTHS, NAME_LABELS, word_set
from .words import Words

_CUES = CUE_WORDS | towns.CUE_WORDS
_NEVER_NAMES = FUNCTION_WORDS - MODAL_NAMES
# These announce something only as the second word of a phrase: "seen by", "city of".
_SECOND_WORDS = word_set("is was by with for of me you as")
_FIRST_WORDS = towns.LEADS.union(*INTRODUCTIONS.values(), NAME_LABELS, ["name"])
_MAY_FOLLOW_A_CUE = GIVEN | POPULAR | PERSON | CITY | OPENS_PLACE
_NEEDS_NO_CUE = PERSON | CITY | OPENS_PLACE
_GIVEN_NAME = GIVEN | PERSON
_BLOCK = 100_000  # characters


class NameDetector:
    """Finds people, towns, counties and care facilities, by word lists, capitals and context.

    A finding has medium confidence where a cue, a given name or a word such as "Hospital" bears it
    out, and low confidence otherwise. It keeps no state, so threads can share one.
    """

    def find(self, text: str) -> list[Finding]:
        return find_in_blocks(_find, text, _BLOCK)


def _find(text: str) -> list[Finding]:
    words = Words(text)
    matches = _first_mentions(words)
    if not matches:
        return []
    matches = without_bad_guesses(words, matches)
    findings = []
    for first, end, kind, evidence in matches + later_mentions(words, matches):
        if kind is not KEPT:
            start, stop = words.span(first, end, possessive=kind is FACILITY)
            findings.append(Finding(start, stop, *kind, "medium" if evidence == SURE else "low"))
    return findings


def _first_mentions(words: Words) -> list[Match]:
    """Most words are passed over by their flags alone, and the speed rests on that."""
    keys, written, gaps = words.keys, words.written, words.gaps
    matches: list[Match] = []
    done = 0
    for i, flags in enumerate(words.flags[: words.count]):
        if i < done:
            continue
        key, previous = keys[i], keys[i - 1]
        cued = previous in _CUES and (
            previous not in _SECOND_WORDS or keys[i - 2] in _FIRST_WORDS or gaps[i] != " "
        )
        if not written[i].islower():
            if not _capital_matters(words, i, cued):
                continue
            match = _read_capitals(words, i, cued)
        elif key in facilities.PLAIN_FACILITIES:
            # What seemed a person or a town may turn out to be the start of a facility's name.
            settled = done if matches and matches[-1].evidence == SURE else 0
            match = facilities.plain_facility(words, i, settled)
        elif cued:
            if flags & WORD and not flags & _MAY_FOLLOW_A_CUE and gaps[i] == " " and len(key) > 1:
                continue
            if key in _NEVER_NAMES:
                continue
            match = _read(words, i, i + 1, cue_before(words, i))
        elif flags & _NEEDS_NO_CUE and (not flags & WORD or flags & _GIVEN_NAME == _GIVEN_NAME):
            match = _read(words, i, i + 1, NO_CUE)
        else:
            continue
        if match:
            matches.append(match)
            done = match.end
    return matches


def _capital_matters(words: Words, i: int, cued: bool) -> bool:
    key, flags = words.keys[i], words.flags[i]
    if cued or len(key) == 1:
        return True
    if key in _NEVER_NAMES or (key in MONTHS and words.number_follows(i + 1)):
        return False
    if flags & NOT_A_NAME and not flags & (LISTED | PERSON | TOWN | OPENS_PLACE):
        return facilities.may_open_facility(words, i)
    return True


def _read_capitals(words: Words, i: int, cued: bool) -> Match | None:
    cue = cue_before(words, i) if cued else NO_CUE
    if cue > HINT and (match := announced_person(words, i, cue)):
        return match
    end = facilities.run_end(words, i)
    if not facilities.SIGNS.isdisjoint(words.keys[i : end + 1]):
        match = facilities.named_facility(words, i, end) or towns.area(words, i, end)
        if match:
            return match
    if words.keys[i - 1] not in facilities.SITE_CUES and "@" not in words.gaps[i]:
        return _read(words, i, end, cue)
    if cue or towns.listed_place(words, i)[0] == end:
        return _read(words, i, end, cue) or facilities.site(words, i, end)
    return facilities.site(words, i, end) or _read(words, i, end, cue)


def _read(words: Words, i: int, run_end: int, cue: int) -> Match | None:
    return (
        (announced_person(words, i, cue) if cue else None)
        or towns.town(words, i, run_end)
        or unannounced_person(words, i)
    )
