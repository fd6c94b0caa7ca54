"""Decide where a value that is already known is that identifier again."""

import re
from collections.abc import Iterator

from redaction.findings import Confidence, Finding
from redaction.normalization import fold
from redaction.terms import Hit, Terms

# Up to this length a number can be there by chance, as a dose or a lab value.
_SHORT = 5
_UNIT = re.compile(
    r"[.,/:]\d|[ -]?(?:%|°|(?:percent|[mµunk]?g|mcg|[md]?l|iu|units?|mm|cm|mmhg|bpm|lbs?|meq|mmol"
    r"|cc|min(?:ute)?s?|h(?:ou)?rs?|days?|weeks?|months?|tablets?|times|degrees?)\b)",
    re.IGNORECASE,
)
_MEASURE = re.compile(
    r"(?:\d[.,/:]|\$|\b(?:hr|bp|rr|pulse|rate|spo2|sats?|temp|temperature|weight|glucose|sugar"
    r"|platelets|wbc|score|egfr|ldl|hdl|cpt)\W{1,3}(?:(?:is|was|of) )?)\Z",
    re.IGNORECASE,
)


def find_repeats(
    terms: Terms, text: str, pattern: str, confidence: Confidence = "high"
) -> Iterator[Finding]:
    for hit in terms.find(text):
        if _is_identifier(hit, text):
            yield Finding(hit.start, hit.end, pattern, f"[{hit.kind}]", confidence)


def _is_identifier(hit: Hit, text: str) -> bool:
    start, end = hit.start, hit.end
    written = text[start:end]
    if len(written) <= _SHORT and written.isascii():
        neighbours = text[start - 1 : start] + text[end : end + 1]
        if len(written) < 4 and any(c.isascii() and c.isalnum() for c in neighbours):
            return False
        if written[0].isdigit():
            # 3.4 is not the date 3/4, and 93% is not the age 93.
            return (
                fold(written) == hit.spelling
                and not _UNIT.match(text, end)
                and not _MEASURE.search(text, max(0, start - 20), start)
            )
    return True
