"""Send a file as an attachment, and write CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import datetime

from django.conf import settings
from django.http import StreamingHttpResponse
from django.utils import timezone

from registrations.core.timestamps import stamp

CSV = "text/csv; charset=utf-8"

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA_PREFIXES = ("=", "+", "-", "@", "\t", "\r", "\n")

_NEGATIVE_NUMBER = re.compile(r"-\d+([.,]\d+)?", re.ASCII)

_CHUNK_CHARACTERS = 65_536


def attachment(
    chunks: Iterable[str | bytes], name: str, content_type: str
) -> StreamingHttpResponse:
    """Stream a download. Its file name gains this administrator's code and today's date."""
    stem, _, suffix = name.partition(".")
    name = f"{settings.TVWS_CODE}-{stem}-{timezone.now():%Y-%m-%d}.{suffix}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingHttpResponse(chunks, content_type=content_type, headers=headers)


def csv_chunks(lines: Iterable[Iterable[object]]) -> Iterator[str]:
    """Yield a CSV file in pieces, so that a long list is never all in memory."""
    # Excel reads a file as UTF-8 only if it begins with a byte order mark.
    yield "\ufeff"
    buffer = io.StringIO()
    # Text is quoted, so that a program that splits on semicolons finds no formula inside a cell.
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    for cells in lines:
        writer.writerow(map(_cell, cells))
        if buffer.tell() > _CHUNK_CHARACTERS:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def _cell(value: object) -> object:
    """Format a value for CSV. Prefix an apostrophe to text that would run as a formula."""
    if isinstance(value, datetime):
        return stamp(value)
    if isinstance(value, list | tuple):
        value = " ".join(map(str, value))
    if (
        isinstance(value, str)
        and value.lstrip(" ").startswith(_FORMULA_PREFIXES)
        and not _NEGATIVE_NUMBER.fullmatch(value)
    ):
        return f"'{value}"
    return value
