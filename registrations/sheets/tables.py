"""Find the list in a file, and say how it was read and what is in doubt."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from registrations.core.errors import Problem
from registrations.core.fields import Record
from registrations.parsing.text import quoted, quoted_list
from registrations.parsing.workbooks.worksheets import Row, Worksheet
from registrations.sheets import files, placing, tabs
from registrations.sheets.choices import apply_mapping
from registrations.sheets.contact_columns import separate_sites_from_contacts
from registrations.sheets.conventions import CONVENTIONS, stated_in
from registrations.sheets.header_rows import MIN_HEADINGS, Header, find_header, has_figures
from registrations.sheets.layouts import layout_of
from registrations.sheets.placing import PROBLEM_HEADING, ROW_HEADING, SheetColumn
from registrations.sheets.statements import settle_conventions

_SLASHED_DATE = re.compile(r"(?<![\d/])(\d\d?)/\d\d?/\d\d")
_SAMPLES = 3
_MAX_COLUMNS = 1000
# On another tab, only this many rows are searched for a remark about the list.
_ASIDE_ROWS = 50


@dataclass
class Table:
    """A sheet's headings and rows. It is stored as JSON, under these field names."""

    headings: list[str]
    # The index in a row of each column that was recognised, by column name.
    places: dict[str, int]
    rows: list[Row]
    # The assumptions that were made, for the sender to check.
    notes: list[str]
    # The indexes of any further columns with the same name, such as “Station 2”.
    more_places: dict[str, list[int]] = field(default_factory=dict)
    # The indexes of the columns that are not used, and that may still remark on a row.
    remark_places: list[int] = field(default_factory=list)
    conventions: dict[str, str] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)

    def heading_of(self, column: str | None) -> str | None:
        """Return the sheet's own heading for a column, or the column's name if it has none."""
        return self.headings[self.places[column]] if column in self.places else column


class Reading(NamedTuple):
    """A table, with what a person needs in order to check and correct how it was read."""

    table: Table
    # This is stored as `Upload.reading`, which describes it.
    summary: Record
    # The table cannot be used until these are solved.
    problems: list[Problem]


def read_tabs(content: bytes, kind: str, choices: Record) -> list[Worksheet]:
    mapped = choices.get("mapping", ())
    return files.read_tabs(content, lambda rows: len(find_header(rows, kind, mapped).known))


def read_table(
    content: bytes, kind: str, given: Collection[str] = (), choices: Record | None = None
) -> Reading:
    """Parse a file into a table, or raise `InvalidError` if no choice could make it usable.

    ``given`` names the columns whose values the sender gave separately, which the file may lack.
    ``choices`` has passed `ChoiceFields`.
    """
    choices = choices or {}
    return table_in(read_tabs(content, kind, choices), kind, given, choices)


def table_in(
    all_tabs: list[Worksheet], kind: str, given: Collection[str], choices: Record
) -> Reading:
    chosen = tabs.choose_tab(all_tabs, kind, choices)
    header = chosen.header
    parts = _split_rows(chosen.tab, header, kind)
    if not parts.rows:
        raise files.unreadable_file("It has headings, but no rows under them.")
    tabs.fill_repeated_cells(parts.rows, chosen.tab)
    columns = placing.sheet_columns(header.headings, parts.rows)
    if len(columns) > _MAX_COLUMNS:
        raise files.unreadable_file(
            f"It has over {_MAX_COLUMNS:,} columns. Delete those not needed."
        )
    apply_mapping(choices.get("mapping", {}), columns, kind)
    placing.recognise_columns(columns, kind)
    notes = chosen.notes + separate_sites_from_contacts(columns, parts.rows, given)
    problems = chosen.problems + placing.settle_ties(columns, kind)
    asides = [" ".join(cells) for tab in chosen.others for _, cells in list(tab.rows)[:_ASIDE_ROWS]]
    settled = settle_conventions(
        columns, [chosen.tab.name, *parts.titles], parts.asides + asides, choices
    )
    table = _build_table(header, columns, parts.rows, chosen.tab)
    table.conventions = settled.values
    table.notes = _column_notes(columns, chosen.tab) + notes + settled.notes
    problems += _missing_columns(columns, header, kind, given, notes)
    if header.headings:
        problems += placing.unheaded_problems(columns, len(header.headings))
    if "heading_row" not in choices:
        problems += parts.rows_above
    problems += parts.other_headers + settled.problems + _whole_degrees(columns)
    problems += _check_date_order(table)
    _note_height_unit(table, columns)
    summary = {
        "tabs": [tab.name for tab in all_tabs if tab.rows],
        "tab": chosen.tab.name,
        "heading_row": header.first_row,
        "columns": [_summary_of(each) for each in columns],
        "conventions": settled.values,
        "mentioned": settled.mentioned,
    }
    return Reading(table, summary, problems)


class _Parts(NamedTuple):
    """A tab's rows, sorted by what they are."""

    rows: list[Row]
    # The texts above and below the list, and those between its rows that state a convention.
    titles: list[str]
    asides: list[str]
    rows_above: list[Problem]
    other_headers: list[Problem]


def _split_rows(tab: Worksheet, header: Header, kind: str) -> _Parts:
    parts = _Parts([], [], [], [], [])
    header_rows = [
        cells for number, cells in tab.rows if header.first_row <= number <= header.last_row
    ]
    # A remark becomes an aside if a row of the list follows it.
    remarks: list[str] = []
    for number, cells in tab.rows:
        filled = len(cells) - cells.count("")
        if number < header.first_row:
            parts.titles.append(" ".join(cells))
            if filled > max(len(header.headings) * 0.6, 2) and has_figures(cells):
                detail = f"Row {number:,} looks like part of the list, but is above its headings."
                parts.rows_above[:] = [Problem("file", "no_heading", detail)]
        elif number <= header.last_row or cells in header_rows:
            continue
        elif filled <= 2 and stated_in(" ".join(cells)):
            remarks.append(" ".join(cells))
        elif not has_figures(cells) and _is_header(cells, kind):
            detail = (
                f"Row {number:,} begins a second list, with other headings. Send it separately."
            )
            parts.other_headers[:] = [Problem("file", "unreadable", detail)]
        else:
            if remarks:
                # One that comes before the first row is a title, although it is under the headings.
                (parts.asides if parts.rows else parts.titles).extend(remarks)
                remarks = []
            parts.rows.append((number, list(cells)))
    parts.titles.extend(remarks)
    return parts


def _is_header(cells: list[str], kind: str) -> bool:
    known = find_header([(1, cells)], kind).known
    return len(known) >= max(MIN_HEADINGS, (len(cells) - cells.count("")) / 2)


def _build_table(
    header: Header, columns: list[SheetColumn], rows: list[Row], tab: Worksheet
) -> Table:
    explained = [each for each in columns if each.heading or each.column or each.is_chosen]
    headings = [""] * max([len(header.headings), *(each.place + 1 for each in explained)])
    places = defaultdict(list)
    for each in explained:
        # A column with no heading gets one that will be understood if its row is sent again.
        headings[each.place] = each.heading or (each.label if each.is_chosen else each.column)
        places[each.column].append(each.place)
    places.pop("", None)
    return Table(
        headings,
        {name: first for name, (first, *_) in places.items()},
        rows,
        notes=[],
        more_places={name: more for name, (_, *more) in places.items() if more},
        remark_places=[each.place for each in _unused(columns) if not each.is_chosen],
        hidden_rows=tab.hidden_rows,
    )


def _summary_of(column: SheetColumn) -> Record:
    samples = [each[:80] for each in dict.fromkeys(column.values)][:_SAMPLES]
    named = {"place": column.place, "label": column.label, "column": column.column}
    return named | {"samples": samples, "is_in_doubt": column.is_in_doubt}


def _unused(columns: list[SheetColumn]) -> list[SheetColumn]:
    added = ("", ROW_HEADING, PROBLEM_HEADING)
    return [each for each in columns if not each.column and each.heading not in added]


def _column_notes(columns: list[SheetColumn], tab: Worksheet) -> list[str]:
    notes = []
    if unused := _unused(columns):
        notes.append(f"These columns are not used: {quoted_list(each.label for each in unused)}.")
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


def _missing_columns(
    columns: list[SheetColumn], header: Header, kind: str, given: Collection[str], notes: list[str]
) -> list[Problem]:
    layout = layout_of(kind)
    missing = layout.missing({*(each.column for each in columns), *given})
    if not missing:
        return []
    if len(header.known) < MIN_HEADINGS and not any(each.is_chosen for each in columns):
        names = ", ".join(each.name for each in layout.columns if each.required)
        detail = f"No row of headings was found near the top. It needs the columns {names}."
        return [Problem("file", "unreadable", detail)]
    sentences = [f"It has no column for {', '.join(missing)}."]
    if unused := _unused(columns):
        sentences.append(
            f"These headings are not used: {quoted_list(each.label for each in unused)}."
        )
    return [Problem("file", "missing_column", " ".join(sentences + notes))]


def _whole_degrees(columns: list[SheetColumn]) -> list[Problem]:
    """Return a problem if a coordinate is in whole degrees, and its minutes may be unused."""
    unexplained = (
        each for each in columns if each.is_inferred or not (each.column or each.is_chosen)
    )
    suspects = [
        each
        for each in unexplained
        if each.heading != ROW_HEADING and each.mostly_like(r"\d\d?([.,]\d+)?")
    ]
    used = {each.column for each in columns}
    whole = [
        each.label
        for each in columns
        if each.column.endswith(("latitude", "longitude"))
        and f"{each.column}_minutes" not in used
        and each.mostly_like(r"-?\d{1,3}")
    ]
    detail = (
        f"Only whole degrees are under {quoted_list(whole)}. Say which columns have the minutes."
    )
    for each in suspects if whole else ():
        each.is_in_doubt = True
    return [Problem("file", "missing_column", detail)] if whole and suspects else []


def _check_date_order(table: Table) -> list[Problem]:
    """Note how dates with slashes are read. Return a problem if one of them has the day first."""
    if "date_order" in table.conventions:
        return []
    applies_to = CONVENTIONS["date_order"].applies_to
    places = [place for name, place in table.places.items() if applies_to(name)]
    # The first figure of each date with slashes, and the number of its row.
    months = [
        (int(month), number)
        for place in places
        for number, cells in table.rows
        if place < len(cells)
        for month in _SLASHED_DATE.findall(cells[place])
    ]
    if not months:
        return []
    highest_month, number = max(months)
    if highest_month <= 12:
        table.notes.append("Dates with slashes are read month first.")
        return []
    detail = (
        f"Row {number:,} has a date with the day first, so none of the dates with slashes can be "
        "trusted. Choose its date order, or write them as 2027-03-05."
    )
    return [Problem("file", "unreadable", detail)]


def _note_height_unit(table: Table, columns: list[SheetColumn]) -> None:
    if "height_unit" not in table.conventions and "height_unit" not in table.places:
        for each in columns:
            if each.column == "height_m" and any(value[-1].isdigit() for value in each.values):
                table.notes.append(
                    f"A height with no unit under {quoted(each.label)} is in meters."
                )
