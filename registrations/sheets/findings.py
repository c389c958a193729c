"""What a sheet's sender is told about its columns: notes to check, and problems to solve."""

import re

from registrations.core.errors import Problem
from registrations.parsing.text import quoted, quoted_list
from registrations.parsing.workbooks.worksheets import Row, Worksheet
from registrations.sheets.conventions import CONVENTIONS
from registrations.sheets.header_rows import MIN_HEADINGS, Header
from registrations.sheets.placing import PROBLEM_HEADING, ROW_HEADING, SheetColumn

_SLASHED_DATE = re.compile(r"(?<![\d/])(\d\d?)/\d\d?/\d\d")


def unused(columns: list[SheetColumn]) -> list[SheetColumn]:
    added = ("", ROW_HEADING, PROBLEM_HEADING)
    return [each for each in columns if not each.column and each.heading not in added]


def column_notes(columns: list[SheetColumn], tab: Worksheet) -> list[str]:
    notes = []
    if ignored := unused(columns):
        notes.append(f"These columns are not used: {quoted_list(each.label for each in ignored)}.")
    if inferred := [each for each in columns if each.column and each.is_inferred]:
        pairs = (
            f"{quoted(each.label)} is the {each.column.replace('_', ' ')}" for each in inferred
        )
        notes.append(f"Going by their values, {', '.join(pairs)}.")
    if hidden := [
        each.label for each in columns if each.column and each.place in tab.hidden_columns
    ]:
        notes.append(
            f"These columns are hidden in the workbook, and are used: {quoted_list(hidden)}."
        )
    return notes


def missing_problems(
    missing: list[str], columns: list[SheetColumn], header: Header, contact_notes: list[str]
) -> list[Problem]:
    if not missing:
        return []
    if len(header.known) < MIN_HEADINGS and not any(each.is_chosen for each in columns):
        detail = f"No row of headings was found near the top that has {', '.join(missing)}."
        return [Problem("file", "unreadable", detail)]
    sentences = [f"It has no column for {', '.join(missing)}."]
    if ignored := unused(columns):
        labels = quoted_list(each.label for each in ignored)
        sentences.append(f"These headings are not used: {labels}.")
    if "address" in missing:
        sentences += contact_notes
    return [Problem("file", "missing_column", " ".join(sentences))]


def date_order_findings(
    columns: list[SheetColumn], rows: list[Row], conventions: dict[str, str]
) -> tuple[list[str], list[Problem]]:
    """Return a note on how dates with slashes are read, or a problem if one has the day first."""
    applies_to = CONVENTIONS["date_order"].applies_to
    places = [each.place for each in columns if applies_to(each.column)]
    # The first figure of each date with slashes, and the number of its row.
    months = [
        (int(month), number)
        for place in places
        for number, cells in rows
        if place < len(cells)
        for month in _SLASHED_DATE.findall(cells[place])
    ]
    if not months or "date_order" in conventions:
        return [], []
    highest_month, number = max(months)
    if highest_month <= 12:
        return ["Dates with slashes are read month first."], []
    detail = (
        f"Row {number:,} has a date with the day first, so none of the dates with slashes can be "
        "trusted. Choose its date order, or write them as 2027-03-05."
    )
    return [], [Problem("file", "unreadable", detail)]


def height_notes(columns: list[SheetColumn], conventions: dict[str, str]) -> list[str]:
    if "height_unit" in conventions or any(each.column == "height_unit" for each in columns):
        return []
    return [
        f"A height with no unit under {quoted(each.label)} is in meters."
        for each in columns
        if each.column == "height_m" and any(value[-1].isdigit() for value in each.values)
    ]
