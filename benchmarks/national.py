"""Measure administrators that hold the nation's stations and few registrations."""

import csv
import json
import socket
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from itertools import cycle
from pathlib import Path
from typing import Any

import httpx

from benchmarks.administrators import Administrator, descendants, eventually
from benchmarks.inputs import CONTACT, random_places
from benchmarks.processes import cost_of, wait_until_ready
from benchmarks.table import print_row

_LOOK_UPS_AFTER_LOAD = 20


def measure_loads(administrator: Administrator, files: list[Path]) -> None:
    for title, limit in (("A full load: LMS and terrain", "60 s"), ("The same load again", "10 s")):
        print_row(title, f"{cost_of(administrator, 'load', *files).seconds:.1f} s", limit)


def measure_start_and_memory(administrator: Administrator) -> None:
    started = time.monotonic()
    with administrator.serving() as server:
        wait_until_ready(administrator)
        print_row("From `tvws serve` to `/readyz`", f"{time.monotonic() - started:.1f} s", "5 s")
        for latitude, longitude in random_places(2000):
            administrator.api("channels", lat=latitude, lon=longitude)
        for page in ("/", "/map/outlines.json", "/map/counties/36/-100.json", "/stations/"):
            administrator.http.get(page).raise_for_status()
        # Checking a registration loads the shores and the ZIP codes.
        site = {"location": {"latitude": 34.06725, "longitude": -113.35575}, "channel": 24}
        _register(administrator, site | {"received_call_sign": "KTVK"}).raise_for_status()
        print_row(
            "A web process, after 2,000 look-ups and a registration",
            f"{_web_megabytes(server.pid):.0f} MB",
            "400 MB",
        )


def _web_megabytes(server_pid: int) -> float:
    """Return the resident size of the web server's largest process."""
    granian = next(pid for pid, line in descendants(server_pid).items() if "granian" in line)
    pids = ",".join(map(str, [granian, *descendants(granian)]))
    kilobytes = subprocess.check_output(["ps", "-o", "rss=", "-p", pids]).split()
    return max(map(int, kilobytes)) / 1000


def _register(administrator: Administrator, site: dict[str, Any]) -> httpx.Response:
    fields = {"kind": "mvpd_receive_site", "owner": "Cable", "contact": CONTACT, **site}
    return administrator.http.post("/api/v1/registrations/", json=fields)


def measure_replication(origin: Administrator, peer: Administrator, headends: Path) -> None:
    """Time each registration at `origin` until `peer` protects it."""

    def is_protected(site: dict[str, str], record: dict[str, Any]) -> bool:
        answer = peer.api("channels", lat=site["latitude"], lon=site["longitude"])
        sources = (reason["source"] for each in answer["channels"] for reason in each["reasons"])
        return record["id"] in sources

    origin.federate_with(peer)
    delays = []
    with _hanging_peer(origin, peer), origin.serving(), peer.serving(), headends.open() as sheet:
        eventually(lambda: peer.api("status")["peers"][0]["last_sync"], "the first pull")
        for site in csv.DictReader(sheet):
            fields = {name: site[name] for name in ("received_call_sign", "channel")}
            location = {name: site[name] for name in ("latitude", "longitude")}
            reply = _register(origin, fields | {"location": location})
            if reply.status_code == HTTPStatus.CREATED:
                started = time.monotonic()
                eventually(partial(is_protected, site, reply.json()), "the peer")
                delays.append(time.monotonic() - started)
    percentile_95 = statistics.quantiles(delays, n=20, method="inclusive")[-1]
    figure = f"{percentile_95:.1f} s (median of {len(delays)}: {statistics.median(delays):.1f})"
    print_row("From registering to protection at a peer, 95th percentile", figure, "5 s")


@contextmanager
def _hanging_peer(*administrators: Administrator) -> Iterator[None]:
    """Give each administrator a peer that accepts every connection and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = {"code": "HANG", "url": f"http://127.0.0.1:{listener.getsockname()[1]}"}
        for administrator in administrators:
            card = json.loads(administrator.tvws("peer", "card")) | address
            administrator.tvws("peer", "add", "-", stdin=json.dumps(card))
        yield
    for administrator in administrators:
        administrator.tvws("peer", "remove", "HANG", "--discard-records")


def measure_look_ups_during_load(administrator: Administrator, stations: Path) -> None:
    """Time look-ups while `tvws load` replaces the stations.

    `stations` must differ from those loaded, so that every contour is computed again.
    """
    times = []
    failures = 0
    asked_after_load = 0
    with administrator.serving():
        wait_until_ready(administrator)
        load = administrator.start("load", stations, "--force")
        for latitude, longitude in cycle(random_places(500)):
            started = time.monotonic()
            if not administrator.responds(f"/api/v1/channels/?lat={latitude}&lon={longitude}"):
                failures += 1
            times.append(time.monotonic() - started)
            # The first look-ups after the load wait for the index to be rebuilt, so they count.
            if load.poll() is not None:
                asked_after_load += 1
            if asked_after_load > _LOOK_UPS_AFTER_LOAD:
                break
    if load.returncode:
        raise RuntimeError(f"The load failed: {administrator.log.read_text()}")
    speed = f"{statistics.median(times) * 1000:.0f} ms median, {max(times):.1f} s slowest"
    figure = f"{failures} of {len(times):,} failed; {speed}"
    print_row("Look-ups during a load", figure, "None fails")
