"""Devices asking a real server for channels, as fast as it answers. The client is wrk."""

import json
import statistics
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from http import HTTPStatus
from itertools import count
from pathlib import Path
from threading import Event
from typing import Any

from benchmarks.administrators import Administrator, eventually
from benchmarks.engine import places
from benchmarks.table import row
from protection.geodesy import Position

_SECONDS, _ROUNDS, _CONNECTIONS = 10, 5, 8
_WRITES_A_SECOND = 20
_CONTACT = {"name": "Chief engineer", "address": "Hays, KS 67601", "phone": "202-555-0100"}


def certify(administrator: Administrator) -> None:
    rows = [
        {"fccid": fcc_id, "equipmentClass": kind, "status": "GI", "statusDate": "01/15/2020"}
        for fcc_id, kind in (("2TEST-FIXED", "WGF"), ("2TEST-TWO", "WG2"))
    ]
    (path := administrator.home.parent / "eas.json").write_text(json.dumps(rows))
    administrator.tvws("load", path)


def measure(administrator: Administrator, store: str) -> None:
    """It is serving, and its key is that of the organization which has the fixed devices."""
    portable = _bodies(administrator, "MODE_2", "2TEST-TWO", dict(enumerate(places(5000))))
    registered = administrator.query(
        "SELECT identity, latitude, longitude FROM filings_registration "
        "WHERE kind = 'fixed_device' ORDER BY identity"
    )
    masts = {identity.split()[1]: Position(*at) for identity, *at in registered[:5000]}
    fixed = _bodies(administrator, "FIXED", "2TEST-FIXED", masts)
    # The first answers in each place, and from each device, do some work once.
    for each in (portable, fixed):
        _wrk(administrator, each)
    rounds = [
        [_wrk(administrator, each) for each in (None, portable, fixed)] for _ in range(_ROUNDS)
    ]
    idle, *rates = (
        statistics.median(r["per_second"] for r in each) for each in zip(*rounds, strict=True)
    )
    for name, rate in zip(("Mode II", "fixed"), rates, strict=True):
        figure = f"{rate / idle:.0%} ({rate:,.0f} and {idle:,.0f} a second)"
        row(f"getSpectrum as a share of `/healthz`, {name}, on {store}", figure, "25% or more")

    quiet = statistics.median(each[1]["slowest_ms"] for each in rounds)
    name = f"Slowest 1% while registrations arrive, on {store}"
    with (other := administrator.second_server()).serving("--only=web", "--port", other.port):
        eventually(partial(other.responds, "/readyz"), "readiness", 180)
        figure = _slowed(administrator, portable, quiet, writes_at=other)
        row(f"{name}, at another web server", figure, "3×")
    figure = _slowed(administrator, portable, quiet, writes_at=administrator)
    row("…at the same web process", figure, "3×")


def _slowed(asked: Administrator, bodies: Path, quiet: float, *, writes_at: Administrator) -> str:
    with _registering(writes_at) as made:
        busy = statistics.median(_wrk(asked, bodies)["slowest_ms"] for _ in range(_ROUNDS))
        rate = len(made) / (_SECONDS * _ROUNDS)
    return f"{busy / quiet:.1f}× ({busy:.0f} and {quiet:.0f} ms, at {rate:.0f} a second)"


def _bodies(administrator: Administrator, kind: str, fcc_id: str, at: dict[Any, Position]) -> Path:
    with (path := administrator.home.parent / f"{kind}.jsonl").open("w") as lines:
        for serial, place in at.items():
            params = {
                "deviceDesc": {
                    "fccId": fcc_id,
                    "serialNumber": str(serial),
                    "fccTvbdDeviceType": kind,
                },
                "location": {"point": {"center": place._asdict()}},
            }
            request = {"jsonrpc": "2.0", "id": "1", "method": "spectrum.paws.getSpectrum"}
            print(json.dumps(request | {"params": params}), file=lines)
    return path


def _wrk(administrator: Administrator, bodies: Path | None) -> Any:
    url = administrator.url
    target = [f"{url}/paws", "spectrumSpecs", str(bodies)] if bodies else [f"{url}/healthz", "ok"]
    options = [f"-d{_SECONDS}", "-t1", f"-c{_CONNECTIONS}", "--timeout=30"]
    key = f"Authorization: {administrator.http.headers['Authorization']}"
    command = [
        "wrk",
        *options,
        "-H",
        key,
        "-s",
        str(Path(__file__).with_name("requests.lua")),
        *target,
    ]
    result = json.loads(subprocess.check_output(command).splitlines()[-1])
    if result["wrong"]:
        raise RuntimeError(f"{result['wrong']} answers from {target[0]} were not as expected.")
    return result


@contextmanager
def _registering(administrator: Administrator) -> Iterator[list[str]]:
    """Microphones, all over the country, at a steady pace however long each takes."""
    done, made, spread = Event(), list[str](), places(10_000)[5000:]
    # From this second, so that none is a repeat of an earlier run's, which would write nothing.
    start = datetime.now(UTC).replace(microsecond=0)
    daily = {"start": str(start), "end": str(start + timedelta(hours=4)), "rrule": "FREQ=DAILY"}
    fields = {"kind": "licensed_lpas", "owner": "KTVK", "contact": _CONTACT, "call_sign": "KTVK"}

    def send(number: int) -> None:
        use = {"points": [spread[number]._asdict()], "channels": [30], "schedule": [daily]}
        reply = administrator.http.post("/api/v1/registrations/", json=fields | use)
        if reply.raise_for_status().status_code == HTTPStatus.CREATED:
            made.append(reply.json()["id"])

    def keep_sending() -> None:
        started = time.monotonic()
        for number in count(1):
            if done.wait(started + number / _WRITES_A_SECOND - time.monotonic()):
                return
            pool.submit(send, number)

    send(0)
    with ThreadPoolExecutor(5) as pool:
        pool.submit(keep_sending)
        try:
            yield made
        finally:
            done.set()
