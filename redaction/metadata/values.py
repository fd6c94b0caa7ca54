"""Judging one string of metadata."""

import json
import re
from functools import lru_cache

from redaction import detect
from redaction.findings import Finding
from redaction.technical import is_technical, without_technical

UNSTORABLE = re.compile("[\x00\ud800-\udfff]")

_WORDS = ("NAME", "LOCATION", "FACILITY")
_REMEMBERED_LENGTH = 64
_SNAKE_CASE = re.compile(r"[a-z]+(?:[_.][a-z]+)+")


def identifiers_in(text: str, key: str = "") -> list[Finding]:
    """The detector's findings in the value of a key, less those in machine-made text."""
    if is_technical(text, key) or _SNAKE_CASE.fullmatch(text):
        return []
    # A lone word that might be a surname or a town is, in metadata, a product or a label.
    findings = (f for f in detect(text) if f.confidence != "low" or f.kind not in _WORDS)
    return without_technical(text, findings)


def masked(text: str, key: str = "") -> str:
    """A key or a column name that is fit to show: one with an identifier becomes its kind."""
    # The same few keys come with every message, so the short ones are judged once.
    return (_remembered if len(text) <= _REMEMBERED_LENGTH else _masked)(text, key)


def _masked(text: str, key: str) -> str:
    text = UNSTORABLE.sub("\ufffd", text)
    findings = identifiers_in(text, key)
    if not findings and "_" in text and not is_technical(text, key):
        # An underscore is part of a word to the detector, and would hide `ssn_123-45-6789`.
        spaced = text.replace("_", " ")
        findings = [f for f in identifiers_in(spaced) if f.confidence == "high"]
        findings = [f for f in findings if re.search(r"[\d@]", spaced[f.start : f.end])]
    return findings[0].placeholder if findings else text


_remembered = lru_cache(maxsize=4096)(_masked)


def embedded_json(text: str) -> dict | list | None:
    """The structure in a string that is itself JSON, as a tool call's arguments are."""
    if text.lstrip()[:1] not in ("{", "["):
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
