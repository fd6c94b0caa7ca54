"""Tells "Graves' disease" from "Mrs. Graves"."""

from .cues import EPONYM_HEADS, FUNCTION_WORDS, LOOSE_EPONYM_HEADS, PERSON_VERBS, word_set
from .lexicon import EPONYM, GIVEN, MEDICAL, POPULAR, WORD
from .words import Words

_JOINS = frozenset([" ", "-", "–", "' ", "’ ", " - "])
_DISEASE_ENDINGS = ("itis", "osis", "oma", "emia", "pathy", "plasia", "trophy", "ectomy", "plasty")
_NAMED_AFTER = word_set("""
    tetralogy circle loop bundle islets sphincter pouch ligament ampulla angle organ foramen canal
    crypts nodes node space triangle aqueduct
""")
_REACH = 4  # "Hamilton Depression Rating Scale"


def is_eponym(words: Words, first: int, end: int) -> bool:
    """Say whether these words, which could be a name, name a disease, scale or device here."""
    keys, flags = words.keys, words.flags
    if keys[first - 1] == "of" and keys[first - 2] in _NAMED_AFTER:
        return True
    owns = bool(words.possessive[end - 1])
    known = flags[end - 1] & EPONYM
    # "Maria's anemia" and "John Smith's disease" are people's; "Lou Gehrig's disease" is not.
    personal = flags[first] & GIVEN and (
        (flags[first] & POPULAR and not known) or (end - first > 1 and flags[end - 1] & POPULAR)
    )
    personal = personal and words.gaps[end - 1] != "-" if end - first > 1 else personal
    plain = 0
    for i in range(end, end + _REACH):
        key = keys[i]
        if words.gaps[i] not in _JOINS or key in FUNCTION_WORDS or key in PERSON_VERBS:
            return False
        if key in EPONYM_HEADS or (flags[i] & MEDICAL and key.endswith(_DISEASE_ENDINGS)):
            if personal:
                return not plain and (key == "syndrome" or not (owns or end - first > 1))
            return not (plain and owns and not known)
        if key in LOOSE_EPONYM_HEADS and not plain and not personal and (known or not owns):
            return True
        if not words.is_capitalised(i) and flags[i] & WORD:
            # One adjective may stand between: "Duchenne muscular dystrophy".
            if plain or not flags[i] & MEDICAL or key.endswith(("ed", "s")):
                return False
            plain += 1
    return False
