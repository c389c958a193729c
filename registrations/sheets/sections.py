"""Sort a tab's rows into the list itself, and the titles and remarks around it."""

from typing import NamedTuple

from registrations.core.errors import Problem
from registrations.parsing.workbooks.worksheets import Row, Worksheet
from registrations.sheets.conventions import stated_in
from registrations.sheets.header_rows import MIN_HEADINGS, Header, find_header, has_figures


class Sections(NamedTuple):
    """A tab's rows, sorted by what they are."""

    rows: list[Row]
    # The texts above and below the list, and those between its rows that state a convention.
    titles: list[str]
    asides: list[str]
    # Each of these has at most one problem.
    rows_above: list[Problem]
    other_headers: list[Problem]


def split_rows(tab: Worksheet, header: Header, kind: str) -> Sections:
    sections = Sections([], list(header.groups), [], [], [])
    header_rows = [
        cells for number, cells in tab.rows if header.first_row <= number <= header.last_row
    ]
    # A remark becomes an aside if a row of the list follows it.
    remarks: list[str] = []
    for number, cells in tab.rows:
        filled = len(cells) - cells.count("")
        if number < header.first_row:
            sections.titles.append(" ".join(cells))
            if filled > max(len(header.headings) * 0.6, 2) and has_figures(cells):
                detail = f"Row {number:,} looks like part of the list, but is above its headings."
                sections.rows_above[:] = [Problem("file", "no_heading", detail)]
        elif number <= header.last_row or cells in header_rows:
            continue
        elif filled <= 2 and stated_in(" ".join(cells)):
            remarks.append(" ".join(cells))
        elif not has_figures(cells) and _is_header(cells, kind):
            detail = (
                f"Row {number:,} begins a second list, with other headings. Send it separately."
            )
            sections.other_headers[:] = [Problem("file", "unreadable", detail)]
        else:
            if remarks:
                # One that comes before the first row is a title, although it is under the headings.
                (sections.asides if sections.rows else sections.titles).extend(remarks)
                remarks = []
            sections.rows.append((number, list(cells)))
    sections.titles.extend(remarks)
    return sections


def _is_header(cells: list[str], kind: str) -> bool:
    known = find_header([(1, cells)], kind).known
    return len(known) >= max(MIN_HEADINGS, (len(cells) - cells.count("")) / 2)
