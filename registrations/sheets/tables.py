"""Finding the table in a file: its separator, its header, and which column is which."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from registrations.core.errors import InvalidError, TooLargeError
from registrations.parsing.text import quoted
from registrations.sheets import files
from registrations.sheets.columns import plain_words
from registrations.sheets.files import Grid, unreadable
from registrations.sheets.layouts import layout_of

# What the sheet of refused rows adds.
ROW_HEADING, PROBLEM_HEADING = "Row", "Problem"

_TITLE_ROWS, _MOST_HEADINGS = 30, 200
_LEAST_HEADINGS = 3
# A required column is not missed if one of these stands in for it.
_STAND_INS = {
    **{
        f"{of}{axis}": f"{of}position"
        for of in ("", "transmitter_")
        for axis in ("latitude", "longitude")
    },
    "height_m": "height_ft",
    "start": "start_time",
    "end": "end_time",
}
_DATED = ("start", "end", "last_day", "dates_left_out", "waiver_commenced", "commenced")
_SLASHED = re.compile(r"(?<![\d/])(\d\d?)/\d\d?/\d\d")


@dataclass
class Table:
    headings: list[str]
    # The place of each column that was recognised.
    places: dict[str, int]
    # Each with its number, as a spreadsheet shows it.
    rows: list[tuple[int, list[str]]]
    # What was assumed, for whoever sent it to check.
    notes: list[str]

    def heading_of(self, column: str | None) -> str | None:
        return self.headings[self.places[column]] if column in self.places else column


def read_table(content: bytes, kind: str, given: Collection[str] = ()) -> Table:
    """``given`` are the columns whose values come from elsewhere."""
    if len(content) > files.MAX_BYTES:
        raise TooLargeError(
            f"A sheet is limited to {files.MAX_BYTES:,} bytes. Split it.", code="too_large"
        )
    grid = _worksheet(content, kind) if files.is_workbook(content) else _separated(content, kind)
    at, fits = _header(grid, kind)
    if len(fits) < _LEAST_HEADINGS:
        names = ", ".join(each.name for each in layout_of(kind).columns if each.required)
        raise unreadable(
            f"No row of headings was found near the top. It needs the columns {names}."
        )
    headings = grid[at]
    while not headings[-1]:
        headings.pop()
    rows = [
        (number, cells)
        for number, cells in enumerate(grid[at + 1 :], at + 2)
        if any(cells) and cells[: len(headings)] != headings
    ]
    table = Table(headings, _places(headings, fits), rows, [])
    _require_columns(table, kind, given)
    if not rows:
        raise unreadable("It has headings, but no rows under them.")
    table.notes = _notes(table)
    return table


def _worksheet(content: bytes, kind: str) -> Grid:
    grids = {
        name: grid
        for name, grid in files.worksheets(content)
        if len((found := _header(grid, kind))[1]) >= _LEAST_HEADINGS
        and any(map(any, grid[found[0] + 1 :]))
    }
    if len(grids) > 1:
        raise unreadable(
            f"The tabs {' and '.join(map(quoted, grids))} each hold a list. "
            "Hide all but one, or put them together."
        )
    if not grids:
        return next((grid for _, grid in files.worksheets(content)), [])
    return grids.popitem()[1]


def _separated(content: bytes, kind: str) -> Grid:
    text = files.text_of(content)

    def headings_found(separator: str) -> int:
        with suppress(InvalidError):
            return len(
                _header(files.separated(text[:100_000], separator, most=_TITLE_ROWS), kind)[1]
            )
        return 0

    separator = max(files.SEPARATORS, key=headings_found)
    grid = files.separated(text, separator)
    if '"' in text and grid:
        width = max(len(grid[_header(grid, kind)[0]]) - 1, _LEAST_HEADINGS)
        for number, cells in enumerate(grid, 1):
            # Such a cell has swallowed the rows after it.
            if len(cells) <= width and any(
                "\n" in c and c.count(separator) >= width for c in cells
            ):
                raise files.unclosed_quote(number)
    return grid


def _header(grid: Grid, kind: str) -> tuple[int, dict[str, list[tuple[int, int]]]]:
    """The row with the most known headings, and for each column the fit and place of its own."""
    best: tuple[int, dict[str, list[tuple[int, int]]]] = (0, {})
    for at, cells in enumerate(grid[:_TITLE_ROWS]):
        fits: dict[str, list[tuple[int, int]]] = {}
        for place, cell in enumerate(cells[:_MOST_HEADINGS]):
            fit, name = _column_of(cell[:100], kind)
            if fit:
                fits.setdefault(name, []).append((fit, place))
        if len(fits) > len(best[1]):
            best = at, fits
    return best


@lru_cache(maxsize=4096)
def _column_of(heading: str, kind: str) -> tuple[int, str]:
    words = plain_words(heading)
    datum_aside = re.sub(r" nad ?27", "", words)
    fits = ((column.fit(datum_aside), column.name) for column in layout_of(kind).columns)
    fit, name = max(fits, key=lambda each: each[0])
    # One in the old datum loses to any other.
    return (-1 if fit and datum_aside != words else fit), name


def _places(headings: list[str], fits: dict[str, list[tuple[int, int]]]) -> dict[str, int]:
    places = {}
    for name, rivals in fits.items():
        best = max(rivals)[0]
        chosen = [place for fit, place in rivals if fit == best]
        if best < 0:
            raise unreadable(
                f"{quoted(headings[chosen[0]])} is in NAD 27, which can be 100 m from NAD 83. "
                "Convert the positions, and change the heading."
            )
        if chosen[1:]:
            both = " and ".join(quoted(headings[place]) for place in chosen)
            raise unreadable(
                f"{both} could each be the column {name}. Rename or delete all but one."
            )
        places[name] = chosen[0]
    return places


def _require_columns(table: Table, kind: str, given: Collection[str]) -> None:
    present = {*table.places, *given}
    missing = [
        each.name
        for each in layout_of(kind).columns
        if each.required and not present & {each.name, _STAND_INS.get(each.name)}
    ]
    if missing:
        unknown = (
            f" These headings were not understood: {names}." if (names := _unused(table)) else ""
        )
        raise InvalidError(
            f"It has no column for {', '.join(missing)}.{unknown}",
            field="file",
            code="missing_column",
        )


def _unused(table: Table) -> str:
    used = set(table.places.values())
    headings = (each for place, each in enumerate(table.headings) if place not in used)
    return ", ".join(
        quoted(each) for each in headings if each not in ("", ROW_HEADING, PROBLEM_HEADING)
    )


def _notes(table: Table) -> list[str]:
    notes = [f"These columns are not used: {names}."] if (names := _unused(table)) else []
    dated = [table.places[name] for name in _DATED if name in table.places]
    slashed = [
        (int(first), number)
        for number, cells in table.rows
        for place in dated
        for first in _SLASHED.findall("".join(cells[place : place + 1]))
    ]
    if slashed and max(slashed)[0] > 12:
        raise unreadable(
            f"Row {max(slashed)[1]:,} has a date with the day first, so none of the dates with "
            "slashes can be trusted. Write them as 2027-03-05."
        )
    return notes + ["Dates with slashes are read month first."] * bool(slashed)
