"""Lists as CSV files, in which what people wrote stays text."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

from django.conf import settings
from django.http import StreamingHttpResponse
from django.utils import timezone

from registrations.times import stamp

Row = TypeVar("Row")

# A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")
_CHUNK_CHARACTERS = 65_536


@dataclass(frozen=True)
class Sheet(Generic[Row]):
    name: str
    # A row's cells, by heading.
    cells: Callable[[Row], dict[str, object]]

    def download(self, rows: Iterable[Row]) -> StreamingHttpResponse:
        name = f"{settings.TVWS_CODE}-{self.name}-{timezone.now():%Y-%m-%d}.csv"
        return StreamingHttpResponse(
            self._chunks(rows),
            content_type="text/csv; charset=utf-8",
            headers={"Content-Disposition": f'attachment; filename="{name}"'},
        )

    def _chunks(self, rows: Iterable[Row]) -> Iterator[str]:
        # Excel reads UTF-8 only after this mark.
        yield "\ufeff"
        buffer = io.StringIO()
        # Quoted, so that a reader who splits on semicolons finds no formula inside a cell.
        writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
        for number, cells in enumerate(map(self.cells, rows)):
            if not number:
                writer.writerow(cells)
            writer.writerow(map(_cell, cells.values()))
            if buffer.tell() > _CHUNK_CHARACTERS:
                yield buffer.getvalue()
                buffer.seek(0)
                buffer.truncate()
        yield buffer.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return stamp(value)
    if isinstance(value, list | tuple):
        value = " ".join(map(str, value))
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA):
        return f"'{value}"
    return value
