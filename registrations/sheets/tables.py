"""Find the list in a file, and say how it was read and what is in doubt."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from registrations.core.errors import Problem
from registrations.core.fields import Record
from registrations.parsing.workbooks.worksheets import Row, Worksheet
from registrations.sheets import files, findings, placing, tabs
from registrations.sheets.choices import apply_mapping
from registrations.sheets.contact_columns import separate_sites_from_contacts
from registrations.sheets.doubts import doubt_problems
from registrations.sheets.header_rows import Header, find_header
from registrations.sheets.layouts import layout_of
from registrations.sheets.placing import SheetColumn
from registrations.sheets.sections import split_rows
from registrations.sheets.statements import settle_conventions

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
    sections = split_rows(chosen.tab, header, kind)
    if not sections.rows:
        raise files.unreadable_file("It has headings, but no rows under them.")
    tabs.fill_repeated_cells(sections.rows, chosen.tab)
    columns = placing.sheet_columns(header.headings, sections.rows)
    if len(columns) > _MAX_COLUMNS:
        raise files.unreadable_file(
            f"It has over {_MAX_COLUMNS:,} columns. Delete those not needed."
        )
    apply_mapping(choices.get("mapping", {}), columns, kind)
    placing.recognise_columns(columns, kind)
    contact_notes = separate_sites_from_contacts(columns, sections.rows, given)
    ties = placing.settle_ties(columns, kind)
    asides = [" ".join(cells) for tab in chosen.others for _, cells in list(tab.rows)[:_ASIDE_ROWS]]
    settled = settle_conventions(
        columns, [chosen.tab.name, *sections.titles], sections.asides + asides, choices
    )
    table = _build_table(header, columns, sections.rows, chosen.tab)
    table.conventions = settled.values
    date_notes, date_problems = findings.date_order_findings(columns, table.rows, settled.values)
    table.notes = [
        *findings.column_notes(columns, chosen.tab),
        *chosen.notes,
        *contact_notes,
        *settled.notes,
        *date_notes,
        *findings.height_notes(columns, settled.values),
    ]
    missing = layout_of(kind).missing({*table.places, *given})
    problems = [
        *chosen.problems,
        *ties,
        *findings.missing_problems(missing, columns, header, contact_notes),
        *placing.unheaded_problems(columns, len(table.headings)),
        *([] if "heading_row" in choices else sections.rows_above),
        *sections.other_headers,
        *settled.problems,
        *doubt_problems(columns, sections.titles),
        *date_problems,
    ]
    summary = {
        "tabs": [tab.name for tab in all_tabs if tab.rows],
        "tab": chosen.tab.name,
        "heading_row": header.first_row,
        "columns": [_summary_of(each) for each in columns],
        "conventions": settled.values,
        "missing": missing,
        "mentioned": settled.mentioned,
    }
    return Reading(table, summary, problems)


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
        remark_places=[each.place for each in findings.unused(columns) if not each.is_chosen],
        hidden_rows=tab.hidden_rows,
    )


def _summary_of(column: SheetColumn) -> Record:
    samples = [each[:80] for each in dict.fromkeys(column.values)][:_SAMPLES]
    named = {"place": column.place, "label": column.label, "column": column.column}
    return named | {"samples": samples, "is_in_doubt": column.is_in_doubt}
