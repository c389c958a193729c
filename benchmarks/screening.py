"""Print what registering costs against an earlier commit: `python -m benchmarks.screening COMMIT`.

The two versions take turns, or run side by side, so that a change in the host's speed affects both.
"""

import csv
import sys
import time
from collections.abc import Callable
from contextlib import chdir
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import devices
from benchmarks.administrators import Administrator
from benchmarks.comparing import SHEET_ROWS, compare_sheets, earlier_and_now, report
from benchmarks.inputs import CONTACT, national_files, random_places
from benchmarks.processes import run_module, wait_until_ready
from benchmarks.table import print_heading
from protection.geodesy import Position

_REGISTRATIONS_BEFORE = 10_000
_REQUESTS = 300

Fields = dict[str, Any]


def _evening(**repeat: str) -> Fields:
    start = datetime.now(UTC).replace(microsecond=0)
    event = {"start": str(start), "end": str(start + timedelta(hours=4)), **repeat}
    return {"call_sign": "KTVK", "schedule": [event]}


def _microphones(place: Position, channels: range) -> Fields:
    use = {"points": [place._asdict()], "channels": list(channels)}
    return {"kind": "licensed_lpas", **use, **_evening(rrule="FREQ=WEEKLY")}


def _link(place: Position) -> Fields:
    transmitter = place._replace(latitude=place.latitude + 0.01)
    ends = {"location": place._asdict(), "transmitter": transmitter._asdict()}
    return {"kind": "temporary_bas", "channel": 30, **ends, **_evening()}


def _device(place: Position) -> Fields:
    device = {"fcc_id": "2TEST-FIXED", "serial_number": f"S{place.latitude:.7f}", "height_m": 12}
    return {"kind": "fixed_device", "location": place._asdict(), **device}


_FILINGS: dict[str, Callable[[Position], Fields]] = {
    "microphones on 2 channels": lambda place: _microphones(place, range(30, 32)),
    "microphones on 12 channels": lambda place: _microphones(place, range(21, 33)),
    "a temporary link": _link,
    "a fixed device": _device,
}


def compare_registering(pair: list[Administrator], name: str, filings: list[Fields]) -> None:
    party = {"owner": "KTVK", "contact": CONTACT | {"email": "noc@example.org"}}
    times_ms: dict[Administrator, list[float]] = {each: [] for each in pair}
    for number, fields in enumerate(filings):
        for administrator in pair if number % 2 else reversed(pair):
            started = time.monotonic()
            administrator.http.post(
                "/api/v1/registrations/", json=party | fields
            ).raise_for_status()
            times_ms[administrator].append(1000 * (time.monotonic() - started))
    report(f"Registering {name}", *times_ms.values(), unit="ms", limit="15%")


def _receive_sites(sheet: Path) -> list[Fields]:
    rows = csv.DictReader(sheet.read_text().splitlines()[: _REQUESTS + 1])
    return [
        {
            "kind": "mvpd_receive_site",
            "location": {"latitude": row["Latitude"], "longitude": row["Longitude"]},
            "received_call_sign": row["Station"],
            "channel": row["RF"],
        }
        for row in rows
    ]


def main(commit: str, folder: Path) -> None:
    pair = earlier_and_now(commit, folder)
    earlier, now = pair
    for administrator in pair:
        administrator.set_up(*national_files())
        devices.certify_devices(administrator)
        administrator.populate(_REGISTRATIONS_BEFORE)
        administrator.add_account()
    sheet = folder / "headends.csv"
    sheet.write_text(run_module(now, "headends", SHEET_ROWS))

    print_heading("Measure", "Without screening", "With it", "More", "Limit")
    with earlier.serving("--only=web"), now.serving("--only=web"):
        for administrator in pair:
            wait_until_ready(administrator)
        compare_registering(pair, "a receive site", _receive_sites(sheet))
        places = random_places(len(_FILINGS) * _REQUESTS)
        for number, (name, filing) in enumerate(_FILINGS.items()):
            compare_registering(pair, name, list(map(filing, places[number :: len(_FILINGS)])))
    compare_sheets(pair, sheet, limit="15%")


# A process that started in this checkout would import its code, whatever PYTHONPATH says.
with TemporaryDirectory() as temporary, chdir(temporary):
    main(sys.argv[1], Path(temporary))
