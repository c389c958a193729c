"""Prints the table that docs/benchmarks.md holds."""

import csv
import json
import re
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx

from benchmarks import at_scale
from benchmarks.administrators import Administrator, descendants, eventually, reference_data
from benchmarks.engine import places
from benchmarks.large_dump import multiplied
from benchmarks.table import row

_CONTACT = {"name": "Chief engineer", "address": "Hays, KS 67601", "phone": "202-555-0100"}


def timed_load(administrator: Administrator, files: list[Path]) -> str:
    started = time.monotonic()
    administrator.tvws("load", *files)
    return f"{time.monotonic() - started:.1f} s"


def web_megabytes(server_pid: int) -> float:
    """The largest of the web server's processes."""
    granian = next(pid for pid, line in descendants(server_pid).items() if "granian" in line)
    pids = ",".join(map(str, [granian, *descendants(granian)]))
    sizes = subprocess.run(["ps", "-o", "rss=", "-p", pids], capture_output=True, check=True)
    return max(map(int, sizes.stdout.split())) / 1000


def register(administrator: Administrator, site: dict[str, Any]) -> httpx.Response:
    fields = {"kind": "mvpd_receive_site", "owner": "Cable", "contact": _CONTACT, **site}
    return administrator.http.post("/api/v1/registrations/", json=fields)


def serve(administrator: Administrator) -> None:
    started = time.monotonic()
    with administrator.serving() as server:
        eventually(partial(administrator.responds, "/readyz"), "readiness")
        row("From `tvws serve` to `/readyz`", f"{time.monotonic() - started:.1f} s", "5 s")
        for latitude, longitude in places(2000):
            administrator.api("channels", lat=latitude, lon=longitude)
        for page in ("/", "/map/outlines.json", "/map/counties/36/-100.json", "/stations/"):
            administrator.http.get(page).raise_for_status()
        # Its checks bring in the shores and the ZIP codes.
        site = {"location": {"latitude": 34.06725, "longitude": -113.35575}, "channel": 24}
        register(administrator, site | {"received_call_sign": "KTVK"}).raise_for_status()
        row(
            "A web process, after 2,000 look-ups and a registration",
            f"{web_megabytes(server.pid):.0f} MB",
            "400 MB",
        )


@contextmanager
def hanging_peer(*administrators: Administrator) -> Iterator[None]:
    """One that takes every connection, and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = {"code": "HANG", "url": f"http://127.0.0.1:{listener.getsockname()[1]}"}
        for each in administrators:
            card = json.loads(each.tvws("peer", "card")) | address
            each.tvws("peer", "add", "-", stdin=json.dumps(card))
        yield
    for each in administrators:
        each.tvws("peer", "remove", "HANG", "--discard-records")


def replicate(first: Administrator, second: Administrator, headends: Path) -> None:
    def protected(site: dict[str, str], record: dict[str, Any]) -> bool:
        answer = second.api("channels", lat=site["latitude"], lon=site["longitude"])
        sources = (reason["source"] for each in answer["channels"] for reason in each["reasons"])
        return record["id"] in sources

    first.federate_with(second)
    delays = []
    with hanging_peer(first, second), first.serving(), second.serving(), headends.open() as sheet:
        eventually(lambda: second.api("status")["peers"][0]["last_sync"], "the first pull")
        for site in csv.DictReader(sheet):
            fields = {name: site[name] for name in ("received_call_sign", "channel")}
            location = {name: site[name] for name in ("latitude", "longitude")}
            reply = register(first, fields | {"location": location})
            if reply.status_code == 201:
                started = time.monotonic()
                eventually(partial(protected, site, reply.json()), "the peer")
                delays.append(time.monotonic() - started)
    worst = statistics.quantiles(delays, n=20, method="inclusive")[-1]
    figure = f"{worst:.1f} s (median of {len(delays)}: {statistics.median(delays):.1f})"
    row("From registering to protection at a peer, 95th percentile", figure, "5 s")


def look_up_during_load(administrator: Administrator, stations: Path) -> None:
    """Other stations, so that every contour is computed and the index is built again."""
    waits, failures = [], 0
    with administrator.serving():
        eventually(partial(administrator.responds, "/readyz"), "readiness")
        load, after = administrator.start("load", stations, "--force"), 0
        for latitude, longitude in cycle(places(500)):
            started = time.monotonic()
            failures += not administrator.responds(
                f"/api/v1/channels/?lat={latitude}&lon={longitude}"
            )
            waits.append(time.monotonic() - started)
            if (after := after + (load.poll() is not None)) > 20:
                break
    _require_success(load.returncode, administrator)
    figure = f"{statistics.median(waits) * 1000:.0f} ms median, {max(waits):.1f} s slowest"
    row("Look-ups during a load", f"{failures} of {len(waits):,} failed; {figure}", "None fails")


def load_large(administrator: Administrator, dump: Path) -> None:
    seconds, megabytes = at_scale.timed(administrator, "load", dump)
    count = re.findall(r"with ([\d,]+) transmitters", administrator.log.read_text())[-1]
    figure = f"{megabytes:.0f} MB at most, in {seconds:.0f} s"
    row(f"Loading ten times the LMS file ({count} transmitters)", figure, "1,000 MB")


def _require_success(status: int, administrator: Administrator) -> None:
    if status:
        sys.exit(f"The load failed: {administrator.log.read_text()}")


def main() -> None:
    data = reference_data()
    if not data.is_dir():
        sys.exit(f"The benchmarks need the reference data in {data}. Set TVWS_TEST_DATA.")
    national = [data / "stations" / "lms_rebuilt_2014.zip", data / "terrain"]
    print("| Measure | Measured | Limit |\n|---|---|---|")
    with TemporaryDirectory() as folder:
        first, second = (
            Administrator(code, Path(folder), TVWS_RATE_LIMITS="off").set_up()
            for code in ("ALFA", "BRAV")
        )
        row("A full load: LMS and terrain", timed_load(first, national), "60 s")
        row("The same load again", timed_load(first, national), "10 s")
        first.add_account()
        serve(first)
        second.tvws("load", *national)
        replicate(first, second, data / "registrations" / "mvpd_2014.csv")
        look_up_during_load(first, data / "stations" / "tvquery_2013.txt")
        at_scale.large_sheet(
            Administrator("ECHO", Path(folder)).set_up(*national), Path(folder) / "a.csv"
        )
        load_large(second, multiplied(national[0], Path(folder) / "large.zip", 10))
        crowded = Administrator("CHAR", Path(folder)).set_up(*national)
        at_scale.growing(crowded, Path(folder) / "tenth")
        at_scale.under_load(crowded, "SQLite")
        with Administrator("NEXT", Path(folder)).on_services() as moved:
            crowded.tvws("export", export := Path(folder) / "all.zip")
            moved.tvws("restore", export, "--url", moved.url)
            at_scale.under_load(moved, "PostgreSQL")
        at_scale.dashboard(crowded)
        newcomer = Administrator("DELT", Path(folder)).set_up()
        at_scale.new_peer(crowded, newcomer)
        at_scale.cost_of_syncing(first, second, "41")
        at_scale.cost_of_syncing(crowded, newcomer, "100,000")


main()
