"""Finds values that only the words around them give away, as in `loaded patient 48213`."""

import re
from collections.abc import Iterator

from redaction import Redactor
from redaction.logs.masks import Span

_NO_UUID = r"(?![0-9a-f]{8}-[0-9a-f]{4}-)"
_NUMBER = _NO_UUID + r"(?P<value>(?:[A-Za-z]{1,4}-?)?\d(?:\w|-\w){0,30}+)(?![.:]\d|%| ?m?s\b)"
_LABEL = r"(?: (?:with|record|chart|id|number|no\.?|is|was)){0,3}"

# Each rule: words of which one must be in the lower-cased line, the kind, and the expression.
_RULES = (
    (
        ("patient", "beneficiary", "medical record"),
        "PATIENT_ID",
        rf"\b(?i:(?:patient|beneficiary|medical record){_LABEL}"
        rf"(?:[:=]? #?|[=#])|patients?/){_NUMBER}",
    ),
    # The default repr of a model instance.
    (("<patient",), "NAME", r"<Patient\w{0,20}: (?P<value>[^>\n]{1,200})"),
    (
        ("patient",),
        "NAME",
        r"""\b(?i:patient)(?:=|["']?: (?=["']))["']?(?P<value>(?!None\b|null\b)"""
        r"""[^\W\d_][\w'’.-]*+(?<!')(?: [A-Z][\w’.-]*+){0,3})(?![(=])""",
    ),
    (
        ("patient",),
        "NAME",
        r"(?:\bpatient|^Patient):? (?P<value>[A-Z][a-z][\w’'-]*+(?: [A-Z][a-z][\w’'-]*+){1,2})",
    ),
    # Databases quote the offending row when a constraint fails.
    (("key (",), "ROW", r"\bKey \([^=\n]{1,200}\)=\((?P<value>.{1,2000}?)\) (?:already|is|conf)"),
    (("failing row",), "ROW", r"\bFailing row contains \((?P<value>(?s:.*))(?:\)\.|\Z)"),
    (("duplicate entry",), "ROW", r"\bDuplicate entry '(?P<value>.{1,2000}?)' for key"),
)
_COMPILED = [(cues, kind, re.compile(expression)) for cues, kind, expression in _RULES]
_CUES = tuple({cue for cues, _, _ in _RULES for cue in cues})

# With the capital first and the look behind after it, `re` skips ahead by itself.
_JOINED_CAPITALS = re.compile(
    r"(?P<value>[A-Z](?<![A-Za-z].)[a-z]{1,20}(?:_[A-Z][a-z]{1,20}){1,2})(?![A-Za-z])"
)
_PATIENT_SLUG = re.compile(r"patients?/(?P<value>[a-z]{2,20}(?:[_.-][a-z]{2,20}){1,2})(?![A-Za-z])")
_JOINED_WORDS = {"_": _JOINED_CAPITALS, "patient": _PATIENT_SLUG}
_TIME_ZONE_REGIONS = ("Africa/", "America/", "Argentina/", "Asia/", "Australia/", "Pacific/")


def find_by_context(text: str) -> list[Span]:
    lowered = text.lower()
    for cue in _CUES:
        if cue in lowered:
            return [
                Span(*match.span("value"), kind)
                for cues, kind, expression in _COMPILED
                if any(cue in lowered for cue in cues)
                for match in expression.finditer(text)
            ]
    return []


def find_joined_names(text: str, names: Redactor) -> Iterator[Span]:
    """Names that are joined into one word, as in `Tollan_Mira.pdf` or `/patients/mira-tollan/`."""
    for cue, expression in _JOINED_WORDS.items():
        for match in expression.finditer(text) if cue in text else ():
            start, end = match.span("value")
            if not text.endswith(_TIME_ZONE_REGIONS, 0, start) and _is_name(match["value"], names):
                yield Span(start, end, "NAME")


def _is_name(joined: str, names: Redactor) -> bool:
    """Whether the words are a name as they stand, or with the family name moved to the end."""
    words = re.split("[_.-]", joined.title())
    orders = (words, [*words[1:], words[0]])
    return any(each.kind == "NAME" for order in orders for each in names.detect(" ".join(order)))
