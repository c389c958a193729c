"""Workbooks: what a cell's appearance adds to it, and files that would take too much to read."""

import re
from datetime import date, datetime, time, timedelta

import pytest

from registrations.core.errors import InvalidError, TooLargeError
from registrations.parsing import isolation
from registrations.parsing.text import OverLimitError
from registrations.parsing.workbooks import reading
from registrations.sheets import files
from tests.support.sheets import GIVEN, HEADINGS, ROWS, SITES, results, upload
from tests.support.workbooks import WRITERS, Formatted, open_document, unzipped, workbook, zipped

every_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
NUMBERS = {
    Formatted(25, '0" ft"', "25 ft"): "25 ft",
    Formatted(25.25, "0\\'", "25'"): "25.25'",
    Formatted(40913, "0000000", "0040913"): "0040913",
    Formatted(-98.502512, "0.00", "-98.50"): "-98.502512",
    Formatted(-98.502512, '0.0"E";0.0"W"', "98.5W"): "98.502512W",
    Formatted(393045, "00°00\\'00", "39°30'45"): "39°30'45",
    Formatted(39.3045, "0.00\\'00", "39.30'45"): "39 30'45",
    Formatted(19.3, "0.00", "19.30"): "19.30",
    Formatted(25, "0[$ft-409]", "25ft"): "25ft",
    Formatted(518200, "#,##0", "518,200"): "518200",
    Formatted(1.23456789012346e18, "General", "1.23E+18"): "1.23456789012346e+18",
}
MOMENTS = {
    Formatted(date(2027, 3, 5), "[$-409]dddd, mmmm d, yyyy;@"): "2027-03-05",
    Formatted(datetime.fromisoformat("2027-03-05T09:30"), "m/d/yy h:mm"): "2027-03-05 09:30",
    Formatted(time(7, 30), "h:mm"): "7:30",
    Formatted(time(7, 30), 'h:mm" PM"'): "7:30 PM",
    Formatted(time(19, 30), 'h:mm AM/PM" ET"'): "7:30 PM ET",
    Formatted(time(19, 30), "h:mm AM/PM"): "7:30 PM",
    Formatted(timedelta(hours=98, minutes=30, seconds=9), "[h]:mm:ss"): "98:30:09",
}


def cells_of(content):
    return [cells for tab in files.read_tabs(content, len) for _, cells in tab.rows]


@every_format
def test_a_number_keeps_its_digits_and_gains_what_its_format_adds(write):
    assert cells_of(write([list(NUMBERS)])) == [list(NUMBERS.values())]


def test_a_date_or_time_is_written_as_it_is_shown():
    assert cells_of(workbook([list(MOMENTS)])) == [list(MOMENTS.values())]


@every_format
def test_merged_cells_fill_their_rows_and_a_hidden_row_is_noted(owner, write):
    rows = [HEADINGS, ROWS[0], [""] * 5 + ROWS[1][5:]]
    merged = [(1, 2, column, column) for column in range(4)]
    first, second = results(write(rows, merged=merged, hidden_rows=[2]), by=owner)
    assert second.record["contact"] == first.record["contact"]
    assert first.notes == []
    assert "hidden" in second.notes[0]["detail"]


@every_format
@pytest.mark.parametrize("parts", [[], [["", "Deg", "Min", "Sec", "Deg", "Min", "Sec"]]])
def test_three_columns_under_a_merged_heading_are_one_coordinate(owner, write, parts):
    rows = [["Call", "Latitude", "", "", "Longitude"], *parts, ["WAAA", 39, 30, 45, -98, 30, 9]]
    (row,) = results(write(rows, merged=[(0, 0, 1, 3), (0, 0, 4, 6)]), by=owner, **GIVEN)
    assert tuple(row.record["location"].values()) == tuple(map(float, SITES[0]))


def test_a_formula_with_no_result_is_refused_and_not_taken_for_an_empty_cell(owner):
    (row,) = results(workbook([HEADINGS, [*ROWS[0][:-1], "=Z9"]]), by=owner)
    assert "a formula with no result" in row.errors[0]["detail"]


def test_the_list_is_found_among_other_tabs_or_chosen(owner):
    contacts = [["Company", "Name", "Phone", "Email"], ["Café Cable", "Desk", "555", "a@b.example"]]
    one_list = workbook(contacts, [HEADINGS, *ROWS], names=["Contacts", "Sites"])
    assert upload(one_list, by=owner).notes == ["Only the tab “Sites” is read, and not “Contacts”."]
    two_lists = workbook([HEADINGS, *ROWS], [HEADINGS, ROWS[0]], names=["East", "West"])
    assert upload(two_lists, by=owner, choices={"tab": "west"}).total == 1
    with pytest.raises(InvalidError, match="“East”, “West”"):
        upload(two_lists, by=owner, choices={"tab": "North"})


def test_a_datum_on_another_tab_stops_the_sheet(owner):
    with pytest.raises(InvalidError, match="Surveyed in NAD27"):
        upload(workbook([["Surveyed in NAD27"]], [HEADINGS, *ROWS]), by=owner)


@pytest.mark.parametrize("write", [WRITERS["xlsx"], WRITERS["xls"]])
def test_a_stray_cell_far_away_costs_only_its_own_row(owner, write):
    rows = [HEADINGS, ROWS[0], *[[]] * 65_000, [*[""] * 255, "x"]]
    assert [each.outcome for each in results(write(rows), by=owner)] == ["accepted", "refused"]


def test_cells_with_no_address_are_read_in_order_and_within_the_limits():
    members = unzipped(workbook([["a", 1], ["b", 2]]))
    name = "xl/worksheets/sheet2.xml"
    members[name] = re.sub(rb' r="\w+"', b"", members[name])
    assert cells_of(zipped(members)) == [["a", "1"], ["b", "2"]]
    wide_row = b"<row>" + b"<c/>" * 16_000 + b"<c><v>1</v></c></row>"
    members[name] = members[name].replace(b"</sheetData>", wide_row * 320 + b"</sheetData>")
    with pytest.raises(TooLargeError, match="5,000,000 cells"):
        cells_of(zipped(members))


def test_a_small_file_that_repeats_a_row_without_end_is_refused():
    with pytest.raises(TooLargeError, match="200,000 rows"):
        cells_of(open_document([["x"]], repeats=10**9))


def test_a_workbook_that_needs_too_much_memory_is_refused(monkeypatch):
    monkeypatch.setattr(isolation, "MAX_MEMORY_BYTES", 100_000_000)
    members = unzipped(workbook([["a"]]))
    members["xl/sharedStrings.xml"] = f"<sst>{f'<si><t>{0:01000000}</t></si>' * 120}</sst>"
    with pytest.raises(TooLargeError, match="over 100 MB of memory"):
        cells_of(zipped(members))


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(reading, "MAX_UNPACKED_BYTES", 100_000)
    content = zipped(unzipped(workbook([["a"]])) | {"xl/more.xml": " " * 100_000})
    with pytest.raises(OverLimitError, match="100,000 bytes"):
        list(reading.read_workbook(content))
