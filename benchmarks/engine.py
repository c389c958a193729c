"""Look-ups in the engine alone: ``python -m … SMALLER.sqlite3``.

It runs in the home that TVWS_HOME names. The file is that home's with a tenth of the records.
"""

import os
import random
import statistics
import sys
import time
from datetime import UTC, datetime

import django
from django.db import connection

from benchmarks.table import row
from protection.devices import Device
from protection.editions import EDITION_2010, EDITION_2019, DeviceClass, Edition
from protection.engine import Engine
from protection.geodesy import Position
from protection.jurisdiction import in_united_states

PLACES, ROUNDS = 5000, 7


def places(count: int) -> list[Position]:
    """Spread evenly over the 48 states, the same on every run."""
    dice, found = random.Random(15712), list[Position]()
    while len(found) < count:
        if in_united_states(place := Position(dice.uniform(25, 49), dice.uniform(-125, -67))):
            found.append(place)
    return found


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    django.setup()
    from registrations.runtime.engine import RuntimeCache

    full = RuntimeCache().current().engine
    connection.close()
    connection.settings_dict["NAME"] = sys.argv[1]
    tenth, now, spread = RuntimeCache().current().engine, datetime.now(UTC), places(PLACES)

    def mean_ms(engine: Engine, device: Device, edition: Edition) -> float:
        started = time.perf_counter()
        for place in spread:
            engine.look_up(place, device, now, edition)
        return (time.perf_counter() - started) * 1000 / PLACES

    cases = ((full, EDITION_2010), (tenth, EDITION_2010), (full, EDITION_2019))
    devices = {"Mode II": Device(DeviceClass.MODE2), "fixed at 30 m": Device(DeviceClass.FIXED, 30)}
    for name, device in devices.items():
        rounds = [
            [mean_ms(each, device, edition) for each, edition in cases] for _ in range(ROUNDS)
        ]
        usual, fewer, later = map(statistics.median, zip(*rounds, strict=True))
        row(f"One look-up in the engine, {name}", f"{usual:.2f} ms", "0.5 ms")
        row("…with 100,000 registrations against 10,000", f"{usual / fewer:.2f}×", "1.5×")
        row("…under edition 2019 against 2010", f"{later / usual:.2f}×", "2×")


if __name__ == "__main__":
    main()
