"""Time look-ups in the engine alone: `python -m benchmarks.engine SMALLER.sqlite3`.

It runs in the home that TVWS_HOME names. The file is that home's database with a tenth of the
registrations.
"""

import os
import statistics
import sys
import time
from datetime import UTC, datetime

import django
from django.db import connection

from benchmarks.inputs import random_places
from benchmarks.table import print_row
from protection.devices import Device
from protection.editions import EDITION_2010, EDITION_2019, DeviceClass, Edition
from protection.engine import Engine

_PLACES = 5000
_ROUNDS = 7


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    django.setup()
    from registrations.runtime.engine import RuntimeCache

    full = RuntimeCache().current().engine
    connection.close()
    connection.settings_dict["NAME"] = sys.argv[1]
    tenth = RuntimeCache().current().engine
    now = datetime.now(UTC)
    places = random_places(_PLACES)

    def mean_ms(engine: Engine, device: Device, edition: Edition) -> float:
        started = time.perf_counter()
        for place in places:
            engine.look_up(place, device, now, edition)
        return (time.perf_counter() - started) * 1000 / _PLACES

    def gaps_ms(engine: Engine) -> float:
        started = time.perf_counter()
        for place in places:
            engine.coverage.gaps_at(place, EDITION_2010.farthest.tv_km)
        return (time.perf_counter() - started) * 1000 / _PLACES

    # A process works out the gaps of each square once, and nearly every place here is in another.
    first_gaps_ms = gaps_ms(full)
    later_gaps_ms = statistics.median(gaps_ms(full) for _ in range(_ROUNDS))
    cases = ((full, EDITION_2010), (tenth, EDITION_2010), (full, EDITION_2019))
    devices = {"Mode II": Device(DeviceClass.MODE2), "fixed at 30 m": Device(DeviceClass.FIXED, 30)}
    for name, device in devices.items():
        rounds = [
            [mean_ms(each, device, edition) for each, edition in cases] for _ in range(_ROUNDS)
        ]
        full_ms, tenth_ms, edition_2019_ms = map(statistics.median, zip(*rounds, strict=True))
        print_row(f"One look-up in the engine, {name}", f"{full_ms:.2f} ms", "0.5 ms")
        print_row(
            "…with 100,000 registrations against 10,000", f"{full_ms / tenth_ms:.2f}×", "1.5×"
        )
        print_row("…under edition 2019 against 2010", f"{edition_2019_ms / full_ms:.2f}×", "2×")
        first, later = (each / full_ms for each in (first_gaps_ms, later_gaps_ms))
        print_row("…the share that is its gaps", f"{later:.1%} ({first:.1%} at first)", "5%")


if __name__ == "__main__":
    main()
