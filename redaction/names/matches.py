"""What a rule reports: a stretch of words, what they name, and how sure the rule is."""

from dataclasses import dataclass

# A guess rests on spelling alone, and is dropped where the rest of the text speaks against it.
GUESS, LIKELY, SURE = range(3)


@dataclass(frozen=True, slots=True)
class Kind:
    pattern: str
    placeholder: str


PERSON_NAME = Kind("person_name", "[NAME]")
LOCATION = Kind("town", "[LOCATION]")
FACILITY = Kind("facility", "[FACILITY]")
# Words that are settled as no identifier, so that no later rule reads a name into them.
KEPT = Kind("kept", "")


@dataclass(slots=True)
class Match:
    first: int
    end: int
    kind: Kind
    evidence: int = SURE
