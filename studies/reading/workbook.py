"""Excel workbooks: every sheet, hidden ones too."""

import datetime
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import openpyxl

from studies.errors import InputError
from studies.reading.delimited import ENGINE, stage_rows
from studies.reading.layout import Row
from studies.reading.options import ReadOptions
from studies.reading.sources import SourceFile
from studies.reading.table import RawTable

MAX_UNPACKED_BYTES = 4 << 30

_ZERO_PADDED = re.compile(r"0[0\\-]*0")
_DAMAGE = (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, TypeError, OSError)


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
    for cells in sheet.iter_rows():
        row = [_text(cell) for cell in cells]
        yield row + [""] * (stated_width - len(row))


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
