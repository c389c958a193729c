"""Look-ups in the engine alone. Runs inside the home that TVWS_HOME names."""

import os
import random
import statistics
import time
from datetime import UTC, datetime

import django

from protection.answers import Device
from protection.editions import DeviceClass
from protection.geodesy import Position
from protection.jurisdiction import in_united_states

PLACES, ROUNDS = 5000, 5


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
    from registrations.live import current_engine

    engine, now, spread = current_engine(), datetime.now(UTC), places(PLACES)
    devices = {"Mode II": Device(DeviceClass.MODE2), "fixed at 30 m": Device(DeviceClass.FIXED, 30)}
    for name, device in devices.items():
        means_ms = []
        for _ in range(ROUNDS):
            started = time.perf_counter()
            for place in spread:
                engine.look_up(place, device, now)
            means_ms.append((time.perf_counter() - started) * 1000 / PLACES)
        figure = f"{statistics.median(means_ms):.2f} ms (slowest round: {max(means_ms):.2f})"
        print(f"| One look-up in the engine, {name} | {figure} | 0.5 ms |")


if __name__ == "__main__":
    main()
