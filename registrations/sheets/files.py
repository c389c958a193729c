"""A CSV or Excel file as grids of text."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import islice
from zipfile import ZipFile

from openpyxl.utils import column_index_from_string
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from registrations.core.errors import InvalidError, TooLargeError
from registrations.parsing.text import UnreadableError, decode

MAX_BYTES = 30_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_ROWS = 200_000
MAX_CELLS = 5_000_000
SEPARATORS = ",;\t|"

Grid = list[list[str]]

_ZIP, _OLD_EXCEL = b"PK", b"\xd0\xcf\x11\xe0"
_CELL_NAME = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)""")
# How spreadsheets keep text from being taken for a number or a formula.
_GUARDED = re.compile(r'="(.*)"|\'([-=+@\d].*)', re.DOTALL)


def unreadable(detail: str) -> InvalidError:
    return InvalidError(detail, field="file", code="unreadable")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP + b"\x03\x04", _OLD_EXCEL))


def text_of(content: bytes) -> str:
    try:
        text = decode(content).rstrip("\x1a")
    except UnreadableError as error:
        raise unreadable(str(error)) from None
    if "\0" in text or text.startswith("%PDF"):
        raise unreadable("This is neither a CSV file nor an Excel workbook.")
    return text


def separated(text: str, separator: str, *, most: int = MAX_ROWS + 1) -> Grid:
    grid: Grid = []
    cells = 0
    try:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        for row in islice(reader, most):
            grid.append([_tidy(cell) for cell in row])
            _require_size(len(grid), cells := cells + len(row))
    except csv.Error:
        raise unclosed_quote(len(grid) + 1) from None
    return grid


def unclosed_quote(row: int) -> InvalidError:
    return unreadable(f"Row {row:,} opens a quotation mark that it does not close.")


def worksheets(content: bytes) -> Iterator[tuple[str, Grid]]:
    """The visible ones, by name."""
    try:
        if content.startswith(_ZIP):
            _require_modest(ZipFile(io.BytesIO(content)))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in workbook.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible:
                rows = workbook.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                yield about.name, [[_as_text(cell) for cell in row] for row in rows]
    except (InvalidError, TooLargeError, KeyboardInterrupt, GeneratorExit):
        raise
    # A panic in the reader is not an Exception.
    except BaseException as error:
        raise unreadable(
            f"This workbook is damaged or has a password ({str(error)[:100]}). "
            "Open it, and save it again as .xlsx or CSV."
        ) from None


def _require_modest(archive: ZipFile) -> None:
    """The reader makes room for every cell up to the farthest one, however few are filled."""
    if "xl/workbook.xml" not in archive.namelist():
        raise unreadable("This is not an .xlsx workbook. Save it as one, or as CSV.")
    if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"A workbook may unpack to {MAX_UNPACKED_BYTES:,} bytes. Save it as CSV, or split it.",
            code="too_large",
        )
    for member in archive.infolist():
        last_row = last_column = 0
        with archive.open(member) as stream:
            while chunk := stream.read(1 << 20):
                names = _CELL_NAME.findall(chunk + stream.peek(40)[:40])  # type: ignore[attr-defined]
                last_row = max([last_row, *(int(row[:9]) for row in {name[1] for name in names})])
                columns = (
                    column_index_from_string(each.decode()) for each in {n[0] for n in names}
                )
                last_column = max([last_column, *columns])
        _require_size(last_row, last_row * last_column)


def _require_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise TooLargeError(
            f"A sheet is limited to {MAX_ROWS:,} rows and {MAX_CELLS:,} cells. Split it, or "
            "delete the empty rows and columns after its last.",
            code="too_large",
        )


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}" if abs(cell) >= 1e-4 else f"{cell:.15f}".rstrip("0").rstrip(".")
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    return _tidy(str(cell))


def _tidy(cell: str) -> str:
    cell = cell.strip()
    if not cell.isascii():
        cell = cell.replace("\ufeff", "").replace("\u200b", "").strip()
    guarded = cell[:1] in "='" and _GUARDED.fullmatch(cell)
    return guarded[1] or guarded[2] or "" if guarded else cell
