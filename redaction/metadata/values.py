"""Judging one string of metadata."""

import json
import re

from redaction import detect
from redaction.findings import Finding
from redaction.technical import is_technical, without_technical

UNSTORABLE = re.compile("[\x00\ud800-\udfff]")

_SNAKE_CASE = re.compile(r"[a-z]+(?:[_.][a-z]+)+")

# The same few keys and labels come with every message. Only clean ones are remembered.
_clean: set[tuple[str, str]] = set()
_CAPACITY, _LONGEST = 4096, 128


def identifiers_in(text: str, key: str = "") -> list[Finding]:
    """The detector's findings in the value of a key, less those in machine-made text."""
    if (text, key) in _clean or is_technical(text, key) or _SNAKE_CASE.fullmatch(text):
        return []
    findings = without_technical(text, detect(text))
    if not findings and len(text) + len(key) <= _LONGEST:
        if len(_clean) >= _CAPACITY:
            _clean.clear()
        _clean.add((text, key))
    return findings


def masked(text: str, key: str = "") -> str:
    """A key or a column name that is fit to show: one with an identifier becomes its kind."""
    text = UNSTORABLE.sub("\ufffd", text)
    findings = identifiers_in(text, key)
    if not findings and "_" in text and re.search(r"[\d@]", text) and not is_technical(text, key):
        # An underscore is part of a word to the detector, and would hide `ssn_123-45-6789`.
        spaced = text.replace("_", " ")
        findings = [f for f in identifiers_in(spaced) if f.confidence == "high"]
        findings = [f for f in findings if re.search(r"[\d@]", spaced[f.start : f.end])]
    return findings[0].placeholder if findings else text


def embedded_json(text: str) -> dict | list | None:
    """The structure in a string that is itself JSON, as a tool call's arguments are."""
    if text.lstrip()[:1] not in ("{", "["):
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
