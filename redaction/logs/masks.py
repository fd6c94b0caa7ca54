"""What stands in a log for an identifier: a marker, a part of it, or a keyed hash."""

import hmac
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from redaction.logs.options import Options

PARTIAL_FIELDS = ("last", "domain", "year", "initials")

_FORMATS = {"EMAIL": "xxxx@{domain}", "DOB": "{year}", "DATE": "{year}", "NAME": "{initials}"}
_WITH_LAST_FOUR = frozenset(
    {"SSN", "PHONE", "CREDIT_CARD", "MRN", "PATIENT_ID", "ID", "ACCOUNT", "IBAN", "AADHAAR"}
    | {"MEDICARE", "MEMBER_ID", "LICENSE", "PASSPORT", "PAN"}
)
_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")
_HASH = r"\[HASH:[0-9a-f]{4,64}\]"


class Span(NamedTuple):
    """A stretch of text to mask. `kind` is "SSN", "NAME", ..., or a pattern file's name for it."""

    start: int
    end: int
    kind: str


def merged(spans: list[Span]) -> Iterator[Span]:
    """Overlapping spans become one. A partial mask applies only if one of them covers it all."""
    current: Span | None = None
    for span in sorted(spans, key=lambda span: (span.start, -span.end)):
        if current is None:
            current = span
        elif span.start >= current.end:
            yield current
            current = span
        elif span.end > current.end:
            current = Span(current.start, span.end, "TEXT")
    if current:
        yield current


@dataclass(frozen=True)
class PartialRule:
    """A pattern file's own partial mask."""

    length: int = 4
    format: str = ""


class Masks:
    def __init__(self, options: Options, rules: Mapping[str, PartialRule]) -> None:
        self._options = options
        self._rules = rules
        # A key of its own, so that log hashes cannot be matched with entity hashes of one salt.
        self._key = hmac.digest(options.hash_key.encode(), b"django-phi log hash v1", "sha256")
        # Text can pass twice, say through structlog and then logging, and a hash must survive it.
        self.made = re.compile(rf"{re.escape(options.marker)}|{_HASH}")

    def __call__(self, value: str, kind: str) -> str:
        if self.made.fullmatch(value):
            return value
        if self._options.mode == "hash":
            return self._hash(value)
        if self._options.mode == "partial":
            return self._partial(value, kind) or self._options.marker
        return self._options.marker

    def _hash(self, value: str) -> str:
        # 123-45-6789 and 123456789 are one person, and should be one hash.
        is_number = re.fullmatch(r"[\d\s()+-]+", value)
        plain = re.sub(r"\D", "", value) if is_number else " ".join(value.casefold().split())
        digest = hmac.digest(self._key, plain.encode(errors="surrogatepass"), "sha256")
        return f"[HASH:{digest.hex()[: self._options.hash_length]}]"

    def _partial(self, value: str, kind: str) -> str:
        rule = self._rules.get(kind)
        template = rule.format if rule else _FORMATS.get(kind, "")
        length = rule.length if rule else 4
        if not template:
            return _last(value, length) if rule or kind in _WITH_LAST_FOUR else ""
        year = _YEAR.search(value)
        parts = {
            "last": _last(value, length) and re.sub(r"\W", "", value)[-length:],
            "domain": "".join(re.findall(r"\A[^@\s]+@([\w.-]+)\Z", value)),
            "year": year[0] if year else "",
            "initials": " ".join(f"{w[0].upper()}." for w in re.findall(r"[^\W\d_][\w'’]*", value)),
        }
        complete = all(part for name, part in parts.items() if f"{{{name}}}" in template)
        return template.format(**parts) if complete else ""


def _last(value: str, length: int) -> str:
    """Star out all but the last characters, or give nothing where that would be most of it."""
    places = [index for index, c in enumerate(value) if c.isalnum() or c == "*"]
    if not length or len(places) < length + 2:
        return ""
    cut = places[-length]
    return re.sub(r"[^ ()+./-]", "*", value[:cut]) + value[cut:]
