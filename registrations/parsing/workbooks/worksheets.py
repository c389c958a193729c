"""What each format's reader returns, and the limits that apply to any sheet."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from registrations.parsing.text import OverLimitError

MAX_UNPACKED_BYTES = 200_000_000
MAX_ROWS = 200_000
MAX_CELLS = 5_000_000
MAX_CHARACTERS = 60_000_000
# Excel has this many columns.
MAX_COLUMNS = 16_384

# A row's number, as a spreadsheet shows it, and its cells.
Row = tuple[int, list[str]]


@dataclass
class Worksheet:
    """One tab of a workbook, or a CSV file. The last three lists fill as `rows` is read."""

    name: str
    is_hidden: bool = False
    # Only the rows that have something in them.
    rows: Iterable[Row] = ()
    # Each merged range's first and last row numbers, and the indexes of its first and last columns.
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)


class SizeCheck:
    """Counts the rows of a file, and raises `OverLimitError` when they pass a limit."""

    def __init__(self) -> None:
        self._rows = 0
        self._cells = 0
        self._characters = 0

    def add(self, cells: list[str]) -> None:
        self._rows += 1
        self._cells += len(cells)
        self._characters += sum(map(len, cells))
        if self._rows > MAX_ROWS or self._cells > MAX_CELLS or self._characters > MAX_CHARACTERS:
            raise OverLimitError(
                f"A sheet is limited to {MAX_ROWS:,} rows, {MAX_CELLS:,} cells and "
                f"{MAX_CHARACTERS:,} characters. Split it."
            )


def put_cell(cells: list[str], index: int, text: str) -> None:
    """Set a cell of a row, and lengthen the row as far as that cell."""
    if index >= MAX_COLUMNS:
        raise ValueError("a cell is beyond the last column")
    if index == len(cells):
        cells.append(text)
    else:
        cells += [""] * (index + 1 - len(cells))
        cells[index] = text
