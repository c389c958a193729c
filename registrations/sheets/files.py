"""Read a CSV or Excel file into grids of text, within limits on its size."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import islice
from zipfile import ZipFile

from registrations.core.errors import InvalidError, TooLargeError
from registrations.parsing.text import UnreadableError, decode

MAX_BYTES = 30_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_ROWS = 200_000
MAX_CELLS = 5_000_000
SEPARATORS = ",;\t|"

Grid = list[list[str]]

# The first bytes of an .xlsx file, and of an .xls file.
_ZIP = b"PK"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# A cell's address in a worksheet's XML, such as r="AB12".
_CELL_NAME = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)""")
# Spreadsheets write ="text" or 'text to keep text from being taken for a number or a formula.
_ESCAPED = re.compile(r'="(.*)"|\'([-=+@\d].*)', re.DOTALL)


def unreadable_file(detail: str) -> InvalidError:
    return InvalidError(detail, field="file", code="unreadable")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP + b"\x03\x04", _OLD_EXCEL))


def decode_csv(content: bytes) -> str:
    """Decode a CSV file, and refuse one that is not text."""
    try:
        text = decode(content).rstrip("\x1a")
    except UnreadableError as error:
        raise unreadable_file(str(error)) from None
    if "\0" in text or text.startswith("%PDF"):
        raise unreadable_file("This is neither a CSV file nor an Excel workbook.")
    return text


def parse_csv(text: str, separator: str, *, max_rows: int = MAX_ROWS + 1) -> Grid:
    """Split CSV text into cells, and stop after ``max_rows`` rows."""
    grid: Grid = []
    cells = 0
    try:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        for row in islice(reader, max_rows):
            grid.append([_clean_cell(cell) for cell in row])
            cells += len(row)
            _require_size(len(grid), cells)
    except csv.Error:
        raise unclosed_quote_error(len(grid) + 1) from None
    return grid


def unclosed_quote_error(row: int) -> InvalidError:
    return unreadable_file(f"Row {row:,} opens a quotation mark that it does not close.")


def read_worksheets(content: bytes) -> Iterator[tuple[str, Grid]]:
    """Yield the name and the cells of each visible worksheet."""
    # The workbook libraries are slow to import, and a CSV file needs neither.
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(_ZIP):
            _require_small_workbook(ZipFile(io.BytesIO(content)))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for tab in workbook.sheets_metadata:
            if tab.visible == SheetVisibleEnum.Visible:
                rows = workbook.get_sheet_by_name(tab.name).to_python(skip_empty_area=False)
                yield tab.name, [[_as_text(cell) for cell in row] for row in rows]
    except (InvalidError, TooLargeError, KeyboardInterrupt, GeneratorExit):
        raise
    # The reader is written in Rust, and a panic there is not an Exception.
    except BaseException as error:
        raise unreadable_file(
            f"This workbook is damaged or has a password ({str(error)[:100]}). "
            "Open it, and save it again as .xlsx or CSV."
        ) from None


def _require_small_workbook(archive: ZipFile) -> None:
    """Refuse an .xlsx file that would take too much memory, before it is parsed.

    The reader allocates every cell up to the farthest one, however few are filled, so this scans
    the XML for the highest row and column.
    """
    from openpyxl.utils import column_index_from_string

    if "xl/workbook.xml" not in archive.namelist():
        raise unreadable_file("This is not an .xlsx workbook. Save it as one, or as CSV.")
    if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"A workbook may unpack to {MAX_UNPACKED_BYTES:,} bytes. Save it as CSV, or split it.",
            code="too_large",
        )
    for member in archive.infolist():
        last_row = 0
        last_column = 0
        with archive.open(member) as stream:
            while chunk := stream.read(1 << 20):
                # An address may straddle two chunks, so look a little way into the next.
                overlap = stream.peek(40)[:40]  # type: ignore[attr-defined]
                addresses = _CELL_NAME.findall(chunk + overlap)
                for digits in {row for _, row in addresses}:
                    last_row = max(last_row, int(digits[:9]))
                for letters in {column for column, _ in addresses}:
                    last_column = max(last_column, column_index_from_string(letters.decode()))
        _require_size(last_row, last_row * last_column)


def _require_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise TooLargeError(
            f"A sheet is limited to {MAX_ROWS:,} rows and {MAX_CELLS:,} cells. Split it, or "
            "delete the empty rows and columns after its last.",
            code="too_large",
        )


def _as_text(cell: object) -> str:
    """Return a workbook's cell as the text that a CSV file would have."""
    if isinstance(cell, float):
        return f"{cell:.15g}" if abs(cell) >= 1e-4 else f"{cell:.15f}".rstrip("0").rstrip(".")
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    return _clean_cell(str(cell))


def _clean_cell(cell: str) -> str:
    """Strip white space, invisible characters and any escaping from a cell."""
    cell = cell.strip()
    if not cell.isascii():
        cell = cell.replace("\ufeff", "").replace("\u200b", "").strip()
    if cell.startswith(("=", "'")) and (escaped := _ESCAPED.fullmatch(cell)):
        return escaped[1] or escaped[2] or ""
    return cell
