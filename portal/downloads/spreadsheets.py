"""Lists as CSV files, in which what people wrote stays text."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Generic, TypeVar

from django.conf import settings
from django.http import StreamingHttpResponse
from django.utils import timezone
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from shapely.geometry.base import BaseGeometry

from portal.downloads import geofiles
from registrations.core.timestamps import stamp
from registrations.sheets.columns import Column
from registrations.sheets.models import Upload
from registrations.sheets.rows import RowOutcome, describe_errors
from registrations.sheets.tables import PROBLEM_HEADING, ROW_HEADING

Row = TypeVar("Row")

CSV = "text/csv; charset=utf-8"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")
_NUMBER = re.compile(r"-\d+([.,]\d+)?", re.ASCII)
_CHUNK_CHARACTERS = 65_536


@dataclass(frozen=True)
class Sheet(Generic[Row]):
    name: str
    # A row's cells, by heading.
    cells: Callable[[Row], dict[str, object]]
    # Where a row is, for a list that can also be put on a map.
    geometry: Callable[[Row], BaseGeometry] | None = None

    @property
    def formats(self) -> tuple[str, ...]:
        return ("csv", *geofiles.FORMATS) if self.geometry else ("csv",)

    def download(self, rows: Iterable[Row], suffix: str = "csv") -> StreamingHttpResponse:
        if (geometry := self.geometry) and suffix in geofiles.FORMATS:
            write, content_type = geofiles.FORMATS[suffix]
            places = ((geometry(row), self.cells(row)) for row in rows)
            return attachment(write(places), f"{self.name}.{suffix}", content_type)
        return attachment(csv_chunks(self._lines(rows)), f"{self.name}.csv", CSV)

    def _lines(self, rows: Iterable[Row]) -> Iterator[Iterable[object]]:
        for number, cells in enumerate(map(self.cells, rows)):
            if not number:
                yield cells
            yield cells.values()


def attachment(
    chunks: Iterable[str | bytes], name: str, content_type: str
) -> StreamingHttpResponse:
    stem, _, suffix = name.partition(".")
    name = f"{settings.TVWS_CODE}-{stem}-{timezone.now():%Y-%m-%d}.{suffix}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingHttpResponse(chunks, content_type=content_type, headers=headers)


def csv_chunks(lines: Iterable[Iterable[object]]) -> Iterator[str]:
    # Excel reads UTF-8 only after this mark.
    yield "\ufeff"
    buffer = io.StringIO()
    # Quoted, so that a reader who splits on semicolons finds no formula inside a cell.
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    for cells in lines:
        writer.writerow(map(_cell, cells))
        if buffer.tell() > _CHUNK_CHARACTERS:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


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


def to_fix(upload: Upload) -> StreamingHttpResponse:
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


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return stamp(value)
    if isinstance(value, list | tuple):
        value = " ".join(map(str, value))
    if (
        isinstance(value, str)
        and value.lstrip(" ").startswith(_FORMULA)
        and not _NUMBER.fullmatch(value)
    ):
        return f"'{value}"
    return value
