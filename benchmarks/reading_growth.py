"""Print how reading grows with a file's size: `python -m benchmarks.reading_growth SHEET`.

It runs in the home that TVWS_HOME names. The times leave out the start of the process and the
engine, which would flatter the ratios.
"""

import csv
import io
import os
import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import django
from openpyxl import Workbook

from benchmarks.table import print_heading, print_row
from protection.geodesy import Position

_ROUNDS = 3
_SERIES = 4000
_STAGE = Position(38.5, -98.5)

Rows = list[list[str]]


def as_csv(rows: Rows) -> bytes:
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


def as_workbook(rows: Rows) -> bytes:
    book = Workbook(write_only=True)
    page = book.create_sheet()
    for row in rows:
        page.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def calendar(series: int) -> bytes:
    """Return weekly series that each have one moved date.

    They share a hundred starting days, so that all are expanded and the schedule still fits.
    """
    lines = ["BEGIN:VCALENDAR", "X-WR-TIMEZONE:America/Chicago"]
    for number in range(series):
        first = datetime.now(UTC) + timedelta(days=2 + number % 100)
        second = f"{first + timedelta(weeks=1):%Y%m%d}"
        for own in (
            [f"DTSTART:{first:%Y%m%d}T190000", "RRULE:FREQ=WEEKLY;COUNT=4"],
            [f"DTSTART:{second}T200000", f"RECURRENCE-ID:{second}T190000"],
        ):
            lines += ["BEGIN:VEVENT", f"UID:{number}", *own, "DURATION:PT2H", "END:VEVENT"]
    return "\r\n".join([*lines, "END:VCALENDAR"]).encode()


def compare(title: str, read: Callable[[bytes], object], small: bytes, large: bytes) -> None:
    def seconds_of(content: bytes, times: int = 1) -> float:
        started = time.monotonic()
        for _ in range(times):
            read(content)
        return (time.monotonic() - started) / times

    # The first reading fills caches that the others then use.
    read(small)
    # The small file is read ten times, so that both feel the host's changes of speed alike.
    rounds = [(seconds_of(small, 10), seconds_of(large)) for _ in range(_ROUNDS)]
    times = (f"{median(each):.1f} s" for each in zip(*rounds, strict=True))
    print_row(title, *times, f"{median(more / less for less, more in rounds):.1f}×", "12×")


def main(sheet: Path) -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    django.setup()
    from registrations.filings.validation.calendars import schedule_from
    from registrations.organisations.models import User
    from registrations.sheets import services

    def check(content: bytes) -> None:
        upload = services.create_upload(
            content,
            name="",
            kind="mvpd_receive_site",
            defaults={},
            saving=False,
            by=User.objects.get(),
        )
        # A worker takes a large sheet in turns, and picks it up afresh for each.
        services.start_processing(upload)
        while upload.is_running:
            services.process_next_upload()
            upload.refresh_from_db(fields=["stage", "counts"])
        assert upload.counts["accepted"] == upload.total

    rows = list(csv.reader(sheet.read_text().splitlines()))
    tenth = rows[: 1 + len(rows) // 10]
    print_heading("Measure", "A tenth", "The whole", "Ratio", "Limit")
    for name, write in (("a CSV file", as_csv), ("an .xlsx file", as_workbook)):
        compare(f"Checking {name} of {len(rows) - 1:,} rows", check, write(tenth), write(rows))
    compare(
        f"Reading a calendar of {_SERIES:,} series",
        lambda content: schedule_from(content, _STAGE),
        calendar(_SERIES // 10),
        calendar(_SERIES),
    )


main(Path(sys.argv[1]))
