"""Names and towns in HL7 version 2 messages, where a field's position says what it holds."""

import re
from collections.abc import Iterator

from .matches import LOCATION, PERSON_NAME, Kind

_NAME = dict.fromkeys((0, 1, 2), PERSON_NAME)  # family, given, middle
_STAFF = dict.fromkeys((1, 2, 3), PERSON_NAME)  # the same, after an id
_ADDRESS = {2: LOCATION, 8: LOCATION}  # city, county
# Segment, field, component.
_FIELDS: dict[str, dict[int, dict[int, Kind]]] = {
    "PID": {5: _NAME, 6: _NAME, 9: _NAME, 11: _ADDRESS, 23: {0: LOCATION}},
    "NK1": {2: _NAME, 4: _ADDRESS, 30: _NAME},
    "GT1": {3: _NAME, 4: _NAME, 5: _ADDRESS},
    "IN1": {16: _NAME, 19: _ADDRESS},
    "MRG": {7: _NAME},
    "PV1": dict.fromkeys((7, 8, 9, 17), _STAFF),
    "PD1": {4: _STAFF},
    "ORC": dict.fromkeys((10, 11, 12), _STAFF),
    "OBR": dict.fromkeys((10, 16, 28), _STAFF),
    "OBX": {16: _STAFF},
}
_SEGMENT_NAME = rf"\b(?:{'|'.join(_FIELDS)})\|"
_SEGMENT = re.compile(rf"{_SEGMENT_NAME}(?:(?! {_SEGMENT_NAME})[^\r\n])*")
_COMPONENT = re.compile(r"([^|^~]*)([|^~]|$)")
_VALUE = re.compile(r"[^\W\d_](?:[^\W\d_]|[ '.-]{1,2}(?=[^\W\d_]))*")


def find_hl7_values(text: str) -> Iterator[tuple[int, int, Kind]]:
    """Yield the offsets and the kind of each name and town."""
    for segment in _SEGMENT.finditer(text):
        fields = _FIELDS[segment[0][:3]]
        field = component = 0
        for part in _COMPONENT.finditer(text, *segment.span()):
            kind = fields.get(field, {}).get(component)
            if kind and (value := _VALUE.fullmatch(text, *part.span(1))):
                yield *value.span(), kind
            component = component + 1 if part[2] == "^" else 0
            field += part[2] == "|"
