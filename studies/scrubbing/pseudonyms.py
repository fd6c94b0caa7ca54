"""Codes in place of ids, and each subject's date shift."""

import hashlib
import os
from collections.abc import Callable
from typing import Protocol

import polars as pl

from studies.key import StudyKey
from studies.shapes import MISSING

PREFIX = "SUBJ_"
_CODE_BYTES = 6


class Codes(Protocol):
    def __call__(self, values: list[bytes], /) -> list[bytes]:
        """At least six bytes for each value; the same ones whenever it returns."""


def keyed_hashes(key: bytes) -> Callable[[list[bytes]], list[bytes]]:
    """HMAC-SHA-256 with the padded key hashed once (RFC 2104, section 4).

    That is several times as fast as `hmac.digest`, which a test holds it equal to.
    """
    padded = key.ljust(64, b"\0")
    inner = hashlib.sha256(bytes(byte ^ 0x36 for byte in padded)).copy
    outer = hashlib.sha256(bytes(byte ^ 0x5C for byte in padded)).copy

    def digests(values: list[bytes]) -> list[bytes]:
        found = []
        for value in values:
            first, second = inner(), outer()
            first.update(value)
            second.update(first.digest())
            found.append(second.digest())
        return found

    return digests


def random_codes() -> Codes:
    """Codes that owe nothing to the ids. What links them ends with the process."""
    codes: dict[bytes, bytes] = {}
    taken: set[bytes] = set()

    def draw(value: bytes) -> bytes:
        while (code := os.urandom(_CODE_BYTES)) in taken:
            pass
        taken.add(code)
        codes[value] = code
        return code

    return lambda values: [codes.get(value) or draw(value) for value in values]


def pseudonymize(cells: pl.Series, codes: Codes) -> pl.Series:
    values = _ids(cells)
    digests = pl.Series(codes(values.cast(pl.Binary).to_list()), dtype=pl.Binary)
    coded = PREFIX + digests.bin.slice(0, _CODE_BYTES).bin.encode("hex")
    if len(values) == len(cells):
        return coded
    return cells.replace_strict(values, coded, default=None, return_dtype=pl.String)


def day_shifts(key: StudyKey, max_days: int) -> Callable[[pl.Series], pl.Series]:
    """For each subject, one of -max_days..-1 and 1..max_days. Null where there is no subject."""
    hashes = keyed_hashes(key.derive("date-shift"))

    def shifts(subjects: pl.Series) -> pl.Series:
        values = _ids(subjects)
        digests = pl.Series(hashes(values.cast(pl.Binary).to_list()), dtype=pl.Binary)
        numbers = digests.bin.slice(0, 8).bin.reinterpret(dtype=pl.UInt64, endianness="big")
        days = (numbers % (2 * max_days)).cast(pl.Int32) - max_days
        days += (days >= 0).cast(pl.Int32)
        return subjects.replace_strict(values, days, default=None, return_dtype=pl.Int32)

    return shifts


def _ids(cells: pl.Series) -> pl.Series:
    """The distinct ids. Rows that say `NA` are not one person."""
    values = cells.drop_nulls().unique(maintain_order=True)
    short = values.filter(values.str.len_bytes() <= max(map(len, MISSING)))
    missing = short.filter(short.str.to_lowercase().is_in(list(MISSING)))
    return values.filter(~values.is_in(missing.to_list())) if len(missing) else values
