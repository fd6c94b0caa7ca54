"""Decides whether a person's name starts at a word."""

from . import vocabulary
from .cues import CERTAIN, HINT, NO_CUE, fits_cue
from .eponyms import is_eponym
from .extent import DOTS, name_end, name_start
from .lexicon import (
    BARE,
    DRUG,
    EPONYM,
    FAMILY,
    GIVEN,
    LISTED,
    MEDICAL,
    NOT_A_NAME,
    PERSON,
    POPULAR,
    REGION,
    THING,
    TOWN,
    WORD,
)
from .matches import GUESS, KEPT, LIKELY, PERSON_NAME, SURE, Match
from .spelling import (
    LENIENT,
    NEUTRAL,
    STRICT,
    could_be_name,
    has_name_shape,
    is_initials_and_surname,
)
from .vocabulary import AUXILIARIES, FUNCTION_WORDS, LETTERED, MONTHS, PERSON_VERBS, TITLES
from .words import Words

_NEVER_FIRST = (FUNCTION_WORDS - vocabulary.MODAL_NAMES).union(
    vocabulary.NEVER_SURNAMES, ["baby", "girl", "boy"]
)
_BEFORE_NOUNS = vocabulary.DETERMINERS | vocabulary.OWNERS


def announced_person(words: Words, i: int, cue: int) -> Match | None:
    """Find the name that a cue announces."""
    titled = cue > HINT and words.keys[i - 1] in TITLES
    if len(words.keys[i]) == 1 and words.written[i].isascii():
        return _from_initial(words, i, cue)
    initials = titled and len(words.keys[i]) == 2 and words.written[i].isupper()  # "Dr JK Rao"
    if not initials and not fits_cue(words, i, cue):
        return None
    end = name_end(words, i, cue > HINT)
    if not titled and cue != CERTAIN:
        if is_eponym(words, i, end):
            return Match(i, end, KEPT)
        if end == i + 1 and not words.flags[i] & (LISTED | PERSON) and cue == HINT:
            return Match(i, end, PERSON_NAME, LIKELY)
    return Match(i, end, PERSON_NAME)


def unannounced_person(words: Words, i: int) -> Match | None:
    """Find a name by the lists, its capitals and what follows it."""
    key, flags = words.keys[i], words.flags[i]
    if len(key) == 1:
        return _from_initial(words, i, NO_CUE)
    if (flags & WORD and not flags & LISTED) or key in _NEVER_FIRST or not has_name_shape(words, i):
        return None
    if words.gaps[i] == "-" and flags & WORD and len(words.keys[i - 1]) == 1:
        return None  # "X-Ray"
    if flags & BARE and _is_glued_name(words, i):
        return Match(i, i + 2, PERSON_NAME, LIKELY)
    if words.gaps[i + 1] in (",", ", ") and _is_register_entry(words, i):
        return Match(name_start(words, i), name_end(words, i + 1), PERSON_NAME)
    cased = words.is_capitalised(i)
    end = name_end(words, i)
    evidence = None
    if end > i + 1:
        evidence = _full_name(words, i, end) if cased else _caseless_full_name(words, i, end)
    if evidence is None:
        evidence = _lone_name(words, i) if cased else _caseless_lone_name(words, i)
        if evidence is None:
            return None
        end = end if cased else i + 1
    if words.in_code(i, end) or is_eponym(words, i, end) or _is_product(words, i, end):
        return Match(i, end, KEPT)
    return Match(name_start(words, i), end, PERSON_NAME, evidence)


def signature(words: Words, i: int) -> Match | None:
    """Find the name before a credential that no capital marks: "okafor rn", "jlee MD"."""
    key, flags = words.keys[i], words.flags[i]
    if words.gaps[i + 1] not in (" ", ", ", ",", "/") or flags & (TOWN | EPONYM):
        return None
    named = flags & PERSON or is_initials_and_surname(key)
    return Match(name_start(words, i), i + 1, PERSON_NAME, LIKELY) if named else None


def _from_initial(words: Words, i: int, cue: int) -> Match | None:
    """Read "J. Alvarez", "Mr. K" and "patient J.D."."""
    upper, previous = words.is_initial(i), words.keys[i - 1]
    dotted = words.gaps[i + 1] in DOTS
    if cue > HINT and (dotted or words.keys[i] not in "ai" or (upper and previous in TITLES)):
        end = name_end(words, i, announced=True)
        return Match(i, end, PERSON_NAME) if end > i + 1 or previous in TITLES else None
    if not dotted or not (upper or cue) or words.gaps[i][-1:] not in " \n(\"'":
        return None
    end = name_end(words, i)
    last = end - 1
    if last == i:
        return None
    if words.is_initial(last):
        named = bool(cue) and previous in vocabulary.ROLES
    elif _is_lettered(words, i) or (upper and words.written[last].islower()):
        named = False  # "low in vitamin D. Young people ..." and "E. coli"
    else:
        named = bool(words.flags[last] & (PERSON | POPULAR)) or could_be_name(words, last)
    return Match(i, end, PERSON_NAME) if named and not is_eponym(words, last, end) else None


def _is_lettered(words: Words, i: int) -> bool:
    previous = words.before(i)
    return previous in LETTERED or (previous in ("and", "or") and len(words.keys[i - 2]) == 1)


def _is_glued_name(words: Words, i: int) -> bool:
    """True for the names in "maria.gonzalez.jpg" and "Nora_Quinn_labs.pdf"."""
    if words.gaps[i + 1] not in ("_", ".", "+") or words.gaps[i][-1:] in ("@", "#"):
        return False
    both = words.flags[i] | words.flags[i + 1]
    same_case = words.written[i].islower() == words.written[i + 1].islower()
    return same_case and bool(words.flags[i + 1] & PERSON and both & GIVEN and both & FAMILY)


def _is_register_entry(words: Words, i: int) -> bool:
    """True for "PRICE,MARK" and "BAKER, ROSE", as record systems print a name."""
    if not (words.written[i].isupper() and words.written[i + 1].isupper()):
        return False
    family, given = words.flags[i : i + 2]
    unspaced = words.gaps[i + 1] == ","
    surname = family & FAMILY and (family & PERSON or (unspaced and family & POPULAR))
    named = given & GIVEN and given & PERSON and given & POPULAR
    return bool(surname and named) and words.keys[i + 1] not in FUNCTION_WORDS


def _is_product(words: Words, first: int, end: int) -> bool:
    """True for "Jenkins server" and "Jackson 2.15"."""
    if words.possessive[end - 1] or end - first > 2:
        return False
    if end - first == 2:
        return words.keys[first + 1] in vocabulary.SOFTWARE_HEADS
    major, dot, minor = words.gaps[end][1:6].partition(".")
    numbered = words.gaps[end][:1] == " " and major.isdigit() and bool(dot) and minor[:1].isdigit()
    return (numbered and not words.flags[first] & GIVEN) or (
        words.after(end) in vocabulary.SOFTWARE_HEADS
    )


def _is_distinct(words: Words, first: int, end: int) -> bool:
    """Say whether one of the words has no meaning but as a name."""
    return any(not flags & NOT_A_NAME for flags in words.flags[first:end])


def _full_name(words: Words, first: int, end: int) -> int | None:
    """Weigh two or more words with capitals."""
    flags, last = words.flags[first], words.flags[end - 1]
    given = flags & GIVEN and (flags & (PERSON | POPULAR) or not flags & (WORD | THING | DRUG))
    if len(words.keys[end - 1]) == 1:  # "Nora B."
        dotted = words.gaps[end][:1] == "." and words.keys[first] not in LETTERED
        if given and (dotted or not flags & WORD):
            return SURE
        return LIKELY if dotted and (flags & PERSON or could_be_name(words, first)) else None
    if given and not flags & NOT_A_NAME:
        return SURE
    distinct = _is_distinct(words, first + 1, end)
    if given:
        if distinct or last & PERSON:
            return SURE
        return LIKELY if last & POPULAR or (flags & PERSON and last & FAMILY) else None
    if flags & NOT_A_NAME:
        capital_tells = flags & LISTED and not words.opens_sentence(first)
        before_surname = flags & GIVEN and not last & GIVEN  # not "Ask Nora"
        named = flags & PERSON or (last & PERSON and (capital_tells or before_surname))
        return LIKELY if distinct and named else None
    if flags & PERSON:
        return (LIKELY if flags & BARE else GUESS) if distinct or last & PERSON else None
    if last & PERSON:
        return GUESS if distinct or could_be_name(words, first) else None
    spelled = could_be_name(words, first) or could_be_name(words, end - 1)
    return GUESS if distinct and spelled else None


def _caseless_full_name(words: Words, first: int, end: int) -> int | None:
    """Weigh two or more words in lower case or in capitals only."""
    flags, last = words.flags[first], words.flags[end - 1]
    if flags & BARE or words.gaps[first + 1][:1] == ",":
        if flags & GIVEN and last & FAMILY:
            return SURE
        return LIKELY if flags & POPULAR else GUESS
    if words.keys[first] in FUNCTION_WORDS:  # "will smith", but not "will maria come"
        return LIKELY if last & BARE and not last & GIVEN else None
    if len(words.keys[end - 1]) < 4:
        return None
    if flags & NOT_A_NAME:
        given = flags & GIVEN and flags & (PERSON | POPULAR)
        named = last & PERSON and (flags & PERSON or not last & (WORD | GIVEN))
        return LIKELY if given and named else None
    if flags & GIVEN and _is_distinct(words, first + 1, end):
        return GUESS if len(words.keys[first]) > 3 or last & BARE else None
    return GUESS if last & BARE and (flags & LISTED or could_be_name(words, first)) else None


def acts_like_a_person(words: Words, i: int) -> bool:
    """True before "reports", "'s daughter", ", RN" and ", 54 yo"."""
    following, gap = words.keys[i + 1], words.gaps[i + 1]
    if gap == " ":
        if following in ("is", "was"):
            state = words.keys[i + 2 + (words.keys[i + 2] in ("a", "an"))]  # "is a 54 year old"
            return state in vocabulary.AGE_WORDS or state in vocabulary.PERSON_STATES
        return following in (vocabulary.RELATIVES if words.possessive[i] else PERSON_VERBS)
    if gap == ", ":
        return following in vocabulary.CREDENTIALS or following in ("who", "age", "aged", "dob")
    return following in ("dob", "mrn") or (following in vocabulary.AGE_WORDS and gap[:1] in ", ")


def is_date_or_drug(words: Words, i: int) -> bool:
    """Months and drugs bear people's names: "in April", "takes Yasmin"."""
    if words.keys[i] in MONTHS:
        gap = words.gaps[i]
        dated = words.gaps[i + 1].lstrip(" .,-/'")[:1].isdigit() or gap[-2:-1].isdigit()
        return dated or gap == "-" or words.keys[i - 1] in vocabulary.TIME_WORDS
    flags = words.flags[i]
    if flags & (PERSON | WORD) and not flags & DRUG:
        return False
    # A drug may be too new to be listed.
    with_drugs = words.gaps[i] in (" ", ", ") and (words.flags[i - 1] | words.flags[i + 1]) & DRUG
    taken = words.before(i) in vocabulary.TAKING_WORDS and not words.possessive[i]
    return bool(with_drugs) or taken or words.number_follows(i + 1)


def _caseless_lone_name(words: Words, i: int) -> int | None:
    flags = words.flags[i]
    if flags & BARE:
        acronym = len(words.keys[i]) < 4 and words.written[i].isupper()
        if acronym or is_date_or_drug(words, i):
            return None
        if not flags & POPULAR and words.before(i) in _BEFORE_NOUNS:
            return None
        return LIKELY if flags & POPULAR else GUESS
    if flags & WORD:  # "bob said"
        familiar = flags & (GIVEN | PERSON | MEDICAL) == GIVEN | PERSON
        named = familiar and words.before(i) not in _BEFORE_NOUNS
        return LIKELY if named and words.after(i + 1) in PERSON_VERBS else None
    if words.written[i].isascii():
        acts = flags & PERSON and len(words.keys[i]) > 3 and acts_like_a_person(words, i)
        return GUESS if acts and not flags & EPONYM else None
    word = words.written[i]
    named = word.isupper() or (bool(flags & PERSON) and word.islower())
    return GUESS if named and len(word) > 4 else None


def _lone_name(words: Words, i: int) -> int | None:
    """Weigh a capitalised word that has no cue before it and no surname after it."""
    flags, key = words.flags[i], words.keys[i]
    if is_date_or_drug(words, i):
        return None
    acts = acts_like_a_person(words, i) and words.before(i) not in vocabulary.DETERMINERS
    if flags & (THING | REGION | DRUG) and not flags & PERSON:
        return LIKELY if acts and flags & GIVEN else None
    if acts and (flags & (PERSON | POPULAR) or (not flags & WORD and len(key) > 2)):
        return SURE if flags & PERSON else LIKELY
    if flags & EPONYM and not flags & POPULAR:
        return None
    if flags & WORD or key in MONTHS:
        return LIKELY if _is_word_used_as_name(words, i) else None
    if words.number_follows(i + 1) and (
        not flags & POPULAR or key in vocabulary.SCALES or "." in words.gaps[i + 1][2:6]
    ):
        return None  # a label and its measurement
    if flags & POPULAR:
        return SURE if flags & GIVEN else LIKELY
    if flags & PERSON:
        if len(key) < (3 if flags & GIVEN else 4) or words.before(i) in ("a", "an"):
            return None
        if flags & BARE:
            return LIKELY
        return None if _is_in_heading(words, i) else GUESS
    if _is_in_heading(words, i):
        return None
    if words.opens_sentence(i):
        following = words.after(i + 1)
        subject = words.possessive[i] or following in AUXILIARIES or following.endswith("ed")
        if not subject and not (following and words.flags[i + 1] & WORD):
            return None
        needed = NEUTRAL if subject else STRICT
    else:
        needed = STRICT if words.before(i) in vocabulary.DETERMINERS else LENIENT
    return GUESS if could_be_name(words, i, needed) else None


def _is_in_heading(words: Words, i: int) -> bool:
    """Beside ordinary words with capitals, a capital says nothing."""
    if words.after(i + 1) and words.is_capitalised(i + 1) and words.flags[i + 1] & WORD:
        return True
    if not (words.before(i) and words.is_capitalised(i - 1) and words.flags[i - 1] & WORD):
        return False
    if words.flags[i] & WORD:
        return not words.opens_sentence(i - 1)
    # One such word may be what the person is: "Coach Kowalczyk".
    return not words.flags[i] & PERSON and bool(words.before(i - 1)) and words.is_capitalised(i - 2)


def _is_word_used_as_name(words: Words, i: int) -> bool:
    """True for "I asked Hope" and "Hunter is six", but not for "a Black woman" or "Hope so"."""
    flags, following = words.flags[i], words.after(i + 1)
    if not flags & (PERSON | POPULAR) or words.before(i) in vocabulary.DETERMINERS:
        return False
    if words.number_follows(i + 1) or _is_in_heading(words, i):
        return False
    if words.possessive[i]:
        return bool(flags & (PERSON | GIVEN))
    if words.opens_sentence(i):
        if following == "and" or words.gaps[i + 1] == ", ":  # "Bob and Sue", "Baker, Rose"
            other = i + 1 + bool(following)
            named = words.flags[other] & GIVEN and words.flags[other] & (PERSON | POPULAR)
            return bool(named) and words.is_capitalised(other)
        return bool(flags & GIVEN) and following in AUXILIARIES
    if flags & GIVEN:
        return following not in ("you", "it") and bool(flags & POPULAR or words.keys[i][3:])
    other = i - 1 - (words.before(i) == "and")  # "Shah and Young"
    if words.flags[other] & (PERSON | WORD) == PERSON and words.is_capitalised(other):
        return True
    if following and following not in FUNCTION_WORDS and not following.endswith(("ed", "s")):
        return False
    return bool(flags & PERSON) and words.keys[i] not in vocabulary.FORM_ANSWERS
