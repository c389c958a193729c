"""Find the table in a file: its worksheet or separator, its header, and which column is which."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from registrations.core.errors import InvalidError, TooLargeError
from registrations.parsing.text import quoted
from registrations.sheets import files
from registrations.sheets.columns import normalise_heading
from registrations.sheets.files import Grid, unreadable_file
from registrations.sheets.layouts import layout_of

# The download of refused rows adds these columns. They are ignored when it is sent again.
ROW_HEADING = "Row"
PROBLEM_HEADING = "Problem"

# The header is looked for in this many rows and columns.
_HEADER_ROWS = 30
_HEADER_COLUMNS = 200
_MIN_HEADINGS = 3
# A required column may be absent if the sheet has its alternative.
_ALTERNATIVES = {
    "latitude": "position",
    "longitude": "position",
    "transmitter_latitude": "transmitter_position",
    "transmitter_longitude": "transmitter_position",
    "height_m": "height_ft",
    "start": "start_time",
    "end": "end_time",
}
_DATE_COLUMNS = ("start", "end", "last_day", "dates_left_out", "waiver_commenced", "commenced")
_SLASHED_DATE = re.compile(r"(?<![\d/])(\d\d?)/\d\d?/\d\d")
# The score of a heading that matches a column but names the old datum. It loses to any other.
_NAD27_SCORE = -1


class _Match(NamedTuple):
    """A heading that matches a column: how well it does, and its index in the row."""

    score: int
    place: int


class _Header(NamedTuple):
    """A row of headings: its index in the grid, and the headings that match each column."""

    row_index: int
    matches: dict[str, list[_Match]]


@dataclass
class Table:
    """A sheet's headings and rows. It is stored as JSON, under these field names."""

    headings: list[str]
    # The index in a row of each column that was recognised, by column name.
    places: dict[str, int]
    # Each row's number, as a spreadsheet shows it, and its cells.
    rows: list[tuple[int, list[str]]]
    # The assumptions that were made, for the sender to check.
    notes: list[str]

    def heading_of(self, column: str | None) -> str | None:
        """Return the sheet's own heading for a column, or the column's name if it has none."""
        return self.headings[self.places[column]] if column in self.places else column


def read_table(content: bytes, kind: str, given: Collection[str] = ()) -> Table:
    """Parse a file into a table, or refuse it if it cannot be used at all.

    ``given`` names the columns whose values the sender gave separately, which the file may lack.
    """
    if len(content) > files.MAX_BYTES:
        raise TooLargeError(
            f"A sheet is limited to {files.MAX_BYTES:,} bytes. Split it.", code="too_large"
        )
    grid = (
        _choose_worksheet(content, kind) if files.is_workbook(content) else _read_csv(content, kind)
    )
    header_index, matches = _find_header(grid, kind)
    if len(matches) < _MIN_HEADINGS:
        names = ", ".join(each.name for each in layout_of(kind).columns if each.required)
        raise unreadable_file(
            f"No row of headings was found near the top. It needs the columns {names}."
        )
    headings = grid[header_index]
    while not headings[-1]:
        headings.pop()
    # Empty rows are skipped, and so is a header that is repeated further down.
    rows = [
        (number, cells)
        for number, cells in enumerate(grid[header_index + 1 :], header_index + 2)
        if any(cells) and cells[: len(headings)] != headings
    ]
    table = Table(headings, _choose_places(headings, matches), rows, [])
    _require_columns(table, kind, given)
    if not rows:
        raise unreadable_file("It has headings, but no rows under them.")
    table.notes = _notes_for(table)
    return table


def _choose_worksheet(content: bytes, kind: str) -> Grid:
    """Return the one worksheet that has a table of this kind. If none has, return the first."""
    grids = {}
    for name, grid in files.read_worksheets(content):
        header = _find_header(grid, kind)
        has_rows = any(any(cells) for cells in grid[header.row_index + 1 :])
        if len(header.matches) >= _MIN_HEADINGS and has_rows:
            grids[name] = grid
    if len(grids) > 1:
        raise unreadable_file(
            f"The tabs {' and '.join(map(quoted, grids))} each hold a list. "
            "Hide all but one, or put them together."
        )
    if not grids:
        return next((grid for _, grid in files.read_worksheets(content)), [])
    return grids.popitem()[1]


def _read_csv(content: bytes, kind: str) -> Grid:
    """Parse a CSV file with the separator that reveals the most known headings."""
    text = files.decode_csv(content)

    def count_headings(separator: str) -> int:
        try:
            top = files.parse_csv(text[:100_000], separator, max_rows=_HEADER_ROWS)
        except InvalidError:
            return 0
        return len(_find_header(top, kind).matches)

    separator = max(files.SEPARATORS, key=count_headings)
    grid = files.parse_csv(text, separator)
    if '"' in text and grid:
        _require_closed_quotes(grid, separator, kind)
    return grid


def _require_closed_quotes(grid: Grid, separator: str, kind: str) -> None:
    """Refuse a short row with a cell that holds whole rows, as an unclosed quote would cause."""
    headings = grid[_find_header(grid, kind).row_index]
    separators = max(len(headings) - 1, _MIN_HEADINGS)
    for number, cells in enumerate(grid, 1):
        is_short = len(cells) <= separators
        if is_short and any("\n" in cell and cell.count(separator) >= separators for cell in cells):
            raise files.unclosed_quote_error(number)


def _find_header(grid: Grid, kind: str) -> _Header:
    """Return the row near the top whose cells match the most columns."""
    best = _Header(0, {})
    for row_index, cells in enumerate(grid[:_HEADER_ROWS]):
        matches: dict[str, list[_Match]] = {}
        for place, cell in enumerate(cells[:_HEADER_COLUMNS]):
            score, name = _best_column(cell[:100], kind)
            if score:
                matches.setdefault(name, []).append(_Match(score, place))
        if len(matches) > len(best.matches):
            best = _Header(row_index, matches)
    return best


@lru_cache(maxsize=4096)
def _best_column(heading: str, kind: str) -> tuple[int, str]:
    """Return the score and name of the column that matches a heading best. 0 means no match."""
    words = normalise_heading(heading)
    without_datum = re.sub(r" nad ?27", "", words)
    column = max(layout_of(kind).columns, key=lambda each: each.match_score(without_datum))
    score = column.match_score(without_datum)
    if score and without_datum != words:
        score = _NAD27_SCORE
    return score, column.name


def _choose_places(headings: list[str], matches: dict[str, list[_Match]]) -> dict[str, int]:
    """Return the index of each column's best heading. Refuse a tie, or a heading in NAD 27."""
    places = {}
    for name, candidates in matches.items():
        best = max(match.score for match in candidates)
        chosen = [match.place for match in candidates if match.score == best]
        if best == _NAD27_SCORE:
            raise unreadable_file(
                f"{quoted(headings[chosen[0]])} is in NAD 27, which can be 100 m from NAD 83. "
                "Convert the positions, and change the heading."
            )
        if len(chosen) > 1:
            both = " and ".join(quoted(headings[place]) for place in chosen)
            raise unreadable_file(
                f"{both} could each be the column {name}. Rename or delete all but one."
            )
        places[name] = chosen[0]
    return places


def _require_columns(table: Table, kind: str, given: Collection[str]) -> None:
    present = {*table.places, *given}
    missing = [
        each.name
        for each in layout_of(kind).columns
        if each.required and not present & {each.name, _ALTERNATIVES.get(each.name)}
    ]
    if missing:
        unused = _unused_headings(table)
        unknown = f" These headings were not understood: {unused}." if unused else ""
        raise InvalidError(
            f"It has no column for {', '.join(missing)}.{unknown}",
            field="file",
            code="missing_column",
        )


def _unused_headings(table: Table) -> str:
    """Return the headings that match no column, quoted for a message."""
    used = set(table.places.values())
    headings = (each for place, each in enumerate(table.headings) if place not in used)
    return ", ".join(
        quoted(each) for each in headings if each not in ("", ROW_HEADING, PROBLEM_HEADING)
    )


def _notes_for(table: Table) -> list[str]:
    """Return the notes for the sender. Refuse a table in which a slashed date has the day first."""
    notes = []
    if unused := _unused_headings(table):
        notes.append(f"These columns are not used: {unused}.")
    date_places = [table.places[name] for name in _DATE_COLUMNS if name in table.places]
    # The first figure of each date with slashes, and the number of its row.
    months = [
        (int(month), number)
        for number, cells in table.rows
        for place in date_places
        if place < len(cells)
        for month in _SLASHED_DATE.findall(cells[place])
    ]
    if months:
        highest_month, number = max(months)
        if highest_month > 12:
            raise unreadable_file(
                f"Row {number:,} has a date with the day first, so none of the dates with "
                "slashes can be trusted. Write them as 2027-03-05."
            )
        notes.append("Dates with slashes are read month first.")
    return notes
