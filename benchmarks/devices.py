"""Measure how many PAWS requests one web process answers, and how much writes slow them."""

import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from itertools import count
from pathlib import Path
from statistics import median
from threading import Event

from benchmarks import wrk
from benchmarks.administrators import Administrator
from benchmarks.inputs import CONTACT, random_places
from benchmarks.processes import wait_until_ready
from benchmarks.table import print_row
from protection.geodesy import Position

_SECONDS = 10
_ROUNDS = 5
_DEVICES = 5000
_WRITES_A_SECOND = 20


def certify_devices(administrator: Administrator) -> None:
    """Load the two FCC IDs that the benchmarks' devices use."""
    rows = [
        {"fccid": fcc_id, "equipmentClass": kind, "status": "GI", "statusDate": "01/15/2020"}
        for fcc_id, kind in (("2TEST-FIXED", "WGF"), ("2TEST-TWO", "WG2"))
    ]
    path = administrator.home.parent / "eas.json"
    path.write_text(json.dumps(rows))
    administrator.tvws("load", path)


def portable_requests(folder: Path, devices: int) -> Path:
    places = dict(enumerate(random_places(devices)))
    return wrk.write_requests(folder / "portable.jsonl", "MODE_2", "2TEST-TWO", places)


def _fixed_requests(administrator: Administrator) -> Path:
    registered = administrator.query(
        "SELECT identity, latitude, longitude FROM filings_registration "
        f"WHERE kind = 'fixed_device' ORDER BY identity LIMIT {_DEVICES}"
    )
    # An identity is an FCC ID and a serial number.
    places = {identity.split()[1]: Position(*place) for identity, *place in registered}
    path = administrator.home.parent / "fixed.jsonl"
    return wrk.write_requests(path, "FIXED", "2TEST-FIXED", places)


def measure(administrator: Administrator, store: str) -> None:
    """Print the getSpectrum rates, and the slowdown during writes.

    The administrator must be serving, with a key of the fixed devices' organization.
    """
    portable = portable_requests(administrator.home.parent, _DEVICES)
    fixed = _fixed_requests(administrator)
    # The first answer in each place, and to each device, does some work that is not repeated.
    for requests in (portable, fixed):
        wrk.ask_for_spectrum(administrator, requests, _SECONDS)

    health_rounds, portable_rounds, fixed_rounds = [], [], []
    for _ in range(_ROUNDS):
        health_rounds.append(wrk.ask_for_health(administrator, _SECONDS))
        portable_rounds.append(wrk.ask_for_spectrum(administrator, portable, _SECONDS))
        fixed_rounds.append(wrk.ask_for_spectrum(administrator, fixed, _SECONDS))
    health_rate = median(each.per_second for each in health_rounds)
    for name, rounds in (("Mode II", portable_rounds), ("fixed", fixed_rounds)):
        rate = median(each.per_second for each in rounds)
        print_row(
            f"getSpectrum as a share of `/healthz`, {name}, on {store}",
            f"{rate / health_rate:.0%} ({rate:,.0f} and {health_rate:,.0f} a second)",
            "25% or more",
        )

    quiet_ms = median(each.slowest_ms for each in portable_rounds)
    title = f"Slowest 1% while registrations arrive, on {store}"
    other = administrator.second_server()
    with other.serving("--only=web", "--port", other.port):
        wait_until_ready(other)
        figure = _slowdown(administrator, portable, quiet_ms, writes_at=other)
        print_row(f"{title}, at another web server", figure, "3×")
    figure = _slowdown(administrator, portable, quiet_ms, writes_at=administrator)
    print_row("…at the same web process", figure, "3×")


def _slowdown(
    asked: Administrator, requests: Path, quiet_ms: float, *, writes_at: Administrator
) -> str:
    with _registering_microphones(writes_at) as created:
        rounds = [wrk.ask_for_spectrum(asked, requests, _SECONDS) for _ in range(_ROUNDS)]
        rate = len(created) / (_SECONDS * _ROUNDS)
    busy_ms = median(each.slowest_ms for each in rounds)
    return (
        f"{busy_ms / quiet_ms:.1f}× ({busy_ms:.0f} and {quiet_ms:.0f} ms, at {rate:.0f} a second)"
    )


@contextmanager
def _registering_microphones(administrator: Administrator) -> Iterator[list[str]]:
    """Register microphones at a steady pace, however long each takes. Yield their ids."""
    stop = Event()
    created: list[str] = []
    places = random_places(2 * _DEVICES)[_DEVICES:]
    # The schedule starts at this second, because a repeat of an earlier run would write nothing.
    start = datetime.now(UTC).replace(microsecond=0)
    daily = {"start": str(start), "end": str(start + timedelta(hours=4)), "rrule": "FREQ=DAILY"}
    fields = {"kind": "licensed_lpas", "owner": "KTVK", "contact": CONTACT, "call_sign": "KTVK"}

    def send(number: int) -> None:
        use = {"points": [places[number]._asdict()], "channels": [30], "schedule": [daily]}
        reply = administrator.http.post("/api/v1/registrations/", json=fields | use)
        reply.raise_for_status()
        if reply.status_code == HTTPStatus.CREATED:
            created.append(reply.json()["id"])

    def keep_sending() -> None:
        started = time.monotonic()
        for number in count(1):
            due = started + number / _WRITES_A_SECOND
            if stop.wait(due - time.monotonic()):
                return
            pool.submit(send, number)

    send(0)
    with ThreadPoolExecutor(5) as pool:
        pool.submit(keep_sending)
        try:
            yield created
        finally:
            stop.set()
