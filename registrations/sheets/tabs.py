"""Choose the tab that has the list, and take its rows as a person sees them."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from registrations.core.errors import Problem, TooLargeError
from registrations.core.fields import Record
from registrations.parsing.text import OverLimitError, quoted, quoted_list
from registrations.parsing.workbooks.worksheets import (
    MAX_CELLS,
    Row,
    SizeCheck,
    Worksheet,
    put_cell,
)
from registrations.sheets import columns
from registrations.sheets.files import unreadable_file
from registrations.sheets.header_rows import MIN_HEADINGS, Header, find_header

_CONTACT = {each.name for each in columns.CONTACT}
_PLACES = {"latitude", "position", "points", "areas", "perimeter"}
_DITTO = re.compile(r"[\"”″〃]|''|(?i:ditto|same( as above)?|as above)")


class ChosenTab(NamedTuple):
    tab: Worksheet
    header: Header
    # The visible tabs that hold no list, such as one of instructions.
    others: list[Worksheet]
    notes: list[str]
    problems: list[Problem]


def choose_tab(tabs: list[Worksheet], kind: str, choices: Record) -> ChosenTab:
    """Return the tab that the sender named, or else the one that lists sites of this kind."""
    filled = [each for each in tabs if each.rows]
    if not filled:
        raise unreadable_file("No row of headings was found, because the file is empty.")
    mapped = choices.get("mapping", ())
    headers = {tab.name: find_header(list(tab.rows), kind, mapped) for tab in filled}
    lists = [tab for tab in filled if _lists_sites(tab, headers[tab.name])]
    problems = []
    if "tab" in choices:
        chosen = _tab_named(choices["tab"], filled)
    else:
        chosen = max(lists or filled, key=lambda tab: len(headers[tab.name].known))
        if len(lists) > 1:
            names = " and ".join(quoted(tab.name) for tab in lists)
            detail = f"The tabs {names} each hold a list. Choose one, and send the others in turn."
            problems.append(Problem("file", "unreadable", detail))
    header = headers[chosen.name]
    if "heading_row" in choices:
        header = find_header(list(chosen.rows), kind, mapped, choices["heading_row"])
    notes = []
    if unread := [tab.name for tab in tabs if tab is not chosen and (tab.rows or tab.is_hidden)]:
        notes.append(f"Only the tab {quoted(chosen.name)} is read, and not {quoted_list(unread)}.")
    others = [
        tab for tab in filled if tab is not chosen and len(headers[tab.name].known) < MIN_HEADINGS
    ]
    return ChosenTab(chosen, header, others, notes, problems)


def _lists_sites(tab: Worksheet, header: Header) -> bool:
    has_rows = any(number > header.last_row for number, _ in tab.rows)
    has_sites = bool(header.known & _PLACES) or len(header.known - _CONTACT) >= MIN_HEADINGS
    return has_rows and has_sites


def _tab_named(name: str, tabs: list[Worksheet]) -> Worksheet:
    for tab in tabs:
        if " ".join(tab.name.split()).casefold() == name.casefold():
            return tab
    names = quoted_list(tab.name for tab in tabs if tab.name) or "none, since it is not a workbook"
    raise unreadable_file(f"It has no tab {quoted(name)} with rows. Its tabs are {names}.")


def fill_repeated_cells(rows: Sequence[Row], tab: Worksheet) -> None:
    """Copy a cell that is merged downwards into each of its rows, and replace ditto marks."""
    numbers = [number for number, _ in rows]
    filled = 0
    for first_row, last_row, place, _ in tab.merged:
        first, end = (bisect_left(numbers, each) for each in (first_row, last_row + 1))
        if first < end and numbers[first] == first_row and place < len(rows[first][1]):
            for _, cells in rows[first + 1 : end]:
                filled += max(place + 1 - len(cells), 1)
                if filled > MAX_CELLS:
                    raise TooLargeError("It has too many merged cells.", code="too_large")
                put_cell(cells, place, rows[first][1][place])
    has_dittos = _has_ditto_marks(rows)
    if has_dittos:
        _replace_dittos(rows)
    if filled or has_dittos:
        _require_size(rows)


def _has_ditto_marks(rows: Sequence[Row]) -> bool:
    return any(_DITTO.fullmatch(cell) for _, cells in rows for cell in cells)


def _replace_dittos(rows: Sequence[Row]) -> None:
    above: list[str] = []
    for _, cells in rows:
        for place, cell in enumerate(cells):
            if _DITTO.fullmatch(cell):
                cells[place] = above[place] if place < len(above) else ""
        above = cells


def _require_size(rows: Sequence[Row]) -> None:
    size = SizeCheck()
    try:
        for _, cells in rows:
            size.add(cells)
    except OverLimitError as error:
        raise TooLargeError(str(error), code="too_large") from None
