"""What a rule reports: a stretch of words, what they name, and how sure the rule is."""

from typing import NamedTuple

# A guess rests on spelling alone, and is dropped where the rest of the text speaks against it.
GUESS, LIKELY, SURE = range(3)


class Kind(NamedTuple):
    pattern: str
    placeholder: str


PERSON_NAME = Kind("person_name", "[NAME]")
LOCATION = Kind("town", "[LOCATION]")
FACILITY = Kind("facility", "[FACILITY]")
# Words that are settled as no identifier, so that no later rule reads a name into them.
KEPT = Kind("kept", "")


class Match(NamedTuple):
    first: int
    end: int
    kind: Kind
    evidence: int = SURE
