"""Lists as CSV files, in which what people wrote stays text."""

import io
from collections.abc import Iterator
from itertools import chain

from django.http import StreamingHttpResponse
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from portal.downloads.files import CSV, attachment, csv_chunks
from registrations.sheets.columns import Column
from registrations.sheets.models import RowOutcome, Upload
from registrations.sheets.rows import describe_errors
from registrations.sheets.tables import PROBLEM_HEADING, ROW_HEADING


def refused_rows(upload: Upload) -> Iterator[str]:
    """As they were sent, each after its problem, so that this can be fixed and sent in turn."""
    stale = {
        place
        for place, each in enumerate(upload.headings)
        if each in (ROW_HEADING, PROBLEM_HEADING)
    }

    def kept(cells: list[str]) -> Iterator[str]:
        return (cell for place, cell in enumerate(cells) if place not in stale)

    refused = upload.results.filter(outcome=RowOutcome.REFUSED).iterator()
    lines = ([each.number, describe_errors(each.errors), *kept(each.cells)] for each in refused)
    return csv_chunks(chain([[ROW_HEADING, PROBLEM_HEADING, *kept(upload.headings)]], lines))


def refused_rows_download(upload: Upload) -> StreamingHttpResponse:
    return attachment(refused_rows(upload), "rows-to-fix.csv", CSV)


def template_workbook(columns: list[Column]) -> bytes:
    """Every column is text, so that Excel leaves ZIP codes, phone numbers and lists alone."""
    workbook = Workbook()
    sheet, notes = workbook.worksheets[0], workbook.create_sheet("Notes")
    sheet.title, sheet.freeze_panes = "Registrations", "A2"
    for place, column in enumerate(columns, 1):
        sheet.cell(1, place, column.name).font = Font(bold=True)
        shape = sheet.column_dimensions[get_column_letter(place)]
        shape.width, shape.number_format = 22, "@"
        notes.append([column.name, "Needed" if column.required else "", column.about])
    notes.column_dimensions["A"].width = 24
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()
