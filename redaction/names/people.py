"""Decides whether a person's name starts at a word, and where it ends."""

from . import cues
from .cues import FUNCTION_WORDS, PARTICLES, PERSON_VERBS
from .eponyms import is_eponym
from .lexicon import (
    BARE,
    DRUG,
    EPONYM,
    FAMILY,
    GIVEN,
    LISTED,
    NOT_A_NAME,
    PERSON,
    POPULAR,
    REGION,
    THING,
    WORD,
    looks_like_name,
)
from .words import Words

# How firmly the words before announce a name.
NO_CUE, HINT, LABEL, CERTAIN = range(4)

CUE_WORDS = frozenset().union(
    cues.TITLES,
    cues.ROLES,
    cues.GREETINGS,
    cues.SIGN_OFFS,
    cues.HEADERS,
    cues.INTRODUCTIONS,
    cues.SELF,
    cues.NAME_LABELS,
    ["name", "was"],
)
_MARKUP = " \t*_`\"'“”‘’\\"
_LABEL_ENDS = frozenset([":", "=", ":\n", ":\r\n", "-", ">", "|", "?", ":[", "):"])
_AFTER_INITIAL = frozenset([". ", "."])
_SPACES = frozenset([" ", "  ", "-", "- ", "^"])
_LONGEST = 7  # words


def cue_before(words: Words, i: int) -> int:
    keys = words.keys
    key = keys[i - 1]
    if key not in CUE_WORDS:
        return NO_CUE
    gap = words.gaps[i].strip(_MARKUP)
    labels = gap in _LABEL_ENDS and words.gaps[i] != "-"
    if key == "name" or key in cues.NAME_LABELS:
        if labels or (not gap and words.gaps[i] != "_"):
            return _name_label(words, i - 1, firm=labels or bool(words.possessive[i - 1]))
        return NO_CUE
    if key in ("is", "was") and (keys[i - 2] == "name" or keys[i - 2] in cues.NAME_LABELS):
        return _name_label(words, i - 2, firm=True) if gap in ("", ":") else NO_CUE
    if words.possessive[i - 1] and not labels:
        return NO_CUE
    if key in cues.TITLES and gap in ("", "."):
        return _title(words, i - 1, dotted=bool(gap))
    if labels:
        return LABEL if key in cues.ROLES or key in cues.TITLES else HINT
    if key in cues.ROLES or key in cues.GREETINGS:
        if gap in ("", ",", "(") and words.gaps[i] != "_":
            return HINT
    elif not gap and (key in cues.SELF or keys[i - 2] in cues.INTRODUCTIONS.get(key, ())):
        return HINT
    return HINT if key in cues.SIGN_OFFS and gap[:1] in (",", "\n", "\r") else NO_CUE


def _name_label(words: Words, i: int, *, firm: bool) -> int:
    if words.keys[i] != "name" or words.keys[i - 1] in cues.NAME_OWNERS:
        return CERTAIN if firm else HINT
    if words.gaps[i] in ("_", ".", "-") or (words.before(i) and words.flags[i - 1] & WORD):
        return NO_CUE
    return LABEL if firm else HINT


def _title(words: Words, i: int, *, dotted: bool) -> int:
    key, written = words.keys[i], words.written[i]
    if words.gaps[i][-1:].isdigit() or (words.gaps[i][-2:-1].isdigit() and written.islower()):
        return NO_CUE  # "20 ms"
    if written.isupper() and not words.written[i + 1].isupper():
        return HINT  # "trace MR. Normal size"
    if key in cues.DOUBTFUL_TITLES and written != "Ms":
        return NO_CUE if dotted and len(key) > 4 else HINT
    return CERTAIN if words.is_capitalised(i) else LABEL


def find_person(words: Words, i: int) -> tuple[int, bool]:
    """Return where the name that starts at word `i` ends (0 if none does), and whether surely."""
    cue = cue_before(words, i)
    cased = words.is_capitalised(i)
    if len(words.keys[i]) == 1 or (len(words.keys[i]) == 2 and _are_initials(words, i)):
        return _from_initial(words, i, cue), True
    if cue and _follows_cue(words, i, cue, cased):
        end = name_end(words, i, cue)
        titled = cue > HINT and words.keys[i - 1] in cues.TITLES
        if titled or cue == CERTAIN or not is_eponym(words, i, end):
            return end, True
        return 0, False
    flags = words.flags[i]
    if (flags & WORD and not flags & LISTED) or not _could_be_part(words, i, cased):
        return 0, False
    end = name_end(words, i, NO_CUE)
    if end - i > 1 and _is_full_name(words, i, end, cased):
        sure = bool(flags & GIVEN)
    elif flags & BARE and not cased:
        end, sure = i + 1, False
        if _means_something_else(words, i) or (
            len(words.keys[i]) < 4 and words.written[i].isupper()
        ):
            return 0, False
    elif cased and _is_lone_name(words, i):
        sure = flags & (GIVEN | WORD) == GIVEN
    else:
        return 0, False
    if words.in_code(i, end) or is_eponym(words, i, end):
        return 0, False
    return end, sure


def _are_initials(words: Words, i: int) -> bool:
    """True for "JK Rowling", but not for "PA Smith" or "CT Head"."""
    return (
        words.written[i].isupper()
        and words.keys[i - 1] in cues.TITLES
        and words.is_capitalised(i + 1)
    )


def _from_initial(words: Words, i: int, cue: int) -> int:
    titled = cue > HINT and (words.is_initial(i) or words.keys[i] not in FUNCTION_WORDS)
    if not titled and not (words.written[i].isupper() and words.gaps[i][-1:] in " \n(\"'"):
        return 0
    end = name_end(words, i, cue)
    if titled and (end - i > 1 or words.keys[i - 1] in cues.TITLES):
        return end
    last = end - 1
    if last == i or words.gaps[i + 1] not in _AFTER_INITIAL:
        return 0
    if words.is_initial(last):
        return end if cue and words.keys[i - 1] in cues.ROLES else 0  # "patient J.D."
    # A letter that closes a sentence is no initial: "low in vitamin D. Young people ..."
    if words.before(i) in cues.LETTERED or not words.is_capitalised(last):
        return 0
    named = words.flags[last] & (PERSON | POPULAR) or _is_unlisted_name(words, last)
    return end if named and not is_eponym(words, last, end) else 0


def _follows_cue(words: Words, i: int, cue: int, cased: bool) -> bool:
    key, flags, previous = words.keys[i], words.flags[i], words.keys[i - 1]
    if key in cues.TITLES or key in cues.NOBODY or not _is_spelled_like_a_name(words, i):
        return False
    if key in PARTICLES and name_end(words, i, NO_CUE) > i + 1:
        return True
    if key in FUNCTION_WORDS:
        if cased:
            titled = cue == CERTAIN and not _is_street(words, i - 1)
            return bool(flags & LISTED if titled else flags & GIVEN and flags & POPULAR)
        named = cue == CERTAIN or words.after(i + 1) in cues.AUXILIARIES
        return key in ("will", "may") and (named or name_end(words, i, NO_CUE) > i + 1)
    if flags & WORD and words.gaps[i + 1][:1] == ":" and previous not in cues.GREETINGS:
        return False  # the next field of a form
    if cue == CERTAIN:
        if cased:
            return not (flags & WORD and not flags & PERSON and _is_street(words, i - 1))
        return bool(flags & LISTED or not flags & WORD or words.gaps[i] != " ")
    if cased:
        if not flags & NOT_A_NAME:
            return bool(flags & LISTED) or cue == LABEL or len(key) > 3
        if flags & PERSON or (flags & GIVEN and (flags & POPULAR or not flags & (WORD | THING))):
            return not (flags & DRUG and not flags & PERSON and previous not in cues.RELATIVES)
        if flags & POPULAR and (cue == LABEL or previous in cues.TITLES or previous in cues.ROLES):
            return True
        return bool(flags & LISTED) and cue == LABEL and name_end(words, i, cue) > i + 1
    if words.in_code(i, i + 1):
        return False
    titled = previous in cues.TITLES and cue == LABEL
    if flags & NOT_A_NAME:
        if titled or cue == LABEL:
            return bool(flags & (PERSON | POPULAR)) and (titled or bool(flags & GIVEN))
        close = previous in cues.RELATIVES or previous in cues.GREETINGS or previous in cues.SELF
        return flags & (GIVEN | PERSON) == GIVEN | PERSON and (close or previous == "is")
    if flags & PERSON and (len(key) > 3 or flags & BARE or titled or words.written[i].islower()):
        return bool(flags & GIVEN) or titled or cue == LABEL or len(key) > 4
    if flags & LISTED or not _is_unlisted_name(words, i):
        return titled and len(key) > 2
    return titled or previous in cues.RELATIVES or name_end(words, i, cue) > i + 1


def _is_street(words: Words, i: int) -> bool:
    """Tell "12 Oak Dr. She lives alone" from "Dr. She"."""
    return words.keys[i] == "dr" and bool(words.before(i)) and words.is_capitalised(i - 1)


def name_end(words: Words, first: int, cue: int) -> int:
    """Take in the initials, particles and further names that follow word `first`."""
    keys, gaps, written = words.keys, words.gaps, words.written
    end = i = first + 1
    cased = not written[first].islower() and not (written[first].isupper() and keys[first][1:])
    while i < first + _LONGEST and keys[i] and not words.possessive[i - 1]:
        gap, key = gaps[i], keys[i]
        if gap not in _SPACES:
            dotted = gap in _AFTER_INITIAL and (len(keys[i - 1]) == 1 or keys[i - 1] == "st")
            # "Okafor, Beatrice" is one person in a form, but two in a sentence.
            inverted = gap in (", ", ",") and i == first + 1 and _is_inverted(words, first, cue)
            if not inverted and not (dotted and _continues_after_dot(words, first, i)):
                break
        if len(key) == 1 and key != "y":
            if not _is_middle_initial(words, i, cased):
                break
        elif key in cues.SUFFIXES and (key[0] != "i" or (i > first + 1 and key != "iv")):
            return i + 1
        elif key in PARTICLES and not (cased and written[i].istitle() and words.flags[i] & LISTED):
            i += 1
            continue
        elif not _continues_name(words, i, cased, cue if i == first + 1 else NO_CUE):
            break
        end = i = i + 1
    return end


def _is_inverted(words: Words, first: int, cue: int) -> bool:
    given = first + 1
    if words.keys[first - 1] in cues.TITLES or words.keys[given] in cues.CREDENTIALS:
        return False
    if cue > HINT and words.gaps[first] != " ":
        return bool(words.flags[given] & GIVEN or not words.flags[given] & NOT_A_NAME)
    shouted = words.written[first].isupper() and words.flags[first] & (LISTED | WORD) != WORD
    return bool(shouted and words.flags[given] & BARE and not words.flags[first] & GIVEN)


def _continues_after_dot(words: Words, first: int, i: int) -> bool:
    """The dot of "Anna S." may also close the sentence."""
    flags = words.flags[i]
    if len(words.keys[i]) == 1:
        return words.gaps[i + 1][:1] == "."
    if words.keys[i] in FUNCTION_WORDS:
        return False
    return len(words.keys[first]) == 1 or bool(flags & (PERSON | POPULAR) or not flags & NOT_A_NAME)


def _is_middle_initial(words: Words, i: int, cased: bool) -> bool:
    after = words.gaps[i + 1]
    if words.gaps[i] == "-" or after[:1] in ("/", "-", "&", "+") or not words.keys[i].isalpha():
        return False
    if cased and not words.is_initial(i):
        return False
    if after[:1] == ".":
        return True
    if words.keys[i] in "ai" or not cased:
        return after == " " and words.flags[i + 1] & (FAMILY | WORD) == FAMILY
    return True


def _continues_name(words: Words, i: int, cased: bool, cue: int) -> bool:
    key, flags, written = words.keys[i], words.flags[i], words.written[i]
    if cased and written.islower():
        # "Mei-ling", and the hasty "Frank okafor"
        surname = words.flags[i - 1] & GIVEN and flags & (PERSON | EPONYM | WORD) == PERSON
        return bool(surname and len(key) > 3) or (words.gaps[i] == "-" and _is_syllable(words, i))
    if key in cues.NEVER_SURNAMES or not _is_spelled_like_a_name(words, i):
        return False
    after = words.gaps[i + 1]
    if flags & (WORD | THING) and after[:1] == ":" and not flags & PERSON:
        return False
    if (key in cues.MONTHS or flags & THING) and after[1:2].isdigit():
        return False
    if words.is_capitalised(i):
        if key in FUNCTION_WORDS:
            return bool(flags & FAMILY) and not words.is_capitalised(i + 1) and cased
        if flags & (PERSON | POPULAR) or not flags & NOT_A_NAME:
            return True
        if key in cues.EPONYM_HEADS or key in cues.LOOSE_EPONYM_HEADS:
            return False
        # In a heading every word has a capital; elsewhere one after a given name is a surname.
        alone = not (after == " " and words.is_capitalised(i + 1) and words.flags[i + 1] & WORD)
        follows_given = words.flags[i - 1] & (GIVEN | PERSON) == GIVEN | PERSON
        if flags & LISTED or words.gaps[i] == "-":
            return alone or follows_given
        return alone and (cue > HINT or (follows_given and not words.flags[i - 1] & WORD))
    if key in FUNCTION_WORDS or key in PERSON_VERBS:
        return False
    if flags & NOT_A_NAME:
        follows_given = words.flags[i - 1] & GIVEN or len(words.keys[i - 1]) == 1
        firm = cue > HINT and flags & FAMILY and (after != " " or flags & POPULAR)
        return bool(firm or (follows_given and flags & PERSON and flags & (POPULAR | FAMILY)))
    if flags & LISTED:
        return len(key) > 3 or bool(flags & POPULAR) or (not cased and (len(key) > 2 or cue > 0))
    return (cue > HINT and len(key) > 3) or _is_unlisted_name(words, i)


def _is_syllable(words: Words, i: int) -> bool:
    return len(words.keys[i]) < 6 and (not words.flags[i] & WORD or bool(words.flags[i] & GIVEN))


def _is_spelled_like_a_name(words: Words, i: int) -> bool:
    """Rule out "A1c" and "HttpResponse", but not "McRae" or "DeShawn"."""
    word = words.written[i]
    if word.isalpha() and (word.istitle() or word.islower() or word.isupper()):
        return True
    if any(map(str.isdigit, word)):
        return False
    if (words.flags[i] & PERSON and len(word) > 4) or "'" in words.keys[i] or not word.isascii():
        return True
    return word.startswith(cues.NAME_PREFIXES) and sum(map(str.isupper, word)) == 2


def _is_unlisted_name(words: Words, i: int) -> bool:
    key = words.keys[i]
    if words.flags[i] & NOT_A_NAME or not 3 < len(key) < 25:
        return False
    if not words.written[i].isascii():
        return words.written[i][0].lower() != words.written[i][0].upper()
    if words.written[i].isupper() and len(key) < 6:
        return False  # an acronym
    return not cues.VOWELS.isdisjoint(key) and looks_like_name(key)


def _could_be_part(words: Words, i: int, cased: bool) -> bool:
    key = words.keys[i]
    if key in cues.NEVER_SURNAMES or (key in FUNCTION_WORDS and key not in ("will", "may")):
        return False
    return _is_spelled_like_a_name(words, i)


def _is_full_name(words: Words, first: int, end: int, cased: bool) -> bool:
    flags, last = words.flags[first], end - 1
    rest = words.flags[last]
    if len(words.keys[last]) == 1:
        if not cased:
            return bool(flags & BARE)
        dotted = words.gaps[end][:1] == "." and words.keys[first] not in cues.LETTERED
        if flags & NOT_A_NAME:
            return bool(flags & GIVEN and flags & (PERSON | POPULAR)) and (
                dotted or not flags & WORD
            )
        return bool(flags & LISTED) or (dotted and _is_unlisted_name(words, first))
    distinct = any(not words.flags[i] & NOT_A_NAME for i in range(first + 1, end))
    if not cased:
        if words.keys[first] in FUNCTION_WORDS:
            return bool(rest & FAMILY and rest & BARE and not rest & GIVEN)
        if flags & NOT_A_NAME:
            given = flags & GIVEN and flags & (PERSON | POPULAR)
            return bool(given and distinct and rest & PERSON and len(words.keys[last]) > 3)
        if flags & BARE or words.gaps[first + 1][:1] == ",":
            return True
        if flags & GIVEN:
            return distinct and len(words.keys[first]) + len(words.keys[last]) > 7
        return bool(rest & BARE) and (bool(flags & LISTED) or _is_unlisted_name(words, first))
    if flags & NOT_A_NAME:
        if flags & GIVEN and flags & (PERSON | POPULAR):
            return distinct or bool(rest & (PERSON | POPULAR))
        if flags & PERSON or (flags & LISTED and not words.opens_sentence(first)):
            return distinct
        return bool(flags & GIVEN and distinct and rest & FAMILY and not rest & GIVEN)
    if flags & (LISTED | PERSON):
        return distinct or bool(flags & GIVEN or rest & PERSON)
    if not distinct:
        return bool(rest & PERSON) and _is_unlisted_name(words, first)
    return bool(rest & PERSON) or _is_unlisted_name(words, first) or _is_unlisted_name(words, last)


def _acts_like_a_person(words: Words, i: int) -> bool:
    following, gap = words.keys[i + 1], words.gaps[i + 1]
    if gap == " ":
        return following in PERSON_VERBS or (
            bool(words.possessive[i]) and following in cues.RELATIVES
        )
    if gap == ", ":
        return following in cues.CREDENTIALS or following in ("who", "age", "aged", "dob")
    return following in ("dob", "mrn") or (following in cues.AGE_WORDS and gap[:1] in ", ")


def _means_something_else(words: Words, i: int) -> bool:
    """Dates, drugs and programs bear people's names: "in April", "takes Yasmin"."""
    key, before, after = words.keys[i], words.before(i), words.gaps[i + 1]
    if key in cues.MONTHS:
        dated = after.lstrip(" .,-/'")[:1].isdigit() or words.gaps[i][-2:-1].isdigit()
        return dated or words.keys[i - 1] in cues.TIME_WORDS or words.gaps[i] == "-"
    if words.flags[i] & DRUG and (before in cues.TAKING_WORDS or after[1:2].isdigit()):
        return True
    return words.after(i + 1) in cues.SOFTWARE_HEADS and not words.possessive[i]


def _is_lone_name(words: Words, i: int) -> bool:
    """Judge a capitalised word that has no cue before it and no surname after it."""
    flags, key = words.flags[i], words.keys[i]
    if _means_something_else(words, i):
        return False
    acts = _acts_like_a_person(words, i)
    if flags & (THING | REGION | DRUG) and not flags & PERSON:
        return acts and bool(flags & GIVEN)
    determined = words.before(i) in cues.DETERMINERS
    if acts and not determined:
        return bool(flags & (PERSON | POPULAR)) or (not flags & WORD and len(key) > 2)
    if flags & EPONYM and not (flags & GIVEN and flags & POPULAR):
        return False
    if flags & PERSON and not flags & WORD and key not in cues.MONTHS:
        if flags & (POPULAR | BARE):
            return True
        return len(key) > (2 if flags & GIVEN else 3) and not _heads_a_value(words, i)
    following = words.after(i + 1)
    opens = words.opens_sentence(i)
    if determined or _heads_a_value(words, i):
        return False
    if following and words.is_capitalised(i + 1) and words.flags[i + 1] & WORD:
        return False  # part of a heading or of a longer proper name
    if words.before(i) and words.is_capitalised(i - 1) and not words.opens_sentence(i - 1):
        return False
    if flags & NOT_A_NAME:
        if not flags & PERSON and not (flags & GIVEN and flags & POPULAR):
            return False
        if words.possessive[i] or not opens:
            return True
        inverted = words.gaps[i + 1] == ", " and words.flags[i + 1] & BARE
        return bool(inverted or (flags & GIVEN and following in cues.AUXILIARIES))
    if opens and not (
        words.possessive[i] or following in cues.AUXILIARIES or following[-2:] == "ed"
    ):
        return not words.written[i].isascii() and key.isascii() and len(key) > 3
    return _is_unlisted_name(words, i)


def _heads_a_value(words: Words, i: int) -> bool:
    """True for the "Lipase" of "Lipase 40" and of "Lipase: 40"."""
    return words.gaps[i + 1].lstrip(" :=<>")[:1].isdigit()


def is_name_again(words: Words, first: int, end: int) -> bool:
    """Say whether words that are known to be somebody's name are used as that name here."""
    key, flags = words.keys[first], words.flags[first]
    cue = cue_before(words, first)
    cased = words.is_capitalised(first)
    if cue and _follows_cue(words, first, cue, cased) and words.keys[first - 1] in cues.TITLES:
        return True
    if end - first > 1:
        return True
    if flags & EPONYM or words.keys[end] in ("disease", "syndrome"):
        # "Maria's anemia" is hers, so only a word known as an eponym gets the benefit of doubt.
        if is_eponym(words, first, end) and (flags & EPONYM or not words.possessive[first]):
            return False
    if not flags & (WORD | THING) and key not in cues.MONTHS:
        return True
    if cue and _follows_cue(words, first, cue, cased):
        return True
    if key in cues.MONTHS and _means_something_else(words, first):
        return False
    following = words.after(end)
    if words.before(first) in cues.DETERMINERS and not cased:
        return False
    if words.possessive[first] or _acts_like_a_person(words, first):
        return key not in FUNCTION_WORDS or cased or following.endswith("s")
    if not cased:
        subject = words.opens_sentence(first) or words.before(first) in cues.CONJUNCTIONS
        if subject and following in cues.AUXILIARIES:
            return True
        return words.before(first) in cues.ADDRESSING and key not in FUNCTION_WORDS
    if not words.opens_sentence(first):
        return not is_eponym(words, first, end)
    # "Will you call?" and "White cells are low", but "Will is here" and "Rose improved".
    if key in FUNCTION_WORDS:
        return (
            not following
            or following in cues.AUXILIARIES
            or following in ("and", "or")
            or (following.endswith(("ed", "s")) and following not in cues.NOT_VERBS)
        )
    return following not in cues.SUBJECTS and not (
        words.flags[end] & WORD and following and is_eponym(words, first, end)
    )
