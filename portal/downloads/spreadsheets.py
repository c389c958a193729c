"""The files for registering by spreadsheet: a blank template, and an upload's refused rows."""

import io
from collections.abc import Iterator
from itertools import chain

from django.http import StreamingHttpResponse

from portal.downloads.files import CSV, attachment, csv_chunks
from registrations.sheets.columns import Column
from registrations.sheets.models import RowOutcome, Upload
from registrations.sheets.rows import describe_errors
from registrations.sheets.tables import PROBLEM_HEADING, ROW_HEADING


def refused_rows(upload: Upload) -> Iterator[str]:
    """Return an upload's refused rows as CSV, each preceded by its row number and its problem.

    The file can be corrected and uploaded again. If the upload was itself such a file, its old
    number and problem columns are left out.
    """
    added_headings = (ROW_HEADING, PROBLEM_HEADING)
    old_columns = {index for index, name in enumerate(upload.headings) if name in added_headings}

    def data_cells(cells: list[str]) -> list[str]:
        return [cell for index, cell in enumerate(cells) if index not in old_columns]

    refused = upload.results.filter(outcome=RowOutcome.REFUSED).iterator()
    lines = ([row.number, describe_errors(row.errors), *data_cells(row.cells)] for row in refused)
    return csv_chunks(chain([[*added_headings, *data_cells(upload.headings)]], lines))


def refused_rows_download(upload: Upload) -> StreamingHttpResponse:
    return attachment(refused_rows(upload), "rows-to-fix.csv", CSV)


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
