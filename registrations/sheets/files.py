"""Read a CSV file or a workbook into tabs of text, within limits on its size."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

from registrations.core.errors import InvalidError, TooLargeError
from registrations.parsing.isolation import run_isolated
from registrations.parsing.text import OverLimitError, UnreadableError, decode, printable
from registrations.parsing.workbooks.reading import is_workbook, read_workbook
from registrations.parsing.workbooks.worksheets import Row, SizeCheck, Worksheet

MAX_BYTES = 30_000_000
MAX_WORKBOOK_SECONDS = 50
# The headings are looked for in this many rows.
TOP_ROWS = 30

_SEPARATORS = ",;\t|"
# Spreadsheets write ="text" or 'text to keep text from being taken for a number or a formula.
_ESCAPED = re.compile(r'="(.*)"|\'([-=+@\d].*)', re.DOTALL)
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


def unreadable_file(detail: str) -> InvalidError:
    return InvalidError(detail, field="file", code="unreadable")


def read_tabs(content: bytes, count_headings: Callable[[list[Row]], int]) -> list[Worksheet]:
    """Return a workbook's tabs, or a CSV file as one tab with no name. Their rows are lists.

    A CSV file's separator is the one under which ``count_headings`` finds the most.
    """
    try:
        if len(content) > MAX_BYTES:
            raise OverLimitError(f"A sheet is limited to {MAX_BYTES:,} bytes. Split it.")
        if is_workbook(content):
            return list(_read_workbook(content))
        return [Worksheet("", rows=_read_csv(content, count_headings))]
    except OverLimitError as error:
        raise TooLargeError(str(error), code="too_large") from None
    except UnreadableError as error:
        raise unreadable_file(str(error)) from None


def _read_workbook(content: bytes) -> Iterator[Worksheet]:
    rows: list[Row] = []
    advice = "Copy its list into a new workbook, or save it as CSV."
    for value in run_isolated(read_workbook, content, seconds=MAX_WORKBOOK_SECONDS, advice=advice):
        if isinstance(value, dict):
            value["name"] = printable(value["name"])[:100]
            yield Worksheet(**value, rows=rows)
            rows = []
        elif cells := _clean_row(value[1]):
            rows.append((value[0], cells))


def _read_csv(content: bytes, count_headings: Callable[[list[Row]], int]) -> list[Row]:
    text = decode(content).rstrip("\x1a")
    if "\0" in text or text.startswith("%PDF"):
        raise UnreadableError("This is neither a CSV file nor a workbook.")
    if _MARKUP.match(text):
        raise UnreadableError(
            "This is a web page or XML, whatever its name. Open it, and save it as .xlsx or CSV."
        )

    def rank(separator: str) -> tuple[int, int]:
        try:
            top = list(islice(_parse_csv(text[:100_000], separator), TOP_ROWS))
        except UnreadableError:
            return 0, 0
        # If no heading is known, the separator is the one that the most rows have plenty of.
        return count_headings(top), sum(len(cells) > 2 for _, cells in top)

    separator = max(_SEPARATORS, key=rank)
    rows = list(_parse_csv(text, separator))
    if '"' in text:
        ends_in_quote = text.rstrip(f"\r\n {separator}").endswith('"')
        _require_closed_quotes(rows, separator, ends_in_quote=ends_in_quote)
    return rows


def _parse_csv(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    size = SizeCheck()
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            if cells := _clean_row(row):
                size.add(cells)
                yield number, cells
    except csv.Error:
        raise _unclosed_quote_error(number + 1) from None


def _require_closed_quotes(rows: list[Row], separator: str, *, ends_in_quote: bool) -> None:
    """Refuse a cell that holds whole rows, as an unclosed quotation mark would cause."""
    width = max((len(cells) for _, cells in rows[:TOP_ROWS]), default=0)
    separators = max(width - 1, 3)
    for number, cells in rows:
        # A cell may rightly hold a pasted report, if the row goes on after it or it is closed.
        if number == rows[-1][0] and not ends_in_quote:
            suspects = cells[-1:]
        else:
            suspects = cells if len(cells) <= separators // 2 else []
        if any("\n" in cell and cell.count(separator) >= separators for cell in suspects):
            raise _unclosed_quote_error(number)


def _unclosed_quote_error(row: int) -> UnreadableError:
    return UnreadableError(f"Row {row:,} opens a quotation mark that it does not close.")


def _clean_row(row: list[str]) -> list[str]:
    """Return the row's cleaned cells, without the empty ones at its end."""
    cells = list(map(_clean_cell, row))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _clean_cell(cell: str) -> str:
    """Strip white space, invisible characters and any escaping from a cell."""
    cell = cell.strip()
    if not cell.isascii():
        # No store takes half of a surrogate pair, which an .xls file can hold.
        cell = cell.encode(errors="replace").decode()
        cell = cell.replace("\ufeff", "").replace("\u200b", "").strip()
    if cell.startswith(("=", "'")) and (escaped := _ESCAPED.fullmatch(cell)):
        return escaped[1] or escaped[2] or ""
    return cell
