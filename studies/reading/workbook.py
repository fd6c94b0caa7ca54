"""Excel workbooks: every sheet, hidden ones too."""

import datetime
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import openpyxl
from openpyxl.utils import range_boundaries

from studies.errors import InputError
from studies.reading.delimited import ENGINE, stage_rows
from studies.reading.layout import Row
from studies.reading.options import ReadOptions
from studies.reading.sources import SourceFile
from studies.reading.table import RawTable

MAX_UNPACKED_BYTES = 4 << 30

_ZERO_PADDED = re.compile(r"0[0\\-]*0")
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, expat.ExpatError, SyntaxError, LookupError, ValueError,
    TypeError, OSError,
)  # fmt: skip


def read_workbook(
    file: SourceFile, options_for: Callable[[str], ReadOptions], scratch: Path
) -> list[RawTable]:
    """`options_for` takes a sheet's name."""
    engine = f"openpyxl {openpyxl.__version__}, {ENGINE}"
    tables = []
    # openpyxl's warnings quote cells.
    with warnings.catch_warnings(action="ignore"), file.path.open("rb") as stream:
        try:
            unpacked = sum(part.file_size for part in zipfile.ZipFile(stream).infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise InputError("it unpacks to more than 4 GB. Save its sheets as CSV")
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for number, sheet in enumerate(book.worksheets):
                options = options_for(sheet.title)
                path = scratch.with_suffix(f".{number}.csv")
                if not options.skip:
                    tables.append(
                        stage_rows(file, sheet.title, engine, _rows(sheet), options, path)
                    )
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise InputError(
                "it is damaged, protected by a password or not an xlsx workbook. "
                "Open it in Excel and save it as xlsx, without a password"
            ) from None
    return [table for table in tables if table]


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs write a wrong size, which would cut rows off.
    stated_width = min(sheet.max_column or 0, 1000)
    sheet.reset_dimensions()
    merges = _merges(sheet)
    above: dict[int, tuple[str, int]] = {}
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = [_text(cell) for cell in cells]
        row += [""] * (stated_width - len(row))
        above = {column: merged for column, merged in above.items() if merged[1] >= number}
        # A row that has nothing of its own is only the lower half of a tall one.
        for column, (value, _) in above.items() if any(row) else ():
            row += [""] * (column + 1 - len(row))
            row[column] = row[column] or value
        for column, last in merges.get(number, ()):
            if column < len(row):
                above[column] = row[column], last
        yield row


def _merges(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """The column and the last row of each merged cell, by its first row."""
    merges: dict[int, list[tuple[int, int]]] = {}

    def note(tag: str, attributes: dict[str, str]) -> None:
        if tag.endswith("mergeCell"):
            left, top, _, bottom = range_boundaries(attributes["ref"])
            if left and top and bottom:
                merges.setdefault(top, []).append((left - 1, bottom))

    parser = expat.ParserCreate()
    parser.StartElementHandler = note
    # openpyxl has no public way to a sheet's merged cells but loading all of it into memory.
    with sheet._get_source() as source:
        parser.ParseFile(source)
    return merges


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime.datetime):
        has_time = value.time() != datetime.time() or "h" in cell.number_format.lower()
        return value.isoformat(timespec="seconds") if has_time else value.date().isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, int) and value >= 0 and _ZERO_PADDED.fullmatch(cell.number_format):
        return _padded(value, cell.number_format.replace("\\", ""))
    return str(value)


def _padded(value: int, pattern: str) -> str:
    """Excel keeps the zeros of a ZIP code or a record number in the cell's format."""
    digits = str(value).zfill(pattern.count("0"))
    if len(digits) > pattern.count("0"):
        return digits
    return pattern.replace("0", "{}").format(*digits)
