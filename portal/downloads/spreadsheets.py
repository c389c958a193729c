"""The files for registering by spreadsheet: a blank template, and an upload's refused rows."""

import io
from collections.abc import Iterator
from itertools import chain, groupby

from django.db.models import QuerySet
from django.http import StreamingHttpResponse

from portal.downloads.files import CSV, attachment, csv_chunks
from registrations.sheets.columns import Column
from registrations.sheets.conventions import CONVENTIONS
from registrations.sheets.models import Result, RowOutcome, Upload
from registrations.sheets.placing import PROBLEM_HEADING, ROW_HEADING
from registrations.sheets.rows import describe_errors


def refused_rows(upload: Upload, results: QuerySet[Result] | None = None) -> Iterator[str]:
    """Return an upload's refused rows as CSV, each preceded by its row number and its problems.

    The file can be corrected and uploaded again, so a title repeats any unit, datum or zone that
    applied. If the upload was itself such a file, its old number and problem columns are left out.
    ``results`` may limit it to some of the rows.
    """
    added_headings = (ROW_HEADING, PROBLEM_HEADING)
    old_columns = {index for index, name in enumerate(upload.headings) if name in added_headings}

    def data_cells(cells: list[str]) -> list[str]:
        return [cell for index, cell in enumerate(cells) if index not in old_columns]

    def line_of(number: int, parts: list[Result]) -> list[object]:
        problems = " ".join(dict.fromkeys(describe_errors(each.errors) for each in parts))
        return [number, problems, *data_cells(parts[0].cells)]

    titles = [
        [CONVENTIONS[name].statement(value)]
        for name, value in upload.reading.get("conventions", {}).items()
        if value != CONVENTIONS[name].default
    ]
    among = upload.results.all() if results is None else results
    refused = among.filter(outcome=RowOutcome.REFUSED).iterator()
    lines = (
        line_of(number, list(parts)) for number, parts in groupby(refused, lambda each: each.number)
    )
    return csv_chunks(chain(titles, [[*added_headings, *data_cells(upload.headings)]], lines))


def refused_rows_download(
    upload: Upload, results: QuerySet[Result] | None = None
) -> StreamingHttpResponse:
    return attachment(refused_rows(upload, results), "rows-to-fix.csv", CSV)


def template_workbook(columns: list[Column]) -> bytes:
    """Return an Excel file with the columns' headings, and a second sheet that explains them."""
    # openpyxl is slow to import, and only this download needs it.
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook = Workbook()
    sheet = workbook.worksheets[0]
    sheet.title = "Registrations"
    sheet.freeze_panes = "A2"
    notes = workbook.create_sheet("Notes")
    notes.column_dimensions["A"].width = 24
    for number, column in enumerate(columns, 1):
        sheet.cell(1, number, column.name).font = Font(bold=True)
        dimensions = sheet.column_dimensions[get_column_letter(number)]
        dimensions.width = 22
        # The text format stops Excel from altering ZIP codes, phone numbers and lists.
        dimensions.number_format = "@"
        notes.append([column.name, "Needed" if column.required else "", column.about])
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()
